"""The stations around the centroid, in an azimuthal equidistant projection."""

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.geometry import geodesic
from mtinv.inversion.solution import Solution
from mtinv.report.canvas.beachball import draw_beachball
from mtinv.report.canvas.drawing import (
    COLUMN_PT,
    FAINT,
    INK,
    MUTED,
    WHITE,
    Drawing,
    points,
    shortened,
    star,
    text_width,
)
from mtinv.report.figures.basemap import View, draw_basemap, draw_scale, region_name

_CORNERS = np.array([[34.0, 12.0], [COLUMN_PT - 4, 204.0]])
_BALL, _NAME_SIZE = 8.0, 6.3
_USED, _PREDICTED, _LEFT_OUT = "Used", "Not fitted", "Left out"


def _offset_km(distance_km: float, azimuth: float) -> Floats:
    """East and south, as on the page."""
    angle = np.radians(azimuth)
    return points(distance_km * np.sin(angle), -distance_km * np.cos(angle))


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


def _draw_marker(drawing: Drawing, kind: str, places: list[Floats]) -> None:
    if kind == _LEFT_OUT:
        arms = [place + points([-2, 2], [-y, y]) for place in places for y in (-2, 2)]
        drawing.stroke(arms, FAINT, 0.9)
    else:
        shapes = [place + points([0, 3.4, -3.4], [-3.8, 2.2, 2.2]) for place in places]
        drawing.fill(shapes, *((INK, WHITE) if kind == _USED else (WHITE, MUTED)))


def _draw_names(drawing: Drawing, places: dict[str, tuple[str, Floats]], view: View) -> None:
    """Each name goes to the first side of its marker that is free, or else is dropped."""
    centre = view.centre
    taken = [(*centre, _BALL, _BALL), *((*place, 3.0, 3.0) for _, place in places.values())]
    for identity, (kind, place) in places.items():
        name = ([*identity.split("."), ""][1] or identity)[:10]
        half = np.array([text_width(name, _NAME_SIZE) / 2, 3.2])
        out = 1 if place[0] >= centre[0] else -1
        for side in ((out, 0), (0, -1), (0, 1), (-out, 0), (out, -0.7), (out, 0.7)):
            spot, boxes = place + side * (half + 4.5), np.array(taken)
            clash = np.all(np.abs(boxes[:, :2] - spot) < boxes[:, 2:] + half, axis=1).any()
            if not clash and view.shows(np.array([spot - half, spot + half])).all():
                colour = INK if kind == _USED else MUTED
                drawing.text(spot[0], spot[1], name, "middle", size=_NAME_SIZE, colour=colour)
                taken.append((*spot, *half))
                break


def _draw_key(drawing: Drawing, view: View, kinds: list[str], moved: bool) -> None:
    x, y = 8.0, _CORNERS[1, 1] + 22
    for kind in kinds:
        _draw_marker(drawing, kind, [points(x, y)])
        drawing.text(x + 7, y, kind, colour=MUTED)
        x += 16 + text_width(kind, 7)
    if moved:
        drawing.fill([star(8, y + 12, 4.5)], WHITE, INK)
        drawing.text(15, y + 12, "Stated epicentre", colour=MUTED)
        drawing.height += 12
    draw_scale(drawing, view, y)


def map_drawing(solution: Solution) -> Drawing:
    """Stations, their paths and the beachball, over the coasts."""
    sites = _sites(solution)
    offsets = np.array([np.zeros(2), *(offset for _, offset in sites.values())])
    low, high = offsets.min(axis=0), offsets.max(axis=0)
    scale = float(np.min((_CORNERS[1] - _CORNERS[0] - 44) / np.maximum(high - low, 1)))
    centre = _CORNERS.mean(axis=0) - scale * (low + high) / 2
    view = View(solution.latitude, solution.longitude, centre, scale, _CORNERS)
    places = {name: (kind, centre + scale * offset) for name, (kind, offset) in sites.items()}
    drawing = Drawing(COLUMN_PT, _CORNERS[1, 1] + 30)
    draw_basemap(drawing, view)
    name = shortened(region_name(solution.latitude, solution.longitude), 7, 210)
    drawing.text(_CORNERS[0, 0], 5, name, colour=MUTED)
    paths = [np.array([centre, place]) for kind, place in places.values() if kind == _USED]
    drawing.stroke(paths, FAINT, 0.4)
    stated = view.place(solution.event.latitude, solution.event.longitude)
    moved = bool(np.hypot(*(stated - centre)) > _BALL - 2 and view.shows(stated))
    if moved:
        drawing.fill([star(stated[0], stated[1], 4.5)], WHITE, INK)
    draw_beachball(drawing, solution.tensor.ned, centre[0], centre[1], _BALL)
    kinds = list(dict.fromkeys(kind for kind, _ in places.values()))
    for kind in reversed(kinds):
        _draw_marker(drawing, kind, [place for each, place in places.values() if each == kind])
    _draw_names(drawing, places, view)
    _draw_key(drawing, view, kinds, moved)
    return drawing
