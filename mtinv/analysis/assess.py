"""How well a solution is known."""

from dataclasses import replace
from typing import Any

import numpy as np

from mtinv.analysis.grade import grade, jackknife, resolution
from mtinv.analysis.intervals import intervals
from mtinv.analysis.lune import source_type_fits
from mtinv.analysis.reweighting import StationScan
from mtinv.inversion.solution import Solution


def assess(solution: Solution, *, seed: int = 0) -> Solution:
    """A copy of the solution with intervals, a jackknife, its resolution and a grade.

    Keys that `solution.assessment` already holds are kept. The same seed gives the same result.
    """
    stations = StationScan.of(solution)
    found: dict[str, Any] = {"uncertainty": None, "jackknife": [], "source_type": None}
    found["resolution"], unresolved = resolution(solution, stations)
    warnings = []
    if solution.constraint is not None and np.any(solution.tensor.ned):
        found["uncertainty"], doubts = intervals(solution, stations, seed)
        found["jackknife"], moved = jackknife(solution, stations)
        found["source_type"] = source_type_fits(solution)
        warnings = unresolved + doubts + moved
    letter, reasons = grade(solution, len(stations.ids), found)
    return replace(
        solution,
        assessment={"grade": letter, "grade_reasons": reasons, **found, **solution.assessment},
        warnings=tuple(dict.fromkeys([*solution.warnings, *warnings])),
    )
