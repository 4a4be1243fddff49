"""First arrivals in a layered Earth."""

from collections.abc import Sequence

import numpy as np

from mtinv.core.model import EarthModel


def first_arrival_s(
    model: EarthModel, speeds_km_s: Sequence[float], depth_km: float, distance_km: float
) -> float:
    """The earlier of the direct wave and the head waves, each as t = p·r + Σ h·√(1/v² − p²)."""
    tops_km, slowness = np.array(model.tops_km), 1 / np.array(speeds_km_s)
    bottoms_km = np.append(tops_km[1:], np.inf)
    rising_km = (np.minimum(bottoms_km, max(depth_km, 1e-6)) - tops_km).clip(0)
    rays = slowness[rising_km > 0].min() * np.sin(np.linspace(0, np.pi / 2, 200))
    delays_s = np.sqrt((slowness**2 - rays[:, None] ** 2).clip(0)) @ rising_km
    times_s = [float(np.max(rays * distance_km + delays_s))]
    for n in np.flatnonzero(tops_km >= max(depth_km, 1e-6)):
        if (ray := slowness[n]) < slowness[:n].min():
            legs_km = 2 * np.diff(tops_km[: n + 1]) - rising_km[:n]
            vertical = np.sqrt(slowness[:n] ** 2 - ray**2)
            if distance_km >= legs_km @ (ray / vertical):
                times_s.append(float(ray * distance_km + legs_km @ vertical))
    return min(times_s)
