"""A complete CMT3D and GRID3D folder, made from our own Green's functions."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.greens import COMPONENTS
from mtinv.core.model import EARTH_RADIUS_KM
from mtinv.core.tensor import MomentTensor, magnitude, norm_moment
from mtinv.formats.base.file_names import file_name
from mtinv.formats.base.files import PathLike, list_folder, make_folder, read_bytes
from mtinv.formats.base.ledger import is_unchanged_output, replace_outputs
from mtinv.formats.cmt3d.fortran_par import WeightChoice
from mtinv.formats.cmt3d.grid3d_par import Grid, Grid3dPar, Range, format_grid3d_par
from mtinv.formats.cmt3d.inversion_par import FrameKind, InversionPar, format_inversion_par
from mtinv.formats.cmt3d.windows_file import Window, WindowedPair, format_windows
from mtinv.formats.events.cmtsolution import CmtSolution, Hypocentre, format_cmtsolution
from mtinv.formats.greens.sac_dump import component_header, site_header
from mtinv.formats.seismic.sac import format_sac, time_header
from mtinv.inversion.station_fit import Pair
from mtinv.windowed.centroid.kernels import (
    Column,
    at_depths,
    difference_step_km,
    fresh_pairs,
    layer_bounds_km,
    shortest_period_s,
)
from mtinv.windowed.centroid.start import Start
from mtinv.windowed.centroid.windows import arrivals_s, kernel_of, synthetics_clock
from mtinv.windowed.common.frames import Frame, utm_zone
from mtinv.windowed.common.loading import derivative_files

_SOURCE, _WINDOWS, _MARK = "CMTSOLUTION", "flexwin.out", "-- written by mtcentroid\n"


def check_folder(folder: Path, source: PathLike | None = None) -> None:
    """Refuse a folder that is no earlier export, or whose CMTSOLUTION is the input `source`."""
    if source is not None and Path(source).resolve() == (folder / _SOURCE).resolve():
        remedy = "Export to another folder, or start from a copy."
        raise MtinvError("is the start, and the export would replace it", remedy, source)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        par = folder / "INVERSION.PAR"
        if not (par.is_file() and _MARK.strip().encode() in read_bytes(par, 2**16)):
            raise MtinvError("exists, and is no earlier export", "Name a new folder.", folder)


def _source(start: Start, depth_km: float) -> CmtSolution:
    first, place = start.search.solution, start.place
    event, half_s = first.event, first.duration_s / 2
    header = Hypocentre(
        event.time,
        event.latitude,
        event.longitude,
        depth_km if event.depth_km is None else event.depth_km,
        region=event.comment,
    ).header
    name, tensor = event.id or f"{event.time:%Y%m%d%H%M%S}", MomentTensor(start.tensor)
    source = CmtSolution(header, name, 0.0, half_s, *place[:2], depth_km, tensor)
    rounding_s = (event.time - source.centroid_time).total_seconds()
    return replace(source, time_shift_s=rounding_s - place.ts0_s + half_s)


def _geometry(start: Start, frame: Frame) -> tuple[float, tuple[float, float, float]]:
    """The starting depth, which if free is kept a step clear of interfaces, and the steps."""
    depth_km, step_km = start.place.depth_km, difference_step_km(start.job.pairs)
    if "depth_km" in start.job.free:
        top_km, bottom_km = layer_bounds_km(start.job.pairs, depth_km)
        step_km = min(step_km, float(f"{(bottom_km - top_km) / 4:.1g}"))
        depth_km = min(max(depth_km, top_km + 1.01 * step_km), bottom_km - 1.01 * step_km)
    degrees = float(f"{math.degrees(step_km / EARTH_RADIUS_KM):.1g}")
    level = degrees if frame.kind == "degrees" else step_km
    return depth_km, (step_km, level, level)


def _count(start: Start) -> tuple[int, list[str]]:
    """The most parameters that CMT3D's fixed order allows without freeing one that is held."""
    order = ("depth_km", "east_km", "north_km", "time_s")
    leading = next((n for n, name in enumerate(order) if name not in start.job.free), len(order))
    lost = [name.split("_")[0] for name in start.job.free[leading:]]
    note = f"CMT3D frees its parameters in a fixed order, so npar is {6 + leading}; it holds "
    return 6 + leading, [f"{note}{', '.join(lost)} too."] if lost else []


def _seismograms(start: Start, sources: dict[str, CmtSolution]) -> list[dict[str, Floats]]:
    """For each used line, the (3, samples) motion of every source."""
    job = start.job
    columns = {name: Column(x.latitude, x.longitude, (x.depth_km,)) for name, x in sources.items()}
    distinct = list(dict.fromkeys(columns.values()))
    if job.fresh:
        versions = fresh_pairs(job.pairs, distinct)
    else:
        versions = [[at_depths(pair, distinct[0].depths_km) for pair in job.pairs]]
    result: list[dict[str, Floats]] = []
    for line in zip(*versions, strict=True):
        kernels = [kernel_of(pair, start.place.ts0_s) for pair in line]
        own = {name: kernels[distinct.index(column)] for name, column in columns.items()}
        result.append({name: sources[name].tensor.ned @ kernel for name, kernel in own.items()})
    return result


