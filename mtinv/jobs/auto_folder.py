"""The folder of an automatic run: files from which the four commands give the same result."""

import os
import shlex
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mtinv.auto.estimator.choices import CHOICES_FILE, Choices, format_choices
from mtinv.auto.estimator.problem import Problem
from mtinv.auto.options import Job
from mtinv.auto.passes import STEPS
from mtinv.auto.solve import UnsolvedError, solve
from mtinv.core.cores import across_processes
from mtinv.core.errors import NoSolutionError
from mtinv.core.geometry import Geodesic
from mtinv.core.greens import GreensLibrary
from mtinv.core.notices import Notice
from mtinv.core.parameters import Event, Parameters
from mtinv.formats.base.file_names import library_name
from mtinv.formats.base.files import (
    PathLike,
    make_folder,
    write_text,
)
from mtinv.formats.base.text import quoted
from mtinv.formats.classic.parfile import format_parameters
from mtinv.formats.events.polarities import format_polarities
from mtinv.formats.greens.earth_models import format_model
from mtinv.formats.greens.glib import write_library
from mtinv.formats.seismic.stations import format_stations
from mtinv.inversion.solution import Solution
from mtinv.invert import InversionOptions
from mtinv.jobs.history.change import Change, change_history
from mtinv.jobs.history.drafts import new_draft, write_run_script
from mtinv.jobs.history.solutions import NO_SOLUTION, StoredSolution
from mtinv.jobs.libraries import receiver_words
from mtinv.jobs.workspace import write_kernels, write_motion
from mtinv.report.page import drafting_process
from mtinv.report.publish import with_report, write_solution

POLARITIES_FILE = "mtinv.polarities"
# Records that share a folder with `out`, at most this far up, are taken to move with it.
_PROJECT_LEVELS = 3
CONSTRAINT_WORDS = {
    "isotropic": "mtdegfree=1",
    "double_couple": "dc",
    "deviatoric": "mtdegfree=5",
    "full": "mtdegfree=6",
}


def write_no_solution(out: Path, error: NoSolutionError) -> None:
    """Say why there is no solution, and why each station was left out."""
    rows = [str(error), "", *(f"{one.id}: {one.reason}" for one in error.stations if one.reason)]
    rows += [f"Warning: {warning}" for warning in error.warnings]
    write_text(out / NO_SOLUTION, "\n".join(rows) + "\n")


def _inversion_words(options: InversionOptions) -> list[str]:
    times_s = options.ts0_s
    scan = ",".join(f"{t:.9g}" for t in (times_s[0], times_s[1] - times_s[0], times_s[-1]))
    words = [CONSTRAINT_WORDS[options.constraint], f"ts0={scan}"]
    if options.constraint == "deviatoric":
        words.append("largest_vr")
    words += ["joinbands", f"time_error={options.time_error_s!r}"]
    if options.depth_km is not None:
        words.append(f"fixz={options.depth_km!r}")
    elif options.depth_error_km:
        words.append(f"depth_error={options.depth_error_km!r}")
    if options.polarities:
        words.append(f"polarities={POLARITIES_FILE}")
    if options.autoshift:
        words += ["autoshift", f"maxshift={options.max_shift_s!r}"]
        words += [f"pathshift={options.path_shift_s!r}", f"shift_penalty={options.shift_penalty!r}"]
    return words


def _seen_from(out: Path, records: PathLike) -> str:
    """A relative path to records of the same project, and an absolute one to an archive."""
    place, home = Path(records).resolve(), out.resolve()
    project = Path(os.path.commonpath([place, home]))
    near = len(home.parts) - len(project.parts) <= _PROJECT_LEVELS and project.name
    return os.path.relpath(place, home) if near else str(place)


def _commands(out: Path, event: Event, job: Job, options: InversionOptions) -> tuple[str, ...]:
    sources = {"path": job.path, "respdir": job.respdir or job.path}
    records = [f"{word}={_seen_from(out, path)}" for word, path in sources.items()]
    records += [f"unit={job.unit}"] if job.unit else []
    outputs = [f"evid={event.id}"] if event.id else []
    outputs += ["plot"] if job.report else []
    lines = (
        ["mkgrnlib", "parfile=mkgrnlib.par"],
        ["glib2inv", "par=mtinv.par"],
        ["sacdata2inv", "par=mtinv.par", *records],
        ["mtinv", "par=mtinv.par", *_inversion_words(options), *outputs],
    )
    return tuple(map(shlex.join, lines))


def _remark(path: Geodesic, reason: str) -> str:
    """A line's comment: the station's distance, azimuth and any reason for leaving it out."""
    place = f"{path.distance_km:.0f} km, azimuth {path.azimuth:.0f}"
    return f"{place}: {reason}" if reason else place


