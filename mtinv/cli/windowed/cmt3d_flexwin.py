"""The `cmt3d_flexwin` command."""

from mtinv.cli.common.manual import SYNTAX, WINDOWS
from mtinv.cli.common.parser import Arguments, Command, Flag, Option, positive, warn
from mtinv.cli.windowed.mesh_words import METRES
from mtinv.core.errors import UsageError

_FILES = f"""\
INVERSION.PAR has ten lines. {SYNTAX}

    CMTSOLUTION                the starting source
    CMTSOLUTION_NEW            the result
    9                          -- npar, and the frame
    0.0025 1.0 1.0e22          -- ddelta, ddepth (km), dmoment (dyne cm)
    flexwin.out                the windows file
    .true. .false.             -- weigh_data_files [read_weight]
    2 2 1 0 1.15 0.55 0.78     -- weights
    .true.                     -- station_correction
    .true. .false. 0.0         -- zero_trace, double_couple, damping
    .false.                    -- write_new_syn

npar is 6 for the tensor; 7 adds depth, 9 the epicentre, 10 the centroid time and 11 the half
duration. What follows it names the frame, and so the endings of the derivative files:

    nothing, or .false.   Mrr Mtt Mpp Mrt Mrp Mtp dep lon lat   ddelta in degrees
    a UTM zone, 1 to 60   Mrr Mtt Mpp Mrt Mrp Mtp dep lon lat   ddelta in km, east and north
    0                     Mrr Mtt Mpp Mrt Mrp Mtp rrr ttt ppp   km up, south and east
    -1, or .true.         Mxx Myy Mzz Mxy Mxz Myz xxx yyy zzz   ddepth for all three

With the word metres, the first of these has ddelta in m, and the last is refused.

A derivative file is named SYNTHETIC.ENDING. Six hold the seismogram of one tensor element of size
dmoment. The others hold the whole seismogram of the starting source, moved by one step. depth,
longitude and latitude may be spelt out.

If the starting file holds several events, they are solved for together. The synthetic is then
their sum, and each has its own derivative files, SYNTHETIC.ENDING.0 and so on, simulated from the
sources that gen_cmt_der writes. A tensor file holds one sub-event alone. The position files hold
either that one alone, or all with that one moved.

{WINDOWS}

cmt3d_flexwin.out repeats the windows file with three lines for each window: start, end and weight;
then lag (s), correlation, amplitude ratio minus 1 and relative misfit for the starting synthetic;
then the same for the new one. With write_new_syn, that is written to SYNTHETIC.new."""

COMMAND = Command(
    "cmt3d_flexwin",
    "invert windows of seismograms for a centroid moment tensor",
    "Take one linear least-squares step from a starting source, with derivative seismograms from "
    "any simulation. Solve for the tensor, and if asked for position, time and half duration, of "
    "one event or of several sub-events. With no words, read INVERSION.PAR.",
    (
        Option("par", "FILE", "the parameter file", default="INVERSION.PAR"),
        Option("maxshift", "S", "the largest lag of the station correction", positive),
        Flag(
            "remeasure", "measure the lags against the new synthetics, and repeat until they settle"
        ),
        Flag(
            "centred", "take the derivatives in time by centred differences", aliases=("centered",)
        ),
        Option(
            "widthfactor",
            "F",
            "for npar 11, the source pulse is exp(-(F t / half duration)^2); SPECFEM's F is 1.628",
            positive,
            1.0,
        ),
        METRES,
        Flag("verbose", "print the normal equations too", default=True),
    ),
    {
        "FILES": _FILES,
        "EXAMPLE": "    cmt3d_flexwin\n    cmt3d_flexwin par=depth.par maxshift=3 remeasure",
    },
    runs_bare=True,
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.formats.cmt3d.inversion_par import read_inversion_par

    par = read_inversion_par(args.par)
    for word, idle, need in (
        ("maxshift", args.maxshift and not par.station_correction, "station_correction"),
        ("remeasure", args.remeasure and not par.station_correction, "station_correction"),
        ("centred", args.centred and par.count < 10, "npar 10 or 11"),
        ("widthfactor", "widthfactor" in args.given and par.count < 11, "npar 11"),
    ):
        if idle:
            raise UsageError(f"{word} needs {need} in {args.par}", "Change one or the other.")

    from mtinv.windowed.cmt3d import files, log, step
    from mtinv.windowed.common.frames import Frame

    settings = step.Settings(
        count=par.count,
        frame=Frame(par.frame, par.zone, args.metres),
        constraint=par.constraint,
        damping=par.damping,
        station_correction=par.station_correction,
        max_shift_s=args.maxshift,
        remeasure=args.remeasure,
    )
    problem = files.read_problem(par, args.centred, args.widthfactor, args.metres)
    warn(*problem.warnings)
    result = step.invert(problem.traces, problem.sources, settings)
    files.write_results(par, problem, result)
    print(log.format_log(problem.records, problem.sources, settings, result, args.verbose))
    print(f"Wrote {par.result_path} and {files.MEASUREMENTS_FILE}")
    warn(*log.doubts(problem.traces, problem.sources, settings, result))
