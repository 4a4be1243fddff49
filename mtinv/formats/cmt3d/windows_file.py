"""The list of trace pairs and their windows that FLEXWIN writes and both inversions read."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import Line, is_number, parse_integer, parse_number, read_lines


@dataclass(frozen=True)
class Window:
    """Times on the SAC file's own axis. `shift_s` and `weight` are the optional columns."""

    start_s: float
    end_s: float
    shift_s: float | None = None
    weight: float | None = None
    line: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class WindowedPair:
    """A record and its synthetic, as paths from the working directory, with their windows."""

    data_path: str
    synthetic_path: str
    windows: tuple[Window, ...]
    line: int | None = field(default=None, compare=False)


def fortran_words(text: str) -> list[str]:
    """Split values on blanks and commas, after cutting off a `--`, `!` or `#` comment.

    In a line whose values are set apart by blanks and that has no decimal point, a lone comma
    between digits is a decimal comma.
    """
    values = re.split(r"--|[!#\u2014]|\u2013(?![\d.])", text, maxsplit=1)[0]
    words = values.split()
    if len(words) > 1 and not re.search(r"\d\.|\.\d", values):
        words = [w.replace(",", ".") if is_number(w) and w[-1] != "," else w for w in words]
    return " ".join(words).replace(",", " ").split()


def _next(lines: Iterator[Line], what: str, path: PathLike) -> Line:
    line = next(lines, None)
    if line is None:
        raise MtinvError(f"ends before {what}", "Check the counts of pairs and windows.", path)
    return line


def _count(line: Line, what: str) -> int:
    with line.blamed(f"the number of {what}"):
        words = fortran_words(line.text) or [""]
        if len(words) > 1 and is_number(words[1]):
            raise MtinvError(f"expected one number, not {line.text[:40]!r}", "Check the counts.")
        count = parse_integer(words[0])
        if count < 0:
            raise MtinvError(f"{count} is negative")
    return count


def _window(line: Line) -> Window:
    words = fortran_words(line.text)[:4]
    with line.blamed("a window"):
        if len(words) < 2:
            raise MtinvError(f"expected a start and an end, not {line.text[:40]!r}")
        start_s, end_s = (parse_number(word) for word in words[:2])
        more = [parse_number(word) if is_number(word) else None for word in words[2:]]
    shift_s, weight = [*more, None, None][:2]
    return Window(start_s, end_s, shift_s, weight, line.number)


def _pair(lines: Iterator[Line], which: str, path: PathLike) -> WindowedPair:
    data = _next(lines, f"the data path of {which}", path)
    synthetic = _next(lines, f"the synthetic path of {which}", path)
    count = _count(_next(lines, f"the window count of {which}", path), "windows")
    windows = [_window(_next(lines, f"window {n + 1} of {which}", path)) for n in range(count)]
    return WindowedPair(data.text, synthetic.text, tuple(windows), data.number)


def _lines(path: PathLike) -> Iterator[Line]:
    return (line for line in read_lines(path) if not line.text.startswith("#"))


def _pairs(lines: Iterator[Line], path: PathLike) -> list[WindowedPair]:
    count = _count(_next(lines, "the number of pairs", path), "pairs")
    return [_pair(lines, f"pair {index + 1} of {count}", path) for index in range(count)]


def read_windows(path: PathLike) -> list[WindowedPair]:
    """The pairs that the first line counts. As in the originals, any after them are ignored."""
    return _pairs(_lines(path), path)


def unread_warnings(path: PathLike) -> list[str]:
    """A warning if the file goes on after the pairs that it counts."""
    lines = _lines(path)
    count, rest = len(_pairs(lines, path)), next(lines, None)
    if rest is None:
        return []
    return [f"{path} counts {count} pair(s), so it is ignored from line {rest.number} on"]


def read_pair(path: PathLike) -> WindowedPair:
    """A `.mt_input` file: one pair, without a count of pairs."""
    return _pair(_lines(path), "the pair", path)


def gather_pairs(folders: Sequence[str], warn: Callable[[str], None]) -> list[WindowedPair]:
    """The pairs of all .mt_input files, folder by folder and in order of name."""
    paths: dict[Path, Path] = {}
    for folder in folders:
        if not Path(folder).is_dir():
            raise MtinvError("is not a folder", "Give the folder of flexwin's output.", folder)
        found = [p for p in sorted(Path(folder).glob("*.mt_input")) if p.name[0] != "."]
        if not found:
            remedy = "Run flexwin with MAKE_WINDOW_FILES, and see whether it finds windows."
            raise MtinvError("holds no .mt_input file", remedy, folder)
        if found[0].resolve() in paths:
            warn(f"{folder} is named twice, and is read once")
        paths |= {path.resolve(): path for path in found}
    return [read_pair(path) for path in paths.values()]


def format_pair(pair: WindowedPair) -> str:
    """One block, which is also a whole `.mt_input` file."""
    lines = [pair.data_path, pair.synthetic_path, f"{len(pair.windows):12}"]
    for window in pair.windows:
        text = f"{window.start_s:10.4f} {window.end_s:10.4f}"
        if window.shift_s is not None or window.weight is not None:
            text += f" {window.shift_s or 0.0:10.4f}"
        if window.weight is not None:
            small = 0 < abs(window.weight) < 1e-3
            text += f" {window.weight:12.6{'e' if small else 'f'}}"
        lines.append(text)
    return "\n".join([*lines, ""])


def format_windows(pairs: Sequence[WindowedPair]) -> str:
    """A whole windows file."""
    return f"{len(pairs)}\n" + "".join(format_pair(pair) for pair in pairs)
