"""The one fit: the tensor and the stations' lags that leave the least misfit.

With Eₛ a station's energy, τₛ its lag and Lₛ the limit of that, the misfit is

    Φ = Σₛ [ ‖dₛ − Gₛ(tₛ + τₛ)·m‖² + penalty·Eₛ·(τₛ/Lₛ)² ].

A trial gives each station its shift tₛ, for an origin time and an epicentre. Every trial is fitted
at every depth, and such a pair is called a node here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Floats, Ints
from mtinv.inversion.normal import Constraint, constrained_inverse, linear, solve
from mtinv.inversion.shifts import peak
from mtinv.inversion.table import ShiftTable, explaining_factors, unpacked

# A node is left alone once a round lowers its misfit by less than such a share: the first for a
# solution, the second for a search that only ranks sources.
FINE, ROUGH = 1e-5, 1e-2
# So is a node that gains less in a round than this share of what separates it from the best depth.
_HOPELESS = 0.02
_MOST_ROUNDS, _MOST_GATHERED = 25, 2**21


@dataclass(frozen=True, eq=False)
class Network:
    """The stations' weighted `tables`, all plain or all steady, and the `limits_s` of their lags.

    A lag at its limit costs the share `penalty` of its station's energy.
    """

    tables: Sequence[ShiftTable]
    limits_s: Floats
    penalty: float
    constraint: Constraint

    @cached_property
    def energies(self) -> Floats:
        """Each station's weighted dᵀd."""
        return np.array([table.energy for table in self.tables])

    @cached_property
    def stiffness(self) -> Floats:
        """What each station's lag costs, per s²."""
        return np.asarray(self.penalty * self.energies / np.maximum(self.limits_s, 1e-9) ** 2)

    @property
    def is_steady(self) -> bool:
        return self.tables[0].steady_gtg is not None


class Fit(NamedTuple):
    """The best source of each trial and depth.

    `tensors` is (trials, depths, 6) in dyne·cm, and `misfits` (trials, depths) is Φ. `lags_s` and
    their `charges`, which are part of Φ, are (stations, trials, depths).
    """

    tensors: Floats
    misfits: Floats
    lags_s: Floats
    charges: Floats


class _Nodes(NamedTuple):
    """n nodes: the indices of their `depths` (n,), and their stations' `shifts_s` (stations, n).

    `counted` (stations, n) is 1, or 0 for a station that is only predicted. A steady network has
    the `inverses` (n, 6, 6) of its GᵀG.
    """

    depths: Ints
    shifts_s: Floats
    counted: Floats
    inverses: Floats | None

    def only(self, kept: Ints) -> "_Nodes":
        inverses = None if self.inverses is None else self.inverses[kept]
        return _Nodes(self.depths[kept], self.shifts_s[:, kept], self.counted[:, kept], inverses)


def _nodes(network: Network, shifts_s: Floats, counted: Floats) -> _Nodes:
    """Every trial at every depth. A steady GᵀG is inverted once for each set of stations."""
    count, inverses = len(network.tables[0].rows), None
    if network.is_steady:
        sets, members = np.unique(counted.T, axis=0, return_inverse=True)
        gtg = np.tensordot(sets, [table.central_gtg for table in network.tables], 1)
        inverses = constrained_inverse(gtg, network.constraint)[members.ravel()].reshape(-1, 6, 6)
    depths = np.tile(np.arange(count), shifts_s.shape[1])
    return _Nodes(depths, shifts_s.repeat(count, axis=1), counted.repeat(count, axis=1), inverses)


def _best_tensors(
    network: Network, nodes: _Nodes, lags_s: Floats, source: Floats | None
) -> tuple[Floats, Floats]:
    """The tensors (n, 6) for these lags (stations, n), and their Φ (n,)."""
    rows = np.zeros((len(nodes.depths), network.tables[0].rows.shape[-1]))
    parts = zip(network.tables, nodes.shifts_s + lags_s, nodes.counted, strict=True)
    for table, shifts_s, counted in parts:
        taps, weights = table.cubic_taps(nodes.depths, shifts_s)
        rows += table.interpolated(taps, weights * counted[:, None, None])
    energy = network.energies @ nodes.counted
    charges = network.stiffness @ (nodes.counted * lags_s**2)
    if nodes.inverses is not None:
        tensors = np.einsum("npq,nq->np", nodes.inverses, rows)
        return tensors, energy - np.einsum("np,np->n", tensors, rows) + charges
    equations = unpacked(rows, energy)
    if source is None:
        tensors = solve(equations, network.constraint)
    else:
        tensors = np.tile(source, (len(rows), 1))
    return tensors, equations.misfit(tensors) + charges


