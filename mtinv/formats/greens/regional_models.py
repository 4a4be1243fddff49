"""The Earth model for an epicentre. Each bundled model's file names its source."""

import os
from typing import NamedTuple

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import wrap_longitude
from mtinv.core.model import EarthModel
from mtinv.core.notices import Notice
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import read_lines
from mtinv.formats.greens.crust1 import is_crust1, read_crust1
from mtinv.formats.greens.earth_models import BUNDLED, REGIONAL, find_model, read_model


class Region(NamedTuple):
    """Where a model is used, in degrees north and east. `east` may lie beyond 180."""

    model: str
    name: str
    south: float
    north: float
    west: float
    east: float


# The first that holds an epicentre serves.
REGIONS = (
    Region("gil7", "central and northern California", 35.0, 42.0, -125.5, -120.3),
    Region("socal", "southern California and the Sierra Nevada", 31.5, 39.0, -122.0, -114.5),
    Region("wus_slu", "the western United States", 30.0, 52.0, -125.5, -103.0),
    Region("cus", "central and eastern North America", 28.0, 52.0, -103.0, -66.0),
    Region("scak", "southern Alaska", 55.0, 62.5, -157.0, -135.0),
    Region("tactmod", "northern Alaska", 62.5, 72.0, -168.0, -135.0),
    Region("aleut", "the Aleutians", 50.0, 62.5, 170.0, 203.0),
    Region("mdj2", "Korea and north-east China", 34.5, 47.0, 122.0, 131.0),
    Region("fnet", "Japan", 30.0, 46.0, 128.5, 146.5),
    Region("nz_south", "New Zealand's South Island", -48.0, -40.4, 165.0, 174.4),
    Region("nz_north", "New Zealand's North Island", -42.5, -34.0, 172.0, 180.0),
    Region("nncia", "central Italy", 41.0, 44.5, 11.0, 15.5),
    Region("novotny", "Greece and the Aegean", 34.0, 42.0, 19.0, 29.5),
)


def _is_oceanic(latitude: float, longitude: float) -> bool:
    rows = [
        line.text for line in read_lines(BUNDLED / "oceans.txt") if not line.text.startswith("#")
    ]
    row = rows[min(int((90 - latitude) / 180 * len(rows)), len(rows) - 1)]
    return row[int((longitude + 180) / 360 * len(row)) % len(row)] == "~"


def _region(latitude: float, longitude: float) -> tuple[str, str]:
    """The name of the bundled model for an epicentre, and what it is the model of."""
    for region in REGIONS:
        inside = (longitude - region.west) % 360 <= region.east - region.west
        if inside and region.south <= latitude <= region.north:
            return region.model, f"the regional model of {region.name}"
    if _is_oceanic(latitude, wrap_longitude(longitude)):
        return "oceanic", "the default for oceanic crust"
    return "ak135", "the default for continents"


def bundled_names() -> list[str]:
    """The names of all bundled models."""
    return sorted(path.stem for home in (BUNDLED, REGIONAL) for path in home.glob("*.mod"))


def bundled_model(name: str) -> EarthModel:
    """One of those, whatever files the current folder has."""
    path = BUNDLED / f"{name}.mod"
    return read_model(path if path.is_file() else REGIONAL / path.name)


def model_for(
    latitude: float, longitude: float, given: EarthModel | PathLike | None
) -> tuple[EarthModel, list[Notice]]:
    """The given model, or one for this epicentre with a note that says which it is."""
    if given is None:
        name, what = _region(latitude, longitude)
        note = Notice("model", f"No model was given, so {name} is used, {what}.")
        return bundled_model(name), [note]
    if not isinstance(given, EarthModel | str | os.PathLike):
        raise MtinvError(
            f"the model cannot be of the type {type(given).__name__}",
            "Give an EarthModel, a bundled model's name, a file, or None for the region's own.",
        )
    if not isinstance(given, EarthModel) and is_crust1(given):
        note = Notice(
            "model", "The model is CRUST1.0's cell at the stated epicentre, without water."
        )
        return read_crust1(given, latitude, longitude), [note]
    model = given if isinstance(given, EarthModel) else read_model(find_model(given))
    return model, [Notice("model", model.reading)] * bool(model.reading)
