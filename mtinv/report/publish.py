"""Everything that is written for a solution, whichever command found it."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from mtinv.analysis.assess import assess
from mtinv.core.notices import Notice
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.ledger import write_outputs
from mtinv.formats.solutions.document import add_warnings, solution_document, write_solution_json
from mtinv.formats.solutions.exports import EXPORT_NAMES, write_exports
from mtinv.inversion.solution import Solution
from mtinv.report.figures.options import ReportOptions
from mtinv.report.text.email import email_text

TEXT_NAME = "solution.txt"


def _kept(written: Iterable[tuple[str, Path]]) -> list[Notice]:
    """A warning for each output whose usual name is that of a user's file."""
    return [
        Notice("file_kept", f"The existing {name} is kept; this solution is in {path.name}.")
        for name, path in written
        if path.name != name
    ]


def write_solution(
    solution: Solution,
    folder: PathLike = ".",
    report: ReportOptions | bool = False,
    *,
    inputs: Iterable[PathLike] = (),
) -> Solution:
    """Write solution.json, QuakeML, a CMTSOLUTION, a psmeca line and the e-mail text.

    `report` adds the page. The solution is assessed first, unless it has been, and is returned in
    that form. A file that is not our own unchanged output, or that is among `inputs`, is kept: the
    new one gets another name, and a warning says which.
    """
    if solution.assessment.grade is None:
        solution = assess(solution)
    Path(folder).mkdir(parents=True, exist_ok=True)
    document = solution_document(solution)
    inputs = list(inputs)
    kept = _kept(zip(EXPORT_NAMES, write_exports(document, folder, inputs), strict=True))
    text = {TEXT_NAME: email_text(solution).encode(errors="replace")}
    kept += _kept([(TEXT_NAME, write_outputs(folder, text, inputs)[0])])
    add_warnings(document, kept)
    kept += _kept([("solution.json", write_solution_json(folder, document, inputs))])
    solution = replace(solution, warnings=(*solution.warnings, *kept))
    return with_report(solution, folder, report) if report else solution


def with_report(
    solution: Solution,
    folder: PathLike,
    options: ReportOptions | bool,
    drafted: dict[str, bytes] | None = None,
) -> Solution:
    """Write the report, which may be `drafted` already, and warn if the page's name is taken."""
    from mtinv.report.page import PAGE, report_files, save_report

    files = drafted or report_files(
        solution, ReportOptions() if isinstance(options, bool) else options
    )
    kept = _kept([(PAGE, save_report(files, folder))])
    return replace(solution, warnings=(*solution.warnings, *kept))
