import io
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from windows_support import AXIS, flexwin_folder, two_arrivals, writable_copy, write_trace

from mtinv.core.errors import MtinvError
from mtinv.core.signal import TimeAxis
from mtinv.formats.base.number_table import read_table
from mtinv.formats.base.text import split_lines
from mtinv.formats.cmt3d.flexwin_measure import QUALITY_COLUMNS
from mtinv.formats.cmt3d.flexwin_par import (
    Settings,
    format_par_file,
    parse_pair_list,
    read_par_file,
)
from mtinv.formats.cmt3d.windows_file import read_windows
from mtinv.formats.seismic.sac import read_sac
from mtinv.windowed.flexwin.candidates import find_candidates
from mtinv.windowed.flexwin.limits import global_limits, socal_limits
from mtinv.windowed.flexwin.overlaps import best_subset, overlapping_groups
from mtinv.windowed.flexwin.phases import arrivals
from mtinv.windowed.flexwin.select import select_windows
from mtinv.windowed.flexwin.sta_lta import band_passed, detrended_and_tapered


def select(data, synthetic, settings=None, axis=AXIS, **options):
    settings = settings or Settings()
    limits = socal_limits(settings, axis, 290.0)
    return select_windows(data, synthetic, axis, settings, limits, **options)


def assert_same_windows(ours, theirs):
    ours, theirs = (read_table(path, QUALITY_COLUMNS).rows for path in (ours, theirs))
    assert ours.shape == theirs.shape
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=5e-5)


def test_global_case_gives_the_reference_files(shared, run, tmp_path, monkeypatch):
    case = writable_copy(shared / "cmt3d/flexwin/global", tmp_path / "global")
    listing = io.BytesIO((case / "input.test").read_bytes())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(listing))
    log = run("flexwin", case).out
    assert [int(row.split()[0]) for row in log.splitlines()[1:6]] == [135, 107, 21, 16, 16]

    def both(ending):
        return [case / folder / f"ABKT.II.LHZ.{ending}" for folder in ("MEASURE", "expected")]

    assert_same_windows(*both("win.qual"))
    for ending in ("mt_input", "win"):
        assert both(ending)[0].read_text() == both(ending)[1].read_text()
    for ending in ("obs_lp.sac", "syn_lp.sac"):
        ours, theirs = (read_sac(path).samples for path in both(ending))
        assert np.abs(ours - theirs).max() < 2e-4 * np.abs(theirs).max()
    for ending, columns in (("stalta", "tEWclds"), ("env.syn", "te")):
        ours, theirs = (read_table(path, columns) for path in both(ending))
        assert ours.header == pytest.approx(theirs.header, rel=1e-3)
        assert np.all(np.abs(ours.rows - theirs.rows) <= 3e-3 * np.abs(theirs.rows).max(axis=0))
    ours, theirs = (read_table(path).header for path in both("info"))
    assert ours == pytest.approx(theirs, rel=1e-6)
    ours, theirs = (np.loadtxt(path, "U12", skiprows=2) for path in both("phases"))
    assert list(ours[:, 0]) == list(theirs[:, 0])
    np.testing.assert_allclose(ours[:, 1].astype(float), theirs[:, 1].astype(float), atol=1.0)


def test_regional_case_gives_the_reference_windows(shared, run, tmp_path):
    case = writable_copy(shared / "cmt3d/flexwin/regional", tmp_path / "flexwin/regional")
    (tmp_path / "cmt3d").symlink_to(shared / "cmt3d/cmt3d")
    assert "25 window(s) on 23 of 24" in run("flexwin profile=socal list=input", case).out
    expected = sorted((case / "expected").glob("*.win.qual"))
    assert len(expected) == 24
    for path in expected:
        assert_same_windows(case / "MEASURE" / path.name, path)
    run("write_flexwin_out MEASURE flexwin.out", case)
    assert read_windows(case / "flexwin.out") == read_windows(case / "expected/flexwin.out")


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_delay_and_amplitude_are_measured_in_any_unit(unit):
    found = select(2 * unit * two_arrivals(1.5), unit * two_arrivals()).windows
    assert [sum(w.start_s < time_s < w.end_s for w in found) for time_s in (60, 130)] == [1, 1]
    for window in found:
        assert window.lag_s == 1.5
        assert window.cc == pytest.approx(1, abs=1e-3)
        assert window.dlna == pytest.approx(math.log(2), abs=1e-3)


