"""Gather: the stations that an archive holds for an event, each with its records and position."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from mtinv.auto.constants import KERNEL_REACH_S
from mtinv.auto.plan import Plan
from mtinv.core.errors import MtinvError, UnusableInputError
from mtinv.core.geometry import Geodesic, Station, geodesic, sea_depth_m
from mtinv.core.notices import Notice, StationReport
from mtinv.core.signal import Band
from mtinv.core.traces import GroundMotion, Site
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import format_time
from mtinv.formats.seismic.stations import SAME_PLACE_KM, apart_km, read_stations
from mtinv.records.calibration import COUNTS
from mtinv.records.motion import Processed, left_out, needed_span_s
from mtinv.records.sensors import Triplet, find_triplets, recorded_stations
from mtinv.sacdata2inv import Recordings, check_unit, gather, process_best, process_site

if TYPE_CHECKING:
    from obspy import Inventory, Stream


def location_of(sensor: Triplet) -> str:
    """A sensor's location code."""
    return sensor.name.split(".")[-2]


@dataclass(frozen=True, eq=False)
class RecordedStation:
    """A station with its sensors, the best first. `full_scale` is its digitiser's range."""

    station: Station
    path: Geodesic
    sensors: tuple[Triplet, ...]
    full_scale: float

    def process(self, plan: Plan, location: str, band: Band) -> Processed:
        """The motion in one band, from the sensor that a station line with this code would take."""
        site = plan.site(replace(self.station, location=location), self.path, band)
        sensors = [one for one in self.sensors if not location or location_of(one) == location]
        if not sensors:
            return left_out(
                site, plan.event.time, Notice("no_records", "it has no seismic records")
            )
        return process_best(sensors, site, plan.event.time, clipping=False)


def _preferred(listed: Station, recorded: Station | None) -> Station:
    """The user's list decides where it disagrees with the records' and responses' position."""
    if not recorded or apart_km(listed, recorded) > SAME_PLACE_KM:
        return listed
    if listed.burial_m or (listed.elevation_m and not recorded.burial_m):
        return replace(recorded, elevation_m=listed.elevation_m, burial_m=listed.burial_m)
    return recorded


def _matches(pattern: str, station: Station, sensor: Triplet) -> bool:
    """Whether a pattern of `exclude` names a station, or this sensor of it."""
    names = [f"{station.network}.{station.station}", station.station]
    names += [f"{names[0]}.{location_of(sensor)}", sensor.name]
    names += [component.record.codes.id for component in sensor.components]
    return any(fnmatchcase(name, pattern) for name in names)


