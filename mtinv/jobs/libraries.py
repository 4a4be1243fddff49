"""Libraries of Green's functions, computed and written to the current folder."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from mtinv.core.geometry import sea_depth_m
from mtinv.core.greens import GreensLibrary
from mtinv.core.limits import time_warning
from mtinv.core.model import EarthModel
from mtinv.core.signal import transform
from mtinv.formats.greens.earth_models import format_model
from mtinv.formats.greens.glib import write_library
from mtinv.formats.greens.sac_dump import dump_functions
from mtinv.glib import LibraryRequest, build_libraries, building_time_s

_FLAT_EARTH_KM = 2000.0


@dataclass(frozen=True)
class Source:
    """What the stations of one integration share."""

    model: EarthModel
    latitude: float
    longitude: float
    depths_km: tuple[float, ...]


@dataclass(frozen=True)
class LibraryJob:
    """One library to compute. `dump` adds its functions as SAC, and `verbose` says more."""

    source: Source
    request: LibraryRequest
    dump: bool
    verbose: bool


def receiver_words(library: GreensLibrary) -> list[str]:
    """The words of mkgrnlib for a receiver that does not simply lie on the model's rock."""
    water_m, floor_m = library.station.water_m, 1000 * library.model.floor_km
    words = [f"stdp={library.receiver_depth_km!r}"] * bool(library.station.burial_m)
    return words + ([] if water_m is None or water_m == floor_m else [f"water={water_m / 1000!r}"])


def _doubts(library: GreensLibrary) -> Iterator[str]:
    distance_km = library.path.distance_km
    first_s = distance_km / max(layer.vp_km_s for layer in library.model.layers)
    station, model = library.station, library.model
    if station.water_m is None and not model.water and (sea_m := sea_depth_m(station)):
        yield f"it seems to lie under water, and the model has none. Give water={sea_m / 1000:g}."
    if distance_km > _FLAT_EARTH_KM and not model.spherical:
        yield f"at {distance_km:,.0f} km the Earth is not flat. Check the coordinates."
    if library.window.end_s < first_s:
        yield (
            f"the window ends at {library.window.end_s:.1f} s, and no wave arrives before "
            f"{first_s:.1f} s. Raise nt or dt, or give redv."
        )


def _write(name: str, job: LibraryJob, library: GreensLibrary) -> Iterator[str]:
    write_library(name, library)
    path, window, axis = library.path, library.window, library.axis
    yield (
        f"{name:<28}{path.distance_km:8.1f} km  az {path.azimuth:5.1f}  "
        f"{window.start_s:.1f} to {window.end_s:.1f} s  fmax {library.fmax_hz:g} Hz"
        + "".join(f"  {word}" for word in receiver_words(library))
    )
    if job.verbose:
        yield f"  held from {axis.start_s:.1f} to {axis.end_s:.1f} s, every {axis.step_s:.4g} s"
    if job.dump:
        dump_functions(".", name, 0, library, transform(library.functions, axis, window), window)


def _describe(source: Source, verbose: bool) -> Iterator[str]:
    depths: Sequence[float] = sorted(set(source.depths_km))
    span = f"{len(depths)} depths from {depths[0]:g} to" if len(depths) > 1 else "a depth of"
    yield f"Model {source.model.name}, {span} {depths[-1]:g} km"
    if source.model.reading:
        yield source.model.reading
    if verbose:
        yield from format_model(source.model).splitlines()


def make_libraries(
    jobs: Mapping[str, LibraryJob], warn: Callable[[str], None], *, progress: bool
) -> Iterator[str]:
    """Compute each job's library, write it under the job's name, and yield the lines of a log."""
    groups: dict[Source, list[str]] = defaultdict(list)
    for name, job in jobs.items():
        groups[job.source].append(name)
    runs = {
        source: (source.model, source.latitude, source.longitude, source.depths_km)
        for source in groups
    }
    requests = {source: [jobs[name].request for name in groups[source]] for source in groups}
    if told := time_warning(sum(building_time_s(*runs[one], requests[one]) for one in groups)):
        yield told
    for source, names in groups.items():
        libraries = build_libraries(*runs[source], requests[source], progress=progress)
        yield from _describe(source, any(jobs[name].verbose for name in names))
        for name, library in zip(names, libraries, strict=True):
            yield from _write(name, jobs[name], library)
            for doubt in _doubts(library):
                warn(f"{library.station.id}: {doubt}")
