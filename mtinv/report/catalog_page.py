"""A catalogue's index: pages that open offline and link to each event's report.

The page that is named has the newest events. The others, NAME-1 and so on, are filled from the
oldest on, so that a new event or a review changes few of them.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import resources
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from mtinv._version import __version__
from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import locked, read_bytes
from mtinv.formats.base.ledger import check_export, exporting, is_unchanged_output, remove_export
from mtinv.formats.solutions.document import read_solution_json
from mtinv.formats.solutions.entries import Entry, entries_of
from mtinv.formats.solutions.selection import EventState, event_states
from mtinv.report.catalog_rows import list_html

PAGE_ROWS = 500
_MEMO_VERSION = 1


class _Part(NamedTuple):
    """A page's events, oldest first: their dates, what changes if they do, and their entries."""

    dates: str
    state: str
    entries: Callable[[], Iterable[Entry]]


def _is_index(page: Path) -> bool:
    return b"<title>Moment tensor catalogue" in read_bytes(page, 2000)


def _further(page: Path, number: int) -> Path:
    return page.with_name(f"{page.stem}-{number}{page.suffix}")


def _address(target: Path, page: Path) -> str:
    way = os.path.relpath(target, page.parent)
    return quote(Path(way).as_posix(), errors="surrogateescape")


def _shows(folder: Path, entry: Entry) -> bool:
    """Whether the folder of an earlier release, which has no history, holds this solution."""
    try:
        there = read_solution_json(folder / "solution.json").get("tensor_dyne_cm")
    except MtinvError:
        return False
    return bool(entry.document and there == entry.document["tensor_dyne_cm"])


@dataclass(frozen=True)
class _Index:
    """An index's first page and its database, by real paths. A `limit` keeps it to the newest."""

    page: Path
    database: Path
    history: bool = False
    limit: int = 0

    def _report(self, entry: Entry) -> str:
        """The event's top for its own solution, and the numbered folder for any other."""
        home, folders = self.database.parent, []
        if entry.place:
            place = home / entry.place
            top = home / entry.folder if entry.folder else place.parents[1]
            has_report = (place / "report.html").is_file()
            folders = [top, place] if entry.is_own and has_report else [place]
        elif entry.folder and entry.document and _shows(home / entry.folder, entry):
            folders = [home / entry.folder]
        reports = (folder / "report.html" for folder in folders)
        return next((_address(one, self.page) for one in reports if one.is_file()), "")

    def _health_link(self) -> str:
        pages = (one.parent / "stations.html" for one in (self.page, self.database))
        return next((_address(one, self.page) for one in pages if one.is_file()), "")

    def write(self, parts: Sequence[_Part], rows: int, *, only_changed: bool = False) -> None:
        """Write the parts, the last as the first page, once it is known that all may be written."""
        paths = [*(_further(self.page, number) for number in range(1, len(parts))), self.page]
        for path in paths:
            check_export(path, _is_index)
        links = [_address(path, self.page) for path in paths]
        script = (resources.files("mtinv") / "app/static/catalog_map.js").read_text("utf-8")
        for number, (path, part) in enumerate(zip(paths, parts, strict=True)):
            is_first = path == self.page
            older = [(link, one.dates) for link, one in zip(links, parts[:number], strict=False)]
            around = {
                "first": "" if is_first else links[-1],
                "newer": "" if is_first else links[number + 1],
                "older": older[::-1] if is_first else older[-1:],
                "dates": part.dates if len(parts) > 1 else "",
                "health": self._health_link(),
                "newest": self.limit if rows >= self.limit else 0,
            }
            state = hashlib.sha256(repr((__version__, around, part.state)).encode()).hexdigest()
            if only_changed and path.is_file() and state.encode() in read_bytes(path, 2000):
                continue
            linked = [(entry, self._report(entry)) for entry in part.entries()][::-1]
            text = list_html(linked, "catalog.html", state=state, script=script, **around)
            with exporting(path, _is_index) as stream:
                stream.write(text.encode(errors="replace"))
        outdated = (_further(self.page, number) for number in count(len(parts)))
        for path in takewhile(is_unchanged_output, outdated):
            remove_export(path)

    def _part(self, states: Sequence[EventState]) -> _Part:
        numbers = [one.number for one in states]
        entries = partial(entries_of, self.database, numbers, history=self.history, detail="brief")
        dates = f"{states[0].time[:10]} to {states[-1].time[:10]}" if states else ""
        return _Part(dates, repr((self.history, states)), entries)

    def publish(self, *, only_changed: bool = False) -> None:
        states = event_states(self.database, self.limit or -1)
        rows = [max(one.solutions, 1) if self.history else 1 for one in states]
        parts = [self._part(states[part]) for part in _pages(rows)]
        self.write(parts, len(states), only_changed=only_changed)

    def remember(self) -> None:
        """Note this index for `renew_index`, if the database's folder can be written."""
        page = os.path.relpath(self.page, self.database.parent)
        memo = {"format_version": _MEMO_VERSION, "page": page}
        with suppress(OSError):  # in place, since the file is also the lock
            _memo(self.database).write_text(
                json.dumps(memo | {"history": self.history, "limit": self.limit}), "utf-8"
            )


def _pages(rows: Sequence[int]) -> list[slice]:
    """Events with so many rows each, by page: from the oldest on, and last a page of the newest."""
    newest, total = len(rows), 0
    while newest and (not total or total + rows[newest - 1] <= PAGE_ROWS):
        newest -= 1
        total += rows[newest]
    starts, total = [], PAGE_ROWS
    for index, own in enumerate(rows[:newest]):
        if (total := total + own) > PAGE_ROWS:
            starts.append(index)
            total = own
    edges = [*starts, newest, len(rows)]
    return list(map(slice, edges, edges[1:]))


def _memo(database: Path) -> Path:
    return database.with_name(f".{database.name}-index")


def _index(page: Path, database: Path, history: bool = False, limit: int = 0) -> _Index:
    return _Index(page.absolute().parent.resolve() / page.name, database.resolve(), history, limit)


def check_index(page: Path, database: Path | None = None, *, history: bool = False) -> None:
    """Refuse to keep an index in the place of another file: its first page, or a further one."""
    check_export(page, _is_index)
    if database and database.is_file() and any(page.parent.glob("*-[0-9]*")):
        rows = [max(one.solutions, 1) if history else 1 for one in event_states(database)]
        for number in range(1, len(_pages(rows))):
            check_export(_further(page, number), _is_index)


def publish_index(page: Path, database: Path, *, history: bool = False, limit: int = 0) -> None:
    """Write the index of all events, or of the newest `limit`; with `history`, of all solutions."""
    index = _index(page, database, history, limit)
    if not database.is_file():
        raise MtinvError("there is no such database", "Give db=FILE.", database)
    with locked(_memo(index.database)):
        index.publish()
        index.remember()


def renew_index(database: Path) -> Path | None:
    """Rewrite the pages that have changed, of the index that was last written for a database.

    Returns its first page; or None if there is no index, or it has been deleted.
    """
    if not (memo := _memo(database.resolve())).is_file():
        return None
    with locked(memo):
        try:
            noted = json.loads(read_bytes(memo))
            page = memo.parent / noted["page"]
            index = _index(page, database, bool(noted["history"]), int(noted["limit"]))
        except (ValueError, LookupError, TypeError):
            return None
        if noted.get("format_version") != _MEMO_VERSION or not page.is_file():
            return None
        index.publish(only_changed=True)
    return index.page