class Archive:
    """An event's records and responses. They are read when they are first needed."""

    def __init__(
        self,
        origin_time: datetime,
        waveforms: "Stream | PathLike",
        metadata: "Inventory | PathLike | None",
        stadb: PathLike | None,
        unit: str | None,
    ) -> None:
        self._time, self._waveforms, self._metadata = origin_time, waveforms, metadata
        self._unit = None if unit is None else check_unit(unit)
        self._table = None if stadb is None else read_stations(stadb)
        self._span_s, self._recordings = (0.0, 0.0), Recordings((), ())
        self._placed: list[tuple[Station, tuple[Triplet, ...]]] = []
        self._unplaced: list[StationReport] = []
        self.warnings: list[Notice] = []

    def _read(self, spans_s: Iterable[tuple[float, float]], spare_s: float) -> None:
        """Have the records over these times since the origin. A new reading takes some to spare."""
        starts_s, ends_s = zip(*spans_s, strict=True)
        if self._span_s[0] <= min(starts_s) and max(ends_s) <= self._span_s[1]:
            return
        span_s = (min(starts_s) - spare_s, max(ends_s) + spare_s)
        start, end = (self._time + timedelta(seconds=time_s) for time_s in span_s)
        found = gather(self._waveforms, self._metadata, start, end)
        places = recorded_stations(found.records, found.epochs, self._time)
        if not places:
            given = self._waveforms
            source = given if isinstance(given, str | os.PathLike) else "the stream"
            cause = f"no solution: {source} holds no records near {format_time(self._time)}"
            raise UnusableInputError(cause, " ".join(["Check ot and path.", *found.warnings[:3]]))
        listed = self._table.warnings if self._table else ()
        self.warnings = [*found.warnings, *(Notice("unreadable_file", text) for text in listed)]
        self._span_s, self._recordings, self._placed, self._unplaced = span_s, found, [], []
        for (network, code), place in places.items():
            self._place(network, code, place)

    def _place(self, network: str, code: str, place: Station | None) -> None:
        """Find a station's sensors and position, or the reason why it has none."""
        codes = (self._recordings.records, self._recordings.epochs, network, code, self._time)
        sensors = tuple(find_triplets(*codes, unit=self._unit))
        location = location_of(sensors[0]) if sensors else ""
        if place and sensors and (own := sensors[0].place):  # one of several may be down a well
            place = replace(place, elevation_m=own.elevation_m, burial_m=own.burial_m)
        reason = "it has no coordinates; give stadb"
        if self._table is not None:
            try:
                place = _preferred(self._table.find(network, code, location, self._time), place)
            except MtinvError as error:
                reason = f"it has no coordinates ({error.cause})"
        if place is None:
            name = f"{network}.{code}.{location}"
            self._unplaced.append(StationReport(name, Notice("no_coordinates", reason)))
        else:
            # As library.stations holds them, so that the four commands find the same paths.
            position = (
                round(place.latitude, 6),
                round(place.longitude, 6),
                round(place.elevation_m, 1),
            )
            station = Station(network, code, location, *position, place.burial_m)
            self._placed.append((replace(station, water_m=sea_depth_m(station)), sensors))

    def unmatched(self, patterns: Sequence[str]) -> list[Notice]:
        """A note if any pattern of `exclude` names nothing that was read."""
        idle = [
            pattern
            for pattern in patterns
            if not any(_matches(pattern, one, s) for one, own in self._placed for s in own)
        ]
        text = f"exclude names {', '.join(idle)}, which the records do not hold."
        return [Notice("rules", text)] if idle else []

    def stations(self, plan: Plan) -> tuple[list[RecordedStation], list[StationReport]]:
        """The stations by distance, and those that are excluded or have no coordinates."""
        # A later plan may move the source in time as far as the kernels reach.
        self._read(map(plan.needed_span_s, plan.widest_distances_km), KERNEL_REACH_S)
        full_scale = plan.rules.full_scale_counts if self._unit in (None, COUNTS) else math.inf
        found, unused = [], list(self._unplaced)
        for station, sensors in self._placed:
            path = geodesic(plan.latitude, plan.longitude, station.latitude, station.longitude)
            allowed = tuple(
                sensor
                for sensor in sensors
                if not any(_matches(pattern, station, sensor) for pattern in plan.rules.exclude)
            )
            if sensors and not allowed:
                reason = Notice("excluded", "the rules exclude it")
                unused.append(StationReport(station.id, reason, path.distance_km, path.azimuth))
            else:
                own = replace(station, location=location_of(allowed[0])) if allowed else station
                found.append(RecordedStation(own, path, allowed, full_scale))
        return sorted(found, key=lambda one: one.path.distance_km), unused

    def _read_for(self, sites: Sequence[Site]) -> None:
        """Responses are slow to read, so one reading is to serve an analyst's lower bands too."""
        spans_s = [needed_span_s(site) for site in sites]
        self._read(spans_s, max(end_s - start_s for start_s, end_s in spans_s))

    def station(self, name: str, like: Site) -> Station:
        """The station NET.STA.LOC, if it has records at the times that another site needs."""
        self._read_for([like])
        network, code, location = [*name.split("."), "", ""][:3]
        for station, _ in self._placed:
            if (station.network, station.station) == (network, code):
                return replace(station, location=location)
        raise MtinvError(f"{name} has no records, or no coordinates in them", "Leave it out.")

    def motions(self, sites: Sequence[Site]) -> list[GroundMotion]:
        """The ground motion of each site, as `sacdata2inv` makes it."""
        self._read_for(sites)
        return [process_site(self._recordings, one, self._time, self._unit).motion for one in sites]
