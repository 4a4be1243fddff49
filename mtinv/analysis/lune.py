"""The best fit at each source type (Tape and Tape, 2012; Ford and others, 2010)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mtinv.core.arrays import Floats
from mtinv.core.tensor import lune_position
from mtinv.inversion.assessment import SourceType
from mtinv.inversion.fixed_source_type import fit_source_type
from mtinv.inversion.normal import Constraint, NormalEquations, solve
from mtinv.inversion.solution import Solution

_SCOUTS, _NEIGHBOURS = 120, 6
_NESTED: tuple[Constraint, ...] = ("full", "deviatoric", "double_couple")
# Rows are the unit eigenvalues, largest first, of the double couple, a CLVD and an explosion.
_AXES = np.array([[1, 0, -1], [-1, 2, -1], [1, 1, 1]]) / np.sqrt([[2], [6], [3]])


@dataclass(frozen=True, eq=False)
class LuneMap:
    """Source types in degrees (n,), each with its best VR (n,) and tensor (n, 6) in dyne·cm.

    The points are scattered, not a grid. A tensor is zero where no orientation lowers the misfit.
    """

    longitude: Floats
    latitude: Floats
    variance_reduction: Floats
    tensors: Floats


def lune_eigenvalues(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """Unit eigenvalues (..., 3), largest first; the inverse of `lune_position`."""
    east, north = np.radians(np.broadcast_arrays(longitude, latitude))
    point = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return np.asarray(np.stack(point, axis=-1) @ _AXES)


def fit_points(equations: NormalEquations, longitude: Floats, latitude: Floats) -> LuneMap:
    """The best fit, over orientation and moment, at these points of the lune."""
    gtg, gtd, eigenvalues = equations.gtg, equations.gtd, lune_eigenvalues(longitude, latitude)
    near = None
    if len(eigenvalues) > 2 * _SCOUTS:
        # Each maximum over orientation moves smoothly across the lune, so a few global searches
        # show the others where to start.
        scouts = lune_eigenvalues(*_even_points(_SCOUTS))
        found = fit_source_type(gtg, gtd, scouts)
        near = found[np.argsort(-eigenvalues @ scouts.T, axis=1)[:, :_NEIGHBOURS]]
    tensors = fit_source_type(gtg, gtd, eigenvalues, near)
    return LuneMap(longitude, latitude, equations.variance_reduction(tensors), tensors)


def _even_points(count: int) -> tuple[Floats, Floats]:
    """Rows of points from edge to edge and pole to pole, about equally far apart."""
    rows = max(1, round(np.sqrt(np.pi * count * 1.5) / 2) * 2 - 3)
    latitudes = np.linspace(-90, 90, rows + 2)[1:-1]
    spare = count - 2 - 2 * rows
    share = np.cumsum(np.cos(np.radians(latitudes)))
    sizes = 2 + np.diff(np.round(spare * share / share[-1]).astype(int), prepend=0)
    longitude = np.concatenate([[0.0], *(np.linspace(-30, 30, size) for size in sizes), [0.0]])
    return longitude, np.concatenate([[-90.0], np.repeat(latitudes, sizes), [90.0]])


def lune_map(
    equations: NormalEquations, count: int, also: Sequence[Sequence[float]] = ()
) -> LuneMap:
    """The best fit at `count` (10 or more) source types over the lune, edges and poles included.

    `equations` are those of one time and depth. The first three points are the source types of
    the best full tensor, deviatoric tensor and double couple, so the map holds its true maximum.
    A point for each triple of eigenvalues in `also` is added at the end.
    """
    tensors = np.array([solve(equations, constraint) for constraint in _NESTED])
    longitude, latitude = lune_position(tensors)
    longitude[2], latitude[1:] = 0.0, 0.0
    added = lune_position(np.pad(np.reshape(also, (-1, 3)), ((0, 0), (0, 3))))
    rest = fit_points(equations, *np.hstack([_even_points(count - len(tensors)), added]))
    tensors = np.concatenate([tensors, rest.tensors])
    return LuneMap(
        np.concatenate([longitude, rest.longitude]),
        np.concatenate([latitude, rest.latitude]),
        equations.variance_reduction(tensors),
        tensors,
    )


def best_equations(solution: Solution) -> NormalEquations:
    """The equations of all used stations at the solution's time and depth."""
    time, depth = solution.scan.best
    return solution.scan.equations[:, time, depth].sum()


def solution_lune(solution: Solution, count: int = 1000) -> LuneMap:
    """The map at the solution's time and depth, with its weights and shifts."""
    return lune_map(best_equations(solution), count)


def source_type_fits(solution: Solution) -> SourceType:
    """The VR of the best full, deviatoric and double-couple source, and what the last two lose."""
    equations = best_equations(solution)
    tensors = {c: solve(equations, c) for c in _NESTED}
    fits = {c: float(equations.variance_reduction(tensors[c])) for c in _NESTED}
    longitude, latitude = map(float, lune_position(tensors["full"]))
    losses = {f"loss_{c}": max(fits["full"] - fits[c], 0.0) for c in _NESTED[1:]}
    place = {"lune_longitude": longitude, "lune_latitude": latitude}
    return SourceType(**{f"vr_{c}": fit for c, fit in fits.items()}, **losses, **place)
