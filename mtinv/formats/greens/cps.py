"""Green's functions that Computer Programs in Seismology (CPS) wrote as SAC files."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Station, geodesic
from mtinv.core.greens import FUNCTIONS, GreensLibrary
from mtinv.core.limits import MAX_DEPTHS, MAX_SAMPLES, check_count
from mtinv.core.model import EarthModel
from mtinv.core.signal import TimeAxis, transform
from mtinv.formats.base.files import PathLike, read_bytes
from mtinv.formats.seismic.sac import is_sac, read_sac

Codes = tuple[str, str, str]
_NAMES = {name: name for name in FUNCTIONS} | {"ZEX": "ZEP", "REX": "REP"}


@dataclass(frozen=True, eq=False)
class CpsTrace:
    """One function. `codes` are the network, station and location that start its file's name."""

    path: Path
    function: str
    codes: Codes | None
    distance_km: float
    depth_km: float
    samples: Floats
    axis: TimeAxis


def _trace(path: Path) -> CpsTrace | None:
    if not path.is_file() or not is_sac(read_bytes(path, 4096)):
        return None
    sac = read_sac(path)
    header, parts = sac.header, path.name.split(".")
    labels = (header.get("kcmpnm", "").upper(), parts[-1].upper())
    functions = {_NAMES[label] for label in labels if label in _NAMES}
    if not functions:
        return None
    if len(functions) > 1:
        raise MtinvError(f"has {labels[0]} in its header kcmpnm", "Check the file's name.", path)
    if not (0 <= header.get("dist", -1) < 1e5 and 0 <= header.get("evdp", -1) <= 800):
        raise MtinvError("has no valid dist and evdp in its header", "Set both, in km.", path)
    named = len(parts) >= 5 and len(parts[2]) <= 2 and not parts[1].isdigit()
    return CpsTrace(
        path,
        functions.pop(),
        (parts[0], parts[1], parts[2].strip("-")) if named else None,
        round(header["dist"], 3),
        round(header["evdp"], 4),
        sac.samples,
        sac.origin_axis,
    )


def read_cps(*places: PathLike) -> list[CpsTrace]:
    """Every Green's function among files, folders and their subfolders. Others are passed over."""
    paths = {path for place in map(Path, places) for path in (place, *place.rglob("*"))}
    traces = [trace for path in sorted(paths) if (trace := _trace(path))]
    if not traces:
        remedy = "Give the folder of the SAC files ZDD, RDD, ZDS, ..., ZEX and REX."
        raise MtinvError("holds no Green's functions of CPS", remedy, places[0])
    return traces


def _for_station(traces: list[CpsTrace], station: Station, distance_km: float) -> list[CpsTrace]:
    """The files that carry the station's name, or else the unnamed ones at the nearest distance."""
    codes = (station.network, station.station, station.location)
    own = [trace for trace in traces if trace.codes == codes]
    own = own or [trace for trace in traces if trace.codes is None]
    if not own:
        raise MtinvError(f"no files are named for {station.id}", "Check stnm, net and loc.")
    nearest = min(own, key=lambda trace: abs(trace.distance_km - distance_km))
    if not abs(nearest.distance_km - distance_km) <= max(1.0, 0.01 * distance_km):
        raise MtinvError(
            f"is for {nearest.distance_km:g} km, but {station.id} is at {distance_km:.1f} km",
            "Check evla and evlo, or compute that distance, to within 1 km or 1 %.",
            nearest.path,
        )
    return [trace for trace in own if trace.distance_km == nearest.distance_km]


def _by_depth(traces: list[CpsTrace]) -> dict[float, list[CpsTrace]]:
    """The ten functions of each depth, in the order of `FUNCTIONS`."""
    found: dict[float, dict[str, CpsTrace]] = defaultdict(dict)
    for trace in traces:
        if (other := found[trace.depth_km].setdefault(trace.function, trace)) is not trace:
            cause = f"is the same function, distance and depth as {other.path}"
            raise MtinvError(cause, "Keep one.", trace.path)
    check_count(len(found), MAX_DEPTHS, "depths", "Import fewer.", 2**17)
    for depth_km, functions in found.items():
        if missing := [name.replace("EP", "EX") for name in FUNCTIONS if name not in functions]:
            example = next(iter(functions.values())).path
            cause = f"has no {', '.join(missing)} beside it, at the depth of {depth_km:g} km"
            raise MtinvError(cause, "Give all ten functions.", example)
    return {depth: [found[depth][name] for name in FUNCTIONS] for depth in sorted(found)}


def _displacement(trace: CpsTrace, axis: TimeAxis, velocity: bool) -> Floats:
    if not velocity:
        return trace.samples if trace.axis == axis else transform(trace.samples, trace.axis, axis)
    # A running sum is the integral half a sample later, too large by 1/sinc.
    step_s = trace.axis.step_s
    running = np.cumsum(np.append(0, trace.samples)) * step_s
    later = TimeAxis(trace.axis.start_s - step_s / 2, step_s, len(running))
    return transform(running, later, axis, lambda frequency_hz: np.sinc(frequency_hz * step_s))


def cps_library(
    traces: list[CpsTrace],
    station: Station,
    latitude: float,
    longitude: float,
    model: EarthModel,
    scale: float,
    velocity: bool,
) -> GreensLibrary:
    """One station's library for an epicentre. `scale` takes the files to cm or cm/s per dyne·cm."""
    path = geodesic(latitude, longitude, station.latitude, station.longitude)
    own = _for_station(traces, station, path.distance_km)
    table = _by_depth(own)
    if len({trace.axis.step_s for trace in own}) > 1:
        cause = f"the files for {station.id} differ in their sampling step"
        raise MtinvError(cause, "Compute all depths with one step.")
    # Every depth must cover the window. Before its first sample a function is at rest.
    start_s, end_s = min(t.axis.start_s for t in own), min(t.axis.end_s for t in own)
    step_s = own[0].axis.step_s
    axis = TimeAxis(start_s, step_s, int((end_s - start_s) / step_s + 1e-3) + 1)
    check_count(axis.count, MAX_SAMPLES, "samples", "Import shorter functions.", 80 * len(table))
    functions = [[_displacement(trace, axis, velocity) for trace in ten] for ten in table.values()]
    return GreensLibrary(
        station,
        latitude,
        longitude,
        path,
        model,
        tuple(table),
        scale * np.array(functions),
        axis,
        axis,
        axis.nyquist_hz,
        rolled_off=False,
        settings={"origin": "CPS", "computed_distance_km": own[0].distance_km},
    )
