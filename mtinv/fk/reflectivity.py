"""The field of a unit force at the receiver, from the echoes of the layers below and above it.

The notation is that of `fk.layers`. The layers above are treated as those below, in a mirror that
reverses U, S and T. Water enters only as the load that it puts on the top of the rock.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Complexes, Floats
from mtinv.core.model import Layer
from mtinv.fk.layers import Field, Medium, advance, velocity

_IDENTITY = np.eye(2, dtype=complex)[:, :, None]


def _product(left: Complexes, right: Complexes) -> Complexes:
    """Of 2 × 2 matrices, one for each point."""
    result: Complexes = left[:, :1] * right[0]
    result += left[:, 1:] * right[1]
    return result


def _inverse(matrix: Complexes, numerator: float = 1.0) -> Complexes:
    (a, b), (c, d) = matrix
    factor = numerator / (a * d - b * c)
    result: Complexes = matrix[::-1, ::-1].swapaxes(0, 1) * factor
    result[0, 1] *= -1
    result[1, 0] *= -1
    return result


@dataclass(frozen=True, eq=False)
class _Coefficients:
    """A linear map of the waves: 2 × 2 for P-SV and a scalar for SH."""

    psv: Complexes
    sh: Complexes

    def __call__(self, waves: Complexes) -> Complexes:
        psv = _product(self.psv, waves[:4].reshape(2, 2, -1))
        return np.concatenate([psv.reshape(4, -1), self.sh * waves[4:]])

    def seen_through(self, step: Complexes) -> "_Coefficients":
        """The reflection as it appears one `Medium.step` higher."""
        _, q, c = step
        psv = self.psv * step[:2, None]
        psv[0] += self.psv[1] * c
        coupled = psv[:, 0] * c
        psv *= step[:2]
        psv[:, 1] += coupled
        return _Coefficients(psv, self.sh * q * q)


def _state(
    medium: Medium, echo: _Coefficients | None
) -> tuple[Complexes, Complexes, Complexes, Complexes]:
    """(V, P), (U, S), W and −T at the top of a layer, per unit of each wave that goes down."""
    if echo is None:
        return medium.even, medium.odd, np.ones_like(medium.k), medium.impedance
    return (
        _product(medium.even, _IDENTITY + echo.psv),
        _product(medium.odd, _IDENTITY - echo.psv),
        1 + echo.sh,
        medium.impedance * (1 - echo.sh),
    )


def _interface(
    upper: Medium, lower: Medium, echo: _Coefficients | None
) -> tuple[_Coefficients, _Coefficients]:
    """Reflection and transmission of a wave from above, with all that lies below included."""
    even, odd, displacement, traction = _state(lower, echo)
    total = _product(_inverse(upper.even), even)  # d + u above, per unit of d below
    difference = _product(_inverse(upper.odd), odd)  # d − u
    through = _inverse(total + difference, 2.0)
    through_sh = 2 * upper.impedance / (upper.impedance * displacement + traction)
    return (
        _Coefficients(_product(total, through) - _IDENTITY, displacement * through_sh - 1),
        _Coefficients(through, through_sh),
    )


def water_load(water: Sequence[Layer], s: Complexes, k: Floats) -> Complexes:
    """P/U at the floor. In a fluid, dP/dz = ρs²·U and d²P/dz² = a²·P; at the surface P is 0."""
    load = np.zeros((len(k), len(s)), complex)
    for layer in water:
        a = np.sqrt(k[:, None] ** 2 + (s / velocity(layer.vp_km_s, layer.qp, s)) ** 2)
        own, share = layer.density_g_cm3 * s**2 / a, np.tanh(a * layer.thickness_km)
        load = own * (load + own * share) / (own + load * share)
    return load.ravel()


def _top_reflection(medium: Medium, load: Complexes) -> _Coefficients:
    """The reflection at the top of the rock, where P = load·U and S = T = 0."""
    normal, loaded, shear = medium.even[1], load * medium.odd[0], medium.odd[1]
    psv = _product(_inverse(np.array([loaded - normal, shear])), np.array([loaded + normal, shear]))
    return _Coefficients(psv, np.ones_like(medium.k))


class Side(NamedTuple):
    """The layers on one side of the force, nearest first, and in how many the field is wanted."""

    layers: Sequence[Layer]
    wanted: int


class _Stack:
    """A side's echo. Its last layer ends at the top of the rock if there is a `load` there."""

    def __init__(self, side: Side, s: Complexes, k: Floats, load: Complexes | None = None) -> None:
        self._side, layers = side, side.layers
        far = Medium(layers[-1], s, k)
        reflection = None if load is None else _top_reflection(far, load)
        echo = reflection and reflection.seen_through(far.step(layers[-1].thickness_km))
        self._kept: list[tuple[Medium, _Coefficients | None, _Coefficients | None]]
        self._kept = [(far, reflection, None)]
        for index in reversed(range(len(layers) - 1)):
            near = Medium(layers[index], s, k)
            reflection, transmission = _interface(near, far, echo)
            far, echo = near, reflection.seen_through(near.step(layers[index].thickness_km))
            if index >= side.wanted - 1:
                self._kept.clear()
            self._kept.append((near, reflection, transmission))
        even, odd, self.w, self.minus_t = _state(far, echo)
        self.motion = np.array([odd[0], even[0]])  # (U, V) per unit of each wave that leaves
        self.stress = np.array([even[1], odd[1]])  # (P, S)

    def fields(self, psv: Complexes, sh: Complexes) -> Iterator[Field]:
        """The field in each wanted layer, from the waves that leave the force."""
        down = np.concatenate([psv.reshape(4, -1), sh[None]])
        wanted = self._side.layers[: self._side.wanted]
        for layer, (medium, reflection, through) in zip(wanted, self._kept[::-1], strict=False):
            if reflection is None:
                yield Field(medium, down, None)
            else:
                arrived = advance(down, medium.step(layer.thickness_km))
                yield Field(medium, down, reflection(arrived))
                down = through(arrived) if through else arrived


def force_fields(
    below: Side, above: Side, load: Complexes | None, s: Complexes, k: Floats
) -> tuple[Iterator[Field], Iterator[Field]]:
    """The fields below and above the force. The motion is continuous, and the stress jumps by −1.

    `load` is that on the last layer above, or None if that layer is to be taken as endless.
    """
    lower = _Stack(below, s, k)
    if not above.layers:
        lower.stress[0] -= load * lower.motion[0]
        return lower.fields(_inverse(lower.stress, -1.0), 1 / lower.minus_t), iter(())
    upper = _Stack(above, s, k, load)
    upper.motion[0] *= -1
    upper.stress[1] *= -1
    ratio, ratio_sh = _product(_inverse(upper.motion), lower.motion), lower.w / upper.w
    psv = _inverse(lower.stress - _product(upper.stress, ratio), -1.0)
    sh = 1 / (lower.minus_t + upper.minus_t * ratio_sh)
    return lower.fields(psv, sh), upper.fields(_product(ratio, psv), ratio_sh * sh)
