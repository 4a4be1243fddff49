"""Which times are computed, at which complex frequencies, and the way back to time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Complexes, Floats
from mtinv.core.model import EarthModel
from mtinv.core.signal import TimeAxis, fast_length, rolloff, settle
from mtinv.fk.wavenumbers import slowest_wavenumber

_DAMPING = 2 * np.pi  # σ times the longest span: what wraps round is cut to 0.2 % or less
_OVERSHOOT = 1.04  # at this multiple of its edge the roll-off is 5e-8
# The roll-off rings before the first arrival. In periods of its edge: how much of that is kept,
# and how much more is left to wrap round into the unused end of the period.
_LEAD, _GUARD = 11.0, 7.0
# A trace ends by settling on its static offset, for this many such periods or this share of it.
_FADE, _FADE_SHARE = 18.0, 0.14


@dataclass(frozen=True)
class Receiver:
    """A distance at which the motion is wanted up to `end_s`, rolled off at `fmax_hz`."""

    distance_km: float
    end_s: float
    fmax_hz: float


class Span(NamedTuple):
    """The times that a receiver keeps. It settles during the last `fade_s`."""

    start_s: float
    end_s: float
    fade_s: float


@dataclass(frozen=True)
class Timing:
    """One period and one damping (1/s) for all receivers, and the span of each.

    The sum over wavenumbers adds rings of false sources, which may be `spacing_km` apart.
    """

    period_s: float
    damping: float
    top_hz: float
    spans: tuple[Span, ...]
    spacing_km: float

    @property
    def count(self) -> int:
        """The number of frequencies."""
        return int(self.top_hz * self.period_s) + 1

    @property
    def s(self) -> Complexes:
        """σ + iω"""
        omega = 2 * np.pi * np.arange(self.count) / self.period_s
        return np.asarray(self.damping + 1j * omega, complex)


def _span(receiver: Receiver, first_s: float, passed_s: float) -> Span:
    lead_s = _LEAD / receiver.fmax_hz
    start_s, last_s = first_s - lead_s, max(receiver.end_s, passed_s + lead_s)
    fade_s = max(_FADE / receiver.fmax_hz, _FADE_SHARE * (last_s - start_s))
    return Span(start_s, last_s + fade_s, fade_s)


def choose_timing(model: EarthModel, deepest_km: float, receivers: Sequence[Receiver]) -> Timing:
    """Cover each receiver's window and its slow waves, which would otherwise wrap round into it."""
    top_hz = _OVERSHOOT * max(receiver.fmax_hz for receiver in receivers)
    gain = max(math.log(top_hz), 0) / np.pi  # dispersion speeds the waves up above 1 Hz
    fastest_km_s = max(layer.vp_km_s * (1 + gain / layer.qp) for layer in model.layers)
    omega = 2 * np.pi * top_hz
    phase_km_s = omega / slowest_wavenumber(model, 1j * omega)
    spans, longest_s, spacing_km = [], 0.0, 0.0
    for receiver in receivers:
        range_km = math.hypot(receiver.distance_km, deepest_km)
        passed_s = range_km / max(0.9 * phase_km_s, 1.2)
        span = _span(receiver, receiver.distance_km / fastest_km_s, passed_s)
        clear_s = span.end_s + _GUARD / receiver.fmax_hz
        spans.append(span)
        longest_s = max(longest_s, clear_s - span.start_s)
        # One range would keep the false rings' waves out; three also quell their long-period
        # forerunner. They focus near the epicentre, where they must be a second period late.
        periods = 2 if receiver.distance_km < deepest_km / 4 else 1
        spacing_km = max(spacing_km, 3 * range_km + periods * fastest_km_s * clear_s)
    # Waves in sediments can be very strong, and travel at half their phase velocity. They need not
    # be kept; a period of up to 1.7 spans damps them to 2e-5 before they wrap round.
    group_km_s = phase_km_s * float(np.interp(phase_km_s, [0.8, 1.3], [0.5, 0.8]))
    stragglers_s = max(receiver.distance_km for receiver in receivers) / group_km_s
    period_s = min(max(stragglers_s, longest_s), 1.7 * longest_s)
    return Timing(period_s, _DAMPING / longest_s, top_hz, tuple(spans), spacing_km)


def synthesize(
    spectra: Complexes, timing: Timing, span: Span, fmax_hz: float
) -> tuple[Floats, TimeAxis]:
    """The response to a step, from the spectra (..., frequencies) of the response to an impulse."""
    s = timing.s[: int(_OVERSHOOT * fmax_hz * timing.period_s) + 1]
    length = fast_length(2 * len(s))
    axis = TimeAxis.covering(span.start_s, span.end_s, timing.period_s / length)
    gain = rolloff(s / (2j * np.pi), fmax_hz) * np.exp(s * axis.start_s) / (s * axis.step_s)
    damped = np.fft.irfft(spectra[..., : len(s)] * gain.astype(np.complex64), length)
    undamping = np.exp(timing.damping * (axis.times_s - axis.start_s))
    traces = damped[..., : axis.count] * undamping.astype(np.float32)
    static = settle(traces, int(span.fade_s / axis.step_s))
    traces -= static * math.exp(-timing.damping * timing.period_s)  # left by earlier periods
    traces[..., :8] *= np.hanning(17)[:8]  # users hold the first value too
    return traces, axis
