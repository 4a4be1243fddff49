"""mtcatalog from end to end, on synthetic events."""

import csv
import fcntl
import json
import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import obspy
import pytest
from auto_support import degrees_from, read_solution
from catalog_support import MTCATALOG, dask_cluster, drafting, is_running, wait_until, write_events
from database_support import add_solution
from fdsn_support import Fault, holdings, serving
from report_support import made_up_solution

from mtinv.auto.options import Job
from mtinv.core.parameters import Event
from mtinv.formats.base.files import FOLDER_LOCK, locked
from mtinv.formats.solutions.document import solution_document
from mtinv.formats.solutions.entries import read_entries
from mtinv.jobs import auto_folder
from mtinv.routine.catalog.digest import content_digest
from mtinv.routine.catalog.schedule import Catalog, record
from mtinv.routine.catalog.task import Outcome, run_task

NAMES = ["a", "b"]
EVENT = Event(datetime(2020, 3, 4, 5, 6, 7, tzinfo=UTC), 40, 20, 10, 4.5, id="a")


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    return folder, *write_events(folder, {name: {"count": 3} for name in NAMES})


@pytest.fixture
def words(archive, tmp_path):
    """The words of a run in `tmp_path`, with paths relative to it."""
    folder, words, _ = archive
    (tmp_path / "records").symlink_to(folder / "records")
    (tmp_path / "events.csv").write_text((folder / "events.csv").read_text())
    return [*words, "noreport"]


def query(folder, statement):
    with closing(sqlite3.connect(folder / "mtinv.sqlite")) as connection:
        return connection.execute(statement).fetchall()


def assert_each_solved_once(folder, truths):
    assert query(folder, "SELECT id, status FROM events") == [(name, "solved") for name in NAMES]
    assert query(folder, "SELECT count(*) FROM solutions") == [(len(NAMES),)]
    for entry in read_entries(folder / "mtinv.sqlite"):
        assert degrees_from(entry.document, truths[entry.event.id].tensor) < 20
        assert read_solution(folder / entry.folder)["mw"] == entry.document["mw"]


def test_a_run_with_bad_events_and_an_analysts_revision(run, words, archive, tmp_path):
    header, a, b, *_ = (tmp_path / "events.csv").read_text().splitlines()
    rows = [
        header,
        a.replace("a", "absent", 1),
        "bad,soon,1,2,3,4",
        a,
        a,
        b.replace("2020", "2021"),
    ]
    (tmp_path / "events.csv").write_text("\n".join(rows))
    line = ["mtcatalog", *words, "report", "workers=1", "csv=all.csv", "index=catalog/index.html"]
    outcome = run(line, tmp_path, 1)
    assert "1 failed, 1 no solution, 1 solved, 1 unreadable" in outcome.out
    assert "line 3" in outcome.err
    assert "listed again" in outcome.err
    assert 'href="a/report.html"' in (tmp_path / "catalog/index.html").read_text()
    (row,) = csv.DictReader((tmp_path / "all.csv").read_text().splitlines())
    assert (row["id"], row["mode"]) == ("a", "automatic")
    assert float(row["mw"]) == pytest.approx(archive[2]["a"].magnitude, abs=0.15)

    run("mtinv par=mtinv.par fixz=14 sqlite", tmp_path / "catalog/a")
    listed = run("mtcatalog list index=index.html", tmp_path).out.splitlines()
    assert [("14.0 km" in text, "manual" in text) for text in listed] == [
        (False, False),
        (True, True),
        (False, False),
    ]
    assert len(run("mtcatalog list history", tmp_path).out.splitlines()) == 4


