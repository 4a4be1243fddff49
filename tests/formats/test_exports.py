"""QuakeML, CMTSOLUTION and psmeca, as the schema and ObsPy see them."""

import io
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from obspy import UTCDateTime, read_events
from report_support import AWKWARD, SOURCE, made_up_solution

from mtinv.core.errors import MtinvError
from mtinv.formats.base.ledger import LEDGER
from mtinv.formats.events.cmtsolution import read_cmtsolution
from mtinv.formats.solutions.document import solution_document
from mtinv.formats.solutions.exports import write_exports
from mtinv.formats.solutions.psmeca import format_psmeca
from mtinv.formats.solutions.quakeml import format_quakeml, to_obspy

SCHEMAS = Path(obspy.__file__).parent / "io/quakeml/data"
NAMES = ["solution.xml", "CMTSOLUTION", "solution.psmeca"]
# SOURCE in N·m, by Aki and Richards' box 4.4: Mzz, Mxx, Myy, Mxz, -Myz, -Mxy.
RTP = {"m_rr": 1.9, "m_tt": 1.1, "m_pp": -2.3, "m_rt": -1.3, "m_rp": -0.4, "m_tp": -0.7}


@pytest.fixture(scope="module")
def solution():
    solution = made_up_solution(comment=AWKWARD)
    return replace(solution, tensor=SOURCE, ts0_s=-3.0, latitude=37.6, longitude=241.7)


@pytest.fixture
def document(solution):
    return solution_document(solution)


@pytest.fixture(scope="module")
def check():
    """Validate a text against both schemas, follow its references, and return its tree."""
    schemas = (
        etree.XMLSchema(file=SCHEMAS / "QuakeML-1.2.xsd"),
        etree.RelaxNG(file=SCHEMAS / "QuakeML-1.2.rng"),
    )

    def checked(text):
        tree = etree.fromstring(text.encode())
        for schema in schemas:
            schema.assertValid(tree)
        ids = tree.xpath("//@publicID")
        assert len(ids) == len(set(ids))
        for event in tree.iterfind(".//{*}event"):
            links = [e for e in event.iter() if e.tag.endswith("ID") and "method" not in e.tag]
            assert len(links) >= 7
            assert {link.text for link in links} <= set(event.xpath(".//@publicID"))
        return tree

    return checked


@pytest.mark.parametrize(
    "options",
    [{"constraint": c} for c in ("full", "deviatoric", "double_couple")]
    + [{"forward": True}, {"count": 1, "depths": (8.0,), "ts0_s": (0,)}],
)
def test_quakeml_is_valid_for_every_kind_of_run(check, options):
    tree = check(format_quakeml([solution_document(made_up_solution(**options))]))
    assert (tree.findtext(".//{*}depthType") == "operator assigned") == (
        "constraint" not in options
    )


def test_an_explosion_has_no_planes_and_a_bare_origin_no_depth(check, solution):
    event = replace(solution.event, depth_km=None, magnitude=None, comment="", id="")
    tensor = type(SOURCE)([1e22, 1e22, 1e22, 0, 0, 0])
    bare = replace(solution, event=event, tensor=tensor, constraint="isotropic", assessment={})
    tree = check(format_quakeml([solution_document(bare)]))
    assert tree.find(".//{*}nodalPlanes") is None
    assert len(tree.findall(".//{*}depth")) == len(tree.findall(".//{*}magnitude")) == 1


def test_ids_are_unique_even_for_one_event_given_twice(check, document):
    other = document | {"event": document["event"] | {"id": "ev 1"}}
    text = format_quakeml([document, document, other])
    check(text)
    assert len(read_events(io.BytesIO(text.encode()))) == 3
    check(format_quakeml([]))


@pytest.mark.parametrize("name", NAMES[:2])
def test_obspy_reads_the_same_source_back(document, tmp_path, name):
    write_exports(document, tmp_path)
    (event,) = read_events(str(tmp_path / name))
    moment_tensor = event.preferred_focal_mechanism().moment_tensor
    for element, value in RTP.items():
        assert moment_tensor.tensor[element] == pytest.approx(value * 1e15, rel=1e-6)
    centroid = moment_tensor.derived_origin_id.get_referred_object()
    assert (centroid.latitude, centroid.longitude) == pytest.approx((37.6, -118.3))
    assert centroid.depth == pytest.approx(12000)
    # It starts 3 s after the stated time, and lasts 2 s.
    assert abs(centroid.time - UTCDateTime("2021-03-04T05:07:03.996")) < 1e-4
    assert moment_tensor.source_time_function.duration == pytest.approx(2)
    (stated,) = (origin for origin in event.origins if origin.origin_type == "hypocenter")
    assert (stated.latitude, stated.longitude, stated.depth) == (37.5, -118.25, 9000)


