"""The events that a review serves: where each lies, what became of it, and its open sessions."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mtinv.app.session import Readers, Session
from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.formats.base.text import read_text
from mtinv.formats.solutions.connection import transaction
from mtinv.formats.solutions.entries import stored_event
from mtinv.jobs.history.change import version
from mtinv.jobs.history.solutions import NO_SOLUTION, History, read_history
from mtinv.jobs.history.top import WITHDRAWN

# Each holds its libraries and kernels in memory.
_OPEN_SESSIONS = 4


@dataclass(frozen=True)
class ReviewedEvent:
    """An event as it stands. It has no `history` if it has no folder.

    `standing` says why it has no solution, or is withdrawn; it is empty for any other event.
    """

    origin: Event | None
    history: History | None
    standing: str = ""

    def required_history(self) -> History:
        if self.history is None:
            raise MtinvError("the catalogue has no folder for this event")
        return self.history


def _standing(status: str, reason: str) -> str:
    opening = {
        "waiting": "This event is waiting to be solved",
        "no solution": "This event has no solution",
        "failed": "The last run for this event failed",
        "withdrawn": "This event is withdrawn",
    }.get(status)
    reason = reason.strip().removeprefix("no solution: ").rstrip(".")
    if opening is None:
        return ""
    return f"{opening}: {reason}." if reason else f"{opening}."


def event_in_folder(folder: Path) -> ReviewedEvent:
    """The event that was last worked on in a folder."""
    history, standing = read_history(folder), ""
    own = history.own
    if (folder / WITHDRAWN).is_file():
        standing = read_text(folder / WITHDRAWN).strip()
    elif own and own.status != "solved":
        note = own.path / NO_SOLUTION
        reason = own.reason or (read_text(note).partition("\n")[0] if note.is_file() else "")
        standing = _standing(own.status, reason)
    return ReviewedEvent(own.event if own else None, history, standing)


def event_in_catalogue(database: Path, number: int) -> ReviewedEvent:
    """The event with this number. Its folder is its row's, or else that of its own solution."""
    with transaction(database, write=False) as connection:
        query = "SELECT * FROM events WHERE number = ?"
        row = connection.execute(query, (min(number, 2**62),)).fetchone()
        if row is None:
            raise MtinvError(f"the catalogue has no event number {number}")
        query = "SELECT * FROM solutions WHERE number = ?"
        own = dict(connection.execute(query, (row["solution"],)).fetchone() or {})
    home, origin = database.resolve().parent, stored_event(row)
    folders = [home / row["folder"]] if row["folder"] else []
    if place := own.get("place"):
        folders.append((home / place).parents[1])
    folder = next((one for one in folders if one.is_dir()), None)
    history = read_history(folder, origin) if folder else None
    return ReviewedEvent(origin, history, _standing(row["status"], row["reason"]))


class Sessions:
    """The latest sessions. Requests for one event take turns, and hold up no other event."""

    def __init__(self, readers: Readers) -> None:
        self._readers, self._guard = readers, threading.Lock()
        self._turns: dict[Path, threading.Lock] = {}
        self._open: dict[object, Session] = {}

    @contextmanager
    def using(self, history: History, number: int | None) -> Iterator[Session]:
        """The session that starts from this solution, by default from the event's own."""
        folder = history.folder
        with self._guard:
            turn = self._turns.setdefault(folder.resolve(), threading.Lock())
        with turn:
            history = read_history(folder, history.own.event if history.own else None)
            opened = history.numbered(number) if number else history.own
            edited = [path.stat().st_mtime_ns for path in folder.glob("*.par")]  # by hand
            key = (folder, version(history), opened and (opened.number, opened.time), *edited)
            with self._guard:
                session = self._open.pop(key, None)
            session = session or Session(folder, self._readers, opened.number if opened else None)
            with self._guard:
                self._open[key] = session
                for old in list(self._open)[:-_OPEN_SESSIONS]:
                    del self._open[old]
            yield session
