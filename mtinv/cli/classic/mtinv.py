"""`mtinv`: invert for the moment tensor over depth and origin time."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from mtinv.cli.common.manual import PARAMETER_FILE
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
    from mtinv.inversion.solution import Solution
    from mtinv.invert import InversionOptions

_CONSTRAINTS: "dict[str, Constraint]" = {"1": "isotropic", "5": "deviatoric", "6": "full"}
_SORTS = {"dist": "distance", "distance": "distance", "none": "none"}
_SORTS |= dict.fromkeys(("az", "azi", "azimuth"), "azimuth")
# Words that act only together with one of some flags.
_NEEDS = {
    "R0": ("norm",),
    "minsnr": ("use_snr",),
    "ctol": ("shift",),
    "maxshift": ("shift", "autoshift"),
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
    "uncertainty. The exit status is 3 if the data give no solution.",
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
        Option("sort_by_value", "dist|azi|none", "the figure's order", choice(*_SORTS), "dist"),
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
time. The folder .mtinv-runs records each run for mtbestfit.

dumpsac writes NET.STA.LOC.G.NN.z.dat.sac and .syn.sac, with r and t, and dumpxy writes
NET.STA.LOC.G.NN.xy. They are in cm or cm/s and timed from OT; the synthetics carry the shifts.""",
        "EXAMPLE": "    mtinv par=mtinv.par mtdegfree=6 ts0=-8,1,8 use_snr minsnr=3 shift plot",
    },
)


def inversion_options(args: Arguments) -> "InversionOptions":
    """The options that the words ask for."""
    from mtinv.invert import InversionOptions

    if args.dc and (args.mtdegfree != "5" or args.fwd):
        other = "fwd" if args.fwd else f"mtdegfree={args.mtdegfree}"
        raise UsageError(f"dc does not go with {other}", "Drop one.")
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
    )


def _note_idle_words(args: Arguments) -> None:
    for name, flags in _NEEDS.items():
        if name in args.given and not any(args.values[flag] for flag in flags):
            warn(f"{name} has no effect without {' or '.join(flags)}")
    if args.FixISOZ is not None and args.mtdegfree == "5" and not args.fwd:
        warn("FixISOZ has no effect on a source without an isotropic part")
    if args.gmt5:
        warn("gmt5 has no effect: plot and mtbestfit draw the figures without GMT")


def _plots(args: Arguments) -> bool:
    return bool(args.plot or args.gmtmap or args.dumpxy)


def write_outputs(solution: "Solution", args: Arguments, decimate: int = 1) -> "Solution":
    """Write the files that the words ask for, and return the assessed result."""
    from mtinv.cli.common.outputs import labelled
    from mtinv.formats.base.files import write_text
    from mtinv.jobs.sac_dumps import write_station_files
    from mtinv.report.publish import write_solution
    from mtinv.report.text.email import email_name, email_text
    from mtinv.report.text.tables import variance_table

    kernels = shlex.join(["glib2inv", f"par={args.par}", *["special"] * args.special])
    solution = replace(
        solution,
        event=labelled(solution.event, args.evid),
        settings={**solution.settings, "author": "automatic" if args.AutoAuth else None},
        commands=(kernels, *solution.commands, shlex.join(["mtinv", *args.words])),
    )
    report = None
    if _plots(args):
        from mtinv.report.page import ReportOptions

        labels = args.print_gmtwf_mt_info, args.PltXcorLabel
        report = ReportOptions(args.orientation, _SORTS[args.sort_by_value], *labels, decimate)
    solution = write_solution(solution, ".", report or False)
    if args.write_emails:
        write_text(email_name(solution), email_text(solution))
    if args.compute_station_vred:
        write_text("var_red.out", variance_table(solution))
    if args.dumpsac or args.dumpxy:
        write_station_files(solution, sac=args.dumpsac, text=args.dumpxy)
    if args.sqlite:
        from mtinv.formats.solutions.database import DEFAULT_DATABASE, add_solution
        from mtinv.formats.solutions.document import solution_document

        add_solution(DEFAULT_DATABASE, solution_document(solution))
    return solution


def run(args: Arguments) -> None:
    from mtinv.cli.common.outputs import announce, refuse_servers
    from mtinv.formats.base.files import append_text
    from mtinv.formats.classic.parfile import read_parameters
    from mtinv.inversion.solution import depth_score
    from mtinv.invert import invert_tensor
    from mtinv.jobs.run_log import Run, digest, write_run
    from mtinv.jobs.workspace import read_inputs
    from mtinv.report.text.tables import DEGREES_OF_FREEDOM, depth_table, results_rows

    refuse_servers(args)
    options = inversion_options(args)
    _note_idle_words(args)
    parameters = read_parameters(args.par)
    kernels, motions = read_inputs(parameters, special=args.special)
    solution = write_outputs(invert_tensor(parameters.event, kernels, motions, options), args)
    append_text(f"results.{DEGREES_OF_FREEDOM[solution.constraint]}.out", results_rows(solution))
    scan = solution.scan
    if not args.fwd:
        fit = depth_score(scan.tensors, scan.variance_reduction, scan.favour_dc)[scan.best]
        inputs = digest(parameters.event, kernels, motions)
        write_run(Run(args.words, inputs, solution.variance_reduction, float(fit)))
    announce(solution, _plots(args))
    if args.verbose:
        print(f"\n{depth_table(solution)}")


def main(words: Sequence[str] | None = None) -> int:
    return COMMAND.main(run, words)
