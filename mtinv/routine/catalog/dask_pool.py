"""Tasks on a Dask cluster that is already running."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Generic

from mtinv.core.cores import serial_blas, share_cores
from mtinv.core.errors import MtinvError
from mtinv.routine.catalog.local_pool import Lost, Result, Task

CONNECT_S = 10.0
# ObsPy's readers and Matplotlib are not safe in threads, so a worker's threads take turns.
_ONE_AT_A_TIME = threading.Lock()


def _alone(function: Callable[[Task], Result], task: Task) -> Result:
    share_cores(os.cpu_count() or 1)  # the machine's other cores belong to other workers
    with _ONE_AT_A_TIME, serial_blas():
        return function(task)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError as error:
        raise MtinvError("scheduler= needs Dask", "Run: pip install 'mtinv[dask]'") from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs what it also raises
    client: Any = distributed.Client
    try:
        return client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        cause = f"no Dask scheduler answers at {address} ({error})"
        raise MtinvError(cause, "Give its address, as in tcp://HOST:8786.") from error


class DaskWorkers(Generic[Task, Result]):
    """A cluster's workers, whose scheduler reruns the task of one that dies.

    Each has one task at a time, so that none waits at a worker and is blamed for its death. `tell`
    hears when there are no workers.
    """

    def __init__(
        self, function: Callable[[Task], Result], address: str, tell: Callable[[str], None]
    ) -> None:
        self._function, self._address, self._tell = function, address, tell
        self._client = _connect(address)
        self._running: dict[Any, Task] = {}
        self._workers = -1

    @contextmanager
    def _asking(self) -> Iterator[Any]:
        import distributed

        try:
            yield distributed
        except Exception as error:  # Dask passes on whatever a worker or a connection raised
            cause = f"{type(error).__name__}: {str(error)[:200]}"
            remedy = "Check that it is up and has this release of mtinv, then run again to resume."
            raise MtinvError(f"the cluster at {self._address} failed ({cause})", remedy) from error

    @property
    def busy(self) -> int:
        return len(self._running)

    def has_room(self) -> bool:
        with self._asking():
            self._workers, before = len(self._client.nthreads()), self._workers
        if before and not self._workers:
            self._tell(f"the scheduler at {self._address} has no workers; waiting for one")
        return self.busy < self._workers

    def start(self, task: Task) -> None:
        with self._asking():
            self._running[self._client.submit(_alone, self._function, task, pure=False)] = task

    def finished(self, wait_s: float) -> list[tuple[Task, Result | Lost]]:
        results: list[tuple[Task, Result | Lost]] = []
        if not self._running:
            time.sleep(wait_s)
            return results
        with self._asking() as dask:
            with suppress(TimeoutError), self._client.as_current():
                dask.wait(list(self._running), wait_s, "FIRST_COMPLETED")
            for future in [future for future in self._running if future.done()]:
                try:
                    result = future.result()
                except dask.KilledWorker:
                    result = Lost("each worker that took it died")
                results.append((self._running.pop(future), result))
        self.has_room()  # which tells of a cluster without workers
        return results

    def close(self) -> None:
        self._client.close()
