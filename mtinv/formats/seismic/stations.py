"""Station coordinates, from MTINV's list, SPECFEM's STATIONS, channel metadata or SAC headers."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import (
    Station,
    check_coordinates,
    geodesic,
    known_burial_m,
    known_elevation_m,
    wrap_longitude,
)
from mtinv.formats.base.archives import Member, walk
from mtinv.formats.base.coordinates import check_degrees
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.table import (
    KM,
    LATITUDE,
    LONGITUDE,
    Quantity,
    Row,
    Table,
    find_table,
    is_comment,
    loose_cells,
    text_lines,
)
from mtinv.formats.base.text import (
    MAX_TEXT_BYTES,
    decode,
    is_number,
    parse_epoch,
    quoted,
    read_text,
)
from mtinv.formats.seismic.inventory import inventory_format, parse_inventory, utc
from mtinv.formats.seismic.sac import is_sac, view_sac
from mtinv.records.raw import Codes, same_network

# Two positions of a station that are closer than this count as one.
SAME_PLACE_KM = 1.0

_COLUMNS = "A line starts: station network latitude longitude; or a header names the columns."
_METRES = {unit: 1000 * km for unit, km in KM.items()}
_QUANTITIES = {
    "station": Quantity("station sta stn stationcode stacode kstnm stnm code stationname name"),
    "network": Quantity("network net networkcode netcode knetwk"),
    "location": Quantity("loc locationcode location khole"),
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "elevation": Quantity("elevation elev ele stel altitude alt height", _METRES),
    "burial": Quantity("burial depth stdp sensordepth localdepth", _METRES),
    "start": Quantity("starttime startdate start ondate"),
    "end": Quantity("endtime enddate end offdate"),
}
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


def apart_km(one: Station, other: Station) -> float:
    """The distance between two stated positions."""
    if (one.latitude, one.longitude) == (other.latitude, other.longitude):
        return 0.0
    return geodesic(one.latitude, one.longitude, other.latitude, other.longitude).distance_km


def _latest(listings: Iterable[Listing]) -> Listing:
    return max(listings, key=lambda listing: listing.start or datetime.min.replace(tzinfo=UTC))


@dataclass(frozen=True)
class StationTable:
    """Every listing that was read from `path`, and what could not be read.

    With `metres`, a latitude is a mesh's y (north) and a longitude its x (east).
    """

    listings: tuple[Listing, ...]
    path: str
    warnings: tuple[str, ...] = ()
    metres: bool = False

    def _apart_km(self, one: Station, other: Station) -> float:
        north, east = one.latitude - other.latitude, one.longitude - other.longitude
        return math.hypot(north, east) / 1000 if self.metres else apart_km(one, other)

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
        found = [one for one in found if same_network(one.station.network, network)]
        if not found:
            raise self._missing(network, station)
        if time is not None:
            found = [one for one in found if one.covers(time)] or found
        exact = [one for one in found if not one.general and one.station.location == location]
        found = exact or [one for one in found if one.general] or found
        chosen = _latest(found)
        for other in found:
            if (distance_km := self._apart_km(chosen.station, other.station)) > SAME_PLACE_KM:
                raise MtinvError(
                    f"{network}.{station} is listed at two places {distance_km:,.1f} km apart "
                    f"({other.source}; {chosen.source})",
                    "Keep only the one that held at the time of the event.",
                )
        return replace(chosen.station, network=network, station=station, location=location)


def _listing(row: Row, metres: bool = False) -> Listing:
    line, table = row.line, row.table
    network, location = row.text("network"), row.text("location")
    if "." in network and is_number(network):
        raise line.error("the network's column holds a number", _COLUMNS)
    latitude, longitude = row.number("latitude"), row.number("longitude")
    if not metres:
        with line.blamed():
            check_degrees(latitude, longitude)
        longitude = wrap_longitude(longitude)
    if (latitude == longitude == 0 and not metres) or not row.text("station"):
        raise line.error("has no station code, or 0°, 0° for its place", "Complete the row.")
    named = table.header or is_number(row.text("elevation"))  # MTINV's list goes on with text
    elevation_m = known_elevation_m(row.optional("elevation") if named else None)
    epochs = [row.text("start"), row.text("end")]
    if not table.of("start"):
        epochs = [cell for cell in row.cells[4:] if _EPOCH.fullmatch(cell) and not is_number(cell)]
    with line.blamed("epoch"):
        start, end = [*map(parse_epoch, epochs), None, None][:2]
    general = not table.of("location") or len(location) > 2  # a place's name is no location code
    place = (latitude, longitude, elevation_m, known_burial_m(row.optional("burial")))
    station = Station(network, row.text("station"), "" if general else location, *place)
    return Listing(station, f"{line.path}, line {line.number}", general, start, end)


def _missing(table: Table) -> list[str]:
    return [name for name in ("station", "latitude", "longitude") if not table.named(name)]


def _table(text: str, name: str) -> Table:
    """By its header, or else in the order of MTINV and SPECFEM, or ISOLA's without a network."""
    lines = text_lines(text, name)
    table = find_table(lines, _QUANTITIES, _missing)
    if not _missing(table):
        table.check_units("latitude", "longitude")
        return table
    lines = [line for line in lines if loose_cells(line)]
    if lines and lines[0].text.strip().isdigit():  # the count that starts an old STATIONS file
        del lines[0]
    is_isola = name.lower().endswith(".stn") or all(len(loose_cells(one)) == 3 for one in lines)
    order = ["station", *["network"] * (not is_isola), "latitude", "longitude", "elevation"]
    is_specfem = Path(name).name.startswith("STATIONS") and all(
        len(cells := loose_cells(one)) == 6 and is_number(cells[5]) for one in lines
    )
    return Table.in_order(order + ["burial"] * is_specfem, lines)


