"""The sensors that a station service lists around an event."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Geodesic, geodesic
from mtinv.core.parameters import Event
from mtinv.formats.seismic.inventory import utc
from mtinv.records.raw import Codes

_KM_PER_DEGREE = 110.5  # the shortest, so that a box holds its circle
_EDGES = ("minlatitude", "maxlatitude", "minlongitude", "maxlongitude")

Box = dict[str, float]


@dataclass(frozen=True)
class Sensor:
    """The channels of one instrument at one sampling rate, such as BK.CMB.00 BHE, BHN and BHZ.

    `summaries` has the `channel_summary` of each.
    """

    network: str
    station: str
    location: str
    channels: tuple[str, ...]
    path: Geodesic
    summaries: tuple[tuple[object, ...], ...] = ()

    def codes(self, channel: str) -> Codes:
        return Codes(self.network, self.station, self.location, channel)

    @property
    def id(self) -> str:
        """NET.STA.LOC.BH"""
        return f"{self.network}.{self.station}.{self.location}.{self.channels[0][:2]}"


def channel_summary(channel: Any) -> tuple[object, ...]:
    """What a list of channels tells of one: its direction and sensitivity."""
    overall = channel.response and channel.response.instrument_sensitivity
    values = (channel.azimuth, channel.dip, overall and overall.value)
    return tuple(None if value is None else float(value) for value in values)


def edge_boxes(south: float, north: float, west: float, east: float) -> list[Box]:
    """A box as a service takes it, in two parts if it lies across 180°."""
    turns = [(west + turn, east + turn) for turn in (0, -360, 360)]
    spans = [(max(a, -180), min(b, 180)) for a, b in turns if a < 180 and b > -180]
    return [
        {name: round(edge, 4) for name, edge in zip(_EDGES, (south, north, *span), strict=True)}
        for span in spans
    ]


def halves(box: Box) -> list[Box]:
    """A box cut across its longer side."""
    south, north, west, east = (box[name] for name in _EDGES)
    low, high = _EDGES[:2] if north - south > east - west else _EDGES[2:]
    middle = round((box[low] + box[high]) / 2, 4)
    return [box | {high: middle}, box | {low: middle}]


def boxes(event: Event, radius_km: float) -> list[Box]:
    """Boxes that cover a circle: a service need not search by radius."""
    radius = radius_km / _KM_PER_DEGREE
    south, north = max(event.latitude - radius, -90), min(event.latitude + radius, 90)
    if south == -90 or north == 90:
        return edge_boxes(south, north, -180, 180)
    ratio = math.sin(math.radians(radius)) / math.cos(math.radians(event.latitude))
    half = math.degrees(math.asin(ratio))
    return edge_boxes(south, north, event.longitude - half, event.longitude + half)


def _rank(code: str, patterns: Sequence[str]) -> int | None:
    return next((i for i, pattern in enumerate(patterns) if fnmatchcase(code, pattern)), None)


def _station_sensors(
    network: Any, site: Any, event: Event, patterns: Sequence[str], closed_too: bool
) -> list[Sensor]:
    groups: dict[tuple[int, str, str], dict[str, tuple[object, ...]]] = {}
    for channel in site:
        codes = Codes.of(network.code, site.code, channel.location_code, channel.code)
        rank = _rank(codes.channel, patterns)
        start, end = utc(channel.start_date), utc(channel.end_date)
        running = (start or event.time) <= event.time <= (end or event.time)
        # The codes go into requests and file names.
        plain = re.fullmatch(r"[\w-]{1,8}\.[\w-]{1,8}\.[\w-]{0,8}\.\w{3}", codes.id, re.ASCII)
        access = channel.restricted_status or site.restricted_status or network.restricted_status
        if rank is not None and running and plain and (closed_too or access != "closed"):
            own = groups.setdefault((rank, codes.location, codes.channel[:2]), {})
            own[codes.channel] = channel_summary(channel)
    path = geodesic(event.latitude, event.longitude, site.latitude, site.longitude)
    order = sorted(groups, key=lambda key: (len(groups[key]) < 3, key))
    sensors = []
    for key in order:
        channels, summaries = zip(*sorted(groups[key].items()), strict=True)
        codes = Codes.of(network.code, site.code, key[1], "")
        sensors.append(Sensor(*codes[:3], channels, path, summaries))
    return sensors


def listed_sensors(
    inventory: Any, event: Event, patterns: Sequence[str], *, closed_too: bool
) -> dict[tuple[str, str], list[Sensor]]:
    """Each station's sensors that ran at the time: complete ones first, then by `patterns`."""
    stations: dict[tuple[str, str], list[Sensor]] = {}
    for network in inventory:
        for site in network:
            try:
                sensors = _station_sensors(network, site, event, patterns, closed_too)
            except MtinvError:
                continue
            for sensor in sensors:
                stations.setdefault((sensor.network, sensor.station), []).append(sensor)
    return stations