def test_a_withdrawn_event_leaves_the_exports_unless_an_analyst_solved_it(
    run, words, tmp_path, monkeypatch
):
    def after(*rows):
        lines = (f"{name},2020-03-04T05:06:07,40,20,{kind}" for name, kind in rows)
        (tmp_path / "events.csv").write_text("\n".join(["id,time,lat,lon,type", *lines]))
        run(["mtcatalog", *words, "csv=all.csv"], tmp_path)
        exported = csv.DictReader((tmp_path / "all.csv").read_text().splitlines())
        return query(tmp_path, "SELECT status FROM events"), [row["mode"] for row in exported]

    solution = made_up_solution()
    monkeypatch.setattr(auto_folder, "draft_event", drafting(solution))
    assert after(("a", "earthquake"), ("b", "duplicate")) == ([("solved",)], ["automatic"])
    assert after(("a", "not existing")) == ([("withdrawn",)], [])
    assert after(("a", "earthquake")) == ([("solved",)], ["automatic"])
    document = solution_document(replace(solution, event=EVENT))
    add_solution(tmp_path / "mtinv.sqlite", document, automatic=False)
    assert after(("a", "deleted")) == ([("withdrawn",)], ["manual"])


def test_a_killed_run_resumes(run, words, archive, tmp_path):
    psutil = pytest.importorskip("psutil")
    line = [*MTCATALOG, *words, "workers=1"]
    (tmp_path / "catalog/b").mkdir(parents=True)
    with (
        locked(tmp_path / "catalog/b" / FOLDER_LOCK),  # so that b cannot end
        subprocess.Popen(line, cwd=tmp_path, stdout=subprocess.PIPE) as first,
    ):
        first.stdout.readline()
        workers = psutil.Process(first.pid).children()
        first.kill()
        wait_until(lambda: not any(is_running(worker.pid) for worker in workers))
    done = query(tmp_path, "SELECT added FROM solutions")
    assert "1 finished earlier, 1 solved" in run(["mtcatalog", *words], tmp_path).out
    assert query(tmp_path, "SELECT added FROM solutions")[:1] == done
    assert_each_solved_once(tmp_path, archive[2])
    assert run(["mtcatalog", *words], tmp_path).out == "mtinv.sqlite: 2 finished earlier\n"


def test_a_dask_worker_is_killed_while_it_works(words, archive, tmp_path):
    distributed = pytest.importorskip("distributed")
    with dask_cluster(tmp_path / "cluster") as (address, _, workers):
        with distributed.Client(address) as client:
            pids = client.run(os.getpid)
            victim = next(name for name, pid in pids.items() if pid == workers[0].pid)
            with subprocess.Popen(
                [*MTCATALOG, *words, f"scheduler={address}"], cwd=tmp_path
            ) as run:
                wait_until(lambda: client.call_stack().get(victim))
                workers[0].kill()
            assert len(client.nthreads()) == 1
        assert run.returncode == 0
    assert_each_solved_once(tmp_path, archive[2])


def test_byron_from_a_data_centre(run, shared, tmp_path):
    byron = shared / "events/byron-2019"
    with serving(*holdings(byron, "11076275")) as centre:
        centre.faults = [Fault("dataselect", 400, station="CMB")]
        line = f"mtcatalog fdsn={centre.url} velmod=gil7 noreport events={byron}/quakes.xml"
        assert "BK.CMB" in run(line, tmp_path).err
    (partial,) = (entry.document for entry in read_entries(tmp_path / "mtinv.sqlite"))
    assert partial["mw"] == pytest.approx(4.34, abs=0.1)
    assert len(partial["stations"]) == 11
    assert "BK.CMB" in partial["warnings"][-1]


def planned(folder, events=(EVENT,), redo=False, **job):
    job = Job(**{"path": str(folder), "velmod": "wus"} | job)
    tasks = Catalog(job, folder / "out", folder / "db", None).plan(events, redo).tasks
    return [task for task in tasks if task.earlier is None]


