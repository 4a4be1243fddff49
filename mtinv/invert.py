"""Kernels and ground motion in; a solution over depth and origin time out."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError, NoSolutionError
from mtinv.core.first_motions import Polarity
from mtinv.core.notices import Notice
from mtinv.core.parameters import Event, StationLine
from mtinv.core.tensor import MomentTensor
from mtinv.core.traces import GroundMotion, Kernels, check_epicentre
from mtinv.inversion.assessment import Assessment
from mtinv.inversion.normal import BASES, NormalEquations, solve
from mtinv.inversion.options import InversionOptions
from mtinv.inversion.scan import (
    depth_index,
    scan_trials,
    shift_limit_s,
    station_groups,
    usable_polarities,
)
from mtinv.inversion.significance import check_significance
from mtinv.inversion.solution import Inputs, Scan, Solution, StationFit
from mtinv.inversion.station_fit import Pair, joined_fit
from mtinv.inversion.vote import described
from mtinv.inversion.warnings import (
    edge_warnings,
    input_warnings,
    origin_time_warnings,
    ranking_warnings,
    station_warnings,
)

__all__ = ["InversionOptions", "invert_tensor"]


def _on_common_depths(kernels: Sequence[Kernels], iso_depth_km: float | None) -> list[Kernels]:
    held = [[round(depth, 4) for depth in each.depths_km] for each in kernels]
    depths_km = tuple(sorted(set(held[0]).intersection(*held)))
    if not depths_km:
        remedy = "Run mkgrnlib with one zrange for all stations, and then glib2inv."
        raise MtinvError("the libraries have no depth in common", remedy)
    result = []
    for each, own in zip(kernels, held, strict=True):
        elements = each.elements
        if tuple(own) != depths_km or iso_depth_km is not None:
            elements = elements[[own.index(depth) for depth in depths_km]]
        if iso_depth_km is not None:
            explosion = elements[:, :, :3].mean(axis=2, keepdims=True)
            fixed = explosion[depth_index(depths_km, iso_depth_km, "FixISOZ")]
            elements[:, :, :3] += fixed - explosion
        result.append(replace(each, depths_km=depths_km, elements=elements))
    return result


def _processing(line: StationLine) -> tuple[object, ...]:
    """What of a line is fixed once its records have been prepared."""
    return line.band, line.motion, line.gains, line.turn_degrees, line.nt, line.dt_s


def _pairs(
    event: Event,
    kernels: Sequence[Kernels],
    motions: Sequence[GroundMotion],
    options: InversionOptions,
) -> list[Pair]:
    if not kernels or len(kernels) != len(motions):
        raise MtinvError(f"there are {len(kernels)} kernels for {len(motions)} ground motions")
    pairs = []
    for each, motion in zip(_on_common_depths(kernels, options.iso_depth_km), motions, strict=True):
        site, other = each.site, motion.site
        check_epicentre(event, site, f"the kernels of {site.station.id}")
        same = (site.station.id, _processing(site.line), event.time)
        theirs = (other.station.id, _processing(other.line), motion.origin_time)
        if same != theirs or not site.agrees_with(other):
            cause = f"the records of {other.station.id} were not prepared for this event and line"
            raise MtinvError(cause, "Run prepare_records with these kernels, and keep their order.")
        weight = site.line.weight
        if options.reference_distance_km:
            weight *= site.path.distance_km / options.reference_distance_km
        pairs.append(Pair.of(each, motion, weight, options.min_snr))
        searching = options.autoshift or options.min_correlation is not None
        reach_s, own_s = shift_limit_s(pairs[-1], options) * searching, site.line.shift_s
        pairs[-1].check_shifts(
            own_s + options.ts0_s[0] - reach_s, own_s + options.ts0_s[-1] + reach_s
        )
    if all(pair.reason for pair in pairs):
        reasons = "; ".join(f"{pair.kernels.site.station.id}: {pair.reason}" for pair in pairs)
        raise NoSolutionError(f"no solution: no station can be used ({reasons})")
    return pairs


def _fits(
    pairs: Sequence[Pair], scan: Scan, lags_s: Floats, options: InversionOptions
) -> tuple[Floats, float, list[StationFit]]:
    """The best trial's tensor, VR and the lines' fits, from the window's own samples."""
    depth, ts0_s = scan.best[1], scan.ts0_s[scan.best[0]]
    tensor, lags = scan.tensors[scan.best], iter(lags_s.tolist())
    shifts_s, kernels, parts = [], [], []
    for pair in pairs:
        shift_s, limit_s = pair.kernels.site.line.shift_s, shift_limit_s(pair, options)
        if not pair.reason:
            shift_s += next(lags)
        elif options.autoshift and np.any(pair.motion.zrt):
            lag_s = pair.correlate(depth, tensor, shift_s + ts0_s, limit_s, together=True)[0]
            shift_s += min(max(lag_s, -limit_s), limit_s)
        shifts_s.append(shift_s)
        kernels.append(pair.window_kernel(depth, shift_s + ts0_s))
        if not pair.reason:
            parts.append(pair.window_equations(kernels[-1]).sum().scaled(pair.weight**2))
    total = NormalEquations.stack(parts).sum()
    tensor = tensor if options.forward else solve(total, options.constraint)
    fits = []
    for pair, kernel, shift_s in zip(pairs, kernels, shifts_s, strict=True):
        fit = pair.fit(kernel, tensor, shift_s)
        if options.min_correlation is not None and fit.variance_reduction is not None:
            limit_s = shift_limit_s(pair, options)
            lag_s, correlation = pair.correlate(depth, tensor, shift_s + ts0_s, limit_s)
            good = correlation > options.min_correlation and abs(lag_s) <= limit_s
            proposal = shift_s + lag_s if good else None
            fit = replace(fit, correlation=correlation, suggested_shift_s=proposal)
        fits.append(fit)
    return tensor, float(total.variance_reduction(tensor)), fits


