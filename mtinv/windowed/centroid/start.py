"""What is asked of a centroid inversion, and the grid search that gives it a start."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError, NoSolutionError
from mtinv.core.geometry import geodesic
from mtinv.core.notices import Notice
from mtinv.core.parameters import Event
from mtinv.core.traces import GroundMotion, Kernels
from mtinv.formats.base.files import PathLike
from mtinv.formats.cmt3d.flexwin_par import read_par_file
from mtinv.formats.events.cmtsolution import CmtSolution, read_cmtsolution
from mtinv.glib import MAX_DEPTH_KM
from mtinv.inversion.epicentres import advances_s, at_offset, search_epicentres, trial_offsets_km
from mtinv.inversion.fit import Network
from mtinv.inversion.normal import Constraint, linear, solve
from mtinv.inversion.scan import prior_factors
from mtinv.inversion.solution import Solution
from mtinv.inversion.station_fit import Pair
from mtinv.inversion.table import ShiftTable
from mtinv.invert import InversionOptions, invert_tensor
from mtinv.windowed.centroid.descent import Job, Place
from mtinv.windowed.centroid.kernels import (
    TYPICAL_SPEED_KM_S,
    Column,
    at_depths,
    fresh_pairs,
    shortest_period_s,
)
from mtinv.windowed.centroid.windows import WindowKind, Windows, kernel_of, shifted

# The relative rms difference past which stored and fresh synthetics count as disagreeing.
_AGREEMENT = 0.05
_MAX_RINGS = 6
# Another epicentre must gain this many points of variance reduction. Less shows phases so close
# that the descent will find its way, and may be no more than the error of the search's short cut.
_WORTH_MOVING = 5.0


@dataclass(frozen=True, kw_only=True)
class CentroidOptions:
    """How to find a centroid. The `mtcentroid` word for each option is in brackets.

    constraint: "isotropic", "deviatoric", "full" (mtdegfree 1, 5, 6) or "double_couple" (dc).
    windows: "whole" traces, Pnl and surface-wave "phases", or the picks of "flexwin".
    hann: taper each window (taper). None tapers all but whole traces.
    flexwin_par: a PAR_FILE, in place of the regional defaults (parfile).
    ts0_s: the shifts of all data that the grid search tries (ts0); **positive is an earlier
        origin**. None is the shortest period to either side, or 0 with `fix_time`.
    radius_km: how far from the stated epicentre the grid search looks (radius).
    start: a CMTSOLUTION to start from, in place of the grid search's result (cmt).
    depth_km: hold the depth there (fixz).
    fix_epicentre, fix_time: hold them at the start (fixepi, fixtime).
    reference_distance_km: multiply each weight by distance over this (norm, R0).
    min_snr: leave out stations whose components are all below this (use_snr, minsnr).
    iterations: the most steps to take.
    refine: the options of an inversion to begin from. Its times, station shifts, joined bands and
        priors then hold, where no option above says otherwise (the folder's own, unless afresh).
    """

    constraint: Constraint = "deviatoric"
    windows: WindowKind = "whole"
    hann: bool | None = None
    flexwin_par: PathLike | None = None
    ts0_s: Sequence[float] | None = None
    radius_km: float = 5.0
    start: PathLike | None = None
    depth_km: float | None = None
    fix_epicentre: bool = False
    fix_time: bool = False
    reference_distance_km: float | None = None
    min_snr: float | None = None
    iterations: int = 30
    refine: InversionOptions | None = None

    def __post_init__(self) -> None:
        if self.windows not in ("whole", "phases", "flexwin"):
            raise MtinvError(f"unknown windows {self.windows!r}", "Use whole, phases or flexwin.")
        if self.flexwin_par is not None and self.windows != "flexwin":
            raise MtinvError("a PAR_FILE serves FLEXWIN's windows only", "Add windows=flexwin.")
        if not 0 <= self.radius_km <= 100:
            raise MtinvError(f"the radius is {self.radius_km:g} km", "Give 0 to 100.")
        if self.depth_km is not None and not 0 <= self.depth_km <= MAX_DEPTH_KM:
            raise MtinvError(f"the depth is {self.depth_km:g} km", f"Give 0 to {MAX_DEPTH_KM:g}.")
        if not 1 <= self.iterations <= 1000:
            raise MtinvError(f"iterations is {self.iterations}", "Give 1 to 1000.")


@dataclass(frozen=True, eq=False)
class Search:
    """The grid search over the stored depths and the times, and every line as it is stated."""

    options: InversionOptions
    solution: Solution
    pairs: list[Pair]
    _fresh: dict[Column, list[Pair]] = field(default_factory=dict)

    @property
    def place(self) -> Place:
        best = self.solution
        return Place(best.latitude, best.longitude, best.depth_km, best.ts0_s)

    def fresh_at(self, place: Place) -> list[Pair]:
        """The lines with fresh kernels, which are computed once for each place."""
        if place.column not in self._fresh:
            (self._fresh[place.column],) = fresh_pairs(self.pairs, [place.column])
        return self._fresh[place.column]


@dataclass(frozen=True, eq=False)
class Start:
    """Every line with its windows, the job on those that are used, and where to begin.

    `pairs` are the search's lines, with the automatic shifts added to their own.
    """

    search: Search
    pairs: list[Pair]
    windows: list[Windows]
    job: Job
    place: Place
    tensor: Floats
    warnings: list[Notice]


def _times_s(kernels: Sequence[Kernels], options: CentroidOptions) -> Sequence[float]:
    if options.ts0_s is not None:
        return options.ts0_s
    if options.refine or options.fix_time:
        return options.refine.ts0_s if options.refine else (0.0,)
    lines = [each.site.line for each in kernels if each.site.line.used]
    high_hz = max((x.band.high_hz if x.band.poles else 0.25 / x.dt_s for x in lines), default=1.0)
    reach_s = min(max(1 / high_hz, 3.0), 30.0)
    count = math.ceil(12 * reach_s * high_hz)
    return [reach_s * index / count for index in range(-count, count + 1)]


def grid_search(
    event: Event,
    kernels: Sequence[Kernels],
    motions: Sequence[GroundMotion],
    options: CentroidOptions,
) -> Search:
    """Invert the whole traces at the stated epicentre, as `mtinv` does."""
    depth_km = options.depth_km
    if depth_km is not None and kernels:
        depth_km = min(kernels[0].depths_km, key=lambda z: abs(z - (options.depth_km or 0)))
    plain = replace(
        options.refine or InversionOptions(),
        constraint=options.constraint,
        ts0_s=_times_s(kernels, options),
        depth_km=depth_km,
        largest_vr=True,
        min_correlation=None,
        reference_distance_km=options.reference_distance_km,
        min_snr=options.min_snr,
    )
    first = invert_tensor(event, kernels, motions, plain)
    pairs = [
        Pair(each, replace(motion, spans=fit.spans), fit.weight, fit.reason)
        for each, motion, fit in zip(kernels, motions, first.lines, strict=True)
    ]
    return Search(plain, first, [at_depths(pair, first.scan.depths_km) for pair in pairs])


def _search_epicentres(search: Search, used: list[Pair], radius_km: float) -> Place:
    """The best node over epicentre, depth and time. A step in distance is taken as a delay."""
    first, centre, scan = search.solution, search.place, search.solution.scan
    rings = min(int(10 * radius_km / (TYPICAL_SPEED_KM_S * shortest_period_s(used))), _MAX_RINGS)
    if not rings:
        return centre
    offsets_km = trial_offsets_km([radius_km * (ring + 1) / rings for ring in range(rings)])
    times_s, reach_s = np.array(scan.ts0_s), 1.02 * radius_km / TYPICAL_SPEED_KM_S
    if scan.fixed_depth is not None:
        used = [at_depths(pair, [first.depth_km]) for pair in used]
    depths_km, span_s = used[0].kernels.depths_km, (times_s[0] - reach_s, times_s[-1] + reach_s)
    tables = [
        pair.table(ShiftTable.grid_for(*span_s, pair.high_hz)).scaled(pair.weight**2)
        for pair in used
    ]
    # The stations keep the shifts that they have, and no place is favoured.
    network = Network(tables, np.zeros(len(tables)), 0.0, linear(first.constraint or "deviatoric"))
    paths = [pair.kernels.site.path for pair in used]
    earlier_s = advances_s(paths, offsets_km, first.depth_km, TYPICAL_SPEED_KM_S)
    priors = np.ones((len(times_s), len(offsets_km)))
    found = search_epicentres(network, times_s, earlier_s, priors)
    time, depth = np.unravel_index(found.costs.argmin(), found.costs.shape)
    if 100 * (1 - found.costs[time, depth]) <= first.variance_reduction + _WORTH_MOVING:
        return centre
    epicentre = at_offset(centre.latitude, centre.longitude, offsets_km[found.places[time, depth]])
    return Place(*epicentre, depths_km[depth], float(times_s[time]))


def _given_place(source: CmtSolution, first: Solution, path: PathLike) -> Place:
    ts0_s = (first.event.time - source.centroid_time).total_seconds() + first.duration_s / 2
    away_km = geodesic(
        first.latitude, first.longitude, source.latitude, source.longitude
    ).distance_km
    if abs(ts0_s) > 600 or away_km > 500 or not 0 <= source.depth_km <= MAX_DEPTH_KM:
        raise MtinvError(
            f"lies {away_km:.0f} km and {abs(ts0_s):.0f} s from the event, "
            f"at a depth of {source.depth_km:g} km",
            "Give a CMTSOLUTION of this event.",
            path,
        )
    return Place(source.latitude, source.longitude, source.depth_km, ts0_s)


def _disagreement(search: Search) -> list[Notice]:
    """Compare the stored kernels with fresh ones, for the same source."""
    place, tensor, names, worst = search.place, np.array(search.solution.tensor.ned), [], 0.0
    for stored, fresh in zip(search.pairs, search.fresh_at(place), strict=True):
        if stored.reason:
            continue
        pairs = (at_depths(stored, [place.depth_km]), fresh)
        theirs, ours = (tensor @ kernel_of(pair, place.ts0_s) for pair in pairs)
        share = float(np.linalg.norm(ours - theirs) / np.linalg.norm(ours))
        if share > _AGREEMENT:
            names.append(stored.kernels.site.station.id)
            worst = max(worst, share)
    if not names:
        return []
    return [
        Notice(
            "libraries",
            f"The stored Green's functions of {', '.join(names)} differ by up to "
            f"{100 * worst:.0f} % from fresh ones for their model. The fresh ones are used, so "
            "mtinv's result will differ.",
            100 * worst,
        )
    ]


def _freedom(
    search: Search, options: CentroidOptions
) -> tuple[tuple[str, ...], bool, list[Notice]]:
    """What can move, whether that needs fresh Green's functions, and warnings."""
    free = ("depth_km",) * (options.depth_km is None)
    free += ("east_km", "north_km") * (not options.fix_epicentre)
    time = ("time_s",) * (not options.fix_time)
    stored = options.start is None and abs((options.depth_km or 0) - search.place.depth_km) < 1e-3
    if stored and not free:
        return time, False, []
    used = [pair for pair in search.pairs if not pair.reason]
    lacking = [pair.kernels.site.station.id for pair in used if not pair.kernels.model.layers]
    if not lacking:
        return free + time, True, _disagreement(search)
    cause = f"the Green's functions of {', '.join(lacking)} come without a layered model"
    if options.start is not None or not (stored or options.depth_km is None):
        remedy = "Drop cmt=, and give fixz one of their depths."
        raise MtinvError(f"{cause}, so none can be computed for another place", remedy)
    held = "so the epicentre is the stated one, and the depth is one of theirs."
    return time, False, [Notice("centroid", f"{cause[0].upper()}{cause[1:]}, {held}")]


def _prior(search: Search, place: Place) -> float:
    count = len({fit.station.id for fit in search.solution.stations if fit.used})
    here = replace(search.options, ts0_s=(place.ts0_s,))
    by_time, by_depth = prior_factors(search.solution.event, [place.depth_km], here, count)
    return float(by_time.item() * by_depth.item())


def _without_window(pair: Pair, windows: Windows) -> Pair:
    if pair.reason or any(windows.spans):
        return pair
    text = "it has no window" + f" ({windows.reason})" * bool(windows.reason)
    return replace(pair, reason=Notice("no_window", text))


def begin(
    search: Search,
    options: CentroidOptions,
    place: Place,
    lags_s: list[float],
    tensor: Floats | None = None,
) -> Start:
    """Pick the windows for a source at a place, with these station shifts."""
    flexwin = None if options.flexwin_par is None else read_par_file(options.flexwin_par)
    free, fresh, warnings = _freedom(search, options)
    if options.depth_km is not None and fresh:
        place = place._replace(depth_km=float(options.depth_km))
    pairs = list(map(shifted, search.pairs, lags_s))
    there = list(map(shifted, search.fresh_at(place), lags_s)) if fresh else pairs
    there = [at_depths(pair, [place.depth_km]) for pair in there]
    if tensor is None:
        parts = [
            pair.window_equations(kernel_of(pair, place.ts0_s)).sum().scaled(pair.weight**2)
            for pair in there
            if not pair.reason
        ]
        tensor = solve(sum(parts[1:], parts[0]), options.constraint)
    hann = options.windows != "whole" if options.hann is None else options.hann
    windows = [Windows.pick(p, options.windows, hann, place.ts0_s, tensor, flexwin) for p in there]
    usable = sum(b > a for pair in pairs if not pair.reason for a, b in pair.motion.spans)
    pairs = list(map(_without_window, pairs, windows))
    kept = [index for index, pair in enumerate(pairs) if not pair.reason]
    if not kept:
        example = next(pair for pair in pairs if pair.reason.code == "no_window")
        raise NoSolutionError(
            "no solution: no window was found on any record. "
            f"For {example.kernels.site.station.id}, {example.reason}",
            "Use windows=whole, longer station windows, or a PAR_FILE with wider limits.",
        )
    if 2 * (covered := sum(bool(spans) for i in kept for spans in windows[i].spans)) < usable:
        warnings.append(Notice("centroid", f"Only {covered} of the {usable} traces have a window."))
    used, prior = [pairs[i] for i in kept], partial(_prior, search)
    job = Job(used, [windows[i] for i in kept], options.constraint, free, fresh, prior)
    return Start(search, pairs, windows, job, place, tensor, warnings)


def prepare(search: Search, options: CentroidOptions) -> Start:
    """Start at the source that is given, or else at the best epicentre."""
    lags_s = [fit.shift_s - fit.line.shift_s for fit in search.solution.lines]
    if options.start is not None:
        given = read_cmtsolution(options.start)
        tensor = np.array(given.tensor.ned) if any(given.tensor.ned) else None
        place = _given_place(given, search.solution, options.start)
        return begin(search, options, place, lags_s, tensor)
    used = [pair for pair in map(shifted, search.pairs, lags_s) if not pair.reason]
    movable = not options.fix_epicentre and all(pair.kernels.model.layers for pair in used)
    place = _search_epicentres(search, used, options.radius_km * movable)
    return begin(search, options, place, lags_s)
