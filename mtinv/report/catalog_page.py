"""A catalogue's index: one page that opens offline and links to each event's report."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from mtinv._version import __version__
from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import read_bytes, write_text
from mtinv.formats.base.text import printable
from mtinv.formats.solutions.document import document_tensor, read_solution_json
from mtinv.formats.solutions.entries import Entry
from mtinv.report.canvas.beachball import beachball_svg
from mtinv.report.figures.catalog_map import Mechanism, catalog_map
from mtinv.report.templating import templates
from mtinv.report.text.catalog import plane_text, short_time, solution_values


def _report_link(entry: Entry, home: Path, page: Path) -> str:
    """The way from the page to the report, if the event's folder holds one of this solution."""
    report = home / (entry.folder or "") / "report.html"
    if entry.folder is None or entry.document is None or not report.is_file():
        return ""
    try:
        there = read_solution_json(report.with_name("solution.json")).get("tensor_dyne_cm")
    except MtinvError:
        return ""
    if there != entry.document["tensor_dyne_cm"]:
        return ""
    way = os.path.relpath(report.resolve(), page.absolute().parent.resolve())
    return quote(Path(way).as_posix(), errors="surrogateescape")


def index_row(entry: Entry, link: str) -> dict[str, Any]:
    """What the table and the map show of an entry."""
    values = solution_values(entry)
    row = {
        "entry": replace(entry, document=None),
        "time": short_time(entry),
        "values": values,
        "link": link,
    }
    if entry.document is None:
        return row
    place = (entry.document["latitude"], entry.document["longitude"])
    return row | {
        "mechanism": Mechanism(*place, document_tensor(entry.document), values["grade"]),
        "ball": beachball_svg(document_tensor(entry.document).ned, 44),
        "planes": [plane_text(values, number) for number in (1, 2)],
        "warnings": [printable(warning) for warning in entry.document["warnings"]],
    }


def check_index(page: Path) -> None:
    """Refuse to keep an index in the place of another file."""
    if page.exists() and b"<title>Moment tensor catalogue" not in read_bytes(page, 2000):
        raise MtinvError("is not a catalogue's index", "Move it, or give another index=.", page)


@cache
def _template(name: str) -> Any:
    return templates().get_template(name)


def index_html(rows: Sequence[dict[str, Any]], template: str, **more: Any) -> str:
    """A page, or part of one, with the map and the tables of these rows."""
    solved = [row for row in rows if row["values"]]
    drawing = catalog_map([row["mechanism"] for row in solved]) if solved else None
    page: str = _template(template).render(
        solved=solved,
        others=[row for row in rows if not row["values"]],
        map=drawing and drawing.svg("Map of the solutions"),
        version=__version__,
        **more,
    )
    return page


def write_index(page: Path, entries: Iterable[Entry], database: Path, limit: int = 0) -> None:
    """Write the page, with the newest event first. It says so if the entries reach a `limit`."""
    home = database.resolve().parent
    rows = [index_row(entry, _report_link(entry, home, page)) for entry in entries][::-1]
    write_text(page, index_html(rows, "catalog.html", newest=limit * (len(rows) == limit)))
