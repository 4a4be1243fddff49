"""The best orientation and moment for a tensor of given eigenvalues.

With u = R·diag(λ)·Rᵀ, the best moment is (Gᵀd·u)/(uᵀGᵀG·u), and it lowers the misfit by
(Gᵀd·u)²/(uᵀGᵀG·u). That has several maxima over R, and they are narrow if GᵀG is badly
conditioned, so that a grid of orientations misses them.

Damped Newton steps on the rotation start from the axes of the unconstrained solution. Often a
bound then proves the result to be the global maximum. If not, any better tensor lies within the
ellipsoid of equal misfit around the unconstrained solution, and more climbs start from points on
that ellipsoid: the worse the conditioning, the more of them.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from mtinv.core.arrays import Floats, Ints
from mtinv.core.tensor import principal_frame, rotation_operator, to_matrix, to_vector

_CHUNK = 512
_STEPS = 200
# _TURNS[a] @ v is the cross product of axis a with v.
_TURNS = np.cross(np.eye(3)[:, None, :], np.eye(3)[None, :, :]).swapaxes(-1, -2)
# Elements times this are coordinates in which the length of a tensor is its Frobenius norm.
_METRIC = np.sqrt([1.0, 1, 1, 2, 2, 2])
_ISOTROPIC = np.outer([1.0, 1, 1, 0, 0, 0], [1.0, 1, 1, 0, 0, 0]) / 3
# The points of the ellipsoid to start from, by the ratio of GᵀG's extreme eigenvalues.
_CONDITIONS, _STARTS = (30, 1e4, 1e5), (8, 16, 40, 80)
# Tensors that differ by less than this share lie on one hill.
_SAME = 0.2


@dataclass(frozen=True, eq=False)
class _Problems:
    """GᵀG (b, 6, 6), Gᵀd (b, 6), and ascending eigenvalues (b, 3) of unit length."""

    gtg: Floats
    gtd: Floats
    eigenvalues: Floats

    def __getitem__(self, rows: Ints) -> "_Problems":
        return _Problems(self.gtg[rows], self.gtd[rows], self.eigenvalues[rows])

    def shape(self, frames: Floats) -> Floats:
        """The unit tensors that have these axes."""
        return to_vector((frames * self.eigenvalues[:, None, :]) @ frames.swapaxes(-1, -2))

    def gain(self, tensors: Floats) -> Floats:
        """The fall in misfit."""
        pull = 2 * self.gtd - np.einsum("bij,bj->bi", self.gtg, tensors)
        return np.asarray(np.einsum("bi,bi->b", pull, tensors))

    def scaled(self, tensors: Floats) -> Floats:
        """The tensors at their best moment, which is never negative: that is another source."""
        along = np.einsum("bi,bi->b", self.gtd, tensors)
        power = np.einsum("bi,bij,bj->b", tensors, self.gtg, tensors)
        power = np.where(power > 1e-14 * _length(tensors) ** 2, power, np.inf)
        return np.asarray(tensors * (np.maximum(along, 0) / power)[:, None])


def _length(tensors: Floats) -> Floats:
    return np.asarray(np.sqrt(tensors**2 @ _METRIC**2))


def _commutators(matrix: Floats) -> Floats:
    """d/dθ of a (..., 3, 3) tensor for a turn about each axis, on a new third-last axis."""
    return np.asarray(_TURNS @ matrix[..., None, :, :] - matrix[..., None, :, :] @ _TURNS)


@cache
def _derivatives() -> tuple[Floats, Floats]:
    """First and second derivatives of diag(λ) by the turn angles, per unit of each λ."""
    first = _commutators(to_matrix(np.eye(6)[:3]))
    second = _commutators(first)
    second = (second + second.swapaxes(1, 2)) / 2
    return to_vector(first).reshape(3, -1), to_vector(second).reshape(3, -1)


def _newton_step(problems: _Problems, frames: Floats, moment: Floats, damping: Floats) -> Floats:
    """One damped Newton step (b, 4) in three angles and the relative moment.

    A second, small step makes up for the curvature of the first, which would otherwise leave a
    narrow valley (geodesic acceleration).
    """
    operator = rotation_operator(frames)
    a = operator.swapaxes(-1, -2) @ problems.gtg @ operator
    b = (problems.gtd[:, None] @ operator)[:, 0]
    values = problems.eigenvalues * np.abs(moment)[:, None]
    first, second = (values @ table for table in _derivatives())
    first, second = first.reshape(-1, 3, 6), second.reshape(-1, 9, 6)
    jacobian = np.zeros((len(b), 4, 6))
    jacobian[:, :3], jacobian[:, 3, :3] = first, values
    residual = a[..., :3] @ values[..., None] - b[..., None]
    gradient, pull = jacobian @ residual, jacobian @ a
    hessian = pull @ jacobian.swapaxes(-1, -2)
    size = np.trace(hessian, axis1=1, axis2=2) + 1e-30
    hessian[:, :3, :3] += (second @ residual).reshape(-1, 3, 3)
    hessian[:, :3, 3] += gradient[:, :3, 0]
    hessian[:, 3, :3] += gradient[:, :3, 0]
    inverse = np.linalg.inv(hessian + (damping * size)[:, None, None] * np.eye(4))
    step = -inverse @ gradient
    turn = step[:, :3]
    bend = (turn * turn.swapaxes(1, 2)).reshape(-1, 1, 9) @ second / 2
    bend += step[:, 3:] * turn.swapaxes(1, 2) @ first
    return np.asarray((step - inverse @ (pull @ bend.swapaxes(1, 2)))[..., 0])


def _turned(frames: Floats, turn: Floats) -> Floats:
    """Turn frames about their own axes, by the Cayley form of a rotation."""
    half = (turn @ _TURNS.reshape(3, 9)).reshape(-1, 3, 3) / 2
    scale = 2 / (1 + np.sum(turn**2, axis=-1) / 4)
    return np.asarray(frames @ (np.eye(3) + scale[:, None, None] * (half + half @ half)))


def _climb(problems: _Problems, starts: Floats) -> Floats:
    """The best tensors (b, 6) that are reached from near the starts (b, k, 6).

    The moment moves with the axes: were it the best one at each step, it would collapse wherever
    a start lies beside a narrow valley. A climb that meets the leader of its problem ends there.
    """
    count, width = starts.shape[:2]
    owner = np.arange(count * width) // width
    every = problems[owner]
    frames, moment = principal_frame(starts.reshape(-1, 6)), _length(starts.reshape(-1, 6))
    tensors = every.shape(frames) * moment[:, None]
    gain = every.gain(tensors)
    damping, live = np.full(len(frames), 1e-3), np.arange(len(frames))
    for remaining in range(_STEPS, -1, -1):
        leaders = width * np.arange(count) + gain.reshape(count, width).argmax(axis=1)
        leader = leaders[owner[live]]
        apart = _length(tensors[live] - tensors[leader]) > _SAME * moment[live]
        live = live[(apart | (leader == live)) & (moment[live] > 1e-6)]
        if not (live.size and remaining):
            break
        part = every[live]
        step = _newton_step(part, frames[live], moment[live], damping[live])
        new_frames = _turned(frames[live], step[:, :3])
        new_moment = moment[live] * np.maximum(1 + step[:, 3], 0.3)
        new_tensors = part.shape(new_frames) * new_moment[:, None]
        new_gain = part.gain(new_tensors)
        better = new_gain >= gain[live]
        moved = live[better]
        frames[moved], moment[moved] = new_frames[better], new_moment[better]
        tensors[moved], gain[moved] = new_tensors[better], new_gain[better]
        damping[live] = np.maximum(damping[live] * np.where(better, 0.1, 20), 1e-13)
        live = live[np.abs(step).max(axis=-1) > 1e-5]
    return problems.scaled(tensors[leaders])


def _proven(problems: _Problems, tensors: Floats, weakest: Floats) -> NDArray[np.bool_]:
    """Whether no other orientation can do better.

    With GᵀG replaced by its smallest eigenvalue, the misfit around m gets a lower bound that is a
    plain distance from a target, and the nearest tensor of given eigenvalues shares its axes.
    """
    slope = (problems.gtg @ tensors[..., None])[..., 0] - problems.gtd
    target = tensors - slope / (_METRIC**2 * weakest[:, None])
    shape = problems.shape(principal_frame(target))
    change = np.maximum((shape * target) @ _METRIC**2, 0)[:, None] * shape - tensors
    least = 2 * np.sum(slope * change, axis=-1) + weakest * (change**2 @ _METRIC**2)
    return np.asarray(least >= -1e-10 * problems.gain(tensors))


@cache
def _directions() -> Floats:
    """Unit vectors along the ellipsoid's four longest axes and between them, the longest first."""
    points = np.array([p for p in product((1.0, 0.0, -1.0), repeat=4) if any(p)])
    # The axes come first, then the corners of cubes, and then what lies between those.
    kinds = np.array([0, 2, 1, 3])[np.count_nonzero(points, axis=1) - 1]
    points = points[np.lexsort((points[:, 3] != 0, kinds))]
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def _search_near(problems: _Problems, starts: Floats) -> Floats:
    """Climb from the starts, and from the axes of Gᵀd: if any axes lower the misfit, those do."""
    aligned = problems.scaled(problems.shape(principal_frame(problems.gtd / _METRIC**2)))
    return _climb(problems, np.hstack([starts, aligned[:, None]]))


