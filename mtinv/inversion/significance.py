"""Whether a fit could have come from noise alone."""

import math
from collections.abc import Sequence

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import NoSolutionError
from mtinv.core.notices import Notice
from mtinv.inversion.solution import StationFit

_REMEDY = "Check the origin time and the window, or try a band with less noise."


def independent_samples(traces: Sequence[Floats]) -> float:
    """How many independent numbers some weighted, band-limited traces hold, were they noise.

    Each trace's count comes from the width of its spectrum. They are combined by Satterthwaite's
    rule, so that a few loud traces count as few.
    """
    size = max(float(np.abs(trace).max()) for trace in traces)
    energy = spread = 0.0
    for trace in traces:
        scaled = trace / size
        power = np.abs(np.fft.rfft(scaled)) ** 2
        if np.sum(power**2) > 0:
            count = max(4 * power.sum() ** 2 / np.sum(power**2) - 2, 1.0)
            energy += float(scaled @ scaled)
            spread += float(scaled @ scaled) ** 2 / count
    return energy**2 / spread


def chance_of_fit(variance_reduction: float, parameters: float, samples: float) -> float:
    """The probability that noise is fitted this well: the tail of a beta distribution."""
    a, b = parameters / 2, (samples - parameters) / 2
    if b <= 0.5 or variance_reduction <= 0:
        return 1.0
    # With u = (1 − x)^b the tail is ∫ x^(a−1) du / (b·B(a, b)), whose integrand is smooth.
    rest = max(1 - variance_reduction / 100, 0.0)
    x = 1 - rest * ((np.arange(400) + 0.5) / 400) ** (1 / b)
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    return min(float(np.mean(x ** (a - 1)) * rest**b * math.exp(-log_beta) / b), 1.0)


def _overlap(fits: Sequence[StationFit]) -> float:
    """How many of the used lines hold each frequency of a station's record, on average."""
    bands: dict[str, list[tuple[float, float]]] = {}
    for fit in (fit for fit in fits if fit.used and fit.line.band.poles):
        bands.setdefault(fit.station.id, []).append((fit.line.band.low_hz, fit.line.band.high_hz))
    widths = [sum(high - low for low, high in own) for own in bands.values()]
    spans = [float(np.ptp(own)) for own in bands.values()]
    return max(sum(widths) / sum(spans), 1.0) if bands else 1.0


def _chance_as_equals(fits: Sequence[StationFit], parameters: float) -> float:
    """The chance of the same source's fit, with every station scaled to the same energy.

    One loud station holds few independent samples, and would hide how well the others are fitted.
    """
    traces, misfits = [], []
    for fit in fits:
        rows = [(row, slice(*span)) for row, span in enumerate(fit.spans) if span[1] > span[0]]
        size = math.hypot(*(float(np.linalg.norm(fit.observed[row])) for row in rows))
        if fit.used and size:
            traces += [fit.observed[row] / size for row in rows]
            residuals = ((fit.observed[row] - fit.synthetic[row]) / size for row in rows)
            misfits.append(sum(float(residual @ residual) for residual in residuals))
    variance_reduction = 100 * (1 - float(np.mean(misfits)))
    return chance_of_fit(
        variance_reduction, parameters, independent_samples(traces) / _overlap(fits)
    )


def check_significance(
    fits: Sequence[StationFit],
    variance_reduction: float,
    parameters: float,
    trials: float,
    *,
    ends_early: bool = False,
) -> list[Notice]:
    """Refuse a fit to what may be noise, and warn of a poor fit to a clear signal.

    `trials` is the number of independent chances that the search had. `ends_early` says that no
    window reaches the S waves, so the signal-to-noise ratios tell of waves that are not fitted.
    """
    traces, ratios = [], []
    for fit in (fit for fit in fits if fit.used):
        for samples, (start, stop), ratio in zip(fit.observed, fit.spans, fit.snr, strict=True):
            if stop > start:
                traces.append(fit.weight * samples[start:stop])
                ratios.append(math.nan if ratio is None else max(ratio, 1.0))
    energies, snr = np.array([trace @ trace for trace in traces]), np.array(ratios)
    known = ~np.isnan(snr)
    noise_share = None
    if energies[known].sum() > energies.sum() / 2:
        noise_share = float(np.average(snr[known] ** -2, weights=energies[known]))
    chance = chance_of_fit(
        variance_reduction, parameters, independent_samples(traces) / _overlap(fits)
    )
    chance = trials * min(chance, 2 * _chance_as_equals(fits, parameters))
    told = f"the best variance reduction is {variance_reduction:.1f} %"
    if noise_share is not None and noise_share > 0.5 and (variance_reduction < 60 or chance > 1e-6):
        cause = f"no solution: the records are no larger than the noise before the event ({told})"
        raise NoSolutionError(cause, _REMEDY)
    if ends_early and (chance > 1e-3 or variance_reduction < 10):
        raise NoSolutionError(
            f"no solution: every window ends before the S waves arrive, and {told}, "
            "which noise alone could give",
            "Lengthen the windows: raise nt or dt in the station lines.",
        )
    clear_signal = noise_share is not None and noise_share < 0.1
    if not clear_signal and (chance > 1e-3 or variance_reduction < 10):
        raise NoSolutionError(f"no solution: {told}, which noise alone could give", _REMEDY)
    if chance > 1e-3 or variance_reduction < 30:
        return [
            Notice(
                "poor_fit",
                f"The fit is too poor to rely on: {told}. Check the time, shifts, band and model.",
                variance_reduction,
            )
        ]
    return []
