"""`glib2inv`: process Green's function libraries into kernels."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mtinv.cli.common.manual import PARAMETER_FILE
from mtinv.cli.common.parser import Arguments, Command, Flag, Option, warn
from mtinv.core.errors import MtinvError, UsageError

if TYPE_CHECKING:
    from pathlib import Path

    from mtinv.core.greens import GreensLibrary
    from mtinv.core.parameters import Event, Parameters
    from mtinv.core.traces import Kernels

COMMAND = Command(
    "glib2inv",
    "process Green's function libraries for inversion",
    "For each station line, applies the source duration, band and kind of motion to the station's "
    "library at every depth, and stores the kernels that mtinv inverts with.",
    (
        Option("par", "FILE", "the parameter file", required=True),
        Flag("dumpgrn", "also write the ten processed functions as SAC, for every depth"),
        Flag("dumpsac", "also write the synthetics of the EV or MT source as SAC"),
        Flag("special", "take the ten functions from the SAC files STA.NET.zss and so on"),
        Flag("test_special", "take the element responses from 17 SAC files in the folder STA"),
        Flag("parallel", "process the lines in threads"),
        Flag("verbose", "name each file that is written"),
    ),
    {
        "PARAMETER FILE": PARAMETER_FILE,
        "FILES": """\
It reads NET.STA.LOC.MODEL.glib (or STA.NET.MODEL.glib) in the current folder, either ours or
MTINV 4's binary form, and writes NET.STA.LOC.MODEL.G.NN.ginv (HDF5). G is d or v, and NN counts
the station lines from 00.

dumpgrn writes LIBRARY.NNN.zss.DEPTH.grns and so on, in cm for a moment of 1.2445146e16 dyne cm.
dumpsac writes NET.STA.LOC.MODEL.G.NN.z.syn.sac, with r and t, in cm or cm/s, for the library's
depth nearest to that of the EV line. In both, b is the time after the origin.

special reads STA.NET.zss, .zds, .zdd, .zex, .rss, .rds, .rdd, .rex, .tss and .tds. test_special
reads STA/NET.STA.LOC.MODEL.glib.zxx.grn: z, r and t with xx, xy, xz, yy, yz and zz, where tzz may
be absent. Both take the unit of dumpgrn, the depth in km from header evdp, and the station from
stla and stlo, or from dist and az.""",
        "EXAMPLE": "    glib2inv par=glib2inv.par noverbose",
    },
)


def _library(
    args: Arguments, parameters: "Parameters", index: int
) -> "tuple[GreensLibrary, Path | None]":
    from mtinv.formats.greens import sac_import
    from mtinv.jobs import workspace

    if not (args.special or args.test_special):
        return workspace.read_line_library(parameters, index)
    read = sac_import.read_ten_functions if args.special else sac_import.read_element_functions
    return read(parameters.lines[index], parameters.event), None


def _dump_synthetics(index: int, kernels: "Kernels", event: "Event") -> None:
    from mtinv.core.signal import interpolate
    from mtinv.formats.base.file_names import kernels_name
    from mtinv.formats.greens.sac_dump import dump_seismograms, site_header
    from mtinv.formats.seismic.sac import time_header

    assert event.tensor is not None
    site, wanted_km = kernels.site, event.depth_km or 0.0
    depth_km = min(kernels.depths_km, key=lambda depth: abs(depth - wanted_km))
    if abs(depth_km - wanted_km) > 1e-3:
        warn(f"{site.station.id} has no depth of {wanted_km:g} km; dumpsac uses {depth_km:g} km")
    motion = event.tensor.ned @ kernels.elements[kernels.depths_km.index(depth_km)]
    header = site_header(site.station, event.latitude, event.longitude, site.path)
    header |= time_header(event.time, site.window) | {"evdp": depth_km}
    zrt = interpolate(motion, kernels.axis, site.window)
    stem = kernels_name(site, index).removesuffix(".ginv")
    dump_seismograms(stem, "syn.sac", zrt, header, site.path)


def run(args: Arguments) -> None:
    from concurrent.futures import ThreadPoolExecutor

    from mtinv.formats.base.file_names import library_name
    from mtinv.formats.classic.parfile import read_parameters
    from mtinv.formats.greens.sac_dump import dump_functions
    from mtinv.glib2inv import make_kernels, processed_functions
    from mtinv.jobs.workspace import write_kernels

    if args.test_special and (args.special or args.dumpgrn):
        raise UsageError("test_special goes with neither special nor dumpgrn", "Drop one.")
    parameters = read_parameters(args.par)
    event = parameters.event
    if args.dumpsac and event.tensor is None:
        cause = "dumpsac needs a source"
        raise MtinvError(cause, "Give strike, dip, rake and Mw in EV, or an MT line.", args.par)

    def process(index: int) -> "tuple[GreensLibrary, Path | None, Kernels]":
        with parameters.blamed(index):
            library, path = _library(args, parameters, index)
            return library, path, make_kernels(library, parameters.lines[index])

    # Every line is processed before any is written, so that a bad line changes nothing.
    with ThreadPoolExecutor(None if args.parallel else 1) as pool:
        results = list(pool.map(process, range(len(parameters.lines))))
    for index, (library, source, kernels) in enumerate(results):
        site = kernels.site
        written = write_kernels(index, kernels, source)
        if args.verbose:
            print(f"{written}: {site.path.distance_km:.1f} km, {len(kernels.depths_km)} depths")
        if args.dumpgrn:
            functions = processed_functions(library, site.line, site.window)
            name = source.name if source else library_name(site.station, site.line.model)
            dump_functions(".", name, index, library, functions, site.window, event.time)
        if args.dumpsac:
            _dump_synthetics(index, kernels, event)
    print(f"glib2inv: wrote kernels for {len(results)} station lines")


def main(words: Sequence[str] | None = None) -> int:
    return COMMAND.main(run, words)
