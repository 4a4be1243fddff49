"""`mtcatalog`: mtauto over a list of events, with the solutions in SQLite."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mtinv.cli.common.parser import Arguments, Command, Flag, Option, positive, warn, within
from mtinv.cli.routine.mtauto import CREDENTIALS, JOB_WORDS, job_from
from mtinv.core.errors import MtinvError, UsageError
from mtinv.formats.base.text import parse_integer

if TYPE_CHECKING:
    from mtinv.routine.catalog.run import Pool
    from mtinv.routine.catalog.schedule import Catalog

POOL_WORDS = (
    CREDENTIALS,
    Option("out", "FOLDER", "where each event gets its folder", default="catalog"),
    Option("workers", "N", "local processes (default: one a core)", within(1, 1024, parse_integer)),
    Option("timeout", "S", "fail an event that takes a local process longer", positive),
    Option("scheduler", "ADDRESS", "run on this Dask cluster, and not in local processes"),
)
DATABASE = Option("db", "FILE", "the database (default: $MT_DATABASE_FILE, or mtinv.sqlite)")
_RUN_WORDS = (
    *JOB_WORDS,
    Option("fdsn", "CENTRE", "download each event's records from here, in place of path"),
    *POOL_WORDS,
    Flag("redo", "also run the events that an earlier run has finished, and fetch them anew"),
)
_TABLES = ("csv", "quakeml", "psmeca")
_EXPORTS = (*_TABLES, "index")


def _number_or(word: str) -> Callable[[str], int | str]:
    return lambda text: word if text == word else int(within(1, 2**62, parse_integer)(text))


COMMAND = Command(
    "mtcatalog",
    "run mtauto over a list of events, and list or export the solutions",
    "With events=, solves each event as mtauto does and keeps the results in an SQLite database. "
    "One failed event never stops the others, and the same command resumes a run that was "
    "killed. The listing and the exports may follow a run or stand alone.",
    (
        Option(
            "events",
            "FILE",
            "a table, QuakeML, SeisComP XML, GeoJSON, NDK or CMTSOLUTIONs",
            aliases=("event",),
        ),
        *_RUN_WORDS,
        DATABASE,
        Flag("stations", "print each station's health over all events, and write stations.html"),
        Flag("list", "print a line for each event"),
        Flag("solutions", "print a line for each solution, with its number"),
        Option("show", "NUMBER|newest", "print one solution in full", _number_or("newest")),
        Option("remove", "NUMBER|all", "delete one solution, or all", _number_or("all")),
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
if its origin, the words, or its records or responses have changed, or with redo.
A failed one always does.""",
        "EXIT STATUS": """\
0 if every event was solved or has no solution; 1 if any failed or could not be read, once the
others are done and exported; 2 for a faulty command line.""",
        "EXAMPLE": """\
    mtcatalog events=2019.csv path=archive respdir=stations velmod=gil7
    mtcatalog list csv=tensors.csv index=catalog/index.html""",
    },
)


def open_catalog(args: Arguments, database: Path, download: bool) -> tuple["Catalog", "Pool"]:
    """The catalogue and workers that the words describe. A mistake in them is told at once."""
    from mtinv.routine.catalog.run import Pool
    from mtinv.routine.catalog.schedule import Catalog, check_job
    from mtinv.routine.fetch.centres import Access, Centres

    clashes = {"scheduler": ("workers", "timeout"), "fdsn": ("path", "respdir") * download}
    for one, others in clashes.items():
        if one in args.given and (clash := sorted(args.given.intersection(others))):
            raise UsageError(f"{clash[0]}= has no use with {one}=", "Give one of them.")
    if args.credentials and not download:
        raise UsageError("credentials= has no use with path=", "Give one of them.")
    access = None
    if download:
        access = Access(args.fdsn, args.credentials and str(Path(args.credentials).absolute()))
        Centres(access)
        args.values["path"] = "."  # each worker puts its download's folder in its place
    check_job(job := job_from(args))
    pool = Pool(args.scheduler, args.workers, args.timeout)
    return Catalog(job, Path(args.out), database, access), pool


def _check_words(args: Arguments, database: Path) -> None:
    """Refuse words that would do nothing, and exports that would destroy an input."""
    given = args.given
    exports = [name for name in _EXPORTS if name in given]
    if not args.events and (idle := [word.name for word in _RUN_WORDS if word.name in given]):
        raise UsageError(f"{idle[0]} needs events=FILE", "Give the list of events.")
    queries = args.stations or args.solutions or args.show or args.remove
    if not (args.list or exports) and (args.history or not (args.events or queries)):
        cause = "history needs a listing or an export" if args.history else "there is nothing to do"
        raise UsageError(
            cause, "Give events=, list, show=, stations, csv=, quakeml=, psmeca= or index=."
        )
    inputs = {name: args.values[name] for name in ("events", "velmod", "rules", "stadb")}
    taken = {Path(path).resolve(): name for name, path in inputs.items() if path}
    taken[database.resolve()] = "db"
    if args.stations:
        taken[(_health_folder(args, database) / "stations.html").resolve()] = "stations"
    for name in exports:
        file = Path(args.values[name]).resolve()
        if taken.setdefault(file, name) != name:
            other = "stations.html" if taken[file] == "stations" else f"{taken[file]}="
            raise UsageError(f"{name}= would overwrite {other}", "Give another file.")
        made = args.events and file.parent in (out := Path(args.out).resolve(), *out.parents)
        if file.is_dir() or not (made or file.parent.is_dir()):
            raise MtinvError("cannot be written", "Name a file in a folder that exists.", file)


