"""GRID3D's search for a double couple: on a given grid, or over all of them in refined passes."""

from dataclasses import dataclass, replace

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import NoSolutionError
from mtinv.core.tensor import (
    NED_TO_USE,
    MomentTensor,
    Plane,
    double_couple,
    kagan_angle,
    magnitude,
    moment,
)
from mtinv.formats.cmt3d.grid3d_par import Grid, Range
from mtinv.windowed.grid3d.misfit import GridMisfit, Parabolas

_CHUNK = 2**15
_COARSE = (Range(0, 360, 10), Range(0, 90, 10), Range(-180, 180, 30))
# Other minima are refined too if they lie this far from the best, and fit nearly as well.
_DISTINCT_DEGREES, _RIVAL_SHARE, _RIVALS = 30.0, 0.1, 2
_MAX_MOVES = 8


def unit_tensors(angles: Floats) -> Floats:
    """Mrr…Mtp of unit moment for rows of strike, dip and rake."""
    return np.asarray(double_couple(*angles.T) @ NED_TO_USE.T)


@dataclass(frozen=True, eq=False)
class Pass:
    """A grid and its misfits. Orientations are counted with strike fastest, then dip and rake."""

    grid: Grid
    parabolas: Parabolas

    def plane(self, index: int) -> Plane:
        return Plane(*orientations(self.grid, index, index + 1)[0].tolist())

    def _first_minimum(self, misfits: Floats) -> int:
        """Two descriptions of one tensor differ by rounding alone, so the first is taken."""
        return int(np.argmax(misfits <= misfits.min() + 1e-13 * self.parabolas.energy.max()))

    def best_node(self) -> "Found":
        """The least misfit on the grid."""
        mws = self.grid.mw.nodes.tolist()
        least = np.array([self.parabolas.misfit(moment(mw)).min() for mw in mws])
        m0 = moment(mws[int(least.argmin())])
        index = self._first_minimum(self.parabolas.misfit(m0))
        return Found(self.plane(index), m0, float(least.min()), self.parabolas.energy[index])

    @property
    def least_misfits(self) -> Floats:
        """The misfit of each orientation at its own best moment."""
        return self.parabolas.misfit(self.parabolas.best_moment)

    def best_orientation(self) -> "Found":
        """The least misfit if the moment is free."""
        misfits, moments = self.least_misfits, self.parabolas.best_moment
        index = self._first_minimum(misfits)
        return Found(
            self.plane(index), moments[index], misfits[index], self.parabolas.energy[index]
        )


@dataclass(frozen=True)
class Found:
    """A double couple, its misfit, and the energy of the data in its windows."""

    plane: Plane
    m0_dyne_cm: float
    misfit: float
    energy: float

    @property
    def mw(self) -> float:
        return float(magnitude(self.m0_dyne_cm))

    @property
    def tensor(self) -> MomentTensor:
        return MomentTensor.from_plane(*self.plane, self.m0_dyne_cm)

    @property
    def variance_reduction(self) -> float:
        return 100 * (1 - self.misfit / self.energy)


def orientations(grid: Grid, start: int, stop: int) -> Floats:
    """Strike, dip and rake of a run of a grid's orientations."""
    index = np.unravel_index(np.arange(start, stop), [axis.size for axis in grid[:3]], order="F")
    return np.stack([a.start + a.step * i for a, i in zip(grid, index, strict=False)], axis=-1)


def evaluate(misfit: GridMisfit, grid: Grid) -> Pass:
    """Visit every orientation of a grid."""
    count = grid.size // grid.mw.size
    table = np.empty((3, count))
    for start in range(0, count, _CHUNK):
        stop = min(start + _CHUNK, count)
        table[:, start:stop] = misfit(unit_tensors(orientations(grid, start, stop)))
    if not table[0].any() or not table[2].any():
        what = "tensor derivatives" if table[0].any() else "data"
        raise NoSolutionError(f"the {what} are zero in every window", "Check those files.")
    return Pass(grid, Parabolas(*table))


