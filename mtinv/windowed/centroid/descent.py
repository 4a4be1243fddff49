"""The centroid by Gauss-Newton steps, each with fresh Green's functions.

A step's parameters are the tensor (north, east, down), and then those of `MOVES` that are free.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.geometry import azimuthal_gap, destination, geodesic
from mtinv.core.tensor import ELEMENTS
from mtinv.glib import MAX_DEPTH_KM
from mtinv.inversion.normal import Constraint, NormalEquations, solve
from mtinv.inversion.station_fit import Pair
from mtinv.windowed.centroid.kernels import (
    TYPICAL_SPEED_KM_S,
    Column,
    at_depths,
    difference_step_km,
    fresh_pairs,
    layer_bounds_km,
    shortest_period_s,
)
from mtinv.windowed.centroid.windows import Windows, kernel_of
from mtinv.windowed.common import estimate
from mtinv.windowed.common.problem import Cut, cut, total

MOVES = ("depth_km", "east_km", "north_km", "time_s")
_STILL = dict.fromkeys(MOVES, 0.0)
# Steps, in the shortest period or wavelength: the longest that is tried, and one that ends it all.
_LONGEST, _NEGLIGIBLE = 0.2, 2e-4


class Place(NamedTuple):
    """Where a source is. It starts `ts0_s` before the stated origin."""

    latitude: float
    longitude: float
    depth_km: float
    ts0_s: float

    @property
    def column(self) -> Column:
        return Column(self.latitude, self.longitude, (self.depth_km,))

    def moved(self, depth_km: float, east_km: float, north_km: float, time_s: float) -> "Place":
        """Deeper, to the east, to the north and later."""
        epicentre = self.latitude, self.longitude
        if east_km or north_km:
            azimuth = math.degrees(math.atan2(east_km, north_km))
            epicentre = destination(*epicentre, azimuth, math.hypot(east_km, north_km))
        return Place(*epicentre, self.depth_km + depth_km, self.ts0_s - time_s)


@dataclass(frozen=True, eq=False)
class Job:
    """The used lines and their windows. `free` names what moves; only time can unless `fresh`.

    `prior` is what the stated depth and time make of the misfit at a place.
    """

    pairs: Sequence[Pair]
    windows: Sequence[Windows]
    constraint: Constraint
    free: tuple[str, ...]
    fresh: bool
    prior: Callable[[Place], float]

    @property
    def shallowest_km(self) -> float:
        """1 km into the rock, or the libraries' top: near the surface the moment can run away."""
        kernels = self.pairs[0].kernels
        return min(kernels.model.floor_km + 1.0, *kernels.depths_km)

    @property
    def scales(self) -> Floats:
        """The shortest wavelength or period, for each free move."""
        period_s = shortest_period_s(self.pairs)
        return np.array(
            [period_s * (1 if x == "time_s" else TYPICAL_SPEED_KM_S) for x in self.free]
        )


def one_sided(job: Job, place: Place) -> str:
    """A warning if the epicentre is free though all stations lie to one side of it, or none."""
    stations = (pair.kernels.site.station for pair in job.pairs)
    gap = azimuthal_gap(geodesic(*place[:2], x.latitude, x.longitude).azimuth for x in stations)
    if "east_km" not in job.free or gap <= 180:
        return ""
    return (
        f"With an azimuthal gap of {gap:.0f}°, the epicentre trades off with time and with errors "
        "of the model. Use fixepi if the stated epicentre is well known."
    )


@dataclass(frozen=True, eq=False)
class State:
    """The best tensor at a place, and the windows linearised about it."""

    place: Place
    tensor: Floats
    cuts: list[Cut]
    equations: NormalEquations

    @property
    def misfit(self) -> float:
        return float(self.equations.dtd)

    @property
    def variance_reduction(self) -> float:
        return 100 * (1 - self.misfit / sum(float(part.data @ part.data) for part in self.cuts))

    @property
    def parameters(self) -> Floats:
        return np.pad(self.tensor, (0, len(self.equations.gtd) - 6))


def _kernels(job: Job, place: Place) -> list[tuple[Floats, list[Floats]]]:
    """Each line's kernel, and its derivative by each free move."""
    step_km, step_s = difference_step_km(job.pairs), 1e-3 * shortest_period_s(job.pairs)
    above_km, below_km = (
        abs(x - place.depth_km) for x in layer_bounds_km(job.pairs, place.depth_km)
    )
    down_km = min(step_km, below_km / 2) if below_km > above_km else -min(step_km, above_km / 2)
    sizes = {"depth_km": down_km, "east_km": step_km, "north_km": step_km}
    sizes = {name: size for name, size in sizes.items() if name in job.free}
    moved = [place.moved(**_STILL | {name: x}) for name, x in sizes.items()]
    if job.fresh:
        versions = fresh_pairs(job.pairs, [each.column for each in (place, *moved)])
    else:
        versions = [[at_depths(pair, [place.depth_km]) for pair in job.pairs]]
    result: list[tuple[Floats, list[Floats]]] = []
    for pair, *others in zip(*versions, strict=True):
        kernel = kernel_of(pair, place.ts0_s)
        differences = [kernel_of(other, place.ts0_s) - kernel for other in others]
        slopes: list[Floats] = [x / h for x, h in zip(differences, sizes.values(), strict=True)]
        if "time_s" in job.free:
            later, earlier = (kernel_of(pair, place.ts0_s + x) for x in (-step_s, step_s))
            slopes.append((later - earlier) / (2 * step_s))
        result.append((kernel, slopes))
    return result


