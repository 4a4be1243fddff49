"""A figure as plain shapes and labels, in points from its top left corner.

Each figure is laid out once. The page gets it as SVG with real text, and `printing` makes PNG and
PDF of it. That takes a fraction of the time that Matplotlib's axes need for the same three.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from html import escape
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mtinv.core.arrays import Floats
from mtinv.formats.base.text import printable

INK, MUTED, FAINT, RULE, WHITE = "#1b2430", "#5b6675", "#9aa4b1", "#dde2e8", "#ffffff"
ACCENT, TINT, BLUE = "#cf3f2b", "#fbe9e4", "#2563a8"
COLUMN_PT = 255.0  # 90 mm, one column of a journal

Anchor = Literal["start", "middle", "end"]
SHARE_BEFORE = {"start": 0.0, "middle": 0.5, "end": 1.0}  # of a label's width, before its anchor


@dataclass(frozen=True, eq=False)
class Shape:
    """Lines (n, 2), which are closed if they are filled. A hole runs against its outline."""

    lines: tuple[Floats, ...]
    stroke: str | None
    width: float
    fill: str | None


@dataclass(frozen=True)
class Label:
    """One line of text, centred on the height `y`. `upright` text reads from bottom to top."""

    x: float
    y: float
    text: str
    size: float
    colour: str
    anchor: Anchor
    bold: bool
    upright: bool

    @property
    def baseline(self) -> tuple[float, float]:
        drop = 0.35 * self.size
        return (self.x + drop, self.y) if self.upright else (self.x, self.y + drop)


def points(x: ArrayLike, y: ArrayLike) -> Floats:
    """Coordinates that broadcast, as (..., 2)."""
    return np.stack(np.broadcast_arrays(x, y), axis=-1).astype(float)


def circle(x: float, y: float, radius: float) -> Floats:
    """A ring with enough corners to look round."""
    angle = np.linspace(0, 2 * np.pi, 4 * int(3 + 3 * np.sqrt(radius)) + 1)
    return points(x + radius * np.cos(angle), y + radius * np.sin(angle))


def rectangle(left: float, top: float, right: float, bottom: float) -> Floats:
    return points([left, right, right, left, left], [top, top, bottom, bottom, top])


def star(x: float, y: float, radius: float) -> Floats:
    angle, reach = np.arange(10) * np.pi / 5, radius * np.tile([1, 0.42], 5)
    return points(x + reach * np.sin(angle), y - reach * np.cos(angle))


def text_width(text: str, size: float) -> float:
    """About how wide a text is, in the widest of the fonts used."""
    return size * sum(0.34 if c in " .,:;ilt/()" else 0.72 if c.isupper() else 0.62 for c in text)


def shortened(text: str, size: float, width: float) -> str:
    """The text, cut to fit a width."""
    cut = text[: int(3 * width / size)]
    while cut and text_width(cut, size) > width:
        cut = cut[:-1]
    return text if cut == text else f"{cut[:-1]}…"


def path_data(lines: Iterable[Floats], closed: bool = False) -> str:
    """SVG path data in tenths of a point; whole steps from point to point keep it short."""
    parts = []
    for line in lines:
        steps = np.diff(np.rint(10 * line).astype(int), axis=0, prepend=0).ravel().tolist()
        rest = " ".join(map(str, steps[2:])).replace(" -", "-")
        parts.append(f"M{steps[0]} {steps[1]}l{rest}{'z' * closed}")
    return "".join(parts)


def path_operators(lines: Iterable[Floats], closing: str, decimals: int) -> str:
    """Lines as PDF and PostScript have them, each ended by the `closing` operator."""
    point = f"%.{decimals}f %.{decimals}f"
    return "\n".join(
        (f"{point} m" + f"\n{point} l" * (len(line) - 1) + f" {closing}")
        % tuple(line.ravel().tolist())
        for line in lines
    )


def colour_shares(colour: str) -> str:
    """Red, green and blue from 0 to 1, as PDF and PostScript have them."""
    return " ".join(f"{part / 255:.3f}" for part in bytes.fromhex(colour[1:]))


def _grey(colour: str) -> str:
    level = round(float(np.dot(list(bytes.fromhex(colour[1:])), [0.299, 0.587, 0.114])))
    return "#" + f"{level:02x}" * 3


def _svg_shape(shape: Shape) -> str:
    stroke = f' stroke="{shape.stroke}" stroke-width="{10 * shape.width:g}"' if shape.stroke else ""
    data = path_data(shape.lines, shape.fill is not None)
    return f'<path d="{data}" fill="{shape.fill or "none"}"{stroke}/>'


def _svg_label(label: Label) -> str:
    x, y = (round(10 * value) for value in label.baseline)
    more = ' font-weight="600"' * label.bold + f' transform="rotate(-90 {x} {y})"' * label.upright
    return (
        f'<text x="{x}" y="{y}" font-size="{10 * label.size:g}" fill="{label.colour}" '
        f'text-anchor="{label.anchor}"{more}>{escape(label.text)}</text>'
    )


@dataclass
class Drawing:
    """Shapes cover those added before them, and labels cover all shapes."""

    width: float
    height: float
    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)

    def stroke(self, lines: Iterable[Floats], colour: str = INK, width: float = 0.6) -> None:
        if kept := tuple(line for line in lines if len(line) > 1):
            self.shapes.append(Shape(kept, colour, width, None))

    def fill(
        self, rings: Iterable[Floats], colour: str, edge: str | None = None, width: float = 0.6
    ) -> None:
        if kept := tuple(ring for ring in rings if len(ring) > 2):
            self.shapes.append(Shape(kept, edge, width, colour))

    def text(
        self,
        x: float,
        y: float,
        text: str,
        anchor: Anchor = "start",
        *,
        size: float = 7.0,
        colour: str = INK,
        bold: bool = False,
        upright: bool = False,
    ) -> None:
        if text:
            self.labels.append(Label(x, y, printable(text), size, colour, anchor, bold, upright))

    def in_grey(self) -> "Drawing":
        """A copy in which each colour is the grey of its brightness."""
        shapes = [
            replace(s, stroke=s.stroke and _grey(s.stroke), fill=s.fill and _grey(s.fill))
            for s in self.shapes
        ]
        labels = [replace(label, colour=_grey(label.colour)) for label in self.labels]
        return replace(self, shapes=shapes, labels=labels)

    def svg(self, title: str, width_px: float | None = None) -> str:
        """An element for an HTML page. Without `width_px` it fills its parent's width."""
        size = ""
        if width_px is not None:
            size = f' width="{width_px:g}" height="{width_px * self.height / self.width:g}"'
        body = "".join([*map(_svg_shape, self.shapes), *map(_svg_label, self.labels)])
        return (
            f'<svg viewBox="0 0 {10 * self.width:g} {10 * self.height:g}"{size} role="img" '
            f'aria-label="{escape(title)}" stroke-linejoin="round">{body}</svg>'
        )
