"""The stations around the centroid, in an azimuthal equidistant projection."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.geometry import destination, geodesic, wrap_longitude
from mtinv.inversion.solution import Solution
from mtinv.report.canvas.beachball import draw_beachball
from mtinv.report.canvas.charts import round_values
from mtinv.report.canvas.drawing import (
    COLUMN_PT,
    FAINT,
    INK,
    MUTED,
    RULE,
    WHITE,
    Drawing,
    points,
    rectangle,
    star,
    text_width,
)

_CORNERS = np.array([[34.0, 4.0], [COLUMN_PT - 4, 204.0]])
_BALL, _NAME_SIZE = 8.0, 6.3
_USED, _PREDICTED, _LEFT_OUT = "Used", "Not fitted", "Left out"


def _offset_km(distance_km: float, azimuth: float) -> Floats:
    """East and south, as on the page."""
    angle = np.radians(azimuth)
    return points(distance_km * np.sin(angle), -distance_km * np.cos(angle))


@dataclass(frozen=True, eq=False)
class _View:
    """A centroid, where it is on the page, and the scale."""

    latitude: float
    longitude: float
    centre: Floats
    points_per_km: float

    def place(self, latitude: float, longitude: float) -> Floats:
        path = geodesic(self.latitude, self.longitude, latitude, wrap_longitude(longitude))
        return self.centre + self.points_per_km * _offset_km(path.distance_km, path.azimuth)

    def coordinates(self, place: Floats) -> tuple[float, float]:
        """Latitude, and a longitude that runs on across the 180° meridian."""
        east, south = (place - self.centre) / self.points_per_km
        azimuth, distance_km = np.degrees(np.arctan2(east, -south)), np.hypot(east, south)
        latitude, longitude = destination(self.latitude, self.longitude, azimuth, distance_km)
        return latitude, self.longitude + wrap_longitude(longitude - self.longitude)


def _sites(solution: Solution) -> dict[str, tuple[str, Floats]]:
    """Each station's kind and offset. One that is left out and far away would shrink the rest."""
    sites: dict[str, tuple[str, Floats]] = {}
    for fit in sorted(solution.stations, key=lambda fit: not fit.used):
        station = fit.station
        path = geodesic(solution.latitude, solution.longitude, station.latitude, station.longitude)
        offset = _offset_km(path.distance_km, path.azimuth)
        sites.setdefault(station.id, (_USED if fit.used else _PREDICTED, offset))
    reach_km = 2 * max(np.hypot(*offset) for _, offset in sites.values())
    for out in solution.left_out:
        if out.distance_km is not None and out.azimuth is not None and out.distance_km <= reach_km:
            sites.setdefault(out.id, (_LEFT_OUT, _offset_km(out.distance_km, out.azimuth)))
    return sites


def _inside(places: Floats) -> Floats:
    return np.asarray(np.all((places >= _CORNERS[0]) & (places <= _CORNERS[1]), axis=-1))


def _draw_line(drawing: Drawing, line: Floats, name: str, axis: int) -> None:
    """A meridian (axis 1) or parallel (axis 0), named where it meets the bottom or the left."""
    edge, named = _CORNERS[axis, axis], False
    for inside, run in groupby(range(len(line)), key=_inside(line).__getitem__):
        if not inside:
            continue
        indices = list(run)
        part = np.clip(line[max(indices[0] - 1, 0) : indices[-1] + 2], *_CORNERS)
        drawing.stroke([part], RULE, 0.5)
        for x, y in [end for end in part[[0, -1]] if end[axis] == edge and not named][:1]:
            named = True
            if axis == 0:
                drawing.text(x - 3, y, name, "end", size=6.5, colour=MUTED)
            elif x < COLUMN_PT - 14 and all(
                abs(other.x - x) > 26 for other in drawing.labels if other.y > edge
            ):
                drawing.text(x, y + 7, name, "middle", size=6.5, colour=MUTED)


def _degrees(value: float, sides: str) -> str:
    return f"{abs(value):g}°" + ("" if abs(value) in (0, 180) else sides[int(value < 0)])


def _draw_graticule(drawing: Drawing, view: _View) -> None:
    xs, ys = np.linspace(_CORNERS[0] - 6, _CORNERS[1] + 6, 9).T
    seen = np.array([view.coordinates(points(x, y)) for x in xs for y in ys])
    (south, west), (north, east) = seen.min(axis=0), seen.max(axis=0)
    latitudes, longitudes = np.linspace(south, north, 60), np.linspace(west, east, 60)
    for latitude in round_values(south, north, 6):
        if abs(latitude) < 90:
            line = np.array([view.place(latitude, longitude) for longitude in longitudes])
            _draw_line(drawing, line, _degrees(latitude, "NS"), 0)
    for longitude in round_values(west, east, 6) if east - west < 180 else range(-180, 180, 45):
        line = np.array([view.place(latitude, longitude) for latitude in latitudes])
        _draw_line(drawing, line, _degrees(round(wrap_longitude(longitude), 6), "EW"), 1)


