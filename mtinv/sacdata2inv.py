"""Raw records and a station line, to Z, R, T ground motion on that line's time axis."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

from mtinv.core.cores import across_cores
from mtinv.core.errors import MtinvError
from mtinv.core.notices import Notice, joined
from mtinv.core.parameters import Event
from mtinv.core.traces import GroundMotion, Kernels, Site
from mtinv.formats.base.files import PathLike
from mtinv.formats.seismic.responses import inventory_epochs, read_metadata
from mtinv.formats.seismic.waveforms import read_records, stream_records
from mtinv.records.calibration import COUNTS, header_responses
from mtinv.records.motion import Processed, left_out, needed_span_s, process_triplet
from mtinv.records.raw import ChannelEpoch, Record, Stations
from mtinv.records.response import ground_unit
from mtinv.records.sensors import Triplet, find_triplets, with_network_codes

if TYPE_CHECKING:
    from obspy import Inventory, Stream

__all__ = ["prepare_records"]


@dataclass(frozen=True, eq=False)
class Recordings:
    """All that was read for an event. `warnings` name the files that could not be read in full."""

    records: Sequence[Record]
    epochs: Sequence[ChannelEpoch]
    warnings: Sequence[Notice] = ()


def gather(
    waveforms: "Stream | PathLike",
    metadata: "Inventory | PathLike | None",
    start: datetime,
    end: datetime,
    stations: Stations = None,
) -> Recordings:
    """Read records between two times, and their metadata, which by default lie beside them."""
    warnings: list[str] = []
    if isinstance(waveforms, str | os.PathLike):
        records, warnings = read_records(waveforms, start, end, stations)
        metadata = waveforms if metadata is None else metadata
    else:
        records = stream_records(waveforms, start, end, stations)
    if isinstance(metadata, str | os.PathLike):
        sensors = {(record.codes.station, record.codes.channel[:-1]) for record in records}

        def needed(epoch: ChannelEpoch) -> bool:
            in_time = (epoch.start or end) <= end and start <= (epoch.end or start)
            return in_time and (epoch.codes.station, epoch.codes.channel[:-1]) in sensors

        epochs, more = read_metadata(metadata, stations, needed)
    else:
        epochs, more = [] if metadata is None else inventory_epochs(metadata, stations), []
    if not (more or any(epoch.instrument or epoch.fault for epoch in epochs)):
        epochs += header_responses(records)
    warnings += more
    return Recordings(
        with_network_codes(records, epochs),
        epochs,
        [Notice("unreadable_file", text) for text in dict.fromkeys(warnings)],
    )


def gather_for(
    waveforms: "Stream | PathLike",
    metadata: "Inventory | PathLike | None",
    origin_time: datetime,
    sites: Sequence[Site],
) -> Recordings:
    """Read only what these sites need."""
    times_s = [time_s for site in sites for time_s in needed_span_s(site)] or [0.0]
    try:
        start, end = (
            origin_time + timedelta(seconds=t) for t in (min(times_s) - 2, max(times_s) + 2)
        )
    except OverflowError as error:
        raise MtinvError("a band rings for centuries", "Raise lf, or widen the band.") from error
    stations = {(site.station.network, site.station.station) for site in sites}
    return gather(waveforms, metadata, start, end, stations)


def _absent(recordings: Recordings, site: Site) -> str:
    station = site.station
    own = (r.codes for r in recordings.records if r.codes.station == station.station.upper())
    if others := sorted({codes.id[:-1] + "?" for codes in own}):
        wanted = f"{station.network}.{station.station}.{site.line.location or '*'}"
        return f"there are no seismic records of {wanted}, only {', '.join(others[:12])}"
    return "there are no records of it for the time of the event"


def process_site(
    recordings: Recordings, site: Site, origin_time: datetime, unit: str | None = None
) -> Processed:
    """The motion of a site, from the best of the sensors that its line allows."""
    station, line = site.station, site.line
    codes = (recordings.records, recordings.epochs, station.network, station.station, origin_time)
    triplets = find_triplets(*codes, location=line.location or station.location, unit=unit)
    if not triplets and not line.location:
        triplets = find_triplets(*codes, unit=unit)
    if not triplets:
        return left_out(site, origin_time, Notice("no_records", _absent(recordings, site)))
    return process_best(triplets, site, origin_time)


def process_best(
    triplets: Sequence[Triplet], site: Site, origin_time: datetime, *, clipping: bool = True
) -> Processed:
    """The motion from the first triplet that is whole and not clipped, or else from the fullest."""

    def filled(result: Processed) -> int:
        return sum(stop - start for start, stop in result.motion.spans)

    def is_sound(result: Processed) -> bool:
        clipped = any(one.code == "clipping" for one in result.motion.warnings)
        return filled(result) == 3 * site.line.nt and not clipped

    # Clipping decides only between sensors of different kinds: one sensor clips at all its rates.
    clipping |= len({triplet.name[-1] for triplet in triplets}) > 1
    tried = []
    for triplet in triplets:
        tried.append(process_triplet(triplet, site, origin_time, clipping=clipping))
        if is_sound(tried[-1]):
            break
    best = max(tried, key=lambda one: (is_sound(one), filled(one)))
    if not filled(best):
        reason = joined([one.motion.reason for one in tried[:3]])
        return replace(best, motion=replace(best.motion, reason=reason))
    if best is not tried[0]:
        first = tried[0].motion
        why = first.reason or f"{triplets[0].name}?: {'; '.join(first.warnings)}"
        name = triplets[tried.index(best)].name
        letters = "".join(channel[-1] for channel in best.motion.channels)
        which = f"{name}[{letters}]" if name == triplets[0].name else f"{name}?"
        note = Notice("other_sensor", f"{which} is used in place of {why}")
        best = replace(best, motion=replace(best.motion, warnings=(note, *best.motion.warnings)))
    return best


def _file_warnings(recordings: Recordings, motion: GroundMotion) -> list[Notice]:
    """Those about the station's own records, and any that may explain why it is left out."""
    station = motion.site.station
    own = (r for r in recordings.records if r.codes.belongs_to(station.network, station.station))
    marks = tuple({f"{record.source}:" for record in own})
    lacking = not all(stop for _, stop in motion.spans)
    return [
        warning
        for warning in recordings.warnings
        if warning.startswith(marks) or (lacking and station.station in warning)
    ]


