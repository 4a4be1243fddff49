"""CMTSOLUTION files, as the Global CMT project and SPECFEM write them."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from mtinv.core.errors import MtinvError
from mtinv.core.tensor import USE_ELEMENTS, MomentTensor
from mtinv.formats.base.coordinates import check_degrees
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import Line, is_number, parse_number, parse_time, read_lines

_NUMBERS = ("time shift", "half duration", "latitude", "longitude", "depth", *USE_ELEMENTS)
_LABELS = {label.lower().replace(" ", ""): label for label in ("event name", *_NUMBERS)}
# SPECFEM3D Cartesian's labels, which it uses for degrees and metres alike.
_LABELS |= {"latorutm": "latitude", "longorutm": "longitude", "lonorutm": "longitude"}
_DATE = re.compile(
    r"\s*(\S{0,8}?)\s*(\d{4})\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?(?:[.,]\d*)?)",
    re.ASCII,
)
# Fixed columns let a minus sign touch the number before it, and the region touch the last one.
_VALUE = re.compile(r"\s*([+-]?(?:\d+[.,]?\d*|\.\d+))", re.ASCII)
_MAX_MOMENT_DYNE_CM = 1e40


@dataclass(frozen=True)
class Hypocentre:
    """What the first line says. `header` is that line, in the standard columns."""

    time: datetime
    latitude: float
    longitude: float
    depth_km: float
    mb: float = 0.0
    ms: float = 0.0
    region: str = ""
    agency: str = "PDE"

    @property
    def header(self) -> str:
        t = self.time.astimezone(UTC) + timedelta(microseconds=5000)
        seconds = t.second + t.microsecond // 10000 / 100
        return (
            f" {self.agency:<4.4}{t.year:4}{t.month:3}{t.day:3}{t.hour:3}{t.minute:3}{seconds:6.2f}"
            f" {self.latitude:8.4f} {self.longitude:9.4f} {self.depth_km:5.1f}"
            f" {self.mb:3.1f} {self.ms:3.1f} {' '.join(self.region.split())}"
        ).rstrip()


def parse_hypocentre(header: str) -> Hypocentre:
    """Read a first line, whatever its columns: `PDE 2022`, ` PDE 2022` or ` PDEW2022`."""
    fault = MtinvError(
        f"the hypocentre line {header.strip()[:60]!r} cannot be read",
        "Write: agency year month day hour minute second latitude longitude depth mb Ms region.",
    )
    date = _DATE.match(header)
    if not date:
        raise fault
    values: list[float] = []
    position = date.end()
    while len(values) < 5 and (value := _VALUE.match(header, position)):
        values.append(parse_number(value[1].replace(",", ".")))
        position = value.end()
    if len(values) < 3:
        raise fault
    time = parse_time("{}-{}-{}T{}:{}:{}".format(*date.groups()[1:]))
    latitude, longitude, depth_km, mb, ms = [*values, 0.0, 0.0][:5]
    region = header[position:].strip()
    return Hypocentre(time, latitude, longitude, depth_km, mb, ms, region, date[1])


@dataclass(frozen=True)
class CmtSolution:
    """A centroid, `time_shift_s` after the time in `header`, the file's first line.

    Make a new header with `Hypocentre(...).header`. It keeps time to 0.01 s. With `metres`,
    `latitude` is a mesh's y (north) and `longitude` its x (east).
    """

    header: str
    name: str
    time_shift_s: float
    half_duration_s: float
    latitude: float
    longitude: float
    depth_km: float
    tensor: MomentTensor
    metres: bool = False

    @property
    def hypocentre(self) -> Hypocentre:
        """The first line's values. It is read only now, since no inversion needs it."""
        return parse_hypocentre(self.header)

    @property
    def centroid_time(self) -> datetime:
        return self.hypocentre.time + timedelta(seconds=self.time_shift_s)


def _label(line: Line) -> str | None:
    key, colon, _ = line.text.partition(":")
    return _LABELS.get(re.sub(r"[\s_]|\(.*\)", "", key.lower())) if colon else None


