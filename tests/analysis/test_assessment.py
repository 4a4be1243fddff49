"""Intervals, the jackknife, resolution and the grade, on synthetic events with a known source."""

import json
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pytest
from scipy import stats

from mtinv.analysis.assess import assess
from mtinv.analysis.likelihood import error_level
from mtinv.analysis.model_error import misfit_share
from mtinv.core.geometry import Station, destination
from mtinv.core.parameters import Event, StationLine
from mtinv.core.signal import Band, interpolate
from mtinv.core.tensor import MomentTensor
from mtinv.core.traces import GroundMotion
from mtinv.formats.solutions.document import solution_document
from mtinv.glib import LibraryRequest, build_libraries
from mtinv.glib2inv import make_kernels
from mtinv.invert import InversionOptions, invert_tensor

SOURCE = MomentTensor.from_plane(30, 60, 40, 1e22)
EVENT = Event(datetime(2020, 1, 1, tzinfo=UTC), 0.0, 0.0, tensor=SOURCE)
BAND, SAMPLES, DEPTHS_KM = Band(0.02, 0.05, 3, 2), 96, range(1, 21)
KEYS = ("mw", "depth_km", "ts0_s", "percent_dc", "percent_iso")


@cache
def network():
    stations = [
        Station("XX", f"S{i}", "", *destination(0, 0, 135 * i, 100 + 15 * i)) for i in range(8)
    ]
    requests = [LibraryRequest(each, SAMPLES, 2.0, t0_s=-20, fmax_hz=0.12) for each in stations]
    return [
        make_kernels(each, StationLine("XX", each.station.station, "", "wus", BAND, SAMPLES, 2.0))
        for each in build_libraries("wus", 0, 0, DEPTHS_KM, requests)
    ]


def records(count=8, depth_km=10, noise=0.2, delay_s=0.0, seed=0):
    """Kernels and motion, with white noise and a random delay at each station."""
    random, motions = np.random.default_rng(seed), []
    for each in network()[:count]:
        window = each.site.window.shifted(delay_s * random.normal())
        zrt = interpolate(np.array(SOURCE.ned) @ each.elements[depth_km - 1], each.axis, window)
        zrt += noise * zrt.std() * random.normal(size=zrt.shape)
        motions.append(GroundMotion(each.site, EVENT.time, zrt, ((0, SAMPLES),) * 3))
    return network()[:count], motions


def assessed(kernels, motions, **options):
    return assess(invert_tensor(EVENT, kernels, motions, InversionOptions(**options)))


def test_the_error_level_of_white_noise_is_its_variance():
    fit = invert_tensor(EVENT, *records()).stations[0]
    noises = fit.synthetic.std() * np.random.default_rng(0).normal(size=(400, 3, SAMPLES))
    found = [
        error_level([replace(fit, observed=fit.synthetic + noise)], 0).share * np.sum(noise**2)
        for noise in noises
    ]
    assert np.mean(found) == pytest.approx(fit.synthetic.var(), rel=0.1)


@cache
def truths_held(count, constraint):
    """Whether each interval holds the truth, as (60 noisy events, free quantities)."""
    held = []
    for seed in range(60):
        found = assessed(*records(count, noise=0.5, delay_s=0.3, seed=seed), constraint=constraint)
        ranges = found.assessment["uncertainty"]
        truth = {"mw": SOURCE.mw, "depth_km": 10, "percent_dc": 100, "percent_iso": 0}
        truth["kagan_angle"] = SOURCE.kagan_angle(found.tensor)
        free = [key for key in truth if key not in ranges["fixed"]]
        held.append([ranges[key][0] <= truth[key] <= ranges[key][1] for key in free])
    return np.array(held)


@pytest.mark.parametrize(("count", "constraint"), [(1, "deviatoric"), (3, "full"), (8, "full")])
def test_intervals_hold_the_truth_when_the_model_is_right(count, constraint):
    assert np.mean(truths_held(count, constraint), axis=0).min() >= 0.8


@pytest.mark.parametrize(("count", "constraint"), [(1, "deviatoric"), (3, "full"), (8, "full")])
def test_intervals_are_not_so_wide_that_they_always_hold_the_truth(count, constraint):
    held = truths_held(count, constraint)
    assert np.mean(held) < 0.99


def uncertainty(count, noise):
    return assessed(*records(count, noise=noise), largest_vr=True).assessment["uncertainty"]


def test_eight_times_the_noise_triples_the_mechanisms_interval():
    assert 3 * uncertainty(8, 0.1)["kagan_angle"][1] < uncertainty(8, 0.8)["kagan_angle"][1]


def test_intervals_widen_with_noise_and_with_fewer_stations():
    quiet, noisy, sparse = uncertainty(8, 0.1), uncertainty(8, 0.8), uncertainty(2, 0.8)
    assert 1.5 * quiet["kagan_angle"][1] < noisy["kagan_angle"][1] < sparse["kagan_angle"][1]
    assert "bootstrap" in noisy["method"]
    assert "bootstrap" not in sparse["method"]


