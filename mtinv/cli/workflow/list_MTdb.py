"""`list_MTdb.csh`: MTINV's name for `mtcatalog solutions`."""

from mtinv.cli.common.parser import Arguments, Command
from mtinv.cli.routine.mtcatalog import run_on_database

COMMAND = Command(
    "list_MTdb.csh",
    "list the stored solutions",
    "The same as mtcatalog solutions. The database is DB, or $MT_DATABASE_FILE, or mtinv.sqlite.",
    (),
    {"EXAMPLE": "    list_MTdb.csh"},
    operands="[DB]",
    runs_bare=True,
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    run_on_database(["solutions"], args.operands)
