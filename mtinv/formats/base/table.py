"""Tables of text whose header names the columns and their units: events, models and stations."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import Line, is_number, parse_number

_NO_VALUE = {"", "-", "--", "?", "na", "n/a", "nan", "null", "none"}
_COMMENT = re.compile(r"```|#(?!VALUE!|REF!|N/A|NAME\?|DIV/0!|NUM!|NULL!)")
# SUM in capitals is a station.
_TOTALS = re.compile(r'[\s,;|"]*((?i:(grand )?totals?)|Sum):?"?\s*([,;|]|\s[-+\d]|$)')
_LONGEST_PREAMBLE = 1000
_LONGEST_TITLE_WORDS = 5
_DATE = re.compile(r"\d+[-/.]\w+[-/.]\d+")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Quantity(NamedTuple):
    """A column's names, the best first, and what each of its units is in ours.

    Both are in lower case, with letters and digits only.
    """

    names: str
    units: Mapping[str, float] = {}


Quantities = Mapping[str, Quantity]


def units(factor: float, names: str) -> dict[str, float]:
    """Several spellings of one unit."""
    spellings = names.split()
    return dict.fromkeys([*spellings, *(f"in{name}" for name in spellings)], factor)


KM = units(1, "km kms kilometers kilometres") | units(1e-3, "m meters metres")
KM |= units(3.048e-4, "ft feet") | units(1.609344, "mi miles")
_DEGREES = "deg degree degrees dd wgs84"
LATITUDE = Quantity(
    "latitude lat evla stla eventlatitude originlatitude",
    units(1, f"{_DEGREES} n north degn") | units(-1, "s south degs"),
)
LONGITUDE = Quantity(
    "longitude longtitude lon long lng evlo stlo eventlongitude originlongitude",
    units(1, f"{_DEGREES} e east dege") | units(-1, "w west degw"),
)
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}


class Column(NamedTuple):
    """A column, counted from 0. `unit` is the rest of its title; `factor` is None if unknown."""

    number: int
    title: str
    quantity: str = ""
    unit: str = ""
    factor: float | None = 1.0
    rank: int = 0


def _key(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower().replace("³", "3"))


def _column(number: int, title: str, quantities: Quantities) -> Column:
    """The longest name that starts a title and leaves a known unit, or else something set apart."""
    names = {
        name: (quantity, rank)
        for quantity, known in quantities.items()
        for rank, name in enumerate(known.names.split())
    }
    readings = []
    for end in range(min(len(title), 60), 0, -1):
        if title[end - 1].isalnum() and (named := names.get(_key(title[:end]))):
            unit = title[end:]
            factor = quantities[named[0]].units.get(_key(unit)) if _key(unit) else 1.0
            if factor or not unit[0].isalnum():
                readings.append(Column(number, title, named[0], unit, factor, named[1]))
    return min(readings, key=lambda one: one.factor is None, default=Column(number, title))


def loose_cells(line: Line) -> list[str]:
    """The words of a row, which may also be set apart by commas, semicolons or bars."""
    if is_comment(line):
        return []
    text = line.text[0] + line.text[1:].partition("#")[0]
    listed = ", " in text or '",' in text or re.search(r",\S*,", text)
    separator = ";" if ";" in text else r"\|" if "|" in text else "," if listed else ""
    words = text.split() if text[0] == "#" else line.words
    if not separator or sum(is_number(word) and word[-1] != "," for word in words[:6]) > 2:
        return words
    parts = re.split(rf'{separator}(?=[^"]*(?:"[^"]*"[^"]*)*$)', text[:1000])
    words = [part.strip().strip('"') for part in parts]
    while words and not words[-1]:
        words.pop()
    return words


def is_comment(line: Line) -> bool:
    """Whether a line is a comment. One that starts with a spreadsheet's #VALUE! is a row."""
    return bool(_COMMENT.match(line.text))


