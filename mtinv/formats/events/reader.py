"""Event lists in QuakeML, SeisComP XML, GeoJSON, NDK, CMTSOLUTION or CSV, told by their content."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import geodesic
from mtinv.core.parameters import Event
from mtinv.core.tensor import magnitude
from mtinv.formats.base.files import PathLike, read_bytes
from mtinv.formats.base.text import Line, one_line, parse_number, plain_xml, read_text, split_lines
from mtinv.formats.events.cmtsolution import CmtSolution, parse_hypocentre, read_cmtsolutions
from mtinv.formats.events.geojson import geojson_events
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
    size = cmt.tensor.mw if any(cmt.tensor.ned) else max(first.mb, first.ms) or None
    return checked_event(first.time, *place, size, first.region, cmt.name)


def _cmt_events(path: PathLike) -> list[Event | MtinvError]:
    events: list[Event | MtinvError] = []
    for number, cmt in enumerate(read_cmtsolutions(path), start=1):
        try:
            events.append(_cmt_event(cmt))
        except MtinvError as error:
            events.append(MtinvError(f"event {number}: {error.cause}", error.remedy, path))
    return events


def _seiscomp_events(text: str, path: PathLike) -> list[Event | MtinvError]:
    import io
    import warnings

    import obspy

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            catalog = obspy.read_events(io.BytesIO(plain_xml(text)), "SCML")
    except Exception as error:  # ObsPy's parsers raise every kind, bare Exception included
        cause = f"is damaged SeisComP XML ({one_line(str(error))[:200]})"
        raise MtinvError(cause, "Export it again, or as QuakeML.", path) from error
    return quakeml_events(obspy_quakeml(catalog), path)


def _ndk_event(lines: list[Line]) -> Event | MtinvError:
    """The hypocentre of the first of five lines, and the Mw of the last two."""
    try:
        with lines[0].blamed():
            first = parse_hypocentre(re.sub(r"[/:]", " ", lines[0].text, count=4))
            if len(lines) < 5:
                raise MtinvError("the event has fewer than its 5 lines of NDK")
            exponent = min(parse_number(lines[3].text[:2]), 40)
            moment_dyne_cm = lines[4].number_at(10, "scalar moment") * 10**exponent
            mw = round(float(magnitude(moment_dyne_cm)), 2) if moment_dyne_cm > 0 else None
            place = (first.latitude, first.longitude, first.depth_km)
            return checked_event(first.time, *place, mw, first.region, lines[1].text.split()[0])
    except MtinvError as error:
        return error


def _ndk_events(text: str, path: PathLike) -> list[Event | MtinvError]:
    lines = [line for line in split_lines(text, path) if line.words]
    starts = [i for i, line in enumerate(lines) if re.match(r"\w*\s*\d{4}/\d", line.text)]
    return [_ndk_event(lines[start:end]) for start, end in pairwise([*starts, len(lines)])]


def declared_text(path: PathLike) -> str:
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
    text = declared_text(path)
    if text.lstrip().startswith("<"):
        is_seiscomp = "<seiscomp" in text[:2000] and "<!ENTITY" not in text
        events = _seiscomp_events(text, path) if is_seiscomp else quakeml_events(text, path)
    elif text.lstrip().startswith("{"):
        events = geojson_events(text, path)
    elif re.search(r"(?m)^\s*CENTROID:", text[:20_000]):
        events = _ndk_events(text, path)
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
    entries = scan_events(path)
    named = [one for one in entries if isinstance(one, Event) and one.id == event_id]
    events = named if len(named) == 1 else _whole(entries)  # another's fault does not matter
    named = events if len(events) == 1 else [event for event in events if event.id == event_id]
    if len(named) != 1:
        remedy = f"Choose one with eventid=, such as {events[0].id}, or use mtcatalog."
        raise MtinvError(f"holds {len(events)} events", remedy, path)
    return named[0]


def obspy_quakeml(events: Iterable[Any]) -> str:
    """ObsPy's events as QuakeML."""
    import io
    import warnings

    from obspy import Catalog

    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about ids that are not valid in QuakeML
        Catalog(list(events)).write(stream, format="QUAKEML")
    return stream.getvalue().decode()


def event_from_obspy(obspy_event: Any) -> Event:
    """An `obspy.core.event.Event`, with the choice of origin and magnitude made for QuakeML."""
    return _whole(quakeml_events(obspy_quakeml([obspy_event]), "the ObsPy event"))[0]
