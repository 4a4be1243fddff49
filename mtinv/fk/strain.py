"""From the field of a force at the receiver to the ten Green's functions, by reciprocity.

The strain that a force at the station causes at the source is the station's response to a moment
tensor there. With Δ the divergence, and z or h for a vertical or a horizontal force, each function
is ∫(…)·k dk/2π of

    ZEP = −Δz·J0           ZDD = −(2Δz + 3kVz)·J0     ZDS = −(Sz/μ)·J1     ZSS = −kVz·J2
    REP = −Δh·J1           RDD = −(2Δh + 3kVh)·J1
    RDS = A0 + A2          TDS = A2 − A0      A0 = (T + Sh)/2μ·J0     A2 = (T − Sh)/2μ·J2
    RSS = B1 + B3          TSS = B3 − B1      B1 = k(W + Vh)/2·J1     B3 = k(W − Vh)/2·J3

The near-field terms, which are usually written J/kr, are inside these sums of orders.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mtinv.core.arrays import Complexes, Floats
from mtinv.fk.layers import Field, advance

# The ten integrands are Δz, Δh, kVz, kVh, Sz/μ, kVz, 2A0, 2A2, 2B1 and 2B3.
BESSEL_ORDERS = (0, 1, 0, 1, 1, 2, 0, 2, 1, 3)
# Those made of S and T, which change sign in the mirror above the receiver.
MIRRORED = [4, 6, 7]
# From their integrals to the functions, in the order of `core.greens.FUNCTIONS`.
COMBINATION = np.array(
    [
        [0, 0, 0, 0, 0, -1, 0, 0, 0, 0],
        [0, 0, 0, 0, -1, 0, 0, 0, 0, 0],
        [-2, 0, -3, 0, 0, 0, 0, 0, 0, 0],
        [-1, 0, 0, 0, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 0, 0, 0, 0.5, 0.5],
        [0, 0, 0, 0, 0, 0, 0.5, 0.5, 0, 0],
        [0, -2, 0, -3, 0, 0, 0, 0, 0, 0],
        [0, -1, 0, 0, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 0, 0, 0, -0.5, 0.5],
        [0, 0, 0, 0, 0, 0, -0.5, 0.5, 0, 0],
    ],
    dtype=np.float32,
)
_RUN = 32  # depths between fresh starts in double precision, which bounds rounding and memory


def _single(values: Complexes) -> Complexes:
    return values.astype(np.complex64)


def _march(field: Field, waves: Complexes, distances_km: Sequence[float]) -> Iterator[Complexes]:
    """The amplitudes at rising distances. Even steps share their exponentials."""
    if distances_km[0]:
        waves = advance(waves, field.medium.step(distances_km[0]))
    waves = _single(waves)
    yield waves
    last_km, step = -1.0, waves
    for step_km in np.diff(distances_km).round(10).tolist():
        if step_km != last_km:
            last_km, step = step_km, _single(field.medium.step(step_km))
        waves = advance(waves, step)
        yield waves


def _waves(
    field: Field, thickness_km: float, offsets_km: Floats
) -> Iterator[tuple[Complexes, Complexes]]:
    """The sum and the difference of the waves that go down and up, at each depth."""
    for start in range(0, len(offsets_km), _RUN):
        run = offsets_km[start : start + _RUN].tolist()
        downs = _march(field, field.down, run)
        if field.up is None:
            yield from ((down, down) for down in downs)
        else:
            ups = list(_march(field, field.up, [thickness_km - offset for offset in run[::-1]]))
            for down in downs:
                up = ups.pop()
                yield down + up, down - up


def integrands(field: Field, thickness_km: float, offsets_km: Floats) -> Iterator[Complexes]:
    """The (10, points) integrands at rising depths below a layer's top, in one reused array."""
    medium = field.medium
    divergence, shear = _single(medium.divergence), _single(medium.shear)
    k, minus_b = _single(medium.k), _single(-medium.b)
    out = np.empty((10, len(k)), np.complex64)
    for even, odd in _waves(field, thickness_km, offsets_km):
        np.multiply(even[:2], divergence[0], out=out[:2])
        out[:2] += even[2:4] * divergence[1]
        np.multiply(even[:2], k, out=out[2:4])
        out[2:4] += even[2:4]
        out[2:4] *= k
        np.multiply(odd[:2], shear[0], out=out[4:6])
        out[4:6] += odd[2:4] * shear[1]
        sh_shear, sh_stretch = odd[4] * minus_b, even[4] * k
        np.add(sh_shear, out[5], out=out[6])
        np.subtract(sh_shear, out[5], out=out[7])
        np.add(sh_stretch, out[3], out=out[8])
        np.subtract(sh_stretch, out[3], out=out[9])
        out[5] = out[2]
        yield out
