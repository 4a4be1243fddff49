"""Solutions as QuakeML 1.2: SI units, and tensors in the up-south-east frame.

The text is built here because importing ObsPy takes longer than a whole inversion.
"""

import hashlib
import io
import json
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mtinv.core.geometry import wrap_longitude
from mtinv.core.tensor import NEWTON_METRES_PER_DYNE_CM, USE_ELEMENTS
from mtinv.formats.base.files import read_bytes
from mtinv.formats.base.text import printable
from mtinv.formats.solutions.document import (
    depth_is_given,
    document_tensor,
    event_name,
    has_planes,
    interval,
    level_percent,
    solution_document,
)
from mtinv.inversion.solution import Solution

if TYPE_CHECKING:
    from obspy.core.event import Event

# An element's content: its children by tag, with "@" before attributes. A list repeats the tag,
# and None leaves it out.
Tree = dict[str, Any]

_ROOT = "smi:local/mtinv"
_START = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
    f'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">\n  <eventParameters publicID="{_ROOT}/'
).encode()
_INVERSION_TYPES = {"full": "general", "deviatoric": "zero trace", "double_couple": "double couple"}
_MOMENT_NOTE = (
    "M0 = |isotropic part| + |largest deviatoric eigenvalue|; Mw = (2/3) log10(M0/dyne cm) - 10.73"
)
_DURATION_NOTES = {
    "scaling law": "is assumed from a scaling law, and not measured",
    "rules": "is set by the rules, and not measured",
    "fit": "was chosen by the fit",
}


def _fill(element: Element, tree: Tree) -> Element:
    for tag, content in tree.items():
        for item in content if isinstance(content, list) else [content]:
            if tag.startswith("@"):
                element.set(tag[1:], item)
            elif isinstance(item, dict):
                _fill(SubElement(element, tag), item)
            elif item is not None:
                text = f"{item:.12g}" if isinstance(item, float) else str(item)
                SubElement(element, tag).text = printable(text)
    return element


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:10]


def _errors(document: Tree, key: str, scale: float = 1.0) -> Tree:
    """A value's distances to its bounds. A negative `scale` swaps the two."""
    if (bounds := interval(document, key)) is None:
        return {}
    low, high = sorted(scale * (bound - document[key]) for bound in bounds)
    return {
        "lowerUncertainty": max(0.0, -low),
        "upperUncertainty": max(0.0, high),
        "confidenceLevel": level_percent(document),
    }


def _values(**values: float) -> Tree:
    return {name: {"value": value} for name, value in values.items()}


def _place(place: Tree) -> Tree:
    return _values(latitude=place["latitude"], longitude=wrap_longitude(place["longitude"]))


def _used(document: Tree) -> list[Tree]:
    return [station for station in document["stations"] if station["used"]]


def _station_count(document: Tree) -> int:
    return len({station["id"] for station in _used(document)})


def _depth_type(document: Tree) -> Tree:
    if depth_is_given(document):
        return {"depthType": "operator assigned"}
    if any(one["code"] == "stated_depth" for one in document.get("warning_codes", ())):
        note = "The stated depth, not the waveforms, decided the depth."
        return {"depthType": "other", "comment": {"text": note}}
    return {"depthType": "from moment tensor inversion"}


def _centroid(document: Tree) -> Tree:
    event = document["event"]
    moved = any(document[key] != event[key] for key in ("latitude", "longitude"))
    return {
        "time": {"value": document["centroid_time"], **_errors(document, "ts0_s", -1.0)},
        **_place(document),
        "depth": {"value": 1000 * document["depth_km"], **_errors(document, "depth_km", 1000.0)},
        **_depth_type(document),
        "epicenterFixed": "false" if moved else "true",
        "type": "centroid",
        "quality": {
            "usedStationCount": _station_count(document),
            "azimuthalGap": document["azimuthal_gap"],
        },
    }


