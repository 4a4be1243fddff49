"""Each of mtauto's decisions, on a synthetic event that needs it."""

from dataclasses import replace

import numpy as np
import obspy
import pytest
from auto_support import FAULTS, synthetic_event

import mtinv
from mtinv.auto import plan as planning
from mtinv.core.geometry import azimuthal_gap
from mtinv.core.tensor import moment


@pytest.fixture
def solve(tmp_path):
    def call(event, model="wus", stated=None, **rules):
        origin = replace(event.truth, **(stated or {}))
        return mtinv.solve(origin, event.write(tmp_path), model=model, rules=mtinv.Rules(**rules))

    return call


def reasons(solution):
    """The code of each station that is left out."""
    unused = {fit.station.id: fit.reason for fit in solution.stations if not fit.used}
    unused |= {one.id: one.reason for one in solution.left_out}
    return {name.split(".")[1]: reason.code for name, reason in unused.items()}


def codes(solution):
    return {warning.code for warning in solution.warnings}


def delayed(seconds):
    return lambda counts, step_s, _: np.roll(counts, round(seconds / step_s), axis=1)


def with_short_period_coda(counts, step_s, _):
    """Scattered waves above 0.07 Hz, as strong as the direct ones and arriving with them."""
    waves = counts - np.median(counts, axis=1, keepdims=True)
    spectrum = np.fft.rfft(waves) * np.where(np.fft.rfftfreq(waves.shape[1], step_s) > 0.07, -3, 0)
    return counts + np.fft.irfft(spectrum)


def test_each_station_has_its_own_bands_one_shift_and_its_whole_pulse(solve):
    event = synthetic_event(1, 4.8, 11, 4, places=[(0, 25), (100, 120), (200, 200), (290, 330)])
    near, *_, far = solution = solve(event).stations
    assert len(near.bands) >= 4 and len(solution) == 4
    assert len({line.shift_s for line in near.bands}) == 1
    longest = near.bands[0]
    before = longest.window.times_s < 0
    assert np.sum(longest.observed[:, before] ** 2) > 0.03 * np.sum(longest.observed**2)
    assert far.bands[-1].line.band.high_hz <= 0.1


def test_a_band_and_a_station_count_by_their_own_residuals(solve):
    event = synthetic_event(1, 4.8, 11, 5, spread=0.01)
    clean = solve(event)
    spoilt = solve(event.planted(2, with_short_period_coda))

    def shortest_over_longest(solution):
        bands = solution.stations[
            [one.station.station for one in solution.stations].index("S02")
        ].bands
        return bands[-1].weight / bands[0].weight

    assert shortest_over_longest(spoilt) < shortest_over_longest(clean) / 3
    assert spoilt.tensor.kagan_angle(clean.tensor) < 4 and not reasons(spoilt)


def test_a_band_in_which_the_model_fails_everywhere_is_left_out(solve):
    event = synthetic_event(1, 4.8, 11, 4, spread=0.01)
    assert solve(event).settings["mtauto"]["bands_hz"][-1][1] >= 0.1
    for index in range(4):
        event = event.planted(index, with_short_period_coda)
    assert solve(event).settings["mtauto"]["bands_hz"][-1][1] < 0.1


def test_a_surplus_is_left_out_by_azimuth(solve):
    places = [(0, 70), (5, 80), (10, 90), (15, 100), (130, 220), (250, 240)]
    solution = solve(synthetic_event(2, 4.8, 11, 6, places=places), max_stations=3)
    assert set(reasons(solution).values()) == {"surplus"}
    assert azimuthal_gap(fit.path.azimuth for fit in solution.stations if fit.used) < 135


def test_a_search_that_ends_on_its_edge_is_widened(solve, monkeypatch):
    monkeypatch.setattr(planning.Plan, "depths_around", lambda *_: [4.0, 5.0, 6.0])
    solution = solve(synthetic_event(1, 4.8, 14, 4))
    assert solution.depth_km == pytest.approx(14, abs=3) and "search_edge" not in codes(solution)


def test_a_fit_below_the_rules_least_is_refused(solve):
    with pytest.raises(mtinv.NoSolutionError, match=r"it takes 99.9 %") as raised:
        solve(synthetic_event(1, 4.8, 11, 3), min_variance_reduction=99.9)
    assert [one.reason for one in raised.value.stations] == [""] * 3


