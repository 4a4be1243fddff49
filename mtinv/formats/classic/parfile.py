"""MTINV's parameter file, with the station lines of versions 2, 3 and 4."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import check_coordinates, wrap_longitude
from mtinv.core.parameters import Event, Parameters, StationLine
from mtinv.core.signal import Band
from mtinv.core.tensor import MomentTensor, moment
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import (
    Line,
    format_time,
    is_number,
    parse_integer,
    parse_number,
    parse_time,
    quoted,
    read_lines,
)

_TAGS = ("CM", "OT", "EV", "MT", "DB")
_NUMBERS = ("np", "pas", "lf", "hf", "nt", "dt", "tr", "tt")
_COLUMNS = "sta net loc model np pas lf hf nt dt tr tt grdmo mulfac used ts weight"
_HEADINGS = {*_COLUMNS.split(), "zmulfac", "rmulfac", "tmulfac", "wavetype"}
_LAYOUT = f"A station line is: {_COLUMNS}. Versions 2 and 3 have no loc."
_USED = {"y": True, "1": True, "yes": True, "n": False, "0": False, "no": False}
_WRAPPABLE = {"d", "v", "y", "n", "surf/pnl", "rotational"}
_EV = ("strike", "dip", "rake", "Mw", "longitude", "latitude", "depth")
_MT = ("Mxx", "Mxy", "Mxz", "Myy", "Myz", "Mzz", "Mo")


def _tag(line: Line) -> str | None:
    """The line's tag, unless it is the line of a station that has such a name."""
    words = line.words
    is_station = len(words) >= 16 and all(map(is_number, words[4:11]))
    return words[0].upper() if words[0].upper() in _TAGS and not is_station else None


def _unwrapped(lines: list[Line]) -> Iterator[Line]:
    """Drop comments, and rejoin the lines that a narrow page has wrapped."""
    held: Line | None = None
    for line in lines:
        words = [word.lower() for word in line.words]
        if set(words) <= _HEADINGS:  # nothing, or the wrapped end of the heading comment
            continue
        is_tail = len(words) < 12 and all(is_number(w) or w in _WRAPPABLE for w in words)
        if held and is_tail and _tag(held) is None and "#" not in held.text:
            held = replace(held, text=f"{held.text} {line.text}")
            continue
        if held:
            yield held
        held = line
    if held:
        yield held


def _motion_column(line: Line) -> int:
    """Where grdmo stands, which tells whether the line has a location code."""
    words = [word.lower() for word in line.words]
    if len(words) > 12 and words[12] in ("d", "v"):
        return 12
    if len(words) > 11 and words[11] in ("d", "v"):
        if not is_number(words[3]) and is_number(words[4]):
            raise line.error(f"column 13 (grdmo) has moved left: one of {' '.join(_NUMBERS)} "
                             "is missing", _LAYOUT)  # fmt: skip
        return 11
    found = [column for column, word in enumerate(words) if column > 2 and word in ("d", "v")]
    if found:
        fault = "missing" if found[0] < 11 else "too many"
        cause = f"grdmo is in column {found[0] + 1}, not 12 or 13, so a column is {fault}"
        raise line.error(cause, _LAYOUT)
    raise line.error(
        "is not a CM, OT, EV or MT line, and has no d or v in column 12 or 13", _LAYOUT
    )


def _tail(line: Line, first: int) -> tuple[float, tuple[float, ...]]:
    """The weight and the component factors, from column `first` on."""
    words = line.words[first:]
    if len(words) == 2 and re.fullmatch("Z?R?T?", words[1]) and words[1]:
        return line.number_at(first, "weight"), tuple(float(name in words[1]) for name in "ZRT")
    if words and not is_number(words[-1]):
        wavetype = words.pop()
        if wavetype.lower() == "rotational":
            raise line.error("Rotational records are not supported", "Remove the line.")
        if wavetype.lower() != "surf/pnl":
            cause = f"column {first + len(words) + 1} (wavetype): {wavetype!r} is not Surf/Pnl"
            raise line.error(cause, "Start a comment with #.")
    if len(words) == 1:
        return line.number_at(first, "weight"), (1.0, 1.0, 1.0)
    if len(words) == 3:
        return 1.0, tuple(line.number_at(first + i, f"{c}mulfac") for i, c in enumerate("ZRT"))
    raise line.error(
        f"column {first + 1}: {len(words)} numbers follow ts, so a column is missing or too many",
        "End the line with a weight, or with Zmulfac Rmulfac Tmulfac.",
    )


