"""The stations that an archive holds for an event, each with its own records and position."""

import math
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from mtinv.auto.plan import Plan
from mtinv.auto.rules import Rules
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Geodesic, Station, geodesic
from mtinv.core.notices import Notice, StationReport
from mtinv.core.parameters import Event
from mtinv.formats.seismic.stations import StationTable
from mtinv.records.motion import Processed
from mtinv.records.sensors import COUNTS, Triplet, find_triplets, recorded_stations
from mtinv.sacdata2inv import Recordings, process_site

# A network is sparse below this many stations, and a band is tried on at most twice as many.
ENOUGH_STATIONS = 8


@dataclass(frozen=True, eq=False)
class RecordedStation:
    """A station with its own records and metadata. `full_scale` is its digitiser's range."""

    station: Station
    path: Geodesic
    recordings: Recordings
    sensors: tuple[Triplet, ...]
    unit: str | None
    full_scale: float

    def process(self, plan: Plan, location: str | None = None) -> Processed:
        """The motion of the preferred sensor, or of the one at `location`."""
        station = self.station if location is None else replace(self.station, location=location)
        site = plan.site(station, self.path)
        return process_site(self.recordings, site, plan.event.time, self.unit)


def location_of(sensor: Triplet) -> str:
    return sensor.name.split(".")[-2]


def locate_stations(
    event: Event, recordings: Recordings, table: StationTable | None, unit: str | None, rules: Rules
) -> tuple[list[RecordedStation], list[StationReport]]:
    """The stations by distance, and those that are excluded or have no coordinates."""
    found, left_out = [], []
    places = recorded_stations(recordings.records, recordings.epochs, event.time)
    for (network, code), place in places.items():
        records = [r for r in recordings.records if r.codes.belongs_to(network, code)]
        epochs = [e for e in recordings.epochs if e.codes.belongs_to(network, code)]
        sensors = tuple(find_triplets(records, epochs, network, code, event.time, unit=unit))
        location = location_of(sensors[0]) if sensors else ""
        name, reason = f"{network}.{code}.{location}", "it has no coordinates; give stadb"
        if table is not None and place is None:
            try:
                place = table.find(network, code, location, event.time)
            except MtinvError as error:
                reason = f"it has no coordinates ({error.cause})"
        if place is None:
            left_out.append(StationReport(name, Notice("no_coordinates", reason)))
            continue
        position = round(place.latitude, 6), round(place.longitude, 6), round(place.elevation_m, 1)
        path = geodesic(event.latitude, event.longitude, *position[:2])
        names = (name, f"{network}.{code}", code)
        if any(fnmatchcase(one, pattern) for one in names for pattern in rules.exclude):
            left_out.append(
                StationReport(
                    name, Notice("excluded", "the rules exclude it"), path.distance_km, path.azimuth
                )
            )
            continue
        station, own = Station(network, code, location, *position), Recordings(records, epochs)
        scale = rules.full_scale_counts if unit in (None, COUNTS) else math.inf
        found.append(RecordedStation(station, path, own, sensors, unit, scale))
    return sorted(found, key=lambda one: one.path.distance_km), left_out
