"""The solution's beachball."""

from collections.abc import Mapping, Sequence
from typing import Any

from mtinv.core.tensor import MomentTensor
from mtinv.report.canvas.beachball import draw_beachball, on_disc, plane_trace
from mtinv.report.canvas.drawing import INK, MUTED, WHITE, Drawing, circle, points


def _draw_first_motion(
    drawing: Drawing, motion: Mapping[str, Any], ball: tuple[float, float, float]
) -> None:
    """A black dot for a compression and a white one for a dilatation, small if it is not clear."""
    trend, plunge = motion["azimuth"], 90 - motion["takeoff_degrees"]
    if plunge < 0:  # a tensor radiates alike in opposite directions
        trend, plunge = trend + 180, -plunge
    x, y = on_disc(trend, plunge, *ball)
    inside, edge = (INK, WHITE) if motion["sign"] > 0 else (WHITE, INK)
    drawing.fill([circle(x, y, 3.0 if motion["clear"] else 2.0)], inside, edge, 0.6)


def mechanism_drawing(
    tensor: MomentTensor,
    planes: bool,
    samples: Sequence[Sequence[float]] = (),
    first_motions: Sequence[Mapping[str, Any]] | None = None,
) -> Drawing:
    """The beachball, and with `planes` the nodal planes and the T and P axes.

    The planes of `samples`, other sources that the data allow, show its spread.
    `first_motions` are those of an `Assessment`.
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
    # A small dot must not vanish under a large one.
    for motion in sorted(first_motions or (), key=lambda one: not one["clear"]):
        _draw_first_motion(drawing, motion, ball)
    return drawing
