"""The catalogue of solutions: an SQLite file, whose tables docs/catalogues.md describes.

Every change is one transaction, so writers may run side by side and may be killed at any time.
"""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Literal

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import wrap_longitude
from mtinv.core.parameters import Event
from mtinv.core.tensor import ELEMENTS
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import format_time, one_line, parse_time
from mtinv.formats.events.origin import REVISION_S
from mtinv.formats.solutions.shared_centroid import centroid_owner

DEFAULT_DATABASE = "mtinv.sqlite"
FORMAT_VERSION = 2

Status = Literal["waiting", "solved", "no solution", "failed", "withdrawn"]
Document = dict[str, Any]

_APPLICATION_ID = 0x4D54494E  # "MTIN"
_LOCK_WAIT_S = 60.0
# Without an id, an event is known by its origin, to the rounding of a parameter file.
_SAME_TIME_S, _SAME_PLACE_DEGREES = 0.05, 0.002
# Two agencies' origins of one earthquake, whose waves could not be told apart in any case.
_DUPLICATE_S, _DUPLICATE_DEGREES = 4.0, 0.4

_TABLES = (
    """CREATE TABLE events (
        number INTEGER PRIMARY KEY, id TEXT NOT NULL, time TEXT NOT NULL,
        latitude REAL NOT NULL, longitude REAL NOT NULL, depth_km REAL, magnitude REAL,
        comment TEXT NOT NULL, status TEXT NOT NULL, reason TEXT NOT NULL DEFAULT '',
        folder TEXT UNIQUE COLLATE NOCASE, inputs TEXT,
        solution INTEGER REFERENCES solutions (number))""",
    "CREATE INDEX events_by_time ON events (time)",
    """CREATE TABLE solutions (
        number INTEGER PRIMARY KEY, event INTEGER NOT NULL REFERENCES events (number),
        digest TEXT NOT NULL, added TEXT NOT NULL, automatic INTEGER NOT NULL,
        centroid_time TEXT, latitude REAL, longitude REAL, depth_km REAL, mw REAL,
        m0_dyne_cm REAL, mxx REAL, myy REAL, mzz REAL, mxy REAL, mxz REAL, myz REAL,
        percent_dc REAL, percent_clvd REAL, percent_iso REAL, variance_reduction REAL,
        grade TEXT, document TEXT NOT NULL, UNIQUE (event, digest))""",
)
# What version 2 adds, for mtwatch.
_WATCH_TABLES = (
    """CREATE TABLE watched (
        event INTEGER PRIMARY KEY REFERENCES events (number), origin TEXT NOT NULL,
        since TEXT NOT NULL, due TEXT, announced INTEGER)""",
    "CREATE INDEX watched_by_due ON watched (due)",
    "CREATE TABLE polls (query TEXT PRIMARY KEY, until TEXT NOT NULL)",
)
_ENTRIES = (
    "SELECT e.*, s.document, s.digest, s.automatic, s.number AS own, s.added FROM events e "
    "LEFT JOIN solutions s ON {} WHERE e.number = ? ORDER BY s.added"
)
_COPIED = (
    *("centroid_time", "latitude", "longitude", "depth_km", "mw", "m0_dyne_cm"),
    *("percent_dc", "percent_clvd", "percent_iso", "variance_reduction"),
)


class ForeignDatabaseError(MtinvError):
    """The file is another program's database."""


@dataclass(frozen=True)
class Entry:
    """An event of the catalogue, and one of its solutions if it has any.

    `folder` is where its automatic run was written, seen from the database's folder. `number` is
    the solution's, which was `added` at that time. `centroid_of` names another event if this one's
    own solution is of that one's waves; the document's first warning then says so.
    """

    event: Event
    status: Status
    reason: str
    folder: str | None
    document: Document | None
    automatic: bool
    number: int | None = None
    added: str = ""
    event_number: int | None = None
    centroid_of: str = ""


def database_path(given: str | None = None, default: PathLike = DEFAULT_DATABASE) -> Path:
    """The database that is given, or else that of $MT_DATABASE_FILE, or the default."""
    return Path(given or os.environ.get("MT_DATABASE_FILE") or default)


