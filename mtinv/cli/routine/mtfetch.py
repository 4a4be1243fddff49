"""`mtfetch`: an event's origin, records and responses from FDSN services."""

import re
import shlex
import sys
from dataclasses import replace
from typing import TYPE_CHECKING

from mtinv.cli.common.parser import Arguments, Command, Flag, Option, warn, within
from mtinv.cli.routine.mtauto import CREDENTIALS
from mtinv.core.errors import MtinvError, UsageError
from mtinv.formats.base.text import format_time, parse_integer, parse_number, parse_time

if TYPE_CHECKING:
    from mtinv.core.parameters import Event


def _patterns(text: str) -> tuple[str, ...]:
    codes = tuple(code.strip().upper() for code in text.split(","))
    if not all(re.fullmatch(r"[A-Z0-9_?*-]{1,12}", code) for code in codes):
        raise MtinvError("is not a list of codes, with commas, ? and *")
    return codes


def _channels(text: str) -> tuple[str, ...]:
    return tuple(code if "*" in code else code.ljust(3, "?") for code in _patterns(text))


_KM, _FAR_KM = within(0, 2000, parse_number), within(1, 2000, parse_number)
_SECONDS = within(1, 21_600, parse_number)
_ORIGIN = ("ot", "evla", "evlo", "evdp", "mag")

COMMAND = Command(
    "mtfetch",
    "download an event's origin, records and responses from FDSN services",
    "Downloads what mtauto needs for one event. The event is named by eventid, by event, or by "
    "ot, evla, evlo, evdp and mag. Run it again to fetch only what is missing or short.",
    (
        Option(
            "fdsn",
            "CENTRE",
            "a data centre's name or address, eida-routing or earthscope-federator, or several "
            "with commas; the first has the event",
            required=True,
        ),
        CREDENTIALS,
        Option("eventid", "ID", "the event's id at the first data centre"),
        Option("event", "FILE", "one event, in any format of mtcatalog"),
        Option("ot", "TIME", "the origin time in UTC", parse_time),
        Option("evla", "DEGREES", "the latitude", parse_number),
        Option("evlo", "DEGREES", "the longitude", parse_number),
        Option("evdp", "KM", "the depth", parse_number),
        Option("mag", "M", "the magnitude", parse_number),
        Option("out", "FOLDER", "where to write", default="."),
        Option("rules", "FILE", "mtauto's TOML file, for the distances and times that it implies"),
        Option("mindist", "KM", "the least distance (default: by magnitude)", _KM),
        Option("maxdist", "KM", "the greatest distance (default: by magnitude)", _FAR_KM),
        Option("before", "S", "the time before the origin (default: by magnitude)", _SECONDS),
        Option("after", "S", "the time after the origin (default: by distance)", _SECONDS),
        Option("net", "CODES", "networks, with commas, ? and * (default: all)", _patterns),
        Option("chan", "CODES", "channels, the best first (default: BH,HH,MH,LH)", _channels),
        Option("maxsta", "N", "the most stations (default: 40)", within(1, 2000, parse_integer)),
        Option("timeout", "S", "the longest silence", within(0.01, 3600, parse_number), 60),
        Option("retries", "N", "repeats of a failed request", within(0, 10, parse_integer), 3),
        Flag("redo", "also fetch anew what is whole in out"),
        Flag("progress", "show a progress bar (default: on a terminal)"),
    ),
    {
        "FILES": """\
It writes event.xml (QuakeML), waveforms/ (miniSEED) and stations/ (StationXML) into out, with one
file of records and one of responses for each station. Each file appears only once it is whole.
A folder that holds another event is refused.""",
        "ENVIRONMENT": """\
For restricted records, the file of credentials= or $MTINV_CREDENTIALS has a TOML table for each
centre, with user and password, token, token_file or eida_token_file. Or set MTINV_FDSN_USER and
MTINV_FDSN_PASSWORD, MTINV_FDSN_TOKEN, MTINV_FDSN_TOKEN_FILE or MTINV_FDSN_EIDA_TOKEN_FILE, which
go to the last centre of fdsn= alone.""",
        "EXIT STATUS": """\
0 if at least one station was fetched, with a warning for each that was not; 3 if the services
have no data; 1 if they could not be asked; 2 for a faulty command line.""",
        "EXAMPLE": """\
    mtfetch fdsn=USGS,NCEDC eventid=nc73225421 net=BK out=byron
    mtauto event=byron/event.xml path=byron/waveforms respdir=byron/stations velmod=gil7""",
    },
)


def _named_event(args: Arguments) -> "str | Event":
    from mtinv.formats.events.origin import checked_event
    from mtinv.formats.events.reader import read_events

    ways: list[str] = [name for name in ("eventid", "event") if name in args.given]
    ways += [name for name in _ORIGIN if name in args.given][:1]
    if len(ways) != 1:
        cause = f"{'= and '.join(ways)}= each name the event" if ways else "no event is named"
        raise UsageError(cause, "Give eventid=, or event=, or ot= evla= evlo= evdp= mag=.")
    if ways == ["eventid"]:
        return str(args.eventid)
    if ways == ["event"]:
        first, *others = read_events(args.event)
        if others:
            remedy = "Give a file with one, or run mtcatalog with fdsn=."
            raise MtinvError(f"holds {len(others) + 1} events", remedy, args.event)
        return first
    args.require(*_ORIGIN[:3], remedy="See mtfetch --help.")
    return checked_event(*(args.values[name] for name in _ORIGIN))


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.auto.rules import read_rules
    from mtinv.routine.fetch.centres import Access
    from mtinv.routine.fetch.client import Limits
    from mtinv.routine.fetch.download import fetch_event
    from mtinv.routine.fetch.selection import Selection

    limits = (("min_distance_km", args.mindist), ("max_distance_km", args.maxdist))
    stated = {
        "rules": replace(read_rules(args.rules), **{k: v for k, v in limits if v is not None}),
        "before_s": args.before,
        "after_s": args.after,
        "networks": args.net,
        "channels": args.chan,
        "max_stations": args.maxsta,
    }
    fetched = fetch_event(
        Access(args.fdsn, args.credentials, Limits(args.timeout, args.retries)),
        _named_event(args),
        args.out,
        progress=args.progress if "progress" in args.given else sys.stderr.isatty(),
        selection=Selection(**{key: value for key, value in stated.items() if value is not None}),
        renew=args.redo,
    )
    warn(*fetched.warnings)
    event, count = fetched.event, len(fetched.stations)
    size = "" if event.magnitude is None else f"M {event.magnitude:.1f}"
    place = f"{event.latitude:.4f} {event.longitude:.4f}"
    print("  ".join(filter(None, (event.id, format_time(event.time), place, size, event.comment))))
    print(f"{count} station{'s' * (count > 1)}: {' '.join(fetched.stations)}")
    files = (fetched.origin_file, fetched.waveforms, fetched.responses)
    words = map("{}={}".format, ("event", "path", "respdir"), files)
    print(f"Next: mtauto {shlex.join(words)}")
