"""Which events of a list are still to run, and the record of those that have run."""

import hashlib
import json
import os
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path

from mtinv.auto.options import Job
from mtinv.auto.rules import read_rules
from mtinv.core.errors import MtinvError
from mtinv.core.model import EarthModel
from mtinv.core.parameters import Event
from mtinv.formats.base.files import locked, make_folder
from mtinv.formats.base.text import format_time
from mtinv.formats.greens.earth_models import BUNDLED, find_model
from mtinv.formats.solutions.connection import DEFAULT_DATABASE, transaction
from mtinv.formats.solutions.database import (
    claim_folder,
    enrol,
    event_number,
    forget_inputs,
    record_failure,
    record_run,
    set_inputs,
    withdraw,
)
from mtinv.jobs.history.change import Change, change_history, home_of
from mtinv.routine.catalog.local_pool import Lost
from mtinv.routine.catalog.task import Outcome, Task
from mtinv.routine.fetch.centres import Access

_PATHS = ("path", "respdir", "stadb")
_PLAIN_NAME = re.compile(r"[A-Za-z0-9][\w.+-]{0,79}", re.ASCII)
_ID = "{id}"
_EVENTS_PER_TRANSACTION = 200  # other writers get their turn in between


@dataclass(frozen=True)
class Plan:
    """The events that are still to run, and how many of the list an earlier run has finished."""

    tasks: list[Task]
    finished: int
    warnings: list[str]


def folder_name(event: Event) -> str:
    """A folder name: the id if it is a plain word, and otherwise the origin time."""
    plain = _PLAIN_NAME.fullmatch(event.id) and ".." not in event.id
    return event.id if plain else f"{event.time:%Y%m%dT%H%M%S}"


def _with_model(job: Job) -> tuple[Job, str]:
    """The job with a model that a worker finds from any folder, and that model's values."""
    if not isinstance(model := job.model, EarthModel):
        folder = model and str(Path(model).absolute())
        return replace(job, velmod=folder), folder or "by the epicentre"
    file = find_model(str(job.velmod), job.modeldb)
    name = job.velmod if file.parent == BUNDLED and not job.modeldb else str(file.absolute())
    return replace(job, velmod=name, modeldb=None), repr(model)


def check_job(job: Job) -> None:
    """Tell a mistake in the job once, and not as the failure of every event."""
    _with_model(job)
    read_rules(job.rules)
    if job.unit is not None:
        from mtinv.sacdata2inv import check_unit

        check_unit(job.unit)
    for name in _PATHS:
        text = getattr(job, name) or ""
        shared = Path(f"{text.partition(_ID)[0]}_").parent if _ID in text else Path(text)
        if not shared.exists():
            raise MtinvError("there is no such file or folder", f"Check {name}=.", shared)


def _claim(connection: sqlite3.Connection, row: sqlite3.Row, event: Event, out: str) -> str:
    """The event's own folder under `out`, which differs from the others' even in lower case."""
    if row["folder"] and Path(row["folder"]).parent == Path(out):
        return str(row["folder"])
    name = folder_name(event)
    folders = (Path(out, f"{name}-{n}" if n > 1 else name).as_posix() for n in count(1))
    return next(folder for folder in folders if claim_folder(connection, row["number"], folder))


