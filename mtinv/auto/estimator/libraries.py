"""The libraries of Green's functions that a problem's station lines need."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from mtinv.auto.plan import Plan
from mtinv.core.geometry import Station
from mtinv.core.greens import GreensLibrary
from mtinv.core.model import EarthModel
from mtinv.core.parameters import StationLine
from mtinv.glib import LibraryRequest, build_libraries, building_time_s, with_rounded_burial


class Extent(NamedTuple):
    """What a library must hold: frequencies up to `top_hz`, in a window that lasts `length_s`."""

    top_hz: float
    length_s: float

    @classmethod
    def of(cls, lines: Sequence[StationLine], edge: float) -> "Extent":
        """For these lines, with the library's edge at this multiple of their highest corner."""
        top_hz = edge * max(line.band.high_hz for line in lines)
        return cls(top_hz, max(line.nt * line.dt_s for line in lines))


def _step_s(top_hz: float) -> float:
    """The step whose Nyquist frequency this is, short enough to be written in a file."""
    return float(f"{0.5 / top_hz:.3g}")


def make_libraries(
    plan: Plan,
    model: EarthModel,
    extents: Mapping[Station, Extent],
    depths_km: Sequence[float],
    *,
    one_count: bool = False,
) -> list[GreensLibrary]:
    """A library for each station, from the plan's epicentre.

    With `one_count` they differ only in their step, as the lines of one mkgrnlib file do. A low
    edge rings for long, so it is raised to that of other stations where this saves time.
    """

    def requests(lowest_hz: float) -> list[LibraryRequest]:
        steps_s = {one: _step_s(max(own.top_hz, lowest_hz)) for one, own in extents.items()}
        counts = {one: math.ceil(own.length_s / steps_s[one]) for one, own in extents.items()}
        if one_count:
            counts = dict.fromkeys(counts, max(counts.values()))
        asked = (LibraryRequest(s, counts[s], steps_s[s], plan.window_start_s) for s in extents)
        return [with_rounded_burial(request, model) for request in asked]

    source = (model, plan.latitude, plan.longitude, depths_km)
    choices = map(requests, sorted({own.top_hz for own in extents.values()}))
    return build_libraries(*source, min(choices, key=partial(building_time_s, *source)))


def request_like(
    library: GreensLibrary, station: Station, extent: Extent | None = None
) -> LibraryRequest:
    """A request with a library's window and edge, or with more if the `extent` needs it."""
    window = library.window
    step_s, count, fmax_hz = window.step_s, window.count, library.fmax_hz
    if extent is not None:
        if extent.top_hz > fmax_hz:
            step_s, fmax_hz = min(step_s, _step_s(extent.top_hz)), extent.top_hz
        count = math.ceil(max(extent.length_s, window.count * window.step_s) / step_s)
    return LibraryRequest(station, count, step_s, window.start_s, None, fmax_hz)
