"""What samples show of their own faults: clipping, filled gaps, stops, spikes and mice."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtinv.core.arrays import Complexes, Floats
from mtinv.core.notices import NONE, Notice
from mtinv.core.signal import TimeAxis, derivative, rolloff, transform
from mtinv.records.merge import runs
from mtinv.records.response import Instrument

# A sensor's output stage saturates between these shares of a 24-bit digitiser's range.
_LINEAR_SHARE, _OVERRANGE = 0.8, 1.5
# Fewer samples than this show no shape.
_FLAT_SAMPLES = 8


def saturation(counts: Floats, full_scale: float) -> Notice:
    """Why the counts are clipped at a hard limit, or nothing."""
    peak, steps = float(np.abs(counts).max()), np.abs(np.diff(counts))
    centred = np.abs(counts - np.median(counts))
    # A sensor may also saturate a little beyond that range, and then does so again and again.
    repeated = len(runs(centred > 0.9 * centred.max())) >= 3
    near_limit = _LINEAR_SHARE <= peak / full_scale <= (_OVERRANGE if repeated else 1.02)
    # A resting level near the limit is an offset: the waves must do the reaching.
    if near_limit and centred.max() > abs(full_scale - peak):
        return Notice(
            "clipping", f"clipped (it passes {_LINEAR_SHARE:.0%} of the digitiser's range)"
        )
    at_ends = np.count_nonzero(counts == counts.max()), np.count_nonzero(counts == counts.min())
    if max(at_ends) < 3 or not steps.any():
        return NONE
    quantum, middle = steps[steps > 0].min(), np.median(counts)
    for limit in (counts.max(), counts.min()):
        flats = runs(counts == limit)
        total = sum(stop - start for start, stop in flats)
        height = abs(limit - middle)
        if height < max(30 * quantum, 0.01 * np.ptp(counts)):
            continue
        # One smooth crest may round to equal counts too, but it is left by small steps.
        edge = max(steps[[max(a - 1, 0), min(b, len(steps)) - 1]].max() for a, b in flats)
        crests = runs(np.abs(counts - limit) < 0.2 * height)
        repeated = sum(bool(np.any(counts[a:b] == limit)) for a, b in crests) >= 3
        if total >= (3 if height > 500 * quantum else 8) and (edge > 12 * quantum or repeated):
            return Notice("clipping", f"clipped ({total} samples stay at {limit:.7g})")
    return NONE


def _flat_crests(side: Floats, ripple: float, shoulder: float) -> int:
    """How many crests stay within `ripple` of the top for most of the time that they spend
    within `shoulder` of it. Both are shares of the highest one's height."""
    height, count = side.max(), 0
    # A free crest is a parabola, and two that merge make at most a quartic.
    least = 1.15 * (ripple / shoulder) ** 0.25
    for start, stop in runs(side > (1 - shoulder) * height):
        flat = np.count_nonzero(side[start:stop] > (1 - ripple) * height)
        whole = start > 0 and stop < len(side)
        count += bool(whole and flat >= _FLAT_SAMPLES and flat > least * (stop - start + 1))
    return count


def flattening(counts: Floats) -> Notice:
    """Why the counts are clipped softly, as by a sensor behind an anti-alias filter, or nothing.

    It shows in the shape alone, at any level: one crest with a smooth flat top, or several that
    ripple about one level.
    """
    centred = counts - np.median(counts)
    for side in (centred, -centred):
        height = side.max()
        rounded = height < 500 and np.all(counts == np.round(counts))  # which flattens crests too
        if rounded or height < max(0.5 * np.abs(centred).max(), 2 * np.median(np.abs(side))):
            continue
        smooth, rippled = _flat_crests(side, 0.005, 0.08), _flat_crests(side, 0.06, 0.24)
        if smooth or rippled > 1:
            flats = max(smooth, rippled)
            told = (
                "a crest is flattened"
                if flats == 1
                else f"{flats} crests are flattened at one level"
            )
            return Notice("clipping", f"clipped ({told})")
    return NONE


def straight_runs(counts: Floats, step_s: float) -> list[tuple[int, int]]:
    """The (start, stop) of each stretch that is a constant or a straight line amid live counts."""
    known = counts[np.isfinite(counts)]
    if not known.size:
        return []
    bends = np.abs(np.diff(counts, 2))
    shortest, near = max(round(0.5 / step_s), 8), max(round(1 / step_s), 4)
    rounding = 1.0 if np.all(known == np.round(known)) else 1e-6 * np.abs(known).max()
    straight = bends <= rounding
    if np.count_nonzero(straight) < shortest:
        return []
    found = []
    for start, stop in runs(straight, shortest):
        if near < start and stop < len(bends) - near:
            sides = (bends[start - near : start], bends[stop : stop + near])
            dropped = np.ptp(counts[start : stop + 2]) == 0
            dropped = dropped and min(sides[0][-1], sides[1][0]) > 20 * rounding
            if dropped or min(np.median(side) for side in sides) > 10 * rounding:
                found.append((start, stop + 2))
    return found


