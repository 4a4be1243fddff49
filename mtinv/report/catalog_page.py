"""A catalogue's index: one page that opens offline and links to each event's report."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from mtinv._version import __version__
from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import write_text
from mtinv.formats.base.text import printable
from mtinv.formats.solutions.database import Entry
from mtinv.formats.solutions.document import document_tensor, read_solution_json
from mtinv.report.canvas.beachball import beachball_svg
from mtinv.report.templating import templates
from mtinv.report.text.catalog import plane_text, short_time, solution_values


def _report_link(entry: Entry, home: Path, page: Path) -> str:
    """The way from the page to the report, if the event's folder holds one of this solution."""
    if entry.folder is None or entry.document is None:
        return ""
    report = home / entry.folder / "report.html"
    try:
        there = read_solution_json(report.with_name("solution.json")).get("tensor_dyne_cm")
    except MtinvError:
        return ""
    if there != entry.document["tensor_dyne_cm"] or not report.is_file():
        return ""
    way = os.path.relpath(report.resolve(), page.absolute().parent.resolve())
    return quote(Path(way).as_posix(), errors="surrogateescape")


def _row(entry: Entry, home: Path, page: Path) -> dict[str, Any]:
    values = solution_values(entry)
    row = {"entry": entry, "time": short_time(entry), "values": values}
    if entry.document is None:
        return row
    return row | {
        "ball": beachball_svg(document_tensor(entry.document).ned, 44),
        "planes": [plane_text(values, number) for number in (1, 2)],
        "warnings": [printable(warning) for warning in entry.document["warnings"]],
        "link": _report_link(entry, home, page),
    }


def write_index(page: Path, entries: Iterable[Entry], database: Path) -> None:
    """Write the page, with the newest event first."""
    home = database.resolve().parent
    rows = [_row(entry, home, page) for entry in entries][::-1]
    html = (
        templates()
        .get_template("catalog.html")
        .render(
            solved=[row for row in rows if row["values"]],
            others=[row for row in rows if not row["values"]],
            version=__version__,
        )
    )
    write_text(page, html)
