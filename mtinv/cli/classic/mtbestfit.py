"""`mtbestfit`: pick the best of a folder's `mtinv` runs, and report it."""

import shlex

from mtinv.cli.common.parser import Arguments, Command, Flag, Option, warn
from mtinv.core.errors import MtinvError
from mtinv.formats.base.text import parse_integer

# Words of the best run that run2.csh does not take over.
_SET_ANEW = ("ts0", "evid", "gmt5", "sqlite", "gmtmap", "dumpxy", "write_emails", "time_error")


def _factor(text: str) -> int:
    if parse_integer(text) < 1:
        raise MtinvError(f"{text} is below 1")
    return parse_integer(text)


COMMAND = Command(
    "mtbestfit",
    "pick the best of the mtinv runs in a folder, and write its report",
    "Among the mtinv runs made in this folder with the current inputs, takes the one with the "
    "highest variance reduction. Runs that differ from it only in ts0 are joined into one scan "
    "over origin time. It writes that solution's files again, with report.html.",
    (
        Flag(
            "force_best_vred",
            "runs are ranked by VR, with noforce_best_vred too; a note says so",
            default=True,
        ),
        Option("evid", "ID", "the event's id in the outputs; -1 for none"),
        Flag("pretty_plot", "write report.html and its figures", default=True),
        Option("decimate_factor", "N", "draw every Nth sample of the waveforms", _factor, 1),
        Flag("db", "add the solution to mtcatalog's database"),
        Flag("mteig", "also map source types, as mteig does, at the best depth and time"),
        Flag("use_ts0", "take runs at any ts0; without it, only ts0=0", default=True),
        Flag("gmt5", "replaced: figures are drawn without GMT; a note says so"),
        Option(
            "DataDir", "DIR", "replaced: the .data files say where the records are; a note says so"
        ),
        Option("RespDir", "DIR", "replaced, like DataDir"),
    ),
    {
        "FILES": """\
It reads the records of runs in .mtinv-runs, and the parameter, .ginv and .data files that they
name. A run is passed over once the station lines, kernels or records have changed, and forgotten
once automt.txt is deleted. It writes what mtinv plot writes, but adds no line to results.N.out.

It writes run2.csh, which repeats the best run, and for a full tensor mteig.csh. A script that has
been edited is first copied to run2.csh.1 or the like.""",
        "EXAMPLE": """\
    for ts0 in -3 -2 -1 0 1 2 3; do mtinv par=mtinv.par ts0=$ts0; done
    mtbestfit""",
    },
    runs_bare=True,
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.cli.classic import mteig, mtinv
    from mtinv.cli.common.outputs import announce
    from mtinv.invert import invert_tensor
    from mtinv.jobs.inversion import with_history, write_results
    from mtinv.jobs.run_log import best_run, current_runs, read_runs
    from mtinv.jobs.scripts.final import write_final_scripts
    from mtinv.jobs.workspace import read_folder

    if not args.force_best_vred:
        warn("noforce_best_vred has no effect: the run of highest VR is taken")
    if args.gmt5:
        warn("gmt5 has no effect: the figures are drawn without GMT")
    for name in sorted(args.given & {"DataDir", "RespDir"}):
        warn(f"{name} has no effect: the .data files say where the records came from")
    recorded, runs = read_runs(), []
    for run in current_runs(recorded, [mtinv.COMMAND.parse(r.words).par for r in recorded], warn):
        words = mtinv.COMMAND.parse(run.words)
        if args.use_ts0 or words.ts0 == (0.0,):
            runs.append((run, words.par, mtinv.inversion_options(words)))
    if not runs:
        raise MtinvError("no run was made with ts0=0", "Run mtinv ts0=0, or drop nouse_ts0.")
    run, options = best_run(runs)
    best = mtinv.COMMAND.parse(run.words)
    best.values.update(plot=args.pretty_plot, gmtmap=False, sqlite=args.db)
    best.values.update(evid=args.evid or best.evid, dumpxy=best.dumpxy and args.pretty_plot)
    solution = invert_tensor(*read_folder(best.par), options)
    solution = with_history(solution, best.par, ["mtinv", *best.words], best.special)
    solution = write_results(solution, best.par, mtinv.outputs(best, args.decimate_factor))
    kept = [word for word in mtinv.COMMAND.words if word.name not in _SET_ANEW]
    repeated = best.retyped(kept) + [f"evid={best.evid}"] * bool(best.evid)
    lune = best.retyped([word for word in kept if word in mteig.COMMAND.words])
    warn(*write_final_scripts(solution, repeated, lune, database=args.db))
    print(f"The best of {len(runs)} runs is: {shlex.join(['mtinv', *best.words])}\n")
    announce(solution, args.pretty_plot)
    if args.mteig:
        mteig.write_map(solution, mteig.COMMAND.parse([f"par={best.par}"]))
