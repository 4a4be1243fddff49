"""The map and tables of some of a catalogue's events, for the index and for the review."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mtinv._version import __version__
from mtinv.core.geometry import wrap_longitude
from mtinv.core.tensor import ELEMENTS
from mtinv.formats.solutions.entries import Document, Entry
from mtinv.report.canvas.small_balls import small_balls
from mtinv.report.figures.catalog_map import HEIGHT, WIDTH, catalog_map
from mtinv.report.templating import templates
from mtinv.report.text.catalog import plane_text, short_time, solution_values
from mtinv.report.wording import Wording

# So that a page's size has a bound. The report has each text in full.
_LONGEST_TEXT, _LONGEST_WARNINGS = 400, 1600


class Row(NamedTuple):
    """What the page says of any event. `solution` is empty if it has none."""

    entry: Entry
    link: str
    time: str
    about: str
    reason: str
    remark: str
    solution: dict[str, Any]


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"


def _number(value: float | None, digits: int) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def _warnings(texts: Sequence[str]) -> list[str]:
    shown: list[str] = []
    for text in texts:
        if sum(map(len, shown)) > _LONGEST_WARNINGS:
            return [*shown, f"The report has {len(texts) - len(shown)} more."]
        shown.append(_cut(text))
    return shown


def _solution(entry: Entry, document: Document) -> dict[str, Any]:
    values, say = solution_values(entry), Wording(document)
    has_volume = values["constraint"] != "deviatoric"
    return {
        "mw": _number(values["mw"], 2),
        "mw_bounds": say.bounds("mw", 2),
        "depth": _number(values["depth_km"], 1),
        "depth_bounds": say.bounds("depth_km", 1),
        "plane1": plane_text(values, 1),
        "plane2": plane_text(values, 2),
        "dc": _number(values["percent_dc"], 0),
        "iso": _number(values["percent_iso"] if has_volume else None, 0),
        "vr": _number(values["variance_reduction"], 1),
        "stations": values["stations"],
        "grade": values["grade"] or "",
        "warning_count": len(document["warnings"]),
        "warnings": _warnings(document["warnings"]),
        "radius": round(min(max(4.5 * ((values["mw"] or 0) - 1.5), 8), 24), 1),
    }


def _row(entry: Entry, link: str) -> Row:
    event, north, east = entry.event, entry.event.latitude, wrap_longitude(entry.event.longitude)
    place = f"{abs(north):.2f}°{'NS'[north < 0]} {abs(east):.2f}°{'EW'[east < 0]}"
    about = " · ".join(filter(None, (_cut(event.id), _cut(event.comment), place)))
    solution = _solution(entry, entry.document) if entry.document else {}
    texts = (short_time(entry), about, _cut(entry.reason), _cut(entry.remark))
    return Row(entry, link, *texts, solution)


@cache
def _template(name: str) -> Any:
    return templates().get_template(name)


def list_html(linked: Sequence[tuple[Entry, str]], template: str, **more: Any) -> str:
    """A page, or part of one, with the map and the tables of these entries and their links."""
    rows = [_row(entry, link) for entry, link in linked]
    solved = [row for row in rows if row.solution]
    documents = [entry.document for entry, _ in linked if entry.document]
    ground = None
    if solved:
        ground = catalog_map(*np.array([[d["latitude"], d["longitude"]] for d in documents]).T)
        tensors = np.array([[d["tensor_dyne_cm"][name] for name in ELEMENTS] for d in documents])
        drawn = zip(solved, small_balls(tensors), ground.places.round(2).tolist(), strict=True)
        for index, (row, ball, (x, y)) in enumerate(drawn):
            row.solution.update(key=index, filled=ball.filled, caps=ball.caps, x=x, y=y)
    page: str = _template(template).render(
        solved=solved,
        largest_first=sorted(solved, key=lambda row: -row.solution["radius"]),
        others=[row for row in rows if not row.solution],
        map=ground,
        map_size=(WIDTH, HEIGHT),
        version=__version__,
        **more,
    )
    return page
