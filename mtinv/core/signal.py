"""The one signal operator: it filters, differentiates, shifts and resamples.

Records and Green's functions both pass through `transform`. Filters are analogue responses applied
to the spectrum, so they are the same at every sampling rate.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from mtinv.core.arrays import Complexes, Floats, Ints
from mtinv.core.limits import check_memory

Response = Callable[[Floats], Floats | Complexes]
Frequencies = TypeVar("Frequencies", Floats, Complexes)

# Sampled at OVERSAMPLING times the Nyquist rate, a signal is interpolated to about 1e-5 by a
# windowed sinc that reaches REACH samples to each side.
OVERSAMPLING = 1.5
REACH = 10


@dataclass(frozen=True)
class TimeAxis:
    """`count` samples, `step_s` apart, the first at `start_s` after the origin."""

    start_s: float
    step_s: float
    count: int

    @classmethod
    def covering(cls, start_s: float, end_s: float, step_s: float) -> "TimeAxis":
        """The shortest axis from `start_s` that reaches `end_s`."""
        return cls(start_s, step_s, math.ceil((end_s - start_s) / step_s - 1e-9) + 1)

    @property
    def end_s(self) -> float:
        """The time of the last sample."""
        return self.start_s + (self.count - 1) * self.step_s

    @property
    def nyquist_hz(self) -> float:
        return 0.5 / self.step_s

    @property
    def times_s(self) -> Floats:
        return self.start_s + self.step_s * np.arange(self.count, dtype=float)

    def shifted(self, seconds: float) -> "TimeAxis":
        """The same axis, `seconds` later."""
        return replace(self, start_s=self.start_s + seconds)


@dataclass(frozen=True)
class Band:
    """A Butterworth band-pass.

    `poles` is the order of the low-pass prototype, as in SAC and ObsPy; 0 is no filter. One pass
    is causal, and two passes have no phase.
    """

    low_hz: float
    high_hz: float
    poles: int = 3
    passes: int = 2

    def response(self, frequency_hz: Floats) -> Complexes:
        """The complex gain. A low corner of 0 leaves a low-pass."""
        gain = np.ones(frequency_hz.shape, dtype=complex)
        # The prototype's variable is numerator / denominator; kept apart, 0 Hz needs no division.
        if self.low_hz > 0:
            numerator = 1j * (frequency_hz**2 - self.low_hz * self.high_hz)
            denominator = frequency_hz * (self.high_hz - self.low_hz)
        else:
            numerator, denominator = 1j * frequency_hz, np.full(frequency_hz.shape, self.high_hz)
        for index in range(self.poles):
            pole = np.exp(1j * np.pi * (2 * index + 1 + self.poles) / (2 * self.poles))
            gain *= denominator / (numerator - pole * denominator)
        return gain if self.passes == 1 else gain * gain.conj()

    @property
    def centre_period_s(self) -> float:
        """The period midway between the corners, in the logarithm."""
        return 1 / math.sqrt(self.low_hz * self.high_hz)

    @property
    def settle_s(self) -> float:
        """The time in which the filter's slowest mode falls by 1e4."""
        if self.poles == 0:
            return 0.0
        pole = np.exp(1j * np.pi * (1 + self.poles) / (2 * self.poles))
        width = pole * (self.high_hz - self.low_hz)
        if self.low_hz > 0:
            root = np.sqrt(width**2 - 4 * self.low_hz * self.high_hz)
            decay = min(abs((width + root).real), abs((width - root).real)) / 2
        else:
            decay = abs(width.real)
        return float(math.log(1e4) / (2 * np.pi * decay))

    @property
    def top_hz(self) -> float:
        """The frequency above which the gain is under 1e-4; infinite without a filter."""
        if self.poles == 0:
            return math.inf
        half = float(1e4 ** (1 / (self.poles * self.passes))) * (self.high_hz - self.low_hz) / 2
        return half + math.sqrt(half**2 + self.low_hz * self.high_hz)