def at_limit(counts: Floats, start: int, stop: int) -> bool:
    """Whether a straight stretch lies at the top or the bottom: it is clipping, and no gap."""
    low, high, inner = np.nanmin(counts), np.nanmax(counts), counts[start + 1 : stop - 1]
    return bool(min(high - inner.min(), inner.max() - low) < 0.05 * (high - low))


def is_clipped(counts: Floats, step_s: float) -> bool:
    """Whether unbroken counts are clipped, as far as that shows without the digitiser's range."""
    flat = any(at_limit(counts, *run) for run in straight_runs(counts, step_s))
    return flat or bool(saturation(counts, np.inf) or flattening(counts))


_SHORTEST_GAP_S = 2.0
# A spike is at most this many samples wide, and jumps this many times as far as its neighbours.
_SPIKE_WIDTH, _SPIKE_RATIO = 5, 8.0
_MOUSE_FIT = 0.9
# Scattered waves follow all shaking, so it takes far longer than `_DECAY_BLOCKS` to fall from the
# loud share of its peak to the silent one. Levels are measured in blocks of 2 s, or 4 samples.
_LOUD_SHARE, _SILENT_SHARE = 0.1, 1e-3
_LEVEL_S, _LEVEL_SAMPLES, _DECAY_BLOCKS, _SILENT_BLOCKS = 2.0, 4, 2, 5
# A jump in velocity is this many times the whole swing on either side of it. Long waves can look
# so, but they recur: a jump is also this many times any other change that is as quick.
_JUMP_RATIO, _LONE_RATIO = 2.0, 3.0
# The time that the jump may take, in blocks.
_JUMP_BLOCKS = 4


@dataclass(frozen=True, eq=False)
class Disturbance:
    """Counts that no earthquake made, on `axis`, and when they begin.

    `fit` is the share of the record that it explains, by the measure that found it.
    """

    onset_s: float
    counts: Floats
    axis: TimeAxis
    fit: float = 1.0


def filled_gap(counts: Floats, axis: TimeAxis) -> Notice:
    """Why the counts hold a gap that was filled with a constant or a straight line, or nothing."""
    for start, stop in straight_runs(counts, axis.step_s):
        length_s, time_s = (stop - start - 2) * axis.step_s, axis.start_s + start * axis.step_s
        if length_s >= _SHORTEST_GAP_S:
            return Notice(
                "gap",
                f"a gap of {length_s:.3g} s, {time_s:.0f} s after the origin, was filled in",
                length_s,
            )
    return NONE


