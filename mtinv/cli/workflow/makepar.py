"""`makepar`: the script in which an analyst works, from a folder's libraries."""

from mtinv.cli.common.parser import Arguments, Command, Flag, Option, positive, warn, within
from mtinv.core.errors import MtinvError, UsageError
from mtinv.formats.base.text import parse_integer, parse_number, parse_time

COMMAND = Command(
    "makepar",
    "write run.csh and run2.csh for a folder's libraries",
    "Writes run.csh, which holds the table of station lines, scans the origin time and calls "
    "mtbestfit; and run2.csh, for the final run. Stations, model and epicentre come from the "
    "libraries. It replaces neither script.",
    (
        Option("date", "TIME", "the origin time", parse_time, required=True),
        Option("com", "TEXT", "the CM line", default="New Region"),
        Option("DataDir", "DIR", "the records", default="../Data"),
        Option("RespDir", "DIR", "their responses", default="../Resp"),
        Option("evid", "ID", "the event's id in the outputs; -1 for none", default="-1"),
        Option("lf", "HZ", "the lower corner (default: 0.02 under 100 km, else 0.01)", positive),
        Option("hf", "HZ", "the upper corner (default: 0.1)", positive),
        Option("maxsta", "N", "the most stations to invert", within(1, 1e4, parse_integer), 8),
        Option("mindist", "KM", "nearer stations are only predicted", parse_number, 80),
        Option("maxdist", "KM", "farther stations are commented out", positive, 800),
        Option("minsnr", "RATIO", "as for mtinv", parse_number, 3),
        Option("ctol", "R", "as for mtinv", parse_number, 0.85),
        Option("maxshift", "S", "as for mtinv", positive, 10),
        Flag("fullmt", "start with a full tensor"),
        Flag("local", "shorter windows and periods, for a local event; it overrides lf and hf"),
        Flag("realtime", "name the author as automatic"),
        Flag("sqlite", "add the solution to the database", default=True),
        Flag("oracle", "refused: load mtcatalog's exports instead"),
        Flag("mysql", "refused: load mtcatalog's exports instead"),
        Flag("gmt5", "replaced: figures are drawn without GMT; a note says so"),
        Flag("verbose", "print the station lines"),
    ),
    {
        "FILES": """\
The scripts need neither csh nor GMT, and run as ./run.csh or as csh run.csh. With the argument i,
run.csh opens the report. It writes mtinv.par anew each time, and keeps a different one as
mtinv.par.previous. For a full tensor, change DEGFREE=5 to DEGFREE=6.""",
        "EXAMPLE": '    makepar date=2021-11-18T02:53:04 com="New Madrid" lf=0.075 hf=0.15 *.glib',
    },
    operands="LIBRARY ...",
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.formats.greens.glib import read_library
    from mtinv.jobs.scripts.scan import ScanChoices, station_rows, write_scan_scripts

    if not args.operands:
        raise UsageError("no library is named", "Add *.glib.")
    if args.oracle or args.mysql:
        raise MtinvError("oracle and mysql are not supported", "Load mtcatalog's exports instead.")
    if "gmt5" in args.given:
        warn("gmt5 has no effect: the figures are drawn without GMT")
    if args.local and args.given & {"lf", "hf"}:
        warn("lf and hf have no effect with local")
    limits = [f"{name}={args.values[name]:g}" for name in ("minsnr", "ctol", "maxshift")]
    choices = ScanChoices(
        date=args.texts["date"],
        comment=args.com,
        data=args.DataDir,
        responses=args.RespDir,
        low_hz=args.lf,
        high_hz=args.hf,
        most_stations=args.maxsta,
        distances_km=(args.mindist, args.maxdist),
        is_local=args.local,
        is_full=args.fullmt,
        is_automatic=args.realtime,
        inversion=["use_snr", "shift", *limits],
        best_fit=[f"evid={args.evid}", *["db"] * args.sqlite],
    )
    libraries = [read_library(path) for path in dict.fromkeys(args.operands)]
    write_scan_scripts(libraries, choices)
    if args.verbose:
        print("\n".join(station_rows(libraries, choices)))
    print(f"Wrote run.csh and run2.csh for {len(libraries)} stations. Next: ./run.csh")
