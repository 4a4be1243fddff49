"""The origins of QuakeML events.

ObsPy's reader drops an event whose type is not in the standard, and builds every pick of a
catalogue in memory. Only a few values are needed here, so they are taken event by event.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from urllib.parse import quote, unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import format_time, one_line, parse_number, parse_time
from mtinv.formats.events.origin import WithdrawnError, checked_event, is_withdrawn

_CHUNK = 2**16
_OWN_ID = "smi:local/event?eventid="
_ANSS = "{http://anss.org/xmlns/catalog/0.1}"


def text_at(element: Element, path: str) -> str:
    """The text under a path of tags in any namespace; empty if there is none."""
    return (element.findtext("/".join(f"{{*}}{tag}" for tag in path.split("/"))) or "").strip()


def _short_id(public_id: str) -> str:
    """The id by which a data centre knows the event: `nc123` of `smi:host/query?eventid=nc123`."""
    if match := re.search(r"(?i)\bev(?:ent_?)?id=([^&;]*)", public_id):
        return unquote(match[1].replace("~", "%") if public_id.startswith(_OWN_ID) else match[1])
    if not re.match(r"(smi|quakeml):", public_id):
        return public_id
    if match := re.fullmatch(
        r"quakeml:(\w+)\.anss\.org/(?i:event)/(?:\w+/)?(?:\1)?(\w+)", public_id
    ):
        return match[1] + match[2]  # the ANSS puts its network before the number
    return re.sub(r"(?i)([/#]event|\.quakeml|/)$", "", public_id).rpartition("/")[2]


def ranked(event: Element, tag: str, preferred_tag: str) -> list[Element]:
    """The preferred one first, rejected ones last, and otherwise in the file's order."""
    preferred = text_at(event, preferred_tag)
    return sorted(
        event.findall(f"{{*}}{tag}"),
        key=lambda one: (
            not preferred or one.get("publicID", "").strip() != preferred,
            text_at(one, "evaluationStatus") == "rejected",
        ),
    )


def _origin(event: Element) -> Element:
    origins = [
        origin
        for origin in ranked(event, "origin", "preferredOriginID")
        if all(text_at(origin, f"{tag}/value") for tag in ("time", "latitude", "longitude"))
    ]
    if not origins:
        raise MtinvError("has no origin with a time, a latitude and a longitude", "Add one.")
    # A centroid's time is the middle of the rupture, and an origin time is its start.
    starts = (
        origin
        for origin in origins
        if text_at(origin, "type").lower() != "centroid"
        and (origin is origins[0] or text_at(origin, "evaluationStatus") != "rejected")
    )
    return next(starts, origins[0])


def centre_id(event: Element) -> str:
    """The id by which its data centre knows an event."""
    anss = [event.get(_ANSS + name, "").strip() for name in ("eventsource", "eventid")]
    return "".join(anss).lower() if all(anss) else _short_id(event.get("publicID", "").strip())


def _event(event: Element) -> Event:
    origin = _origin(event)
    depth_m = text_at(origin, "depth/value")
    sizes = (
        text_at(one, "mag/value") for one in ranked(event, "magnitude", "preferredMagnitudeID")
    )
    size = next((size for size in sizes if size and size.lower() != "nan"), "")
    names = sorted(
        event.findall("{*}description"), key=lambda one: "region" not in text_at(one, "type")
    )
    return checked_event(
        parse_time(text_at(origin, "time/value")),
        parse_number(text_at(origin, "latitude/value")),
        parse_number(text_at(origin, "longitude/value")),
        round(parse_number(depth_m) / 1000, 9) if depth_m and depth_m.lower() != "nan" else None,
        parse_number(size) if size else None,
        text_at(names[0], "text") if names else text_at(origin, "region"),
        centre_id(event),
    )


def event_elements(text: str, path: PathLike) -> Iterator[Element]:
    """Each event of a file. It is emptied when the next is asked for."""
    if "<!ENTITY" in text:
        raise MtinvError("declares XML entities, which QuakeML has none of", "Remove them.", path)
    parser: Any = ElementTree.XMLPullParser(["start", "end"])
    root = ""
    try:
        for start in range(text.index("<"), len(text), _CHUNK):
            parser.feed(text[start : start + _CHUNK])
            for edge, element in parser.read_events():
                tag = element.tag.rpartition("}")[2]
                root = root or tag
                if root.lower() not in ("quakeml", "eventparameters", "event"):
                    raise MtinvError(f"is XML of the kind <{root[:40]}>", "Give QuakeML.", path)
                if edge == "end" and tag == "event":
                    yield element
                    element.clear()
        parser.close()
    except (ElementTree.ParseError, ValueError) as error:
        raise MtinvError(f"is damaged XML ({error})", "Fetch or export it again.", path) from error


def quakeml_events(text: str, path: PathLike) -> list[Event | MtinvError]:
    """Each event, or why it cannot be used. Ids that would coincide when shortened stay whole."""
    entries: list[tuple[str, Event | MtinvError]] = []
    for element in event_elements(text, path):
        public_id = one_line(element.get("publicID", ""))
        try:
            event = _event(element)
            gone = is_withdrawn(text_at(element, "type"))
            entries.append((public_id, WithdrawnError.of(event, path) if gone else event))
        except MtinvError as error:
            cause = f"event {len(entries) + 1} ({public_id[:100]}): {error.cause}"
            entries.append((public_id, MtinvError(cause, error.remedy, path)))
    uses = Counter(_short_id(public_id) for public_id in {public_id for public_id, _ in entries})
    return [
        replace(entry, id=public_id)
        if isinstance(entry, Event) and uses[_short_id(public_id)] > 1
        else entry
        for public_id, entry in entries
    ]


def format_origin(event: Event) -> str:
    """QuakeML that holds just this event's origin and magnitude."""
    from xml.sax.saxutils import escape

    def value(tag: str, number: float | str | None) -> str:
        return "" if number is None else f"<{tag}><value>{number}</value></{tag}>"

    # QuakeML's ids may not hold a percent sign.
    name = _OWN_ID + quote(event.id, safe="").replace("~", "%7E").replace("%", "~")
    depth_m = None if event.depth_km is None else round(event.depth_km * 1000, 6)
    size = value("mag", event.magnitude)
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"'
        ' xmlns="http://quakeml.org/xmlns/bed/1.2">',
        '<eventParameters publicID="smi:local/events">',
        f'<event publicID="{name}">',
        f"<description><text>{escape(one_line(event.comment))}</text></description>",
        '<origin publicID="smi:local/origin">',
        value("time", format_time(event.time)),
        value("latitude", event.latitude),
        value("longitude", event.longitude),
        value("depth", depth_m),
        "</origin>",
        size and f'<magnitude publicID="smi:local/magnitude">{size}</magnitude>',
        "</event></eventParameters></q:quakeml>",
    ]
    return "".join(f"{line}\n" for line in lines if line)
