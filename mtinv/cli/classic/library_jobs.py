"""The work of mkgrnlib and multithread_mkgrnlib: from words to library files."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache

from mtinv.cli.common.library_words import TUNING, require, source_depths, station_finder
from mtinv.cli.common.parser import Arguments, Command, warn
from mtinv.core.errors import MtinvError, UsageError
from mtinv.core.geometry import check_coordinates
from mtinv.core.greens import GreensLibrary
from mtinv.core.model import EarthModel
from mtinv.core.signal import transform
from mtinv.formats.base.file_names import library_name
from mtinv.formats.base.text import Line
from mtinv.formats.classic.library_list import read_library_list
from mtinv.formats.greens.earth_models import format_model
from mtinv.formats.greens.glib import write_library
from mtinv.glib import LibraryRequest, build_libraries, load_model

_PER_STATION = ("par", "stnm", "net", "loc", "stla", "stlo", "dt")
_FLAT_EARTH_KM = 2000.0


@dataclass(frozen=True)
class _Source:
    """What the stations of one integration share."""

    model: EarthModel
    latitude: float
    longitude: float
    depths_km: tuple[float, ...]


@dataclass(frozen=True)
class _Job:
    source: _Source
    request: LibraryRequest
    dump: bool
    verbose: bool


def _station_words(command: Command, args: Arguments) -> Iterator[tuple[Line | None, Arguments]]:
    """Each station's words: its PARFILE's, then the command line's, then its line of the list."""
    if args.parfile is None:
        yield None, args
        return
    if clash := [name for name in _PER_STATION if name in args.given]:
        raise UsageError(f"{clash[0]}= does not go with parfile=", "The list gives it per station.")
    parse = cache(lambda path: command.parse([f"par={path}"]))
    placed: dict[str, str] = {}
    for listed in read_library_list(args.parfile):
        words = parse(listed.parfile)
        own = {"stnm": listed.station, "net": listed.network, "loc": listed.location}
        changes = {name: args.values[name] for name in args.given} | own | {"dt": listed.dt_s}
        if "stla" in words.given and placed.setdefault(listed.parfile, own["stnm"]) != own["stnm"]:
            cause = f"{listed.parfile} has stla= and stlo=, but serves several stations"
            raise listed.line.error(cause, "Give stadb= instead.")
        merged = Arguments(words.values | changes, words.given | set(changes), [])
        merged.words = args.words
        yield listed.line, merged


def _jobs(command: Command, args: Arguments) -> tuple[dict[str, _Job], list[str]]:
    """The jobs by the name of their file, and the tuning words that were given."""
    find_station, find_model = station_finder(), cache(load_model)
    jobs: dict[str, _Job] = {}
    given: set[str] = set()
    overridden = False
    for line, words in _station_words(command, args):
        with line.blamed() if line else nullcontext():
            require(words, "stnm", "net", "velmod", "evla", "evlo", "nt", "dt")
            check_coordinates(words.evla, words.evlo)
            depths_km = source_depths(words)
            model, station = find_model(words.velmod, words.modeldb), find_station(words)
            job = _Job(
                _Source(model, words.evla, words.evlo, depths_km),
                LibraryRequest(station, words.nt, words.dt, words.t0, words.redv, words.fmax),
                words.dump,
                words.verbose,
            )
            name = library_name(station, model.name)
            if jobs.setdefault(name, job) != job:
                raise MtinvError(f"an earlier line makes {name} in another way", "Keep one.")
        given |= words.given
        overridden |= bool(words.t0) and (words.redv or 0) > 0
    if overridden:
        warn("t0 is not used, because redv is positive. Give redv=0 to start at t0.")
    return jobs, [name for name in TUNING if name in given]


def _doubts(library: GreensLibrary) -> Iterator[str]:
    distance_km = library.path.distance_km
    first_s = distance_km / max(layer.vp_km_s for layer in library.model.layers)
    if distance_km > _FLAT_EARTH_KM:
        yield f"at {distance_km:,.0f} km the Earth is not flat. Check the coordinates."
    if library.window.end_s < first_s:
        yield (
            f"the window ends at {library.window.end_s:.1f} s, and no wave arrives before "
            f"{first_s:.1f} s. Raise nt or dt, or give redv."
        )


def _write(name: str, job: _Job, library: GreensLibrary) -> None:
    write_library(name, library)
    path, window, axis = library.path, library.window, library.axis
    print(
        f"{name:<28}{path.distance_km:8.1f} km  az {path.azimuth:5.1f}  "
        f"{window.start_s:.1f} to {window.end_s:.1f} s  fmax {library.fmax_hz:g} Hz"
    )
    if job.verbose:
        print(f"  held from {axis.start_s:.1f} to {axis.end_s:.1f} s, every {axis.step_s:.4g} s")
    for doubt in _doubts(library):
        warn(f"{library.station.id}: {doubt}")
    if job.dump:
        from mtinv.formats.greens.sac_dump import dump_functions

        dump_functions(".", name, 0, library, transform(library.functions, axis, window), window)


def _describe(source: _Source, verbose: bool) -> None:
    depths: Sequence[float] = sorted(set(source.depths_km))
    span = f"{len(depths)} depths from {depths[0]:g} to" if len(depths) > 1 else "a depth of"
    print(f"Model {source.model.name}, {span} {depths[-1]:g} km")
    if verbose:
        print(format_model(source.model), end="")


def make_libraries(command: Command, args: Arguments) -> None:
    """Build and write every library that the words ask for. `command` reads the PARFILEs."""
    jobs, tuning = _jobs(command, args)
    groups: dict[_Source, list[str]] = defaultdict(list)
    for name, job in jobs.items():
        groups[job.source].append(name)
    for source, names in groups.items():
        libraries = build_libraries(
            source.model,
            source.latitude,
            source.longitude,
            source.depths_km,
            [jobs[name].request for name in names],
            progress=sys.stderr.isatty(),
        )
        _describe(source, any(jobs[name].verbose for name in names))
        for name, library in zip(names, libraries, strict=True):
            _write(name, jobs[name], library)
    if tuning:
        print(f"Not used, as accuracy is automatic: {', '.join(tuning)}")
