"""Each station's records in each band, correlated with its Green's functions at every shift."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtinv.auto.constants import COARSE_EDGE, KERNEL_REACH_S
from mtinv.auto.plan import Plan
from mtinv.auto.screening import BandRecord, ScreenedStation
from mtinv.core.arrays import Floats
from mtinv.core.cores import across_threads
from mtinv.core.greens import GreensLibrary, element_responses
from mtinv.core.model import EarthModel
from mtinv.core.signal import REACH, TimeAxis, interpolate
from mtinv.core.traces import Site
from mtinv.glib import LibraryRequest, build_libraries, building_time_s, with_rounded_burial
from mtinv.glib2inv import processed_functions
from mtinv.inversion.normal import BASES


@dataclass(frozen=True, eq=False)
class Line:
    """One station in one band, at the plan's coarse depths.

    `elements` (depths, 3, 6, n) are its kernels on the window, and `reach` samples beyond each end.
    `gtd` is (depths, shifts, 6). `gtg` (depths, 6, 6) is that of the whole wave train, as if the
    ground were still outside the window, and so serves all shifts. `usual` is the energy that an
    average mechanism would give, per square of its moment. Energies are integrals over time, so
    that bands can be compared.
    """

    station: ScreenedStation
    record: BandRecord
    elements: Floats
    reach: int
    gtg: Floats
    gtd: Floats
    dtd: float
    usual: float

    @property
    def step_s(self) -> float:
        return self.record.motion.site.window.step_s

    def misfit(self, tensor: Floats, depth: int, shift: int) -> float:
        """The energy that a tensor leaves unexplained, at these indices of depth and shift."""
        explained = 2 * self.gtd[depth, shift] @ tensor - tensor @ self.gtg[depth] @ tensor
        return max(self.dtd - float(explained), 1e-4 * self.dtd)


def make_libraries(
    plan: Plan,
    model: EarthModel,
    stations: Sequence[Sequence[Site]],
    depths_km: Sequence[float],
    *,
    edge: float = COARSE_EDGE,
    least_hz: float = 0.0,
    spare_s: float = 0.0,
    one_count: bool = False,
) -> list[GreensLibrary]:
    """A library for each station's sites, up to `edge` times their highest corner, or `least_hz`.

    With `one_count` they differ only in their step, as the lines of one mkgrnlib file do. A low
    edge rings for long, so it is raised to that of other stations where this saves time.
    """
    tops_hz = [max(least_hz, *(edge * site.line.band.high_hz for site in own)) for own in stations]
    start_s = plan.window_start_s
    lengths_s = [max(site.window.end_s for site in own) + spare_s - start_s for own in stations]

    def requests(lowest_hz: float) -> list[LibraryRequest]:
        steps_s = [float(f"{0.5 / max(top_hz, lowest_hz):.3g}") for top_hz in tops_hz]
        counts = np.ceil(np.divide(lengths_s, steps_s)).astype(int).tolist()
        counts = [max(counts)] * len(counts) if one_count else counts
        return [
            with_rounded_burial(LibraryRequest(own[0].station, count, step_s, start_s), model)
            for own, count, step_s in zip(stations, counts, steps_s, strict=True)
        ]

    source = (model, plan.latitude, plan.longitude, depths_km)
    choices = map(requests, sorted(set(tops_hz)))
    return build_libraries(*source, min(choices, key=partial(building_time_s, *source)))


def _line(
    plan: Plan,
    station: ScreenedStation,
    record: BandRecord,
    library: GreensLibrary,
    shifts: TimeAxis,
) -> Line:
    motion = record.motion
    window, step_s = motion.site.window, motion.site.window.step_s
    reach = math.ceil((shifts.end_s - plan.ts0_s) / step_s) + REACH
    lags = TimeAxis(plan.ts0_s - reach * step_s, step_s, 2 * reach + 1)
    longer = TimeAxis(window.start_s + lags.start_s, step_s, window.count + 2 * reach)
    functions = processed_functions(library, motion.site.line, longer)
    elements = element_responses(functions, library.path.azimuth)
    moved = sliding_window_view(
        np.pad(motion.zrt, ((0, 0), (2 * reach,) * 2)), longer.count, axis=1
    )
    lagged = np.sum([elements[:, row] @ moved[row, ::-1].T for row in range(3)], axis=0)
    kept = elements[:, list(record.kept)]
    gtg = step_s * np.sum(kept @ kept.swapaxes(2, 3), axis=1)
    # Just below the surface some elements hardly radiate, which would make for a poor average.
    depth = int(np.abs(np.array(plan.coarse_depths_km) - max(plan.depth_km, 5)).argmin())
    basis = BASES["deviatoric"]
    usual = 2 * np.trace(basis.T @ gtg[depth] @ basis) / basis.shape[1]
    gtd = step_s * interpolate(lagged, lags, shifts).swapaxes(1, 2)
    return Line(
        station,
        record,
        elements,
        reach,
        gtg,
        gtd,
        step_s * float(np.sum(motion.zrt**2)),
        float(usual),
    )


def correlate_stations(
    plan: Plan, model: EarthModel, stations: Sequence[ScreenedStation]
) -> tuple[list[Line], TimeAxis]:
    """The lines of the stations that are in use, and the shifts at which they are correlated."""
    used = [one for one in stations if not one.reason]
    sites = [[record.motion.site for record in one.bands] for one in used]
    libraries = make_libraries(plan, model, sites, plan.coarse_depths_km)
    step_s = 0.1 / max(site.line.band.high_hz for own in sites for site in own)
    reach = int(KERNEL_REACH_S / step_s)
    shifts = TimeAxis(plan.ts0_s - reach * step_s, step_s, 2 * reach + 1)
    parts = [
        (station, record, library)
        for station, library in zip(used, libraries, strict=True)
        for record in station.bands
    ]
    return across_threads(lambda part: _line(plan, *part, shifts), parts), shifts