@contextmanager
def transaction(path: PathLike, *, write: bool = True) -> Iterator[sqlite3.Connection]:
    """The database, which a writer creates if need be. Changes count once the block ends well."""
    file = Path(path)
    if not file.exists() and (file.is_symlink() or not write):
        cause = "is a link to a database that has moved" if write else "there is no such database"
        raise MtinvError(cause, "Check the path." if write else "Give db=FILE.", path)
    address = f"{file.resolve().as_uri()}?mode={'rwc' if write else 'rw'}"
    if not write and not os.access(file.resolve().parent, os.W_OK):
        address += "&immutable=1" * (not Path(f"{file.resolve()}-wal").exists())
    try:
        with closing(
            sqlite3.connect(address, _LOCK_WAIT_S, isolation_level=None, uri=True)
        ) as connection:
            connection.row_factory = sqlite3.Row
            if write:
                _version(connection, path, create=True)  # another program's file stays untouched
                _use_write_ahead_log(connection)
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            version = _version(connection, path, create=write)
            if write and version < FORMAT_VERSION:
                _upgrade(connection, version)
            yield connection
            connection.execute("COMMIT")
    except (sqlite3.Error, UnicodeDecodeError) as error:
        remedy = "Check that it is mtcatalog's database, in a writable folder with free space."
        if "locked" in str(error):
            remedy = "End the other program's transaction on it, and try again."
        raise MtinvError(f"cannot be used ({error})", remedy, path) from error


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """Then no reader holds up a writer. If one is in the way, a later writer does this."""
    connection.execute("PRAGMA busy_timeout = 0")
    with suppress(sqlite3.OperationalError):
        connection.execute("PRAGMA journal_mode = WAL")
    connection.execute(f"PRAGMA busy_timeout = {1000 * _LOCK_WAIT_S:.0f}")


def _version(connection: sqlite3.Connection, path: PathLike, *, create: bool) -> int:
    """The format's version, or 0 for an empty file in which it may be created."""
    owner, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not (owner or tables) and create:
        return 0
    if owner != _APPLICATION_ID:
        raise ForeignDatabaseError("is not a database of mtcatalog", "Give another file.", path)
    if version > FORMAT_VERSION:
        cause = f"has format version {version}, newer than this release's {FORMAT_VERSION}"
        raise MtinvError(cause, "Upgrade mtinv.", path)
    return int(version)


def _upgrade(connection: sqlite3.Connection, version: int) -> None:
    """Add the tables of each later version. No row is changed."""
    for statements in (_TABLES, _WATCH_TABLES)[version:]:
        for statement in statements:
            connection.execute(statement)
    connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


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


def stored_event(values: Document | sqlite3.Row) -> Event:
    """From a row of `events`, or from a document's `event`, which has the same names."""
    place = (values["latitude"], values["longitude"], values["depth_km"], values["magnitude"])
    name = one_line(values["id"] or "")
    return Event(parse_time(values["time"]), *place, comment=values["comment"] or "", id=name)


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
        "UPDATE events SET status = 'withdrawn', reason = ?, solution = (SELECT s.number FROM "
        "solutions s WHERE s.number = solution AND NOT s.automatic) WHERE number = ?",
        (reason, number),
    )


def claim_folder(connection: sqlite3.Connection, number: int, folder: str) -> bool:
    """Give an event this folder, unless another event has it."""
    statement = "UPDATE OR IGNORE events SET folder = ? WHERE number = ?"
    return connection.execute(statement, (folder, number)).rowcount == 1


def forget_inputs(connection: sqlite3.Connection, number: int) -> None:
    """Mark an event as one to run again, even if this run is killed before its turn."""
    connection.execute("UPDATE events SET inputs = NULL WHERE number = ?", (number,))


