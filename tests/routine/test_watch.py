"""mtwatch against a centre on loopback, with a clock that the tests control."""

import errno
import re
import signal
import sqlite3
import subprocess
import sys
from contextlib import chdir, closing
from datetime import timedelta
from functools import partial
from unittest.mock import Mock

import obspy
import pytest
from auto_support import EPICENTRE, ORIGIN, degrees_from, read_solution, synthetic_event
from catalog_support import drafting, is_running, wait_until
from fdsn_support import Fault, quakeml, serving, synthetic_network
from report_support import made_up_solution

from mtinv.cli.routine import mtwatch
from mtinv.formats.solutions.entries import read_entries
from mtinv.jobs import auto_folder
from mtinv.routine.watch import announce
from mtinv.routine.watch import watcher as watching

TIME = obspy.UTCDateTime(ORIGIN)
WORDS = "velmod=wus noreport workers=1 region=35,45,15,25 on_solution=./publish mingrade=D"


def listed(name, later_s=0, **more):
    return {name: quakeml(name, TIME + later_s, *EPICENTRE, **more)}


@pytest.fixture(scope="module")
def made():
    return synthetic_event(2, count=4)


@pytest.fixture
def centre(made, tmp_path):
    (tmp_path / "publish").write_text('#!/bin/sh\necho "$1" >> published; exit 7\n')
    (tmp_path / "publish").chmod(0o755)
    with serving(listed("ev1"), *synthetic_network(made, [TIME])) as server, chdir(tmp_path):
        yield server


class Watch:
    """A watcher whose clock moves only when it is told to."""

    def __init__(self, centre, words=""):
        args = mtwatch.COMMAND.parse(f"fdsn={centre.url} {WORDS} {words}".split())
        self.watcher, self.log = mtwatch.watcher_from(args), []
        self.watcher.log = self.log.append
        self.watcher.catalog.out.mkdir(exist_ok=True)

    def at(self, minutes):
        """All that it logs at this time after the origin."""
        self.watcher.clock = lambda: ORIGIN + timedelta(minutes=minutes)
        self.log.clear()
        while self.watcher.round(0.05):
            pass
        return "\n".join(self.log)


@pytest.fixture
def watch(centre):
    return partial(Watch, centre)


@pytest.fixture
def quick(monkeypatch):
    """A made-up solution, where a test is not about solving."""
    solution = made_up_solution()
    monkeypatch.setattr(auto_folder, "draft_event", drafting(solution))


def entries():
    return list(read_entries("mtinv.sqlite"))


def published(folder):
    return (folder / "published").read_text().split() if (folder / "published").exists() else []


def test_late_records_a_revision_and_an_analyst(run, watch, centre, made, tmp_path):
    one, whole, folder = watch(), centre.stream, tmp_path / "catalog/ev1"
    assert "ev1: new" in one.at(1)
    assert not centre.asked("dataselect"), "the waves have not passed"
    centre.stream = obspy.Stream()
    assert "no data" in one.at(6)
    centre.stream = obspy.Stream([trace for trace in whole if trace.stats.station != "S03"])
    assert "3 stations" in (told := one.at(8))
    assert "on_solution failed with status 7" in told
    assert "nothing new" in one.at(12)
    centre.stream = whole
    assert re.search("4 stations.*; final", one.at(20))
    assert published(tmp_path) == [str(folder)] * 2
    assert degrees_from(entries()[0].document, made.truth.tensor) < 20

    (folder / "mtinv.par").write_text("edited")
    for step in (1, 2):
        centre.events |= listed("ev1", step, mag=4.6)
        assert "ev1: revised" in one.at(20 + 5 * step)
    assert read_solution(folder)["event"]["time"].endswith("09.000000Z")
    assert (folder / "earlier-1/mtinv.par").read_text() == "edited"
    kept = [any(path.glob("*.glib")) for path in sorted(folder.glob("solutions/[0-9]"))]
    assert kept == [False, True, True, True]
    assert "Map of the solutions" in (tmp_path / "catalog/index.html").read_text()

    run("mtinv par=mtinv.par fixz=14 sqlite", folder)
    centre.events |= listed("ev1", 100)
    assert "analyst" in one.at(40)
    (entry,) = entries()
    assert (entry.automatic, read_solution(folder)["depth_km"]) == (False, 14)
    for minutes, kind, status in ((45, "not existing", "withdrawn"), (50, "earthquake", "solved")):
        centre.events |= listed("ev1", 100, event_type=kind)
        one.at(minutes)
        assert [(e.status, e.number) for e in entries()] == [(status, entry.number)]


