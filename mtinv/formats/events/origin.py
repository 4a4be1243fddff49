"""What every event list has to get right about an origin."""

from datetime import datetime

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import check_coordinates, wrap_longitude
from mtinv.core.parameters import Event
from mtinv.formats.base.text import one_line

# Origins with one id that are closer in time than this are revisions of one event.
REVISION_S = 60.0


def checked_event(
    time: datetime,
    latitude: float,
    longitude: float,
    depth_km: float | None,
    magnitude: float | None,
    comment: str = "",
    event_id: str = "",
) -> Event:
    """An event whose values are possible, and whose text is on one line."""
    check_coordinates(latitude, longitude)
    if depth_km is not None and not -10 <= depth_km <= 800:
        raise MtinvError(
            f"a depth of {depth_km:g} km is outside -10 to 800 km",
            "Check the unit: m in QuakeML and in a column named depth_m, and km elsewhere.",
        )
    if magnitude is not None and not -5 <= magnitude <= 10:
        raise MtinvError(
            f"a magnitude of {magnitude:g} is outside -5 to 10", "Leave out what is unknown."
        )
    place = (latitude, wrap_longitude(longitude), depth_km)
    return Event(time, *place, magnitude, comment=one_line(comment), id=one_line(event_id))