def _search(problems: _Problems) -> Floats:
    """The tensors (b, 6) of the best fit."""
    # If the trace is zero, what the records say of a volume change does not matter.
    fixed = _ISOTROPIC * (np.abs(problems.eigenvalues.sum(axis=1)) < 1e-12)[:, None, None]
    free = np.eye(6) - fixed
    gtg, gtd = free @ problems.gtg @ free + fixed, (free @ problems.gtd[..., None])[..., 0]
    problems = _Problems(gtg, gtd, problems.eigenvalues)
    values, vectors = np.linalg.eigh(gtg / np.outer(_METRIC, _METRIC))
    values = np.maximum(values, 1e-12)
    axes = vectors.swapaxes(1, 2) / _METRIC / np.sqrt(values)[..., None]
    whitened = (axes @ gtd[..., None])[..., 0]
    centre = (whitened[:, None] @ axes)[:, 0]
    tensors = _climb(problems, centre[:, None])
    doubtful = ~_proven(problems, tensors, values[:, 0])
    radius = np.sqrt(np.maximum(np.sum(whitened**2, axis=1) - problems.gain(tensors), 0))
    effort = np.searchsorted(_CONDITIONS, values[:, -1] / values[:, 0])
    for level in set(effort[doubtful].tolist()):
        rows = np.flatnonzero(doubtful & (effort == level))
        offsets = _directions()[: _STARTS[level]] @ axes[rows, :4] * radius[rows, None, None]
        starts = np.hstack([tensors[rows, None], centre[rows, None] + offsets])
        tensors[rows] = _search_near(problems[rows], starts)
    return tensors


