"""Origins from an event service: one by its id, or all in a region and a span of time."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.formats.base.text import decode, one_line
from mtinv.formats.events.quakeml import quakeml_events
from mtinv.routine.fetch.client import Centre, RequestError, query_time
from mtinv.routine.fetch.sensors import edge_boxes

_SHORTEST_SPAN = timedelta(minutes=10)


class Region(NamedTuple):
    """Degrees north and east. `east` may lie beyond 180, or be less than `west`."""

    south: float = -90.0
    north: float = 90.0
    west: float = -180.0
    east: float = 180.0


def _entries(content: bytes) -> list[Event | MtinvError]:
    text = decode(content)
    if not text.lstrip().startswith("<"):
        raise MtinvError("is not QuakeML")
    return quakeml_events(text, "the answer")


def event_by_id(centre: Centre, event_id: str) -> tuple[Event | MtinvError | None, bytes]:
    """The event, or why it cannot be used, and its QuakeML. None if the service has none."""
    try:
        content = centre.get("events", _entries, eventid=event_id)
    except RequestError as error:
        if error.status != 409:  # the USGS's answer for a deleted event
            raise
        content = b""
    entries = _entries(content) if content else []
    named = [one for one in entries if isinstance(one, Event) and one.id == event_id] or entries
    if len(named) > 1 and named is entries:
        return MtinvError(f"the answer holds {len(named)} events, and none with this id"), content
    found = named[0] if named else None
    if isinstance(found, Event):
        found = replace(found, id=found.id or one_line(event_id))
    return found, content


def events_between(
    centre: Centre, start: datetime, end: datetime, region: Region, least_magnitude: float | None
) -> Iterator[Event | MtinvError]:
    """The entries of a span, which is halved while the service finds it too large."""
    east = region.east + 360 * (region.east < region.west)
    size = {} if least_magnitude is None else {"minmagnitude": least_magnitude}
    span = {"starttime": query_time(start), "endtime": query_time(end)}
    try:
        answers = [
            centre.get("events", _entries, None, **span, **box, **size)
            for box in edge_boxes(*region[:3], east)
        ]
    except RequestError as error:
        if error.status not in (400, 413) or end - start < _SHORTEST_SPAN:
            raise
        middle = start + (end - start) / 2
        yield from events_between(centre, start, middle, region, least_magnitude)
        yield from events_between(centre, middle, end, region, least_magnitude)
        return
    for content in filter(None, answers):
        yield from _entries(content)
