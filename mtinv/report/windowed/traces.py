"""The pages of `plot_data_and_syn`: records against synthetics, twelve stations at a time."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mtinv.formats.events.cmtsolution import CmtSolution
from mtinv.report.windowed import pages
from mtinv.windowed.prepare.trace_pairs import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STATIONS_PER_PAGE = 12
PEAK_HEIGHT = 0.42  # of the space between two stations
USUAL_SCALES = (0.03, 0.03, 0.06)


def _has_new(rows: list[Row]) -> bool:
    return any(pair.new is not None for row in rows for pair in row.pairs.values())


def _draw_column(
    axes: "Axes", rows: list[Row], component: str, gain: float, on_pick: bool, old: str
) -> None:
    from matplotlib.patches import Rectangle

    for level, row in enumerate(rows):
        if (pair := row.pairs.get(component)) is None:
            continue
        zero_s = (row.pick_s or 0.0) if on_pick else 0.0
        for window in pair.windows:
            corner, length_s = (
                (window.start_s - zero_s, -level - 0.45),
                window.end_s - window.start_s,
            )
            axes.add_patch(Rectangle(corner, length_s, 0.9, fc=pages.WINDOW, ec="white", zorder=0))
        for sac, colour in (
            (pair.data, pages.DATA),
            (pair.synthetic, old),
            (pair.new, pages.SYNTHETIC),
        ):
            if sac is not None:
                heights = sac.samples * (gain * PEAK_HEIGHT / (row.peak or 1.0)) - level
                axes.plot(sac.axis.times_s - zero_s, heights, color=colour, lw=0.5)
    axes.set(ylim=(0.3 - max(len(rows), 6), 0.7), yticks=[])
    axes.set_xlabel("time after P (s)" if on_pick else "time (s)")
    axes.margins(x=0)
    axes.spines[["left", "right", "top"]].set_visible(False)


def _draw_heading(figure: "Figure", source: CmtSolution, rows: list[Row], page: list[Row]) -> None:
    from matplotlib.lines import Line2D

    axes = figure.add_axes((0.66, 0.765, 0.3, 0.225))
    stations = {row.station: (row.path.distance_km, row.path.azimuth) for row in rows}
    pages.draw_paths(axes, stations, set(stations) - {row.station for row in page})
    pages.draw_tensor(figure.add_axes((0.47, 0.82, 0.16, 0.12)), source.tensor.ned)
    figure.text(0.05, 0.96, pages.describe(source), va="top", size=9, linespacing=1.6)
    lines = {"data": pages.DATA, "synthetic": pages.SYNTHETIC}
    if _has_new(rows):
        lines |= {"synthetic": pages.OLD_SYNTHETIC, "new synthetic": pages.SYNTHETIC}
    handles = [Line2D([], [], color=colour, label=name) for name, colour in lines.items()]
    figure.legend(handles=handles, loc=(0.045, 0.8), frameon=False)


def trace_pages(
    source: CmtSolution, rows: list[Row], scales: Sequence[float]
) -> Iterator["Figure"]:
    """Stations go to pages by distance, and are ordered by azimuth on each."""
    by_distance = sorted(rows, key=lambda row: row.path.distance_km)
    on_pick = all(row.pick_s is not None for row in rows)
    old = pages.OLD_SYNTHETIC if _has_new(rows) else pages.SYNTHETIC
    gains = np.divide(scales, USUAL_SCALES).tolist()
    for start in range(0, len(rows), STATIONS_PER_PAGE):
        page = sorted(by_distance[start:][:STATIONS_PER_PAGE], key=lambda row: row.path.azimuth)
        figure = pages.new_page(pages.PORTRAIT)
        _draw_heading(figure, source, rows, page)
        margins = {"left": 0.17, "right": 0.98, "bottom": 0.05, "top": 0.74, "wspace": 0.06}
        columns = figure.subplots(1, 3, sharex=True, gridspec_kw=margins)
        for axes, component, gain in zip(columns, "ZRT", gains, strict=True):
            _draw_column(axes, page, component, gain, on_pick, old)
            axes.set_title(component if gain == 1 else f"{component} × {gain:.3g}")
        for level, row in enumerate(page):
            place = f"{row.path.distance_km:.0f} km, {row.path.azimuth:.0f}°"
            label = "\n".join(filter(None, (row.station, row.note, place, f"peak {row.peak:.1e}")))
            where = columns[0].get_yaxis_transform()
            columns[0].text(-0.04, -level, label, transform=where, ha="right", va="center", size=7)
        yield figure
