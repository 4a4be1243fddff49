"""Where an automatic solution disagrees with the bulletin, and which stations need a look."""

import math
from collections import Counter
from collections.abc import Collection

import numpy as np

from mtinv.auto.constants import MAGNITUDE_ERROR, POINT_SOURCE_RADII
from mtinv.auto.source_size import depth_error_km, epicentre_error_km, radius_km
from mtinv.core.geometry import geodesic
from mtinv.core.notices import Notice
from mtinv.core.tensor import MomentTensor, kagan_angle
from mtinv.inversion.priors import contradicts
from mtinv.inversion.solution import Solution


def _gain_doubts(solution: Solution) -> list[Notice]:
    """The stations accused of a wrong gain, though the stated magnitude sides with them."""
    found, stated, mw = [], solution.event.magnitude, solution.tensor.mw
    if stated is None or abs(mw - stated) <= MAGNITUDE_ERROR:
        return []
    for fit in (fit for fit in solution.stations if fit.reason.code == "gain"):
        own_mw = mw + math.log10(fit.reason.size or 1) / 1.5
        if abs(own_mw - stated) < MAGNITUDE_ERROR / 2:
            text = (
                f"{fit.station.id} gives Mw {own_mw:.1f}, near the stated magnitude, and the "
                f"stations in use give {mw:.1f}. It may be sound, and their gains wrong."
            )
            found.append(Notice("gain_doubt", text, own_mw))
    return found


def station_doubts(solution: Solution, corrected: Collection[str]) -> list[Notice]:
    """The stations whose metadata need a look, and the checks that could not be made."""
    found, skipped, used = [], Counter[str](), 0
    for fit in solution.stations:
        state = "left out"
        if fit.used:
            used += 1
            skipped.update({one.check: 1 for one in fit.checks if one.result == "not checked"})
            state = "used with a correction" if fit.station.id in corrected else "used as it is"
        for fault in (check.fault for check in fit.checks if check.check == "metadata"):
            if fault and fault.code not in ("noise", "path"):
                text = f"Check the metadata of {fit.station.id}, which is {state}: {fault}."
                found.append(Notice("faulty_station", text))
    found += _gain_doubts(solution)
    if skipped:
        told = ", ".join(f"{check} at {number}" for check, number in skipped.items())
        found.append(Notice("not_checked", f"Of the {used} stations used, not checked: {told}."))
    return found


def _depth_doubts(solution: Solution) -> list[Notice]:
    """Say so if the depth is far from the stated one, and give the source that lies there."""
    scan, stated_km = solution.scan, solution.event.depth_km
    if stated_km is None or scan.fixed_depth is not None:
        return []
    free_km = scan.depths_km[scan.without_stated_depth().best[1]]
    if not contradicts(free_km, stated_km, depth_error_km(solution.tensor.mw, stated_km)):
        return []
    text = (
        f"The waveforms alone give a depth of {free_km:g} km, far from the stated {stated_km:g} km."
    )
    found = [Notice("depth", text, free_km - stated_km)]
    depth = int(np.argmin(np.abs(np.array(scan.depths_km) - stated_km)))
    time = int(scan.variance_reduction[:, depth].argmax())
    tensor = scan.tensors[time, depth]
    # If the stated depth has prevailed, the solution is that source already.
    is_other = abs(solution.depth_km - free_km) < abs(solution.depth_km - stated_km)
    if is_other and scan.depths_km[0] <= max(stated_km, 1) <= scan.depths_km[-1] and tensor.any():
        degrees = float(kagan_angle(tensor, np.array(solution.tensor.ned)))
        text = (
            f"Near the stated depth, at {scan.depths_km[depth]:g} km, a source of Mw "
            f"{MomentTensor(tensor).mw:.2f} that is turned by {degrees:.0f}° reaches VR "
            f"{scan.variance_reduction[time, depth]:.1f} %. If that depth is well known, prefer it."
        )
        found.append(Notice("other_source_at_stated_depth", text, degrees))
    return found


def _near_source(solution: Solution) -> list[Notice]:
    """Say so if stations are used from which the source looks nothing like a point."""
    least_km = POINT_SOURCE_RADII / 2 * radius_km(solution.tensor.mw)
    distances_km = [fit.path.distance_km for fit in solution.stations if fit.used]
    if not (count := sum(math.hypot(one, solution.depth_km) < least_km for one in distances_km)):
        return []
    text = (
        f"{count} of the stations are within {least_km:.0f} km, about a rupture's length, of the "
        "source. They see its extent, which a point source cannot fit."
    )
    return [Notice("near_source", text, min(distances_km))]


def origin_doubts(solution: Solution) -> list[Notice]:
    """Where the source is far from what was stated of it."""
    event, mw, found = solution.event, solution.tensor.mw, []
    path = geodesic(event.latitude, event.longitude, solution.latitude, solution.longitude)
    if path.distance_km > epicentre_error_km(mw):
        text = (
            f"The centroid lies {path.distance_km:.0f} km from the stated epicentre, at azimuth "
            f"{path.azimuth:.0f}°. Check the location; the waveforms give "
            f"evla={solution.latitude:.2f} evlo={solution.longitude:.2f}."
        )
        found.append(Notice("epicentre", text, path.distance_km))
    if event.magnitude is not None and abs(mw - event.magnitude) > 1.4 * MAGNITUDE_ERROR:
        text = (
            f"Mw {mw:.1f} is far from the stated magnitude, {event.magnitude:g}. If that is right, "
            "check the units of the responses, and whether the waves are another event's."
        )
        found.append(Notice("magnitude", text, mw - event.magnitude))
    return found + _depth_doubts(solution) + _near_source(solution)