def test_withdrawals_duplicates_and_a_lowered_magnitude(watch, centre):
    one = watch()
    centre.events |= listed("twin", 1) | listed("ev2", 20) | listed("ev3", 30) | listed("ev4", 40)
    assert "twin: a duplicate of ev1" in one.at(1)
    del centre.events["ev1"], centre.events["ev2"]
    centre.events |= listed("ev3", 30, event_type="not existing") | listed("ev4", 40, mag=3.2)
    one.at(2)
    assert [(entry.event.id, entry.status, entry.event.magnitude) for entry in entries()] == [
        ("twin", "waiting", 4.4),
        ("ev2", "withdrawn", 4.4),
        ("ev3", "withdrawn", 4.4),
        ("ev4", "waiting", 3.2),
    ]
    centre.events |= listed("ev2", 20)
    assert "ev2: revised" in one.at(3)


def test_an_outage_longer_than_the_window_and_a_429_lose_nothing(watch, centre):
    one, centre.stream = watch("since=20m"), obspy.Stream()
    one.at(-5)
    centre.faults = [Fault("event", "drop")]
    assert "asking for events failed" in one.at(2)
    assert not one.at(30)
    centre.faults = [Fault("event", 429, 1, headers={"Retry-After": "1"})]
    centre.events |= listed("large", 1800, mag=6.0) | listed("middle", 900, mag=5.0)
    centre.most_events, centre.log = 1, []
    told = one.at(62)
    assert centre.asked("event")[1] - centre.asked("event")[0] >= 1
    started = [line.split(":")[0] for line in told.splitlines() if "looking for records" in line]
    assert started == ["large", "middle", "ev1"]
    assert "final" in one.at(11 * 24 * 60)


def test_a_full_disk_delays_a_solution_and_doubles_nothing(watch, quick, tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    one = watch()
    with monkeypatch.context() as patch:
        patch.setattr(watching, "record", full)
        patch.setattr(watching, "publish_index", full)
        assert "storing a result failed" in one.at(10)
    assert "works again" in one.at(12)
    assert [entry.status for entry in entries()] == ["solved"]
    assert len(published(tmp_path)) == 1


def test_a_program_that_hangs_is_ended_with_its_children(watch, quick, tmp_path, monkeypatch):
    def start_then_expire(*words, **options):
        process = start(*words, **options)
        wait_until(lambda: published(tmp_path))
        return process

    start = subprocess.Popen
    (tmp_path / "publish").write_text("#!/bin/sh\nsleep 300 & echo $! > published; wait\n")
    monkeypatch.setattr(announce, "_LONGEST_RUN_S", 0)
    monkeypatch.setattr(
        announce, "subprocess", Mock(subprocess, Popen=start_then_expire, DEVNULL=None)
    )
    assert "on_solution failed with status -9" in watch().at(10)
    wait_until(lambda: not is_running(int(*published(tmp_path))))


def test_a_kill_in_mid_run_then_once_and_sigterm(run, centre, tmp_path):
    program = "from mtinv.cli.routine.mtwatch import main; raise SystemExit(main())"
    line = [sys.executable, "-c", program, f"fdsn={centre.url}", "since=2020-03-04", *WORDS.split()]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL) as first:
        wait_until(lambda: list(tmp_path.glob("catalog/ev1/download/stations/*")))
        first.kill()
    assert [entry.status for entry in entries()] == ["waiting"]
    for _ in range(2):
        run(["mtwatch", *line[3:], "once"])
    with closing(sqlite3.connect("mtinv.sqlite")) as connection:
        assert connection.execute("SELECT count(*) FROM solutions").fetchall() == [(1,)]
    assert len(published(tmp_path)) == 1
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as last:
        assert "watching" in last.stdout.readline()
        last.send_signal(signal.SIGTERM)
        assert "stopped" in last.stdout.read()
    assert last.returncode == 0


def test_an_sds_archive(run, centre, tmp_path):
    centre.inventory.write("inventory.xml", "STATIONXML")
    (tmp_path / "sds").mkdir()
    line = f"mtwatch fdsn={centre.url} {WORDS} since=2020-03-04 path=sds respdir=inventory.xml once"
    assert "no records" in run(line, tmp_path).out
    for trace in centre.stream:
        folder = tmp_path / f"sds/2020/XX/{trace.stats.station}/{trace.stats.channel}.D"
        folder.mkdir(parents=True)
        trace.write(str(folder / f"{trace.id}.D.2020.064"), "MSEED")
    assert "4 stations" in run(line, tmp_path).out
    assert (len(published(tmp_path)), centre.asked("dataselect")) == (1, [])
    for path in tmp_path.glob("sds/2020/XX/S0[01]/*/*"):
        path.unlink()
    assert "grade C" in run(line.replace("mingrade=D", "mingrade=B"), tmp_path).out
    assert len(published(tmp_path)) == 1


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("region=1,2,3", 2),
        ("since=3", 2),
        ("on_solution=./absent", 1),
        ("fdsn=eida-routing", 1),
        ("index=publish", 1),
    ],
)
def test_a_mistake_is_told_at_once(run, centre, tmp_path, words, status):
    assert run(f"mtwatch fdsn={centre.url} once {words}", tmp_path, status).err.count("\n") == 1
    assert not centre.log
