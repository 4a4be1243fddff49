"""SAC files: binary in either byte order or text, header versions 6 and 7.

This is our own reader because ObsPy's refuses version 7 and rounds the sampling step.
"""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.signal import TimeAxis
from mtinv.formats.base.archives import Content
from mtinv.formats.base.files import PathLike, read_bytes, write_bytes
from mtinv.formats.base.text import decode

HEADER_BYTES = 632
_UNSET = -12345


def _numbered(prefix: str, first: int, last: int) -> str:
    return " ".join(f"{prefix}{index}" for index in range(first, last + 1))


_FLOATS = (
    f"delta depmin depmax scale odelta b e o a internal0 {_numbered('t', 0, 9)} f "
    f"{_numbered('resp', 0, 9)} stla stlo stel stdp evla evlo evel evdp mag "
    f"{_numbered('user', 0, 9)} dist az baz gcarc sb sdelta depmen cmpaz cmpinc "
    f"xminimum xmaximum yminimum ymaximum {_numbered('unused', 6, 12)}"
).split()
_INTEGERS = (
    "nzyear nzjday nzhour nzmin nzsec nzmsec nvhdr norid nevid npts nsnpts nwfid nxsize nysize "
    "unused13 iftype idep iztype unused14 iinst istreg ievreg ievtyp iqual isynth imagtyp imagsrc "
    f"{_numbered('unused', 15, 22)} leven lpspol lovrok lcalda unused23"
).split()
_STRINGS = (
    f"kstnm kevnm khole ko ka {_numbered('kt', 0, 9)} kf {_numbered('kuser', 0, 2)} "
    "kcmpnm knetwk kdatrd kinst"
).split()
_WIDTHS = [16 if name == "kevnm" else 8 for name in _STRINGS]
_LAYOUT = "70f40i" + "".join(f"{width}s" for width in _WIDTHS)
_FOOTER = f"delta b e o a {_numbered('t', 0, 9)} f evlo evla stlo stla sb sdelta".split()


@dataclass(frozen=True, eq=False)
class Sac:
    """Samples, and the header values that are set, under SAC's lower-case names.

    `header["npts"]` exceeds the number of samples if the file was cut short.
    """

    samples: Floats
    header: Mapping[str, Any]

    @property
    def axis(self) -> TimeAxis:
        """Times after the reference time."""
        return TimeAxis(self.header.get("b", 0.0), self.header["delta"], len(self.samples))

    @property
    def origin_axis(self) -> TimeAxis:
        """Times after the origin `o`, or after the reference time if that is not set."""
        return self.axis.shifted(-self.header.get("o", 0.0))

    @property
    def reference_time(self) -> datetime | None:
        year, day, hour, minute, second, milli = (self.header.get(n) for n in _INTEGERS[:6])
        if year is None or day is None:
            return None
        try:
            start = datetime(year + 1900 if year < 100 else year, 1, 1, tzinfo=UTC)
            return start + timedelta(day - 1, second or 0, 0, milli or 0, minute or 0, hour or 0)
        except (ValueError, OverflowError):
            return None


