"""The whole search over time and depth, repeated with other weights for the stations."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtinv.core.arrays import Floats, Ints
from mtinv.core.tensor import principal_frame, rotation_operator
from mtinv.inversion.normal import BASES, SINGULAR, Constraint, NormalEquations, solve
from mtinv.inversion.solution import Scan, Solution, best_trial

# The tensors that keep a double couple one, to first order, in the frame of its P, N and T axes.
_TANGENT = np.column_stack([np.array([-1, 0, 1, 0, 0, 0]), *np.eye(6)[3:]]) / np.sqrt(2)
_MOST_SOLVES = 400_000


@dataclass(frozen=True, eq=False)
class StationScan:
    """A scan with the lines of each station added up. Batches are (stations, times, depths).

    The charge for automatic shifts is part of `equations.dtd`, and so of every misfit. `energy`
    (stations,) is Σd² without it.
    """

    ids: tuple[str, ...]
    equations: NormalEquations
    energy: Floats
    scan: Scan
    constraint: Constraint

    @classmethod
    def of(cls, solution: Solution) -> "StationScan":
        """Group the used lines by site: sensors that share one also share their errors."""
        used = [fit.station for fit in solution.stations if fit.used]
        ids: dict[tuple[str, str], str] = {}
        for station in used:
            ids.setdefault((station.network, station.station), station.id)
        member = np.array([[(s.network, s.station) == key for s in used] for key in ids], float)
        scan, lines = solution.scan, solution.scan.equations
        energy = member @ lines.dtd[:, scan.best[0], scan.best[1]]
        if scan.penalty is not None:
            lines = NormalEquations(lines.gtg, lines.gtd, lines.dtd + scan.penalty)
        equations = lines if len(ids) == len(used) else lines.sum(member)
        return cls(tuple(ids.values()), equations, energy, scan, solution.constraint or "full")

    @property
    def best(self) -> NormalEquations:
        """Each station's equations at the solution's time and depth."""
        return self.equations[:, self.scan.best[0], self.scan.best[1]]

    @property
    def free_depth(self) -> bool:
        """Whether the search had a choice of depths."""
        return self.scan.fixed_depth is None and len(self.scan.depths_km) > 1

    @property
    def allowed(self) -> NDArray[np.bool_]:
        """(times, depths): the trials that the search could choose."""
        mask = np.ones(self.scan.variance_reduction.shape, dtype=bool)
        if self.scan.fixed_depth is not None:
            mask &= np.arange(len(self.scan.depths_km)) == self.scan.fixed_depth
        return mask

    @cached_property
    def total(self) -> NormalEquations:
        """The equations of all stations together, with the batch (times, depths)."""
        return self.equations.sum()

    @cached_property
    def misfit(self) -> Floats:
        """(times, depths): Σ(d − s)², or infinity where the search could not go."""
        return np.where(self.allowed, self.total.misfit(self.scan.tensors), np.inf)

    @property
    def least_misfit(self) -> float:
        """The least of those, but never quite zero."""
        return float(max(self.misfit.min(), 1e-14 * self.energy.sum()))


class Sources(NamedTuple):
    """Tensors (n, 6), each with its index (n,) of time and of depth."""

    tensors: Floats
    times: Ints
    depths: Ints


def local_basis(tensors: Floats, constraint: Constraint) -> Floats:
    """Columns (..., 6, p), orthonormal as 3×3 matrices, for the changes that tensors may make."""
    if constraint == "double_couple":
        return np.asarray(rotation_operator(principal_frame(tensors)) @ _TANGENT)
    return np.broadcast_to(BASES[constraint], (*tensors.shape[:-1], *BASES[constraint].shape))


def _contenders(
    stations: StationScan, weights: Floats, most: int, whole_times: bool
) -> tuple[Ints, Ints]:
    """The times and depths of about `most` trials that come closest to winning under `weights`."""
    allowed = stations.allowed
    if allowed.sum() > most:
        misfit = stations.equations.misfit(stations.scan.tensors)[:, allowed]
        shares = weights / (weights @ stations.energy + np.finfo(float).tiny)[:, None]
        # Trials that win under some weights are in the order of their mean misfit.
        closest = np.full(misfit.shape[1], np.inf)
        for part in np.array_split(shares, 1 + len(shares) * misfit.shape[1] // _MOST_SOLVES):
            cost = part @ misfit
            closest = np.minimum(closest, (cost - cost.min(axis=1, keepdims=True)).min(axis=0))
        behind = np.full(allowed.shape, np.inf)
        behind[allowed] = closest + 1e-3 * shares.mean(axis=0) @ misfit
        behind[stations.scan.best] = -np.inf
        if whole_times:
            behind = np.broadcast_to(behind.min(axis=1, keepdims=True), behind.shape)
        allowed = behind <= np.sort(behind, axis=None)[most - 1]
    times, depths = np.nonzero(allowed)
    return times, depths


def search_again(
    stations: StationScan, weights: Floats, most: int, favour_dc: bool = False
) -> Sources:
    """Repeat the search for each row of `weights` (n, stations), which scale squared residuals.

    Only the `most` likeliest trials compete. They are ranked by a quick linear solution, and the
    winner is then solved in full.
    """
    scan = stations.scan
    # A poor fit can win by its %DC, so a time then stays in with all its depths.
    favour_dc &= stations.free_depth
    times, depths = _contenders(stations, weights, most, favour_dc)
    equations = stations.equations[:, times, depths]
    basis = local_basis(scan.tensors[times, depths], stations.constraint)
    gtg = basis.swapaxes(-1, -2) @ equations.gtg @ basis
    ridge = SINGULAR * np.trace(gtg, axis1=-2, axis2=-1) + np.finfo(float).tiny
    gtg += ridge[..., None, None] * np.eye(basis.shape[-1])
    inner = NormalEquations(gtg, (equations.gtd[..., None, :] @ basis)[..., 0, :], equations.dtd)
    columns = len(scan.depths_km)
    chosen = []
    for part in np.array_split(weights, 1 + len(weights) * len(times) // _MOST_SOLVES):
        total = inner.sum(part)
        x = np.linalg.solve(total.gtg, total.gtd[..., None])
        fit = 1 - (total.dtd - total.product(x[..., 0])) / (part @ stations.energy)[:, None]
        if favour_dc:
            tensors = (basis @ x).reshape(len(part), -1, columns, 6)
            row, column = best_trial(tensors, fit.reshape(tensors.shape[:-1]), None, True)
            chosen.append(row * columns + column)
        else:
            chosen.append(fit.argmax(axis=1))
    winner = np.concatenate(chosen)
    won = equations[:, winner].scaled(weights.T).sum()
    return Sources(solve(won, stations.constraint), times[winner], depths[winner])
