"""The sum over wavenumbers, for all depths and distances at once."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from mtinv.core.arrays import Complexes, Floats
from mtinv.core.cores import across_processes, available_cores, can_fork, serial_blas
from mtinv.core.errors import MtinvError
from mtinv.core.limits import MAX_SAMPLES, check_count, check_memory, keep_freed_memory
from mtinv.core.model import EarthModel
from mtinv.core.signal import TimeAxis
from mtinv.fk.reflectivity import force_fields, water_load
from mtinv.fk.sources import Sources, split_at_receivers
from mtinv.fk.strain import BESSEL_ORDERS, COMBINATION, MIRRORED
from mtinv.fk.timing import Receiver, Timing, choose_timing, synthesize
from mtinv.fk.wavenumbers import Grid, choose_grids, slowest_wavenumber

MAX_WAVENUMBERS = 1_000_000
MAX_CPU_HOURS = 12
MIN_SEPARATION_KM = 0.001

Progress = Callable[[float], object]  # is told the share of the work that is done

_CM_PER_DYNE_CM = 1e-20  # from km, s and g/cm³
_FREQUENCIES, _POINTS = 16, 8192  # a tile: large enough for threads, small enough for the cache
_MOST_THREADS, _COPIED_BYTES = 8, 2**27
_TAIL_COST = 6.0  # measured: the wavenumbers past the slowest wave, which shallow sources need
_HELD = 2**17  # points times layers that one thread holds, at about 500 bytes each


@dataclass(frozen=True, eq=False)
class _Job:
    """The sources below and above the receivers, and the grids with their Bessel functions."""

    model: EarthModel
    below: Sources
    above: Sources
    grids: list[tuple[Grid, Floats]]

    @property
    def depth_count(self) -> int:
        return len(self.below.rows) + len(self.above.rows)


def _tiles(indices: range, size: int) -> Iterator[range]:
    count = math.ceil(len(indices) / size)
    for tile in range(count):
        yield indices[tile * len(indices) // count : (tile + 1) * len(indices) // count]


def _integrate(job: _Job, s: Complexes) -> Complexes:
    """The (distances, depths, 10, frequencies) spectra at a few neighbouring frequencies."""
    slowest, sides = slowest_wavenumber(job.model, s[-1]), (job.below, job.above)
    # Real and imaginary parts lie side by side, so the sums are products of real matrices.
    sums = np.zeros((job.depth_count, 10, job.grids[0][1].shape[1], 2 * len(s)), np.float32)
    points = min(_POINTS, _HELD // sum(int(side.layer_of.max(initial=-1)) + 1 for side in sides))
    for grid, bessel in job.grids:
        for tile in _tiles(grid.indices(slowest), max(points // len(s), 8)):
            k = grid.step * np.arange(tile.start, tile.stop, dtype=float)
            counts, (below, above) = zip(*(side.reach(s, k[0]) for side in sides), strict=True)
            if not any(counts):
                break
            weights = grid.weights(tile, slowest).astype(np.float32)
            table = bessel[BESSEL_ORDERS, :, tile.start : tile.stop] * weights
            feels_top = len(above.layers) == len(job.above.layers)
            load = water_load(job.model.water, s, k) if feels_top else None
            fields = force_fields(below, above, load, s, k)
            for side, own, count in zip(sides, fields, counts, strict=True):
                for row, value in side.integrands(own, count):
                    sums[row] += table @ value.view(np.float32).reshape(10, len(k), -1)
    sums[job.above.rows[:, None], MIRRORED] *= -1
    spectra: Complexes = (COMBINATION @ sums.transpose(2, 0, 1, 3)).view(np.complex64)
    return spectra


def _wavenumbers(model: EarthModel, timing: Timing) -> float:
    """How many the highest frequency needs."""
    return slowest_wavenumber(model, 2j * np.pi * timing.top_hz) * timing.spacing_km / (2 * np.pi)


def _processor_s(model: EarthModel, depths: int, stations: int, timing: Timing) -> float:
    """A rough estimate of one integration's cost."""
    point_ns = 200 * len(model.layers) + depths * (20 + stations / 2)
    return timing.count * _wavenumbers(model, timing) / 2 * point_ns / 1e9


def _check_size(model: EarthModel, depths: int, stations: int, timing: Timing) -> None:
    """Refuse a job that is too large before anything is allocated."""
    remedy = "Lower fmax, shorten the window, or ask for fewer depths or stations."
    check_count(2 * timing.top_hz * timing.period_s, MAX_SAMPLES, "samples", remedy, 40 * depths)
    wavenumbers = _wavenumbers(model, timing)
    check_count(wavenumbers, MAX_WAVENUMBERS, "wavenumbers", remedy, 16 * stations)
    size = stations * (170.0 * depths * timing.count + 16 * wavenumbers)
    check_memory(size, "these libraries", remedy)
    hours = _processor_s(model, depths, stations, timing) / 3600
    if hours > MAX_CPU_HOURS:
        raise MtinvError(
            f"these libraries would take about {hours:,.0f} hours of processor time, "
            f"and the limit is {MAX_CPU_HOURS}",
            remedy,
        )


