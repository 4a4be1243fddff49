"""Whether an automatic solution stands, and what its reader is told."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from mtinv.auto.plan import Plan
from mtinv.auto.review import Review
from mtinv.auto.rules import Rules
from mtinv.core.errors import NoSolutionError
from mtinv.core.geometry import destination
from mtinv.core.notices import Notice
from mtinv.core.tensor import MomentTensor, kagan_angle
from mtinv.inversion.assessment import Assessment
from mtinv.inversion.solution import Solution, SolutionT

# Fewer traces than the tensor has unknowns can be fitted by almost any source.
_LEAST_TRACES = 5
# Another 1-D model can change a misfit by this factor. A source differs from these sizes on.
_RIVAL_MISFIT, _OTHER_MW, _OTHER_DEGREES = 2.0, 0.15, 20.0


def require_stations(review: Review) -> None:
    """Refuse to solve with too few stations or traces."""
    used, least = sum(not one.reason for one in review.candidates), review.plan.rules.min_stations
    traces = review.traces
    if used >= least and traces < min(_LEAST_TRACES, 3 * least):
        cause = f"no solution: only {traces} components rise above the noise, too few for a tensor"
        raise NoSolutionError(cause)
    if used < least:
        unused, band = [one for one in review.stations if one.reason], review.plan.band
        told = "; ".join(f"{one.id}: {one.reason}" for one in unused[:3])
        told += f"; and {len(unused) - 3} more" * (len(unused) > 3)
        raise NoSolutionError(
            f"no solution: {used} of {used + len(unused)} stations can be used at {band.low_hz:g} "
            f"to {band.high_hz:g} Hz, and it takes {least}" + f" ({told})" * bool(told)
        )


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


def _doubts(solution: Solution, review: Review) -> list[Notice]:
    """What a reviewer would remark on."""
    event, mw, found = solution.event, solution.tensor.mw, []
    for one in review.candidates:
        if (
            any(check.check == "metadata" and check.fault for check in one.checks)
            and one.reason.code != "noise"
        ):
            found.append(
                Notice(
                    "faulty_station",
                    f"Check the metadata of {one.id}, which is left out: {one.reason}.",
                )
            )
    if offset := review.offset:
        place = destination(event.latitude, event.longitude, offset.azimuth, offset.distance_km)
        found.append(
            Notice(
                "epicentre",
                f"The stations' delays put the source about {offset.distance_km:.0f} km from the "
                "stated epicentre, and their shifts allow for that. Check the location, or try "
                f"evla={place[0]:.2f} evlo={place[1]:.2f}.",
                offset.distance_km,
            )
        )
    used = [one for one in review.candidates if not one.reason]
    skipped = Counter(
        check
        for one in used
        for check in {c.check: None for c in one.checks if c.result == "not checked"}
    )
    if skipped:
        told = ", ".join(f"{check} at {number}" for check, number in skipped.items())
        found.append(
            Notice("not_checked", f"Of the {len(used)} stations used, not checked: {told}.")
        )
    if event.magnitude is not None and abs(mw - event.magnitude) > 0.7:
        found.append(
            Notice(
                "magnitude",
                f"Mw {mw:.1f} is far from the stated magnitude, {event.magnitude:g}. If that is "
                "right, check the units of the responses, and whether the waves are another "
                "event's.",
                mw - event.magnitude,
            )
        )
    stated_km = event.depth_km
    if stated_km is not None and abs(solution.depth_km - stated_km) > max(20, stated_km / 2):
        found.append(
            Notice(
                "depth",
                f"The depth, {solution.depth_km:g} km, is far from the stated {stated_km:g} km.",
                solution.depth_km - stated_km,
            )
        )
    if abs(solution.ts0_s) > 2 * review.plan.time_error_s:
        found.append(
            Notice(
                "origin_time",
                f"The source is {abs(solution.ts0_s):g} s off the stated origin time.",
                -solution.ts0_s,
            )
        )
    return found + _at_stated_depth(solution)


def _choices(plan: Plan) -> dict[str, Any]:
    return {
        "magnitude": plan.magnitude,
        "band_hz": (plan.band.low_hz, plan.band.high_hz),
        "distance_km": tuple(round(one, 1) for one in plan.distances_km),
        "duration_s": plan.duration_s,
        "rules": asdict(plan.rules),
    }


def annotate(solution: SolutionT, review: Review, warnings: Sequence[Notice]) -> SolutionT:
    """The solution with the reasons, checks and choices that the four commands do not know."""
    reports = {one.id: one for one in review.stations}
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
        for one in review.stations
        for check in one.checks
    ]
    return replace(
        solution,
        stations=fits,
        left_out=tuple(one for one in review.stations if one.id not in lined),
        warnings=(*_doubts(solution, review), *solution.warnings, *warnings),
        settings={**solution.settings, "author": "automatic", "mtauto": _choices(review.plan)},
        assessment=Assessment(checks=checks),
    )
