"""Normal equations of a fixed data window against shifted kernels, and the best station shifts.

A positive shift moves the data later, which is done by reading the kernels at later times.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtinv.core.arrays import Bools, Floats
from mtinv.core.signal import REACH, TimeAxis, interpolate, sinc_taps
from mtinv.inversion.normal import Constraint, NormalEquations, solve

# Row k holds the factors of xᵏ in the weights of the four nodes around x.
_NEAR = np.arange(-1, 3)
_CUBIC = np.linalg.inv(np.vander(_NEAR, increasing=True))
_ROWS, _COLUMNS = np.triu_indices(6)


def span_equations(
    kernel: Floats, data: Floats, spans: Sequence[tuple[int, int]]
) -> NormalEquations:
    """Equations (components, ...) of kernels (..., components, p, n) on the data's own samples."""
    parts = [
        NormalEquations.of(kernel[..., c, :, a:b], data[c, a:b]) for c, (a, b) in enumerate(spans)
    ]
    return NormalEquations.stack(parts)


def _spread(
    values: Floats, window: TimeAxis, step_s: float, shifts_s: Floats
) -> tuple[TimeAxis, Floats]:
    """Carry rows of window samples onto a grid, as the transpose of interpolating from it.

    For any oversampled f, Σ values·f(window + shift) is then Σ result·f(grid). The result is
    (rows, grid.count, shifts).
    """
    taps, weights = sinc_taps(np.arange(window.count) * (window.step_s / step_s))
    held = np.array(
        [np.bincount(taps.ravel() + REACH - 1, (row[:, None] * weights).ravel()) for row in values]
    )
    taps, weights = sinc_taps((shifts_s - shifts_s.min()) / step_s)
    padded = np.pad(held, ((0, 0), (2 * REACH - 1, 2 * REACH - 1)))
    moved = sliding_window_view(padded, 2 * REACH, axis=1) @ weights[:, ::-1].T
    starts, length = taps[:, REACH - 1], moved.shape[1]
    result = np.zeros((len(values), starts.max() + length, len(shifts_s)))
    for index, start in enumerate(starts):
        result[:, start : start + length, index] = moved[..., index]
    start_s = window.start_s + float(shifts_s.min()) - 2 * (REACH - 1) * step_s
    return TimeAxis(start_s, step_s, result.shape[1]), result


def shifted_equations(
    kernel: Floats,
    axis: TimeAxis,
    data: Floats,
    window: TimeAxis,
    spans: Sequence[tuple[int, int]],
    shifts_s: Floats,
    taper: Floats | None = None,
    *,
    together: bool = False,
) -> NormalEquations:
    """Equations with the batch (components, shifts, depths), over each component's valid span.

    `kernel` is (depths, components, p, axis.count) and `data` (components, window.count). A
    `taper` of that shape weighs the squared residuals. `together` adds the components into one.

    For several trials no waveform is made. A product of two kernels is itself band-limited, at
    twice their rate, so its sum over a shifted window is a weighted sum of samples at that rate.
    """
    if len(shifts_s) == len(kernel) == 1:
        moved = interpolate(kernel, axis, window.shifted(float(shifts_s[0])))
        root = np.ones_like(data) if taper is None else np.sqrt(taper)
        single = span_equations(moved * root[:, None], data * root, spans)[:, None]
        return single.sum()[None] if together else single
    index = np.arange(window.count)
    valid = np.array([(start <= index) & (index < stop) for start, stop in spans], dtype=float)
    valid *= 1.0 if taper is None else taper
    # Components on one span are added first, which spares two thirds of the sums.
    alike = together and bool(np.all(valid == valid[0]))
    rows = np.vstack([valid * data, valid[:1] if alike else valid])
    grid, weights = _spread(rows, window, axis.step_s / 2, shifts_s)
    dense = np.ascontiguousarray(interpolate(kernel, axis, grid).swapaxes(0, 1))
    count, depths, size = dense.shape[:3]

    def summed(signals: Floats, weight: Floats) -> Floats:
        sums = signals.reshape(len(weight), -1, grid.count) @ weight
        sums = sums.sum(axis=0, keepdims=True) if together else sums
        return np.moveaxis(sums.reshape(len(sums), depths, -1, len(shifts_s)), -1, 1)

    gtd = summed(dense, weights[:count])
    gtg = np.empty((*gtd.shape, size))
    for row in range(size):
        products = np.einsum(
            f"cdt,cdpt->{'dpt' if alike else 'cdpt'}", dense[:, :, row], dense[:, :, row:]
        )
        gtg[..., row, row:] = gtg[..., row:, row] = summed(products, weights[count:])
    dtd = np.sum(valid * data**2, axis=None if together else -1).reshape(-1, 1, 1)
    return NormalEquations(gtg, gtd, np.broadcast_to(dtd, gtd.shape[:3]))


