"""Writing the catalogue: its events, and their solutions."""

import sqlite3
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from mtinv.core.geometry import wrap_longitude
from mtinv.core.parameters import Event
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import format_time, one_line, parse_time
from mtinv.formats.events.origin import REVISION_S
from mtinv.formats.solutions.connection import transaction
from mtinv.formats.solutions.entries import (
    Document,
    Status,
    solution_columns,
    source_digest,
)

# Without an id, an event is known by its origin, to the rounding of a parameter file.
_SAME_TIME_S, _SAME_PLACE_DEGREES = 0.05, 0.002
# Two agencies' origins of one earthquake, whose waves could not be told apart in any case.
_DUPLICATE_S, _DUPLICATE_DEGREES = 4.0, 0.4


def _is_within(row: sqlite3.Row, event: Event, seconds: float, degrees: float) -> bool:
    return bool(
        abs((parse_time(row["time"]) - event.time).total_seconds()) <= seconds
        and abs(row["latitude"] - event.latitude) <= degrees
        and abs(wrap_longitude(row["longitude"] - event.longitude)) <= degrees
    )


def event_number(
    connection: sqlite3.Connection, event: Event, folder: str = "", *, merge: bool = False
) -> int | None:
    """The event's number, if the catalogue knows it.

    An event is known by its id, or else by the `folder` that it was worked in, or its origin. With
    `merge`, nearly the same origin under another id is the same event too.
    """
    span = [format_time(event.time + timedelta(seconds=s)) for s in (-REVISION_S, REVISION_S)]
    near = connection.execute("SELECT * FROM events WHERE time BETWEEN ? AND ?", span).fetchall()
    unnamed = [row for row in near if not (event.id and row["id"])]
    found = [row for row in near if event.id and row["id"] == event.id]
    found += [row for row in unnamed if row["folder"] == folder]
    found += [row for row in unnamed if _is_within(row, event, _SAME_TIME_S, _SAME_PLACE_DEGREES)]
    if merge:
        found += [row for row in near if _is_within(row, event, _DUPLICATE_S, _DUPLICATE_DEGREES)]
    return int(found[0]["number"]) if found else None


def _origin_values(event: Event) -> tuple[Any, ...]:
    place = (event.latitude, event.longitude, event.depth_km)
    return (format_time(event.time), *place, event.magnitude, one_line(event.comment))


def enrol(
    connection: sqlite3.Connection, event: Event, folder: str = "", *, merge: bool = False
) -> sqlite3.Row:
    """The event's row, which is added if it has no `event_number`."""
    number = event_number(connection, event, folder, merge=merge)
    if number is None:
        number = connection.execute(
            "INSERT INTO events (time, latitude, longitude, depth_km, magnitude, comment, id, "
            "status) VALUES (?, ?, ?, ?, ?, ?, '', 'waiting')",
            _origin_values(event),
        ).lastrowid
    connection.execute("UPDATE events SET id = ? WHERE number = ? AND id = ''", (event.id, number))
    row: sqlite3.Row = connection.execute(
        "SELECT * FROM events WHERE number = ?", (number,)
    ).fetchone()
    return row


def revise(connection: sqlite3.Connection, number: int, event: Event) -> None:
    """Give an event a new origin and id."""
    connection.execute(
        "UPDATE events SET time = ?, latitude = ?, longitude = ?, depth_km = ?, magnitude = ?, "
        "comment = ?, id = ? WHERE number = ?",
        (*_origin_values(event), event.id, number),
    )


def withdraw(connection: sqlite3.Connection, number: int, reason: str) -> None:
    """Take an event out of the exports, unless an analyst has solved it. Its history stays."""
    connection.execute("UPDATE watched SET due = NULL WHERE event = ?", (number,))
    connection.execute(
        "UPDATE events SET status = 'withdrawn', pending = folder, reason = ?, solution = "
        "(SELECT s.number FROM solutions s WHERE s.number = solution AND NOT s.automatic) "
        "WHERE number = ?",
        (reason, number),
    )