@pytest.mark.parametrize(
    ("data", "synthetic", "reason"),
    [
        (10 * two_arrivals(), two_arrivals(), "fit"),
        (two_arrivals(9.0), two_arrivals(), "fit"),
        (np.random.default_rng(1).normal(0, 1e-6, AXIS.count), two_arrivals(), "signal-to-noise"),
        (0 * two_arrivals(), two_arrivals(), "record is all zeros"),
        (two_arrivals(), 0 * two_arrivals(), "synthetic is all zeros"),
    ],
)
def test_unfit_traces_get_no_window_and_a_reason(data, synthetic, reason):
    found = select(data, synthetic)
    assert not found.windows
    assert reason in found.reason


def test_references_move_the_limits():
    settings = replace(Settings(), tshift_reference=9.0, dlna_reference=math.log(10))
    assert select(10 * two_arrivals(9.0), two_arrivals(), settings).windows


def test_after_noise_keeps_windows_out_of_the_noise():
    onset_s = 290 / 7.8 - 5
    settings = replace(Settings(), c_4a=20.0)
    every = select(two_arrivals(), two_arrivals(), settings).windows
    late = select(two_arrivals(), two_arrivals(), settings, after_noise=True).windows
    assert every[0].start_s < onset_s < late[0].start_s


def test_a_record_without_noise_is_flagged():
    axis = TimeAxis(33.0, 0.5, 500)
    found = select(two_arrivals(0, axis), two_arrivals(0, axis), axis=axis)
    assert found.windows
    assert "noise was not tested" in found.warnings[0]


@pytest.mark.parametrize(
    ("depth_km", "early", "late"), [(69, 6, 2), (70, 8.4, 8.4), (300, 10.2, 10.2)]
)
def test_deep_sources_widen_the_lag_limit(depth_km, early, late):
    limits = global_limits(replace(Settings(), tshift_base=6), AXIS, 500.0, depth_km, 60.0)
    assert (limits.lag_s[0], limits.lag_s[-1]) == pytest.approx((early, late))


@pytest.mark.parametrize("step_s", [0.05, 1.0])
def test_band_pass_is_the_recursive_filter(step_s):
    from scipy.signal import butter, sosfilt

    samples = np.random.default_rng(2).normal(size=3000)
    sections = butter(5, [1 / 30, 1 / 6], "bandpass", fs=1 / step_s, output="sos")
    wanted = sosfilt(sections, sosfilt(sections, detrended_and_tapered(samples))[::-1])[::-1]
    got = band_passed(samples, TimeAxis(0.0, step_s, 3000), 6, 30)
    assert np.abs(got - wanted).max() < 2e-4 * np.abs(wanted).max()