def _cuts(job: Job, kernels: list[tuple[Floats, list[Floats]]], tensor: Floats) -> list[Cut]:
    cuts = []
    for pair, windows, (kernel, slopes) in zip(job.pairs, job.windows, kernels, strict=True):
        derivatives = np.concatenate([kernel, *((tensor @ x)[:, None] for x in slopes)], axis=1)
        for trace in windows.traces(pair, tensor @ kernel, derivatives):
            cuts += [cut(trace, span, 0, windows.hann) for span in trace.spans]
    return cuts


def evaluate(job: Job, place: Place) -> State:
    """Compute the Green's functions at a place, and solve for the tensor there."""
    kernels = _kernels(job, place)
    plain = [(kernel, slopes[:0]) for kernel, slopes in kernels]
    tensor = solve(total(_cuts(job, plain, np.zeros(6))), job.constraint)
    cuts = _cuts(job, kernels, tensor)
    return State(place, tensor, cuts, total(cuts))


def _with_prior(job: Job, state: State) -> NormalEquations:
    """The equations whose step lowers the misfit times its prior, by that one's logarithm."""
    gtg, gtd = state.equations.gtg.copy(), state.equations.gtd.copy()
    for index, (name, size) in enumerate(zip(job.free, 0.01 * job.scales, strict=True), start=6):
        places = (state.place.moved(**_STILL | {name: x}) for x in (-size, 0.0, size))
        low, here, high = np.log([job.prior(place) for place in places])
        gtd[index] -= state.misfit * (high - low) / (4 * size)
        gtg[index, index] += state.misfit * max(high - 2 * here + low, 0) / (2 * size**2)
    return NormalEquations(gtg, gtd, state.equations.dtd)


def _step(job: Job, state: State, bounds_km: tuple[float, float]) -> Floats:
    """The linear step in the free moves; one that would pass a bound on depth stops at it."""
    equations = estimate.about(_with_prior(job, state), -state.parameters)
    step = solve(equations, job.constraint)[6:]
    if "depth_km" in job.free:
        low, high = (bound - state.place.depth_km for bound in bounds_km)
        if not low <= step[0] <= high:
            axes, held = np.eye(6 + len(step)), min(max(step[0], low), high)
            rest = estimate.about(equations, held * axes[6]).projected(np.delete(axes, 6, axis=1))
            step = np.append(held, solve(rest, job.constraint)[6:])
    return np.asarray(step * _LONGEST / max(np.abs(step / job.scales).max(), _LONGEST))


def _trials(job: Job, state: State) -> Iterator[Floats]:
    """The whole step; then, as the misfit jumps at interfaces, ever shorter ones in the layer."""
    top_km, bottom_km = layer_bounds_km(job.pairs, state.place.depth_km)
    floor_km = min(job.shallowest_km, state.place.depth_km)
    anywhere = _step(job, state, (floor_km, MAX_DEPTH_KM))
    within = _step(job, state, (min(max(top_km + 1e-4, floor_km), bottom_km), bottom_km))
    if not np.array_equal(anywhere, within):
        yield anywhere
    for share in (1.0, 0.5, 0.2, 0.05):
        yield share * within


class Descent(NamedTuple):
    """Every place that was accepted, with its variance reduction, and the last one's state."""

    state: State
    history: list[tuple[Place, float]]
    converged: bool


def descend(job: Job, start: Place, iterations: int) -> Descent:
    """Step until the centroid stands still, or no step that is worth taking lowers the misfit."""

    def cost(state: State) -> float:
        return state.misfit * job.prior(state.place)

    state = evaluate(job, start)
    history = [(start, state.variance_reduction)]
    while job.free:
        check_resolved(job, state)
        if len(history) > iterations:
            return Descent(state, history, converged=False)
        before = state
        for step in _trials(job, state):
            if np.abs(step / job.scales).max() < _NEGLIGIBLE:
                break
            moves = _STILL | dict(zip(job.free, step.tolist(), strict=True))
            trial = evaluate(job, state.place.moved(**moves))
            if cost(trial) < cost(state):
                state = trial
                history.append((state.place, state.variance_reduction))
                break
        if cost(state) >= (1 - 1e-5) * cost(before):
            break
    check_resolved(job, state)
    return Descent(state, history, converged=True)


def _directions(job: Job, state: State) -> Floats:
    return estimate.free_directions(state.parameters, len(state.parameters), job.constraint)


def check_resolved(job: Job, state: State) -> None:
    """Refuse a singular system, naming the parameters."""
    names = [*ELEMENTS, *(move.split("_")[0] for move in job.free)]
    estimate.check_resolved(state.equations.gtg, _directions(job, state), len(names), names)


def standard_errors(job: Job, state: State) -> dict[str, float]:
    """Of the tensor's elements in dyne·cm, and of the free moves."""
    gtg, directions = state.equations.gtg, _directions(job, state)
    errors = estimate.standard_errors(state.cuts, 0 * state.parameters, gtg, directions)
    return dict(zip((*ELEMENTS, *job.free), errors.tolist(), strict=True))
