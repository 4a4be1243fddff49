"""The `grid3d_flexwin` command."""

from collections.abc import Sequence

from mtinv.cli.common.manual import SYNTAX, WINDOWS
from mtinv.cli.common.parser import Arguments, Command, Option, warn

_FILES = f"""\
GRID3D.PAR has twelve lines. {SYNTAX}

    CMTSOLUTION                the source whose place and time are kept
    1.0e22                     -- dmoment (dyne cm)
    flexwin.out                the windows file
    .true. .false.             -- weigh_data_files [read_weight]
    2 2 1 0 1.15 0.55 0.78     -- weights
    .true. 6.0                 -- station_correction [largest lag in s]
    .true. 3                   -- global_search, passes (1 to 10)
    80 100 5                   -- strike: start, end, step
    35 55 5                    -- dip
    70 110 10                  -- rake
    3.9 4.1 0.05               -- Mw
    .true.                     -- write_new_cmt

Without a largest lag, it is half of each window. The four ranges are those of a local search, of
at most 50 million nodes. A global search ignores them: it covers all double couples in steps of
10, 10 and 30 degrees, each further pass is four times finer, and the moment is solved exactly.

The derivative files SYNTHETIC.Mrr, .Mtt, .Mpp, .Mrt, .Mrp and .Mtp hold the seismogram of one
tensor element of size dmoment. The synthetic itself is not read.

{WINDOWS}

grid3d_misfit.M, or grid3d_misfit.PASS.M for a global search, belongs to the Mth magnitude. It has a
line for each node, with strike varying fastest: strike, dip, rake, and the misfit divided by that
pass's least. With write_new_cmt, the best source is written twice: to CMTSOLUTION_NEW, and to the
input's name with _GRD added."""

COMMAND = Command(
    "grid3d_flexwin",
    "search for the double couple that best fits windows of seismograms",
    "Search over strike, dip, rake and magnitude at a fixed place, with a time shift for every "
    "window at every node. The result is a start for cmt3d_flexwin that owes nothing to a first "
    "guess. With no words, read GRID3D.PAR.",
    (Option("par", "FILE", "the parameter file", default="GRID3D.PAR"),),
    {"FILES": _FILES, "EXAMPLE": "    grid3d_flexwin\n    plot_grid CMTSOLUTION grid3d_misfit.3.3"},
    runs_bare=True,
)


def run(args: Arguments) -> None:
    from mtinv.core.tensor import magnitude, norm_moment
    from mtinv.formats.cmt3d.grid3d_par import read_grid3d_par
    from mtinv.formats.events.cmtsolution import read_cmtsolution
    from mtinv.windowed.cmt3d.log import describe_windows
    from mtinv.windowed.common import loading
    from mtinv.windowed.grid3d import files as grid3d_files
    from mtinv.windowed.grid3d import search as grid3d
    from mtinv.windowed.grid3d.misfit import GridMisfit

    par = read_grid3d_par(args.par)
    start = read_cmtsolution(par.start_path)
    records = loading.read_records(par.windows_path, par.weights)
    traces, warnings = grid3d_files.read_traces(par, records)
    misfit = GridMisfit(traces, par.station_correction, par.max_shift_s)
    if par.global_search:
        m0 = norm_moment(start.tensor.ned)
        passes = grid3d.global_search(misfit, par.passes, float(magnitude(m0)) if m0 else None)
        best = passes[-1].best_orientation()
    else:
        passes = [grid3d.evaluate(misfit, par.grid)]
        best = passes[0].best_node()
    warnings += grid3d_files.write_results(par, start, passes, best)
    print(*describe_windows(records), grid3d_files.format_log(passes, best), sep="\n")
    if par.write_source:
        print(f"Wrote {' and '.join(grid3d_files.source_paths(par))}")
    for message in warnings + grid3d_files.doubts(par, start, misfit, passes[-1], best):
        warn(message)


def main(words: Sequence[str] | None = None) -> int:
    return COMMAND.main(run, words)