def test_a_second_sensor_stands_in_for_a_clipped_one(tmp_path):
    event = synthetic_event(1, 4.8, 11, 3)
    second = tuple(replace(station, location="10") for station in event.stations[:1])
    replace(event, stations=second, periods_s=event.periods_s[:1], counts=event.counts[:1]).write(
        tmp_path
    )
    event.planted(0, FAULTS["clipped"][0]).write(tmp_path)
    solution = mtinv.solve(event.truth, obspy.read(tmp_path / "*.sac"), tmp_path, model="wus")
    assert "XX.S00.10" in [fit.station.id for fit in solution.stations if fit.used]
    assert "other_sensor" in codes(solution)


def test_the_stated_depth_decides_between_like_fits_and_says_so(solve):
    event, band = synthetic_event(1, 4.8, 11, 3, spread=0.05), {"band_hz": (0.01, 0.025)}
    free = solve(event, stated={"depth_km": 19}, use_stated_depth=False, **band)
    held = solve(event, stated={"depth_km": 19}, **band)
    assert abs(held.depth_km - 19) < abs(free.depth_km - 19) - 1
    assert "stated_depth" in codes(held) and "stated_depth" not in codes(free)


def test_a_delay_that_neighbours_share_is_their_path_and_no_clock(solve):
    places = [(100, 200), (108, 230), *((160 + 40 * n, 90 + 15 * n) for n in range(7))]
    event = synthetic_event(3, 4.8, 11, 9, places=places, spread=0.01)
    solution = solve(event.planted(0, delayed(24)).planted(1, delayed(27)).planted(5, delayed(25)))
    assert reasons(solution) == {"S00": "path", "S01": "path", "S05": "timing"}
    assert [one.split()[4] for one in solution.warnings if one.code == "faulty_station"] == [
        "XX.S05.00,"
    ]


def test_a_station_that_contradicts_all_others_goes_and_one_that_fits_badly_stays(solve):
    event = synthetic_event(3, 4.8, 11, 8, spread=0.01)
    other = synthetic_event(
        3, 4.8, 30, 8, spread=0.01, tensor=mtinv.MomentTensor.from_plane(10, 80, 100, moment(4.8))
    )

    event = event.planted(1, lambda counts, *_: -0.6 * np.roll(counts, 1, axis=0))
    event = event.planted(4, lambda counts, *_: counts + 0.8 * other.counts[4])
    assert reasons(solve(event)) == {"S01": "contradiction"}


def test_the_stated_magnitude_settles_which_half_has_the_wrong_gain(solve):
    gain = FAULTS["gain"][0]
    solution = solve(synthetic_event(5, 4.6, 11, 4).planted(0, gain).planted(2, gain))
    assert reasons(solution) == {"S00": "gain", "S02": "gain"}
    assert solution.tensor.mw == pytest.approx(4.6, abs=0.15)


def test_an_accused_minority_may_be_the_sound_one(solve):
    event = synthetic_event(5, 4.4, 11, 4)
    for index in range(3):
        event = event.planted(index, FAULTS["gain"][0])
    solution = solve(event)
    assert "gain_doubt" in codes(solution) and solution.assessment.grade in "CD"


def test_two_minima_that_remain_are_both_shown_and_graded(solve):
    event = synthetic_event(4, 4.8, 11, 3, late_s=11, spread=0.06)
    solution = solve(event, band_hz=(0.04, 0.05))
    rival = mtinv.MomentTensor(solution.assessment.rival.tensor_dyne_cm)
    angles = sorted(one.kagan_angle(event.truth.tensor) for one in (solution.tensor, rival))
    assert angles[0] < 30 and angles[1] > 60
    assert solution.assessment.grade in "CD" and "polarity_doubt" in codes(solution)


def test_without_a_model_the_epicentre_chooses_and_the_output_names_it(solve):
    solution = solve(synthetic_event(1, 4.8, 11, 3, velmod="novotny"), model=None)
    assert solution.settings["mtauto"]["model"] == "novotny"
    assert any("novotny" in one and "Greece" in one for one in solution.warnings)