def _orientation(document: Tree) -> Tree:
    if not has_planes(document):
        return {}
    planes = enumerate(document["planes"], start=1)
    return {
        "nodalPlanes": {f"nodalPlane{number}": _values(**plane) for number, plane in planes},
        "principalAxes": {
            f"{name.lower()}Axis": _values(
                azimuth=axis["trend"],
                plunge=axis["plunge"],
                length=axis["value_dyne_cm"] * NEWTON_METRES_PER_DYNE_CM,
            )
            for name, axis in document["axes"].items()
        },
    }


def _data_used(document: Tree) -> Tree:
    used = _used(document)
    lines = [line for station in used for line in station.get("bands") or [station]]
    bands = [line["line"]["band"] for line in lines if line["used"]]
    fits = [fit for station in used for fit in station["component_variance_reduction"].values()]
    tree: Tree = {
        "waveType": "combined",
        "stationCount": _station_count(document),
        "componentCount": sum(fit is not None for fit in fits),
    }
    if bands and all(band["poles"] for band in bands):
        tree["shortestPeriod"] = 1 / max(band["high_hz"] for band in bands)
        if low_hz := min(band["low_hz"] for band in bands):
            tree["longestPeriod"] = 1 / low_hz
    return tree


def _duration(document: Tree) -> tuple[Tree | None, list[str]]:
    """The source time function, and a note on where mtauto's duration came from.

    QuakeML cannot mark a duration as assumed, so that of a scaling law is in the note alone.
    """
    if not (duration_s := document["duration_s"]):
        return None, []
    function = {"type": "trapezoid", "duration": duration_s}
    if not (automatic := document["settings"].get("mtauto")):
        return function, []
    basis = automatic.get("duration_from", "scaling law")
    note = f"The source's duration, {duration_s:.3g} s, {_DURATION_NOTES[basis]}."
    return None if basis == "scaling law" else function, [note]


def _moment_tensor(document: Tree) -> Tree:
    function, notes = _duration(document)
    use = [value * NEWTON_METRES_PER_DYNE_CM for value in document_tensor(document).use]
    return {
        **_values(scalarMoment=document["m0_dyne_cm"] * NEWTON_METRES_PER_DYNE_CM),
        "tensor": _values(**dict(zip(USE_ELEMENTS, use, strict=True))),
        "varianceReduction": document["variance_reduction"],
        "doubleCouple": document["percent_dc"] / 100,
        "clvd": document["percent_clvd"] / 100,
        "iso": document["percent_iso"] / 100,
        "sourceTimeFunction": function,
        "dataUsed": _data_used(document),
        "category": "regional",
        "inversionType": _INVERSION_TYPES.get(document["constraint"]),
        "comment": [{"text": text} for text in (_MOMENT_NOTE, *notes)],
    }


def _comments(document: Tree) -> list[Tree]:
    """What QuakeML has no element for."""
    texts = []
    if document["constraint"] == "forward":
        texts.append("Forward run: the tensor was given, not inverted for.")
    if comment := document["settings"].get("review", {}).get("comment"):
        texts.append(f"Review: {comment}")
    if document.get("grade"):
        texts.append(f"Quality grade: {document['grade']}")
    for key, name in (("percent_dc", "%DC"), ("percent_iso", "%ISO"), ("kagan_angle", "Kagan")):
        if bounds := interval(document, key):
            level = level_percent(document)
            texts.append(f"{name}, {level:g} % interval: {bounds[0]:.1f} to {bounds[1]:.1f}")
    texts += [f"Warning: {warning}" for warning in document["warnings"]]
    return [{"text": text} for text in texts]


