"""`print_MTdb.csh`: MTINV's name for `mtcatalog show=`."""

from mtinv.cli.common.parser import Arguments, Command
from mtinv.cli.routine.mtcatalog import run_on_database

COMMAND = Command(
    "print_MTdb.csh",
    "print one stored solution, by default the newest",
    "The same as mtcatalog show=. The database is DB, or $MT_DATABASE_FILE, or mtinv.sqlite.",
    (),
    {"EXAMPLE": "    print_MTdb.csh 12"},
    operands="[NUMBER [DB]]",
    runs_bare=True,
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    which, *rest = args.operands or ["newest"]
    run_on_database([f"show={which}"], rest)
