"""The lower focal hemisphere in equal-area projection, on the unit disc: x east, y north."""

import numpy as np
from numpy.typing import ArrayLike

from mtinv.core.arrays import Floats
from mtinv.core.tensor import to_matrix


def project(trend: ArrayLike, plunge: ArrayLike) -> tuple[Floats, Floats]:
    """Where downward directions, in degrees, fall on the disc."""
    radius = np.sqrt(1 - np.sin(np.radians(plunge)))
    return radius * np.sin(np.radians(trend)), radius * np.cos(np.radians(trend))


def p_radiation(ned: ArrayLike, x: Floats, y: Floats) -> Floats:
    """The P amplitude of one tensor along the rays through points (x, y); positive is outward."""
    squared = x**2 + y**2
    stretch = np.sqrt(np.maximum(2 - squared, 0))
    ray = np.stack([y * stretch, x * stretch, 1 - squared], axis=-1)
    return np.asarray(np.sum((ray @ to_matrix(ned)) * ray, axis=-1))
