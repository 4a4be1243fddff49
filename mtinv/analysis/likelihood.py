"""Sources that the residuals cannot rule out: a method that needs only one station."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mtinv.analysis.reweighting import Sources, StationScan, local_basis
from mtinv.core.arrays import Floats
from mtinv.core.signal import fast_length
from mtinv.core.tensor import norm_moment
from mtinv.inversion.normal import NormalEquations, solve
from mtinv.inversion.solution import StationFit

# A wave packet has an amplitude and a phase, and the span of lags in `error_level` holds two. That
# is in one band; several bands hold more, by the octaves that they span together.
_NUMBERS_IN_A_TRACE = 4
_MOST_TRIALS = 2000


@dataclass(frozen=True)
class ErrorLevel:
    """White noise of variance `share`·Σr² would disturb the fit as much as the true errors do.

    That estimate has `degrees_of_freedom`.
    """

    share: float
    degrees_of_freedom: float


def weighted_traces(fit: StationFit, traces: Floats) -> Floats:
    """Traces (..., 3, n) of a line, times its weight, and zero where its record is not valid."""
    index = np.arange(traces.shape[-1])
    return fit.weight * np.where([(index >= a) & (index < b) for a, b in fit.spans], traces, 0.0)


def _band_widths(fits: Sequence[StationFit]) -> float:
    """How many times as many octaves as one of its bands a typical station's bands span."""
    corners: dict[str, list[tuple[float, float]]] = {}
    for fit in (fit for fit in fits if fit.used):
        if (band := fit.line.band).poles and band.low_hz:
            corners.setdefault(fit.station.id, []).append((band.low_hz, band.high_hz))
    ratios = [np.ptp(own) / np.ptp(own, axis=1).max() for own in map(np.log2, corners.values())]
    return float(np.mean(ratios)) if ratios else 1.0


def error_level(fits: Sequence[StationFit], parameters: float) -> ErrorLevel:
    """Measure how much the residuals r resemble the synthetics s.

    Only the part of an error that looks like a signal can move the solution. For white noise of
    variance σ², the product s·r has the variance σ²·(s·s). Here that variance is measured, as the
    mean square of s·r over the lags at which s resembles itself. So it allows for the band, for
    errors that arrive with the waves, and for those that a station's components share.
    """
    spread: dict[tuple[str, str], float] = {}
    energy: dict[tuple[str, str], Floats] = {}
    misfit = 0.0
    for fit in (fit for fit in fits if fit.used):
        traces = weighted_traces(fit, np.array([fit.synthetic, fit.observed - fit.synthetic]))
        size = fast_length(2 * traces.shape[-1])
        synthetic, residual = np.fft.rfft(traces, size)
        envelope = np.abs(np.fft.ifft(np.sum(np.abs(synthetic) ** 2, axis=0), size))
        products = np.fft.irfft(np.sum(synthetic.conj() * residual, axis=0), size)
        if envelope.any():
            lags, key = (envelope / envelope.max()) ** 2, (fit.station.network, fit.station.station)
            spread[key] = spread.get(key, 0.0) + float(np.sqrt(lags @ products**2 / lags.sum()))
            energy[key] = energy.get(key, 0.0) + np.sum(traces[0] ** 2, axis=-1)
        misfit += float(np.sum(traces[1] ** 2))
    if not (spread and misfit):
        return ErrorLevel(1.0, 2.0)
    energies = np.array(list(energy.values()))
    numbers = _NUMBERS_IN_A_TRACE * _band_widths(fits) * effective_count(energies)
    left = max(numbers - parameters, 2.0)
    variance = sum(value**2 for value in spread.values()) / float(energies.sum())
    return ErrorLevel(variance / misfit * (left + parameters) / left, left)


def effective_count(sizes: Floats) -> float:
    """How many equal parts these unequal ones are worth (Satterthwaite's rule)."""
    return float(1 / np.sum((sizes / sizes.sum()) ** 2))


def draw_sources(
    stations: StationScan, level: ErrorLevel, count: int, random: Generator
) -> Sources:
    """Draw times, depths and tensors by their likelihood, the error's size being uncertain too."""
    scan, misfit, freedom = stations.scan, stations.misfit.ravel(), level.degrees_of_freedom
    variance = level.share * stations.least_misfit
    variances = variance * freedom / random.chisquare(freedom, count)
    likeliest = np.argsort(misfit)[:_MOST_TRIALS]
    # Where the nodes are unevenly spaced, each counts by the size of its cell.
    widths = (np.gradient(x) if len(x) > 1 else np.ones(1) for x in (scan.ts0_s, scan.depths_km))
    odds = np.exp((misfit.min() - misfit[likeliest]) / (2 * variances[:, None]))
    odds = np.cumsum(odds * np.outer(*widths).ravel()[likeliest], axis=1)
    picked = likeliest[np.sum(odds < random.random((count, 1)) * odds[:, -1:], axis=1)]
    times, depths = np.unravel_index(picked, scan.variance_reduction.shape)
    return scattered(
        stations, Sources(scan.tensors[times, depths], times, depths), variances, random
    )


def scattered(
    stations: StationScan, centres: Sources, variances: Floats, random: Generator
) -> Sources:
    """Each source, moved at random as far as white noise of its variance would move its tensor."""
    equations = stations.total[centres.times, centres.depths]
    is_dc = stations.constraint == "double_couple"
    basis = local_basis(centres.tensors[0], "deviatoric" if is_dc else stations.constraint)
    # An element that leaves no trace in the records may be as large as the whole source.
    ridge = variances / np.maximum(3 * norm_moment(centres.tensors), 1e-30) ** 2
    precision = equations.projected(basis).gtg
    ridge += 1e-14 * np.trace(precision, axis1=1, axis2=2)
    precision = precision + ridge[:, None, None] * np.eye(basis.shape[1])
    noise = (
        random.standard_normal((len(ridge), basis.shape[1], 1)) * np.sqrt(variances)[:, None, None]
    )
    steps = np.linalg.solve(np.linalg.cholesky(precision).swapaxes(1, 2), noise)
    tensors: Floats = centres.tensors + (basis @ steps)[..., 0]
    if is_dc:
        gtg = equations.gtg + ridge[:, None, None] * np.diag([1.0, 1, 1, 2, 2, 2])
        moved = NormalEquations(gtg, (gtg @ tensors[..., None])[..., 0], equations.dtd)
        tensors = solve(moved, "double_couple")
    return centres._replace(tensors=tensors)
