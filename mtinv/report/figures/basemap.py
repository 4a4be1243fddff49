"""What every map has: a projection, land and sea, lines of latitude and longitude, and a scale."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from importlib import resources
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mtinv.core.arrays import Floats
from mtinv.core.geometry import geodesic_ends, geodesic_offsets_km, signed_degrees, wrap_longitude
from mtinv.report.canvas.charts import round_values
from mtinv.report.canvas.drawing import INK, MUTED, RULE, WHITE, Drawing, points, rectangle

KM_PER_DEGREE = 111.2
_SEA, _COAST = "#eaf2f9", "#a9bfd3"


@dataclass(frozen=True, eq=False)
class View:
    """An azimuthal equidistant map: the point that lies at `centre`, the scale, and the frame.

    `corners` are the frame's top left and bottom right. Longitudes run on across 180°.
    """

    latitude: float
    longitude: float
    centre: Floats
    points_per_km: float
    corners: Floats

    def __hash__(self) -> int:
        values = (self.latitude, self.longitude, self.points_per_km)
        return hash((type(self), values, self.centre.tobytes(), self.corners.tobytes()))

    def __eq__(self, other: object) -> bool:
        """A review draws the same view again and again, so its coasts are kept."""
        return hash(self) == hash(other)

    def place(self, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
        """Where points lie on the page, as (..., 2)."""
        east, north = geodesic_offsets_km(self.latitude, self.longitude, latitude, longitude)
        return self.centre + self.points_per_km * points(east, -north)

    def coordinates(self, places: Floats) -> tuple[Floats, Floats]:
        """The latitudes and longitudes of places (n, 2) on the page."""
        east, south = ((places - self.centre) / self.points_per_km).T
        latitudes, longitudes = geodesic_ends(self.latitude, self.longitude, east, -south)
        return latitudes, self.longitude + signed_degrees(longitudes - self.longitude)

    def shows(self, places: Floats) -> Floats:
        """Whether each place is inside the frame."""
        return np.asarray(
            np.all((places >= self.corners[0]) & (places <= self.corners[1]), axis=-1)
        )

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """South, north, west and east of all that the frame and a margin show."""
        xs, ys = np.linspace(self.corners[0] - 6, self.corners[1] + 6, 9).T
        latitudes, longitudes = self.coordinates(points(xs[:, None], ys).reshape(-1, 2))
        return latitudes.min(), latitudes.max(), longitudes.min(), longitudes.max()


class CylindricalView(View):
    """An equirectangular map, true at its own latitude, which can show the whole Earth."""

    @property
    def _points_per_degree(self) -> Floats:
        return self.points_per_km * KM_PER_DEGREE * points(np.cos(np.radians(self.latitude)), -1)

    def place(self, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
        offsets = points(longitude, latitude) - (self.longitude, self.latitude)
        return self.centre + self._points_per_degree * offsets

    def coordinates(self, places: Floats) -> tuple[Floats, Floats]:
        east, north = ((places - self.centre) / self._points_per_degree).T
        return np.clip(self.latitude + north, -90, 90), self.longitude + east


@cache
def _land() -> tuple[list[Floats], Floats]:
    """Natural Earth's rings of (longitude, latitude), and each one's west, south, east, north."""
    with (resources.files("mtinv") / "data" / "coasts.npz").open("rb") as stream:
        stored = np.load(stream)
        degrees, starts = (
            np.cumsum(stored["steps"], axis=1, dtype=np.int32).T / 100,
            stored["starts"],
        )
    extents = [edge.reduceat(degrees, starts) for edge in (np.minimum, np.maximum)]
    return np.split(degrees, starts[1:]), np.hstack(extents)


def load_geography() -> None:
    """Read the coasts and the regions' names, ahead of the first map."""
    _land()
    _regions()


def _without_repeats(ring: Floats) -> Floats:
    """Without the points that lie on their neighbours, or between them along a level edge."""
    ring = ring[np.any(ring != np.roll(ring, 1, axis=0), axis=1)]
    level = (ring == np.roll(ring, 1, axis=0)) & (ring == np.roll(ring, -1, axis=0))
    return np.asarray(ring[~level.any(axis=1)])


