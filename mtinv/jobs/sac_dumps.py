"""Green's functions, processed records and their synthetics, written as SAC and text files."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from mtinv.core.greens import COMPONENTS, GreensLibrary
from mtinv.core.parameters import Event
from mtinv.core.signal import interpolate, transform
from mtinv.core.traces import GroundMotion, Kernels
from mtinv.formats.base.file_names import file_name, kernels_name, motion_name
from mtinv.formats.base.files import write_text
from mtinv.formats.greens.sac_dump import (
    component_header,
    dump_functions,
    dump_seismograms,
    site_header,
)
from mtinv.formats.seismic.sac import time_header, write_sac

if TYPE_CHECKING:
    from mtinv.inversion.solution import Solution


def write_station_files(solution: "Solution", *, sac: bool, text: bool) -> None:
    """Each line's data and synthetics, as SAC files or as columns."""
    from mtinv.report.text.tables import trace_table

    for index, fit in enumerate(solution.lines):
        station = fit.station
        codes = (station.network, station.station, station.location)
        stem = file_name(*codes, fit.line.motion, f"{index:02d}")
        if text:
            write_text(Path(f"{stem}.xy"), trace_table(fit))
        if sac:
            header = site_header(station, solution.latitude, solution.longitude, fit.path)
            header |= time_header(solution.event.time, fit.window) | {"evdp": solution.depth_km}
            dump_seismograms(stem, "dat.sac", fit.observed, header, fit.path)
            dump_seismograms(stem, "syn.sac", fit.synthetic, header, fit.path)


def dump_motion(index: int, motion: GroundMotion) -> None:
    """The valid part of station line `index`'s Z, R and T."""
    from mtinv.formats.seismic.waveforms import PROCESSED_MARK

    site = motion.site
    header = site_header(site.station, site.source_latitude, site.source_longitude, site.path)
    stem = motion_name(site, index).removesuffix(".data")
    for name, samples, (start, stop) in zip(COMPONENTS, motion.zrt, motion.spans, strict=True):
        if stop:
            own = time_header(motion.origin_time, site.window.shifted(start * site.window.step_s))
            own |= component_header(name, site.path) | {"kuser0": PROCESSED_MARK}
            write_sac(f"{stem}.{name.lower()}.dat.sac", samples[start:stop], header | own)


def dump_synthetics(
    index: int, kernels: Kernels, event: Event, warn: Callable[[str], None]
) -> None:
    """The synthetics of the event's own tensor, at the kernels' nearest depth."""
    assert event.tensor is not None
    site, wanted_km = kernels.site, event.depth_km or 0.0
    depth_km = min(kernels.depths_km, key=lambda depth: abs(depth - wanted_km))
    if abs(depth_km - wanted_km) > 1e-3:
        warn(f"{site.station.id} has no depth of {wanted_km:g} km; dumpsac uses {depth_km:g} km")
    motion = event.tensor.ned @ kernels.elements[kernels.depths_km.index(depth_km)]
    header = site_header(site.station, event.latitude, event.longitude, site.path)
    header |= time_header(event.time, site.window) | {"evdp": depth_km}
    zrt = interpolate(motion, kernels.axis, site.window)
    stem = kernels_name(site, index).removesuffix(".ginv")
    dump_seismograms(stem, "syn.sac", zrt, header, site.path)


def dump_library(name: str, library: GreensLibrary, time: datetime | None = None) -> list[Path]:
    """The raw functions of the library file `name`, on the window that it was built for."""
    functions, window = library.functions, library.window
    if library.axis != window:
        functions = transform(functions, library.axis, window)
    return dump_functions(".", name, 0, library, functions, window, time)
