"""mkgrnlib: libraries of Green's functions for a layered Earth."""

import sys
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from mtinv.cli.common.library_words import (
    BUILD_WORDS,
    SETTING_WORDS,
    STATION_WORDS,
    TUNING,
    source_depths,
    station_finder,
)
from mtinv.cli.common.parser import Arguments, Command, Option, positive, warn, within
from mtinv.core.errors import MtinvError, UsageError
from mtinv.formats.base.text import Line, parse_number

if TYPE_CHECKING:
    from mtinv.core.geometry import Station
    from mtinv.core.model import EarthModel
    from mtinv.glib import LibraryRequest
    from mtinv.jobs.libraries import LibraryJob

_PER_STATION = ("par", "stnm", "net", "loc", "stla", "stlo", "dt")

COMMAND = Command(
    "mkgrnlib",
    "compute libraries of Green's functions for a layered Earth",
    "Computes the ten Green's functions of a layered, attenuating Earth, with the near "
    "field, for every source depth, and writes NET.STA.LOC.MODEL.glib. It needs a station (stnm, "
    "net, and stadb or stla and stlo), velmod, evla, evlo, depths, nt and dt. With parfile, all "
    "the stations of a list share one integration.",
    (
        Option("par", "FILE", "a file of more words, which the command line overrides"),
        Option("parfile", "LIST", "a list of stations, each with its file of words and its dt"),
        *STATION_WORDS,
        Option(
            "stdp",
            "KM",
            "its depth below the top of the model; see DEPTHS",
            within(0, 800, parse_number),
        ),
        Option(
            "water", "KM", "the water over it, in place of the model's", within(0, 12, parse_number)
        ),
        *SETTING_WORDS,
        Option("dt", "SECONDS", "the sampling step", positive),
        *BUILD_WORDS,
    ),
    {
        "DEPTHS": """\
A model may begin with water (Vs = 0). The depths of sources and stdp count from its top, which is
then the sea surface. A station lies on the rock, or under it by the depth that stadb gives, rounded
to a 60th of the shortest S wave. stdp overrides that, and is exact.

The word water changes only the load on the rock at one station, and moves no source or receiver
within the rock. With water=0, a station on land goes with a model of the sea.""",
        "ACCURACY": """\
The damping, the length of time and the wavenumbers follow from the model, the depths and the
distances. So damp, kmax, eps and smin are accepted for the sake of existing files, are named in the
summary as not used, and never change the result.

The upper edge is smooth: its gain is 0.998 at 0.6 fmax, 0.78 at 0.8 fmax and 0.0001 at fmax. The
records get the same edge. Choose fmax about twice the highest corner that you will use: the time
taken grows with its square.

A source on an interface belongs to the layer above it. Distances are WGS84 geodesics.""",
        "FILES": """\
MODEL.mod has a line for each layer, from the surface down. The last is the half-space, whatever its
thickness. Velocities hold at 1 Hz, further columns are ignored, and # starts a comment:

  # km   Vp km/s   Qp   Vs km/s   Qs   g/cm3
    4.0   4.52    500    2.61    250   2.39
  700.0   7.64   1000    4.29    500   3.19

A first line may name the columns and their units, in any order, as in

  top(m) Vp Vs density(kg/m3) Qp Qs

Without one, the orders of fk, CPS and ISOLA are known by their values, and the output says how the
file was read. CPS's model96 and TauP's .nd and .tvel are read too.
A spherical model96 is flattened.

A station list for stadb has a header, or lines that start

  station network latitude longitude elevation(m)

A sensor's depth in m is read from a column named depth or burial, and from SPECFEM's STATIONS.

Each line of the LIST of parfile is as below. PARFILE is a file of words as for par. The command
line overrides it, and the line's dt overrides its dt. All paths start from the current folder.

  station network location PARFILE dt

NET.STA.LOC.MODEL.glib is written in the current folder. It is HDF5, and holds the functions in cm
per dyne cm for a step in moment, with the model and the geometry.

With dump, NET.STA.LOC.MODEL.glib.000.zss.DEPTH.grns and the like are SAC files in cm for a moment
of 1.2445146e16 dyne cm.""",
        "EXAMPLE": """\
One station, with a bundled model:

  mkgrnlib stnm=PAS net=CI stla=34.148 stlo=-118.171 velmod=wus \\
      evla=33.529 evlo=-116.573 zrange=2,2,24 nt=1024 dt=0.25 fmax=0.4

All the stations of a list:

  mkgrnlib parfile=mkgrnlib.par""",
    },
    words_file="par",
)


