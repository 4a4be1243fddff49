"""mtauto on real records, with nothing but origin, magnitude, data and model."""

import contextlib
import json
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import obspy
import pytest
from auto_support import (
    FAULTS,
    accused,
    byron_with_fault,
    codes,
    degrees_from,
    read_solution,
    real_events,
    tensor_of,
)
from fdsn_support import holdings, serving
from scipy.signal.windows import tukey

import mtinv


@pytest.fixture(scope="module")
def solve(shared, run, tmp_path_factory):
    def call(name, *more):
        words, out = real_events(shared / "events")[name][0], tmp_path_factory.mktemp(name)
        run(["mtauto", *words, "noreport", f"out={out}", *more])
        return read_solution(out), out

    return call


@pytest.fixture(scope="module")
def byron(solve):
    return solve("Byron", "report")


def test_byron(byron):
    solution, out = byron
    assert degrees_from(solution, (234, 71, -5)) < 20
    assert solution["mw"] == pytest.approx(4.34, abs=0.1)
    assert solution["depth_km"] == pytest.approx(12, abs=4)
    assert "signal-to-noise" in (out / "report.html").read_text()


@pytest.mark.parametrize("rules", ["", "bands = [[5, 0.02, 0.05], [0, 0.03, 0.08]]"])
def test_byron_leaves_a_band_that_is_too_short_for_it(byron, solve, tmp_path, rules):
    (tmp_path / "rules.toml").write_text(rules)
    solution = solve("Byron", "mag=3.8", f"rules={tmp_path / 'rules.toml'}")[0]
    assert degrees_from(solution, byron[0]) < 5 and solution["variance_reduction"] > 75


def test_no_station_is_blamed_for_a_model_that_fails(solve, tmp_path):
    (tmp_path / "rules.toml").write_text("band_hz = [0.042, 0.084]")
    assert set(accused(solve("Byron", f"rules={tmp_path / 'rules.toml'}")[0])) <= {"SCZ"}


def test_missouri(solve):
    solution = solve("Missouri")[0]
    assert degrees_from(solution, (30, 63, -169)) < 20
    assert solution["mw"] == pytest.approx(4.07, abs=0.1)
    assert all(station["used"] for station in solution["stations"])


def test_samos(solve):
    solution = solve("Samos")[0]
    assert degrees_from(solution, (268, 45, -95)) < 25
    assert 6.8 <= solution["mw"] <= 7.1
    # These show flat or wrapped crests in a plot of their counts.
    for station in ("APE", "PRK", "THERA", "IDI", "VLI", "SIVA", "ANKY", "SERG"):
        assert "clipped" in accused(solution)[station]
    results = {(check["id"], check["check"]): check["result"] for check in solution["checks"]}
    # The records start 10 s before the origin, so the noise is judged from their ends.
    assert results["HL.KARP.", "signal-to-noise"] == "passed"


def test_kyrgyzstan(solve):
    solution = solve("Kyrgyzstan", "fixz=2")[0]
    assert solution["percent_iso"] > 40 and np.sum(tensor_of(solution)[:3]) > 0


def test_kyrgyzstan_says_that_its_long_waves_contradict_the_stated_depth(solve):
    solution = solve("Kyrgyzstan")[0]
    assert np.sum(tensor_of(solution)[:3]) > 0 and solution["grade"] in "CD"
    assert solution["depth_km"] < 4 or {"depth", "other_source_at_stated_depth"} <= {
        one["code"] for one in solution["warning_codes"]
    }


@pytest.mark.parametrize(
    ("fault", "station"),
    [
        ("reversed", "CMB"),
        ("z_reversed", "SAO"),
        ("rotated", "QRDG"),
        ("rotated", "FARB"),
        ("gain", "MNRC"),
        ("clipped", "CVS"),
        ("mouse", "RUSS"),
    ],
)
def test_a_fault_in_byron_is_named_and_harmless(byron, solve, shared, tmp_path, fault, station):
    change, name = FAULTS[fault]
    path = byron_with_fault(shared / "events/byron-2019", tmp_path / "records", station, change)
    solution = solve("Byron", f"path={path}")[0]
    assert name in accused(solution)[station]
    assert set(accused(solution)) <= {station, *accused(byron[0])}
    assert degrees_from(solution, byron[0]) < 5


@pytest.mark.parametrize("time", ["20:10:46.47", "20:11:16.47"])
def test_byron_with_its_origin_15_s_off(byron, solve, time):
    solution = solve("Byron", f"ot=2019-07-16T{time}")[0]
    assert degrees_from(solution, byron[0]) < 10 and solution["grade"] in "CD"
    assert solution["warning_codes"][0]["code"] == "origin_time"
    found, right = (datetime.fromisoformat(one["origin_time"]) for one in (solution, byron[0]))
    assert abs(found - right) < timedelta(seconds=2)


def published(name):
    case = Path(__file__).parents[3] / "shared/corpus" / name / "event.json"
    given = json.loads(case.read_text())["reference"]
    return (
        tuple(given["plane"])
        if "plane" in given
        else mtinv.MomentTensor.from_use(given["tensor_rtp_dyne_cm"])
    )


@pytest.fixture
def corpus(shared, run, tmp_path):
    def call(name, *more, status=0):
        folder = shared / "corpus" / name
        words = json.loads((folder / "event.json").read_text())["arguments"].split()
        run(["mtauto", *words, *more, "noreport", f"out={tmp_path}"], folder, status)
        return None if status else read_solution(tmp_path)

    return call