def _around(centre: Plane, coarser: Grid) -> Grid:
    """1.5 of the coarser steps to each side, at a quarter of the step."""
    strike, dip, rake = (
        Range(value - 1.5 * axis.step, value + 1.5 * axis.step, axis.step / 4)
        for value, axis in zip(centre, coarser, strict=False)
    )
    dip = dip._replace(start=max(dip.start, 0.0), end=min(dip.end, 90.0))
    return Grid(strike, dip, rake, coarser.mw._replace(step=coarser.mw.step / 2))


def _mirror(plane: Plane) -> Plane:
    """The other way to write a vertical or a level plane, from which the dip can go on."""
    rake = -plane.rake if plane.dip else (plane.rake + 360) % 360 - 180
    return Plane((plane.strike + 180) % 360, plane.dip, rake)


def _refined(misfit: GridMisfit, centre: Plane, coarser: Grid) -> Pass:
    """The finer grid about a node. It moves on while the minimum lies on its edge."""
    current = evaluate(misfit, _around(centre, coarser))
    for _ in range(_MAX_MOVES):
        found = current.best_orientation()
        if not any(
            value in axis[:2] for value, axis in zip(found.plane, current.grid, strict=False)
        ):
            break
        centres = [found.plane, *([_mirror(found.plane)] if found.plane.dip in (0, 90) else [])]
        trials = [evaluate(misfit, _around(plane, coarser)) for plane in centres]
        trial = min(trials, key=lambda each: each.least_misfits.min())
        if trial.least_misfits.min() >= found.misfit - 1e-12 * found.energy:
            break
        current = trial
    return current


def _seeds(coarse: Pass) -> list[Plane]:
    """The nodes to refine: the best, the nearest to its other plane, and rival minima."""
    found, misfits = coarse.best_orientation(), coarse.least_misfits
    seeds = [found.plane]
    steps = np.array([axis.step for axis in _COARSE])
    other = max(found.tensor.planes, key=lambda plane: _apart(plane, found.plane))
    seeds.append(Plane(*(np.round(np.array(other) / steps) * steps).tolist()))
    close = np.flatnonzero(misfits <= found.misfit + _RIVAL_SHARE * (found.energy - found.misfit))
    close = close[np.argsort(misfits[close])]
    angles = orientations(coarse.grid, 0, len(misfits))[close]
    latest = found.plane
    for _ in range(_RIVALS):
        angles = angles[
            kagan_angle(double_couple(*angles.T), double_couple(*latest)) > _DISTINCT_DEGREES
        ]
        if not len(angles):
            break
        latest = Plane(*angles[0].tolist())
        seeds.append(latest)
    return seeds


def _apart(first: Plane, second: Plane) -> float:
    """Minus the cosine of the angle between two planes."""
    (strike, dip), (other_strike, other_dip) = np.radians([first[:2], second[:2]])
    level = np.sin(dip) * np.sin(other_dip) * np.cos(strike - other_strike)
    return -abs(float(level + np.cos(dip) * np.cos(other_dip)))


def _about(done: Pass, mw: float, step: float) -> Pass:
    """The pass with five magnitudes about this one."""
    return replace(done, grid=done.grid._replace(mw=Range(mw - 2 * step, mw + 2 * step, step)))


def global_search(misfit: GridMisfit, passes: int, start_mw: float | None) -> list[Pass]:
    """The passes that lead to the best double couple, which is the last one's best orientation.

    Orientations are compared at their own best moments, so `start_mw` only places the magnitudes
    that the first pass lists.
    """
    coarse = evaluate(misfit, Grid(*_COARSE, Range(0, 0, 1)))
    found = coarse.best_orientation()
    if not found.m0_dyne_cm > 0:
        raise NoSolutionError("no double couple fits the data at all", "Check the windows.")
    mw = found.mw if start_mw is None else start_mw
    coarse = _about(coarse, mw, 0.05 * max(abs(mw), 1))
    best: list[Pass] = []
    for centre in _seeds(coarse):
        track = [coarse]
        for _ in range(passes - 1):
            finer = _refined(misfit, centre, track[-1].grid)
            centre = finer.best_orientation().plane
            track.append(finer)
        least = track[-1].least_misfits.min()
        if not best or least < best[-1].least_misfits.min() - 1e-12 * found.energy:
            best = track
    return [coarse, *(_about(x, x.best_orientation().mw, x.grid.mw.step) for x in best[1:])]
