"""The one least-squares core: normal equations, their sums, and their constrained minima."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mtinv.core.arrays import Floats
from mtinv.inversion.fixed_source_type import fit_source_type

Constraint = Literal["isotropic", "double_couple", "deviatoric", "full"]

# Directions whose eigenvalue is this far below the largest hold rounding error, not information.
SINGULAR = 1e-12

# Columns span the tensors that a linear constraint allows, and are orthonormal as 3×3 matrices.
_HALF, _THIRD, _SIXTH = np.sqrt([1 / 2, 1 / 3, 1 / 6])
_BASIS = np.diag([0, 0, 0, _HALF, _HALF, _HALF])
_BASIS[:3, :3] = [[_THIRD, _HALF, -_SIXTH], [_THIRD, -_HALF, -_SIXTH], [_THIRD, 0, 2 * _SIXTH]]
BASES: dict[Constraint, Floats] = {
    "isotropic": _BASIS[:, :1],
    "double_couple": _BASIS[:, 1:],  # the linear space that holds them
    "deviatoric": _BASIS[:, 1:],
    "full": _BASIS,
}


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """GᵀG (..., p, p), Gᵀd (..., p) and dᵀd (...), for any batch of windows or trials.

    The first six parameters are a moment tensor, diagonal elements first. Indexing, `sum` and
    `scaled` act on the batch axes.
    """

    gtg: Floats
    gtd: Floats
    dtd: Floats

    @classmethod
    def of(cls, kernel: Floats, data: Floats) -> "NormalEquations":
        """Reduce kernels (..., p, samples) and data (..., samples); the batches broadcast."""
        gtd = (kernel @ data[..., None])[..., 0]
        gtg = np.broadcast_to(kernel @ kernel.swapaxes(-1, -2), (*gtd.shape, gtd.shape[-1]))
        return cls(gtg, gtd, np.broadcast_to(np.sum(data**2, axis=-1), gtd.shape[:-1]))

    @classmethod
    def stack(cls, parts: "list[NormalEquations]") -> "NormalEquations":
        """Join along a new first batch axis."""
        return cls(
            np.stack([part.gtg for part in parts]),
            np.stack([part.gtd for part in parts]),
            np.stack([part.dtd for part in parts]),
        )

    def __getitem__(self, index: Any) -> "NormalEquations":
        """Index the batch axes from the left; an ellipsis is not supported."""
        return NormalEquations(self.gtg[index], self.gtd[index], self.dtd[index])

    def __add__(self, other: "NormalEquations") -> "NormalEquations":
        return NormalEquations(self.gtg + other.gtg, self.gtd + other.gtd, self.dtd + other.dtd)

    def scaled(self, factor: ArrayLike) -> "NormalEquations":
        """Multiply the squared residuals by `factor`, which broadcasts against the batch."""
        f = np.asarray(factor, dtype=float)
        return NormalEquations(self.gtg * f[..., None, None], self.gtd * f[..., None], self.dtd * f)

    def sum(self, factors: Floats | None = None) -> "NormalEquations":
        """Add up the first batch axis, of length n. `factors` (..., n) weighs the squares."""
        weights = np.ones(len(self.dtd)) if factors is None else factors
        return NormalEquations(
            np.tensordot(weights, self.gtg, 1),
            np.tensordot(weights, self.gtd, 1),
            np.tensordot(weights, self.dtd, 1),
        )

    def projected(self, basis: Floats) -> "NormalEquations":
        """The equations for x, where the parameters are `basis` (p, q) times x."""
        return NormalEquations(basis.T @ self.gtg @ basis, self.gtd @ basis, self.dtd)

    def power(self, parameters: Floats) -> Floats:
        """Σs² of the synthetics that `parameters` (..., p) make."""
        return np.asarray(np.sum((self.gtg @ parameters[..., None])[..., 0] * parameters, axis=-1))

    def product(self, parameters: Floats) -> Floats:
        """Σd·s."""
        return np.asarray(np.sum(self.gtd * parameters, axis=-1))

    def misfit(self, parameters: Floats) -> Floats:
        """Σ(d − s)²."""
        return self.dtd - 2 * self.product(parameters) + self.power(parameters)

    def variance_reduction(self, parameters: Floats) -> Floats:
        """100·(1 − Σ(d − s)²/Σd²); 0 where there are no data."""
        gain = 2 * self.product(parameters) - self.power(parameters)
        return 100 * gain / np.where(self.dtd > 0, self.dtd, np.inf)


def pseudo_inverse(gtg: Floats, tensors: int = 0) -> Floats:
    """Invert GᵀG whatever the parameters' units, leaving unresolved directions at zero.

    The first `tensors` parameters share a unit, and so share a scale: an element that hardly
    radiates then counts as unresolved, and is not blown up to the size of the others.
    """
    diagonal = np.diagonal(gtg, axis1=-2, axis2=-1).copy()
    if tensors:
        diagonal[..., :tensors] = diagonal[..., :tensors].max(axis=-1, keepdims=True)
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    values, vectors = np.linalg.eigh(gtg * scale[..., :, None] * scale[..., None, :])
    vectors = vectors * scale[..., :, None]
    inverse = 1 / np.where(values > SINGULAR * values[..., -1:], values, np.inf)
    result: Floats = (vectors * inverse[..., None, :]) @ vectors.swapaxes(-1, -2)
    return result


def constrained_inverse(gtg: Floats, constraint: Constraint) -> Floats:
    """The (..., 6, 6) matrices that take Gᵀd to the best tensor in the constraint's subspace."""
    basis = BASES[constraint]
    return basis @ pseudo_inverse(basis.T @ gtg @ basis, basis.shape[1]) @ basis.T


def linear(constraint: Constraint) -> Constraint:
    """The constraint itself, or for a double couple the linear one that holds it."""
    return "deviatoric" if constraint == "double_couple" else constraint


def solve(equations: NormalEquations, constraint: Constraint = "full") -> Floats:
    """The parameters (..., p) of least misfit whose tensor obeys `constraint`.

    Parameters after the sixth are free. They are eliminated first (a Schur complement), so that
    each constraint is a problem in the tensor alone.
    """
    gtg, gtd = equations.gtg, equations.gtd
    if gtd.shape[-1] > 6:
        inverse = pseudo_inverse(gtg[..., 6:, 6:])
        coupling = inverse @ gtg[..., 6:, :6]
        free = inverse @ gtd[..., 6:, None]
        reduced = NormalEquations(
            gtg[..., :6, :6] - gtg[..., :6, 6:] @ coupling,
            gtd[..., :6] - (gtg[..., :6, 6:] @ free)[..., 0],
            equations.dtd,
        )
        tensor = solve(reduced, constraint)
        return np.concatenate([tensor, (free - coupling @ tensor[..., None])[..., 0]], axis=-1)
    if constraint == "double_couple":
        return fit_source_type(gtg, gtd, np.array([1.0, 0.0, -1.0]))
    return (constrained_inverse(gtg, constraint) @ gtd[..., None])[..., 0]
