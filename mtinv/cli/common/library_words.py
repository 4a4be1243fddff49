"""The words of the commands that make libraries, and what they say about stations and depths."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from mtinv.cli.common.parser import Arguments, Flag, Option, numbers, positive, warn
from mtinv.core.errors import MtinvError, UsageError
from mtinv.core.limits import MAX_DEPTHS, check_count
from mtinv.formats.base.text import parse_integer, parse_number, parse_time

if TYPE_CHECKING:
    from mtinv.core.geometry import Station
    from mtinv.formats.seismic.stations import StationTable

STATION_WORDS = (
    Option("stnm", "CODE", "the station"),
    Option("net", "CODE", "its network"),
    Option("loc", "CODE", "its location code (default: none)", default=""),
    Option("stla", "DEGREES", "its latitude, in place of stadb", parse_number),
    Option("stlo", "DEGREES", "its longitude, in place of stadb", parse_number),
)
SETTING_WORDS = (
    Option("stadb", "PATH", "a station list, STATIONS, StationXML, or a folder of those or of SAC"),
    Option("date", "TIME", "the event's date, to place a station that has moved", parse_time),
    Option("velmod", "MODEL", "a bundled model such as wus or ak135, a file, or one in modeldb"),
    Option("modeldb", "FOLDER", "where the model is"),
    Option("evla", "DEGREES", "the epicentre's latitude", parse_number),
    Option("evlo", "DEGREES", "the epicentre's longitude", parse_number),
)
TUNING = ("damp", "kmax", "eps", "smin")
BUILD_WORDS: tuple[Option | Flag, ...] = (
    Option("zrange", "MIN,STEP,MAX", "the source depths in km", numbers),
    Option("z_depth_km", "KM", "one source depth; overrides zrange", parse_number),
    Option("z_multiple", "KM,KM,...", "a list of source depths; overrides zrange", numbers),
    Option("nz", "COUNT", "the length of z_multiple, as a check", parse_integer),
    Option("nt", "COUNT", "the number of samples, which need not be a power of two", parse_integer),
    Option("fmax", "HZ", "the upper edge (default, and at most: the Nyquist frequency)", positive),
    Option("t0", "SECONDS", "the first sample's time after the origin", parse_number, 0.0),
    Option("redv", "KM/S", "if positive, t0 is distance/redv", parse_number),
    *(Option(name, "X", "not needed and not used; see ACCURACY", parse_number) for name in TUNING),
    Flag("dump", "also write every function as a SAC file"),
    Flag("verbose", "also print the model and the sampling"),
)


def station_finder() -> Callable[[Arguments], "Station"]:
    """A function from words to the station that they name, which reads each stadb once."""
    from mtinv.core.geometry import Station, check_coordinates, wrap_longitude

    tables: dict[str, StationTable] = {}

    def find(args: Arguments) -> Station:
        args.require("stnm", "net")
        location = "" if args.loc == "--" else args.loc
        if args.stla is not None or args.stlo is not None:
            args.require("stla", "stlo")
            check_coordinates(args.stla, args.stlo)
            return Station(args.net, args.stnm, location, args.stla, wrap_longitude(args.stlo))
        if args.stadb is None:
            raise UsageError("the station's place is missing", "Give stadb=, or stla= and stlo=.")
        if args.stadb not in tables:
            from mtinv.formats.seismic.stations import read_stations

            tables[args.stadb] = read_stations(args.stadb)
            warn(*tables[args.stadb].warnings)
        return tables[args.stadb].find(args.net, args.stnm, location, args.date)

    return find


def _range(values: tuple[float, ...]) -> tuple[float, ...]:
    remedy = "Write zrange=MIN,STEP,MAX, such as 2,2,20."
    if len(values) != 3:
        raise UsageError(f"zrange has {len(values)} numbers, not 3", remedy)
    first, step, last = values
    if step <= 0 or last < first:
        raise UsageError(f"zrange={first:g},{step:g},{last:g} does not rise", remedy)
    if step > last - first > 0 or step > 2 * last:  # this is likely MIN,MAX,STEP
        warn(f"zrange has a step of {step:g} km, and so gives only the depth of {first:g} km")
    steps = (last - first) / step + 1e-6
    check_count(steps // 1 + 1, MAX_DEPTHS, "depths", "Take a larger step in zrange.", 2**17)
    return tuple(round(first + step * index, 9) for index in range(int(steps) + 1))


def source_depths(args: Arguments) -> tuple[float, ...]:
    """The depths in km. Of z_depth_km and z_multiple, one on the command line wins over a file."""
    named = [name for name in ("z_depth_km", "z_multiple") if name in args.given]
    if len(named) == 2:
        typed = {word.lstrip("-").partition("=")[0].replace("-", "_") for word in args.words}
        named = [name for name in named if name in typed]
        if len(named) != 1:
            raise UsageError("z_depth_km and z_multiple are both given", "Keep one.")
    if named == ["z_depth_km"]:
        return (args.z_depth_km,)
    if named:
        if args.nz not in (None, len(args.z_multiple)):
            cause = f"nz={args.nz}, but z_multiple has {len(args.z_multiple)} depths"
            raise MtinvError(cause, "Correct one, or leave out nz.")
        return tuple(args.z_multiple)
    if args.zrange is None or args.nz:
        raise UsageError("the depths are missing", "Give zrange=, z_depth_km= or nz= z_multiple=.")
    return _range(args.zrange)
