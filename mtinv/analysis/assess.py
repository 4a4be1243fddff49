"""How well a solution is known."""

from dataclasses import replace

import numpy as np

from mtinv.analysis.double_couple import best_double_couple
from mtinv.analysis.explosion import explosion_screening
from mtinv.analysis.grade import grade, jackknife, resolution
from mtinv.analysis.intervals import intervals
from mtinv.analysis.lune import source_type_fits
from mtinv.analysis.reweighting import StationScan
from mtinv.analysis.rivals import better_full_tensor, rival_minimum
from mtinv.core.tensor import MomentTensor
from mtinv.inversion.assessment import Assessment
from mtinv.inversion.priors import contradicts
from mtinv.inversion.solution import Solution, SolutionT

# An earlier assessment's warnings go with it.
_OWN_WARNINGS = (
    "one_station",
    "poorly_resolved",
    "polarity_doubt",
    "rival",
    "volume_change",
    "influential_station",
)


def _waveform_depth_km(solution: Solution) -> float:
    return solution.scan.depths_km[solution.scan.without_stated_depth().best[1]]


def _without_contradicted_depth(solution: Solution) -> Solution | None:
    """The source of the waveforms alone, if they contradict a stated depth that had a say.

    Such a depth narrows the intervals all the same, so it must not raise the grade.
    """
    stated_km, error_km = solution.event.depth_km, solution.settings.get("depth_error_km")
    if solution.scan.waveform_penalty is None or stated_km is None or not error_km:
        return None
    if not contradicts(_waveform_depth_km(solution), stated_km, error_km):
        return None
    scan = solution.scan.without_stated_depth()
    return replace(
        solution,
        scan=scan,
        tensor=MomentTensor(scan.tensors[scan.best]),
        depth_km=scan.depths_km[scan.best[1]],
        ts0_s=scan.ts0_s[scan.best[0]],
    )


def assess(solution: SolutionT, *, seed: int = 0) -> SolutionT:
    """A copy of the solution with intervals, a jackknife, its resolution and a grade.

    The same seed gives the same result.
    """
    stations = StationScan.of(solution)
    resolved, unresolved = resolution(solution, stations)
    if solution.constraint is not None and np.any(solution.tensor.ned):
        influences, moved = jackknife(solution, stations)
        rival, doubted = rival_minimum(solution, stations)
        full_tensor, isotropic = better_full_tensor(solution, stations)
        uncertainty, screening = intervals(solution, stations, seed), None
        if solution.constraint == "full":
            screening = explosion_screening(solution.tensor.ned, uncertainty.samples)
        found = Assessment(
            uncertainty=uncertainty,
            explosion_screening=screening,
            jackknife=influences,
            source_type=source_type_fits(solution),
            resolution=resolved,
            rival=rival,
            waveform_depth_km=_waveform_depth_km(solution) if stations.free_depth else None,
            full_tensor=full_tensor,
            double_couple=best_double_couple(solution, stations),
        )
        warnings = doubted + isotropic + unresolved + moved
    else:
        found, warnings = Assessment(jackknife=[], resolution=resolved), []
    letter, reasons = grade(solution, len(stations.ids), found)
    if (alone := _without_contradicted_depth(solution)) is not None:
        worse = assess(alone, seed=seed).assessment.grade or letter
        if worse > letter:
            letter, reasons = (
                worse,
                [f"the waveforms contradict the stated depth ({worse})", *reasons],
            )
    found = replace(found, grade=letter, grade_reasons=reasons)
    kept = [warning for warning in solution.warnings if warning.code not in _OWN_WARNINGS]
    return replace(
        solution,
        assessment=Assessment.of(solution.assessment | found),
        warnings=(*dict.fromkeys(kept), *warnings),
    )