class Catalog:
    """A job with its folder and database, which turns events into tasks."""

    def __init__(self, job: Job, out: Path, database: Path, fdsn: Access | None) -> None:
        job, self._model = _with_model(job)
        self.rules = read_rules(job.rules)
        self._job = replace(job, rules=job.rules and str(Path(job.rules).absolute()))
        self.out, self.database = out.absolute(), database
        self.pace_folder = self.out / ".mtinv-centres"
        self.fdsn = fdsn and replace(fdsn, pace_folder=self.pace_folder)
        self._home = database.resolve().parent
        self._out = os.path.relpath(out.resolve(), self._home)

    def task(
        self, connection: sqlite3.Connection, row: sqlite3.Row, event: Event, redo: bool = False
    ) -> Task | None:
        """The task of an enrolled event, or None if its download was whole and has been solved.

        Whether local files have changed is left to the worker.
        """
        home = home_of(self.database, row)
        is_trial = home is not None and Path(row["folder"]).parent != Path(self._out)
        job = self._job
        folder = folder_name(event) if is_trial else _claim(connection, row, event, self._out)
        paths = {
            name: os.path.abspath(text.replace(_ID, folder_name(event)))  # noqa: PTH100
            for name in _PATHS
            if (text := getattr(job, name))
        }
        # Seen from the database, the paths outlast a move of the whole project.
        near = {
            name: os.path.relpath(Path(path).resolve(), self._home) for name, path in paths.items()
        }
        origin = (event.time, event.latitude, event.longitude, event.depth_km, event.magnitude)
        choices = {"velmod": self._model, "rules": repr(self.rules) if job.rules else ""}
        given = asdict(job) | near | choices
        for name in ("depth_km", "polarities"):  # as before they existed, so no event runs again
            if given[name] is None:
                del given[name]
        values = [origin, given, folder, self.fdsn and self.fdsn.service]
        inputs = hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()[:32]
        words, content, state = [*(row["inputs"] or "").split(" "), "", ""][:3]
        finished = row["status"] in ("solved", "no solution") and job.invert and not redo
        earlier = content if finished and words == inputs else None
        if earlier and state == "whole" and not job.stadb:
            return None
        if redo and not is_trial:
            forget_inputs(connection, row["number"])
        place = self.out / Path(folder).name
        job = replace(job, **paths)
        return Task(event, job, place, self.fdsn, inputs, row["number"], is_trial, earlier, redo)

    def plan(self, events: Sequence[Event], redo: bool, withdrawn: Sequence[Event] = ()) -> Plan:
        """Enter a list's events in the database, and find those that may have to run."""
        tasks, finished, warnings, seen = [], 0, [], set()
        merge = _ID not in self._job.path  # with records of their own, two ids are two events
        for start in range(0, len(events), _EVENTS_PER_TRANSACTION):
            with transaction(self.database) as connection:
                for event in events[start : start + _EVENTS_PER_TRANSACTION]:
                    row = enrol(connection, event, merge=merge and bool(event.id))
                    if row["number"] in seen:
                        name = event.id or format_time(event.time)
                        name += f", the same as {row['id']}," * (row["id"] != event.id)
                        warnings.append(f"event {name} is listed again; its first entry is used")
                    elif task := self.task(connection, row, event, redo):
                        tasks.append(task)
                    else:
                        finished += 1
                    seen.add(row["number"])
        with transaction(self.database) as connection:
            for number in {event_number(connection, event) for event in withdrawn} - seen:
                if number is not None:
                    withdraw(connection, number, "its agency has deleted it, or merged it")
        if trials := sum(task.is_trial for task in tasks):
            warnings.append(
                f"{trials} of the events have their folder elsewhere, so their runs in {self.out} "
                "are trials, which the database does not take. Give another db= to list them"
            )
        return Plan(tasks, finished, warnings)


@contextmanager
def sole_writer(out: Path) -> Iterator[None]:
    """Make the folder, and keep other runs out of it."""
    with ExitStack() as stack:
        make_folder(out)
        try:
            stack.enter_context(locked(out, wait=False))
        except BlockingIOError as error:
            remedy = "Wait for it to end, or give another out=."
            raise MtinvError("another mtcatalog or mtwatch is writing here", remedy, out) from error
        yield


def record(database: Path, task: Task, result: Outcome | Lost) -> Outcome:
    """Store an event's result, in its history and the database."""
    outcome = Outcome("failed", result.reason) if isinstance(result, Lost) else result
    # What could not be downloaded may be there next time, so only a whole download is final.
    inputs = f"{task.inputs} {outcome.content}" + " whole" * bool(
        task.fdsn and not outcome.incomplete
    )
    run = partial(record_run, number=task.number, event=task.event, inputs=inputs)
    if task.is_trial:
        if outcome.draft:
            change_history(task.folder, Change(add=outcome.draft))
    elif outcome.repeats(task):
        set_inputs(database, task.number, inputs)
    elif outcome.draft:
        change = Change(
            add=outcome.draft,
            database=database,
            event=task.number,
            record=run,
            keep_whole=task.keep_runs,
        )
        notes = change_history(task.folder, change).notes
        outcome = replace(outcome, warnings=(*outcome.warnings, *notes))
        with suppress(OSError):  # for `mtcatalog list` and `mtinv sqlite` in the folder
            link = task.folder / DEFAULT_DATABASE
            if link.is_symlink():
                link.unlink()
            link.symlink_to(os.path.relpath(database.resolve(), task.folder.resolve()))
    else:
        with transaction(database) as connection:
            run(connection)
            record_failure(connection, task.number, outcome.reason, outcome.status)
    return outcome
