"""From counts to ground motion: against closed forms, whatever is wrong with the record."""

import re
from dataclasses import replace

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from records_support import (
    ACCELEROMETER,
    ORIGIN,
    PATH,
    SEISMOMETER,
    ZNE,
    Sensor,
    assert_same,
    expected,
    inventory,
    misfit,
    prepared,
    site,
    stream,
    write_sac,
)

from mtinv.core.errors import MtinvError
from mtinv.core.signal import Band

T0 = obspy.UTCDateTime(ORIGIN)
WHOLE, NONE = (0, 256), (0, 0)
ZRT = {"Z": (0, -90), "R": (PATH.back_azimuth - 180, 0), "T": (PATH.back_azimuth - 90, 0)}


def ground(per_metre, derivatives):
    return Sensor((), (), 1, per_metre, "", derivatives)


def without(traces, start_s, end_s, channel="*"):
    cut = traces.select(channel=channel)
    kept = obspy.Stream([trace for trace in traces if trace not in cut])
    return kept + cut.slice(None, T0 + start_s) + cut.slice(T0 + end_s)


def noisy(traces, counts, seed=0):
    random = np.random.default_rng(seed)
    for trace in traces:
        trace.data = trace.data + counts * random.standard_normal(len(trace.data))
    return traces


@pytest.mark.parametrize("motion", "dv")
@pytest.mark.parametrize(
    ("poles", "passes"), [(0, 1), (1, 1), (1, 2), (2, 1), (2, 2), (3, 1), (3, 2), (4, 1), (8, 2)]
)
def test_every_filter_gives_the_true_motion(poles, passes, motion):
    where = site(Band(0.02, 0.1, poles, passes), motion=motion)
    assert_same(prepared(stream(), inventory(), where))


@pytest.mark.parametrize("band", [Band(0.02, 0.04), Band(0.02, 0.1, 2, 1), Band(0, 0, 0)])
def test_an_accelerometer_gives_displacement(band):
    traces = stream(code="HN", rate=100, sensor=ACCELEROMETER)
    metadata = inventory(code="HN", response=ACCELEROMETER.response())
    assert_same(prepared(traces, metadata, site(band)))


@pytest.mark.parametrize("band", [Band(0.02, 0.1), Band(0.02, 0.1, 2, 1), Band(0, 0, 0)])
@pytest.mark.parametrize("sensor", [SEISMOMETER, ground(1, 0)])
def test_a_static_offset_is_kept(sensor, band):
    traces = stream(sensor=sensor, offset_m=3e-4, start_s=0, end_s=300)
    motion = prepared(traces, inventory(), site(band), unit=None if sensor.poles else "m")
    assert misfit(motion, expected(motion.site, 3e-4)) < 5e-3
    assert motion.spans == (WHOLE,) * 3


@pytest.mark.parametrize("rate", [1, 20, 40, 100])
def test_timing_is_the_same_at_every_rate(rate):
    motion = prepared(stream(rate=rate), inventory(), site(nt=2560, dt_s=0.05))
    truth = expected(motion.site)
    slope = np.gradient(truth, 0.05, axis=1)
    assert abs(np.sum((motion.zrt - truth) * slope) / np.sum(slope**2)) < 0.001


def test_gains_are_applied_but_not_shift_or_weight():
    motion = prepared(stream(), inventory(), site(gains=(2, -1, 0), shift_s=4, weight=3))
    assert misfit(motion, expected() * [[2], [-1], [0]]) < 2e-3
    assert (motion.spans, motion.warnings) == ((WHOLE, WHOLE, NONE), ())


def test_the_upper_edge_of_the_library_is_applied():
    where = replace(site(Band(0, 0, 0), nt=512), rolloff_hz=0.12)
    found = np.fft.rfft(prepared(stream(), inventory(), where).zrt * np.hanning(512))
    above = np.fft.rfftfreq(512, 0.5) > 0.13
    unrolled = np.fft.rfft(expected(where) * np.hanning(512))
    assert np.abs(found[:, above]).max() < 0.01 * np.abs(unrolled[:, above]).max()


def test_the_input_is_left_as_it_is():
    traces, metadata = without(stream(), 50, 50.2), inventory()
    before = traces.copy(), metadata.copy()
    prepared(traces, metadata)
    assert (traces, metadata) == before


