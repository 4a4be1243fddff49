"""Candidate windows, from the shape of the STA/LTA ratio alone.

A candidate is a seed maximum between two minima. The tests are made on all the candidates of a
seed at once, as a (left edges, right edges) table.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from mtinv.core.arrays import Bools, Floats, Ints
from mtinv.core.limits import check_count
from mtinv.formats.cmt3d.flexwin_par import Settings

FLAT = 1e-12
MAX_CANDIDATES = 200_000_000
MAX_MEASURED = 1_000_000
_REMEDY = "Filter the traces to the band of PAR_FILE, or raise STALTA_BASE or C_0."


@dataclass(frozen=True, eq=False)
class _Seed:
    """A maximum above the water level, and the minima on each side of it, nearest first."""

    sample: int
    water_level: float
    lefts: Ints
    rights: Ints


def _extrema(ratio: Floats) -> tuple[Ints, Ints]:
    step = np.diff(ratio)
    rises, falls = step > FLAT, step < -FLAT
    return np.flatnonzero(rises[:-1] & falls[1:]) + 1, np.flatnonzero(falls[:-1] & rises[1:]) + 1


def _until_deep(minima: Ints, ratio: Floats, level: float) -> Ints:
    """A minimum at or under `level` can be an edge, but no window reaches across it."""
    deep = ratio[minima] <= level
    return minima[: deep.argmax() + 1] if deep.any() else minima


def _seeds(
    ratio: Floats, maxima: Ints, minima: Ints, water_level: Floats, c_0: float
) -> list[_Seed]:
    seeds, count = [], 0
    for sample in maxima[ratio[maxima] > water_level[maxima]].tolist():
        split, level = np.searchsorted(minima, sample), float(water_level[sample])
        lefts = _until_deep(minima[:split][::-1], ratio, c_0 * level)
        rights = _until_deep(minima[split:], ratio, c_0 * level)
        count += len(lefts) * len(rights)
        check_count(count, MAX_CANDIDATES, "candidate windows", _REMEDY, 24)
        if len(lefts) and len(rights):
            seeds.append(_Seed(sample, level, lefts, rights))
    return seeds


def _separate(seed: _Seed, ratio: Floats, maxima: Ints, period: float, s: Settings) -> Bools:
    """Whether no other maximum inside rivals the seed; a distant one rivals it more easily."""
    others = maxima[(maxima > seed.lefts[-1]) & (maxima < seed.rights[-1])]
    others = others[others != seed.sample]
    beyond = np.maximum(np.abs(others - seed.sample) / period / s.c_3b - 1, 0)
    share = s.c_3a * np.exp(-(beyond**2))
    # Heights count from the lowest minimum, which belongs to the left or to the right side.
    lowest = [np.minimum.accumulate(ratio[side]) for side in (seed.lefts, seed.rights)]
    floors = np.maximum(np.concatenate(lowest), seed.water_level)[:, None]
    rival = ratio[others] - floors > share * (ratio[seed.sample] - floors)
    before = np.where(rival & (others < seed.sample), others, -1).max(axis=1, initial=-1)
    end = len(ratio)
    after = np.where(rival & (others > seed.sample), others, end).min(axis=1, initial=end)
    index = np.arange(len(floors))
    count = len(seed.lefts)
    floor = np.where(lowest[0][:, None] <= lowest[1], index[:count, None], index[count:])
    clear: Bools = (seed.lefts[:, None] > before[floor]) & (seed.rights < after[floor])
    return clear


def _curtailed(seed: _Seed, maxima: Ints, period: float, s: Settings) -> tuple[Ints, Ints]:
    """The edges, drawn in towards the first and the last maximum inside."""
    first = maxima[np.searchsorted(maxima, seed.lefts)]
    last = maxima[np.searchsorted(maxima, seed.rights) - 1]
    lefts = np.maximum(seed.lefts, np.floor(first - s.c_4a * period + 1e-6))
    rights = np.minimum(seed.rights, np.floor(last + s.c_4b * period + 1e-6))
    return lefts.astype(int), rights.astype(int)


def find_candidates(
    ratio: Floats,
    water_level: Floats,
    step_s: float,
    settings: Settings,
    earliest: int = 0,
    *,
    open_ends: bool = False,
) -> tuple[Ints, dict[str, int]]:
    """Rows of (left, seed, right) samples, and the number left after each test.

    No candidate starts from a minimum before the sample `earliest`. With `open_ends`, the ends of
    the trace count as minima too: on a short record the ratio may run to them without turning.
    """
    period = settings.win_min_period / step_s
    shortest = max(settings.c_1 * period - 1e-6, 1)
    maxima, minima = _extrema(ratio)
    minima = np.union1d(minima, [0, len(ratio) - 1]) if open_ends else minima
    counts = Counter(dict.fromkeys(("internal minima", "length and prominence", "separation"), 0))
    rows = [np.empty((0, 5), dtype=int)]
    for seed in _seeds(ratio, maxima, minima, water_level, settings.c_0):
        lefts, rights = seed.lefts[:, None], seed.rights
        prominence = ratio[seed.sample] - max(ratio[seed.lefts[0]], ratio[seed.rights[0]])
        kept = (rights - lefts >= shortest) & (lefts >= earliest)
        kept &= prominence >= settings.c_2 * seed.water_level
        counts["internal minima"] += kept.size
        counts["length and prominence"] += int(kept.sum())
        kept &= _separate(seed, ratio, maxima, period, settings)
        starts, ends = _curtailed(seed, maxima, period, settings)
        i, j = np.nonzero(kept & (ends - starts[:, None] >= shortest))
        counts["separation"] += len(i)
        check_count(counts["separation"], MAX_MEASURED, "measured windows", _REMEDY, 40)
        middle = np.full(len(i), seed.sample)
        rows.append(np.column_stack([starts[i], middle, ends[j], seed.lefts[i], rights[j]]))
    table = np.concatenate(rows)
    return table[np.lexsort((table[:, 4], table[:, 1], table[:, 3])), :3], dict(counts)
