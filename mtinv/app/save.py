"""A reviewed solution, written so that the commands reproduce it."""

import shlex
from dataclasses import replace
from pathlib import Path

from mtinv.app.session import Session, folder_version
from mtinv.auto.estimator.choices import CHOICES_FILE, format_choices
from mtinv.auto.estimator.solution import FittedSolution
from mtinv.core.errors import MtinvError
from mtinv.core.greens import GreensLibrary
from mtinv.core.parameters import Parameters
from mtinv.formats.base.file_names import library_name
from mtinv.formats.base.files import FOLDER_LOCK, locked, make_folder, safe_name
from mtinv.formats.base.text import one_line, quoted, read_text
from mtinv.formats.classic.parfile import format_parameters
from mtinv.formats.greens.earth_models import format_model
from mtinv.formats.greens.glib import write_library
from mtinv.formats.solutions.database import transaction
from mtinv.jobs.auto_folder import LIBRARY_FILES, POLARITIES_FILE
from mtinv.jobs.earlier import set_aside, write_listed, write_run_script
from mtinv.jobs.inversion import store_solution
from mtinv.jobs.libraries import receiver_words
from mtinv.jobs.workspace import find_library, write_kernels, write_motion
from mtinv.report.publish import write_solution

_NEW_LIBRARIES, _PAR = "library.review", "mtinv.par"


class ConflictError(MtinvError):
    """The folder is no longer as the page found it."""


def _rows(path: Path) -> list[str]:
    return read_text(path).splitlines() if path.is_file() else []


def _library_commands(session: Session, with_new: bool) -> list[list[str]]:
    """Each mkgrnlib that the folder's libraries come from, those of earlier reviews too."""
    lines = [*_rows(session.folder / "run.sh"), *(session.stored or {}).get("commands", ())]
    lines += [f"mkgrnlib parfile={_NEW_LIBRARIES}/list"] * with_new
    rows = dict.fromkeys(tuple(shlex.split(line)) for line in lines)
    return [list(row) for row in rows if row[:1] == ("mkgrnlib",)]


def _write_libraries(folder: Path, libraries: dict[str, GreensLibrary]) -> None:
    """Write new libraries, and add them to the files from which mkgrnlib builds a review's."""
    make_folder(home := folder / _NEW_LIBRARIES)
    rows = _rows(home / "list")
    for name, library in libraries.items():
        station, window, model = library.station, library.window, library.model
        write_library(folder / name, library)
        write_listed(home / f"{safe_name(model.name)}.mod", format_model(model))
        words = (
            f"velmod={safe_name(model.name)} modeldb={_NEW_LIBRARIES}",
            f"stla={station.latitude!r} stlo={station.longitude!r}",
            f"evla={library.source_latitude!r} evlo={library.source_longitude!r}",
            f"z_multiple={','.join(f'{depth:.9g}' for depth in library.depths_km)}",
            f"nt={window.count} t0={window.start_s!r} fmax={library.fmax_hz!r}",
            *receiver_words(library),
        )
        write_listed(home / f"{name}.par", "\n".join(words) + "\n")
        codes = (station.station, station.network, station.location)
        rows.append(f"{' '.join(map(quoted, codes))} {_NEW_LIBRARIES}/{name}.par {window.step_s!r}")
    write_listed(home / "list", "\n".join([*dict.fromkeys(rows), ""]))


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


def _write_sides(
    folder: Path, solution: FittedSolution, parameters: Parameters, command: str
) -> None:
    """Store each line's kernels, and its ground motion as this `sacdata2inv` would make it."""
    kernels, motions = solution.problem.sides(solution.choices.lines())
    for index, line in enumerate(parameters.lines):
        write_kernels(index, kernels[index], find_library(line, folder), folder)
        write_motion(parameters, index, replace(motions[index], command=command), folder)


def save(
    session: Session, fitted: FittedSolution, comment: str, database: Path | None
) -> list[str]:
    """Set the folder's solution aside, write this one, and catalogue it. Returns any notes."""
    folder, parameters = session.folder, _parameters(session, fitted)
    text = format_parameters(parameters)
    new = {
        library_name(library.station, library.model.name): library
        for library in map(fitted.problem.library, fitted.choices.lines())
        if library not in session.stored_libraries
    }
    if database:
        with transaction(database):  # a catalogue that cannot be written shows before all else
            pass
    with locked(folder / FOLDER_LOCK):
        if folder_version(folder) != session.version:
            raise ConflictError(
                "another tab or run has written this event since the page was opened",
                "Open it again in a new tab, to see that solution before replacing it.",
            )
        commands = _commands(session, fitted, bool(new))
        set_aside(
            folder, [_PAR, CHOICES_FILE, *new], [*LIBRARY_FILES, _NEW_LIBRARIES, POLARITIES_FILE]
        )
        if new:
            _write_libraries(folder, new)
        _write_sides(folder, fitted, parameters, commands[-2])
        write_listed(folder / CHOICES_FILE, format_choices(fitted.choices))
        write_listed(folder / _PAR, text)
        write_run_script(folder, commands)
        settings = {**fitted.settings, "author": None, "review": {"comment": one_line(comment)}}
        solution = replace(fitted.bare, settings=settings, commands=commands)
        solution = store_solution(write_solution(solution, folder, True), folder, database)
    return [warning for warning in solution.warnings if warning.code == "file_kept"]
