"""A library of the ten Green's functions, and how they combine into seismograms."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.geometry import Geodesic, Station
from mtinv.core.model import EarthModel
from mtinv.core.signal import TimeAxis

FUNCTIONS = ("ZSS", "ZDS", "ZDD", "ZEP", "RSS", "RDS", "RDD", "REP", "TSS", "TDS")
COMPONENTS = ("Z", "R", "T")

# MTINV's files hold the response to this moment, which it takes as Mw 0.
MTINV_MOMENT_DYNE_CM = 1.2445146e16


@dataclass(frozen=True, eq=False)
class GreensLibrary:
    """One station's Green's functions over depth, in cm per dyne·cm for a step in moment.

    `functions` is (depths, 10, axis.count), in the order of `FUNCTIONS`. `window` is the stretch
    that was asked for (t0, dt, nt), and `axis` is how the functions are held: it may be coarser
    and longer. If `rolled_off`, they carry the smooth edge of `signal.rolloff` at `fmax_hz`.
    `explosion_warning` is passed on to any solution that uses ZEP or REP.
    """

    station: Station
    source_latitude: float
    source_longitude: float
    path: Geodesic
    model: EarthModel
    depths_km: tuple[float, ...]
    functions: Floats
    axis: TimeAxis
    window: TimeAxis
    fmax_hz: float
    rolled_off: bool = True
    explosion_warning: str = ""
    settings: Mapping[str, str | float] = field(default_factory=dict)

    @property
    def receiver_depth_km(self) -> float:
        """The receiver's depth. Like the sources', it counts from the top of the model."""
        return round(self.model.floor_km + self.station.burial_m / 1000, 9)


def radiation(azimuth: float) -> Floats:
    """The (3, 6, 10) factors that take the ten functions to Z, R, T for each tensor element."""
    phi = np.radians(azimuth)
    c1, s1, c2, s2 = np.cos(phi), np.sin(phi), np.cos(2 * phi), np.sin(2 * phi)
    factors = np.zeros((3, 6, 10))
    factors[0, :, 0:4] = factors[1, :, 4:8] = [
        [c2 / 2, 0, -1 / 6, 1 / 3],
        [-c2 / 2, 0, -1 / 6, 1 / 3],
        [0, 0, 1 / 3, 1 / 3],
        [s2, 0, 0, 0],
        [0, c1, 0, 0],
        [0, s1, 0, 0],
    ]
    factors[2, :, 8:10] = [[s2 / 2, 0], [-s2 / 2, 0], [0, 0], [-c2, 0], [0, s1], [0, -c1]]
    return factors


def element_responses(functions: Floats, azimuth: float) -> Floats:
    """Functions (..., 10, n) to the (..., 3, 6, n) Z, R, T motion of each tensor element."""
    combined = radiation(azimuth).reshape(18, 10) @ functions
    return combined.reshape(*functions.shape[:-2], 3, 6, -1)


def zrt_from_zne(back_azimuth: float) -> Floats:
    """The orthogonal matrix that takes (up, north, east) to (Z, R, T)."""
    cos, sin = np.cos(np.radians(back_azimuth)), np.sin(np.radians(back_azimuth))
    return np.array([[1, 0, 0], [0, -cos, -sin], [0, sin, -cos]])
