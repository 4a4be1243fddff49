"""Synthetic events for the windowed inversions, computed for each source at its own place.

Nothing here uses the bridge, the frames or their derivatives.
"""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import numpy as np

from mtinv.core.geometry import Station, destination, geodesic
from mtinv.core.greens import zrt_from_zne
from mtinv.core.model import EarthModel, Layer
from mtinv.core.parameters import Event, StationLine
from mtinv.core.signal import Band, interpolate
from mtinv.core.tensor import MomentTensor
from mtinv.core.traces import GroundMotion
from mtinv.formats.cmt3d.windows_file import Window, WindowedPair, format_windows
from mtinv.formats.events.cmtsolution import CmtSolution, Hypocentre, read_cmtsolutions
from mtinv.formats.seismic.sac import write_sac
from mtinv.glib import LibraryRequest, build_libraries
from mtinv.glib2inv import make_kernels

MODEL = EarthModel(
    "crust",
    (
        Layer(4.0, 5.0, 400.0, 2.9, 200.0, 2.5),
        Layer(26.0, 6.2, 600.0, 3.6, 300.0, 2.8),
        Layer(0.0, 8.0, 900.0, 4.5, 450.0, 3.3),
    ),
)
EVENT = Event(datetime(2020, 3, 4, 5, 6, 7, tzinfo=UTC), 44.0, 12.5, 10.0, comment="synthetic")
STATIONS = tuple(
    Station("XX", f"S{index}", "", *destination(EVENT.latitude, EVENT.longitude, *path))
    for index, path in enumerate([(10, 45), (85, 110), (150, 70), (225, 130), (300, 90)])
)
BAND = Band(0.04, 0.12, 3, 2)
TENSOR = MomentTensor.from_plane(215, 55, 160, 3e22)
SAMPLES = 128


def line_of(station):
    return StationLine("XX", station.station, "", MODEL.name, BAND, SAMPLES, 1.0)


@cache
def kernels_at(latitude, longitude, depths_km):
    requests = [LibraryRequest(s, SAMPLES, 1.0, -10.0, fmax_hz=3 * BAND.high_hz) for s in STATIONS]
    libraries = build_libraries(MODEL, latitude, longitude, depths_km, requests)
    return [make_kernels(library, line_of(library.station)) for library in libraries]


def source(east_km=0.0, north_km=0.0, depth_km=10.0, late_s=0.0, tensor=TENSOR):
    azimuth, distance_km = np.degrees(np.arctan2(east_km, north_km)), np.hypot(east_km, north_km)
    place = destination(EVENT.latitude, EVENT.longitude, azimuth, distance_km)
    header = Hypocentre(EVENT.time, EVENT.latitude, EVENT.longitude, 10.0).header
    return CmtSolution(header, "test", late_s, 0.0, *place, depth_km, tensor)


def seismograms(sources):
    """(stations, 3, samples), rotated as an analyst would: to the stated epicentre."""
    total = np.zeros((len(STATIONS), 3, SAMPLES))
    for cmt in (each for each in sources if any(each.tensor.ned)):
        found = kernels_at(cmt.latitude, cmt.longitude, (cmt.depth_km,))
        for zrt, kernels, station in zip(total, found, STATIONS, strict=True):
            window = kernels.site.window.shifted(-cmt.time_shift_s)
            own = interpolate(cmt.tensor.ned @ kernels.elements[0], kernels.axis, window)
            zne = zrt_from_zne(kernels.site.path.back_azimuth).T @ own
            stated = geodesic(EVENT.latitude, EVENT.longitude, station.latitude, station.longitude)
            zrt += zrt_from_zne(stated.back_azimuth) @ zne
    return total


def band_noise(shape, seed):
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=shape))
    noise = np.fft.irfft(spectrum * BAND.response(np.fft.rfftfreq(shape[-1], 1.0)), shape[-1])
    return noise / noise.std()


def inputs(truth, noise=0.0, depths_km=(8.0, 10.0, 12.0, 14.0)):
    """Kernels at the stated epicentre, and the motion of the true source."""
    kernels = list(kernels_at(EVENT.latitude, EVENT.longitude, depths_km))
    data = seismograms([truth])
    data = data + noise * data.std() * band_noise(data.shape, 1)
    spans = ((0, SAMPLES),) * 3
    pairs = zip(kernels, data, strict=True)
    return kernels, [GroundMotion(k.site, EVENT.time, zrt, spans) for k, zrt in pairs]


def with_lines(kernels, motions, changes):
    """Both sides with other values in their station lines."""
    sites = [
        replace(each.site, line=replace(each.site.line, **change))
        for each, change in zip(kernels, changes, strict=True)
    ]
    return (
        [replace(each, site=site) for each, site in zip(side, sites, strict=True)]
        for side in (kernels, motions)
    )


def offset_km(found, truth):
    path = geodesic(found.latitude, found.longitude, truth.latitude, truth.longitude)
    return float(np.hypot(path.distance_km, found.depth_km - truth.depth_km))


def tensor_gap(found, truth):
    """The largest difference between two tensors, over the second's largest element."""
    return np.abs(np.subtract(found.ned, truth.ned)).max() / np.abs(truth.ned).max()


def write_traces(folder, ending, traces):
    for station, zrt in zip(STATIONS, traces, strict=True):
        for letter, samples in zip("ZRT", zrt, strict=True):
            header = {"delta": 1.0, "b": -10.0, "kcmpnm": f"LH{letter}", "kstnm": station.station}
            header |= {"stla": station.latitude, "stlo": station.longitude}
            header |= {"evla": EVENT.latitude, "evlo": EVENT.longitude}
            write_sac(folder / f"{station.station}.{letter}{ending}", samples, header)


def simulate(folder, truth):
    """What a SPECFEM user would do: the data, a run for each CMTSOLUTION*, and windows."""
    write_traces(folder, ".d", seismograms(truth))
    for path in folder.glob("CMTSOLUTION*"):
        ending = path.name.removeprefix("CMTSOLUTION").replace("_", ".")
        write_traces(folder, ending, seismograms(read_cmtsolutions(path)))
    names = [f"{station.station}.{letter}" for station in STATIONS for letter in "ZRT"]
    pairs = [WindowedPair(f"{name}.d", name, (Window(-8.0, 100.0),)) for name in names]
    (folder / "flexwin.out").write_text(format_windows(pairs))


def write_inversion_par(folder, npar, steps="0.001 0.1", limits="F F 0", correction="F"):
    lines = ["CMTSOLUTION", "NEW", npar, f"{steps} 1e22", "flexwin.out", "F", "1 1 1 0 0 0 0"]
    (folder / "INVERSION.PAR").write_text("\n".join([*lines, correction, limits, "F"]))
