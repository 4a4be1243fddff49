"""What every event list has to get right about an origin."""

from datetime import datetime

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import check_coordinates, wrap_longitude
from mtinv.core.parameters import Event
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import format_time, one_line

# Origins with one id that are closer in time than this are revisions of one event.
REVISION_S = 60.0


class WithdrawnError(MtinvError):
    """Its agency has deleted the `event`, or calls it a duplicate."""

    event: Event

    @classmethod
    def of(cls, event: Event, path: PathLike, line: int | None = None) -> "WithdrawnError":
        error = cls(f"event {event.id or format_time(event.time)} is withdrawn", "", path, line)
        error.event = event
        return error


def is_withdrawn(kind: str) -> bool:
    """Whether an event's type or status says that there was no such event."""
    return kind.strip().lower().replace("_", " ") in ("not existing", "deleted", "duplicate")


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
    if latitude == longitude == 0:
        raise MtinvError("the epicentre is at 0°, 0°", "Leave out an event without a location.")
    # The ends of both ranges keep out the placeholders -9, -9.9, 9.9 and 9.99.
    if depth_km is not None and not -9 < depth_km <= 800:
        raise MtinvError(
            f"a depth of {depth_km:g} km is above the highest summit or below 800 km",
            "Leave out what is unknown. A column in metres needs a title such as depth_m.",
        )
    if magnitude is not None and not -5 <= magnitude <= 9.7:
        raise MtinvError(
            f"a magnitude of {magnitude:g} is outside -5 to 9.7", "Leave out what is unknown."
        )
    place = (latitude, wrap_longitude(longitude), depth_km)
    return Event(time, *place, magnitude, comment=one_line(comment), id=one_line(event_id))
