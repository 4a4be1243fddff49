"""MTINV's file names."""

from mtinv.core.geometry import Station
from mtinv.core.traces import Site
from mtinv.formats.base.files import safe_name


def file_name(*parts: str) -> str:
    """Join codes with dots into a name that stays inside its folder. A code may be empty."""
    first, *rest = (safe_name(part) for part in parts)
    return ".".join([first or "_", *rest])


def library_name(station: Station, model_name: str) -> str:
    """NET.STA.LOC.MODEL.glib"""
    return file_name(station.network, station.station, station.location, model_name, "glib")


def kernels_name(site: Site, index: int) -> str:
    """NET.STA.LOC.MODEL.G.NN.ginv, for station line `index`."""
    stem = library_name(site.station, site.line.model).removesuffix("glib")
    return f"{stem}{site.line.motion}.{index:02d}.ginv"


def motion_name(site: Site, index: int) -> str:
    """NET.STA.LOC.G.NN.data, for station line `index`."""
    station = site.station
    codes = (station.network, station.station, station.location)
    return file_name(*codes, site.line.motion, f"{index:02d}", "data")
