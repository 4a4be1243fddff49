"""The review's catalogue page: its list, and the queue of events that need an analyst.

The page's address holds its filters, order and page number, and every link carries them on.
"""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from urllib.parse import urlencode

from mtinv.core.errors import MtinvError
from mtinv.formats.base.text import parse_integer, parse_number, parse_time
from mtinv.formats.solutions.entries import entries_of
from mtinv.formats.solutions.selection import SORT_KEYS, Selection, select_events
from mtinv.report.catalog_rows import list_html
from mtinv.report.templating import templates

PAGE_EVENTS = 200
_WORDS = ("from", "to", "mag", "grade", "new", "queue", "sort", "page")


def _date(text: str | None) -> date | None:
    if not text:
        return None
    try:
        return date.fromisoformat(text)  # also the year 0002, on the way to typing 2020
    except ValueError:
        return parse_time(text).date()


def _selection(query: Mapping[str, str]) -> Selection:
    """`sort` is a column's name, with a minus before it for the largest first."""
    sort, grade = query.get("sort") or "-time", query.get("grade") or None
    if sort.removeprefix("-") not in SORT_KEYS:
        cause = f"the list cannot be sorted by {sort[:40]!r}"
        raise MtinvError(cause, f"Give one of {', '.join(SORT_KEYS)}.")
    if grade not in (None, *"ABCD"):
        raise MtinvError(f"{str(grade)[:40]!r} is not a grade", "Give A, B, C or D.")
    return Selection(
        _date(query.get("from")),
        _date(query.get("to")),
        parse_number(query["mag"]) if query.get("mag") else None,
        grade,
        unreviewed=bool(query.get("new")),
        sort=sort.removeprefix("-"),
        descending=sort.startswith("-"),
    )


def _suffix(query: Mapping[str, str], **changed: str) -> str:
    words = {word: changed.get(word, query.get(word)) for word in _WORDS}
    text = urlencode({word: value for word, value in words.items() if value})
    return f"?{text}" if text else ""


def catalog_page(root: str, name: str) -> str:
    """The page around the list, which fetches it and keeps it current."""
    return templates().get_template("review_catalog.html").render(root=root, name=name)


def catalog_list(database: Path, query: Mapping[str, str]) -> str:
    """The map and tables of one page of the events that pass the filters."""
    selection = _selection(query)
    passing = [one for one in select_events(database, selection) if one.passes]
    queue = [one.number for one in passing if one.queued]
    numbers = queue if query.get("queue") else [one.number for one in passing]
    pages = max(1, -(-len(numbers) // PAGE_EVENTS))
    page = min(max(parse_integer(query.get("page") or "1"), 1), pages)
    shown, suffix = numbers[(page - 1) * PAGE_EVENTS : page * PAGE_EVENTS], _suffix(query)
    entries = entries_of(database, shown, detail="brief")
    return list_html(
        [(entry, f"event/{entry.event_number}/{suffix}") for entry in entries],
        "review_list.html",
        total=len(numbers),
        queue=set(queue),
        start=f"event/{queue[0]}/{suffix}" if queue else "",
        sort=selection.sort,
        descending=selection.descending,
        page=page,
        pages=pages,
        previous=_suffix(query, page=str(page - 1)),
        following=_suffix(query, page=str(page + 1)),
    )


def neighbours(
    database: Path, event: int, query: Mapping[str, str]
) -> tuple[int | None, int | None]:
    """The numbers of the queue's events before and after this one, which need not be in it."""
    events = select_events(database, _selection(query))
    place = next((index for index, one in enumerate(events) if one.number == event), None)
    if place is None:
        return None, None
    before, after = (
        next((one.number for one in side if one.passes and one.queued), None)
        for side in (events[:place][::-1], events[place + 1 :])
    )
    return before, after
