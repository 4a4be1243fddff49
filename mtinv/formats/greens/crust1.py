"""A layered model from the user's own copy of CRUST1.0 (Laske, Masters, Ma and Pasyanos, 2013).

Each of its four files has a line for each 1° cell, eastwards from 89.5° N, 179.5° W. The columns
are water, ice, three sediments, three crustal layers and the mantle.
"""

import math
import os
from pathlib import Path

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.model import EarthModel, Layer, check_model
from mtinv.formats.base.archives import walk
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import Line, decode

_FILES = ("crust1.bnds", "crust1.vp", "crust1.vs", "crust1.rho")
_CELLS, _COLUMNS = 180 * 360, 9
# Slower mud is too thin for regional waves to feel, and would multiply the wavenumbers.
_SLOWEST_KM_S = 1.0
_REMEDY = "Give the folder with CRUST1.0's crust1.bnds, .vp, .vs and .rho, as they came."


def is_crust1(path: PathLike) -> bool:
    """Whether a path is a folder that holds any of CRUST1.0's files."""
    return os.path.isdir(path) and any(Path(path).glob("crust1.*"))  # noqa: PTH112


def _cell(folder: PathLike, name: str, index: int) -> Floats:
    """The nine numbers of one cell in one of the files, which may be compressed."""
    path, warnings = next(iter(sorted(Path(folder).glob(f"{name}*"))), None), list[str]()
    if path is None:
        raise MtinvError(f"holds no {name}", _REMEDY, folder)
    text = "".join(decode(bytes(member.content())) for member in walk(path, warnings))
    lines = [row for row in enumerate(text.split("\n"), 1) if row[1].strip()[:1] not in ("", "#")]
    if len(lines) != _CELLS:
        cause = warnings[0] if warnings else f"has {len(lines):,} lines, not {_CELLS:,}"
        raise MtinvError(cause, _REMEDY, path)
    return np.array(
        [Line(path, *lines[index]).number_at(column, name) for column in range(_COLUMNS)]
    )


def _layer(thickness_km: float, vp_km_s: float, vs_km_s: float, density: float) -> Layer:
    """CRUST1.0 has no Q, so Qs is taken as 100 times Vs, up to 300, and Qp as twice that."""
    qs = round(min(100 * vs_km_s, 300))
    return Layer(
        *(round(float(x), 3) for x in (thickness_km, vp_km_s, 2 * qs, vs_km_s, qs, density))
    )


def read_crust1(folder: PathLike, latitude: float, longitude: float) -> EarthModel:
    """The model of one cell from the solid surface down, with ice and sediments as one layer."""
    index = 360 * min(math.floor(90 - latitude), 179) + math.floor(longitude + 180) % 360
    tops_km, vp, vs, density = (_cell(folder, name, index) for name in _FILES)
    thickness_km = np.append(-np.diff(tops_km), 0)
    soft = [
        column
        for column in range(1, 5)
        if thickness_km[column] > 0 and min(vp[column], vs[column]) > 0
    ]
    layers = []
    if soft:
        shares = thickness_km[soft] / thickness_km[soft].sum()
        soft_vp, soft_vs = (1 / (shares @ (1 / speeds[soft])) for speeds in (vp, vs))
        speeds = max(soft_vp, 2 * _SLOWEST_KM_S), max(soft_vs, _SLOWEST_KM_S)
        layers.append(_layer(thickness_km[soft].sum(), *speeds, shares @ density[soft]))
    rock = (
        column for column in range(5, _COLUMNS) if thickness_km[column] or column == _COLUMNS - 1
    )
    layers += [_layer(thickness_km[i], vp[i], vs[i], density[i]) for i in rock]
    model = EarthModel("crust1", tuple(layers))
    try:
        check_model(model)
    except MtinvError as error:
        raise MtinvError(error.cause, _REMEDY, folder) from error
    return model
