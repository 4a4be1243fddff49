"""Event lists in QuakeML, CMTSOLUTION or CSV, recognised by their content."""

import re
from contextlib import suppress
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import geodesic
from mtinv.core.parameters import Event
from mtinv.formats.base.files import PathLike, read_bytes
from mtinv.formats.base.text import read_text
from mtinv.formats.events.cmtsolution import CmtSolution, read_cmtsolutions
from mtinv.formats.events.origin import checked_event
from mtinv.formats.events.quakeml import quakeml_events
from mtinv.formats.events.table import table_events

# No centroid lies this far from its hypocentre: the first line was left over from another event.
_STALE_HEADER_KM = 500.0


def _cmt_event(cmt: CmtSolution) -> Event:
    """The hypocentre and the tensor's Mw. SPECFEM never reads that place, so it may be stale."""
    first = cmt.hypocentre
    place = (first.latitude, first.longitude, first.depth_km)
    try:
        apart_km = geodesic(*place[:2], cmt.latitude, cmt.longitude).distance_km
    except MtinvError:
        apart_km = _STALE_HEADER_KM
    if apart_km >= _STALE_HEADER_KM:
        place = (cmt.latitude, cmt.longitude, cmt.depth_km)
    magnitude = cmt.tensor.mw if any(cmt.tensor.ned) else max(first.mb, first.ms) or None
    return checked_event(first.time, *place, magnitude, first.region, cmt.name)


def _cmt_events(path: PathLike) -> list[Event | MtinvError]:
    events: list[Event | MtinvError] = []
    for number, cmt in enumerate(read_cmtsolutions(path), start=1):
        try:
            events.append(_cmt_event(cmt))
        except MtinvError as error:
            events.append(MtinvError(f"event {number}: {error.cause}", error.remedy, path))
    return events


def _list_text(path: PathLike) -> str:
    """XML may declare a code page, which counts unless an editor has since made it Unicode."""
    text = read_text(path)
    declared = re.match(r"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", text)
    if declared and not text.isascii():
        content = read_bytes(path)
        if content.lstrip().startswith(b"<?") and "\ufffd" in content.decode(errors="replace"):
            with suppress(LookupError, ValueError):
                recoded = content.decode(declared[1])
                return recoded if recoded.lstrip().startswith("<?") else text
    return text


def scan_events(path: PathLike) -> list[Event | MtinvError]:
    """Each entry of a list, as an event or as the reason why it is none. There is at least one."""
    text = _list_text(path)
    if text.lstrip().startswith("<"):
        events = quakeml_events(text, path)
    elif re.search(r"(?im)^[ \t]*(half[ _]*duration|mrr)[ \t]*:", text[:20_000]):
        events = _cmt_events(path)
    else:
        events = table_events(text, path)
    if not events:
        raise MtinvError("holds no event", "Give QuakeML, a CMTSOLUTION or a CSV list.", path)
    return events


def _whole(entries: list[Event | MtinvError]) -> list[Event]:
    for entry in entries:
        if isinstance(entry, MtinvError):
            raise entry
    return [entry for entry in entries if isinstance(entry, Event)]


def read_events(path: PathLike) -> list[Event]:
    """The events of a file, in its order. There is at least one, and a faulty one is refused."""
    return _whole(scan_events(path))


def read_event(path: PathLike, event_id: str | None = None) -> Event:
    """The only event of a file, or the one with this id."""
    events = read_events(path)
    named = events if len(events) == 1 else [event for event in events if event.id == event_id]
    if len(named) != 1:
        remedy = f"Choose one with eventid=, such as {events[0].id}, or use mtcatalog."
        raise MtinvError(f"holds {len(events)} events", remedy, path)
    return named[0]


def event_from_obspy(obspy_event: Any) -> Event:
    """An `obspy.core.event.Event`, with the choice of origin and magnitude made for QuakeML."""
    import io
    import warnings

    from obspy import Catalog

    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about ids that are not valid in QuakeML
        Catalog([obspy_event]).write(stream, format="QUAKEML")
    return _whole(quakeml_events(stream.getvalue().decode(), "the ObsPy event"))[0]
