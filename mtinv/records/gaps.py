"""Which stretch of a record can be used for a window, and whether its gaps matter."""

from dataclasses import dataclass

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.notices import Notice
from mtinv.core.signal import TimeAxis
from mtinv.records.defects import at_limit, straight_runs
from mtinv.records.merge import runs

# The longest gaps that are bridged in and outside the window, in shortest periods of the band.
INSIDE_PERIODS = 0.25
OUTSIDE_PERIODS = 1.0
MAX_BRIDGES = 100
_MAX_BRIDGE_SAMPLES = 1000
_ZERO_RUN = 10


@dataclass(frozen=True, eq=False)
class Stretch:
    """Unbroken counts. If gaps were bridged, `errors` holds the likely error of each sample."""

    samples: Floats
    axis: TimeAxis
    errors: Floats | None = None
    longest_gap_s: float = 0.0


def without_padding(counts: Floats) -> Floats:
    """Counts with NaN where a program filled a gap with zeros, which a live sensor never gives."""
    result = counts
    zero = counts == 0
    if np.count_nonzero(zero) >= _ZERO_RUN:
        for start, stop in runs(zero):
            sides = np.abs(counts[[i for i in (start - 1, stop) if 0 <= i < len(counts)]])
            if stop - start >= _ZERO_RUN and sides.size and sides.max() > 5:
                result = counts.copy() if result is counts else result
                result[start:stop] = np.nan
    return result


def without_filling(counts: Floats, step_s: float) -> Floats:
    """Counts with NaN where a program filled a gap, with zeros, a constant or a straight line."""
    counts = without_padding(counts)
    result = counts.copy()
    for start, stop in straight_runs(counts, step_s):
        if not at_limit(counts, start, stop):
            result[start:stop] = np.nan
    return result


def _autocovariance(centred: Floats, order: int) -> Floats:
    """That of tapered samples with no mean, at the (order + 1,) lags from 0; it is not scaled."""
    spectrum = np.abs(np.fft.rfft(centred * np.hanning(len(centred)), 2 * len(centred))) ** 2
    return np.fft.irfft(spectrum)[: order + 1]


def _whitener(covariance: Floats) -> Floats:
    """The (order + 1,) prediction-error filter of an autocovariance, by Yule and Walker."""
    order = len(covariance) - 1
    lags = np.arange(order)
    toeplitz = covariance[np.abs(lags - lags[:, None])] + 1e-9 * covariance[0] * np.eye(order)
    return np.append(1, -np.linalg.solve(toeplitz, covariance[1:]))


def _bridge(values: Floats, start: int, stop: int, step_s: float) -> float:
    """Fill a gap in place by linear prediction from both sides; return its likely mean error.

    An autoregressive model is fitted around the gap, and the missing samples are those that
    minimise its prediction error. Their covariance follows from the same normal equations.
    """
    length = stop - start
    reach = max(round(4 / step_s), 3 * length, 60)
    first = max(start - reach, 0)
    near = values[first : stop + reach]
    order, gap = min(len(near) // 6, 128), slice(start - first, stop - first)
    mean = near.mean()
    for _ in range(3):
        centred = near - mean
        covariance = _autocovariance(centred, order)
        if not (order and covariance[0] > 0):
            return float(centred.std())
        whitener = _whitener(covariance)
        precision = np.correlate(whitener, whitener, "full")
        apart = np.abs(np.arange(length) - np.arange(length)[:, None])
        normal = np.append(precision[order:], np.zeros(length))[apart]
        pull = np.convolve(centred, precision)[order:][gap]
        change, spread = np.linalg.solve(normal, np.column_stack([pull, np.ones(length)])).T
        near[gap] -= change
    innovations = np.convolve(near - mean, whitener)[max(gap.start - order, 0) : gap.stop + order]
    power = np.sum(innovations**2) / max(len(innovations) - length, 1)
    return float(np.sqrt(power * abs(spread.sum())) / length)


def _bridged(values: Floats, axis: TimeAxis) -> Stretch:
    known = np.isfinite(values)
    if known.all():
        return Stretch(values, axis)
    gaps = runs(~known)
    if len(gaps) > MAX_BRIDGES:
        raise MtinvError(Notice("gap", f"the record has {len(gaps)} gaps"))
    values = np.interp(np.arange(axis.count), np.flatnonzero(known), values[known])
    errors = np.zeros(axis.count)
    for start, stop in gaps:
        errors[start:stop] = _bridge(values, start, stop, axis.step_s)
    return Stretch(values, axis, errors, max(stop - start for start, stop in gaps) * axis.step_s)


def usable_stretch(
    samples: Floats,
    axis: TimeAxis,
    window: TimeAxis,
    span_s: tuple[float, float],
    high_hz: float,
    *,
    bridge_outside: bool = True,
) -> Stretch:
    """The part of a record within `span_s` that reaches into the window without a long gap."""

    def time_s(index: int) -> float:
        return axis.start_s + index * axis.step_s

    def meets_window(start: int, stop: int) -> bool:
        return time_s(start) < window.end_s and time_s(stop) > window.start_s

    first, last = (round((time - axis.start_s) / axis.step_s) for time in span_s)
    known = np.isfinite(samples)
    known[: max(first, 0)] = known[max(last + 1, 0) :] = False

    def is_short(start: int, stop: int) -> bool:
        periods = INSIDE_PERIODS if meets_window(start, stop) else OUTSIDE_PERIODS * bridge_outside
        return stop - start <= min(periods / (high_hz * axis.step_s), _MAX_BRIDGE_SAMPLES)

    pieces: list[list[int]] = []
    for start, stop in runs(known):
        if pieces and is_short(pieces[-1][1], start):
            pieces[-1][1] = stop
        else:
            pieces.append([start, stop])
    inside = [piece for piece in pieces if meets_window(*piece)]
    if not inside:
        span = f"{window.start_s:.0f} to {window.end_s:.0f} s after the origin"
        raise MtinvError(f"no samples lie in the window, {span}")
    if len(inside) > 1:
        begin_s, end_s = time_s(inside[0][1]), time_s(inside[1][0])
        raise MtinvError(
            Notice(
                "gap",
                f"a gap of {end_s - begin_s:.3g} s starts {begin_s:.1f} s after the origin",
                end_s - begin_s,
            )
        )
    start, stop = inside[0]
    return _bridged(samples[start:stop], TimeAxis(time_s(start), axis.step_s, stop - start))