def fit_source_type(
    gtg: Floats, gtd: Floats, eigenvalues: Floats, near: Floats | None = None
) -> Floats:
    """The tensors (..., 6) of least misfit whose eigenvalues are a multiple ≥ 0 of those given.

    `gtg` (..., 6, 6), `gtd` (..., 6) and `eigenvalues` (..., 3) broadcast against each other. With
    `near` (..., k, 6), the search is local, and starts from those tensors.
    """
    batch = np.broadcast_shapes(gtg.shape[:-2], gtd.shape[:-1], eigenvalues.shape[:-1])
    gtg = np.broadcast_to(gtg, (*batch, 6, 6)).reshape(-1, 6, 6)
    gtd = np.broadcast_to(gtd, (*batch, 6)).reshape(-1, 6)
    eigenvalues = np.sort(np.broadcast_to(eigenvalues, (*batch, 3)).reshape(-1, 3))
    gtg_size, gtd_size, length = (
        np.where(size > 0, size, 1.0)[:, None]
        for size in (
            np.abs(gtg).max(axis=(1, 2)),
            np.abs(gtd).max(axis=1),
            np.linalg.norm(eigenvalues, axis=1),
        )
    )
    problems = _Problems(gtg / gtg_size[..., None], gtd / gtd_size, eigenvalues / length)
    if near is not None:
        near = near.reshape(len(gtd), -1, 6) * (gtg_size / gtd_size)[..., None]
    tensors = np.empty(gtd.shape)
    for start in range(0, len(gtd), _CHUNK):
        rows = np.arange(start, min(start + _CHUNK, len(gtd)))
        part = problems[rows]
        tensors[rows] = _search(part) if near is None else _search_near(part, near[rows])
    return np.asarray(tensors * gtd_size / gtg_size).reshape(*batch, 6)
