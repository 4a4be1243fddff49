"""Tasks on a Dask cluster that is already running."""

import logging
import threading
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from itertools import islice
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.routine.catalog.local_pool import Lost, Result, Task

CONNECT_S = 10.0
# How often the size of the cluster is looked at while no task finishes.
_POLL_S = 5.0
# ObsPy's readers and Matplotlib are not safe in threads, so a worker's threads take turns.
_ONE_AT_A_TIME = threading.Lock()


def _alone(function: Callable[[Task], Result], task: Task) -> Result:
    with _ONE_AT_A_TIME:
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


def dask_results(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    address: str,
    tell: Callable[[str], None],
) -> Generator[tuple[Task, Result | Lost], None, None]:
    """Each task with its result, as they finish. The scheduler reruns those of a dead worker.

    Only a few more tasks are handed over than the cluster can work on, and `tell` hears when it
    has no workers.
    """
    with _connect(address) as client:
        import distributed

        dask: Any = distributed
        pending = iter(tasks)
        running: dict[Any, Task] = {}
        workers = -1
        try:
            while True:
                workers, before = len(client.nthreads()), workers
                room = max(2 * workers + 1 - len(running), 0)
                for task in islice(pending, room):
                    running[client.submit(_alone, function, task, pure=False)] = task
                if not running:
                    return
                if before and not workers:
                    tell(f"the scheduler at {address} has no workers; waiting for one")
                with suppress(TimeoutError), client.as_current():
                    dask.wait(list(running), _POLL_S, "FIRST_COMPLETED")
                for future in [future for future in running if future.done()]:
                    try:
                        result = future.result()
                    except dask.KilledWorker:
                        result = Lost("each worker that took it died")
                    yield running.pop(future), result
        except Exception as error:  # Dask passes on whatever a worker or a connection raised
            raise MtinvError(
                f"the cluster at {address} failed ({type(error).__name__}: {str(error)[:200]})",
                "Check that it is up and has this release of mtinv, then run again to resume.",
            ) from error
