"""The `mtcentroid` command."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mtinv.cli.classic import mtinv
from mtinv.cli.common.manual import PARAMETER_FILE
from mtinv.cli.common.parser import Arguments, Command, Flag, Option, choice, warn
from mtinv.core.errors import UsageError
from mtinv.formats.base.text import parse_integer, parse_number

if TYPE_CHECKING:
    from mtinv.cmt3d_bridge import CentroidOptions
    from mtinv.inversion.solution import Solution

_SHARED = ("par", "mtdegfree", "dc", "fixz", "norm", "R0", "use_snr", "minsnr", "evid", "plot")

COMMAND = Command(
    "mtcentroid",
    "find the centroid moment tensor: tensor, depth, epicentre and time",
    "Begin from the folder's solution, by mtauto or mtinv, with its constraint, times, station "
    "shifts and priors; without one, search for a start on the files of glib2inv and sacdata2inv. "
    "Then "
    "invert windows of the records for tensor, depth, epicentre and time, with fresh Green's "
    "functions at every step, until the centroid stands still. With export=, write a folder for "
    "cmt3d_flexwin and grid3d_flexwin instead. The exit status is 3 if there is no solution.",
    (
        *(word for word in mtinv.COMMAND.words if word.name in _SHARED),
        Option(
            "windows",
            "whole|phases|flexwin",
            "whole traces, Pnl and surface waves by travel time, or FLEXWIN's picks",
            choice("whole", "phases", "flexwin"),
            "whole",
        ),
        Option(
            "taper",
            "boxcar|hann",
            "the shape of each window (default: boxcar for whole traces, else hann)",
            choice("boxcar", "hann"),
        ),
        Option(
            "parfile",
            "FILE",
            "a PAR_FILE for windows=flexwin, in place of regional defaults; use_snr "
            "stands in for its DATA_QUALITY",
        ),
        Option(
            "ts0",
            "S|FIRST,STEP,LAST",
            "the shifts of all data that the search for a start tries; -3 means that the origin "
            "was 3 s after OT (default: those of the folder's solution, or the shortest period "
            "to either side)",
            mtinv.scan_values,
        ),
        Option(
            "radius",
            "KM",
            "how far from the EV epicentre that search looks (default: 5, or 0 from a solution)",
            parse_number,
        ),
        Option("cmt", "FILE", "start from this CMTSOLUTION instead"),
        Flag("afresh", "take nothing over from the folder's solution"),
        Flag("fixepi", "hold the epicentre"),
        Flag("fixtime", "hold the time: at OT, or at the best of ts0"),
        Option("iterations", "N", "the most steps to take", parse_integer, 30),
        Option("export", "DIR", "write a CMT3D folder for the start, and do not invert"),
        Option(
            "frame",
            "degrees|utm|local|global",
            "the frame of the exported derivatives",
            choice("degrees", "utm", "local", "global"),
            "degrees",
        ),
        Flag("verbose", "also print every step"),
    ),
    {
        "PARAMETER FILE": PARAMETER_FILE,
        "FILES": """\
It reads each line's .ginv and .data file, as mtinv does. Fresh Green's functions are computed for
the model that the kernels carry. Kernels without one give the best of their own depths, at their
own epicentre. A line's ts stays as a fixed station correction. If the stations lie to one side and
the epicentre runs over 10 km and twice the radius, it is held instead, and a warning says so.

It writes solution.json, solution.xml (QuakeML), CMTSOLUTION and solution.psmeca, in place of any
that mtinv wrote. In solution.json, "centroid" holds the steps, the windows and the standard errors.

