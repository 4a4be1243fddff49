"""The folder of an automatic run: files from which the four commands give the same result."""

import os
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from mtinv.auto.estimator.choices import CHOICES_FILE, Choices, format_choices
from mtinv.auto.estimator.problem import Problem
from mtinv.auto.estimator.solution import FittedSolution
from mtinv.auto.options import Job
from mtinv.auto.solve import STEPS, UnsolvedError, solve
from mtinv.core.cores import across_processes
from mtinv.core.errors import NoSolutionError
from mtinv.core.geometry import Geodesic
from mtinv.core.greens import GreensLibrary
from mtinv.core.parameters import Event, Parameters
from mtinv.formats.base.file_names import library_name
from mtinv.formats.base.files import (
    FOLDER_LOCK,
    PathLike,
    locked,
    make_folder,
)
from mtinv.formats.base.text import quoted
from mtinv.formats.classic.parfile import format_parameters
from mtinv.formats.events.polarities import format_polarities
from mtinv.formats.greens.earth_models import format_model
from mtinv.formats.greens.glib import write_library
from mtinv.formats.seismic.stations import format_stations
from mtinv.inversion.solution import Solution
from mtinv.invert import InversionOptions
from mtinv.jobs.earlier import NO_SOLUTION, set_aside, write_listed, write_run_script
from mtinv.jobs.libraries import receiver_words
from mtinv.jobs.workspace import write_kernels, write_motion
from mtinv.report.page import drafting_process
from mtinv.report.publish import with_report, write_solution

LIBRARY_FILES = ("mkgrnlib.par", "library.par", "library.stations", "library.model")
POLARITIES_FILE = "mtinv.polarities"
# Records that share a folder with `out`, at most this far up, are taken to move with it.
_PROJECT_LEVELS = 3
CONSTRAINT_WORDS = {
    "isotropic": "mtdegfree=1",
    "double_couple": "dc",
    "deviatoric": "mtdegfree=5",
    "full": "mtdegfree=6",
}


@contextmanager
def _cleared(out: Path, problem: Problem | None, inputs: Sequence[PathLike]) -> Iterator[None]:
    """Make the folder, wait for any other run's writing to end, and set aside what is there."""
    make_folder(out)
    with locked(out / FOLDER_LOCK):
        libraries = problem.libraries.values() if problem else ()
        names = [library_name(one.station, one.model.name) for one in libraries]
        set_aside(
            out, ["mtinv.par", POLARITIES_FILE, CHOICES_FILE, *LIBRARY_FILES, *names], inputs=inputs
        )
        yield


def write_no_solution(out: Path, error: NoSolutionError) -> None:
    """Say why there is no solution, and why each station was left out."""
    rows = [str(error), "", *(f"{one.id}: {one.reason}" for one in error.stations if one.reason)]
    rows += [f"Warning: {warning}" for warning in error.warnings]
    write_listed(out / NO_SOLUTION, "\n".join(rows) + "\n")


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
    write_listed(out / "library.model" / f"{first.model.name}.mod", format_model(first.model))
    stations = [library.station for library in libraries]
    write_listed(out / "library.stations", format_stations(stations))
    words = (
        f"velmod={first.model.name} modeldb=library.model stadb=library.stations",
        f"evla={first.source_latitude!r} evlo={first.source_longitude!r}",
        f"z_multiple={','.join(f'{depth:.9g}' for depth in first.depths_km)}",
        f"nt={first.window.count} t0={first.window.start_s!r}",
    )
    write_listed(out / "library.par", "\n".join(words) + "\n")
    rows = []
    for one, library in zip(stations, libraries, strict=True):
        par = "library.par"
        if own := receiver_words(library):
            par = f"library.model/{library_name(one, first.model.name)}.par"
            write_listed(out / par, "\n".join([*words, " ".join(own)]) + "\n")
        codes = " ".join(map(quoted, (one.station, one.network, one.location)))
        rows.append(f"{codes} {par} {library.window.step_s!r}\n")
    write_listed(out / "mkgrnlib.par", "# station network location PARFILE dt\n" + "".join(rows))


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
    write_listed(out / CHOICES_FILE, format_choices(choices))
    if choices.options.polarities:
        write_listed(out / POLARITIES_FILE, format_polarities(choices.options.polarities))
    write_listed(out / "mtinv.par", format_parameters(parameters))
    write_run_script(out, commands)


def _solved(event: Event, job: Job, out: Path, inputs: Sequence[PathLike]) -> FittedSolution:
    """The solution. If there is none, the folder is written with the reasons."""
    try:
        return solve(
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
        with _cleared(out, error.problem if isinstance(error, UnsolvedError) else None, inputs):
            if isinstance(error, UnsolvedError):
                commands = _commands(out, event, job, error.choices.options)
                write_setup(out, error.problem, error.choices, commands, with_sides=job.invert)
            write_no_solution(out, error)
        raise


def run_event(
    event: Event, job: Job, out: Path, *, inputs: Sequence[PathLike] = ()
) -> Solution | None:
    """Solve one event and write everything into `out`. Without `job.invert`, return None.

    If the data hold no solution, no_solution.txt and the `NoSolutionError` say why. Either way,
    what an earlier run left in `out` is first moved to a subfolder. Bad input changes nothing.
    The files among `inputs` are neither moved nor replaced.
    """
    with drafting_process() if job.report and job.invert else nullcontext() as drafting:
        solved = _solved(event, job, out, inputs)
        STEPS.info("Writing the results")
        commands = _commands(out, event, job, solved.choices.options)
        solution = replace(solved.bare, commands=commands)
        if drafting:
            drafting.start(solution)
        with _cleared(out, solved.problem, inputs):
            write_setup(out, solved.problem, solved.choices, commands, with_sides=job.invert)
            if not job.invert:
                return None
            written = write_solution(solution, out, inputs=inputs)
            if not drafting:
                return written
            # The draft lacks any warning that a file of the user's was in the way.
            drafted = drafting.result() if written.warnings == solution.warnings else None
            return with_report(written, out, True, drafted)
