"""Processed records and their synthetics, written as SAC and text files."""

from pathlib import Path
from typing import TYPE_CHECKING

from mtinv.formats.base.files import write_text
from mtinv.inversion.solution import Solution

if TYPE_CHECKING:
    from mtinv.core.traces import GroundMotion


def write_station_files(solution: Solution, *, sac: bool, text: bool) -> None:
    """Each line's data and synthetics, as SAC files or as columns."""
    from mtinv.formats.base.file_names import file_name
    from mtinv.formats.greens.sac_dump import dump_seismograms, site_header
    from mtinv.formats.seismic.sac import time_header
    from mtinv.report.text.tables import trace_table

    for index, fit in enumerate(solution.stations):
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


def _dump(index: int, motion: "GroundMotion") -> None:
    from mtinv.core.greens import COMPONENTS
    from mtinv.formats.base.file_names import motion_name
    from mtinv.formats.greens.sac_dump import component_header, site_header
    from mtinv.formats.seismic.sac import time_header, write_sac
    from mtinv.formats.seismic.waveforms import PROCESSED_MARK

    site = motion.site
    header = site_header(site.station, site.source_latitude, site.source_longitude, site.path)
    stem = motion_name(site, index).removesuffix(".data")
    for name, samples, (start, stop) in zip(COMPONENTS, motion.zrt, motion.spans, strict=True):
        if stop:
            own = time_header(motion.origin_time, site.window.shifted(start * site.window.step_s))
            own |= component_header(name, site.path) | {"kuser0": PROCESSED_MARK}
            write_sac(f"{stem}.{name.lower()}.dat.sac", samples[start:stop], header | own)
