"""Two events of a catalogue that were solved from one earthquake's waves.

Under the origin of a small event just before or after a large one, an inversion finds the large
one. Nothing is stored about this: it follows from the events' own solutions as they stand.
"""

import math
import sqlite3
from collections.abc import Sequence

from mtinv.core.geometry import geodesic
from mtinv.core.tensor import ELEMENTS, half_duration_s, tensor_angle

# Two solutions of one source differ by less than this, though their bands and stations differ.
_SAME_S, _SAME_KM, _SAME_MW, _SAME_DEGREES = 5.0, 50.0, 0.3, 45.0
# How far a bulletin's time, place and magnitude usually are from those of a small source.
_ERROR_S, _ERROR_KM, _ERROR_MAGNITUDE = 2.0, 15.0, 0.3
_RUPTURE_KM_S = 2.5
# No search reaches from one stated origin to another that is further away than this.
_REACH_S = 600

# Each event `own` with every event `e` whose solution has nearly its time and Mw, itself included.
_PAIRS = f"""
    FROM events own CROSS JOIN events e
        ON e.time BETWEEN strftime('%Y-%m-%dT%H:%M:%f', own.time, '-{_REACH_S} seconds')
        AND strftime('%Y-%m-%dT%H:%M:%f', own.time, '+{_REACH_S} seconds')
    CROSS JOIN solutions mine ON mine.number = own.solution
    CROSS JOIN solutions s ON s.number = e.solution
    WHERE s.m0_dyne_cm > 0 AND abs(s.mw - mine.mw) <= {_SAME_MW}
        AND 86400 * abs(julianday(s.centroid_time) - julianday(mine.centroid_time)) <= {_SAME_S}
        AND julianday(e.time) IS NOT NULL
"""
_SOURCES = f"""
    SELECT e.number, e.id, e.time, e.status, e.magnitude, e.latitude AS stated_latitude,
        e.longitude AS stated_longitude, s.latitude, s.longitude, s.mw, s.m0_dyne_cm,
        {", ".join(f"s.{name} AS {name}" for name in ELEMENTS)},
        86400 * (julianday(s.centroid_time) - julianday(e.time)) AS late_s
    {_PAIRS} AND own.number = ?
"""


def _distance_km(source: sqlite3.Row, latitude: float, longitude: float) -> float:
    return geodesic(source["latitude"], source["longitude"], latitude, longitude).distance_km


def _is_alike(first: sqlite3.Row, second: sqlite3.Row) -> bool:
    """Whether two sources of nearly one time and Mw also share their place and mechanism."""
    tensors = ([source[name] for name in ELEMENTS] for source in (first, second))
    return (
        _distance_km(first, second["latitude"], second["longitude"]) <= _SAME_KM
        and float(tensor_angle(*tensors)) <= _SAME_DEGREES
    )


def _remoteness(source: sqlite3.Row) -> float:
    """How far an event's stated origin and magnitude are from its solution, in usual errors.

    A large source's centroid follows its origin by half its duration, and lies along the rupture.
    """
    half_s = half_duration_s(source["m0_dyne_cm"])
    apart_km = _distance_km(source, source["stated_latitude"], source["stated_longitude"])
    stated = source["magnitude"]
    return math.hypot(
        (source["late_s"] - half_s) / (_ERROR_S + half_s / 2),
        apart_km / (_ERROR_KM + _RUPTURE_KM_S * half_s),
        1.0 if stated is None else (stated - source["mw"]) / _ERROR_MAGNITUDE,
    )


def _claim(source: sqlite3.Row) -> tuple[bool, float, str, str]:
    """The least has the best claim to a centroid. The order of solving plays no part."""
    return source["status"] == "withdrawn", _remoteness(source), source["time"], source["id"]


def centroid_owner(connection: sqlite3.Connection, event: int) -> str:
    """The id, or else the stated time, of another event to which this one's centroid belongs.

    It is empty if there is none. Only the events within minutes of this one are looked at.
    """
    sources = connection.execute(_SOURCES, (event,)).fetchall()
    own = next((source for source in sources if source["number"] == event), None)
    if own is None or len(sources) == 1:
        return ""
    owner = min([own, *(one for one in sources if _is_alike(own, one))], key=_claim)
    return "" if owner["number"] == event else str(owner["id"] or owner["time"])


def centroid_owners(connection: sqlite3.Connection, events: Sequence[int]) -> dict[int, str]:
    """The `centroid_owner` of each of these events that has one. One query rules out nearly all."""
    listed = ", ".join(f"{number:d}" for number in events)
    query = f"SELECT DISTINCT own.number {_PAIRS} AND e.number != own.number AND own.number IN "
    suspects = [row[0] for row in connection.execute(f"{query}({listed})")]
    return {number: owner for number in suspects if (owner := centroid_owner(connection, number))}
