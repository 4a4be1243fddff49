"""The search over epicentre, time, depth and station shifts, which keeps its rival minima."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtinv.auto.constants import (
    KERNEL_REACH_S,
    LOCATING_STATIONS,
    MAGNITUDE_ERROR,
    MOVE_MISFIT,
    MOVE_UNEXPLAINED,
    RINGS_KM,
    RIVAL_LOG_ODDS,
    SURFACE_WAVE_KM_S,
    TIME_REACH_S,
)
from mtinv.auto.lines import Line
from mtinv.auto.plan import Plan
from mtinv.auto.weights import expected_weights, residual_weights
from mtinv.core.arrays import Floats, Ints
from mtinv.core.geometry import (
    Geodesic,
    geodesic,
)
from mtinv.core.signal import TimeAxis
from mtinv.core.tensor import MomentTensor, tensor_angle
from mtinv.inversion.epicentres import advances_s, as_offset_km, at_offset, trial_offsets_km
from mtinv.inversion.normal import BASES, Constraint, pseudo_inverse
from mtinv.inversion.priors import effective_samples, epicentre_factors

# Sources whose tensors differ by more than this are rivals, not neighbours.
_DISTINCT_DEGREES = 40.0


@dataclass(frozen=True, eq=False)
class Source:
    """A minimum of the misfit. `offset_km` is north + i·east of the plan's epicentre.

    `misfits` (lines,) is the energy that it leaves in each line, and `unexplained` the weighted
    share of all. `cost` is that share with the charges for shifts, times the origin's priors.
    """

    tensor: Floats
    depth_km: float
    ts0_s: float
    offset_km: complex
    misfits: Floats
    unexplained: float
    cost: float


@dataclass(frozen=True, eq=False)
class Search:
    """The sources that remain in the running, the best first, and the lines' weights."""

    sources: list[Source]
    weights: Floats


@dataclass(frozen=True, eq=False)
class _Network:
    """The lines, weighted and summed by station, in the basis of the constraint.

    `gtd` is (stations, shifts, depths, p), `inverse` (depths, p, p) is that of all stations' GᵀG,
    and `energy` is (stations,). `owner` (lines,) indexes each line's station.
    """

    paths: list[Geodesic]
    owner: Ints
    gtd: Floats
    inverse: Floats
    energy: Floats

    @classmethod
    def of(cls, lines: Sequence[Line], weights: Floats, basis: Floats) -> "_Network":
        stations = list(dict.fromkeys(line.station for line in lines))
        owner = np.array([stations.index(line.station) for line in lines])
        gtd = np.zeros((len(stations), *lines[0].gtd.shape))
        for line, index, weight in zip(lines, owner, weights, strict=True):
            gtd[index] += weight * line.gtd
        gtg = basis.T @ np.tensordot(weights, [line.gtg for line in lines], 1) @ basis
        energy = np.bincount(owner, weights * [line.dtd for line in lines]).astype(float)
        inverse = pseudo_inverse(gtg, basis.shape[1])
        return cls(
            [one.path for one in stations], owner, gtd.swapaxes(1, 2) @ basis, inverse, energy
        )

    def solve(self, gtd: Floats) -> tuple[Floats, Floats]:
        """For sums (..., depths, p): the tensors, and the share of the energy that they leave."""
        by_depth = gtd.reshape(-1, *gtd.shape[-2:]).swapaxes(0, 1)
        tensors = (by_depth @ self.inverse).swapaxes(0, 1).reshape(gtd.shape)
        explained = np.einsum("...p,...p->...", tensors, gtd) / self.energy.sum()
        return tensors, np.maximum(1 - explained, 1e-4)


def _nearest(shifts: TimeAxis, times_s: Floats) -> Ints:
    return np.rint((times_s - shifts.start_s) / shifts.step_s).clip(0, shifts.count - 1).astype(int)


def _expected_misfits(plan: Plan, network: _Network, shifts: TimeAxis, shifts_s: Floats) -> Floats:
    """Unexplained shares (..., depths) at shifts (..., stations), with no shift left free.

    Each station's correlation is averaged over the delays that its path may have.
    """
    total = np.zeros((*shifts_s.shape[:-1], *network.gtd.shape[2:]), np.float32)
    apart_s, scale = shifts.step_s * np.arange(shifts.count), np.abs(network.gtd).max() or 1.0
    for index, path in enumerate(network.paths):
        nearest = _nearest(shifts, shifts_s[..., index])
        rows = np.arange(nearest.min(), nearest.max() + 1)
        bell = np.exp(-0.5 * np.minimum(2.5 * apart_s / plan.delay_s(path.distance_km), 9) ** 2)
        bell = bell[np.abs(rows[:, None] - np.arange(shifts.count))]
        averaged = np.tensordot(bell / bell.sum(axis=1, keepdims=True), network.gtd[index], 1)
        # These sums only choose where to go on, so single precision serves.
        total += (averaged / scale).astype(np.float32).take(nearest - rows[0], axis=0)
    return network.solve(scale * total.astype(float))[1]


