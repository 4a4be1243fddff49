"""The outlines and widths of letters in DejaVu Sans, the font that comes with Matplotlib."""

import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import get_data_path
from matplotlib.font_manager import FontProperties, get_font
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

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
    path = Path(get_data_path(), "fonts", "ttf", f"DejaVuSans{'-Bold' * bold}.ttf")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        font = get_font(path)
        font.set_size(UNITS, 72)
        width = font.load_char(ord(character)).linearHoriAdvance / 65536
        if character.isspace():
            return Letter([], width)
        outline = TextPath((0, 0), character, size=1, prop=FontProperties(fname=path))
    return Letter(
        [np.asarray(ring) for ring in outline.to_polygons(Affine2D().scale(UNITS))], width
    )


def label_start(label: Label) -> tuple[float, float]:
    """Where the label's baseline begins."""
    width = label.size * sum(letter(one, label.bold).width for one in label.text) / UNITS
    (x, y), before = label.baseline, SHARE_BEFORE[label.anchor] * width
    return (x, y + before) if label.upright else (x - before, y)
