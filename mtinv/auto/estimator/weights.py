"""The one weighting: a factor on each line's squared residuals. docs/methods.md has its equations.

A line is one station in one band. Energies are integrals over time, in cm²·s.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mtinv.auto.constants import (
    DOUBLING_WAVELENGTHS,
    FAILED_BAND_SHARE,
    OWN_RESIDUAL_SHARE,
    PERIOD_POWER,
    SURFACE_WAVE_KM_S,
)
from mtinv.core.arrays import Bools, Floats
from mtinv.core.signal import Band
from mtinv.inversion.normal import BASES


class LineEnergies(NamedTuple):
    """For each line: its band and distance, the energy that it `recorded`, the `usual` energy of a
    source of unit moment, and the count of its `components`.
    """

    bands: Sequence[Band]
    distances_km: Floats
    recorded: Floats
    usual: Floats
    components: Floats

    def by_band(self) -> list[Bools]:
        """For each band, which lines are in it."""
        return [np.array([one == band for one in self.bands]) for band in dict.fromkeys(self.bands)]


def usual_energies(gtg: Floats) -> Floats:
    """For GᵀG (..., 6, 6): the energy of an average deviatoric source, per square of its moment."""
    basis = BASES["deviatoric"]
    return np.asarray(2 * np.trace(basis.T @ gtg @ basis, axis1=-2, axis2=-1) / basis.shape[1])


def _expected_energies(lines: LineEnergies) -> Floats:
    """What an average mechanism would give each line, at the size that most bands show."""
    sizes = [np.median(lines.recorded[own] / lines.usual[own]) for own in lines.by_band()]
    return np.asarray(np.median(sizes) * lines.usual)


def first_weights(lines: LineEnergies) -> Floats:
    """One over each line's expected error, before any source is known."""
    expected = _expected_energies(lines)
    loudness = lines.recorded / expected
    wavelengths = lines.distances_km * [band.high_hz for band in lines.bands] / SURFACE_WAVE_KM_S
    path_error = 1 + (wavelengths / DOUBLING_WAVELENGTHS) ** 2
    variance = expected * (1 + loudness) * path_error
    return np.asarray(lines.components / variance)


def _variances(lines: LineEnergies, misfits: Floats) -> Floats:
    """Each line's error, from its own misfit and from that which is typical of its band."""
    typical = np.zeros(len(misfits))
    for own in lines.by_band():
        typical[own] = lines.usual[own] * np.median(misfits[own] / lines.usual[own])
    return np.asarray(OWN_RESIDUAL_SHARE * misfits + (1 - OWN_RESIDUAL_SHARE) * typical)


def _explained_shares(lines: LineEnergies, misfits: Floats) -> Floats:
    """For each line, the share of its band's weighted energy that the source explains."""
    weights, shares = lines.components / _variances(lines, misfits), np.zeros(len(misfits))
    for own in lines.by_band():
        shares[own] = 1 - (weights[own] @ misfits[own]) / (weights[own] @ lines.recorded[own])
    return shares


def residual_weights(lines: LineEnergies, misfits: Floats) -> Floats:
    """One over each line's variance as these misfits show it, times the share that is signal.

    Without that share, a band in which the model fails, or a line of mere noise, would add as much
    to the misfit as one that tells of the source. Longer periods count for more besides.
    """
    variances, expected = _variances(lines, misfits), _expected_energies(lines)
    in_band = np.maximum(_explained_shares(lines, misfits), 1e-3) ** 2  # never quite 0
    in_line = expected / (expected + variances)
    periods_s = np.array([band.centre_period_s for band in lines.bands])
    return np.asarray(lines.components / variances * in_band * in_line * periods_s**PERIOD_POWER)


def fitted_bands(lines: LineEnergies, misfits: Floats) -> set[Band]:
    """The bands in which the model does not fail, and at least the best one."""
    shares = _explained_shares(lines, misfits)
    least = min(FAILED_BAND_SHARE, shares.max())
    return {band for band, share in zip(lines.bands, shares, strict=True) if share >= least}


def line_factors(weights: Floats, steps_s: Sequence[float]) -> Floats:
    """Weights as station lines hold them: factors on the samples, which are this far apart."""
    return np.asarray(np.sqrt(weights * np.array(steps_s)))
