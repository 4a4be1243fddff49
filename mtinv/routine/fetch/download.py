"""An event's origin, records and responses, from FDSN services into a folder that mtauto reads."""

from collections import defaultdict
from dataclasses import dataclass, replace
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import NamedTuple

from mtinv.core.errors import MtinvError, NoSolutionError
from mtinv.core.parameters import Event
from mtinv.formats.base.files import PathLike, make_folder
from mtinv.formats.base.ledger import write_outputs
from mtinv.formats.base.text import decode, format_time, one_line
from mtinv.formats.events.origin import REVISION_S
from mtinv.formats.events.quakeml import format_origin, quakeml_events
from mtinv.formats.events.reader import read_events
from mtinv.routine.fetch.cache import (
    Target,
    clear_remnants,
    fetch_records,
    fetch_responses,
    station_xml,
)
from mtinv.routine.fetch.client import Centre, RequestError
from mtinv.routine.fetch.selection import Reach, Selection
from mtinv.routine.fetch.sensors import Sensor, boxes, listed_sensors

_BY_MAGNITUDE = Selection()

Offer = list[tuple[Centre, Sensor]]


@dataclass(frozen=True)
class Fetched:
    """The folders to give mtauto as `path` and `respdir`, and the stations that they hold.

    It is `complete` unless a later run may well fetch more.
    """

    event: Event
    origin_file: Path
    waveforms: Path
    responses: Path
    warnings: tuple[str, ...]
    stations: tuple[str, ...]
    complete: bool


class _Result(NamedTuple):
    """Whether a station is now in the folder, whether a request for it failed, and what to tell."""

    held: bool
    failed: bool
    remark: str


def data_centres(service: str, timeout_s: float = 60.0, retries: int = 3) -> list[Centre]:
    """The centres in a list of names and addresses with commas. None of them is contacted."""
    return [Centre(name.strip(), timeout_s, retries) for name in service.split(",")]


def _answered_event(content: bytes, event_id: str) -> Event:
    text = decode(content)
    if not text.lstrip().startswith("<"):
        raise MtinvError("is not QuakeML")
    events = quakeml_events(text, "the answer")
    named = [event for event in events if isinstance(event, Event) and event.id == event_id]
    if not named and len(events) != 1:
        raise MtinvError(f"holds {len(events)} events, and none with this id")
    event = (named or events)[0]
    if isinstance(event, MtinvError):
        raise MtinvError(f"is faulty: {event.cause}")
    return event


def _origin(centre: Centre, event_id: str, stored: Event | None) -> tuple[Event, bytes, list[str]]:
    """The service's latest origin and its QuakeML; if it is down, that of an earlier run."""
    if not event_id.strip():
        raise MtinvError("the event's id is empty", "Give the id that the data centre uses.")
    try:
        content = centre.get("events", lambda c: _answered_event(c, event_id), eventid=event_id)
    except RequestError as error:
        cause = f"{centre.address}: event {one_line(event_id)}: {error.cause}"
        if stored is not None and stored.id == event_id:
            return stored, b"", [f"{cause}; the origin of the earlier run is used"]
        remedy = "Try again later."
        if error.status and error.status < 429:
            remedy = "Check the id, and name first a centre with an event service: fdsn=USGS,OTHER."
        raise MtinvError(cause, remedy) from error
    if not content:
        cause = f"{centre.address} has no event {one_line(event_id)}"
        raise MtinvError(cause, "Check the id: each data centre has its own.")
    event = _answered_event(content, event_id)
    return replace(event, id=event.id or one_line(event_id)), content, []


def _store_origin(path: Path, event: Event, content: bytes, stored: Event | None) -> Path:
    """Write the origin, under another name if the file is the user's, and return its path."""
    if stored is not None and abs((stored.time - event.time).total_seconds()) > REVISION_S:
        cause = f"is of another event, at {format_time(stored.time)}"
        raise MtinvError(cause, "Give each event its own folder.", path)
    if stored == event:
        return path
    files = {path.name: content or format_origin(event).encode()}
    return write_outputs(path.parent, files, signature=b'<origin publicID="smi:local/origin">')[0]


def _offers(
    centres: list[Centre], event: Event, selection: Selection, radius_km: float
) -> tuple[list[Offer], list[str]]:
    """Each station's sensors at every centre that lists it, the best first, and what failed."""
    from obspy import UTCDateTime

    query = {
        "network": ",".join(selection.networks),
        "channel": ",".join(selection.channels),
        "starttime": UTCDateTime(event.time),
        "endtime": UTCDateTime(event.time) + 1,
        "level": "channel",
    }
    offers: dict[tuple[str, str], Offer] = defaultdict(list)
    faults = []
    for centre in centres:
        try:
            for box in boxes(event, radius_km):
                content = centre.get("stations", station_xml, **query, **box)
                inventory = station_xml(content) if content else []
                for key, sensors in listed_sensors(inventory, event, selection.channels).items():
                    offers[key] += [(centre, sensor) for sensor in sensors]
        except RequestError as error:
            # The first of several centres may serve events only.
            if not (error.status == 404 and centre is centres[0] and len(centres) > 1):
                faults.append(f"{centre.address}: the list of stations: {error.cause}")
    if faults and not offers:
        raise MtinvError("; ".join(faults), "Check the address, or try again later.")
    return list(offers.values()), faults


