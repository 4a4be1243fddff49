"""The fit against depth and origin time, and the spread of the mechanism."""

from collections.abc import Sequence

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.tensor import MomentTensor, decompose
from mtinv.inversion.solution import Scan, depth_score, penalised_fit
from mtinv.report.canvas.beachball import draw_beachball, on_disc, plane_trace
from mtinv.report.canvas.charts import Bands, Scale, draw_axes
from mtinv.report.canvas.drawing import (
    ACCENT,
    BLUE,
    COLUMN_PT,
    FAINT,
    INK,
    MUTED,
    RULE,
    TINT,
    WHITE,
    Drawing,
    circle,
    points,
    rectangle,
)

_HEIGHT, _LEFT, _BOTTOM = 200.0, 36.0, 170.0
_DEPTH, _TIME = "Depth (km)", "ts0 (s); positive is an earlier origin"
_MOST_CELLS, _MOST_SAMPLES = 70, 100


def _spaced(positions: Floats, first: int, gap: float) -> list[int]:
    """Indices that include `first` and whose positions are at least `gap` apart."""
    kept = [first]
    for index in np.argsort(np.abs(positions - positions[first])).tolist():
        if np.abs(positions[kept] - positions[index]).min() >= gap:
            kept.append(index)
    return kept[::-1]


def _along(values: Floats) -> Scale:
    margin = 0.045 * np.ptp(values)
    return Scale(values.min() - margin, values.max() + margin, _LEFT, COLUMN_PT - 4)


def depth_shares(scan: Scan) -> Floats:
    """Where each depth lies in `curve_drawing`, as a share of its width."""
    depths_km = np.array(scan.depths_km)
    return _along(depths_km)(depths_km) / COLUMN_PT


def curve_drawing(scan: Scan, bounds: tuple[float, float] | None, by_depth: bool) -> Drawing:
    """VR against depth or against origin time, the other being the solution's.

    There are as many beachballs as have room, each under its Mw and %DC. `bounds` are shaded.
    """
    line = (scan.best[0], slice(None)) if by_depth else (slice(None), scan.best[1])
    values, best = np.array(scan.depths_km if by_depth else scan.ts0_s), scan.best[by_depth]
    fit, tensors = scan.variance_reduction[line], scan.tensors[line]
    x, up = _along(values), 0.1 * max(float(np.ptp(fit)), 4)
    y = Scale(fit.min() - up, fit.max() + up, _BOTTOM, 28)
    drawing = Drawing(COLUMN_PT, _HEIGHT)
    if bounds:
        left, right = np.clip(x(bounds), x.start, x.end)
        drawing.fill([rectangle(left, y.end, right, y.start)], TINT)
    drawing.stroke([points([x.start, x.end], y(value)) for value in y.ticks(6)], RULE, 0.4)
    titles = _DEPTH if by_depth else _TIME, "Variance reduction (%)"
    draw_axes(drawing, x, y, titles, least_x=0 if by_depth else -np.inf)
    drawing.stroke([points(x(values), y(fit))], MUTED, 0.8)
    if len(values) <= _MOST_CELLS:
        drawing.fill([circle(a, b, 1.2) for a, b in points(x(values), y(fit))], MUTED)
    for row, name in ((8, "Mw"), (18, "%DC")):
        drawing.text(_LEFT - 8, row, name, "end", size=6.5, colour=MUTED)
    parts = decompose(tensors)
    for index in _spaced(x(values), best, 17):
        colour, at = ACCENT if index == best else MUTED, x.at(values[index])
        draw_beachball(drawing, tensors[index], at, y.at(fit[index]), 7.5, colour)
        if parts.m0_dyne_cm[index] > 0:
            texts = f"{MomentTensor(tensors[index]).mw:.2f}", f"{parts.percent_dc[index]:.0f}"
            for row, text in zip((8, 18), texts, strict=True):
                drawing.text(at, row, text, "middle", size=6, colour=colour, bold=index == best)
    return drawing


