"""`.glib` files: one station's Green's functions over depth."""

from dataclasses import asdict

import numpy as np

from mtinv.core.geometry import Geodesic, Station
from mtinv.core.greens import FUNCTIONS, GreensLibrary
from mtinv.core.signal import TimeAxis
from mtinv.formats.base.files import PathLike, read_bytes
from mtinv.formats.base.hdf5 import HDF5_SIGNATURE, Kind, model_dataset, open_store, write_store
from mtinv.formats.greens.glib_mtinv4 import read_legacy

_KIND = Kind("mtinv.glib", 2, "mkgrnlib")
_UNITS = "cm per dyne cm of a step in moment; axes: depth, function, time"


def write_library(path: PathLike, library: GreensLibrary) -> None:
    """Write a library as HDF5."""
    header = {
        "station": asdict(library.station),
        "source_latitude": library.source_latitude,
        "source_longitude": library.source_longitude,
        "path": asdict(library.path),
        "model_name": library.model.name,
        "spherical": library.model.spherical,
        "receiver_depth_km": library.receiver_depth_km,
        "function_names": FUNCTIONS,
        "axis": asdict(library.axis),
        "window": asdict(library.window),
        "fmax_hz": library.fmax_hz,
        "rolled_off": library.rolled_off,
        "explosion_warning": library.explosion_warning,
        "settings": dict(library.settings),
    }
    datasets = {
        "functions": (library.functions.astype(np.float32, copy=False), _UNITS),
        "depths": (np.array(library.depths_km, dtype=float), "km"),
        "model": model_dataset(library.model),
    }
    write_store(path, _KIND, header, datasets)


def read_library(path: PathLike) -> GreensLibrary:
    """Read a library of ours, or a binary one of MTINV 4."""
    if read_bytes(path, len(HDF5_SIGNATURE)) != HDF5_SIGNATURE:
        return read_legacy(path)
    with open_store(path, _KIND) as contents:
        header = contents.header
        depths_km, functions = contents.array("depths"), contents.array("functions")
        axis = TimeAxis(**header["axis"])
        if functions.shape != (len(depths_km), len(FUNCTIONS), axis.count):
            raise ValueError("its functions do not match its header")
        return GreensLibrary(
            Station(**header["station"]),
            header["source_latitude"],
            header["source_longitude"],
            Geodesic(**header["path"]),
            contents.model(),
            tuple(depths_km.tolist()),
            functions,
            axis,
            TimeAxis(**header["window"]),
            header["fmax_hz"],
            header["rolled_off"],
            header["explosion_warning"],
            header["settings"],
        )
