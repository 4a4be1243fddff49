"""The steady tables of the search: a line's records, correlated with its Green's functions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtinv.auto.constants import KERNEL_REACH_S, SAMPLES_PER_PERIOD
from mtinv.auto.estimator.problem import NamedLine, Problem
from mtinv.auto.estimator.weights import LineEnergies, usual_energies
from mtinv.core.arrays import Floats
from mtinv.core.cores import across_threads
from mtinv.core.geometry import Geodesic
from mtinv.core.greens import GreensLibrary, element_responses
from mtinv.core.signal import REACH, Band, TimeAxis, interpolate
from mtinv.core.traces import GroundMotion, Site
from mtinv.glib2inv import processed_functions
from mtinv.inversion.table import ShiftTable

# The recorded and the computed component of each product that is tabulated: ZZ, RR, TT, RT and TR.
# No fault of a sensor mixes Z with the horizontals.
RECORDED, COMPUTED = (0, 1, 2, 1, 2), (0, 1, 2, 2, 1)


@dataclass(frozen=True, eq=False)
class LineTable:
    """One station in one band, unweighted. Energies are in cm²·s, so that bands can be compared.

    table: the steady table of all components together, on a grid that the station's bands share.
    cross: Gᵀd (depths, 5, 6, shifts) of each pair of components, at the `shifts` of the window.
    gtg: GᵀG (depths, 3, 6, 6) of each component, which is 0 for one that takes no part.
    products: dᵀd (3, 3) of each pair of components.
    usual: the energy (3,) of an average mechanism, per square of its moment.
    """

    station: str
    path: Geodesic
    band: Band
    table: ShiftTable
    cross: Floats
    shifts: TimeAxis
    gtg: Floats
    products: Floats
    usual: Floats


def line_table(
    library: GreensLibrary, motion: GroundMotion, grid: TimeAxis, depth_km: float
) -> LineTable:
    """A line's table on this grid of shifts, for a source that is expected near `depth_km`.

    The ground is taken as still outside the window, so that one GᵀG serves all shifts. Where the
    record is shorter, the Green's functions are cut as it is at the middle shift.
    """
    site, window = motion.site, motion.site.window
    step_s, middle_s = window.step_s, (grid.start_s + grid.end_s) / 2
    reach = math.ceil((grid.end_s - middle_s) / step_s) + REACH
    shifts = TimeAxis(middle_s - reach * step_s, step_s, 2 * reach + 1)
    longer = TimeAxis(window.start_s + shifts.start_s, step_s, window.count + 2 * reach)
    elements = element_responses(processed_functions(library, site.line, longer), site.path.azimuth)
    for row, (start, stop) in enumerate(motion.spans):
        if start > 0 or stop == 0:
            elements[:, row, :, : reach + start] = 0
        if stop < window.count:
            elements[:, row, :, reach + stop :] = 0
    padded = np.pad(step_s * motion.zrt, ((0, 0), (2 * reach, 2 * reach)))
    moved = np.ascontiguousarray(sliding_window_view(padded, longer.count, axis=1)[:, ::-1])
    pairs = zip(RECORDED, COMPUTED, strict=True)
    cross = np.stack([np.tensordot(elements[:, j], moved[i], (2, 1)) for i, j in pairs], axis=1)
    gtg = step_s * elements @ elements.swapaxes(2, 3)
    gtd = np.ascontiguousarray(interpolate(cross[:, :3].sum(axis=1), shifts, grid).swapaxes(1, 2))
    products = step_s * motion.zrt @ motion.zrt.T
    table = ShiftTable(grid, gtd, float(np.trace(products)), gtg.sum(axis=1))
    usual = usual_energies(gtg[usual_depth(library.depths_km, depth_km)])
    return LineTable(
        site.station.id, site.path, site.line.band, table, cross, shifts, gtg, products, usual
    )


def usual_depth(depths_km: Sequence[float], depth_km: float) -> int:
    """The index of the depth at which a usual mechanism is measured: that nearest to this one."""
    return int(np.abs(np.array(depths_km) - depth_km).argmin())


def line_tables(
    problem: Problem, lines: Sequence[NamedLine], ts0_s: float, depth_km: float
) -> list[LineTable]:
    """The table of each line, at shifts around `ts0_s`. A station's lines are consecutive."""
    grids = {}
    for station, own in groupby(lines, lambda one: one.station):
        high_hz = max(one.line.band.high_hz for one in own)
        step_s = 1 / (2 * SAMPLES_PER_PERIOD * high_hz)
        reach = int(KERNEL_REACH_S / step_s)
        grids[station] = TimeAxis(ts0_s - reach * step_s, step_s, 2 * reach + 1)
    libraries = list(map(problem.library, lines))
    motions = problem.motions(list(map(Site.of, libraries, (one.line for one in lines))))
    return across_threads(
        lambda i: line_table(libraries[i], motions[i], grids[lines[i].station], depth_km),
        range(len(lines)),
    )


def energies_of(tables: Sequence[LineTable]) -> LineEnergies:
    """What the weighting needs to know of these lines."""
    return LineEnergies(
        [one.band for one in tables],
        np.array([one.path.distance_km for one in tables]),
        np.array([one.table.energy for one in tables]),
        np.array([one.usual.sum() for one in tables]),
        np.array([np.count_nonzero(one.usual) for one in tables], float),
    )
