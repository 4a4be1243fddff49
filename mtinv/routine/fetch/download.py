"""An event's origin, records and responses, from FDSN services into a folder that mtauto reads."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta
from itertools import product
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from mtinv.core.errors import MtinvError, NoSolutionError
from mtinv.core.parameters import Event
from mtinv.core.progress import progress_bar
from mtinv.formats.base.files import PathLike, locked, make_folder
from mtinv.formats.base.ledger import write_outputs
from mtinv.formats.base.text import format_time, one_line
from mtinv.formats.events.origin import REVISION_S
from mtinv.formats.events.quakeml import format_origin
from mtinv.formats.events.reader import read_events
from mtinv.routine.fetch.cache import (
    Target,
    clear_remnants,
    fetch_records,
    fetch_responses,
    held_records,
    station_xml,
)
from mtinv.routine.fetch.centres import Access, Centres, Route
from mtinv.routine.fetch.client import Centre, RequestError, query_time
from mtinv.routine.fetch.origins import event_by_id
from mtinv.routine.fetch.pace import CONNECTIONS
from mtinv.routine.fetch.selection import Reach, Selection
from mtinv.routine.fetch.sensors import Box, Sensor, boxes, halves, listed_sensors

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
    """Whether a station is in the folder, is whole there, and had a request fail; what to tell."""

    held: bool
    whole: bool
    failed: bool
    remark: str


def _origin(centre: Centre, event_id: str, stored: Event | None) -> tuple[Event, bytes, list[str]]:
    """The service's latest origin and its QuakeML; if it is down, that of an earlier run."""
    if not event_id.strip():
        raise MtinvError("the event's id is empty", "Give the id that the data centre uses.")
    try:
        event, content = event_by_id(centre, event_id)
    except RequestError as error:
        cause = f"{centre.address}: event {one_line(event_id)}: {error.cause}"
        if stored is not None and stored.id == event_id:
            return stored, b"", [f"{cause}; the origin of the earlier run is used"]
        remedy = "Try again later."
        if error.status and error.status < 429:
            remedy = "Check the id, and name first a centre with an event service: fdsn=USGS,OTHER."
        raise MtinvError(cause, remedy) from error
    if event is None:
        cause = f"{centre.address} has no event {one_line(event_id)}, or has withdrawn it"
        raise MtinvError(cause, "Check the id: each data centre has its own.")
    if isinstance(event, MtinvError):
        raise MtinvError(f"{centre.address}: {event.cause}", event.remedy)
    return event, content, []


def _store_origin(path: Path, event: Event, content: bytes, stored: Event | None) -> Path:
    """Write the origin, under another name if the file is the user's, and return its path."""
    if stored is not None and abs((stored.time - event.time).total_seconds()) > REVISION_S:
        cause = f"is of another event, at {format_time(stored.time)}"
        raise MtinvError(cause, "Give each event its own folder.", path)
    if stored == event:
        return path
    files = {path.name: content or format_origin(event).encode()}
    return write_outputs(path.parent, files, signature=b'<origin publicID="smi:local/origin">')[0]


def _listed(
    route: Route, event: Event, selection: Selection, box: Box, splits: int = 6
) -> list[Any]:
    """The networks that a centre has in a box, which is halved while the answer is too large."""
    query = {
        "network": ",".join(route.networks),
        "channel": ",".join(selection.channels),
        "starttime": query_time(event.time),
        "endtime": query_time(event.time + timedelta(seconds=1)),
    }
    try:
        content = route.centre.get("stations", station_xml, None, level="channel", **query, **box)
    except RequestError as error:
        if error.status != 413 or not splits:
            raise
        parts = (_listed(route, event, selection, half, splits - 1) for half in halves(box))
        return [network for part in parts for network in part]
    return list(station_xml(content)) if content else []


def _offers(
    centres: Centres, event: Event, selection: Selection, radius_km: float
) -> tuple[list[Offer], list[str]]:
    """Each station's sensors at every centre that lists it, the best first, and what failed."""
    offers: dict[tuple[str, str], Offer] = defaultdict(list)
    faults, (first, *others) = [], centres.listed
    for centre, box in product(centres.listed, boxes(event, radius_km)):
        try:
            routes = centres.routes(centre, selection.networks, selection.channels, event.time, box)
        except RequestError as error:
            faults.append(f"{centre.address}: {error.cause}")
            continue
        for route in routes:
            node = route.centre
            try:
                networks = _listed(route, event, selection, box)
            except RequestError as error:
                # The first of several centres may serve events only.
                if not (error.status == 404 and node is first and others):
                    host = urlsplit(node.urls["stations"])
                    faults.append(
                        f"{host.scheme}://{host.netloc}: the list of stations: {error.cause}"
                    )
                continue
            found = listed_sensors(networks, event, selection.channels, closed_too=bool(node.login))
            for key, sensors in found.items():
                offers[key] += [(node, one) for one in sensors if (node, one) not in offers[key]]
    faults = list(dict.fromkeys(faults))
    if faults and not offers:
        raise MtinvError("; ".join(faults), "Check the address, or try again later.")
    return list(offers.values()), faults


