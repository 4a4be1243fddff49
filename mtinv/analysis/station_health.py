"""Each station's gain, rotation, polarity and delay over a catalogue, and what is off for good."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.geometry import signed_degrees
from mtinv.core.notices import Deviations
from mtinv.formats.solutions.entries import Document, Entry

Quantity = Literal["gain", "rotation", "polarity", "delay"]

# What sites and paths alone hardly give: ln of the gain, degrees, a reversal, and seconds.
LIMITS: dict[Quantity, float] = {"gain": math.log(1.8), "rotation": 15, "polarity": 0.5, "delay": 3}
_LEAST_EVENTS = 3
_CONSISTENT_SHARE = 0.8
_MOST_UNEXPLAINED = 0.6  # records that are less like their prediction say nothing of the sensor
# The reasons for leaving a station out that say nothing about it.
_UNTRIED = ("distance", "surplus", "excluded", "switched_off")
# A step's level is sought among the medians of the latest 1, 2, 3 … events, this factor apart.
_LENGTH_FACTOR = 1.25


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


class Spell(NamedTuple):
    """A state that has lasted up to a station's latest event: what, since when, in how many."""

    what: str
    since: datetime
    events: int


@dataclass(frozen=True)
class StationHealth:
    """A station, the number of events that measured it, and each quantity that they gave.

    It was `tried` in some events, and `used` in some of those. `dead` names its dead channels, and
    `unusable` gives the commonest reason if it has never been used.
    """

    id: str
    events: int
    series: dict[Quantity, Series]
    tried: int = 0
    used: int = 0
    dead: tuple[Spell, ...] = ()
    unusable: Spell | None = None

    @property
    def is_off(self) -> bool:
        has_step = any(one.since is not None for one in self.series.values())
        return has_step or bool(self.dead or self.unusable)


@dataclass
class _Log:
    """What the events so far say of a station. `reasons` has the latest text for each code."""

    measured: dict[datetime, Deviations] = field(default_factory=dict)
    tried: list[datetime] = field(default_factory=list)
    used: int = 0
    codes: Counter[str] = field(default_factory=Counter)
    reasons: dict[str, str] = field(default_factory=dict)
    dead: dict[str, Spell] = field(default_factory=dict)


def _around(values: Floats, quantity: Quantity) -> Floats:
    """Angles within half a turn of their own mean direction, so that 179° and -179° agree."""
    if quantity != "rotation":
        return values
    mean = np.angle(np.exp(1j * np.radians(values)).sum(), deg=True)
    return np.asarray(mean + signed_degrees(values - mean))


def _step_start(values: Floats, quantity: Quantity) -> int:
    """Where a step from 0 to some level leaves the least absolute residuals.

    For one level, running sums give the residuals of every start at once.
    """
    before = np.cumsum(np.abs(values)) - np.abs(values)

    def best(start: int) -> tuple[float, int]:
        apart = values - np.median(_around(values[start:], quantity))
        apart = np.abs(signed_degrees(apart) if quantity == "rotation" else apart)
        misfits = np.round(before + np.cumsum(apart[::-1])[::-1], 6)
        return float(misfits.min()), int(misfits.argmin())

    count = 2 + int(math.log(len(values), _LENGTH_FACTOR))
    lengths = np.unique(np.rint(np.geomspace(1, len(values), count)).astype(int))
    found = min(best(len(values) - length) for length in lengths)
    return min(found, best(found[1]))[1]


def _series(times: Sequence[datetime], values: Floats, quantity: Quantity) -> Series:
    """Fit a step from 0 to a level, and test the level."""
    start = _step_start(values, quantity)
    later, limit = _around(values[start:], quantity), LIMITS[quantity]
    level = float(np.median(later))
    agreeing = np.mean((later * np.sign(level) > limit / 2) & (np.abs(later - level) < abs(level)))
    is_off = len(later) >= _LEAST_EVENTS and abs(level) > limit and agreeing >= _CONSISTENT_SHARE
    kept = later if is_off else _around(values, quantity)
    median = float(np.median(kept))
    scatter = 1.48 * float(np.median(np.abs(kept - median)))
    return Series(times, values, start if is_off else None, median, scatter)


def _health(name: str, log: _Log) -> StationHealth:
    readings: dict[Quantity, dict[datetime, float]] = {quantity: {} for quantity in LIMITS}
    for time, one in log.measured.items():
        readings["gain"][time], readings["delay"][time] = math.log(one.gain), one.delay_s
        readings["polarity"][time] = float(one.reversed)
        if one.rotation_degrees is not None:
            readings["rotation"][time] = one.rotation_degrees
    series = {
        quantity: _series(list(own), np.array(list(own.values())), quantity)
        for quantity, own in readings.items()
        if own
    }
    dead = tuple(sorted(one for one in log.dead.values() if one.events >= _LEAST_EVENTS))
    unusable = None
    if not log.used and len(log.tried) >= _LEAST_EVENTS:
        unusable = Spell(log.reasons[log.codes.most_common(1)[0][0]], log.tried[0], len(log.tried))
    return StationHealth(name, len(log.measured), series, len(log.tried), log.used, dead, unusable)


def _note_use(log: _Log, time: datetime, station: Document, dead: Iterable[str]) -> None:
    log.tried.append(time)
    log.used += station["used"]
    code = station.get("reason_code") or station.get("reason") or ""
    if not station["used"]:
        log.codes[code] += 1
        log.reasons[code] = station.get("reason") or "no reason is given"
    if code != "no_records":
        spells = (log.dead.get(channel) or Spell(channel, time, 0) for channel in dead)
        log.dead = {one.what: one._replace(events=one.events + 1) for one in spells}


def _note_event(logs: dict[str, _Log], time: datetime, document: Document) -> None:
    dead: dict[str, list[str]] = {}
    for check in document.get("checks") or ():
        if check.get("measured"):
            one = Deviations(**check["measured"])
            if one.gain and one.unexplained <= _MOST_UNEXPLAINED:
                logs[check["id"].rstrip(".")].measured[time] = one
        elif (check["check"], check["result"]) == ("dead", "failed"):
            name, _, channel = check["id"].rpartition(".")
            dead.setdefault(name.rstrip("."), []).append(channel)
    stations = sorted(document.get("stations", ()), key=lambda station: station["used"])
    # Of a station's several lines, one that is used comes last and counts.
    for name, station in {one["id"].rstrip("."): one for one in stations}.items():
        if station.get("reason_code") not in _UNTRIED:
            _note_use(logs[name], time, station, dead.get(name, ()))


def station_health(history: Iterable[Entry]) -> list[StationHealth]:
    """From each event's latest automatic solution, for entries in the order of `read_entries`.

    The stations that are off come first.
    """
    logs: dict[str, _Log] = defaultdict(_Log)
    counted = (one for one in history if one.automatic and one.status != "withdrawn")
    for time, entries in groupby(counted, key=lambda entry: entry.event.time):
        _note_event(logs, time, list(entries)[-1].document or {})
    found = (_health(name, log) for name, log in logs.items())
    return sorted(found, key=lambda station: (not station.is_off, station.id))
