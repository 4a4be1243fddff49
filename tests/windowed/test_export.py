"""The source of an export, and what a second export does to the first one's folder."""

import pytest
from centroid_support import EVENT, inputs, source

from mtinv.cmt3d_bridge import CentroidOptions, export_cmt3d
from mtinv.core.errors import MtinvError
from mtinv.formats.events.cmtsolution import read_cmtsolution


def export(folder, **options):
    export_cmt3d(folder, EVENT, *inputs(source()), CentroidOptions(fix_time=True, **options))


def test_a_depth_that_is_held_on_an_interface_stays_there(tmp_path):
    export(tmp_path, depth_km=30.0)
    assert read_cmtsolution(tmp_path / "CMTSOLUTION").depth_km == 30


def test_an_export_leaves_no_old_derivative_and_costs_no_file(tmp_path):
    export(tmp_path, fix_epicentre=True)
    depth_file = next(tmp_path.glob("syn/*.dep"))
    (tmp_path / "syn/notes").write_text("mine")
    with pytest.raises(MtinvError, match="CMTSOLUTION: is the start"):
        export(tmp_path, start=str(tmp_path / "CMTSOLUTION"))

    export(tmp_path, depth_km=12.0, fix_epicentre=True)
    assert not list(tmp_path.glob("syn/*.dep"))
    assert (tmp_path / "syn/notes").read_text() == "mine"

    for path, fault in (
        (depth_file, f"{depth_file.name}: is edited"),
        (tmp_path / "GRID3D.PAR", "GRID3D.PAR: is edited"),
        (tmp_path / "INVERSION.PAR", "no earlier export"),
    ):
        path.write_text("mine")
        with pytest.raises(MtinvError, match=fault):
            export(tmp_path, depth_km=12.0, fix_epicentre=True)
        assert path.read_text() == "mine"
        path.unlink()