@lru_cache(maxsize=4)
def _coasts(view: View) -> list[Floats]:
    """The rings of land on the page. What lies outside is pressed onto the frame."""
    (rings, extents), (south, north, west, east) = _land(), view.bounds
    least = 1.5 / (view.points_per_km * KM_PER_DEGREE)  # smaller islands would not show
    # Far enough out that the straight edges of the pressed rings, once projected, stay outside.
    low = np.array([west - (east - west) / 2, max(south - (north - south) / 2, -90)])
    high = np.array([east + (east - west) / 2, min(north + (north - south) / 2, 90)])
    found = []
    for turn in (-360, 0, 360):
        low_ends, high_ends = extents[:, :2] + (turn, 0), extents[:, 2:] + (turn, 0)
        seen = np.all((high_ends > (west, south)) & (low_ends < (east, north)), axis=1)
        for index in np.flatnonzero(seen & ((high_ends - low_ends).max(axis=1) > least)):
            ring = _without_repeats(np.clip(rings[index] + (turn, 0), low, high))
            page = np.clip(view.place(ring[:, 1], ring[:, 0]), *view.corners)
            found.append(_without_repeats(np.clip(np.round(2 * page) / 2, *view.corners)))
    return found


def _draw_line(drawing: Drawing, view: View, line: Floats, name: str, axis: int) -> None:
    """A meridian (axis 1) or parallel (axis 0), named where it meets the bottom or the left."""
    edge, named = view.corners[axis, axis], False
    for inside, run in groupby(range(len(line)), key=view.shows(line).__getitem__):
        if not inside:
            continue
        indices = list(run)
        part = np.clip(line[max(indices[0] - 1, 0) : indices[-1] + 2], *view.corners)
        drawing.stroke([part], RULE, 0.5)
        for x, y in [end for end in part[[0, -1]] if end[axis] == edge and not named][:1]:
            named = True
            if axis == 0:
                drawing.text(x - 3, y, name, "end", size=6.5, colour=MUTED)
            elif x < drawing.width - 14 and all(
                abs(other.x - x) > 26 for other in drawing.labels if other.y > edge
            ):
                drawing.text(x, y + 7, name, "middle", size=6.5, colour=MUTED)


def _degrees(value: float, sides: str) -> str:
    return f"{abs(value):g}°" + ("" if abs(value) in (0, 180) else sides[int(value < 0)])


def draw_land(drawing: Drawing, view: View) -> None:
    """Add the land alone, with its coasts."""
    drawing.fill(_coasts(view), WHITE, _COAST, 0.5)


def draw_basemap(drawing: Drawing, view: View) -> None:
    """Add the sea, the land, the named lines of latitude and longitude, and the frame."""
    frame, (south, north, west, east) = rectangle(*view.corners.ravel()), view.bounds
    is_polar = east - west > 180 and not isinstance(view, CylindricalView)
    if not is_polar:
        drawing.fill([frame], _SEA)
        draw_land(drawing, view)
    latitudes, longitudes = np.linspace(south, north, 60), np.linspace(west, east, 60)
    for latitude in round_values(south, north, 6):
        if abs(latitude) < 90:
            _draw_line(drawing, view, view.place(latitude, longitudes), _degrees(latitude, "NS"), 0)
    for longitude in range(-180, 180, 45) if is_polar else round_values(west, east, 6):
        name = _degrees(round(wrap_longitude(longitude), 6), "EW")
        _draw_line(drawing, view, view.place(latitudes, longitude), name, 1)
    drawing.stroke([frame], MUTED)


def draw_scale(drawing: Drawing, view: View, y: float) -> None:
    """Add a bar of a round length under the frame's right edge."""
    longest_km = 55 / view.points_per_km
    steps_km = np.array([1, 2, 5]) * 10 ** np.floor(np.log10(longest_km))
    length_km, right = steps_km[steps_km <= longest_km].max(), view.corners[1, 0]
    left = right - length_km * view.points_per_km
    drawing.stroke([points([left, left, right, right], [y - 2, y + 2, y + 2, y - 2])], INK, 0.7)
    drawing.text(left - 4, y, f"{length_km:g} km", "end", colour=MUTED)


@cache
def _regions() -> Any:
    from obspy.geodetics import FlinnEngdahl

    return FlinnEngdahl()


def region_name(latitude: float, longitude: float) -> str:
    """The Flinn-Engdahl region of a point."""
    return str(_regions().get_region(wrap_longitude(longitude), latitude)).title()
