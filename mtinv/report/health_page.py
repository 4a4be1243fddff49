"""stations.html: each station's gain, rotation, polarity and delay against time."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from mtinv._version import __version__
from mtinv.analysis.station_health import LIMITS, Quantity, Series, StationHealth
from mtinv.core.arrays import Floats
from mtinv.formats.base.ledger import check_export, exporting
from mtinv.report.templating import templates
from mtinv.report.text.health import findings, value_text

HEALTH_PAGE = "stations.html"
_SIGNATURE = b"<title>Station health</title>"
_WIDTH, _HEIGHT = 150, 36


def _dots(places: Floats) -> str:
    """SVG path data. Dots that would cover each other are drawn once, so decades stay small."""
    cells = np.unique(np.rint(places / 2).astype(int) @ [_HEIGHT, 1])
    return "".join(f"M{2 * (cell // _HEIGHT)} {2 * (cell % _HEIGHT)}h0" for cell in cells.tolist())


def _strip(quantity: Quantity, series: Series, first: datetime, last: datetime) -> dict[str, Any]:
    """The values against time, as sound and faulty dots, and the half height of what is usual."""
    reach = max(1.5 * LIMITS[quantity], float(np.abs(series.values).max()))
    per_unit = (_HEIGHT / 2 - 3) / reach
    shares = [(time - first) / (last - first) if last > first else 0.5 for time in series.times]
    places = np.c_[4 + (_WIDTH - 8) * np.array(shares), _HEIGHT / 2 - per_unit * series.values]
    sound = len(places) if series.since is None else series.since
    usual = round(LIMITS[quantity] * per_unit, 1)
    return {"usual": usual, "sound": _dots(places[:sound]), "faulty": _dots(places[sound:])}


def check_health_page(folder: Path) -> None:
    """Refuse to write the page in the place of another file."""
    check_export(folder / HEALTH_PAGE, _SIGNATURE)


def write_health_page(folder: Path, stations: Sequence[StationHealth], index: str = "") -> Path:
    """Write the page into a folder, and return its path. It links to an `index` beside it."""
    measured = [one.series["gain"].times for one in stations if one.series]
    times = sorted(time for own in measured for time in (own[0], own[-1]))
    rows = [
        (
            one,
            findings(one),
            [
                (name, value_text(name, own), own and _strip(name, own, times[0], times[-1]))
                for name in LIMITS
                for own in [one.series.get(name)]
            ],
        )
        for one in stations
    ]
    page = templates().get_template("health.html")
    link = quote(index, errors="surrogateescape")
    text = page.render(rows=rows, quantities=LIMITS, times=times, index=link, version=__version__)
    with exporting(folder / HEALTH_PAGE, _SIGNATURE) as stream:
        stream.write(text.encode(errors="replace"))
    return folder / HEALTH_PAGE