def _header(start: Start, pair: Pair, source: CmtSolution, letter: str) -> dict[str, Any]:
    """Everything stays in the frame to which the records were rotated."""
    site, ts0_s = pair.motion.site, start.place.ts0_s
    header = site_header(site.station, site.source_latitude, site.source_longitude, site.path)
    header |= time_header(start.search.solution.event.time, site.window)
    delay_s = header["b"] - synthetics_clock(pair, ts0_s).start_s
    p_s, s_s = (time_s + delay_s for time_s in arrivals_s(pair, source.depth_km))
    header |= {"evdp": source.depth_km, "t1": p_s, "kt1": "P", "t2": s_s, "kt2": "S"}
    return header | component_header(letter, site.path) | {"kcmpnm": f"BH{letter}"}


def _stems(pairs: Sequence[Pair]) -> list[str]:
    """The start of each line's file names: STA.NET, and a number from a station's second line."""
    stations = [pair.kernels.site.station for pair in pairs]
    names = [file_name(station.station, station.network) for station in stations]
    counts = [names[: index + 1].count(name) for index, name in enumerate(names)]
    return [name if n == 1 else f"{name}.{n}" for name, n in zip(names, counts, strict=True)]


def _traces(
    start: Start, sources: dict[str, CmtSolution]
) -> tuple[dict[str, bytes], list[WindowedPair]]:
    """The SAC files by name, and their windows."""
    job, files, listed = start.job, {}, []
    seismograms = _seismograms(start, sources)
    largest = max(span.weight for own in job.windows for spans in own.spans for span in spans)
    lines = zip(job.pairs, _stems(job.pairs), job.windows, seismograms, strict=True)
    for pair, stem, windows, motions in lines:
        for c, (letter, spans) in enumerate(zip(COMPONENTS, windows.spans, strict=True)):
            if not spans:
                continue
            header, valid = _header(start, pair, sources[""], letter), slice(*pair.motion.spans[c])
            times_s = header["b"] + header["delta"] * np.arange(valid.stop)
            header["b"] = float(times_s[valid.start])
            data_path, path = f"data/{stem}.BH{letter}.sac", f"syn/{stem}.BH{letter}"
            files[data_path] = format_sac(data_path, pair.motion.zrt[c, valid], header)
            for ending, zrt in motions.items():
                name = f"{path}.{ending}".rstrip(".")
                files[name] = format_sac(name, zrt[c, valid], header)
            rows = [
                Window(times_s[x.first], times_s[x.last], 0.0, x.weight / largest) for x in spans
            ]
            listed.append(WindowedPair(data_path, path, tuple(rows)))
    return files, listed


def _local_grid(tensor: MomentTensor) -> Grid:
    strike, dip, rake = (5.0 * round(angle / 5) for angle in tensor.planes[0])
    mw = round(float(magnitude(norm_moment(tensor.ned))), 1)
    dips = Range(max(dip - 20, 0), min(dip + 20, 90), 5)
    return Grid(
        Range(strike - 20, strike + 20, 5),
        dips,
        Range(rake - 20, rake + 20, 5),
        Range(mw - 0.1, mw + 0.1, 0.05),
    )


def write_folder(folder: Path, start: Start, kind: FrameKind) -> list[str]:
    """Write the folder for the start of a centroid inversion, and return warnings."""
    job = start.job
    if job.constraint == "isotropic":
        raise MtinvError(
            "CMT3D has no isotropic constraint", "Export with mtdegfree 5 or 6, or dc."
        )
    frame = Frame(kind, utm_zone(start.place.longitude) if kind == "utm" else 0)
    count, warnings = _count(start)
    if kind == "global" and count == 7:
        raise MtinvError("the global frame has no axis for depth alone", "Choose another frame.")
    depth_km, steps = _geometry(start, frame)
    source = _source(start, depth_km)
    dmoment = 10.0 ** round(math.log10(norm_moment(start.tensor)))
    moves = steps if count > 6 else ()
    sources = {"": source} | frame.perturbed(source, dmoment, moves)
    if kind == "global":  # GRID3D knows only Mrr…Mtp
        sources |= Frame().perturbed(source, dmoment, ())
    weights = WeightChoice(weigh=True, read=True)
    par = InversionPar(
        start_path=_SOURCE,
        result_path="CMTSOLUTION_NEW",
        windows_path=_WINDOWS,
        count=count,
        steps=steps,
        dmoment_dyne_cm=dmoment,
        frame=kind,
        zone=frame.zone,
        weights=weights,
        constraint=job.constraint,
    )
    search = Grid3dPar(
        start_path=_SOURCE,
        dmoment_dyne_cm=dmoment,
        windows_path=_WINDOWS,
        grid=_local_grid(source.tensor),
        weights=weights,
        station_correction=True,
        max_shift_s=float(f"{shortest_period_s(job.pairs) / 4:.2g}"),
    )
    files, listed = _traces(start, sources)
    texts = {
        "INVERSION.PAR": format_inversion_par(par) + _MARK,
        "GRID3D.PAR": format_grid3d_par(search),
        _SOURCE: format_cmtsolution(source),
    }
    files = {name: text.encode(errors="replace") for name, text in texts.items()} | files
    # The windows file goes first and comes last, so that nothing runs on an export that broke off.
    files[_WINDOWS], outdated = format_windows(listed).encode(), [folder / _WINDOWS]
    for place in (folder / "data", folder / "syn"):
        make_folder(place)
        outdated += filter(is_unchanged_output, list_folder(place))
    for pair in listed:
        outdated += derivative_files(folder / pair.synthetic_path)
    replace_outputs({folder / name: content for name, content in files.items()}, outdated)
    return warnings