def _write_library_files(out: Path, libraries: Sequence[GreensLibrary]) -> None:
    """Write the files from which mkgrnlib builds these libraries."""
    first = libraries[0]
    make_folder(out / "library.model")
    write_text(out / "library.model" / f"{first.model.name}.mod", format_model(first.model))
    stations = [library.station for library in libraries]
    write_text(out / "library.stations", format_stations(stations))
    words = (
        f"velmod={first.model.name} modeldb=library.model stadb=library.stations",
        f"evla={first.source_latitude!r} evlo={first.source_longitude!r}",
        f"z_multiple={','.join(f'{depth:.9g}' for depth in first.depths_km)}",
        f"nt={first.window.count} t0={first.window.start_s!r}",
    )
    write_text(out / "library.par", "\n".join(words) + "\n")
    rows = []
    for one, library in zip(stations, libraries, strict=True):
        par = "library.par"
        if own := receiver_words(library):
            par = f"library.model/{library_name(one, first.model.name)}.par"
            write_text(out / par, "\n".join([*words, " ".join(own)]) + "\n")
        codes = " ".join(map(quoted, (one.station, one.network, one.location)))
        rows.append(f"{codes} {par} {library.window.step_s!r}\n")
    write_text(out / "mkgrnlib.par", "# station network location PARFILE dt\n" + "".join(rows))


def write_setup(
    out: Path, problem: Problem, choices: Choices, commands: Sequence[str], *, with_sides: bool
) -> None:
    """Write the choices, the parameter files, the libraries, and run.sh with these commands.

    `with_sides` stores the kernels and ground motion too, ready for `mtinv`.
    """
    lines, libraries = choices.lines(), list(problem.libraries.values())
    remarks = tuple(
        _remark(problem.library(one).path, problem.reports[one.station].reason) for one in lines
    )
    parameters = Parameters(problem.origin, tuple(one.line for one in lines), remarks=remarks)
    _write_library_files(out, libraries)
    kernels, motions = problem.sides(lines) if with_sides else ([], [])

    def store(library: GreensLibrary) -> None:
        write_library(path := out / library_name(library.station, library.model.name), library)
        for index, each in enumerate(kernels):
            if each.site.station == library.station:
                write_kernels(index, each, path, out)
                write_motion(parameters, index, motions[index], out)

    across_processes(store, libraries)
    write_text(out / CHOICES_FILE, format_choices(choices))
    if choices.options.polarities:
        write_text(out / POLARITIES_FILE, format_polarities(choices.options.polarities))
    write_text(out / "mtinv.par", format_parameters(parameters))
    write_run_script(out, commands)


class Drafted(NamedTuple):
    """A run's files in a `draft`, with its `solution`, or with the `refusal` that says why not."""

    draft: StoredSolution
    solution: Solution | None = None
    refusal: NoSolutionError | None = None


def _refusal_draft(event: Event, job: Job, out: Path, error: NoSolutionError) -> Drafted:
    """The reasons for no solution, and any station lines from which to carry on."""
    with new_draft(out) as draft:
        if isinstance(error, UnsolvedError):
            commands = _commands(out, event, job, error.choices.options)
            write_setup(draft, error.problem, error.choices, commands, with_sides=job.invert)
        write_no_solution(draft, error)
    reason = str(error).removeprefix("no solution: ")
    return Drafted(
        StoredSolution(path=draft, event=event, status="no solution", reason=reason), refusal=error
    )


def draft_event(event: Event, job: Job, out: Path, notes: Sequence[Notice] = ()) -> Drafted:
    """Solve one event, and write its files into a draft in `out`. `notes` join its warnings.

    Bad input raises `MtinvError`, and changes nothing.
    """
    with drafting_process() if job.report and job.invert else nullcontext() as reporting:
        try:
            solved = solve(
                event,
                job.path,
                job.respdir,
                model=job.model,
                constraint=job.constraint,
                unit=job.unit,
                rules=job.rules,
                stadb=job.stadb,
                depth_km=job.depth_km,
                polarities=job.polarities,
            )
        except NoSolutionError as error:
            return _refusal_draft(event, job, out, error)
        STEPS.info("Writing the results")
        commands = _commands(out, event, job, solved.choices.options)
        solution = replace(solved.bare, commands=commands, warnings=(*solved.warnings, *notes))
        if reporting:
            reporting.start(solution)
        with new_draft(out) as draft:
            write_setup(draft, solved.problem, solved.choices, commands, with_sides=job.invert)
            stored = StoredSolution(path=draft, event=solution.event)
            if not job.invert:
                return Drafted(
                    replace(stored, status="waiting", reason="prepared, and not inverted")
                )
            write_solution(solution, draft)
            if reporting:
                with_report(solution, draft, True, reporting.result())
    return Drafted(stored, solution)


class Run(NamedTuple):
    """A run's `solution`, if it inverted; the folder that shows it; and notes on the files."""

    solution: Solution | None
    folder: Path
    notes: list[Notice]


def run_event(event: Event, job: Job, out: Path, *, inputs: Sequence[PathLike] = ()) -> Run:
    """Solve one event, and add the run to the history in `out`. The files of `inputs` stay.

    If the data hold no solution, no_solution.txt and the `NoSolutionError` say why.
    """
    drafted = draft_event(event, job, out)
    changed = change_history(out, Change(add=drafted.draft, inputs=inputs))
    if drafted.refusal:
        drafted.refusal.warnings = (*changed.notes, *drafted.refusal.warnings)
        raise drafted.refusal
    beside = changed.solution if changed.solution != changed.history.own else None
    return Run(drafted.solution, beside.path if beside else out, changed.notes)
