"""The frames in which a source's tensor and position are differentiated and solved for.

A frame names the nine derivative files, and says what a step along each of them does to a source.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import wrap_longitude
from mtinv.core.model import EARTH_RADIUS_KM
from mtinv.core.tensor import ELEMENTS, NED_TO_USE, USE_ELEMENTS, MomentTensor, rotation_operator
from mtinv.formats.cmt3d.inversion_par import FrameKind
from mtinv.formats.events.cmtsolution import CmtSolution

_POSITIONS = {"local": ("rrr", "ttt", "ppp"), "global": ("xxx", "yyy", "zzz")}


def _ned_axes(latitude: float, longitude: float) -> Floats:
    """North, east and down, as columns in X (0°N 0°E), Y (0°N 90°E) and Z (the north pole)."""
    a, b = math.radians(latitude), math.radians(longitude)
    north = [-math.sin(a) * math.cos(b), -math.sin(a) * math.sin(b), math.cos(a)]
    east = [-math.sin(b), math.cos(b), 0.0]
    return np.array([north, east, np.cross(north, east)]).T


def _displaced(source: CmtSolution, xyz_km: Floats) -> tuple[float, float, float]:
    down = _ned_axes(source.latitude, source.longitude)[:, 2]
    x, y, z = xyz_km - (EARTH_RADIUS_KM - source.depth_km) * down
    latitude, longitude = math.atan2(z, math.hypot(x, y)), math.atan2(y, x)
    return math.degrees(latitude), math.degrees(longitude), EARTH_RADIUS_KM - math.hypot(x, y, z)


def utm_zone(longitude: float) -> int:
    """The zone, 1 to 60, that holds a meridian."""
    return int((longitude + 180) % 360 // 6) + 1


def _along_utm(source: CmtSolution, zone: int, east_km: float, north_km: float) -> Sequence[float]:
    from pyproj import Proj

    if abs(wrap_longitude(source.longitude - (6 * zone - 183))) > 30:
        remedy = f"Its own zone is {utm_zone(source.longitude)}: use that."
        raise MtinvError(f"the source lies far outside UTM zone {zone}", remedy)
    projection = Proj(proj="utm", zone=zone, ellps="clrk66")  # CMT3D's ellipsoid
    east_m, north_m = projection(source.longitude, source.latitude)
    longitude, latitude = projection(east_m + 1e3 * east_km, north_m + 1e3 * north_km, inverse=True)
    return latitude, longitude


@dataclass(frozen=True)
class Frame:
    """Six tensor elements and three directions.

    - degrees: Mrr…Mtp; down in km, then longitude and latitude in degrees.
    - utm: Mrr…Mtp; down, then east and north on the grid of `zone`, in km.
    - local: Mrr…Mtp; up, south and east in km, on a sphere.
    - global: Mxx…Myz and X, Y, Z in km, fixed to the Earth's centre.

    With `metres`, a source's latitude and longitude are y and x on a flat mesh. The first frame
    then steps in metres, and the global one has no meaning.
    """

    kind: FrameKind = "degrees"
    zone: int = 0
    metres: bool = False

    def __post_init__(self) -> None:
        if self.metres and self.kind == "global":
            raise MtinvError("the global frame needs degrees, not metres", "Choose another frame.")

    @property
    def extensions(self) -> tuple[str, ...]:
        """The endings of the nine derivative files."""
        elements = ELEMENTS if self.kind == "global" else USE_ELEMENTS
        return (*elements, *_POSITIONS.get(self.kind, ("dep", "lon", "lat")))

    @property
    def units(self) -> tuple[str, str, str]:
        """The units of steps along the three directions."""
        level = "km" if self.kind != "degrees" else "m" if self.metres else "deg"
        return "km", level, level

    def from_ned(self, source: CmtSolution) -> Floats:
        """The 6×6 matrix that takes `tensor.ned` at a source's place to this frame's elements."""
        if self.kind != "global":
            return NED_TO_USE
        return rotation_operator(_ned_axes(source.latitude, source.longitude))

    def elements(self, source: CmtSolution) -> Floats:
        """A source's tensor in this frame, in dyne·cm."""
        return np.asarray(self.from_ned(source) @ source.tensor.ned)

    def with_elements(self, source: CmtSolution, elements: Floats) -> CmtSolution:
        """The source with another tensor, given in this frame."""
        ned = np.linalg.solve(self.from_ned(source), elements)
        return replace(source, tensor=MomentTensor(ned))

    def moved(self, source: CmtSolution, steps: Sequence[float] | Floats) -> CmtSolution:
        """The source after three steps, in `units`. Its elements in this frame stay the same."""
        first, second, third = (float(step) for step in steps)
        latitude, longitude, depth_km = source.latitude, source.longitude, source.depth_km + first
        if self.metres:
            ways = (-first, third, -second) if self.kind == "local" else (first, second, third)
            down_km, east, north = ways
            metres = 1.0 if self.kind == "degrees" else 1000.0
            y_m, x_m = latitude + metres * north, longitude + metres * east
            return replace(source, latitude=y_m, longitude=x_m, depth_km=source.depth_km + down_km)
        if self.kind == "global":
            latitude, longitude, depth_km = _displaced(source, np.array([first, second, third]))
        elif self.kind == "local":
            # Along the sphere, so that a level step leaves the depth as it is.
            level = _ned_axes(latitude, longitude) @ [-second, third, 0.0]
            latitude, longitude, _ = _displaced(source, level)
            depth_km = source.depth_km - first
        elif self.kind == "degrees":
            latitude, longitude = latitude + third, longitude + second
        elif second or third:
            latitude, longitude = _along_utm(source, self.zone, second, third)
        if not (abs(latitude) <= 90 and math.isfinite(longitude)):
            raise MtinvError(
                "the step takes the source off the map", "Near a pole, use the global frame."
            )
        # Keep the file's convention for longitudes: 0 to 360, or -180 to 180.
        longitude = wrap_longitude(longitude)
        longitude = longitude % 360 if source.longitude > 180 else longitude
        place = replace(source, latitude=latitude, longitude=longitude, depth_km=depth_km)
        return self.with_elements(place, self.elements(source))

    def perturbed(
        self, source: CmtSolution, dmoment_dyne_cm: float, steps: Sequence[float]
    ) -> dict[str, CmtSolution]:
        """The sources whose seismograms are the derivative files, by ending.

        `steps` holds none, one or three sizes, one for each direction that is wanted.
        """
        sources = [self.with_elements(source, row) for row in dmoment_dyne_cm * np.eye(6)]
        sources += [
            self.moved(source, size * way) for size, way in zip(steps, np.eye(3), strict=False)
        ]
        return dict(zip(self.extensions, sources, strict=False))
