"""Station coordinates, from MTINV's list, SPECFEM's STATIONS, channel metadata or SAC headers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Station, check_coordinates, geodesic, wrap_longitude
from mtinv.formats.base.archives import Member, walk
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import (
    MAX_TEXT_BYTES,
    Line,
    decode,
    is_number,
    parse_epoch,
    split_lines,
)
from mtinv.formats.seismic.inventory import inventory_format, parse_inventory, utc
from mtinv.formats.seismic.sac import is_sac, view_sac

# Two positions of a station that are closer than this count as one.
SAME_PLACE_KM = 1.0

_COLUMNS = "A line starts: station network latitude longitude elevation(m)."
_EPOCH = re.compile(r"\d{4}[,/-]\d.*")


@dataclass(frozen=True)
class Listing:
    """A station's position from `start` to `end`. It is `general` if it holds at any location."""

    station: Station
    source: str
    general: bool = True
    start: datetime | None = None
    end: datetime | None = None

    def covers(self, time: datetime) -> bool:
        return (self.start or time) <= time and (self.end is None or time < self.end)


def _apart_km(one: Station, other: Station) -> float:
    if (one.latitude, one.longitude) == (other.latitude, other.longitude):
        return 0.0
    return geodesic(one.latitude, one.longitude, other.latitude, other.longitude).distance_km


def _latest(listings: Iterable[Listing]) -> Listing:
    return max(listings, key=lambda listing: listing.start or datetime.min.replace(tzinfo=UTC))


@dataclass(frozen=True)
class StationTable:
    """Every listing that was read from `path`, and what could not be read."""

    listings: tuple[Listing, ...]
    path: str
    warnings: tuple[str, ...] = ()

    @property
    def stations(self) -> tuple[Station, ...]:
        """Each NET.STA once, at its latest position."""
        groups: dict[tuple[str, str], list[Listing]] = {}
        for listing in self.listings:
            key = (listing.station.network, listing.station.station)
            groups.setdefault(key, []).append(listing)
        general = ([one for one in group if one.general] or group for group in groups.values())
        return tuple(_latest(group).station for group in general)

    def _missing(self, network: str, station: str) -> MtinvError:
        others = [f"{s.network}.{s.station}" for s in self.stations if s.station == station]
        remedy = f"It has {', '.join(others)}." if others else "Add it, or check the codes."
        remedy = " ".join([remedy, *self.warnings[:3]])
        return MtinvError(f"has no station {network}.{station}", remedy, self.path)

    def find(
        self, network: str, station: str, location: str = "", time: datetime | None = None
    ) -> Station:
        """The station with these codes, where it stood at `time`.

        Listings for this very location, and for this time, come first. If those that remain lie
        within `SAME_PLACE_KM`, the latest serves; if not, the station is refused.
        """
        found = [one for one in self.listings if one.station.station.upper() == station.upper()]
        found = [one for one in found if one.station.network.upper() in (network.upper(), "")]
        if not found:
            raise self._missing(network, station)
        if time is not None:
            found = [one for one in found if one.covers(time)] or found
        exact = [one for one in found if not one.general and one.station.location == location]
        found = exact or [one for one in found if one.general] or found
        chosen = _latest(found)
        for other in found:
            if (apart_km := _apart_km(chosen.station, other.station)) > SAME_PLACE_KM:
                raise MtinvError(
                    f"{network}.{station} is listed at two places {apart_km:,.1f} km apart "
                    f"({other.source}; {chosen.source})",
                    "Keep only the one that held at the time of the event.",
                )
        return replace(chosen.station, network=network, station=station, location=location)


