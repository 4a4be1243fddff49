"""`mtcatalog`: mtauto over a list of events, with the solutions in SQLite."""

import sys
from functools import partial
from pathlib import Path

from mtinv.cli.common.parser import Arguments, Command, Flag, Option, positive, warn, within
from mtinv.cli.routine.mtauto import JOB_WORDS, job_from
from mtinv.core.errors import MtinvError, UsageError
from mtinv.formats.base.text import parse_integer

_RUN_WORDS = (
    *JOB_WORDS,
    Option("fdsn", "CENTRE", "download each event's records from here, in place of path"),
    Option("out", "FOLDER", "where each event gets its folder", default="catalog"),
    Option("workers", "N", "local processes (default: one a core)", within(1, 1024, parse_integer)),
    Option("timeout", "S", "fail an event that takes a local process longer", positive),
    Option("scheduler", "ADDRESS", "run on this Dask cluster, and not in local processes"),
    Flag("redo", "also run the events that an earlier run has finished"),
)
_EXPORTS = ("csv", "quakeml", "psmeca", "index")

COMMAND = Command(
    "mtcatalog",
    "run mtauto over a list of events, and list or export the solutions",
    "With events=, solves each event as mtauto does and keeps the results in an SQLite database. "
    "One failed event never stops the others, and the same command resumes a run that was "
    "killed. The listing and the exports may follow a run or stand alone.",
    (
        Option("events", "FILE", "the list: QuakeML, CSV or CMTSOLUTIONs", aliases=("event",)),
        *_RUN_WORDS,
        Option("db", "FILE", "the database (default: mtinv.sqlite, as for mtinv sqlite)"),
        Flag("list", "print a line for each event"),
        Option("csv", "FILE", "export the solutions as CSV"),
        Option("quakeml", "FILE", "export them as QuakeML"),
        Option("psmeca", "FILE", "export them for GMT's meca -Sm"),
        Option("index", "FILE", "write a page that links to the reports", aliases=("html",)),
        Flag("history", "list and export every solution that an event has had"),
    ),
    {
        "FILES": """\
A CSV list has a header with time, latitude, longitude, depth (km), mag and, if you like, id and
place; the tables of the USGS and of FDSN services are read as they are. In path, respdir and
stadb, {id} stands for the event's id.

Each event is written to out/ID, or to a folder named for its time if its id is no plain word.
There mtinv.sqlite links to the database, so that mtinv sqlite adds an analyst's solution, which
takes the automatic one's place in the listing and the exports. A finished event runs again only
if its origin or the words have changed, or with redo. A failed one always does.""",
        "EXIT STATUS": """\
0 if every event was solved or has no solution; 1 if any failed or could not be read, once the
others are done and exported; 2 for a faulty command line.""",
        "EXAMPLE": """\
    mtcatalog events=2019.csv path=archive respdir=stations velmod=gil7
    mtcatalog list csv=tensors.csv index=catalog/index.html""",
    },
)


def _check_words(args: Arguments, database: Path) -> None:
    """Refuse words that would do nothing, and exports that would destroy an input."""
    given = args.given
    exports = [name for name in _EXPORTS if name in given]
    if not args.events and (idle := [word.name for word in _RUN_WORDS if word.name in given]):
        raise UsageError(f"{idle[0]} needs events=FILE", "Give the list of events.")
    if not (args.list or exports) and (args.history or not args.events):
        cause = "history needs a listing or an export" if args.history else "there is nothing to do"
        raise UsageError(cause, "Give events=, list, csv=, quakeml=, psmeca= or index=.")
    for one, others in (("scheduler", ("workers", "timeout")), ("fdsn", ("path", "respdir"))):
        if one in given and (clash := sorted(given.intersection(others))):
            raise UsageError(f"{clash[0]}= has no use with {one}=", "Give one of them.")
    inputs = {name: args.values[name] for name in ("events", "velmod", "rules", "stadb")}
    taken = {Path(path).resolve(): name for name, path in inputs.items() if path}
    taken[database.resolve()] = "db"
    for name in exports:
        file = Path(args.values[name]).resolve()
        if taken.setdefault(file, name) != name:
            raise UsageError(f"{name}= would overwrite {taken[file]}=", "Give another file.")
        made = args.events and file.parent in (out := Path(args.out).resolve(), *out.parents)
        if file.is_dir() or not (made or file.parent.is_dir()):
            raise MtinvError("cannot be written", "Name a file in a folder that exists.", file)


def _run_events(args: Arguments, database: Path) -> int:
    """Solve what is still to be solved, and count the events that failed or cannot be read."""
    from mtinv.routine.catalog.run import Pool, run_catalog
    from mtinv.routine.fetch.download import data_centres

    if args.fdsn:
        data_centres(args.fdsn)
        args.values["path"] = "."  # each worker puts its download's folder in its place
    pool = Pool(args.scheduler, args.workers, args.timeout)
    job, out, tell = job_from(args), Path(args.out), partial(print, flush=True)
    counts = run_catalog(args.events, job, out, database, pool, args.fdsn, args.redo, tell, warn)
    print(f"{database}: {', '.join(f'{n} {state}' for state, n in sorted(counts.items()) if n)}")
    return counts["failed"] + counts["unreadable"]


def _publish(args: Arguments, database: Path) -> None:
    from mtinv.formats.base.files import write_text
    from mtinv.formats.solutions.database import read_entries
    from mtinv.formats.solutions.psmeca import format_psmeca
    from mtinv.formats.solutions.quakeml import format_quakeml
    from mtinv.report.catalog_page import write_index
    from mtinv.report.text.catalog import format_csv, listing

    entries = partial(read_entries, database, history=args.history)
    if args.csv:
        write_text(args.csv, format_csv(entries()))
    for path, formatter in ((args.quakeml, format_quakeml), (args.psmeca, format_psmeca)):
        if path:
            write_text(path, formatter([entry.document for entry in entries() if entry.document]))
    if args.index:
        write_index(Path(args.index), entries(), database)
    if args.list:
        sys.stdout.writelines(f"{line}\n" for line in listing(entries()))


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.formats.solutions.database import DEFAULT_DATABASE

    database = Path(args.db or DEFAULT_DATABASE)
    _check_words(args, database)
    failed = _run_events(args, database) if args.events else 0
    _publish(args, database)
    if failed:
        raise MtinvError(
            f"{failed} event{'s' * (failed > 1)} failed",
            "Mend the causes above and run the same command: it keeps what is finished.",
        )
