"""What a parameter file says: the event, and how to treat each station."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from numbers import Integral, Real
from typing import Literal

import numpy as np

from mtinv.core.arrays import Complexes, Floats
from mtinv.core.errors import MtinvError
from mtinv.core.limits import MAX_SAMPLES
from mtinv.core.signal import Band, derivative, rolloff
from mtinv.core.tensor import MomentTensor


@dataclass(frozen=True)
class Event:
    """An origin. `tensor` is the source of forward runs, and `comment` names the region.

    A `time` without a zone is taken as UTC, and ObsPy's `UTCDateTime` is accepted.
    """

    time: datetime
    latitude: float
    longitude: float
    depth_km: float | None = None
    magnitude: float | None = None
    tensor: MomentTensor | None = None
    comment: str = ""
    id: str = ""

    def __post_init__(self) -> None:
        time = getattr(self.time, "datetime", self.time)
        if not isinstance(time, datetime):
            raise MtinvError(f"the origin time {time!r} is not a datetime or a UTCDateTime")
        time = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
        object.__setattr__(self, "time", time)


# What each value of a station line must be: its names, its types, and the words for those.
_LINE_TYPES: tuple[tuple[tuple[str, ...], tuple[type, ...], str], ...] = (
    (("network", "station", "model", "motion"), (str,), "a text"),
    (("location",), (str, type(None)), "a text, or None"),
    (("band",), (Band,), "a Band, such as Band(0.02, 0.05)"),
    (("nt",), (int, Integral), "a whole number"),
    (("dt_s", "rise_s", "top_s", "shift_s", "turn_degrees"), (float, Real), "one number"),
    (("weight",), (float, Real), "one number; gains takes a factor for each of Z, R and T"),
    (("used", "fixed_shift"), (bool, np.bool_, Integral), "True or False"),
)


def _wrong_type(name: str, value: object, wanted: str) -> MtinvError:
    return MtinvError(f"a station line's {name} cannot be {repr(value)[:60]}", f"Give {wanted}.")


@dataclass(frozen=True)
class StationLine:
    """One station line: a window of `nt` samples at `dt_s`, and its processing.

    A `location` of None matches any single location code. The source is a trapezoid with ramps
    of `rise_s` and a flat top of `top_s`. `motion` is d for displacement or v for velocity.
    `gains` scale the Z, R and T data. A positive `shift_s` moves the data later. `weight` scales
    both sides of the equations, so it enters the misfit squared. The horizontals truly point
    `turn_degrees` clockwise of where their metadata say. With `fixed_shift`, no automatic shift is
    added to `shift_s`.
    """

    network: str
    station: str
    location: str | None
    model: str
    band: Band
    nt: int
    dt_s: float
    rise_s: float = 0.0
    top_s: float = 0.0
    motion: Literal["d", "v"] = "d"
    gains: tuple[float, float, float] = (1.0, 1.0, 1.0)
    used: bool = True
    shift_s: float = 0.0
    weight: float = 1.0
    turn_degrees: float = 0.0
    fixed_shift: bool = False

    def __post_init__(self) -> None:
        """Refuse values of the wrong type. `fault` judges their sizes."""
        for names, types, wanted in _LINE_TYPES:
            for name in names:
                if not isinstance(value := getattr(self, name), types):
                    raise _wrong_type(name, value, wanted)
        if not all(isinstance(value, float | Real) for value in vars(self.band).values()):
            raise _wrong_type("band", self.band, "its corners in Hz, poles and passes as numbers")
        gains = tuple(self.gains) if np.iterable(self.gains) else ()
        if len(gains) != 3 or not all(isinstance(gain, float | Real) for gain in gains):
            raise _wrong_type("gains", self.gains, "three numbers, for Z, R and T")
        object.__setattr__(self, "gains", gains)

    def fault(self) -> tuple[str, str, str] | None:
        """The first impossible value: its column's name, the cause and the remedy."""
        band, filtered = self.band, self.band.poles > 0
        nyquist_hz = 0.5 / self.dt_s if self.dt_s > 0 else 0.0
        checks = (
            (0 <= band.poles <= 20, "np", f"{band.poles} is outside 0 to 20", "Use 2 to 4 poles."),
            (band.passes in (1, 2) or not filtered, "pas", "is not 1 or 2", "Use 1 or 2 passes."),
            (
                2 <= self.nt <= MAX_SAMPLES,
                "nt",
                f"{self.nt} samples ({self.nt * 144 / 2**30:.2g} GB for each depth) "
                f"are outside the limits of 2 to {MAX_SAMPLES:,}",
                "Change nt, and dt with it.",
            ),
            (1e-6 <= self.dt_s <= 1e3, "dt", "is outside 1e-6 to 1000 s", "Give the step in s."),
            (
                0 <= band.low_hz < band.high_hz or not filtered,
                "lf",
                f"{band.low_hz:g} Hz is not between 0 and hf, {band.high_hz:g} Hz",
                "Give the low corner first, both in Hz.",
            ),
            (
                band.high_hz <= nyquist_hz or not filtered,
                "hf",
                f"{band.high_hz:g} Hz is above the Nyquist frequency, {nyquist_hz:g} Hz",
                "Lower hf or dt.",
            ),
            (0 <= self.rise_s <= 1e4, "tr", "is outside 0 to 10,000 s", "Give the ramp in s."),
            (0 <= self.top_s <= 1e4, "tt", "is outside 0 to 10,000 s", "Give the flat top in s."),
            (self.motion in ("d", "v"), "grdmo", "is not d or v", "Use d for displacement."),
            (0 <= self.weight <= 1e30, "weight", "is negative or huge", "Use 1 for no weighting."),
        )
        return next((check[1:] for check in checks if not check[0]), None)

    @property
    def duration_s(self) -> float:
        """The length of the source's trapezoid."""
        return 2 * self.rise_s + self.top_s


def line_response(line: StationLine, frequency_hz: Floats) -> Complexes:
    """What a line does to displacement, recorded or computed: band, motion and anti-aliasing."""
    gain = line.band.response(frequency_hz)
    gain *= rolloff(np.minimum(frequency_hz * line.dt_s, 1), 0.5)
    return gain * derivative(frequency_hz) if line.motion == "v" else gain


@dataclass(frozen=True)
class Parameters:
    """An event and its station lines. `line_numbers` and `path` say where they were read.

    `remarks` are the comments at the ends of the lines, if they are known.
    """

    event: Event
    lines: tuple[StationLine, ...]
    path: str | None = None
    line_numbers: tuple[int, ...] = ()
    remarks: tuple[str, ...] = ()

    @contextmanager
    def blamed(self, index: int) -> Iterator[None]:
        """Give station line `index` as the place of errors that have none."""
        try:
            yield
        except MtinvError as error:
            if error.path is not None or not self.line_numbers:
                raise
            number = self.line_numbers[index]
            raise MtinvError(error.cause, error.remedy, self.path, number) from error
