"""From an origin, a magnitude and raw records to an assessed solution, with no parameter file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from mtinv.analysis.assess import assess
from mtinv.auto.estimator.choices import Choices
from mtinv.auto.estimator.edits import checked_depth
from mtinv.auto.estimator.problem import Problem
from mtinv.auto.estimator.solution import FittedSolution
from mtinv.auto.passes import STEPS, checked_survey
from mtinv.auto.picks import first_motions
from mtinv.auto.plan import Plan
from mtinv.auto.proposal import (
    final_libraries,
    propose_choices,
    screened_motions,
    widened_solution,
)
from mtinv.auto.refusal import first_cause, require_fit, require_stations
from mtinv.auto.rules import Rules, read_rules
from mtinv.auto.sea import datum_notices, model_at_sea
from mtinv.auto.stations import Archive
from mtinv.auto.survey import Survey, choose_stations
from mtinv.core.errors import MtinvError, NoSolutionError
from mtinv.core.geometry import check_coordinates, wrap_longitude
from mtinv.core.model import EarthModel
from mtinv.core.notices import Notice
from mtinv.core.parameters import Event
from mtinv.formats.base.files import PathLike, safe_name
from mtinv.formats.events.polarities import read_polarities
from mtinv.formats.events.reader import event_from_obspy, read_event
from mtinv.formats.greens.regional_models import model_for
from mtinv.glib import MAX_DEPTH_KM
from mtinv.inversion.normal import Constraint
from mtinv.invert import InversionOptions

if TYPE_CHECKING:
    from obspy import Inventory, Stream
    from obspy.core.event import Event as ObspyEvent


class UnsolvedError(NoSolutionError):
    """No solution, though there are station lines with which an analyst can carry on."""

    problem: Problem
    choices: Choices


def _checked(given: "Event | ObspyEvent | PathLike") -> Event:
    if isinstance(given, str | os.PathLike):
        given = read_event(given)
    event = given if isinstance(given, Event) else event_from_obspy(given)
    check_coordinates(event.latitude, event.longitude)
    if event.magnitude is not None and not 0 <= event.magnitude <= 9.5:
        raise MtinvError(f"the magnitude {event.magnitude:g} is outside 0 to 9.5", "Correct it.")
    if event.depth_km is not None and not -10 <= event.depth_km <= MAX_DEPTH_KM:
        raise MtinvError(f"the depth {event.depth_km:g} is outside -10 to 800", "Give it in km.")
    if not 1800 < event.time.year < 9000:
        raise MtinvError(
            f"the year {event.time.year} is not that of a recorded event", "Correct it."
        )
    return replace(event, longitude=wrap_longitude(event.longitude), tensor=None)


def _duration_from(plan: Plan) -> str:
    if plan.rules.duration_s is not None:
        return "rules"
    return "fit" if plan.long_duration_s else "scaling law"


def _settings(plan: Plan) -> dict[str, Any]:
    """What solution.json tells of the plan."""
    return {
        "magnitude": plan.magnitude,
        "band_hz": (plan.main_band.low_hz, plan.main_band.high_hz),
        "distance_km": tuple(round(one, 1) for one in plan.distances_km),
        "duration_s": plan.duration_s,
        "duration_from": _duration_from(plan),
        "rules": asdict(plan.rules),
    }


def _plan_notices(plan: Plan) -> list[Notice]:
    """What is unusual about the plan."""
    found = []
    if plan.long_duration_s:
        text = (
            f"The source is taken to last {plan.duration_s:g} s, much longer than is usual for its "
            "size, since that fits far better. These bands cannot measure it more closely."
        )
        found.append(Notice("long_duration", text, plan.duration_s))
    if plan.causal:
        text = "Most records end soon after their surface waves, so the filters are causal."
        found.append(Notice("short_records", text))
    return found


def _refusal(
    error: NoSolutionError, survey: Survey, problem: Problem, choices: Choices
) -> NoSolutionError:
    """The error with its first cause, the stations, and the lines from which to carry on."""
    doubts = (
        note.reworded(f"{one.id}: {note}")
        for one in survey.stations
        for note in one.notes
        if note.code in ("metadata", "response", "gain_doubt")
    )
    refusal = cause = first_cause(error, survey)
    if choices.lines():
        refusal = UnsolvedError(cause.cause, cause.remedy)
        refusal.problem, refusal.choices, refusal.exit_status = problem, choices, cause.exit_status
    refusal.stations, refusal.warnings = survey.reports, (*problem.warnings, *doubts)
    return refusal


def _invert(
    survey: Survey, model: EarthModel, archive: Archive, choices: Choices, told: Sequence[Notice]
) -> FittedSolution:
    """The assessed solution of the proposed choices, which is also `told` these warnings."""
    plan = survey.plan
    problem = Problem(
        event=plan.event,
        origin=plan.origin,
        archive=archive,
        reports={report.id: report for report in survey.reports},
        warnings=tuple(told),
        settings=_settings(plan),
    )
    if choices.lines():
        problem.keep(final_libraries(survey, model, choices), motions=screened_motions(survey))
    try:
        require_stations(survey)
        solution = widened_solution(survey, problem, choices)
        require_fit(solution, plan.rules)
    except NoSolutionError as error:
        raise _refusal(error, survey, problem, choices) from None
    return assess(replace(solution, settings={**solution.settings, "author": "automatic"}))


def solve(
    event: "Event | ObspyEvent | PathLike",
    waveforms: "Stream | PathLike",
    metadata: "Inventory | PathLike | None" = None,
    *,
    model: EarthModel | PathLike | None = None,
    constraint: Constraint = "deviatoric",
    unit: str | None = None,
    rules: Rules | PathLike | None = None,
    stadb: PathLike | None = None,
    depth_km: float | None = None,
    polarities: "PathLike | ObspyEvent | Mapping[str, int | str] | None" = None,
) -> FittedSolution:
    """Find an event's moment tensor as `mtauto` does, in memory. Nothing is written or changed.

    event: the origin, as an `Event`, an ObsPy event, or a QuakeML, CMTSOLUTION or CSV file.
    waveforms: the raw records, as an ObsPy stream or a file, folder or archive.
    metadata: their responses, as an inventory or a path; by default they lie beside the records.
    model: an `EarthModel`, a bundled model's name, a file, or a folder of CRUST1.0's files. By
        default a bundled model is chosen by the epicentre.
    constraint: "deviatoric" or "full"; also "double_couple" or "isotropic".
    unit: that of records which are ground motion already, as in "m/s".
    rules: `Rules`, or a TOML file of them, to override the automatic choices.
    stadb: a station list, for coordinates that the records and responses lack or have wrong.
    depth_km: hold the depth there.
    polarities: an analyst's first motions, in place of those that are picked: QuakeML or an ObsPy
        event with picks, a table, or a mapping such as {"BK.CMB": "up"}.

    Returns the assessed solution. Each of its `stations` and `left_out` has its `checks` and its
    `reason`. If the data hold no solution, `NoSolutionError.stations` has the same, and its
    `warnings` are those about files and responses. `Solution.refit` fits it again with changes.
    """
    event = _checked(event)
    InversionOptions(constraint=constraint)  # refuses an unknown one before any work is done
    rules = rules if isinstance(rules, Rules) else read_rules(rules)
    picks = None if polarities is None else read_polarities(polarities, event.id or None)
    earth, choice = model_for(event.latitude, event.longitude, model)
    earth = replace(earth, name=safe_name(earth.name) or "model")

    STEPS.info("Reading the records")
    archive = Archive(event.time, waveforms, metadata, stadb, unit)
    plan = Plan.first(event, rules, earth.name)
    earth = model_at_sea(earth, found := archive.stations(plan)[0])
    depth_km = None if depth_km is None else checked_depth(depth_km, earth.floor_km)
    survey = checked_survey(replace(plan, floor_km=earth.floor_km), archive, earth, constraint)
    survey = choose_stations(survey, constraint)
    warnings = [*choice, *archive.warnings, *archive.unmatched(rules.exclude)]
    warnings += datum_notices(earth, found)
    STEPS.info("Inverting")
    picks = first_motions(survey, earth, archive.stations(survey.plan)[0], picks)
    choices = propose_choices(survey, constraint, depth_km, picks)
    return _invert(survey, earth, archive, choices, warnings + _plan_notices(survey.plan))
