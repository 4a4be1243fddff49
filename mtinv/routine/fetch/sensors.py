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


@dataclass(frozen=True)
class Sensor:
    """The channels of one instrument at one sampling rate, such as BK.CMB.00 BHE, BHN and BHZ."""

    network: str
    station: str
    location: str
    channels: tuple[str, ...]
    path: Geodesic

    @property
    def id(self) -> str:
        """NET.STA.LOC.BH"""
        return f"{self.network}.{self.station}.{self.location}.{self.channels[0][:2]}"


def boxes(event: Event, radius_km: float) -> list[dict[str, float]]:
    """Boxes that cover a circle: a service need not search by radius, nor across 180°."""
    radius = radius_km / _KM_PER_DEGREE
    south, north = max(event.latitude - radius, -90), min(event.latitude + radius, 90)
    spans = [(-180.0, 180.0)]
    if south > -90 and north < 90:
        ratio = math.sin(math.radians(radius)) / math.cos(math.radians(event.latitude))
        half = math.degrees(math.asin(ratio))
        turns = [(event.longitude + t - half, event.longitude + t + half) for t in (0, -360, 360)]
        spans = [(max(a, -180), min(b, 180)) for a, b in turns if a < 180 and b > -180]
    names = ("minlatitude", "maxlatitude", "minlongitude", "maxlongitude")
    return [
        {name: round(edge, 4) for name, edge in zip(names, (south, north, *span), strict=True)}
        for span in spans
    ]


def _rank(code: str, patterns: Sequence[str]) -> int | None:
    return next((i for i, pattern in enumerate(patterns) if fnmatchcase(code, pattern)), None)


def _station_sensors(
    network: str, site: Any, event: Event, patterns: Sequence[str]
) -> list[Sensor]:
    groups: dict[tuple[int, str, str], set[str]] = {}
    for channel in site:
        codes = Codes.of(network, site.code, channel.location_code, channel.code)
        rank = _rank(codes.channel, patterns)
        start, end = utc(channel.start_date), utc(channel.end_date)
        running = (start or event.time) <= event.time <= (end or event.time)
        # The codes go into requests and file names.
        plain = re.fullmatch(r"[\w-]{1,8}\.[\w-]{1,8}\.[\w-]{0,8}\.\w{3}", codes.id, re.ASCII)
        if rank is not None and running and plain:
            groups.setdefault((rank, codes.location, codes.channel[:2]), set()).add(codes.channel)
    path = geodesic(event.latitude, event.longitude, site.latitude, site.longitude)
    order = sorted(groups, key=lambda key: (len(groups[key]) < 3, key))
    return [
        Sensor(network.upper(), site.code.upper(), key[1], tuple(sorted(groups[key])), path)
        for key in order
    ]


def listed_sensors(
    inventory: Any, event: Event, patterns: Sequence[str]
) -> dict[tuple[str, str], list[Sensor]]:
    """Each station's sensors that ran at the time: complete ones first, then by `patterns`."""
    stations: dict[tuple[str, str], list[Sensor]] = {}
    for network in inventory:
        for site in network:
            try:
                sensors = _station_sensors(network.code, site, event, patterns)
            except MtinvError:
                continue
            for sensor in sensors:
                stations.setdefault((sensor.network, sensor.station), []).append(sensor)
    return stations
