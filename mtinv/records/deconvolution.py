"""From one channel's unbroken counts to filtered ground motion, with care at the record's ends."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mtinv.core.arrays import Complexes, Floats
from mtinv.core.limits import check_count
from mtinv.core.parameters import line_response
from mtinv.core.signal import OVERSAMPLING, REACH, TimeAxis, decimate, rolloff, transform
from mtinv.core.traces import Site
from mtinv.records.baseline import blended, resting_level
from mtinv.records.merge import MAX_RECORD_SAMPLES
from mtinv.records.response import Instrument

CM_PER_M = 100.0
# No wave is this fast at regional distances, which leaves room for an error in the origin time.
QUIET_KM_S = 10.0
FIRST_WAVE_KM_S = 8.0
_LONGEST_MEMORY_S = 1000.0


@dataclass(frozen=True, eq=False)
class Passband:
    """What a site does to ground displacement, and the time scales that follow from it."""

    site: Site

    def gain(self, frequency_hz: Floats) -> Complexes:
        gain = line_response(self.site.line, frequency_hz)
        edge_hz = self.site.rolloff_hz
        return gain * rolloff(np.minimum(frequency_hz, 2 * edge_hz), edge_hz) if edge_hz else gain

    @property
    def quiet_s(self) -> float:
        """The time after the origin until which the ground is at rest."""
        return self.site.path.distance_km / QUIET_KM_S

    def misses_onset(self, start_s: float) -> bool:
        """Whether a record that starts at this time may have missed the first wave."""
        return start_s > self.site.path.distance_km / FIRST_WAVE_KM_S + 0.01

    @cached_property
    def top_hz(self) -> float:
        """The frequency above which nothing passes."""
        line = self.site.line
        return min(line.band.top_hz, 0.5 / line.dt_s, self.site.rolloff_hz or math.inf)

    @property
    def high_hz(self) -> float:
        """The upper corner, with or without a filter."""
        band = self.site.line.band
        return min(band.high_hz if band.poles else math.inf, 0.8 * self.top_hz)

    @property
    def has_low_corner(self) -> bool:
        return bool(self.site.line.band.poles and self.site.line.band.low_hz)

    @property
    def low_hz(self) -> float:
        """The lower corner; without one, the frequency that the window resolves."""
        band, window = self.site.line.band, self.site.window
        resolved_hz = min(1 / (window.count * window.step_s), self.high_hz / 2)
        return band.low_hz if self.has_low_corner else resolved_hz

    @property
    def period_s(self) -> float:
        """The period at the band's centre."""
        return 1 / math.sqrt(self.low_hz * self.high_hz)

    @cached_property
    def settle_s(self) -> float:
        return max(self.site.line.band.settle_s, 10 / self.top_hz)

    @property
    def margin_s(self) -> float:
        """How much record on either side of the window has any bearing on it."""
        return max(self.settle_s, 3 / self.low_hz)

    @property
    def taper_s(self) -> float:
        """How much of a record's end is blended into its continuation."""
        return 0.5 / self.high_hz

    def axis(self, start_s: float, end_s: float) -> TimeAxis:
        """A coarse axis from which `signal.interpolate` can read any time between these two."""
        step_s = 0.5 / (OVERSAMPLING * self.top_hz)
        return TimeAxis.covering(start_s - REACH * step_s, end_s + REACH * step_s, step_s)

    def integrations(self, instrument: Instrument) -> int:
        """How often the whole operator integrates at long periods; negative if it filters them."""
        line = self.site.line
        damped = line.band.poles * line.band.passes if line.band.low_hz else 0
        return round(instrument.low_slope) - damped - (line.motion == "v")

    @cached_property
    def _impulse(self) -> tuple[Floats, Floats]:
        axis = self.axis(-self.settle_s, self.settle_s)
        pulse = np.eye(1, axis.count, axis.count // 2)[0]
        response = transform(pulse, axis, axis, self.gain, settle_s=self.settle_s)
        return axis.times_s - axis.times_s[axis.count // 2], response**2 / np.sum(response**2)

    def reach_s(self, share: float, *, backwards: bool) -> float:
        """How far from a cut in a record the filter draws `share` of its amplitude from beyond."""
        times_s, energy = self._impulse
        if not backwards:
            times_s, energy = -times_s[::-1], energy[::-1]
        return max(-float(times_s[np.argmax(np.cumsum(energy) >= min(share**2, 0.5))]), 0.0)


def _eased(samples: Floats, axis: TimeAxis, band: Passband) -> tuple[Floats, TimeAxis]:
    """The record from rest, with its ends eased into the levels that `transform` will hold."""

    def count(seconds: float) -> int:
        return max(round(seconds / axis.step_s), 0)

    long = count(2 / band.low_hz) + 1
    quiet_s = max(band.quiet_s - axis.start_s, axis.step_s)
    first_s = min(0.75 * quiet_s, 2 * band.taper_s)
    if band.misses_onset(axis.start_s):
        quiet_s, first_s = band.period_s, band.taper_s
    levels = (
        resting_level(samples, count(quiet_s), long),
        resting_level(samples[::-1], count(band.period_s), long),
    )
    eased = blended(samples, levels, (count(first_s), count(band.taper_s)))
    return eased, TimeAxis(axis.start_s - axis.step_s, axis.step_s, len(eased))


def _rest_s(band: Passband) -> tuple[float, float]:
    """A stretch as long as the window in which the filtered ground motion has not yet begun."""
    window = band.site.window
    end_s = min(band.quiet_s, window.end_s) - band.reach_s(1e-4, backwards=True)
    return end_s - max(window.count * window.step_s, 10 / band.top_hz), end_s


def _from_rest(motion: Floats, axis: TimeAxis, band: Passband, degree: int) -> Floats:
    """Fix the constants of integration, so that the ground is at rest before the waves come."""
    start_s, end_s = _rest_s(band)
    scaled = (axis.times_s - end_s) / (end_s - start_s)
    powers, resting = np.vander(scaled, degree + 1), (scaled >= -1) & (scaled <= 0)
    corrected: Floats = motion - powers @ np.linalg.lstsq(powers[resting], motion[resting])[0]
    return corrected


def deconvolve(
    samples: Floats, axis: TimeAxis, instrument: Instrument, band: Passband, target: TimeAxis
) -> Floats:
    """Ground motion in cm or cm/s on `target`, which comes from `band.axis`."""
    remedy = "Raise the low corner, or widen the band."
    check_count(band.settle_s / axis.step_s, MAX_RECORD_SAMPLES, "samples to filter", remedy, 24)
    integrations = band.integrations(instrument)
    samples, axis = _eased(samples, axis, band)
    if axis.nyquist_hz > 8 * band.top_hz:  # which makes the long padding below cheap
        samples, axis = decimate(samples, axis, 2 * band.top_hz)
    # A zero of the sensor is a pole of its inverse, which rings too.
    decays = [abs(zero.real) for zero in instrument.zeros if zero.real]
    memory_s = min(9 / min(decays), _LONGEST_MEMORY_S) if decays else 0.0

    def response(frequency_hz: Floats) -> Complexes:
        gain = np.zeros(frequency_hz.shape, dtype=complex)
        gain[1:] = CM_PER_M * band.gain(frequency_hz[1:]) * instrument.inverse(frequency_hz[1:])
        return gain

    settle_s = max(band.settle_s, memory_s)
    if integrations < 0:
        return transform(samples, axis, target, response, settle_s=settle_s, top_hz=band.top_hz)
    # Dropping 0 Hz then adds a polynomial in time, which is read off before the event.
    earlier = max(math.ceil((target.start_s - _rest_s(band)[0]) / target.step_s), 0)
    longer = replace(target.shifted(-earlier * target.step_s), count=target.count + earlier)
    motion = transform(samples, axis, longer, response, settle_s=2 * settle_s, top_hz=band.top_hz)
    return _from_rest(motion, longer, band, integrations)[earlier:]
