"""mtauto on real records, with nothing but origin, magnitude, data and model."""

import numpy as np
import pytest
from auto_support import (
    FAULTS,
    accused,
    byron_with_fault,
    degrees_from,
    read_solution,
    real_events,
    tensor_of,
)
from fdsn_support import holdings, serving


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
    assert results["HL.KARP.", "signal-to-noise"] == "not checked"


def test_kyrgyzstan(solve):
    solution = solve("Kyrgyzstan")[0]
    assert solution["depth_km"] < 4
    assert solution["percent_iso"] > 40 and np.sum(tensor_of(solution)[:3]) > 0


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


def test_byron_from_a_data_centre(byron, shared, run, tmp_path):
    (tmp_path / "rules.toml").write_text("max_distance_km = 135")
    with serving(*holdings(shared / "events" / "byron-2019", "1")) as centre:
        run(f"mtauto fdsn={centre.url} eventid=1 velmod=gil7 rules=rules.toml noreport", tmp_path)
    solution = read_solution(tmp_path / "mtauto")
    assert solution["event"]["id"] == "1" and degrees_from(solution, byron[0]) < 5
    fetched = " ".join(path.name for path in (tmp_path / "mtauto/download").rglob("*"))
    assert "MNRC" in fetched and "BUCR" not in fetched
