"""A solution's warnings as a reader needs them: the pressing ones first, and like ones merged."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import get_args

from mtinv.core.notices import AlertCode, NoteCode, Notice, StationCode, StationReport

_ORDER = (*get_args(AlertCode), *get_args(StationCode), *get_args(NoteCode))
# A faulty station is named in full, unless there are more than these.
_SHOWN_STATIONS = 3
_BY_STATION = ("faulty_station", "station_misfit", "gain_doubt", *get_args(StationCode))
_UNRELATED = ("other", "centroid", "libraries", "search_edge", "file_kept")


@dataclass(frozen=True)
class Group:
    """Warnings of one kind: those that are `shown`, and `more` of them."""

    shown: list[Notice]
    more: list[Notice]

    @property
    def texts(self) -> list[str]:
        """Those that are shown, the last with a count of the others."""
        tail = f" (and {len(self.more)} more of this kind)" if self.more else ""
        return [*self.shown[:-1], self.shown[-1] + tail]


def alerts_and_notes(warnings: Iterable[Notice]) -> tuple[list[Group], list[Group]]:
    """The warnings that should change what an analyst does, in order, and the routine ones."""
    kinds: dict[str, list[Notice]] = {}
    for warning in sorted(warnings, key=lambda one: _ORDER.index(one.code)):
        kinds.setdefault(warning.code, []).append(warning)
    alerts, notes = list[Group](), list[Group]()
    for code, own in kinds.items():
        count = len(own) if code in _UNRELATED else _SHOWN_STATIONS if code in _BY_STATION else 1
        (notes if code in get_args(NoteCode) else alerts).append(Group(own[:count], own[count:]))
    return alerts, notes


def routine_absences(
    stations: Sequence[StationReport],
) -> tuple[list[tuple[str, str]], list[StationReport]]:
    """Stations that are out of range, surplus or excluded, as (names, reason); and the others."""
    names: dict[str, list[str]] = {}
    others = []
    for station in stations:
        if station.reason.code in ("distance", "surplus", "excluded"):
            names.setdefault(station.reason, []).append(station.id.rstrip("."))
        else:
            others.append(station)
    return [(_some(own), reason) for reason, own in names.items()], others


def _some(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} others"
