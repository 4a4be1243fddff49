"""The moment tensor: frames, scalar moments, decomposition, planes and axes.

The functions take arrays whose last axis is (Mxx, Myy, Mzz, Mxy, Mxz, Myz), north-east-down.
`MomentTensor` wraps one such vector.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError

ELEMENTS = ("Mxx", "Myy", "Mzz", "Mxy", "Mxz", "Myz")
USE_ELEMENTS = ("Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp")
ROWS = np.array([0, 1, 2, 0, 0, 1])
COLUMNS = np.array([0, 1, 2, 1, 2, 2])
NEWTON_METRES_PER_DYNE_CM = 1e-7

# A signed permutation, so its transpose is its inverse: use = NED_TO_USE @ ned.
NED_TO_USE = np.zeros((6, 6))
NED_TO_USE[range(6), [2, 0, 1, 4, 5, 3]] = [1, 1, 1, 1, -1, -1]


def to_matrix(ned: ArrayLike) -> Floats:
    """(..., 6) to symmetric (..., 3, 3)."""
    return np.asarray(ned, dtype=float)[..., [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


def to_vector(matrix: Floats) -> Floats:
    """Symmetric (..., 3, 3) to (..., 6)."""
    return matrix[..., ROWS, COLUMNS]


def rotation_operator(frame: Floats) -> Floats:
    """The (..., 6, 6) matrix that does M → frame · M · frameᵀ on six-vectors."""
    rows, columns = frame[..., ROWS, :], frame[..., COLUMNS, :]
    operator: Floats = rows[..., ROWS] * columns[..., COLUMNS]
    operator[..., 3:] += rows[..., COLUMNS[3:]] * columns[..., ROWS[3:]]
    return operator


def magnitude(m0_dyne_cm: ArrayLike) -> Floats:
    """Mw = (2/3)·log10 M0 − 10.73."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log10(np.asarray(m0_dyne_cm, dtype=float)) / 1.5 - 10.73)


def half_duration_s(m0_dyne_cm: float) -> float:
    """A source's usual half duration, by the scaling law of the Global CMT project."""
    return float(1.05e-8 * m0_dyne_cm ** (1 / 3))


def moment(mw: float) -> float:
    """M0 in dyne·cm; the inverse of `magnitude`."""
    return float(10.0 ** (1.5 * (mw + 10.73)))


def norm_moment(ned: ArrayLike) -> Floats:
    """sqrt(½·ΣMij²), the scalar moment of CMT3D."""
    return np.asarray(np.sqrt(0.5 * np.sum(to_matrix(ned) ** 2, axis=(-2, -1))))


class Decomposition(NamedTuple):
    """MTINV's scalar moment |iso| + |largest deviatoric eigenvalue|, and its shares."""

    m0_dyne_cm: Floats
    epsilon: Floats
    k: Floats
    percent_dc: Floats
    percent_clvd: Floats
    percent_iso: Floats


def decompose(ned: ArrayLike) -> Decomposition:
    """Split tensors into isotropic, CLVD and double-couple parts (Bowers and Hudson, 1999)."""
    values = np.linalg.eigvalsh(to_matrix(ned))
    iso = values.mean(axis=-1)
    deviatoric = values - iso[..., None]
    largest = np.abs(deviatoric).max(axis=-1)
    m0 = np.abs(iso) + largest
    epsilon = -deviatoric[..., 1] / np.where(largest > 1e-12 * m0, largest, np.inf)
    k = iso / np.where(m0 > 0, m0, 1.0)
    percent_iso = 100 * np.abs(k)
    percent_clvd = 200 * np.abs(epsilon) * (1 - np.abs(k))
    percent_dc = np.maximum(100 - percent_iso - percent_clvd, 0.0)
    return Decomposition(m0, epsilon, k, percent_dc, percent_clvd, percent_iso)


def lune_position(ned: ArrayLike) -> tuple[Floats, Floats]:
    """Longitude and latitude on the source-type lune (Tape and Tape, 2012)."""
    values = np.linalg.eigvalsh(to_matrix(ned))
    low, middle, high = np.moveaxis(values, -1, 0)
    across, along = (2 * middle - high - low) / np.sqrt(6), (high - low) / np.sqrt(2)
    latitude = np.arctan2(values.sum(axis=-1) / np.sqrt(3), np.hypot(across, along))
    return np.degrees(np.arctan2(across, along)), np.degrees(latitude)


def double_couple(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> Floats:
    """Tensors of unit moment, for angles as in Aki and Richards."""
    s, d, r = np.radians(np.broadcast_arrays(strike, dip, rake))
    normal = np.stack([-np.sin(d) * np.sin(s), np.sin(d) * np.cos(s), -np.cos(d)], axis=-1)
    along = np.stack([np.cos(s), np.sin(s), np.zeros_like(s)], axis=-1)
    slip = np.cos(r)[..., None] * along + np.sin(r)[..., None] * np.cross(normal, along)
    ned: Floats = normal[..., ROWS] * slip[..., COLUMNS] + normal[..., COLUMNS] * slip[..., ROWS]
    return ned


def principal_frame(ned: ArrayLike) -> Floats:
    """Right-handed (..., 3, 3) frames whose columns are the P, N and T axes."""
    frame: Floats = np.linalg.eigh(to_matrix(ned))[1]
    frame[..., 1] *= np.sign(np.linalg.det(frame))[..., None]
    return frame


def kagan_angle(first: ArrayLike, second: ArrayLike) -> Floats:
    """The smallest rotation that takes the principal axes of one tensor to the other's."""
    cosines = np.sum(principal_frame(first) * principal_frame(second), axis=-2)
    half_turns = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    trace = (cosines @ half_turns.T).max(axis=-1)
    return np.asarray(np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1))))


