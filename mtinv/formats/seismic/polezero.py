"""Pole-zero files of SAC and ISOLA: any number of channels and epochs, with or without a header."""

import math
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import PurePath

from mtinv.core.errors import MtinvError
from mtinv.formats.base.text import (
    Line,
    decode,
    is_number,
    parse_epoch,
    parse_integer,
    parse_number,
    split_lines,
)
from mtinv.records.raw import ANY, ChannelEpoch, Codes, Stations, stated_direction, stated_place
from mtinv.records.response import Instrument, physical_instrument

MAX_ROOTS = 200

_KEYWORDS = ("ZEROS", "POLES", "CONSTANT")
_TAGS = {"netwk": "network", "stnm": "station", "hole": "location", "cmpnm": "channel"}
_ORDINAL = r"\d{4}\.\d{3}[\d.]*\d"
_CHANNEL = "(?P<channel>[A-Z]{2}[A-Z0-9])"
_NAMES = (
    r"(?P<network>N)\.(?P<station>[A-Z0-9]+)\.(?P<channel>[UNE][AB]?)\.SAC.*",  # Hi-net, F-net
    rf"SAC_?PZS?_(?P<network>[^_]*)_(?P<station>[^_]+)_{_CHANNEL}"
    rf"(?:_(?P<location>__(?=_|$)|[A-Z0-9-]{{0,2}}(?=[_.]|$)))?"
    rf"(?:_(?P<start>{_ORDINAL})(?:_(?P<end>{_ORDINAL}))?)?(?:[_.].*)?",
    *(
        rf"(?:.*[._])?(?P<network>[A-Z0-9]{{1,2}}){mark}(?P<station>[A-Z0-9]{{1,8}}){mark}"
        rf"{location}{_CHANNEL}(?:[._].*)?"
        for mark in (r"\.", "_")
        for location in (rf"(?P<location>[A-Z0-9_-]{{0,2}}){mark}", "")
    ),
)


@dataclass
class _Block:
    """One response as it stands in the file."""

    header: dict[str, str] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)


def is_polezero(head: bytes) -> bool:
    """Whether the first line that is no comment starts a pole-zero section."""
    text = decode(head)
    match = re.search(r"(?m)^[ \t]*([^*#\s]\S*)", text)
    return match[1].upper() in (*_KEYWORDS, "A0") if match else "KSTNM" in text


def codes_in_name(name: str) -> dict[str, str]:
    """The codes, and any epoch, in a file name such as SAC_PZs_NET_STA_CHA or NET.STA.LOC.CHA."""
    plain = re.sub(r"^(?:SAC)?PZ\.", "", PurePath(name).name.upper())
    for pattern in _NAMES:
        if match := re.fullmatch(pattern, plain):
            return {key: code for key, code in match.groupdict().items() if code is not None}
    return {}


def _blocks(lines: list[Line]) -> list[_Block]:
    blocks, keyword = [_Block()], ""
    for line in lines:
        if line.text[0] in "*#":
            key, colon, value = line.text.lstrip("*# \t").partition(":")
            key, _, tag = key.lower().partition("(k")
            key = _TAGS.get(tag.strip(") "), " ".join(key.split()))
            if colon:
                last = blocks[-1]
                if len(last.sections) == len(_KEYWORDS) or (last.sections and key in last.header):
                    blocks.append(_Block())
                blocks[-1].header[key] = value.strip()
            continue
        if (word := line.text.split()[0].upper()) in _KEYWORDS:
            keyword = word
            if keyword in blocks[-1].sections:
                blocks.append(_Block())
            blocks[-1].sections[keyword] = []
        if keyword not in blocks[-1].sections:
            raise line.error("is not part of a pole-zero file", "Start comments with *.")
        blocks[-1].sections[keyword].append(line)
    return [block for block in blocks if block.sections or "channel" in block.header]


def _root(line: Line) -> complex:
    words = line.text.split()
    if len(words) < 2:
        raise line.error("a root needs its real and imaginary parts")
    with line.blamed():
        return complex(parse_number(words[0]), parse_number(words[1]))


def _roots(lines: list[Line], name: str) -> tuple[complex, ...]:
    """Zeros that are counted but not listed lie at the origin. Poles there would be a mistake."""
    if not lines:
        return ()
    with lines[0].blamed(f"the number of {name}"):
        count = parse_integer([*lines[0].words, ""][1])
    listed = [_root(line) for line in lines[1:]]
    if not len(listed) <= count <= (MAX_ROOTS if name == "zeros" else min(len(listed), MAX_ROOTS)):
        raise lines[0].error(f"counts {count:.6g} {name} and lists {len(listed)}")
    return (0j,) * (count - len(listed)) + tuple(listed)


def _instrument(block: _Block) -> tuple[Instrument, tuple[str, ...]]:
    zeros, poles, constant = (block.sections.get(keyword, []) for keyword in _KEYWORDS)
    roots = _roots(zeros, "zeros"), _roots(poles, "poles")
    if not constant:
        raise MtinvError("the response has no CONSTANT line")
    if len(constant) > 1:
        raise constant[1].error("follows CONSTANT, and is no comment")
    unit = block.header.get("input unit") or block.header.get("input units") or "M"
    instrument = Instrument(*roots, constant[0].number_at(1, "constant"))
    return physical_instrument(instrument.from_unit(unit.split(" - ")[0]))