def _listing(line: Line) -> Listing:
    words = line.words
    if len(words) < 4:
        raise line.error(f"has {len(words)} of the 5 columns of a station", _COLUMNS)
    if "." in words[1] and is_number(words[1]):
        raise line.error("column 2 holds a number, not a network code", _COLUMNS)
    latitude, longitude = line.number_at(2, "latitude"), line.number_at(3, "longitude")
    with line.blamed("columns 3 and 4"):
        check_coordinates(latitude, longitude)
    elevation_m = line.number_at(4, "elevation")
    network = "" if words[1] == "--" else words[1]
    station = Station(network, words[0], "", latitude, wrap_longitude(longitude), elevation_m)
    with line.blamed("epoch"):
        times = [parse_epoch(word) for word in words[5:] if _EPOCH.fullmatch(word)]
    start, end = [*times, None, None][:2]
    return Listing(station, f"{line.path}, line {line.number}", True, start, end)


def _is_heading(words: list[str]) -> bool:
    """The count that starts an old STATIONS file, or the names of the columns in their order."""
    names = [word[:3].lower() for word in words[:4]]
    return names == ["sta", "net", "lat", "lon"] or (len(words) == 1 and words[0].isdigit())


def _rows(text: str, name: str) -> list[Line]:
    lines = [line for line in split_lines(text, name) if line.words]
    return lines[1:] if lines and _is_heading(lines[0].words) else lines


def _looks_like_list(member: Member) -> bool:
    rows = _rows(decode(member.head), member.name)
    words = rows[0].words if rows else []
    numeric = [is_number(word) for word in words[:5]]
    return numeric[2:] == [True] * 3 and not all(numeric[:2]) and len(words[1]) <= 8


def _from_sac(member: Member) -> list[Listing]:
    header = view_sac(member.content(), member.name).header
    if not {"kstnm", "stla", "stlo"} <= header.keys():
        return []
    check_coordinates(header["stla"], header["stlo"])
    station = Station(
        header.get("knetwk", ""),
        header["kstnm"],
        header.get("khole", "").strip("-"),
        round(header["stla"], 5),
        round(wrap_longitude(header["stlo"]), 5),
        round(header.get("stel", 0.0), 2),
    )
    return [Listing(station, member.name, general=False)]


def _from_inventory(member: Member) -> list[Listing]:
    listings = []
    inventory = parse_inventory(member.content(), member.name, responses=False)
    for network in inventory:
        for site in network:
            for node in (site, *site):
                place = (float(node.latitude), float(node.longitude), float(node.elevation))
                if place[:2] == (0, 0):  # what stands in for unknown coordinates
                    continue
                location = "" if node is site else node.location_code.strip("- ")
                start, end = utc(node.start_date), utc(node.end_date)
                station = Station(network.code, site.code, location, *place)
                listings.append(Listing(station, member.name, node is site, start, end))
    return listings


def _listings(member: Member, alone: bool) -> list[Listing]:
    if is_sac(member.head):
        return _from_sac(member)
    if kind := inventory_format(member.head):
        return [] if kind == "RESP" else _from_inventory(member)
    if alone or _looks_like_list(member):
        content = member.content()
        if len(content) > MAX_TEXT_BYTES or "\0" in (text := decode(bytes(content))):
            cause = "is not SAC, SEED or a text file of at most 256 MB"
            raise MtinvError(cause, "Check the path.", member.name)
        return [_listing(line) for line in _rows(text, member.name)]
    return []


def read_stations(path: PathLike) -> StationTable:
    """Read a list, StationXML, dataless SEED or SAC, or a folder or archive of those."""
    listings: list[Listing] = []
    warnings: list[str] = []
    for member in walk(path, warnings):
        alone = member.name == str(Path(path))
        try:
            listings += _listings(member, alone)
        except MtinvError as error:
            if alone:
                raise
            warnings.append(str(error) if error.path else f"{member.name}: {error}")
    if not listings:
        remedy = (
            "Give a station list, a STATIONS file, StationXML, or SAC files with stla and stlo."
        )
        raise MtinvError("holds no station coordinates", " ".join([*warnings[:3], remedy]), path)
    return StationTable(tuple(listings), str(path), tuple(warnings))


def format_stations(stations: Iterable[Station]) -> str:
    """MTINV's station list."""
    return "".join(
        f"{one.station} {one.network or '--'} {one.latitude:.6f} {one.longitude:.6f} "
        f"{one.elevation_m:.1f}\n"
        for one in stations
    )