def _digest(document: Document) -> str:
    """Equal for two runs that found the same source from the same stations."""
    scale = document["m0_dyne_cm"] or 1.0
    tensor = [round(document["tensor_dyne_cm"][name] / scale, 5) + 0.0 for name in ELEMENTS]
    stations = sorted(station["id"] for station in document["stations"] if station["used"])
    source = [document[key] for key in ("centroid_time", "latitude", "longitude", "depth_km")]
    values = [tensor, f"{scale:.5e}", stations, source, document["constraint"]]
    values += ["reviewed"] * ("review" in document["settings"])  # even if nothing was changed
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:32]


def _insert(connection: sqlite3.Connection, event: int, document: Document, automatic: bool) -> int:
    trials = [trial for trial in document["trials"] if trial["ts0_s"] == document["ts0_s"]]
    kept = document | {"trials": trials}
    key = {"event": event, "digest": _digest(document)}
    values = {
        **key,
        "added": format_time(datetime.now(UTC)),
        "automatic": automatic,
        **{name: document[name] for name in _COPIED},
        **{name.lower(): document["tensor_dyne_cm"][name] for name in ELEMENTS},
        "grade": document.get("grade"),
        "document": json.dumps(kept, separators=(",", ":")),
    }
    connection.execute(
        f"INSERT INTO solutions ({', '.join(values)}) VALUES (:{', :'.join(values)}) "
        "ON CONFLICT (event, digest) DO UPDATE SET added = :added, automatic = :automatic, "
        "grade = :grade, document = :document WHERE automatic OR NOT :automatic",
        values,
    )
    query = "SELECT number FROM solutions WHERE event = :event AND digest = :digest"
    return int(connection.execute(query, key).fetchone()[0])


def add_solution(path: PathLike, document: Document, worked_in: PathLike | None = None) -> None:
    """Add a solution, as `solution_document` gives it.

    It becomes the event's own, unless it is automatic and that is an analyst's. The folder that it
    was `worked_in`, by default that of `path`, helps to tell the event.
    """
    event = stored_event(document["event"])
    automatic = document["settings"].get("author") == "automatic"
    folder = os.path.relpath(
        Path(worked_in or Path(path).parent).resolve(), Path(path).resolve().parent
    )
    with transaction(path) as connection:
        number = enrol(connection, event, Path(folder).as_posix())["number"]
        connection.execute(
            "UPDATE events SET status = 'solved', reason = '', solution = ? WHERE number = ? AND "
            "NOT (? AND EXISTS "
            "(SELECT 1 FROM solutions s WHERE s.number = solution AND NOT s.automatic))",
            (_insert(connection, number, document, automatic), number, automatic),
        )


def record_run(
    path: PathLike,
    event: Event,
    inputs: str,
    status: Status,
    reason: str,
    document: Document | None,
    number: int | None = None,
) -> None:
    """Store how an automatic run ended. An analyst's solution stays, and a failure removes none.

    `number` is the event's, if it is known.
    """
    with transaction(path) as connection:
        row = connection.execute("SELECT * FROM events WHERE number = ?", (number,)).fetchone()
        row = row or enrol(connection, event)
        current = connection.execute(
            "SELECT automatic FROM solutions WHERE number = ?", (row["solution"],)
        ).fetchone()
        solution = _insert(connection, row["number"], document, True) if document else None
        if status in ("failed", "waiting") or (current and not current["automatic"]):
            solution = row["solution"]
        if status in ("no solution", "waiting") and solution is not None:
            status, reason = "solved", ""
        revise(connection, row["number"], replace(event, id=row["id"]))
        connection.execute(
            "UPDATE events SET inputs = ?, status = ?, reason = ?, solution = ? WHERE number = ?",
            (inputs, status, one_line(reason), solution, row["number"]),
        )


def set_inputs(path: PathLike, number: int, inputs: str) -> None:
    """Store what a run depended on that had no need to solve again."""
    with transaction(path) as connection:
        connection.execute("UPDATE events SET inputs = ? WHERE number = ?", (inputs, number))


