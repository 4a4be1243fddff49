"""The checks of raw counts, and the file of rules."""

import contextlib
from dataclasses import fields
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from auto_support import seismometer
from hypothesis import given
from hypothesis import strategies as st

from mtinv.auto.plan import Plan
from mtinv.auto.rules import Rules, parse_rules, read_rules
from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.core.signal import TimeAxis
from mtinv.records.defects import filled_gap, find_mouse, find_spikes, flattening, saturation

AXIS = TimeAxis(-100.0, 0.025, 16_000)
T = AXIS.times_s


def quake(period_s, size=1e5, seed=0):
    """Waves that start abruptly, and whose integral returns to zero, over slight noise."""
    envelope = np.maximum(T - 20, 0) * np.exp(-np.maximum(T - 20, 0) / (3 * period_s + 5))
    waves = np.gradient(envelope * np.sin(2 * np.pi * T / period_s))
    noise = np.random.default_rng(seed).normal(0, 0.7, len(T))
    return np.round(size * waves / np.abs(waves).max() + noise + 321)


@given(st.floats(0.3, 40), st.floats(2, 6.5), st.integers(0, 1000))
def test_sound_counts_pass(period_s, digits, seed):
    counts = quake(period_s, 10**digits, seed)
    assert saturation(counts, 2**23) == flattening(counts) == filled_gap(counts, AXIS) == ""
    assert find_spikes(counts, AXIS) is None


@pytest.mark.parametrize("period_s", [0.5, 4, 25])
@pytest.mark.parametrize("level", [0.1, 0.8])
def test_hard_clipping_at_any_level(period_s, level):
    assert "clipped" in saturation(np.minimum(quake(period_s), level * 1e5), 2**23)


def test_clipping_behind_a_filter_and_near_full_scale():
    ripple = np.random.default_rng(1).normal(0, 100, len(T))
    assert "clipped" in flattening(np.clip(quake(8), -5e4, 5e4) + ripple)
    assert "clipped" in saturation(quake(8, 7.5e6), 2**23)
    assert saturation(quake(8, 7.5e6), 2**25) == ""


def test_clipping_is_told_by_its_shape_and_an_offset_is_none():
    rounded = np.random.default_rng(1).normal(0, 300, len(T))
    assert flattening(np.minimum(quake(8, 4e7), 3.5e7) + rounded).code == "clipping"
    assert flattening(quake(8, 4e7) + rounded) == saturation(quake(8, 4e7), 2**23) == ""
    assert saturation(quake(8) - 7.4e6, 2**23) == ""
    overshooting = 1e7 * np.tanh(quake(0.3, 3e7) / 1e7)
    assert saturation(overshooting, 2**23).code == "clipping"


@pytest.mark.parametrize("width", [1, 3])
def test_a_spike_is_found_with_its_time_and_size(width):
    counts = quake(2)
    counts[6000 : 6000 + width] += 5e5
    found = find_spikes(counts, AXIS)
    assert found.onset_s == pytest.approx(T[6000], abs=0.1)
    assert found.counts.sum() == pytest.approx(5e5 * width, rel=0.1)


@pytest.mark.parametrize("line", [False, True])
def test_a_filled_gap(line):
    counts = quake(0.5)
    counts[5000:5200] = np.round(np.linspace(counts[5000], counts[5200], 200)) if line else 0
    assert "25 s after the origin" in filled_gap(counts, AXIS)


@pytest.mark.parametrize("corner_s", [30, 120, 360])
def test_a_mouse_is_a_damped_oscillator_s_step_response(corner_s):
    phase = np.maximum(T - 35, 0) * 2 * np.pi / corner_s / np.sqrt(2)
    pulse, sensor = 1e5 * np.exp(-phase) * np.sin(phase), seismometer(corner_s)
    found = find_mouse(quake(4) + pulse + 20 * T, AXIS, sensor, 1.0)
    assert found.onset_s == pytest.approx(35, abs=2)
    assert found.counts.max() == pytest.approx(pulse.max(), rel=0.1)
    assert find_mouse(quake(4) + 20 * T, AXIS, sensor, 1.0) is None


def plan_for(magnitude, rules=None):
    return Plan.first(Event(datetime(2020, 1, 1), 0, 0, 10, magnitude), rules or Rules())


@given(st.floats(0, 9.5))
def test_bands_span_an_octave_and_the_main_one_ends_below_the_corner_frequency(magnitude):
    # Brune's corner frequency, for 3 MPa and 3.5 km/s.
    corner_hz = 4.9e6 * 3.5 * (30 / 10 ** (1.5 * min(magnitude, 7.9) + 16.1)) ** (1 / 3)
    plan = plan_for(magnitude)
    assert plan.main_band.high_hz < corner_hz and plan.main_band in plan.bands
    assert all(2 * band.low_hz <= band.high_hz <= 0.3 for band in plan.bands)
    assert all(band.high_hz * plan.duration_s <= 1.5 for band in plan.bands[2:])


@given(st.floats(3, 7), st.floats(0, 1))
def test_no_path_is_long_enough_to_skip_a_cycle_in_any_of_its_bands(magnitude, share):
    plan = plan_for(magnitude)
    distance_km = share * plan.widest_distances_km[1]
    delay_s = 0.04 * distance_km / 3.2
    assert all(delay_s < band.centre_period_s / 2 for band in plan.bands_for(distance_km))


def test_no_station_lies_over_the_rupture_and_none_sees_its_extent_in_the_usual_range():
    assert plan_for(7.1).distances_km[0] > 90 and plan_for(7.1).widest_distances_km[0] > 15
    assert plan_for(4.5).widest_distances_km[0] < 4.5


def test_rules_of_version_1_are_read():
    rules = read_rules(Path(__file__).parents[1] / "data" / "rules_v1.toml")
    assert plan_for(5.5, rules).main_band.high_hz == 0.04
    assert plan_for(2.0, rules).main_band.high_hz == 0.08
    assert (rules.max_distance_km, rules.exclude) == (400, ("BK.SCZ", "NC.*"))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("min_sn = 3", "Use min_snr"),
        ("min_snr = 'high'", "min_snr: 'high' is not a number"),
        ("min_snr = nan", "min_snr"),
        ("min_snr = 2,5", "line 1"),
        ("band_hz = [0.05, 0.02]", "upper corner"),
        ("max_stations = 2.5", "whole number"),
        ("min_depth_km = 30\nmax_depth_km = 20", "above max_depth_km"),
        ("format_version = 2", "Upgrade"),
    ],
)
def test_bad_rules_are_refused_by_name(text, told):
    with pytest.raises(MtinvError, match=told):
        parse_rules(text, "rules.toml")


@given(
    st.sampled_from([one.name for one in fields(Rules)]),
    st.text('0123456789.,-[]{}"e naiftrue\n', max_size=20) | st.text(max_size=20),
)
def test_any_text_gives_rules_or_our_error(key, value):
    with contextlib.suppress(MtinvError):
        assert isinstance(parse_rules(f"{key} = {value}", "rules.toml"), Rules)