def peak(values: Floats, allowed: Bools | None = None) -> Floats:
    """The fractional index of the maximum along the last axis, by a parabola through three points.

    Only inner points count, and of those only the ones that are `allowed`.
    """
    inner = values[..., 1:-1]
    if allowed is not None:
        inner = np.where(allowed[..., 1:-1], inner, -np.inf)
    index = inner.argmax(axis=-1) + 1
    flat = np.arange(0, values.size, values.shape[-1]).reshape(index.shape) + index
    left, middle, right = values.take(np.add.outer((-1, 0, 1), flat))
    bend = np.maximum(2 * middle - left - right, 1e-300)
    return np.asarray(index + np.minimum(np.maximum((right - left) / 2, -bend), bend) / bend)


def explaining_factors(tensors: Floats) -> Floats:
    """For tensors (trials, depths, 6): what takes a table's row to the energy that they explain."""
    by_depth = tensors.swapaxes(0, 1)
    pairs = by_depth[..., _ROWS] * by_depth[..., _COLUMNS] * np.where(_ROWS == _COLUMNS, 1, 2)
    return np.concatenate([-pairs, 2 * by_depth], axis=-1)


def _unpacked(rows: Floats, energy: float) -> NormalEquations:
    gtg = np.empty((*rows.shape[:-1], 6, 6))
    gtg[..., _ROWS, _COLUMNS] = gtg[..., _COLUMNS, _ROWS] = rows[..., :21]
    return NormalEquations(gtg, rows[..., 21:].copy(), np.full(rows.shape[:-1], energy))


@dataclass(frozen=True, eq=False)
class ShiftTable:
    """One station's equations, with the batch (shifts, depths), on an even grid of shifts."""

    grid: TimeAxis
    equations: NormalEquations

    @staticmethod
    def grid_for(low_s: float, high_s: float, frequency_hz: float) -> TimeAxis:
        """A grid on which signals up to this frequency can be interpolated from low to high."""
        step_s = 1 / (16 * frequency_hz)
        return TimeAxis.covering(low_s - 2 * step_s, high_s + 2 * step_s, step_s)

    @cached_property
    def _rows(self) -> Floats:
        """The upper triangle of GᵀG, and Gᵀd, side by side: (depths, shifts, 27)."""
        parts = self.equations.gtg[..., _ROWS, _COLUMNS], self.equations.gtd
        return np.ascontiguousarray(np.concatenate(parts, axis=-1).swapaxes(0, 1))

    def rows_at(self, shifts_s: Floats) -> Floats:
        """What `at` gives, in a packed form that is quick to add up."""
        position = (shifts_s - self.grid.start_s) / self.grid.step_s
        node = np.minimum(np.maximum(position.astype(int), 1), self.grid.count - 3)
        weights = np.vander((position - node).ravel(), 4, increasing=True) @ _CUBIC
        node += self.grid.count * np.arange(shifts_s.shape[-1])
        near = self._rows.reshape(-1, 27).take(node.reshape(-1, 1) + _NEAR, axis=0)
        return np.asarray(weights[:, None] @ near).reshape(*shifts_s.shape, 27)

    @property
    def energy(self) -> float:
        """dᵀd, which no shift changes."""
        return float(self.equations.dtd[0, 0])

    def at(self, shifts_s: Floats) -> NormalEquations:
        """Equations at shifts (..., depths), by cubic interpolation."""
        return _unpacked(self.rows_at(shifts_s), self.energy)

    def best_lags(self, factors: Floats, base_s: Floats, limit_s: float, penalty: float) -> Floats:
        """The best lags (trials, depths) within the limit, to add to `base_s` (trials,).

        `factors` are the `explaining_factors` of the tensors.
        """
        lags_s, step_s = self.grid.times_s - base_s[:, None], self.grid.step_s
        allowed = np.abs(lags_s) <= limit_s + 0.51 * step_s
        first, last = np.flatnonzero(allowed.any(axis=0))[[0, -1]]
        near = slice(max(first - 1, 0), last + 2)
        gain = factors @ self._rows[:, near].swapaxes(1, 2)
        gain -= self.charge(lags_s[:, near], limit_s, penalty)
        best_s = lags_s[:, near.start, None] + step_s * peak(gain, allowed[:, near]).T
        return np.minimum(np.maximum(best_s, -limit_s), limit_s)

    def charge(self, lags_s: Floats, limit_s: float, penalty: float) -> Floats:
        """The misfit charged for a lag: `penalty` of the station's energy at the limit."""
        return np.asarray(penalty * self.energy * (lags_s / limit_s) ** 2)


