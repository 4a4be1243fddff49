"""The best tensor and station shifts at every origin time and depth, and the best of those."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby
from operator import add

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.cores import across_threads
from mtinv.core.errors import MtinvError
from mtinv.core.first_motions import Polarity, placed
from mtinv.core.limits import MAX_TRIALS, check_count, check_memory
from mtinv.core.notices import Notice
from mtinv.core.parameters import Event
from mtinv.core.signal import Band
from mtinv.inversion.fit import Network, fit
from mtinv.inversion.normal import NormalEquations, solve
from mtinv.inversion.options import InversionOptions
from mtinv.inversion.priors import depth_factors, time_factors
from mtinv.inversion.solution import Scan
from mtinv.inversion.station_fit import Pair
from mtinv.inversion.table import ShiftTable, equations_at
from mtinv.inversion.vote import vote_factors


def depth_index(depths_km: Sequence[float], depth_km: float, what: str) -> int:
    """Where a depth that the user named as `what` stands among those of the libraries."""
    index = int(np.argmin(np.abs(np.array(depths_km) - depth_km)))
    if abs(depths_km[index] - depth_km) > 1e-3:
        raise MtinvError(
            f"{what}, {depth_km:g} km, is not a depth of the libraries ({depths_km[0]:g} to "
            f"{depths_km[-1]:g} km; the nearest is {depths_km[index]:g} km)",
            "Choose one of their depths, or run mkgrnlib and glib2inv again.",
        )
    return index


def shift_limit_s(pair: Pair, options: InversionOptions) -> float:
    """The largest automatic or proposed shift of a line."""
    if pair.kernels.site.line.fixed_shift:
        return 0.0
    return options.max_shift_s + options.path_shift_s * pair.kernels.site.path.distance_km / 100


def station_groups(pairs: Sequence[Pair], options: InversionOptions) -> list[list[Pair]]:
    """The lines in the groups that share an automatic shift and a row of the results."""
    if not options.join_bands:
        return [[pair] for pair in pairs]
    return [list(own) for _, own in groupby(pairs, lambda pair: pair.kernels.site.station.id)]


def _total(parts: Sequence[NormalEquations]) -> NormalEquations:
    return sum(parts[1:], parts[0])


def _with_autoshift(
    stations: Sequence[Sequence[Pair]], options: InversionOptions, source: Floats | None
) -> tuple[list[list[NormalEquations]], Floats, Floats]:
    """Each line's equations at its station's best lag, the lags, and what they are charged."""
    times_s = np.array(options.ts0_s)
    limits_s = np.array([shift_limit_s(lines[0], options) for lines in stations])

    def line_tables(lines: Sequence[Pair]) -> list[ShiftTable]:
        limit_s, high_hz = shift_limit_s(lines[0], options), max(pair.high_hz for pair in lines)
        grid = ShiftTable.grid_for(times_s[0] - limit_s, times_s[-1] + limit_s, high_hz)
        return [pair.table(grid).scaled(pair.weight**2) for pair in lines]

    by_line = across_threads(line_tables, stations)
    tables = [reduce(add, own) for own in by_line]
    network = Network(tables, limits_s, options.shift_penalty, options.constraint)
    found = fit(network, np.tile(times_s, (len(tables), 1)), source=source)
    parts = [
        equations_at(own, times_s[:, None] + lags_s)
        for own, lags_s in zip(by_line, found.lags_s, strict=True)
    ]
    return parts, found.lags_s, found.charges


def _by_band(
    stations: Sequence[Sequence[Pair]], parts: Sequence[Sequence[NormalEquations]]
) -> dict[Band, NormalEquations]:
    bands: dict[Band, list[NormalEquations]] = {}
    for lines, own in zip(stations, parts, strict=True):
        for pair, equations in zip(lines, own, strict=True):
            bands.setdefault(pair.kernels.site.line.band, []).append(equations)
    return {band: _total(own) for band, own in bands.items() if len(bands) > 1}


def prior_factors(
    event: Event, depths_km: Sequence[float], options: InversionOptions, count: int
) -> tuple[Floats, Floats]:
    """What the stated time (times, 1) and depth (depths,) make of `count` stations' misfit."""
    by_time, by_depth = np.ones(len(options.ts0_s)), np.ones(len(depths_km))
    if options.time_error_s is not None:
        by_time = by_time * time_factors(options.ts0_s, options.time_error_s, count)
    if options.depth_error_km is not None:
        if event.depth_km is None:
            raise MtinvError("depth_error needs the event's depth", "State it, or drop the word.")
        offsets_km = np.array(depths_km) - event.depth_km
        by_depth = by_depth * depth_factors(offsets_km, options.depth_error_km, count)
    return by_time[:, None], by_depth


def usable_polarities(pairs: Sequence[Pair], options: InversionOptions) -> list[Polarity]:
    """The first motions whose path is known, or is that of one of these lines."""
    paths = {pair.kernels.site.station: pair.kernels.site.path for pair in pairs}
    return [
        one
        for one in placed(options.polarities, paths)
        if one.distance_km is not None and one.azimuth is not None and pairs[0].kernels.model.layers
    ]


