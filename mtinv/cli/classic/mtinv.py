"""`mtinv`: invert for the moment tensor over depth and origin time."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mtinv.cli.common.manual import PARAMETER_FILE
from mtinv.cli.common.overview import overview
from mtinv.cli.common.parser import (
    Arguments,
    Command,
    Flag,
    Option,
    choice,
    numbers,
    positive,
    warn,
)
from mtinv.core.errors import MtinvError, UsageError
from mtinv.core.limits import MAX_TRIALS, check_count
from mtinv.formats.base.text import parse_number

if TYPE_CHECKING:
    from mtinv.inversion.normal import Constraint
    from mtinv.invert import InversionOptions
    from mtinv.jobs.inversion import Outputs

_CONSTRAINTS: "dict[str, Constraint]" = {"1": "isotropic", "5": "deviatoric", "6": "full"}
_SORTS = {"dist": "distance", "distance": "distance", "none": "none"}
_SORTS |= dict.fromkeys(("az", "azi", "azimuth"), "azimuth") | {"baz": "back_azimuth"}
# Words that act only together with one of some flags.
NEEDS = {
    "R0": ("norm",),
    "minsnr": ("use_snr",),
    "ctol": ("shift",),
    "maxshift": ("shift", "autoshift"),
    "pathshift": ("shift", "autoshift"),
    "shift_penalty": ("autoshift",),
}


def scan_values(text: str) -> tuple[float, ...]:
    """One number, or first,step,last."""
    values = numbers(text)
    if len(values) == 1:
        return values
    if len(values) != 3 or values[1] == 0 or (values[2] - values[0]) / values[1] < 0:
        raise MtinvError("is neither one number nor first,step,last", "Write it as ts0=-8,1,8.")
    first, step, last = values
    steps = (last - first) / step
    check_count(steps + 1, MAX_TRIALS, "origin times", "Take a larger step.", 1e5)
    return tuple(round(first + step * index, 9) for index in range(math.floor(steps + 1e-6) + 1))


def _depth(text: str) -> float | None:
    """MTINV's scripts pass a negative depth for none."""
    value = parse_number(text)
    return None if value < 0 else value


COMMAND = Command(
    "mtinv",
    "invert regional seismograms for the moment tensor",
    "Fits the ground motion of sacdata2inv with the kernels of glib2inv by least squares, at every "
    "depth of the libraries and every origin time asked for, and reports the best source with its "
    "uncertainty. The exit status is 3 if the data give no solution. This is the last of "
    "four steps by hand; mtauto takes all four by itself.",
    (
        Option("par", "FILE", "the parameter file", required=True),
        Option("mtdegfree", "1|5|6", "isotropic, deviatoric or full", choice("1", "5", "6"), "5"),
        Flag("dc", "constrain the source to a double couple"),
        Option(
            "ts0",
            "S|FIRST,STEP,LAST",
            "move all data later by S seconds, or try a range; -3 means that the origin was 3 s "
            "after OT (default: 0)",
            scan_values,
            (0.0,),
        ),
        Option("fixz", "KM", "take this depth", _depth),
        Option("FixISOZ", "KM", "take the explosion's Green's functions from this depth", _depth),
        Flag("fwd", "judge the EV or MT source, at fixz or the EV depth, without inverting"),
        Flag("largest_vr", "rank deviatoric depths by VR, not by VR/(101 - %DC)"),
        Flag("norm", "multiply each station's weight by its distance over R0"),
        Option("R0", "KM", "the reference distance of norm", positive, 1.0),
        Flag("use_snr", "leave out stations whose three components are all below minsnr"),
        Option("minsnr", "RATIO", "the signal-to-noise limit of use_snr", parse_number, 3.0),
        Flag("shift", "propose a ts for each station, without changing the solution"),
        Option("ctol", "R", "the correlation above which shift proposes one", parse_number, 0.85),
        Flag("autoshift", "solve for station shifts, added to ts, together with the tensor"),
        Option("maxshift", "S", "the largest lag of shift and autoshift", positive, 10.0),
        Option(
            "shift_penalty",
            "SHARE",
            "the share of a station's energy that autoshift charges for a lag of maxshift",
            parse_number,
            0.02,
        ),
        Option(
            "pathshift", "S", "what each 100 km of distance adds to maxshift", parse_number, 0.0
        ),
        Flag(
            "joinbands",
            "consecutive lines of a station are its bands, with one autoshift and one row of "
            "results",
        ),
        Option(
            "depth_error",
            "KM",
            "the error of the EV depth, which then settles between like fits",
            positive,
        ),
        Option(
            "time_error", "S", "the error of OT, which then settles between like fits", positive
        ),
        Option(
            "polarities",
            "FILE",
            "first motions, as QuakeML picks or a table, which choose between rival sources",
        ),
        Flag("special", "insist that the kernels come from glib2inv special or test_special"),
        Option("evid", "ID", "the event's id in the outputs; -1 for none"),
        Flag("AutoAuth", "name the author as automatic in the outputs"),
        Flag("write_emails", "write the e-mail text", default=True),
        Flag("compute_station_vred", "write var_red.out", default=True),
        Flag("dumpsac", "write the data and synthetics as SAC"),
        Flag("plot", "write report.html and its figures"),
        Flag("gmtmap", "the same as plot: the report has the map"),
        Flag("dumpxy", "the same as plot, and write the traces as text"),
        Flag("gmt5", "replaced: figures are drawn without GMT; a note says so"),
        Option(
            "orientation",
            "portrait|landscape",
            "the shape of the waveform figure",
            choice("portrait", "landscape"),
            "portrait",
        ),
        Option("sort_by_value", "dist|azi|baz|none", "the figure's order", choice(*_SORTS), "dist"),
        Flag("print_gmtwf_mt_info", "state the source on the waveform figure", default=True),
        Flag("PltXcorLabel", "state shifts and correlations on the waveform figure", default=True),
        Flag("sqlite", "add the solution to mtcatalog's database", aliases=("sqlite3",)),
        Flag("mysql", "refused: load mtcatalog's exports instead"),
        Flag("oracle", "refused: load mtcatalog's exports instead"),
        Flag("verbose", "also print the fit at every depth"),
    ),
    {
        "PARAMETER FILE": PARAMETER_FILE,
        "FILES": """\
It reads each line's .ginv and .data file, and refuses any that the parameter file has outdated.

It writes solution.json (everything, with the fit at each depth and time), solution.xml (QuakeML),
CMTSOLUTION, solution.psmeca, the text email_T<seconds>sec_Z<depth>km_.txt and var_red.out (fit by
station and component). results.N.out, N being mtdegfree (0 for fwd), gains a line for each origin
time. plot_T<seconds>sec_Z<depth>km_.p01.ps shows the waveforms. automt.txt gains a block for the
run, and .mtinv-runs a record, for mtbestfit. sqlite adds to $MT_DATABASE_FILE, or to mtinv.sqlite.

dumpsac writes NET.STA.LOC.G.NN.z.dat.sac and .syn.sac, with r and t, and dumpxy writes
NET.STA.LOC.G.NN.xy. They are in cm or cm/s and timed from OT; the synthetics carry the shifts.
dumpxy also writes MTINV's STA.NET.D.NNN.z.dat.xy and the like, in microns and timed from 0.""",
        "EXAMPLE": "    mtinv par=mtinv.par mtdegfree=6 ts0=-8,1,8 use_snr minsnr=3 shift plot",
    },
    postscript=overview(),
)