def _fetch_station(offer: Offer, target: Target) -> _Result:
    """Fetch the first of its sensors that has both records and responses."""
    remark, failed = "no data", False
    for centre, sensor in offer:
        try:
            channels = fetch_records(centre, sensor, target)
            if channels and fetch_responses(centre, sensor, target):
                absent = ", ".join(sorted(set(sensor.channels) - channels))
                return _Result(True, False, absent and f"no data for {absent}")
            remark = "no response" if channels else remark
        except RequestError as error:
            remark, failed = error.cause, error.status not in (401, 403)
    return _Result(False, failed, remark)


def _fetch_stations(
    jobs: list[tuple[Offer, Target]], count: int, connections: int, progress: bool
) -> dict[str, _Result]:
    """Work down the list until `count` stations are in the folder."""
    from tqdm import tqdm

    results: dict[str, _Result] = {}
    bar = tqdm(total=0, unit="station", disable=not progress, leave=False)
    # An interrupt does not wait for this pool's threads, as it would for an executor's.
    with bar, ThreadPool(connections) as pool:
        while batch := jobs[len(results) :][: count - sum(r.held for r in results.values())]:
            bar.total += len(batch)
            bar.refresh()
            outcomes = pool.imap(lambda job: _fetch_station(*job), batch)
            for (offer, _), outcome in zip(batch, outcomes, strict=True):
                results[f"{offer[0][1].network}.{offer[0][1].station}"] = outcome
                bar.update()
    return results


def _remarks(results: dict[str, _Result]) -> list[str]:
    """One line for each thing that went wrong, with the stations that it befell."""
    groups = defaultdict(list)
    for name, (_, failed, remark) in sorted(results.items()):
        if remark:
            groups[f"{remark}; run again to fetch it" if failed else remark].append(name)
    return [f"{', '.join(names)}: {remark}" for remark, names in groups.items()]


def fetch_event(
    service: str,
    event_id: str | Event,
    folder: PathLike,
    *,
    progress: bool = False,
    selection: Selection = _BY_MAGNITUDE,
    timeout_s: float = 60.0,
    retries: int = 3,
    connections: int = 3,
) -> Fetched:
    """Write event.xml, waveforms/ and stations/ into `folder`, but for what is there already.

    `service` is a data centre's name or address, or several with commas. The first is asked for
    the origin, unless that is given in place of `event_id`, and all are asked for records. If none
    has any, the error is a `NoSolutionError`.
    """
    centres = data_centres(service, timeout_s, retries)
    origin_file = Path(folder, "event.xml")
    stored = read_events(origin_file)[0] if origin_file.exists() else None
    event, content, notes = (
        _origin(centres[0], event_id, stored) if isinstance(event_id, str) else (event_id, b"", [])
    )
    reach = Reach.of(event, selection)
    min_km, max_km = reach.widest_km
    waveforms, responses = Path(folder, "waveforms"), Path(folder, "stations")
    for one in (waveforms, responses):
        make_folder(one)
        clear_remnants(one)
    origin_file = _store_origin(origin_file, event, content, stored)

    offers, faults = _offers(centres, event, selection, max_km)
    offers = [offers[index] for index in reach.order([offer[0][1] for offer in offers])]
    if not offers:
        raise NoSolutionError(
            f"no station with {', '.join(selection.channels)} is listed from {min_km:.0f} to "
            f"{max_km:.0f} km at that time",
            "Try another data centre, other channels or a wider range.",
        )
    jobs = [(o, Target(waveforms, responses, *reach.span(o[0][1].path))) for o in offers]
    results = _fetch_stations(jobs, selection.max_stations, connections, progress)
    if any(target.settled_end < target.end for _, target in jobs[: len(results)]):
        faults.append("the event is so recent that records may be short; run again to fetch more")
    notes += faults + _remarks(results)
    stations = tuple(sorted(name for name, result in results.items() if result.held))
    complete = not (faults or any(result.failed for result in results.values()))
    if not stations:
        kind = NoSolutionError if complete else MtinvError
        raise kind(f"no station could be fetched ({'; '.join(notes)})")
    return Fetched(event, origin_file, waveforms, responses, tuple(notes), stations, complete)