def _weighed_costs(
    event: Event, pairs: Sequence[Pair], options: InversionOptions, tensors: Floats, costs: Floats
) -> tuple[Floats, list[Notice]]:
    """`costs` (stations, times, depths) times the factors of the priors and the first motions."""
    kernels, count = pairs[0].kernels, len({pair.kernels.site.station.id for pair in pairs})
    by_time, by_depth = prior_factors(event, kernels.depths_km, options, count)
    costs = costs * by_time * by_depth
    if options.forward or not (polarities := usable_polarities(pairs, options)):
        return costs, []
    total = np.maximum(costs.sum(axis=0), np.finfo(float).tiny)
    if (fixed := _fixed_depth(event, kernels.depths_km, options)) is not None:
        total[:, np.arange(total.shape[1]) != fixed] = np.inf
    factors = vote_factors(polarities, kernels.model, kernels.depths_km, tensors, total, count)
    text = (
        "The first motions chose this source over a rival that fits the waveforms a little better."
    )
    overruled = (total * factors).argmin() != total.argmin()
    return costs * factors, [Notice("first_motions", text)] if overruled else []


def _stated_depth_warning(scan: Scan) -> list[Notice]:
    """Say so if the depth is another than that of the waveforms alone."""
    free = scan.without_stated_depth().best[1]
    depth_km, free_km = scan.depths_km[scan.best[1]], scan.depths_km[free]
    if abs(depth_km - free_km) <= max(1, 0.1 * depth_km):
        return []
    text = (
        f"The waveforms alone fit a little better at {free_km:g} km (VR "
        f"{scan.variance_reduction[:, free].max():.1f} %); the stated depth decided for "
        f"{depth_km:g} km."
    )
    return [Notice("stated_depth", text, free_km)]


def _ranked(
    scan: Scan, event: Event, pairs: Sequence[Pair], options: InversionOptions
) -> tuple[Scan, list[Notice]]:
    """The scan with the charges of the priors and first motions, and its best trial under them."""
    if not (options.time_error_s or options.depth_error_km or options.polarities):
        return scan.with_penalty(scan.penalty), []
    misfits = scan.equations.misfit(scan.tensors)
    costs = misfits if scan.penalty is None else misfits + scan.penalty
    if options.depth_error_km and scan.fixed_depth is None:
        free = replace(options, depth_error_km=None)
        alone = _weighed_costs(event, pairs, free, scan.tensors, costs)[0]
        scan = replace(scan, waveform_penalty=alone - misfits)
    costs, warnings = _weighed_costs(event, pairs, options, scan.tensors, costs)
    scan = scan.with_penalty(costs - misfits)
    return scan, warnings + _stated_depth_warning(scan)


def _given_source(event: Event) -> Floats:
    """The (6,) tensor of a forward run."""
    if event.tensor is None or not any(event.tensor.ned):
        remedy = "Give strike, dip, rake and Mw in the EV line, or add an MT line."
        raise MtinvError("a forward run needs a source", remedy)
    return np.array(event.tensor.ned)


def _fixed_depth(event: Event, depths_km: Sequence[float], options: InversionOptions) -> int | None:
    """The index of the depth that the user chose, or for a forward run of the event's own."""
    if options.depth_km is not None:
        return depth_index(depths_km, options.depth_km, "fixz")
    if options.forward and event.depth_km is not None:
        return int(np.argmin(np.abs(np.array(depths_km) - event.depth_km)))
    return None


def _check_size(options: InversionOptions, depths: int, lines: int) -> None:
    """Refuse a scan that would take too long or too much memory."""
    trials, remedy = len(options.ts0_s) * depths, "Take a larger ts0 step or fewer depths."
    check_count(trials, MAX_TRIALS, "trials of time and depth", remedy, 1e3 * lines)
    check_memory((1e4 if options.autoshift else 1e3) * lines * trials, "the scan", remedy)


def scan_trials(
    event: Event, stations: Sequence[Sequence[Pair]], options: InversionOptions
) -> tuple[Scan, Floats, list[Notice]]:
    """The scan, each station's automatic lag at its best trial, and warnings.

    A station is the used lines that share such a lag.
    """
    depths_km = stations[0][0].kernels.depths_km
    _check_size(options, len(depths_km), sum(map(len, stations)))
    shape = (len(options.ts0_s), len(depths_km))
    fixed, penalty = _fixed_depth(event, depths_km, options), None
    source = _given_source(event) if options.forward else None
    if options.autoshift:
        parts, lags_s, penalty = _with_autoshift(stations, options, source)
    else:
        parts = [[pair.equations(np.array(options.ts0_s)) for pair in lines] for lines in stations]
        lags_s = np.zeros((len(stations), *shape))
    equations = NormalEquations.stack([_total(own) for own in parts])
    total = equations.sum()
    tensors = solve(total, options.constraint) if source is None else np.tile(source, (*shape, 1))
    scan = Scan(
        tuple(options.ts0_s),
        depths_km,
        tensors,
        total.variance_reduction(tensors),
        equations,
        (0, 0),
        fixed,
        options.constraint == "deviatoric" and not (options.largest_vr or options.forward),
        penalty,
        _by_band(stations, parts),
    )
    scan, warnings = _ranked(scan, event, [lines[0] for lines in stations], options)
    return scan, lags_s[:, scan.best[0], scan.best[1]], warnings