def _cells(values: Sequence[float]) -> tuple[list[int], Floats]:
    """The first index of each cell and the cells' edges. Many values share a cell."""
    starts = list(range(0, len(values), -(-len(values) // _MOST_CELLS)))
    padded = np.pad(values, 1, mode="reflect", reflect_type="odd")
    return starts, ((padded[1:] + padded[:-1]) / 2)[[*starts, -1]]


def grid_drawing(scan: Scan) -> Drawing:
    """VR over origin time and depth, with the mechanism at the best depth of some of the times."""
    (times, time_edges), (depths, depth_edges) = _cells(scan.ts0_s), _cells(scan.depths_km)
    fit = np.maximum.reduceat(np.maximum.reduceat(scan.variance_reduction, times), depths, axis=1)
    x = Scale(time_edges[0], time_edges[-1], _LEFT, COLUMN_PT - 40)
    y = Scale(depth_edges[0], depth_edges[-1], 28, _BOTTOM)
    drawing, bands = Drawing(COLUMN_PT, _HEIGHT), Bands.of(fit, 65)
    band, xs, ys = np.searchsorted(bands.levels[1:-1], fit), x(time_edges), y(depth_edges)
    for index, colour in enumerate(bands.colours):
        cells = np.argwhere(band == index)
        boxes = [rectangle(xs[i], ys[j], xs[i + 1], ys[j + 1]) for i, j in cells]
        drawing.fill(boxes, colour, colour, 0.3)
    draw_axes(drawing, x, y, (_TIME, _DEPTH))
    bands.draw_bar(drawing, COLUMN_PT - 32, 42, _BOTTOM)
    score = penalised_fit(scan.variance_reduction, scan.equations, scan.penalty)
    winners = depth_score(scan.tensors, score, scan.favour_dc).argmax(axis=1)
    if scan.fixed_depth is not None:
        winners[:] = scan.fixed_depth
    winners[scan.best[0]] = scan.best[1]
    for index in _spaced(x(scan.ts0_s), scan.best[0], 15):
        chosen, at = index == scan.best[0], x.at(scan.ts0_s[index])
        colour = ACCENT if chosen else MUTED
        draw_beachball(drawing, scan.tensors[index, winners[index]], at, 16, 6.5, colour)
        dot = circle(at, y.at(scan.depths_km[winners[index]]), 3 if chosen else 1.6)
        drawing.fill([dot], ACCENT if chosen else INK, WHITE, 0.6)
    return drawing


def planes_drawing(tensor: MomentTensor, samples: Sequence[Sequence[float]]) -> Drawing:
    """The nodal planes and the P and T axes of the samples, under those of the solution."""
    drawing, ball = Drawing(COLUMN_PT, _HEIGHT), (COLUMN_PT / 2, 95.0, 80.0)
    others = [MomentTensor(ned) for ned in samples[:_MOST_SAMPLES] if any(ned)]
    traces = [plane_trace(plane, *ball, 25) for other in others for plane in other.planes]
    drawing.stroke(traces, FAINT, 0.25)
    drawing.stroke([circle(*ball), points(ball[0], [11, 15])], INK, 0.8)
    drawing.text(ball[0], 6, "N", "middle")
    drawing.stroke([plane_trace(plane, *ball) for plane in tensor.planes], INK, 1.3)
    axes = [other.axes for other in others]
    for index, name, colour, key in ((0, "T", ACCENT, 62), (2, "P", BLUE, 102)):
        dots = [on_disc(each[index].trend, each[index].plunge, *ball) for each in axes]
        drawing.fill([circle(x, y, 1.1) for x, y in [*dots, points(key, 190)]], colour)
        drawing.text(key + 5, 190, f"{name} axes", colour=MUTED)
    for name, axis in zip("TP", tensor.axes[::2], strict=True):
        x, y = on_disc(axis.trend, axis.plunge, *ball)
        drawing.fill([circle(x, y, 1.8)], WHITE, INK, 0.8)
        x += 13 if x < ball[0] else -13
        drawing.fill([circle(x, y, 4.5)], WHITE)
        drawing.text(x, y, name, "middle", size=8, bold=True)
    drawing.stroke([points([142, 152], 190)], INK, 1.3)
    drawing.text(156, 190, "Solution", colour=MUTED)
    return drawing