def _run_events(args: Arguments, database: Path) -> int:
    """Solve what is still to be solved, and count the events that failed or cannot be read."""
    from mtinv.routine.catalog.run import run_catalog

    catalog, pool = open_catalog(args, database, download=bool(args.fdsn))
    counts = run_catalog(args.events, catalog, pool, args.redo, partial(print, flush=True), warn)
    print(f"{database}: {', '.join(f'{n} {state}' for state, n in sorted(counts.items()) if n)}")
    return counts["failed"] + counts["unreadable"]


def _finish_changes(database: Path) -> None:
    from mtinv.formats.solutions.connection import pending_changes

    if pending_changes(database):  # which is seldom, and what finishes them is slow to load
        from mtinv.jobs.history.catalogue import finish_changes

        finish_changes(database)


def _remove(which: int | str, database: Path) -> None:
    from mtinv.jobs.history.catalogue import remove_solutions

    count = remove_solutions(database, which if isinstance(which, int) else None)
    if not count and which != "all":
        raise MtinvError(f"has no solution {which}", "See mtcatalog solutions.", database)
    print(f"Removed {count} solution{'s' * (count != 1)} from {database}.")


def _show(which: int | str, database: Path) -> None:
    from mtinv.formats.solutions.entries import read_solution
    from mtinv.report.text.catalog import solution_text

    if (entry := read_solution(database, which if isinstance(which, int) else None)) is None:
        raise MtinvError(f"has no solution {which}", "See mtcatalog solutions.", database)
    print(solution_text(entry))


def _health_folder(args: Arguments, database: Path) -> Path:
    return Path(args.index or database).parent


def _check_places(args: Arguments, database: Path) -> None:
    """Refuse to replace a file of the user's, before any work is done."""
    for kind in _TABLES:
        if args.values[kind]:
            from mtinv.report.catalog_exports import check_table

            check_table(kind, Path(args.values[kind]))
    if args.index:
        from mtinv.report.catalog_page import check_index

        check_index(Path(args.index), database, history=args.history)
    if args.stations:
        from mtinv.report.health_page import check_health_page

        check_health_page(_health_folder(args, database))


def _station_health(args: Arguments, database: Path) -> str:
    """Write the page, and return what is to be printed."""
    from mtinv.analysis.station_health import station_health
    from mtinv.formats.solutions.entries import read_entries
    from mtinv.report.health_page import write_health_page
    from mtinv.report.text.health import health_table

    stations = station_health(read_entries(database, history=True, detail="health"))
    index = Path(args.index).name if args.index else ""
    page = write_health_page(_health_folder(args, database), stations, index)
    return f"{health_table(stations)}\n\nThe page is {page}."


def _publish(args: Arguments, database: Path) -> None:
    from mtinv.formats.solutions.entries import read_entries
    from mtinv.report.text.catalog import listing, numbered_listing

    for kind in _TABLES:
        if args.values[kind]:
            from mtinv.report.catalog_exports import export_table

            export_table(kind, Path(args.values[kind]), database, history=args.history)
    health = _station_health(args, database) if args.stations else ""  # the index links to it
    if args.index:
        from mtinv.report.catalog_page import publish_index

        publish_index(Path(args.index), database, history=args.history)
    elif args.stations or args.remove or args.events:
        from mtinv.jobs.history.catalogue import keep_index_true

        for note in keep_index_true(database):
            warn(note)
    if args.list:
        entries = read_entries(database, history=args.history, detail="brief")
        sys.stdout.writelines(f"{line}\n" for line in listing(entries))
    if args.solutions:
        print("\n".join(numbered_listing(read_entries(database, history=True, detail="brief"))))
    if args.show:
        _show(args.show, database)
    if health:
        print(health)


def run(args: Arguments) -> None:
    from mtinv.formats.solutions.connection import database_path

    database = database_path(args.db)
    _check_words(args, database)
    _check_places(args, database)
    _finish_changes(database)
    if args.remove:
        _remove(args.remove, database)
    failed = _run_events(args, database) if args.events else 0
    if args.events:
        _finish_changes(database)
    _publish(args, database)
    if failed:
        raise MtinvError(
            f"{failed} event{'s' * (failed > 1)} failed",
            "Mend the causes above and run the same command: it keeps what is finished.",
        )


def run_on_database(words: list[str], operands: list[str]) -> None:
    """Run with these words, for a command whose last operand may name the database."""
    if len(operands) > 1:
        raise UsageError(f"{operands[1]!r} is one argument too many", "See --help.")
    run(COMMAND.parse([*words, *(f"db={path}" for path in operands)]))


main = COMMAND.entry_point(run)