def stopping(counts: Floats, axis: TimeAxis) -> Notice:
    """Why the channel has stopped in the midst of strong shaking, or nothing.

    A triggered recorder or a failing supply leaves silence where a coda must follow. Later
    filtering may have put ringing in it, so the samples need not be constant.
    """
    size = max(round(_LEVEL_S / axis.step_s), _LEVEL_SAMPLES)
    levels = counts[: len(counts) // size * size].reshape(-1, size).std(axis=1)
    loud = np.flatnonzero(levels > _LOUD_SHARE * levels.max(initial=0))
    if len(loud) < 2:  # one burst is no shaking
        return NONE
    after = levels[loud[-1] + 1 + _DECAY_BLOCKS :][:_SILENT_BLOCKS]
    if len(after) < _SILENT_BLOCKS or after.max() > _SILENT_SHARE * levels.max():
        return NONE
    time_s = axis.start_s + (loud[-1] + 1) * size * axis.step_s
    text = f"it stops in strong shaking, about {time_s:.0f} s after the origin"
    return Notice("stopped", text, time_s)


def find_velocity_jump(
    velocity: Floats, axis: TimeAxis, step_s: float, side_s: float
) -> Disturbance | None:
    """A step in a record of ground velocity, which the ground cannot make: it comes back to rest.

    A sensor that slips in strong shaking leaves one. The record is averaged over blocks of
    `step_s`, and each level must last for `side_s`. The step is returned on those blocks, in the
    velocity's unit.
    """
    size = max(round(step_s / axis.step_s), 1)
    count, side = len(velocity) // size, max(round(side_s / (size * axis.step_s)), 8)
    if count < 2 * side + _JUMP_BLOCKS:
        return None
    coarse = TimeAxis(axis.start_s + (size - 1) * axis.step_s / 2, size * axis.step_s, count)
    means = velocity[: count * size].reshape(count, size).mean(axis=1)
    stretches = sliding_window_view(means, 2 * side + _JUMP_BLOCKS)
    before, after = stretches[:, :side], stretches[:, -side:]
    jumps = after[:, 0] - before[:, -1]
    swings = np.maximum(np.ptp(before, axis=1), np.ptp(after, axis=1))
    ratios = np.abs(jumps) / np.where(swings > 0, swings, np.inf)
    if ratios[index := int(ratios.argmax())] < _JUMP_RATIO:
        return None
    changes = np.abs(means[_JUMP_BLOCKS + 1 :] - means[: -_JUMP_BLOCKS - 1])
    elsewhere = np.abs(np.arange(len(changes)) - (index + side - 1)) > _JUMP_BLOCKS
    if abs(jumps[index]) < _LONE_RATIO * changes[elsewhere].max():
        return None
    middle = index + side + (_JUMP_BLOCKS - 1) / 2
    step = jumps[index] * np.clip((np.arange(count) - middle) / _JUMP_BLOCKS + 0.5, 0, 1)
    return Disturbance(coarse.start_s + middle * coarse.step_s, step, coarse)


def find_spikes(counts: Floats, axis: TimeAxis) -> Disturbance | None:
    """Samples that jump away and back, far beyond all that their neighbours do."""
    width, near = _SPIKE_WIDTH, max(round(1 / axis.step_s), 12)
    if len(counts) < 4 * (near + width):
        return None
    steps, spikes, onsets = np.abs(np.diff(counts)), np.zeros(len(counts)), []
    blocks = steps[: len(steps) // near * near].reshape(-1, near)
    suspects = np.argsort(-blocks.max(axis=1))[:40]
    for index in (suspects * near + blocks[suspects].argmax(axis=1)).tolist():
        first, last = index - width, index + width + 1
        if first < near or last + near > len(steps):
            continue
        around = max(steps[first - near : first].max(), steps[last : last + near].max())
        if not steps[index] > _SPIKE_RATIO * around:
            continue
        baseline = np.linspace(counts[first], counts[last], last - first + 1)
        excess = counts[first : last + 1] - baseline
        if abs(counts[last] - counts[first]) < 0.5 * np.abs(excess).max():
            spikes[first : last + 1] = excess
            onsets.append(axis.start_s + index * axis.step_s)
    return Disturbance(onsets[0], spikes, axis) if onsets else None


def _mouse_shapes(instrument: Instrument, axis: TimeAxis) -> list[Floats]:
    """The counts of a step in acceleration, of a step in the output, and of one-sided pulses."""

    def per_acceleration(frequency_hz: Floats) -> Complexes:
        above_hz = np.maximum(frequency_hz, 1e-7)
        edge = rolloff(frequency_hz, axis.nyquist_hz)
        return instrument.gain(above_hz) / derivative(above_hz) ** 2 * edge

    times_s = np.maximum(axis.times_s, 0)
    step = (times_s > 0).astype(float)
    tilt = transform(step, axis, axis, per_acceleration, settle_s=1500.0)
    return [tilt, step, *(times_s * np.exp(-times_s / decay_s) for decay_s in (4, 12, 40))]


def find_mouse(
    counts: Floats, axis: TimeAxis, instrument: Instrument, step_s: float
) -> Disturbance | None:
    """A long-period step, if one explains nearly all of the counts' integral.

    Ground that returns to rest leaves a broadband sensor's integrated output at zero, whereas a
    tilt or a jump of the mass leaves it offset for good (Zahradník and Plešinger, 2005).
    """
    size = max(round(step_s / axis.step_s), 1)
    count = len(counts) // size
    coarse = TimeAxis(axis.start_s + (size - 1) * axis.step_s / 2, size * axis.step_s, count)
    means = counts[: count * size].reshape(count, size).mean(axis=1)
    drift = np.linalg.qr(np.vander(np.linspace(-1, 1, count), 3))[0]

    record, best, found = np.cumsum(means - means.mean()), _MOUSE_FIT, None
    record -= drift @ (record @ drift)
    lags = TimeAxis(-(count - 1) * coarse.step_s, coarse.step_s, 2 * count - 1)
    for shape in _mouse_shapes(instrument, lags):
        # The integral for each onset is a stretch of one long integral, but for a constant.
        integral, onsets = np.cumsum(shape), slice(-3, 3, -1)
        product = np.correlate(integral, record)[onsets]
        power = np.correlate(integral**2, np.ones(count))[onsets]
        own = power - sum(np.correlate(integral, column)[onsets] ** 2 for column in drift.T)
        fits = product**2 / np.maximum(np.maximum(own, 1e-12 * power) * (record @ record), 1e-300)
        if fits[index := int(fits.argmax())] > best:
            unit = sliding_window_view(shape, count)[onsets][index]
            best, mouse = fits[index], unit * product[index] / own[index]
            found = Disturbance(float(coarse.times_s[index + 2]), mouse, coarse, float(best))
    return found