def _station_lags(network: Network, station: int, nodes: _Nodes, factors: Floats) -> Floats:
    """One station's best lags (n,), for tensors with these `explaining_factors`."""
    table, limit_s = network.tables[station], network.limits_s[station]
    grid, shifts_s = table.grid, nodes.shifts_s[station]
    reach = int(limit_s / grid.step_s) + 2
    length = min(2 * reach + 1, grid.count)
    firsts = np.minimum(np.maximum(table.nearest(shifts_s) - reach, 0), grid.count - length)
    lags_s = (grid.start_s - shifts_s)[:, None] + grid.step_s * (
        firsts[:, None] + np.arange(length)
    )
    gains = -network.stiffness[station] * lags_s**2
    size = max(_MOST_GATHERED // (length * factors.shape[1]), 1)
    for part in (slice(start, start + size) for start in range(0, len(gains), size)):
        rows = table.runs(nodes.depths[part], firsts[part], length)
        gains[part] += (rows @ factors[part, :, None])[..., 0]
    allowed = np.abs(lags_s) <= limit_s + 0.51 * grid.step_s
    best_s = lags_s[:, 0] + grid.step_s * peak(gains, allowed)
    return np.asarray(np.minimum(np.maximum(best_s, -limit_s), limit_s))


def _improved(
    network: Network, nodes: _Nodes, lags_s: Floats, source: Floats | None, tolerance: float
) -> tuple[Floats, Floats, Floats]:
    """Improve lags and tensors in turn, until no node gains. Returns tensors, Φ and lags."""
    tensors, misfits = _best_tensors(network, nodes, lags_s, source)
    lags_s, active = lags_s.copy(), np.arange(len(misfits))
    count = len(network.tables[0].rows)
    for _ in range(_MOST_ROUNDS):
        own, before = nodes.only(active), misfits[active]
        factors = explaining_factors(tensors[active], steady=network.is_steady)
        for station in np.flatnonzero(network.limits_s):
            lags_s[station, active] = _station_lags(network, int(station), own, factors)
        tensors[active], after = _best_tensors(network, own, lags_s[:, active], source)
        misfits[active] = after
        behind = after - misfits.reshape(-1, count).min(axis=1)[active // count]
        active = active[before - after > tolerance * np.abs(after) + _HOPELESS * behind]
        if not len(active):
            break
    return tensors, misfits, lags_s


def _common_lags(network: Network, shifts_s: Floats) -> Floats:
    """The shares of their limits at which all lags start, as a basin is half a period wide.

    Trials that span as much time as the limit make those starts already.
    """
    if shifts_s.shape[1] > 4 and np.ptp(shifts_s[0]) >= np.median(network.limits_s):
        return np.zeros(1)
    steps = np.median(network.limits_s / [table.grid.step_s for table in network.tables])
    return np.linspace(-1, 1, 2 * min(int(steps / 4), 4) + 3)[1:-1]


def fit(
    network: Network,
    shifts_s: Floats,
    *,
    counted: Floats | None = None,
    source: Floats | None = None,
    tolerance: float = FINE,
) -> Fit:
    """Fit trials, which `shifts_s` (stations, trials) describes, at every depth.

    Where `counted` (stations, trials) is 0, a station has no weight, but still gets its best lag.
    With a `source` (6,), only the lags are sought; that takes plain tables, as does a true double
    couple.
    """
    counted = np.ones(shifts_s.shape) if counted is None else counted
    relaxed = replace(network, constraint=linear(network.constraint))
    nodes = _nodes(relaxed, shifts_s, counted)
    starts = [
        _improved(relaxed, nodes, np.outer(network.limits_s, shares), source, tolerance)
        for shares in np.outer(_common_lags(network, shifts_s), np.ones(len(nodes.depths)))
    ]
    tensors, misfits, lags_s = map(np.array, zip(*starts, strict=True))
    best, every = misfits.argmin(axis=0), np.arange(len(nodes.depths))
    tensors, misfits, lags_s = tensors[best, every], misfits[best, every], lags_s[best, :, every].T
    if relaxed.constraint != network.constraint:
        tensors, misfits, lags_s = _improved(network, nodes, lags_s, source, max(tolerance, ROUGH))
    shape = (shifts_s.shape[1], -1)
    lags_s = lags_s.reshape(len(lags_s), *shape)
    charges = network.stiffness[:, None, None] * counted[..., None] * lags_s**2
    return Fit(tensors.reshape(*shape, 6), misfits.reshape(shape), lags_s, charges)