def rolloff(frequency_hz: Frequencies, edge_hz: float) -> Frequencies:
    """A smooth upper edge: 0.998 at 0.6·edge, 0.78 at 0.8·edge and 1e-4 at the edge.

    It is analytic, so it holds at complex frequencies too.
    """
    return np.exp(-9.0 * (frequency_hz / edge_hz) ** 16)


def derivative(frequency_hz: Floats) -> Complexes:
    """The gain of d/dt."""
    return 2j * np.pi * frequency_hz


def trapezoid(frequency_hz: Floats, rise_s: float, top_s: float) -> Complexes:
    """The spectrum of a unit-area trapezoid that starts at time 0 and lasts 2·rise + top."""
    shape = np.sinc(frequency_hz * rise_s) * np.sinc(frequency_hz * (rise_s + top_s))
    spectrum: Complexes = shape * np.exp(-1j * np.pi * frequency_hz * (2 * rise_s + top_s))
    return spectrum


@lru_cache
def fast_length(minimum: int) -> int:
    """The next even length that has no prime factor above 5."""
    odd_parts = (1, 3, 5, 9, 15, 25, 27, 45, 75, 81, 125, 135)
    return min(odd << max((-(-minimum // odd) - 1).bit_length(), 1) for odd in odd_parts)


def sinc_taps(position: Floats) -> tuple[Ints, Floats]:
    """The indices and weights, each (n, 2·REACH), that read a signal at fractional indices."""
    below = np.floor(position)
    fraction, steps = (position - below)[:, None], np.arange(1 - REACH, REACH + 1)
    offset = np.clip(fraction, 1e-15, 1 - 1e-15) - steps
    # All taps of a sinc share the factor sin(π·fraction), which the normalising supplies.
    weights = np.exp(10.7 * np.sqrt(1 - (offset / REACH) ** 2)) / (offset * (-1.0) ** steps)
    return below.astype(int)[:, None] + steps, weights / weights.sum(axis=1, keepdims=True)


def interpolation_matrix(axis: TimeAxis, times_s: Floats) -> tuple[slice, Floats]:
    """The samples of `axis` that matter at `times_s`, and their (samples, times) weights.

    The signal must be oversampled by `OVERSAMPLING`. It counts as zero outside the axis.
    """
    taps, weights = sinc_taps((times_s - axis.start_s) / axis.step_s)
    first, last = int(taps.min()), int(taps.max()) + 1
    matrix = np.zeros((last - first, len(times_s)))
    matrix[taps - first, np.arange(len(times_s))[:, None]] = weights
    start = min(max(first, 0), axis.count)
    stop = max(min(last, axis.count), start)
    return slice(start, stop), matrix[max(start - first, 0) :][: stop - start]


def _interpolation_blocks(
    axis: TimeAxis, target: TimeAxis
) -> Iterator[tuple[slice, slice, Floats]]:
    """Stretches of the target, each with its `interpolation_matrix`."""
    times_s = target.times_s
    size = int(min(max(64 * axis.step_s / target.step_s, 16), 1024))
    for start in range(0, target.count, size):
        block = slice(start, start + size)
        yield block, *interpolation_matrix(axis, times_s[block])


@lru_cache(maxsize=16)
def _kept_blocks(axis: TimeAxis, target: TimeAxis) -> list[tuple[slice, slice, Floats]]:
    """Short axes are met again, at a sensor's other channels."""
    return list(_interpolation_blocks(axis, target))


def interpolate(samples: Floats, axis: TimeAxis, target: TimeAxis) -> Floats:
    """Oversampled signals (..., axis.count), read at the times of `target`."""
    rows = samples.reshape(-1, axis.count)
    result = np.empty((len(rows), target.count))
    blocks = _kept_blocks if axis.count + target.count < 4096 else _interpolation_blocks
    for block, used, matrix in blocks(axis, target):
        np.matmul(rows[:, used], matrix, out=result[:, block])
    return result.reshape(*samples.shape[:-1], target.count)


@lru_cache(maxsize=4)
def _smooth_step(count: int) -> Floats:
    phase = (np.arange(count) + 0.5) / count
    return np.asarray(phase - np.sin(2 * np.pi * phase) / (2 * np.pi))


def _padded(samples: Floats, before: int, length: int, ramp: int) -> Floats:
    """Hold the first and last values, and close the period with a smooth ramp between them."""
    first, last = samples[..., :1], samples[..., -1:]
    padded = np.empty((*samples.shape[:-1], length), np.result_type(samples, np.float32))
    padded[..., :before] = first
    padded[..., before : before + samples.shape[-1]] = samples
    padded[..., before + samples.shape[-1] :] = last
    padded[..., -ramp:] += (first - last) * _smooth_step(ramp)
    return padded


def decimate(samples: Floats, axis: TimeAxis, edge_hz: float) -> tuple[Floats, TimeAxis]:
    """A signal with `rolloff` at `edge_hz`, at the lowest rate that holds it, and its new axis.

    That reaches a little past both ends, where the signal keeps its first and last value.
    """
    guard = math.ceil(20 / (edge_hz * axis.step_s))
    length = fast_length(axis.count + 4 * guard)
    period_s = length * axis.step_s
    count = fast_length(math.ceil(2 * edge_hz * period_s))
    spectrum = np.fft.rfft(_padded(samples, guard, length, 2 * guard))[: count // 2 + 1]
    spectrum *= rolloff(np.arange(len(spectrum), dtype=float) / period_s, edge_hz)
    coarse = TimeAxis(
        axis.start_s - guard * axis.step_s,
        period_s / count,
        count * (axis.count + 2 * guard) // length,
    )
    return np.fft.irfft(spectrum, count)[: coarse.count] * (count / length), coarse


def transform(
    samples: Floats,
    axis: TimeAxis,
    target: TimeAxis,
    response: Response | None = None,
    *,
    settle_s: float = 0.0,
    top_hz: float = math.inf,
) -> Floats:
    """Apply `response` to signals (..., axis.count), and sample them on `target`.

    `response` maps frequencies in Hz to gains, and `settle_s` is how long it rings. Frequencies
    above `top_hz` or the target's Nyquist frequency are dropped, so the response should have
    faded by then (see `rolloff`). To delay a signal, pass `axis.shifted(delay)`. Outside its axis
    a signal keeps its first or last value, as a Green's function keeps its static offset.
    """
    top_hz = min(top_hz, axis.nyquist_hz, target.nyquist_hz)
    guard_s = max(settle_s, 20 / top_hz)
    before = math.ceil((max(axis.start_s - target.start_s, 0) + guard_s / 2) / axis.step_s)
    after = math.ceil((max(target.end_s - axis.end_s, 0) + guard_s / 2) / axis.step_s)
    ramp = math.ceil(guard_s / axis.step_s)
    length = before + axis.count + after + ramp
    check_memory(
        24.0 * length * math.prod(samples.shape[:-1]),
        "filtering",
        "Raise the low corner, widen the band or shorten the window.",
    )
    length = fast_length(length)
    period_s = length * axis.step_s
    kept = min(int(top_hz * period_s * (1 + 1e-12)), length // 2) + 1
    spectrum = np.fft.rfft(_padded(samples, before, length, ramp))[..., :kept]
    if kept > length // 2:
        spectrum[..., -1] /= 2  # the Nyquist term stands for both signs of frequency
    if response is not None:
        spectrum = spectrum * response(np.arange(kept, dtype=float) / period_s).astype(
            spectrum.dtype
        )
    count = fast_length(math.ceil(2 * OVERSAMPLING * kept))
    dense = TimeAxis(axis.start_s - before * axis.step_s, period_s / count, count)
    return interpolate(np.fft.irfft(spectrum, count) * (count / length), dense, target)


def settle(traces: Floats, count: int) -> Floats:
    """Fade the last `count` samples of traces (..., n), in place, and return their (..., 1) level.

    The fade is smooth enough to keep a ringing coda from leaking to long periods.
    """
    bell = np.kaiser(count, 8.0)
    bell = (bell / bell.sum()).astype(traces.dtype)
    level: Floats = (traces[..., -count:] @ bell)[..., None]
    traces[..., -count:] += (level - traces[..., -count:]) * np.cumsum(bell)
    return level
