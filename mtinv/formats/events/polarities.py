"""An analyst's first motions, from QuakeML picks, a table or Python values (docs/formats.md)."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from numbers import Real
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element

from mtinv.core.errors import MtinvError
from mtinv.core.first_motions import Polarity
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.table import (
    KM,
    Quantity,
    Row,
    Table,
    find_table,
    is_comment,
    text_lines,
    units,
)
from mtinv.formats.base.text import Line, is_number, one_line, parse_number, parse_time
from mtinv.formats.events.quakeml import centre_id, event_elements, ranked, text_at
from mtinv.formats.events.reader import declared_text, obspy_quakeml

if TYPE_CHECKING:
    from obspy.core.event import Event as ObspyEvent

FORMAT_VERSION = 1
_TITLE = "mtinv first motions, format version"
_KM_PER_DEGREE = 111.195
_FARTHEST_KM = 20_040.0
# The phases that can come first at regional distances.
_FIRST_PHASE = re.compile(r"[Pp]|P[gbnGBN*1]")
# Picks this close are of one onset, whatever their phases are called.
_SAME_ONSET_S = 0.5

_SIGNS = (
    dict.fromkeys(("+", "u", "c", "up", "positive", "compression"), 1)
    | dict.fromkeys(("-", "\u2013", "d", "down", "negative", "dilatation", "dilation"), -1)
    | dict.fromkeys(("", "?", "x", "undecidable", "none", "na", "n/a", "nan", "null"), 0)
)
_IS_CLEAR = dict.fromkeys(("", "i", "impulsive"), True)
_IS_CLEAR |= dict.fromkeys(("e", "emergent", "q", "questionable"), False)
_DEGREES = "deg degree degrees"
_QUANTITIES = {
    "station": Quantity("station stationcode sta stat stn kstnm stationname stationid code"),
    "network": Quantity("network networkcode net knetwk"),
    "polarity": Quantity("polarity ppolarity firstmotion pol sign fm"),
    "onset": Quantity("onset"),
    "distance": Quantity("distance dist epicentraldistance", KM | units(_KM_PER_DEGREE, _DEGREES)),
    "azimuth": Quantity("azimuth azim azi az", units(1, _DEGREES)),
}
_HEADER_REMEDY = "Give a station and its polarity on each line, or a header that names them."


@dataclass(frozen=True)
class _Reading:
    """A first motion, the words that say where it stands, and its line if it has one."""

    polarity: Polarity
    place: str
    line: int | None = None


def _sign(value: object) -> int:
    """1 for up, -1 for down, and 0 if the analyst could not tell."""
    word = str(value).strip().lower()
    if isinstance(value, str | Real | None):
        if word in _SIGNS:
            return _SIGNS[word]
        if is_number(word) and (number := parse_number(word)) in (-1, 0, 1):
            return int(number)
    raise MtinvError(f"{str(value)[:40]!r} is not a polarity", "Write up or down, or +1 or -1.")


def _is_clear(onset: str) -> bool:
    if onset.lower() not in _IS_CLEAR:
        raise MtinvError(f"{onset[:40]!r} is not an onset", "Write impulsive or emergent.")
    return _IS_CLEAR[onset.lower()]


def _station(name: object, network: str = "") -> str:
    """NET.STA, or STA if the network is not known."""
    codes = name.strip().split(".") if isinstance(name, str) else [""]
    own, code = codes[:2] if len(codes) > 1 else ("", codes[0])
    if own and network and own != network:
        raise MtinvError(f"{name} is not of the network {network[:40]}", "Name the network once.")
    station = f"{own or network}.{code}".removeprefix(".")
    if len(codes) > 4 or not re.fullmatch(r"(\w[\w-]*\.)?\w[\w-]*", station, re.ASCII):
        written = f"{network}.{name}" if network and name and not own else str(name)
        cause = f"{written[:40]!r} is not a station's name"
        raise MtinvError(cause, "Write it as STA or NET.STA.")
    return station


def _checked(one: Polarity) -> Polarity:
    if one.distance_km is not None and not 0 <= one.distance_km <= _FARTHEST_KM:
        raise MtinvError(f"the distance {one.distance_km:g} km is impossible", "Give it in km.")
    if one.azimuth is not None and not -180 <= one.azimuth <= 360:
        raise MtinvError(f"the azimuth {one.azimuth:g} is impossible", "Give 0 to 360 degrees.")
    return one


def _merged(first: Polarity, second: Polarity) -> Polarity:
    """Two picks of one station that agree, as one."""
    return replace(
        first,
        clear=first.clear or second.clear,
        distance_km=second.distance_km if first.distance_km is None else first.distance_km,
        azimuth=second.azimuth if first.azimuth is None else first.azimuth,
    )


def _one_each(readings: Iterable[_Reading], path: PathLike | None) -> list[Polarity]:
    """One first motion for each name. A name without a network stands for that of any network."""
    by_code: dict[str, dict[str, _Reading]] = {}
    found: dict[str, Polarity] = {}
    for reading in (one for one in readings if one.polarity.sign):
        one, name = reading.polarity, reading.polarity.station.upper()
        network, _, code = name.rpartition(".")
        for other_network, other in by_code.setdefault(code, {}).items():
            is_same = network == other_network or not (network and other_network)
            if is_same and other.polarity.sign != one.sign:
                up, down = (reading, other) if one.sign > 0 else (other, reading)
                cause = f"{one.station} is up in {up.place}, but down in {down.place}"
                raise MtinvError(cause, "Remove the wrong one, or both.", path, reading.line)
        by_code[code].setdefault(network, reading)
        found[name] = _merged(found.get(name, one), one)
    return list(found.values())


def _word(row: Row, quantity: str) -> str:
    """A cell as it is written: here `-` is a polarity, and NA a network."""
    columns = (one for one in row.table.named(quantity) if one.number < len(row.cells))
    cells = [(one.title, row.cells[one.number].partition(" #")[0].strip()) for one in columns]
    if len({text for title, text in cells if title == cells[0][0]}) > 1:
        raise MtinvError(f"two columns named {cells[0][0]} disagree", "Keep one.")
    return cells[0][1] if cells else ""


def _check_cells(row: Row) -> None:
    """Refuse a row whose cells may stand under the wrong titles."""
    columns, cells = row.table.columns, row.cells
    needed = 1 + max(row.table.named(name)[0].number for name in ("station", "polarity"))
    is_short = len(cells) < needed
    # Between blanks, a cell that is left empty moves all that follow it.
    if not re.search(r"[,;|\t]", row.line.text):
        is_short |= needed < len(cells) < len(columns)
    if is_short or any(cells[len(columns) :]):
        cause = f"has {len(cells)} columns, and the header has {len(columns)}"
        raise MtinvError(cause, "Give every column, with ? for a value that is not known.")


def _row_polarity(row: Row) -> Polarity:
    _check_cells(row)
    network, onset = (_word(row, name).strip("-?") for name in ("network", "onset"))
    return Polarity(
        _station(_word(row, "station"), network),
        _sign(_word(row, "polarity")),
        _is_clear(onset),
        row.optional("distance"),
        row.optional("azimuth"),
    )


def _bare_table(lines: Sequence[Line]) -> Table:
    """The rows of a station and a polarity that have no header."""
    rows = []
    for line in lines:
        cells = re.findall(r'[^\s,;|"]+', line.text.partition("#")[0])
        if cells and not is_comment(line):
            if len(cells) != 2:
                raise line.error(
                    "is neither a header nor a station with a polarity", _HEADER_REMEDY
                )
            rows.append((line, cells))
    return replace(Table.in_order(("station", "polarity"), ()), cells=rows)


def _table_readings(text: str, path: PathLike) -> Iterator[_Reading]:
    lines = text_lines(text, path)
    for line in lines:
        stated = re.search(rf"{_TITLE} (\d{{1,9}})", line.text)
        if stated and int(stated[1]) > FORMAT_VERSION:
            cause = f"has format version {stated[1]}, newer than this release's {FORMAT_VERSION}"
            raise line.error(cause, "Upgrade mtinv.")

    def missing(table: Table) -> list[str]:
        return [name for name in ("station", "polarity") if not table.named(name)]

    table = find_table(lines, _QUANTITIES, missing)
    if missing(table):
        table = _bare_table(lines)
        if not table.cells:
            raise MtinvError("holds no first motions", _HEADER_REMEDY, path)
    table.check_units("distance", "azimuth")
    for row in table.rows:
        try:
            polarity = _checked(_row_polarity(row))
        except MtinvError as error:
            remedy = error.remedy or "Write a plain number, or leave the cell empty."
            raise row.line.error(error.cause, remedy) from error
        yield _Reading(polarity, f"line {row.line.number}", row.line.number)


@dataclass(frozen=True)
class _Pick:
    """A P pick, whose sign is 0 if it has none."""

    reading: _Reading
    phase: str
    time: datetime | None

    def follows(self, other: "_Pick") -> bool:
        """Whether it is a later phase than another pick of its station, and so no first motion."""
        if self.time is None or other.time is None or self.phase == other.phase:
            return False
        return (self.time - other.time).total_seconds() > _SAME_ONSET_S


def _number(element: Element, tag: str, factor: float = 1.0) -> float | None:
    text = text_at(element, tag)
    return factor * parse_number(text) if text and text.lower() != "nan" else None


def _pick(pick: Element, arrival: Element, place: str) -> _Pick | None:
    """The pick, unless it is rejected, of another phase or on a horizontal channel."""
    phase = text_at(arrival, "phase") or text_at(pick, "phaseHint")
    stream = pick.find("{*}waveformID")
    codes = {} if stream is None else stream.attrib
    if (
        text_at(pick, "evaluationStatus") == "rejected"
        or not _FIRST_PHASE.fullmatch(phase)
        or codes.get("channelCode", "").strip().endswith(tuple("NE12RT"))
    ):
        return None
    sign, time = _sign(text_at(pick, "polarity")), text_at(pick, "time/value")
    if not (sign or codes.get("stationCode")):
        return None
    polarity = Polarity(
        _station(codes.get("stationCode", ""), codes.get("networkCode", "").strip()),
        sign,
        _is_clear(text_at(pick, "onset")),
        _number(arrival, "distance", _KM_PER_DEGREE),
        _number(arrival, "azimuth"),
    )
    reading = _Reading(_checked(polarity), place)
    return _Pick(reading, phase.upper(), parse_time(time) if time else None)


def _event_readings(event: Element, path: PathLike) -> list[_Reading]:
    origins = ranked(event, "origin", "preferredOriginID")[:1]
    arrivals = {text_at(one, "pickID"): one for o in origins for one in o.findall("{*}arrival")}
    stations: dict[str, list[_Pick]] = {}
    for number, element in enumerate(event.findall("{*}pick"), start=1):
        public_id = one_line(element.get("publicID", ""))
        place = f"pick {number} ({public_id[:100]})"
        try:
            pick = _pick(element, arrivals.get(public_id, Element("arrival")), place)
        except MtinvError as error:
            remedy = error.remedy or "Correct it."
            raise MtinvError(f"{place}: {error.cause}", remedy, path) from error
        if pick:
            stations.setdefault(pick.reading.polarity.station, []).append(pick)
    return [
        one.reading for own in stations.values() for one in own if not any(map(one.follows, own))
    ]


def _quakeml_readings(text: str, path: PathLike, event_id: str | None) -> list[_Reading]:
    """Those of the only event, or of the one with this id. Another's faults do not matter."""
    names, named, first = [], [], Element("event")
    for element in event_elements(text, path):
        names.append(centre_id(element))
        kept = Element("event")
        kept.extend(element)
        if len(names) == 1:
            first = kept
        if event_id and event_id in (names[-1], element.get("publicID")):
            named.append(kept)
    if not names:
        raise MtinvError("holds no event", "Give QuakeML with an event's picks.", path)
    if len(names) > 1 and len(named) != 1:
        which = f", of which {len(named)} have the id {event_id}" if event_id else ""
        remedy = f"Choose one by its id, such as {names[0]}, or give a file with one event."
        raise MtinvError(f"holds {len(names)} events{which}", remedy, path)
    return _event_readings(named[0] if named else first, path)


