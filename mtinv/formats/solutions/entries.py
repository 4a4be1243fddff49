"""Reading the catalogue: its events, each with its own solution or with all that it has had."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal

from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.core.tensor import ELEMENTS
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import format_time, one_line, parse_time
from mtinv.formats.solutions.connection import transaction
from mtinv.formats.solutions.shared_centroid import centroid_owner

Status = Literal["waiting", "solved", "no solution", "failed", "withdrawn"]
Document = dict[str, Any]

_ENTRIES = (
    "SELECT e.*, s.document, s.digest, s.automatic, s.number AS own, s.added FROM events e "
    "LEFT JOIN solutions s ON {} WHERE e.number = ? ORDER BY s.added"
)
_COPIED = (
    *("centroid_time", "latitude", "longitude", "depth_km", "mw", "m0_dyne_cm"),
    *("percent_dc", "percent_clvd", "percent_iso", "variance_reduction"),
)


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


def stored_event(values: Document | sqlite3.Row) -> Event:
    """From a row of `events`, or from a document's `event`, which has the same names."""
    place = (values["latitude"], values["longitude"], values["depth_km"], values["magnitude"])
    name = one_line(values["id"] or "")
    return Event(parse_time(values["time"]), *place, comment=values["comment"] or "", id=name)


def source_digest(document: Document) -> str:
    """Equal for two runs that found the same source from the same stations."""
    scale = document["m0_dyne_cm"] or 1.0
    tensor = [round(document["tensor_dyne_cm"][name] / scale, 5) + 0.0 for name in ELEMENTS]
    stations = sorted(station["id"] for station in document["stations"] if station["used"])
    source = [document[key] for key in ("centroid_time", "latitude", "longitude", "depth_km")]
    values = [tensor, f"{scale:.5e}", stations, source, document["constraint"]]
    values += ["reviewed"] * ("review" in document["settings"])  # even if nothing was changed
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:32]


def solution_columns(document: Document) -> dict[str, Any]:
    """The values of a row of `solutions` that follow from its document."""
    trials = [trial for trial in document["trials"] if trial["ts0_s"] == document["ts0_s"]]
    return {
        **{name: document[name] for name in _COPIED},
        **{name.lower(): document["tensor_dyne_cm"][name] for name in ELEMENTS},
        "grade": document.get("grade"),
        "document": json.dumps(document | {"trials": trials}, separators=(",", ":")),
    }


def _entry(path: PathLike, row: sqlite3.Row) -> Entry:
    try:
        event = stored_event(row)
        document = None if row["document"] is None else json.loads(row["document"])
        if document is not None:
            if source_digest(document) != row["digest"].partition(" ")[0]:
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
