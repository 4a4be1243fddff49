"""A station's normal equations, tabulated by shift and depth: what the fit works on.

A positive shift moves the data later.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtinv.core.arrays import Floats, Ints
from mtinv.core.signal import TimeAxis
from mtinv.inversion.normal import NormalEquations

# Row k holds the factors of xᵏ in the weights of the four nodes around x.
_NEAR = np.arange(-1, 3)
_CUBIC = np.linalg.inv(np.vander(_NEAR, increasing=True))
_ROWS, _COLUMNS = np.triu_indices(6)
# The column of a table's row that holds each element of GᵀG.
_GTG_COLUMNS = np.zeros((6, 6), int)
_GTG_COLUMNS[_ROWS, _COLUMNS] = _GTG_COLUMNS[_COLUMNS, _ROWS] = 6 + np.arange(len(_ROWS))


def unpacked(rows: Floats, energy: Floats | float) -> NormalEquations:
    """The equations that plain rows (..., 27) hold, with this dᵀd."""
    dtd = np.broadcast_to(energy, rows.shape[:-1])
    return NormalEquations(rows.take(_GTG_COLUMNS, axis=-1), rows[..., :6], dtd)


def explaining_factors(tensors: Floats, *, steady: bool) -> Floats:
    """For tensors (n, 6): what takes a table's row to the energy that each explains there.

    That energy is 2·mᵀGᵀd − mᵀGᵀGm. Steady rows lack the second term, which no shift changes.
    """
    if steady:
        return 2 * tensors
    pairs = tensors[:, _ROWS] * tensors[:, _COLUMNS] * np.where(_ROWS == _COLUMNS, 1, 2)
    return np.concatenate([2 * tensors, -pairs], axis=-1)


@dataclass(frozen=True, eq=False)
class ShiftTable:
    """Equations at each depth, on an even `grid` of shifts. `energy` is dᵀd.

    In a plain table, `rows` is (depths, shifts, 27): Gᵀd, and then the upper triangle of GᵀG.
    If the window holds the whole wave train, no shift changes GᵀG. Such a steady table is the fast
    case: its rows hold Gᵀd alone, and `steady_gtg` (depths, 6, 6) serves them all.
    """

    grid: TimeAxis
    rows: Floats
    energy: float
    steady_gtg: Floats | None = None

    @classmethod
    def of(cls, grid: TimeAxis, equations: NormalEquations) -> "ShiftTable":
        """The plain table of equations with the batch (shifts, depths)."""
        rows = np.concatenate([equations.gtd, equations.gtg[..., _ROWS, _COLUMNS]], axis=-1)
        return cls(grid, np.ascontiguousarray(rows.swapaxes(0, 1)), float(equations.dtd[0, 0]))

    @staticmethod
    def grid_for(low_s: float, high_s: float, frequency_hz: float) -> TimeAxis:
        """A grid on which signals up to this frequency can be interpolated from low to high."""
        step_s = 1 / (16 * frequency_hz)
        return TimeAxis.covering(low_s - 2 * step_s, high_s + 2 * step_s, step_s)

    def scaled(self, factor: float) -> "ShiftTable":
        """The table with its squared residuals multiplied by `factor`."""
        gtg = None if self.steady_gtg is None else factor * self.steady_gtg
        return ShiftTable(self.grid, factor * self.rows, factor * self.energy, gtg)

    def __add__(self, other: "ShiftTable") -> "ShiftTable":
        """The sum of two tables of one kind, on one grid."""
        total = replace(self, rows=self.rows + other.rows, energy=self.energy + other.energy)
        if self.steady_gtg is None or other.steady_gtg is None:
            return total
        return replace(total, steady_gtg=self.steady_gtg + other.steady_gtg)

    @property
    def central_gtg(self) -> Floats:
        """GᵀG (depths, 6, 6) in the middle of the grid."""
        if self.steady_gtg is not None:
            return self.steady_gtg
        return unpacked(self.rows[:, self.grid.count // 2], self.energy).gtg

    def nearest(self, shifts_s: Floats) -> Ints:
        """The index of the tabulated shift that is nearest to each of these."""
        position = (shifts_s - self.grid.start_s) / self.grid.step_s
        return np.minimum(np.maximum(position + 0.5, 0), self.grid.count - 1).astype(int)

    def averaged_gtd(self, deviation_s: float) -> Floats:
        """Gᵀd (shifts, depths, 6), averaged over a Gaussian lag of this standard deviation."""
        indices = np.arange(self.grid.count)
        steps = np.minimum(indices * self.grid.step_s / max(deviation_s, 1e-9), 9)
        bell = np.exp(-0.5 * steps**2)[np.abs(indices[:, None] - indices)]
        bell /= bell.sum(axis=1, keepdims=True)
        return np.tensordot(bell, self.rows[..., :6], (1, 1))

    def cubic_taps(self, depths: Ints, shifts_s: Floats) -> tuple[Ints, Floats]:
        """For n pairs of a depth's index and a shift: flat rows (n, 4), and weights (n, 1, 4)."""
        position = (shifts_s - self.grid.start_s) / self.grid.step_s
        node = np.minimum(np.maximum(position.astype(int), 1), self.grid.count - 3)
        fraction = np.minimum(np.maximum(position - node, -1), 2)
        weights = np.vander(fraction, 4, increasing=True) @ _CUBIC
        return (node + self.grid.count * depths)[:, None] + _NEAR, weights[:, None]

    def interpolated(self, taps: Ints, weights: Floats) -> Floats:
        """The rows (n, columns) that `cubic_taps` describe."""
        return np.asarray(weights @ self.rows.reshape(-1, self.rows.shape[-1]).take(taps, 0))[:, 0]

    def at(self, depths: Ints, shifts_s: Floats) -> NormalEquations:
        """The equations (n,) at n pairs of a depth's index and a shift."""
        rows = self.interpolated(*self.cubic_taps(depths, shifts_s))
        if self.steady_gtg is None:
            return unpacked(rows, self.energy)
        return NormalEquations(self.steady_gtg[depths], rows, np.full(len(rows), self.energy))

    def runs(self, depths: Ints, firsts: Ints, length: int) -> Floats:
        """Rows (n, length, columns) at consecutive shifts, from each index in `firsts` on."""
        columns = self.rows.shape[-1]
        runs = sliding_window_view(self.rows.reshape(-1), length * columns)
        starts = (depths * self.grid.count + firsts) * columns
        return np.reshape(runs[starts], (-1, length, columns))


def equations_at(tables: Sequence[ShiftTable], shifts_s: Floats) -> list[NormalEquations]:
    """The equations (times, depths) of plain tables on one grid, at shifts of that shape."""
    depths = np.tile(np.arange(shifts_s.shape[1]), len(shifts_s))
    taps = tables[0].cubic_taps(depths, shifts_s.ravel())
    return [
        unpacked(table.interpolated(*taps).reshape(*shifts_s.shape, -1), table.energy)
        for table in tables
    ]
