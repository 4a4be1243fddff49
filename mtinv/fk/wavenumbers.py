"""Where the wavenumber integral is sampled, and with what weights.

Up to the slowest surface wave the integrand has poles, and needs a fine grid. Beyond, it is smooth,
but for a shallow source it hardly decays. Rolling it off with an erfc that is 8/R wide changes the
field only within a distance R of the epicentre. So the fine grid ends in a narrow roll-off, and
coarser and coarser grids add what that took from the stations that are nearer than R.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtinv.core.arrays import Complexes, Floats
from mtinv.core.model import EarthModel, Layer
from mtinv.fk.bessel import bessel_j
from mtinv.fk.layers import velocity

_WIDTH = 8.0  # a roll-off's width times its R; beyond R it leaves exp(−8²/4)
_HALF_LENGTH = 3.4  # from a roll-off's middle to its ends, in widths
_WATER_DRAG = 1.15
_MAX_RATIO = 16.0  # between the R of one grid and the next
# The trapezoid rule's error at k = 0 for k·g(k²): Euler-Maclaurin, from g at 0, 1 and 2 steps.
_END_WEIGHTS = np.linalg.solve(np.vander([0, 1, 4], increasing=True).T, [1 / 12, -1 / 120, 1 / 252])
_erfc = np.vectorize(math.erfc, otypes=[float])


def slowest_wavenumber(model: EarthModel, s: complex) -> float:
    """A bound, in rad/km, on the wavenumbers of the surface waves at the complex frequency `s`.

    A wave of wavenumber k spans a depth of at least 1/k. So it is no slower than a Rayleigh wave in
    the softest such stretch, and a skin of sediment does not count at long periods. Water counts
    with its speed of sound, and slows a wave along the floor by up to `_WATER_DRAG`.
    """
    _, vp, _, vs, qs, density = np.array(model.rock.layers).T
    poisson = (vp**2 - 2 * vs**2) / (2 * (vp**2 - vs**2))
    shear = np.abs(velocity(vs, qs, np.array(s)))
    rayleigh = shear * (0.862 + 1.14 * poisson) / (1 + poisson) / 1.1  # Viktorov's, less a margin
    if model.water:
        rayleigh = np.append([layer.vp_km_s / 1.1 for layer in model.water], rayleigh) / _WATER_DRAG
        density = np.append([layer.density_g_cm3 for layer in model.water], density)
    k = abs(s) / np.geomspace(rayleigh.max() * 1.001, rayleigh.min() * 0.999, 48)
    tops_km = np.array(model.tops_km)
    edges_km = np.append(tops_km, tops_km[-1] + 2 / k[0])

    def mean(values: Floats) -> Floats:
        integral = np.append(0, np.cumsum(values * np.diff(edges_km)))
        below = np.interp(tops_km[:, None] + 1 / k, edges_km, integral)
        result: Floats = (below - integral[:-1, None]) * k
        return result

    slowness = np.sqrt(mean(density) * mean(1 / (density * rayleigh**2))).max(axis=0)
    possible = np.flatnonzero(abs(s) * slowness >= k)
    return float(k[min(possible[-1] + 1, len(k) - 1)])


def decay_rates(layers: Sequence[Layer], s: Complexes, k: float) -> Floats:
    """For each layer, the least rate (1/km) at which waves at these `s` and from `k` up decay."""
    _, vp, qp, vs, qs, _ = np.array(layers).T[:, :, None]
    velocities = np.array([velocity(vp, qp, s), velocity(vs, qs, s)])
    rates: Floats = np.sqrt(k**2 + (s / velocities) ** 2).real.min(axis=(0, 2))
    return rates


@dataclass(frozen=True)
class Grid:
    """Multiples of `step` (rad/km), for the part of the integral between two roll-offs.

    It starts at the roll-off for R = `outer_km`, or at k = 0 if that is infinite, and ends at the
    one for R = `inner_km`. Stations beyond `outer_km` get nothing from it.
    """

    step: float
    outer_km: float
    inner_km: float

    def indices(self, slowest: float) -> range:
        """The multiples that count, given the `slowest_wavenumber`."""
        end = slowest + 2 * _HALF_LENGTH * _WIDTH / self.inner_km
        first = 0 if math.isinf(self.outer_km) else math.ceil(slowest / self.step)
        return range(first, math.ceil(end / self.step))

    def weights(self, indices: range, slowest: float) -> Floats:
        """The quadrature weights of k dk/2π, with the roll-offs."""
        index = np.arange(indices.start, indices.stop, dtype=float)
        beyond = (index * self.step - slowest) / _WIDTH
        window = _erfc(beyond * self.inner_km - _HALF_LENGTH) / 2
        if math.isfinite(self.outer_km):
            window -= _erfc(beyond * self.outer_km - _HALF_LENGTH) / 2
        elif indices.start == 0:
            index[: len(_END_WEIGHTS)] += _END_WEIGHTS
        weights: Floats = index * window * self.step**2 / (2 * np.pi)
        return weights

    def bessel(self, count: int, distances_km: Floats) -> Floats:
        """J0 to J3 as (4, distances, count)."""
        table = np.zeros((4, len(distances_km), count), np.float32)
        for row in np.flatnonzero(distances_km <= self.outer_km):
            table[:, row] = bessel_j(np.arange(count, dtype=float) * self.step * distances_km[row])
        return table


def choose_grids(spacing_km: float, nearest_km: float, farthest_km: float) -> list[Grid]:
    """The grids for stations between two distances.

    A sum over wavenumbers adds rings of false sources, the first at `spacing_km`.
    """
    outer_km = max(1.2 * farthest_km, spacing_km / 8)
    grids = [Grid(2 * np.pi / spacing_km, math.inf, outer_km)]
    count = max(math.ceil(math.log(outer_km / nearest_km, _MAX_RATIO)), 0)
    radii_km = np.geomspace(outer_km, nearest_km, count + 1).tolist()
    return grids + [Grid(np.pi / radii_km[i], radii_km[i], radii_km[i + 1]) for i in range(count)]
