"""What follows from a magnitude and a band: distances, windows, depths, duration and shifts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtinv.auto.rules import Rules
from mtinv.core.arrays import Floats
from mtinv.core.geometry import Geodesic, Station
from mtinv.core.parameters import Event, StationLine
from mtinv.core.signal import Band, TimeAxis
from mtinv.core.tensor import moment
from mtinv.core.traces import Site
from mtinv.glib import MAX_DEPTH_KM

SURFACE_WAVE_KM_S = 3.2
# The share of its amplitude by which a 1-D model misses a waveform on a short path.
MODEL_ERROR = 0.3
# How far a path's velocity may be from the model's, and what the origin's errors add to the delay.
_VELOCITY_ERROR, _ORIGIN_ERROR_S = 0.04, 1.5
_STRESS_DROP_DYNE_CM2 = 3e7
_WAVELENGTHS, _FLAT_EARTH_KM, _MISLOCATION_KM = 6, 800.0, 15.0
_MICROSEISM_HZ = 0.17
# A bulletin's depth is off by a few km or, one time in five, is a default that is off by tens.
_HYPOCENTRE_ERROR_KM, _DEFAULT_DEPTH_SHARE, _ANY_DEPTH_KM = 3.0, 0.2, 30.0
# All paths share the model's errors, so more stations do not make the fit more telling than this.
_INDEPENDENT_SAMPLES = 30
# (limit / standard deviation)² of a shift, over the independent errors in a station's waveforms.
_SHIFT_PRIOR = 6.0
# Up to each depth in km, the step of the search.
_DEPTH_STEPS = ((1, 0.5), (24, 1), (60, 2), (120, 4), (300, 10), (MAX_DEPTH_KM, 20))


def candidate_bands(magnitude: float, rules: Rules) -> list[Band]:
    """The magnitude's own band, then those to try if it is noisy.

    Noise from tilt and air pressure rises steeply with period. So the lower corner climbs by half
    octaves, and the upper one only as far as keeps an octave between them, up to the microseisms.
    """
    if rules.band_hz:
        return [Band(*rules.band_hz)]
    _, low_hz, high_hz = next((row for row in rules.bands if row[0] <= magnitude), rules.bands[-1])
    raised_hz = [float(f"{low_hz * 2 ** (half / 2):.2g}") for half in range(1, 6)]
    climbed = (Band(hz, max(high_hz, 2 * hz)) for hz in raised_hz if 2 * hz <= _MICROSEISM_HZ)
    return [Band(low_hz, high_hz), *climbed]


def longer_bands(magnitude: float, band: Band, rules: Rules) -> list[Band]:
    """The bands of this magnitude and of the next larger class that end well below `band`."""
    larger = [row[0] for row in rules.bands if row[0] > magnitude][-1:]
    bands = {one: None for m in (*larger, magnitude) for one in candidate_bands(m, rules)}
    return [one for one in bands if 1.2 * one.high_hz < band.high_hz]


def _depth_grid() -> list[float]:
    depths_km = [0.0]
    for last_km, step_km in _DEPTH_STEPS:
        while depths_km[-1] < last_km:
            depths_km.append(depths_km[-1] + step_km)
    return depths_km[1:]


@dataclass(frozen=True)
class Plan:
    """The choices for one event. `magnitude` and `depth_km` are the best guesses so far."""

    event: Event
    magnitude: float
    depth_km: float
    band: Band
    model_name: str
    rules: Rules

    @property
    def period_s(self) -> float:
        """The period at the band's centre."""
        return 1 / math.sqrt(self.band.low_hz * self.band.high_hz)

    @property
    def step_s(self) -> float:
        """Ten to twenty-five samples in the shortest period."""
        steps_s = (5.0, 2.0, 1.0, 0.5, 0.2, 0.1)
        return next(step for step in steps_s if step * self.band.high_hz <= 0.1001)

    @property
    def fmax_hz(self) -> float:
        """The libraries' upper edge, which leaves the analyst room to raise the band."""
        return round(3 * self.band.high_hz, 4)

    @property
    def radius_km(self) -> float:
        """That of a circular crack with a stress drop of 3 MPa."""
        return float((7 * moment(self.magnitude) / (16 * _STRESS_DROP_DYNE_CM2)) ** (1 / 3) / 1e5)

    @property
    def duration_s(self) -> float:
        """The Global CMT project's scaling of the half duration, 1.05e-8·M0^(1/3)."""
        if self.rules.duration_s is not None:
            return self.rules.duration_s
        return round(float(2.1e-8 * moment(self.magnitude) ** (1 / 3)), 1)

    @property
    def distances_km(self) -> tuple[float, float]:
        """From where the source looks like a point, to where the model's errors add up too far."""
        near_km = max(_MISLOCATION_KM, 5 * self.radius_km)
        far_km = min(_WAVELENGTHS * SURFACE_WAVE_KM_S * self.period_s, _FLAT_EARTH_KM)
        near_km = math.sqrt(max(near_km**2 - self.depth_km**2, 1))
        least_km = self.rules.min_distance_km
        return near_km if least_km is None else least_km, self.rules.max_distance_km or far_km

    @property
    def widest_distances_km(self) -> tuple[float, float]:
        """The range for a sparse network. Limits that the rules state are kept."""
        near_km, far_km = self.distances_km
        return (
            near_km / 3 if self.rules.min_distance_km is None else near_km,
            self.rules.max_distance_km or 2 * far_km,
        )

    def delay_s(self, distance_km: float) -> float:
        """How early or late a sound station's waves may well be."""
        path_s = _VELOCITY_ERROR * distance_km / SURFACE_WAVE_KM_S
        return _ORIGIN_ERROR_S + path_s + self.duration_s / 8

    def max_shift_s(self, farthest_km: float) -> float:
        """What the longest path may need, but never enough to skip half a cycle."""
        if self.rules.max_shift_s is not None:
            return self.rules.max_shift_s
        return round(min(self.delay_s(farthest_km), self.period_s / 4, 20), 1)

    def shift_penalty(self, unexplained: float) -> float:
        """The share of a station's energy charged for the largest shift.

        It is the weight of a Gaussian prior on the shift against the misfit, so it grows with the
        share that the model leaves unexplained: the more there is, the more a shift can buy.
        """
        if self.rules.shift_penalty is not None:
            return self.rules.shift_penalty
        return round(min(max(_SHIFT_PRIOR * unexplained, 0.05), 1.0), 2)

    @property
    def time_step_s(self) -> float:
        """A twentieth to a fiftieth of the period; the station shifts take up what is finer."""
        return next((s for s in (2.0, 1.0, 0.5, 0.25, 0.1) if 20 * s <= self.period_s), 0.05)

    @property
    def time_error_s(self) -> float:
        """How far the centroid may well be from half a duration after the stated origin."""
        return 3 + self.duration_s / 2

    @property
    def allowed_depths_km(self) -> list[float]:
        """Every depth that a search may reach.

        A rupture's centroid cannot lie at the surface, and above 1 km long waves tell no depth.
        """
        least_km, most_km = self.rules.min_depth_km, self.rules.max_depth_km or MAX_DEPTH_KM
        if least_km is None:
            least_km = min(max(self.radius_km / 3, 1), most_km)
        return [depth for depth in _depth_grid() if least_km <= depth <= most_km] or [least_km]

    @property
    def coarse_depths_km(self) -> list[float]:
        """A coarse search through the lithosphere, since a bulletin's depth is often a default."""
        allowed_km = self.allowed_depths_km
        deepest_km, chosen = max(130, 1.5 * self.depth_km, 2 * allowed_km[0]), allowed_km[:1]
        for depth_km in allowed_km:
            if chosen[-1] < deepest_km and depth_km >= max(chosen[-1] + 1.5, 1.18 * chosen[-1]):
                chosen.append(depth_km)
        return chosen

    def depths_around(self, depth_km: float) -> list[float]:
        """The fine search: from the surface for a crustal source, and half as deep again."""
        low_km, high_km = (depth_km / 2 if depth_km > 40 else 0), max(1.5 * depth_km + 10, 24)
        allowed_km = self.allowed_depths_km
        return [depth for depth in allowed_km if low_km <= depth <= high_km] or allowed_km[:24]

    def depth_factors(self, depths_km: Sequence[float]) -> Floats:
        """What the stated depth makes of the misfit at each depth: 1 there, and 1.3 far from it.

        The posterior is misfit^(−N/2) times the prior, so the prior scales the misfit by its power
        −2/N. That settles between depths that fit alike, and yields to one that fits better.
        """
        stated_km = self.event.depth_km
        if stated_km is None or not self.rules.use_stated_depth:
            return np.ones(len(depths_km))
        error_km = math.hypot(_HYPOCENTRE_ERROR_KM, self.radius_km / 2, 0.1 * stated_km)
        peak = (1 - _DEFAULT_DEPTH_SHARE) / (math.sqrt(2 * math.pi) * error_km)
        floor = _DEFAULT_DEPTH_SHARE / (math.pi / 2 * _ANY_DEPTH_KM)
        offsets_km = np.array(depths_km) - stated_km
        prior = peak * np.exp(-0.5 * (offsets_km / error_km) ** 2)
        prior += floor / (1 + (offsets_km / _ANY_DEPTH_KM) ** 2)
        return np.asarray(((peak + floor) / prior) ** (2 / _INDEPENDENT_SAMPLES))

    def site(self, station: Station, path: Geodesic) -> Site:
        """A window from the origin until the longest period has passed behind the slowest wave."""
        travel_s = math.hypot(path.distance_km, self.depth_km) / self.rules.slowest_km_s
        count = math.ceil((travel_s + self.duration_s + 1 / self.band.low_hz) / self.step_s)
        codes = (station.network, station.station, station.location, self.model_name)
        line = StationLine(*codes, self.band, count, self.step_s, rise_s=self.duration_s / 2)
        window, event = TimeAxis(0.0, self.step_s, count), self.event
        return Site(line, station, event.latitude, event.longitude, path, window, self.fmax_hz)


# Kernels reach at least this far past their windows, which bounds time and station shifts together.
REACH_S = 58.0
