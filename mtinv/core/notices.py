"""Warnings, reasons for leaving a station out, and the results of checks, as values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

# docs/warnings.md says what each code means, and the unit of its size.
StationCode = Literal[
    "no_records",
    "no_coordinates",
    "excluded",
    "distance",
    "surplus",
    "switched_off",
    "no_response",
    "metadata",
    "record",
    "gap",
    "dead",
    "stopped",
    "spike",
    "clipping",
    "mouse",
    "coda",
    "noise",
    "polarity",
    "rotation",
    "mirror",
    "channel_gain",
    "gain",
    "timing",
    "path",
    "contradiction",
    "short_window",
    "no_window",
]
# Warnings that should change what the analyst does, the most pressing first.
AlertCode = Literal[
    "origin_time",
    "shared_centroid",
    "poor_fit",
    "polarity_doubt",
    "rival",
    "volume_change",
    "gain_doubt",
    "one_station",
    "dominant_station",
    "near_source",
    "long_duration",
    "epicentre",
    "magnitude",
    "depth",
    "other_source_at_stated_depth",
    "stated_depth",
    "station_depths",
    "search_edge",
    "depth_ranking",
    "centroid",
    "chosen_windows",
    "faulty_station",
    "station_misfit",
    "poorly_resolved",
    "libraries",
    "download",
    "file_kept",
    "other",
]
# Warnings that are routine.
NoteCode = Literal[
    "model",
    "first_motions",
    "short_records",
    "influential_station",
    "shift_edge",
    "not_checked",
    "noise_unknown",
    "bridged_gap",
    "partial_record",
    "component_left_out",
    "other_sensor",
    "filter",
    "unreadable_file",
    "orientation",
    "response",
    "rules",
]
Code = StationCode | AlertCode | NoteCode


class Notice(str):
    """A text for people, with a `code` for programs and, where it has one, a `size`.

    It is the text itself, so that a warning or a reason can be printed, joined and compared.
    """

    code: Code
    size: float | None

    def __new__(cls, code: Code, text: str, size: float | None = None) -> "Notice":
        notice = super().__new__(cls, text)
        notice.code, notice.size = code, None if size is None else float(size)
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (self.code, self.text, self.size)

    @classmethod
    def of(cls, text: str, code: Code = "other") -> "Notice":
        """The text if it is a notice already, and otherwise one with this code."""
        return text if isinstance(text, Notice) else cls(code, text)

    @property
    def text(self) -> str:
        return str(self)

    def reworded(self, text: str) -> "Notice":
        """The same code and size with another text."""
        return Notice(self.code, text, self.size)


# The reason of a station that is used, and the fault of a sound channel. It is false.
NONE = Notice("other", "")


def joined(notices: Sequence[Notice]) -> Notice:
    """Several reasons as one, with the code and size of the first."""
    return notices[0].reworded("; ".join(notices)) if notices else NONE


def by_channel(notes: Iterable[tuple[str, str]], code: Code = "record") -> list[Notice]:
    """Each (channel, note), with the channels that share a note named together before it."""
    channels: dict[Notice, list[str]] = {}
    for channel, note in notes:
        channels.setdefault(Notice.of(note, code), []).append(channel)
    return [note.reworded(f"{', '.join(names)}: {note}") for note, names in channels.items()]


@dataclass(frozen=True)
class Correction:
    """What a station line needs to put a fault right, under the names of `StationLine`."""

    gains: tuple[float, float, float]
    turn_degrees: float
    shift_s: float | None


@dataclass(frozen=True)
class Deviations:
    """How a station's records differ from what the other stations predict.

    `gain` is recorded over predicted amplitude. The horizontals seem turned clockwise by
    `rotation_degrees`, if that can be told. `reversed` is set for a wrong polarity or a mirrored
    pair. The waves come `delay_s` late, and `unexplained` is the share of energy that remains.
    """

    gain: float
    rotation_degrees: float | None
    reversed: bool
    delay_s: float
    unexplained: float


@dataclass(frozen=True)
class Check:
    """One check of the channel or station `id`. The `detail` of a failed check is its reason.

    The check against the other stations also has what it `measured`, if they agree, and if
    it has failed, perhaps a `correction`.
    """

    id: str
    check: str
    result: Literal["passed", "failed", "not checked"]
    detail: str = ""
    measured: Deviations | None = None
    correction: Correction | None = None

    @classmethod
    def of(cls, id: str, check: str, fault: Notice) -> "Check":
        """A check that has failed if there is a `fault`."""
        return cls(id, check, "failed" if fault else "passed", fault)

    @property
    def fault(self) -> Notice:
        """Why the check failed, or `NONE`."""
        return Notice.of(self.detail) if self.result == "failed" else NONE


@dataclass(frozen=True)
class StationReport:
    """A station, why it is left out, and its checks. Its position may be unknown."""

    id: str
    reason: Notice
    distance_km: float | None = None
    azimuth: float | None = None
    checks: tuple[Check, ...] = ()
