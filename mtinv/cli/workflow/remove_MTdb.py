"""`remove_MTdb.csh`: MTINV's name for `mtcatalog remove=`."""

from mtinv.cli.common.parser import Arguments, Command
from mtinv.cli.routine.mtcatalog import run_on_database

COMMAND = Command(
    "remove_MTdb.csh",
    "delete one stored solution, or all",
    "The same as mtcatalog remove=. The database is DB, or $MT_DATABASE_FILE, or mtinv.sqlite.",
    (),
    {"EXAMPLE": "    remove_MTdb.csh 12"},
    operands="NUMBER|all [DB]",
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    which, *rest = args.operands or [""]
    run_on_database([f"remove={which}"], rest)
