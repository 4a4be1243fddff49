"""gen_cmt_der, the xadd_frechet programs, and the scripts that write windows files."""

import math
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Proj
from windows_support import CMT, flexwin_folder, two_arrivals, writable_copy, write_trace

from mtinv.core.errors import MtinvError
from mtinv.core.tensor import USE_ELEMENTS, norm_moment
from mtinv.formats.cmt3d.flexwin_measure import format_quality
from mtinv.formats.cmt3d.windows_file import read_windows
from mtinv.formats.events.cmtsolution import read_cmtsolution, read_cmtsolutions
from mtinv.formats.seismic.sac import read_sac
from mtinv.formats.seismic.specfem import read_columns
from mtinv.windowed.cmt3d.perturbed_sources import gen_cmt_der

TENSOR = np.array([1, -3, 2, 0.5, -0.7, 1.5]) * 1e22


@pytest.fixture
def cmt(tmp_path):
    (tmp_path / "CMTSOLUTION").write_text(CMT)
    return tmp_path / "CMTSOLUTION"


def endings(cmt):
    return {path.name.partition("_")[2] for path in cmt.parent.glob("CMTSOLUTION_*")}


def place(path):
    source = read_cmtsolution(path)
    return source.latitude, source.longitude, source.depth_km


@pytest.mark.parametrize("words", ["dlocation=0.0025 ddepth=2 dmoment=1e23", "0.0025 2 1d23"])
def test_sources_in_degrees(run, cmt, words):
    run(f"gen_cmt_der CMTSOLUTION {words}", cmt.parent)
    assert endings(cmt) == {*USE_ELEMENTS, "dep", "lon", "lat"}
    for row, name in zip(np.eye(6), USE_ELEMENTS, strict=True):
        assert read_cmtsolution(f"{cmt}_{name}").tensor.use == tuple(1e23 * row)
    moved = {"dep": (34, -118, 10), "lon": (34, -117.9975, 8), "lat": (34.0025, -118, 8)}
    for name, wanted in moved.items():
        assert place(f"{cmt}_{name}") == wanted
        assert read_cmtsolution(f"{cmt}_{name}").tensor.use == pytest.approx(TENSOR)


def test_the_call_in_the_manual_steps_up_south_and_east(cmt):
    paths = gen_cmt_der(str(cmt), npar=9, dmoment=1.0e24, ddepth=2, dlocation=2, utm=0)
    assert [path.name[-3:] for path in paths] == [*USE_ELEMENTS, "rrr", "ttt", "ppp"]
    assert place(paths[6]) == (34, -118, 6)
    for path, azimuth in zip(paths[7:], (180, 90), strict=True):
        latitude, longitude, _ = place(path)
        heading, _, metres = Geod(a=6363e3, f=0).inv(-118, 34, longitude, latitude)
        assert (heading % 360, metres) == pytest.approx((azimuth, 2000), abs=0.02)


def test_a_step_that_may_be_degrees_is_written_both_ways(cmt):
    with pytest.warns(UserWarning, match="both ways"):
        gen_cmt_der(cmt, dlocation=0.05, utm=0)
    assert endings(cmt) == {*USE_ELEMENTS, "dep", "lon", "lat", "rrr", "ttt", "ppp"}
    assert place(f"{cmt}_lat") == (34.05, -118, 8)


def test_utm_steps_follow_the_grid(cmt):
    gen_cmt_der(cmt, dlocation=0.5, utm=11)
    grid = Proj(proj="utm", zone=11, ellps="clrk66")
    for name, wanted in (("lon", (500, 0)), ("lat", (0, 500))):
        step = np.subtract(grid(*place(f"{cmt}_{name}")[1::-1]), grid(-118, 34))
        assert step == pytest.approx(wanted, abs=0.02)


def test_global_sources_at_a_point_where_the_axes_are_plain(cmt):
    """At 0°N 0°E, X is up, Y is east and Z is north."""
    cmt.write_text(CMT.replace("34.0000", "0").replace("-118.0000", "0"))
    gen_cmt_der(cmt, ddepth=2, dlocation=2, utm=-1)
    for name, (index, sign) in {"Mxx": (0, 1), "Myy": (2, 1), "Mxz": (3, -1)}.items():
        use = np.array(read_cmtsolution(f"{cmt}_{name}").tensor.use) / 1e22
        assert use == pytest.approx(sign * np.eye(6)[index], abs=1e-9)
    assert place(f"{cmt}_xxx") == (0, 0, 6)
    assert place(f"{cmt}_zzz")[0] == pytest.approx(math.degrees(2 / 6363), abs=1e-6)
    with pytest.warns(UserWarning, match="ddepth as all three"):
        gen_cmt_der(cmt, ddepth=2, dlocation=1, utm=-1)


