"""A list of events through a pool of workers and into the database."""

import math
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

from mtinv.core.cores import available_cores
from mtinv.core.errors import MtinvError
from mtinv.core.limits import time_warning
from mtinv.formats.events.origin import WithdrawnError
from mtinv.formats.events.reader import scan_events
from mtinv.formats.solutions.entries import Entry
from mtinv.report.text.catalog import summary
from mtinv.routine.catalog.dask_pool import DaskWorkers
from mtinv.routine.catalog.local_pool import LocalWorkers, Workers, all_results
from mtinv.routine.catalog.schedule import Catalog, record, sole_writer
from mtinv.routine.catalog.task import Outcome, Task, run_task

_EVENT_S = 10.0  # the usual cost of an event on one core


class Pool(NamedTuple):
    """A Dask scheduler's address; or else local processes, by default one a core and untimed."""

    scheduler: str | None
    workers: int | None
    timeout_s: float | None

    def open(self, warn: Callable[[str], None]) -> Workers[Task, Outcome]:
        """The workers, which `warn` of a cluster that has none."""
        if self.scheduler:
            return DaskWorkers(run_task, self.scheduler, warn)
        return LocalWorkers(run_task, self.workers or available_cores(), self.timeout_s or math.inf)


def outcome_text(task: Task, ended: Outcome) -> str:
    """How an event's run ended, on one line."""
    return summary(Entry(task.event, ended.status, ended.reason, None, ended.document, True))


def run_catalog(
    path: str,
    catalog: Catalog,
    pool: Pool,
    redo: bool,
    tell: Callable[[str], None],
    warn: Callable[[str], None],
) -> Counter[str]:
    """Solve the unfinished events of a list, `tell` of each as it ends, and count them by state."""
    entries = scan_events(path)
    faults = [entry for entry in entries if isinstance(entry, MtinvError)]
    events = [entry for entry in entries if not isinstance(entry, MtinvError)]
    withdrawn = [fault.event for fault in faults if isinstance(fault, WithdrawnError)]
    if not (events or withdrawn):
        raise faults[0]
    counts = Counter(withdrawn=len(withdrawn), unreadable=len(faults) - len(withdrawn))
    with sole_writer(catalog.out):
        plan = catalog.plan(events, redo, withdrawn)
        for warning in (*faults, *plan.warnings):
            warn(str(warning))
        counts["finished earlier"] += plan.finished
        if not plan.tasks:
            return counts
        fresh_s = _EVENT_S * sum(task.earlier is None for task in plan.tasks)
        if not pool.scheduler and (
            told := time_warning(fresh_s / (pool.workers or available_cores()))
        ):
            print(told, file=sys.stderr)
        total = str(len(plan.tasks))
        with closing(all_results(pool.open(warn), plan.tasks)) as results:
            for number, (task, result) in enumerate(results, start=1):
                ended = record(catalog.database, task, result)
                counts["finished earlier" if ended.repeats(task) else ended.status] += 1
                if not ended.repeats(task):
                    for warning in ended.warnings:
                        warn(f"{task.folder.name}: {warning}")
                    place = f"{number:{len(total)}}/{total}"
                    tell(f"{place}  {task.folder.name}  {outcome_text(task, ended)}")
    return counts
