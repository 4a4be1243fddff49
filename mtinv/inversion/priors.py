"""What a bulletin's origin says about the centroid, as factors on the misfit.

With errors of unknown size, the posterior is misfit^(−N/2) times the prior, so a prior scales the
misfit by its own power −2/N. That settles between sources that fit alike, and yields to one that
fits better. Each prior has a heavy tail, because bulletins hold blunders.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from mtinv.core.arrays import Floats

# All paths share the errors of a 1-D model, so no network holds more independent samples than
# this, and so many stations hold half of them.
_MOST_SAMPLES, _HALF_STATIONS = 30, 4
# One stated depth or time in five is a default or a blunder, which is off by about this much.
_BLUNDER_SHARE, _BLUNDER_KM, _BLUNDER_S = 0.2, 30.0, 15.0
# A source that is less likely than this beside another is ruled out.
RIVAL_ODDS = 0.05
# The limit of a station's lag lies so many standard deviations out.
LIMIT_DEVIATIONS = 2.5


def effective_samples(stations: int) -> float:
    """How many independent numbers the residuals of so many stations are worth."""
    return _MOST_SAMPLES * stations / (stations + _HALF_STATIONS)


def odds(misfit: ArrayLike, other: ArrayLike, stations: int) -> Floats:
    """How likely a source with the `other` misfit is, beside one with `misfit`."""
    return np.asarray(np.divide(misfit, other) ** (effective_samples(stations) / 2))


def _factors(offsets: ArrayLike, error: float, blunder: float, stations: int) -> Floats:
    """For Gauss's law of width `error`, with a share of Cauchy's of width `blunder`."""
    peak = (1 - _BLUNDER_SHARE) / (math.sqrt(2 * math.pi) * error)
    floor = _BLUNDER_SHARE / (math.pi / 2 * blunder)
    prior = peak * np.exp(-0.5 * (np.asarray(offsets) / error) ** 2)
    prior += floor / (1 + (np.asarray(offsets) / blunder) ** 2)
    return np.asarray(((peak + floor) / prior) ** (2 / effective_samples(stations)))


def depth_factors(offsets_km: ArrayLike, error_km: float, stations: int) -> Floats:
    """For offsets from a stated depth: 1 there, and about 1.3 far from it."""
    return _factors(offsets_km, error_km, _BLUNDER_KM, stations)


def contradicts(depth_km: float, stated_km: float, error_km: float) -> bool:
    """Whether a depth lies beyond twice the error of the stated one."""
    return abs(depth_km - stated_km) > 2 * error_km


def time_factors(offsets_s: ArrayLike, error_s: float, stations: int) -> Floats:
    """The same for offsets from a stated time."""
    return _factors(offsets_s, error_s, _BLUNDER_S, stations)


def epicentre_factors(offsets_km: Floats, error_km: float, stations: int) -> Floats:
    """For distances from a stated epicentre. Offshore it is often far off: the law is Cauchy's."""
    return np.asarray((1 + (offsets_km / error_km) ** 2) ** (2 / effective_samples(stations)))
