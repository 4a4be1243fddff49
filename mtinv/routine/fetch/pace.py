"""One pause and one rate limit for each data centre, which threads and processes share."""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import locked, safe_name

# The strictest centre known, the IPGP, allows this many.
CONNECTIONS, REQUESTS_PER_S = 2, 5
MAX_WAIT_S = 120.0


class Pace:
    """The turns of one host. With a `folder`, all processes that use that folder share them.

    The folder holds only the time of the pause and of the last requests, and can be deleted.
    """

    def __init__(self, host: str, folder: Path | None) -> None:
        self._file = folder and folder / f"{safe_name(host)}.json"
        self._guard, self._connections = threading.Lock(), threading.Semaphore(CONNECTIONS)
        self._quiet_until, self._starts = 0.0, list[float]()

    @contextmanager
    def _shared(self) -> Iterator[None]:
        """Take in the other processes' times, and pass on ours. A full disk leaves us our own."""
        with self._guard, ExitStack() as stack:
            if self._file:
                with suppress(OSError, ValueError, TypeError):
                    self._file.parent.mkdir(exist_ok=True)
                    stack.enter_context(locked(self._file))
                    quiet_until, *self._starts = map(float, json.loads(self._file.read_text()))
                    self._quiet_until = max(self._quiet_until, quiet_until)
            yield
            if self._file:
                with suppress(OSError):
                    self._file.write_text(json.dumps([self._quiet_until, *self._starts]))

    def pause(self, seconds: float) -> None:
        """Let no request start for this long."""
        with self._shared():
            self._quiet_until = max(self._quiet_until, time.time() + seconds)

    def _wait_s(self) -> float:
        """How long until a request may start. If it may now, it is counted."""
        with self._shared():
            now = time.time()
            self._starts = [start for start in self._starts if 0 <= now - start < 1]
            busy_until = self._starts[0] + 1 if len(self._starts) >= REQUESTS_PER_S else now
            wait_s = max(self._quiet_until, busy_until) - now
            self._starts += [now] * (wait_s <= 0)
        return wait_s

    def _take_connection(self, stack: ExitStack) -> None:
        stack.enter_context(self._connections)
        while self._file:
            for slot in range(CONNECTIONS):
                with suppress(BlockingIOError):
                    return stack.enter_context(locked(Path(f"{self._file}.{slot}"), wait=False))
            time.sleep(0.02)
        return None

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait for a free connection and for the pause, unless that is too long."""
        with ExitStack() as stack:
            self._take_connection(stack)
            while (wait_s := self._wait_s()) > 0:
                if wait_s > MAX_WAIT_S:
                    raise MtinvError(f"the service asks for a pause of another {wait_s:.0f} s")
                time.sleep(wait_s)
            yield
