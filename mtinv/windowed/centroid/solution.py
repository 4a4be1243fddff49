"""A centroid as a whole solution: the scan around it, each station's fit, and the warnings."""

import math
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.geometry import geodesic, wrap_longitude
from mtinv.core.notices import Notice
from mtinv.core.tensor import MomentTensor
from mtinv.glib import MAX_DEPTH_KM
from mtinv.inversion.assessment import Assessment
from mtinv.inversion.normal import BASES
from mtinv.inversion.priors import RIVAL_ODDS, odds
from mtinv.inversion.scan import scan_trials, station_groups
from mtinv.inversion.significance import check_significance
from mtinv.inversion.solution import Scan, Solution, StationFit, penalised_fit
from mtinv.inversion.station_fit import Pair, joined_fit
from mtinv.inversion.warnings import edge_warnings, input_warnings, origin_time_warnings
from mtinv.windowed.centroid.descent import Descent, Place, one_sided, standard_errors
from mtinv.windowed.centroid.kernels import (
    TYPICAL_SPEED_KM_S,
    Column,
    at_depths,
    fresh_pairs,
    in_own_frame,
    layer_bounds_km,
    shortest_period_s,
)
from mtinv.windowed.centroid.start import CentroidOptions, Start
from mtinv.windowed.centroid.windows import WindowedLine, Windows, kernel_of

_SCAN_STEPS = 36
_FLATTERED = Notice(
    "chosen_windows",
    "FLEXWIN keeps only the windows that fit the start, so VR, intervals and grade flatter this "
    "solution, and a rival may be hidden. Cite those of windows=whole.",
)


def _through(value: float, low: float, high: float, finest: float) -> tuple[float, ...]:
    """Even nodes from about `low` to `high`, one of which is `value`."""
    step = float(f"{max((high - low) / _SCAN_STEPS, finest):.2g}")
    counts = range(-math.floor((value - low) / step), math.floor((high - value) / step) + 1)
    return tuple(value + step * count for count in counts)


def _nodes(start: Start, place: Place) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The scan's times and depths: the first search's range, and the centroid's surroundings."""
    job, searched, period_s = start.job, start.search.solution.scan, shortest_period_s(start.pairs)
    times_s: tuple[float, ...] = (place.ts0_s,)
    if "time_s" in job.free:
        ends_s = [*searched.ts0_s, place.ts0_s - period_s / 3, place.ts0_s + period_s / 3]
        times_s = _through(place.ts0_s, min(ends_s), max(ends_s), period_s / 40)
    if "depth_km" not in job.free:
        open_depth = searched.fixed_depth is None
        return times_s, searched.depths_km if open_depth else (place.depth_km,)
    ends_km = [*searched.depths_km, place.depth_km - 4, place.depth_km + 4]
    low_km = max(min(ends_km), min(job.shallowest_km, place.depth_km))
    return times_s, _through(place.depth_km, low_km, min(max(ends_km), MAX_DEPTH_KM), 0.1)


class Surroundings(NamedTuple):
    """The scan under a centroid, and every line with its kernels at the centroid.

    `better` is a place that rules the centroid out, with each line's automatic shift there.
    """

    scan: Scan
    pairs: list[Pair]
    better: tuple[Place, list[float]] | None


def rules_out(misfit: float, other: float, start: Start) -> bool:
    """Whether a source of this misfit leaves one of the `other` no chance, as with any rival."""
    count = len({pair.kernels.site.station.id for pair in start.job.pairs})
    return bool(odds(max(misfit, 0), max(other, 1e-300), count) < RIVAL_ODDS)


def scan_around(start: Start, place: Place) -> Surroundings:
    """Scan depth and time as `mtinv` does, with its shifts and priors, but within the windows."""
    times_s, depths_km = _nodes(start, place)
    stated = start.search.pairs
    if start.job.fresh:
        stated = fresh_pairs(stated, [Column(place.latitude, place.longitude, depths_km)])[0]
    lines = [
        WindowedLine(
            at_depths(own, depths_km).kernels, own.motion, own.weight, pair.reason, windows
        )
        for own, pair, windows in zip(stated, start.pairs, start.windows, strict=True)
    ]
    held_km = None if start.search.options.depth_km is None else place.depth_km
    search = replace(start.search.options, ts0_s=times_s, depth_km=held_km)
    stations = station_groups([line for line in lines if not line.reason], search)
    scan, lags_s, _ = scan_trials(start.search.solution.event, stations, search)
    here, better = (times_s.index(place.ts0_s), depths_km.index(place.depth_km)), None
    costs = 100 - penalised_fit(scan.variance_reduction, scan.equations, scan.penalty)
    if rules_out(costs[scan.best], costs[here], start):
        by_line = {line: lag_s for own, lag_s in zip(stations, lags_s, strict=True) for line in own}
        node = place._replace(ts0_s=times_s[scan.best[0]], depth_km=depths_km[scan.best[1]])
        better = node, [float(by_line.get(line, 0)) for line in lines]
    pairs = [
        replace(pair, kernels=replace(there, site=replace(there.site, line=pair.kernels.site.line)))
        for line, pair in zip(lines, start.pairs, strict=True)
        for there in [at_depths(line, [place.depth_km]).kernels]
    ]
    return Surroundings(replace(scan, best=here), pairs, better)


