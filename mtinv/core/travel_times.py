"""First arrivals in a layered Earth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mtinv.core.model import EarthModel


class Ray(NamedTuple):
    """A wave's travel time, and the angle from straight down at which it leaves the source."""

    time_s: float
    takeoff_degrees: float


def first_ray(
    model: EarthModel, speeds_km_s: Sequence[float], depth_km: float, distance_km: float
) -> Ray:
    """The earlier of the direct wave and the head waves, each as t = p·r + Σ h·√(1/v² − p²)."""
    tops_km, slowness = np.array(model.tops_km), 1 / np.array(speeds_km_s)
    bottoms_km = np.append(tops_km[1:], np.inf)
    rising_km = (np.minimum(bottoms_km, max(depth_km, 1e-6)) - tops_km).clip(0)
    at_source = slowness[rising_km > 0][-1]

    def from_vertical(ray_parameter: float) -> float:
        return float(np.degrees(np.arcsin(min(ray_parameter / at_source, 1))))

    rays = slowness[rising_km > 0].min() * np.sin(np.linspace(0, np.pi / 2, 200))
    direct_s = rays * distance_km + np.sqrt((slowness**2 - rays[:, None] ** 2).clip(0)) @ rising_km
    found = [Ray(float(direct_s.max()), 180 - from_vertical(rays[direct_s.argmax()]))]
    for n in np.flatnonzero(tops_km >= max(depth_km, 1e-6)):
        if (ray := slowness[n]) < slowness[:n].min():
            legs_km = 2 * np.diff(tops_km[: n + 1]) - rising_km[:n]
            vertical = np.sqrt(slowness[:n] ** 2 - ray**2)
            if distance_km >= legs_km @ (ray / vertical):
                found.append(Ray(float(ray * distance_km + legs_km @ vertical), from_vertical(ray)))
    return min(found)


def first_arrival_s(
    model: EarthModel, speeds_km_s: Sequence[float], depth_km: float, distance_km: float
) -> float:
    """The travel time of the `first_ray`."""
    return first_ray(model, speeds_km_s, depth_km, distance_km).time_s


def first_p(model: EarthModel, depth_km: float, distance_km: float) -> Ray:
    """The first P wave to the top of the rock. The depth counts from the top of the model."""
    rock = model.rock
    speeds_km_s = [layer.vp_km_s for layer in rock.layers]
    return first_ray(rock, speeds_km_s, depth_km - model.floor_km, distance_km)
