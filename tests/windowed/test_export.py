"""What a second export does to the first one's folder."""

import pytest
from centroid_support import EVENT, inputs, source

from mtinv.cmt3d_bridge import CentroidOptions, export_cmt3d
from mtinv.core.errors import MtinvError


def export(folder, **options):
    options = CentroidOptions(fix_epicentre=True, fix_time=True, **options)
    export_cmt3d(folder, EVENT, *inputs(source()), options)


def test_an_export_leaves_no_old_derivative_and_costs_no_file(tmp_path):
    export(tmp_path)
    depth_file = next(tmp_path.glob("syn/*.dep"))
    (tmp_path / "syn/notes").write_text("mine")
    with pytest.raises(MtinvError, match="CMTSOLUTION: is the start"):
        export(tmp_path, start=str(tmp_path / "CMTSOLUTION"))

    export(tmp_path, depth_km=12.0)
    assert not list(tmp_path.glob("syn/*.dep"))
    assert (tmp_path / "syn/notes").read_text() == "mine"

    for path in (depth_file, tmp_path / "GRID3D.PAR"):
        path.write_text("mine")
        with pytest.raises(MtinvError, match=f"{path.name}: is edited"):
            export(tmp_path, depth_km=12.0)
        assert path.read_text() == "mine"
        path.unlink()
