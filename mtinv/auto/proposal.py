"""From a survey to the problem and the choices that `mtauto` proposes, and their solution."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtinv.auto.constants import KERNEL_REACH_S, SPARE_EDGE
from mtinv.auto.estimator.choices import Choices
from mtinv.auto.estimator.libraries import Extent, make_libraries
from mtinv.auto.estimator.line_tables import energies_of
from mtinv.auto.estimator.problem import NamedLine, Problem
from mtinv.auto.estimator.solution import FittedSolution, fitted
from mtinv.auto.estimator.weights import fitted_bands, line_factors
from mtinv.auto.plan import Plan
from mtinv.auto.survey import Survey
from mtinv.core.first_motions import Polarity
from mtinv.core.greens import GreensLibrary
from mtinv.core.model import EarthModel
from mtinv.core.parameters import StationLine
from mtinv.core.traces import GroundMotion
from mtinv.inversion.normal import Constraint
from mtinv.inversion.options import InversionOptions


def _weighted_lines(survey: Survey) -> dict[str, list[StationLine]]:
    """Each used station's lines with the search's weights, in the bands that the model suits."""
    if survey.search is None:
        return {}
    lines = [NamedLine(one.id, band.line) for one in survey.used for band in one.bands]
    factors = line_factors(survey.search.weights, [one.line.dt_s for one in lines])
    by_station: dict[str, list[StationLine]] = {}
    for (station, line), factor in zip(lines, factors / np.median(factors), strict=True):
        by_station.setdefault(station, []).append(replace(line, weight=float(f"{factor:.3g}")))
    bands = fitted_bands(energies_of(survey.lines), survey.search.sources[0].misfits)
    return {
        station: [line for line in own if line.band in bands] or own[:1]
        for station, own in by_station.items()
    }


def _lines(survey: Survey) -> list[NamedLine]:
    """Every station with ground motion. One that is left out is only predicted, in one band."""
    weighted = _weighted_lines(survey)
    return [
        NamedLine(one.id, survey.plan.with_source(line))
        for one in survey.stations
        if not one.main.reason
        for line in weighted.get(one.id, [replace(one.main.site.line, used=False)])
    ]


def screened_motions(survey: Survey) -> list[GroundMotion]:
    """All the ground motion that was made, with the notes of the stations that are in use."""
    return [
        replace(motion, warnings=() if one.reason else one.notes)
        for one in survey.stations
        for motion in (one.main, *(band.motion for band in one.bands))
    ]


def _times_s(survey: Survey, first_s: float, last_s: float) -> tuple[float, ...]:
    """The origin times from first to last, as far as the kernels reach with the shifts."""
    plan, step_s = survey.plan, survey.plan.time_step_s
    largest_s = plan.max_shift_s(max((one.path.distance_km for one in survey.stations), default=0))
    reach = max(int((KERNEL_REACH_S - largest_s) / step_s), 1)
    first = min(max(math.floor(first_s / step_s), -reach), reach - 1)
    last = max(min(math.ceil(last_s / step_s), reach), first + 1)
    return tuple(index * step_s for index in range(first, last + 1))


def propose_choices(
    survey: Survey, constraint: Constraint, depth_km: float | None, polarities: Sequence[Polarity]
) -> Choices:
    """The stations' lines, and a scan that takes in the best source and its rivals."""
    plan, sources = survey.plan, survey.search.sources if survey.search else []
    times_s = [source.ts0_s for source in sources] or [plan.ts0_s]
    margin_s = min(2 * plan.time_error_s, plan.period_s / 4)
    options = InversionOptions(
        constraint=constraint,
        ts0_s=_times_s(survey, min(times_s) - margin_s, max(times_s) + margin_s),
        depth_km=depth_km,
        largest_vr=True,
        join_bands=True,
        depth_error_km=plan.depth_error_km,
        time_error_s=plan.time_error_s,
        polarities=polarities,
    )
    if near_s := plan.max_shift_s(0):
        options = replace(
            options,
            autoshift=True,
            max_shift_s=round(near_s, 2),
            path_shift_s=round(plan.max_shift_s(100) - near_s, 2),
            shift_penalty=plan.shift_penalty(
                sources[0].unexplained if sources else 1, len(survey.used) or 1
            ),
        )
    return Choices.of_lines(_lines(survey), options, (one.id for one in survey.reports))


def final_libraries(survey: Survey, model: EarthModel, choices: Choices) -> list[GreensLibrary]:
    """Libraries around the sources, which leave room to lengthen a window or to raise a band."""
    plan, extents = survey.plan, {}
    for one in survey.stations:
        if lines := choices.stations[one.id].lines:
            top_hz, length_s = Extent.of(lines, 2)
            top_hz = max(top_hz, SPARE_EDGE * plan.main_band.high_hz)
            extents[one.main.site.station] = Extent(top_hz, length_s + plan.period_s)
    found_km = [one.depth_km for one in survey.search.sources] if survey.search else [plan.depth_km]
    if plan.event.depth_km is not None:  # where the prior may take the source
        found_km.append(plan.event.depth_km)
    depths_km = plan.depths_around(found_km)
    if choices.options.depth_km is not None:
        depths_km.append(choices.options.depth_km)
    return make_libraries(plan, model, extents, depths_km, one_count=True)


def _more_depths_km(plan: Plan, depths_km: Sequence[float], best_km: float) -> list[float]:
    """The allowed depths beyond a scan whose best depth is at its edge."""
    low_km = depths_km[0] / 2 if best_km == depths_km[0] else depths_km[0]
    high_km = 2 * depths_km[-1] if best_km == depths_km[-1] else depths_km[-1]
    return [z for z in plan.allowed_depths_km if low_km <= z <= high_km and z not in depths_km]


def widened_solution(survey: Survey, problem: Problem, choices: Choices) -> FittedSolution:
    """Fit, and widen the scan for as long as its best is on an edge that can be moved."""
    while True:
        solution, times_s = fitted(problem, choices), choices.options.ts0_s
        depths_km, more_km = solution.scan.depths_km, []
        if choices.options.depth_km is None:
            more_km = _more_depths_km(survey.plan, depths_km, solution.depth_km)
        further_s = survey.plan.period_s / 4
        first_s = times_s[0] - further_s if solution.ts0_s == times_s[0] else times_s[0]
        last_s = times_s[-1] + further_s if solution.ts0_s == times_s[-1] else times_s[-1]
        wider_s = _times_s(survey, first_s, last_s)
        if len(wider_s) <= len(times_s) and not more_km:
            return solution
        choices = replace(choices, options=replace(choices.options, ts0_s=wider_s))
        if more_km:
            problem = problem.variant(depths_km=sorted([*depths_km, *more_km]))
