"""A solution as a notebook shows it."""

from html import escape

from mtinv.inversion.solution import Solution
from mtinv.report.figures.mechanism import mechanism_drawing
from mtinv.report.text.summary import summary


def notebook_html(solution: Solution) -> str:
    """The beachball beside the commands' summary."""
    planes, motions = solution.tensor.percent_iso <= 99.99, solution.assessment.first_motions
    ball = mechanism_drawing(solution.tensor, planes, first_motions=motions)
    return (
        '<div style="display:flex;gap:2em;align-items:flex-start">'
        f'<div style="flex:none;width:150px">{ball.svg("Beachball, lower hemisphere")}</div>'
        f'<pre style="white-space:pre-wrap">{escape(summary(solution))}</pre></div>'
    )
