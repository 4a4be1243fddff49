"""The tolerant reading that every text format shares: encodings, line ends, spacing, numbers."""

import codecs
import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike, read_bytes

MAX_TEXT_BYTES = 256 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors, web pages and DOS put in place of plain characters.
_PLAIN = (
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000\f\v", " ")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
    | dict.fromkeys("\u201c\u201d", '"')
    | {"\u2212": "-"}
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_TIME = re.compile(
    r"(\d{4})[/.-](\d\d?)[/.-](\d\d?)(?:[T, ]+(\d\d?):(\d\d?)(?::(\d\d?(?:[.,]\d*)?))?)?"
    r" ?\(?(?:Z|UTC?|GMT)?(?:([+-])(\d\d?):?(\d\d)?)?\)?",
    re.ASCII | re.IGNORECASE,
)
_COMPACT_TIME = re.compile(r"^(\d{4})(\d\d)(\d\d)[T ]?(\d\d):?(\d\d):?(\d\d)", re.ASCII)
_DAY_OF_YEAR = re.compile(r"(\d{4})[,.-](\d{3})[,.T ](?=\d\d?:)", re.ASCII)


def _encoding(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:400]
    if head[1::2].count(0) > len(head) / 3:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 3 else "utf-8"


def decode(content: bytes) -> str:
    """Text from bytes in any usual encoding, with plain spaces and `\\n` line ends."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    for special, plain in _PLAIN.items():  # many times as fast as `translate`
        text = text.replace(special, plain)
    text = unicodedata.normalize("NFC", text)
    return (re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text).rstrip("\0")


def read_text(path: PathLike) -> str:
    """A text file, through `decode`."""
    content = read_bytes(path, MAX_TEXT_BYTES + 1)
    if len(content) > MAX_TEXT_BYTES:
        raise MtinvError("is larger than 256 MB, the limit for text", "Check the path.", path)
    text = decode(content)
    if "\0" in text:
        raise MtinvError("is not a text file", "Check the path.", path)
    return text


def plain_xml(text: str) -> bytes:
    """UTF-8 without a declaration: editors change the encoding and leave the declaration."""
    return re.sub(r"\A\s*<\?xml.*?\?>", "", text, count=1).encode()


def parse_number(word: str) -> float:
    """A finite number. Fortran's `1.0d22` and a decimal comma are read; `1,000` is ambiguous."""
    plain = word.strip().replace("\u2013", "-")
    if _GROUPED.fullmatch(plain):
        raise MtinvError(
            f"the comma in {word!r} may be a decimal mark or a thousands separator",
            "Write the number with a decimal point and no comma.",
        )
    if _NUMBER.fullmatch(plain):
        value = float(plain.lower().replace("d", "e").replace(",", "."))
        if math.isfinite(value):
            return value
    raise MtinvError(f"{word[:40]!r} is not a number")


def parse_integer(word: str) -> int:
    """A whole number, which may be written as `256.0`."""
    value = parse_number(word)
    if value != int(value):
        raise MtinvError(f"{word!r} is not a whole number")
    return int(value)


def is_number(word: str) -> bool:
    """Whether `word` has the form of a number."""
    return bool(_NUMBER.fullmatch(word.replace("\u2013", "-")))


def parse_time(word: str) -> datetime:
    """A time as `2005/06/12,15:41:46.00`, `2005,163,15:41:46`, `20050612154146` or in ISO 8601.

    It is UTC unless it has an offset.
    """
    remedy = "Write it as 2005/06/12,15:41:46.00 or 2005-06-12T15:41:46.00."
    text = _COMPACT_TIME.sub(r"\1-\2-\3T\4:\5:\6", " ".join(word.split()))
    if (ordinal := _DAY_OF_YEAR.match(text)) and 1000 <= int(ordinal[1]) <= 9000:
        date = datetime(int(ordinal[1]), 1, 1) + timedelta(int(ordinal[2]) - 1)
        text = f"{date:%Y-%m-%d}T{text[ordinal.end() :]}" if date.year == int(ordinal[1]) else text
    match = _TIME.fullmatch(text)
    if not match:
        raise MtinvError(f"{word[:40]!r} is not a date and time", remedy)
    year, month, day, hour, minute = (int(part or 0) for part in match.groups()[:5])
    seconds = float((match[6] or "0").replace(",", "."))
    offset = timedelta(hours=int(match[8] or 0), minutes=int(match[9] or 0))
    try:
        if seconds >= 61 or not 1000 <= year <= 9000:
            raise ValueError("out of range")
        time = datetime(year, month, day, hour, minute, tzinfo=UTC) + timedelta(seconds=seconds)
    except ValueError as error:
        raise MtinvError(f"{word!r} is not a valid time ({error})", remedy) from error
    return time + offset if match[7] == "-" else time - offset


def format_time(time: datetime) -> str:
    """ISO 8601 in UTC, to the microsecond."""
    return time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def split_words(text: str) -> list[str]:
    """Split on blanks. Quotes keep words together and are dropped; `#` starts a comment."""
    if "#" not in text and '"' not in text and "'" not in text:
        return text.split()
    return list(_quoted_words(text))


@lru_cache(maxsize=64)
def _quoted_words(text: str) -> tuple[str, ...]:
    words = []
    for match in re.finditer(r"""(?:"[^"]*"|(?<![^\s=])'[^']*'|[^\s#])+|#.*""", text):
        if match[0].startswith("#"):
            break
        words.append(re.sub(r"""\"([^"]*)"|(?<![^=])'([^']*)'""", r"\1\2", match[0]))
    return tuple(words)


def quoted(word: str) -> str:
    """A word as `split_words` reads it back."""
    if word and not re.search(r"""[\s#"']""", word):
        return word
    return f"'{word}'" if '"' in word else f'"{word}"'


@dataclass(frozen=True)
class Line:
    """One line of a file, which can say where a fault lies."""

    path: PathLike
    number: int
    text: str

    @property
    def words(self) -> list[str]:
        return split_words(self.text)

    @property
    def assignments(self) -> list[str]:
        """The words, with `key = value` closed up to `key=value`."""
        return split_words(re.sub(r"\s*=(?:\s+(?=[^\s=#]+(?:\s+[^\s=]|\s*$)))?", "=", self.text))

    def error(self, cause: str, remedy: str = "") -> MtinvError:
        return MtinvError(cause, remedy, self.path, self.number)

    @contextmanager
    def blamed(self, what: str = "") -> Iterator[None]:
        """Give this line, and `what` in it, as the place of errors that have none."""
        try:
            yield
        except MtinvError as error:
            if error.path is not None:
                raise
            cause = f"{what}: {error.cause}" if what else error.cause
            raise self.error(cause, error.remedy) from error

    def number_at(self, column: int, name: str) -> float:
        """The number in a column, counted from 0."""
        words = self.words
        with self.blamed(f"column {column + 1} ({name})"):
            if column >= len(words):
                raise MtinvError("is missing", "Complete the line.")
            return parse_number(words[column])


def split_lines(text: str, path: PathLike) -> list[Line]:
    """The lines that are not blank, stripped, with their numbers."""
    numbered = enumerate(text.split("\n"), start=1)
    return [Line(path, number, line.strip()) for number, line in numbered if line.strip()]


def read_lines(path: PathLike) -> list[Line]:
    """The lines of a text file that are not blank. A `#` comment line has no `words`."""
    return split_lines(read_text(path), path)


_ORDINAL = re.compile(
    r"(\d{4})[,.](\d{1,3})(?:[,.](\d\d?)(?:[:.](\d\d?)(?:[:.](\d\d?(?:\.\d*)?))?)?)?", re.ASCII
)


def parse_epoch(word: str) -> datetime | None:
    """A time by day of the year (`1994,346,00:00:00`) or by date; None if the epoch is open."""
    word = word.strip()
    if word.lower() in ("", "-", "--", "none", "null", "open", "present", "no ending time"):
        return None
    if re.match(r"9\d{3}\D", word):
        return None
    match = _ORDINAL.fullmatch(word)
    if not match:
        return parse_time(word)
    year, day, hour, minute, second = (float(part or 0) for part in match.groups())
    if year < 1000 or not 1 <= day <= 366:
        raise MtinvError(f"{word!r} is not a valid time", "Write it as 1994,346,00:00:00.")
    return datetime(int(year), 1, 1, tzinfo=UTC) + timedelta(day - 1, second, 0, 0, minute, hour)


def one_line(text: str) -> str:
    """Text without line breaks and control characters."""
    return " ".join(printable(text).split())


_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text, with blanks for the control characters that XML and fonts cannot hold."""
    return _UNPRINTABLE.sub(" ", text)
