"""Which stations are worth downloading, and over what time: those that mtauto's plan may use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from mtinv.auto.constants import ENOUGH_STATIONS, SURFACE_WAVE_KM_S
from mtinv.auto.plan import Plan
from mtinv.auto.rules import Rules
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Geodesic
from mtinv.core.parameters import Event
from mtinv.routine.fetch.sensors import Sensor

_SECTORS = 8
# For an event without a magnitude: large enough that its range holds that of most others.
_ANY_MAGNITUDE = 5.0


@dataclass(frozen=True, kw_only=True)
class Selection:
    """What to ask for. Distances follow from `rules`, and so do the times that are None.

    `networks` and `channels` are patterns, the channels in order of preference.
    """

    rules: Rules = field(default_factory=Rules)
    before_s: float | None = None
    after_s: float | None = None
    networks: tuple[str, ...] = ("*",)
    channels: tuple[str, ...] = ("BH?", "HH?", "MH?", "LH?")
    max_stations: int = 40


def by_coverage(paths: Sequence[Geodesic], best_km: float) -> list[int]:
    """An order in which any first few surround the source, at distances near `best_km`."""
    misfit = [abs(math.log(max(path.distance_km, 1) / best_km)) for path in paths]
    taken = [0] * _SECTORS
    turns = {}
    for index in sorted(range(len(paths)), key=misfit.__getitem__):
        sector = int(paths[index].azimuth * _SECTORS / 360) % _SECTORS
        turns[index] = taken[sector]
        taken[sector] += 1
    return sorted(turns, key=turns.__getitem__)


@dataclass(frozen=True)
class Reach:
    """mtauto's first plan for an event, within what the user selects."""

    plan: Plan
    selection: Selection

    @classmethod
    def of(cls, event: Event, selection: Selection) -> "Reach":
        magnitude = _ANY_MAGNITUDE if event.magnitude is None else event.magnitude
        reach = cls(Plan.first(replace(event, magnitude=magnitude), selection.rules), selection)
        if reach.widest_km[0] >= reach.widest_km[1]:
            cause = "no distance lies between {:.0f} and {:.0f} km".format(*reach.widest_km)
            raise MtinvError(cause, "State both the least and the greatest distance.")
        return reach

    @property
    def widest_km(self) -> tuple[float, float]:
        return self.plan.widest_distances_km

    def order(self, sensors: Sequence[Sensor]) -> list[int]:
        """Indices of the stations to try. Those past the usual range fill up a sparse network."""
        (near_km, far_km), (least_km, most_km) = self.plan.distances_km, self.widest_km
        distances_km = [sensor.path.distance_km for sensor in sensors]
        allowed = [i for i, one in enumerate(distances_km) if least_km <= one <= most_km]
        usual = [i for i in allowed if near_km <= distances_km[i] <= far_km]
        others = sorted(set(allowed) - set(usual), key=distances_km.__getitem__)
        best = by_coverage([sensors[i].path for i in usual], near_km + (far_km - near_km) / 4)
        return [usual[i] for i in best] + others[: max(2 * ENOUGH_STATIONS - len(usual), 0)]

    def waves_end(self, distance_km: float) -> datetime:
        """When the surface waves have passed, and a period of the main band after them."""
        after_s = distance_km / SURFACE_WAVE_KM_S + self.plan.duration_s + self.plan.period_s
        return self.plan.event.time + timedelta(seconds=after_s)

    def span(self, path: Geodesic) -> tuple[datetime, datetime]:
        """A station's times, widened to whole minutes: a revised origin seldom changes them."""
        origin, (start_s, end_s) = self.plan.event.time, self.plan.needed_span_s(path.distance_km)
        start = origin - timedelta(seconds=self.selection.before_s or -start_s)
        end = origin + timedelta(seconds=(self.selection.after_s or end_s) + 60)
        return start.replace(second=0, microsecond=0), end.replace(second=0, microsecond=0)
