"""Which stations are screened: those in range, and others that a sparse network needs."""

from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np

from mtinv.auto.constants import ENOUGH_STATIONS, LOCATING_STATIONS, SPARE_STATIONS
from mtinv.auto.plan import Plan
from mtinv.auto.screening import ScreenedStation, screen, screening_key
from mtinv.auto.stations import RecordedStation
from mtinv.core.cores import across_processes
from mtinv.core.geometry import Geodesic, signed_degrees
from mtinv.core.notices import NONE, Notice, StationReport


def by_coverage(paths: Sequence[Geodesic], merits: Sequence[float] | float = 1.0) -> list[int]:
    """An order of stations in which each next one fills the widest gap, is near and has merit."""
    azimuths = np.array([path.azimuth for path in paths])
    worth = np.array(merits) / np.sqrt([1 + path.distance_km for path in paths])
    nearest_degrees, order = np.full(len(paths), 180.0), list[int]()
    for _ in paths:
        scores = worth * (1 + nearest_degrees)
        scores[order] = -1
        order.append(int(scores.argmax()))
        apart = np.abs(signed_degrees(azimuths - azimuths[order[-1]]))
        nearest_degrees = np.minimum(nearest_degrees, apart)
    return order


def surplus(plan: Plan) -> Notice:
    """The reason of a sound station that is one too many."""
    return Notice("surplus", f"not needed: {plan.rules.max_stations} others cover the azimuths")


def _excess(plan: Plan, path: Geodesic) -> float:
    """The factor by which a path is too short or too long for the usual range; 1 within it."""
    near_km, far_km = plan.distances_km
    return max(near_km / max(path.distance_km, 1e-3), path.distance_km / far_km, 1)


def _is_too_near(plan: Plan, path: Geodesic) -> bool:
    """Whether a station is short of the usual range, and sees the rupture's extent.

    Its azimuth swings as the centroid moves, so it serves only where the others are too few.
    """
    return _excess(plan, path) > 1 and plan.sees_extent(path.distance_km)


def _not_wanted(plan: Plan, path: Geodesic, passed: Sequence[Geodesic]) -> Notice:
    """Why a station is not screened, if stations on these paths have passed already."""
    nearest_km, farthest_km = plan.widest_distances_km
    if not nearest_km <= path.distance_km <= farthest_km:
        text = f"it lies outside the distance range, {nearest_km:.0f} to {farthest_km:.0f} km"
        return Notice("distance", text, path.distance_km)
    is_needed = len(passed) < ENOUGH_STATIONS
    if _is_too_near(plan, path):
        is_needed = sum(not _is_too_near(plan, one) for one in passed) < LOCATING_STATIONS
    if _excess(plan, path) > 1 and not is_needed:
        text = "it lies outside the usual range, {:.0f} to {:.0f} km, and enough others pass"
        return Notice("distance", text.format(*plan.distances_km), path.distance_km)
    return surplus(plan) if len(passed) >= plan.rules.max_stations + SPARE_STATIONS else NONE


def screen_stations(
    plan: Plan, stations: Sequence[RecordedStation], known: dict[Hashable, ScreenedStation]
) -> tuple[list[ScreenedStation], list[StationReport]]:
    """The stations that are screened, by distance, and the others with their reasons.

    Each round takes those that would be wanted if all of them passed. `known` keeps the results
    from one plan to the next.
    """
    waiting = [stations[index] for index in by_coverage([one.path for one in stations])]
    waiting.sort(key=lambda one: (_is_too_near(plan, one.path), _excess(plan, one.path)))
    screened: list[ScreenedStation] = []
    while True:
        passed, wanted, unused = [one.path for one in screened if not one.reason], [], []
        for one in waiting:
            path = one.path
            if reason := _not_wanted(plan, path, passed):
                unused.append(StationReport(one.station.id, reason, path.distance_km, path.azimuth))
            else:
                wanted.append(one)
                passed.append(path)
        if not wanted:
            return sorted(screened, key=lambda one: one.path.distance_km), unused
        keys = {one: screening_key(one, plan) for one in wanted}
        new = [one for one in wanted if keys[one] not in known]
        results = across_processes(partial(screen, plan=plan), new)
        known.update(zip(map(keys.get, new), results, strict=True))
        screened += map(known.__getitem__, keys.values())
        waiting = [one for one in waiting if one not in wanted]
