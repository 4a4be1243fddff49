"""Normal equations of a fixed data window against shifted kernels.

A positive shift moves the data later, which is done by reading the kernels at later times.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtinv.core.arrays import Bools, Floats
from mtinv.core.signal import REACH, TimeAxis, interpolate, sinc_taps
from mtinv.inversion.normal import NormalEquations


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


def _window_sums(
    dense: Floats, weights: Floats, *, together: bool, alike: bool
) -> tuple[Floats, Floats]:
    """GᵀG and Gᵀd with the batch (components, shifts, depths).

    `dense` holds the kernels (components, depths, p, n). `weights` (rows, n, shifts) has each
    component's data and then its window; or one window for all, if they are `alike`.
    """
    count, depths, size, samples = dense.shape

    def summed(signals: Floats, weight: Floats) -> Floats:
        sums = signals.reshape(len(weight), -1, samples) @ weight
        sums = sums.sum(axis=0, keepdims=True) if together else sums
        return np.moveaxis(sums.reshape(len(sums), depths, -1, weights.shape[-1]), -1, 1)

    gtd = summed(dense, weights[:count])
    gtg = np.empty((*gtd.shape, size))
    subscripts = "cdt,cdpt->dpt" if alike else "cdt,cdpt->cdpt"
    for row in range(size):
        products = np.einsum(subscripts, dense[:, :, row], dense[:, :, row:])
        gtg[..., row, row:] = gtg[..., row:, row] = summed(products, weights[count:])
    return gtg, gtd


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
    gtg, gtd = _window_sums(dense, weights, together=together, alike=alike)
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
