"""Station lines for a new band, and for a station that comes into use, with their weights."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mtinv.auto.constants import CLEAR_BANDS, COARSE_EDGE, SAMPLES_PER_PERIOD, USUAL_DEPTH_KM
from mtinv.auto.estimator.choices import Choices, StationChoice
from mtinv.auto.estimator.libraries import Extent
from mtinv.auto.estimator.line_tables import usual_depth
from mtinv.auto.estimator.problem import NamedLine, Problem
from mtinv.auto.estimator.solution import fitted
from mtinv.auto.estimator.weights import (
    LineEnergies,
    first_weights,
    line_factors,
    residual_weights,
    usual_energies,
)
from mtinv.auto.plan import reach_km, round_step_s
from mtinv.auto.rules import Rules
from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Station, geodesic
from mtinv.core.parameters import StationLine
from mtinv.core.traces import Site
from mtinv.inversion.station_fit import Pair


def in_band(station: StationChoice, low_hz: float, high_hz: float) -> StationChoice:
    """The station with one line in a new band: its longest window, its nearest band's weight."""
    if not (lines := station.lines):
        return station
    nearest = min(lines, key=lambda line: abs(math.log((line.band.high_hz or 1) / high_hz)))
    length_s = max(line.nt * line.dt_s for line in lines)
    step_s = min(nearest.dt_s, round_step_s(1 / (SAMPLES_PER_PERIOD * high_hz)))
    band = replace(nearest.band, low_hz=low_hz, high_hz=high_hz, poles=nearest.band.poles or 3)
    z, r, t = (max((line.gains[index] for line in lines), key=abs) for index in range(3))
    line = replace(nearest, band=band, dt_s=step_s, nt=int(length_s / step_s), gains=(z, r, t))
    return replace(station, lines=(replace(line, used=station.has_bands),))


def _station(problem: Problem, name: str, like: Site) -> Station:
    """A station as its library has it, or else as the records do."""
    library = problem.libraries.get((name, like.line.model))
    return library.station if library else problem.records().station(name, like)


def lines_like_others(problem: Problem, choices: Choices, name: str) -> tuple[StationLine, ...]:
    """A station's lines in the bands of the stations in use, as far as its path allows them.

    Each is the line of the station whose distance is most alike, with a longer window if need be.
    """
    used = [one.unweighted for one in choices.lines() if one.line.used]
    if not used:
        raise MtinvError("no station is in use", "Include one that has been fitted before.")
    sites = [Site.of(problem.library(one), one.line) for one in used]
    station, origin = _station(problem, name, sites[0]), problem.origin
    path = geodesic(origin.latitude, origin.longitude, station.latitude, station.longitude)
    # The last site of a band prevails, and that is the one whose distance is most alike.
    sites.sort(key=lambda site: -abs(site.path.distance_km - path.distance_km))
    by_band = sorted(
        {site.line.band: site for site in sites}.items(), key=lambda one: one[0].high_hz
    )
    likes = [site for band, site in by_band if band.low_hz and path.distance_km <= reach_km(band)]
    codes: dict[str, Any] = {
        "network": station.network,
        "station": station.station,
        "location": station.location,
    }
    lines = []
    for like in likes[:CLEAR_BANDS] or [by_band[0][1]]:
        longer_s = max(path.distance_km - like.path.distance_km, 0) / Rules().slowest_km_s
        lines.append(replace(like.line, **codes, nt=like.line.nt + int(longer_s / like.line.dt_s)))
    if (name, lines[0].model) not in problem.libraries:
        like_library = problem.library(NamedLine(sites[-1].station.id, sites[-1].line))
        problem.add_library(station, like_library, Extent.of(lines, 2))
    return tuple(lines)


def extend_libraries(problem: Problem, choices: Choices, names: Collection[str]) -> None:
    """Compute the libraries of these stations again, if their lines have outgrown them."""
    for name in (name for name in names if choices.stations[name].lines):
        lines = choices.stations[name].lines
        library, needed = problem.library(NamedLine(name, lines[0])), Extent.of(lines, COARSE_EDGE)
        held_s = library.window.count * library.window.step_s
        if library.model.layers and (needed.top_hz > library.fmax_hz or needed.length_s > held_s):
            problem.add_library(library.station, library, Extent.of(lines, 2))


def _energies(pairs: Sequence[Pair], depth_km: float) -> LineEnergies:
    """What the weighting needs to know of these lines."""
    rows = []
    for pair in pairs:
        kernel = pair.window_kernel(usual_depth(pair.kernels.depths_km, depth_km), 0.0)
        site, sums = (
            pair.kernels.site,
            pair.window_equations(kernel).scaled(pair.kernels.site.line.dt_s),
        )
        usual = usual_energies(sums.gtg)
        rows.append((site.path.distance_km, sums.dtd.sum(), usual.sum(), np.count_nonzero(usual)))
    return LineEnergies([pair.kernels.site.line.band for pair in pairs], *np.array(rows).T)


def _with_weights(
    choices: Choices, places: Sequence[tuple[str, int]], weights: Floats, names: Collection[str]
) -> Choices:
    """The choices with new weights for the lines of the stations in `names`, on the others' scale.

    `places` has the station and the index of the line for each of the `weights`.
    """
    lines = [choices.stations[name].lines[index] for name, index in places]
    factors = line_factors(weights, [line.dt_s for line in lines])
    scales = [
        line.weight / factor
        for (name, _), line, factor in zip(places, lines, factors, strict=True)
        if name not in names
    ]
    factors *= np.median(scales) if scales else 1 / np.median(factors)
    changed = {name: list(choices.stations[name].lines) for name in names}
    for (name, index), line, factor in zip(places, lines, factors, strict=True):
        if name in names:
            changed[name][index] = replace(line, weight=float(f"{factor:.3g}"))
    return choices.with_stations(
        {name: replace(choices.stations[name], lines=tuple(own)) for name, own in changed.items()}
    )


def weighed(problem: Problem, choices: Choices, names: Collection[str]) -> Choices:
    """The choices with these stations' lines weighed as `mtauto` weighs: by their residuals."""
    places = [(name, i) for name, one in choices.stations.items() for i in range(len(one.lines))]
    sides = zip(*problem.sides(choices.lines()), strict=True)
    pairs = [Pair.of(kernels, motion, 1.0, None) for kernels, motion in sides]
    used = [index for index, pair in enumerate(pairs) if not pair.reason]
    places = [places[index] for index in used]
    if not any(name in names for name, _ in places):
        return choices
    depth_km = max(problem.event.depth_km or 0, USUAL_DEPTH_KM)  # above, Mxz and Myz hardly radiate
    energies = _energies([pairs[index] for index in used], depth_km)
    choices = _with_weights(choices, places, first_weights(energies), names)
    fits = fitted(problem, choices).lines
    misfits = [
        fit.line.dt_s * replace(fit, weight=1.0).energy(fit.observed - fit.synthetic).sum()
        for fit in (fits[index] for index in used)
    ]
    return _with_weights(choices, places, residual_weights(energies, np.array(misfits)), names)
