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
from mtinv.inversion.assessment import Assessment
from mtinv.inversion.solution import SolutionT

# An earlier assessment's warnings go with it.
_OWN_WARNINGS = (
    "one_station",
    "poorly_resolved",
    "polarity_doubt",
    "rival",
    "volume_change",
    "influential_station",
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
            full_tensor=full_tensor,
            double_couple=best_double_couple(solution, stations),
        )
        warnings = doubted + isotropic + unresolved + moved
    else:
        found, warnings = Assessment(jackknife=[], resolution=resolved), []
    letter, reasons = grade(solution, len(stations.ids), found)
    found = replace(found, grade=letter, grade_reasons=reasons)
    kept = [warning for warning in solution.warnings if warning.code not in _OWN_WARNINGS]
    return replace(
        solution,
        assessment=Assessment.of(solution.assessment | found),
        warnings=(*dict.fromkeys(kept), *warnings),
    )
