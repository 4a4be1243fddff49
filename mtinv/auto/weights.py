"""Stations for azimuthal coverage, and their weights. Neither depends on how well they fit."""

from collections.abc import Sequence

import numpy as np

from mtinv.auto.plan import MODEL_ERROR, Plan
from mtinv.auto.screening import ScreenedStation
from mtinv.core.arrays import Floats
from mtinv.core.signal import interpolate
from mtinv.core.traces import Kernels

# Stations this close in azimuth share their paths, and so their errors.
_SECTOR_DEGREES = 20.0
# A station's weight is cut so that its energy counts as at most this many times the usual one.
_LOUDEST = 3.0


def _separations(candidates: Sequence[ScreenedStation]) -> Floats:
    azimuths = np.array([one.path.azimuth for one in candidates])
    return np.asarray(np.abs((azimuths[:, None] - azimuths + 180) % 360 - 180))


def spread_over_azimuth(candidates: Sequence[ScreenedStation], count: int) -> list[int]:
    """Indices of `count` stations: each next one fills the widest gap, and is near and whole."""
    apart = _separations(candidates)
    merit = np.array([sum(one.kept) / np.sqrt(100 + one.path.distance_km) for one in candidates])
    chosen: list[int] = []
    for _ in range(min(count, len(candidates))):
        scores = merit * (5 + apart[:, chosen].min(axis=1, initial=180))
        scores[chosen] = -1
        chosen.append(int(scores.argmax()))
    return sorted(chosen)


def usual_powers(
    candidates: Sequence[ScreenedStation], kernels: Sequence[Kernels], depth_km: float
) -> Floats:
    """Each station's mean square for an average mechanism, at the size that most of them show."""
    powers = []
    for candidate, own in zip(candidates, kernels, strict=True):
        depth = int(np.argmin(np.abs(np.array(own.depths_km) - depth_km)))
        elements = own.elements[depth, list(candidate.kept)]
        powers.append(np.mean(interpolate(elements, own.axis, own.site.window) ** 2))
    sizes = np.log([one.power_cm2 for one in candidates]) - np.log(powers)
    # A mean with the outliers pulled in moves less than a median when one station goes.
    middle = np.median(sizes)
    return np.asarray(np.array(powers) * np.exp(np.clip(sizes, middle - 1, middle + 1).mean()))


def station_weights(
    plan: Plan, candidates: Sequence[ScreenedStation], usual_cm2: Sequence[float]
) -> Floats:
    """One over each station's expected error, from noise and from the model, with a median of 1."""
    usual = np.array(usual_cm2)
    loudness = np.array([one.power_cm2 for one in candidates]) / usual
    cycles = np.array([plan.delay_s(one.path.distance_km) for one in candidates]) / plan.period_s
    variance = (MODEL_ERROR**2 + cycles**2) * usual * np.maximum(loudness / _LOUDEST, 1)
    variance += [one.noise_cm2 or 0.0 for one in candidates]
    crowding = np.exp(-((_separations(candidates) / _SECTOR_DEGREES) ** 2)).sum(axis=1)
    weights = 1 / np.sqrt(variance * crowding)
    return np.asarray(weights / np.median(weights))
