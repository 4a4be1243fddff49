"""Raw records, and what the metadata say about the channels that made them."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.geometry import Station, known_burial_m, known_elevation_m, wrap_longitude
from mtinv.core.signal import TimeAxis
from mtinv.records.response import Instrument

# (network, station) pairs; None stands for all.
Stations = set[tuple[str, str]] | None


# In metadata, a code may start with this in place of what a file does not tell.
ANY = "*"


def same_network(one: str, other: str) -> bool:
    """Whether two network codes may be one. A missing code matches any."""
    return not (one and other) or one.upper() == other.upper()


def _seed_channel(code: str) -> str:
    """A code that ends in its component: from SEISAN's `HH Z`, Hi-net's `U` and F-net's `UB`."""
    if match := re.fullmatch(r"([UNE])([AB]?)", code):
        return match[2] + match[1].replace("U", "Z")
    return code.replace(" ", "")


class Codes(NamedTuple):
    """The four SEED codes of a channel."""

    network: str
    station: str
    location: str
    channel: str

    @classmethod
    def of(cls, *codes: str | None) -> "Codes":
        """Codes in upper case, with each way of writing "none" made empty, and in SEED's form."""
        plain = ((code or "").strip().upper() for code in codes)
        network, station, location, channel = (
            "" if code in ("--", "??", "__", '""') else code for code in plain
        )
        if not network and re.fullmatch(r"\w\w?\.\w+", station):  # Hi-net's N.AAKH
            network, station = station.split(".")
        return cls(network, station, location, _seed_channel(channel))

    @property
    def id(self) -> str:
        """NET.STA.LOC.CHA"""
        return ".".join(self)

    def belongs_to(self, network: str, station: str) -> bool:
        """Whether this is a channel of that station. A missing network code matches any."""
        if "." in station and station.upper() == f"{self.network}.{self.station}":
            return True
        return self.station == station.upper() and same_network(self.network, network)

    def describes(self, channel: "Codes") -> bool:
        """Whether metadata with these codes are for that channel."""
        return channel.belongs_to(self.network, self.station) and all(
            other.endswith(own[1:]) if own.startswith(ANY) else own == other
            for own, other in zip(self[2:], channel[2:], strict=True)
        )

    def is_among(self, stations: Stations) -> bool:
        return stations is None or any(self.belongs_to(*pair) for pair in stations)


class Direction(NamedTuple):
    """The motion that gives positive counts: degrees east of north, and down from horizontal."""

    azimuth: float
    dip: float


def stated_direction(azimuth: float | None, dip: float | None) -> Direction | None:
    """A direction from header values, if they give one. A vertical needs no azimuth."""
    if dip is not None and abs(dip) == 90:
        azimuth = 0.0
    if azimuth is None or dip is None or not math.isfinite(azimuth + dip):
        return None
    return Direction(float(azimuth), float(dip))


def stated_place(
    codes: Codes,
    latitude: float | None,
    longitude: float | None,
    elevation_m: float | None,
    burial_m: float | None,
) -> Station | None:
    """A position from header values, unless they are missing, impossible or both zero."""
    if latitude is None or longitude is None or latitude == longitude == 0:
        return None
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        return None
    position = (float(latitude), wrap_longitude(float(longitude)), known_elevation_m(elevation_m))
    return Station(
        codes.network, codes.station, codes.location, *position, known_burial_m(burial_m)
    )


@dataclass(frozen=True, eq=False)
class Record:
    """Evenly sampled counts of one channel, with what its header says. NaN marks a gap.

    `calibrated` is set if the header calls the samples ground motion, and `derivatives` of the
    displacement if it says of which kind. It may also name their `unit`, or give the `sensitivity`
    of counts, per m/s or m/s². `source` names the file.
    """

    codes: Codes
    start: datetime
    step_s: float
    samples: Floats
    source: str = ""
    place: Station | None = None
    direction: Direction | None = None
    calibrated: bool = False
    derivatives: int | None = None
    unit: str | None = None
    sensitivity: float | None = None

    @cached_property
    def has_whole_counts(self) -> bool:
        """Whether the samples are whole numbers, but for one offset and single precision."""
        values = self.samples[np.isfinite(self.samples)]
        steps = values - values[:1]
        slack = 2.0**-22 * np.abs(values).max(initial=0)
        return bool(np.all(np.abs(steps - np.round(steps)) <= slack))

    def axis(self, origin_time: datetime) -> TimeAxis:
        """The times of the samples after an origin."""
        return TimeAxis((self.start - origin_time).total_seconds(), self.step_s, len(self.samples))


@dataclass(frozen=True, eq=False)
class ChannelEpoch:
    """A channel from `start` to `end`, either of which may be open.

    Without an `instrument`, `fault` may say why it was refused. If `dip_in_doubt`, the dip may
    instead be an inclination from the vertical, as in SAC. `notes` are doubts to pass on.
    """

    codes: Codes
    start: datetime | None
    end: datetime | None
    instrument: Instrument | None
    source: str = ""
    place: Station | None = None
    direction: Direction | None = None
    dip_in_doubt: bool = False
    fault: str = ""
    notes: tuple[str, ...] = ()

    def covers(self, time: datetime) -> bool:
        return (self.start or time) <= time and (self.end is None or time < self.end)
