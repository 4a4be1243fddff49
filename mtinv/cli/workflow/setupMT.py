"""`setupMT`: the first script of an event, from its origin and one SAC file of each station."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtinv.cli.common.parser import (
    Arguments,
    Command,
    Flag,
    Option,
    numbers,
    positive,
    warn,
    within,
)
from mtinv.core.errors import MtinvError, UsageError
from mtinv.formats.base.text import parse_integer, parse_number, parse_time, read_lines

if TYPE_CHECKING:
    from mtinv.core.geometry import Station

_COUNT = within(1, 1e4, parse_integer)
_IDLE = {
    "MaxDistProc": "MTINV does not use it either",
    "hspec": "no scripts for CPS are written; hspec96_to_grnlib imports its functions",
    "gmt4": "the figures are drawn without GMT",
}


def _pair(text: str) -> tuple[float, ...]:
    if len(values := numbers(text)) != 2:
        raise MtinvError("is not two numbers")
    return values


def _option(names: str, metavar: str, text: str, *more: Any, **named: Any) -> Option:
    """An option under each of these names, with one dash."""
    aliases = tuple(f"-{name}" for name in names.split())
    return replace(Option(names.split()[0], metavar, text, *more, **named), aliases=aliases)


COMMAND = Command(
    "setupMT",
    "write makeglib.csh for an event",
    "Writes makeglib.csh, which builds the libraries and has makepar write run.csh; and "
    "cleanup.csh. One SAC file of each station is enough; for miniSEED, name the StationXML files. "
    "Any other argument is skipped with a message. A script that has been edited is first copied.",
    (
        _option(
            "z depth",
            "KM",
            "the depth, which chooses the range",
            within(0, 800, parse_number),
            required=True,
        ),
        _option(
            "ev event",
            "LAT,LON",
            "the epicentre, as in -ev 36.9 -90.5",
            _pair,
            required=True,
            count=2,
        ),
        _option("ot origintime", "TIME", "the origin time", parse_time, required=True),
        _option(
            "mod velocity_model", "NAME", "the model (default: wus, unless MTINV is installed)"
        ),
        _option("com comment", "TEXT", "the CM line", default="New Region"),
        _option(
            "fil filter",
            "LF,HF",
            "the band in Hz (default: 0.02 0.05)",
            _pair,
            (0.02, 0.05),
            count=2,
        ),
        _option("data DataDir", "DIR", "the records", default="../Data"),
        _option("resp RespDir", "DIR", "their responses", default="../Resp"),
        _option("evid", "ID", "the event's id in the outputs", default="-1"),
        _option("exclude_sta Xsta", "FILE", "stations to leave out, a code on each line"),
        _option("Nsta", "N", "the most stations to invert", _COUNT, 8),
        _option("Ngrn", "N", "the most libraries", _COUNT, 30),
        _option("MinmDistInv MinDistInv", "KM", "makepar's mindist", parse_number, 70),
        _option("MaxDistInv", "KM", "makepar's maxdist; no library is built beyond", positive, 800),
        _option("MaxDistProc", "KM", f"no effect: {_IDLE['MaxDistProc']}", parse_number),
        Flag(
            "interactive", "do not name the author as automatic", aliases=("-int", "-interactive")
        ),
        Flag("hspec", f"no effect: {_IDLE['hspec']}", aliases=("-hspec", "hspec96", "-hspec96")),
        Flag("gmt4", f"no effect: {_IDLE['gmt4']}", aliases=("-gmt4",)),
        Flag("verbose", "print the stations' lines", aliases=("-v", "-verbose")),
    ),
    {
        "EXAMPLE": """\
    setupMT -z 16 -ev 36.9077 -90.543 -mod cus -ot 2021-11-18T02:53:04 \\
        -com "New Madrid, MO" -fil 0.075 0.150 ../Data/*Z.?.SAC
    ./makeglib.csh && ./run.csh && ./run2.csh""",
    },
    operands="SAC_FILE ...",
)


def _stations(paths: list[str]) -> list["Station"]:
    from mtinv.formats.seismic.stations import read_stations

    stations: dict[str, Station] = {}
    for path in paths:
        try:
            listings = read_stations(path).listings
        except MtinvError as error:
            warn(f"{path} is skipped: {error.cause}")
            continue
        sensors = [one for one in listings if not one.general]  # StationXML lists their sites too
        stations |= {one.station.id: one.station for one in sensors or listings}
    if not stations:
        raise MtinvError("there is no station", "Name a SAC file of each, as in ../Data/*Z.?.SAC")
    return list(stations.values())


def _stadb(data: str, paths: list[str]) -> str:
    """Where mkgrnlib finds the stations again: in unpack.csh's list, or beside the named files."""
    if (listed := Path(data, "rdseed.stations")).is_file():
        return str(listed)
    folders = {Path(path).parent for path in paths if Path(path).is_file()}
    return str(folders.pop()) if len(folders) == 1 else data


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.core.geometry import check_coordinates
    from mtinv.jobs.scripts.setup import SetupChoices, mtinv_models, write_setup_scripts

    if args.mod is None and (folder := mtinv_models()):
        names = ", ".join(sorted(path.stem for path in folder.glob("*.mod")))
        raise UsageError("the model is missing", f"Give -mod, with one of {names}.")
    if not 0 < args.fil[0] < args.fil[1]:
        raise UsageError("the band is empty", "Give -fil LF HF, the lower corner first.")
    check_coordinates(*args.ev)
    if not Path(args.data).exists():
        raise MtinvError("there is no such folder", "Give the records' folder as -data.", args.data)
    warn(*(f"-{name} has no effect: {why}" for name, why in _IDLE.items() if name in args.given))
    passed = {"com": args.com, "date": args.texts["ot"], "DataDir": args.data, "RespDir": args.resp}
    passed |= {"evid": args.evid, "lf": args.fil[0], "hf": args.fil[1], "maxsta": args.Nsta}
    passed |= {"mindist": args.MinmDistInv, "maxdist": args.MaxDistInv}
    lines = read_lines(args.exclude_sta) if args.exclude_sta else []
    choices = SetupChoices(
        latitude=args.ev[0],
        longitude=args.ev[1],
        depth_km=args.z,
        model=args.mod or "wus",
        stadb=_stadb(args.data, args.operands),
        excluded={word for line in lines for word in line.words[:1]},
        most_libraries=args.Ngrn,
        farthest_km=args.MaxDistInv,
        makepar=[
            *(f"{key}={value}" for key, value in passed.items()),
            "no" * args.interactive + "realtime",
        ],
    )
    rows, notes = write_setup_scripts(_stations(args.operands), choices)
    warn(*notes)
    if args.verbose:
        print("\n".join(rows))
    count = sum(not row.startswith("#") for row in rows)
    print(f"Wrote makeglib.csh, for {count} of {len(rows)} stations. Next: ./makeglib.csh")
