"""Each station's gain, rotation, polarity and delay over a catalogue, and what is off for good."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.geometry import signed_degrees
from mtinv.core.notices import Deviations
from mtinv.formats.solutions.entries import Entry

Quantity = Literal["gain", "rotation", "polarity", "delay"]

# What sites and paths alone hardly give: ln of the gain, degrees, a reversal, and seconds.
LIMITS: dict[Quantity, float] = {"gain": math.log(1.8), "rotation": 15, "polarity": 0.5, "delay": 3}
_LEAST_EVENTS = 3
_CONSISTENT_SHARE = 0.8
_MOST_UNEXPLAINED = 0.6  # records that are less like their prediction say nothing of the sensor


@dataclass(frozen=True, eq=False)
class Series:
    """One quantity of a station, in order of time and in the unit of `LIMITS`.

    If it has been off from some event up to the latest, `since` is that event's index. `median` and
    `scatter`, a robust standard deviation, are of those events, and otherwise of all.
    """

    times: Sequence[datetime]
    values: Floats
    since: int | None
    median: float
    scatter: float


@dataclass(frozen=True)
class StationHealth:
    """A station, the number of events that measured it, and each quantity that they gave."""

    id: str
    events: int
    series: dict[Quantity, Series]

    @property
    def is_off(self) -> bool:
        return any(one.since is not None for one in self.series.values())


def _around(values: Floats, quantity: Quantity) -> Floats:
    """Angles within half a turn of their own mean direction, so that 179° and -179° agree."""
    if quantity != "rotation":
        return values
    mean = np.angle(np.exp(1j * np.radians(values)).sum(), deg=True)
    return np.asarray(mean + signed_degrees(values - mean))


def _series(times: Sequence[datetime], values: Floats, quantity: Quantity) -> Series:
    """Fit a step from 0 to a level by least absolute residuals, and test the level."""

    def misfit(start: int) -> float:
        later = _around(values[start:], quantity)
        return float(np.abs(values[:start]).sum() + np.abs(later - np.median(later)).sum())

    start = min(range(len(values)), key=misfit)
    later, limit = _around(values[start:], quantity), LIMITS[quantity]
    level = float(np.median(later))
    agreeing = np.mean((later * np.sign(level) > limit / 2) & (np.abs(later - level) < abs(level)))
    is_off = len(later) >= _LEAST_EVENTS and abs(level) > limit and agreeing >= _CONSISTENT_SHARE
    kept = later if is_off else _around(values, quantity)
    median = float(np.median(kept))
    scatter = 1.48 * float(np.median(np.abs(kept - median)))
    return Series(times, values, start if is_off else None, median, scatter)


def _health(name: str, measured: dict[datetime, Deviations]) -> StationHealth:
    readings: dict[Quantity, dict[datetime, float]] = {quantity: {} for quantity in LIMITS}
    for time, one in sorted(measured.items()):
        readings["gain"][time], readings["delay"][time] = math.log(one.gain), one.delay_s
        readings["polarity"][time] = float(one.reversed)
        if one.rotation_degrees is not None:
            readings["rotation"][time] = one.rotation_degrees
    series = {
        quantity: _series(list(own), np.array(list(own.values())), quantity)
        for quantity, own in readings.items()
        if own
    }
    return StationHealth(name, len(measured), series)


def station_health(history: Iterable[Entry]) -> list[StationHealth]:
    """From each event's latest automatic solution. The stations that are off come first."""
    by_event: dict[datetime, dict[str, Deviations]] = {}
    for entry in history:
        if entry.document and entry.automatic and entry.status != "withdrawn":
            by_event[entry.event.time] = {
                check["id"].rstrip("."): Deviations(**check["measured"])
                for check in entry.document.get("checks") or ()
                if check.get("measured")
            }
    stations: dict[str, dict[datetime, Deviations]] = {}
    for time, measured in by_event.items():
        for name, one in measured.items():
            if one.gain and one.unexplained <= _MOST_UNEXPLAINED:
                stations.setdefault(name, {})[time] = one
    found = (_health(name, own) for name, own in stations.items())
    return sorted(found, key=lambda station: (not station.is_off, station.id))