def _value_readings(given: Mapping[Any, Any] | Sequence[Polarity]) -> Iterator[_Reading]:
    if isinstance(given, Mapping):
        given = [Polarity(name, value) for name, value in given.items()]
    for number, one in enumerate(given, start=1):
        place = f"entry {number} ({str(one.station)[:40]})"
        try:
            polarity = _checked(replace(one, station=_station(one.station), sign=_sign(one.sign)))
        except MtinvError as error:
            raise MtinvError(f"polarities, {place}: {error.cause}", error.remedy) from error
        yield _Reading(polarity, place)


def read_polarities(
    source: "PathLike | ObspyEvent | Mapping[str, int | str] | Sequence[Polarity]",
    event_id: str | None = None,
) -> list[Polarity]:
    """The first motions, one for each station, in the order given. There may be none.

    `source` is a file of QuakeML or a table, an ObsPy event, a mapping such as {"BK.CMB": "up"}, or
    a list of `Polarity`. `event_id` chooses among several events. Distances are in km and azimuths
    in degrees. Picks of one station that contradict each other are refused.
    """
    if isinstance(source, str | os.PathLike):
        text = declared_text(source)
        if text.lstrip().startswith("<"):
            return _one_each(_quakeml_readings(text, source, event_id), source)
        return _one_each(_table_readings(text, source), source)
    if hasattr(source, "picks") and hasattr(source, "origins"):
        name = "the ObsPy event"
        return _one_each(_quakeml_readings(obspy_quakeml([source]), name, None), name)
    is_list = isinstance(source, list | tuple) and all(isinstance(x, Polarity) for x in source)
    if is_list or isinstance(source, Mapping):
        return _one_each(_value_readings(source), None)
    raise MtinvError(
        f"polarities cannot be read from this {type(source).__name__}",
        'Give a file, an ObsPy event, or a mapping such as {"BK.CMB": "up"}.',
    )


def format_polarities(polarities: Iterable[Polarity]) -> str:
    """A table that `read_polarities` reads back exactly."""

    def cell(value: float | None) -> str:
        return "" if value is None or not math.isfinite(value) else repr(float(value))

    rows = [f"# {_TITLE} {FORMAT_VERSION}", "station,polarity,onset,distance_km,azimuth"]
    for one in polarities:
        words = ("up" if one.sign > 0 else "down", "impulsive" if one.clear else "emergent")
        rows.append(",".join((one.station, *words, cell(one.distance_km), cell(one.azimuth))))
    return "\n".join(rows) + "\n"
