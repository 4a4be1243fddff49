"""The solution of a command that is run by hand in a folder: `mtinv`, `mtbestfit`, `mtcentroid`."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mtinv.core.notices import Notice
from mtinv.formats.base.files import FOLDER_LOCK, PathLike, locked, write_text
from mtinv.formats.base.ledger import is_unchanged_output
from mtinv.formats.solutions.document import solution_document
from mtinv.inversion.solution import Inputs, Solution
from mtinv.jobs.history.catalogue import add_to_catalogue, keep_index_true
from mtinv.jobs.history.change import Change, change_history, has_history, linked_database
from mtinv.jobs.history.commands import analyst, script_lines
from mtinv.jobs.history.drafts import (
    RUN_SCRIPT,
    copy_files,
    new_draft,
    working_files,
    write_run_script,
)
from mtinv.jobs.history.solutions import AUTOMATIC, described, read_history
from mtinv.report.figures.options import ReportOptions
from mtinv.report.publish import with_report, write_solution

# Words that only enter a solution in the catalogue, which a repeat need not do again.
_ONCE = ("sqlite", "sqlite3")


def _as_of_its_event(solution: Solution, folder: Path) -> Solution:
    """The solution with the origin that was stated for the event, and with its analyst's name.

    mtinv.par holds the epicentre that was found, and no id.
    """
    own = read_history(folder, solution.event).own
    if own and own.event and own.event.time == solution.event.time:
        stated = replace(own.event, id=solution.event.id or own.event.id)
        solution = replace(solution, event=replace(stated, tensor=solution.event.tensor))
    if solution.settings.get("author") == AUTOMATIC:
        return solution
    return replace(solution, settings={**solution.settings, "author": analyst()})


def _write_script(draft: Path, folder: Path, command: str) -> None:
    """End run.sh with this command, if the script is ours, so that it repeats the new solution."""
    if is_unchanged_output(folder / RUN_SCRIPT):
        words = [word for word in shlex.split(command) if word not in _ONCE]
        # mtcentroid refines what the line before it finds, and a new mtinv makes it outdated.
        dropped = (f"{words[0]} ", "mtcentroid ")
        kept = [line for line in script_lines(folder) if not line.startswith(dropped)]
        write_run_script(draft, [*kept, shlex.join(words)])


def _write_choices(draft: Path, folder: Path, fitted_to: Inputs) -> None:
    """Store the lines and the options of this run."""
    from mtinv.auto.estimator.choices import CHOICES_FILE, choices_in, format_choices
    from mtinv.auto.estimator.problem import NamedLine

    lines = [NamedLine(one.site.station.id, one.site.line) for one in fitted_to.kernels]
    write_text(draft / CHOICES_FILE, format_choices(choices_in(folder, lines, fitted_to.options)))


def write_by_hand(
    solution: Solution,
    par: str,
    report: ReportOptions | bool,
    *,
    to_catalogue: bool = False,
    inputs: Sequence[PathLike] = (),
) -> Solution:
    """Write a solution into the current folder, and return it assessed.

    It joins the folder's history if there is one, or if it goes `to_catalogue`.
    """
    folder, fitted_to, solution = Path(), solution.inputs, solution.bare
    if not (to_catalogue or has_history(folder)):
        with locked(folder / FOLDER_LOCK):
            return write_solution(solution, folder, report, inputs=inputs)
    with new_draft(folder) as draft:
        solution = write_solution(_as_of_its_event(solution, folder), draft, report)
        _write_script(draft, folder, solution.commands[-1])
        is_inside = not Path(par).is_absolute() and ".." not in Path(par).parts
        copy_files(folder, [*working_files(folder), *([par] if is_inside else [])], draft)
        if fitted_to:
            _write_choices(draft, folder, fitted_to)
        new = described(draft, solution_document(solution, trials=False))
    change = Change(add=new, inputs=inputs, is_by_hand=True)
    changed = (add_to_catalogue if to_catalogue else change_history)(folder, change)
    notes = [*changed.notes, *([] if to_catalogue else keep_index_true(linked_database(folder)))]
    if changed.solution and not changed.is_new:
        text = f"This repeats solution {changed.solution.number}, which stands. Nothing is added."
        notes.append(Notice("file_kept", text))
        if report and not (folder / "report.html").exists():
            solution = with_report(solution, folder, report)
    return replace(solution, warnings=(*solution.warnings, *notes))
