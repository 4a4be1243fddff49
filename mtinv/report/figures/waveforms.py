"""The waveform figure: data against synthetics, a station to a row, on as many pages as needed."""

from collections.abc import Sequence

import numpy as np

from mtinv.inversion.solution import Solution
from mtinv.report.canvas.beachball import draw_beachball
from mtinv.report.canvas.charts import number
from mtinv.report.canvas.drawing import ACCENT, FAINT, INK, MUTED, RULE, Drawing, points, shortened
from mtinv.report.figures.options import ReportOptions
from mtinv.report.figures.rows import COMPONENT_NAMES, Row, station_rows
from mtinv.report.text.summary import planes_text

# Width in points, rows on a page, and the height that they share.
_PAGES = {"portrait": (510.0, 13, 610.0), "landscape": (720.0, 9, 425.0)}
_LEFT, _RIGHT, _GAP = 94.0, 16.0, 9.0


def _columns(drawing: Drawing) -> tuple[list[float], float]:
    """The left edge of each component, and their width."""
    width = (drawing.width - _LEFT - _RIGHT - 2 * _GAP) / 3
    return [_LEFT + index * (width + _GAP) for index in range(3)], width


def _draw_source(drawing: Drawing, solution: Solution) -> None:
    tensor, time = solution.tensor, f"{solution.origin_time:%Y-%m-%d %H:%M:%S.%f}"[:22]
    draw_beachball(drawing, tensor.ned, 24, 23, 19)
    comment = shortened(solution.event.comment, 10.5, drawing.width - 220)
    drawing.text(52, 11, ", ".join(filter(None, (comment, f"{time} UTC"))), size=9, bold=True)
    size = f"Mw {number(tensor.mw, '.2f')}, depth {solution.depth_km:.4g} km"
    drawing.text(52, 24, f"{size}, strike/dip/rake {planes_text(tensor)}", size=7.5)
    parts = (
        f"{tensor.percent_dc:.0f} % DC, {tensor.percent_clvd:.0f} % CLVD, "
        f"{tensor.percent_iso:.0f} % ISO; VR {number(solution.variance_reduction, '.1f')} %"
    )
    drawing.text(52, 35, parts + "; forward run" * (solution.constraint is None), size=7.5)


def _draw_row(drawing: Drawing, row: Row, top: float, height: float) -> None:
    lefts, width = _columns(drawing)
    half = (height - 13) / 2
    middle, base = top + half + 1, top + 2 * half + 2
    fit = f"VR {number(row.fit.variance_reduction, '.0f')} %"
    lines = [row.place, row.band, ", ".join([fit, *row.timing[:1]]), *row.timing[1:]]
    first = top + (height - 8.2 * len(lines)) / 2 - 2
    drawing.text(4, first, shortened(row.name, 8, _LEFT - 6), size=7.5, bold=True)
    for index, text in enumerate(lines, start=1):
        drawing.text(4, first + 0.6 + 8.2 * index, text, size=6.5, colour=MUTED)
    axes, observed, synthetic = [], [], []
    for left, panel in zip(lefts, row.panels, strict=True):
        axes.append(points([left, left + width], base))
        axes += [points(left + x * width, [base, base + 2]) for x, _ in row.ticks]
        corner, size = np.array([left, middle]), np.array([width, -half])
        observed.append(corner + size * panel.observed)
        synthetic.append(corner + size * panel.synthetic)
        if not len(panel.observed):
            drawing.text(left + width / 2, middle, panel.absence, "middle", colour=MUTED)
    drawing.stroke(axes, FAINT, 0.4)
    drawing.stroke(observed, INK, 0.8)
    drawing.stroke(synthetic, ACCENT, 0.7)
    for x, text in row.ticks:
        drawing.text(_LEFT + x * width, base + 6, text, "middle", size=5.5, colour=MUTED)
    bar = drawing.width - _RIGHT + 4
    drawing.stroke([points(bar, [middle - half, middle])], INK, 1.0)
    drawing.text(bar + 6, middle - 3, row.peak, "middle", size=6, colour=MUTED, upright=True)


def _draw_key(drawing: Drawing, y: float) -> None:
    for x, name, colour in ((4, "Data", INK), (44, "Synthetic", ACCENT)):
        drawing.stroke([points([x, x + 12], y)], colour, 0.9)
        drawing.text(x + 15, y, name)
    note = "Time in s after the stated origin time. The bar is the station's peak amplitude."
    drawing.text(drawing.width - 4, y, note, "end", size=6.5, colour=MUTED)


def _page(solution: Solution, rows: Sequence[Row], options: ReportOptions, step: float) -> Drawing:
    drawing, top = Drawing(_PAGES[options.orientation][0], 0), 2.0
    if options.source_label:
        _draw_source(drawing, solution)
        top += 44
    lefts, width = _columns(drawing)
    for left, name in zip(lefts, COMPONENT_NAMES, strict=True):
        drawing.text(left + width / 2, top + 6, name, "middle", size=7.5, bold=True)
    top, used = top + 14, True
    for row in rows:
        if used and not row.fit.used:
            drawing.stroke([points([4, drawing.width - 4], top + 3)], RULE, 1.0)
            drawing.text(4, top + 11, "Predicted only, not fitted", colour=MUTED, bold=True)
            top, used = top + 20, False
        _draw_row(drawing, row, top, step)
        top += step
    _draw_key(drawing, top + 8)
    drawing.height = top + 16
    return drawing


def waveform_drawings(solution: Solution, options: ReportOptions, most: int = 0) -> list[Drawing]:
    """The pages, which share the rows evenly: at `most` so many, or as many as fit."""
    rows = station_rows(solution, options, bins=300, bands=False)
    _, fitting, height = _PAGES[options.orientation]
    most = most or fitting
    count = -(-len(rows) // -(-len(rows) // most))
    step = min(height / count, 72)
    starts = range(0, len(rows), count)
    return [_page(solution, rows[start : start + count], options, step) for start in starts]
