"""The signs of first P motions, and how well a tensor agrees with them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.geometry import Geodesic, Station
from mtinv.core.tensor import to_matrix


@dataclass(frozen=True)
class Polarity:
    """The first motion at a station, which is named as NET.STA or STA.

    `sign` is 1 for up, a compression, and -1 for down. A `clear` onset is impulsive, and counts for
    more. The path from the epicentre is None until the station has been found.
    """

    station: str
    sign: int
    clear: bool = True
    distance_km: float | None = None
    azimuth: float | None = None

    def is_at(self, station: Station) -> bool:
        """Whether it names this station."""
        return self.station.upper() in (station.station, f"{station.network}.{station.station}")


def placed(polarities: Iterable[Polarity], paths: Mapping[Station, Geodesic]) -> list[Polarity]:
    """The polarities with the path of their station, where that is among these."""
    found = []
    for one in polarities:
        path = next((path for station, path in paths.items() if one.is_at(station)), None)
        if path is not None:
            one = replace(
                one, distance_km=round(path.distance_km, 1), azimuth=round(path.azimuth, 1)
            )
        found.append(one)
    return found


def p_radiation(ned: Floats, azimuths: Floats, takeoffs_degrees: Floats) -> Floats:
    """The P wave's amplitude nᵀMn along each ray, for a tensor scaled to a largest eigenvalue of 1.

    It is positive for a compression. Take-off angles count from straight down.
    """
    azimuth, takeoff, matrix = np.radians(azimuths), np.radians(takeoffs_degrees), to_matrix(ned)
    rays = np.array(
        [np.sin(takeoff) * np.cos(azimuth), np.sin(takeoff) * np.sin(azimuth), np.cos(takeoff)]
    )
    largest = np.abs(np.linalg.eigvalsh(matrix)).max() or 1.0
    return np.asarray(np.einsum("in,ij,jn->n", rays, matrix, rays) / largest)