@dataclass(frozen=True, eq=False)
class Table:
    """The columns, and the cells of each row. `header` is None if the order was assumed."""

    columns: tuple[Column, ...]
    cells: Sequence[tuple[Line, list[str]]] = field(default=(), repr=False)
    header: Line | None = None

    @classmethod
    def in_order(cls, quantities: Sequence[str], lines: Sequence[Line]) -> "Table":
        """Rows without a header."""
        columns = tuple(Column(i, name, name) for i, name in enumerate(quantities))
        return cls(columns, [(line, loose_cells(line)) for line in lines])

    @cached_property
    def _by_quantity(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in sorted(self.columns, key=lambda column: column.rank):
            found.setdefault(column.quantity, []).append(column)
        return found

    def named(self, quantity: str) -> list[Column]:
        """The columns that are named for a quantity, the best first, whatever their unit."""
        return self._by_quantity.get(quantity, [])

    def of(self, quantity: str) -> list[Column]:
        """Those in a known unit."""
        return [column for column in self.named(quantity) if column.factor]

    def check_units(self, *quantities: str) -> None:
        """Refuse a header that has one of these only in an unknown unit."""
        for quantity in quantities:
            if self.header and self.named(quantity) and not self.of(quantity):
                column = self.named(quantity)[0]
                cause = f"column {column.number + 1} ({column.title[:40]}) has an unknown unit"
                raise self.header.error(cause, "Use km, km/s, g/cm3 or degrees, or rename it.")

    @cached_property
    def has_decimal_commas(self) -> bool:
        """Whether any number has a comma that cannot be grouping thousands."""
        cells = (cell.rstrip("NSEW° ") for _, cells in self.cells for cell in cells if "," in cell)
        return any(is_number(cell) and not _GROUPED.fullmatch(cell) for cell in cells)

    @property
    def rows(self) -> list["Row"]:
        return [Row(self, line, cells) for line, cells in self.cells]


@dataclass(frozen=True, eq=False)
class Row:
    """One row, whose errors name its line and the column."""

    table: Table
    line: Line
    cells: list[str]

    def cell(self, column: Column) -> str:
        """A column's text; empty if it has no value."""
        text = self.cells[column.number] if column.number < len(self.cells) else ""
        return "" if text.lower() in _NO_VALUE else text

    def text(self, quantity: str) -> str:
        """The first value among a quantity's columns; empty if there is none."""
        return next(filter(None, map(self.cell, self.table.of(quantity))), "")

    def value(self, column: Column) -> float:
        """A column's number, in our unit."""
        text, factor = self.cell(column).partition(" #")[0].strip(), column.factor or 1.0
        with self.line.blamed(f"column {column.number + 1} ({column.title[:40]})"):
            if not text:
                raise MtinvError("has no value", "Complete the row.")
            letters = _HEMISPHERES.get(column.quantity, "")
            if letters and text[-1].upper() in letters:
                factor = 1.0 if text[-1].upper() == letters[0] else -1.0
                text = text[:-1].rstrip("° ")
            if _GROUPED.fullmatch(text) and self.table.has_decimal_commas:
                if "." in text and factor != 1:
                    raise MtinvError("the point may group thousands", "Write it without one.")
                text = text.replace(",", ".")
            value = parse_number(text.removesuffix("°"))
            if factor < 0 and value < 0:
                raise MtinvError("is negative and to the south or west", "Say it in one way.")
        return value if factor == 1 else round(value * factor, 9)

    def optional(self, quantity: str) -> float | None:
        """The first number among a quantity's columns. Columns of one title must agree."""
        filled = [column for column in self.table.of(quantity) if self.cell(column)]
        values = {self.value(one) for one in filled if one.title == filled[0].title}
        if len(values) > 1:
            raise self.line.error(f"two columns named {filled[0].title} disagree", "Keep one.")
        return values.pop() if values else None

    def number(self, quantity: str) -> float:
        """The same, for a value that must be there."""
        value = self.optional(quantity)
        return self.value(self.table.of(quantity)[0]) if value is None else value

    def check_width(self, *numbers: str) -> None:
        """Refuse a row that a cell too many, or too few before these quantities, has shifted."""
        columns = self.table.columns
        needed = 1 + max(column.number for name in numbers for column in self.table.of(name))
        if any(self.cells[len(columns) :]) or len(self.cells) < needed:
            raise self.line.error(
                f"has {len(self.cells)} columns, and the header has {len(columns)}",
                "Give every column, and put quotes around a value that holds the separator.",
            )


def _joined_titles(words: list[str], quantities: Quantities, *, names_too: bool) -> list[str]:
    """Titles from words, where some belong together, as in `Vp km/s` or `depth of top (km)`.

    Words that are all names may be one title, as `event id` is, or several, as `Vp Vs` are.
    """

    def is_title(run: list[str]) -> bool:
        column = _column(0, " ".join(run), quantities)
        return bool(column.quantity and column.factor)

    titles = []
    while words:
        runs = (words[:count] for count in range(_LONGEST_TITLE_WORDS, 1, -1))
        fit = (run for run in runs if names_too or not all(is_title([word]) for word in run))
        run = next(filter(is_title, fit), words[:1])
        titles.append(" ".join(run))
        words = words[len(run) :]
    return titles


def _titles(line: Line, quantities: Quantities) -> Iterator[tuple[str | None, list[str]]]:
    """Each way of splitting a line into titles, with its separator; None stands for blanks."""
    text = line.text.lstrip("#%! \t")[:10_000]
    for separator in ",;|\t":
        if separator in text:
            cells = re.split(rf'[{separator}](?=[^"]*(?:"[^"]*"[^"]*)*$)', text)
            yield separator, [cell.strip(' "') for cell in cells]
    # A unit in brackets goes with the word before it.
    words = re.sub(r"\s+(?=[(\[])", "", text).split()[:200]
    yield None, words
    for names_too in (False, True):
        yield None, _joined_titles(words, quantities, names_too=names_too)


def _blank_cells(line: Line, has_date: bool) -> list[str]:
    """A date and the time of day are one cell, unless the date has a column of its own."""
    cells: list[str] = []
    for word in loose_cells(line):
        if cells and not has_date and ":" in word and _DATE.fullmatch(cells[-1]):
            word = f"{cells.pop()} {word}"
        cells.append(word)
    return cells


def _csv_cells(lines: Sequence[Line], separator: str) -> Iterator[tuple[Line, list[str]]]:
    text = io.StringIO("\n".join(line.text for line in lines))
    reader, start = csv.reader(text, delimiter=separator, skipinitialspace=True), 0
    try:
        for cells in reader:
            # A quote that is never closed would swallow the rows below it.
            if any(re.search(rf"\n.*(?:{separator}.*\d.*){{2}}", cell[:400]) for cell in cells):
                raise csv.Error("a quote is not closed")
            yield lines[start], cells
            start = reader.line_num
    except csv.Error as error:
        raise lines[start].error(f"cannot be read ({error})", "Check the quotes.") from error


def _cells(
    table: Table, separator: str | None, lines: Sequence[Line]
) -> Iterator[tuple[Line, list[str]]]:
    """The rows below a header, without comments, empty rows and repeats of the header."""
    lines = [line for line in lines if not is_comment(line)]
    rows: Iterator[tuple[Line, list[str]]]
    if separator is None or not any(separator in line.text for line in lines[:3]):
        rows = ((line, _blank_cells(line, bool(table.named("date")))) for line in lines)
    elif separator == "|":  # a quote is plain text in the FDSN format
        rows = ((line, line.text.split("|")) for line in lines)
    else:
        rows = _csv_cells(lines, separator)
    for line, cells in rows:
        cells = [cell.strip() for cell in cells]
        if any(map(_key, cells)) and table.header and line.text != table.header.text:
            yield line, cells


def text_lines(text: str, path: PathLike) -> list[Line]:
    """The lines that are neither blank nor a spreadsheet's totals.

    A leading tab is kept if it sets off an empty first cell.
    """
    lines = enumerate(text.split("\n"), start=1)
    numbered = [(n, line) for n, line in lines if line.strip() and not _TOTALS.match(line)]
    indented = all(line[0] == "\t" or "\t" not in line for _, line in numbered)
    blanks = None if indented else " "
    return [
        Line(path, number, line.strip() if "#" in line.lstrip()[0] else line.strip(blanks))
        for number, line in numbered
    ]


def _is_data(line: Line) -> bool:
    return sum(map(is_number, loose_cells(line))) >= 3


def find_table(
    lines: Sequence[Line], quantities: Quantities, missing: Callable[[Table], Collection[str]]
) -> Table:
    """The table under the line that leaves the least `missing`; one without columns if none does.

    A comment counts as a header only if it has a title for each cell, or its first titles suffice.
    """
    best, least = (Table(()), "", 0), (len(missing(Table(()))), False)
    for index, line in enumerate(lines[:_LONGEST_PREAMBLE]):
        if _is_data(line):
            if not least[0] or (index and _is_data(lines[index - 1])):
                break
            continue
        if not any(
            _column(0, word, quantities).quantity for word in re.findall(r"\w+", line.text)[:60]
        ):
            continue
        below = (one for one in islice(lines, index + 1, None) if not is_comment(one))
        first = [one for one in islice(below, 2) if _key(one.text)][:1]
        for separator, titles in _titles(line, quantities):
            columns = tuple(_column(i, title, quantities) for i, title in enumerate(titles))
            table = Table(columns, header=line)
            if len(missing(table)) > least[0]:
                continue
            fits = [len(cells) for _, cells in _cells(table, separator, first)] == [len(titles)]
            if is_comment(line) and separator != "|" and not fits:
                known = next((c.number for c in columns if not c.quantity), len(columns))
                if missing(Table(columns[:known])):
                    continue
            if (score := (len(missing(table)), not fits)) < least:
                best, least = (table, separator or "", index), score
    table, separator, index = best
    return replace(table, cells=list(_cells(table, separator or None, lines[index + 1 :])))
