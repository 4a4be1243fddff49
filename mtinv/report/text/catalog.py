"""A catalogue as a table: for the terminal, and as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any, BinaryIO

from mtinv.core.tensor import ELEMENTS
from mtinv.formats.base.files import read_bytes
from mtinv.formats.base.text import format_time, one_line, printable
from mtinv.formats.solutions.brief import station_count
from mtinv.formats.solutions.document import has_planes, interval
from mtinv.formats.solutions.entries import Entry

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
    *("warnings", "centroid_of", "status", "author", "remark"),
)
_FORMULA_STARTS = ("=", "+", "-", "@")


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
        "stations": station_count(document),
        "mode": "automatic" if entry.automatic else "manual",
        "stated_depth_km": document["event"]["depth_km"],
        "stated_magnitude": document["event"]["magnitude"],
        "comment": entry.event.comment,
        "warnings": " | ".join(document["warnings"]),
        "centroid_of": entry.centroid_of or None,
        "status": entry.status,
        "author": entry.author or None,
        "remark": entry.remark or None,
    }


def _cell(value: Any) -> Any:
    """A spreadsheet runs text that starts with one of = + - @, unless an apostrophe is first."""
    if isinstance(value, float):
        return f"{round(value, 8) + 0.0:.8g}"
    if isinstance(value, str):
        text = printable(value).strip()
        return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
    return value


def write_csv(stream: BinaryIO, entries: Iterable[Entry]) -> None:
    """Write a header, and a row for each solution."""
    with io.TextIOWrapper(stream, "utf-8", "replace", newline="") as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(CSV_COLUMNS)
        for values in filter(None, map(solution_values, entries)):
            writer.writerow(_cell(values[name]) for name in CSV_COLUMNS)


def is_our_csv(path: Path) -> bool:
    """Whether a file has our header, or that of an earlier release, which ends sooner."""
    header = read_bytes(path, 4096).decode(errors="replace").partition("\n")[0].split(",")
    return "warnings" in header and tuple(header) == CSV_COLUMNS[: len(header)]


def catalogue_notes(entry: Entry) -> list[str]:
    """What only the catalogue knows of a solution: who reviewed it, and if it is withdrawn."""
    notes = [f"Reviewed by {entry.author}"] if entry.author and not entry.automatic else []
    if entry.status == "withdrawn":
        notes.append(f"Withdrawn: {entry.reason}".removesuffix(": "))
    return notes


def plane_text(values: dict[str, Any], number: int) -> str:
    """strike/dip/rake in whole degrees, or a dash for a tensor without planes."""
    angles = [values[f"{name}{number}"] for name in ("strike", "dip", "rake")]
    return "-" if None in angles else "/".join(str(round(angle)) for angle in angles)


def short_time(entry: Entry) -> str:
    """The stated origin time, to a tenth of a second."""
    return format_time(entry.event.time + timedelta(seconds=0.05))[:21].replace("T", " ")


def summary(entry: Entry) -> str:
    """How an event stands, on one line."""
    document, state = entry.document, f"{entry.status}: {entry.reason}".removesuffix(": ")
    if document is None:
        return state
    mw, fit = (document[name] or 0.0 for name in ("mw", "variance_reduction"))
    angles = (str(round(document["planes"][0][name])) for name in ("strike", "dip", "rake"))
    parts = [
        f"Mw {mw:4.2f} {document['depth_km']:5.1f} km "
        f"{'/'.join(angles) if has_planes(document) else '-':>12}  "
        f"DC {document['percent_dc'] or 0:3.0f}%  VR {fit:4.1f}  "
        f"{station_count(document):2} stations  grade {document.get('grade') or '-'}"
    ]
    if not entry.automatic:
        parts.append("manual")
    if entry.has_newer:
        parts.append("(an automatic solution is newer)")
    if entry.centroid_of:
        parts.append(f"(the centroid of {entry.centroid_of})")
    if entry.status != "solved":
        parts.append(f"({state})" if entry.status == "withdrawn" else f"(the latest run {state})")
    return "  ".join(parts)


def listing(entries: Iterable[Entry]) -> Iterator[str]:
    """A line for each entry."""
    for entry in entries:
        event = entry.event
        place = f"{event.latitude:7.3f} {event.longitude:8.3f}"
        yield f"{event.id or '-':<14} {short_time(entry)} {place}  {summary(entry)}"


def _numbered_line(entry: Entry, constraint: str) -> str:
    shown = entry if entry.status == "withdrawn" else replace(entry, status="solved", reason="")
    parts = [f"{entry.number:5}", *listing([shown]), constraint, entry.added[:19]]
    if entry.author:
        parts.append(f"by {one_line(entry.author)}")
    if entry.remark:
        parts.append(f'"{one_line(entry.remark)}"')
    return "  ".join(parts)


def numbered_listing(entries: Iterable[Entry]) -> Iterator[str]:
    """A line for each solution, in the order in which they were added, and their count."""
    rows = [
        (one.added, _numbered_line(one, one.document["constraint"]))
        for one in entries
        if one.document
    ]
    yield from (line for _, line in sorted(rows))
    yield "1 solution" if len(rows) == 1 else f"{len(rows)} solutions"


def solution_text(entry: Entry) -> str:
    """One stored solution in full: origin, tensor, parts, planes, axes, stations and warnings."""
    assert entry.document is not None
    rows = [f"Solution {entry.number}, added {entry.added[:19]}"]
    values = solution_values(entry)
    rows += [
        f"  {name:<20}{values[name] if isinstance(values[name], str) else _cell(values[name])}"
        for name in CSV_COLUMNS
        if name != "warnings" and values[name] is not None
    ]
    for name, axis in entry.document["axes"].items():
        direction = f"trend {axis['trend']:.0f}, plunge {axis['plunge']:.0f}"
        rows.append(f"  {name + ' axis':<20}{axis['value_dyne_cm']:.3e} dyne cm, {direction}")
    rows += [
        "",
        f"  {'Station':<14}{'km':>6}{'az':>5}{'shift':>7}{'VR':>7}  band, model and "
        "signal-to-noise",
    ]
    for one in entry.document["stations"]:
        if not one["used"]:
            rows.append(f"  {one['id']:<14}left out: {one['reason']}")
            continue
        line = one["line"]
        ratios = (f"{ratio:.1f}" if ratio else "-" for ratio in one["snr"].values())
        rows.append(
            f"  {one['id']:<14}{one['distance_km']:6.0f}{one['azimuth']:5.0f}{one['shift_s']:+7.2f}"
            f"{one['variance_reduction']:7.1f}  {line['band']['low_hz']:g} to "
            f"{line['band']['high_hz']:g} Hz, {line['model']}, {' '.join(ratios)}"
        )
    rows += [f"Warning: {warning}" for warning in entry.document["warnings"]]
    return "\n".join(map(printable, rows))
