"""The water over the source, which puts all depths on sea level, and what is said of it."""

from collections.abc import Sequence

from mtinv.auto.constants import DEEP_WELL_M
from mtinv.auto.stations import RecordedStation
from mtinv.core.model import EarthModel
from mtinv.core.notices import Notice


def model_at_sea(model: EarthModel, by_distance: Sequence[RecordedStation]) -> EarthModel:
    """The model with its own water, or else with that over the station nearest the epicentre."""
    if model.water or not by_distance:
        return model
    return model.under_water((by_distance[0].station.water_m or 0) / 1000)


def datum_notices(model: EarthModel, found: Sequence[RecordedStation]) -> list[Notice]:
    """What was made of the stations' elevations and depths, if it is more than the dry surface."""
    stations = [one.station for one in found]
    kinds = {
        "on the sea floor": {one.id: one.water_m for one in stations if one.water_m},
        "in a borehole": {one.id: one.burial_m for one in stations if one.burial_m > DEEP_WELL_M},
    }
    told = [
        f"Taken as {kind}: {', '.join(f'{name} ({m:.0f} m)' for name, m in own.items())}."
        for kind, own in kinds.items()
        if own
    ]
    if model.water:
        told.append(f"Depths are below sea level, and the sea floor is at {model.floor_km:g} km.")
    return [Notice("station_depths", " ".join(told))] if told else []