def _epoch(block: _Block, name: str, stations: Stations) -> ChannelEpoch | None:
    header = block.header
    if not (header.get("station") and header.get("channel")):
        header = header | codes_in_name(name)
    codes = Codes.of(*(header.get(key, ANY * (key == "location")) for key in Codes._fields))
    if not (codes.station and codes.channel):
        cause = "has no header, and its name does not tell the channel"
        raise MtinvError(cause, "Name it SACPZ.NET.STA.LOC.CHA.", name)
    if not codes.is_among(stations):
        return None

    def number(key: str) -> float | None:
        word = [*header.get(key, "").split(), ""][0]
        return parse_number(word.replace(",", ".")) if is_number(word) else None

    dip, in_doubt = number("dip (seed)"), False
    if dip is None and (inclination := number("dip (sac)")) is not None:
        dip = inclination - 90
    direction = stated_direction(number("azimuth"), dip)
    if dip is None and (dip := number("dip")) is not None:
        azimuth, in_doubt = number("azimuth"), True
        direction = stated_direction(azimuth, 0.0)
        direction = direction and direction._replace(dip=dip)
    start = end = instrument = None
    fault, notes = "", tuple[str, ...]()
    try:
        start, end = (parse_epoch(header.get(key, "")) for key in ("start", "end"))
        instrument, notes = _instrument(block)
    except MtinvError as error:
        fault = str(MtinvError(error.cause, "", name, error.line))
    place = stated_place(codes, *map(number, ("latitude", "longitude", "elevation", "depth")))
    return ChannelEpoch(
        codes, start, end, instrument, name, place, direction, in_doubt, fault, notes
    )


def _isola_epoch(lines: list[Line], name: str) -> ChannelEpoch:
    """Four labelled parts: A0, m/s per count, and the zeros and poles of the response to velocity.

    The name is the station's code and BHZ, BHN or BHE, whatever the channel's band.
    """
    named = re.fullmatch(r"(\w+)[A-Z]([A-Z][ZNE123])\.PZ", PurePath(name).name.upper())
    labels = [i for i, line in enumerate(lines) if not is_number(line.words[0])]
    parts = [lines[start + 1 : end] for start, end in pairwise([*labels, len(lines)])]
    if not named or len(parts) < 4 or not all(parts[:4]):
        cause = "is not whole as an ISOLA pole-zero file, or its name does not tell the channel"
        raise MtinvError(cause, "Name it as in STABHZ.pz.", name)
    zeros, poles = (tuple(map(_root, part[1:])) for part in parts[2:4])
    for part in parts[2:4]:
        if part[0].number_at(0, "count") != len(part) - 1:
            raise part[0].error(f"{len(part) - 1} roots follow, not {part[0].text[:20]}")
    with lines[0].blamed():
        constant = parts[0][0].number_at(0, "A0") / (parts[1][0].number_at(0, "m/s") or math.nan)
        instrument, notes = physical_instrument(Instrument(zeros, poles, constant).from_unit("m/s"))
    return ChannelEpoch(
        Codes("", named[1], ANY, ANY + named[2]), None, None, instrument, name, notes=notes
    )


def parse_polezero(content: bytes, name: str, stations: Stations = None) -> list[ChannelEpoch]:
    """The responses of `stations` in a file. One that is faulty is returned with its `fault`."""
    lines = split_lines(decode(content), name)
    if (worded := [line for line in lines if line.words]) and worded[0].text.upper() == "A0":
        return [one for one in [_isola_epoch(worded, name)] if one.codes.is_among(stations)]
    return [epoch for block in _blocks(lines) if (epoch := _epoch(block, name, stations))]


def format_polezero(
    codes: Codes | tuple[str, str, str, str],
    zeros: tuple[complex, ...] = (),
    poles: tuple[complex, ...] = (),
    constant: float = 1.0,
    *,
    start: datetime | None = None,
    end: datetime | None = None,
    azimuth: float | None = None,
    dip: float | None = None,
    comment: str = "",
) -> str:
    """A response from metres to counts, with roots in rad/s. `dip` is down from horizontal."""
    names = ("NETWORK   (KNETWK)", "STATION    (KSTNM)", "LOCATION   (KHOLE)", "CHANNEL   (KCMPNM)")
    header: dict[str, object] = dict(zip(names, codes, strict=True))
    for key, time in (("START", start), ("END", end)):
        header[key] = time and time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S")
    header |= {"DIP (SEED)": dip, "AZIMUTH": azimuth, "COMMENT": " ".join(comment.split()) or None}
    header |= {"INPUT UNIT": "M", "OUTPUT UNIT": "COUNTS"}
    rows = [f"* {key:<18}: {value}" for key, value in header.items() if value is not None]
    for keyword, roots in (("ZEROS", zeros), ("POLES", poles)):
        rows += [f"{keyword} {len(roots)}", *(f" {r.real:+.9e} {r.imag:+.9e}" for r in roots)]
    return "\n".join([*rows, f"CONSTANT {constant:.9e}", ""])
