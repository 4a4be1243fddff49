"""The review's pages, from the report's own figures and wording."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from datetime import timedelta
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from mtinv.app.choices import Controls
from mtinv.app.session import Session
from mtinv.core.notices import Correction
from mtinv.formats.base.text import parse_number, parse_time
from mtinv.formats.solutions.document import (
    document_tensor,
    has_planes,
    interval,
    solution_document,
)
from mtinv.formats.solutions.entries import Document, Entry, entries_version, read_entries
from mtinv.inversion.solution import Solution
from mtinv.report.catalog_page import index_html, index_row
from mtinv.report.figures.mechanism import mechanism_drawing
from mtinv.report.figures.options import ReportOptions
from mtinv.report.figures.rows import COMPONENT_NAMES, station_rows
from mtinv.report.figures.scan import curve_drawing, depth_shares
from mtinv.report.figures.station_map import map_drawing
from mtinv.report.page import report_templates
from mtinv.report.text.summary import planes_text
from mtinv.report.text.warnings import alerts_and_notes
from mtinv.report.wording import Wording

_SPREAD_SAMPLES = 30
_LISTED_EVENTS = 300
_CONSTRAINTS = {
    "deviatoric": "Deviatoric",
    "double_couple": "Double couple",
    "full": "Full",
    "isotropic": "Isotropic",
}


def _correction_text(correction: Correction) -> str:
    """A correction as an order, such as `Turn by 40°, reverse T`."""
    steps = [f"turn by {correction.turn_degrees:g}°"] * bool(correction.turn_degrees)
    if names := [name for name, gain in zip("ZRT", correction.gains, strict=True) if gain < 0]:
        steps.append(f"reverse {'all' if len(names) == 3 else ' and '.join(names)}")
    z, level = abs(correction.gains[0]), abs(correction.gains[1])
    steps += [f"scale {'by' if z == level else 'Z by'} {z:g}"] * (z != 1)
    steps += [f"scale R and T by {level:g}"] * (level not in (1, z))
    steps += [f"shift by {correction.shift_s or 0:+g} s"] * (correction.shift_s is not None)
    text = ", ".join(steps)
    return text[:1].upper() + text[1:]


def _comparison(document: Document | None, solution: Solution | None) -> dict[str, Any] | None:
    if document is None:
        return None
    tensor = document_tensor(document)
    return {
        "d": document,
        "name": "Automatic" if document["settings"].get("author") == "automatic" else "As opened",
        "ball": mechanism_drawing(tensor, planes=False),
        "planes": planes_text(tensor),
        "angle": solution and solution.tensor.kagan_angle(tensor),
    }


def _solution_values(solution: Solution) -> dict[str, Any]:
    document, scan = solution_document(solution, trials=False), solution.scan
    samples = (document.get("uncertainty") or {}).get("samples", [])[:_SPREAD_SAMPLES]
    searched = len(scan.depths_km) > 1
    edges = (100 * depth_shares(scan)).tolist() if searched else []
    return {
        "d": document,
        "say": Wording(document),
        "planes": planes_text(solution.tensor),
        "ball": mechanism_drawing(
            solution.tensor,
            has_planes(document),
            samples,
            first_motions=solution.assessment.first_motions or (),
        ),
        "curve": searched and curve_drawing(scan, interval(document, "depth_km"), by_depth=True),
        "depths": list(zip(scan.depths_km, edges, strict=False)),
        "map": map_drawing(solution),
        "alerts": [
            text for group in alerts_and_notes(solution.warnings)[0] for text in group.texts
        ],
    }


def event_view(session: Session, choices: Controls, solution: Solution | None) -> str:
    """The part of the page that each change renews. Without a solution, only the controls."""
    rows: dict[str, list[Any]] = {name: [] for name in choices.stations}
    for row in station_rows(solution, ReportOptions(), 90, bands=False) if solution else ():
        rows[row.fit.station.id].append(row)
    fits = {fit.station.id: fit for fit in solution.stations} if solution else {}

    def order(name: str) -> tuple[bool, float]:
        if name in lined:
            return False, lined.index(name)
        return True, session.problem.reports[name].distance_km or 1e9

    lined = [name for name, one in session.choices.stations.items() if one.lines]
    lines = [line for line in session.parameters.lines if line.used] or session.parameters.lines
    bands = {(line.band.low_hz, line.band.high_hz) for line in lines}
    return (
        report_templates()
        .get_template("review_event.html")
        .render(
            choices=choices,
            state=json.dumps(asdict(choices)),
            now=solution and _solution_values(solution),
            before=_comparison(session.automatic, solution),
            is_centroid="mtcentroid" in session.commands,
            names=sorted(rows, key=order),
            rows=rows,
            fits=fits,
            left_out=session.left_out,
            corrections={name: _correction_text(one) for name, one in session.corrections.items()},
            own_band=(min(bands)[0], max(high for _, high in bands), len(bands)),
            own_model=session.parameters.lines[0].model,
            models=session.models,
            constraints=_CONSTRAINTS,
            components=COMPONENT_NAMES,
        )
    )


def event_page(session: Session, view: str, message: str, root: str, in_catalog: bool) -> str:
    """The whole page around a view. `root` is the address under which the review is served."""
    event, stored = session.parameters.event, session.stored
    return (
        report_templates()
        .get_template("review.html")
        .render(
            title=Wording(stored).title if stored else event.comment or session.folder.name,
            stated=Wording(stored).stated if stored else f"{event.time:%Y-%m-%d %H:%M:%S} UTC",
            review=stored and stored["settings"].get("review"),
            version=session.version,
            view=view,
            message=message,
            root=root,
            in_catalog=in_catalog,
        )
    )


def catalog_list(database: Path, query: Mapping[str, str]) -> str:
    """The map and table of the newest events that pass the page's filters."""
    return _catalog_list(database, tuple(query.items()), entries_version(database))


@lru_cache(maxsize=8)
def _catalog_list(database: Path, filters: tuple[tuple[str, str], ...], _version: int) -> str:
    """Each open page asks every few seconds, and a long list takes as long to draw."""
    query = dict(filters)
    first, last = (parse_time(query[key]) if query.get(key) else None for key in ("from", "to"))
    least = parse_number(query["mag"]) if query.get("mag") else None

    def passes(entry: Entry) -> bool:
        document, event = entry.document or {}, entry.event
        return (
            (least is None or (document.get("mw") or event.magnitude or 0) >= least)
            and (document.get("grade") or "Z") <= (query.get("grade") or "Z")
            and not (query.get("new") and document and not entry.automatic)
        )

    span = (first, last and last + timedelta(days=1))
    entries = filter(passes, read_entries(database, span=span, newest_first=True))
    rows = [
        index_row(entry, f"event/{entry.event_number}/" * bool(entry.folder))
        for entry in islice(entries, _LISTED_EVENTS)
    ]
    return index_html(
        rows, "catalog_list.html", newest=_LISTED_EVENTS * (len(rows) == _LISTED_EVENTS)
    )


def catalog_page(root: str, name: str) -> str:
    """The page around that list, which fetches it and keeps it current."""
    return report_templates().get_template("review_catalog.html").render(root=root, name=name)