def _entry(path: PathLike, row: sqlite3.Row) -> Entry:
    try:
        event = stored_event(row)
        document = None if row["document"] is None else json.loads(row["document"])
        if document is not None:
            if _digest(document) != row["digest"]:
                raise ValueError("its solution has been altered")
            document["event"]["id"] = event.id
    except (ValueError, LookupError, TypeError, MtinvError) as error:
        cause = f"event number {row['number']} is damaged ({error})"
        raise MtinvError(cause, "Restore a copy, or run the list with redo.", path) from error
    return Entry(
        event,
        row["status"],
        row["reason"],
        row["folder"],
        document,
        row["automatic"] == 1,
        row["own"],
        row["added"] or "",
        row["number"],
    )


def _entries(connection: sqlite3.Connection, path: PathLike, query: str, event: int) -> list[Entry]:
    """An event's entries. That of its own solution is marked if the centroid is another event's."""
    entries = []
    for row in connection.execute(query, (event,)).fetchall():
        entry = _entry(path, row)
        is_own = entry.number == row["solution"]
        if entry.document and is_own and (owner := centroid_owner(connection, event)):
            text = (
                f"This solution has the centroid and tensor of event {owner}, whose stated origin "
                "and magnitude suit it better. The waves are probably that event's."
            )
            entry.document["warnings"].insert(0, text)
            if "warning_codes" in entry.document:
                entry.document["warning_codes"].insert(0, {"code": "shared_centroid", "size": None})
            entry = replace(entry, centroid_of=owner)
        entries.append(entry)
    return entries


def read_entry(path: PathLike, event: int) -> Entry | None:
    """The event with this number, and its own solution."""
    with transaction(path, write=False) as connection:
        entries = _entries(connection, path, _ENTRIES.format("s.number = e.solution"), event)
    return entries[0] if entries else None


def read_entries(
    path: PathLike,
    *,
    history: bool = False,
    newest: int = -1,
    span: tuple[datetime | None, datetime | None] = (None, None),
    newest_first: bool = False,
) -> Iterator[Entry]:
    """The events in order of time, each with its own solution, or once for each that it has had.

    `newest` limits their number, and `span` their times. They are read one by one, so that a slow
    reader neither blocks writers nor fills the memory.
    """
    with transaction(path, write=False) as connection:
        latest = "SELECT number FROM events WHERE time BETWEEN ? AND ? ORDER BY time DESC, 1 DESC"
        ends = [format_time(span[0]) if span[0] else "0", format_time(span[1]) if span[1] else "A"]
        numbers = [row[0] for row in connection.execute(f"{latest} LIMIT ?", (*ends, newest))]
    query = _ENTRIES.format("s.event = e.number" if history else "s.number = e.solution")
    for number in numbers if newest_first else reversed(numbers):
        with transaction(path, write=False) as connection:
            entries = _entries(connection, path, query, number)
        yield from entries


def entries_version(path: PathLike) -> int:
    """Changes with any event or its own solution, and costs little to read."""
    query = "SELECT e.*, s.added FROM events e LEFT JOIN solutions s ON s.number = e.solution"
    with transaction(path, write=False) as connection:
        return hash(tuple(map(tuple, connection.execute(query))))


def remove_solutions(path: PathLike, number: int | None) -> int:
    """Delete one solution, or all, and say how many. An event falls back on one that is left."""
    with transaction(path, write=False):  # which refuses a database that is not there
        pass
    with transaction(path) as connection:
        statement = "DELETE FROM solutions WHERE ?1 IS NULL OR number = ?1"
        count = connection.execute(statement, (number,)).rowcount
        connection.execute(
            "UPDATE events SET solution = (SELECT s.number FROM solutions s WHERE s.event = "
            "events.number AND NOT (s.automatic AND status = 'withdrawn') "
            "ORDER BY s.automatic, s.added DESC) "
            "WHERE solution IS NOT NULL AND solution NOT IN (SELECT number FROM solutions)"
        )
        connection.execute(
            "UPDATE events SET status = 'no solution', reason = 'its solution was removed' "
            "WHERE status = 'solved' AND solution IS NULL"
        )
        # What is left has been announced before, and a number may be given out again.
        connection.execute(
            "UPDATE watched SET announced = (SELECT solution FROM events WHERE number = event) "
            "WHERE announced NOT IN (SELECT number FROM solutions)"
        )
    return count
