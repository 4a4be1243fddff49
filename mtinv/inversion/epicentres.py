"""Trial epicentres, for a search that takes a step in distance as a delay of the waves."""

from collections.abc import Sequence

import numpy as np

from mtinv.core.arrays import Complexes, Floats
from mtinv.core.geometry import Geodesic, destination


def trial_offsets_km(rings_km: Sequence[float]) -> Complexes:
    """North + i·east: the centre, then rings on which neighbours are as far apart as the rings."""
    places = [np.zeros(1, complex)]
    for radius_km, gap_km in zip(rings_km, np.diff(rings_km, prepend=0), strict=True):
        count = round(2 * np.pi * radius_km / gap_km)
        places.append(radius_km * np.exp(2j * np.pi * np.arange(count) / count))
    return np.concatenate(places)


def as_offset_km(path: Geodesic) -> complex:
    """The far end of a path, as north + i·east of its start."""
    return complex(path.distance_km * np.exp(1j * np.radians(path.azimuth)))


def at_offset(latitude: float, longitude: float, offset_km: complex) -> tuple[float, float]:
    """The place that lies north + i·east of another."""
    return destination(latitude, longitude, float(np.degrees(np.angle(offset_km))), abs(offset_km))


def advances_s(
    paths: Sequence[Geodesic], offsets_km: Complexes, depth_km: float, speed_km_s: float
) -> Floats:
    """How much earlier than from the first offset waves reach each station: (offsets, stations)."""
    stations_km = np.array([as_offset_km(path) for path in paths])
    ranges_km = np.hypot(np.abs(stations_km - offsets_km[:, None]), depth_km)
    return np.asarray((ranges_km[0] - ranges_km) / speed_km_s)
