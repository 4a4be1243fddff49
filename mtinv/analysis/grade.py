"""Which stations move a solution, what the network cannot resolve, and the grade."""

import math
from collections.abc import Sequence

import numpy as np

from mtinv.analysis.reweighting import StationScan, search_again
from mtinv.core.geometry import azimuthal_gap
from mtinv.core.notices import Notice
from mtinv.core.tensor import ELEMENTS, decompose, kagan_angle, magnitude, norm_moment, tensor_angle
from mtinv.inversion.assessment import Assessment, Grade, Resolution, StationInfluence
from mtinv.inversion.normal import BASES, SINGULAR
from mtinv.inversion.solution import Solution
from mtinv.inversion.warnings import dominant_station, edge_warnings, station_warnings

# A station is influential if the solution changes by more than one of these without it.
MOVED_DEGREES, MOVED_MW, MOVED_KM, MOVED_DEPTH_SHARE = 15.0, 0.05, 3.0, 0.25
# An element is poorly resolved if its error is this many times that of the best-known combination.
POOR_RESOLUTION = 6.0
_JACKKNIFE_TRIALS = 500
_GRADES: tuple[Grade, ...] = ("A", "B", "C", "D")
# Warnings that leave a solution at grade C at best.
_DOUBTS = {
    "origin_time": "the waves may be another event's",
    "gain_doubt": "it is unclear which stations have the right gain",
    "near_source": "stations lie within a rupture's length of the source",
}


