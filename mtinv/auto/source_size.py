"""What a magnitude says about a source: its extent, and the errors of its stated origin."""

import math

from mtinv.auto.constants import (
    DEPTH_ERROR_KM,
    DEPTH_ERROR_SHARE,
    EPICENTRE_ERROR_KM,
    STRESS_DROP_DYNE_CM2,
)
from mtinv.core.tensor import half_duration_s, moment


def radius_km(magnitude: float) -> float:
    """The radius of a circular crack with the usual stress drop."""
    return float((7 * moment(magnitude) / (16 * STRESS_DROP_DYNE_CM2)) ** (1 / 3) / 1e5)


def usual_duration_s(magnitude: float) -> float:
    """The base of the source's triangle, by the scaling law."""
    return round(2 * half_duration_s(moment(magnitude)), 1)


def epicentre_error_km(magnitude: float) -> float:
    """How far the centroid may well be from the stated epicentre."""
    return math.hypot(EPICENTRE_ERROR_KM, radius_km(magnitude))


def depth_error_km(magnitude: float, stated_km: float) -> float:
    """How far the centroid may well be from the stated depth."""
    errors_km = (DEPTH_ERROR_KM, radius_km(magnitude) / 2, DEPTH_ERROR_SHARE * stated_km)
    return round(math.hypot(*errors_km), 1)
