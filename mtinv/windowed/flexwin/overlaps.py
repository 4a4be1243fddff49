"""The best set of windows that do not overlap.

FLEXWIN scores every subset. For a given number of windows the score is a sum over them, so
weighted interval scheduling finds the same subset without listing any.
"""

import numpy as np

from mtinv.core.arrays import Floats, Ints
from mtinv.formats.cmt3d.flexwin_par import Settings

TIE = 1e-9


def overlapping_groups(lefts: Ints, rights: Ints) -> list[Ints]:
    """Indices of windows that overlap, directly or in a chain; a shared edge is no overlap."""
    if not len(lefts):
        return []
    order = np.argsort(lefts, kind="stable")
    reach = np.maximum.accumulate(rights[order])
    return list(np.split(order, np.flatnonzero(lefts[order][1:] >= reach[:-1]) + 1))


def _best_chain(gains: Floats, successors: Ints, size: int) -> tuple[float, list[int]]:
    """The largest sum over `size` windows, and the earliest windows that give it.

    The windows are in order of their start; `successors` holds the first that may follow each.
    """
    totals = [gains]  # totals[n][i]: the best chain of n + 1 windows that starts with window i
    for _ in range(size - 1):
        from_here_on = np.maximum.accumulate(totals[-1][::-1])[::-1]
        totals.append(gains + np.append(from_here_on, -np.inf)[successors])
    best = float(totals[-1].max())
    chain, start = [], 0
    for total in reversed(totals) if np.isfinite(best) else ():
        chain.append(start + int(np.argmax(total[start:] >= total[start:].max() - TIE)))
        start = int(successors[chain[-1]])
    return best, chain


def best_subset(lefts: Ints, rights: Ints, cc: Floats, settings: Settings) -> list[int]:
    """Of one group, in order of `lefts`: the most coverage and cc, in the fewest windows."""
    weights = np.array(
        [settings.weight_space_coverage, settings.weight_average_cc, settings.weight_n_windows]
    )
    for_coverage, for_cc, for_fewness = weights / weights.sum()
    coverage = (rights - lefts) / (rights.max() - lefts.min())
    successors = np.searchsorted(lefts, rights)
    best, chosen = -np.inf, []
    for size in range(1, len(lefts) + 1):
        score, chain = _best_chain(for_coverage * coverage + for_cc * cc / size, successors, size)
        if not chain:
            break
        score += for_fewness * (1 - size / len(lefts))
        if score > best + TIE:
            best, chosen = score, chain
    return chosen
