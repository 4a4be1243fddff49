"""The user's program, run once for each new automatic solution that is good enough."""

import os
import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from mtinv.formats.solutions.connection import transaction
from mtinv.formats.solutions.shared_centroid import centroid_owner
from mtinv.routine.fetch.login import without_logins
from mtinv.routine.watch import state

_LONGEST_RUN_S = 600.0


@dataclass
class Announcer:
    """Runs `program` on the folders of solutions of grade `least_grade` or better.

    `running` has each event's name, process and deadline by its number.
    """

    program: str | None
    least_grade: str
    running: dict[int, tuple[str, "subprocess.Popen[bytes]", float]] = field(default_factory=dict)
    _started: dict[int, int] = field(default_factory=dict)
    _held: dict[int, str] = field(default_factory=dict)

    def start_new(self, database: Path, log: Callable[[str], None]) -> None:
        """A solution counts as announced once its program has started, which outlives a kill.

        One whose centroid is another event's is held back for as long as that is so.
        """
        held = {}
        with transaction(database) as connection:
            for event in state.watched(connection, "s.automatic AND e.solution IS NOT w.announced"):
                solution = event.row["solution"]
                good = (event.row["grade"] or "Z") <= self.least_grade
                if good and (owner := centroid_owner(connection, event.number)):
                    held[event.number] = owner
                    if self._held.get(event.number) != owner:
                        log(f"{event.name}: not announced, as its centroid is that of {owner}")
                    continue
                # With a full disk the mark below fails, and this one keeps it from running twice.
                if self.program and good and self._started.get(event.number) != solution:
                    self._started[event.number] = solution
                    folder = (database.resolve().parent / event.row["folder"]).resolve()
                    self._start([self.program, str(folder)], event, log)
                state.mark_announced(connection, event)
        self._started.clear()
        self._held = held

    def _start(self, line: list[str], event: state.Watched, log: Callable[[str], None]) -> None:
        try:
            process = subprocess.Popen(
                line, stdin=subprocess.DEVNULL, env=without_logins(), start_new_session=True
            )
        except OSError as error:
            log(f"{event.name}: on_solution cannot be run ({error.strerror})")
        else:
            self.running[event.number] = (event.name, process, time.monotonic() + _LONGEST_RUN_S)

    def collect(self, log: Callable[[str], None]) -> None:
        """Tell of the programs that have ended, and end those that hang, with their children."""
        for number, (name, process, deadline) in list(self.running.items()):
            if time.monotonic() > deadline:
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
            if (status := process.poll()) is not None:
                del self.running[number]
                told = f"failed with status {status}" if status else "has run"
                log(f"{name}: on_solution {told}")
