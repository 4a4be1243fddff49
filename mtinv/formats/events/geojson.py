"""Event lists as GeoJSON, as the USGS, the EMSC and GeoNet serve them."""

import json
from datetime import UTC, datetime, timedelta
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import parse_number, parse_time
from mtinv.formats.events.origin import WithdrawnError, checked_event, is_withdrawn


def _event(feature: dict[str, Any], path: PathLike) -> Event:
    properties = {key.lower(): value for key, value in feature["properties"].items()}
    longitude, latitude, *third = feature["geometry"]["coordinates"]

    def first(*keys: str) -> Any:
        return next((properties[key] for key in keys if properties.get(key) is not None), None)

    def number(value: Any) -> float | None:
        return None if value is None else parse_number(str(value))

    when = first("time", "origintime")
    # The third coordinate is a depth at the USGS, and a height at the EMSC, which also has `depth`.
    depth_km = first("depth") if "depth" in properties else next(iter(third), None)
    event = checked_event(
        parse_time(when)
        if isinstance(when, str)
        else datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=when),
        parse_number(str(latitude)),
        parse_number(str(longitude)),
        number(depth_km),
        number(first("mag", "magnitude")),
        str(first("place", "flynn_region", "locality") or ""),
        str(first("publicid") or feature.get("id") or ""),
    )
    if is_withdrawn(str(first("status", "quality"))):
        raise WithdrawnError.of(event, path)
    return event


def geojson_events(text: str, path: PathLike) -> list[Event | MtinvError]:
    """Each feature's event, or why it cannot be used."""
    try:
        document = json.loads(text)
        features = [document] if document["type"] == "Feature" else list(document["features"])
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        cause = f"is JSON, but not whole GeoJSON ({error})"
        raise MtinvError(cause, "Give a FeatureCollection of events.", path) from error
    events: list[Event | MtinvError] = []
    for number, feature in enumerate(features, start=1):
        try:
            events.append(_event(feature, path))
        except WithdrawnError as error:
            events.append(error)
        except MtinvError as error:
            events.append(MtinvError(f"event {number}: {error.cause}", error.remedy, path))
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            events.append(MtinvError(f"event {number} has no time or no point", "", path))
    return events
