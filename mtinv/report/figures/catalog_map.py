"""A catalogue's beachballs on a map."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mtinv.core.tensor import MomentTensor
from mtinv.report.canvas.beachball import draw_beachball
from mtinv.report.canvas.drawing import ACCENT, FAINT, MUTED, Drawing
from mtinv.report.figures.basemap import (
    KM_PER_DEGREE,
    CylindricalView,
    draw_basemap,
    draw_scale,
    region_name,
)

_CORNERS = np.array([[34.0, 4.0], [516.0, 304.0]])
_LEAST_WIDTH_KM = 300.0


class Mechanism(NamedTuple):
    """A solution as the map shows it."""

    latitude: float
    longitude: float
    tensor: MomentTensor
    grade: str | None


def catalog_map(mechanisms: Sequence[Mechanism]) -> Drawing:
    """Balls that grow with Mw, the small ones on top. Those of grades C and D are grey."""
    latitudes, longitudes = np.array([one[:2] for one in mechanisms]).T
    ordered = np.sort(longitudes % 360)
    west = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]  # after the widest gap
    longitudes = west + (longitudes % 360 - west) % 360 - 360 * (west > 180)
    latitude, longitude = ((one.min() + one.max()) / 2 for one in (latitudes, longitudes))
    latitude = float(np.clip(latitude, -80, 80))
    spans = np.array([np.ptp(longitudes) * np.cos(np.radians(latitude)), np.ptp(latitudes)])
    room = _CORNERS[1] - _CORNERS[0] - 50
    scale = float(np.min(room / np.maximum(KM_PER_DEGREE * spans, _LEAST_WIDTH_KM)))
    view = CylindricalView(latitude, longitude, _CORNERS.mean(axis=0), scale, _CORNERS)
    drawing = Drawing(_CORNERS[1, 0] + 4, _CORNERS[1, 1] + 30)
    draw_basemap(drawing, view)
    placed = zip(mechanisms, view.place(latitudes, longitudes), strict=True)
    for one, (x, y) in sorted(placed, key=lambda pair: -pair[0].tensor.m0_dyne_cm):
        colour = FAINT if one.grade in ("C", "D") else ACCENT
        radius = float(np.clip(2.5 * (one.tensor.mw - 1.5), 3, 18))
        draw_beachball(drawing, one.tensor.ned, x, y, radius, colour)
    name = f"{region_name(latitude, longitude)}. " * bool(spans.max() < 15)
    drawing.text(34, _CORNERS[1, 1] + 22, f"{name}Grades C and D are grey.", colour=MUTED)
    draw_scale(drawing, view, _CORNERS[1, 1] + 22)
    return drawing
