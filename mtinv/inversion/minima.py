"""The one definition of a rival source."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtinv.core.arrays import Floats
from mtinv.core.tensor import tensor_angle
from mtinv.inversion.priors import RIVAL_ODDS, odds

# Sources whose tensors differ by more than this are rivals, not neighbours.
RIVAL_DEGREES = 45.0


def distinct_minima(
    costs: Floats, tensors: Floats, stations: int, first: tuple[int, int] | None = None
) -> list[tuple[int, int]]:
    """The indices (time, depth) of a source and of its rivals, the likeliest first.

    `costs` (times, depths) is the misfit times the priors, and `tensors` is (times, depths, 6). The
    source is the trial `first`, or else that of least cost. A rival is a local minimum that is not
    ruled out beside the source, and whose tensor is far from that of each one before it.
    """
    around = sliding_window_view(np.pad(costs, 1, constant_values=np.inf), (3, 3)).min(axis=(2, 3))
    minima = np.argwhere(np.isfinite(costs) & (costs <= around)).tolist()
    ranked = sorted(((time, depth) for time, depth in minima), key=costs.__getitem__)
    found = [first or ranked[0]]
    for trial in ranked:
        if odds(costs[found[0]], costs[trial], stations) < RIVAL_ODDS:
            break
        if all(tensor_angle(tensors[trial], tensors[other]) > RIVAL_DEGREES for other in found):
            found.append(trial)
    return found
