"""How well a solution is known."""

from dataclasses import replace

import numpy as np

from mtinv.analysis.grade import grade, jackknife, resolution
from mtinv.analysis.intervals import intervals
from mtinv.analysis.lune import source_type_fits
from mtinv.analysis.reweighting import StationScan
from mtinv.inversion.assessment import Assessment, StationInfluence
from mtinv.inversion.solution import SolutionT

# An earlier assessment's warnings go with it.
_OWN_WARNINGS = ("one_station", "poorly_resolved", "polarity_doubt", "influential_station")


def assess(solution: SolutionT, *, seed: int = 0) -> SolutionT:
    """A copy of the solution with intervals, a jackknife, its resolution and a grade.

    The same seed gives the same result.
    """
    stations = StationScan.of(solution)
    resolved, unresolved = resolution(solution, stations)
    influences: list[StationInfluence] = []
    uncertainty, source_type, warnings = None, None, []
    if solution.constraint is not None and np.any(solution.tensor.ned):
        uncertainty, doubts = intervals(solution, stations, seed)
        influences, moved = jackknife(solution, stations)
        source_type = source_type_fits(solution)
        warnings = unresolved + doubts + moved
    letter, reasons = grade(solution, len(stations.ids), resolved, uncertainty, influences)
    found = Assessment(letter, reasons, uncertainty, influences, source_type, resolved)
    kept = [warning for warning in solution.warnings if warning.code not in _OWN_WARNINGS]
    return replace(
        solution,
        assessment=Assessment.of(solution.assessment | found),
        warnings=(*dict.fromkeys(kept), *warnings),
    )
