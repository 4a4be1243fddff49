"""90 % intervals for magnitude, depth, time, source type and orientation.

Two methods draw sources that the data allow. The residuals see the errors within each record, and
the bootstrap sees stations that disagree. Where both can be used, each gives half of the draws.
The error of the Earth model, which neither sees, is added to all of them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from mtinv.analysis.likelihood import draw_sources, effective_count, error_level, scattered
from mtinv.analysis.model_error import misfit_share, share_with_waves, with_model_error
from mtinv.analysis.reweighting import Sources, StationScan, local_basis, search_again
from mtinv.core.arrays import Floats, Ints
from mtinv.core.tensor import (
    decompose,
    kagan_angle,
    magnitude,
    tensor_angle,
)
from mtinv.inversion.assessment import Uncertainty
from mtinv.inversion.normal import pseudo_inverse
from mtinv.inversion.solution import Solution

LEVEL, _NORMAL_QUANTILE = 0.9, 1.645
MIN_BOOTSTRAP_STATIONS = 4
_DRAWS, _SAMPLES_KEPT, _CONTENDERS = 400, 100, 40
_FIXED_BY_CONSTRAINT = {
    "isotropic": ["percent_dc", "percent_iso", "kagan_angle"],
    "double_couple": ["percent_dc", "percent_iso"],
    "deviatoric": ["percent_iso"],
    "full": [],
}


def _quantile(values: Floats, share: float) -> float:
    return float(np.interp(share * (len(values) + 1) - 1, range(len(values)), np.sort(values)))


def central(values: Floats) -> tuple[float, float]:
    """The interval that holds the middle `LEVEL` of the values."""
    return _quantile(values, (1 - LEVEL) / 2), _quantile(values, (1 + LEVEL) / 2)


def _bootstrap(stations: StationScan, centre: Sources, count: int, random: Generator) -> Sources:
    """A Bayesian bootstrap, widened for a small sample as Student's t widens the normal law.

    Gamma(α) weights give the mean of n values the variance S²/(nα + 1), S² being their mean square
    deviation. Student's law has S²/χ², with n − 1 degrees of freedom; so α = (χ² − 1)/n.
    """
    gtg = stations.best.projected(local_basis(centre.tensors[0], stations.constraint)).gtg
    leverage = np.sum(gtg * pseudo_inverse(gtg.sum(axis=0), gtg.shape[-1]), axis=(1, 2))
    worth = max(effective_count(leverage), 3.0)
    shapes = np.maximum(random.chisquare(worth - 1, count) - 1, 0.5) / worth
    weights = random.gamma(np.repeat(shapes[:, None], len(leverage), axis=1))
    return search_again(stations, weights / weights.max(axis=1, keepdims=True), _CONTENDERS)


def _draws(
    solution: Solution, stations: StationScan, centre: Sources, modelled: float, random: Generator
) -> Sources:
    """The draws of both methods, in turn. The share `modelled` of the misfit is the model's."""
    scan, count = solution.scan, len(stations.ids)
    parameters = local_basis(centre.tensors, stations.constraint).shape[-1]
    parameters += stations.free_depth + (len(scan.ts0_s) > 1 if scan.penalty is None else count)
    level = error_level(solution.lines, parameters)
    shared = modelled * misfit_share(solution)
    level = replace(level, share=level.share + shared)
    if count < MIN_BOOTSTRAP_STATIONS:
        return draw_sources(stations, level, _DRAWS, random)
    first = _bootstrap(stations, centre, _DRAWS // 2, random)
    first = scattered(stations, first, np.full(_DRAWS // 2, shared * stations.least_misfit), random)
    second = draw_sources(stations, level, _DRAWS // 2, random)
    pairs = zip(first, second, strict=True)
    return Sources(*(np.stack(pair, axis=1).reshape(_DRAWS, *pair[0].shape[1:]) for pair in pairs))


def _on_axis(places: Ints, axis: Sequence[float], random: Generator) -> Floats:
    """Values for indices of the axis. A node of the search stands for its whole cell."""
    return np.interp(places + random.random(len(places)) - 0.5, range(len(axis)), axis)


def _mw(
    m0_dyne_cm: Floats, centre: float, explained: float, random: Generator
) -> tuple[float, float]:
    """Noise inflates a moment, in the solution and again in each draw: so go as far down as up.

    Errors in the Green's functions shrink it instead, until the synthetics hold only the share
    `explained` of the data's energy. Any part of the misfit may be of that kind.
    """
    drawn = np.maximum(m0_dyne_cm, 1e-100)
    restored = drawn / max(explained, 0.01) ** (random.random(len(drawn)) / 2)
    least = max(centre - _quantile(np.abs(drawn - centre), LEVEL), drawn.min() / 2)
    mw = float(magnitude(centre))
    return float(magnitude(least)), mw + _quantile(np.abs(magnitude(restored) - mw), LEVEL)


def _unsigned(signed: Floats) -> tuple[float, float]:
    """The interval of a share's size. No draw is exactly 0, but their signs can differ."""
    low, high = central(signed)
    return max(low, -high, 0.0), max(-low, high)


def _ranges(
    draws: Sources,
    depths_km: Floats,
    centre: Sources,
    stations: StationScan,
    reported: Floats,
    random: Generator,
) -> dict[str, tuple[float, float]]:
    parts = decompose(draws.tensors)
    explained = 1 - stations.misfit.min() / stations.energy.sum()
    iso, clvd = _unsigned(100 * parts.k), _unsigned(np.sign(parts.epsilon) * parts.percent_clvd)
    return {
        "mw": _mw(parts.m0_dyne_cm, decompose(centre.tensors).m0_dyne_cm[0], explained, random),
        "depth_km": central(
            np.clip(depths_km, stations.scan.depths_km[0], stations.scan.depths_km[-1])
        ),
        "ts0_s": central(_on_axis(draws.times, stations.scan.ts0_s, random)),
        "percent_dc": (central(parts.percent_dc)[0], 100 - iso[0] - clvd[0]),
        "percent_iso": iso,
        "kagan_angle": (0.0, _quantile(kagan_angle(draws.tensors, reported), LEVEL)),
    }


def _centroid_ends(solution: Solution, key: str) -> list[float]:
    """A scan holds the epicentre still; a centroid's standard errors allow for its moving."""
    errors = (solution.assessment.centroid or {}).get("standard_errors", {})
    error = errors.get({"ts0_s": "time_s", "depth_km": "depth_km"}.get(key))
    if not error:
        return []
    axis = solution.scan.ts0_s if key == "ts0_s" else solution.scan.depths_km
    ends = getattr(solution, key) + _NORMAL_QUANTILE * error * np.array([-1, 1])
    return list(map(float, np.clip(ends, axis[0], axis[-1])))


def _method(count: int, fixed: Sequence[str]) -> str:
    text = f"likelihood of the residuals, as there are under {MIN_BOOTSTRAP_STATIONS} stations"
    if count >= MIN_BOOTSTRAP_STATIONS:
        text = f"bootstrap over {count} stations, pooled with the likelihood of the residuals"
    text += "; plus the error of a 1-D model"
    names = {"depth_km": "depth", "ts0_s": "origin time"}
    held = " and ".join(name for key, name in names.items() if key in fixed)
    return f"{text}; {held} held fixed, not measured" if held else text


def intervals(solution: Solution, stations: StationScan, seed: int) -> Uncertainty:
    """The `uncertainty` of solution.json.

    The draws gather around the trial of best fit. MTINV's ranking by %DC may have chosen another,
    so each interval is extended to hold the reported value, and angles are measured from that.
    """
    random, scan, tensor = np.random.default_rng(seed), solution.scan, solution.tensor
    time, depth = np.unravel_index([stations.misfit.argmin()], stations.misfit.shape)
    centre = Sources(scan.tensors[time, depth], time, depth)
    modelled = share_with_waves(solution)
    draws = _draws(solution, stations, centre, modelled, random)
    depths_km = _on_axis(draws.depths, scan.depths_km, random)
    misfit = modelled * max(1 - solution.variance_reduction / 100, 0)
    tensors, depths_km = with_model_error(stations, draws.tensors, depths_km, misfit, random)
    draws = draws._replace(tensors=tensors)
    ranges = _ranges(draws, depths_km, centre, stations, np.array(tensor.ned), random)
    axes = {"depth_km": scan.depths_km, "ts0_s": scan.ts0_s}
    fixed = ["depth_km"] * (not stations.free_depth) + ["ts0_s"] * (len(scan.ts0_s) == 1)
    fixed += _FIXED_BY_CONSTRAINT[stations.constraint]
    reported = {"mw": tensor.mw, "depth_km": solution.depth_km, "ts0_s": solution.ts0_s}
    reported |= {"percent_dc": tensor.percent_dc, "percent_iso": tensor.percent_iso}
    result: dict[str, Any] = {"method": _method(len(stations.ids), fixed), "level": LEVEL}
    result["seed"] = seed
    for key, ends in ranges.items():
        value = reported.get(key, 0.0)
        held = [value, *ends, *_centroid_ends(solution, key)]
        # Rounding must not leave a fixed share a hair away from 0 or 100.
        result[key] = [round(value, 9)] * 2 if key in fixed else [min(held), max(held)]
    angles = tensor_angle(draws.tensors, np.array(tensor.ned))
    result["tensor_angle"] = [0.0, _quantile(angles, LEVEL)]
    result["tensor_angle_median"] = _quantile(angles, 0.5)
    result["fixed"] = fixed
    result["open_ended"] = [
        key
        for key, axis in axes.items()
        if key not in fixed and {axis[0], axis[-1]} & {*result[key]}
    ]
    rows = draws.tensors[:_SAMPLES_KEPT].tolist()
    result["samples"] = [[float(f"{value:.3e}") for value in row] for row in rows]
    return Uncertainty(**result)
