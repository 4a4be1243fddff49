"""CMTSOLUTION, the windows file, INVERSION.PAR and GRID3D.PAR; frames and weights."""

import contextlib
import io
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import geodesic
from mtinv.formats.cmt3d.grid3d_par import format_grid3d_par, read_grid3d_par
from mtinv.formats.cmt3d.inversion_par import format_inversion_par, read_inversion_par
from mtinv.formats.cmt3d.windows_file import Window, WindowedPair, format_windows, read_windows
from mtinv.formats.events.cmtsolution import (
    Hypocentre,
    format_cmtsolution,
    read_cmtsolution,
    read_cmtsolutions,
)
from mtinv.windowed.common.frames import Frame
from mtinv.windowed.common.weights import Trace, Weighting, spherical_path, window_weights

CMT = """\
 PDE 2022  3 16 14 36 33.25  37.7000  141.5900  63.1 6.9 7.3 A MADE-UP PLACE
event name:     202203161436A
time shift:      9.5000
half duration:  10.0000
latitude:       37.7300
longitude:     141.6100
depth:          55.5000
Mrr:       1.0e+27
Mtt:      -2.0d+26
Mpp:      -8.0E26
Mrt:       1.0e+26
Mrp:       2.0e+26
Mtp:      -3.0e+26
"""
WINDOWS = "2\ndata/a b#1.sac\nsyn/a\n 2\n -1.5 20.0 0.5 2.0\n 20.0,45.5\nd\ns\n0\n"
INVERSION = """\
CMTSOLUTION
new source
9 -- npar
0.0025, 1.0, 1.0d22
flexwin.out
T T
2 2 1 0 1.15 0.55 0.78 weights
.true.
.TRUE. .false. 0.01
f
"""
GRID = """\
CMTSOLUTION
1.0e22
    -- dmoment
windows
.false.
2 2 1 0
    -- weights
    1.15 0.55 0.78
.true.
.false. 3
10 16 0.5
20 26 0.5
36 30 -0.5
4.2 4.2 0
.true.
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "file").write_bytes(text.encode(encoding, "replace"))
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("start", ["PDE 2022", " PDE 2022", " PDEW2022", "PDEW2022", "MLI\t 2022"])
def test_any_first_line_is_read_and_written_so_that_obspy_agrees(saved, start):
    import obspy

    cmt = read_cmtsolution(saved(CMT.replace(" PDE 2022", start)))
    assert cmt.centroid_time == datetime(2022, 3, 16, 14, 36, 42, 750000, tzinfo=UTC)
    event = obspy.read_events(io.BytesIO(format_cmtsolution(cmt).encode()), "CMTSOLUTION")[0]
    centroid, hypocentre = event.origins
    assert centroid.time == obspy.UTCDateTime(cmt.centroid_time)
    assert (centroid.latitude, centroid.depth, hypocentre.longitude) == (37.73, 55500, 141.59)
    tensor = event.focal_mechanisms[0].moment_tensor.tensor
    assert (tensor.m_tt, tensor.m_rp) == pytest.approx((-2e19, 2e19))
    assert cmt.tensor.ned == (-2e26, -8e26, 1e27, 3e26, 1e26, -2e26)


def test_a_header_rounds_into_the_next_minute_and_positions_keep_their_digits(saved):
    time = datetime(2020, 12, 31, 23, 59, 59, 996000, tzinfo=UTC)
    header = Hypocentre(time, -33.5, -179.25, 600.0).header
    cmt = replace(read_cmtsolution(saved(CMT)), header=header, longitude=-179.2500123)
    again = read_cmtsolution(saved(format_cmtsolution(cmt)))
    assert again.hypocentre.time == datetime(2021, 1, 1, tzinfo=UTC)
    assert (again.longitude, again.hypocentre.depth_km) == (-179.2500123, 600.0)


def test_several_events_are_kept_apart(saved):
    path = saved(CMT + "\n" + CMT.replace("55.5", "44.5"))
    assert [cmt.depth_km for cmt in read_cmtsolutions(path)] == [55.5, 44.5]
    with pytest.raises(MtinvError, match="holds 2 events"):
        read_cmtsolution(path)


def test_the_windows_file(saved):
    first = WindowedPair("data/a b#1.sac", "syn/a", (Window(-1.5, 20, 0.5, 2), Window(20, 45.5)))
    pairs = [first, WindowedPair("d", "s", ())]
    assert read_windows(saved(WINDOWS)) == pairs
    assert read_windows(saved(format_windows(pairs))) == pairs


@pytest.mark.parametrize(
    ("line", "frame", "zone", "steps"),
    [
        ("9", "degrees", 0, (1, 0.0025, 0.0025)),
        ("9 the number of parameters", "degrees", 0, (1, 0.0025, 0.0025)),
        ("9 .false. -- true", "degrees", 0, (1, 0.0025, 0.0025)),
        ("9 11 4e5 3e6", "utm", 11, (1, 0.0025, 0.0025)),
        ("9,0,0.,0.", "local", 0, (1, 0.0025, 0.0025)),
        ("9,0,0,0", "local", 0, (1, 0.0025, 0.0025)),
        ("9 -1 0. 0.", "global", 0, (1, 1, 1)),
        ("9            T", "global", 0, (1, 1, 1)),
    ],
)
def test_the_dialects_of_inversion_par(saved, line, frame, zone, steps):
    par = read_inversion_par(saved(INVERSION.replace("9 -- npar", line)))
    assert (par.count, par.frame, par.zone, par.steps) == (9, frame, zone, steps)
    assert (par.result_path, par.weights.read, par.constraint) == ("new source", True, "deviatoric")
    assert read_inversion_par(saved(format_inversion_par(par))) == replace(par, warnings=())


def test_grid3d_par_as_its_manual_prints_it(saved):
    par = read_grid3d_par(saved(GRID))
    assert (par.max_shift_s, par.weights.numbers[-1], par.grid.size) == (None, 0.78, 13**3)
    assert read_grid3d_par(saved(format_grid3d_par(par))) == par


SAMPLES = [
    (read_cmtsolutions, CMT),
    (read_windows, WINDOWS),
    (read_inversion_par, INVERSION),
    (read_grid3d_par, GRID),
]


@pytest.mark.parametrize(("read", "text"), SAMPLES)
def test_windows_line_ends_and_encodings_change_nothing(saved, read, text):
    plain = read(saved(text))
    assert read(saved(text.replace("\n", " \r\n\r\n"), "utf-16")) == plain


@pytest.mark.parametrize(
    ("index", "old", "new", "words"),
    [
        (0, "Mrt:       1.0e+26\n", "", "line 1: .* no line for Mrt"),
        (0, "37.7300", "141.61", "line 5: .*swapped"),
        (0, "-8.0E26", "-8.0 e26", "line 10: Mpp"),
        (1, " 2\n", " 1\n", "line 8: the number of windows"),
        (2, "9 --", "8 --", "line 3: npar is 8"),
        (2, "9 --", "7 T --", "line 3: the global frame"),
        (2, ".TRUE. .false.", "F T", "line 9: a double couple"),
        (2, "0.0025", "0", "line 4: ddelta is 0"),
        (2, " 0.78 weights", "", "line 7: the Love exponent: is missing"),
        (3, "10 16 0.5", "10 16 -1", "line 11: steps of -1"),
        (3, "10 16 0.5", "0 360 1e-9", "grid nodes .* limit is 50,000,000"),
        (3, "10 16 0.5", "0 360 1e-320", "grid nodes"),
        (3, ".false. 3", ".true. 11", "line 10: ncalc"),
    ],
)
def test_faults_are_placed(saved, index, old, new, words):
    read, text = SAMPLES[index]
    with pytest.raises(MtinvError, match=words):
        read(saved(text.replace(old, new, 1)))


@pytest.mark.parametrize(("read", "text"), SAMPLES)
@given(
    place=st.floats(0, 1),
    cut=st.integers(0, 12),
    noise=st.text(max_size=8) | st.sampled_from(["1e400", "-1", "nan", "\n", "0", ",", "1e300"]),
)
def test_any_text_gives_a_value_or_our_error(saved, read, text, place, cut, noise):
    at = int(place * len(text))
    with contextlib.suppress(MtinvError):
        assert read(saved(text[:at] + noise + text[at + cut :])) is not None


@pytest.mark.parametrize(
    ("frame", "steps", "azimuth", "depth_km"),
    [
        (Frame("local"), (1, 2, 0), 180, 54.5),
        (Frame("local"), (0, 0, 2), 90, 55.5),
        (Frame("utm", 54), (1, 2, 0), 90, 56.5),
        (Frame("utm", 54), (0, 0, 2), 0, 55.5),
    ],
)
def test_steps_go_the_way_that_their_frame_says(saved, frame, steps, azimuth, depth_km):
    start = read_cmtsolution(saved(CMT))
    moved = frame.moved(start, steps)
    path = geodesic(start.latitude, start.longitude, moved.latitude, moved.longitude)
    assert (path.distance_km, moved.depth_km) == pytest.approx((2, depth_km), abs=0.03)
    assert path.azimuth == pytest.approx(azimuth, abs=0.5)


def test_the_global_frame_at_90_east_on_the_equator(saved):
    """There up is Y, south is −Z and east is −X."""
    start = replace(read_cmtsolution(saved(CMT)), latitude=0.0, longitude=90.0)
    rr, tt, pp, rt, rp, tp = start.tensor.use
    np.testing.assert_allclose(
        Frame("global").elements(start), [pp, rr, tt, -rp, tp, -rt], atol=1e13
    )
    assert Frame("global").moved(start, (0, 3, 0)).depth_km == pytest.approx(52.5)


def test_weights_by_hand():
    traces = [Trace("Z", 400, 360.0, 2), Trace("R", 400, 10, 1), Trace("T", 25, 200, 2)]
    weights = window_weights(Weighting(2, 3, 5, 1, 1, 0.5, -0.5), traces)
    assert np.concatenate(weights) == pytest.approx([8 / 3, 4 / 3, 10 / 3, 3, 3])


@given(st.floats(-80, 80), st.floats(-180, 180), st.floats(1, 5), st.floats(-5, 5))
def test_the_spherical_path_is_near_the_geodesic(latitude, longitude, north, east):
    ends = (latitude, longitude, latitude + north, longitude + east)
    ours, exact = spherical_path(*ends), geodesic(*ends)
    assert ours.distance_km == pytest.approx(exact.distance_km, rel=2e-3)
    assert abs((ours.azimuth - exact.azimuth + 180) % 360 - 180) < 0.25


def test_repeat_counts_are_read_as_fortran_reads_them(tmp_path):
    text = INVERSION.replace("2 2 1 0", "2*2 1 0").replace("T T", "2*.true.")
    (tmp_path / "short").write_text(text)
    (tmp_path / "long").write_text(INVERSION)
    assert read_inversion_par(tmp_path / "short") == read_inversion_par(tmp_path / "long")