def _fit(pair: Pair, windows: Windows, tensor: Floats, ts0_s: float) -> StationFit:
    """The traces as R and T of the new epicentre, and the fit within the windows."""
    shown = in_own_frame(pair)
    fit = shown.fit(kernel_of(shown, ts0_s), tensor, pair.kernels.site.line.shift_s)
    sums = windows.equations(shown, np.array([ts0_s]))[:, 0, 0]
    if not sums.dtd.any():
        return fit
    shares = zip(sums.variance_reduction(tensor).tolist(), sums.dtd, strict=True)
    return replace(
        fit,
        variance_reduction=float(
            windows.equations(pair, np.array([ts0_s])).sum()[0, 0].variance_reduction(tensor)
        ),
        component_variance_reduction=tuple(vr if dtd else None for vr, dtd in shares),
    )


def _doubts(start: Start, descent: Descent, errors: dict[str, float], moved_km: float) -> list[str]:
    job, place, found = start.job, descent.state.place, []
    if not descent.converged:
        found.append(f"The centroid was still moving after {len(descent.history) - 1} steps.")
    if "depth_km" in job.free:
        top_km, bottom_km = layer_bounds_km(job.pairs, place.depth_km)
        if (
            min(place.depth_km - top_km, bottom_km - place.depth_km)
            < 1e-3
            < top_km + place.depth_km
        ):
            found.append(
                f"The depth rests on the model's interface at {place.depth_km:.1f} km, where the "
                "misfit jumps; its standard error does not hold."
            )
    if "east_km" in job.free:
        wavelength_km = TYPICAL_SPEED_KM_S * shortest_period_s(job.pairs)
        if warning := one_sided(job, place):
            found.append(warning)
        elif (error_km := math.hypot(errors["east_km"], errors["north_km"])) > wavelength_km / 8:
            found.append(f"The epicentre is uncertain by {error_km:.0f} km; consider fixepi.")
        if moved_km > wavelength_km / 2:
            found.append(
                f"The centroid lies {moved_km:.0f} km from the stated epicentre, over half the "
                "shortest wavelength: it may have skipped a cycle, or be making up for the model."
            )
    return found


def _record(start: Start, descent: Descent, errors: dict[str, float]) -> dict[str, Any]:
    """What solution.json holds under `centroid`."""
    windows = [
        {"id": pair.kernels.site.station.id, "component": letter}
        | {"start_s": times_s[span.first], "end_s": times_s[span.last]}
        for pair, own in zip(start.job.pairs, start.job.windows, strict=True)
        for times_s in [pair.motion.site.window.times_s.tolist()]
        for letter, spans in zip("ZRT", own.spans, strict=True)
        for span in spans
    ]
    return {
        "converged": descent.converged,
        "iterations": len(descent.history) - 1,
        "free": list(start.job.free),
        "standard_errors": errors,
        "steps": [place._asdict() | {"variance_reduction": vr} for place, vr in descent.history],
        "windows": windows,
    }


def build_solution(
    start: Start, descent: Descent, around: Surroundings, options: CentroidOptions
) -> Solution:
    """The solution at the end of a descent, with what `scan_around` gives there."""
    job, state, first = start.job, descent.state, start.search.solution
    place, tensor, fit = state.place, state.tensor, state.variance_reduction
    scan, pairs, _ = around
    fits = [_fit(p, w, tensor, place.ts0_s) for p, w in zip(pairs, start.windows, strict=True)]
    by_pair = dict(zip(pairs, fits, strict=True))
    groups = station_groups(pairs, start.search.options)
    joined = [joined_fit([by_pair[x] for x in own]) for own in groups]
    errors = standard_errors(job, state)
    moved_km = geodesic(first.event.latitude, first.event.longitude, *place[:2]).distance_km
    spent = BASES[job.constraint].shape[1] + len(job.free)
    warnings = origin_time_warnings(place.ts0_s, first.duration_s, start.search.options)
    warnings += check_significance(fits, fit, spent, 1) + start.warnings
    warnings += [Notice("centroid", text) for text in _doubts(start, descent, errors, moved_km)]
    warnings += [_FLATTERED] * (options.windows == "flexwin") + edge_warnings(scan)
    warnings += input_warnings(
        pairs, MomentTensor(tensor).percent_iso > 1e-3, bool(options.min_snr)
    )
    paths = {name: str(x) for name in ("start", "flexwin_par") if (x := getattr(options, name))}
    scan.tensors[scan.best], scan.variance_reduction[scan.best] = tensor, fit
    return Solution(
        event=first.event,
        latitude=place.latitude,
        longitude=wrap_longitude(place.longitude),
        depth_km=place.depth_km,
        ts0_s=place.ts0_s,
        duration_s=first.duration_s,
        tensor=MomentTensor(tensor),
        constraint=job.constraint,
        variance_reduction=fit,
        stations=tuple(joined),
        scan=scan,
        warnings=tuple(warnings),
        settings=asdict(options) | paths | {"hann": start.windows[0].hann},
        commands=first.commands,
        assessment=Assessment(centroid=_record(start, descent, errors)),
    )
