"""The ten Green's functions of one station and depth."""

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.greens import FUNCTIONS, GreensLibrary
from mtinv.report.canvas.charts import Scale, number
from mtinv.report.canvas.drawing import FAINT, INK, MUTED, Drawing, points

_LEFT, _RIGHT, _TOP, _ROW = 30.0, 390.0, 22.0, 36.0


def functions_drawing(library: GreensLibrary, depth_km: float, functions: Floats) -> Drawing:
    """Functions (10, the window's samples), each at its own scale."""
    window, bottom = library.window, _TOP + _ROW * len(FUNCTIONS)
    drawing, clock = Drawing(440, bottom + 30), Scale(window.start_s, window.end_s, _LEFT, _RIGHT)
    place = f"{library.path.distance_km:.0f} km, source at {depth_km:g} km"
    drawing.text(4, 10, f"{library.station.id}, {library.model.name}, {place}", size=9, bold=True)
    for row, (name, samples) in enumerate(zip(FUNCTIONS, functions, strict=True)):
        middle, peak = _TOP + _ROW * (row + 0.5), float(np.abs(samples).max())
        heights = middle - 0.46 * _ROW * samples / (peak or 1)
        drawing.stroke([points(np.linspace(_LEFT, _RIGHT, window.count), heights)], INK, 0.6)
        drawing.text(4, middle, name, bold=True)
        drawing.text(_RIGHT + 6, middle, f"{peak:.2e}", colour=MUTED)
    ticks = [points(clock.at(time_s), [bottom, bottom + 3]) for time_s in clock.ticks(8)]
    drawing.stroke([points([_LEFT, _RIGHT], bottom), *ticks], FAINT)
    for time_s in clock.ticks(8):
        drawing.text(clock.at(time_s), bottom + 9, number(time_s), "middle", colour=MUTED)
    note = "Time in s after the origin. Peaks in cm per dyne cm."
    drawing.text((_LEFT + _RIGHT) / 2, bottom + 22, note, "middle", colour=MUTED)
    return drawing
