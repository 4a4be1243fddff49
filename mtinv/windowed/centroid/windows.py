"""The windows on a station line's records, and the windowed problem that they make."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.greens import COMPONENTS
from mtinv.core.signal import TimeAxis, interpolate
from mtinv.core.travel_times import first_arrival_s
from mtinv.formats.cmt3d.flexwin_par import Settings
from mtinv.inversion.normal import NormalEquations
from mtinv.inversion.shifts import shifted_equations
from mtinv.inversion.station_fit import Pair
from mtinv.windowed.common.problem import Span, Trace, taper
from mtinv.windowed.flexwin.limits import socal_limits
from mtinv.windowed.flexwin.select import select_windows

WindowKind = Literal["whole", "phases", "flexwin"]
_SLOWEST_GROUP_KM_S = 2.5


def arrivals_s(pair: Pair, depth_km: float) -> tuple[float, float]:
    """The first P and S waves, after the source's start."""
    model, distance_km = pair.kernels.model, pair.kernels.site.path.distance_km
    if not model.layers:
        return pair.arrivals_s
    model, depth_km = model.rock, depth_km - model.floor_km
    speeds = [x.vp_km_s for x in model.layers], [x.vs_km_s for x in model.layers]
    p_s, s_s = (first_arrival_s(model, each, depth_km, distance_km) for each in speeds)
    return p_s, s_s


def synthetics_clock(pair: Pair, ts0_s: float) -> TimeAxis:
    """The times of the record's samples after the source's start."""
    return pair.motion.site.window.shifted(pair.kernels.site.line.shift_s + ts0_s)


def kernel_of(pair: Pair, ts0_s: float) -> Floats:
    """The (3, 6, samples) kernel of a pair's first depth, under its record."""
    shift_s = pair.kernels.site.line.shift_s + ts0_s
    pair.check_shifts(shift_s, shift_s)
    return pair.window_kernel(0, shift_s)


def _by_phase(pair: Pair, component: int, ts0_s: float) -> list[tuple[int, int]]:
    """Pnl on Z and R if it is a period long, and then the S and surface waves."""
    site, period_s = pair.kernels.site, 1 / pair.high_hz
    p_s, s_s = arrivals_s(pair, pair.kernels.depths_km[0])
    end_s = max(site.path.distance_km / _SLOWEST_GROUP_KM_S, s_s) + 3 * period_s
    edges_s = [p_s - period_s, s_s - period_s / 2, end_s + site.line.duration_s]
    if COMPONENTS[component] == "T":
        edges_s = [s_s - period_s, edges_s[2]]
    elif s_s - p_s < period_s / 2:
        del edges_s[1]
    clock = synthetics_clock(pair, ts0_s)
    edges = [math.ceil((edge_s - clock.start_s) / clock.step_s) for edge_s in edges_s]
    return [(first, stop - 1) for first, stop in pairwise(edges)]


def _by_flexwin(
    pair: Pair, component: int, ts0_s: float, tensor: Floats, settings: Settings | None
) -> tuple[list[tuple[int, int]], str]:
    """FLEXWIN's picks, at a rate that suits its envelope filter, and why there are none.

    A window needs a minimum of STA/LTA on each side, so the synthetic runs on past both ends of
    the record, which counts as zero there. For the same reason its noise cannot be tested.
    """
    site, (start, stop) = pair.kernels.site, pair.motion.spans[component]
    is_default = settings is None
    if settings is None:
        low_hz = site.line.band.low_hz or pair.high_hz / 5
        settings = Settings.for_periods(1 / pair.high_hz, 1 / low_hz)
    settings = replace(settings, data_quality=False)
    clock = synthetics_clock(pair, ts0_s)
    period = 1 / (pair.high_hz * clock.step_s)
    margin, stride = round(3 * period), max(int(period / 12), 1)
    data = np.pad(pair.motion.zrt[component, start:stop], margin)[::stride]
    first = start - margin
    axis = TimeAxis(clock.start_s + first * clock.step_s, clock.step_s * stride, len(data))
    synthetic = interpolate(tensor @ pair.kernels.elements[0, component], pair.kernels.axis, axis)
    p_s = arrivals_s(pair, pair.kernels.depths_km[0])[0] if settings.body_wave_only else None
    limits = socal_limits(settings, axis, site.path.distance_km, p_s)
    if is_default and limits.water_level.min() > settings.stalta_base:
        # That profile shuts out stations within a wavelength, but the station lines have chosen it.
        limits = replace(limits, water_level=np.full(axis.count, settings.stalta_base))
    found = select_windows(data, synthetic, axis, settings, limits, open_ends=True)
    return [
        (first + stride * pick.first, first + stride * pick.last) for pick in found.windows
    ], found.reason


