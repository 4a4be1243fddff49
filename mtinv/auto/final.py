"""Invert: the station lines as the four commands take them, and their search in time and depth."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtinv.auto.constants import KERNEL_REACH_S
from mtinv.auto.lines import Line, make_libraries
from mtinv.auto.plan import Plan
from mtinv.auto.screening import BandRecord, ScreenedStation
from mtinv.auto.search import Search
from mtinv.auto.weights import fitted_bands
from mtinv.core.cores import across_threads
from mtinv.core.geometry import (
    Station,
)
from mtinv.core.greens import GreensLibrary
from mtinv.core.model import EarthModel
from mtinv.core.notices import Notice
from mtinv.core.parameters import Event
from mtinv.core.traces import GroundMotion, Kernels, Site
from mtinv.glib2inv import make_kernels
from mtinv.inversion.normal import Constraint
from mtinv.inversion.solution import Solution
from mtinv.invert import InversionOptions, invert_tensor


@dataclass(frozen=True, eq=False)
class Setup:
    """All that the four commands need: a library for each station, and the rest for each line.

    `event` is the stated origin, moved to the epicentre that the search found.
    """

    event: Event
    libraries: list[GreensLibrary]
    kernels: list[Kernels]
    motions: list[GroundMotion]
    options: InversionOptions


def _motions(
    stations: Sequence[ScreenedStation], lines: Sequence[Line], search: Search | None
) -> list[list[GroundMotion]]:
    """Each station's motions under their final lines. One that is left out is only predicted."""
    weights, bands = {}, set()
    if search:
        bands = fitted_bands(lines, search.sources[0].misfits)
        sizes = np.sqrt(search.weights * [line.step_s for line in lines])
        weights = dict(zip((line.record for line in lines), sizes / np.median(sizes), strict=True))

    def kept(station: ScreenedStation) -> list[BandRecord]:
        return [record for record in station.bands if record.band in bands] or [station.bands[0]]

    def lined(
        motion: GroundMotion, weight: float, used: bool, notes: tuple[Notice, ...]
    ) -> GroundMotion:
        line = replace(motion.site.line, used=used, weight=float(f"{weight:.3g}"))
        return replace(motion, site=replace(motion.site, line=line), warnings=notes)

    return [
        [lined(one.main, 1, False, ())]
        if one.reason
        else [lined(band.motion, weights.get(band, 1), True, one.notes) for band in kept(one)]
        for one in stations
        if not one.main.reason
    ]


def _times_s(plan: Plan, setup_limit_s: float, first_s: float, last_s: float) -> tuple[float, ...]:
    """Steps of a twentieth to a fiftieth of the period; the shifts take up what is finer."""
    step_s = next((s for s in (2.0, 1.0, 0.5, 0.25, 0.1) if 20 * s <= plan.period_s), 0.05)
    reach = max(int((KERNEL_REACH_S - setup_limit_s) / step_s), 1)
    first = min(max(math.floor(first_s / step_s), -reach), reach - 1)
    last = max(min(math.ceil(last_s / step_s), reach), first + 1)
    return tuple(round(index * step_s, 9) for index in range(first, last + 1))


def _largest_shift_s(plan: Plan, motions: Iterable[GroundMotion]) -> float:
    return plan.max_shift_s(max(motion.site.path.distance_km for motion in motions)) + 0.1


def _at_depths(plan: Plan, model: EarthModel, setup: Setup, depths_km: Sequence[float]) -> Setup:
    """The setup with libraries that leave an analyst room to lengthen a window or raise a band."""
    sites: dict[Station, list[Site]] = {}
    for motion in setup.motions:
        sites.setdefault(motion.site.station, []).append(motion.site)
    room = {"edge": 2.0, "least_hz": 3 * plan.main_band.high_hz, "spare_s": plan.period_s}
    libraries = make_libraries(plan, model, list(sites.values()), depths_km, one_count=True, **room)
    by_station = zip(libraries, sites.values(), strict=True)
    lines = [(library, site.line) for library, own in by_station for site in own]
    kernels = across_threads(lambda line: make_kernels(*line), lines)
    return replace(setup, libraries=libraries, kernels=kernels)


def final_setup(
    plan: Plan,
    model: EarthModel,
    constraint: Constraint,
    stations: Sequence[ScreenedStation],
    lines: Sequence[Line],
    search: Search | None,
) -> Setup:
    """A fine search that takes in every source which is still in the running."""
    motions = [motion for own in _motions(stations, lines, search) for motion in own]
    sources = search.sources if search else []
    times_s = [source.ts0_s for source in sources] or [plan.ts0_s]
    margin_s = min(plan.time_error_s + 2, plan.period_s / 4)
    span_s = min(times_s) - margin_s, max(times_s) + margin_s
    options = InversionOptions(
        constraint=constraint,
        ts0_s=_times_s(plan, _largest_shift_s(plan, motions), *span_s),
        largest_vr=True,
        join_bands=True,
        depth_error_km=plan.depth_error_km,
        time_error_s=plan.time_error_s,
    )
    if near_s := plan.max_shift_s(0):
        options = replace(
            options,
            autoshift=True,
            max_shift_s=round(near_s, 2),
            path_shift_s=round(plan.max_shift_s(100) - near_s, 2),
            shift_penalty=plan.shift_penalty(sources[0].unexplained if sources else 1),
        )
    event = replace(plan.event, latitude=plan.latitude, longitude=plan.longitude)
    depths_km = plan.depths_around([source.depth_km for source in sources] or [plan.depth_km])
    return _at_depths(plan, model, Setup(event, [], [], motions, options), depths_km)


def _widened(plan: Plan, model: EarthModel, setup: Setup, solution: Solution) -> Setup:
    """The same setup, unless a best value is on an edge that can be moved."""
    depths_km, options = solution.scan.depths_km, setup.options
    more_km = []
    if solution.depth_km == depths_km[0]:
        more_km += [z for z in plan.allowed_depths_km if depths_km[0] / 3 <= z < depths_km[0]]
    if solution.depth_km == depths_km[-1]:
        more_km += [z for z in plan.allowed_depths_km if depths_km[-1] < z <= 2 * depths_km[-1]]
    first_s, last_s = options.ts0_s[0], options.ts0_s[-1]
    first_s -= plan.period_s / 4 * (solution.ts0_s == first_s)
    last_s += plan.period_s / 4 * (solution.ts0_s == last_s)
    if (first_s, last_s) != (options.ts0_s[0], options.ts0_s[-1]):
        times_s = _times_s(plan, _largest_shift_s(plan, setup.motions), first_s, last_s)
        if len(times_s) > len(options.ts0_s):
            setup = replace(setup, options=replace(options, ts0_s=times_s))
    return _at_depths(plan, model, setup, sorted([*depths_km, *more_km])) if more_km else setup


def invert_setup(plan: Plan, model: EarthModel, setup: Setup) -> tuple[Solution, Setup]:
    """Invert, and widen the search until its best is on no edge. Also returns the last setup."""
    while True:
        solution = invert_tensor(setup.event, setup.kernels, setup.motions, setup.options)
        if (wider := _widened(plan, model, setup, solution)) is setup:
            return solution, setup
        setup = wider
