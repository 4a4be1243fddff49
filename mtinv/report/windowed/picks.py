"""The pages of `plot_flexwin`: which windows were chosen, and why."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike, list_folder
from mtinv.formats.base.number_table import read_table
from mtinv.formats.cmt3d.flexwin_measure import QUALITY_COLUMNS
from mtinv.report.windowed import pages

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COMPONENT_COLOURS = {"Z": "#1f5fbf", "R": "#e08a00", "T": "#2a9d55"}


@dataclass(frozen=True, eq=False)
class Measured:
    """One pair's files. A row of `windows` is start, end, time shift, cc and dlnA."""

    prefix: str
    name: str
    distance_km: float
    azimuth: float
    windows: Floats

    @property
    def station(self) -> str:
        return ".".join(self.name.split(".")[:2])

    @property
    def component(self) -> str:
        """The last letter of the channel in STA.NET.CHA."""
        return self.name.split(".")[:3][-1][-1:].upper()


def read_measured(folder: PathLike) -> list[Measured]:
    """Every pair of a folder that `flexwin` filled, nearest first."""
    pairs = []
    for path in list_folder(folder):
        if path.name.endswith(".win.qual"):
            prefix, name = (text.removesuffix(".win.qual") for text in (str(path), path.name))
            info, rows = read_table(f"{prefix}.info"), read_table(path, QUALITY_COLUMNS).rows
            pairs.append(Measured(prefix, name, info.value("DKM"), info.value("AZ"), rows[:, 1:]))
    if not pairs:
        raise MtinvError("holds no .win.qual file", "Run flexwin with MAKE_SEISMO_PLOTS.", folder)
    return sorted(pairs, key=lambda pair: (pair.distance_km, pair.name))


def _summary(pairs: list[Measured]) -> "Figure":
    figure = pages.new_page(pages.LANDSCAPE)
    windows = np.concatenate([pair.windows for pair in pairs])
    used = [pair for pair in pairs if len(pair.windows)]
    figure.suptitle(f"{len(windows)} windows on {len(used)} of {len(pairs)} traces", size=12)
    grid = figure.add_gridspec(3, 3, left=0.03, right=0.96, wspace=0.3, hspace=0.35)
    axes = figure.add_subplot(grid[:, :2])
    stations = {pair.station: (pair.distance_km, pair.azimuth) for pair in pairs}
    pages.draw_paths(axes, stations, set(stations) - {pair.station for pair in used})
    axes.set_title("Paths; an open triangle has no window")
    histograms = (
        (3, "cross-correlation"),
        (2, "time shift (s); late data are positive"),
        (4, "dlnA"),
    )
    for row, (column, label) in enumerate(histograms):
        axes, values = figure.add_subplot(grid[row, 2]), windows[:, column]
        reach = 1.05 * float(np.abs(values).max(initial=0.1))
        span = (float(values.min(initial=0.7)), 1.0) if column == 3 else (-reach, reach)
        axes.hist(values, bins=21, range=span, color=pages.FAINT, edgecolor="white", linewidth=0.5)
        axes.set(xlabel=label, ylabel="windows")
        axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return figure


def _record_section(pairs: list[Measured]) -> "Figure":
    figure = pages.new_page(pages.LANDSCAPE)
    figure.suptitle("Windows by distance; a tick marks each edge", size=12)
    present = {pair.component for pair in pairs}
    components = [c for c in _COMPONENT_COLOURS if c in present]
    components += sorted(present - set(components))
    if len(components) > 5:  # the prefixes are not named after channels
        components = [""]
    panels = figure.subplots(1, len(components), sharex=True, sharey=True, squeeze=False)[0]
    for axes, component in zip(panels, components, strict=True):
        colour = _COMPONENT_COLOURS.get(component, pages.FAINT)
        for pair in pairs:
            for window in pair.windows if pair.component.endswith(component) else ():
                axes.plot(window[:2], [pair.distance_km] * 2, "|-", color=colour, lw=2, ms=7)
        axes.set(title=component, xlabel="time (s)")
    panels[0].set_ylabel("distance (km)")
    return figure


def _curves(axes: "Axes", stem: str, label: str) -> None:
    for ending, colour, name in (
        (".obs", pages.DATA, "data"),
        (".syn", pages.SYNTHETIC, "synthetic"),
    ):
        times_s, values = read_table(stem + ending, ("time", "value")).rows.T
        axes.plot(times_s, values, color=colour, label=name)
    axes.set_ylabel(label)


def _trace_page(pair: Measured) -> "Figure":
    figure = pages.new_page(pages.LANDSCAPE)
    place = f"{pair.distance_km:.1f} km, azimuth {pair.azimuth:.0f}°"
    figure.suptitle(f"{pair.name}    {place}    {len(pair.windows)} window(s)", size=12)
    panels = figure.subplots(3, sharex=True, gridspec_kw={"left": 0.08, "right": 0.97, "top": 0.92})
    traces, ratios, envelopes = panels
    _curves(traces, pair.prefix, "seismograms")
    _curves(envelopes, f"{pair.prefix}.env", "envelopes")
    times_s, ratio, level = read_table(f"{pair.prefix}.stalta", ("time", "E", "level")).rows.T
    ratios.plot(times_s, ratio, color=pages.OLD_SYNTHETIC, label="of the synthetic")
    ratios.plot(times_s, level, "--", color=pages.DATA, label="water level")
    highest = max(ratio.max(initial=0.1), level.min(initial=1.0))
    ratios.set(ylabel="STA/LTA", ylim=(0, 1.2 * highest))
    envelopes.set_xlabel("time (s)")
    low, high = traces.get_ylim()
    traces.set_ylim(low, high + 0.7 * (high - low))
    upright = len(pair.windows) and np.diff(pair.windows[:, :2]).min() < 0.07 * np.ptp(times_s)
    for start_s, end_s, shift_s, cc, dlna in pair.windows:
        for axes in panels:
            axes.axvspan(start_s, end_s, facecolor=pages.WINDOW, edgecolor=pages.FAINT, lw=0.4)
        traces.text(
            (start_s + end_s) / 2,
            0.97,
            f"cc {cc:.2f}\nshift {shift_s:.2f} s\ndlnA {dlna:.2f}",
            transform=traces.get_xaxis_transform(),
            ha="center",
            va="top",
            size=6.5,
            rotation=90 if upright else 0,
        )
    for axes in panels:
        axes.margins(x=0)
    ratios.legend(loc="upper right")
    envelopes.legend(loc="upper right")
    return figure


def pick_pages(pairs: list[Measured]) -> Iterator["Figure"]:
    """The map and histograms, the record section, and a page for each pair."""
    yield _summary(pairs)
    yield _record_section(pairs)
    yield from map(_trace_page, pairs)
