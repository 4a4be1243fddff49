"""Synthetic catalogues, tasks for worker processes, and a Dask cluster on loopback."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from mtinv.core.cores import available_cores, can_fork
from mtinv.jobs.auto_folder import Drafted
from mtinv.jobs.history.drafts import new_draft
from mtinv.jobs.history.solutions import StoredSolution
from mtinv.report.publish import write_solution

MTCATALOG = [
    sys.executable,
    "-c",
    "from mtinv.cli.routine.mtcatalog import main; raise SystemExit(main())",
]


def write_events(folder, sources):
    """Write events.csv and each event's records. `sources` maps ids to `synthetic_event`'s words.

    Returns mtcatalog's words and the true events.
    """
    from auto_support import synthetic_event

    truths, rows = {}, ["id,time,latitude,longitude,depth,mag"]
    for seed, (name, words) in enumerate(sources.items()):
        made = synthetic_event(seed, **words)
        made.write(folder / "records" / name)
        truths[name] = one = made.truth
        values = (name, one.time, one.latitude, one.longitude, one.depth_km, one.magnitude)
        rows.append(",".join(map(str, values)))
    (folder / "events.csv").write_text("\n".join(rows) + "\n")
    return ["events=events.csv", "path=records/{id}", "velmod=wus"], truths


class OwnProcess:
    """Stands in for `LocalWorkers`, where a test is not about the processes."""

    def __init__(self, function, *_):
        self.function, self.tasks = function, []
        self.start, self.close = self.tasks.append, self.tasks.clear

    @property
    def busy(self):
        return len(self.tasks)

    def has_room(self):
        return not self.tasks

    def finished(self, wait_s):
        time.sleep(0 if self.tasks else wait_s)
        return [(task := self.tasks.pop(), self.function(task))] if self.tasks else []


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def is_running(process_id):
    import psutil

    try:
        return psutil.Process(process_id).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def act(path):
    """Do what the file's name says, and leave a mark in it for each attempt."""
    with path.open("a") as stream:
        stream.write("x")
    if path.name == "crash" or (path.name == "crash-once" and path.read_text() == "x"):
        os.kill(os.getpid(), signal.SIGKILL)
    if path.name == "hang":
        time.sleep(600)
    if path.name == "cores":
        return available_cores(), can_fork()
    return path.name.upper()


@contextmanager
def dask_cluster(folder, workers=2):
    """The scheduler's address and process, and the workers' processes. They stand in `folder`."""
    folder.mkdir()
    file = folder / "scheduler.json"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent)}
    processes = []

    def start(kind, *words):
        line = [sys.executable, "-m", "dask", kind, *words, "--host=127.0.0.1", "--no-dashboard"]
        line += ["--dashboard-address=127.0.0.1:0", f"--scheduler-file={file}"]
        with (folder / "log").open("a") as log:
            processes.append(subprocess.Popen(line, cwd=folder, env=environment, stderr=log))

    try:
        start("scheduler", "--port=0")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        for _ in range(workers):
            start("worker", "--no-nanny", "--nthreads=1", f"--local-directory={folder}")
        wait_until(lambda: (folder / "log").read_text().count("Registered to") >= workers)
        yield json.loads(file.read_text())["address"], processes[0], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def drafting(solution):
    """A stand-in for `draft_event`, which gives every event this made-up solution."""

    def draft_event(event, job, out, notes=()):
        own = replace(solution, event=event, settings={**solution.settings, "author": "automatic"})
        with new_draft(out) as draft:
            own = write_solution(own, draft)
        return Drafted(StoredSolution(path=draft, event=event), own)

    return draft_event
