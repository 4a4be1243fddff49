"""mtauto as a whole, on synthetic events whose source is known."""

import os
import re
import shlex
import sys
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from auto_support import (
    FAULTS,
    accused,
    codes,
    degrees_from,
    read_solution,
    synthetic_event,
    tensor_of,
)

from mtinv.auto import coverage
from mtinv.auto.estimator.choices import read_choices
from mtinv.auto.screening import screen
from mtinv.cli.routine import mtauto
from mtinv.core import cores
from mtinv.core.geometry import azimuthal_gap, geodesic
from mtinv.core.tensor import MomentTensor, moment
from mtinv.formats.base.files import locked
from mtinv.formats.classic.parfile import read_parameters
from mtinv.formats.seismic.sac import read_sac, write_sac
from mtinv.formats.seismic.stations import format_stations
from mtinv.jobs.history import top


@pytest.fixture(scope="module")
def event():
    return synthetic_event(1, mw=4.8, depth_km=11, count=6)


@pytest.fixture
def auto(run, tmp_path):
    """Run mtauto on a synthetic event; the result is its solution, or else what it printed."""

    def call(event, *words, status=0, rules="", **changes):
        records = tmp_path / "records"
        if not records.exists():
            event.write(records)
        if rules:
            (tmp_path / "rules.toml").write_text(rules)
            changes["rules"] = tmp_path / "rules.toml"
        line = ["mtauto", *event.words(records, **changes), "noreport", *words]
        outcome = run(line, status=status)
        solved = status == 0 and "noinvert" not in words
        return read_solution(tmp_path / "out") if solved else outcome.err

    return call


def assert_recovered(solution, event, degrees=10):
    truth = event.truth
    assert degrees_from(solution, truth.tensor) < degrees
    assert solution["mw"] == pytest.approx(truth.magnitude, abs=0.1)
    assert solution["depth_km"] == pytest.approx(truth.depth_km, abs=3, rel=0.1)


def run_script(run, out):
    for line in (out / "run.sh").read_text().splitlines()[2:]:
        run(shlex.split(line), out)
    return read_solution(out)


def test_the_four_commands_reproduce_it_with_or_without_noinvert(auto, event, run, tmp_path):
    faulty = event.planted(1, FAULTS["z_reversed"][0]).planted(4, FAULTS["clipped"][0])
    solution, out = auto(faulty, evdp=15), tmp_path / "out"
    assert_recovered(solution, event)
    assert set(accused(solution)) == {"S01", "S04"}
    assert "Z reversed" in (out / "mtinv.par").read_text()
    assert (out / "run.sh").read_text().splitlines()[2:] == solution["commands"]
    size = solution["m0_dyne_cm"]
    run(solution["commands"][-1], out)
    assert tensor_of(read_solution(out)) == pytest.approx(tensor_of(solution), abs=1e-4 * size)

    auto(faulty, "noinvert", evdp=15)
    assert not (out / "solution.json").exists()
    again = run_script(run, out)
    assert tensor_of(again) == pytest.approx(tensor_of(solution), abs=1e-4 * size)
    assert (again["depth_km"], again["ts0_s"]) == (solution["depth_km"], solution["ts0_s"])
    assert "Z reversed" in accused(again)["S01"]
    assert [s["used"] for s in again["stations"]] == [s["used"] for s in solution["stations"]]


@pytest.mark.parametrize(
    ("mw", "depth_km", "count", "stated"),
    [
        (3.5, 8, 5, {}),
        (7.0, 15, 5, {"mag": 5.9}),
        (5.0, 100, 5, {"evdp": 10}),
        (4.4, 5, 3, {"evdp": 33, "mag": 5.3}),
    ],
)
def test_small_large_and_deep_events_from_poor_first_guesses(auto, mw, depth_km, count, stated):
    event = synthetic_event(2, mw, depth_km, count)
    solution = auto(event, **stated)
    assert_recovered(solution, event, degrees=15)
    assert abs(solution["settings"]["mtauto"]["magnitude"] - mw) <= 0.5
    assert not accused(solution)


def test_dc_and_fixz_hold_and_the_four_commands_reproduce_them(auto, event, run, tmp_path):
    solution = auto(event, "dc", fixz=12.5)
    assert (solution["depth_km"], solution["percent_dc"]) == (12.5, pytest.approx(100))
    assert_recovered(solution, event)
    again = run_script(run, tmp_path / "out")
    assert tensor_of(again) == pytest.approx(tensor_of(solution), abs=1e-3 * solution["m0_dyne_cm"])
    assert "dc does not go with" in auto(event, "dc", mtdegfree=6, status=2)


