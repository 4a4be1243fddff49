"""`mtinv.solve`: mtauto's job in memory."""

import json
import pickle
from dataclasses import replace

import obspy
import pytest
from auto_support import FAULTS, degrees_from, read_solution, real_events, synthetic_event

import mtinv


@pytest.fixture(scope="module")
def event():
    return synthetic_event(1, 4.8, 11, 5).planted(1, FAULTS["gain"][0])


@pytest.fixture(scope="module")
def records(event, tmp_path_factory):
    return event.write(tmp_path_factory.mktemp("records"))


@pytest.fixture(scope="module")
def solution(event, records):
    return mtinv.solve(event.truth, records, model="wus", rules=mtinv.Rules(exclude=["S04"]))


def test_byrons_stream_and_inventory_give_mtautos_solution(shared, run, tmp_path, monkeypatch):
    folder = shared / "events" / "byron-2019"
    stream = obspy.read(folder / "waveforms" / "*")
    inventory = obspy.read_inventory(folder / "stations" / "*")
    before = stream.copy()
    monkeypatch.chdir(tmp_path)
    found = mtinv.solve(
        obspy.read_events(folder / "quakes.xml")[0], stream, inventory, model="gil7"
    )
    assert stream == before and not list(tmp_path.iterdir())
    words = [
        w for w in real_events(shared / "events")["Byron"][0] if w.startswith(("pa", "re", "ve"))
    ]
    run(["mtauto", f"event={folder / 'quakes.xml'}", *words, "noreport"])
    written = read_solution("mtauto")
    assert list(written["tensor_dyne_cm"].values()) == pytest.approx(found.tensor.ned, rel=1e-6)
    assert (written["depth_km"], written["grade"]) == (found.depth_km, found.assessment.grade)
    assert degrees_from(written, (234, 71, -5)) < 15


def test_reasons_and_warnings_have_a_code_and_a_size_beside_their_text(solution, tmp_path):
    faulty = next(fit for fit in solution.stations if fit.station.station == "S01")
    assert (faulty.reason.code, faulty.reason.size) == ("gain", pytest.approx(10, rel=0.3))
    assert [check.check for check in faulty.checks if check.result == "failed"] == ["metadata"]
    assert [one.reason.code for one in solution.left_out] == ["excluded"]
    mtinv.write_solution(replace(solution, warnings=(*solution.warnings, "mine")), tmp_path)
    written = read_solution(tmp_path)
    entry = next(one for one in written["stations"] if one["id"] == "XX.S01.00")
    assert (entry["reason"], entry["reason_code"]) == (faulty.reason, "gain")
    codes = dict(zip(written["warnings"], written["warning_codes"], strict=True))
    assert codes["mine"] == {"code": "other", "size": None}
    assert [one["code"] for text, one in codes.items() if "XX.S01" in text] == ["faulty_station"]


def test_the_assessment_has_attributes_and_the_released_keys(solution):
    found = pickle.loads(pickle.dumps(solution))
    assert found.warnings[0].code == solution.warnings[0].code
    assessment = found.assessment
    assert assessment["grade"] == assessment.grade == solution.assessment.grade
    assert assessment["uncertainty"]["mw"] == assessment.uncertainty.mw
    keys = {"grade", "grade_reasons", "uncertainty", "jackknife", "source_type", "resolution"}
    assert set(json.loads(json.dumps(assessment))) >= keys | {"checks"}
    again = mtinv.assess(found, seed=7)
    assert (again.assessment.uncertainty.seed, again.assessment.checks) == (7, assessment.checks)


def test_a_notebook_shows_the_summary_and_a_beachball(solution):
    page = replace(solution, event=replace(solution.event, comment="<b>"))._repr_html_()
    assert "<svg" in page and f"{solution.tensor.mw:.2f}" in page and "<b>" not in page


def test_no_solution_carries_the_stations_and_their_reasons(event, records):
    with pytest.raises(mtinv.NoSolutionError) as raised:
        mtinv.solve(event.truth, records, model="wus", rules=mtinv.Rules(exclude=["S0[1-4]"]))
    reasons = {one.id[3:6]: one.reason and one.reason.code for one in raised.value.stations}
    assert reasons == {"S00": ""} | dict.fromkeys(["S01", "S02", "S03", "S04"], "excluded")


def test_rules_given_as_a_value_are_checked_like_those_of_a_file():
    with pytest.raises(mtinv.MtinvError, match="band_hz: the upper corner"):
        mtinv.Rules(band_hz=(0.05, 0.02))
