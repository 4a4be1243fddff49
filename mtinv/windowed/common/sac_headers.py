"""Values and paths from the headers of a windowed problem's SAC files."""

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import check_coordinates
from mtinv.formats.seismic.sac import Sac
from mtinv.windowed.common.weights import SphericalPath, spherical_path

COORDINATES = ("evla", "evlo", "stla", "stlo")


def header_values(sac: Sac, names: tuple[str, ...], path: str) -> list[float]:
    """Numbers that a SAC header must have."""
    if missing := [name for name in names if not abs(sac.header.get(name, 1e30)) < 1e30]:
        remedy = "Fill in the headers, for instance with process_ds -p."
        raise MtinvError(f"its header lacks {', '.join(missing)}", remedy, path)
    return [float(sac.header[name]) for name in names]


def header_path(sac: Sac, path: str) -> SphericalPath:
    """The path between the source and the station of a SAC header."""
    values = header_values(sac, COORDINATES, path)
    try:
        check_coordinates(*values[:2])
        check_coordinates(*values[2:])
    except MtinvError as error:
        raise MtinvError(error.cause, error.remedy, path) from error
    return spherical_path(*values)
