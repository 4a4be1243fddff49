"""Choosing and ordering a catalogue's events, without reading their documents."""

import json
import sqlite3
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from mtinv.formats.base.files import PathLike
from mtinv.formats.solutions.brief import doubt_count, station_count
from mtinv.formats.solutions.connection import has_briefs, read
from mtinv.formats.solutions.entries import HAS_NEWER
from mtinv.formats.solutions.shared_centroid import centroid_owners

SORT_KEYS = {
    "time": "e.time",
    "mw": "s.mw",
    "depth": "s.depth_km",
    "dc": "s.percent_dc",
    "iso": "s.percent_iso",
    "vr": "s.variance_reduction",
    "stations": "{stations}",
    "grade": "s.grade",
}
# docs/catalogues.md gives this rule in words.
_NEEDS_ANALYST = (
    f"coalesce(e.status != 'withdrawn' AND ({HAS_NEWER} OR coalesce(s.automatic, 1) AND ("
    "e.status = 'failed' OR s.automatic AND (coalesce(s.grade, 'D') > 'B' OR {doubts} > 0))), 0)"
)


@dataclass(frozen=True)
class Selection:
    """Filters, each idle at its default, and an order by one of `SORT_KEYS`.

    `magnitude` is the least Mw as a list shows it, or without a solution the least stated one.
    """

    first: date | None = None
    last: date | None = None
    magnitude: float | None = None
    grade: str | None = None
    unreviewed: bool = False
    sort: str = "time"
    descending: bool = True


class Selected(NamedTuple):
    """An event, whether it passes the filters, and whether it needs an analyst."""

    number: int
    passes: bool
    queued: bool


def _conditions(selection: Selection) -> tuple[str, list[object]]:
    given = {
        "substr(e.time, 1, 10) >= ?": selection.first and selection.first.isoformat(),
        "substr(e.time, 1, 10) <= ?": selection.last and selection.last.isoformat(),
        "coalesce(round(s.mw, 2), e.magnitude, 0) >= ?": selection.magnitude,
        "coalesce(s.grade, 'Z') <= ?": selection.grade,
        "coalesce(s.automatic, 1) = ?": 1 if selection.unreviewed else None,
    }
    used = {condition: value for condition, value in given.items() if value is not None}
    return " AND ".join(used) or "1", list(used.values())


def _with_columns(query: str, connection: sqlite3.Connection) -> str:
    """Earlier versions lack some columns, which then come from the documents."""
    if has_briefs(connection):
        table = "solutions s INDEXED BY solutions_values"
        return query.format(solutions=table, stations="s.stations", doubts="s.doubts")
    connection.create_function("stations", 1, lambda text: text and station_count(json.loads(text)))
    connection.create_function("doubts", 1, lambda text: text and doubt_count(json.loads(text)))
    return query.format(
        solutions="solutions s", stations="stations(s.document)", doubts="doubts(s.document)"
    )


def select_events(path: PathLike, selection: Selection) -> list[Selected]:
    """Every event in the order asked for. Those that lack the value come last."""
    conditions, values = _conditions(selection)
    key, way = SORT_KEYS[selection.sort], "DESC" if selection.descending else "ASC"
    query = (
        f"SELECT e.number, {conditions}, {_NEEDS_ANALYST} "
        "FROM events e LEFT JOIN {solutions} ON s.number = e.solution "
        f"ORDER BY {key} IS NULL, {key} {way}, e.time DESC, e.number DESC"
    )

    def select(connection: sqlite3.Connection) -> list[Selected]:
        return list(
            map(Selected._make, connection.execute(_with_columns(query, connection), values))
        )

    return read(path, select)


class EventState(NamedTuple):
    """An event, its number of solutions, and values that change whenever its entries do."""

    number: int
    time: str
    solutions: int
    values: tuple[object, ...]


def event_states(path: PathLike, newest: int = -1) -> list[EventState]:
    """Those of all events, or of the `newest`, in order of time."""
    query = (
        "SELECT number, time, (SELECT count(*) FROM solutions WHERE event = e.number), "
        "(SELECT max(added) FROM solutions WHERE event = e.number), id, latitude, longitude, "
        "comment, status, reason, folder, solution FROM events e "
        "ORDER BY time DESC, number DESC LIMIT ?"
    )

    def states(connection: sqlite3.Connection) -> list[EventState]:
        rows = connection.execute(query, (newest,)).fetchall()[::-1]
        owners = centroid_owners(connection, [row[0] for row in rows])
        return [EventState(row[0], row[1], row[2], (*row[3:], owners.get(row[0]))) for row in rows]

    return read(path, states)
