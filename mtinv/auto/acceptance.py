"""Whether an automatic solution stands, and what its reader is told."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from mtinv.auto.constants import FEW_STATIONS, LEAST_TRACES, MAGNITUDE_ERROR, USUAL_MAGNITUDE
from mtinv.auto.plan import Plan
from mtinv.auto.review import Review
from mtinv.auto.rules import Rules
from mtinv.core.errors import NoSolutionError, UnusableInputError
from mtinv.core.geometry import geodesic
from mtinv.core.notices import Notice
from mtinv.core.tensor import MomentTensor, kagan_angle
from mtinv.inversion.assessment import Assessment
from mtinv.inversion.solution import Solution, SolutionT

# Another 1-D model can change a misfit by this factor. A source differs from these sizes on.
_RIVAL_MISFIT, _OTHER_MW, _OTHER_DEGREES = 2.0, 0.15, 20.0
_INPUT_FAULTS = {"no_coordinates", "no_response", "metadata"}
# No bulletin's magnitude is this far off, and no station this far away was meant to be used.
_ABSURD_MW, _REGIONAL_KM = 2.5, 2000.0


def require_stations(review: Review) -> None:
    """Refuse to solve with too few stations or traces."""
    used, least = len(review.used), review.plan.rules.min_stations
    traces = sum(one.traces for one in review.used)
    if used >= least and traces < min(LEAST_TRACES, 3 * least):
        cause = f"no solution: only {traces} components can be used, too few for a tensor"
        lost = [
            f"{one.id}: {note}"
            for one in review.used
            for note in one.notes
            if note.code == "component_left_out"
        ]
        raise NoSolutionError(cause + f" ({'; '.join(lost[:3])})" * bool(lost))
    if used < least:
        raise _too_few_stations(review)


def first_cause(error: NoSolutionError, plan: Plan) -> NoSolutionError:
    """The refusal; or, if the plan followed the amplitudes to an absurd size, that as its cause."""
    if abs(plan.magnitude - (plan.event.magnitude or USUAL_MAGNITUDE)) <= _ABSURD_MW:
        return error
    return UnusableInputError(
        f"no solution: the amplitudes imply Mw {plan.magnitude:.1f}, far from the stated size",
        "Check the gains and units of the responses.",
    )


def _too_few_stations(review: Review) -> NoSolutionError:
    """The refusal, with its first cause. It blames the input if no waveform was found wanting."""
    plan = review.plan
    unused = [one for one in review.reports if one.reason]
    unused.sort(key=lambda one: (one.reason.code == "distance", one.distance_km or 0))
    told = "; ".join(
        f"{one.id}: {one.reason}"
        + f", at {one.distance_km or 0:,.0f} km" * (one.reason.code == "distance")
        for one in unused[:3]
    )
    told += f"; and {len(unused) - 3} more" * (len(unused) > 3)
    used = len(review.used)
    cause = (
        f"no solution: {used} of {used + len(unused)} stations can be used between "
        f"{plan.bands[0].low_hz:g} and {plan.bands[-1].high_hz:g} Hz, and it takes "
        f"{plan.rules.min_stations}" + f" ({told})" * bool(told)
    )
    if min((one.distance_km or 0 for one in review.reports), default=0) > _REGIONAL_KM:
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


def _at_stated_depth(solution: Solution) -> list[Notice]:
    """The source at the stated depth, if it is another one that a wrong model may be hiding."""
    scan, stated_km = solution.scan, solution.event.depth_km
    if stated_km is None or stated_km > scan.depths_km[-1]:
        return []
    depth = int(np.argmin(np.abs(np.array(scan.depths_km) - stated_km)))
    time = int(scan.variance_reduction[:, depth].argmax())
    fit, tensor = scan.variance_reduction[time, depth], scan.tensors[time, depth]
    if 100 - fit > _RIVAL_MISFIT * (100 - solution.variance_reduction) or not tensor.any():
        return []
    mw, degrees = MomentTensor(tensor).mw, float(kagan_angle(tensor, np.array(solution.tensor.ned)))
    if abs(mw - solution.tensor.mw) < _OTHER_MW and degrees < _OTHER_DEGREES:
        return []
    return [
        Notice(
            "other_source_at_stated_depth",
            f"Near the stated depth, at {scan.depths_km[depth]:g} km, a source of Mw {mw:.2f} "
            f"that is turned by {degrees:.0f}° reaches VR {fit:.1f} %. If that depth is well "
            "known, prefer it.",
            degrees,
        )
    ]


def _station_doubts(solution: Solution, review: Review) -> list[Notice]:
    """The stations whose metadata need a look, and the checks that could not be made."""
    found, stated, mw = [], solution.event.magnitude, solution.tensor.mw
    for one in review.stations:
        failed = any(check.check == "metadata" and check.fault for check in one.checks)
        if failed and one.reason.code not in ("noise", "path"):
            text = f"Check the metadata of {one.id}, which is left out: {one.reason}."
            found.append(Notice("faulty_station", text))
    gains = {one.id: one.reason.size or 1 for one in review.stations if one.reason.code == "gain"}
    for name, gain in gains.items() if stated and len(review.used) <= FEW_STATIONS else ():
        own_mw = mw + math.log10(gain) / 1.5
        if (
            stated
            and abs(own_mw - stated) < MAGNITUDE_ERROR / 2 < abs(mw - stated) - MAGNITUDE_ERROR / 2
        ):
            text = (
                f"{name} gives Mw {own_mw:.1f}, near the stated magnitude, and the stations in use "
                f"give {mw:.1f}. It may be sound, and their gains wrong."
            )
            found.append(Notice("gain_doubt", text, own_mw))
    skipped = Counter(
        check
        for one in review.used
        for check in {c.check: None for c in one.checks if c.result == "not checked"}
    )
    if skipped:
        told = ", ".join(f"{check} at {number}" for check, number in skipped.items())
        found.append(
            Notice("not_checked", f"Of the {len(review.used)} stations used, not checked: {told}.")
        )
    return found


def _origin_doubts(solution: Solution, plan: Plan) -> list[Notice]:
    """Where the source is far from what was stated of it."""
    event, mw, depth_km, found = solution.event, solution.tensor.mw, solution.depth_km, []
    path = geodesic(event.latitude, event.longitude, solution.latitude, solution.longitude)
    if path.distance_km > plan.epicentre_error_km:
        text = (
            f"The centroid lies {path.distance_km:.0f} km from the stated epicentre, at azimuth "
            f"{path.azimuth:.0f}°. Check the location; the waveforms give "
            f"evla={solution.latitude:.2f} evlo={solution.longitude:.2f}."
        )
        found.append(Notice("epicentre", text, path.distance_km))
    if event.magnitude is not None and abs(mw - event.magnitude) > 1.4 * MAGNITUDE_ERROR:
        text = (
            f"Mw {mw:.1f} is far from the stated magnitude, {event.magnitude:g}. If that is right, "
            "check the units of the responses, and whether the waves are another event's."
        )
        found.append(Notice("magnitude", text, mw - event.magnitude))
    if event.depth_km is not None and abs(depth_km - event.depth_km) > max(20, event.depth_km / 2):
        text = f"The depth, {depth_km:g} km, is far from the stated {event.depth_km:g} km."
        found.append(Notice("depth", text, depth_km - event.depth_km))
    if abs(solution.ts0_s) > 3 * plan.time_error_s:
        text = f"The source is {abs(solution.ts0_s):g} s off the stated origin time."
        found.append(Notice("origin_time", text, -solution.ts0_s))
    return found + _at_stated_depth(solution)


def _choices(plan: Plan, solution: Solution) -> dict[str, Any]:
    bands = {(fit.line.band.low_hz, fit.line.band.high_hz) for fit in solution.lines if fit.used}
    return {
        "magnitude": plan.magnitude,
        "model": plan.model_name,
        "band_hz": (plan.main_band.low_hz, plan.main_band.high_hz),
        "bands_hz": sorted(bands),
        "distance_km": tuple(round(one, 1) for one in plan.distances_km),
        "duration_s": plan.duration_s,
        "rules": asdict(plan.rules),
    }


def annotate(solution: SolutionT, review: Review, warnings: Sequence[Notice]) -> SolutionT:
    """The solution with the reasons, checks and choices that the four commands do not know."""
    solution = replace(solution, event=review.plan.event)
    reports = {one.id: one for one in review.reports}
    fits = tuple(
        replace(fit, reason=own.reason or fit.reason, checks=own.checks)
        for fit in solution.stations
        for own in [reports[fit.station.id]]
    )
    lined = {fit.station.id for fit in fits}
    checks = [
        asdict(check)
        | {"detail": str(check.detail), "size": check.fault.size}
        | {"code": check.fault.code if check.fault else None}
        for one in review.reports
        for check in one.checks
    ]
    return replace(
        solution,
        stations=fits,
        left_out=tuple(one for one in review.reports if one.id not in lined),
        warnings=(
            *_origin_doubts(solution, review.plan),
            *_station_doubts(solution, review),
            *solution.warnings,
            *warnings,
        ),
        settings={
            **solution.settings,
            "author": "automatic",
            "mtauto": _choices(review.plan, solution),
        },
        assessment=Assessment(checks=checks),
    )
