"""The final search over depth, time and shifts, widened until its best value is not on an edge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtinv.auto.plan import REACH_S, Plan
from mtinv.core.greens import GreensLibrary
from mtinv.core.model import EarthModel
from mtinv.core.notices import Notice
from mtinv.core.parameters import Event
from mtinv.core.traces import GroundMotion, Kernels, Site
from mtinv.glib import LibraryRequest, build_libraries
from mtinv.glib2inv import make_kernels
from mtinv.inversion.normal import Constraint
from mtinv.inversion.solution import Solution
from mtinv.inversion.warnings import edge_warnings
from mtinv.invert import InversionOptions, invert_tensor

_WIDENINGS = 6


@dataclass(frozen=True)
class Rough:
    """A first solution, and the share of the records that it leaves unexplained."""

    depth_km: float
    ts0_s: float = 0.0
    mw: float | None = None
    unexplained: float = 1.0


@dataclass(frozen=True, eq=False)
class Setup:
    """All that the four commands need, one entry for each station line."""

    event: Event
    libraries: list[GreensLibrary]
    kernels: list[Kernels]
    motions: list[GroundMotion]
    options: InversionOptions


def make_libraries(
    plan: Plan, model: EarthModel, sites: Sequence[Site], depths_km: Sequence[float]
) -> list[GreensLibrary]:
    """Libraries of one length, with room for the analyst to lengthen any window by a period."""
    count = max(site.window.count for site in sites) + round(plan.period_s / plan.step_s)
    requests = [LibraryRequest(s.station, count, plan.step_s, fmax_hz=plan.fmax_hz) for s in sites]
    return build_libraries(model, plan.event.latitude, plan.event.longitude, depths_km, requests)


def _times_s(plan: Plan, first_s: float, last_s: float, shift_s: float) -> tuple[float, ...]:
    step_s = plan.time_step_s
    reach = int((REACH_S - shift_s) / step_s)
    first, last = max(math.floor(first_s / step_s), -reach), min(math.ceil(last_s / step_s), reach)
    return tuple(round(index * step_s, 9) for index in range(first, last + 1))


def first_setup(
    plan: Plan,
    model: EarthModel,
    motions: list[GroundMotion],
    constraint: Constraint,
    rough: Rough,
) -> Setup:
    """A search around a rough source. Each motion's site holds its final station line."""
    used = [motion.site for motion in motions if motion.site.line.used]
    shift_s = plan.max_shift_s(max((site.path.distance_km for site in used), default=0))
    reach_s = min(max(plan.time_error_s, shift_s), plan.period_s / 4)
    options = InversionOptions(
        constraint=constraint,
        ts0_s=_times_s(plan, rough.ts0_s - reach_s, rough.ts0_s + reach_s, shift_s),
        largest_vr=True,
    )
    if shift_s:
        penalty = plan.shift_penalty(rough.unexplained)
        options = replace(options, autoshift=True, max_shift_s=shift_s, shift_penalty=penalty)
    return _at_depths(
        plan, model, Setup(plan.event, [], [], motions, options), plan.depths_around(rough.depth_km)
    )


def _at_depths(plan: Plan, model: EarthModel, setup: Setup, depths_km: Sequence[float]) -> Setup:
    sites = [motion.site for motion in setup.motions]
    libraries = make_libraries(plan, model, sites, depths_km)
    kernels = [make_kernels(one, site.line) for one, site in zip(libraries, sites, strict=True)]
    return replace(setup, libraries=libraries, kernels=kernels)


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
        times_s = _times_s(plan, first_s, last_s, options.max_shift_s)
        if len(times_s) > len(options.ts0_s):
            setup = replace(setup, options=replace(options, ts0_s=times_s))
    return _at_depths(plan, model, setup, sorted([*depths_km, *more_km])) if more_km else setup


def _with_stated_depth(plan: Plan, setup: Setup, free: Solution) -> tuple[Solution, Setup]:
    """Let the stated depth settle between depths that the waveforms fit alike."""
    scan = free.scan
    penalty = np.zeros(scan.equations.dtd.shape) if scan.penalty is None else scan.penalty
    costs, factors = (
        scan.equations.misfit(scan.tensors) + penalty,
        plan.depth_factors(scan.depths_km),
    )
    depth_km = scan.depths_km[int(np.argmin(costs.sum(axis=0).min(axis=0) * factors))]
    if depth_km == free.depth_km or np.ptp(factors) == 0:
        return free, setup
    setup = replace(setup, options=replace(setup.options, depth_km=depth_km))
    fixed = invert_tensor(plan.event, setup.kernels, setup.motions, setup.options)
    # To `mtinv` the depth is given, but it was found, and the intervals must let it vary.
    scan = replace(fixed.scan, fixed_depth=None, penalty=penalty + costs * (factors - 1))
    warnings = [*fixed.warnings, *edge_warnings(scan)]
    if abs(depth_km - free.depth_km) > max(1, 0.1 * depth_km):
        warnings.append(
            Notice(
                "stated_depth",
                f"The waveforms alone fit a little better at {free.depth_km:g} km (VR "
                f"{free.variance_reduction:.1f} %); the stated depth decided for {depth_km:g} km.",
                free.depth_km,
            )
        )
    return replace(fixed, scan=scan, warnings=tuple(dict.fromkeys(warnings))), setup


def search(plan: Plan, model: EarthModel, setup: Setup) -> tuple[Solution, Setup]:
    """The solution, and the setup that gave it."""
    solution = invert_tensor(plan.event, setup.kernels, setup.motions, setup.options)
    for _ in range(_WIDENINGS):
        if (wider := _widened(plan, model, setup, solution)) is setup:
            break
        setup = wider
        solution = invert_tensor(plan.event, setup.kernels, setup.motions, setup.options)
    return _with_stated_depth(plan, setup, solution)
