"""FLEXWIN's `PAR_FILE`, and its list of seismogram pairs."""

import difflib
from dataclasses import dataclass, fields, replace
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import Line, parse_integer, parse_number, read_lines
from mtinv.formats.cmt3d.fortran_par import format_logicals, parse_logical


@dataclass(frozen=True)
class Settings:
    """The keys of `PAR_FILE` in lower case. Periods and time shifts are in seconds.

    The defaults are FLEXWIN's for Southern California, on traces that are already filtered.
    """

    debug: bool = False
    make_seismo_plots: bool = True
    make_window_files: bool = True
    body_wave_only: bool = False
    run_bandpass: bool = False
    win_min_period: float = 6.0
    win_max_period: float = 30.0
    stalta_base: float = 0.18
    tshift_base: float = 4.0
    tshift_reference: float = 0.0
    dlna_base: float = 1.5
    dlna_reference: float = 0.0
    cc_base: float = 0.71
    data_quality: bool = True
    snr_integrate_base: float = 3.0
    snr_max_base: float = 2.5
    window_s2n_base: float = 3.0
    c_0: float = 0.7
    c_1: float = 2.0
    c_2: float = 0.0
    c_3a: float = 3.0
    c_3b: float = 2.0
    c_4a: float = 2.5
    c_4b: float = 12.0
    weight_space_coverage: float = 0.5
    weight_average_cc: float = 1.0
    weight_n_windows: float = 0.7

    @classmethod
    def for_periods(cls, shortest_s: float, longest_s: float) -> "Settings":
        """The defaults in another band; the limit on time shifts follows the shortest period."""
        usual = cls()
        shift_s = usual.tshift_base * shortest_s / usual.win_min_period
        return replace(
            usual, win_min_period=shortest_s, win_max_period=longest_s, tshift_base=shift_s
        )


@dataclass(frozen=True)
class ListedPair:
    """One entry of the list. The output files are `prefix` plus an ending."""

    data_path: str
    synthetic_path: str
    prefix: str


_KEYS = {field.name: field.type for field in fields(Settings)}
_SPELLINGS = dict.fromkeys(("window_snr_base", "window_amp_base"), "window_s2n_base")
_SIGNED = ("tshift_reference", "dlna_reference")
_POSITIVE = ("win_min_period", "win_max_period", "c_3b")
_LARGEST = 1e9


def _value(key: str, word: str) -> bool | float:
    if _KEYS[key] is bool:
        return parse_logical(word)
    value = parse_number(word)
    lowest = -_LARGEST if key in _SIGNED else 1 / _LARGEST if key in _POSITIVE else 0
    highest = 1 if key == "cc_base" else _LARGEST
    if not lowest <= value <= highest:
        raise MtinvError(f"{word} is out of range", f"Give {lowest:g} to {highest:g}.")
    return value


def _entry(line: Line) -> tuple[str, bool | float]:
    left, equals, right = line.text.partition("=")
    names, words = left.replace("(", " ").split(), right.replace("!", "#").split("#")[0].split()
    if not (equals and names and words):
        raise line.error("is not of the form KEY = value", "Start a comment with #.")
    key = _SPELLINGS.get(names[0].lower(), names[0].lower())
    if key not in _KEYS:
        nearest = difflib.get_close_matches(key, _KEYS, n=1)
        hint = f"Did you mean {nearest[0].upper()}?" if nearest else "See man flexwin."
        raise line.error(f"unknown key {names[0][:40]!r}", hint)
    with line.blamed(key.upper()):
        return key, _value(key, words[0])


def read_par_file(path: PathLike) -> Settings:
    """Read the keys by name, in any order. All are needed: none has a value that suits any data."""
    values: dict[str, Any] = {}
    for line in read_lines(path):
        if not line.text.startswith(("#", "!")):
            key, value = _entry(line)
            if values.setdefault(key, value) != value:
                raise line.error(f"{key.upper()} already has another value", "Keep one of them.")
    if missing := [key.upper() for key in _KEYS if key not in values]:
        raise MtinvError(f"lacks {', '.join(missing)}", "Add a line KEY = value for each.", path)
    settings = Settings(**values)
    if settings.win_min_period >= settings.win_max_period:
        raise MtinvError("WIN_MIN_PERIOD is not below WIN_MAX_PERIOD", "Swap them.", path)
    if not settings.weight_space_coverage + settings.weight_average_cc + settings.weight_n_windows:
        raise MtinvError("all three WEIGHT keys are zero", "Raise one of them.", path)
    return settings


def format_par_file(settings: Settings) -> str:
    """The text of a `PAR_FILE`."""
    rows = []
    for key in _KEYS:
        value = getattr(settings, key)
        text = format_logicals(value) if isinstance(value, bool) else f"{value:.9g}"
        rows.append(f"{key.upper():<32}= {text}\n")
    return "".join(rows)


def parse_pair_list(lines: list[Line], path: PathLike) -> list[ListedPair]:
    """Read the count, and then three lines a pair. `path` names the list in messages."""
    remedy = "Give the number of pairs, then for each its data, synthetic and output prefix."
    if not lines:
        raise MtinvError("is empty", remedy, path)
    with lines[0].blamed("the number of pairs"):
        count = parse_integer(lines[0].text.split()[0])
    names = [line.text for line in lines[1:]]
    if not 0 < 3 * count <= len(names):
        raise lines[0].error(f"announces {count} pairs, and {len(names)} lines follow", remedy)
    return [ListedPair(*names[start : start + 3]) for start in range(0, 3 * count, 3)]


def format_pair_list(pairs: list[ListedPair]) -> str:
    """The text that `flexwin` takes on standard input."""
    blocks = (f"{pair.data_path}\n{pair.synthetic_path}\n{pair.prefix}\n" for pair in pairs)
    return f"{len(pairs)}\n{''.join(blocks)}"
