"""Synthetic solutions of any shape, for the tests of the report and the exports."""

from datetime import UTC, datetime
from itertools import product

import numpy as np

from mtinv.analysis.assess import assess
from mtinv.core.geometry import Station, destination, geodesic
from mtinv.core.model import EarthModel
from mtinv.core.parameters import Event, StationLine
from mtinv.core.signal import Band, TimeAxis
from mtinv.core.tensor import MomentTensor, double_couple
from mtinv.core.traces import GroundMotion, Kernels, Site
from mtinv.invert import InversionOptions, invert_tensor

SOURCE = MomentTensor([1.1e22, -2.3e22, 1.9e22, 0.7e22, -1.3e22, 0.4e22])
AWKWARD = r"""<script>x='1'</script><img src=x> & "$\frac{1}{$" {{7*7}} C:\new ]]> Ōsaka 東京"""


def made_up_solution(
    count=6,
    *,
    depths=(4.0, 8.0, 12.0, 16.0),
    place=(37.5, -118.25),
    comment="Synthetic event",
    predicted=(),
    no_radial=(),
    **options,
):
    """An assessed inversion of wavelets with noise. Stations 0, 1, ... get nearer to the source."""
    random = np.random.default_rng(count)
    time = datetime(2021, 3, 4, 5, 6, 59, 996000, tzinfo=UTC)
    event = Event(time, *place, 9.0, 4.1, SOURCE, comment, "ev1")
    window, axis = TimeAxis(0.0, 0.5, 240), TimeAxis(-50.0, 0.5, 440)
    kernels, motions = [], []
    for index in range(count):
        distance_km = 260 - 200 * index / count
        position = destination(*place, 137.5 * index + 20, distance_km)
        station = Station("XX", f"S{index:02d}", "", *position)
        used = index not in predicted
        line = StationLine(
            "XX", station.station, "", "wus", Band(0.02, 0.1), 240, 0.5, 1, used=used
        )
        site = Site(line, station, *place, geodesic(*place, *position), window)
        late_s = axis.times_s - distance_km / 3.2
        phases = random.uniform(0, 7, (3, 6, 1))
        drift = random.normal(0, 0.08, (3, 6, 1)) * np.reshape(depths, (-1, 1, 1, 1))
        elements = 1e-27 * np.exp(-((late_s / 12) ** 2)) * np.cos(0.4 * late_s + phases + drift)
        zrt = np.array(SOURCE.ned) @ elements[len(depths) // 2, ..., 100:340]
        zrt += np.cumsum(random.normal(0, 1e-7, zrt.shape), axis=-1)
        spans = ((0, 240), (0, 0) if index in no_radial else (0, 240), (0, 240))
        zrt[1] *= index not in no_radial
        kernels.append(Kernels(site, EarthModel("none", ()), tuple(depths), elements, axis))
        motions.append(GroundMotion(site, time, zrt, spans))
    options = {"constraint": "full", "ts0_s": (-2, -1, 0, 1), **options}
    return assess(invert_tensor(event, kernels, motions, InversionOptions(**options)))


def special_tensors():
    """Sources at which the nodal lines cross, vanish, or run along the rim."""
    planes = product((0, 37), (0, 45, 90), (0, 90, -90, 180))
    diagonals = [
        (1, 1, 1),
        (-1, -1, -1),
        (2, -1, -1),
        (-1, -1, 2),
        (1, 1, -2),
        (1, 1, 0),
        (0, 0, 1),
    ]
    diagonals += [
        (0, -1, 0),
        (3, 1, 1),
        (1, 1, -1e-4),
        (1, -0.1, 1e-6),
        (1e-7, 1, -1),
        (1, 1e-3, -0.02),
    ]
    return [*(double_couple(*p) for p in planes), *([*d, 0, 0, 0] for d in diagonals)]


def ball_polarity(ned, pixels, radius):
    """For each pixel of a picture of a ball: whether P starts outward, and whether that is clear.

    North is up, and `radius` is a share of half the picture. It is unclear near the rim and within
    two pixels of a nodal line. The radiation is γᵢMᵢⱼγⱼ (Aki and Richards, equation 4.29).
    """
    steps = ((np.arange(pixels) + 0.5) * 2 / pixels - 1) / radius
    east, north = np.meshgrid(steps, -steps)
    distance, azimuth = np.hypot(east, north), np.arctan2(east, north)
    takeoff = 2 * np.arcsin(np.minimum(distance / np.sqrt(2), 1))
    x, y, z = np.sin(takeoff) * np.cos(azimuth), np.sin(takeoff) * np.sin(azimuth), np.cos(takeoff)
    terms = np.array([x * x, y * y, z * z, 2 * x * y, 2 * x * z, 2 * y * z])
    outward = np.tensordot(ned, terms, 1) > 0
    clear = distance < 0.94
    for step in product(range(-2, 3), repeat=2):
        clear &= outward == np.roll(outward, step, axis=(0, 1))
    assert clear.sum() > 0.75 * np.sum(distance < 0.94)
    return outward, clear
