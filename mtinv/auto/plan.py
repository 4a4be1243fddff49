"""What follows from a first guess of the source: bands, distances, windows, depths and shifts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mtinv.auto.constants import (
    BAND_REACH_WAVELENGTHS,
    BAND_STEPS,
    DEPTH_ERROR_KM,
    DEPTH_STEPS_KM,
    DURATION_SCALING,
    EPICENTRE_ERROR_KM,
    FLAT_EARTH_KM,
    HIGHEST_HZ,
    NEAREST_KM,
    ORIGIN_ERROR_S,
    POINT_SOURCE_RADII,
    RANGE_WAVELENGTHS,
    SHIFT_PRIOR,
    STRESS_DROP_DYNE_CM2,
    SURFACE_WAVE_KM_S,
    TIME_ERROR_S,
    TIME_REACH_S,
    USUAL_DEPTH_KM,
    USUAL_MAGNITUDE,
    VELOCITY_ERROR,
)
from mtinv.auto.rules import Rules
from mtinv.core.arrays import Floats
from mtinv.core.geometry import (
    Geodesic,
    Station,
)
from mtinv.core.parameters import Event, StationLine
from mtinv.core.signal import Band, TimeAxis
from mtinv.core.tensor import moment
from mtinv.core.traces import Site
from mtinv.glib import MAX_DEPTH_KM
from mtinv.inversion.priors import depth_factors, time_factors
from mtinv.records.motion import needed_span_s


def _reach_km(band: Band) -> float:
    """The longest path on which no cycle of this band can be skipped."""
    return BAND_REACH_WAVELENGTHS * SURFACE_WAVE_KM_S * band.centre_period_s


def _depth_grid() -> list[float]:
    depths_km = [0.0]
    for last_km, step_km in DEPTH_STEPS_KM:
        while depths_km[-1] < last_km:
            depths_km.append(depths_km[-1] + step_km)
    return depths_km[1:]


@dataclass(frozen=True)
class Plan:
    """The choices for one event, around the best guess of its source so far.

    `event` is the stated origin. The source starts `ts0_s` before its time. Depths count from sea
    level, and the rock begins at `floor_km`.
    """

    event: Event
    rules: Rules
    model_name: str
    magnitude: float
    depth_km: float
    latitude: float
    longitude: float
    ts0_s: float = 0.0
    floor_km: float = 0.0

    @classmethod
    def first(cls, event: Event, rules: Rules, model_name: str = "") -> "Plan":
        """The plan around the stated origin."""
        magnitude = USUAL_MAGNITUDE if event.magnitude is None else event.magnitude
        depth_km = USUAL_DEPTH_KM if event.depth_km is None else max(event.depth_km, 0)
        return cls(event, rules, model_name, magnitude, depth_km, event.latitude, event.longitude)

    @cached_property
    def main_band(self) -> Band:
        """The magnitude's own band."""
        rows = self.rules.bands
        row = next((row for row in rows if row[0] <= self.magnitude), rows[-1])
        return Band(*(self.rules.band_hz or row[1:]))

    @cached_property
    def bands(self) -> list[Band]:
        """All the bands, longest first. They end where the source no longer looks like a pulse."""
        main = self.main_band
        if self.rules.band_hz:
            return [main]
        corners = np.outer(2 ** (np.array(BAND_STEPS) / 2), [main.low_hz, main.high_hz])
        moved = (Band(float(f"{low:.2g}"), float(f"{high:.2g}")) for low, high in corners)
        top_hz = min(HIGHEST_HZ, 1 / max(self.duration_s, 1e-3))
        return [
            main if step == 0 else band
            for step, band in zip(BAND_STEPS, moved, strict=True)
            if step <= 0 or band.high_hz <= top_hz
        ]

    def bands_for(self, distance_km: float) -> list[Band]:
        """The bands that a path allows. The longest serves any station that the rules admit."""
        return [band for band in self.bands if distance_km <= _reach_km(band)] or self.bands[:1]

    @property
    def period_s(self) -> float:
        """The period at the main band's centre."""
        return self.main_band.centre_period_s

    @property
    def radius_km(self) -> float:
        """That of a circular crack."""
        return float((7 * moment(self.magnitude) / (16 * STRESS_DROP_DYNE_CM2)) ** (1 / 3) / 1e5)

    @property
    def duration_s(self) -> float:
        """That of the source's triangle."""
        if self.rules.duration_s is not None:
            return self.rules.duration_s
        return round(float(DURATION_SCALING * moment(self.magnitude) ** (1 / 3)), 1)

    @property
    def distances_km(self) -> tuple[float, float]:
        """From where the source looks like a point, to where the model's errors add up too far."""
        near_km = math.sqrt(
            max(max(NEAREST_KM, POINT_SOURCE_RADII * self.radius_km) ** 2 - self.depth_km**2, 1)
        )
        far_km = min(RANGE_WAVELENGTHS * SURFACE_WAVE_KM_S * self.period_s, FLAT_EARTH_KM)
        least_km = self.rules.min_distance_km
        return near_km if least_km is None else least_km, self.rules.max_distance_km or far_km

    @property
    def widest_distances_km(self) -> tuple[float, float]:
        """The range for a sparse network. Limits that the rules state are kept."""
        near_km, far_km = self.distances_km
        finite_km2 = (POINT_SOURCE_RADII / 2 * self.radius_km) ** 2 - self.depth_km**2
        nearest_km = max(near_km / 3, math.sqrt(max(finite_km2, 0)))
        return (
            nearest_km if self.rules.min_distance_km is None else near_km,
            self.rules.max_distance_km or min(2 * far_km, _reach_km(self.bands[0])),
        )

    def delay_s(self, distance_km: float) -> float:
        """How early or late a sound station's waves may well be."""
        path_s = VELOCITY_ERROR * distance_km / SURFACE_WAVE_KM_S
        return ORIGIN_ERROR_S + path_s + self.duration_s / 8

    def max_shift_s(self, distance_km: float) -> float:
        """The limit of a station's shift."""
        fixed_s = self.rules.max_shift_s
        return self.delay_s(distance_km) if fixed_s is None else fixed_s

    def shift_penalty(self, unexplained: float) -> float:
        """The share of a station's energy that its largest shift costs, as a Gaussian prior."""
        if self.rules.shift_penalty is not None:
            return self.rules.shift_penalty
        return round(min(max(SHIFT_PRIOR * unexplained, 0.05), 1.0), 2)

    @property
    def time_error_s(self) -> float:
        """How far the centroid may well be from half a duration after the stated origin."""
        return round(TIME_ERROR_S + self.duration_s / 2, 1)

    @property
    def epicentre_error_km(self) -> float:
        """How far the centroid may well be from the stated epicentre."""
        return math.hypot(EPICENTRE_ERROR_KM, self.radius_km)

    @property
    def depth_error_km(self) -> float | None:
        """How far it may well be from the stated depth; None if that is not to count."""
        stated_km = self.event.depth_km
        if stated_km is None or not self.rules.use_stated_depth:
            return None
        return round(math.hypot(DEPTH_ERROR_KM, self.radius_km / 2, 0.1 * stated_km), 1)

    def prior_factors(self, times_s: Floats, stations: int) -> Floats:
        """What the stated time and depth make of a misfit, at (times, coarse depths)."""
        by_depth = np.ones(len(self.coarse_depths_km))
        if self.depth_error_km and self.event.depth_km is not None:
            offsets_km = np.array(self.coarse_depths_km) - self.event.depth_km
            by_depth = by_depth * depth_factors(offsets_km, self.depth_error_km, stations)
        return np.outer(time_factors(times_s, self.time_error_s, stations), by_depth)

    @cached_property
    def allowed_depths_km(self) -> list[float]:
        """Every depth that a search may reach.

        A rupture's centroid cannot lie at the surface, and above 1 km long waves tell no depth.
        """
        least_km, most_km = self.rules.min_depth_km, self.rules.max_depth_km or MAX_DEPTH_KM
        if least_km is None:
            least_km = min(self.floor_km + max(self.radius_km / 3, 1), most_km)
        least_km = max(least_km, self.floor_km)
        return [depth for depth in _depth_grid() if least_km <= depth <= most_km] or [least_km]

    @cached_property
    def coarse_depths_km(self) -> list[float]:
        """A coarse search through the lithosphere, since a bulletin's depth is often a default."""
        allowed_km = self.allowed_depths_km
        deepest_km, chosen = max(130, 1.5 * self.depth_km, 2 * allowed_km[0]), allowed_km[:1]
        for depth_km in allowed_km:
            if chosen[-1] < deepest_km and depth_km >= max(chosen[-1] + 1.5, 1.18 * chosen[-1]):
                chosen.append(depth_km)
        return chosen

    def depths_around(self, depths_km: Sequence[float]) -> list[float]:
        """The fine search: from the surface for crustal sources, and half as deep again."""
        low_km = min(depths_km) / 2 if min(depths_km) > 40 else 0
        high_km, allowed_km = max(1.5 * max(depths_km) + 10, 24), self.allowed_depths_km
        return [depth for depth in allowed_km if low_km <= depth <= high_km] or allowed_km[:24]

    @property
    def window_start_s(self) -> float:
        """Early enough for the half of a pulse that a two-pass filter puts first, or a blunder."""
        lead_s = max(0.6 * self.bands[0].centre_period_s, TIME_REACH_S)
        return float(math.floor(-self.ts0_s - lead_s))

    def site(self, station: Station, path: Geodesic, band: Band) -> Site:
        """A window that lasts until the longest period has passed behind the slowest wave."""
        step_s = next(
            step for step in (4.0, 2.0, 1.0, 0.5, 0.25, 0.1) if 5.8 * step * band.high_hz <= 1
        )
        travel_s = math.hypot(path.distance_km, self.depth_km) / self.rules.slowest_km_s
        ringing_s = max(1 / band.low_hz, TIME_REACH_S + band.centre_period_s)
        end_s = travel_s - self.ts0_s + self.duration_s + ringing_s
        window = TimeAxis.covering(self.window_start_s, end_s, step_s)
        codes = (station.network, station.station, station.location, self.model_name)
        line = StationLine(*codes, band, window.count, step_s, rise_s=self.duration_s / 2)
        return Site(line, station, self.latitude, self.longitude, path, window)

    def needed_span_s(self, distance_km: float) -> tuple[float, float]:
        """The times after the stated origin between which records bear on a station this far."""
        anywhere, path = Station("", "", "", 0, 0), Geodesic(distance_km, 0, 180)
        return needed_span_s(self.site(anywhere, path, self.bands[0]))
