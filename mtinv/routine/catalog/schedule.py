"""Which events of a list are still to run, and the record of those that have run."""

import hashlib
import json
import os
import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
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
from mtinv.formats.solutions.database import (
    DEFAULT_DATABASE,
    claim_folder,
    enrol,
    forget_inputs,
    record_run,
    transaction,
)
from mtinv.routine.catalog.local_pool import Lost
from mtinv.routine.catalog.task import Outcome, Task

_PATHS = ("path", "respdir", "stadb")
_PLAIN_NAME = re.compile(r"[A-Za-z0-9][\w.+-]{0,79}", re.ASCII)
_ID = "{id}"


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


def _claim(connection: sqlite3.Connection, number: int, event: Event, out: str) -> str:
    """The event's own folder under `out`, which differs from the others' even in lower case."""
    name = folder_name(event)
    folders = (Path(out, name + f"-{n}" * (n > 1)).as_posix() for n in count(1))
    return next(folder for folder in folders if claim_folder(connection, number, folder))


def plan_catalog(
    events: Iterable[Event], job: Job, out: Path, database: Path, fdsn: str | None, redo: bool
) -> Plan:
    """Enter the events in the database, and find those without a result for these inputs."""
    job, model = _with_model(job)
    rules = repr(read_rules(job.rules)) if job.rules else ""
    job = replace(job, rules=job.rules and str(Path(job.rules).absolute()))
    home = database.resolve().parent
    tasks, finished, warnings, seen = [], 0, [], set()
    with transaction(database) as connection:
        for event in events:
            row = enrol(connection, event)
            if row["number"] in seen:
                name = event.id or format_time(event.time)
                warnings.append(f"event {name} is listed again, and only its first entry is used")
                continue
            seen.add(row["number"])
            folder = _claim(connection, row["number"], event, os.path.relpath(out.resolve(), home))
            paths = {
                name: os.path.abspath(text.replace(_ID, folder_name(event)))  # noqa: PTH100
                for name in _PATHS
                if (text := getattr(job, name))
            }
            # Seen from the database, the paths outlast a move of the whole project.
            near = {
                name: os.path.relpath(Path(path).resolve(), home) for name, path in paths.items()
            }
            origin = (event.time, event.latitude, event.longitude, event.depth_km, event.magnitude)
            values = [origin, asdict(job) | near | {"velmod": model, "rules": rules}, folder, fdsn]
            inputs = hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()[:32]
            words, _, content = (row["inputs"] or "").partition(" ")
            same = words == inputs and row["status"] in ("solved", "no solution")
            same = same and job.invert and not redo
            if same and fdsn:  # local files are compared by a worker
                finished += 1
                continue
            if redo:
                forget_inputs(connection, row["number"])
            place = out.absolute() / Path(folder).name
            tasks.append(
                Task(event, replace(job, **paths), place, fdsn, inputs, content if same else None)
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
            raise MtinvError("another mtcatalog is writing here", remedy, out) from error
        yield


def record(database: Path, task: Task, result: Outcome | Lost) -> Outcome:
    """Store an event's result, and link its folder to the database for `mtinv sqlite`."""
    outcome = Outcome("failed", result.reason) if isinstance(result, Lost) else result
    # What could not be downloaded may be there next time, so such a result is not final.
    inputs = "" if outcome.incomplete else f"{task.inputs} {outcome.content}".strip()
    record_run(database, task.event, inputs, outcome.status, outcome.reason, outcome.document)
    with suppress(OSError):
        link = task.folder / DEFAULT_DATABASE
        if link.is_symlink():
            link.unlink()
        link.symlink_to(os.path.relpath(database.resolve(), task.folder.resolve()))
    return outcome
