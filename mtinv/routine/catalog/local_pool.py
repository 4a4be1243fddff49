"""Tasks in local processes, any of which may crash or hang.

The standard pools give up on every task when one process dies, and cannot say whose it was.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, TypeVar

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


def _serve(function: Callable[[Any], Any], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, BrokenPipeError):
        while True:
            pipe.send(function(pipe.recv()))


class _Worker(Generic[Task]):
    """A process, and the task that it is busy with."""

    def __init__(self, function: Callable[[Task], Any]) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(function, far_end), daemon=True)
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


def local_results(
    function: Callable[[Task], Result], tasks: Iterable[Task], workers: int, timeout_s: float
) -> Generator[tuple[Task, Result | Lost], None, None]:
    """Each task with its result, as they finish. `function` must be importable, and not raise."""
    pending = iter(tasks)
    idle: list[_Worker[Task]] = []
    busy: list[_Worker[Task]] = []

    def start(task: Task, attempt: int) -> None:
        busy.append(idle.pop() if idle else _Worker(function))
        busy[-1].give(task, attempt, timeout_s)

    try:
        while True:
            while len(busy) < workers and (task := next(pending, None)) is not None:
                start(task, 1)
            if not busy:
                return
            first = min(busy, key=lambda worker: worker.deadline)
            ready = wait([w.pipe for w in busy], min(first.deadline - time.monotonic(), 3600))
            worker = next((worker for worker in busy if worker.pipe in ready), first)
            if not ready and time.monotonic() < worker.deadline:
                continue
            result: Result | Lost = Lost(f"it was stopped after {timeout_s:g} s; raise timeout")
            try:
                if ready:
                    result = worker.pipe.recv()
                    idle.append(worker)
                else:
                    worker.end()
            except (EOFError, OSError):
                result = Lost(f"its process died {_ATTEMPTS} times ({worker.end(_PATIENCE_S)})")
                if worker.attempt < _ATTEMPTS:
                    busy.remove(worker)
                    start(worker.task, worker.attempt + 1)
                    continue
            busy.remove(worker)
            yield worker.task, result
    finally:
        for worker in busy:
            worker.end()
        for worker in idle:
            worker.end(_PATIENCE_S)
