"""Seeded arrays of random numbers.

They come from the standard library: importing numpy.random takes longer than a whole assessment
may, and its streams can change between releases.
"""

import math
import random

import numpy as np

from mtinv.core.arrays import Floats


class Dice:
    """One stream of random numbers."""

    def __init__(self, seed: int) -> None:
        self._stream = random.Random(seed)

    def uniform(self, *shape: int) -> Floats:
        """Between 0 and 1, and never either."""
        bits = np.frombuffer(self._stream.randbytes(4 * math.prod(shape)), "<u4")
        return np.asarray((bits.reshape(shape) + 0.5) / 2**32)

    def normal(self, *shape: int) -> Floats:
        """With a variance of 1 (Box and Muller)."""
        radius = np.sqrt(-2 * np.log(self.uniform(*shape)))
        return np.asarray(radius * np.cos(2 * np.pi * self.uniform(*shape)))

    def gamma(self, shapes: Floats) -> Floats:
        """With these means, and variances equal to them."""
        values = [self._stream.gammavariate(shape, 1.0) for shape in shapes.ravel().tolist()]
        return np.reshape(values, shapes.shape)

    def chi_square(self, freedom: float, count: int) -> Floats:
        """With these degrees of freedom, which need not be whole."""
        return 2 * self.gamma(np.full(count, freedom / 2))