def test_mtinv_par_is_written_from_choices_json(auto, event, tmp_path):
    auto(event.planted(1, FAULTS["z_reversed"][0]), "noinvert")
    choices = read_choices(tmp_path / "out" / "choices.json")
    lines = read_parameters(tmp_path / "out" / "mtinv.par").lines
    assert tuple(one.line for one in choices.lines()) == lines
    assert [name for name, one in choices.stations.items() if not one.used] == ["XX.S01.00"]


def test_an_explosion_is_isotropic(auto):
    tensor = MomentTensor(moment(4.5) * np.array([1, 1.1, 1.2, 0.15, 0, 0]))
    solution = auto(synthetic_event(3, 4.5, 1, 6, tensor=tensor), "mtdegfree=6")
    assert solution["percent_iso"] > 50 and tensor_of(solution)[:3].sum() > 0
    assert solution["depth_km"] < 4


@pytest.mark.parametrize("late_s", [12, 21])
def test_a_late_source_is_found_and_not_its_mirror_half_a_period_away(auto, late_s):
    event = synthetic_event(4, 4.8, 11, 5, late_s=late_s, spread=0.005)
    solution = auto(event)
    assert_recovered(solution, event)
    assert solution["ts0_s"] == pytest.approx(-late_s, abs=2.5)
    assert not any("edge" in warning for warning in solution["warnings"])


@pytest.mark.parametrize("evla", [40.13, 40.55])
def test_the_epicentre_is_searched_as_far_as_the_fit_leads(auto, run, tmp_path, evla):
    event = synthetic_event(1, 4.8, 11, 6, spread=0.01)
    solution = auto(event, evla=evla)
    assert_recovered(solution, event)
    assert geodesic(40, 20, solution["latitude"], solution["longitude"]).distance_km < 6
    assert solution["event"]["latitude"] == evla and "epicentre" in codes(solution)
    again = run_script(run, tmp_path / "out")
    assert tensor_of(again) == pytest.approx(tensor_of(solution), abs=1e-3 * solution["m0_dyne_cm"])
    assert again["latitude"] == solution["latitude"]


def test_a_right_epicentre_stays_and_a_rule_holds_a_wrong_one(auto):
    event = synthetic_event(1, 4.8, 11, 6, spread=0.01)
    assert auto(event)["latitude"] == 40
    assert auto(event, evla=40.13, rules="search_epicentre = false")["latitude"] == 40.13


def test_another_source_at_the_stated_depth_is_told(auto):
    tensor = MomentTensor.from_plane(242, 29, 177, moment(5.7))
    event = synthetic_event(3, 5.7, 15, 5, tensor=tensor, spread=0, velmod="gil7")
    warnings = auto(event, rules="use_stated_depth = false")["warnings"]
    told = next(text for text in warnings if "Near the stated depth, at 15 km" in text)
    assert float(told.split("Mw ")[1].split()[0]) == pytest.approx(5.7, abs=0.1)
    assert not any("Near the stated" in text for text in auto(event, velmod="gil7")["warnings"])


@pytest.mark.parametrize("fault", ["reversed", "swapped", "low_gain"])
def test_one_faulty_station_of_three_is_the_one_accused(auto, fault):
    event, (change, name) = synthetic_event(5, 4.8, 11, 3), FAULTS[fault]
    reasons = accused(auto(event.planted(2, change)))
    assert list(reasons) == ["S02"] and name in reasons["S02"]


def test_several_faults_at_once_are_named_with_their_sizes(auto):
    event = synthetic_event(6, 5.0, 14, 14)
    event = event.planted(0, FAULTS["gain"][0]).planted(3, FAULTS["rotated"][0])
    event = event.planted(6, lambda counts, *_: counts * [[1], [1], [-1]])
    event = event.planted(8, lambda counts, step_s, _: np.roll(counts, round(21 / step_s), axis=1))
    event = event.planted(10, lambda counts, *_: counts * [[8], [1], [1]])
    solution = auto(event, rules="max_stations = 6")
    reasons = accused(solution)
    assert_recovered(solution, event)
    assert set(reasons) == {"S00", "S03", "S06", "S08", "S10"}
    assert float(reasons["S00"].split()[6]) == pytest.approx(10, rel=0.3)
    assert float(reasons["S03"].split()[3].rstrip("°")) == pytest.approx(40, abs=10)
    assert reasons["S03"].endswith("° clockwise")
    assert "E reversed" in reasons["S06"]
    assert "s late" in reasons["S08"]
    assert reasons["S10"].startswith("Z gain off")
    used = [station["azimuth"] for station in solution["stations"] if station["used"]]
    sound = [s["azimuth"] for s in solution["stations"] if s["id"][3:6] not in reasons]
    assert len(used) == 6 and azimuthal_gap(used) < azimuthal_gap(sound) + 25


