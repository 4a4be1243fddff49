"""CMT3D's inversion: one linear step from the starting source (Liu and others, 2004).

A source's parameters are Mrr…Mtp in dyne·cm at its starting place, three steps in its frame, and
the changes of centroid time and half duration in s. The first `count` of them are solved for.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.tensor import USE_ELEMENTS, MomentTensor
from mtinv.formats.events.cmtsolution import CmtSolution
from mtinv.inversion.normal import Constraint, NormalEquations
from mtinv.windowed.common import estimate
from mtinv.windowed.common.frames import Frame
from mtinv.windowed.common.problem import Span, Trace, best_lag, cut, total, windows

MAX_REMEASUREMENTS = 30
_DIRECTIONS = {
    "degrees": ("depth", "longitude", "latitude"),
    "utm": ("depth", "UTM east", "UTM north"),
    "local": ("up", "south", "east"),
    "global": ("X", "Y", "Z"),
}


@dataclass(frozen=True)
class Settings:
    """How to invert. With `remeasure`, lags are measured against each new synthetic in turn."""

    count: int = 6
    frame: Frame = field(default_factory=Frame)
    constraint: Constraint = "full"
    damping: float = 0.0
    station_correction: bool = False
    max_shift_s: float | None = None
    remeasure: bool = False

    def names(self, events: int) -> list[str]:
        """What each parameter is called."""
        own = [*USE_ELEMENTS, *_DIRECTIONS[self.frame.kind], "centroid time", "half duration"]
        suffixes = [f" of sub-event {n}" for n in range(events)] if events > 1 else [""]
        return [name + suffix for suffix in suffixes for name in own[: self.count]]

    def units(self, events: int) -> Floats:
        """CMT3D's fixed units, which give the damping its meaning."""
        steps = [{"deg": 0.001, "km": 1.0, "m": 1000.0}[unit] for unit in self.frame.units]
        return np.tile([*[1e22] * 6, *steps, 1.0, 1.0][: self.count], events)


class Measurement(NamedTuple):
    """How a synthetic fits one window. `amplitude` is sqrt(Σd²/Σs²) − 1.

    `misfit` and `energy` are the weighted integrals of (s − d)² and d², and `relative_misfit` is
    their ratio whatever the weight. They are taken at the lag only with station correction.
    """

    lag: int
    cc: float
    amplitude: float
    relative_misfit: float
    misfit: float
    energy: float


@dataclass(frozen=True, eq=False)
class Inversion:
    """The new sources, the step that led to them, and the fit of each window before and after.

    `equations` are those for the step, without damping. `lags` are the ones that they hold, after
    `rounds` of measuring; `settled` is false if re-measuring never gave the same lags twice.
    """

    sources: list[CmtSolution]
    change: Floats
    errors: Floats
    equations: NormalEquations
    lags: list[int]
    rounds: int
    settled: bool
    before: list[Measurement]
    after: list[Measurement]

    @property
    def variances(self) -> tuple[float, float]:
        """Half the misfit, before and after."""
        return sum(m.misfit for m in self.before) / 2, sum(m.misfit for m in self.after) / 2

    @property
    def improvement(self) -> float:
        """CMT3D's variance reduction: in percent of the starting misfit."""
        before, after = self.variances
        return 100 * (1 - after / before) if before else 0.0

    @property
    def variance_reduction(self) -> float:
        """In percent of the data's energy."""
        energy = sum(m.energy for m in self.after)
        return 100 * (1 - 2 * self.variances[1] / energy) if energy else 0.0


def time_derivatives(
    synthetic: Floats, step_s: float, half_duration_s: float, centred: bool, width_factor: float
) -> Floats:
    """By centroid time t₀ and half duration h, for a pulse exp(−(factor·(t − t₀)/h)²)."""

    def forward(samples: Floats) -> Floats:
        slope = np.diff(samples) / step_s
        return np.append(slope, slope[-1])

    slope = forward(synthetic)
    curvature = forward(slope)
    if centred:
        slope, curvature = np.gradient(synthetic, step_s), np.append(curvature[0], curvature[:-1])
    return np.stack([-slope, half_duration_s / (2 * width_factor**2) * curvature])