@pytest.mark.parametrize("count", [1, 2, 8])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"constraint": "full", "ts0_s": range(-4, 5)},
        {"constraint": "double_couple", "ts0_s": (-1, 0, 0.2, 3)},
        {"autoshift": True, "max_shift_s": 3, "ts0_s": (-1, 0, 1)},
        {"depth_km": 9, "ts0_s": np.arange(-5, 5, 0.1)},
        {"ts0_s": np.arange(-5, 5, 0.25)},
    ],
)
@pytest.mark.parametrize("noise", [0.0, 0.4])
def test_every_interval_is_finite_and_holds_the_solution(count, options, noise):
    solution = assessed(*records(count, noise=noise), **options)
    json.dumps(solution.assessment, allow_nan=False)
    document = solution_document(solution)
    for key in KEYS:
        low, high = document["uncertainty"][key]
        assert low - 1e-6 <= document[key] <= high + 1e-6
        assert (low == high) <= (key in document["uncertainty"]["fixed"] or not noise)
    assert np.shape(document["uncertainty"]["samples"]) == (100, 6)
    fits = document["source_type"]
    assert fits["vr_full"] + 1e-6 >= fits["vr_deviatoric"] >= fits["vr_double_couple"] - 1e-6


def test_the_models_error_keeps_a_floor_under_the_best_fit_that_real_records_reach():
    solution = assessed(*records(noise=0, delay_s=0.6), largest_vr=True)
    found = solution.assessment.uncertainty
    assert solution.variance_reduction > 98
    assert 5 < found.kagan_angle[1] < 10
    assert 0.1 < np.ptp(found.mw) < 0.2 and 4 < np.ptp(found.depth_km) < 8


def test_stations_in_one_direction_do_not_average_the_models_error_out():
    solution = invert_tensor(EVENT, *records())
    huddled = [replace(fit, path=replace(fit.path, azimuth=40.0)) for fit in solution.stations]
    assert misfit_share(replace(solution, stations=huddled)) == pytest.approx(
        8 * misfit_share(solution), rel=0.05
    )


def test_bands_that_disagree_widen_the_interval():
    def angle(turn):
        kernels, motions = records(noise=0.05)
        other = MomentTensor.from_plane(30 + turn, 60, 40, 1e22)
        for each in network():
            site = replace(each.site, line=replace(each.site.line, band=Band(0.02, 0.051)))
            zrt = interpolate(np.array(other.ned) @ each.elements[9], each.axis, site.window)
            kernels = [*kernels, replace(each, site=site)]
            motions.append(GroundMotion(site, EVENT.time, zrt, ((0, SAMPLES),) * 3))
        return assessed(kernels, motions, largest_vr=True).assessment.uncertainty.kagan_angle[1]

    assert angle(30) > 20 > 10 > angle(0)


def test_a_full_tensor_is_offered_only_if_it_fits_significantly_better():
    kernels, motions = records(noise=0.2)
    assert assessed(kernels, motions, largest_vr=True).assessment.full_tensor is None
    for index, each in enumerate(kernels):
        blast = interpolate(1e22 * each.elements[9, :, :3].sum(axis=1), each.axis, each.site.window)
        motions[index] = replace(motions[index], zrt=motions[index].zrt + blast)
    full = assessed(kernels, motions, largest_vr=True).assessment.full_tensor
    assert (full.percent_iso, full.depth_km) == (pytest.approx(50, abs=8), pytest.approx(10, abs=1))


def test_what_was_fixed_is_said_to_be_fixed():
    found = assessed(*records(), depth_km=12).assessment["uncertainty"]
    assert found["depth_km"] == [12, 12]
    assert found["fixed"] == ["depth_km", "ts0_s", "percent_iso"]
    assert "depth and origin time held fixed" in found["method"]


def test_the_seed_decides_and_earlier_keys_are_kept():
    solution = replace(invert_tensor(EVENT, *records()), assessment={"note": 1})
    first = assess(solution)
    assert first.assessment == assess(solution).assessment
    assert first.assessment["uncertainty"] != assess(solution, seed=1).assessment["uncertainty"]
    assert first.assessment["note"] == 1
    assert assess(first).warnings == first.warnings


