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
# One stated depth in five is a default, which is off by tens of km.
_DEFAULT_DEPTH_SHARE, _DEFAULT_DEPTH_ERROR_KM = 0.2, 30.0


def effective_samples(stations: int) -> float:
    """How many independent numbers the residuals of so many stations are worth."""
    return _MOST_SAMPLES * stations / (stations + _HALF_STATIONS)


def offset_factors(offsets: ArrayLike, error: float, stations: int) -> Floats:
    """For offsets from a stated time or epicentre, in the unit of `error`: Cauchy's law."""
    return np.asarray((1 + (np.asarray(offsets) / error) ** 2) ** (2 / effective_samples(stations)))


def depth_factors(offsets_km: ArrayLike, error_km: float, stations: int) -> Floats:
    """For offsets from a stated depth: 1 there, and about 1.3 far from it."""
    peak = (1 - _DEFAULT_DEPTH_SHARE) / (math.sqrt(2 * math.pi) * error_km)
    floor = _DEFAULT_DEPTH_SHARE / (math.pi / 2 * _DEFAULT_DEPTH_ERROR_KM)
    prior = peak * np.exp(-0.5 * (np.asarray(offsets_km) / error_km) ** 2)
    prior += floor / (1 + (np.asarray(offsets_km) / _DEFAULT_DEPTH_ERROR_KM) ** 2)
    return np.asarray(((peak + floor) / prior) ** (2 / effective_samples(stations)))
