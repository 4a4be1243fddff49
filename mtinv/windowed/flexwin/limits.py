"""The limits that a window must meet, as they vary along a trace."""

from dataclasses import dataclass

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.signal import TimeAxis
from mtinv.formats.cmt3d.flexwin_par import Settings


@dataclass(frozen=True, eq=False)
class Limits:
    """A value for each sample. Noise lasts until `noise_end_s`, and signal from there on."""

    water_level: Floats
    cc: Floats
    lag_s: Floats
    dlna: Floats
    signal_to_noise: Floats
    noise_end_s: float
    signal_end_s: float


def _base(settings: Settings, axis: TimeAxis, noise_end_s: float, signal_end_s: float) -> Limits:
    return Limits(
        np.full(axis.count, settings.stalta_base, dtype=float),
        np.full(axis.count, settings.cc_base, dtype=float),
        np.full(axis.count, settings.tshift_base, dtype=float),
        np.full(axis.count, settings.dlna_base, dtype=float),
        np.full(axis.count, settings.window_s2n_base, dtype=float),
        noise_end_s,
        signal_end_s,
    )


def global_limits(
    settings: Settings, axis: TimeAxis, distance_km: float, depth_km: float, first_arrival_s: float
) -> Limits:
    """Lenient on the surface waves and on deep sources; strict after the Rayleigh wave."""
    noise_end_s = max(first_arrival_s - 1.5 * settings.win_min_period, axis.start_s + axis.step_s)
    love_s, rayleigh_s = distance_km / 4.2, distance_km / 3.2
    limits = _base(settings, axis, noise_end_s, rayleigh_s)
    times_s = axis.times_s
    limits.cc[(times_s > love_s) & (times_s < rayleigh_s)] *= 0.9
    late = times_s > rayleigh_s
    limits.water_level[late] *= 2
    limits.cc[late] = 0.95
    limits.lag_s[late] /= 3
    limits.dlna[late] /= 3
    limits.signal_to_noise[late] *= 10
    if depth_km >= 70:
        limits.lag_s[:] = settings.tshift_base * (1.4 if depth_km < 300 else 1.7)
    return limits


def socal_limits(
    settings: Settings, axis: TimeAxis, distance_km: float, p_pick_s: float | None = None
) -> Limits:
    """Southern California: no seeds before P, long after the surface waves, or close by.

    With `p_pick_s` the limits are those of BODY_WAVE_ONLY.
    """
    signal_end_s = distance_km / 3.1 + 35
    if p_pick_s is None:
        noise_end_s, last_s = distance_km / 7.8 - 5, signal_end_s + 100
    else:
        noise_end_s, last_s = p_pick_s - 2.5 * settings.win_min_period, signal_end_s
    limits = _base(settings, axis, noise_end_s, signal_end_s)
    times_s = axis.times_s
    too_close = distance_km <= 3.4 * settings.win_min_period
    limits.water_level[(times_s < noise_end_s) | (times_s > last_s) | too_close] *= 10
    return limits
