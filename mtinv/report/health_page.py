"""stations.html: each station's gain, rotation, polarity and delay against time."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from mtinv._version import __version__
from mtinv.analysis.station_health import LIMITS, Quantity, Series, StationHealth
from mtinv.formats.base.ledger import write_outputs
from mtinv.report.canvas.drawing import ACCENT, FAINT, INK, Drawing, circle, points, rectangle
from mtinv.report.templating import templates
from mtinv.report.text.health import findings, value_text

_WIDTH, _HEIGHT = 150.0, 36.0


def _strip(quantity: Quantity, series: Series, first: datetime, last: datetime) -> str:
    """The values against time, over a band of what is usual."""
    reach = max(1.5 * LIMITS[quantity], float(np.abs(series.values).max()))
    middle, per_unit = _HEIGHT / 2, (_HEIGHT / 2 - 3) / reach
    drawing, usual = Drawing(_WIDTH, _HEIGHT), LIMITS[quantity] * per_unit
    drawing.fill([rectangle(0, middle - usual, _WIDTH, middle + usual)], "#eef1f5")
    drawing.stroke([points([0, _WIDTH], middle)], FAINT, 0.5)
    shares = [(time - first) / (last - first) if last > first else 0.5 for time in series.times]
    dots = [
        circle(4 + (_WIDTH - 8) * share, middle - per_unit * value, 1.7)
        for share, value in zip(shares, series.values, strict=True)
    ]
    drawing.fill(dots[: series.since], INK)
    drawing.fill(dots[len(dots[: series.since]) :], ACCENT)
    return drawing.svg(f"{quantity} against time", _WIDTH)


def write_health_page(folder: Path, stations: Sequence[StationHealth]) -> Path:
    """Write the page into a folder, and return its path."""
    times = sorted(time for one in stations for time in one.series["gain"].times)
    rows = [
        (
            one,
            findings(one),
            [
                (value_text(quantity, own), own and _strip(quantity, own, times[0], times[-1]))
                for quantity in LIMITS
                for own in [one.series.get(quantity)]
            ],
        )
        for one in stations
    ]
    page = templates().get_template("health.html")
    text = page.render(rows=rows, quantities=LIMITS, times=times, version=__version__)
    return write_outputs(folder, {"stations.html": text.encode(errors="replace")})[0]