def claim_folder(connection: sqlite3.Connection, number: int, folder: str) -> bool:
    """Give an event this folder, unless another event has it."""
    statement = "UPDATE OR IGNORE events SET folder = ? WHERE number = ?"
    return connection.execute(statement, (folder, number)).rowcount == 1


def forget_inputs(connection: sqlite3.Connection, number: int) -> None:
    """Mark an event as one to run again, even if this run is killed before its turn."""
    connection.execute("UPDATE events SET inputs = NULL WHERE number = ?", (number,))


class SolutionRow(NamedTuple):
    """What a row of `solutions` holds beside its document. `place` is its folder."""

    automatic: bool
    added: datetime
    place: str | None = None
    author: str = ""
    remark: str = ""


def insert_solution(
    connection: sqlite3.Connection, event: int, document: Document, row: SolutionRow
) -> int:
    """Add a row for a solution, as `solution_document` gives it, and return the row's number."""
    added = format_time(row.added)
    # The digest shows damage. With the time it is unique, though two solutions may be alike.
    key = {"event": event, "added": added, "digest": f"{source_digest(document)} {added}"}
    values = row._asdict() | key | solution_columns(document)
    statement = f"INSERT INTO solutions ({', '.join(values)}) VALUES (:{', :'.join(values)})"
    return connection.execute(statement, values).lastrowid or 0


def set_own_solution(
    connection: sqlite3.Connection, event: int, solution: int | None, status: Status, reason: str
) -> None:
    """Give an event its own solution. A withdrawn one stays so, and keeps only an analyst's."""
    connection.execute(
        "UPDATE events SET solution = (SELECT number FROM solutions s WHERE s.number = ? AND "
        "NOT (s.automatic AND status = 'withdrawn')) WHERE number = ?",
        (solution, event),
    )
    connection.execute(
        "UPDATE events SET status = ?, reason = ? WHERE number = ? AND status != 'withdrawn'",
        (status, one_line(reason), event),
    )
    # What is left has been announced before, and a number may be given out again.
    connection.execute(
        "UPDATE watched SET announced = (SELECT solution FROM events WHERE number = event) "
        "WHERE event = ? AND announced NOT IN (SELECT number FROM solutions)",
        (event,),
    )


def delete_solution(connection: sqlite3.Connection, number: int) -> None:
    """Delete a row whose folder is gone, if it is there. Its event falls back on another."""
    for (event,) in connection.execute("SELECT event FROM solutions WHERE number = ?", (number,)):
        connection.execute("DELETE FROM solutions WHERE number = ?", (number,))
        query = "SELECT number FROM solutions WHERE event = ? ORDER BY automatic, added DESC"
        if left := connection.execute(query, (event,)).fetchone():
            set_own_solution(connection, event, left[0], "solved", "")
        else:
            set_own_solution(connection, event, None, "no solution", "its solution was removed")


def record_run(connection: sqlite3.Connection, number: int, event: Event, inputs: str) -> None:
    """Store the origin of an automatic run and a digest of its `inputs`. The event stands again."""
    (name,) = connection.execute("SELECT id FROM events WHERE number = ?", (number,)).fetchone()
    revise(connection, number, replace(event, id=name))
    statement = "UPDATE events SET inputs = ?, status = 'waiting', reason = '' WHERE number = ?"
    connection.execute(statement, (inputs, number))


def record_failure(
    connection: sqlite3.Connection, number: int, reason: str, status: Status
) -> None:
    """Store why a run got no further than its records. The event keeps any solution that it has."""
    connection.execute(
        "UPDATE events SET status = ?, reason = ? WHERE number = ?",
        (status, one_line(reason), number),
    )
    connection.execute(
        "UPDATE events SET status = 'solved', reason = '' "
        "WHERE number = ? AND status = 'no solution' AND solution IS NOT NULL",
        (number,),
    )


def set_inputs(path: PathLike, number: int, inputs: str) -> None:
    """Store what a run depended on that had no need to solve again."""
    with transaction(path) as connection:
        connection.execute("UPDATE events SET inputs = ? WHERE number = ?", (inputs, number))
