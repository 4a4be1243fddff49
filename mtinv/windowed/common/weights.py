"""Window weights by component, distance and azimuth, as CMT3D and GRID3D define them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Floats, Ints
from mtinv.core.model import EARTH_RADIUS_KM

AZIMUTH_BINS = 10
REFERENCE_DISTANCE_KM = 100.0


class SphericalPath(NamedTuple):
    """A path on the sphere of CMT3D and FLEXWIN. The arc and the directions are in degrees."""

    distance_km: float
    azimuth: float
    back_azimuth: float
    arc: float


def spherical_path(
    source_latitude: float, source_longitude: float, latitude: float, longitude: float
) -> SphericalPath:
    """The path between geocentric positions, with the Earth's radius at their mean colatitude.

    It differs from the WGS84 geodesic by about 0.1 %, and is kept so that weights match.
    """
    a, b = (
        math.atan2(0.9932313 * math.sin(angle), math.cos(angle))
        for angle in (math.radians(source_latitude), math.radians(latitude))
    )
    turn = math.radians(longitude - source_longitude)

    def heading(start: float, end: float, turn: float) -> tuple[float, float]:
        north = math.cos(start) * math.sin(end) - math.sin(start) * math.cos(end) * math.cos(turn)
        return math.cos(end) * math.sin(turn), north

    out, back = heading(a, b, turn), heading(b, a, -turn)
    cosine = math.sin(a) * math.sin(b) + math.cos(a) * math.cos(b) * math.cos(turn)
    arc = math.atan2(math.hypot(*out), cosine)
    radius_km = 6371.227 * (1 + 0.0033785 * (1 / 3 - math.sin((a + b) / 2) ** 2))
    azimuth, back_azimuth = (math.degrees(math.atan2(*way)) % 360 for way in (out, back))
    return SphericalPath(arc * radius_km, azimuth, back_azimuth, math.degrees(arc))


def plane_path(source_y_m: float, source_x_m: float, y_m: float, x_m: float) -> SphericalPath:
    """The path on a Cartesian mesh, with y for north. Its arc is that of its length."""
    east_km, north_km = (x_m - source_x_m) / 1000, (y_m - source_y_m) / 1000
    distance_km = math.hypot(east_km, north_km)
    azimuth = math.degrees(math.atan2(east_km, north_km)) % 360
    arc = math.degrees(distance_km / EARTH_RADIUS_KM)
    return SphericalPath(distance_km, azimuth, (azimuth + 180) % 360, arc)


def azimuth_bins(azimuths: Sequence[float]) -> Ints:
    """The sector, 0 to 9, of each azimuth."""
    return np.array([int(x * AZIMUTH_BINS // 360) % AZIMUTH_BINS for x in azimuths], dtype=int)


def crowding(azimuths: Sequence[float]) -> Ints:
    """For each trace pair, 1 + the number of pairs in its sector."""
    bins = azimuth_bins(azimuths)
    return np.asarray(1 + np.bincount(bins, minlength=AZIMUTH_BINS)[bins])


@dataclass(frozen=True)
class Weighting:
    """The seven numbers of the weights line, in its order: note Z, **T, R**."""

    z: float = 1.0
    t: float = 1.0
    r: float = 1.0
    azimuth_exponent: float = 0.0
    pnl_exponent: float = 0.0
    rayleigh_exponent: float = 0.0
    love_exponent: float = 0.0

    def factor(self, component: str) -> float:
        """The weight of Z, R or T."""
        return {"Z": self.z, "R": self.r, "T": self.t}[component]

    def exponent(self, component: str, index: int, count: int) -> float:
        """The power of distance for window `index` of the `count` on one trace."""
        if component == "T":
            return self.love_exponent
        return self.pnl_exponent if index == 0 and count > 1 else self.rayleigh_exponent


class Trace(NamedTuple):
    """What the weights need to know of a trace pair."""

    component: str
    distance_km: float
    azimuth: float
    windows: int


def window_weights(weighting: Weighting, traces: Sequence[Trace]) -> list[Floats]:
    """c·(Δ/100 km)^e / n^a for the windows of each trace. It is not normalised."""
    weights: list[Floats] = []
    for trace, crowd in zip(traces, crowding([trace.azimuth for trace in traces]), strict=True):
        count = trace.windows
        powers = np.array([weighting.exponent(trace.component, i, count) for i in range(count)])
        with np.errstate(all="ignore"):
            spreading = (trace.distance_km / REFERENCE_DISTANCE_KM) ** powers
            share = (
                weighting.factor(trace.component) / np.float64(crowd) ** weighting.azimuth_exponent
            )
            weights.append(share * spreading)
    return weights
