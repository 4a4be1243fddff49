"""Kernels and ground motion in; a solution over depth and origin time out."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError, NoSolutionError
from mtinv.core.limits import MAX_TRIALS, check_count, check_memory
from mtinv.core.notices import Notice
from mtinv.core.parameters import Event
from mtinv.core.tensor import MomentTensor, decompose
from mtinv.core.traces import GroundMotion, Kernels, check_epicentre
from mtinv.inversion.normal import BASES, Constraint, NormalEquations, solve
from mtinv.inversion.shifts import solve_shifts
from mtinv.inversion.significance import check_significance
from mtinv.inversion.solution import Scan, Solution, StationFit, best_trial, penalised_fit
from mtinv.inversion.station_fit import Pair
from mtinv.inversion.warnings import (
    edge_warnings,
    input_warnings,
    ranking_warnings,
    station_warnings,
)

__all__ = ["InversionOptions", "invert_tensor"]


@dataclass(frozen=True, kw_only=True)
class InversionOptions:
    """How to invert. The `mtinv` word for each option is in brackets.

    constraint: "isotropic", "deviatoric", "full" (mtdegfree 1, 5, 6) or "double_couple" (dc).
    ts0_s: the shifts of all data to try (ts0). **Positive moves the data later**, so that the
        origin is earlier than stated.
    depth_km: take this depth (fixz).
    iso_depth_km: take the explosion's Green's functions from this depth (FixISOZ).
    forward: judge the event's own tensor instead of inverting (fwd).
    largest_vr: rank deviatoric depths by VR, not by VR/(101 − %DC).
    reference_distance_km: multiply each weight by distance over this (norm, R0).
    min_snr: leave out stations whose components are all below this (use_snr, minsnr).
    min_correlation: propose a shift for stations that correlate above this (shift, ctol).
    autoshift: solve for station shifts together with the tensor.
    max_shift_s: the largest proposed or automatic shift (maxshift).
    shift_penalty: the share of a station's energy that an automatic shift costs at the limit.
    """

    constraint: Constraint = "deviatoric"
    ts0_s: Sequence[float] = (0.0,)
    depth_km: float | None = None
    iso_depth_km: float | None = None
    forward: bool = False
    largest_vr: bool = False
    reference_distance_km: float | None = None
    min_snr: float | None = None
    min_correlation: float | None = None
    autoshift: bool = False
    max_shift_s: float = 10.0
    shift_penalty: float = 0.02

    def __post_init__(self) -> None:
        times = tuple(sorted({float(time) + 0.0 for time in np.atleast_1d(self.ts0_s)}))
        object.__setattr__(self, "ts0_s", times)
        if self.constraint not in BASES:
            raise MtinvError(
                f"unknown constraint {self.constraint!r}", f"Use one of {list(BASES)}."
            )
        if not times or not all(map(math.isfinite, times)):
            raise MtinvError("ts0 holds no time to try", "Give one or more finite numbers.")
        if not (self.max_shift_s > 0 and self.shift_penalty >= 0):
            raise MtinvError("maxshift must be above 0, and shift_penalty not below 0")


def _depth_index(depths_km: Sequence[float], depth_km: float, what: str) -> int:
    index = int(np.argmin(np.abs(np.array(depths_km) - depth_km)))
    if abs(depths_km[index] - depth_km) > 1e-3:
        raise MtinvError(
            f"{what}, {depth_km:g} km, is not a depth of the libraries ({depths_km[0]:g} to "
            f"{depths_km[-1]:g} km; the nearest is {depths_km[index]:g} km)",
            "Choose one of their depths, or run mkgrnlib and glib2inv again.",
        )
    return index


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
            fixed = explosion[_depth_index(depths_km, iso_depth_km, "FixISOZ")]
            elements[:, :, :3] += fixed - explosion
        result.append(replace(each, depths_km=depths_km, elements=elements))
    return result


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
        same = (site.station.id, site.line.band, site.line.motion, event.time)
        theirs = (other.station.id, other.line.band, other.line.motion, motion.origin_time)
        if same != theirs or not site.agrees_with(other):
            cause = f"the records of {other.station.id} were not prepared for this event and line"
            raise MtinvError(cause, "Give kernels and ground motions in the same order.")
        weight = site.line.weight
        if options.reference_distance_km:
            weight *= site.path.distance_km / options.reference_distance_km
        pairs.append(Pair.of(each, motion, weight, options.min_snr))
        searching = options.autoshift or options.min_correlation is not None
        reach_s, own_s = options.max_shift_s * searching, site.line.shift_s
        pairs[-1].check_shifts(
            own_s + options.ts0_s[0] - reach_s, own_s + options.ts0_s[-1] + reach_s
        )
    if all(pair.reason for pair in pairs):
        reasons = "; ".join(f"{pair.kernels.site.station.id}: {pair.reason}" for pair in pairs)
        raise NoSolutionError(f"no solution: no station can be used ({reasons})")
    return pairs


def _equations(
    used: Sequence[Pair], options: InversionOptions, source: Floats | None
) -> tuple[NormalEquations, Floats, Floats | None]:
    """The equations, automatic lags and their penalty, each (lines, times, depths)."""
    base_s = np.add.outer([pair.kernels.site.line.shift_s for pair in used], options.ts0_s)
    if not options.autoshift:
        parts = [pair.equations(shifts_s) for pair, shifts_s in zip(used, base_s, strict=True)]
        equations = NormalEquations.stack(parts)
        return equations, np.zeros(equations.dtd.shape), None
    terms = options.max_shift_s, options.shift_penalty
    tables = [
        pair.table(base[0] - options.max_shift_s, base[-1] + options.max_shift_s)
        for pair, base in zip(used, base_s, strict=True)
    ]
    if source is None:
        lags_s = solve_shifts(tables, base_s, options.constraint, *terms)
    else:
        lags_s = np.array([t.best_lags(source, base_s[i], *terms) for i, t in enumerate(tables)])
    parts = [table.at(base_s[i][:, None] + lags_s[i]) for i, table in enumerate(tables)]
    penalty = np.array([table.charge(lags_s[i], *terms) for i, table in enumerate(tables)])
    return NormalEquations.stack(parts), lags_s, penalty


def _scan(event: Event, used: Sequence[Pair], options: InversionOptions) -> tuple[Scan, Floats]:
    """The scan, and the used lines' automatic lags at its best trial."""
    depths_km = used[0].kernels.depths_km
    shape, remedy = (len(options.ts0_s), len(depths_km)), "Take a larger ts0 step or fewer depths."
    check_count(math.prod(shape), MAX_TRIALS, "trials of time and depth", remedy, 1e3 * len(used))
    size = (1e4 if options.autoshift else 1e3) * len(used) * math.prod(shape)
    check_memory(size, "the scan", remedy)
    fixed, source = None, None
    if options.depth_km is not None:
        fixed = _depth_index(depths_km, options.depth_km, "fixz")
    if options.forward:
        if event.tensor is None or not any(event.tensor.ned):
            remedy = "Give strike, dip, rake and Mw in the EV line, or add an MT line."
            raise MtinvError("a forward run needs a source", remedy)
        source = np.broadcast_to(np.array(event.tensor.ned), (*shape, 6))
        if fixed is None and event.depth_km is not None:
            fixed = int(np.argmin(np.abs(np.array(depths_km) - event.depth_km)))
    equations, lags_s, penalty = _equations(used, options, source)
    total = equations.sum()
    tensors = solve(total, options.constraint) if source is None else source.copy()
    fit = total.variance_reduction(tensors)
    favour_dc = options.constraint == "deviatoric" and not (options.largest_vr or options.forward)
    score = penalised_fit(fit, equations, penalty)
    time, depth = map(int, best_trial(tensors, score, fixed, favour_dc))
    times_s = tuple(options.ts0_s)
    scan = Scan(
        times_s, depths_km, tensors, fit, equations, (time, depth), fixed, favour_dc, penalty
    )
    return scan, lags_s[:, time, depth]


