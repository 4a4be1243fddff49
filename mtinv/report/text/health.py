"""The stations' health over a catalogue, in words and as a table."""

import math
from collections.abc import Sequence

import numpy as np

from mtinv.analysis.station_health import LIMITS, Quantity, Series, StationHealth
from mtinv.formats.base.text import printable


def _factor(logarithm: float, digits: int) -> str:
    """A factor to so many significant digits, without an exponent."""
    factor = math.exp(min(logarithm, 99))
    return np.format_float_positional(factor, digits, fractional=False, trim="-")


def value_text(quantity: Quantity, series: Series | None) -> str:
    """A median with its scatter, or the number of reversals."""
    if series is None:
        return "-"
    median, scatter, alone = series.median, series.scatter, len(series.values) < 2
    if quantity == "polarity":
        return f"{series.values.sum():.0f} reversed" if series.values.any() else "normal"
    if quantity == "gain":
        spread = "" if alone else f" ± {100 * scatter:.0f} %"
        return _factor(median, 3) + spread
    digits, unit = (0, "°") if quantity == "rotation" else (1, " s")
    spread = "" if alone else f" ± {scatter:.{digits}f}"
    return f"{round(median, digits) + 0.0:+.{digits}f}{spread}{unit}"


def findings(station: StationHealth) -> list[str]:
    """What is consistently off, and since when."""
    texts = [
        f"{one.what} dead since {one.since:%Y-%m-%d %H:%M}, in {one.events} events"
        for one in station.dead
    ]
    if never := station.unusable:
        texts.append(f"never usable ({never.what}), in {never.events} events")
    for quantity, series in station.series.items():
        if series.since is None:
            continue
        size, is_more = abs(series.median), series.median > 0
        what = {
            "gain": f"amplitudes {_factor(size, 2)} times too {'large' if is_more else 'small'}",
            "rotation": f"horizontals turned {size:.0f}° {'' if is_more else 'anti'}clockwise",
            "polarity": "a component reversed, or the horizontals swapped",
            "delay": f"waves {size:.1f} s {'late' if is_more else 'early'} (its clock or paths)",
        }[quantity]
        first = f"{series.times[series.since]:%Y-%m-%d %H:%M}"
        when = f"since {first}" if series.since else f"from its first event, {first}"
        texts.append(f"{what} {when}, in {len(series.values) - series.since} events")
    return texts


def health_table(stations: Sequence[StationHealth]) -> str:
    """A row for each station, and then the findings."""
    if not stations:
        return "No automatic solution holds measurements of its stations. Run the list with redo."
    rows = [f"{'Station':<16}{'Events':>6}" + "".join(f"{q.capitalize():>16}" for q in LIMITS)]
    rows[0] += f"{'Used':>16}"
    for one in stations:
        cells = [value_text(quantity, one.series.get(quantity)) for quantity in LIMITS]
        cells.append(f"{one.used} of {one.tried}")
        rows.append(f"{one.id:<16}{one.events:6}" + "".join(f"{cell:>16}" for cell in cells))
    told = [f"{one.id}: {text}." for one in stations for text in findings(one)]
    return "\n".join(map(printable, [*rows, "", *(told or ["No station is consistently off."])]))