def test_segments_at_slightly_different_rates_overlaps_and_staggered_starts():
    traces = stream(rate=0.9999958, end_s=55) + stream(rate=0.9999956, start_s=54.6)
    assert_same(prepared(traces, inventory()), 5e-3)
    assert_same(prepared(stream(end_s=70) + stream(start_s=30.02) + stream(), inventory()))
    staggered = (stream(rate=1, start_s=-200 + 0.37 * i)[i] for i in range(3))
    assert_same(prepared(obspy.Stream(staggered), inventory()))


def test_a_change_of_rate_within_a_record():
    assert_same(prepared(stream(end_s=50) + stream(rate=40, start_s=50), inventory()))


def test_overlaps_that_disagree_are_not_believed():
    other = stream(start_s=40, end_s=80)
    for trace in other:
        trace.data *= 1.5
    assert "gap of 40 s" in prepared(stream() + other, inventory()).reason


@pytest.mark.parametrize("gap_s", [(-120, -60), (-8, -3), (140, 145), (200, 260)])
def test_a_gap_outside_the_window(gap_s):
    assert_same(prepared(without(stream(), *gap_s), inventory()), 5e-3)


@pytest.mark.parametrize("filling", ["absent", "masked", "zeros", "nan"])
def test_a_gap_inside_the_window_is_named(filling):
    traces = without(stream(), 55, 65)
    if filling != "absent":
        traces.merge(fill_value={"masked": None, "zeros": 0, "nan": np.nan}[filling])
    assert "gap of 9.95 s starts 55." in prepared(traces, inventory()).reason


def rough():
    """Whole counts that jump from sample to sample, as a live sensor's do."""
    traces = noisy(stream(), 30)
    for trace in traces:
        trace.data = np.round(trace.data).astype(np.int32)
    return traces


@pytest.mark.parametrize("filling", ["latest", "interpolate", 1234])
def test_a_gap_that_was_filled_in_is_still_a_gap(filling):
    traces = without(rough(), 45, 55).merge(fill_value=filling)
    assert re.search(r"a gap of (9\.9|10)", prepared(traces, inventory()).reason)
    traces = without(rough(), -120, -60).merge(fill_value=filling)
    assert_same(prepared(traces, inventory()), 5e-3)


def test_clipped_counts_get_a_warning():
    traces = rough()
    assert not prepared(traces, inventory()).warnings
    limit = np.abs(traces[0].data).max() // 3
    traces[0].data = traces[0].data.clip(-limit, limit)
    assert prepared(traces, inventory()).warnings[0].startswith("BHZ: the counts look clipped")


def test_two_sets_of_one_sensor_are_told_apart():
    traces = without(stream(), 55, 65, "BHE") + stream(ZRT)[1:]
    motion = prepared(traces, inventory(), unit="counts")
    assert_same(motion)
    assert motion.warnings[0].startswith("XX.SYN..BH[ZRT] is used in place of XX.SYN..BH?")


def test_a_gap_takes_only_the_components_that_need_its_channel():
    motion = prepared(without(stream(), 55, 65, "BHZ"), inventory())
    assert motion.spans == (NONE, WHOLE, WHOLE)
    assert misfit(motion) < 2e-3
    assert motion.warnings[0].startswith("Z left out: BHZ: a gap")


def test_a_short_gap_is_bridged_unless_it_falls_in_strong_shaking():
    motion = prepared(without(noisy(stream(), 3), 60, 61), inventory())
    assert_same(motion, 5e-3)
    assert "too short to matter" in motion.warnings[0]
    traces = stream()
    for trace in traces:
        jolts = np.random.default_rng(1).standard_normal(len(trace.data) + 1)
        trace.data += 3e6 * np.diff(jolts) * np.exp(-(((trace.times() - 260) / 10) ** 2))
    assert "strong shaking" in prepared(without(traces, 60, 61), inventory()).reason


@pytest.mark.parametrize("start_s", [-10, -1, 0])
def test_a_record_that_starts_just_before_the_origin(start_s):
    motion = prepared(noisy(stream(start_s=start_s), 20), inventory(), site(Band(0.01, 0.03)))
    assert_same(motion, 5e-3)
    assert motion.snr == (None,) * 3
    assert "too little record before the event" in motion.warnings[0]


