"""The `grid3d_flexwin` command."""

from mtinv.cli.common.manual import SYNTAX, WINDOWS
from mtinv.cli.common.parser import Arguments, Command, Option, warn
from mtinv.cli.windowed.mesh_words import METRES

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
    (Option("par", "FILE", "the parameter file", default="GRID3D.PAR"), METRES),
    {"FILES": _FILES, "EXAMPLE": "    grid3d_flexwin\n    plot_grid CMTSOLUTION grid3d_misfit.3.3"},
    runs_bare=True,
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.formats.cmt3d.grid3d_par import read_grid3d_par
    from mtinv.windowed.grid3d.files import run_search

    log, warnings = run_search(read_grid3d_par(args.par), args.metres)
    print(*log, sep="\n")
    warn(*warnings)
