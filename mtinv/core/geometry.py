"""Stations, and their paths from a source on the WGS84 ellipsoid."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError

if TYPE_CHECKING:
    from pyproj import Geod

_Angles = TypeVar("_Angles", float, Floats)


@dataclass(frozen=True)
class Station:
    """A recording site. Degrees north and east; `location` is empty if there is no code.

    The sensor is at `elevation_m`, and `burial_m` under the ground or the sea floor. Its Green's
    functions have `water_m` of water on the model's rock, or the model's own if that is None.
    """

    network: str
    station: str
    location: str
    latitude: float
    longitude: float
    elevation_m: float = 0.0
    burial_m: float = 0.0
    water_m: float | None = None

    @property
    def id(self) -> str:
        """NET.STA.LOC"""
        return f"{self.network}.{self.station}.{self.location}"


@dataclass(frozen=True)
class Geodesic:
    """Length, and the directions at the source and the station, clockwise from north."""

    distance_km: float
    azimuth: float
    back_azimuth: float


def check_coordinates(latitude: float, longitude: float) -> None:
    """Refuse a point that is not on the Earth."""
    if not -90 <= latitude <= 90:
        raise MtinvError(
            f"latitude {latitude:g} is outside -90 to 90",
            "Check whether latitude and longitude are swapped.",
        )
    if not -360 <= longitude <= 360:
        raise MtinvError(f"longitude {longitude:g} is outside -360 to 360", "Give it in degrees.")


def known_elevation_m(stated_m: float | None) -> float:
    """An elevation, or 0 for none, a placeholder, or one that the Earth's surface does not have."""
    unknown = stated_m is None or not -11_000 < stated_m < 8900 or int(stated_m) in (-999, -9999)
    return 0.0 if unknown else float(stated_m or 0)


def known_burial_m(stated_m: float | None) -> float:
    """A sensor's depth under the ground, or 0 for none, a placeholder, or one below any well."""
    return float(stated_m) if stated_m and 0 < stated_m < 9000 else 0.0


def sea_depth_m(station: Station) -> float:
    """The water over a station, to 50 m. Ground above the lowest land, the Dead Sea's, is dry."""
    ground_m = station.elevation_m + station.burial_m
    return 50.0 * round(-ground_m / 50) if ground_m < -450 else 0.0


def signed_degrees(degrees: _Angles) -> _Angles:
    """The same direction or turn, from -180 to 180."""
    return (degrees + 180) % 360 - 180


def wrap_longitude(longitude: float) -> float:
    """The same meridian, from -180 to 180."""
    return longitude if -180 <= longitude <= 180 else signed_degrees(longitude)


@cache
def _ellipsoid(name: str = "WGS84") -> "Geod":
    from pyproj import Geod

    return Geod(ellps=name)


def geodesic(
    source_latitude: float, source_longitude: float, latitude: float, longitude: float
) -> Geodesic:
    """The shortest path from a source to a station."""
    check_coordinates(source_latitude, source_longitude)
    check_coordinates(latitude, longitude)
    azimuth, back, metres = _ellipsoid().inv(source_longitude, source_latitude, longitude, latitude)
    return Geodesic(metres / 1000, azimuth % 360, back % 360)


def spherical_path(source_latitude: float, source_longitude: float, station: Station) -> Geodesic:
    """The path on a sphere of 6,371 km, by which MTINV's tables choose a station's sampling."""
    ends = (source_longitude, source_latitude, station.longitude, station.latitude)
    azimuth, back, metres = _ellipsoid("sphere").inv(*ends)
    return Geodesic(metres / 1000, azimuth % 360, back % 360)


def destination(
    latitude: float, longitude: float, azimuth: float, distance_km: float
) -> tuple[float, float]:
    """Latitude and longitude at the end of a geodesic."""
    end_longitude, end_latitude, _ = _ellipsoid().fwd(
        longitude, latitude, azimuth, 1000 * distance_km
    )
    return end_latitude, end_longitude


def geodesic_offsets_km(
    latitude: float, longitude: float, latitudes: ArrayLike, longitudes: ArrayLike
) -> tuple[Floats, Floats]:
    """The lengths of the paths from one point to many, split into east and north at that point."""
    ends = np.array(np.broadcast_arrays(longitude, latitude, longitudes, latitudes), float)
    azimuths, _, metres = _ellipsoid().inv(ends[0], ends[1], ends[2], ends[3])
    return metres / 1000 * np.sin(np.radians(azimuths)), metres / 1000 * np.cos(
        np.radians(azimuths)
    )


def geodesic_ends(
    latitude: float, longitude: float, east_km: Floats, north_km: Floats
) -> tuple[Floats, Floats]:
    """The latitudes and longitudes that have these offsets."""
    east, north = (np.full(east_km.shape, one) for one in (longitude, latitude))
    azimuths, metres = np.degrees(np.arctan2(east_km, north_km)), 1000 * np.hypot(east_km, north_km)
    longitudes, latitudes, _ = _ellipsoid().fwd(east, north, azimuths, metres)
    return np.asarray(latitudes), np.asarray(longitudes)


def azimuthal_gap(azimuths: Iterable[float]) -> float:
    """The widest sector, in degrees, that holds no station."""
    ordered = np.sort(np.fromiter(azimuths, float) % 360)
    return float(np.diff(ordered, append=ordered[0] + 360).max()) if ordered.size else 360.0
