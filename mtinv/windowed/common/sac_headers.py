"""Values and paths from the headers of a windowed problem's SAC files."""

from collections.abc import Mapping
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.formats.base.coordinates import check_degrees
from mtinv.formats.seismic.sac import Sac
from mtinv.windowed.common.weights import SphericalPath, plane_path, spherical_path

COORDINATES = ("evla", "evlo", "stla", "stlo")
# Marks a header whose four coordinates are a mesh's y and x, in metres.
IN_METRES = {"kuser1": "XY_IN_M"}


def is_in_metres(header: Mapping[str, Any]) -> bool:
    """Whether a header has the mark `IN_METRES`."""
    return IN_METRES.items() <= header.items()


def header_values(sac: Sac, names: tuple[str, ...], path: str) -> list[float]:
    """Numbers that a SAC header must have."""
    if missing := [name for name in names if not abs(sac.header.get(name, 1e30)) < 1e30]:
        remedy = "Fill in the headers, for instance with process_ds -p."
        raise MtinvError(f"its header lacks {', '.join(missing)}", remedy, path)
    return [float(sac.header[name]) for name in names]


def header_component(sac: Sac, path: str) -> str:
    """Z, R or T, by the last letter of `kcmpnm`."""
    component: str = sac.header.get("kcmpnm", "")[-1:].upper()
    if component not in ("Z", "R", "T"):
        raise MtinvError("its kcmpnm does not end in Z, R or T", "Rotate it.", path)
    return component


def header_path(sac: Sac, path: str, metres: bool = False) -> SphericalPath:
    """The path from a SAC header's source to its station. `metres` stands in for the mark."""
    values = header_values(sac, COORDINATES, path)
    if metres or is_in_metres(sac.header):
        return plane_path(*values)
    try:
        check_degrees(*values[:2])
        check_degrees(*values[2:])
    except MtinvError as error:
        raise MtinvError(error.cause, error.remedy, path) from error
    return spherical_path(*values)
