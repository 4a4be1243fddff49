"""The tables that FLEXWIN writes for each pair: `# KEY = value` lines, and then columns."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from mtinv.core.arrays import Floats

QUALITY_COLUMNS = ("index", "start", "end", "time shift", "cc", "dlnA")


def format_header(values: Mapping[str, float], decimals: int = 2) -> str:
    """Whole numbers stay whole."""
    return "".join(
        f"# {key} = {value:10{'d' if isinstance(value, int) else f'.{decimals}f'}}\n"
        for key, value in values.items()
    )


def format_series(times_s: Floats, columns: Sequence[Floats]) -> str:
    """A line for each time. Times have two decimals, or more if the sampling needs them."""
    hundredths = (times_s[1:2] - times_s[0]) * 100
    decimals = 2 if np.allclose(hundredths, hundredths.round(), rtol=1e-6) else 5
    row = f"%10.{decimals}f{' %13.5E' * len(columns)}\n"
    return (row * len(times_s)) % tuple(np.column_stack([times_s, *columns]).ravel().tolist())


def format_quality(windows: Iterable[Sequence[float]]) -> str:
    """A `.win.qual` file, from each window's start, end, time shift, cc and dlnA."""
    rows = [
        f"{index:4}{''.join(f' {value:10.5f}' for value in window)}\n"
        for index, window in enumerate(windows, start=1)
    ]
    titles = " # i win_start win_end Tshift CC dlnA \n"
    return format_header({"NUM_WIN": len(rows)}) + titles + "".join(rows)