def solve_shifts(
    tables: Sequence[ShiftTable],
    base_s: Floats,
    constraint: Constraint,
    limits_s: Floats,
    penalty: float,
) -> Floats:
    """The lags (stations, times, depths) that, with the tensor, give the least penalised misfit.

    `base_s` (stations, times) are the shifts that the lags add to, and `limits_s` (stations,) bound
    the lags. Tensor and lags are improved in turn, first from several common lags, since a basin of
    the misfit is half a period wide.
    """
    times, depths = base_s.shape[1], tables[0].equations.dtd.shape[1]

    def improve(
        lags_s: Floats, base: Floats, kind: Constraint, rounds: int
    ) -> tuple[Floats, Floats]:
        for count in range(rounds, -1, -1):
            moved = (one.rows_at(base[i][:, None] + lags_s[i]) for i, one in enumerate(tables))
            total = _unpacked(reduce(np.add, moved), sum(table.energy for table in tables))
            tensors = solve(total, kind)
            if count == 0:
                break
            factors = explaining_factors(tensors)
            new = np.array(
                [t.best_lags(factors, base[i], limits_s[i], penalty) for i, t in enumerate(tables)]
            )
            if np.abs(new - lags_s).max() < 0.005 * tables[0].grid.step_s:
                break
            lags_s = new
        charges = [table.charge(lags_s[i], limits_s[i], penalty) for i, table in enumerate(tables)]
        return lags_s, total.misfit(tensors) + np.sum(charges, axis=0)

    linear: Constraint = "deviatoric" if constraint == "double_couple" else constraint
    room = np.median(limits_s / [table.grid.step_s for table in tables])
    # A scan over time that is as wide as the limit makes those starts already.
    scanned = times > 4 and np.ptp(base_s[0]) >= np.median(limits_s)
    starts = np.linspace(-1, 1, 3 if scanned else 2 * min(int(room / 4), 4) + 3)[1:-1]
    lags_s: Floats = np.broadcast_to(
        np.outer(limits_s, np.repeat(starts, times))[..., None],
        (len(tables), len(starts) * times, depths),
    )
    lags_s, cost = improve(lags_s, np.tile(base_s, len(starts)), linear, 3)
    winner = cost.reshape(-1, times, depths).argmin(axis=0)
    lags_s = np.take_along_axis(
        lags_s.reshape(len(tables), -1, times, depths), winner[None, None], 1
    )
    lags_s = improve(lags_s[:, 0], base_s, linear, 25)[0]
    return lags_s if linear == constraint else improve(lags_s, base_s, constraint, 4)[0]
