"""Green's functions for one depth from SAC files, in place of a library.

They are in MTINV's unit, as `dumpgrn` writes them, and are timed from header `o`, or from the
reference time if `o` is not set.
"""

from pathlib import Path

import numpy as np

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Geodesic, Station, destination, geodesic
from mtinv.core.greens import COMPONENTS, FUNCTIONS, MTINV_MOMENT_DYNE_CM, GreensLibrary
from mtinv.core.model import EarthModel
from mtinv.core.parameters import Event, StationLine
from mtinv.core.tensor import ELEMENTS
from mtinv.formats.base.file_names import file_name
from mtinv.formats.base.files import safe_name
from mtinv.formats.seismic.sac import Sac, read_sac


def _place(sac: Sac, event: Event, path: Path) -> tuple[float, float, Geodesic]:
    header = sac.header
    if "stla" in header and "stlo" in header:
        latitude, longitude = header["stla"], header["stlo"]
    elif "dist" in header and "az" in header:
        latitude, longitude = destination(
            event.latitude, event.longitude, header["az"], header["dist"]
        )
    else:
        raise MtinvError("does not place the station", "Set stla and stlo, or dist and az.", path)
    found = geodesic(event.latitude, event.longitude, latitude, longitude)
    stated_km = header.get("dist", found.distance_km)
    if abs(stated_km - found.distance_km) > 1 + 0.01 * found.distance_km:
        raise MtinvError(
            f"is for a distance of {stated_km:g} km, but the station lies "
            f"{found.distance_km:.1f} km from the EV epicentre",
            "Correct EV, or compute the functions again.",
            path,
        )
    return latitude, longitude, found


def _library(
    paths: list[Path | None], line: StationLine, location: str, event: Event
) -> GreensLibrary:
    """A library of the functions in `paths`, where None stands for a function that is zero."""
    files = {path: read_sac(path) for path in paths if path}
    first_path, first = next(iter(files.items()))
    axis, depth_km = first.origin_axis, first.header.get("evdp", event.depth_km)
    for path, sac in files.items():
        other = sac.origin_axis
        ends_s = abs(other.start_s - axis.start_s) + abs(other.end_s - axis.end_s)
        alike = other.count == axis.count and ends_s < 0.02 * axis.step_s
        if not alike or sac.header.get("evdp", event.depth_km) != depth_km:
            cause = f"differs from {first_path} in b, delta, npts or evdp"
            raise MtinvError(cause, "Give all functions on one axis, for one depth.", path)
    if depth_km is None or not 0 <= depth_km <= 800:
        raise MtinvError(f"has a depth of {depth_km}", "Set evdp, in km.", first_path)
    latitude, longitude, path_to_station = _place(first, event, first_path)
    samples = [files[path].samples if path else np.zeros(axis.count) for path in paths]
    return GreensLibrary(
        Station(line.network, line.station, location, latitude, longitude),
        event.latitude,
        event.longitude,
        path_to_station,
        EarthModel(line.model, ()),
        (float(f"{depth_km:.6g}"),),
        np.array([samples]) / MTINV_MOMENT_DYNE_CM,
        axis,
        axis,
        axis.nyquist_hz,
        rolled_off=False,
    )


def read_ten_functions(line: StationLine, event: Event) -> GreensLibrary:
    """From STA.NET.zss and its nine companions."""
    names = (name.lower().replace("ep", "ex") for name in FUNCTIONS)
    paths = [Path(file_name(line.station, line.network, name)) for name in names]
    location = line.location or read_sac(paths[0]).header.get("khole", "").strip("-")
    return _library(list(paths), line, location, event)


def read_element_functions(line: StationLine, event: Event) -> GreensLibrary:
    """From the 17 files STA/NET.STA.LOC.MODEL.glib.zxx.grn; it holds 18 functions, not ten."""
    folder, location = Path(safe_name(line.station)), line.location or ""
    if not location:
        prefix = file_name(line.network, line.station, "")
        suffix = "." + file_name(line.model, "glib", "zxx", "grn")
        found = [
            path.name[len(prefix) : -len(suffix)] for path in folder.glob(f"{prefix}*{suffix}")
        ]
        location = found[0] if len(found) == 1 else ""
    stem = file_name(line.network, line.station, location, line.model, "glib")
    names = [c.lower() + element[1:] for c in COMPONENTS for element in ELEMENTS]
    paths = [folder / f"{stem}.{name}.grn" for name in names]
    # A flat Earth has no tzz, but a 3-D model may.
    optional = paths[names.index("tzz")]
    return _library(
        [path if path != optional or path.exists() else None for path in paths],
        line,
        location,
        event,
    )
