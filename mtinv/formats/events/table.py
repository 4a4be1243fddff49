"""Event lists as tables: CSV from the USGS or a spreadsheet, and the FDSN text format."""

import csv
import io
import re
from dataclasses import dataclass
from datetime import datetime

from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import parse_integer, parse_number, parse_time, split_words
from mtinv.formats.events.origin import checked_event

# Column names in lower case, without signs and units. In a row, the first that has a value counts.
_NAMES = {
    "time": "origintime ot datetime eventtime time timestamp",
    "date": "date origindate eventdate",
    "year": "year yr",
    "month": "month mon",
    "day": "day dy",
    "hour": "hour hr",
    "minute": "minute min",
    "second": "second seconds sec",
    "latitude": "latitude lat evla eventlatitude",
    "longitude": "longitude lon long lng evlo eventlongitude",
    "depth": "depth depthkm depthinkm dep evdp eventdepth",
    "depth_m": "depthm depthinm depthmeters depthmetres",
    "magnitude": "mag magnitude magnitudevalue mw ml mb ms md m",
    "comment": "comment place eventlocationname region regionname locationname description",
    "id": "eventid id evid publicid eventname event name",
}
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_UNKNOWN = {"", "-", "--", "na", "n/a", "nan", "null", "none"}
_TITLE_LINES = 50
_HEADER = "The header names the columns, as in: time,latitude,longitude,depth,mag,id"


@dataclass(frozen=True)
class _Header:
    """Where each quantity may stand. A `delimiter` of None means blanks."""

    delimiter: str | None
    names: list[str]
    columns: dict[str, list[int]]

    @property
    def missing(self) -> list[str]:
        timed = self.columns["time"] or self.columns["date"]
        timed = timed or self.columns["year"]
        return ["time"] * (not timed) + [
            name for name in ("latitude", "longitude") if not self.columns[name]
        ]


def _header(line: str, delimiter: str | None) -> _Header:
    cells = line.lstrip("# ").split(delimiter)
    names = [re.sub(r"[^a-z]", "", cell.lower()) for cell in cells]
    names = [re.sub(r"(?<=...)(utc|gmt|degrees|deg)$", "", name) for name in names]
    columns = {
        quantity: [i for word in words.split() for i, name in enumerate(names) if name == word]
        for quantity, words in _NAMES.items()
    }
    return _Header(delimiter, [cell.strip(' "') for cell in cells], columns)


def _find_header(lines: list[str], path: PathLike) -> tuple[int, _Header]:
    trials = [
        (index, _header(line[:10_000], delimiter))
        for index, line in enumerate(lines)
        for delimiter in (",", ";", "|", "\t", None)
    ]
    index, header = min(trials, key=lambda trial: len(trial[1].missing))
    if len(header.missing) == 3:
        raise MtinvError("is not QuakeML, a CMTSOLUTION or a table of events", _HEADER, path)
    if header.missing:
        cause = f"there is no column for the {' or the '.join(header.missing)}"
        raise MtinvError(cause, _HEADER, path, index + 1)
    return index, header


def _year_first(text: str) -> str:
    """16.07.2019 and 16 Jul 2019 as 2019-07-16. With slashes, day and month cannot be told."""
    if match := re.match(r"(\d\d?)\.(\d\d?)\.(\d{4})", text):
        return f"{match[3]}-{match[2]}-{match[1]}{text[match.end() :]}"
    match = re.match(r"(?i)(\d\d?)[ -]([a-z]{3})[a-z]*[ -](\d{4})", text)
    if match and match[2].lower() in _MONTHS:
        return f"{match[3]}-{_MONTHS.index(match[2].lower()) + 1}-{match[1]}{text[match.end() :]}"
    return text