def starting_parameters(sources: Sequence[CmtSolution], count: int) -> Floats:
    """Each source's tensor, and zeros for its other parameters."""
    return np.concatenate([np.pad(source.tensor.use, (0, count - 6)) for source in sources])


def _damped(equations: NormalEquations, damping: float, units: Floats) -> NormalEquations:
    """Add λ·τ·ρⱼ to the diagonal: ρⱼ is a row's largest entry, τ the trace once divided by it."""
    matrix = equations.gtg * np.outer(units, units)
    rows = np.abs(matrix).max(axis=1)
    trace = np.sum(np.diagonal(matrix) / np.where(rows > 0, rows, np.inf))
    return replace(equations, gtg=equations.gtg + np.diag(damping * trace * rows / units**2))


def _measure(trace: Trace, span: Span, synthetic: Floats, settings: Settings) -> Measurement:
    reach = span.reach(trace.axis.step_s, settings.max_shift_s)
    lag, cc = best_lag(trace.data, synthetic, span, reach)
    d, s = (np.linalg.norm(x[span.first : span.last + 1]) for x in (trace.data, synthetic))
    bare = replace(trace, synthetic=synthetic, derivatives=trace.derivatives[:0])
    part = cut(bare, span._replace(weight=1.0), lag * settings.station_correction, hann=True)
    misfit, energy = float(np.sum((part.data - part.synthetic) ** 2)), float(part.data @ part.data)
    amplitude, relative = float(d / s - 1) if s else np.inf, misfit / energy if energy else np.inf
    return Measurement(lag, cc, amplitude, relative, span.weight * misfit, span.weight * energy)


def measure(traces: list[Trace], change: Floats, settings: Settings) -> list[Measurement]:
    """How the synthetics fit each window after a change of the parameters."""
    return [
        _measure(trace, span, synthetic, settings)
        for trace in traces
        for synthetic in [trace.predicted(change)]
        for span in trace.spans
    ]


def _updated(source: CmtSolution, change: Floats, frame: Frame) -> CmtSolution:
    full = np.pad(change, (0, 11 - len(change)))
    source = replace(
        source,
        tensor=MomentTensor.from_use(source.tensor.use + full[:6]),
        time_shift_s=source.time_shift_s + full[9],
        half_duration_s=source.half_duration_s + full[10],
    )
    return frame.moved(source, full[6:9]) if len(change) > 6 else source


def invert(traces: list[Trace], sources: Sequence[CmtSolution], settings: Settings) -> Inversion:
    """Improve the sources whose summed seismograms are the traces' synthetics."""
    count, constraint = settings.count, settings.constraint
    start = starting_parameters(sources, count)
    names, units = settings.names(len(sources)), settings.units(len(sources))
    after = before = measure(traces, 0 * start, settings)
    lags = [fit.lag * settings.station_correction for fit in before]
    tried: list[list[int]] = []
    while lags not in tried and len(tried) < (MAX_REMEASUREMENTS if settings.remeasure else 1):
        tried.append(lags)
        cuts = [cut(*w, lag, hann=True) for w, lag in zip(windows(traces), lags, strict=True)]
        equations = total(cuts)
        damped = _damped(equations, settings.damping, units)
        best = estimate.constrained_minimum(
            estimate.about(damped, -start), start, count, constraint
        )
        directions = estimate.free_directions(best, count, constraint)
        estimate.check_resolved(damped.gtg, directions, count, names)
        change = best - start
        after = measure(traces, change, settings)
        lags = [fit.lag * settings.station_correction for fit in after]
    steps = zip(sources, change.reshape(-1, count), strict=True)
    return Inversion(
        sources=[_updated(source, step, settings.frame) for source, step in steps],
        change=change,
        errors=estimate.standard_errors(cuts, change, damped.gtg, directions),
        equations=equations,
        lags=tried[-1],
        rounds=len(tried),
        settled=all(abs(new - old) <= 1 for new, old in zip(lags, tried[-1], strict=True)),
        before=before,
        after=after,
    )