def _draw_marker(drawing: Drawing, kind: str, places: list[Floats]) -> None:
    if kind == _LEFT_OUT:
        arms = [place + points([-2, 2], [-y, y]) for place in places for y in (-2, 2)]
        drawing.stroke(arms, FAINT, 0.9)
    else:
        shapes = [place + points([0, 3.4, -3.4], [-3.8, 2.2, 2.2]) for place in places]
        drawing.fill(shapes, *((INK, WHITE) if kind == _USED else (WHITE, MUTED)))


def _draw_names(drawing: Drawing, places: dict[str, tuple[str, Floats]], centre: Floats) -> None:
    """Each name goes to the first side of its marker that is free, or else is dropped."""
    taken = [(*centre, _BALL, _BALL), *((*place, 3.0, 3.0) for _, place in places.values())]
    for identity, (kind, place) in places.items():
        name = ([*identity.split("."), ""][1] or identity)[:10]
        half = np.array([text_width(name, _NAME_SIZE) / 2, 3.2])
        out = 1 if place[0] >= centre[0] else -1
        for side in ((out, 0), (0, -1), (0, 1), (-out, 0), (out, -0.7), (out, 0.7)):
            spot, boxes = place + side * (half + 4.5), np.array(taken)
            clash = np.all(np.abs(boxes[:, :2] - spot) < boxes[:, 2:] + half, axis=1).any()
            if not clash and _inside(np.array([spot - half, spot + half])).all():
                colour = INK if kind == _USED else MUTED
                drawing.text(spot[0], spot[1], name, "middle", size=_NAME_SIZE, colour=colour)
                taken.append((*spot, *half))
                break


def _draw_key(drawing: Drawing, view: _View, kinds: list[str], moved: bool) -> None:
    x, y = 8.0, _CORNERS[1, 1] + 22
    for kind in kinds:
        _draw_marker(drawing, kind, [points(x, y)])
        drawing.text(x + 7, y, kind, colour=MUTED)
        x += 16 + text_width(kind, 7)
    if moved:
        drawing.fill([star(8, y + 12, 4.5)], WHITE, INK)
        drawing.text(15, y + 12, "Stated epicentre", colour=MUTED)
        drawing.height += 12
    longest_km = 55 / view.points_per_km
    steps_km = np.array([1, 2, 5]) * 10 ** np.floor(np.log10(longest_km))
    length_km, right = steps_km[steps_km <= longest_km].max(), _CORNERS[1, 0]
    left = right - length_km * view.points_per_km
    drawing.stroke([points([left, left, right, right], [y - 2, y + 2, y + 2, y - 2])], INK, 0.7)
    drawing.text(left - 4, y, f"{length_km:g} km", "end", colour=MUTED)


def map_drawing(solution: Solution) -> Drawing:
    """Stations, their paths and the beachball, on lines of latitude and longitude."""
    sites = _sites(solution)
    offsets = np.array([np.zeros(2), *(offset for _, offset in sites.values())])
    low, high = offsets.min(axis=0), offsets.max(axis=0)
    scale = float(np.min((_CORNERS[1] - _CORNERS[0] - 44) / np.maximum(high - low, 1)))
    centre = _CORNERS.mean(axis=0) - scale * (low + high) / 2
    view = _View(solution.latitude, solution.longitude, centre, scale)
    places = {name: (kind, centre + scale * offset) for name, (kind, offset) in sites.items()}
    drawing = Drawing(COLUMN_PT, _CORNERS[1, 1] + 30)
    _draw_graticule(drawing, view)
    drawing.stroke([rectangle(*_CORNERS.ravel())], MUTED)
    paths = [np.array([centre, place]) for kind, place in places.values() if kind == _USED]
    drawing.stroke(paths, FAINT, 0.4)
    stated = view.place(solution.event.latitude, solution.event.longitude)
    moved = bool(np.hypot(*(stated - centre)) > _BALL - 2 and _inside(stated))
    if moved:
        drawing.fill([star(stated[0], stated[1], 4.5)], WHITE, INK)
    draw_beachball(drawing, solution.tensor.ned, centre[0], centre[1], _BALL)
    kinds = list(dict.fromkeys(kind for kind, _ in places.values()))
    for kind in reversed(kinds):
        _draw_marker(drawing, kind, [place for each, place in places.values() if each == kind])
    _draw_names(drawing, places, centre)
    _draw_key(drawing, view, kinds, moved)
    return drawing