export=DIR writes data/, syn/ with the derivatives, flexwin.out, CMTSOLUTION, INVERSION.PAR and
GRID3D.PAR. DIR must be new, empty or an earlier export.""",
        "EXAMPLE": """\
    mtcentroid par=mtinv.par windows=phases plot
    mtcentroid par=mtinv.par export=cmt3d
    cd cmt3d && grid3d_flexwin && cmt3d_flexwin""",
    },
)


def _refuse_idle_words(args: Arguments) -> None:
    exporting = args.export is not None
    for names, idle, why in (
        (("R0",), not args.norm, "without norm"),
        (("minsnr",), not args.use_snr, "without use_snr"),
        (("parfile",), args.windows != "flexwin", "without windows=flexwin"),
        (("frame",), not exporting, "without export="),
        (("plot", "taper", "iterations", "verbose"), exporting, "with export="),
        (("radius",), args.fixepi, "with fixepi"),
    ):
        for name in names:
            if idle and name in args.given and args.values[name] is not False:
                raise UsageError(f"{name} has no effect {why}", "Drop it.")
    if args.export == "":
        raise UsageError("export= names no folder", "Write export=DIR.")


def _earlier_words(args: Arguments) -> Arguments | None:
    """The words of mtinv that gave the folder's solution, if it is one of this parameter file."""
    from mtinv.jobs.history.commands import folder_commands, stored_solution

    stored = None if args.afresh else stored_solution(Path())
    words = folder_commands(Path(), stored).get("mtinv") if stored else None
    earlier = None if words is None else mtinv.COMMAND.parse(words)
    return earlier if earlier and Path(earlier.par) == Path(args.par) and not earlier.fwd else None


def _options(args: Arguments) -> "CentroidOptions":
    from mtinv.cmt3d_bridge import CentroidOptions

    earlier = _earlier_words(args)
    values = {n: (args if n in args.given or not earlier else earlier).values[n] for n in _SHARED}
    values["dc"] &= "dc" in args.given or "mtdegfree" not in args.given
    plain = mtinv.inversion_options(replace(args, values=values))
    if earlier:
        print(f"Refining the solution of: mtinv {' '.join(earlier.words)}")
    return CentroidOptions(
        constraint=plain.constraint,
        windows=args.windows,
        hann=None if args.taper is None else args.taper == "hann",
        flexwin_par=args.parfile,
        ts0_s=args.ts0,
        radius_km=(0.0 if earlier else 5.0) if args.radius is None else args.radius,
        start=args.cmt,
        depth_km=plain.depth_km,
        fix_epicentre=args.fixepi,
        fix_time=args.fixtime,
        reference_distance_km=plain.reference_distance_km,
        min_snr=plain.min_snr,
        iterations=args.iterations,
        refine=mtinv.inversion_options(earlier) if earlier else None,
    )


def _account(solution: "Solution", verbose: bool) -> str:
    from mtinv.core.geometry import geodesic

    event, record = solution.event, solution.assessment["centroid"]
    move = geodesic(event.latitude, event.longitude, solution.latitude, solution.longitude)
    lines = [
        f"\nCentroid after {record['iterations']} step(s), on {len(record['windows'])} windows"
    ]
    if move.distance_km >= 0.005:
        lines.append(
            f"  {move.distance_km:.2f} km from the EV epicentre, at {move.azimuth:.0f} deg"
        )
    errors = [(*name.split("_"), record["standard_errors"][name]) for name in record["free"]]
    if errors:
        told = ", ".join(f"{name} {error:.2g} {unit}" for name, unit, error in errors)
        lines.append(f"  Standard errors, from the residuals alone: {told}")
    if verbose:
        lines.append(f"  {'latitude':>10}{'longitude':>11}{'depth':>9}{'ts0':>9}{'VR':>10}")
        row = "  {:10.4f}{:11.4f}{:9.3f}{:9.3f}{:10.3f}"
        lines += [row.format(*step.values()) for step in record["steps"]]
    return "\n".join(lines)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.cli.common.outputs import announce
    from mtinv.cmt3d_bridge import export_cmt3d, invert_centroid
    from mtinv.jobs.history.by_hand import write_by_hand
    from mtinv.jobs.inversion import labelled, with_history
    from mtinv.jobs.workspace import read_folder

    _refuse_idle_words(args)
    options = _options(args)
    event, kernels, motions = read_folder(args.par)
    event = labelled(event, args.evid)
    if args.export is not None:
        warn(*export_cmt3d(args.export, event, kernels, motions, options, args.frame))
        print(f"Wrote {args.export}; run grid3d_flexwin and cmt3d_flexwin there.")
        return
    solution = invert_centroid(event, kernels, motions, options)
    solution = with_history(solution, args.par, ["mtcentroid", *args.words], special=False)
    solution = write_by_hand(solution, args.par, args.plot, inputs=[args.cmt] if args.cmt else [])
    announce(solution, args.plot)
    print(_account(solution, args.verbose))
