"""Scales, axes and colour bars for drawings."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mtinv.core.arrays import Floats
from mtinv.report.canvas.drawing import MUTED, Drawing, points, rectangle

# The lighter part of ColorBrewer's YlGnBu, by Cynthia Brewer, as rows of red, green and blue.
_SHADES = np.frombuffer(
    bytes.fromhex("ffffd9 edf8b1 c7e9b4 7fcdbb 41b6c4 1d91c0 225ea8"), np.uint8
).reshape(-1, 3)


def number(value: float | None, spec: str = "g") -> str:
    """A number with a true minus sign and no sign on zero; a dash if there is none."""
    if value is None:
        return "–"
    text = format(value, spec)
    return text.lstrip("+-") if float(text) == 0 else text.replace("-", "−")


def round_values(low: float, high: float, count: int) -> Floats:
    """Round, evenly spaced values, at most about `count` steps of them, that cover low to high.

    Matplotlib could do this, but importing it would add a third to a run of `mtinv`.
    """
    low, high = sorted((low, high))
    rough = ((high - low) or abs(high) or 1.0) / count
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(size * decade for size in (1, 2, 5, 10) if size * decade >= rough * (1 - 1e-9))
    first = math.floor(low / step + 1e-9)
    last = max(math.ceil(high / step - 1e-9), first + 1)
    return np.round(step * np.arange(first, last + 1, dtype=float), 10)


@dataclass(frozen=True)
class Scale:
    """Puts the values `low` and `high` at the positions `start` and `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, values: ArrayLike) -> Floats:
        share = (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)
        return np.asarray(self.start + share * (self.end - self.start))

    def at(self, value: float) -> float:
        return float(self(value))

    def ticks(self, count: int) -> list[float]:
        slack = 1e-9 * (self.high - self.low)
        values = round_values(self.low, self.high, count).tolist()
        return [value for value in values if self.low - slack <= value <= self.high + slack]


def draw_axes(
    drawing: Drawing, x: Scale, y: Scale, titles: tuple[str, str], least_x: float = -np.inf
) -> None:
    """Axes along the left and the bottom. No tick is put below `least_x`."""
    top, bottom = sorted((y.start, y.end))
    lines = [points([x.start, x.start, x.end], [top, bottom, bottom])]
    for value in x.ticks(8):
        if value >= least_x:
            lines.append(points(x(value), [bottom, bottom + 3]))
            drawing.text(x.at(value), bottom + 9, number(value), "middle", colour=MUTED)
    for value in y.ticks(6):
        lines.append(points([x.start - 3, x.start], y(value)))
        drawing.text(x.start - 5, y.at(value), number(value), "end", colour=MUTED)
    drawing.stroke(lines, MUTED)
    drawing.text((x.start + x.end) / 2, bottom + 22, titles[0], "middle", size=7.5)
    drawing.text(6, (top + bottom) / 2, titles[1], "middle", size=7.5, upright=True)


@dataclass(frozen=True, eq=False)
class Bands:
    """Colours for the variance reduction between `levels`. The first takes all below it too."""

    levels: Floats
    colours: list[str]
    clipped: bool

    @classmethod
    def of(cls, values: Floats, reach: float) -> "Bands":
        """Bands that spend their colours on the fits within `reach` of the best."""
        high = float(values.max())
        low = min(max(float(values.min()), high - reach), high - 0.1)
        levels = round_values(low, high, 15)
        places = np.linspace(0.0, 5.28, len(levels) - 1)
        shades = np.rint([np.interp(places, range(len(_SHADES)), part) for part in _SHADES.T]).T
        colours = ["#" + bytes(shade.astype(np.uint8)).hex() for shade in shades]
        return cls(levels, colours, bool(values.min() < levels[0]))

    def draw_bar(self, drawing: Drawing, left: float, top: float, bottom: float) -> None:
        y = Scale(self.levels[0], self.levels[-1], bottom, top)
        for low, high, colour in zip(self.levels, self.levels[1:], self.colours, strict=False):
            drawing.fill([rectangle(left, y.at(high), left + 6, y.at(low))], colour, colour, 0.2)
        drawing.stroke([rectangle(left, top, left + 6, bottom)], MUTED, 0.4)
        for index in range(0, len(self.levels), 2 if len(self.levels) > 7 else 1):
            text = "≤" * (self.clipped and index == 0) + number(self.levels[index])
            drawing.text(left + 9, y.at(self.levels[index]), text, size=6.5, colour=MUTED)
        drawing.text(left - 1, top - 9, "VR (%)")
