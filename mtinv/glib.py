"""From an Earth model and a geometry to libraries of Green's functions over depth."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Geodesic, Station, geodesic
from mtinv.core.greens import GreensLibrary
from mtinv.core.limits import MAX_DEPTHS, MAX_SAMPLES, check_count
from mtinv.core.model import EarthModel, check_model, merge_layers
from mtinv.core.progress import progress_bar
from mtinv.core.signal import TimeAxis
from mtinv.fk.flattening import flat_depth_km, flattened, spreading
from mtinv.fk.integrate import Progress, estimated_s, greens_functions
from mtinv.fk.timing import Receiver
from mtinv.formats.base.files import PathLike
from mtinv.formats.greens.earth_models import find_model, read_model

__all__ = ["LibraryRequest", "build_libraries", "load_model"]

MAX_DEPTH_KM = 800.0
_BURIAL_STEPS_PER_WAVELENGTH = 60


@dataclass(frozen=True)
class LibraryRequest:
    """One station's window: `nt` samples, `dt_s` apart, the first at `t0_s` after the origin.

    A positive `reduction_km_s` starts the window at distance/reduction instead. The functions are
    rolled off smoothly below `fmax_hz`, which is at most, and by default, the Nyquist frequency.
    """

    station: Station
    nt: int
    dt_s: float
    t0_s: float = 0.0
    reduction_km_s: float | None = None
    fmax_hz: float | None = None


def load_model(name_or_path: PathLike, modeldb: PathLike | None = None) -> EarthModel:
    """A bundled model (wus, cus, gil7, ak135), a file, or a model in the folder `modeldb`.

    Any table with a header is read, and so are the files of MTINV, fk, CPS, ISOLA and TauP. The
    model's `reading` tells what had to be assumed.
    """
    if modeldb is not None and Path(modeldb).name == "modeldb" and not Path(modeldb).exists():
        # MTINV's scripts name the models of its own installation.
        model = read_model(find_model(name_or_path))
        told = f"There is no folder {modeldb}, so {find_model(name_or_path)} is used."
        return replace(model, reading=f"{told} {model.reading}".strip())
    return read_model(find_model(name_or_path, modeldb))


def _sorted_depths(depths_km: Iterable[float], floor_km: float) -> tuple[float, ...]:
    depths = sorted({float(depth) for depth in depths_km})
    check_count(len(depths), MAX_DEPTHS, "depths", "Take a larger step in depth.", 2**17)
    if not depths:
        raise MtinvError("there are no source depths", "Give at least one.")
    for depth in depths:
        if not 0 <= depth <= MAX_DEPTH_KM:
            raise MtinvError(
                f"the source depth {depth:g} km is outside 0 to {MAX_DEPTH_KM:g}",
                "Give it in km below the top of the model.",
            )
    if depths[0] < floor_km - 1e-9:
        raise MtinvError(
            f"the source depth {depths[0]:g} km lies in the water, which is {floor_km:g} km deep",
            "Depths count from the top of the model, so start at the sea floor.",
        )
    return tuple(depths)


def _window(request: LibraryRequest, distance_km: float) -> tuple[TimeAxis, float]:
    """The samples that a request asks for, and its upper edge in Hz."""
    check_count(request.nt, MAX_SAMPLES, "samples", "Lower nt.", 40)
    reduction = request.reduction_km_s or 0.0
    start_s = distance_km / reduction if reduction > 0 else request.t0_s
    if request.nt < 2 or not 1e-6 <= request.dt_s <= 1e3 or not abs(start_s) < 1e6:
        raise MtinvError(
            f"nt={request.nt} dt={request.dt_s:g} t0={start_s:g} is no window",
            "Give at least 2 samples, and a positive step in seconds.",
        )
    window = TimeAxis(float(start_s), float(request.dt_s), int(request.nt))
    fmax_hz = math.inf if request.fmax_hz is None else request.fmax_hz
    if not fmax_hz >= 1e-4:
        raise MtinvError(f"fmax={fmax_hz:g} is under 0.0001 Hz", "Raise it, or leave it out.")
    return window, float(min(fmax_hz, window.nyquist_hz))


def _site(
    latitude: float, longitude: float, request: LibraryRequest
) -> tuple[Geodesic, TimeAxis, Receiver]:
    path = geodesic(latitude, longitude, request.station.latitude, request.station.longitude)
    window, fmax_hz = _window(request, path.distance_km)
    return path, window, Receiver(path.distance_km, window.end_s, fmax_hz)


def with_rounded_burial(request: LibraryRequest, model: EarthModel) -> LibraryRequest:
    """The request with its sensor's depth rounded to a 60th of the shortest S wave.

    A vault is then at the surface, and boreholes of like depth share an integration.
    """
    wavelength_m = 1000 * model.rock.layers[0].vs_km_s / _window(request, 0)[1]
    step_m = float(f"{wavelength_m / _BURIAL_STEPS_PER_WAVELENGTH:.1g}")
    burial_m = step_m * round(request.station.burial_m / step_m)
    return replace(request, station=replace(request.station, burial_m=burial_m))


class _Integration(NamedTuple):
    """The requests with the same water and burial. Depths count from the top of the flat rock."""

    indices: list[int]
    model: EarthModel
    depths_km: list[float]
    burial_km: float


def _integrations(
    model: EarthModel, depths_km: Sequence[float], requests: Sequence[LibraryRequest]
) -> Iterator[_Integration]:
    groups: dict[tuple[float, float], list[int]] = {}
    for index, station in enumerate(request.station for request in requests):
        water_km = model.floor_km if station.water_m is None else station.water_m / 1000
        if not (water_km >= 0 and 0 <= station.burial_m <= 1000 * MAX_DEPTH_KM):
            cause = f"{station.id} cannot lie under this much water or rock"
            raise MtinvError(cause, f"Give depths from 0 to {MAX_DEPTH_KM:g} km.")
        groups.setdefault((water_km, station.burial_m / 1000), []).append(index)
    for (water_km, burial_km), indices in groups.items():
        own = merge_layers(model.under_water(water_km))
        places_km = [burial_km, *(max(depth_km - model.floor_km, 0) for depth_km in depths_km)]
        if model.spherical:
            rock = flattened(own.rock, max(places_km))
            own = replace(rock, layers=own.water + rock.layers)
            places_km = [flat_depth_km(depth_km) for depth_km in places_km]
        yield _Integration(indices, own, places_km[1:], places_km[0])


def building_time_s(
    model: EarthModel,
    latitude: float,
    longitude: float,
    depths_km: Iterable[float],
    requests: Sequence[LibraryRequest],
) -> float:
    """About how long `build_libraries` will take on this machine."""
    receivers = [_site(latitude, longitude, request)[2] for request in requests]
    return sum(
        estimated_s(one.model, one.depths_km, [receivers[index] for index in one.indices])
        for one in _integrations(model, _sorted_depths(depths_km, model.floor_km), requests)
    )


@contextmanager
def _progress_bar(wanted: bool) -> Iterator[Progress | None]:
    if not wanted:
        yield None
        return
    layout = "Green's functions {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with progress_bar(total=1.0, delay=1, bar_format=layout) as bar:
        yield lambda share: bar.update(share - bar.n)


def build_libraries(
    model: EarthModel | str,
    latitude: float,
    longitude: float,
    depths_km: Iterable[float],
    requests: Sequence[LibraryRequest],
    *,
    progress: bool = False,
) -> list[GreensLibrary]:
    """A library for each request, for sources under one epicentre.

    One integration serves all stations with the same `water_m` and `burial_m`. `model` may be a
    name or a path for `load_model`. The depths count from its top, are sorted, and lose repeats.
    `progress` shows a bar on standard error once the run has lasted a second.
    """
    earth = model if isinstance(model, EarthModel) else load_model(model)
    check_model(earth)
    depths = _sorted_depths(depths_km, earth.floor_km)
    if not requests:
        return []
    paths, windows, receivers = zip(
        *(_site(latitude, longitude, one) for one in requests), strict=True
    )
    results: dict[int, tuple[Floats, TimeAxis]] = {}
    for one in _integrations(earth, depths, requests):
        own = [receivers[index] for index in one.indices]
        with _progress_bar(progress) as report:
            found = greens_functions(one.model, one.depths_km, own, one.burial_km, report)
        results.update(zip(one.indices, found, strict=True))
    for index, (functions, _) in results.items() if earth.spherical else ():
        np.multiply(functions, spreading(paths[index].distance_km), out=functions)
    return [
        GreensLibrary(
            request.station,
            float(latitude),
            float(longitude),
            path,
            earth,
            depths,
            functions,
            axis,
            window,
            receiver.fmax_hz,
            settings={"origin": "mkgrnlib", "reduction_km_s": float(request.reduction_km_s or 0)},
        )
        for request, path, window, receiver, (functions, axis) in zip(
            requests, paths, windows, receivers, (results[i] for i in sorted(results)), strict=True
        )
    ]
