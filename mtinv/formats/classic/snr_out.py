"""MTINV's snr.out: a line for each component."""

import math
from collections.abc import Iterable

from mtinv.core.greens import COMPONENTS
from mtinv.records.motion import Processed
from mtinv.records.snr import Swing


def _figures(swing: Swing | None) -> tuple[float, float]:
    if swing is None or swing.amplitude <= 0:
        return math.nan, math.nan
    return swing.period_s, math.log10(swing.amplitude)


def format_snr(stations: Iterable[Processed]) -> str:
    """Amplitudes are in cm or cm/s. What could not be measured is `nan`."""
    rows = []
    for station in stations:
        motion = station.motion
        band, path, place = motion.site.line.band, motion.site.path, motion.site.station
        for name, levels, (_, stop) in zip(COMPONENTS, station.levels, motion.spans, strict=False):
            if not stop:
                continue
            *_, location, channel = motion.channels[0].split(".")
            names = (place.station, place.network, location, channel[:-1] + name)
            (signal_s, signal), (noise_s, noise) = _figures(levels.signal), _figures(levels.noise)
            rows.append(
                " ".join(f"{'_'.join(name.split()) or '--':>8}" for name in names)
                + f" {band.low_hz:6.3f} {band.high_hz:6.3f} {path.distance_km:7.1f}"
                f" {path.azimuth:3.0f} {path.back_azimuth:3.0f} {noise_s:7.2f} {signal_s:7.2f}"
                f" {signal:9.5f} {noise:9.5f}"
                f" {math.nan if levels.ratio is None else levels.ratio:11.5f}\n"
            )
    return "".join(rows)