def test_a_causal_filter_misses_nothing_of_a_record_that_starts_before_the_first_wave():
    motion = prepared(stream(start_s=12), inventory(), site(Band(0.02, 0.1, 3, 1)))
    assert misfit(motion) < 0.05 and all(span == (0, 256) for span in motion.spans)


@pytest.mark.parametrize(
    ("start_s", "end_s", "passes"),
    [(12, 400, 2)]
    + [(*span, passes) for span in [(-200, 75), (-200, 100), (45, 400)] for passes in (1, 2)],
)
def test_a_record_is_used_only_as_far_as_it_is_valid(start_s, end_s, passes):
    where = site(Band(0.02, 0.1, 3, passes))
    motion = prepared(stream(start_s=start_s, end_s=end_s), inventory(), where)
    assert misfit(motion) < 0.05
    assert any("valid only from" in warning for warning in motion.warnings)
    for row, (first, stop) in zip(motion.zrt, motion.spans, strict=True):
        assert start_s <= first / 2 < stop / 2 <= end_s
        assert not row[:first].any()
        assert not row[stop:].any()


def test_a_record_that_misses_the_window():
    assert "no samples lie in the window" in prepared(stream(end_s=-5), inventory()).reason
    assert "covers too little" in prepared(stream(end_s=10), inventory()).reason
    assert "no records" in prepared(obspy.Stream(), inventory()).reason


@pytest.mark.parametrize("start_s", [-200, -10])
@pytest.mark.parametrize("size", [0.3, 3, 100])
def test_strong_drift_at_500_s(size, start_s):
    traces = noisy(stream(start_s=start_s), 20)
    for phase, trace in enumerate(traces):
        trace.data += size * np.ptp(trace.data) * np.sin(2 * np.pi * trace.times() / 500 + phase)
    motion = prepared(traces, inventory())
    assert_same(motion, 0.03)
    assert min(motion.snr) > 10


@pytest.mark.parametrize("counts", [0, 2])
def test_a_dead_horizontal_leaves_z(counts):
    traces = stream()
    traces[2].data[:] = 77
    motion = prepared(noisy(traces, counts), inventory())
    assert (motion.spans, motion.channels) == ((WHOLE, NONE, NONE), ("XX.SYN..BHZ",))
    assert misfit(motion) < 2e-3
    assert motion.warnings[0].startswith("R and T left out: BHE: dead")


def test_noise_is_measured_before_the_event_without_its_precursor():
    quiet, loud = (prepared(noisy(stream(), counts), inventory()) for counts in (1, 1000))
    assert np.divide(quiet.snr, loud.snr) == pytest.approx(1000, rel=0.03)
    alone = noisy(stream(sensor=replace(SEISMOMETER, gain=0)), 1000)
    assert all(0.4 < ratio < 2.5 for ratio in prepared(alone, inventory()).snr)


TURNED = {
    "N and E at 238 and 328": {"Z": (0, -90), "N": (238, 0), "E": (328, 0)},
    "1 and 2": {"Z": (0, -90), "1": (117, 0), "2": (207, 0)},
    "5 and 96": {"Z": (0, -90), "N": (5, 0), "E": (96, 0)},
    "left-handed": {"Z": (0, -90), "1": (20, 0), "2": (290, 0)},
    "oblique": {"U": (0, -35.26), "V": (120, -35.26), "W": (240, -35.26)},
    "oblique 1 2 3": {"1": (10, 35.26), "2": (130, 35.26), "3": (250, 35.26)},
    "Z down": {"Z": (0, 90), "N": (0, 0), "E": (90, 0)},
}


@pytest.mark.parametrize("axes", TURNED.values(), ids=TURNED)
@pytest.mark.parametrize("source", ["inventory", "header", "SEED dip", "SAC dip"])
def test_true_orientations(axes, source, tmp_path):
    if source == "inventory":
        assert_same(prepared(stream(axes), inventory(axes)))
        return
    write_sac(stream(axes), tmp_path, axes if source == "header" else None)
    for letter, (azimuth, dip) in axes.items():
        header = f"* AZIMUTH : {azimuth}\n* DIP : {dip + 90 * (source == 'SAC dip')}\n"
        text = header * (source != "header") + SEISMOMETER.polezero()
        (tmp_path / f"SACPZ.XX.SYN..BH{letter}").write_text(text)
    motion = prepared(tmp_path, None)
    assert_same(motion)
    assert not motion.warnings


