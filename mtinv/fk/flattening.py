"""The flat Earth that stands for a spherical one.

With a the Earth's radius, the radius r goes to the depth a·ln(a/r), velocities grow by a/r, and
density falls by (r/a)⁵. Travel times are then exact, and so are SH waves (Biswas and Knopoff,
1970). With this power the strain at a source is the same in both Earths, and so is its moment.
"""

import math
from dataclasses import replace

import numpy as np

from mtinv.core.model import EARTH_RADIUS_KM, EarthModel, Layer

# A uniform shell becomes a gradient. It is cut into steps of this many km, or of this share of
# their depth, down to below the sources and the regional waves.
_STEP_KM, _STEP_SHARE, _LEAST_BOTTOM_KM, _BOTTOM_KM = 20.0, 0.15, 400.0, 1000.0


def flat_depth_km(depth_km: float) -> float:
    """Where a depth in the sphere lies in the flat Earth."""
    return -EARTH_RADIUS_KM * math.log1p(-depth_km / EARTH_RADIUS_KM)


def spreading(distance_km: float) -> float:
    """By how much waves are larger on a sphere, whose wavefronts grow more slowly."""
    return 1 / math.sqrt(np.sinc(distance_km / (math.pi * EARTH_RADIUS_KM)))


def flattened(rock: EarthModel, deepest_km: float) -> EarthModel:
    """The flat model for sources and receivers down to `deepest_km`."""
    end_km = min(max(_LEAST_BOTTOM_KM, 1.2 * deepest_km, rock.tops_km[-1] + _STEP_KM), _BOTTOM_KM)
    layers, top_km = [], 0.0
    for layer, last_km in zip(rock.layers, (*rock.tops_km[1:], end_km), strict=True):
        while (left_km := min(last_km, end_km) - top_km) > 1e-9:
            step_km = left_km / math.ceil(left_km / max(_STEP_KM, _STEP_SHARE * top_km))
            gain = EARTH_RADIUS_KM / (EARTH_RADIUS_KM - top_km - step_km / 2)
            _, vp, qp, vs, qs, density = layer
            thickness_km = flat_depth_km(top_km + step_km) - flat_depth_km(top_km)
            layers.append(Layer(thickness_km, vp * gain, qp, vs * gain, qs, density / gain**5))
            top_km += step_km
    return replace(rock, layers=tuple(layers), spherical=False)
