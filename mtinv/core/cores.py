"""Work spread over the machine's cores: in threads, and in our own commands also in processes.

A call from another program never forks. That program may run native threads (OpenMP, Qt) which
Python cannot see, and a copy of it would hang on their locks.
"""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any, BinaryIO, Generic, NoReturn, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# More would wait for Python's lock, or take longer to start than they save.
_MOST_WORKERS = 4
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_LIMITING_BLAS = threading.Lock()
_processes = 1
_forking_allowed = False


def available_cores() -> int:
    """The cores that this process may use, which a batch system or `share_cores` may limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max((cores or 1) // _processes, 1)


def share_cores(processes: int) -> None:
    """Keep to this process's part of the cores, as one of so many workers."""
    global _processes
    _processes = processes


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep NumPy's matrix products to one thread, while other work fills the cores.

    Of blocks that overlap, only the first sets the limit, and it lifts it at its own end. A later
    one would take that limit for the caller's setting. Nor can the last to end lift it, since
    threadpoolctl heeds only the thread that set it.
    """
    is_serial = all(os.environ.get(name) == "1" for name in _BLAS_THREADS)  # as in our commands
    with ExitStack() as stack:
        if not is_serial and _LIMITING_BLAS.acquire(blocking=False):
            stack.callback(_LIMITING_BLAS.release)
            stack.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        yield


def across_threads(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """A function of each item. Threads gain where NumPy's large arrays do the work."""
    from concurrent.futures import ThreadPoolExecutor

    if available_cores() == 1:
        return list(map(function, items))
    with serial_blas(), ThreadPoolExecutor(min(available_cores(), _MOST_WORKERS)) as pool:
        return list(pool.map(function, items))


def allow_forking() -> None:
    """Let work go to copies of this process. Only a command that owns the process may call this."""
    global _forking_allowed
    _forking_allowed = True


def can_fork() -> bool:
    """A copy of a command is sound only on Linux, and if no other thread can hold a lock."""
    is_sound = _forking_allowed and sys.platform == "linux" and threading.active_count() == 1
    return is_sound and available_cores() > 1


def _pipe() -> tuple[BinaryIO, BinaryIO]:
    reading, writing = os.pipe()
    return os.fdopen(reading, "rb"), os.fdopen(writing, "wb")


class SideProcess(Generic[_Item, _Result]):
    """A copy of this process that does one piece of `work` on another core, in a `with` block.

    It first calls `prepare`. Unless `can_fork`, or if the copy fails for any reason, `result`
    does the work here. So an error is raised just as it would be without the copy.

    A process pool would not serve: it must import the package anew, or else start threads.
    """

    def __init__(
        self, work: Callable[[_Item], _Result], prepare: Callable[[], object] = lambda: None
    ) -> None:
        self._work, self._prepare, self._process_id = work, prepare, 0

    def __enter__(self) -> "SideProcess[_Item, _Result]":
        if can_fork():
            items, self._items = _pipe()
            self._results, results = _pipe()
            with suppress(OSError), items, results:
                self._process_id = os.fork()
                if not self._process_id:
                    self._serve(items, results)
            if not self._process_id:
                self._close()
        return self

    def _serve(self, items: BinaryIO, results: BinaryIO) -> NoReturn:
        try:
            self._close()  # so that the copy ends if the original is killed
            self._prepare()
            pickle.dump(self._work(pickle.load(items)), results)
            results.flush()
        finally:
            os._exit(0)  # without the exit handlers and the buffered output of the original

    def _close(self) -> None:
        with suppress(OSError), self._results:
            self._items.close()

    def start(self, item: _Item) -> None:
        self._item = item
        if self._process_id:
            with suppress(OSError):
                pickle.dump(item, self._items)
                self._items.flush()

    def result(self) -> _Result:
        if self._process_id:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                found: _Result = pickle.load(self._results)
                return found
        return self._work(self._item)

    def __exit__(self, *_: object) -> None:
        if self._process_id:
            with suppress(OSError):
                os.kill(self._process_id, signal.SIGKILL)
                os.waitpid(self._process_id, 0)
            self._close()


def across_processes(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """A function of each item, where Python itself does the work. Unless `can_fork`, it is serial.

    What the function changes in memory may be lost, and it may be called twice for an item.
    """
    if len(items) < 2 or not can_fork():
        with serial_blas():  # its threads only slow the small products of such work
            return list(map(function, items))
    # Each byte in the pipe stands for some of the items, and goes to the first process to ask.
    queue, entry = os.pipe()
    os.write(entry, bytes(range(min(len(items), 256))))
    os.close(entry)

    def take_turns(_: None) -> dict[int, _Result]:
        done = {}
        with suppress(Exception):  # it is raised below, where the items are taken in order
            while turn := os.read(queue, 1):
                for index in range(turn[0], len(items), 256):
                    done[index] = function(items[index])
        return done

    with ExitStack() as stack:
        stack.callback(os.close, queue)
        stack.enter_context(serial_blas())
        count = min(available_cores(), _MOST_WORKERS, len(items)) - 1
        others = [stack.enter_context(SideProcess(take_turns)) for _ in range(count)]
        for other in others:
            other.start(None)
        done = take_turns(None)
        for other in others:
            done |= other.result()
    return [done[index] if index in done else function(item) for index, item in enumerate(items)]


def across_cores(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """A function of each item, where processes gain the most and threads still gain.

    The function must suit both `across_processes` and `across_threads`.
    """
    return (across_processes if can_fork() else across_threads)(function, items)
