"""Event lists as tables: CSV from an agency or a spreadsheet, and the FDSN text format."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.table import (
    KM,
    LATITUDE,
    LONGITUDE,
    Column,
    Quantity,
    Row,
    Table,
    find_table,
    text_lines,
    units,
)
from mtinv.formats.base.text import parse_integer, parse_time
from mtinv.formats.events.origin import WithdrawnError, checked_event, is_withdrawn

_UTC = units(1, "utc ut gmt z")
_MAGNITUDES = "mw mww mwr ml mb ms md"
_QUANTITIES = {
    "time": Quantity(
        "origintime ot datetime eventtime time utctime utcdatetime utc timestamp origin "
        "localtime localdatetime",
        _UTC,
    ),
    "date": Quantity("date origindate eventdate utcdate localdate", _UTC),
    "year": Quantity("year yr yyyy", _UTC),
    "month": Quantity("month mon mo", _UTC),
    "day": Quantity("day dy dd", _UTC),
    "hour": Quantity("hour hr hh", _UTC),
    "minute": Quantity("minute min mi mn", _UTC),
    "second": Quantity("second seconds sec sc ss", _UTC),
    "zone": Quantity("timezone tz utcoffset"),
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "depth": Quantity("depth dep evdp eventdepth focaldepth origindepth", KM),
    "magnitude": Quantity(f"mag magnitude magnitudevalue {_MAGNITUDES} m", units(1, _MAGNITUDES)),
    "comment": Quantity(
        "comment place eventlocationname region regionname locationname description"
    ),
    "id": Quantity("eventid id evid publicid eventname event name"),
    "status": Quantity("status eventtype type"),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SLASHED = re.compile(r"(\d\d?)[/-](\d\d?)[/-](\d{4})")
# What a title may say of the way its times are written, as in (hh:mm:ss).
_LAYOUT = re.compile(r"(?i)\b(y{2,4}|mm?|dd?|hh?|s{1,3}|iso ?(8601)?)\b|yyyymmdd|hhmmss")
_OFFSET = re.compile(r"(?i)(?:utc|gmt|ut|z)?\s*(?:([+-])(\d\d?)(?::?(\d\d))?)?")
_HEADER = "The header names the columns, as in: time,latitude,longitude,depth,mag,id"


def _missing(table: Table) -> list[str]:
    timed = any(table.named(name) for name in ("time", "date", "year"))
    return ["time"] * (not timed) + [n for n in ("latitude", "longitude") if not table.named(n)]


def _offset(zone: str) -> timedelta | None:
    """How far a zone such as UTC+8 is ahead of UTC. None for a name, since many are ambiguous."""
    match = _OFFSET.fullmatch(zone)
    if not match:
        return None
    ahead = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return -ahead if match[1] == "-" else ahead


def _zone(column: Column) -> str:
    """What a title says of its time zone; empty if nothing."""
    if named := re.match(r"(?i)local|utc", column.title):
        return named[0].upper()
    if column.factor:
        return "UTC" if column.unit.strip("()[]_ ") else ""
    return _LAYOUT.sub("", column.unit).strip("()[]_/:.-, ").upper()


@dataclass(frozen=True)
class _Clock:
    """The columns of a table's times, their zone, and whether 03/04/2020 has the day first."""

    columns: dict[str, list[Column]]
    zone: str
    day_first: bool | None = None

    @classmethod
    def of(cls, table: Table) -> "_Clock":
        """Columns in UTC are preferred, then those in another stated zone, then the unmarked."""
        names = ("time", "date", "year", "month", "day", "hour", "minute", "second")
        zones = [_zone(c) for name in ("time", "hour", "date") for c in table.named(name)]
        zone = min(zones or [""], key=lambda z: (_offset(z) is None, not z, bool(_offset(z))))
        clocks = {_zone(c) for name in ("time", "hour") for c in table.named(name)}
        # Beside the time in two zones, an unmarked date may be that of either.
        allowed = (zone, "") if len(clocks) < 2 else (zone,)
        columns = {
            name: [c for one in allowed for c in table.named(name) if _zone(c) == one]
            for name in names
        }
        dates = (row.cell(c) for row in table.rows for c in (*columns["time"], *columns["date"]))
        pairs = [(int(m[1]), int(m[2])) for date in dates if (m := _SLASHED.match(date))]
        orders = {first > 12 for first, second in pairs if max(first, second) > 12}
        return cls(columns, zone, orders.pop() if len(orders) == 1 else None)

    def _year_first(self, text: str) -> str:
        """16.07.2019, 16/07/2019 and 16 Jul 2019 as 2019-07-16."""
        if match := re.match(r"(\d\d?)\.(\d\d?)\.(\d{4})", text):
            day, month = match[1], match[2]
        elif match := _SLASHED.match(text):
            if self.day_first is None and int(match[1]) != int(match[2]):
                cause = f"in {match[0]} either the day or the month may come first"
                raise MtinvError(cause, "Write the year first, as in 2005-06-12.")
            day, month = (match[1], match[2]) if self.day_first else (match[2], match[1])
        elif match := re.match(rf"(?i)(\d\d?)[ -]({'|'.join(_MONTHS)})[a-z]*[ -](\d{{4}})", text):
            day, month = match[1], str(_MONTHS.index(match[2].lower()) + 1)
        else:
            return text
        return f"{match[3]}-{month}-{day}{text[match.end() :]}"

    def time(self, row: Row) -> datetime:
        cells = {
            name: next(filter(None, map(row.cell, columns)), "")
            for name, columns in self.columns.items()
        }
        date, text = self._year_first(cells["date"]), self._year_first(cells["time"])
        if not date and not re.match(r"\d{4}", text) and cells["year"]:
            date = "-".join(str(parse_integer(cells[name])) for name in ("year", "month", "day"))
        if date and not text and cells["hour"]:
            text = f"{parse_integer(cells['hour'])}:{parse_integer(cells['minute'])}:"
            text += cells["second"]
        if not re.match(r"\d{4}[-/.,]|\d{8}", text):
            text = f"{date} {text}".strip()
        time = parse_time(text)
        if not re.search(r"\d:\d\d?:\d|\d{8}[T ]?\d{6}", text):
            raise MtinvError(
                f"{text!r} does not give the second",
                "Write it as 2005-06-12T15:41:46.00; a spreadsheet may have shortened it.",
            )
        if re.search(r"(?i)(z|utc?\)?|gmt\)?|[ :][\d.,]+ ?[+-][\d:]+)$", text):
            return time  # the cell states its own zone
        zone = row.text("zone") if self.zone in ("", "LOCAL") else ""
        if (ahead := _offset(zone or self.zone)) is None:
            cause = f"the time is in the zone {(zone or self.zone)[:20]}, whose offset is unknown"
            raise MtinvError(cause, "Give UTC, or the offset in the header, as in Time (UTC+8).")
        return time - ahead