def process_sites(
    recordings: Recordings,
    sites: Sequence[Site],
    origin_time: datetime,
    unit: str | None = None,
    *,
    parallel: bool = False,
) -> list[Processed]:
    """Every site, each with the warnings about its own files."""

    def process(site: Site) -> Processed:
        result = process_site(recordings, site, origin_time, unit)
        warnings = (*_file_warnings(recordings, result.motion), *result.motion.warnings)
        return replace(result, motion=replace(result.motion, warnings=warnings))

    if not parallel:
        return list(map(process, sites))
    return across_cores(process, sites)


def check_unit(unit: str) -> str:
    """A declared unit: `counts`, or one of ground motion."""
    if unit.lower() in (COUNTS, "count"):
        return COUNTS
    ground_unit(unit)
    return unit


def prepare_records(
    waveforms: "Stream | PathLike",
    metadata: "Inventory | PathLike | None",
    event: Event,
    kernels: Sequence[Kernels],
    *,
    unit: str | None = None,
) -> list[GroundMotion]:
    """The Z, R, T ground motion that matches each entry of `kernels`, in cm or cm/s.

    `waveforms` is a stream, or a file, folder or archive of raw records. `metadata` is an
    inventory, or a path to responses; by default they are sought beside the records. `unit`
    declares records that are ground motion already, as in `"m/s"`. Nothing given is changed.

    A station that cannot be used has a `reason`, and does not stop the others.
    """
    unit = None if unit is None else check_unit(unit)
    time = event.time if event.time.tzinfo else event.time.replace(tzinfo=UTC)
    sites = [one.site for one in kernels]
    recordings = gather_for(waveforms, metadata, time, sites)
    return [result.motion for result in process_sites(recordings, sites, time, unit)]