def test_a_deviatoric_run_says_that_long_valley_expands(corpus, byron):
    solution = corpus("longvalley-1997", "mtdegfree=5")
    full = solution["full_tensor"]
    assert full["percent_iso"] == pytest.approx(32, abs=10) and sum(full["tensor_dyne_cm"][:3]) > 0
    assert "volume_change" in codes(solution) and byron[0]["full_tensor"] is None


def test_a_nuclear_test_expands(corpus):
    assert corpus("dprk-2013")["k"] > 0.3


def test_records_that_start_just_before_the_event(corpus):
    assert corpus("albstadt-2003", "mag=4.1")["mw"] == pytest.approx(4.02, abs=0.1)


def test_accelerometers_are_fitted_at_the_short_periods_that_they_record(corpus):
    solution = corpus("pleasanthill-2019-accel")
    assert degrees_from(solution, (255, 77, 4)) < 20
    assert solution["settings"]["mtauto"]["bands_hz"][0][0] > 0.03


def test_stations_within_a_few_fault_lengths_solve_ridgecrest_at_grade_c(corpus):
    solution = corpus("ridgecrest-2019")
    assert degrees_from(solution, published("ridgecrest-2019")) < 25
    assert solution["grade"] in "CD" and "near_source" in codes(solution)
    assert all(one["variance_reduction"] > 0 for one in solution["stations"] if one["used"])


def test_aomori_lasts_much_longer_than_is_usual_and_searles_does_not(corpus):
    solution = corpus("aomori-2018")
    assert degrees_from(solution, published("aomori-2018")) < 25
    assert solution["duration_s"] > 12 and "long_duration" in codes(solution)
    assert "long_duration" not in codes(corpus("searles-2019"))


def test_a_wrong_magnitude_does_not_move_mesetas(corpus):
    first, second = (corpus("mesetas-2019a", f"mag={mag}") for mag in (5.7, 6.3))
    assert degrees_from(first, second) < 5


def test_the_waveforms_own_depth_is_the_same_whatever_is_stated(corpus):
    runs = {km: corpus("pleasanthill-2019", f"evdp={km}") for km in (5, 14, 40)}
    assert len({one["waveform_depth_km"] for one in runs.values()}) == 1
    assert runs[14]["waveform_depth_km"] == pytest.approx(15, abs=3)
    assert ["depth" in codes(one) for one in runs.values()] == [True, False, True]
    assert min(runs[5]["grade"], runs[40]["grade"]) >= runs[14]["grade"]


def test_first_motions_keep_texas_from_its_opposite(corpus):
    solution = corpus("texas-2024", "velmod=ak135")
    assert degrees_from(solution, published("texas-2024")) < 25
    assert np.mean([one["agrees"] for one in solution["first_motions"]]) > 0.7


def byron_stream(shared):
    folder = shared / "events/byron-2019"
    event = mtinv.Event(obspy.UTCDateTime("2019-07-16T20:11:01.47"), 37.8187, -121.7568, 12, 4.3)
    return event, obspy.read(folder / "waveforms/*"), folder / "stations"


def test_records_that_end_with_their_surface_waves_are_filtered_causally(shared, byron):
    event, stream, responses = byron_stream(shared)
    distances_km = {one["id"].split(".")[1]: one["distance_km"] for one in byron[0]["stations"]}
    for trace in stream:
        trace.trim(None, obspy.UTCDateTime(event.time) + distances_km[trace.stats.station] / 3 + 25)
    solution = mtinv.solve(event, stream, responses, model="gil7")
    assert "short_records" in {one.code for one in solution.warnings}
    assert degrees_from(byron[0], solution.tensor) < 15


def test_each_event_of_a_sequence_is_right_refused_or_not_published(shared, byron):
    """Byron's own records, reversed and smaller, are added as its aftershocks."""
    event, stream, responses = byron_stream(shared)
    shocks = {0: 1.0, 15: -0.1, 60: -0.2, 300: -0.3}
    for trace in stream:
        rate, quiet = trace.stats.sampling_rate, np.median(trace.data[:400])
        waves = (trace.data - quiet) * tukey(len(trace.data), 0.1)
        total = np.zeros(len(waves) + round(300 * rate))
        for late_s, size in shocks.items():
            total[round(late_s * rate) :][: len(waves)] += size * waves
        trace.data = np.round(total + quiet + np.random.default_rng(0).normal(0, 3, len(total)))
    grades = {}
    for late_s, size in shocks.items():
        stated = replace(event, time=event.time + timedelta(seconds=late_s))
        stated = replace(stated, magnitude=4.3 + np.log10(abs(size)) / 1.5)
        with contextlib.suppress(mtinv.NoSolutionError):
            found = mtinv.solve(stated, stream, responses, model="gil7")
            truth = mtinv.MomentTensor(size * tensor_of(byron[0]))
            is_right = (
                found.tensor.kagan_angle(truth) < 30 and abs(found.tensor.mw - truth.mw) < 0.2
            )
            grades[late_s] = found.assessment.grade, is_right
    assert grades[0][1] and grades[300][1]
    assert all(is_right or grade in "CD" for grade, is_right in grades.values()), grades


def test_byron_from_a_data_centre(byron, shared, run, tmp_path):
    (tmp_path / "rules.toml").write_text("max_distance_km = 135")
    with serving(*holdings(shared / "events" / "byron-2019", "1")) as centre:
        run(f"mtauto fdsn={centre.url} eventid=1 velmod=gil7 rules=rules.toml noreport", tmp_path)
    solution = read_solution(tmp_path / "mtauto")
    assert solution["event"]["id"] == "1" and degrees_from(solution, byron[0]) < 5
    fetched = " ".join(path.name for path in (tmp_path / "mtauto/download").rglob("*"))
    assert "MNRC" in fetched and "BUCR" not in fetched
