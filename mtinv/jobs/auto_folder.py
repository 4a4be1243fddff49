"""The folder of an automatic run: files from which the four commands give the same result."""

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from mtinv.auto.final import Setup
from mtinv.auto.options import Job
from mtinv.auto.solve import STEPS, AutomaticSolution, UnsolvedError, solve
from mtinv.core.cores import across_processes
from mtinv.core.errors import NoSolutionError
from mtinv.core.geometry import Station
from mtinv.core.greens import GreensLibrary
from mtinv.core.parameters import Event, Parameters
from mtinv.core.traces import Site
from mtinv.formats.base.file_names import library_name
from mtinv.formats.base.files import (
    FOLDER_LOCK,
    PathLike,
    locked,
    make_folder,
)
from mtinv.formats.base.text import quoted
from mtinv.formats.classic.parfile import format_parameters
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
# Records that share a folder with `out`, at most this far up, are taken to move with it.
_PROJECT_LEVELS = 3
CONSTRAINT_WORDS = {
    "isotropic": "mtdegfree=1",
    "double_couple": "dc",
    "deviatoric": "mtdegfree=5",
    "full": "mtdegfree=6",
}


def _library_names(setup: Setup) -> dict[Station, str]:
    return {one.station: library_name(one.station, one.model.name) for one in setup.libraries}


@contextmanager
def _cleared(out: Path, setup: Setup | None, inputs: Sequence[PathLike]) -> Iterator[None]:
    """Make the folder, wait for any other run's writing to end, and set aside what is there."""
    make_folder(out)
    with locked(out / FOLDER_LOCK):
        libraries = _library_names(setup).values() if setup else ()
        set_aside(out, ["mtinv.par", *LIBRARY_FILES, *libraries], inputs=inputs)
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
    words += ["largest_vr"] * (options.constraint == "deviatoric")
    words += ["joinbands", f"time_error={options.time_error_s!r}"]
    words += [f"depth_error={options.depth_error_km!r}"] * bool(options.depth_error_km)
    shifts = [f"maxshift={options.max_shift_s!r}", f"pathshift={options.path_shift_s!r}"]
    return (
        words
        + ["autoshift", *shifts, f"shift_penalty={options.shift_penalty!r}"] * options.autoshift
    )


def _seen_from(out: Path, records: PathLike) -> str:
    """A relative path to records of the same project, and an absolute one to an archive."""
    place, home = Path(records).resolve(), out.resolve()
    project = Path(os.path.commonpath([place, home]))
    near = len(home.parts) - len(project.parts) <= _PROJECT_LEVELS and project.name
    return os.path.relpath(place, home) if near else str(place)


def _commands(out: Path, event: Event, job: Job, options: InversionOptions) -> tuple[str, ...]:
    sources = {"path": job.path, "respdir": job.respdir or job.path}
    records = [f"{word}={_seen_from(out, path)}" for word, path in sources.items()]
    records += [f"unit={job.unit}"] * bool(job.unit)
    outputs = [f"evid={event.id}"] * bool(event.id) + ["plot"] * job.report
    lines = (
        ["mkgrnlib", "parfile=mkgrnlib.par"],
        ["glib2inv", "par=mtinv.par"],
        ["sacdata2inv", "par=mtinv.par", *records],
        ["mtinv", "par=mtinv.par", *_inversion_words(options), *outputs],
    )
    return tuple(map(shlex.join, lines))


def _remark(site: Site, reason: str) -> str:
    """A line's comment: the station's distance, azimuth and any reason for leaving it out."""
    return (
        f"{site.path.distance_km:.0f} km, azimuth {site.path.azimuth:.0f}"
        + f": {reason}" * bool(reason)
    )


def _write_library_files(out: Path, setup: Setup) -> None:
    first = setup.libraries[0]
    make_folder(out / "library.model")
    write_listed(out / "library.model" / f"{first.model.name}.mod", format_model(first.model))
    stations = [library.station for library in setup.libraries]
    write_listed(out / "library.stations", format_stations(stations))
    words = (
        f"velmod={first.model.name} modeldb=library.model stadb=library.stations",
        f"evla={first.source_latitude!r} evlo={first.source_longitude!r}",
        f"z_multiple={','.join(f'{depth:.9g}' for depth in first.depths_km)}",
        f"nt={first.window.count} t0={first.window.start_s!r}",
    )
    write_listed(out / "library.par", "\n".join(words) + "\n")
    rows = []
    for one, library in zip(stations, setup.libraries, strict=True):
        par = "library.par"
        if own := receiver_words(library):
            par = f"library.model/{library_name(one, first.model.name)}.par"
            write_listed(out / par, "\n".join([*words, " ".join(own)]) + "\n")
        codes = " ".join(map(quoted, (one.station, one.network, one.location)))
        rows.append(f"{codes} {par} {library.window.step_s!r}\n")
    write_listed(out / "mkgrnlib.par", "# station network location PARFILE dt\n" + "".join(rows))


def write_setup(out: Path, job: Job, setup: Setup, reasons: Mapping[str, str]) -> None:
    """Write the parameter files, libraries and run.sh.

    If the job inverts, the kernels and ground motion are stored too, ready for `mtinv`.
    """
    event = setup.event
    sites = [one.site for one in setup.kernels]
    remarks = tuple(_remark(site, reasons[site.station.id]) for site in sites)
    parameters = Parameters(event, tuple(site.line for site in sites), remarks=remarks)
    _write_library_files(out, setup)
    paths = {station: out / name for station, name in _library_names(setup).items()}

    def store(library: GreensLibrary) -> None:
        write_library(paths[library.station], library)
        for index, kernels in enumerate(setup.kernels if job.invert else ()):
            if kernels.site.station == library.station:
                write_kernels(index, kernels, paths[library.station], out)
                write_motion(parameters, index, setup.motions[index], out)

    across_processes(store, setup.libraries)
    write_listed(out / "mtinv.par", format_parameters(parameters))
    write_run_script(out, _commands(out, event, job, setup.options))


def _solved(event: Event, job: Job, out: Path, inputs: Sequence[PathLike]) -> AutomaticSolution:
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
        )
    except NoSolutionError as error:
        setup = error.setup if isinstance(error, UnsolvedError) else None
        with _cleared(out, setup, inputs):
            if setup:
                write_setup(out, job, setup, {one.id: one.reason for one in error.stations})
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
        setup = solved.setup
        solution = replace(solved.bare, commands=_commands(out, event, job, setup.options))
        if drafting:
            drafting.start(solution)
        with _cleared(out, setup, inputs):
            write_setup(out, job, setup, {fit.station.id: fit.reason for fit in solution.stations})
            if not job.invert:
                return None
            written = write_solution(solution, out, inputs=inputs)
            if not drafting:
                return written
            # The draft lacks any warning that a file of the user's was in the way.
            drafted = drafting.result() if written.warnings == solution.warnings else None
            return with_report(written, out, True, drafted)
