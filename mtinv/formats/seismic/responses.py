"""Channel metadata from pole-zero files, StationXML, RESP and SEED, found by content."""

from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.formats.base.archives import Member, walk
from mtinv.formats.base.files import PathLike
from mtinv.formats.seismic.inventory import inventory_format, parse_inventory, utc
from mtinv.formats.seismic.polezero import is_polezero, parse_polezero
from mtinv.formats.seismic.sds import is_day_folder
from mtinv.records.raw import ChannelEpoch, Codes, Stations, stated_direction, stated_place
from mtinv.records.response_stages import instrument_of


def _epoch(codes: Codes, channel: Any, source: str) -> ChannelEpoch:
    instrument, notes, fault = None, tuple[str, ...](), ""
    try:
        instrument, notes = instrument_of(channel.response)
    except MtinvError as error:
        fault = f"{source}: {error.cause}"
    return ChannelEpoch(
        codes,
        utc(channel.start_date),
        utc(channel.end_date),
        instrument,
        source,
        stated_place(codes, channel.latitude, channel.longitude, channel.elevation),
        stated_direction(channel.azimuth, channel.dip),
        fault=fault,
        notes=notes,
    )


def inventory_epochs(
    inventory: Any, stations: Stations = None, source: str = "the inventory"
) -> list[ChannelEpoch]:
    """The channels of an `obspy.Inventory`, which is left as it is."""
    channels = (
        (Codes.of(network.code, site.code, channel.location_code, channel.code), channel)
        for network in inventory
        for site in network
        for channel in site
    )
    return [_epoch(codes, one, source) for codes, one in channels if codes.is_among(stations)]


def _epochs(member: Member, stations: Stations) -> list[ChannelEpoch]:
    if inventory_format(member.head):
        names = None if stations is None else {station.upper() for _, station in stations}
        inventory = parse_inventory(member.content(), member.name, stations=names)
        return inventory_epochs(inventory, stations, member.name)
    if is_polezero(member.head):
        return parse_polezero(bytes(member.content()), member.name, stations)
    return []


def read_metadata(
    path: PathLike, stations: Stations = None
) -> tuple[list[ChannelEpoch], list[str]]:
    """The channel epochs at or under `path`, and warnings about files that cannot be read.

    `stations` keeps only these (network, station) pairs, which is faster for a large inventory.
    """
    epochs: list[ChannelEpoch] = []
    warnings: list[str] = []
    for member in walk(path, warnings, is_day_folder):
        try:
            epochs += _epochs(member, stations)
        except MtinvError as error:
            warnings.append(str(error))
    return epochs, warnings
