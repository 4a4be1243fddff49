"""One record from the segments, overlaps and duplicates of a channel."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from mtinv.core.arrays import Bools, Floats
from mtinv.core.limits import check_count
from mtinv.core.signal import TimeAxis, transform
from mtinv.records.raw import Record

MAX_RECORD_SAMPLES = 50_000_000
# A segment whose samples all lie this near the common grid is not resampled.
_SNAP_S = 0.002


def runs(mask: Bools, shortest: int = 1) -> list[tuple[int, int]]:
    """The (start, stop) of each stretch where `mask` holds, for at least `shortest` samples."""
    bounded = np.concatenate([[False], mask, [False]])
    starts, stops = np.flatnonzero(bounded[1:] != bounded[:-1]).reshape(-1, 2).T
    kept = stops - starts >= shortest
    return list(zip(starts[kept].tolist(), stops[kept].tolist(), strict=True))


def _on_grid(samples: Floats, axis: TimeAxis, grid: TimeAxis) -> tuple[int, Floats]:
    """The index on `grid` at which an unbroken segment starts, and its values there."""
    first, last = ((time - grid.start_s) / grid.step_s for time in (axis.start_s, axis.end_s))
    index = round(first)
    misfit = max(abs(first - index), abs(last - (index + axis.count - 1)))
    if misfit * grid.step_s <= _SNAP_S:
        return index, samples
    count = round(last) - index + 1
    target = TimeAxis(grid.start_s + index * grid.step_s, grid.step_s, count)
    return index, transform(samples, axis, target)


def merge_records(records: Sequence[Record]) -> tuple[Record, list[str]]:
    """Put all segments on the time grid of the longest, and name the files that conflict.

    Where overlapping segments disagree, neither is believed, and the overlap becomes a gap.
    """
    main = max(records, key=lambda record: len(record.samples) * record.step_s)
    if len(records) == 1:
        return main, []
    axes = [record.axis(main.start) for record in records]
    before = math.ceil(-min(axis.start_s for axis in axes) / main.step_s) + 1
    count = before + max(axis.end_s for axis in axes) / main.step_s + 3
    check_count(count, MAX_RECORD_SAMPLES, "samples in one record", "Shorten the window.")
    grid = TimeAxis(-before * main.step_s, main.step_s, int(count))
    merged, disputed = np.full(grid.count, np.nan), np.zeros(grid.count, dtype=bool)
    conflicts: list[str] = []
    for record, axis in sorted(zip(records, axes, strict=True), key=lambda one: one[0] is not main):
        for start, stop in runs(np.isfinite(record.samples)):
            piece = TimeAxis(axis.start_s + start * axis.step_s, axis.step_s, stop - start)
            index, values = _on_grid(record.samples[start:stop], piece, grid)
            held = merged[index : index + len(values)]
            overlap = np.isfinite(held)
            if overlap.any():
                allowed = 0.02 * values.std() + 1e-6 * np.abs(values).max()
                if np.sqrt(np.mean((held[overlap] - values[overlap]) ** 2)) > allowed:
                    disputed[index : index + len(values)] |= overlap
                    conflicts += [main.source, record.source]
            held[~overlap] = values[~overlap]
    filled = np.flatnonzero(np.isfinite(merged))
    if not filled.size:
        return main, []
    merged[disputed] = np.nan
    first, last = int(filled[0]), int(filled[-1])
    record = replace(
        main,
        start=main.start + timedelta(seconds=(first - before) * main.step_s),
        samples=merged[first : last + 1],
        place=main.place or next((r.place for r in records if r.place), None),
        direction=main.direction or next((r.direction for r in records if r.direction), None),
    )
    return record, list(dict.fromkeys(conflicts))
