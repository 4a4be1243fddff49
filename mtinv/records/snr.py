"""Signal and noise, as peak-to-peak amplitudes during and before the event."""

from dataclasses import dataclass

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.records.deconvolution import Passband

FASTEST_KM_S = 7.0
SLOWEST_KM_S = 1.5
# The ratio given to records without noise, such as synthetics.
MAX_RATIO = 1e6


@dataclass(frozen=True)
class Swing:
    """A peak-to-peak amplitude, and twice the time between its two peaks."""

    amplitude: float
    period_s: float


@dataclass(frozen=True)
class Levels:
    """Either is None if the record does not cover it."""

    signal: Swing | None
    noise: Swing | None

    @property
    def ratio(self) -> float | None:
        if self.signal is None or self.noise is None:
            return None
        floor = self.signal.amplitude / MAX_RATIO
        return self.signal.amplitude / (max(self.noise.amplitude, floor) or 1)


def signal_span_s(band: Passband) -> tuple[float, float]:
    """From the fastest group velocity to the slowest, but at least one period of the band."""
    start_s, end_s = (band.site.path.distance_km / v for v in (FASTEST_KM_S, SLOWEST_KM_S))
    return start_s, max(end_s, start_s + band.period_s)


def noise_span_s(band: Passband, record_start_s: float) -> tuple[float, float]:
    """As long as the signal's span and at least three periods, if the record reaches that far."""
    start_s, end_s = signal_span_s(band)
    length_s = max(end_s - start_s, 3 * band.period_s)
    return max(band.quiet_s - length_s, record_start_s), band.quiet_s


def _swing(samples: Floats, step_s: float) -> Swing | None:
    if len(samples) < 3:
        return None
    apart = abs(int(samples.argmax()) - int(samples.argmin()))
    return Swing(float(np.ptp(samples)), 2 * apart * step_s)


def measure(signal: Floats, noise: Floats | None, step_s: float) -> list[Levels]:
    """The levels of each row."""
    return [
        Levels(_swing(row, step_s), None if noise is None else _swing(noise[index], step_s))
        for index, row in enumerate(signal)
    ]
