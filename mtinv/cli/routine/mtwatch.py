"""`mtwatch`: a network's earthquakes, solved as they happen."""

import re
import shutil
import signal
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from mtinv.cli.common.parser import Arguments, Command, Flag, Option, choice, numbers, within
from mtinv.cli.routine.mtauto import JOB_WORDS
from mtinv.cli.routine.mtcatalog import DATABASE, POOL_WORDS, open_catalog
from mtinv.core.errors import MtinvError, UsageError
from mtinv.formats.base.text import one_line, parse_number, parse_time

if TYPE_CHECKING:
    from mtinv.routine.watch.watcher import Watcher

_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}


def _region(text: str) -> tuple[float, ...]:
    edges = numbers(text)
    if len(edges) != 4 or not -90 <= edges[0] < edges[1] <= 90 or edges[2] == edges[3]:
        raise MtinvError("is no box from south to north and from west to east")
    if max(map(abs, edges[2:])) > 360 or abs(edges[3] - edges[2]) > 360:
        raise MtinvError("has a longitude that is out of range")
    return edges


def _span(text: str) -> timedelta:
    """A length of time, or the time since a date."""
    if match := re.fullmatch(r"(\d{1,9}(?:\.\d*)?) ?(s|m|min|h|d)", text):
        seconds = float(match[1]) * _UNITS_S[match[2]]
    elif re.match(r"\d{4}\D", text):
        seconds = (datetime.now(UTC) - parse_time(text)).total_seconds()
    else:
        raise MtinvError("is neither a length such as 90m, 6h or 2d, nor a date")
    if not 0 < seconds < 5e9:
        raise MtinvError("does not reach back to a time with records")
    return timedelta(seconds=seconds)


COMMAND = Command(
    "mtwatch",
    "solve a network's earthquakes as they happen",
    "Polls an event service, and solves each new event into mtcatalog's folders and database. It "
    "solves again as late records come or the origin is revised, and notices withdrawn and "
    "duplicate events. An analyst's solution is never displaced. It logs a line for each step.",
    (
        Option(
            "fdsn",
            "CENTRE",
            "data centres as for mtfetch: the first has the events, and without path all are "
            "asked for records",
            required=True,
        ),
        Option("region", "S,N,W,E", "the epicentres' box (default: the whole Earth)", _region),
        Option("minmag", "M", "the least magnitude", within(-5, 10, parse_number), 3.5),
        Option("since", "TIME", "how far back to look: 90m, 6h, 2d or a date (default: 1d)", _span),
        Option("interval", "S", "the time between polls", within(0.1, 86_400, parse_number), 60),
        Flag("once", "make one pass over all that is not final, and exit"),
        Option("on_solution", "PROGRAM", "run this with the folder of each new solution"),
        Option("mingrade", "A|B|C|D", "the least grade for on_solution", choice(*"ABCD"), "B"),
        *(word for word in JOB_WORDS if word.name != "invert"),
        *POOL_WORDS,
        DATABASE,
        Option("index", "FILE", "the page to keep current (default: index.html in out)"),
    ),
    {
        "EXIT STATUS": """\
0 after SIGTERM, or after a pass of once in which nothing failed; 1 if something failed in it, which
the next pass tries again, or for a mistake in the input; 2 for a faulty command line.""",
        "EXAMPLE": """\
    mtwatch fdsn=GEONET region=-48,-34,165,180 minmag=3.5 on_solution=./publish
    mtwatch fdsn=http://localhost:8080 path=/data/sds respdir=inventory.xml once""",
    },
)


class _Stop(BaseException):
    """SIGTERM has come."""


def _stop(*_: object) -> NoReturn:
    raise _Stop


def _log(text: str) -> None:
    with suppress(OSError):  # a log on a full disk must not end the watch
        print(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {one_line(text)}", flush=True)


def watcher_from(args: Arguments) -> "Watcher":
    """The watcher that the words describe, with its workers."""
    from mtinv.formats.solutions.connection import database_path
    from mtinv.report.catalog_page import check_index
    from mtinv.routine.fetch.centres import Access, Centres
    from mtinv.routine.fetch.origins import Region
    from mtinv.routine.watch.announce import Announcer
    from mtinv.routine.watch.feed import Feed
    from mtinv.routine.watch.watcher import Watcher

    args.warn_if_idle({"mingrade": ("on_solution",)})
    if args.once and "interval" in args.given:
        raise UsageError("interval= has no use with once", "Give one of them.")
    if args.on_solution and not shutil.which(args.on_solution):
        remedy = "Give an executable file without arguments, as in ./publish."
        raise MtinvError("is no program that can be run", remedy, args.on_solution)
    if "events" not in Centres(Access(args.fdsn)).listed[0].urls:
        raise MtinvError("a router has no events", "Name an event service first: fdsn=EMSC,ROUTER.")
    args.values["invert"] = True
    catalog, pool = open_catalog(args, database_path(args.db), download=not args.path)
    check_index(index := Path(args.index or catalog.out / "index.html"))
    region, window = Region(*args.region or ()), args.since or timedelta(days=1)
    feed = Feed(Access(args.fdsn), region, args.minmag, window)
    announcer = Announcer(args.on_solution, args.mingrade)
    interval = timedelta(seconds=args.interval)
    return Watcher(catalog, feed, pool.open(_log), announcer, index, interval, _log)


@COMMAND.entry_point
def main(args: Arguments) -> int:
    from mtinv.formats.solutions.connection import transaction
    from mtinv.routine.catalog.schedule import sole_writer

    watcher = watcher_from(args)
    usual = signal.signal(signal.SIGTERM, _stop)
    try:
        with closing(watcher.workers), sole_writer(watcher.catalog.out):
            with transaction(watcher.catalog.database):
                _log(f"watching {args.fdsn}, into {watcher.catalog.database}")
            if args.once:
                watcher.one_pass()
                return int(watcher.failures > 0)
            while True:
                watcher.round()
    except _Stop:
        _log("stopped")
        return 0
    finally:
        signal.signal(signal.SIGTERM, usual)
