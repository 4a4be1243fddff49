"""Beachballs of any tensor: lower hemisphere, equal area, filled where P waves start outward."""

import numpy as np
from numpy.typing import ArrayLike

from mtinv.core.arrays import Floats
from mtinv.core.tensor import Plane, to_matrix
from mtinv.report.canvas.drawing import ACCENT, INK, WHITE, Drawing, circle, points
from mtinv.report.canvas.hemisphere import project


def on_disc(trend: ArrayLike, plunge: ArrayLike, x: float, y: float, radius: float) -> Floats:
    """Where downward directions fall on a ball drawn at (x, y)."""
    east, north = project(trend, plunge)
    return points(x + radius * east, y - radius * north)


def _angles(rays: Floats) -> tuple[Floats, Floats]:
    north, east, down = rays.T
    return np.degrees(np.arctan2(east, north)), np.degrees(np.arctan2(down, np.hypot(north, east)))


def plane_trace(plane: Plane, x: float, y: float, radius: float, count: int = 49) -> Floats:
    """The curve of a plane on a ball drawn at (x, y)."""
    turn, dip = np.linspace(0, np.pi, count), np.radians(plane.dip)
    rays = np.stack([np.cos(turn), np.sin(turn) * np.cos(dip), np.sin(turn) * np.sin(dip)], axis=-1)
    trend, plunge = _angles(rays)
    return on_disc(plane.strike + trend, plunge, x, y, radius)


def _below_horizon(ring: Floats) -> Floats:
    """The part of a convex cone, given by a ring of rays, that points down."""
    following = np.roll(ring, -1, axis=0)
    below, crosses = ring[:, 2] >= 0, (ring[:, 2] >= 0) != (following[:, 2] >= 0)
    share = ring[:, 2] / np.where(crosses, ring[:, 2] - following[:, 2], 1)
    both = np.stack([ring, ring + share[:, None] * (following - ring)], axis=1)
    return np.asarray(both[np.stack([below, crosses], axis=1)])


def _along_great_circles(ring: Floats, step: float) -> Floats:
    """The ring with rays put in, so that none is over `step` radians from the next."""
    ring = ring / np.linalg.norm(ring, axis=1, keepdims=True)
    following = np.roll(ring, -1, axis=0)
    angle = np.arccos(np.clip(np.sum(ring * following, axis=1), -1, 1 - 1e-15))
    counts = np.ceil(angle / step).astype(int)
    edge = np.repeat(np.arange(len(ring)), counts)
    share = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]) / counts[edge]
    weights = np.sin(np.array([1 - share, share]) * angle[edge])[..., None]
    return np.asarray(weights[0] * ring[edge] + weights[1] * following[edge])


def _caps(ned: ArrayLike, count: int) -> tuple[bool, list[Floats]]:
    """Whether the ball's ground is filled, and the rings of rays around what is the opposite.

    P changes sign on an elliptic cone about the axis whose eigenvalue differs in sign from the
    other two. A double couple is the limit of a very flat cone.
    """
    values, axes = np.linalg.eigh(to_matrix(ned))
    least = 1e-9 * np.abs(values).max()
    if values[0] >= -least or values[2] <= least:
        return bool(values[2] > least), []
    filled = bool(values[1] > least)
    order = [0, 1, 2] if filled else [2, 1, 0]
    reach = axes[:, order] / np.sqrt(np.maximum(np.abs(values[order]), least))
    turn = np.arange(count) * 2 * np.pi / count
    cone = np.stack([np.ones(count), np.sin(turn), np.cos(turn)], axis=-1) @ reach.T
    rings = (_below_horizon(cone), _below_horizon(-cone))
    return filled, [_along_great_circles(r, 2 * np.pi / count) for r in rings if len(r) > 2]


def draw_beachball(
    drawing: Drawing, ned: ArrayLike, x: float, y: float, radius: float, colour: str = ACCENT
) -> None:
    """Add a ball centred on (x, y)."""
    filled, rings = _caps(ned, 4 * int(4 + 2.5 * np.sqrt(radius)))
    ground, cap = (colour, WHITE) if filled else (WHITE, colour)
    drawing.fill([circle(x, y, radius)], ground)
    for ring in rings:
        drawing.fill([on_disc(*_angles(ring), x, y, radius)], cap)
    drawing.stroke([circle(x, y, radius)], INK, min(0.3 + radius / 40, 1.1))
