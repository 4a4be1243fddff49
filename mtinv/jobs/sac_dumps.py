"""Green's functions, processed records and their synthetics, written as SAC and text files."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from mtinv.core.arrays import Floats
from mtinv.core.greens import COMPONENTS, MTINV_MOMENT_DYNE_CM, GreensLibrary, element_responses
from mtinv.core.parameters import Event
from mtinv.core.signal import interpolate, transform
from mtinv.core.tensor import ELEMENTS
from mtinv.core.traces import GroundMotion, Kernels
from mtinv.formats.base.file_names import file_name, kernels_name, motion_name
from mtinv.formats.base.files import make_folder, safe_name, write_text
from mtinv.formats.greens.sac_dump import (
    NO_DATE,
    component_header,
    dump_functions,
    dump_seismograms,
    site_header,
)
from mtinv.formats.seismic.sac import time_header, write_sac

if TYPE_CHECKING:
    from mtinv.inversion.solution import Solution, StationFit


def _write_classic_columns(index: int, fit: "StationFit") -> None:
    """MTINV's six files of a line: a heading, then the time from 0 and the motion in microns."""
    station, motion = fit.station, fit.line.motion.upper()
    stem = file_name(station.station, station.network, motion, f"{index:03d}")
    place = f"dist={fit.path.distance_km:g} az={fit.path.azimuth:g} tshift={fit.shift_s:g}"
    times_s = fit.window.times_s - fit.window.start_s
    for kind, label, zrt in (("dat", "DATA", fit.observed), ("syn", "SYN", fit.synthetic)):
        for letter, name, samples in zip(
            "zrt", ("VERTICAL", "RADIAL", "TRANSVERSE"), zrt, strict=True
        ):
            rows = [
                f"> {station.station} {station.network} {motion} {index} {name} {label} {place}"
            ]
            rows += map("{:g} {:g}".format, times_s, 1e4 * samples)
            write_text(f"{stem}.{letter}.{kind}.xy", "\n".join(rows) + "\n")


def write_station_files(solution: "Solution", *, sac: bool, text: bool) -> None:
    """Each line's data and synthetics, as SAC files or as columns."""
    from mtinv.report.text.tables import trace_table

    for index, fit in enumerate(solution.lines):
        station = fit.station
        codes = (station.network, station.station, station.location)
        stem = file_name(*codes, fit.line.motion, f"{index:02d}")
        if text:
            write_text(Path(f"{stem}.xy"), trace_table(fit))
            _write_classic_columns(index, fit)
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


def _on_window(library: GreensLibrary) -> Floats:
    if library.axis == library.window:
        return library.functions
    return transform(library.functions, library.axis, library.window)


def _folder(library: GreensLibrary, own: bool) -> Path:
    make_folder(folder := Path(safe_name(library.station.station) if own else "."))
    return folder


def dump_library(
    name: str, library: GreensLibrary, time: datetime | None, *, own_folder: bool, figure: bool
) -> list[Path]:
    """The raw functions of the library file `name`, on the window that it was built for."""
    functions, folder = _on_window(library), _folder(library, own_folder)
    paths = dump_functions(folder, name, 0, library, functions, library.window, time)
    if figure:
        from mtinv.report.canvas.printing import save_drawings
        from mtinv.report.figures.functions import functions_drawing

        depths = zip(library.depths_km, functions, strict=True)
        save_drawings(folder / name, [functions_drawing(library, *one) for one in depths])
    return paths


def dump_elements(name: str, library: GreensLibrary, degrees: int, own_folder: bool) -> list[Path]:
    """The 17 responses to the tensor's elements at a library's first depth, in MTINV's unit.

    With 5 `degrees` of freedom Mzz = −Mxx − Myy is put in, and with 1 only the explosion is kept.
    """
    elements = element_responses(_on_window(library)[0].astype(float), library.path.azimuth)
    if degrees == 5:
        elements[:, :3] -= elements[:, 2:3].copy()
    elif degrees == 1:
        elements[:2, :3] = elements[:2, :3].mean(axis=1, keepdims=True)
        elements[:, 3:] = elements[2] = 0
    place = (library.station, library.source_latitude, library.source_longitude, library.path)
    header = site_header(*place) | time_header(NO_DATE, library.window)
    folder, paths = _folder(library, own_folder), []
    for component, rows in zip(COMPONENTS, elements * MTINV_MOMENT_DYNE_CM, strict=True):
        for element, samples in zip(ELEMENTS, rows, strict=True):
            if (label := component.lower() + element[1:]) != "tzz":
                paths.append(folder / f"{name}.{label}.grn")
                own = {"kcmpnm": label, "evdp": library.depths_km[0]}
                write_sac(
                    paths[-1], samples, header | component_header(component, library.path) | own
                )
    return paths
