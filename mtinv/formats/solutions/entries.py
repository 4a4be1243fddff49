"""Reading the catalogue: its events, each with its own solution or with all that it has had."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.core.tensor import ELEMENTS
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import one_line, parse_time
from mtinv.formats.solutions.brief import brief_columns, compact_json
from mtinv.formats.solutions.connection import has_briefs, read
from mtinv.formats.solutions.shared_centroid import centroid_owners

Status = Literal["waiting", "solved", "no solution", "failed", "withdrawn"]
Document = dict[str, Any]
# How much of each document is read: all, what a list needs, or that and its stations' health.
Detail = Literal["whole", "brief", "health"]

# Whether the event `e` has an automatic solution that is newer than its own, `s`, by an analyst.
HAS_NEWER = (
    "(NOT s.automatic AND EXISTS (SELECT 1 FROM solutions n "
    "WHERE n.event = e.number AND n.automatic = 1 AND n.added > s.added))"
)
# The events that one transaction reads: few enough to take little memory, and no time to speak of.
_BATCH = 100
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

    `place` is the solution's own folder, `author` who made it, and `remark` an analyst's comment.
    `has_newer` is set for an event's own solution, by an analyst, if an automatic one is newer.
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
    place: str | None = None
    author: str = ""
    remark: str = ""
    is_own: bool = True
    has_newer: bool = False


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
        "document": compact_json(document | {"trials": trials}),
        **brief_columns(document),
    }


def _document(row: sqlite3.Row, event: Event, owner: str) -> Document:
    document: Document = json.loads(row["document"])
    if source_digest(document) != row["digest"].partition(" ")[0]:
        raise ValueError("its solution has been altered")
    document["event"]["id"] = event.id
    if row["health"]:
        document |= json.loads(row["health"])
    if owner:
        text = (
            f"This solution has the centroid and tensor of event {owner}, whose stated origin "
            "and magnitude suit it better. The waves are probably that event's."
        )
        document["warnings"].insert(0, text)
        if "warning_codes" in document:
            document["warning_codes"].insert(0, {"code": "shared_centroid", "size": None})
    return document


def _entry(path: PathLike, row: sqlite3.Row, owners: dict[int, str]) -> Entry:
    """That of an event's own solution is marked if `owners` gives its centroid to another event."""
    is_own = row["own"] == row["solution"]
    owner = owners.get(row["number"], "") if is_own else ""
    try:
        event = stored_event(row)
        document = None if row["own"] is None else _document(row, event, owner)
        review = (document and document["settings"].get("review")) or {}
        remark = row["remark"] or review.get("comment", "")
    except (ValueError, LookupError, TypeError, AttributeError, MtinvError) as error:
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
        centroid_of=owner,
        place=row["place"],
        author=row["author"] or "",
        remark=remark,
        is_own=is_own,
        has_newer=is_own and bool(row["has_newer"]),
    )


def _rows(
    events: Sequence[int], history: bool, detail: Detail, connection: sqlite3.Connection
) -> tuple[list[sqlite3.Row], dict[int, str]]:
    """These events' rows, joined with their solutions'; and the owners of their centroids."""
    columns = "s.document, NULL AS health, NULL AS place, '' AS author, '' AS remark"
    table = "solutions s"
    if has_briefs(connection):
        document = "s.document" if detail == "whole" else "coalesce(s.brief, s.document)"
        health = "s.health" if detail == "health" else "NULL"
        columns = f"{document} AS document, {health} AS health, s.place, s.author, s.remark"
        table += " INDEXED BY solutions_briefly"
    which = (
        "IN (SELECT number FROM solutions WHERE event = e.number)" if history else "= e.solution"
    )
    query = (
        f"SELECT e.*, s.number AS own, s.digest, s.automatic, s.added, {HAS_NEWER} AS has_newer, "
        f"{columns} FROM events e LEFT JOIN {table} ON s.number {which} "
        f"WHERE e.number IN ({', '.join('?' for _ in events)})"
    )
    return connection.execute(query, events).fetchall(), centroid_owners(connection, events)


def entries_of(
    path: PathLike, events: Sequence[int], *, history: bool = False, detail: Detail = "whole"
) -> Iterator[Entry]:
    """The events with these numbers, in that order: each with its own solution, or with each.

    They are read a few at a time, so a slow reader neither blocks writers nor fills the memory.
    """
    for start in range(0, len(events), _BATCH):
        batch = events[start : start + _BATCH]
        rows, owners = read(path, partial(_rows, batch, history, detail))
        order = {number: index for index, number in enumerate(batch)}
        for row in sorted(rows, key=lambda row: (order.get(row["number"], 0), str(row["added"]))):
            yield _entry(path, row, owners)


def read_solution(path: PathLike, number: int | None) -> Entry | None:
    """The solution with this number, or without one the newest."""
    query = (
        "SELECT event, number FROM solutions WHERE ?1 IS NULL OR number = ?1 ORDER BY added DESC"
    )
    row = read(path, lambda connection: connection.execute(query, (number,)).fetchone())
    entries = entries_of(path, [row["event"]] if row else [], history=True)
    return next((one for one in entries if one.number == row["number"]), None)


def read_entries(
    path: PathLike,
    *,
    history: bool = False,
    newest: int = -1,
    detail: Detail = "whole",
) -> Iterator[Entry]:
    """The events in order of time, each with its own solution, or once for each that it has had.

    `newest` limits their number.
    """
    query = "SELECT number FROM events ORDER BY time DESC, 1 DESC LIMIT ?"
    numbers = read(path, lambda one: [row[0] for row in one.execute(query, (newest,))])
    yield from entries_of(path, numbers[::-1], history=history, detail=detail)