def plain_candidates(e, level, s):
    """Every candidate in turn, one test after another; the step is 1 s."""
    inner = range(1, len(e) - 1)
    maxima = [i for i in inner if e[i - 1] < e[i] > e[i + 1]]
    minima = [i for i in inner if e[i - 1] > e[i] < e[i + 1]]
    period, rows = s.win_min_period, []
    for left, seed, right in itertools.product(minima, maxima, minima):
        if not (left < seed < right and e[seed] > level):
            continue
        lows = [i for i in minima if left <= i <= right]
        peaks = [i for i in maxima if left < i < right]
        beside = max(e[max(i for i in lows if i < seed)], e[min(i for i in lows if i > seed)])
        floor = max(level, min(e[lows]))
        rivals = 0
        for peak in set(peaks) - {seed}:
            x = abs(peak - seed) / period
            share = 1 if x < s.c_3b else math.exp(-(((x - s.c_3b) / s.c_3b) ** 2))
            rivals += e[peak] - floor > s.c_3a * (e[seed] - floor) * share
        start = max(left, math.floor(peaks[0] - s.c_4a * period))
        end = min(right, math.floor(peaks[-1] + s.c_4b * period))
        deep = any(e[i] <= s.c_0 * level for i in lows[1:-1])
        if not (deep or rivals or e[seed] - beside < s.c_2 * level or end - start < s.c_1 * period):
            rows.append([start, seed, end])
    return rows


@pytest.mark.parametrize("seed", range(6))
def test_candidates_are_those_of_a_plain_search(seed):
    noise = np.random.default_rng(seed).normal(size=200)
    ratio = 0.2 + 0.03 * np.convolve(noise, np.hanning(9), "valid")
    settings = replace(Settings(), c_2=0.05, c_3a=1.5, c_4a=0.4, c_4b=0.6)
    rows, _ = find_candidates(ratio, np.full(len(ratio), 0.18), 1.0, settings)
    assert len(rows)
    assert rows.tolist() == plain_candidates(ratio, 0.18, settings)


@given(
    st.lists(
        st.tuples(st.integers(0, 20), st.integers(1, 9), st.sampled_from([0.75, 0.9, 1.0])),
        min_size=1,
        max_size=10,
    )
)
def test_best_subset_is_the_best_of_all_subsets(windows):
    lefts, lengths, cc = map(np.array, zip(*sorted(windows), strict=True))
    rights, s = lefts + lengths, Settings()
    for group in overlapping_groups(lefts, rights):
        span, best, wanted = rights[group].max() - lefts[group].min(), -1, None
        for size in range(1, len(group) + 1):
            for subset in map(list, itertools.combinations(group, size)):
                score = s.weight_space_coverage * lengths[subset].sum() / span
                score += s.weight_average_cc * cc[subset].mean()
                score += s.weight_n_windows * (1 - size / len(group))
                if np.all(rights[subset][:-1] <= lefts[subset][1:]) and score > best + 1e-9:
                    best, wanted = score, subset
        assert list(group[best_subset(lefts[group], rights[group], cc[group], s)]) == wanted


def test_core_phases_have_their_branch_names():
    names = [arrival.name for arrival in arrivals(8.0, 150.0)]
    assert [name for name in names if name.startswith("PKP")] == ["PKPdf", "PKPbc", "PKPab"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"axis": replace(AXIS, step_s=0.25)}, "sampled every 0.25 s"),
        ({"axis": AXIS.shifted(1.5)}, "from -38.5 s"),
        ({"evla": None}, "lacks evla"),
        ({"stla": 118.0}, "latitude 118"),
        ({"evdp": 8000.0}, "not in metres"),
    ],
)
def test_a_bad_pair_is_named_and_the_rest_is_done(run, tmp_path, change, message):
    flexwin_folder(tmp_path)
    run("flexwin profile=socal list=input", tmp_path)
    write_trace(tmp_path / "data_6_30/AAA.XX.BHZ.sac", two_arrivals(), **change)
    outcome = run("flexwin profile=socal list=input", tmp_path, status=1)
    assert "data_6_30/AAA.XX.BHZ.sac" in outcome.err
    assert message in outcome.err
    left = sorted(path.name for path in tmp_path.glob("MEASURE_6_30/*.mt_input"))
    assert left == ["AAA.XX.BHR.mt_input", "AAA.XX.BHT.mt_input"]


