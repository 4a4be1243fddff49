"""From an Earth model and a geometry to libraries of Green's functions over depth."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Geodesic, Station, geodesic
from mtinv.core.greens import GreensLibrary
from mtinv.core.limits import MAX_DEPTHS, MAX_SAMPLES, check_count
from mtinv.core.model import EarthModel, check_model, merge_layers
from mtinv.core.signal import TimeAxis
from mtinv.fk.integrate import Progress, estimated_s, greens_functions
from mtinv.fk.timing import Receiver
from mtinv.formats.base.files import PathLike
from mtinv.formats.greens.earth_models import find_model, read_model

__all__ = ["LibraryRequest", "build_libraries", "load_model"]

MAX_DEPTH_KM = 800.0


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


def _sorted_depths(depths_km: Iterable[float]) -> tuple[float, ...]:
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


def building_time_s(
    model: EarthModel,
    latitude: float,
    longitude: float,
    depths_km: Iterable[float],
    requests: Sequence[LibraryRequest],
) -> float:
    """About how long `build_libraries` will take on this machine."""
    receivers = [_site(latitude, longitude, request)[2] for request in requests]
    return estimated_s(merge_layers(model), _sorted_depths(depths_km), receivers)


@contextmanager
def _progress_bar(wanted: bool) -> Iterator[Progress | None]:
    if not wanted:
        yield None
        return
    from tqdm import tqdm

    layout = "Green's functions {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=1.0, delay=1, leave=False, bar_format=layout) as bar:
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
    """A library for each request, for sources under one epicentre, all from one integration.

    `model` may be a name or a path for `load_model`. The depths are sorted, and repeats dropped.
    `progress` shows a bar on standard error once the run has lasted a second.
    """
    earth = model if isinstance(model, EarthModel) else load_model(model)
    check_model(earth)
    depths = _sorted_depths(depths_km)
    if not requests:
        return []
    paths, windows, receivers = zip(
        *(_site(latitude, longitude, one) for one in requests), strict=True
    )
    with _progress_bar(progress) as report:
        results = greens_functions(merge_layers(earth), depths, receivers, report)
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
            requests, paths, windows, receivers, results, strict=True
        )
    ]