def _listed(names: Sequence[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def jackknife(
    solution: Solution, stations: StationScan
) -> tuple[list[StationInfluence], list[Notice]]:
    """How the solution changes without each station, and a warning if some move it."""
    count, scan, tensor = len(stations.ids), solution.scan, np.array(solution.tensor.ned)
    if count < 2:
        return [], []
    found = search_again(stations, 1 - np.eye(count), _JACKKNIFE_TRIALS, scan.favour_dc)
    m0_dyne_cm = np.maximum(decompose(found.tensors).m0_dyne_cm, 1.0)
    columns = {
        "kagan_angle": kagan_angle(found.tensors, tensor),
        "tensor_angle": tensor_angle(found.tensors, tensor),
        "mw_change": magnitude(m0_dyne_cm) - solution.tensor.mw,
        "depth_change_km": np.take(scan.depths_km, found.depths) - solution.depth_km,
        "ts0_change_s": np.take(scan.ts0_s, found.times) - solution.ts0_s,
    }
    limits = {"tensor_angle": MOVED_DEGREES, "mw_change": MOVED_MW}
    limits["depth_change_km"] = max(MOVED_KM, MOVED_DEPTH_SHARE * solution.depth_km)
    excess = np.max([np.abs(columns[key]) / limit for key, limit in limits.items()], axis=0)
    rows = [
        StationInfluence(
            id=name,
            influential=bool(excess[index] > 1 + 1e-9),
            **{key: float(values[index]) for key, values in columns.items()},
        )
        for index, name in enumerate(stations.ids)
    ]
    moving = [rows[index] for index in np.argsort(-excess) if rows[index].influential]
    if not moving:
        return rows, []
    worst, others = moving[0], [row.id for row in moving[1:]]
    text = (
        f"Without station {worst.id} the tensor turns by {worst.tensor_angle:.0f}°, and Mw "
        f"changes by {worst.mw_change:+.2f} and the depth by {worst.depth_change_km:+.3g} km."
    )
    if others:
        text += f" Leaving out {_listed(others, 'or')} moves it too."
    return rows, [Notice("influential_station", text, worst.tensor_angle)]


def resolution(solution: Solution, stations: StationScan) -> tuple[Resolution, list[Notice]]:
    """The condition number, gap and poorly resolved elements, and warnings about them."""
    basis, alone = BASES[stations.constraint], len(stations.ids) == 1
    values, vectors = np.linalg.eigh(stations.best.sum().projected(basis).gtg)
    values = np.maximum(values / max(values[-1], 1e-300), SINGULAR)
    # An element off the diagonal stands in the tensor twice.
    errors = np.sqrt((basis @ vectors) ** 2 @ (1 / values) * [1, 1, 1, 2, 2, 2])
    limit = POOR_RESOLUTION
    if alone and len(values) > 1:
        limit = min(limit, 0.75 * errors.max())
    poor = [name for name, error in zip(ELEMENTS, errors, strict=True) if error > limit]
    found = Resolution(
        condition_number=1 / math.sqrt(values[0]),
        azimuthal_gap=azimuthal_gap(fit.path.azimuth for fit in solution.stations if fit.used),
        poorly_resolved=poor,
        relative_error=dict(zip(ELEMENTS, errors.tolist(), strict=True)),
    )
    warnings = []
    if alone:
        warnings.append(
            Notice(
                "one_station",
                "One station cannot resolve the radiation pattern: mechanism, depth and moment "
                "trade off, and nothing checks them. Add stations at other azimuths.",
            )
        )
    if poor:
        text = (
            f"{_listed(poor)} {'are' if poor[1:] else 'is'} poorly resolved: errors there are up "
            f"to {errors.max():,.0f} times those of the best-known part of the tensor."
        )
        # At the free surface the tractions vanish, and with them the waves of these elements.
        strength = np.diagonal(stations.best.gtg.sum(axis=0)) / [1, 1, 1, 2, 2, 2]
        if strength[4:].max() * POOR_RESOLUTION**2 < 4 * strength.max():
            text += " Mxz and Myz barely radiate from this depth, so dip and moment suffer."
        warnings.append(Notice("poorly_resolved", text, errors.max()))
    return found, warnings


def grade(solution: Solution, count: int, found: Assessment) -> tuple[Grade, list[str]]:
    """The worst letter that any criterion gives, and the criteria, the worst first.

    `count` is the number of stations, and `found` the rest of the assessment.
    """
    fit, gap = (
        solution.variance_reduction,
        azimuthal_gap(one.path.azimuth for one in solution.stations if one.used),
    )

    def rank(value: float, *limits: float) -> int:
        """How many of the limits for A, B and C the value is above."""
        return sum(value > limit for limit in limits)

    marks = [
        (rank(-fit, -70, -55, -35), f"variance reduction {fit:.1f} %"),
        (rank(-count, -4, -3, -2), f"{count} station{'s' * (count > 1)}"),
        (rank(gap, 180, 270), f"azimuthal gap {gap:.0f}°"),
    ]
    if (uncertainty := found.uncertainty) and found.resolution:
        angle, (low, high) = uncertainty.tensor_angle[1], uncertainty.mw
        marks.append((rank(angle, 25, 45), f"tensor known within {angle:.0f}°"))
        # An explosion's axes mean little, and its tensor angle speaks for it.
        if solution.tensor.percent_iso < 30:
            angle = uncertainty.kagan_angle[1]
            marks.append((rank(angle, 20, 30), f"mechanism known within {angle:.0f}°"))
        if found.rival:
            marks.append((2, "another source fits about as well"))
        if found.full_tensor:
            marks.append((1, "a full tensor fits significantly better"))
        codes = {warning.code for warning in solution.warnings}
        marks += [(2, text) for code, text in _DOUBTS.items() if code in codes]
        if (median := uncertainty.tensor_angle_median) > 30:
            marks.append((3, f"the tensor is as likely as not to be {median:.0f}° off"))
        marks.append((rank(high - low, 0.3, 0.4, 0.8), f"Mw interval {high - low:.2f} wide"))
        if poor := found.resolution.poorly_resolved:
            part = np.where(np.isin(ELEMENTS, poor), solution.tensor.ned, 0.0)
            most = 2 * norm_moment(part) ** 2 > norm_moment(solution.tensor.ned) ** 2
            text = f"{_listed(poor)} poorly resolved" + ", and most of the tensor" * bool(most)
            marks.append((2 if most else 1, text))
        if moving := [row.id for row in found.jackknife or () if row.influential]:
            marks.append((1, f"the solution depends on {_listed(moving)}"))
        if dominant := dominant_station(solution.stations):
            marks.append((2, f"{dominant[0]} drowns out the other stations"))
        elif station_warnings(solution.stations, fit):
            marks.append((1, "a used station disagrees with the solution"))
        if edge_warnings(solution.scan):
            marks.append((1, "the best depth or time is at the edge of the range searched"))
    else:
        marks.append((0, "a given source, so only fit and coverage are judged"))
    if not (solution.assessment.centroid or {}).get("converged", True):
        marks.append((2, "the centroid has not converged"))
    marks.sort(key=lambda mark: -mark[0])
    return _GRADES[marks[0][0]], [f"{text} ({_GRADES[mark]})" for mark, text in marks]
