"""Positions in files that SPECFEM3D Cartesian also writes in metres."""

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import check_coordinates


def check_degrees(latitude: float, longitude: float) -> None:
    """Refuse what is no place on the Earth, with advice for numbers that can be no angles."""
    if abs(largest := max(latitude, longitude, key=abs)) > 360:
        raise MtinvError(
            f"{largest:.10g} is no latitude or longitude",
            "Give degrees. CMT3D's commands take metres or UTM with the word `metres`.",
        )
    check_coordinates(latitude, longitude)