def _corrections(line: Line) -> tuple[Line, tuple[float, ...], float, bool]:
    """A line without its last words of our own, and their factors, turn and fixed shift."""
    own = [word for word in line.words[12:] if re.match("factors=|turn=|fixts$", word)]
    values = dict(word.partition("=")[::2] for word in own)
    with line.blamed(" ".join(own)):
        factors = tuple(map(parse_number, values.get("factors", "1,1,1").split(",")))
        turn_degrees = parse_number(values.get("turn", "0"))
        if len(factors) != 3:
            raise MtinvError("there is not one factor for each of Z, R and T")
    plain = " ".join(quoted(word) for word in line.words if word not in own)
    return replace(line, text=plain) if own else line, factors, turn_degrees, "fixts" in values


def _station_line(whole_line: Line) -> StationLine:
    line, corrections, turn_degrees, fixed_shift = _corrections(whole_line)
    words, at = line.words, _motion_column(line)
    columns = {name: at - 8 + offset for offset, name in enumerate(_NUMBERS)}
    columns |= {"mulfac": at + 1, "ts": at + 3}
    value = {name: line.number_at(column, name) for name, column in columns.items()}
    whole = {}
    for name in ("np", "pas", "nt"):
        with line.blamed(f"column {columns[name] + 1} ({name})"):
            whole[name] = parse_integer(words[columns[name]])
    if words[at + 2].lower() not in _USED:
        raise line.error(f"column {at + 3} (used): {words[at + 2]!r} is not y or n", _LAYOUT)
    weight, factors = _tail(line, at + 4)
    z, r, t = (a * b * (value["mulfac"] or 1.0) for a, b in zip(factors, corrections, strict=True))
    motion: Literal["d", "v"] = "d" if words[at].lower() == "d" else "v"
    station = StationLine(
        network=words[1],
        station=words[0],
        location=None if at == 11 else "" if words[2] == "--" else words[2],
        model=words[at - 9],
        band=Band(value["lf"], value["hf"], whole["np"], whole["pas"]),
        nt=whole["nt"],
        dt_s=value["dt"],
        rise_s=value["tr"],
        top_s=value["tt"],
        motion=motion,
        gains=(z, r, t),
        used=_USED[words[at + 2].lower()],
        shift_s=value["ts"],
        weight=weight,
        turn_degrees=turn_degrees,
        fixed_shift=fixed_shift,
    )
    if fault := station.fault():
        name, cause, remedy = fault
        raise line.error(f"column {columns.get(name, at + 4) + 1} ({name}): {cause}", remedy)
    return station


def _tagged_numbers(line: Line, names: tuple[str, ...]) -> list[float]:
    count = len(line.words) - 1
    if count != len(names):
        cause = f"has {count} numbers, not {len(names)}, so a column is missing or too many"
        raise line.error(cause, f"Write {line.words[0].upper()} {' '.join(names)}.")
    return [line.number_at(column, name) for column, name in enumerate(names, start=1)]


def _event(tagged: dict[str, Line], comment: str) -> Event:
    with tagged["OT"].blamed("OT"):
        time = parse_time(" ".join(tagged["OT"].words[1:]))
    line = tagged["EV"]
    strike, dip, rake, mw, longitude, latitude, depth_km = _tagged_numbers(line, _EV)
    with line.blamed("columns 6 and 7 (longitude, then latitude)"):
        check_coordinates(latitude, longitude)
    tensor = None
    if min(strike, dip, rake) > -999 and any((strike, dip, rake, mw)):
        if not 0 <= dip <= 90:
            raise line.error(f"column 3 (dip): {dip:g} is outside 0 to 90", "Use -999 for none.")
        if not -10 < mw < 11:
            raise line.error(f"column 5 (Mw): {mw:g} is not a magnitude", "Correct it.")
        tensor = MomentTensor.from_plane(strike, dip, rake, moment(mw))
    if "MT" in tagged:
        xx, xy, xz, yy, yz, zz, m0 = _tagged_numbers(tagged["MT"], _MT)
        with tagged["MT"].blamed():
            tensor = MomentTensor(m0 * element for element in (xx, yy, zz, xy, xz, yz))
    magnitude = mw if mw != 0 and -10 < mw < 11 else None
    return Event(time, latitude, wrap_longitude(longitude), depth_km, magnitude, tensor, comment)