def _from_list(text: str, name: str, warnings: list[str], metres: bool = False) -> list[Listing]:
    """The sound rows. A faulty one loses only its own station."""
    listings, faults = [], []
    for row in (table := _table(text, name)).rows:
        try:
            # A last column of names may run on in words, but a number too many has shifted the row.
            if table.header and not is_comment(table.header) and is_number(row.cells[-1]):
                row.check_width("latitude", "longitude")
            listings.append(_listing(row, metres))
        except MtinvError as error:
            faults.append(error)
    if faults and not listings:
        raise faults[0]
    warnings += map(str, faults)
    return listings


def is_station_list(member: Member) -> bool:
    """Whether a file among others starts as a list of stations does."""
    try:
        rows = _table(decode(member.head), member.name).rows
        return bool(rows) and not is_number(_listing(rows[0]).station.station)
    except MtinvError:
        return False


def _from_sac(member: Member) -> list[Listing]:
    header = view_sac(member.content(), member.name).header
    if not {"kstnm", "stla", "stlo"} <= header.keys():
        return []
    check_coordinates(header["stla"], header["stlo"])
    station = Station(
        *Codes.of(header.get("knetwk"), header["kstnm"], header.get("khole"), "")[:3],
        round(header["stla"], 5),
        round(wrap_longitude(header["stlo"]), 5),
        round(header.get("stel", 0.0), 2),
        known_burial_m(header.get("stdp")),
    )
    return [Listing(station, member.name, general=False)]


def _from_inventory(member: Member, warnings: list[str]) -> list[Listing]:
    listings = []
    inventory = parse_inventory(member.content(), member.name, responses=False, warnings=warnings)
    for network in inventory:
        for site in network:
            for node in (site, *site):
                place = (float(node.latitude), float(node.longitude), float(node.elevation))
                if place[:2] == (0, 0):  # what stands in for unknown coordinates
                    continue
                location = "" if node is site else node.location_code.strip("- ")
                start, end = utc(node.start_date), utc(node.end_date)
                burial_m = 0.0 if node is site else known_burial_m(node.depth)
                station = Station(network.code, site.code, location, *place, burial_m)
                listings.append(Listing(station, member.name, node is site, start, end))
    return listings


def _listings(member: Member, alone: bool, warnings: list[str]) -> list[Listing]:
    if is_sac(member.head):
        return _from_sac(member)
    if kind := inventory_format(member.head):
        return [] if kind == "RESP" else _from_inventory(member, warnings)
    if alone or is_station_list(member):
        content = member.content()
        if len(content) > MAX_TEXT_BYTES or "\0" in (text := decode(bytes(content))):
            cause = "is not SAC, SEED or a text file of at most 256 MB"
            raise MtinvError(cause, "Check the path.", member.name)
        return _from_list(text, member.name, warnings)
    return []


def read_stations(path: PathLike) -> StationTable:
    """Read a list, StationXML, dataless SEED or SAC, or a folder or archive of those."""
    listings: list[Listing] = []
    warnings: list[str] = []
    for member in walk(path, warnings):
        alone = member.name == str(Path(path))
        try:
            listings += _listings(member, alone, warnings)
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


def read_mesh_stations(path: PathLike) -> StationTable:
    """Read SPECFEM3D Cartesian's STATIONS, with y and x in metres for latitude and longitude."""
    warnings: list[str] = []
    listings = _from_list(read_text(path), str(path), warnings, metres=True)
    places = [one.station for one in listings]
    if not places:
        raise MtinvError("holds no station coordinates", _COLUMNS, path)
    if all(abs(one.latitude) <= 90 and abs(one.longitude) <= 360 for one in places):
        warnings.append(f"{path}: its places could be degrees, but are taken for metres")
    return StationTable(tuple(listings), str(path), tuple(warnings), metres=True)


def format_stations(stations: Iterable[Station]) -> str:
    """MTINV's station list."""
    return "".join(
        f"{quoted(one.station)} {quoted(one.network or '--')} {one.latitude:.6f} "
        f"{one.longitude:.6f} {one.elevation_m:.1f}\n"
        for one in stations
    )
