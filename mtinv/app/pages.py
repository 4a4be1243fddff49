"""The event page of the review, from the report's own figures and wording."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from mtinv.app.address import path_key
from mtinv.app.choices import Controls
from mtinv.app.events import ReviewedEvent
from mtinv.app.messages import in_page_words
from mtinv.app.session import Session
from mtinv.core.errors import MtinvError
from mtinv.formats.solutions.document import (
    document_tensor,
    has_planes,
    interval,
    read_solution_json,
    solution_document,
)
from mtinv.formats.solutions.entries import Document
from mtinv.inversion.solution import Solution
from mtinv.jobs.history.commands import analyst
from mtinv.jobs.history.solutions import DOCUMENT, StoredSolution
from mtinv.report.figures.mechanism import mechanism_drawing
from mtinv.report.figures.options import ReportOptions
from mtinv.report.figures.rows import COMPONENT_NAMES, station_rows
from mtinv.report.figures.scan import curve_drawing, depth_shares
from mtinv.report.figures.station_map import map_drawing
from mtinv.report.page import report_page, report_templates
from mtinv.report.text.summary import planes_text
from mtinv.report.text.warnings import alerts_and_notes
from mtinv.report.wording import Wording, correction_text, origin_text

_SPREAD_SAMPLES = 30
_CONSTRAINTS = {
    "deviatoric": "Deviatoric",
    "double_couple": "Double couple",
    "full": "Full",
    "isotropic": "Isotropic",
}


def _render(template: str, **values: Any) -> str:
    return report_templates().get_template(template).render(values)


def _used(document: Document) -> set[str]:
    return {one["id"].rstrip(".") for one in document["stations"] if one["used"]}


def _comparison(other: StoredSolution | None, solution: Solution | None) -> dict[str, Any] | None:
    """A stored solution as it is shown beside the current one."""
    if other is None or (document := other.document()) is None:
        return None
    tensor, theirs = document_tensor(document), _used(document)
    ours = {x.station.id.rstrip(".") for x in solution.stations if x.used} if solution else theirs
    return {
        "d": document,
        "number": other.number,
        "name": "Automatic" if other.is_automatic else other.author or "An analyst",
        "ball": mechanism_drawing(tensor, planes=False),
        "planes": planes_text(tensor),
        "angle": solution and solution.tensor.kagan_angle(tensor),
        "added": sorted(ours - theirs),
        "dropped": sorted(theirs - ours),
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
            in_page_words(text)
            for group in alerts_and_notes(solution.warnings)[0]
            for text in group.texts
        ],
    }


def event_view(
    session: Session, choices: Controls, solution: Solution | None, other: StoredSolution | None
) -> str:
    """The part of the page that each change renews, with an `other` solution to compare with."""
    rows = station_rows(solution, ReportOptions(), 90, bands=False) if solution else ()
    lines = [line for line in session.parameters.lines if line.used] or session.parameters.lines
    bands = {(line.band.low_hz, line.band.high_hz) for line in lines}
    return _render(
        "review_event.html",
        choices=choices,
        base=session.opened.number if session.opened else 0,
        now=solution and _solution_values(solution),
        before=_comparison(other, solution),
        is_centroid="mtcentroid" in session.commands,
        rows={row.fit.station.id: row for row in reversed(rows)},
        fits={fit.station.id: fit for fit in solution.stations} if solution else {},
        left_out=session.left_out,
        proposals={name: json.dumps(asdict(one)) for name, one in session.proposals.items()},
        proposed=session.proposals,
        describe=correction_text,
        plain=in_page_words,
        own_band=(min(bands)[0], max(high for _, high in bands), len(bands)),
        models=session.models,
        constraints=_CONSTRAINTS,
        components=COMPONENT_NAMES,
    )


@lru_cache(maxsize=256)
def _figures_of(folder: Path, _time: datetime) -> str:
    """A stored solution in a few words. It never changes, and open pages ask again and again."""
    try:
        document = read_solution_json(folder / DOCUMENT)
    except MtinvError:
        return f"its {DOCUMENT} cannot be read"
    text = "Mw {mw:.2f}, {depth_km:.3g} km, VR {variance_reduction:.1f} %".format_map(document)
    return f"{text}, grade {document['grade']}" if document.get("grade") else text


def history_view(event: ReviewedEvent, query: str) -> str:
    """What became of the event, and its solutions, the latest first. Links keep the `query`."""
    history = event.history
    solutions = history.solutions[::-1] if history else []
    return _render(
        "review_history.html",
        standing=event.standing,
        solutions=solutions,
        figures={x.number: _figures_of(x.path, x.time) for x in solutions if x.status == "solved"},
        own=history and history.own,
        newer=history and history.newer,
        query=query,
    )


def opening(session: Session) -> dict[str, Any]:
    """The first step of a review: the solution that it starts from, and the controls for that."""
    base = session.opened.number if session.opened else 0
    return {"base": base, "choices": asdict(session.start)}


def event_page(
    event: ReviewedEvent,
    session: Session | None,
    *,
    view: str = "",
    message: str = "",
    links: Mapping[str, str],
) -> str:
    """The whole page around a view. Without a session it only says why there is none.

    `links` has the review's `root`, the catalogue's `query`, and in a catalogue the addresses of
    `back`, `previous` and `next`.
    """
    origin = event.origin or (session.parameters.event if session else None)
    title = "Event"
    if origin:
        title = origin.comment.strip() or f"Event {origin.id or f'of {origin.time:%Y-%m-%d}'}"
    return _render(
        "review.html",
        title=title,
        stated=origin_text(origin) if origin else "",
        session=session,
        opening=session and json.dumps(opening(session)),
        key=session and path_key(session.folder),
        author=analyst(),
        history=history_view(event, links["query"]),
        view=view,
        message=message,
        links=links,
    )


def refitted_report(session: Session) -> str:
    """The report of the opened solution, for one that was stored without its page."""
    stored, solution = session.stored or {}, session.solve(session.start).bare
    settings, commands = stored.get("settings", {}), tuple(stored.get("commands", ()))
    return report_page(replace(solution, settings=settings, commands=commands))
