"""The error of a 1-D model, which all stations share and no number of them averages out.

It is measured twice for each event: by the misfit, taken as a few independent samples in each
direction that has stations, and by how far the bands disagree. A floor covers what neither sees.
Only the misfit that comes with the waves counts: noise is there before and after them too.
"""

import math

import numpy as np
from numpy.random import Generator

from mtinv.analysis.likelihood import weighted_traces
from mtinv.analysis.reweighting import StationScan
from mtinv.core.arrays import Floats
from mtinv.core.geometry import signed_degrees
from mtinv.core.tensor import norm_moment, rotation_operator
from mtinv.inversion.normal import solve
from mtinv.inversion.solution import Solution

# Paths this close in azimuth share their errors, and one direction holds so many samples of them.
_SECTOR_DEGREES, _SAMPLES_IN_A_SECTOR = 20.0, 10
# The floors, as standard deviations. They are about how far real events move when one published
# model is put in another's place: a turn about each axis, the logarithm of the moment (0.04 in Mw),
# and the depth, in km and as a share of itself.
_TURN_DEGREES, _LOG_MOMENT, _DEPTH_KM, _DEPTH_SHARE = 3.0, 0.15, 1.5, 0.1
# No real record is fitted by a 1-D model with less misfit than this share of its energy. Below it,
# as for synthetic records, the floors shrink with the misfit's amplitude.
_LEAST_REAL_MISFIT = 0.01


def share_with_waves(solution: Solution) -> float:
    """The share of the misfit that comes and goes with the waves, and so is not noise.

    Each line's squared residual is fitted as a constant plus a multiple of the synthetics' squared
    envelope.
    """
    with_waves = total = 0.0
    for fit in (fit for fit in solution.lines if fit.used):
        synthetic, residual = weighted_traces(
            fit, np.array([fit.synthetic, fit.observed - fit.synthetic])
        )
        count, (starts, stops) = synthetic.shape[-1], np.array([s for s in fit.spans if s[1]]).T
        analytic = np.fft.ifft(np.fft.rfft(synthetic, 2 * count), 2 * count)
        envelope = np.sum(np.abs(analytic) ** 2, axis=0)[starts.min() : stops.max()]
        power = np.sum(residual**2, axis=0)[starts.min() : stops.max()]
        varying = envelope - envelope.mean()
        if varying.any():
            with_waves += min(envelope.sum() * (varying @ power) / (varying @ varying), power.sum())
        total += power.sum()
    return max(with_waves, 0.0) / total if total else 0.0


def misfit_share(solution: Solution) -> float:
    """The share of the misfit that acts on the source as the variance of one sample would."""
    azimuths = np.array(
        list({fit.station.id: fit.path.azimuth for fit in solution.stations if fit.used}.values())
    )
    apart = signed_degrees(azimuths[:, None] - azimuths)
    sectors = np.sum(1 / np.exp(-((apart / _SECTOR_DEGREES) ** 2)).sum(axis=1))
    return float(1 / (_SAMPLES_IN_A_SECTOR * sectors))


def band_deviations(stations: StationScan) -> tuple[Floats, Floats]:
    """How far each band alone moves the tensor (bands, 6) and the depth in km (bands,).

    Each is scaled by the root of its band's share of the fitted energy, so their squares add up to
    a variance. Tensors are compared at one size: a band in which the model fails shrinks its own.
    """
    scan, (time, depth) = stations.scan, stations.scan.best
    tensor, depths_km = scan.tensors[time, depth], np.array(scan.depths_km)
    # The charges for shifts and for leaving the stated origin, as a share of the energy.
    charges = (
        (stations.misfit[time] / stations.energy.sum()) + scan.variance_reduction[time] / 100 - 1
    )
    rows = []
    for equations in (own[time] for own in scan.by_band.values()):
        alone = solve(equations, stations.constraint)
        best = int(np.argmin(equations.misfit(alone) / equations.dtd + charges))
        sized = alone[best] * norm_moment(tensor) / max(float(norm_moment(alone[best])), 1e-30)
        rows.append(
            [*(sized - tensor), depths_km[best] - depths_km[depth], equations[depth].power(tensor)]
        )
    table = np.reshape(rows, (-1, 8))
    deviations = table[:, :7] * np.sqrt(table[:, 7:] / table[:, 7].sum())
    return deviations[:, :6], deviations[:, 6]


def _random_turns(count: int, degrees: float, random: Generator) -> Floats:
    """Small rotations (count, 3, 3) of this deviation about each axis, by Cayley's formula."""
    halves = np.cross(np.eye(3), random.normal(0, np.radians(degrees) / 2, (count, 1, 3)))
    return np.asarray(np.linalg.solve(np.eye(3) - halves, np.eye(3) + halves))


def with_model_error(
    stations: StationScan, tensors: Floats, depths_km: Floats, misfit: float, random: Generator
) -> tuple[Floats, Floats]:
    """Drawn tensors (n, 6) and depths (n,), scattered by the bands' disagreement and the floors.

    `misfit` is the share of the records' energy that the model leaves unexplained, noise aside.
    """
    size = min(math.sqrt(misfit / _LEAST_REAL_MISFIT), 1)
    by_tensor, by_depth = band_deviations(stations)
    mixtures = random.standard_normal((len(tensors), len(by_depth)))
    floor_km = size * random.normal(0, np.hypot(_DEPTH_KM, _DEPTH_SHARE * depths_km))
    tensors = tensors + mixtures @ by_tensor
    # The waves of Mxz and Myz grow with depth from the free surface, so a source that is truly
    # twice as deep needs half as much of them.
    tensors[:, 4:] *= np.exp(-floor_km / np.maximum(depths_km, _DEPTH_KM))[:, None]
    tensors = (
        rotation_operator(_random_turns(len(tensors), size * _TURN_DEGREES, random))
        @ tensors[..., None]
    )[..., 0]
    tensors *= np.exp(random.normal(0, size * _LOG_MOMENT, (len(tensors), 1)))
    return tensors, depths_km + mixtures @ by_depth + floor_km