def test_gaps_spikes_dead_channels_and_an_earlier_coda(auto):
    def coda(counts, step_s, _):
        decay = np.exp(-np.arange(counts.shape[1]) * step_s / 150)
        waves = np.cumsum(np.random.default_rng(0).normal(size=counts.shape), axis=1)
        waves -= np.array([np.convolve(row, np.ones(101) / 101, "same") for row in waves])
        return counts + 3 * np.ptp(counts) * decay * waves

    event = synthetic_event(7, 4.8, 11, 8)
    event = event.planted(0, FAULTS["gap"][0]).planted(1, FAULTS["spike"][0]).planted(2, coda)
    solution = auto(event.planted(3, lambda counts, *_: counts * [[1], [0], [1]]))
    failed = {(c["id"][3:6], c["check"]) for c in solution["checks"] if c["result"] == "failed"}
    assert failed == {
        ("S00", "gap"),
        ("S01", "spike"),
        ("S02", "coda"),
        ("S02", "signal-to-noise"),
        ("S03", "dead"),
    }
    stations = {station["id"][3:6]: station for station in solution["stations"]}
    assert "coda" in stations["S02"]["reason"]
    assert stations["S03"]["used"] and stations["S03"]["component_variance_reduction"]["T"] is None
    assert_recovered(solution, event)


def test_noise_alone_gives_no_solution_and_the_last_one_is_set_aside(auto, event, tmp_path):
    out = tmp_path / "out"
    auto(event)
    (out / "mtinv.par").write_text("# the analyst's edits\n")
    noise = synthetic_event(8, 3.5, count=10, noise_db=60)
    message = auto(noise, status=3, path=noise.write(tmp_path / "noise"), mag=4.5)
    assert "no solution" in message and "signal-to-noise" in (out / "no_solution.txt").read_text()
    assert re.search(r"in the band.*, below [23]", (out / "no_solution.txt").read_text())
    assert not any((out / name).exists() for name in ("solution.json", "solution.xml"))
    assert (out / "earlier-1" / "mtinv.par").read_text() == "# the analyst's edits\n"
    assert read_solution(out / "solutions/1")["mw"] > 4


def test_an_edited_model_and_a_library_of_the_same_name_are_set_aside(auto, event, tmp_path):
    out = tmp_path / "out"
    auto(event, "noinvert")
    own = [next(out.glob("*.glib")), next(out.glob("library.model/*.mod"))]
    for path in own:
        path.write_text("mine")
    auto(event, "noinvert")
    assert [(out / "earlier-1" / path.relative_to(out)).read_text() for path in own] == ["mine"] * 2