def inversion_options(args: Arguments, folder: Path = Path()) -> "InversionOptions":
    """The options that the words ask for in a folder. Another command may lack some of them."""
    from mtinv.invert import InversionOptions

    args = replace(args, values={word.name: word.default for word in COMMAND.words} | args.values)
    if args.dc and (args.mtdegfree != "5" or args.fwd):
        other = "fwd" if args.fwd else f"mtdegfree={args.mtdegfree}"
        raise UsageError(f"dc does not go with {other}", "Drop one.")
    polarities = []
    if args.polarities:
        from mtinv.formats.events.polarities import read_polarities

        polarities = read_polarities(folder / args.polarities, args.evid)
    return InversionOptions(
        constraint="double_couple" if args.dc else _CONSTRAINTS[args.mtdegfree],
        ts0_s=args.ts0,
        depth_km=args.fixz,
        iso_depth_km=args.FixISOZ,
        forward=args.fwd,
        largest_vr=args.largest_vr,
        reference_distance_km=args.R0 if args.norm else None,
        min_snr=args.minsnr if args.use_snr else None,
        min_correlation=args.ctol if args.shift else None,
        autoshift=args.autoshift,
        max_shift_s=args.maxshift,
        shift_penalty=args.shift_penalty,
        path_shift_s=args.pathshift,
        join_bands=args.joinbands,
        depth_error_km=args.depth_error,
        time_error_s=args.time_error,
        polarities=polarities,
    )


def _note_idle_words(args: Arguments) -> None:
    args.warn_if_idle(NEEDS)
    if args.FixISOZ is not None and args.mtdegfree == "5" and not args.fwd:
        warn("FixISOZ has no effect on a source without an isotropic part")
    if args.depth_error and (args.fixz is not None or args.fwd):
        warn("depth_error has no effect on a fixed depth")
    if args.time_error and len(args.ts0) == 1:
        warn("time_error has no effect on a single ts0")
    if args.gmt5:
        warn("gmt5 has no effect: plot and mtbestfit draw the figures without GMT")


def outputs(args: Arguments, decimate: int = 1) -> "Outputs":
    """The files that the words ask for."""
    from mtinv.jobs.inversion import Outputs
    from mtinv.report.figures.options import ReportOptions

    labels = args.print_gmtwf_mt_info, args.PltXcorLabel
    report = ReportOptions(args.orientation, _SORTS[args.sort_by_value], *labels, decimate)
    return Outputs(
        event_id=args.evid,
        author="automatic" if args.AutoAuth else None,
        layout=report,
        report=args.plot or args.gmtmap or args.dumpxy,
        email=args.write_emails,
        station_fits=args.compute_station_vred,
        sac=args.dumpsac,
        columns=args.dumpxy,
        database=args.sqlite,
    )


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.cli.common.outputs import announce
    from mtinv.jobs.inversion import run_inversion
    from mtinv.report.text.tables import depth_table

    for name in ("mysql", "oracle"):
        if args.values[name]:
            remedy = "Use sqlite, and load the CSV or QuakeML that mtcatalog exports."
            raise MtinvError(f"{name} is not supported", remedy)
    options, wanted = inversion_options(args), outputs(args)
    _note_idle_words(args)
    solution = run_inversion(args.par, options, wanted, args.words, special=args.special)
    announce(solution, wanted.report)
    if args.verbose:
        print(f"\n{depth_table(solution)}")