def test_a_header_overrides_the_metadata_with_a_warning(tmp_path):
    axes = TURNED["N and E at 238 and 328"]
    write_sac(stream(axes), tmp_path, axes)
    motion = prepared(tmp_path, inventory())
    assert_same(motion)
    assert "BHN points to azimuth 238" in motion.warnings[0]


@pytest.mark.parametrize(
    "stated", [(None, None), (0, 0), (0, -90)], ids=["missing", "all north", "all up"]
)
def test_useless_orientations_give_way_to_the_letters_or_are_refused(stated):
    motion = prepared(stream(), inventory(dict.fromkeys("ZNE", stated)))
    assert_same(motion)
    assert "taken from the channel letters" in motion.warnings[0]
    motion = prepared(stream(TURNED["1 and 2"]), inventory(dict.fromkeys("Z12", stated)))
    assert "BH1, BH2 are missing or impossible" in motion.warnings[0]
    assert motion.spans == ((0, 256), (0, 0), (0, 0))


@pytest.mark.parametrize(
    ("unit", "sensor"),
    [("m", ground(1, 0)), ("CM/S", ground(100, 1)), ("nm/s**2", ground(1e9, 2))],
)
@pytest.mark.parametrize("axes", [ZNE, ZRT])
def test_ground_motion_is_used_once_its_unit_is_declared(unit, sensor, axes):
    traces = stream(axes, sensor=sensor, bias=0)
    assert "give their unit" in prepared(traces, None).reason
    assert_same(prepared(traces, None, unit=unit))


def test_rotated_records_with_their_old_headers(tmp_path):
    write_sac(stream(ZRT), tmp_path, {"Z": (0, -90), "R": (0, 0), "T": (90, 0)})
    assert prepared(tmp_path, inventory()).spans == (WHOLE, NONE, NONE)
    assert_same(prepared(tmp_path, inventory(), unit="counts"))


def test_a_stream_rotated_by_obspy_keeps_headers_that_no_longer_hold(tmp_path):
    axes = TURNED["1 and 2"]
    write_sac(stream(axes), tmp_path, axes)
    traces = obspy.read(tmp_path / "*").rotate("->ZNE", inventory=inventory(axes))
    assert_same(prepared(traces, inventory()))


def test_a_response_is_not_removed_twice():
    traces = stream().remove_sensitivity(inventory())
    for trace in traces:
        trace.data *= 1e9
    assert "do not look like counts" in prepared(traces, inventory()).reason


def test_a_band_that_rings_for_days_is_refused_before_allocating():
    assert "Raise the low corner" in prepared(stream(), inventory(), site(Band(1e-7, 0.1))).reason


def test_a_sac_header_s_kind_of_motion_is_heeded():
    traces = stream(sensor=ground(1, 0), bias=0)
    for trace in traces:
        trace.stats.sac = {"idep": 6}
    assert "as in unit=m;" in prepared(traces, inventory()).reason
    assert not prepared(traces, inventory(), unit="m").warnings
    (warning,) = prepared(traces, inventory(), unit="m/s").warnings
    assert "header says displacement" in warning


def test_a_wrong_unit_is_caught():
    velocity = stream(sensor=ground(1, 1), bias=0)
    assert "do not look like counts" in prepared(velocity, inventory()).reason
    assert "check the unit" in prepared(stream(), inventory(), unit="m/s").reason
    with pytest.raises(MtinvError, match="'Pa' is not ground motion"):
        prepared(velocity, None, unit="Pa")


@given(
    cuts=st.lists(st.tuples(st.floats(-300, 300), st.floats(1, 300)), min_size=1, max_size=4),
    poles=st.integers(0, 4),
    passes=st.integers(1, 2),
    low_hz=st.sampled_from([0, 0.004, 0.05]),
    nt=st.sampled_from([2, 30, 256]),
    start_s=st.floats(-100, 200),
)
def test_any_segments_and_window_give_motion_or_a_reason(cuts, poles, passes, low_hz, nt, start_s):
    whole = noisy(stream(rate=2), 5)
    traces = sum((whole.slice(T0 + at, T0 + at + length) for at, length in cuts), obspy.Stream())
    motion = prepared(traces, inventory(), site(Band(low_hz, 0.1, poles, passes), nt, 0.5, start_s))
    assert np.isfinite(motion.zrt).all()
    assert bool(motion.reason) != any(stop for _, stop in motion.spans)