def _chances(used: Sequence[Pair], scan: Scan, options: InversionOptions) -> tuple[float, float]:
    """The parameters that the search could spend on noise, and its independent trials."""
    cycles = 2 * max(pair.high_hz for pair in used)
    times = min(len(scan.ts0_s), 1 + cycles * (scan.ts0_s[-1] - scan.ts0_s[0]))
    depths = 1 if scan.fixed_depth is not None else min(len(scan.depths_km), 4)
    shifts = (
        len(scan.equations.dtd) * min(cycles * options.max_shift_s, 2) if options.autoshift else 0
    )
    return BASES[options.constraint].shape[1] + shifts, times * depths


def _library_warnings(
    event: Event, kernels: Sequence[Kernels], scan: Scan, options: InversionOptions
) -> list[Notice]:
    """Say so if the libraries lack a depth that was wanted."""
    found, depth_km = [], scan.depths_km[scan.best[1]]
    wanted_km = event.depth_km if options.forward and options.depth_km is None else None
    if wanted_km is not None and abs(depth_km - wanted_km) > 1e-3:
        text = f"The libraries lack the EV depth; the nearest, {depth_km:g} km, is used."
        found.append(Notice("libraries", text))
    if any(len(each.depths_km) > len(scan.depths_km) for each in kernels):
        text = "The libraries differ in their depths; only the common ones were tried."
        found.append(Notice("libraries", text))
    return found


def _shift_warnings(
    stations: Sequence[Pair], lags_s: Floats, options: InversionOptions
) -> list[Notice]:
    """Name the stations, each given by a line, whose automatic lag is at its limit."""
    found = []
    for pair, lag_s in zip(stations, lags_s, strict=True):
        if 0 < 0.995 * shift_limit_s(pair, options) <= abs(lag_s):
            name = pair.kernels.site.station.id
            text = f"The shift of {name} is at the edge of its range, {lag_s:+g} s."
            found.append(Notice("shift_edge", text, lag_s))
    return found


def _polarity_warnings(options: InversionOptions, usable: Sequence[Polarity]) -> list[Notice]:
    """Name the first motions that have no ray."""
    known = {one.station for one in usable}
    if not (idle := [one.station for one in options.polarities if one.station not in known]):
        return []
    text = (
        f"The first motions of {', '.join(idle)} are not used. Each needs records, or its distance "
        "and azimuth; and the Green's functions need a layered model."
    )
    return [Notice("other", text)]


def invert_tensor(
    event: Event,
    kernels: Sequence[Kernels],
    motions: Sequence[GroundMotion],
    options: InversionOptions | None = None,
) -> Solution:
    """Find the moment tensor at every depth and origin time, and return the best.

    `kernels` and `motions` run in parallel, one of each for a station line. Each line's `used`,
    `shift_s` and `weight` are taken from its kernels. Raises `NoSolutionError` if no station can
    be used, or if noise alone could explain the fit.
    """
    options = options or InversionOptions()
    pairs = _pairs(event, kernels, motions, options)
    polarities = usable_polarities(pairs, options)
    used = [pair for pair in pairs if not pair.reason]
    stations = station_groups(pairs, options)
    fitted = [kept for own in stations if (kept := [pair for pair in own if not pair.reason])]
    scan, lags_s, warnings = scan_trials(event, fitted, replace(options, polarities=polarities))
    line_lags_s = np.repeat(lags_s, [len(own) for own in fitted])
    tensor, variance_reduction, lines = _fits(pairs, scan, line_lags_s, options)
    by_pair = dict(zip(pairs, lines, strict=True))
    fits = [joined_fit([by_pair[pair] for pair in own]) for own in stations]
    scan.tensors[scan.best], scan.variance_reduction[scan.best] = tensor, variance_reduction
    if not options.forward:
        early = all(pair.end_s < pair.arrivals_s[1] for pair in used)
        chances = _chances(used, scan, options)
        warnings += check_significance(lines, variance_reduction, *chances, ends_early=early)
        warnings += station_warnings(fits, variance_reduction)
    warnings += _library_warnings(event, kernels, scan, options)
    warnings += edge_warnings(scan) + ranking_warnings(scan)
    warnings += _shift_warnings([own[0] for own in fitted], lags_s, options)
    warnings += input_warnings(
        pairs, MomentTensor(tensor).percent_iso > 1e-3, options.min_snr is not None
    )
    warnings += _polarity_warnings(options, polarities)
    depth_km, ts0_s = scan.depths_km[scan.best[1]], scan.ts0_s[scan.best[0]]
    duration_s = float(np.mean([pair.kernels.site.line.duration_s for pair in used]))
    picks = described(polarities, kernels[0].model, tensor, depth_km) if polarities else None
    return Solution(
        event=event,
        latitude=event.latitude,
        longitude=event.longitude,
        depth_km=depth_km,
        ts0_s=ts0_s,
        duration_s=duration_s,
        tensor=MomentTensor(tensor),
        constraint=None if options.forward else options.constraint,
        variance_reduction=variance_reduction,
        stations=tuple(fits),
        scan=scan,
        warnings=(*origin_time_warnings(ts0_s, duration_s, options), *warnings),
        assessment=Assessment(first_motions=picks),
        settings=asdict(options),
        commands=tuple(dict.fromkeys(motion.command for motion in motions if motion.command)),
        inputs=Inputs(tuple(kernels), tuple(motions), options),
    )
