"""The weights of the lines' squared residuals: before any fit, and from the residuals of one."""

from collections.abc import Sequence

import numpy as np

from mtinv.auto.constants import (
    DOUBLING_WAVELENGTHS,
    FAILED_BAND_SHARE,
    LEAST_BAND_SHARE,
    LOUD,
    OWN_RESIDUAL_SHARE,
    PERIOD_POWER,
    SURFACE_WAVE_KM_S,
)
from mtinv.auto.lines import Line
from mtinv.core.arrays import Bools, Floats
from mtinv.core.signal import Band


def _by_band(lines: Sequence[Line]) -> list[Bools]:
    bands = [line.record.band for line in lines]
    return [np.array([band == own for band in bands]) for own in dict.fromkeys(bands)]


def _columns(lines: Sequence[Line]) -> Floats:
    """Rows of the lines' energies, usual energies and counts of components."""
    return np.array([(line.dtd, line.usual, sum(line.record.kept)) for line in lines]).T


def _expected_energies(lines: Sequence[Line]) -> Floats:
    """What an average mechanism would give, at the size of the quieter bands: noise only adds."""
    energy, usual, _ = _columns(lines)
    sizes = [np.median(energy[own] / usual[own]) for own in _by_band(lines)]
    return np.asarray(np.quantile(sizes, 0.25) * usual)


def expected_weights(lines: Sequence[Line]) -> Floats:
    """One over each line's expected error, which knows nothing of the mechanism."""
    (energy, _, components), expected = _columns(lines), _expected_energies(lines)
    loudness = energy / expected
    cycles = [line.station.path.distance_km * line.record.band.high_hz for line in lines]
    path_error = 1 + (np.array(cycles) / SURFACE_WAVE_KM_S / DOUBLING_WAVELENGTHS) ** 2
    variance = expected * (1 + loudness) * np.maximum(loudness / LOUD, 1) * path_error
    return np.asarray(components / variance)


def _inverse_variances(lines: Sequence[Line], misfits: Floats) -> Floats:
    _, usual, components = _columns(lines)
    typical = np.zeros(len(lines))
    for own in _by_band(lines):
        typical[own] = usual[own] * np.median(misfits[own] / usual[own])
    return np.asarray(
        components / (OWN_RESIDUAL_SHARE * misfits + (1 - OWN_RESIDUAL_SHARE) * typical)
    )


def explained_shares(lines: Sequence[Line], misfits: Floats) -> Floats:
    """For each line, the share of its band's weighted energy that the source explains."""
    energy, weights = _columns(lines)[0], _inverse_variances(lines, misfits)
    shares = np.zeros(len(lines))
    for own in _by_band(lines):
        shares[own] = 1 - (weights[own] @ misfits[own]) / (weights[own] @ energy[own])
    return shares


def residual_weights(lines: Sequence[Line], misfits: Floats) -> Floats:
    """One over each line's variance as its residual shows it, times the share that is signal.

    Without that share, a band in which the model fails, or a line of mere noise, would add as much
    to the misfit as one that tells of the source. Longer periods count for more besides.
    """
    weights, expected = _inverse_variances(lines, misfits), _expected_energies(lines)
    in_band = np.maximum(explained_shares(lines, misfits), LEAST_BAND_SHARE) ** 2
    in_line = expected / (expected + _columns(lines)[2] / weights)
    periods_s = np.array([line.record.band.centre_period_s for line in lines])
    return np.asarray(weights * in_band * in_line * periods_s**PERIOD_POWER)


def fitted_bands(lines: Sequence[Line], misfits: Floats) -> set[Band]:
    """The bands in which the model does not fail, and at least the best one."""
    shares = explained_shares(lines, misfits)
    least = min(FAILED_BAND_SHARE, shares.max())
    return {line.record.band for line, share in zip(lines, shares, strict=True) if share >= least}
