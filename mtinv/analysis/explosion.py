"""How far a tensor lies from the population of explosions (Ford, Kraft and Ichinose, 2020)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mtinv.analysis.intervals import central
from mtinv.core.arrays import Floats
from mtinv.core.tensor import tensor_angle
from mtinv.inversion.assessment import ExplosionScreening

# The population's mean as Mxx, Myy, Mzz, Mxy, Mxz, Myz, and the angle that holds 99.9 % of it.
_MEAN = np.array([0.45026, 0.523815, 0.71339, *np.array([-0.112334, 0.024514, 0.0271901]) / 2**0.5])
LIMIT_DEGREES = 30.4


def explosion_angle(ned: ArrayLike) -> Floats:
    """The angle in degrees, in six dimensions, from tensors (..., 6) to the mean explosion."""
    return tensor_angle(np.asarray(ned, float), _MEAN)


def explosion_screening(ned: ArrayLike, allowed: Sequence[Sequence[float]]) -> ExplosionScreening:
    """A tensor's angle, and its spread over the sources that the data allow."""
    angle, angles = float(explosion_angle(ned)), explosion_angle(allowed)
    low, high = central(angles)
    low, high = min(low, angle), max(high, angle)
    return ExplosionScreening(
        angle=angle,
        interval=[low, high],
        limit=LIMIT_DEGREES,
        share_within=float(np.mean(angles <= LIMIT_DEGREES)),
        verdict="undecided" if low <= LIMIT_DEGREES < high else verdict(angle),
    )


def verdict(angle: float) -> str:
    """What an angle allows one to say. An explosion is never proved by it."""
    return f"{'' if angle <= LIMIT_DEGREES else 'not '}consistent with an explosion"
