"""The fill of the drawn beachball against the sign of the P radiation."""

import numpy as np
import pytest
from matplotlib.image import imread
from report_support import ball_polarity, special_tensors

from mtinv.core.tensor import MomentTensor, double_couple
from mtinv.report.canvas.beachball import draw_beachball, plane_trace
from mtinv.report.canvas.drawing import Drawing
from mtinv.report.canvas.hemisphere import p_radiation
from mtinv.report.canvas.printing import save_drawings


def test_the_printed_fill_is_the_sign_of_p_radiation(tmp_path):
    tensors = [*special_tensors(), *np.random.default_rng(4).normal(size=(100, 6)) * 1e22]
    side, cell = 12, 48
    drawing = Drawing(side * cell, side * cell)
    for index, ned in enumerate(tensors):
        row, column = divmod(index, side)
        draw_beachball(drawing, ned, (column + 0.5) * cell, (row + 0.5) * cell, 22)
    image = imread(save_drawings(tmp_path / "balls", [drawing])[0])[..., 1]
    pixels = len(image) // side
    for index, ned in enumerate(tensors):
        row, column = divmod(index, side)
        ball = image[row * pixels :, column * pixels :][:pixels, :pixels]
        outward, clear = ball_polarity(ned, pixels, 22 / 24)
        assert np.array_equal(ball[clear] < 0.6, outward[clear]), ned


@pytest.mark.parametrize(
    ("plane", "north_east", "centre"),
    [((0, 90, 0), True, None), ((0, 90, 180), False, None), ((20, 45, 90), None, True)],
)
def test_the_reference_has_the_textbook_quadrants(plane, north_east, centre):
    outward, _ = ball_polarity(double_couple(*plane), 100, 1.0)
    assert north_east in (None, outward[25, 75])
    assert centre in (None, outward[50, 50])


def test_a_double_couple_radiates_no_p_along_its_drawn_planes():
    for angles in np.random.default_rng(1).uniform([0, 0, -180], [360, 90, 180], (50, 3)):
        tensor = MomentTensor.from_plane(*angles)
        for plane in tensor.planes:
            x, y = plane_trace(plane, 0, 0, 1).T
            assert np.abs(p_radiation(tensor.ned, x, -y)).max() < 1e-9
