"""A coarse solution that no single station can dominate, against which stations are judged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtinv.auto.constants import CHECK_SHIFT_PENALTY, CHECKED_BAND_SHARE, CHECKED_DELAY_S
from mtinv.auto.lines import Line
from mtinv.auto.plan import Plan
from mtinv.auto.search import Search
from mtinv.core.arrays import Floats
from mtinv.core.cores import across_threads
from mtinv.core.geometry import (
    Geodesic,
)
from mtinv.core.signal import TimeAxis, interpolate
from mtinv.core.tensor import moment
from mtinv.inversion.normal import Constraint, NormalEquations, solve
from mtinv.inversion.shifts import ShiftTable, solve_shifts
from mtinv.records.deconvolution import FIRST_WAVE_KM_S


@dataclass(frozen=True, eq=False)
class StationEquations:
    """A station's equations at every shift and depth, in units of its usual energy.

    `line` is the band that has the largest share in them.
    `cross` (shifts, depths, 3, 3, 6) is Gᵀd of each recorded component with each computed one, and
    `products` (3, 3) holds dᵀd of each pair of components. `weight` weighs its squared residuals.
    `vertical` (shifts, depths) are the equations of Z alone. `noise_shares` (3,) is the part of
    each component's energy that is noise, and `noise_share` that of all. `searched_misfit` is the
    share that the search leaves unexplained in all of the station's bands.
    """

    line: Line
    table: ShiftTable
    cross: Floats
    products: Floats
    weight: float
    vertical: NormalEquations
    noise_shares: Floats
    noise_share: float
    searched_misfit: float

    @property
    def weighted(self) -> ShiftTable:
        return ShiftTable(self.table.grid, self.table.equations.scaled(self.weight))

    @property
    def path(self) -> Geodesic:
        return self.line.station.path

    @property
    def period_s(self) -> float:
        return self.line.record.band.centre_period_s


def _band_products(plan: Plan, line: Line, grid: TimeAxis) -> list[Floats]:
    """One band's GᵀG and Gᵀd by component, `cross`, `products` and noise energy, on this grid."""
    motion, kept, step_s = line.record.motion, np.array(line.record.kept), line.step_s
    spans = np.array(motion.spans)[kept]
    # What lies before the first wave's pulse is only noise.
    first_s = (
        line.station.path.distance_km / FIRST_WAVE_KM_S
        - plan.ts0_s
        - line.record.band.centre_period_s / 2
    )
    start = max(int(spans[:, 0].max()), int(np.searchsorted(motion.site.window.times_s, first_s)))
    stop = max(int(spans[:, 1].min()), start + 1)
    reach = min(int(CHECKED_DELAY_S / step_s) + 1, line.reach)
    scale = kept * math.sqrt(step_s / line.usual)
    elements = line.elements[..., line.reach - reach + start : line.reach + reach + stop]
    elements = elements * scale[:, None, None]
    data = motion.zrt[:, start:stop] * scale[:, None]
    own_grid = TimeAxis(plan.ts0_s - reach * step_s, step_s, 2 * reach + 1)
    regridding = interpolate(np.eye(own_grid.count), own_grid, grid).T
    # The window itself, and Z, R and T, moved along the kernels: (4, shifts, samples).
    padded = np.pad(np.vstack([np.ones(stop - start), data]), ((0, 0), (2 * reach,) * 2))
    moved = regridding @ sliding_window_view(padded, elements.shape[-1], axis=1)[:, ::-1]
    rows, columns = np.triu_indices(6)
    gtg = np.empty((grid.count, len(elements), 3, 6, 6))
    sums = np.tensordot(moved[0], elements[:, :, rows] * elements[:, :, columns], (1, 3))
    gtg[..., rows, columns] = gtg[..., columns, rows] = sums
    cross = np.tensordot(moved[1:], elements, (2, 3)).transpose(1, 2, 0, 3, 4)
    noise = (stop - start) * line.record.noise_cm2 * scale**2
    return [gtg, np.einsum("sdccp->sdcp", cross), cross, data @ data.T, noise]