def _remark(line: Line) -> str:
    """The comment at a line's end. A code in quotes may hold a # too."""
    parts = line.text.split("#")["".join(line.words).count("#") + 1 :]
    return " ".join("#".join(parts).lstrip("#").split())


def read_parameters(path: PathLike) -> Parameters:
    """Read and check a parameter file."""
    tagged: dict[str, Line] = {}
    comments, stations, numbers, remarks = [], [], [], []
    for line in _unwrapped(read_lines(path)):
        tag = _tag(line)
        if tag is None:
            stations.append(_station_line(line))
            numbers.append(line.number)
            remarks.append(_remark(line))
        elif tag == "CM":
            comments.append(" ".join(line.text.split()[1:]))
        elif tag in tagged and tagged[tag].words[1:] != line.words[1:]:
            raise line.error(f"a different {tag} line is on line {tagged[tag].number}", "Keep one.")
        elif tag != "DB":
            tagged[tag] = line
    for tag, example in (("OT", "2005/06/12,15:41:46.00"), ("EV", " ".join(_EV))):
        if tag not in tagged:
            raise MtinvError(f"has no {tag} line", f"Add: {tag} {example}", path)
    event = _event(tagged, " ".join(comments))
    if not stations:
        raise MtinvError("has no station line", _LAYOUT, path)
    return Parameters(event, tuple(stations), str(path), tuple(numbers), tuple(remarks))


def format_parameters(parameters: Parameters) -> str:
    """A file in the version 4 dialect. A line with component factors ends as in version 2,
    unless it only switches components off: those that are left then follow its weight.
    """
    event = parameters.event
    rows = [f"CM {' '.join(event.comment.split())}"] if event.comment else []
    rows += [f"OT {format_time(event.time).removesuffix('Z')}", f"#  {' '.join(_EV)}"]
    place = f"{event.longitude!r} {event.latitude!r} {event.depth_km or 0:g}"
    rows.append(f"EV -999 -999 -999 {event.magnitude or 0:g} {place}")
    if event.tensor:
        m0 = event.tensor.m0_dyne_cm or 1.0
        elements = " ".join(f"{event.tensor.ned[i] / m0:.9g}" for i in (0, 3, 4, 1, 5, 2))
        rows.append(f"MT {elements} {m0:.9g}")
    rows.append(f"# {_COLUMNS}")
    remarks = iter(parameters.remarks)
    for line in parameters.lines:
        band, alike = line.band, len(set(line.gains)) == 1 and line.gains[0] != 0
        switched = not alike and set(line.gains) == {0, 1}
        both = not alike and not switched and line.weight != 1
        numbers = (band.poles, band.passes, band.low_hz, band.high_hz, line.nt, line.dt_s)
        location = [] if line.location is None else [line.location]
        words = [quoted(text) for text in (line.station, line.network, *location, line.model)]
        words += [f"{number:.12g}" for number in (*numbers, line.rise_s, line.top_s)]
        words += [line.motion, f"{line.gains[0] if alike else 1:.12g}", "y" if line.used else "n"]
        tail = (line.weight,) if alike or switched or both else line.gains
        words += [f"{number:.12g}" for number in (line.shift_s, *tail)]
        if switched:
            words.append(
                "".join(name for name, gain in zip("ZRT", line.gains, strict=True) if gain)
            )
        words += ["factors={:.12g},{:.12g},{:.12g}".format(*line.gains)] * both
        words += [f"turn={line.turn_degrees:.12g}"] * bool(line.turn_degrees)
        words += ["fixts"] * line.fixed_shift
        words += [f" # {remark}"] if (remark := " ".join(next(remarks, "").split())) else []
        rows.append(f"{words[0]:<5} {' '.join(words[1:])}")
    return "\n".join(rows) + "\n"
