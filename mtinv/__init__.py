"""Moment tensors from regional seismograms.

The names in `__all__`, here and in the five top modules, are the public API (docs/api.md). They
are imported on first use, so that the commands start quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mtinv._version import __version__

if TYPE_CHECKING:
    from mtinv.analysis.assess import assess
    from mtinv.cmt3d_bridge import CentroidOptions, export_cmt3d, invert_centroid
    from mtinv.core.errors import MtinvError, NoSolutionError
    from mtinv.core.geometry import Station
    from mtinv.core.greens import GreensLibrary
    from mtinv.core.model import EarthModel, Layer
    from mtinv.core.parameters import Event, StationLine
    from mtinv.core.signal import Band
    from mtinv.core.tensor import MomentTensor
    from mtinv.core.traces import GroundMotion, Kernels
    from mtinv.formats.events.reader import event_from_obspy
    from mtinv.formats.greens.glib import read_library, write_library
    from mtinv.formats.solutions.quakeml import to_obspy
    from mtinv.glib import LibraryRequest, build_libraries, load_model
    from mtinv.glib2inv import make_kernels
    from mtinv.inversion.solution import Solution
    from mtinv.invert import InversionOptions, invert_tensor
    from mtinv.report.publish import write_solution
    from mtinv.sacdata2inv import prepare_records
    from mtinv.windowed.cmt3d.perturbed_sources import gen_cmt_der

__all__ = [
    "Band",
    "CentroidOptions",
    "EarthModel",
    "Event",
    "GreensLibrary",
    "GroundMotion",
    "InversionOptions",
    "Kernels",
    "Layer",
    "LibraryRequest",
    "MomentTensor",
    "MtinvError",
    "NoSolutionError",
    "Solution",
    "Station",
    "StationLine",
    "__version__",
    "assess",
    "build_libraries",
    "event_from_obspy",
    "export_cmt3d",
    "gen_cmt_der",
    "invert_centroid",
    "invert_tensor",
    "load_model",
    "make_kernels",
    "prepare_records",
    "read_library",
    "to_obspy",
    "write_library",
    "write_solution",
]

_HOMES = {
    "analysis.assess": ("assess",),
    "cmt3d_bridge": ("CentroidOptions", "export_cmt3d", "invert_centroid"),
    "core.errors": ("MtinvError", "NoSolutionError"),
    "core.geometry": ("Station",),
    "core.greens": ("GreensLibrary",),
    "core.model": ("EarthModel", "Layer"),
    "core.parameters": ("Event", "StationLine"),
    "core.signal": ("Band",),
    "inversion.solution": ("Solution",),
    "core.tensor": ("MomentTensor",),
    "core.traces": ("GroundMotion", "Kernels"),
    "formats.events.reader": ("event_from_obspy",),
    "formats.greens.glib": ("read_library", "write_library"),
    "formats.solutions.quakeml": ("to_obspy",),
    "glib": ("LibraryRequest", "build_libraries", "load_model"),
    "glib2inv": ("make_kernels",),
    "invert": ("InversionOptions", "invert_tensor"),
    "report.publish": ("write_solution",),
    "sacdata2inv": ("prepare_records",),
    "windowed.cmt3d.perturbed_sources": ("gen_cmt_der",),
}
_TOP_MODULES = ("cmt3d_bridge", "glib", "glib2inv", "invert", "sacdata2inv")


def __getattr__(name: str) -> Any:
    if name in _TOP_MODULES:
        return importlib.import_module(f"mtinv.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"mtinv.{home}"), name)
    raise AttributeError(f"module 'mtinv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_TOP_MODULES]