def test_planes_and_axes_are_those_that_obspy_finds(solution):
    from obspy.imaging.beachball import MomentTensor, mt2axes, mt2plane

    event = to_obspy(solution)
    mechanism, theirs = event.preferred_focal_mechanism(), MomentTensor(list(RTP.values()), 0)
    plane, planes = mt2plane(theirs), mechanism.nodal_planes
    assert any(
        [ours.strike, ours.dip, ours.rake]
        == pytest.approx([plane.strike, plane.dip, plane.rake], abs=0.01)
        for ours in (planes.nodal_plane_1, planes.nodal_plane_2)
    )
    for name, axis in zip("tnp", mt2axes(theirs), strict=True):
        ours = mechanism.principal_axes[f"{name}_axis"]
        assert [ours.azimuth, ours.plunge, ours.length] == pytest.approx(
            [axis.strike, axis.dip, axis.val * 1e15], rel=1e-6
        )
    m0 = mechanism.moment_tensor.scalar_moment
    assert event.preferred_magnitude().mag == pytest.approx(np.log10(m0 * 1e7) / 1.5 - 10.73)
    assert event.event_descriptions[0].text == AWKWARD


def test_intervals_become_distances_from_the_value(solution):
    mw = solution.tensor.mw
    bounds = {"mw": [mw - 0.1, mw + 0.2], "depth_km": [8, 13], "ts0_s": [-4, 0], "level": 0.9}
    event = to_obspy(replace(solution, assessment={"uncertainty": bounds}))
    origin = event.preferred_origin()
    for errors, expected in (
        (event.preferred_magnitude().mag_errors, (0.1, 0.2)),
        (origin.depth_errors, (4000, 1000)),
        (origin.time_errors, (3, 1)),  # a larger ts0 is an earlier time
    ):
        assert (errors.lower_uncertainty, errors.upper_uncertainty) == pytest.approx(expected)
        assert errors.confidence_level == 90


@given(comment=st.text(st.characters(), max_size=40), identity=st.text(max_size=20))
def test_any_comment_and_id_leave_all_three_readable(
    check, document, tmp_path_factory, comment, identity
):
    document["event"] |= {"comment": comment, "id": identity}
    xml, cmt, meca = write_exports(document, tmp_path_factory.mktemp("any"))
    check(xml.read_text(encoding="utf-8"))
    assert read_cmtsolution(cmt).tensor.ned == pytest.approx(SOURCE.ned)
    assert len(meca.read_text(encoding="utf-8").split()) == 13


def test_psmeca_has_the_columns_of_gmt(document):
    expected = (
        "-118.3000 37.6000 12 1.90000 1.10000 -2.30000 -1.30000 -0.40000 -0.70000 22 0 0 ev1\n"
    )
    assert format_psmeca([document, document]) == 2 * expected


def test_earlier_output_is_replaced(document, tmp_path):
    first = write_exports(document, tmp_path)
    assert first == write_exports(document | {"depth_km": 3.0}, tmp_path)
    assert [path.name for path in first] == NAMES
    assert read_cmtsolution(first[1]).depth_km == 3


@pytest.mark.parametrize("how", ["theirs", "edited", "copied", "input", "link"])
def test_a_file_of_the_user_is_kept(document, tmp_path, how):
    theirs, elsewhere = tmp_path / "CMTSOLUTION", tmp_path / "elsewhere"
    elsewhere.mkdir()
    original = write_exports(document, elsewhere)[1]
    if how in ("edited", "input"):
        write_exports(document, tmp_path)
    if how in ("theirs", "edited"):
        theirs.write_bytes(original.read_bytes().replace(b"ev1", b"ev2"))
    elif how == "copied":
        shutil.copy(original, theirs)
    elif how == "link":
        theirs.symlink_to(original)
    before = theirs.read_bytes()
    for depth_km in (3.0, 5.0):
        paths = write_exports(
            document | {"depth_km": depth_km}, tmp_path, [theirs] * (how == "input")
        )
        assert [path.name for path in paths] == [NAMES[0], "CMTSOLUTION_mtinv", NAMES[2]]
        assert read_cmtsolution(paths[1]).depth_km == depth_km
    assert theirs.read_bytes() == before


def test_the_other_name_may_be_taken_too(document, tmp_path):
    (tmp_path / "solution.xml").write_text("mine")
    (tmp_path / "solution_mtinv.xml").mkdir()
    assert write_exports(document, tmp_path)[0].name == "solution_mtinv2.xml"


def test_a_ledger_of_version_1_is_understood_and_a_damaged_one_loses_nothing(document, tmp_path):
    stored = Path(__file__).parents[1] / "data/exports_v1"
    shutil.copy(stored / "solution.psmeca", tmp_path)
    (tmp_path / LEDGER).write_bytes(b"\xff\x00 damaged\n")
    assert write_exports(document, tmp_path)[2].name == "solution_mtinv.psmeca"
    shutil.copy(stored / "ledger", tmp_path / LEDGER)
    assert write_exports(document, tmp_path)[2].name == "solution.psmeca"


def test_a_missing_folder_is_a_plain_error(document, tmp_path):
    with pytest.raises(MtinvError, match="cannot be written"):
        write_exports(document, tmp_path / "missing")


def test_the_exports_load_no_heavy_module():
    code = "import sys, mtinv.formats.solutions.exports; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"obspy", "matplotlib", "scipy", "lxml"} & set(loaded)