def test_each_of_several_events_radiates_alone(cmt):
    cmt.write_text(CMT + CMT.replace(" 2.0000\n", " 7.0000\n"))
    assert len(gen_cmt_der(cmt, npar=7, nevent=2)) == 14
    first, second = read_cmtsolutions(f"{cmt}_dep.1")
    assert (first.time_shift_s, norm_moment(first.tensor.ned)) == (2, 0)
    assert (second.time_shift_s, second.depth_km) == (7, 9)


@pytest.mark.parametrize(
    "words", ["npar=8", "utm=61", "utm=40", "utm=-1 npar=7", "nevent=2", "dlocation=80", "ddepth=0"]
)
def test_bad_requests_write_no_source(run, cmt, words):
    assert run(f"gen_cmt_der CMTSOLUTION {words}", cmt.parent, status=None).status in (1, 2)
    assert not endings(cmt)


@pytest.fixture
def seven(shared, tmp_path):
    folder = writable_copy(shared / "cmt3d/cmt3d/7par", tmp_path / "7par")
    stems = sorted(folder.glob("syn_T006_T030/*BH[ZRT]"))
    (folder / "list").write_text("".join(f"{stem.relative_to(folder)}\n" for stem in stems))
    return folder, stems


def relative_gap(path, wanted):
    return np.abs(read_sac(path).samples[: len(wanted)] - wanted).max() / np.abs(wanted).max()


def test_xadd_rebuilds_the_published_synthetics(run, seven):
    folder, stems = seven
    wanted = [read_sac(stem).samples for stem in stems]
    for stem in stems:
        stem.unlink()
    run("xadd_frechet_derivatives s list CMTSOLUTION 1e22", folder)
    assert max(map(relative_gap, stems, wanted)) < 1e-3


def test_xadd_full_rebuilds_the_published_data(run, seven):
    folder, stems = seven
    for stem in stems:
        shutil.move(f"{stem}.dep", f"{stem}.depth")
    run("xadd_frechet_full s list CMTSOLUTION CMTSOLUTION_TRUE 1e22 1 0.0025", folder)
    for stem in stems:
        wanted = read_sac(folder / f"data_T006_T030/{stem.name}.sac.d").samples
        # The published data were filtered separately, and part ways towards their end.
        assert relative_gap(f"{stem}.new", wanted[:2000]) < 1e-3


@pytest.fixture
def columns(cmt):
    files = np.random.default_rng(3).normal(size=(10, 50))
    names = ["", *(f".{name}" for name in (*USE_ELEMENTS, "dep", "lon", "lat"))]
    for name, samples in zip(names, files, strict=True):
        np.savetxt(cmt.parent / f"A.XX.BHZ{name}", np.c_[-1 + 0.1 * np.arange(50), samples])
    (cmt.parent / "list").write_text("A.XX.BHZ\n")
    return files


def test_xadd_on_text(run, cmt, columns):
    new = CMT.replace("34.0000\n", "34.02\n").replace("-118.0000\n", "241.97\n")
    new = new.replace(" 8.0000\n", " 9\n").replace("1.500000E+22", "2.5e22")
    (cmt.parent / "new").write_text(new)
    run("xadd_frechet_full a list CMTSOLUTION new 2e22 4 0.01", cmt.parent)
    wanted = columns[0] + 0.5 * columns[6] + [0.25, -3, 2] @ (columns[7:] - columns[0])
    times_s, got = np.loadtxt(cmt.parent / "A.XX.BHZ.new").T
    assert (times_s[0], times_s[-1]) == (-1, 3.9)
    assert got == pytest.approx(wanted)
    run("xadd_frechet_derivatives a list CMTSOLUTION 2e22", cmt.parent)
    assert np.loadtxt(cmt.parent / "A.XX.BHZ")[:, 1] == pytest.approx(TENSOR @ columns[1:7] / 2e22)


def test_xadd_agrees_between_frames_and_over_events(run, cmt, columns):
    for path in gen_cmt_der(cmt, npar=6, utm=-1):
        samples = np.array(read_cmtsolution(path).tensor.use) @ columns[1:7] / 1e22
        for name in (path.name[-3:], f"{path.name[-3:]}.0", f"{path.name[-3:]}.1"):
            write_trace(cmt.parent / f"B.XX.BHZ.{name}", samples)
    (cmt.parent / "list").write_text("B.XX.BHZ\n")
    for count in (1, 2):
        cmt.write_text(CMT * count)
        run("xadd_frechet_derivatives s list CMTSOLUTION 1e22", cmt.parent)
        assert relative_gap(cmt.parent / "B.XX.BHZ", count * TENSOR @ columns[1:7] / 1e22) < 1e-5


