"""The review's catalogue page: its list, and the queue of events that need an analyst."""

from collections.abc import Mapping
from pathlib import Path

from mtinv.formats.solutions.entries import read_entries
from mtinv.report.catalog_page import index_html, index_row
from mtinv.report.page import report_templates


def catalog_page(root: str, name: str) -> str:
    """The page around the list, which fetches it and keeps it current."""
    return report_templates().get_template("review_catalog.html").render(root=root, name=name)


def catalog_list(database: Path, query: Mapping[str, str]) -> str:
    """The map and table of the events that pass the page's filters."""
    entries = read_entries(database, newest=300, newest_first=True)
    rows = [index_row(entry, f"event/{entry.event_number}/") for entry in entries]
    return index_html(rows, "catalog_list.html", newest=0)


def neighbours(
    database: Path, event: int, query: Mapping[str, str]
) -> tuple[int | None, int | None]:
    """The numbers of the events before and after this one in the queue."""
    return None, None
