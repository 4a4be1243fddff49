"""A drawing as a Matplotlib figure. Importing this module imports Matplotlib.

One artist paints everything: one for each shape and label would take twice as long.
"""

from functools import cache

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from mtinv.report.canvas.drawing import Drawing, Label, Shape

_SHARE_BEFORE = {"start": 0.0, "middle": 0.5, "end": 1.0}


@cache
def _font(size: float, bold: bool) -> FontProperties:
    face = FontProperties(family=["DejaVu Sans"], weight="bold" if bold else "normal")
    return FontProperties(fname=findfont(face), size=size)


def _outline(shape: Shape) -> Path:
    closed = shape.fill is not None
    lines = [np.vstack([line, line[:1]]) for line in shape.lines] if closed else shape.lines
    ends = np.cumsum([len(line) for line in lines])
    codes = np.full(ends[-1], Path.LINETO)
    codes[[0, *ends[:-1]]] = Path.MOVETO
    if closed:
        codes[ends - 1] = Path.CLOSEPOLY
    return Path(np.concatenate(lines), codes)


def _start(label: Label) -> tuple[float, float]:
    """Where the label's baseline begins."""
    (x, y), before = label.baseline, _SHARE_BEFORE[label.anchor]
    if before:
        font = _font(label.size, label.bold)
        before *= text_to_path.get_text_width_height_descent(label.text, font, ismath=False)[0]
    return (x, y + before) if label.upright else (x - before, y)


class _Painter(Artist):
    """Labels go to the renderer as they are, so none is ever read as TeX."""

    def __init__(self, drawing: Drawing) -> None:
        super().__init__()
        self._height = drawing.height
        self._shapes = [(shape, _outline(shape)) for shape in drawing.shapes]
        self._labels = [(label, _start(label)) for label in drawing.labels]

    def draw(self, renderer: RendererBase) -> None:
        scale = float(np.asarray(renderer.points_to_pixels(1.0)))
        transform = Affine2D().translate(0, -self._height).scale(scale, -scale)
        pen = renderer.new_gc()
        pen.set_snap(False)
        pen.set_joinstyle("round")
        for shape, outline in self._shapes:
            pen.set_linewidth(shape.width if shape.stroke else 0)
            pen.set_foreground(shape.stroke or "black")
            renderer.draw_path(pen, outline, transform, to_rgba(shape.fill) if shape.fill else None)
        for label, start in self._labels:
            x, y = transform.transform(start)
            if renderer.flipy():
                y = renderer.get_canvas_width_height()[1] - y
            pen.set_foreground(label.colour)
            font = _font(label.size, label.bold)
            renderer.draw_text(pen, x, y, label.text, font, 90 * label.upright)
        pen.restore()


def to_figure(drawing: Drawing, dots_per_inch: int) -> Figure:
    """A figure of the drawing's own size."""
    figure = Figure(figsize=(drawing.width / 72, drawing.height / 72), dpi=dots_per_inch)
    figure.add_artist(_Painter(drawing))
    return figure