@pytest.mark.parametrize(
    "options",
    [
        {"ts0_s": (-1, 0, 1)},
        {"constraint": "full", "ts0_s": np.arange(-8, 8, 0.5)},
        {"constraint": "double_couple"},
        {"depth_km": 7, "ts0_s": (-1, 0, 1)},
    ],
)
def test_the_jackknife_is_the_inversion_without_each_station(options):
    kernels, motions = records(5, delay_s=1.0)
    solution = assessed(kernels, motions, **options)
    for i, row in enumerate(solution.assessment["jackknife"]):
        rest = [[*each[:i], *each[i + 1 :]] for each in (kernels, motions)]
        other = invert_tensor(EVENT, *rest, InversionOptions(**options))
        assert row["depth_change_km"] == other.depth_km - solution.depth_km
        assert row["ts0_change_s"] == other.ts0_s - solution.ts0_s
        assert row["mw_change"] == pytest.approx(other.tensor.mw - solution.tensor.mw, abs=1e-3)
        assert row["kagan_angle"] == pytest.approx(
            other.tensor.kagan_angle(solution.tensor), abs=0.1
        )


@pytest.mark.parametrize("gain", [-1.0, 4.0])
def test_a_faulty_station_is_named_and_costs_the_top_grade(gain):
    kernels, motions = records()
    sound = assessed(kernels, motions, largest_vr=True)
    assert (sound.assessment["grade"], sound.warnings) == ("A", ())
    motions[2] = replace(motions[2], zrt=gain * motions[2].zrt)
    solution = assessed(kernels, motions, largest_vr=True)
    assert solution.assessment["jackknife"][2]["influential"]
    assert any(text.startswith("Without station XX.S2.") for text in solution.warnings)
    assert solution.assessment["grade"] != "A"


def test_repeating_a_stations_line_adds_no_confidence():
    kernels, motions = records(2)
    once, thrice = (assessed(n * kernels, n * motions).assessment for n in (1, 3))
    assert len(thrice["jackknife"]) == 2
    assert thrice["uncertainty"]["method"] == once["uncertainty"]["method"]
    angles = [each["uncertainty"]["kagan_angle"][1] for each in (once, thrice)]
    assert angles[1] == pytest.approx(angles[0], rel=0.01)


def test_one_station_is_graded_d_however_well_it_fits():
    solution = assessed(*records(1, noise=0.02))
    assert solution.variance_reduction > 99
    assert solution.assessment["grade"] == "D"
    assert solution.assessment["resolution"]["azimuthal_gap"] == 360
    assert solution.assessment["resolution"]["poorly_resolved"]
    assert any("One station" in text for text in solution.warnings)


def test_a_shallow_source_leaves_mxz_and_myz_unresolved():
    kernels, motions = records(depth_km=1)
    solution = assessed(kernels, motions, depth_km=1)
    assert solution.assessment["resolution"]["poorly_resolved"] == ["Mxz", "Myz"]
    assert any("Mxz and Myz barely radiate" in text for text in solution.warnings)
    rows = [interpolate(each.elements[0], each.axis, each.site.window) for each in kernels]
    kernel = np.concatenate(np.concatenate(rows), axis=1).T / np.sqrt([1, 1, 1, 2, 2, 2])
    full = assessed(kernels, motions, depth_km=1, constraint="full").assessment["resolution"]
    assert full["condition_number"] == pytest.approx(np.linalg.cond(kernel), rel=1e-3)


def test_an_element_that_no_record_sees_is_not_known():
    kernels, motions = records(1)
    transverse = [replace(motions[0], spans=((0, 0), (0, 0), (0, SAMPLES)))]
    found = assessed(kernels, transverse, constraint="full").assessment
    assert "Mzz" in found["resolution"]["poorly_resolved"]
    assert found["uncertainty"]["kagan_angle"][1] > 60


def test_a_half_period_shift_that_fits_as_well_is_warned_of():
    times = {"ts0_s": np.arange(-20.0, 21), "largest_vr": True}
    kernels, motions = records(2, noise=0.3)
    for index, shift_s in enumerate((3.0, 11.0)):
        each = kernels[index]
        window = each.site.window.shifted(shift_s - 7)
        zrt = interpolate(np.array(SOURCE.ned) @ each.elements[9], each.axis, window)
        motions[index] = replace(motions[index], zrt=zrt)
    assert any("polarity" in text for text in assessed(kernels, motions, **times).warnings)
    assert not any("polarity" in text for text in assessed(*records(), **times).warnings)


def test_a_centroids_time_allows_for_its_trade_off_with_the_epicentre():
    solution = invert_tensor(EVENT, *records(), InversionOptions(ts0_s=range(-5, 6)))
    centroid = {"centroid": {"standard_errors": {"time_s": 2.0, "east_km": 5.0}}}
    found = assess(replace(solution, assessment=centroid)).assessment["uncertainty"]
    assert found["ts0_s"] == pytest.approx(stats.norm.interval(0.9, solution.ts0_s, 2), abs=0.01)


def test_a_forward_run_has_a_grade_but_no_intervals():
    found = assessed(*records(), forward=True, depth_km=10).assessment
    assert (found["grade"], found["uncertainty"], found["jackknife"]) == ("A", None, [])


def test_assessing_imports_nothing_slow():
    code = "import sys, mtinv.analysis.assess; print({'scipy', 'obspy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