def test_ids_never_share_a_folder_or_leave_it(tmp_path):
    names = ["a", "A", "a-2", "..", "../up", "/tmp/x", "a/b", "-rf", "x" * 300, "<b>", "=1+1", "é"]
    events = [replace(EVENT, id=name) for name in names]
    tasks = planned(tmp_path, events, path=f"{tmp_path}/{{id}}")
    assert {task.folder.resolve().parent for task in tasks} == {tmp_path / "out"}
    assert {os.path.split(task.job.path)[0] for task in tasks} == {str(tmp_path)}
    assert len({task.folder.name.lower() for task in tasks}) == len(names)
    again = planned(tmp_path, events[::-1], path=f"{tmp_path}/{{id}}")
    assert again == tasks[::-1]


def test_one_origin_under_three_ids_is_one_event(tmp_path):
    events = [EVENT, replace(EVENT, id="nc1"), replace(EVENT, id="us2", latitude=40.05)]
    assert [task.event.id for task in planned(tmp_path, events)] == ["a"]


def test_what_makes_a_finished_event_run_again(tmp_path):
    folder = tmp_path / "project"
    folder.mkdir()
    (task,) = planned(folder)
    record(folder / "db", task, Outcome("failed"))
    assert planned(folder)
    record(folder / "db", task, Outcome("no solution", content="read"))
    folder = folder.rename(tmp_path / "moved")
    (folder / "rules.toml").write_text("min_snr = 5")
    assert not planned(folder)
    assert planned(folder, [replace(EVENT, latitude=40.1)])
    for change in ({"velmod": "cus"}, {"constraint": "full"}, {"rules": f"{folder}/rules.toml"}):
        assert planned(folder, **change)
    (task,) = planned(folder, [other := replace(EVENT, id="b", latitude=10)], invert=False)
    record(folder / "db", task, Outcome("no solution"))
    assert planned(folder, [other], invert=False)
    assert not planned(folder)
    assert planned(folder, redo=True)
    assert planned(folder), "a redo that was killed goes on"


def test_a_result_is_reused_only_for_the_same_content(archive, tmp_path):
    folder = shutil.copytree(archive[0] / "records/a", tmp_path / "a")
    digests = []

    def is_new():
        digests.append(content_digest(EVENT, Job(path=str(folder))))
        return digests[-1] not in digests[:-1]

    assert is_new()
    folder = folder.rename(tmp_path / "moved")
    (folder / "notes.txt").write_text("no record")
    later = obspy.read(next(folder.glob("*.sac")))
    later[0].stats.starttime += 86400
    later.write(str(folder / "another event"), "MSEED")
    assert not is_new()
    response = next(folder.glob("SACPZ*"))
    response.write_text(response.read_text().replace("CONSTANT 1", "CONSTANT 2"))
    assert is_new()
    samples = next(folder.glob("*.sac"))
    samples.write_bytes(samples.read_bytes()[:-4] + bytes(4))
    assert is_new()


def test_an_unforeseen_error_is_the_events_outcome(tmp_path, monkeypatch):
    (tmp_path / "out").mkdir()
    monkeypatch.setattr(auto_folder, "draft_event", lambda *_: json.loads("{"))
    outcome = run_task(*planned(tmp_path))
    assert outcome.status == "failed"
    assert "JSONDecodeError" in outcome.reason


@pytest.mark.parametrize(
    ("more", "status"),
    [
        ("path=absent/{id}", 1),
        ("velmod=absent", 1),
        ("rules=events.csv", 1),
        ("unit=furlong", 1),
        ("csv=absent/all.csv", 1),
        ("csv=events.csv", 2),
        ("fdsn=http://127.0.0.1", 2),
        ("workers=0", 2),
    ],
)
def test_a_mistake_is_told_before_anything_is_made(run, words, tmp_path, more, status):
    assert run(["mtcatalog", *words, more], tmp_path, status).err.count("\n") == 1
    assert {path.name for path in tmp_path.iterdir()} == {"events.csv", "records"}


def test_two_runs_do_not_share_a_folder(run, words, tmp_path):
    folder = os.open(tmp_path, os.O_RDONLY)
    fcntl.flock(folder, fcntl.LOCK_EX)
    assert "another mtcatalog" in run(["mtcatalog", *words, "out=."], tmp_path, 1).err
    os.close(folder)