def _fetch_station(offer: Offer, target: Target) -> _Result:
    """Fetch the first of its sensors that has both records and responses."""
    remark, failed = "no data", False
    for centre, sensor in offer:
        try:
            held = fetch_records(centre, sensor, target)
            if held.seconds and fetch_responses(centre, sensor, target):
                absent = ", ".join(sorted(set(sensor.channels) - set(held.seconds)))
                early = "its records end before the waves have passed" * bool(held.ending_early)
                told = f"no data for {absent}" if absent else early
                return _Result(True, held.is_whole(sensor, target), False, told)
            remark = "no response" if held.seconds else remark
        except RequestError as error:
            remark, failed = f"{centre.address}: {error.cause}", error.status not in (401, 403)
            if (
                held_records(sensor, target).seconds
                and (target.responses / f"{sensor.id}.xml").exists()
            ):
                return _Result(True, False, failed, remark)
    return _Result(False, False, failed, remark)


def _jobs(
    offers: list[Offer], reach: Reach, waveforms: Path, responses: Path, renew: bool
) -> list[tuple[Offer, Target]]:
    """Each station's offer with the times and folders to fetch it for, the most wanted first."""
    jobs = []
    for index in reach.order([offer[0][1] for offer in offers]):
        path = offers[index][0][1].path
        times = (*reach.span(path), reach.waves_end(path.distance_km))
        jobs.append((offers[index], Target(waveforms, responses, *times, renew)))
    return jobs


def _fetch_stations(
    jobs: list[tuple[Offer, Target]], count: int, progress: bool
) -> dict[str, _Result]:
    """Work down the list until `count` stations are in the folder."""
    results: dict[str, _Result] = {}
    bar = progress_bar(total=0, unit="station", disable=not progress)
    # An interrupt does not wait for this pool's threads, as it would for an executor's.
    with bar, ThreadPool(CONNECTIONS) as pool:
        while batch := jobs[len(results) :][: count - sum(r.held for r in results.values())]:
            bar.total += len(batch)
            bar.refresh()
            outcomes = pool.imap(lambda job: _fetch_station(*job), batch)
            for (offer, _), outcome in zip(batch, outcomes, strict=True):
                results[f"{offer[0][1].network}.{offer[0][1].station}"] = outcome
                bar.update()
        # A command cannot fork until these threads have ended.
        pool.close()
        pool.join()
    return results


def _remarks(results: dict[str, _Result]) -> list[str]:
    """One line for each thing that went wrong, with the stations that it befell."""
    groups = defaultdict(list)
    for name, (*_, failed, remark) in sorted(results.items()):
        if remark:
            groups[f"{remark}; run again to fetch it" if failed else remark].append(name)
    return [f"{', '.join(names)}: {remark}" for remark, names in groups.items()]


def fetch_event(
    access: Access | str,
    event_id: str | Event,
    folder: PathLike,
    *,
    progress: bool = False,
    selection: Selection = _BY_MAGNITUDE,
    renew: bool = False,
) -> Fetched:
    """Write event.xml, waveforms/ and stations/ into `folder`, but for what is whole there already.

    The first centre is asked for the origin, unless that is given in place of `event_id`, and all
    are asked for records. If none has any, the error is a `NoSolutionError`.
    """
    access = Access(access) if isinstance(access, str) else access
    centres, origin_file = Centres(access), Path(folder, "event.xml")
    stored = read_events(origin_file)[0] if origin_file.exists() else None
    if isinstance(event_id, str):
        event, content, notes = _origin(centres.listed[0], event_id, stored)
    else:
        event, content, notes = event_id, b"", []
    reach = Reach.of(event, selection)
    waveforms, responses = Path(folder, "waveforms"), Path(folder, "stations")
    for one in (waveforms, responses):
        make_folder(one)
    with locked(waveforms):
        for one in (waveforms, responses):
            clear_remnants(one)
        origin_file = _store_origin(origin_file, event, content, stored)
        centres.choose_for(event.time)
        offers, faults = _offers(centres, event, selection, reach.widest_km[1])
        jobs = _jobs(offers, reach, waveforms, responses, renew)
        results = _fetch_stations(jobs, selection.max_stations, progress)
    if not jobs:
        raise NoSolutionError(
            f"no station with {', '.join(selection.channels)} is listed and open "
            "from {:.0f} to {:.0f} km at that time".format(*reach.widest_km),
            "Try another data centre, other channels or a wider range.",
        )
    notes += faults + _remarks(results)
    stations = tuple(sorted(name for name, result in results.items() if result.held))
    if not stations:
        failed = faults or any(result.failed for result in results.values())
        kind = MtinvError if failed else NoSolutionError
        raise kind(f"no station could be fetched ({'; '.join(notes)})")
    complete = not faults and all(result.whole for result in results.values())
    return Fetched(event, origin_file, waveforms, responses, tuple(notes), stations, complete)
