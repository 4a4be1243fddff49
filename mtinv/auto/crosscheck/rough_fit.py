"""A coarse solution that no single station can dominate, against which stations are judged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtinv.auto.constants import CHECK_SHIFT_PENALTY, CHECKED_DELAY_S, PERIOD_POWER
from mtinv.auto.lines import Line
from mtinv.auto.plan import Plan
from mtinv.auto.search import Search
from mtinv.core.arrays import Floats
from mtinv.core.geometry import (
    Geodesic,
)
from mtinv.core.signal import TimeAxis
from mtinv.core.tensor import moment
from mtinv.inversion.normal import Constraint, NormalEquations, solve
from mtinv.inversion.shifts import ShiftTable, solve_shifts
from mtinv.records.deconvolution import FIRST_WAVE_KM_S


@dataclass(frozen=True, eq=False)
class StationEquations:
    """A station's equations in one band, at every shift and depth, in units of its usual energy.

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


def _equations(plan: Plan, line: Line, size: float, searched_misfit: float) -> StationEquations:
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
    reach = min(int(CHECKED_DELAY_S / step_s), line.reach)
    scale = kept * math.sqrt(step_s / (size * line.usual))
    elements = line.elements[..., line.reach - reach + start : line.reach + reach + stop]
    shifted = np.moveaxis(
        sliding_window_view(elements * scale[:, None, None], stop - start, axis=-1), -2, 0
    )
    data = motion.zrt[:, start:stop] * scale[:, None]
    by_component = NormalEquations.of(shifted, data)
    cross = np.moveaxis(shifted @ data.T, -1, 2)
    own = NormalEquations(*(part.sum(axis=2) for part in vars(by_component).values()))
    # Records far louder or quieter than usual count for little, and unreliable paths for less.
    loudness = line.dtd / (size * line.usual)
    cycles = plan.delay_s(line.station.path.distance_km) / line.record.band.centre_period_s
    weight = 1 / (max(loudness, 1, 0.25 / loudness) * (1 + (3 * cycles) ** 2))
    table = ShiftTable(TimeAxis(plan.ts0_s - reach * step_s, step_s, 2 * reach + 1), own)
    noise, products = (stop - start) * line.record.noise_cm2 * scale**2, data @ data.T
    shares = noise / np.maximum(np.diag(products), 1e-300)
    whole = float(noise.sum() / np.trace(products))
    return StationEquations(
        line, table, cross, products, weight, by_component[:, :, 0], shares, whole, searched_misfit
    )


def station_equations(plan: Plan, lines: Sequence[Line], search: Search) -> list[StationEquations]:
    """Each station in the band in which it tells most, of those with most of its components.

    The source's size is that which most stations show. The stated magnitude has a vote too, which
    settles which half of a network has the wrong gain.
    """
    worth = search.weights * [
        line.usual / line.record.band.centre_period_s**PERIOD_POWER for line in lines
    ]
    ranked = sorted(
        zip(lines, worth, strict=True), key=lambda pair: (sum(pair[0].record.kept), pair[1])
    )
    chosen = {line.station: line for line, _ in ranked}
    picked = [chosen[station] for station in dict.fromkeys(line.station for line in lines)]
    sizes = np.log([line.dtd / line.usual for line in picked])
    stated = [] if plan.event.magnitude is None else [2 * math.log(moment(plan.event.magnitude))]
    middle = np.median([*sizes, *stated])
    # A mean with the outliers pulled in moves less than a median when one station goes.
    size = math.exp(np.clip(sizes, middle - 1, middle + 1).mean())
    own = search.weights * np.array(
        [[line.station is one.station for line in lines] for one in picked]
    )
    left = own @ search.sources[0].misfits / (own @ [line.dtd for line in lines])
    return [_equations(plan, line, size, share) for line, share in zip(picked, left, strict=True)]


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
