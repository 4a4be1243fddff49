"""The waves in one uniform layer, by frequency and wavenumber.

z is down and the time factor is exp(st), with s = σ + iω. U, V and W are the vertical, horizontal
and SH displacement, and P, S and T the tractions on a horizontal plane. With a and b the vertical
decay rates of P and S waves, the waves that go down are

    P:   (U, V, P, S) = (−a, k, μ(k² + b²), −2μka)·exp(−az)
    SV:  (U, V, P, S) = (k, −b, −2μkb, μ(k² + b²))·exp(−bz)

These two become alike as k outgrows ω/Vs, so the second wave used here is (P + SV)/(k − b). It
stays distinct down to the static limit, which lets single precision serve inside a layer. A wave
that goes up has the same V and P, and the opposite U and S. Only decaying exponentials appear.

The last axis of every array runs over the points (s, k). Units are km, s and g/cm³.
"""

from dataclasses import dataclass

import numpy as np

from mtinv.core.arrays import Complexes, Floats
from mtinv.core.model import Layer


def velocity(reference_km_s: float | Floats, q: float | Floats, s: Complexes) -> Complexes:
    """The complex velocity of a constant-Q solid whose reference velocity holds at 1 Hz."""
    value: Complexes = reference_km_s * (1 + np.log(s / (2 * np.pi)) / (np.pi * q))
    return value


def _sqrt(z: Complexes) -> Complexes:
    """The principal root from real functions, which NumPy runs three times as fast."""
    large = np.sqrt((np.abs(z) + np.abs(z.real)) * 0.5)
    small = np.abs(z.imag) * 0.5 / large
    right = z.real >= 0
    root = np.empty_like(z)
    root.real = np.where(right, large, small)
    np.copysign(np.where(right, small, large), z.imag, out=root.imag)
    return root


class Medium:
    """The waves of one layer, on the grid of wavenumbers `k` (slow axis) by frequencies `s`.

    With d and u the amplitudes of the two waves that go down and up, (V, P) = even·(d + u) and
    (U, S) = odd·(d − u). For SH, W = d + u and T = −μb·(d − u).
    """

    def __init__(self, layer: Layer, s: Complexes, k: Floats) -> None:
        vp = velocity(layer.vp_km_s, layer.qp, s)
        vs = velocity(layer.vs_km_s, layer.qs, s)
        rigidity = layer.density_g_cm3 * vs**2
        per_frequency = np.tile([(s / vp) ** 2, (s / vs) ** 2, -((vs / s) ** 2), rigidity], len(k))
        self._p_term, s_term, inverse, self.rigidity = per_frequency
        self.k = np.repeat(k.astype(complex), len(s))
        squares = per_frequency[:2] + self.k * self.k
        self._rates = _sqrt(squares)
        a, self.b = self._rates
        k_plus_b = self.k + self.b
        self._scale = k_plus_b * inverse  # 1/(k − b), without the cancellation
        self.impedance = self.rigidity * self.b

        self.even, self.odd = np.empty((2, 2, 2, len(self.k)), complex)
        self.even[0, 0], self.even[0, 1] = self.k, 1
        self.even[1, 0] = self.rigidity * (2 * squares[1] - s_term)
        self.even[1, 1] = self.rigidity / self._scale
        self.odd[0, 0] = -a
        self.odd[0, 1] = self._p_term * self._scale / (self.odd[0, 0] - self.k)  # (k − a)/(k − b)
        self.shear = self.odd[0] * (2 * self.k)  # S/μ
        self.shear[1] -= k_plus_b
        np.multiply(self.shear, self.rigidity, out=self.odd[1])
        self._steps: dict[float, Complexes] = {}

    @property
    def divergence(self) -> Complexes:
        """What each of the two waves gives to it, per unit of d + u."""
        return np.array([self._p_term, self._p_term * self._scale])

    def step(self, distance_km: float) -> Complexes:
        """(p, q, c): over this distance amplitudes change by [[p, c], [0, q]], and SH by q."""
        key = round(distance_km, 10)
        if key not in self._steps:
            if len(self._steps) > 8:
                self._steps.clear()
            step = self._steps[key] = np.empty((3, len(self.k)), complex)
            np.exp(-key * self._rates, out=step[:2])
            np.multiply(step[0] - step[1], self._scale, out=step[2])
        return self._steps[key]


def advance(waves: Complexes, step: Complexes) -> Complexes:
    """Carry amplitudes (see `Field`) along their way by a `Medium.step`."""
    result = np.empty_like(waves)
    np.multiply(waves[:2], step[0], out=result[:2])
    result[:2] += waves[2:4] * step[2]
    np.multiply(waves[2:], step[1], out=result[2:])
    return result


@dataclass(frozen=True, eq=False)
class Field:
    """The waves in one layer: `down` at its top, and `up` at its bottom (None in the half-space).

    Their five rows are the first wave for a vertical and a horizontal force, the second wave for
    the same two, and SH. Above the force, the Earth is seen in a mirror: down is away from it.
    """

    medium: Medium
    down: Complexes
    up: Complexes | None
