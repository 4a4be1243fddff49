"""A reviewed solution, written so that the commands reproduce it."""

import shlex
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from mtinv.app.session import Session
from mtinv.auto.estimator.choices import CHOICES_FILE, format_choices
from mtinv.auto.estimator.solution import FittedSolution
from mtinv.core.greens import GreensLibrary
from mtinv.core.parameters import Parameters
from mtinv.formats.base.file_names import library_name
from mtinv.formats.base.files import make_folder, safe_name, write_text
from mtinv.formats.base.text import format_time, one_line, printable, quoted, read_text
from mtinv.formats.classic.parfile import format_parameters
from mtinv.formats.greens.earth_models import format_model
from mtinv.formats.greens.glib import write_library
from mtinv.formats.solutions.document import solution_document
from mtinv.jobs.history.catalogue import add_to_catalogue
from mtinv.jobs.history.change import Change, Changed
from mtinv.jobs.history.commands import analyst, script_lines
from mtinv.jobs.history.drafts import (
    RUN_SCRIPT,
    copy_files,
    new_draft,
    working_files,
    write_run_script,
)
from mtinv.jobs.history.solutions import AUTOMATIC, described
from mtinv.jobs.libraries import receiver_words
from mtinv.jobs.workspace import write_kernels, write_motion
from mtinv.report.publish import write_solution

_NEW_LIBRARIES, _PAR = "library.review", "mtinv.par"


def _rows(path: Path) -> list[str]:
    return read_text(path).splitlines() if path.is_file() else []


def _library_commands(session: Session, with_new: bool) -> list[list[str]]:
    """Each mkgrnlib that the libraries come from, those of earlier reviews too."""
    lines = [*script_lines(session.base), *(session.stored or {}).get("commands", ())]
    lines += [f"mkgrnlib parfile={_NEW_LIBRARIES}/list"] if with_new else []
    rows = dict.fromkeys(tuple(shlex.split(line)) for line in lines)
    return [list(row) for row in rows if row[:1] == ("mkgrnlib",)]


def _write_libraries(folder: Path, libraries: dict[str, GreensLibrary]) -> None:
    """Write new libraries, and add them to the files from which mkgrnlib builds a review's."""
    make_folder(home := folder / _NEW_LIBRARIES)
    rows = _rows(home / "list")
    for name, library in libraries.items():
        station, window, model = library.station, library.window, library.model
        write_library(folder / name, library)
        write_text(home / f"{safe_name(model.name)}.mod", format_model(model))
        words = (
            f"velmod={safe_name(model.name)} modeldb={_NEW_LIBRARIES}",
            f"stla={station.latitude!r} stlo={station.longitude!r}",
            f"evla={library.source_latitude!r} evlo={library.source_longitude!r}",
            f"z_multiple={','.join(f'{depth:.9g}' for depth in library.depths_km)}",
            f"nt={window.count} t0={window.start_s!r} fmax={library.fmax_hz!r}",
            *receiver_words(library),
        )
        write_text(home / f"{name}.par", "\n".join(words) + "\n")
        codes = (station.station, station.network, station.location)
        rows.append(f"{' '.join(map(quoted, codes))} {_NEW_LIBRARIES}/{name}.par {window.step_s!r}")
    write_text(home / "list", "\n".join([*dict.fromkeys(rows), ""]))


def _parameters(session: Session, solution: FittedSolution) -> Parameters:
    """The solution's station lines, with the remarks that their stations had."""
    lines, old = tuple(one.line for one in solution.choices.lines()), session.parameters
    remarks = {
        (one.network, one.station, one.location): text
        for one, text in zip(old.lines, old.remarks, strict=True)
    }
    kept = tuple(remarks.get((one.network, one.station, one.location), "") for one in lines)
    return Parameters(old.event, lines, remarks=kept)


def _commands(session: Session, solution: FittedSolution, with_new: bool) -> tuple[str, ...]:
    """The lines of run.sh. `with_new` says that the review has libraries of its own."""
    given = (session.commands.get("sacdata2inv", ()), session.words(solution.choices.options))
    records, words = ([word for word in own if not word.startswith("par=")] for own in given)
    rows = [
        *_library_commands(session, with_new),
        ["glib2inv", f"par={_PAR}"],
        ["sacdata2inv", f"par={_PAR}", *records],
        ["mtinv", f"par={_PAR}", *words, "plot"],
    ]
    return tuple(map(shlex.join, rows))


def _write_inputs(draft: Path, session: Session, solution: FittedSolution) -> tuple[str, ...]:
    """Write all that the solution's commands start from, and return those commands."""
    problem, choices, parameters = (
        solution.problem,
        solution.choices,
        _parameters(session, solution),
    )
    remade = (_PAR, CHOICES_FILE, RUN_SCRIPT, ".ginv", ".data")
    kept = [name for name in working_files(session.base) if not name.endswith(remade)]
    copy_files(session.base, kept, draft)
    libraries = {
        library_name(library.station, library.model.name): library
        for named in choices.lines()
        if (library := problem.libraries.get((named.station, named.line.model)))
    }
    new = {name: one for name, one in libraries.items() if one not in session.stored_libraries}
    if new:
        _write_libraries(draft, new)
    commands = _commands(session, solution, bool(new))
    for index, (kernels, motion) in enumerate(zip(*problem.sides(choices.lines()), strict=True)):
        name = library_name(kernels.site.station, kernels.model.name)
        if name in libraries and not (draft / name).exists():
            write_library(draft / name, libraries[name])
        write_kernels(index, kernels, draft / name if name in libraries else None, draft)
        write_motion(parameters, index, replace(motion, command=commands[-2]), draft)
    write_text(draft / CHOICES_FILE, format_choices(choices))
    write_text(draft / _PAR, format_parameters(parameters))
    write_run_script(draft, commands)
    return commands


def save(
    session: Session,
    fitted: FittedSolution,
    comment: str,
    database: Path | None,
    *,
    author: str | None = None,
    after: str | None = None,
) -> Changed:
    """Add the solution to the event's history as an analyst's, and catalogue it.

    `after` is the version of the history that the analyst has seen; by default the session's.
    """
    name, now = one_line(author or ""), datetime.now(UTC)
    settings = {
        **fitted.settings,
        "author": name if name not in ("", AUTOMATIC) else analyst(),
        "review": {"comment": printable(comment.strip()), "time": format_time(now)},
    }
    with new_draft(session.folder) as draft:
        commands = _write_inputs(draft, session, fitted)
        solution = replace(fitted.bare, settings=settings, commands=commands)
        solution = write_solution(solution, draft, True)
        new = described(draft, solution_document(solution, trials=False))
    new = replace(new, worked_in=session.worked_in)
    change = Change(add=new, database=database, after=after or session.version)
    return add_to_catalogue(session.folder, change)
