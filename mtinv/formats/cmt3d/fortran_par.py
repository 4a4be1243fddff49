"""What INVERSION.PAR and GRID3D.PAR share: lines in a fixed order, read as Fortran reads them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import Line, is_number, parse_number, read_lines
from mtinv.formats.cmt3d.windows_file import fortran_words

Value = TypeVar("Value")

WEIGHT_NAMES = (
    *(f"the weight of {component}" for component in "ZTR"),
    *(f"the {name} exponent" for name in ("azimuth", "Pnl", "Rayleigh", "Love")),
)
# A logical that may be left out must be told from the first word of a comment.
_PLAIN_LOGICAL = re.compile(r"\.[tf].*|(t|f|true|false)\.?", re.IGNORECASE)


def _values(text: str) -> list[str]:
    """The words of a line, with Fortran's repeat counts written out: `3*1` is `1 1 1`."""
    values: list[str] = []
    for word in fortran_words(text):
        repeated = re.fullmatch(r"([1-9])\*(.+)", word)
        values += [repeated[2]] * int(repeated[1]) if repeated else [word]
    return values


def parse_logical(word: str) -> bool:
    """Any word whose first letter, after an optional dot, is T or F."""
    letter = word.removeprefix(".")[:1].lower()
    if letter not in ("t", "f"):
        raise MtinvError(f"{word[:40]!r} is not a logical", "Write .true. or .false.")
    return letter == "t"


def format_logicals(*values: bool) -> str:
    """The values as Fortran writes them in source code."""
    return " ".join(".true." if value else ".false." for value in values)


def format_rows(rows: list[tuple[str, str]]) -> str:
    """Lines of values, each with its comment if it has one."""
    return "".join(f"{text:<30} -- {note}\n" if note else f"{text}\n" for text, note in rows)


@dataclass(frozen=True)
class Row:
    """The values of one line."""

    line: Line
    words: list[str]

    def value(self, index: int, name: str, convert: Callable[[str], Value]) -> Value:
        """A value that must be there."""
        with self.line.blamed(name):
            if index >= len(self.words):
                raise MtinvError("is missing", "Complete the line.")
            return convert(self.words[index])

    def number(self, index: int, name: str) -> float:
        return self.value(index, name, parse_number)

    def logical(self, index: int, name: str) -> bool:
        return self.value(index, name, parse_logical)

    def has_number(self, index: int) -> bool:
        return index < len(self.words) and is_number(self.words[index])

    def optional_logical(self, index: int) -> bool:
        """False if it is left out."""
        given = index < len(self.words) and _PLAIN_LOGICAL.fullmatch(self.words[index])
        return bool(given) and parse_logical(self.words[index])


@dataclass(frozen=True)
class WeightChoice:
    """Whether windows are weighted, whether by the windows file, and else by which numbers."""

    weigh: bool = False
    read: bool = False
    numbers: tuple[float, ...] = (1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0)

    @property
    def rows(self) -> list[tuple[str, str]]:
        return [
            (format_logicals(self.weigh, self.read), "weigh_data_files, read_weight"),
            (" ".join(f"{x:g}" for x in self.numbers), "Z T R, azimuth, Pnl Rayleigh Love"),
        ]


class Rows:
    """Hands out a file's lines in turn. Blank lines and lines of comment alone are skipped."""

    def __init__(self, path: PathLike, command: str) -> None:
        self._path, self._command = path, command
        self._rows = [Row(line, _values(line.text)) for line in read_lines(path)]
        self._rows = [row for row in self._rows if row.words]

    def next(self, what: str) -> Row:
        if not self._rows:
            remedy = f"See man {self._command} for its lines."
            raise MtinvError(f"ends before the line with {what}", remedy, self._path)
        return self._rows.pop(0)

    def path(self, what: str) -> str:
        """A whole line, up to a `--` that follows a blank."""
        return re.split(r"\s+--(?:\s|$)", self.next(what).line.text)[0]

    def weights(self) -> WeightChoice:
        """The two lines on weights. The numbers may run on to further lines."""
        switches = self.next("weigh_data_files")
        weigh, read = switches.logical(0, "weigh_data_files"), switches.optional_logical(1)
        row = self.next("the seven weights")
        while len(row.words) < len(WEIGHT_NAMES) and self._rows and self._rows[0].has_number(0):
            row = Row(row.line, row.words + self.next("the seven weights").words)
        numbers = tuple(row.number(index, name) for index, name in enumerate(WEIGHT_NAMES))
        if weigh and not read and min(numbers[:3]) < 0:
            raise row.line.error("a component's weight is negative", "Give 0 to leave it out.")
        return WeightChoice(weigh, read, numbers)
