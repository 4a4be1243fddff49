"""GRID3D's misfit for many tensors at once, from tables that are made once for each window.

A window's correlation with the data is linear in the tensor, so one matrix product finds the lag
of every node. At that lag the misfit is a quadratic in the moment, which no lag depends on.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Floats, Ints
from mtinv.inversion.normal import NormalEquations
from mtinv.windowed.common.problem import Span, Trace, correlations, windows

# The correlations of this many nodes and lags stay in the processor's cache.
_BLOCK = 2**16


class Parabolas(NamedTuple):
    """For each tensor of unit moment: χ(M0) = energy − 2·M0·product + M0²·power."""

    energy: Floats
    product: Floats
    power: Floats

    def misfit(self, m0_dyne_cm: float | Floats) -> Floats:
        """χ, which rounding cannot take below a floor that is above zero for any data."""
        value = self.energy - 2 * m0_dyne_cm * self.product + m0_dyne_cm**2 * self.power
        return np.asarray(np.maximum(value, 1e-15 * self.energy))

    @property
    def best_moment(self) -> Floats:
        """The M0 ≥ 0 of least misfit."""
        return np.maximum(self.product, 0) / np.where(self.power > 0, self.power, np.inf)


@dataclass(frozen=True, eq=False)
class _Table:
    """One window by lag: the correlations (6, lags) that choose it, and the weighted equations.

    GᵀG is `whole` unless a lag pushes the window off the trace, which then is `trimmed`.
    """

    correlations: Floats
    equations: NormalEquations
    whole: Floats
    trimmed: bool

    def choose(self, tensors: Floats) -> Ints:
        """The index of each tensor's lag."""
        size = max(_BLOCK // self.correlations.shape[1], 1)
        blocks = (tensors[start : start + size] for start in range(0, len(tensors), size))
        return np.concatenate([(block @ self.correlations).argmax(axis=1) for block in blocks])


def _table(trace: Trace, span: Span, reach: int) -> _Table:
    inside = slice(span.first, span.last + 1)
    kernel, count = trace.derivatives[:6, inside], trace.axis.count
    wide = np.pad(trace.data, reach)[span.first : span.last + 1 + 2 * reach]
    gtd = correlations(np.pad(kernel, ((0, 0), (reach, 0))), wide, reach).T
    sums = np.cumsum(np.append(0.0, wide**2))
    dtd = sums[span.size :] - sums[: -span.size]
    whole = kernel @ kernel.T
    gtg = np.broadcast_to(whole, (len(dtd), 6, 6))
    trimmed = span.first < reach or span.last + reach >= count
    if trimmed:
        lags = np.arange(-reach, reach + 1)
        squares = np.cumsum(np.pad(kernel[:, None] * kernel, ((0, 0), (0, 0), (1, 0))).T, axis=0)
        start = np.maximum(-lags - span.first, 0)
        gtg = squares[np.minimum(count - lags - span.first, span.size)] - squares[start]
    weight = span.weight * trace.axis.step_s
    choice = correlations(kernel, trace.data[inside], reach)
    equations = NormalEquations(gtg, gtd, dtd).scaled(weight)
    return _Table(np.ascontiguousarray(choice), equations, whole * weight, trimmed)


class GridMisfit:
    """Σ w·dt·(s − d)² over the windows, untapered, for tensors in the derivatives' frame.

    With `shift`, each window takes the lag that maximises its plain correlation.
    """

    def __init__(self, traces: list[Trace], shift: bool, max_shift_s: float | None = None) -> None:
        tables = [
            _table(trace, span, span.reach(trace.axis.step_s, max_shift_s) if shift else 0)
            for trace, span in windows(traces)
            if span.weight
        ]
        self._shifting = [table for table in tables if len(table.equations.dtd) > 1]
        fixed = [table.equations[0] for table in tables if len(table.equations.dtd) == 1]
        self._fixed = sum(fixed, NormalEquations(np.zeros((6, 6)), np.zeros(6), np.zeros(())))
        self._gtg = sum((t.whole for t in self._shifting if not t.trimmed), self._fixed.gtg)

    def __call__(self, tensors: Floats) -> Parabolas:
        """The misfit of unit tensors (nodes, 6)."""
        energy = np.full(len(tensors), self._fixed.dtd)
        gtd = np.tile(self._fixed.gtd, (len(tensors), 1))
        power = np.einsum("ni,ni->n", tensors @ self._gtg, tensors)
        for table in self._shifting:
            lags = table.choose(tensors)
            energy += table.equations.dtd[lags]
            gtd += table.equations.gtd[lags]
            if table.trimmed:
                power += table.equations[lags].power(tensors)
        return Parabolas(energy, np.einsum("ni,ni->n", gtd, tensors), power)

    def at(self, tensor: Floats) -> tuple[NormalEquations, int]:
        """The equations at one tensor's lags, and how many of those lie at their limit."""
        lags = [int(table.choose(tensor[None])[0]) for table in self._shifting]
        pairs = list(zip(self._shifting, lags, strict=True))
        limited = sum(lag in (0, len(table.equations.dtd) - 1) for table, lag in pairs)
        return sum((table.equations[lag] for table, lag in pairs), self._fixed), limited
