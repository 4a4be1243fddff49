"""The watcher's round: poll, start what is due, store what has ended, and publish."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.formats.base.text import format_time
from mtinv.formats.solutions.connection import transaction
from mtinv.formats.solutions.database import revise
from mtinv.jobs.history.catalogue import finish_changes
from mtinv.jobs.history.drafts import discard
from mtinv.report.catalog_page import publish_index
from mtinv.routine.catalog.local_pool import Lost, Workers
from mtinv.routine.catalog.run import outcome_text
from mtinv.routine.catalog.schedule import Catalog, record
from mtinv.routine.catalog.task import Outcome, Task
from mtinv.routine.watch import state
from mtinv.routine.watch.announce import Announcer
from mtinv.routine.watch.feed import Feed

# Late records are asked for again after half the time that they have been awaited, but no sooner
# than the first of these. After the second they are given up; some archives run a week behind.
_SOONEST, _PATIENCE = timedelta(minutes=1), timedelta(days=10)
_KEPT_RUNS = 3
_INDEX_EVENTS = 500
_ROUND_S = 1.0


@dataclass
class Watcher:
    """Everything that lasts is in the database. `clock` gives the time, which tests control."""

    catalog: Catalog
    feed: Feed
    workers: Workers[Task, Outcome]
    announcer: Announcer
    index: Path
    interval: timedelta
    log: Callable[[str], None]
    clock: Callable[[], datetime] = lambda: datetime.now(UTC)
    failures: int = 0
    _running: set[int] = field(default_factory=set)
    _resting: dict[int, datetime] = field(default_factory=dict)
    _polled: datetime | None = None
    _is_published: bool = False
    _faults: dict[str, str] = field(default_factory=dict)

    @contextmanager
    def _surviving(self, step: str) -> Iterator[None]:
        """Log a step's failure, once while it stays the same, and go on. It is tried again."""
        try:
            yield
        except (MtinvError, OSError) as error:
            self.failures += 1
            if self._faults.get(step) != str(error):
                self.log(f"{step} failed: {error}")
            self._faults[step] = str(error)
        else:
            if self._faults.pop(step, None):
                self.log(f"{step} works again")

    def _poll(self) -> None:
        self._polled = self.clock()
        with self._surviving("asking for events"):
            if self.feed.poll(self.catalog, self._polled, self.log):
                self._is_published = False

    def _start(self, event: state.Watched) -> None:
        task = None
        with transaction(self.catalog.database) as connection:
            if not event.is_reviewed:
                revise(connection, event.number, event.origin)
                task = self.catalog.task(connection, event.row, event.origin)
            if task is None:
                state.set_due(connection, event.number, None)
        if task is None:
            self.log(f"{event.name}: final" + ", with an analyst's solution" * event.is_reviewed)
        else:
            self.log(f"{event.name}: looking for records")
            self.workers.start(replace(task, keep_runs=_KEPT_RUNS))
            self._running.add(event.number)

    def _start_due(self, condition: str) -> bool:
        """Start what is due, the largest first, and say whether any has to wait for a worker."""
        now, due = self.clock(), []
        self._resting = {number: until for number, until in self._resting.items() if until > now}
        with self._surviving("starting events"):
            with transaction(self.catalog.database, write=False) as connection:
                due = state.watched(connection, condition, format_time(now))
            taken = {*self._running, *self._resting, *self.announcer.running}
            due = [event for event in due if event.number not in taken]
            due.sort(key=lambda event: event.origin.magnitude or 0)
            while due and self.workers.has_room():
                self._start(due.pop())
            return bool(due)
        return False

    def _store(self, task: Task, result: Outcome | Lost) -> None:
        database, now = self.catalog.database, self.clock()
        with transaction(database, write=False) as connection:
            (event,) = state.watched(connection, "e.number = ?", task.number)
        if event.is_withdrawn:
            if isinstance(result, Outcome) and result.draft:
                discard(result.draft.path)
            return
        ended = record(database, task, result)
        unchanged = ended.repeats(task)
        self._is_published &= unchanged
        self.failures += ended.status == "failed" and not unchanged
        for warning in () if unchanged else ended.warnings:
            self.log(f"{event.name}: {warning}")
        told = "nothing new has arrived" if unchanged else outcome_text(task, ended)
        whole = task.fdsn and not ended.incomplete and (unchanged or ended.status != "failed")
        waited = now - event.since
        due = None if whole or waited > _PATIENCE else now + max(waited / 2, _SOONEST)
        if event.origin != task.event:  # revised meanwhile
            due = event.due
        with transaction(database) as connection:
            revise(connection, task.number, event.origin)
            state.set_due(connection, task.number, due)
        self.log(f"{event.name}: {told}; {f'again at {format_time(due)[:19]}' if due else 'final'}")

    def _finish(self, wait_s: float) -> set[int]:
        """Store the runs that end in this time, and publish. Returns their events' numbers."""
        ended = set()
        for task, result in self.workers.finished(wait_s):
            ended.add(task.number)
            self._running.discard(task.number)
            self._resting[task.number] = self.clock() + _SOONEST  # in case it cannot be stored
            with self._surviving("storing a result"):
                self._store(task, result)
                del self._resting[task.number]
        with self._surviving("bringing the folders up to date"):
            finish_changes(self.catalog.database)
        if not self._is_published:
            with self._surviving("announcing"):
                self.announcer.start_new(self.catalog.database, self.log)
            with self._surviving("writing the index"):
                publish_index(self.index, self.catalog.database, limit=_INDEX_EVENTS)
                self._is_published = "announcing" not in self._faults
        self.announcer.collect(self.log)
        return ended

    def round(self, wait_s: float = _ROUND_S) -> bool:
        """One round of a lasting watch. Says whether work is under way."""
        if self._polled is None or not timedelta(0) <= self.clock() - self._polled < self.interval:
            self._poll()
        waiting = self._start_due("w.due <= ?")
        ended = self._finish(wait_s)
        return bool(waiting or ended or self.workers.busy or self.announcer.running)

    def one_pass(self) -> None:
        """Poll, and try once each event that is not final and whose waves have passed."""
        self._poll()
        while True:
            waiting = self._start_due("w.due IS NOT NULL AND w.since <= ?")
            busy = waiting or self.workers.busy or self.announcer.running
            for number in self._finish(0.1 * bool(busy)):
                self._resting[number] = datetime.max.replace(tzinfo=UTC)
            if not (busy or self.announcer.running):
                return
