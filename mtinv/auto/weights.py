"""The weights of the lines' squared residuals: before any fit, and from the residuals of one."""

from collections.abc import Sequence

import numpy as np

from mtinv.auto.constants import (
    DOUBLING_WAVELENGTHS,
    LEAST_BAND_SHARE,
    LOUD,
    OWN_RESIDUAL_SHARE,
    SURFACE_WAVE_KM_S,
)
from mtinv.auto.lines import Line
from mtinv.core.arrays import Bools, Floats


def _by_band(lines: Sequence[Line]) -> list[Bools]:
    bands = [line.record.band for line in lines]
    return [np.array([band == own for band in bands]) for own in dict.fromkeys(bands)]


def _columns(lines: Sequence[Line]) -> Floats:
    """Rows of the lines' energies, usual energies and counts of components."""
    return np.array([(line.dtd, line.usual, sum(line.record.kept)) for line in lines]).T


def expected_weights(lines: Sequence[Line]) -> Floats:
    """One over each line's expected error, which knows nothing of the mechanism.

    The source's size is that of the quieter bands, since noise can only add to a record.
    """
    energy, usual, components = _columns(lines)
    size = np.quantile([np.median(energy[own] / usual[own]) for own in _by_band(lines)], 0.25)
    loudness = energy / (size * usual)
    cycles = [line.station.path.distance_km * line.record.band.high_hz for line in lines]
    path_error = 1 + (np.array(cycles) / SURFACE_WAVE_KM_S / DOUBLING_WAVELENGTHS) ** 2
    variance = size * usual * (1 + loudness) * np.maximum(loudness / LOUD, 1) * path_error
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
    """One over each line's variance as its residual shows it, times its band's explained share.

    Without that share, a band in which the model fails would count as much as one where it holds.
    """
    shares = np.maximum(explained_shares(lines, misfits), LEAST_BAND_SHARE)
    return np.asarray(shares * _inverse_variances(lines, misfits))