def _fits(
    pairs: Sequence[Pair], scan: Scan, lags_s: Floats, options: InversionOptions
) -> tuple[Floats, float, list[StationFit]]:
    """The best trial's tensor, VR and station fits, from the window's own samples."""
    depth, ts0_s, limit_s = scan.best[1], scan.ts0_s[scan.best[0]], options.max_shift_s
    tensor, lags = scan.tensors[scan.best], iter(lags_s.tolist())
    shifts_s, kernels, parts = [], [], []
    for pair in pairs:
        shift_s = pair.kernels.site.line.shift_s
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
    shifts = len(used) * min(cycles * options.max_shift_s, 2) if options.autoshift else 0
    return BASES[options.constraint].shape[1] + shifts, times * depths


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
    used = [pair for pair in pairs if not pair.reason]
    scan, lags_s = _scan(event, used, options)
    tensor, variance_reduction, fits = _fits(pairs, scan, lags_s, options)
    scan.tensors[scan.best], scan.variance_reduction[scan.best] = tensor, variance_reduction
    depth_km = scan.depths_km[scan.best[1]]
    warnings = []
    if not options.forward:
        early = all(pair.end_s < pair.arrivals_s[1] for pair in used)
        chances = _chances(used, scan, options)
        warnings += check_significance(fits, variance_reduction, *chances, ends_early=early)
        warnings += station_warnings(fits, variance_reduction)
    elif options.depth_km is None and abs(depth_km - (event.depth_km or depth_km)) > 1e-3:
        warnings.append(
            Notice(
                "libraries",
                f"The libraries lack the EV depth; the nearest, {depth_km:g} km, is used.",
            )
        )
    if any(len(each.depths_km) > len(scan.depths_km) for each in kernels):
        warnings.append(
            Notice(
                "libraries",
                "The libraries differ in their depths; only the common ones were tried.",
            )
        )
    warnings += edge_warnings(scan) + ranking_warnings(scan)
    warnings += [
        Notice(
            "shift_edge",
            f"The shift of {pair.kernels.site.station.id} is at the edge of its range, {lag_s:+g} "
            "s.",
            lag_s,
        )
        for pair, lag_s in zip(used, lags_s, strict=True)
        if abs(lag_s) >= 0.995 * options.max_shift_s
    ]
    explosive = bool(decompose(tensor).percent_iso > 1e-3)
    warnings += input_warnings(pairs, explosive, options.min_snr is not None)
    return Solution(
        event=event,
        latitude=event.latitude,
        longitude=event.longitude,
        depth_km=depth_km,
        ts0_s=scan.ts0_s[scan.best[0]],
        duration_s=float(np.mean([pair.kernels.site.line.duration_s for pair in used])),
        tensor=MomentTensor(tensor),
        constraint=None if options.forward else options.constraint,
        variance_reduction=variance_reduction,
        stations=tuple(fits),
        scan=scan,
        warnings=tuple(warnings),
        settings=asdict(options),
        commands=tuple(dict.fromkeys(motion.command for motion in motions if motion.command)),
    )
