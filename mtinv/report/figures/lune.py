"""The best fit at each source type, on the lune in Hammer's equal-area projection."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from mtinv.analysis.lune import LuneMap
from mtinv.core.arrays import Floats
from mtinv.core.tensor import MomentTensor, lune_position
from mtinv.formats.base.files import PathLike
from mtinv.report.canvas.beachball import draw_beachball
from mtinv.report.canvas.charts import Bands, number
from mtinv.report.canvas.drawing import (
    ACCENT,
    COLUMN_PT,
    INK,
    MUTED,
    WHITE,
    Anchor,
    Drawing,
    circle,
    points,
    shortened,
    star,
)
from mtinv.report.canvas.printing import save_drawings

NEAR_BEST = 2.0
_CENTRE_X, _HALF_HEIGHT = 112.0, 112.0
# Eigenvalues; the cracks are those of a Poisson solid.
_LANDMARKS = (
    ("Explosion", (1, 1, 1)),
    ("Implosion", (-1, -1, -1)),
    ("Opening crack", (3, 1, 1)),
    ("Closing crack", (-1, -1, -3)),
    ("+Dipole", (1, 0, 0)),
    ("−Dipole", (0, 0, -1)),
    ("+CLVD", (2, -1, -1)),
    ("−CLVD", (1, 1, -2)),
    ("DC", (1, 0, -1)),
)


def _hammer(longitude: ArrayLike, latitude: ArrayLike, top: float) -> Floats:
    half, north = np.radians(longitude) / 2, np.radians(latitude)
    scale = _HALF_HEIGHT / np.sqrt(1 + np.cos(north) * np.cos(half))
    x, y = 2 * scale * np.cos(north) * np.sin(half), scale * np.sin(north)
    return points(_CENTRE_X + x, top + _HALF_HEIGHT - y)


def _gridded(lune_map: LuneMap) -> tuple[Floats, Floats, Floats]:
    """Longitudes, latitudes and the fit on their grid, linear between the map's points."""
    from matplotlib.tri import LinearTriInterpolator, Triangulation

    # Each pole is a whole side of the rectangle of longitude and latitude.
    x, y, fit = lune_map.longitude, lune_map.latitude, lune_map.variance_reduction
    poles = [int(y.argmin()), int(y.argmax())] * 2
    x, y = np.append(x, [-30, -30, 30, 30]), np.append(y, [-90, 90] * 2)
    places, first = np.unique(points(x, y).round(6), axis=0, return_index=True)
    surface = LinearTriInterpolator(Triangulation(*places.T), np.append(fit, fit[poles])[first])
    longitude, latitude = np.linspace(-30, 30, 41), np.linspace(-90, 90, 121)
    grid = surface(*np.meshgrid(longitude * (1 - 1e-9), latitude * (1 - 1e-9)))
    return longitude, latitude, np.ma.filled(grid, fit.min())


def _draw_fit(drawing: Drawing, lune_map: LuneMap, bands: Bands, top: float) -> None:
    from contourpy import contour_generator

    contours = contour_generator(*_gridded(lune_map), fill_type="OuterOffset")
    for level, colour in zip([-np.inf, *bands.levels[1:]], bands.colours, strict=False):
        rings = [
            _hammer(ring[:, 0], ring[:, 1], top)
            for outline, offsets in zip(*contours.filled(level, np.inf), strict=True)
            for ring in np.split(outline, offsets[1:-1])
        ]
        drawing.fill(rings, colour)
    near = map(np.asarray, contours.lines(lune_map.variance_reduction.max() - NEAR_BEST))
    drawing.stroke([_hammer(line[:, 0], line[:, 1], top) for line in near], WHITE, 0.9)


def _draw_frame(drawing: Drawing, top: float) -> None:
    along = np.linspace(-1, 1, 61)
    drawing.stroke([_hammer(30 * along, 0, top), _hammer(0, 90 * along, top)], MUTED, 0.3)
    drawing.stroke([_hammer(side, 90 * along, top) for side in (-30, 30)])
    for name, values in _LANDMARKS:
        longitude, latitude = lune_position([*values, 0, 0, 0])
        x, y = _hammer(longitude, latitude, top)
        drawing.fill([circle(x, y, 1.6)], INK, WHITE, 0.4)
        side = 0 if abs(latitude) > 89 else int(np.sign(round(float(longitude))))
        anchors: tuple[Anchor, ...] = ("middle", "start", "end")
        if name == "DC":
            x, y = x + 8, y + 7
        drawing.text(x + 5 * side, y - 7 * int(float(latitude) / 89), name, anchors[side])


def lune_drawing(
    lune_map: LuneMap,
    title: str = "",
    marks: Mapping[str, MomentTensor] = MappingProxyType({}),
    samples: Sequence[Sequence[float]] = (),
) -> Drawing:
    """The map with its maximum, numbered `marks`, and dots for the tensors in `samples`."""
    top = 18.0 + 16 * bool(title)
    bottom = top + 2 * _HALF_HEIGHT
    drawing = Drawing(COLUMN_PT, bottom + 46 + 12 * len(marks))
    drawing.text(COLUMN_PT / 2, 9, shortened(title, 9, COLUMN_PT - 10), "middle", size=8, bold=True)
    bands = Bands.of(lune_map.variance_reduction, 27)
    _draw_fit(drawing, lune_map, bands, top)
    _draw_frame(drawing, top)
    bands.draw_bar(drawing, COLUMN_PT - 32, top + 45, bottom - 45)
    if len(samples):
        dots = _hammer(*lune_position(samples), top)
        drawing.fill([circle(x, y, 0.6) for x, y in dots], INK)
    best = int(lune_map.variance_reduction.argmax())
    place = lune_map.longitude[best], lune_map.latitude[best]
    for index, (name, tensor) in enumerate(marks.items(), start=1):
        row = bottom + 37 + 12 * index
        for x, y in (_hammer(*lune_position(tensor.ned), top), (12, row)):
            drawing.fill([circle(x, y, 4.2)], WHITE, INK)
            drawing.text(x, y, str(index), "middle", size=6)
        drawing.text(21, row, shortened(name, 7, COLUMN_PT - 25))
    for x, y in (_hammer(*place, top), (12, bottom + 25)):
        drawing.fill([star(x, y, 5.5)], ACCENT, WHITE, 0.6)
    where = f"longitude {number(place[0], '.0f')}°, latitude {number(place[1], '.0f')}°"
    drawing.text(21, bottom + 25, f"Best: VR {lune_map.variance_reduction[best]:.1f} % at {where}")
    drawing.text(21, bottom + 37, f"White line: VR {NEAR_BEST:g} below the best", colour=MUTED)
    draw_beachball(drawing, lune_map.tensors[best], 26, bottom - 18, 17)
    drawing.text(26, bottom + 7, "Best source", "middle", colour=MUTED)
    return drawing


def save_lune_figure(
    stem: PathLike,
    lune_map: LuneMap,
    title: str = "",
    marks: Mapping[str, MomentTensor] = MappingProxyType({}),
    color: bool = True,
) -> list[Path]:
    """Write STEM.png and STEM.pdf, and return their paths. `marks` are tensors to point out."""
    drawing = lune_drawing(lune_map, title, marks)
    return save_drawings(stem, [drawing if color else drawing.in_grey()])