def _equations(
    plan: Plan, shares: dict[Line, float], size: float, searched_misfit: float
) -> StationEquations:
    """The mean over a station's lines, by these shares."""
    line = max(shares, key=shares.__getitem__)
    reach = int(min(CHECKED_DELAY_S, *(one.reach * one.step_s for one in shares)) / line.step_s)
    grid = TimeAxis(plan.ts0_s - reach * line.step_s, line.step_s, 2 * reach + 1)
    gtg, gtd, cross, products, noise = (
        np.tensordot(list(shares.values()), bands, 1) / size
        for bands in zip(*(_band_products(plan, one, grid) for one in shares), strict=True)
    )
    energies = np.diag(products)
    by_component = NormalEquations(gtg, gtd, np.broadcast_to(energies, gtd.shape[:-1]))
    table = ShiftTable(grid, NormalEquations(*(x.sum(axis=2) for x in vars(by_component).values())))
    # Records far louder or quieter than usual count for little, and unreliable paths for less.
    loudness = _size(shares) / size
    cycles = plan.delay_s(line.station.path.distance_km) / line.record.band.centre_period_s
    weight = 1 / (max(loudness, 1, 0.25 / loudness) * (1 + (3 * cycles) ** 2))
    noises = noise / np.maximum(energies, 1e-300), float(noise.sum() / energies.sum())
    return StationEquations(
        line, table, cross, products, weight, by_component[:, :, 0], *noises, searched_misfit
    )


def _band_shares(lines: Sequence[Line], weights: Floats) -> dict[Line, float]:
    """The shares in a station's check of its lines with most components. Others have weight 0."""
    worth = {line: one * line.usual for line, one in zip(lines, weights, strict=True) if one}
    best = max(worth, key=lambda line: (sum(line.record.kept), worth[line]))
    # Two other stations fix a source only with all their bands.
    least = CHECKED_BAND_SHARE if len({line.station for line in lines}) > 3 else 0
    checked = {
        line: value
        for line, value in worth.items()
        if line.record.kept == best.record.kept and value >= least * worth[best]
    }
    return {line: value / sum(checked.values()) for line, value in checked.items()}


def _size(shares: dict[Line, float]) -> float:
    """The square of the moment that a station's energy points to."""
    return sum(share * line.dtd / line.usual for line, share in shares.items())


def station_equations(plan: Plan, lines: Sequence[Line], search: Search) -> list[StationEquations]:
    """Each station over several bands, since in a single one a reversal can pass for a delay.

    The source's size is that which most stations show. The stated magnitude has a vote too, which
    settles which half of a network has the wrong gain.
    """
    shares, left = [], []
    for station in dict.fromkeys(line.station for line in lines):
        own = search.weights * [line.station is station for line in lines]
        left.append(float(own @ search.sources[0].misfits / (own @ [line.dtd for line in lines])))
        shares.append(_band_shares(lines, own))
    sizes = np.log([_size(own) for own in shares])
    stated = [] if plan.event.magnitude is None else [2 * math.log(moment(plan.event.magnitude))]
    middle = np.median([*sizes, *stated])
    # A mean with the outliers pulled in moves less than a median when one station goes.
    size = math.exp(np.clip(sizes, middle - 1, middle + 1).mean())
    return across_threads(lambda i: _equations(plan, shares[i], size, left[i]), range(len(shares)))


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


def fit_roughly(
    plan: Plan, trusted: Sequence[StationEquations], constraint: Constraint, ts0_s: float
) -> RoughFit:
    """Search depth, station shifts, and the times within a quarter period of `ts0_s`."""
    tables = [one.weighted for one in trusted]
    limits_s = np.array(
        [max(plan.max_shift_s(one.path.distance_km), one.line.step_s) for one in trusted]
    )
    times_s = ts0_s + np.median([one.period_s for one in trusted]) * np.linspace(-0.25, 0.25, 7)
    base_s = np.tile(times_s, (len(trusted), 1))
    lags_s = solve_shifts(tables, base_s, constraint, limits_s, CHECK_SHIFT_PENALTY)
    moved = list(zip(tables, lags_s, limits_s, strict=True))
    parts = NormalEquations.stack([table.at(times_s[:, None] + lag) for table, lag, _ in moved])
    tensors = solve(parts.sum(), constraint)
    charges = sum(table.charge(lag, limit_s, CHECK_SHIFT_PENALTY) for table, lag, limit_s in moved)
    cost = (parts.sum().misfit(tensors) + charges) * plan.prior_factors(times_s, len(trusted))
    time, depth = cost.argmin(axis=0), np.arange(cost.shape[1])
    best, common_s = int(cost.min(axis=0).argmin()), np.median(lags_s, axis=0)[time, depth]
    own_s = lags_s[:, time[best], best] - common_s[best]
    return RoughFit(
        times_s[time] + common_s, own_s, parts[:, time, depth], tensors[time, depth], best
    )
