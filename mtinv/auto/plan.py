"""What follows from a first guess of the source: bands, distances, windows, depths and shifts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mtinv.auto import source_size
from mtinv.auto.constants import (
    BAND_REACH_WAVELENGTHS,
    BAND_STEPS,
    CAUSAL_POLES,
    COARSE_DEPTH_RATIO,
    COARSE_STEP_KM,
    DEPTH_MARGIN_KM,
    DEPTH_REACH,
    DIRECTIVITY_SHARE,
    FINE_DEPTHS_KM,
    FLAT_EARTH_KM,
    HIGHEST_HZ,
    LEAD_PERIODS,
    LITHOSPHERE_KM,
    NEAREST_KM,
    ORIGIN_ERROR_S,
    POINT_SOURCE_RADII,
    RANGE_WAVELENGTHS,
    SAMPLES_PER_PERIOD,
    SHALLOWEST_RADII,
    SHIFT_PARTS,
    SOURCE_CYCLES,
    SURFACE_WAVE_KM_S,
    TIME_ERROR_S,
    TIME_REACH_S,
    TIMES_PER_PERIOD,
    USUAL_DEPTH_KM,
    USUAL_MAGNITUDE,
    VELOCITY_ERROR,
)
from mtinv.auto.rules import Rules
from mtinv.core.arrays import Floats
from mtinv.core.geometry import Geodesic, Station
from mtinv.core.parameters import Event, StationLine
from mtinv.core.signal import Band, TimeAxis
from mtinv.core.traces import Site
from mtinv.glib import MAX_DEPTH_KM
from mtinv.inversion import priors
from mtinv.records.motion import needed_span_s


def reach_km(band: Band) -> float:
    """The longest path on which no cycle of this band can be skipped."""
    return BAND_REACH_WAVELENGTHS * SURFACE_WAVE_KM_S * band.centre_period_s


def round_step_s(longest_s: float) -> float:
    """The longest step that is a power of two in seconds, and no longer than this."""
    return float(2.0 ** math.floor(math.log2(longest_s)))


def _depth_grid() -> list[float]:
    """Every depth in km that a final scan may hold."""
    depths_km, step_km = [0.5, 1.0], 1.0
    while depths_km[-1] < MAX_DEPTH_KM:
        if depths_km[-1] >= FINE_DEPTHS_KM * step_km:
            step_km *= 2
        depths_km.append(min(depths_km[-1] + step_km, MAX_DEPTH_KM))
    return depths_km


@dataclass(frozen=True)
class Plan:
    """The choices for one event, around the best guess of its source so far.

    `event` is the stated origin. The source starts `ts0_s` before its time. Depths count from sea
    level, and the rock begins at `floor_km`. `long_duration_s` is set for a source that lasts much
    longer than is usual for its magnitude. The filters are `causal` where the records end early.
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
    long_duration_s: float | None = None
    causal: bool = False

    @classmethod
    def first(cls, event: Event, rules: Rules, model_name: str = "") -> "Plan":
        """The plan around the stated origin.

        The stated depth counts only if it lies beyond the search's usual reach, so that the
        waveforms give a depth of their own.
        """
        magnitude = USUAL_MAGNITUDE if event.magnitude is None else event.magnitude
        stated_km = event.depth_km or 0
        depth_km = stated_km if DEPTH_REACH * stated_km > LITHOSPHERE_KM else USUAL_DEPTH_KM
        return cls(event, rules, model_name, magnitude, depth_km, event.latitude, event.longitude)

    @property
    def origin(self) -> Event:
        """The stated origin, moved to the plan's epicentre."""
        return replace(self.event, latitude=self.latitude, longitude=self.longitude)

    @cached_property
    def main_band(self) -> Band:
        """The magnitude's own band."""
        rows = self.rules.bands
        row = next((row for row in rows if row[0] <= self.magnitude), rows[-1])
        band = Band(*(self.rules.band_hz or row[1:]))
        return replace(band, poles=CAUSAL_POLES, passes=1) if self.causal else band

    @cached_property
    def bands(self) -> list[Band]:
        """All the bands, longest first. They end where the source no longer looks like a pulse."""
        main = self.main_band
        if self.rules.band_hz:
            return [main]
        steps = range(-1, BAND_STEPS + 1)
        corners = np.outer(2 ** (np.array(steps) / 2), [main.low_hz, main.high_hz])
        moved = (
            replace(main, low_hz=float(f"{low:.2g}"), high_hz=float(f"{high:.2g}"))
            for low, high in corners
        )
        cycles_hz = SOURCE_CYCLES / max(self.duration_s, 1e-3)
        return [
            main if step == 0 else band
            for step, band in zip(steps, moved, strict=True)
            if step <= 0 or band.high_hz <= min(HIGHEST_HZ, cycles_hz)
        ]

    def bands_for(self, distance_km: float) -> list[Band]:
        """The bands that a path allows. The longest serves any station that the rules admit."""
        return [band for band in self.bands if distance_km <= reach_km(band)] or self.bands[:1]

    @property
    def period_s(self) -> float:
        """The period at the main band's centre."""
        return self.main_band.centre_period_s

    @property
    def radius_km(self) -> float:
        """The source's radius."""
        return source_size.radius_km(self.magnitude)

    @property
    def duration_s(self) -> float:
        """The base of the source's triangle."""
        if self.rules.duration_s is not None:
            return self.rules.duration_s
        return self.long_duration_s or source_size.usual_duration_s(self.magnitude)

    def _epicentral_km(self, hypocentral_km: float) -> float:
        """How far from the epicentre a station is this far from the source; at least 1 km."""
        return math.sqrt(max(hypocentral_km**2 - self.depth_km**2, 1))

    def sees_extent(self, distance_km: float) -> bool:
        """Whether the source does not look like a point from a station this far away."""
        return math.hypot(distance_km, self.depth_km) < POINT_SOURCE_RADII * self.radius_km

    @property
    def distances_km(self) -> tuple[float, float]:
        """From where the source looks like a point, to where the model's errors add up too far."""
        near_km = self._epicentral_km(max(NEAREST_KM, POINT_SOURCE_RADII * self.radius_km))
        far_km = min(RANGE_WAVELENGTHS * SURFACE_WAVE_KM_S * self.period_s, FLAT_EARTH_KM)
        least_km = self.rules.min_distance_km
        return near_km if least_km is None else least_km, self.rules.max_distance_km or far_km

    @property
    def widest_distances_km(self) -> tuple[float, float]:
        """The range for a sparse network: from off the rupture, to twice the usual distance.

        Limits that the rules state are kept.
        """
        near_km, far_km = self.distances_km
        nearest_km = max(min(near_km, NEAREST_KM) / 3, self._epicentral_km(self.radius_km))
        return (
            nearest_km if self.rules.min_distance_km is None else near_km,
            self.rules.max_distance_km or min(2 * far_km, reach_km(self.bands[0])),
        )

    def surface_waves_s(self, distance_km: float) -> float:
        """When the surface waves reach a station, after the stated origin."""
        return math.hypot(distance_km, self.depth_km) / SURFACE_WAVE_KM_S - self.ts0_s

    def delay_s(self, distance_km: float) -> float:
        """How early or late a sound station's waves may well be."""
        path_s = VELOCITY_ERROR * distance_km / SURFACE_WAVE_KM_S
        return ORIGIN_ERROR_S + path_s + DIRECTIVITY_SHARE * self.duration_s

    def max_shift_s(self, distance_km: float) -> float:
        """The limit of a station's shift."""
        fixed_s = self.rules.max_shift_s
        return self.delay_s(distance_km) if fixed_s is None else fixed_s

    def shift_penalty(self, unexplained: float, stations: int) -> float:
        """The share of a station's energy that its largest shift costs, as a Gaussian prior.

        Like every prior, it costs a share of the misfit of all the `stations`: the worse the model,
        the more a shift could buy.
        """
        if self.rules.shift_penalty is not None:
            return self.rules.shift_penalty
        return round(max(unexplained * stations / SHIFT_PARTS, 0.01), 2)

    @property
    def time_error_s(self) -> float:
        """How far the centroid may well be from half a duration after the stated origin."""
        return round(TIME_ERROR_S + self.duration_s / 2, 1)

    @property
    def time_step_s(self) -> float:
        """The step between trial origin times."""
        return round_step_s(self.period_s / TIMES_PER_PERIOD)

    @property
    def depth_error_km(self) -> float | None:
        """How far the centroid may well be from the stated depth; None if that is not to count."""
        stated_km = self.event.depth_km
        if stated_km is None or not self.rules.use_stated_depth:
            return None
        return source_size.depth_error_km(self.magnitude, stated_km)

    def time_factors(self, times_s: Floats, stations: int) -> Floats:
        """What the stated time makes of a misfit, at each of these times.

        The stated depth has its say only in the final scan.
        """
        return priors.time_factors(times_s, self.time_error_s, stations)

    @cached_property
    def allowed_depths_km(self) -> list[float]:
        """Every depth that a search may reach.

        A rupture's centroid cannot lie at the surface, and above 1 km long waves tell no depth.
        """
        least_km, most_km = self.rules.min_depth_km, self.rules.max_depth_km or MAX_DEPTH_KM
        if least_km is None:
            least_km = min(self.floor_km + max(SHALLOWEST_RADII * self.radius_km, 1), most_km)
        least_km = max(least_km, self.floor_km)
        return [depth for depth in _depth_grid() if least_km <= depth <= most_km] or [least_km]

    @cached_property
    def coarse_depths_km(self) -> list[float]:
        """A coarse search through the lithosphere, since a bulletin's depth is often a default."""
        allowed_km = self.allowed_depths_km
        deepest_km = max(LITHOSPHERE_KM, DEPTH_REACH * max(self.depth_km, allowed_km[0]))
        chosen = allowed_km[:1]
        for depth_km in allowed_km:
            next_km = max(chosen[-1] + COARSE_STEP_KM, COARSE_DEPTH_RATIO * chosen[-1])
            if chosen[-1] < deepest_km and depth_km >= next_km:
                chosen.append(depth_km)
        return chosen

    def depths_around(self, depths_km: Sequence[float]) -> list[float]:
        """The depths of a final scan that takes in these, with room above and below."""
        low_km = min(depths_km) / DEPTH_REACH - 2 * DEPTH_MARGIN_KM
        high_km = DEPTH_REACH * max(*depths_km, USUAL_DEPTH_KM) + DEPTH_MARGIN_KM
        allowed_km = self.allowed_depths_km
        return [depth for depth in allowed_km if low_km <= depth <= high_km] or allowed_km[:1]

    @property
    def window_start_s(self) -> float:
        """Early enough for the half of a pulse that a two-pass filter puts first, or a blunder."""
        lead_s = max(LEAD_PERIODS * self.bands[0].centre_period_s, TIME_REACH_S)
        return float(math.floor(-self.ts0_s - lead_s))

    def site(self, station: Station, path: Geodesic, band: Band) -> Site:
        """A window that lasts until the longest period has passed behind the slowest wave."""
        step_s = round_step_s(1 / (SAMPLES_PER_PERIOD * band.high_hz))
        travel_s = math.hypot(path.distance_km, self.depth_km) / self.rules.slowest_km_s
        ringing_s = max(1 / band.low_hz, TIME_REACH_S + band.centre_period_s)
        # That leaves seconds to spare, so a slightly longer source needs no new window.
        end_s = travel_s - self.ts0_s + self.duration_s // 4 * 4 + ringing_s
        window = TimeAxis.covering(self.window_start_s, end_s, step_s)
        codes = (station.network, station.station, station.location, self.model_name)
        line = StationLine(*codes, band, window.count, step_s)
        return Site(line, station, self.latitude, self.longitude, path, window)

    def with_source(self, line: StationLine) -> StationLine:
        """A site's line, with the source's triangle."""
        return replace(line, rise_s=self.duration_s / 2)

    def needed_span_s(self, distance_km: float) -> tuple[float, float]:
        """The times after the stated origin between which records bear on a station this far."""
        anywhere, path = Station("", "", "", 0, 0), Geodesic(distance_km, 0, 180)
        return needed_span_s(self.site(anywhere, path, self.bands[0]))
