"""The solution's beachball."""

from collections.abc import Sequence

from mtinv.core.tensor import MomentTensor
from mtinv.report.canvas.beachball import draw_beachball, on_disc, plane_trace
from mtinv.report.canvas.drawing import INK, MUTED, WHITE, Drawing, circle, points


def mechanism_drawing(
    tensor: MomentTensor, planes: bool, samples: Sequence[Sequence[float]] = ()
) -> Drawing:
    """The beachball, and with `planes` the nodal planes and the T and P axes.

    The planes of `samples`, other sources that the data allow, show its spread.
    """
    drawing, ball = Drawing(150, 150), (75.0, 75.0, 66.0)
    draw_beachball(drawing, tensor.ned, *ball)
    drawing.stroke([points(75, [3, 9])], INK, 1.1)
    if planes:
        others = (plane for ned in samples if any(ned) for plane in MomentTensor(ned).planes)
        drawing.stroke([plane_trace(plane, *ball, 19) for plane in others], MUTED, 0.15)
        drawing.stroke([plane_trace(plane, *ball) for plane in tensor.planes], INK, 0.7)
        for name, axis in zip("TP", tensor.axes[::2], strict=True):
            x, y = on_disc(axis.trend, axis.plunge, *ball)
            drawing.fill([circle(x, y, 6.5)], WHITE, INK, 0.5)
            drawing.text(x, y, name, "middle", size=8.5, bold=True)
    return drawing