def test_a_terminal_is_shown_each_step_on_one_line(event, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert mtauto.main([*event.words(event.write(tmp_path / "records")), "noinvert"]) == 0
    steps = capsys.readouterr().err.split("\r\x1b[K")
    assert steps[:2] == ["", "Reading the records ..."]
    assert steps[-3:] == ["Inverting ...", "Writing the results ...", ""]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_two_cores_write_what_one_does(run, event, tmp_path, monkeypatch):
    def signed(*given, **named):
        (tmp_path / f"{count}-{os.getpid()}.process").touch()
        while len(list(tmp_path.glob(f"{count}-*.process"))) < count and time.time() < deadline:
            time.sleep(0.01)
        return screen(*given, **named)

    records, files, deadline = event.write(tmp_path / "records"), [], time.time() + 100
    monkeypatch.setattr(coverage, "screen", signed)
    monkeypatch.setattr(cores, "_forking_allowed", True)
    monkeypatch.setattr(threading, "active_count", lambda: 1)
    for count in (1, 2):
        monkeypatch.setattr(cores, "available_cores", lambda count=count: count)
        out = tmp_path / f"on-{count}" / "out"
        run(["mtauto", *event.words(records, out=out)])
        files.append({path.name: path.read_bytes() for path in out.rglob("*") if path.is_file()})
        assert len(list(tmp_path.glob(f"{count}-*.process"))) == count
    assert files[0].keys() == files[1].keys()
    for name in ("mtinv.par", "CMTSOLUTION", "waveforms.pdf", "map.png", "report.html"):
        assert files[0][name] == files[1][name], name


def test_no_other_run_can_write_the_folder_meanwhile(auto, event, tmp_path, monkeypatch):
    held = []

    def try_the_lock(out, *_):
        with pytest.raises(BlockingIOError), locked(out / ".mtinv-lock", wait=False):
            pass
        held.append(out)
        return []

    monkeypatch.setattr(top, "show", try_the_lock)
    auto(event, "noinvert")
    assert held == [tmp_path / "out"]


def test_a_refusal_tells_of_the_files_that_could_not_be_used(auto, event, tmp_path):
    records = event.write(tmp_path / "records")
    (tmp_path / "responses").mkdir()
    (tmp_path / "responses" / "sts2").write_text("ZEROS 0\nPOLES 0\nCONSTANT 1\n")
    assert "has no header" in auto(event, status=1, respdir=tmp_path / "responses")
    assert "has no header" in (tmp_path / "out" / "no_solution.txt").read_text()
    waveforms = sorted(records.glob("*.sac"))
    for path in waveforms:
        path.rename(path.with_suffix(".gse")).write_text("WID2 " * 200)
    assert f"and {len(waveforms) - 1} more files are of no known format" in auto(event, status=1)


def test_an_event_file_in_the_output_folder_stays_as_it_is(auto, event, run, tmp_path):
    auto(event)
    given = tmp_path / "out" / "solution.xml"
    before = given.read_bytes()
    line = ["mtauto", *event.words(tmp_path / "records", mag=4.9), f"event={given}", "noreport"]
    assert "The existing solution.xml is kept" in run(line).err
    assert_recovered(read_solution(tmp_path / "out"), event)
    assert given.read_bytes() == before and given.with_stem("solution_mtinv").exists()
    auto(event, f"event={given}", status=1, evla=-40)
    assert given.read_bytes() == before and not given.with_stem("solution_mtinv").exists()


def test_noise_gives_no_solution_even_where_it_cannot_be_measured(auto):
    noise = synthetic_event(9, 3.5, count=8, noise_db=60)
    counts = noise.counts.copy()
    counts[..., :1490] = np.nan
    assert "no solution" in auto(replace(noise, counts=counts), status=3, mag=4.5)


def test_rules_and_stadb_take_effect(auto, event, tmp_path):
    for path in event.write(tmp_path / "records").glob("XX.S0[01].*.sac"):
        sac = read_sac(path)
        write_sac(path, sac.samples, {k: v for k, v in sac.header.items() if k[:3] != "stl"})
    (tmp_path / "stations").write_text(format_stations(event.stations[1:]))
    rules = 'band_hz = [0.03, 0.07]\nexclude = ["XX.S05"]\nmax_shift_s = 0\nduration_s = 2\n'
    rules += "min_depth_km = 14\nmax_depth_km = 20"
    solution = auto(event, stadb=tmp_path / "stations", rules=rules)
    stations = {station["id"][3:6]: station for station in solution["stations"]}
    assert "no coordinates" in stations["S00"]["reason"] and stations["S01"]["used"]
    assert "exclude" in stations["S05"]["reason"]
    assert stations["S01"]["line"]["band"]["high_hz"] == 0.07 and solution["duration_s"] == 2
    assert not any(station["shift_s"] for station in stations.values())
    assert solution["depth_km"] == 14 and any("edge" in text for text in solution["warnings"])


@pytest.mark.parametrize(
    ("change", "status", "told"),
    [
        ({"evla": 120}, 1, "latitude"),
        ({"evdp": 12000}, 1, "in km"),
        ({"mag": 43}, 1, "magnitude"),
        ({"velmod": "nowhere"}, 1, "no model"),
        ({"path": "nowhere"}, 1, "nowhere"),
        ({"unit": "Pa"}, 1, "not ground motion"),
        ({"mtdegfree": 4}, 2, "5, 6"),
        ({"ot": "2001-01-01T00:00:00"}, 1, "no records"),
        ({"evla": -40}, 1, "distance range"),
    ],
)
def test_errors_are_told_from_no_solution(auto, event, tmp_path, change, status, told):
    assert told in auto(event, status=status, **change)
    looked_at_records = status == 3 or told in ("no records", "distance range")
    assert (tmp_path / "out").exists() == looked_at_records


def test_the_origin_must_be_whole(run):
    assert "evdp= mag=" in run("mtauto ot=2020-01-01T00:00 evla=1 evlo=2 path=.", status=2).err
