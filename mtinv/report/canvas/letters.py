"""The outlines and widths of letters in DejaVu Sans, the font that comes with Matplotlib."""

from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib import get_data_path
from matplotlib.font_manager import get_font
from matplotlib.path import Path

from mtinv.core.arrays import Floats
from mtinv.report.canvas.drawing import SHARE_BEFORE, Label

UNITS = 1000  # to the size of the text


class Letter(NamedTuple):
    """Closed rings with y up from the baseline, and the step to the next letter, in `UNITS`."""

    rings: list[Floats]
    width: float


@cache
def letter(character: str, bold: bool) -> Letter:
    """One that the font lacks is a box."""
    font = get_font(f"{get_data_path()}/fonts/ttf/DejaVuSans{'-Bold' * bold}.ttf")
    font.set_size(UNITS, 72)
    width = font.load_glyph(font.get_char_index(ord(character))).linearHoriAdvance / 65536
    corners, codes = font.get_path()
    rings = Path(corners, codes).to_polygons() if len(codes) else []
    return Letter([np.asarray(ring) for ring in rings], width)


def label_start(label: Label) -> tuple[float, float]:
    """Where the label's baseline begins."""
    width = label.size * sum(letter(one, label.bold).width for one in label.text) / UNITS
    (x, y), before = label.baseline, SHARE_BEFORE[label.anchor] * width
    return (x, y + before) if label.upright else (x - before, y)