def _event(row: Row, clock: _Clock) -> Event:
    table = row.table
    # The ISC repeats its last three columns for each further magnitude.
    if [column.title.upper() for column in table.columns[-3:]] == ["AUTHOR", "TYPE", "MAG"]:
        row = replace(row, cells=row.cells[: len(table.columns)])
    row.check_width("latitude", "longitude", "depth", "magnitude")
    # Beside other magnitudes, a 0 stands for one that was not measured.
    sizes = [row.value(column) for column in table.of("magnitude") if row.cell(column)]
    magnitude = next(filter(None, sizes), sizes[0] if sizes else None)
    place = (row.number("latitude"), row.number("longitude"), row.optional("depth"))
    # An apostrophe keeps a spreadsheet from taking text for a formula, and is no part of the text.
    texts = (re.sub(r"^'(?=[=+\-@])", "", row.text(quantity)) for quantity in ("comment", "id"))
    with row.line.blamed():
        event = checked_event(clock.time(row), *place, magnitude, *texts)
    if any(is_withdrawn(row.cell(column)) for column in table.of("status")):
        raise WithdrawnError.of(event, row.line.path, row.line.number)
    return event


def table_events(text: str, path: PathLike) -> list[Event | MtinvError]:
    """Each row's event, or why it cannot be used."""
    table = find_table(text_lines(text, path), _QUANTITIES, _missing)
    if table.header is None:
        cause = "is not QuakeML, SeisComP XML, GeoJSON, NDK, a CMTSOLUTION or a table of events"
        raise MtinvError(cause, _HEADER, path)
    if missing := _missing(table):
        raise table.header.error(f"there is no column for the {' or the '.join(missing)}", _HEADER)
    table.check_units("latitude", "longitude", "depth")
    clock = _Clock.of(table)
    events: list[Event | MtinvError] = []
    for row in table.rows:
        if row.cells == ["STOP"]:  # the end of an ISC list
            break
        try:
            events.append(_event(row, clock))
        except MtinvError as error:
            events.append(error)
    return events