def test_stale_windows_are_removed(run, tmp_path):
    flexwin_folder(tmp_path)
    run("flexwin profile=socal list=input", tmp_path)
    assert len(list(tmp_path.glob("MEASURE_6_30/*.mt_input"))) == 3
    (tmp_path / "strict").write_text(format_par_file(replace(Settings(), dlna_base=0.1)))
    run("flexwin profile=socal list=input par=strict", tmp_path)
    assert not list(tmp_path.glob("MEASURE_6_30/*.mt_input"))


def test_body_wave_only_takes_the_pick(run, tmp_path):
    flexwin_folder(tmp_path)
    (tmp_path / "PAR_FILE").write_text(format_par_file(replace(Settings(), body_wave_only=True)))
    run("flexwin profile=socal list=input", tmp_path)
    times_s, _, level = read_table(tmp_path / "MEASURE_6_30/AAA.XX.BHZ.stalta", "tEW").rows.T
    distance_km = read_table(tmp_path / "MEASURE_6_30/AAA.XX.BHZ.info").value("DKM")
    low = times_s[level < 1]
    assert (low[0], low[-1]) == pytest.approx((40 - 2.5 * 6, distance_km / 3.1 + 35), abs=0.5)
    assert "only with profile=socal" in run("flexwin list=input", tmp_path).err


@pytest.mark.parametrize("spelling", ["window_snr", "WINDOW_AMP"])
def test_par_file_goes_by_name(tmp_path, spelling):
    rows = format_par_file(Settings()).replace("WINDOW_S2N", spelling).splitlines()
    rows = [" ".join(row.split()).replace("C_3A", "C_3a (height)") + " # note" for row in rows]
    (tmp_path / "par").write_text("\r\n".join(reversed(rows)), "utf-16")
    assert read_par_file(tmp_path / "par") == Settings()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CC_BASE", "CC_BASIS", "line 13: unknown key 'CC_BASIS'. Did you mean CC_BASE"),
        ("CC_BASE", "#", "lacks CC_BASE"),
        ("= 0.71", "= 71", "line 13: CC_BASE: 71 is out of range"),
        ("= 30", "= 3", "not below WIN_MAX_PERIOD"),
        (".true.", "1", "line 2: MAKE_SEISMO_PLOTS: '1' is not a logical"),
        ("C_2 ", "C_1 ", "C_1 already has another value"),
    ],
)
def test_par_file_faults_are_located(tmp_path, old, new, message):
    (tmp_path / "par").write_text(format_par_file(Settings()).replace(old, new))
    with pytest.raises(MtinvError, match=message):
        read_par_file(tmp_path / "par")


@given(st.integers(0, 900), st.integers(0, 40), st.text("=#(.-+e 019\nTC_x", max_size=12))
def test_readers_give_a_value_or_our_error(tmp_path, start, length, text):
    good = format_par_file(Settings())
    (tmp_path / "par").write_text(good[:start] + text + good[start + length :])
    (tmp_path / "table").write_text(f"# A = {text}\n1 2\n{text}")
    for read, kind in (
        (lambda: read_par_file(tmp_path / "par"), Settings),
        (lambda: read_table(tmp_path / "table", "ab").rows, np.ndarray),
        (lambda: parse_pair_list(split_lines(text, "list"), "list"), list),
    ):
        try:
            assert isinstance(read(), kind)
        except MtinvError as error:
            assert error.path is not None


def test_a_short_record_whose_ratio_never_turns_has_a_window():
    axis = TimeAxis(0.0, 0.25, 280)
    settings = replace(Settings.for_periods(10, 30), data_quality=False)
    wave = np.exp(-(((axis.times_s - 42) / 12) ** 2)) * np.sin(2 * np.pi * axis.times_s / 10)
    found = select_windows(wave, wave, axis, settings, socal_limits(settings, axis, 70.0))
    assert np.all(np.diff(found.sta_lta[found.sta_lta.argmax() :]) < 0)
    (pick,) = found.windows
    assert pick.start_s < 30 < 54 < pick.end_s
