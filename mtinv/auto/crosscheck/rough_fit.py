"""A coarse solution that no single station can dominate, against which stations are judged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtinv.auto.plan import REACH_S, Plan
from mtinv.auto.screening import ScreenedStation
from mtinv.core.arrays import Floats
from mtinv.core.signal import TimeAxis, interpolate
from mtinv.core.traces import Kernels
from mtinv.inversion.normal import Constraint, NormalEquations, solve
from mtinv.inversion.shifts import ShiftTable, solve_shifts

# A centroid time far from the stated one must lower the misfit by this share. Half a period away
# there is always a second minimum, with the opposite mechanism.
_REMOTE_TIME_COST = 0.3
# One beyond the usual reach means a blunder in the origin, and must lower it by this much more.
_BLUNDER_COST = 0.25
# Shifts are nearly free here, so that no station is blamed for a delay.
_SHIFT_PENALTY = 0.1


@dataclass(frozen=True, eq=False)
class StationEquations:
    """A station's equations at every shift and depth, in units of its usual energy.

    `cross` (shifts, depths, 3, 3, 6) is Gᵀd of each recorded component with each computed one, and
    `products` (3, 3) holds dᵀd of each pair of components. `weight` weighs its squared residuals.
    `vertical` (shifts, depths) are the equations of Z alone.
    """

    candidate: ScreenedStation
    table: ShiftTable
    cross: Floats
    products: Floats
    weight: float
    vertical: NormalEquations

    @property
    def weighted(self) -> ShiftTable:
        return ShiftTable(self.table.grid, self.table.equations.scaled(self.weight))


def time_reach_s(plan: Plan) -> float:
    """How far from the stated origin a centroid time is looked for at first."""
    return min(max(10.0, 2 * plan.time_error_s), REACH_S - 25)


def station_equations(
    plan: Plan, candidate: ScreenedStation, kernels: Kernels, usual_cm2: float
) -> StationEquations:
    """Correlate a station's records with its kernels."""
    motion, kept = candidate.motion, np.array(candidate.kept)
    spans = np.array(motion.spans)[kept]
    start, stop = int(spans[:, 0].max()), int(spans[:, 1].min())
    stop, step_s = max(stop, start + 1), motion.site.window.step_s
    reach = int(min(time_reach_s(plan) + max(plan.period_s, 22), REACH_S) / step_s)
    scale = kept / math.sqrt(usual_cm2 * kept.sum() * motion.site.window.count)
    longer = TimeAxis((start - reach) * step_s, step_s, stop - start + 2 * reach)
    elements = interpolate(kernels.elements, kernels.axis, longer) * scale[:, None, None]
    shifted = np.moveaxis(sliding_window_view(elements, stop - start, axis=-1), -2, 0)
    data = motion.zrt[:, start:stop] * scale[:, None]
    pairs = NormalEquations.of(shifted[:, :, None], data[:, None])
    own = NormalEquations(
        pairs.gtg[:, :, 0].sum(axis=2),
        np.einsum("sdiip->sdp", pairs.gtd),
        pairs.dtd[..., 0].sum(axis=2),
    )
    # Records far louder or quieter than usual count for little, and unreliable paths for less.
    loudness = candidate.power_cm2 / usual_cm2
    cycles = plan.delay_s(candidate.path.distance_km) / plan.period_s
    weight = 1 / (max(loudness, 1, 0.25 / loudness) * (1 + (3 * cycles) ** 2))
    table = ShiftTable(TimeAxis(-reach * step_s, step_s, 2 * reach + 1), own)
    vertical = NormalEquations(*(a[:, :, 0, 0].copy() for a in (pairs.gtg, pairs.gtd, pairs.dtd)))
    return StationEquations(candidate, table, pairs.gtd, data @ data.T, weight, vertical)


@dataclass(frozen=True, eq=False)
class RoughFit:
    """At each depth: the best `ts0_s`, and the stations' `equations` (stations, depths) there.

    `lags_s` are the stations' shifts about `ts0_s` at the `best` depth.
    """

    ts0_s: Floats
    lags_s: Floats
    equations: NormalEquations
    tensors: Floats
    best: int
    variance_reduction: float


def fit_roughly(
    plan: Plan, trusted: Sequence[StationEquations], constraint: Constraint, *, wide: bool
) -> RoughFit:
    """Search depth, time and station shifts. A `wide` search goes beyond the usual times."""
    tables = [one.weighted for one in trusted]
    farthest_km = max(one.candidate.path.distance_km for one in trusted)
    terms = max(plan.max_shift_s(farthest_km), plan.step_s), _SHIFT_PENALTY
    step_s = max(plan.period_s / 12, terms[0] / 2)
    usual = math.ceil(time_reach_s(plan) / step_s)
    step_s = time_reach_s(plan) / usual
    # A source just beyond the usual reach would show as its opposite, half a period nearer.
    beyond_s = min(0.6 * plan.period_s, tables[0].grid.end_s - terms[0] - time_reach_s(plan) - 4)
    count = usual + wide * max(int(beyond_s / step_s), 0)
    times_s = step_s * np.arange(-count, count + 1)
    lags_s = solve_shifts(tables, np.tile(times_s, (len(trusted), 1)), constraint, *terms)
    pairs = list(zip(tables, lags_s, strict=True))
    parts = NormalEquations.stack([table.at(times_s[:, None] + lag) for table, lag in pairs])
    total = parts.sum()
    tensors = solve(total, constraint)
    cost = total.misfit(tensors) + sum(table.charge(lag, *terms) for table, lag in pairs)
    remote = np.minimum((times_s / (2 * plan.time_error_s)) ** 2, 1)
    cost *= 1 + _REMOTE_TIME_COST * remote[:, None]
    cost *= 1 + _BLUNDER_COST * (np.abs(times_s) > (usual + 0.5) * step_s)[:, None]
    time, depth = cost.argmin(axis=0), np.arange(cost.shape[1])
    best = int(np.argmin(cost.min(axis=0) * plan.depth_factors(plan.coarse_depths_km)))
    common_s = np.median(lags_s, axis=0)[time, depth]
    return RoughFit(
        times_s[time] + common_s,
        lags_s[:, time[best], best] - common_s[best],
        parts[:, time, depth],
        tensors[time, depth],
        best,
        float(total.variance_reduction(tensors)[time[best], best]),
    )
