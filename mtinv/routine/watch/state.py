"""What the watcher knows, all of it in the catalogue's database, so that a kill loses nothing."""

import json
import sqlite3
from datetime import datetime
from typing import NamedTuple

from mtinv.core.parameters import Event
from mtinv.formats.base.text import format_time, parse_time
from mtinv.formats.solutions.database import revise
from mtinv.formats.solutions.entries import stored_event

_ROWS = (
    "SELECT e.*, w.origin, w.since, w.due, w.announced, s.automatic, s.grade FROM watched w "
    "JOIN events e ON e.number = w.event LEFT JOIN solutions s ON s.number = e.solution"
)


class Watched(NamedTuple):
    """An event's row, and the service's latest `origin`, which has been awaited `since` then.

    It is tried again when it is `due`, which is None once it is final.
    """

    row: sqlite3.Row
    origin: Event
    since: datetime
    due: datetime | None

    @property
    def number(self) -> int:
        return int(self.row["number"])

    @property
    def name(self) -> str:
        return self.origin.id or format_time(self.origin.time)

    @property
    def is_reviewed(self) -> bool:
        """Whether its solution is an analyst's."""
        return bool(self.row["automatic"] == 0)

    @property
    def is_withdrawn(self) -> bool:
        return bool(self.row["status"] == "withdrawn")


def watched(connection: sqlite3.Connection, condition: str, *values: object) -> list[Watched]:
    """The events that meet a condition on `events e`, `watched w` and their `solutions s`."""
    return [
        Watched(
            row,
            stored_event(json.loads(row["origin"])),
            parse_time(row["since"]),
            parse_time(row["due"]) if row["due"] else None,
        )
        for row in connection.execute(f"{_ROWS} WHERE {condition}", values)
    ]


def watch(connection: sqlite3.Connection, number: int, origin: Event, due: datetime) -> None:
    """Await a new or revised origin. A solution that the event had before is not announced."""
    values = vars(origin) | {"time": format_time(origin.time)}
    connection.execute(
        "INSERT INTO watched SELECT number, :origin, :due, :due, solution FROM events "
        "WHERE number = :number "
        "ON CONFLICT (event) DO UPDATE SET origin = :origin, since = :due, due = :due",
        {"number": number, "origin": json.dumps(values), "due": format_time(due)},
    )
    revise(connection, number, origin)
    connection.execute(
        "UPDATE events SET status = CASE WHEN solution IS NULL THEN 'waiting' ELSE 'solved' END, "
        "reason = '', pending = folder "
        "WHERE number = ? AND status = 'withdrawn'",
        (number,),
    )


def set_due(connection: sqlite3.Connection, number: int, due: datetime | None) -> None:
    """Set the time of the next try, or make the event final."""
    time = due and format_time(due)
    connection.execute("UPDATE watched SET due = ? WHERE event = ?", (time, number))


def mark_announced(connection: sqlite3.Connection, event: Watched) -> None:
    values = (event.row["solution"], event.number)
    connection.execute("UPDATE watched SET announced = ? WHERE event = ?", values)


def last_poll(connection: sqlite3.Connection, query: str) -> datetime | None:
    """When this query last had a whole answer."""
    row = connection.execute("SELECT until FROM polls WHERE query = ?", (query,)).fetchone()
    return parse_time(row[0]) if row else None


def set_last_poll(connection: sqlite3.Connection, query: str, time: datetime) -> None:
    connection.execute("REPLACE INTO polls VALUES (?, ?)", (query, format_time(time)))
