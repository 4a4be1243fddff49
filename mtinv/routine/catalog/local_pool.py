"""Tasks in local processes, any of which may crash or hang.

The standard pools give up on every task when one process dies, and cannot say whose it was.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, Protocol, TypeVar

from mtinv.core.cores import share_cores

Task = TypeVar("Task")
Result = TypeVar("Result")

# A process may be killed for reasons that are not its task's, so a task gets a second one.
_ATTEMPTS = 2
_PATIENCE_S = 5.0


@dataclass(frozen=True)
class Lost:
    """Why a task has no result."""

    reason: str


def _end_with_parent() -> None:
    """An orphan would go on writing where the resumed run writes."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _serve(function: Callable[[Any], Any], pipe: Connection, count: int) -> None:
    share_cores(count)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    # A worker is no command and never forks (`can_fork`), so a kill leaves nothing running.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, BrokenPipeError):
        while True:
            pipe.send(function(pipe.recv()))


class _Worker(Generic[Task]):
    """A process, and the task that it is busy with."""

    def __init__(self, function: Callable[[Task], Any], count: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(function, far_end, count), daemon=True)
        self.process.start()
        far_end.close()

    def give(self, task: Task, attempt: int, timeout_s: float) -> None:
        self.task, self.attempt, self.deadline = task, attempt, time.monotonic() + timeout_s
        with suppress(OSError):  # a dead process is noticed when its answer is read
            self.pipe.send(task)

    def end(self, patience_s: float = 0.0) -> str:
        """Stop the process, and say how it ended. Given time, an idle one leaves by itself."""
        self.pipe.close()
        self.process.join(patience_s)
        self.process.kill()
        self.process.join()
        code = self.process.exitcode or 0
        return (signal.strsignal(-code) or f"signal {-code}") if code < 0 else f"status {code}"


class Workers(Protocol[Task, Result]):
    """Processes that take tasks while they have room."""

    @property
    def busy(self) -> int:
        """How many tasks have been started and have no result yet."""

    def has_room(self) -> bool: ...

    def start(self, task: Task) -> None: ...

    def finished(self, wait_s: float) -> list[tuple[Task, Result | Lost]]:
        """The tasks that have ended, after waiting at most this long for one."""

    def close(self) -> None: ...


def all_results(
    workers: Workers[Task, Result], tasks: Iterable[Task]
) -> Generator[tuple[Task, Result | Lost], None, None]:
    """Each task with its result, as they finish. The workers are then closed."""
    pending = deque(tasks)
    with closing(workers):
        while pending or workers.busy:
            while pending and workers.has_room():
                workers.start(pending.popleft())
            yield from workers.finished(_PATIENCE_S)


class LocalWorkers(Generic[Task, Result]):
    """Up to `count` processes for a `function`, which must be importable, and not raise."""

    def __init__(self, function: Callable[[Task], Result], count: int, timeout_s: float) -> None:
        self._function, self._count, self._timeout_s = function, count, timeout_s
        self._idle: list[_Worker[Task]] = []
        self._busy: list[_Worker[Task]] = []

    @property
    def busy(self) -> int:
        return len(self._busy)

    def has_room(self) -> bool:
        return self.busy < self._count

    def start(self, task: Task, attempt: int = 1) -> None:
        self._busy.append(self._idle.pop() if self._idle else _Worker(self._function, self._count))
        self._busy[-1].give(task, attempt, self._timeout_s)

    def finished(self, wait_s: float) -> list[tuple[Task, Result | Lost]]:
        wait_s = min([wait_s, *(worker.deadline - time.monotonic() for worker in self._busy)])
        ready = wait([worker.pipe for worker in self._busy], max(wait_s, 0))
        results: list[tuple[Task, Result | Lost]] = []
        for worker in list(self._busy):
            if worker.pipe not in ready and time.monotonic() < worker.deadline:
                continue
            self._busy.remove(worker)
            try:
                if worker.pipe in ready:
                    results.append((worker.task, worker.pipe.recv()))
                    self._idle.append(worker)
                else:
                    worker.end()
                    told = f"it was stopped after {self._timeout_s:g} s; raise timeout"
                    results.append((worker.task, Lost(told)))
            except (EOFError, OSError):
                told = f"its process died {_ATTEMPTS} times ({worker.end(_PATIENCE_S)})"
                if worker.attempt < _ATTEMPTS:
                    self.start(worker.task, worker.attempt + 1)
                else:
                    results.append((worker.task, Lost(told)))
        return results

    def close(self) -> None:
        for worker in self._busy:
            worker.end()
        for worker in self._idle:
            worker.end(_PATIENCE_S)
