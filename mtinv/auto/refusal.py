"""When there is no automatic solution, and what is to blame."""

from mtinv.auto.constants import (
    ABSURD_MAGNITUDE_ERROR,
    CREDIBLE_MISFIT,
    LEAST_TRACES,
    REGIONAL_KM,
    USUAL_MAGNITUDE,
)
from mtinv.auto.rules import Rules
from mtinv.auto.survey import Survey
from mtinv.core.errors import NoSolutionError, UnusableInputError
from mtinv.core.notices import StationReport
from mtinv.inversion.solution import Solution

_INPUT_FAULTS = {"no_coordinates", "no_response", "metadata"}


def require_stations(survey: Survey) -> None:
    """Refuse to solve with too few stations or traces."""
    least, traces = survey.plan.rules.min_stations, sum(one.traces for one in survey.used)
    if len(survey.used) < least:
        raise _too_few_stations(survey)
    if traces < min(LEAST_TRACES, 3 * least):
        cause = f"no solution: only {traces} components can be used, too few for a tensor"
        lost = [
            f"{one.id}: {note}"
            for one in survey.used
            for note in one.notes
            if note.code == "component_left_out"
        ]
        raise NoSolutionError(f"{cause} ({'; '.join(lost[:3])})" if lost else cause)


def first_cause(error: NoSolutionError, survey: Survey) -> NoSolutionError:
    """The refusal; or, if the plan followed the amplitudes to an absurd size, that as its cause.

    A wrong gain leaves the fit as good as ever. Loud noise, which is barely fitted, is no mistake.
    """
    plan = survey.plan
    off = abs(plan.magnitude - (plan.event.magnitude or USUAL_MAGNITUDE))
    if off <= ABSURD_MAGNITUDE_ERROR or survey.least_unexplained > CREDIBLE_MISFIT / 2:
        return error
    return UnusableInputError(
        f"no solution: the amplitudes imply Mw {plan.magnitude:.1f}, far from the stated size",
        "Check the gains and units of the responses.",
    )


def _why(report: StationReport) -> str:
    if report.reason.code == "distance":
        return f"{report.id}: {report.reason}, at {report.distance_km or 0:,.0f} km"
    return f"{report.id}: {report.reason}"


def _too_few_stations(survey: Survey) -> NoSolutionError:
    """The refusal, with its first cause. It blames the input if no waveform was found wanting."""
    plan, used = survey.plan, len(survey.used)
    unused = [one for one in survey.reports if one.reason]
    unused.sort(key=lambda one: (one.reason.code == "distance", one.distance_km or 0))
    cause = (
        f"no solution: {used} of {used + len(unused)} stations can be used between "
        f"{plan.bands[0].low_hz:g} and {plan.bands[-1].high_hz:g} Hz, and it takes "
        f"{plan.rules.min_stations}"
    )
    told = list(map(_why, unused[:3]))
    if unused[3:]:
        told.append(f"and {len(unused) - 3} more")
    if told:
        cause += f" ({'; '.join(told)})"
    if min((one.distance_km or 0 for one in survey.reports), default=0) > REGIONAL_KM:
        return UnusableInputError(cause, "Check the signs and the order of evla and evlo.")
    codes = {one.reason.code for one in unused} - {"distance", "excluded"}
    return (UnusableInputError if codes and codes <= _INPUT_FAULTS else NoSolutionError)(cause)


def require_fit(solution: Solution, rules: Rules) -> None:
    """Refuse a source that explains little."""
    if solution.variance_reduction < rules.min_variance_reduction:
        raise NoSolutionError(
            f"no solution: the best source explains only {solution.variance_reduction:.0f} % of "
            f"the records, and it takes {rules.min_variance_reduction:g} %",
            "Check the origin and the model.",
        )
