"""Green's functions and seismograms of one station, written as SAC files."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from mtinv.core.arrays import Floats
from mtinv.core.geometry import Geodesic, Station
from mtinv.core.greens import COMPONENTS, FUNCTIONS, MTINV_MOMENT_DYNE_CM, GreensLibrary
from mtinv.core.signal import TimeAxis
from mtinv.formats.base.files import PathLike
from mtinv.formats.seismic.sac import time_header, write_sac

NO_DATE = datetime(1970, 1, 1, tzinfo=UTC)


def site_header(
    station: Station, source_latitude: float, source_longitude: float, path: Geodesic
) -> dict[str, Any]:
    """The SAC header values that name and place a station and its source."""
    return {
        "knetwk": station.network,
        "kstnm": station.station,
        "khole": station.location,
        "stla": station.latitude,
        "stlo": station.longitude,
        "stel": station.elevation_m,
        **({"stdp": station.burial_m} if station.burial_m else {}),
        "evla": source_latitude,
        "evlo": source_longitude,
        "dist": path.distance_km,
        "az": path.azimuth,
        "baz": path.back_azimuth,
    }


def component_header(component: str, path: Geodesic) -> dict[str, Any]:
    """The direction of Z, R or T."""
    azimuths = (0.0, (path.back_azimuth + 180) % 360, (path.back_azimuth + 270) % 360)
    return {
        "kcmpnm": component,
        "cmpaz": azimuths[COMPONENTS.index(component)],
        "cmpinc": 0.0 if component == "Z" else 90.0,
    }


def dump_functions(
    folder: PathLike,
    library_file_name: str,
    line_index: int,
    library: GreensLibrary,
    functions: Floats,
    axis: TimeAxis,
    origin_time: datetime | None = None,
) -> list[Path]:
    """Write functions (library's depths, 10, axis.count) as `.grns` files, in MTINV's unit."""
    header = time_header(origin_time or NO_DATE, axis) | site_header(
        library.station, library.source_latitude, library.source_longitude, library.path
    )
    paths = []
    for depth_km, at_depth in zip(library.depths_km, functions, strict=True):
        for name, samples in zip(FUNCTIONS, at_depth, strict=True):
            stem = f"{library_file_name}.{line_index:03d}.{name.lower()}.{depth_km:g}"
            paths.append(Path(folder) / f"{stem}.grns")
            own = component_header(name[0], library.path) | {"kcmpnm": name, "evdp": depth_km}
            write_sac(paths[-1], samples.astype(float) * MTINV_MOMENT_DYNE_CM, header | own)
    return paths


def dump_seismograms(
    stem: PathLike, suffix: str, zrt: Floats, header: dict[str, Any], path: Geodesic
) -> None:
    """Write (3, n) as STEM.z.SUFFIX, STEM.r.SUFFIX and STEM.t.SUFFIX."""
    for component, samples in zip(COMPONENTS, zrt, strict=True):
        name = f"{stem}.{component.lower()}.{suffix}"
        write_sac(name, samples, header | component_header(component, path))