def _event(header: Line, lines: list[Line], metres: bool) -> CmtSolution:
    values: dict[str, float] = {}
    name = ""
    for line in lines:
        label, text = _label(line) or "", line.text.partition(":")[2].strip()
        if label == "event name":
            name = text
            continue
        if label in values:
            raise line.error(f"{label} is given twice", "Start each event with a hypocentre line.")
        word, *rest = text.split() or [""]
        with line.blamed(label):
            if rest and (is_number(rest[0]) or is_number(f"1{rest[0]}")):  # or a stray exponent
                raise MtinvError(f"{text[:40]!r} is more than one number")
            values[label] = parse_number(word)
            if abs(values[label]) > (_MAX_MOMENT_DYNE_CM if label in USE_ELEMENTS else 1e7):
                raise MtinvError(f"{word} is too large", "Use s, degrees, km and dyne·cm.")
            if label in ("latitude", "longitude") and not metres:
                check_degrees(values.get("latitude", 0), values.get("longitude", 0))
            if label == "depth" and metres and not -10 <= values[label] <= 1000:
                remedy = "Give km below the surface, and turn USE_SOURCES_RECEIVERS_Z off."
                raise MtinvError(f"{word} is no depth in km", remedy)
    if missing := [label for label in _NUMBERS if label not in values]:
        raise header.error(
            f"the event that starts here has no line for {', '.join(missing)}",
            "A CMTSOLUTION has a hypocentre line and twelve lines of `label: value`.",
        )
    shift_s, half_s, north, east, depth_km, *use = (values[label] for label in _NUMBERS)
    tensor = MomentTensor.from_use(use)
    return CmtSolution(header.text, name, shift_s, half_s, north, east, depth_km, tensor, metres)


def read_cmtsolutions(path: PathLike, metres: bool = False) -> list[CmtSolution]:
    """Every event of a file; there is at least one. With `metres`, places are not in degrees."""
    blocks: list[tuple[Line, list[Line]]] = []
    for line in read_lines(path):
        if line.text.startswith("#"):
            continue
        if _label(line) is None:
            blocks.append((line, []))
        elif blocks:
            blocks[-1][1].append(line)
        else:
            raise line.error("the hypocentre line is missing", "Put it first.")
    if not blocks:
        raise MtinvError("is empty", "Give a CMTSOLUTION file.", path)
    return [_event(header, lines, metres) for header, lines in blocks]


def read_cmtsolution(path: PathLike, metres: bool = False) -> CmtSolution:
    """The event of a file that must hold just one."""
    events = read_cmtsolutions(path, metres)
    if len(events) > 1:
        raise MtinvError(f"holds {len(events)} events", "Give a file with one event.", path)
    return events[0]


def _aligned(header: str) -> str:
    """The line with its year in column 6, where readers that go by columns expect it."""
    text = " ".join(header.splitlines()).strip()
    try:
        standard = parse_hypocentre(text).header
    except MtinvError:
        return text
    for same in (text, f" {text}"):
        dates, places = (
            [x[a:b].split() for x in (same, standard)] for a, b in ((5, 28), (28, 999))
        )
        if dates[0] == dates[1] and places[0] == places[1] and same[5] != " ":
            return same
    return standard


def _decimals(value: float, most: int) -> str:
    """Four decimals, and up to `most` where they are not zeros."""
    text = f"{round(value, most) + 0.0:.{most}f}"
    return text[: 4 - most] + text[4 - most :].rstrip("0")


def format_cmtsolution(cmt: CmtSolution) -> str:
    """The 13 lines of one event. Positions keep centimetres, and the tensor seven digits."""
    texts = [_decimals(cmt.time_shift_s, 6), _decimals(cmt.half_duration_s, 6)]
    texts += [_decimals(cmt.latitude, 7), _decimals(cmt.longitude, 7), _decimals(cmt.depth_km, 6)]
    texts += [f"{value + 0.0:.6E}" for value in cmt.tensor.use]
    rows = zip(("event name", *_NUMBERS), (" ".join(cmt.name.split()), *texts), strict=True)
    lines = [f"{label}: {text:>{21 - len(label)}}" for label, text in rows]
    return "\n".join([_aligned(cmt.header), *lines, ""])
