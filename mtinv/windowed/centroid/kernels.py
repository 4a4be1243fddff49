"""Fresh kernels for trial centroids, in the frame to which the records were rotated.

R and T turn as the epicentre moves. The records stay as they are and the kernels are turned into
their frame, so that every trial is judged on the same samples.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.geometry import destination, geodesic
from mtinv.core.greens import GreensLibrary, zrt_from_zne
from mtinv.core.model import EarthModel, merge_layers
from mtinv.core.signal import OVERSAMPLING
from mtinv.core.traces import Kernels
from mtinv.glib import MAX_DEPTH_KM, LibraryRequest, build_libraries
from mtinv.glib2inv import make_kernels
from mtinv.inversion.station_fit import Pair

# Of the surface waves, which carry most of the energy; it sets scales, and no result.
TYPICAL_SPEED_KM_S = 3.2
_MARGIN_S = 30.0


class Column(NamedTuple):
    """Sources at some rising depths under one epicentre."""

    latitude: float
    longitude: float
    depths_km: tuple[float, ...]


def shortest_period_s(pairs: Sequence[Pair]) -> float:
    """Of the lines that are used."""
    return 1 / max(pair.high_hz for pair in pairs if not pair.reason)


def difference_step_km(pairs: Sequence[Pair]) -> float:
    """Short enough for a derivative good to 1 %, and long enough for single precision."""
    return float(f"{min(0.003 * TYPICAL_SPEED_KM_S * shortest_period_s(pairs), 0.2):.1g}")


def layer_bounds_km(pairs: Sequence[Pair], depth_km: float) -> tuple[float, float]:
    """The depths between which no model has an interface, where Green's functions jump.

    A source on an interface belongs to the layer above it.
    """
    models = {pair.kernels.model for pair in pairs if pair.kernels.model.layers}
    tops_km = [top for model in models for top in merge_layers(model).tops_km[1:]]
    above = max((top for top in tops_km if top + 1e-9 < depth_km), default=0.0)
    return above, min((top for top in tops_km if top + 1e-9 >= depth_km), default=MAX_DEPTH_KM)


def _turn(from_back_azimuth: float, to_back_azimuth: float) -> Floats:
    return np.asarray(zrt_from_zne(to_back_azimuth) @ zrt_from_zne(from_back_azimuth).T)


def _turned(kernels: Kernels, turn: Floats) -> Kernels:
    return replace(kernels, elements=np.einsum("ab,zben->zaen", turn, kernels.elements))


def _request(pair: Pair, column: Column) -> LibraryRequest:
    """The functions depend on distance alone, so any epicentre's can be had from 0°N 0°E."""
    site = pair.kernels.site
    station, window = site.station, site.window
    distance_km = geodesic(*column[:2], station.latitude, station.longitude).distance_km
    latitude, longitude = destination(0.0, 0.0, 0.0, distance_km)
    # The records' own upper edge, unless the band has faded well below it.
    edge_hz = site.rolloff_hz or pair.kernels.axis.nyquist_hz / OVERSAMPLING / 0.7
    return LibraryRequest(
        replace(station, latitude=latitude, longitude=longitude),
        window.count + math.ceil(_MARGIN_S / window.step_s),
        window.step_s,
        window.start_s,
        fmax_hz=min(edge_hz, site.line.band.top_hz / 0.7),
    )


def _placed(library: GreensLibrary, pair: Pair, column: Column) -> Pair:
    station = pair.kernels.site.station
    library = replace(
        library,
        station=station,
        source_latitude=column.latitude,
        source_longitude=column.longitude,
        path=geodesic(*column[:2], station.latitude, station.longitude),
        depths_km=column.depths_km,
        functions=library.functions[[library.depths_km.index(z) for z in column.depths_km]],
    )
    turn = _turn(library.path.back_azimuth, pair.motion.site.path.back_azimuth)
    return replace(pair, kernels=_turned(make_kernels(library, pair.kernels.site.line), turn))


def fresh_pairs(pairs: Sequence[Pair], columns: Sequence[Column]) -> list[list[Pair]]:
    """For each column, the pairs with its kernels. One integration serves each model.

    A line without a model keeps the kernels that it has.
    """
    depths_km = [depth for column in columns for depth in column.depths_km]
    result = [list(pairs) for _ in columns]
    groups: dict[EarthModel, list[tuple[int, int]]] = {}
    for line, pair in enumerate(pairs):
        if pair.kernels.model.layers:
            groups.setdefault(pair.kernels.model, []).extend((c, line) for c in range(len(columns)))
    for model, members in groups.items():
        requests = [_request(pairs[line], columns[c]) for c, line in members]
        distinct = list(dict.fromkeys(requests))  # columns under one epicentre ask for the same
        libraries = build_libraries(model, 0.0, 0.0, depths_km, distinct)
        by_request = dict(zip(distinct, libraries, strict=True))
        for (c, line), request in zip(members, requests, strict=True):
            result[c][line] = _placed(by_request[request], pairs[line], columns[c])
    return result


def in_own_frame(pair: Pair) -> Pair:
    """Both sides as R and T of the kernels' epicentre. A lone horizontal cannot be turned."""
    motion, path = pair.motion, pair.kernels.site.path
    if motion.spans[1] != motion.spans[2]:
        return pair
    turn = _turn(motion.site.path.back_azimuth, path.back_azimuth)
    motion = replace(motion, site=replace(motion.site, path=path), zrt=turn @ motion.zrt)
    return replace(pair, kernels=_turned(pair.kernels, turn), motion=motion)


def at_depths(pair: Pair, depths_km: Sequence[float]) -> Pair:
    """The pair with only its nearest kernels to these depths."""
    held = np.array(pair.kernels.depths_km)
    rows = [int(np.abs(held - depth).argmin()) for depth in depths_km]
    elements = pair.kernels.elements[rows]
    return replace(
        pair, kernels=replace(pair.kernels, depths_km=tuple(depths_km), elements=elements)
    )
