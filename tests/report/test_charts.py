"""Round values for axes, against Matplotlib's."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from mtinv.report.canvas.charts import round_values


def test_round_values_are_matplotlibs():
    random = np.random.default_rng(0)
    for _ in range(200):
        low, count = random.normal(0, 50), int(random.integers(5, 16))
        high = low + 10 ** random.uniform(-1, 3)
        theirs = MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high)
        np.testing.assert_allclose(round_values(low, high, count), theirs, atol=1e-9)