def test_xadd_names_what_is_missing_or_unlike(run, cmt, columns):
    (cmt.parent / "list").write_text("nowhere\nA.XX.BHZ\n")
    line = "xadd_frechet_derivatives a list CMTSOLUTION 1e22"
    outcome = run(line, cmt.parent, status=1)
    assert "nowhere.Mrr" in outcome.err
    assert "1 of 2" in outcome.out
    np.savetxt(cmt.parent / "A.XX.BHZ.Mtp", np.c_[0.2 * np.arange(50), columns[0]])
    assert "A.XX.BHZ.Mtp: has 50 samples every 0.2 s" in run(line, cmt.parent, status=1).err
    assert "DMOMENT is zero" in run(line.replace("1e22", "0"), cmt.parent, status=2).err


@given(st.text("0123 .e-+,\n#nai", max_size=30))
def test_columns_give_a_value_or_our_error(tmp_path, text):
    (tmp_path / "x").write_text(f"0 1\n{text}")
    try:
        assert read_columns(tmp_path / "x").axis.step_s > 0
    except MtinvError as error:
        assert error.path is not None


def test_gathering_takes_only_window_files_in_order(run, tmp_path):
    flexwin_folder(tmp_path, ("BBB", "mtA"))
    run("flexwin profile=socal list=input", tmp_path)
    shutil.copytree(tmp_path / "MEASURE_6_30", tmp_path / "MEASURE_20_50")
    run("write_flexwin_out MEASURE_6_30 MEASURE_20_50 out", tmp_path)
    names = [pair.synthetic_path[9:] for pair in read_windows(tmp_path / "out")]
    assert names == 2 * [f"{s}.XX.BH{c}" for s in ("BBB", "mtA") for c in "RTZ"]
    assert "no .mt_input" in run("write_flexwin_out syn_6_30 out", tmp_path, status=1).err
    run("write_flexwin_out MEASURE_6_30 MEASURE_20_50", tmp_path, status=2)


@pytest.fixture
def measured(tmp_path):
    """Three traces 3336 km away in one sector, each with a body and a surface wave window."""
    (tmp_path / "MEASURE_6_30").mkdir()
    blocks = []
    for component in "ZRT":
        name = f"AAA.XX.BH{component}"
        header = {"dist": 3336.0, "gcarc": 30.0, "az": 360.0}
        write_trace(tmp_path / f"data_6_30/{name}.sac", two_arrivals(), name[-3:], **header)
        quality = format_quality([(300, 900, -2, 0.9, 0.1), (900.004, 1400, 3, 0.8, 0.2)])
        (tmp_path / f"MEASURE_6_30/{name}.win.qual").write_text(quality)
        blocks.append(f"data_6_30/{name}.sac\nsyn_6_30/{name}\n2\n300 900\n900 1400\n")
    (tmp_path / "in").write_text("3\n" + "".join(blocks))
    return tmp_path


def written(folder, column):
    return np.array([[getattr(w, column) for w in p.windows] for p in read_windows(folder / "out")])


@pytest.mark.parametrize(("flags", "ratio"), [("-t", 1 / math.sqrt(3)), ("-Ct", 33.36)])
def test_weights_of_the_manuals_line(run, measured, flags, ratio):
    words = f"-c 2/3/1 -d 1.15/0.55/0.78 -a 0.2 -r 2 {flags} -D data -s MEASURE in out"
    run(f"write_flexwin_shift_weight {words}", measured)
    powers = np.array([[1.15, 0.55], [1.15, 0.55], [0.78, 0.78]])
    wanted = np.c_[[2, 3, 1]] * ratio**powers * np.array([0.9, 0.8]) ** 2 / 4**0.2
    assert written(measured, "weight") == pytest.approx(wanted, abs=1e-6)
    assert written(measured, "shift_s").tolist() == [[-2, 3]] * 3


def test_weights_default_to_one_and_faults_are_named(run, measured):
    line = "write_flexwin_shift_weight -D data -s MEASURE in out"
    run(line, measured)
    assert (written(measured, "weight") == 1).all()
    assert not written(measured, "shift_s").any()
    run(f"{line} -o adj", measured)
    assert (measured / "out").read_text().split("\n")[3] == "adj/AAA.XX.BHZ.adj.sac"
    assert "Check -D" in run(f"{line} -D obs", measured, status=1).err
    assert "M_6_30/AAA.XX.BHZ.win.qual" in run(f"{line} -s M", measured, status=1).err
    (measured / "in").write_text((measured / "in").read_text().replace("1400", "1401"))
    assert "no window from 900 to 1401" in run(line, measured, status=1).err


def test_perturbed_sources_all_belong_to_one_run(cmt):
    gen_cmt_der(cmt, npar=9)
    gen_cmt_der(cmt, npar=6, dmoment=1e20)
    assert endings(cmt) == set(USE_ELEMENTS)
    for ending in ("dep", "Mrr"):
        (mine := cmt.with_name(f"CMTSOLUTION_{ending}")).write_text("mine")
        with pytest.raises(MtinvError, match=f"{mine.name}: is edited"):
            gen_cmt_der(cmt, npar=6)
        assert mine.read_text() == "mine"
        assert read_cmtsolution(f"{cmt}_Mtt").tensor.use[1] == 1e20
        mine.unlink()