def _spectra(job: _Job, s: Complexes, progress: Progress | None) -> list[Complexes]:
    """Each distance's (depths, 10, frequencies) spectra, computed on all cores.

    Processes are a third faster than threads, but must copy their results.
    """
    keep_freed_memory()
    count, shape = job.grids[0][1].shape[1], (job.depth_count, 10, len(s))
    blocks = list(_tiles(range(len(s)), _FREQUENCIES))[::-1]  # the costly ones first
    work = list(accumulate(block.stop for block in blocks))  # it grows in step with frequency
    caller = os.getpid()

    def report(index: int) -> None:
        """Blocks are begun in order, so the caller's own tell how far all processes are."""
        if progress and os.getpid() == caller:
            progress(work[index] / work[-1])

    def integrate_block(index: int) -> Complexes:
        part = _integrate(job, s[blocks[index]])
        report(index)
        return part

    if 8 * count * math.prod(shape) < _COPIED_BYTES and can_fork():
        parts = across_processes(integrate_block, range(len(blocks)))
        report(-1)
        return list(np.concatenate(parts[::-1], axis=-1))
    spectra = [np.empty(shape, np.complex64) for _ in range(count)]

    def fill(block: range) -> None:
        part = slice(block.start, block.stop)
        for whole, values in zip(spectra, _integrate(job, s[part]), strict=True):
            whole[..., part] = values

    with serial_blas(), ThreadPoolExecutor(min(available_cores(), _MOST_THREADS)) as pool:
        try:
            for index, _ in enumerate(pool.map(fill, blocks)):
                report(index)
        finally:
            pool.shutdown(cancel_futures=True)
    return spectra


def _work(model: EarthModel, deepest_km: float, receivers: Sequence[Receiver]) -> float:
    """A measure of the frequencies times the wavenumbers that one integration takes."""
    timing = choose_timing(model, deepest_km, receivers)
    return timing.count * timing.top_hz * timing.spacing_km


def _groups(model: EarthModel, deepest_km: float, receivers: Sequence[Receiver]) -> list[list[int]]:
    """Indices of the receivers that share an integration.

    Near stations at high frequencies and far ones at low frequencies cost much less apart.
    """
    edges_hz = sorted({receiver.fmax_hz for receiver in receivers})
    groups: list[list[int]] = []
    for edge_hz in edges_hz:
        own = [index for index, one in enumerate(receivers) if one.fmax_hz == edge_hz]
        if groups:
            last, apart, together = (
                _work(model, deepest_km, [receivers[index] for index in indices])
                for indices in (groups[-1], own, groups[-1] + own)
            )
            if together < 1.3 * (last + apart):
                own = groups.pop() + own
        groups.append(own)
    return groups


def estimated_s(
    model: EarthModel, depths_km: Sequence[float], receivers: Sequence[Receiver]
) -> float:
    """About how long `greens_functions` will take here. A job that is too large is refused."""
    total_s = 0.0
    for group in _groups(model, depths_km[-1], receivers):
        timing = choose_timing(model, depths_km[-1], [receivers[index] for index in group])
        _check_size(model, len(depths_km), len(group), timing)
        total_s += _processor_s(model, len(depths_km), len(group), timing)
    return _TAIL_COST * total_s / min(available_cores(), _MOST_THREADS)


def greens_functions(
    model: EarthModel,
    depths_km: Sequence[float],
    receivers: Sequence[Receiver],
    burial_km: float = 0.0,
    progress: Progress | None = None,
) -> list[tuple[Floats, TimeAxis]]:
    """For each receiver, the (depths, 10, samples) functions and their times.

    They are displacement in cm per dyne·cm for a step in moment, in the order of
    `core.greens.FUNCTIONS`. The rising depths and the receivers' burial count from the top of the
    rock, under any water.
    """
    depths = np.array(depths_km, dtype=float)
    results: dict[int, tuple[Floats, TimeAxis]] = {}
    groups = _groups(model, max(depths[-1], burial_km), receivers)
    for done, group in enumerate(groups):

        def report(share: float, done: int = done) -> object:
            return progress and progress((done + share) / len(groups))

        own = [receivers[index] for index in group]
        functions = _one_integration(model, depths, own, burial_km, progress and report)
        results.update(zip(group, functions, strict=True))
    return [results[index] for index in range(len(receivers))]


def _one_integration(
    model: EarthModel,
    depths: Floats,
    receivers: Sequence[Receiver],
    burial_km: float,
    progress: Progress | None,
) -> list[tuple[Floats, TimeAxis]]:
    distances_km = np.array([receiver.distance_km for receiver in receivers], dtype=float)
    apart_km = float(np.abs(depths - burial_km).min())
    if math.hypot(distances_km.min(), apart_km) < MIN_SEPARATION_KM:
        raise MtinvError(
            "a station lies within 1 m of a source, where the motion has no finite value",
            "Leave out the station's own depth from those of the sources, or that station.",
        )
    timing = choose_timing(model, max(depths[-1], burial_km), receivers)
    _check_size(model, len(depths), len(receivers), timing)
    # Above a buried source the decay with depth ends the integral, however near the station is.
    nearest_km = max(distances_km.min(), apart_km / 2)
    s = timing.s
    slowest = 1.2 * slowest_wavenumber(model, s[-1])  # room for the bound's own coarse steps
    grids = [
        (grid, grid.bessel(grid.indices(slowest).stop, distances_km))
        for grid in choose_grids(timing.spacing_km, nearest_km, distances_km.max())
    ]
    spectra = _spectra(
        _Job(model, *split_at_receivers(model.rock, depths, burial_km), grids), s, progress
    )
    results = []
    for receiver, span in zip(receivers, timing.spans, strict=True):
        traces, axis = synthesize(spectra.pop(0), timing, span, receiver.fmax_hz)
        traces *= _CM_PER_DYNE_CM
        results.append((traces, axis))
    return results