def _time(values: dict[str, str]) -> datetime:
    date, text = _year_first(values["date"]), _year_first(values["time"])
    if not date and not re.match(r"\d{4}", text) and values["year"]:
        date = "-".join(str(parse_integer(values[name])) for name in _CALENDAR[:3])
    if date and not text and values["hour"]:
        hour, minute = (parse_integer(values[name]) for name in _CALENDAR[3:5])
        text = f"{hour}:{minute}:{values['second']}"
    if not re.match(r"\d{4}", text):
        text = f"{date} {text}".strip()
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)T?(\d\d)(\d\d)(\d\d)", r"\1-\2-\3T\4:\5:\6", text)
    time = parse_time(text)
    if not re.search(r"\d:\d\d?:\d", text):
        raise MtinvError(
            f"{text!r} does not give the second",
            "Write it as 2005-06-12T15:41:46.00; a spreadsheet may have shortened it.",
        )
    return time


def _event(header: _Header, cells: list[str]) -> Event:
    cells = [cell.strip() for cell in cells]
    # A row may lack its last cells, but a missing number would move the next into its place.
    numbers = ("latitude", "longitude", "depth", "depth_m", "magnitude")
    needed = 1 + max(column for quantity in numbers for column in header.columns[quantity])
    if any(cells[len(header.names) :]) or len(cells) < needed:
        raise MtinvError(
            f"has {len(cells)} columns, and the header has {len(header.names)}",
            "Give every column, and put quotes around a value that holds the separator.",
        )
    cells += [""] * (len(header.names) - len(cells))
    values = {
        quantity: next((cells[i] for i in columns if cells[i].lower() not in _UNKNOWN), "")
        for quantity, columns in header.columns.items()
    }

    def number(quantity: str) -> float:
        try:
            return parse_number(values[quantity])
        except MtinvError as error:
            cause = error.cause if values[quantity] else "has no value"
            raise MtinvError(f"{quantity}: {cause}", error.remedy) from error

    if "," in values["latitude"] and "." in values["depth_m"]:
        raise MtinvError("depth_m: the point may group thousands", "Write it without one.")
    depth_km = number("depth_m") / 1000 if values["depth_m"] else None
    # An apostrophe keeps a spreadsheet from taking text for a formula, and is no part of the text.
    texts = (re.sub(r"^'(?=[=+\-@])", "", values[quantity]) for quantity in ("comment", "id"))
    return checked_event(
        _time(values),
        number("latitude"),
        number("longitude"),
        number("depth") if values["depth"] else depth_km,
        number("magnitude") if values["magnitude"] else None,
        *texts,
    )


def _rows(text: str, header: _Header, skipped: int, path: PathLike) -> list[tuple[int, list[str]]]:
    """The cells of each row below the header, with the line on which the row starts."""
    if header.delimiter in (None, "|"):  # a quote is plain text in the FDSN format
        numbered = enumerate(text.split("\n"), start=skipped + 1)
        return [(n, x.split("|") if header.delimiter else split_words(x)) for n, x in numbered]
    delimiter = header.delimiter or ","
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, start = [], skipped + 1
    try:
        for cells in reader:
            # A quote that is never closed would swallow the events below it.
            if any(re.search(rf"\n.*(?:{delimiter}.*\d.*){{2}}", cell[:400]) for cell in cells):
                raise csv.Error("a quote is not closed")
            rows.append((start, cells))
            start = skipped + reader.line_num + 1
    except csv.Error as error:
        raise MtinvError(f"cannot be read ({error})", "Check the quotes.", path, start) from error
    return rows


def table_events(text: str, path: PathLike) -> list[Event | MtinvError]:
    """Each row's event, or why it cannot be used."""
    lines = text.split("\n", _TITLE_LINES)
    index, header = _find_header(lines[:_TITLE_LINES], path)
    events: list[Event | MtinvError] = []
    for number, cells in _rows("\n".join(lines[index + 1 :]), header, index + 1, path):
        words = [cell.strip() for cell in cells]
        if not any(words) or words == header.names or words[0].startswith(("#", "```")):
            continue
        try:
            events.append(_event(header, cells))
        except MtinvError as error:
            events.append(MtinvError(error.cause, error.remedy, path, number))
    return events
