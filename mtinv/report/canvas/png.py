"""A drawing as PNG, by Matplotlib's bare renderer, which is far faster than its figures."""

import struct
import zlib
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from mtinv.core.arrays import Floats
from mtinv.report.canvas.drawing import Drawing, Label
from mtinv.report.canvas.letters import UNITS, label_start, letter

DOTS_PER_INCH = 300


def _path(lines: Sequence[Floats], closed: bool) -> Any:
    lines = [np.vstack([line, line[:1]]) for line in lines] if closed else lines
    ends = np.cumsum([0, *map(len, lines)])
    codes = np.full(ends[-1], Path.LINETO)
    codes[ends[:-1]] = Path.MOVETO
    if closed:
        codes[ends[1:] - 1] = Path.CLOSEPOLY
    path = Path(np.concatenate([np.empty((0, 2)), *lines]), codes)
    path.should_simplify = False  # whatever the user's own style says
    return path


@cache
def _letter_path(character: str, bold: bool) -> Any:
    return _path(letter(character, bold).rings, closed=True)


def _label_path(label: Label) -> Path:
    paths = [_letter_path(character, label.bold) for character in label.text]
    starts = np.cumsum([0, *(letter(character, label.bold).width for character in label.text[:-1])])
    corners = np.concatenate([path.vertices for path in paths])
    corners[:, 0] += np.repeat(starts, [len(path) for path in paths])
    turn = np.array([[0, -1], [-1, 0]] if label.upright else [[1, 0], [0, -1]]) * label.size / UNITS
    return Path(corners @ turn + label_start(label), np.concatenate([path.codes for path in paths]))


def _pixels(drawing: Drawing) -> Any:
    """Rows of red, green, blue and opacity."""
    scale = DOTS_PER_INCH / 72
    width, height = (int(scale * size + 1e-6) for size in (drawing.width, drawing.height))
    renderer: Any = RendererAgg(width, height, DOTS_PER_INCH)  # type: ignore[no-untyped-call]
    pixels = np.asarray(renderer.buffer_rgba())
    pixels.fill(255)
    transform = Affine2D().translate(0, -drawing.height).scale(scale, -scale)
    pen = renderer.new_gc()
    pen.set_snap(False)
    pen.set_joinstyle("round")
    for shape in drawing.shapes:
        pen.set_linewidth(shape.width if shape.stroke else 0)
        pen.set_foreground(shape.stroke or "black")
        fill = to_rgba(shape.fill) if shape.fill else None
        renderer.draw_path(pen, _path(shape.lines, bool(fill)), transform, fill)
    pen.set_linewidth(0)
    for label in drawing.labels:
        renderer.draw_path(pen, _label_path(label), transform, to_rgba(label.colour))
    return pixels


def as_png(drawing: Drawing, creator: str) -> bytes:
    """Its rows are not filtered. Pillow always tries the filters, which triples the time."""
    pixels = _pixels(drawing)
    height, width = pixels.shape[:2]
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # each starts with its filter, 0
    for colour in range(3):
        rows[:, 1 + colour :: 3] = pixels[..., colour]
    per_metre = round(DOTS_PER_INCH / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", per_metre, per_metre, 1),
        b"tEXtSoftware\0" + creator.encode(),
        b"IDAT" + zlib.compress(rows.data, 1),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(one) - 4) + one + struct.pack(">I", zlib.crc32(one)) for one in chunks
    )
