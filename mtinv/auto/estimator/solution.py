"""The solution that a problem and its choices give, with all that its reader is told."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from mtinv.auto.estimator.choices import Choices
from mtinv.auto.estimator.doubts import origin_doubts, station_doubts
from mtinv.auto.estimator.problem import Problem
from mtinv.core.notices import Check, Notice
from mtinv.inversion.solution import Solution, StationFit
from mtinv.invert import invert_tensor

SWITCHED_OFF = Notice("switched_off", "switched off by the analyst")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedSolution(Solution):
    """A solution with the `problem` and the `choices` that gave it."""

    problem: Problem
    choices: Choices


def _check_entry(check: Check) -> dict[str, Any]:
    """A check as solution.json holds it."""
    fault = {"size": check.fault.size, "code": check.fault.code if check.fault else None}
    return asdict(check) | {"detail": str(check.detail)} | fault


def _explained(fit: StationFit, problem: Problem) -> StationFit:
    """A station's fit with its checks, and with the true reason if it is switched off."""
    report = problem.reports.get(fit.station.id)
    if fit.reason.code == "switched_off":
        fit = replace(fit, reason=(report and report.reason) or SWITCHED_OFF)
    return replace(fit, checks=report.checks) if report else fit


def fitted(problem: Problem, choices: Choices) -> FittedSolution:
    """Invert as `mtinv` does for these choices. The solution is not yet assessed."""
    found = invert_tensor(problem.origin, *problem.sides(choices.lines()), choices.options)
    lined, reports = {fit.station.id for fit in found.stations}, problem.reports.values()
    checks = [_check_entry(check) for report in reports for check in report.checks]
    found = replace(
        found,
        event=problem.event,
        stations=tuple(_explained(fit, problem) for fit in found.stations),
        left_out=tuple(report for report in reports if report.id not in lined),
        assessment=replace(found.assessment, checks=checks or None),
    )
    warnings, settings = [*found.warnings, *problem.warnings], dict(found.settings)
    if problem.settings is not None:
        corrected = {name for name, one in choices.stations.items() if one.correction}
        warnings = [*origin_doubts(found), *station_doubts(found, corrected), *warnings]
        warnings.sort(key=lambda warning: warning.code != "origin_time")
        lines = [fit.line for fit in found.lines if fit.used]
        bands_hz = sorted({(line.band.low_hz, line.band.high_hz) for line in lines})
        settings["mtauto"] = {**problem.settings, "model": lines[0].model, "bands_hz": bands_hz}
    found = replace(found, warnings=tuple(warnings), settings=settings)
    return FittedSolution(**vars(found), problem=problem, choices=choices)