def time_header(reference: datetime, axis: TimeAxis) -> dict[str, Any]:
    """The header values for samples on `axis`, timed from an origin at `reference`."""
    time = reference.astimezone(UTC)
    rest_s = time.microsecond % 1000 * 1e-6  # the reference time holds whole milliseconds
    parts = (time.year, time.timetuple().tm_yday, time.hour, time.minute, time.second)
    header: dict[str, Any] = dict(zip(_INTEGERS, (*parts, time.microsecond // 1000), strict=False))
    return header | {"delta": axis.step_s, "b": axis.start_s + rest_s, "o": rest_s, "iztype": 11}


def _byte_order(head: Content) -> str | None:
    for order in "<>" if len(head) >= HEADER_BYTES else "":
        version, _, _, count = struct.unpack_from(f"{order}4i", head, 304)
        if version in (6, 7) and count >= 0:
            return order
    return None


def _text_rows(content: bytes) -> list[str] | None:
    rows = decode(content).lstrip("\n").split("\n")
    if len(rows) < 30 or any(len(row.split()) != 5 for row in rows[14:22]):
        return None
    return rows if rows[15].split()[1] in ("6", "7") else None


def is_sac(head: bytes) -> bool:
    """Whether a file that starts with these bytes (4,096 are enough) is SAC."""
    return _byte_order(head) is not None or _text_rows(head[:4096]) is not None


def intended_step(step: float) -> float:
    """Undo single precision: a step that close to a round rate or interval is that value."""
    for exact in (float(f"{step:.4g}"), 1 / float(f"{1 / step:.4g}")):
        if abs(exact - step) <= 1.3e-7 * step:
            return exact
    return step


def _header(values: list[Any]) -> dict[str, Any]:
    header = dict(zip(_FLOATS + _INTEGERS + _STRINGS, values, strict=True))
    for name in _STRINGS:
        text = header[name].split("\0")[0].strip()
        header[name] = _UNSET if not text or text.startswith("-12345") else text
    return {name: value for name, value in header.items() if value != _UNSET and value == value}


def _parse_binary(content: Content, order: str) -> tuple[dict[str, Any], Floats, Floats]:
    values = list(struct.unpack_from(order + _LAYOUT, content))
    header = _header(values[:110] + [text.decode("latin-1") for text in values[110:]])
    count = min(header["npts"], (len(content) - HEADER_BYTES) // 4)
    samples = np.frombuffer(content, f"{order}f4", count, HEADER_BYTES)
    end = HEADER_BYTES + 4 * header["npts"]
    whole = len(content) >= end + 8 * len(_FOOTER)
    footer = np.frombuffer(content, f"{order}f8", len(_FOOTER), end) if whole else np.empty(0)
    return header, samples, footer


def _parse_text(rows: list[str]) -> tuple[dict[str, Any], Floats, Floats]:
    values: list[Any] = [float(word) for word in " ".join(rows[:14]).split()]
    values += [int(word) for word in " ".join(rows[14:22]).split()]
    text, start = "".join(row.ljust(24)[:24] for row in rows[22:30]), 0
    for width in _WIDTHS:
        values.append(text[start : start + width])
        start += width
    header = _header(values)
    numbers = np.array(" ".join(rows[30:]).split(), dtype=float)
    return header, numbers[: max(header["npts"], 0)], numbers[header["npts"] :][: len(_FOOTER)]


def view_sac(content: Content, path: PathLike) -> Sac:
    """Like `parse_sac`, but the samples stay in `content`, as they are stored, until used."""
    remedy = "Give an evenly sampled SAC seismogram."
    try:
        if order := _byte_order(content):
            header, samples, footer = _parse_binary(content, order)
        elif rows := _text_rows(bytes(content)):
            header, samples, footer = _parse_text(rows)
        else:
            raise MtinvError("is not a SAC file", remedy, path)
    except (ValueError, KeyError) as error:
        raise MtinvError(f"is a damaged SAC file ({error})", remedy, path) from error
    if header["nvhdr"] == 7 and len(footer) == len(_FOOTER):
        exact = zip(_FOOTER, footer.tolist(), strict=True)
        header |= {name: value for name, value in exact if value != _UNSET}
    if header.get("iftype", 1) != 1 or header.get("leven", 1) == 0:
        raise MtinvError("is not an evenly sampled time series", remedy, path)
    if not 1e-9 < header.get("delta", 0) < 1e9 or not math.isfinite(header.get("b", 0)):
        raise MtinvError("has no valid delta and b in its header", remedy, path)
    header["delta"] = intended_step(header["delta"])
    return Sac(samples, header)


def parse_sac(content: bytes, path: PathLike) -> Sac:
    """Read the bytes of a SAC file; `path` names it in messages."""
    sac = view_sac(content, path)
    with np.errstate(invalid="ignore"):
        return Sac(sac.samples.astype(float), sac.header)


def read_sac(path: PathLike) -> Sac:
    """Read a SAC file that must be whole and finite."""
    sac = parse_sac(read_bytes(path), path)
    if len(sac.samples) < sac.header["npts"] or not len(sac.samples):
        cause = f"holds {len(sac.samples)} of its {sac.header['npts']} samples"
        raise MtinvError(cause, "Replace it with a whole copy.", path)
    if not np.all(np.isfinite(sac.samples)):
        raise MtinvError("holds samples that are not numbers", "Make it again.", path)
    return sac


def write_sac(path: PathLike, samples: Floats, header: Mapping[str, Any]) -> None:
    """Write the file of `format_sac`."""
    write_bytes(path, format_sac(path, samples, header))


def format_sac(path: PathLike, samples: Floats, header: Mapping[str, Any]) -> bytes:
    """Little-endian version 6. `header` needs `delta`; lengths and extremes are filled in."""
    begin = header.get("b", 0.0)
    full = {"lcalda": 0, "lovrok": 1, "lpspol": 1, **header, "b": begin}
    full |= {"nvhdr": 6, "npts": len(samples), "iftype": 1, "leven": 1}
    full |= {"e": begin + (len(samples) - 1) * header["delta"], "depmen": samples.mean()}
    full |= {"depmin": samples.min(), "depmax": samples.max()}
    strings = [
        (full.get(name) or "-12345").encode("ascii", "replace").ljust(width)
        for name, width in zip(_STRINGS, _WIDTHS, strict=True)
    ]
    numbers = [full.get(name, _UNSET) for name in _FLOATS + _INTEGERS]
    try:
        head = struct.pack("<" + _LAYOUT, *numbers, *strings)
    except OverflowError as error:
        raise MtinvError("would hold values too large for SAC", "Check the units.", path) from error
    return head + samples.astype("<f4").tobytes()
