"""Fit a solution again with other choices, computing only what they need."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import EllipsisType
from typing import Any

from mtinv.analysis.assess import assess
from mtinv.auto.estimator.bands import extend_libraries, in_band, lines_like_others, weighed
from mtinv.auto.estimator.choices import Choices, StationChoice
from mtinv.auto.estimator.edits import checked_band, checked_depth, edited_stations
from mtinv.auto.estimator.problem import NamedLine, Problem
from mtinv.auto.estimator.solution import FittedSolution, fitted
from mtinv.core.errors import MtinvError, NoSolutionError
from mtinv.core.model import EarthModel
from mtinv.formats.base.files import PathLike, safe_name
from mtinv.formats.greens.regional_models import model_for
from mtinv.inversion.normal import Constraint
from mtinv.inversion.solution import Solution


@dataclass(frozen=True, kw_only=True)
class Changes:
    """What is to differ. `stations` are whole; elsewhere None, or `...` for the depth, keeps."""

    stations: Mapping[str, StationChoice]
    band_hz: tuple[float, float] | None = None
    depth_km: float | EllipsisType | None = ...
    constraint: Constraint | None = None
    model: EarthModel | PathLike | None = None


def _with_source(problem: Problem, choices: Choices, changes: Changes) -> tuple[Problem, Choices]:
    """With the new kind of source and depth. A depth that the libraries lack is added to them."""
    options = choices.options
    if changes.constraint not in (None, options.constraint):
        # MTINV's ranking by %DC is kept only where it was asked for.
        options = replace(options, constraint=changes.constraint, largest_vr=True)
    if changes.depth_km is None:
        options = replace(options, depth_km=None)
    elif changes.depth_km is not ...:
        kernels = problem.sides(choices.lines()[:1])[0][0]
        depth_km = checked_depth(changes.depth_km, kernels.model.floor_km)
        if round(depth_km, 3) not in [round(one, 3) for one in kernels.depths_km]:
            problem = problem.variant(depths_km=sorted([*kernels.depths_km, depth_km]))
        options = replace(options, depth_km=depth_km)
    return problem, replace(choices, options=options)


def _in_model(
    problem: Problem, choices: Choices, given: EarthModel | PathLike
) -> tuple[Problem, Choices]:
    """With Green's functions for another model, and lines that name it."""
    model, notes = model_for(problem.event.latitude, problem.event.longitude, given)
    model = replace(model, name=safe_name(model.name) or "model")
    warnings = (*(one for one in problem.warnings if one.code != "model"), *notes)
    renamed = {
        name: replace(one, lines=tuple(replace(line, model=model.name) for line in one.lines))
        for name, one in choices.stations.items()
    }
    return replace(problem.variant(model), warnings=warnings), choices.with_stations(renamed)


def _with_lines(problem: Problem, before: Choices, changes: Changes) -> tuple[Choices, set[str]]:
    """The choices with lines for every station in use; and the stations that lack weights."""
    stations, unweighed = {**before.stations, **changes.stations}, set()
    for name, one in stations.items():
        if one.used and not one.has_bands:
            lines = tuple(replace(line, used=True) for line in one.lines)
            if problem.settings is not None or not lines:
                lines = lines_like_others(problem, before, name)
                unweighed.add(name)
            stations[name] = replace(one, lines=lines)
    if changes.band_hz:
        stations = {name: in_band(one, *changes.band_hz) for name, one in stations.items()}
        unweighed = set(stations)
    choices = before.with_stations(stations)
    extend_libraries(problem, choices, unweighed)
    corrected = {
        k for k, one in stations.items() if one.correction != before.stations[k].correction
    }
    return choices, unweighed | corrected


def refitted(problem: Problem, before: Choices, changes: Changes) -> FittedSolution:
    """The assessed solution after these changes."""
    choices, unweighed = _with_lines(problem, before, changes)
    if not any(one.line.used for one in choices.lines()):
        raise NoSolutionError("no solution: every station is left out", "Include some.")
    if changes.model is not None:
        problem, choices = _in_model(problem, choices, changes.model)
    problem, choices = _with_source(problem, choices, changes)
    if problem.settings is not None and unweighed:
        choices = weighed(problem, choices, unweighed)
    return assess(fitted(problem, choices))


def _problem_of(solution: Solution) -> tuple[Problem, Choices]:
    """What gave a solution. One of `invert_tensor` has only its kernels and ground motion."""
    if isinstance(solution, FittedSolution):
        return solution.problem, solution.choices
    if solution.inputs is None:
        cause = "this solution does not hold what it was fitted to"
        raise MtinvError(cause, "Refit one from solve or invert_tensor.")
    kernels, motions, options = solution.inputs
    problem = Problem(event=solution.event, origin=solution.event)
    lines = [NamedLine(one.site.station.id, one.site.line) for one in kernels]
    return problem.keep(kernels=kernels, motions=motions), Choices.of_lines(lines, options)


def refit(solution: Solution, given: Mapping[str, Any]) -> Solution:
    """`Solution.refit`, with its arguments by name."""
    problem, choices = _problem_of(solution)
    switches = {False: given["exclude"], True: given["include"]}
    changes = Changes(
        stations=edited_stations(problem, choices, switches=switches, values=given),
        band_hz=None if given["band"] is None else checked_band(given["band"]),
        depth_km=given["depth_km"],
        constraint=given["constraint"],
        model=given["model"],
    )
    found = refitted(problem, choices, changes)
    if found.choices == choices and found.problem is problem:
        return replace(found, settings=solution.settings)
    return found
