"""The search over epicentre, time, depth and station shifts, which keeps its rival minima."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mtinv.auto import source_size
from mtinv.auto.constants import (
    CREDIBLE_MISFIT,
    LOCATING_STATIONS,
    MOVE_MISFIT,
    OUTER_RING_KM,
    REWEIGHINGS,
    RINGS,
    SURFACE_WAVE_KM_S,
    TIME_REACH_S,
)
from mtinv.auto.estimator.line_tables import LineTable, energies_of
from mtinv.auto.estimator.weights import first_weights, residual_weights
from mtinv.auto.plan import Plan
from mtinv.core.arrays import Complexes, Floats
from mtinv.core.geometry import geodesic
from mtinv.inversion.epicentres import (
    advances_s,
    as_offset_km,
    search_epicentres,
    trial_offsets_km,
)
from mtinv.inversion.fit import Network
from mtinv.inversion.minima import distinct_minima
from mtinv.inversion.normal import Constraint, linear
from mtinv.inversion.priors import epicentre_factors
from mtinv.inversion.table import ShiftTable

# A table's sums are exact to about this share of its energy, so no misfit is smaller.
_ROUNDING = 1e-4


@dataclass(frozen=True, eq=False)
class Source:
    """A minimum of the misfit. `offset_km` is north + i·east of the plan's epicentre.

    `tensor` (6,) is in dyne·cm. `misfits` (lines,) is the energy that it leaves in each line, and
    `unexplained` the weighted share of all.
    """

    tensor: Floats
    depth_km: float
    ts0_s: float
    offset_km: complex
    misfits: Floats
    unexplained: float


@dataclass(frozen=True, eq=False)
class Search:
    """The best source and its rivals, and the `weights` (lines,) under which they were found."""

    sources: list[Source]
    weights: Floats


def weighted_network(
    plan: Plan, lines: Sequence[LineTable], weights: Floats, constraint: Constraint, penalty: float
) -> Network:
    """The lines summed by station, with this `Plan.shift_penalty`."""
    tables: dict[str, ShiftTable] = {}
    for line, weight in zip(lines, weights, strict=True):
        table = line.table.scaled(weight)
        tables[line.station] = tables[line.station] + table if line.station in tables else table
    limits_s = {line.station: plan.max_shift_s(line.path.distance_km) for line in lines}
    return Network(
        list(tables.values()),
        np.array(list(limits_s.values())),
        penalty,
        linear(constraint),
    )


class _Places(NamedTuple):
    """Trial epicentres, as `offsets_km` from the plan's, and the `factors` on their misfits."""

    offsets_km: Complexes
    factors: Floats


def _stated_offset_km(plan: Plan) -> complex:
    event = plan.event
    return as_offset_km(geodesic(plan.latitude, plan.longitude, event.latitude, event.longitude))


def _places(plan: Plan, lines: Sequence[LineTable], offsets_km: Complexes) -> _Places:
    """These trial epicentres, the plan's own first, with the prior of the stated one."""
    factors = epicentre_factors(
        np.abs(offsets_km - _stated_offset_km(plan)),
        source_size.epicentre_error_km(plan.magnitude),
        len({line.station for line in lines}),
    )
    return _Places(offsets_km, factors)


def _sources(
    plan: Plan,
    lines: Sequence[LineTable],
    weights: Floats,
    constraint: Constraint,
    unexplained: float,
    places: _Places,
) -> list[Source]:
    """The best source under these weights, and its rivals. `unexplained` is the expected misfit."""
    paths = {line.station: line.path for line in lines}
    penalty = plan.shift_penalty(unexplained, len(paths))
    network = weighted_network(plan, lines, weights, constraint, penalty)
    reach = int((TIME_REACH_S + plan.duration_s / 2) / plan.time_step_s)
    times_s = plan.time_step_s * np.arange(-reach, reach + 1, dtype=float)
    offsets_km, by_place = places
    earlier_s = advances_s(list(paths.values()), offsets_km, plan.depth_km, SURFACE_WAVE_KM_S)
    priors = np.outer(plan.time_factors(times_s, len(paths)), by_place)
    found = search_epicentres(network, times_s, earlier_s, priors)
    minima = distinct_minima(found.costs, found.tensors, len(paths))
    times, depths = np.array(minima).T
    tensors = found.tensors[times, depths]
    shifts_s = dict(zip(paths, found.shifts_s[times, depths].T, strict=True))
    misfits = np.array(
        [one.table.at(depths, shifts_s[one.station]).misfit(tensors) for one in lines]
    )
    misfits = np.maximum(misfits, [[_ROUNDING * line.table.energy] for line in lines])
    return [
        Source(
            tensors[rank],
            plan.coarse_depths_km[depth],
            float(times_s[time]),
            complex(offsets_km[found.places[time, depth]]),
            misfits[:, rank],
            float(weights @ misfits[:, rank] / network.energies.sum()),
        )
        for rank, (time, depth) in enumerate(minima)
    ]


def search_sources(
    plan: Plan, lines: Sequence[LineTable], constraint: Constraint, *, locate: bool
) -> Search:
    """Search, weigh the lines by their residuals, and search again. `locate` frees the epicentre.

    A line's residual is the least that any rival leaves, so that the weights do not side with the
    source that happens to lead.
    """
    energies, radii_km = energies_of(lines), OUTER_RING_KM * np.linspace(0, 1, RINGS + 2)[2:] ** 2
    is_free = locate and len({line.station for line in lines}) >= LOCATING_STATIONS
    places = _places(plan, lines, trial_offsets_km(radii_km if is_free else []))
    places.factors[1:] /= MOVE_MISFIT

    def search(weights: Floats, unexplained: float) -> Search:
        return Search(_sources(plan, lines, weights, constraint, unexplained, places), weights)

    found = search(first_weights(energies), CREDIBLE_MISFIT)
    for _ in range(REWEIGHINGS):
        misfits = np.min([source.misfits for source in found.sources], axis=0)
        found = search(residual_weights(energies, misfits), found.sources[0].unexplained)
    return found


def earns_its_epicentre(
    plan: Plan, lines: Sequence[LineTable], search: Search, constraint: Constraint
) -> bool:
    """Whether these lines fit clearly better at the plan's epicentre than at the stated one."""
    places = _places(plan, lines, np.array([0, _stated_offset_km(plan)]))
    places.factors[0] /= MOVE_MISFIT**2  # once more, since the weights were fitted there
    unexplained = search.sources[0].unexplained
    return not _sources(plan, lines, search.weights, constraint, unexplained, places)[0].offset_km