def _with_free_shifts(
    plan: Plan, network: _Network, shifts: TimeAxis, shifts_s: Floats, penalty: float
) -> tuple[Floats, Floats, Ints]:
    """Improve tensors and station shifts in turn, from shifts (trials, stations).

    Returns the tensors, the penalised misfit, both (trials, depths, ...), and the indices of the
    shifts (stations, trials, depths).
    """
    depths, trials = np.arange(network.gtd.shape[2]), np.arange(len(shifts_s))[:, None]
    chosen = np.repeat(_nearest(shifts, shifts_s.T)[..., None], len(depths), axis=-1)
    charges, stations = np.zeros(chosen.shape), np.arange(len(chosen))[:, None, None]
    for remaining in range(3, -1, -1):
        tensors, misfits = network.solve(network.gtd[stations, chosen, depths].sum(axis=0))
        for index, path in enumerate(network.paths if remaining else ()):
            limit_s = max(plan.max_shift_s(path.distance_km), 1e-3)
            reach = round(limit_s / shifts.step_s)
            lags_s = shifts.step_s * np.arange(-reach, reach + 1, dtype=float)
            options = _nearest(shifts, shifts_s[:, index, None] + lags_s)
            charge = penalty * network.energy[index] * (lags_s / limit_s) ** 2
            candidates = network.gtd[index].take(options, axis=0).swapaxes(1, 2)
            gains = 2 * (candidates @ tensors[..., None])[..., 0] - charge
            best = gains.argmax(axis=-1)
            chosen[index], charges[index] = options[trials, best], charge[best]
    return tensors, misfits + charges.sum(axis=0) / network.energy.sum(), chosen


def _search_once(
    plan: Plan,
    lines: Sequence[Line],
    shifts: TimeAxis,
    constraint: Constraint,
    weights: Floats,
    times_s: Floats,
    locate: bool,
    unexplained: float,
) -> list[Source]:
    """The distinct minima under these weights that are not far less likely than the best."""
    basis = BASES[constraint]
    network = _Network.of(lines, weights, basis)
    count = len(network.paths)
    places_km = trial_offsets_km(RINGS_KM)[: None if locate and count >= LOCATING_STATIONS else 1]
    stated = geodesic(plan.latitude, plan.longitude, plan.event.latitude, plan.event.longitude)
    by_place = epicentre_factors(
        np.abs(places_km - as_offset_km(stated)), plan.epicentre_error_km, count
    )
    by_place[1:] /= MOVE_MISFIT
    shifts_s = times_s[:, None, None] + advances_s(
        network.paths, places_km, plan.depth_km, SURFACE_WAVE_KM_S
    )
    by_time = plan.prior_factors(times_s, count)
    rough = (_expected_misfits(plan, network, shifts, shifts_s) * by_time[:, None]).min(axis=-1)
    # Each time goes on at the plan's epicentre, and at its best ones with and without the prior.
    picks = np.column_stack([0 * rough.argmin(1), rough.argmin(1), (rough * by_place).argmin(1)])
    times, places = np.array(sorted({(t, p) for t, row in enumerate(picks) for p in row})).T
    penalty = plan.shift_penalty(unexplained)
    tensors, misfits, chosen = _with_free_shifts(
        plan, network, shifts, shifts_s[times, places], penalty
    )
    tensors, costs = tensors @ basis.T, misfits * by_time[times] * by_place[places, None]
    running = costs <= costs.min() * math.exp(2 * RIVAL_LOG_ODDS / effective_samples(count))
    sources: list[Source] = []
    while running.any() and len(sources) < 4:
        trial, depth = map(
            int, np.unravel_index(np.where(running, costs, np.inf).argmin(), costs.shape)
        )
        tensor, own = tensors[trial, depth], chosen[network.owner, trial, depth]
        left = np.array(
            [line.misfit(tensor, depth, at) for line, at in zip(lines, own, strict=True)]
        )
        where = (
            plan.coarse_depths_km[depth],
            float(times_s[times[trial]]),
            complex(places_km[places[trial]]),
        )
        share = float(weights @ left / network.energy.sum())
        sources.append(Source(tensor, *where, left, share, float(costs[trial, depth])))
        running &= tensor_angle(tensors, tensor) > _DISTINCT_DEGREES
    return sources


def search_sources(
    plan: Plan, lines: Sequence[Line], shifts: TimeAxis, constraint: Constraint, *, locate: bool
) -> Search:
    """Search, weigh the lines by their residuals, and search again. `locate` frees the epicentre.

    A line's residual is the least that any source in the running leaves, so that the weights do not
    side with the source that happens to lead.
    """
    step_s = min(plan.period_s / 20, 2.0)
    reach = int(min(TIME_REACH_S + plan.duration_s / 2, KERNEL_REACH_S - 20) / step_s)
    times_s = step_s * np.arange(-reach, reach + 1, dtype=float)
    weights = expected_weights(lines)
    sources = _search_once(plan, lines, shifts, constraint, weights, times_s, locate, 0.4)
    for _ in range(2):
        weights = residual_weights(lines, np.min([source.misfits for source in sources], axis=0))
        sources = _search_once(
            plan, lines, shifts, constraint, weights, times_s, locate, sources[0].unexplained
        )
    return Search(sources, weights)


def revised_plan(plan: Plan, source: Source) -> Plan:
    """The plan around a source, in whatever it was too far from that source to serve."""
    if source.unexplained > MOVE_UNEXPLAINED:
        return plan
    if source.offset_km:
        latitude, longitude = at_offset(plan.latitude, plan.longitude, source.offset_km)
        plan = replace(plan, latitude=round(latitude, 4), longitude=round(longitude, 4))
    # Least squares shrinks a moment until the synthetics hold only the energy that they explain.
    mw = MomentTensor(source.tensor / math.sqrt(1 - source.unexplained)).mw
    sized = replace(plan, magnitude=round(mw, 1), depth_km=source.depth_km)
    longer = sized.main_band.high_hz < plan.main_band.high_hz and mw - plan.magnitude > 0.2
    if 0 < mw < 9.5 and (longer or abs(mw - plan.magnitude) > MAGNITUDE_ERROR):
        plan = sized
    if abs(source.ts0_s - plan.ts0_s) > plan.period_s / 4:
        plan = replace(plan, ts0_s=float(round(source.ts0_s)))
    return plan
