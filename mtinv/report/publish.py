"""Everything that is written for a solution, whichever command found it."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mtinv.analysis.assess import assess
from mtinv.core.notices import Notice
from mtinv.formats.base.files import PathLike
from mtinv.formats.solutions.document import add_warnings, solution_document, write_solution_json
from mtinv.formats.solutions.exports import EXPORT_NAMES, write_exports
from mtinv.inversion.solution import Solution

if TYPE_CHECKING:
    from mtinv.report.page import ReportOptions


def write_solution(
    solution: Solution,
    folder: PathLike = ".",
    report: "ReportOptions | bool" = False,
    *,
    inputs: Iterable[PathLike] = (),
) -> Solution:
    """Write solution.json, QuakeML, a CMTSOLUTION and a psmeca line, and with `report` the page.

    The solution is assessed first, unless it has been, and is returned in that form. A file that
    is not our own unchanged output, or that is among `inputs`, is kept: the new one gets another
    name, and a warning says which.
    """
    if solution.assessment.grade is None:
        solution = assess(solution)
    Path(folder).mkdir(parents=True, exist_ok=True)
    document = solution_document(solution)
    written = write_exports(document, Path(folder), inputs)
    renamed = [
        Notice("file_kept", f"The existing {name} is kept; this solution is in {path.name}.")
        for name, path in zip(EXPORT_NAMES, written, strict=True)
        if path.name != name
    ]
    solution = replace(solution, warnings=(*solution.warnings, *renamed))
    add_warnings(document, renamed)
    write_solution_json(Path(folder, "solution.json"), document)
    if report:
        from mtinv.report.page import ReportOptions, write_report

        write_report(solution, Path(folder), ReportOptions() if report is True else report)
    return solution
