"""The ground of a catalogue's map, fitted to its events. The page puts their balls on it."""

from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.report.canvas.drawing import Drawing, path_data
from mtinv.report.figures.basemap import KM_PER_DEGREE, CylindricalView, draw_land, region_name

WIDTH, HEIGHT = 1000, 520
_MARGIN = 70
_LEAST_SPAN_KM = 15.0
# Events that span more degrees than this are not in one region.
_REGION_DEGREES = 15


class CatalogMap(NamedTuple):
    """An equirectangular map of `WIDTH` by `HEIGHT`, with its middle at `latitude`, `longitude`.

    `land` is SVG path data in tenths of those units, and `places` (n, 2) are the events'.
    """

    latitude: float
    longitude: float
    units_per_km: float
    land: str
    places: Floats
    region: str


def catalog_map(latitudes: Floats, longitudes: Floats) -> CatalogMap:
    """The smallest map that shows these epicentres, across 180° if that is shorter."""
    ordered = np.sort(longitudes % 360)
    west = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]  # after the widest gap
    longitudes = west + (longitudes % 360 - west) % 360 - (360 if west > 180 else 0)
    latitude, longitude = (float(one.min() + one.max()) / 2 for one in (latitudes, longitudes))
    latitude = float(np.clip(latitude, -80, 80))
    tall = 2 * np.abs(latitudes - latitude).max()
    spans = np.array([np.ptp(longitudes) * np.cos(np.radians(latitude)), tall])
    size = np.array([WIDTH, HEIGHT], dtype=float)
    scale = float(np.min((size - 2 * _MARGIN) / np.maximum(KM_PER_DEGREE * spans, _LEAST_SPAN_KM)))
    # A narrow screen shows more above and below.
    corners = np.array([[-10, -HEIGHT / 2], [WIDTH + 10, 1.5 * HEIGHT]])
    view, drawing = CylindricalView(latitude, longitude, size / 2, scale, corners), Drawing(*size)
    draw_land(drawing, view)
    land = "".join(path_data(shape.lines, closed=True) for shape in drawing.shapes)
    region = region_name(latitude, longitude) if spans.max() < _REGION_DEGREES else ""
    return CatalogMap(latitude, longitude, scale, land, view.place(latitudes, longitudes), region)
