"""A station's row of traces and labels, which the page and the waveform figure both show."""

from dataclasses import dataclass

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.signal import Band
from mtinv.inversion.solution import Solution, StationFit
from mtinv.report.canvas.charts import Scale, number
from mtinv.report.canvas.drawing import points
from mtinv.report.figures.options import ReportOptions

COMPONENT_NAMES = ("Vertical", "Radial", "Transverse")
_FEWEST_SAMPLES = 16
_METRES = (("m", 1.0), ("mm", 1e-3), ("µm", 1e-6), ("nm", 1e-9), ("pm", 1e-12))


@dataclass(frozen=True, eq=False)
class Panel:
    """One component. Lines are (n, 2): x from 0 to 1 over the window, y from -1 to 1 upward."""

    observed: Floats
    synthetic: Floats
    variance_reduction: float | None
    absence: str  # what is said if there are no lines


@dataclass(frozen=True, eq=False)
class Row:
    """`peak` is the amplitude at y = 1. `ticks` are (x, seconds after the stated origin time).

    A station with several `bands` is drawn in the one that counts most.
    """

    fit: StationFit
    name: str
    place: str
    band: str
    timing: tuple[str, ...]
    peak: str
    ticks: list[tuple[float, str]]
    panels: list[Panel]
    bands: list["Row"]


def amplitude_text(value_cm: float, motion: str) -> str:
    """An amplitude to three digits, in the unit that suits it."""
    metres = float(f"{value_cm / 100:.3g}")
    unit, size = next((pair for pair in _METRES if metres >= pair[1]), _METRES[0])
    return f"{metres / size:.3g} {unit}{'/s' * (motion == 'v')}"


def _thinned(x: Floats, y: Floats, bins: int) -> Floats:
    """The points, or if there are too many, the ends and each bin's lowest and highest."""
    if len(y) <= 2 * bins:
        return points(x, y)
    size = -(-len(y) // bins)
    table = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    extremes = np.array([table.argmin(axis=1), table.argmax(axis=1)]) + size * np.arange(len(table))
    kept = sorted({0, *extremes.ravel().tolist(), len(y) - 1})
    return points(x[kept], y[kept])


def _timing(fit: StationFit) -> tuple[str, ...]:
    texts = [f"shift {number(fit.shift_s, '+.1f')} s"]
    if fit.correlation is not None:
        lag = fit.suggested_shift_s
        texts.append(f"cc {number(fit.correlation, '.2f')}")
        texts[-1] += "" if lag is None else f" at {number(lag, '+.1f')} s"
    return tuple(texts)


def _band_text(band: Band) -> str:
    return f"{band.low_hz:.3g}–{band.high_hz:.3g} Hz" if band.poles else "unfiltered"


def band_fits(solution: Solution) -> list[tuple[str, int, float, float]]:
    """For each band of the used lines: its name, their count, its % of the energy, its VR."""
    used = [line for line in solution.lines if line.used]
    total, rows = sum(line.energy(line.observed).sum() for line in used), []
    for band in sorted(
        {line.line.band for line in used}, key=lambda one: (one.high_hz, one.low_hz)
    ):
        own = [line for line in used if line.line.band == band]
        energy = sum(line.energy(line.observed).sum() for line in own)
        misfit = sum(line.energy(line.observed - line.synthetic).sum() for line in own)
        rows.append((_band_text(band), len(own), 100 * energy / total, 100 * (1 - misfit / energy)))
    return rows


def _row(fit: StationFit, options: ReportOptions, bins: int, bands: bool = True) -> Row:
    window, band = fit.window, fit.line.band
    shown = next(line for line in fit.lines if line.line == fit.line)
    valid = [slice(start, stop) for start, stop in fit.spans]
    peak_cm = max(
        float(np.abs(side[index, span]).max(initial=0))
        for side in (fit.observed, fit.synthetic)
        for index, span in enumerate(valid)
    )
    panels, along = [], np.linspace(0, 1, window.count)
    for index, span in enumerate(valid):
        step = min(options.decimate, max(1, (span.stop - span.start) // _FEWEST_SAMPLES))
        drawn = slice(span.start, span.stop, step)
        observed, synthetic = (
            _thinned(along[drawn], side[index, drawn] / (peak_cm or 1), bins)
            for side in (fit.observed, fit.synthetic)
        )
        absence = "no usable data" if fit.line.gains[index] else "left out"
        panels.append(
            Panel(observed, synthetic, shown.component_variance_reduction[index], absence)
        )
    clock = Scale(window.start_s, window.end_s, 0, 1)
    return Row(
        fit=fit,
        name=fit.station.id.rstrip("."),
        place=f"{fit.path.distance_km:.0f} km, az {round(fit.path.azimuth) % 360}°",
        band=_band_text(band),
        timing=_timing(fit) if options.correlation_label else (),
        peak=amplitude_text(peak_cm, fit.line.motion) if peak_cm else "",
        ticks=[(clock.at(time_s), number(time_s)) for time_s in clock.ticks(6)],
        panels=panels,
        bands=[_row(line, options, bins // 2) for line in fit.bands if bands],
    )


def station_rows(
    solution: Solution, options: ReportOptions, bins: int, *, bands: bool = True
) -> list[Row]:
    """The lines that have data: first the fitted ones, then those that are only predicted."""

    def order(fit: StationFit) -> tuple[bool, float]:
        keys = {"distance": fit.path.distance_km, "azimuth": fit.path.azimuth, "none": 0.0}
        keys["back_azimuth"] = fit.path.back_azimuth
        return not fit.used, keys[options.sort_by]

    fits = [fit for fit in solution.stations if any(stop > start for start, stop in fit.spans)]
    return [_row(fit, options, bins, bands) for fit in sorted(fits, key=order)]
