"""A list of events through a pool of workers and into the database."""

import math
import sys
from collections import Counter
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from mtinv.auto.options import Job
from mtinv.core.errors import MtinvError
from mtinv.core.limits import available_cores, time_warning
from mtinv.formats.events.reader import scan_events
from mtinv.formats.solutions.database import Entry
from mtinv.report.text.catalog import summary
from mtinv.routine.catalog.dask_pool import dask_results
from mtinv.routine.catalog.local_pool import Lost, local_results
from mtinv.routine.catalog.schedule import check_job, plan_catalog, record, sole_writer
from mtinv.routine.catalog.task import Outcome, Task, run_task

_EVENT_S = 10.0  # the usual cost of an event on one core


class Pool(NamedTuple):
    """A Dask scheduler's address; or else local processes, by default one a core and untimed."""

    scheduler: str | None
    workers: int | None
    timeout_s: float | None


def _results(
    tasks: list[Task], pool: Pool, warn: Callable[[str], None]
) -> Generator[tuple[Task, Outcome | Lost], None, None]:
    if tasks and pool.scheduler:
        return dask_results(run_task, tasks, pool.scheduler, warn)
    workers = pool.workers or available_cores()
    return local_results(run_task, tasks, workers, pool.timeout_s or math.inf)


def run_catalog(
    path: str,
    job: Job,
    out: Path,
    database: Path,
    pool: Pool,
    fdsn: str | None,
    redo: bool,
    tell: Callable[[str], None],
    warn: Callable[[str], None],
) -> Counter[str]:
    """Solve the unfinished events of a list, `tell` of each as it ends, and count them by state."""
    check_job(job)
    entries = scan_events(path)
    faults = [entry for entry in entries if isinstance(entry, MtinvError)]
    events = [entry for entry in entries if not isinstance(entry, MtinvError)]
    if not events:
        raise faults[0]
    with sole_writer(out):
        plan = plan_catalog(events, job, out, database, fdsn, redo)
        for warning in (*faults, *plan.warnings):
            warn(str(warning))
        counts = Counter({"finished earlier": plan.finished, "unreadable": len(faults)})
        total = str(len(plan.tasks))
        fresh = sum(task.earlier is None for task in plan.tasks)
        if not pool.scheduler and (
            told := time_warning(fresh * _EVENT_S / (pool.workers or available_cores()))
        ):
            print(told, file=sys.stderr)
        with closing(_results(plan.tasks, pool, warn)) as results:
            for number, (task, result) in enumerate(results, start=1):
                if (
                    isinstance(result, Outcome)
                    and result.content
                    and result.content == task.earlier
                ):
                    counts["finished earlier"] += 1
                    continue
                ended = record(database, task, result)
                entry = Entry(task.event, ended.status, ended.reason, None, ended.document, True)
                for warning in ended.warnings:
                    warn(f"{task.folder.name}: {warning}")
                tell(f"{number:{len(total)}}/{total}  {task.folder.name}  {summary(entry)}")
                counts[ended.status] += 1
    return counts