def _event(document: Tree, event_id: str) -> Tree:
    """The ids of the stated origin outlast a new inversion; those of the solution do not."""
    event = document["event"]
    keys = ("centroid_time", "latitude", "longitude", "depth_km", "tensor_dyne_cm")
    solution_id = f"{event_id}/{_digest([document[key] for key in keys])}"
    stated, centroid, mw = (
        f"{event_id}/origin-{_digest(event)}",
        f"{solution_id}/centroid",
        f"{solution_id}/mw",
    )
    mechanism = f"{solution_id}/mechanism"
    automatic = document["settings"].get("author") == "automatic"
    made = {
        "methodID": _ROOT,
        "evaluationMode": "automatic" if automatic else "manual",
        "evaluationStatus": "reviewed" if "review" in document["settings"] else None,
        "creationInfo": {"author": document["software"]},
    }
    counts = {"stationCount": _station_count(document), "azimuthalGap": document["azimuthal_gap"]}
    magnitudes = [
        {
            "@publicID": mw,
            "mag": {"value": document["mw"], **_errors(document, "mw")},
            "type": "Mw",
            "originID": centroid,
            **counts,
            **made,
        }
    ]
    if event["magnitude"] is not None:
        size = _values(mag=event["magnitude"])
        magnitudes.append({"@publicID": f"{event_id}/magnitude", **size, "originID": stated})
    return {
        "@publicID": event_id,
        "preferredOriginID": centroid,
        "preferredMagnitudeID": mw,
        "preferredFocalMechanismID": mechanism,
        "description": {"text": event["comment"], "type": "region name"}
        if event["comment"]
        else None,
        "comment": [
            {"text": f"Event id: {event['id']}"} if event["id"] else None,
            *({"text": text} for text in document.get("catalogue_notes", ())),
        ],
        "origin": [
            {
                "@publicID": stated,
                "time": {"value": event["time"]},
                **_place(event),
                "depth": None if event["depth_km"] is None else {"value": 1000 * event["depth_km"]},
                "type": "hypocenter",
            },
            {"@publicID": centroid, **_centroid(document), **made},
        ],
        "magnitude": magnitudes,
        "focalMechanism": {
            "@publicID": mechanism,
            "triggeringOriginID": stated,
            **_orientation(document),
            "azimuthalGap": document["azimuthal_gap"],
            "momentTensor": {
                "@publicID": f"{solution_id}/tensor",
                "derivedOriginID": centroid,
                "momentMagnitudeID": mw,
                **_moment_tensor(document),
            },
            "comment": _comments(document),
            **made,
        },
    }


def write_quakeml(stream: BinaryIO, documents: Iterable[dict[str, Any]]) -> None:
    """Write one event for each document, one at a time, into a new stream that can seek.

    A document's `catalogue_notes`, if it has any, become comments of its event.
    """
    seen = Counter[str]()
    stream.write(_START + f'{_digest([])}"'.encode())
    for document in documents:
        name = re.sub(r"[^A-Za-z0-9._-]", "_", event_name(document))[:60]
        origin = [document["event"][key] for key in ("id", "time", "latitude", "longitude")]
        # An event with an id keeps its publicID when its origin is revised.
        event_id = f"{_ROOT}/{name}-{_digest(origin[0] or origin)}"
        stream.write(b"\n    " if seen else b">\n    ")
        seen[event_id] += 1
        unique = event_id if seen[event_id] == 1 else f"{event_id}-{seen[event_id]}"
        element = _fill(Element("event"), _event(document, unique))
        indent(element, level=2)
        stream.write(tostring(element, encoding="unicode").encode(errors="replace"))
    stream.write(b"\n  </eventParameters>\n</q:quakeml>\n" if seen else b" />\n</q:quakeml>\n")
    stream.seek(len(_START))  # the file's own id follows from those of all its events
    stream.write(_digest(list(seen)).encode())


def format_quakeml(documents: Iterable[dict[str, Any]]) -> str:
    """One event for each document. The same documents always give the same text."""
    write_quakeml(stream := io.BytesIO(), documents)
    return stream.getvalue().decode()


def is_our_quakeml(path: Path) -> bool:
    """Whether a file starts as `write_quakeml` starts it."""
    return read_bytes(path, len(_START)) == _START


def to_obspy(solution: Solution) -> "Event":
    """The solution as an ObsPy event, with the content of `solution.xml`."""
    from obspy import read_events

    text = format_quakeml([solution_document(solution)])
    return read_events(io.BytesIO(text.encode()), format="QUAKEML")[0]