@dataclass(frozen=True)
class Windows:
    """The windows on Z, R and T. Their weights make a sum over samples what `mtinv` takes."""

    spans: tuple[tuple[Span, ...], ...]
    hann: bool
    reason: str = ""  # why FLEXWIN picked none on some components

    @classmethod
    def pick(
        cls,
        pair: Pair,
        kind: WindowKind,
        hann: bool,
        ts0_s: float,
        tensor: Floats,
        flexwin: Settings | None = None,
    ) -> "Windows":
        """Choose them for a source at the pair's first depth, within the valid samples."""
        weight = pair.weight**2 / pair.motion.site.window.step_s
        spans, reasons = [], []
        for component, (start, stop) in enumerate(pair.motion.spans):
            limits = [(start, stop - 1)]
            if kind == "phases":
                limits = _by_phase(pair, component, ts0_s)
            elif kind == "flexwin" and stop - start > 2:
                limits, reason = _by_flexwin(pair, component, ts0_s, tensor, flexwin)
                reasons += [f"on {COMPONENTS[component]}, {reason}"] * bool(reason)
            clipped = (Span(max(a, start), min(b, stop - 1), weight) for a, b in limits)
            spans.append(tuple(span for span in clipped if span.size > 2))
        return cls(tuple(spans), hann, "; ".join(reasons))

    def equations(self, pair: Pair, ts0_s: Floats) -> NormalEquations:
        """The tensor's equations, with the batch (components, times, the pair's depths)."""
        kernels, motion, window = pair.kernels, pair.motion, pair.motion.site.window
        shifts_s = kernels.site.line.shift_s + ts0_s
        pair.check_shifts(shifts_s.min(), shifts_s.max())
        squares = np.zeros((3, window.count))
        for row, spans in zip(squares, self.spans, strict=True):
            for span in spans:
                row[span.first : span.last + 1] += taper(span.size, self.hann)
        return shifted_equations(
            kernels.elements, kernels.axis, motion.zrt, window, motion.spans, shifts_s, squares
        ).scaled(pair.weight**2)

    def traces(self, pair: Pair, synthetic: Floats, derivatives: Floats) -> list[Trace]:
        """The line as CMT3D sees it, from a synthetic (3, n) and derivatives (3, parameters, n)."""
        name, axis = pair.kernels.site.station.id, pair.motion.site.window
        return [
            Trace(f"{name}.{letter}", axis, pair.motion.zrt[c], synthetic[c], derivatives[c], spans)
            for c, (letter, spans) in enumerate(zip(COMPONENTS, self.spans, strict=True))
            if spans
        ]


@dataclass(frozen=True, eq=False)
class WindowedLine(Pair):
    """A line that `mtinv`'s own scan fits within its windows."""

    windows: Windows

    def equations(self, shifts_s: Floats) -> NormalEquations:
        return self.windows.equations(self, shifts_s).sum()


def shifted(pair: Pair, lag_s: float) -> Pair:
    """The pair with this added to its line's shift."""
    site = pair.kernels.site
    site = replace(site, line=replace(site.line, shift_s=site.line.shift_s + lag_s))
    return replace(pair, kernels=replace(pair.kernels, site=site))