def _station_words(args: Arguments) -> Iterator[tuple[Line | None, Arguments]]:
    """Each station's words: its PARFILE's, then the command line's, then its line of the list."""
    from mtinv.formats.classic.library_list import read_library_list

    if args.parfile is None:
        yield None, args
        return
    if clash := [name for name in _PER_STATION if name in args.given]:
        raise UsageError(f"{clash[0]}= does not go with parfile=", "The list gives it per station.")
    parse = cache(lambda path: COMMAND.parse([f"par={path}"]))
    placed: dict[str, str] = {}
    for listed in read_library_list(args.parfile):
        words = parse(listed.parfile)
        own = {"stnm": listed.station, "net": listed.network, "loc": listed.location}
        changes = {name: args.values[name] for name in args.given} | own | {"dt": listed.dt_s}
        if "stla" in words.given and placed.setdefault(listed.parfile, own["stnm"]) != own["stnm"]:
            cause = f"{listed.parfile} has stla= and stlo=, but serves several stations"
            raise listed.line.error(cause, "Give stadb= instead.")
        given = words.given | set(changes)
        yield listed.line, replace(args, values=words.values | changes, given=given)


def _request(words: Arguments, station: "Station", model: "EarthModel") -> "LibraryRequest":
    from mtinv.glib import LibraryRequest, with_rounded_burial

    if words.water is not None:
        station = replace(station, water_m=1000 * words.water)
    request = LibraryRequest(station, words.nt, words.dt, words.t0, words.redv, words.fmax)
    if words.stdp is None:
        return with_rounded_burial(request, model)
    if (burial_m := round(1000 * (words.stdp - model.floor_km), 6)) < 0:
        cause = f"stdp={words.stdp:g} lies in the water, which is {model.floor_km:g} km deep"
        raise MtinvError(cause, "It counts from the top of the model. Leave it out for the floor.")
    return replace(request, station=replace(station, burial_m=burial_m))


def _jobs(args: Arguments) -> tuple[dict[str, "LibraryJob"], list[str]]:
    """The jobs by the name of their file, and the tuning words that were given."""
    from mtinv.core.geometry import check_coordinates
    from mtinv.formats.base.file_names import library_name
    from mtinv.glib import load_model
    from mtinv.jobs.libraries import LibraryJob, Source

    find_station, find_model = station_finder(), cache(load_model)
    jobs: dict[str, LibraryJob] = {}
    given: set[str] = set()
    overridden = False
    for line, words in _station_words(args):
        with line.blamed() if line else nullcontext():
            words.require("stnm", "net", "velmod", "evla", "evlo", "nt", "dt")
            check_coordinates(words.evla, words.evlo)
            depths_km = source_depths(words)
            model, station = find_model(words.velmod, words.modeldb), find_station(words)
            job = LibraryJob(
                Source(model, words.evla, words.evlo, depths_km),
                _request(words, station, model),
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


def run(args: Arguments) -> None:
    from mtinv.jobs.libraries import make_libraries

    jobs, tuning = _jobs(args)
    for line in make_libraries(jobs, warn, progress=sys.stderr.isatty()):
        print(line, flush=True)
    if tuning:
        print(f"Not used, as accuracy is automatic: {', '.join(tuning)}")


main = COMMAND.entry_point(run)
