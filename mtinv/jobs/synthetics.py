"""Synthetic seismograms from a library, written as records with flat responses."""

import zlib
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError, UsageError
from mtinv.core.geometry import destination, geodesic
from mtinv.core.greens import COMPONENTS, GreensLibrary, element_responses, zrt_from_zne
from mtinv.core.limits import MAX_SAMPLES, check_count
from mtinv.core.signal import TimeAxis, transform, trapezoid
from mtinv.core.tensor import MomentTensor, principal_frame, to_vector
from mtinv.formats.base.file_names import file_name
from mtinv.formats.base.files import safe_name, write_text
from mtinv.formats.greens.sac_dump import NO_DATE, component_header, site_header
from mtinv.formats.seismic.polezero import format_polezero
from mtinv.formats.seismic.sac import time_header, write_sac

_FINE_STEP_S = 0.05


@dataclass(frozen=True)
class Recording:
    """How the synthetics are recorded.

    The moment rate is a trapezoid with ramps of `rise_s` and a top of `top_s`. `fine` samples at
    20 Hz at least. White noise has the RMS of the same source with the moment `noise_dyne_cm`.
    """

    origin_time: datetime | None
    rise_s: float
    top_s: float
    in_metres: bool
    fine: bool
    noise_dyne_cm: float | None
    seed: int


def mixed_source(couple: Floats, piso: float, pclvd: float, pdc: float) -> Floats:
    """Unit moment in the given shares, on the axes of a double couple."""
    total = abs(piso) + abs(pclvd) + pdc
    if pdc < 0 or abs(total - 1) > 0.02:
        raise UsageError(
            f"piso, pclvd and pdc add up to {total:g}",
            "Give fractions whose sizes add up to 1, with pdc not negative.",
        )
    frame = principal_frame(couple)
    clvd = np.array([-0.5, -0.5, 1] if pclvd >= 0 else [1, -0.5, -0.5])
    values = piso + pclvd * clvd + pdc * np.array([-1, 0, 1])
    return to_vector((frame * values / total) @ frame.T)


def at_depth(library: GreensLibrary, z_km: float | None, path: str) -> GreensLibrary:
    """The library cut to one of its depths, which need not be named if it has only one."""
    depths = library.depths_km
    index = 0 if z_km is None else int(np.abs(np.subtract(depths, z_km)).argmin())
    if len(depths) > 1 if z_km is None else abs(depths[index] - z_km) > 1e-4:
        cause = "z= is missing" if z_km is None else f"has no depth of {z_km:g} km"
        listed = ", ".join(f"{depth:g}" for depth in depths)
        raise MtinvError(cause, f"Give z= as one of {listed}.", path)
    return replace(library, depths_km=(depths[index],), functions=library.functions[[index]])


def at_azimuth(library: GreensLibrary, azimuth: float) -> GreensLibrary:
    """The library of a station at the same distance and another azimuth."""
    source = (library.source_latitude, library.source_longitude)
    latitude, longitude = destination(*source, azimuth, library.path.distance_km)
    station = replace(library.station, latitude=latitude, longitude=longitude)
    return replace(library, station=station, path=geodesic(*source, latitude, longitude))


def _motion(
    library: GreensLibrary, tensor: MomentTensor, recording: Recording
) -> tuple[Floats, TimeAxis]:
    """Z, R and T in cm, and their times."""
    axis = library.window
    if recording.fine and axis.step_s > _FINE_STEP_S:
        axis = TimeAxis.covering(axis.start_s, axis.end_s, _FINE_STEP_S)
        check_count(axis.count, MAX_SAMPLES, "samples", "Leave out dointerp.")
    zrt = transform(
        np.array(tensor.ned) @ element_responses(library.functions[0], library.path.azimuth),
        library.axis,
        axis,
        lambda frequency_hz: trapezoid(frequency_hz, recording.rise_s, recording.top_s),
        settle_s=2 * (2 * recording.rise_s + recording.top_s),
    )
    if recording.noise_dyne_cm is None:
        return zrt, axis
    level = np.sqrt(np.mean(zrt**2)) * recording.noise_dyne_cm / tensor.m0_dyne_cm
    random = np.random.default_rng([abs(recording.seed), zlib.crc32(library.station.id.encode())])
    return zrt + level * random.standard_normal(zrt.shape), axis


def write_synthetics(
    library: GreensLibrary, tensor: MomentTensor, recording: Recording
) -> list[str]:
    """Write Z, R, T, N and E as SAC, each with a pole-zero file, and return the names."""
    zrt, axis = _motion(library, tensor, recording)
    station, path = library.station, library.path
    per_metre = 1.0 if recording.in_metres else 100.0
    header = time_header(recording.origin_time or NO_DATE, axis)
    header |= site_header(station, library.source_latitude, library.source_longitude, path)
    header |= {"evdp": library.depths_km[0], "mag": tensor.mw, "kevnm": "synthetic"}
    directions = [component_header(component, path) for component in COMPONENTS]
    directions += [{"cmpaz": azimuth, "cmpinc": 90.0} for azimuth in (0.0, 90.0)]
    traces = [*zrt, *(zrt_from_zne(path.back_azimuth).T @ zrt)[1:]]
    names = []
    for letter, samples, direction in zip("ZRTNE", traces, directions, strict=True):
        channel = f"BH{letter}"
        record = file_name(station.network, station.station, station.location, channel, "SAC")
        write_sac(record, samples * per_metre / 100, header | direction | {"kcmpnm": channel})
        response = f"SAC_PZs_{station.network}_{station.station}_{channel}_{station.location}"
        names += [record, safe_name(response)]
        codes = (station.network, station.station, station.location, channel)
        write_text(names[-1], format_polezero(codes, constant=per_metre))
    return names
