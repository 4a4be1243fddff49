"""Many small beachballs at once, as SVG path data. `beachball` draws one in the same way."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtinv.core.arrays import Floats
from mtinv.core.tensor import to_matrix

RADIUS = 100
_RAYS = 32

Indices = NDArray[np.intp]


class SmallBall(NamedTuple):
    """Whether the ground of a disc about (0, 0) is filled, and the outline of what is opposite."""

    filled: bool
    caps: str


def _following(rings: Indices) -> Indices:
    """For rays that are sorted by the number of their ring, the index of the next in that ring."""
    is_last = np.diff(rings, append=-1) != 0
    return np.where(is_last, np.searchsorted(rings, rings), np.arange(len(rings)) + 1)


def _below_horizon(rays: Floats, rings: Indices) -> tuple[Floats, Indices]:
    after = rays[_following(rings)]
    below = rays[:, 2] >= 0
    crosses = below != (after[:, 2] >= 0)
    share = rays[:, 2] / np.where(crosses, rays[:, 2] - after[:, 2], 1)
    both = np.stack([rays, rays + share[:, None] * (after - rays)], axis=1)
    kept = np.stack([below, crosses], axis=1)
    return both[kept], np.stack([rings, rings], axis=1)[kept]


def _along_great_circles(rays: Floats, rings: Indices) -> tuple[Floats, Indices]:
    rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    after = rays[_following(rings)]
    angle = np.arccos(np.clip(np.sum(rays * after, axis=1), -1, 1 - 1e-15))
    counts = np.ceil(angle * _RAYS / (2 * np.pi)).astype(int)
    edge = np.repeat(np.arange(len(rays)), counts)
    share = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]) / counts[edge]
    weights = np.sin(np.array([1 - share, share]) * angle[edge])[..., None]
    filled_in = weights[0] * rays[edge] + weights[1] * after[edge]
    return filled_in / np.linalg.norm(filled_in, axis=1, keepdims=True), rings[edge]


def _cones(tensors: Floats) -> tuple[list[bool], Floats, Indices]:
    """Whether each ground is filled; and rays where P changes sign, in rings 2n and 2n + 1."""
    values, axes = np.linalg.eigh(to_matrix(tensors))
    least = 1e-9 * np.abs(values).max(axis=1)
    mixed = (values[:, 0] < -least) & (values[:, 2] > least)
    filled = np.where(mixed, values[:, 1], values[:, 2]) > least
    reach = axes[mixed] / np.sqrt(np.maximum(np.abs(values), least[:, None]))[mixed, None]
    reach = np.where(filled[mixed, None, None], reach, reach[..., ::-1])
    turn = np.arange(_RAYS) * 2 * np.pi / _RAYS
    cone = np.stack([np.ones(_RAYS), np.sin(turn), np.cos(turn)], axis=-1) @ reach.swapaxes(1, 2)
    rings = np.repeat(np.flatnonzero(np.repeat(mixed, 2)), _RAYS)
    return filled.tolist(), np.stack([cone, -cone], axis=1).reshape(-1, 3), rings


def small_balls(tensors: Floats) -> list[SmallBall]:
    """The lower hemispheres of tensors (n, 6), in equal area on discs of `RADIUS`."""
    filled, rays, rings = _cones(tensors)
    rays, rings = _along_great_circles(*_below_horizon(rays, rings))
    places = rays[:, [1, 0]] * [RADIUS, -RADIUS] / np.sqrt(1 + np.abs(rays[:, 2:]))
    places = np.rint(places).astype(int)
    starts = np.diff(rings, prepend=-1) != 0
    steps = np.where(starts[:, None], places, places - np.roll(places, 1, axis=0))
    kept = starts | steps.any(axis=1)
    words = list(map(str, steps[kept].ravel().tolist()))
    edges = [*(2 * np.flatnonzero(starts[kept])).tolist(), len(words)]
    caps = [""] * len(filled)
    for ring, start, end in zip(rings[starts].tolist(), edges, edges[1:], strict=False):
        if end - start > 4:
            rest = " ".join(words[start + 2 : end]).replace(" -", "-")
            caps[ring // 2] += f"M{words[start]} {words[start + 1]}l{rest}z"
    return list(map(SmallBall, filled, caps))