def tensor_angle(first: ArrayLike, second: ArrayLike) -> Floats:
    """The angle between tensors as vectors, 0 to 180°. It sees source type as well as axes."""
    product = np.sum(to_matrix(first) * to_matrix(second), axis=(-2, -1))
    size = 2 * norm_moment(first) * norm_moment(second)
    return np.asarray(np.degrees(np.arccos(np.clip(product / np.maximum(size, 1e-300), -1, 1))))


class Plane(NamedTuple):
    """A nodal plane in degrees, as in Aki and Richards."""

    strike: float
    dip: float
    rake: float


class Axis(NamedTuple):
    """A principal axis: its eigenvalue, and its downward direction in degrees."""

    value_dyne_cm: float
    trend: float
    plunge: float


def _plane(normal: Floats, slip: Floats) -> Plane:
    if normal[2] > 0:
        normal, slip = -normal, -slip
    strike = np.arctan2(-normal[0], normal[1])
    along = np.array([np.cos(strike), np.sin(strike), 0.0])
    dip = np.arctan2(np.hypot(normal[0], normal[1]), -normal[2])
    rake = np.arctan2(slip @ np.cross(normal, along), slip @ along)
    return Plane(float(np.degrees(strike) % 360), float(np.degrees(dip)), float(np.degrees(rake)))


def _axis(value: float, direction: Floats) -> Axis:
    north, east, down = direction if direction[2] >= 0 else -direction
    trend = np.degrees(np.arctan2(east, north)) % 360
    return Axis(float(value), float(trend), float(np.degrees(np.arcsin(min(down, 1.0)))))


@dataclass(frozen=True, init=False)
class MomentTensor:
    """A moment tensor in dyne·cm. `ned` is (Mxx, Myy, Mzz, Mxy, Mxz, Myz); north, east, down."""

    ned: tuple[float, ...]

    def __init__(self, ned: Iterable[float]) -> None:
        values = tuple(float(value) for value in ned)
        if len(values) != 6 or not np.all(np.isfinite(values)):
            raise MtinvError(f"a moment tensor is six finite numbers, not {values}")
        object.__setattr__(self, "ned", values)

    @classmethod
    def from_plane(
        cls, strike: float, dip: float, rake: float, m0_dyne_cm: float = 1.0
    ) -> "MomentTensor":
        """The double couple of slip on a plane."""
        return cls(m0_dyne_cm * double_couple(strike, dip, rake))

    @classmethod
    def from_use(cls, use: Iterable[float]) -> "MomentTensor":
        """From (Mrr, Mtt, Mpp, Mrt, Mrp, Mtp) in dyne·cm; up, south, east."""
        return cls(np.array(list(use), dtype=float) @ NED_TO_USE)

    @property
    def use(self) -> tuple[float, ...]:
        """(Mrr, Mtt, Mpp, Mrt, Mrp, Mtp) in dyne·cm; up, south, east."""
        return tuple((NED_TO_USE @ self.ned).tolist())

    @property
    def m0_dyne_cm(self) -> float:
        """|iso| + |largest deviatoric eigenvalue|, as MTINV has it."""
        return float(decompose(self.ned).m0_dyne_cm)

    @property
    def mw(self) -> float:
        return float(magnitude(self.m0_dyne_cm))

    @property
    def percent_dc(self) -> float:
        return float(decompose(self.ned).percent_dc)

    @property
    def percent_clvd(self) -> float:
        return float(decompose(self.ned).percent_clvd)

    @property
    def percent_iso(self) -> float:
        """Without sign; a positive trace is an expansion."""
        return float(decompose(self.ned).percent_iso)

    @property
    def axes(self) -> tuple[Axis, Axis, Axis]:
        """The T, N and P axes."""
        values, frame = np.linalg.eigh(to_matrix(self.ned))
        p, n, t = (_axis(values[i], frame[:, i]) for i in range(3))
        return t, n, p

    @property
    def planes(self) -> tuple[Plane, Plane]:
        """The nodal planes of the major double couple, the gentler dip first."""
        p, _, t = principal_frame(self.ned).T / np.sqrt(2)
        first, second = _plane(t + p, t - p), _plane(t - p, t + p)
        return (first, second) if first.dip <= second.dip else (second, first)

    def kagan_angle(self, other: "MomentTensor") -> float:
        """The smallest rotation, in degrees, between the two sets of principal axes."""
        return float(kagan_angle(self.ned, other.ned))
