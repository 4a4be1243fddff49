"""A catalogue as a table: for the terminal, and as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

from mtinv.core.tensor import ELEMENTS
from mtinv.formats.base.text import format_time, printable
from mtinv.formats.solutions.database import Entry
from mtinv.formats.solutions.document import has_planes, interval

_COPIED = (
    *("centroid_time", "mw", "m0_dyne_cm", "percent_dc", "percent_clvd", "percent_iso"),
    *("variance_reduction", "azimuthal_gap", "grade", "constraint"),
)
_ANGLES = tuple(f"{name}{number}" for number in (1, 2) for name in ("strike", "dip", "rake"))
CSV_COLUMNS = (
    *("id", "time", "latitude", "longitude", "depth_km", "mw", "m0_dyne_cm", *_ANGLES),
    *(f"{name.lower()}_dyne_cm" for name in ELEMENTS),
    *("percent_dc", "percent_clvd", "percent_iso", "variance_reduction", "stations"),
    *("azimuthal_gap", "grade", "mw_low", "mw_high", "depth_low_km", "depth_high_km"),
    *("centroid_time", "constraint", "mode", "stated_depth_km", "stated_magnitude", "comment"),
    "warnings",
)


def solution_values(entry: Entry) -> dict[str, Any]:
    """The values of `CSV_COLUMNS`, None where there is none; empty if there is no solution."""
    document = entry.document
    if document is None:
        return {}
    planes = document["planes"] if has_planes(document) else [{}, {}]
    bounds = [*(interval(document, "mw") or (None, None))]
    bounds += interval(document, "depth_km") or (None, None)
    return {
        "id": entry.event.id,
        "time": document["event"]["time"],
        **{name: document[name] for name in ("latitude", "longitude", "depth_km")},
        **{name: document.get(name) for name in _COPIED},
        **{name: planes[int(name[-1]) - 1].get(name[:-1]) for name in _ANGLES},
        **{f"{name.lower()}_dyne_cm": document["tensor_dyne_cm"][name] for name in ELEMENTS},
        **dict(zip(("mw_low", "mw_high", "depth_low_km", "depth_high_km"), bounds, strict=True)),
        "stations": len({station["id"] for station in document["stations"] if station["used"]}),
        "mode": "automatic" if entry.automatic else "manual",
        "stated_depth_km": document["event"]["depth_km"],
        "stated_magnitude": document["event"]["magnitude"],
        "comment": entry.event.comment,
        "warnings": " | ".join(document["warnings"]),
    }


def _cell(value: Any) -> Any:
    """A spreadsheet runs text that starts with one of = + - @, unless an apostrophe is first."""
    if isinstance(value, float):
        return f"{round(value, 8) + 0.0:.8g}"
    if isinstance(value, str):
        return re.sub(r"^(?=[=+\-@])", "'", printable(value).strip())
    return value


def format_csv(entries: Iterable[Entry]) -> str:
    """A header, and a row for each solution."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(CSV_COLUMNS)
    for values in filter(None, map(solution_values, entries)):
        writer.writerow(_cell(values[name]) for name in CSV_COLUMNS)
    return text.getvalue()


def plane_text(values: dict[str, Any], number: int) -> str:
    """strike/dip/rake in whole degrees, or a dash for a tensor without planes."""
    angles = [values[f"{name}{number}"] for name in ("strike", "dip", "rake")]
    return "-" if None in angles else "/".join(str(round(angle)) for angle in angles)


def short_time(entry: Entry) -> str:
    """The stated origin time, to a tenth of a second."""
    return format_time(entry.event.time + timedelta(seconds=0.05))[:21].replace("T", " ")


def summary(entry: Entry) -> str:
    """How an event stands, on one line."""
    values = solution_values(entry)
    state = f"{entry.status}: {entry.reason}".removesuffix(": ")
    if not values:
        return state
    mw, fit = (values[name] or 0.0 for name in ("mw", "variance_reduction"))
    text = (
        f"Mw {mw:4.2f} {values['depth_km']:5.1f} km {plane_text(values, 1):>12}  "
        f"DC {values['percent_dc'] or 0:3.0f}%  VR {fit:4.1f}  {values['stations']:2} stations  "
        f"grade {values['grade'] or '-'}{'' if entry.automatic else '  manual'}"
    )
    return text if entry.status == "solved" else f"{text}  (the latest run {state})"


def listing(entries: Iterable[Entry]) -> Iterator[str]:
    """A line for each entry."""
    for entry in entries:
        event = entry.event
        place = f"{event.latitude:7.3f} {event.longitude:8.3f}"
        yield f"{event.id or '-':<14} {short_time(entry)} {place}  {summary(entry)}"
