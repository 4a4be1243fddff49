"""A windowed problem in memory: traces, their windows, and the samples that a lag pairs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.signal import TimeAxis, fast_length
from mtinv.inversion.normal import NormalEquations


class Span(NamedTuple):
    """A window of the samples `first` to `last`, both included. `weight` scales its misfit."""

    first: int
    last: int
    weight: float = 1.0

    @property
    def size(self) -> int:
        return self.last - self.first + 1

    def reach(self, step_s: float, max_shift_s: float | None) -> int:
        """The largest lag in samples: half the window, or the limit if that is less."""
        half = self.size // 2
        return half if max_shift_s is None else math.floor(min(max_shift_s / step_s, half) + 0.5)

    def paired(self, lag: int, count: int) -> tuple[slice, slice]:
        """The samples i of the synthetic and i + lag of the data, where both exist."""
        start, stop = max(self.first, -lag), min(self.last + 1, count - lag)
        return slice(start, stop), slice(start + lag, stop + lag)


@dataclass(frozen=True, eq=False)
class Trace:
    """One component's record and synthetic on `axis`, with the derivatives (parameters, samples).

    The derivatives start with the six tensor elements, per dyne·cm.
    """

    name: str
    axis: TimeAxis
    data: Floats
    synthetic: Floats
    derivatives: Floats
    spans: tuple[Span, ...]

    def predicted(self, change: Floats) -> Floats:
        """The synthetic after a linear step in the parameters."""
        return np.asarray(self.synthetic + change @ self.derivatives)


class Cut(NamedTuple):
    """One window of a trace. Each part carries the root of weight·dt·taper, so that sums of
    products are the integrals that CMT3D takes."""

    data: Floats
    synthetic: Floats
    derivatives: Floats
    root_weight: Floats

    @property
    def equations(self) -> NormalEquations:
        """The equations for a change of the parameters."""
        return NormalEquations.of(self.derivatives, self.data - self.synthetic)

    def residual(self, change: Floats) -> Floats:
        return np.asarray(self.data - self.synthetic - change @ self.derivatives)


def taper(size: int, hann: bool) -> Floats:
    """A full Hann window, or a boxcar."""
    return np.hanning(size) if hann else np.ones(size)


def cut(trace: Trace, span: Span, lag: int, hann: bool) -> Cut:
    """Cut a window, taking the data `lag` samples later."""
    ours, theirs = span.paired(lag, trace.axis.count)
    root = np.sqrt(span.weight * trace.axis.step_s * taper(ours.stop - ours.start, hann))
    parts = (trace.data[theirs], trace.synthetic[ours], trace.derivatives[:, ours])
    return Cut(parts[0] * root, parts[1] * root, parts[2] * root, root)


def windows(traces: list[Trace]) -> list[tuple[Trace, Span]]:
    """Every window, in order."""
    return [(trace, span) for trace in traces for span in trace.spans]


def total(cuts: list[Cut]) -> NormalEquations:
    """The equations of all the windows together."""
    return NormalEquations.stack([part.equations for part in cuts]).sum()


def correlations(synthetic: Floats, data: Floats, reach: int) -> Floats:
    """Σ s[..., i]·d[i + k] for k from −reach to reach; both are zero beyond their ends."""
    length = fast_length(max(synthetic.shape[-1], len(data)) + reach)
    spectrum = np.fft.rfft(data, length) * np.fft.rfft(synthetic, length).conj()
    return np.fft.irfft(spectrum, length)[..., np.arange(-reach, reach + 1)]


def best_lag(data: Floats, synthetic: Floats, span: Span, reach: int) -> tuple[int, float]:
    """The lag in samples with the highest normalised correlation, and that correlation.

    Both traces count as zero outside the window. Each energy is summed over the samples that the
    lag pairs within the trace, so the synthetic's stays whole except at the trace's ends.
    """
    s, d = (trace[span.first : span.last + 1] for trace in (synthetic, data))
    if not (s.any() and d.any()):
        return 0, 0.0
    lags = np.arange(-reach, reach + 1)
    lost = np.where(lags < 0, -lags - span.first, lags + span.last + 1 - len(data)).clip(0)
    energy = np.ones(len(lags))
    for squares, from_start, dropped in ((d**2, lags < 0, abs(lags)), (s**2, lags > 0, lost)):
        rising, falling = np.cumsum(squares), np.cumsum(squares[::-1])
        part = np.where(from_start, rising[-1 - dropped], falling[-1 - dropped])
        energy *= np.where(part > 1e-20 * rising[-1], part, np.inf)
    cc = correlations(s, d, reach) / np.sqrt(energy)
    return int(lags[cc.argmax()]), float(cc.max())


def dominant_period(samples: Floats) -> float:
    """The period, in samples, of a sine with the same ratio of amplitude to slope."""
    slope = float(np.sum(np.diff(samples) ** 2))
    return float(2 * np.pi * np.sqrt(samples @ samples / slope)) if slope else np.inf
