"""Channel metadata from pole-zero files, StationXML, SeisComP XML, RESP and SEED."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from mtinv.core.cores import across_processes
from mtinv.core.errors import MtinvError
from mtinv.formats.base.archives import Member, walk
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import decode, parse_epoch
from mtinv.formats.seismic.inventory import inventory_format, parse_inventory, utc
from mtinv.formats.seismic.polezero import is_polezero, parse_polezero
from mtinv.formats.seismic.sds import is_day_folder
from mtinv.records.raw import ChannelEpoch, Codes, Stations, stated_direction, stated_place
from mtinv.records.response_stages import instrument_of

Needed = Callable[[ChannelEpoch], bool]
_Known = dict[str, ChannelEpoch]  # responses that have been parsed, by their rows in a RESP file
# Any row of data but those that name the channel and its dates.
_RESP_STAGE_ROW = re.compile(r"\n[ \t]*B(?!050F03|050F16|052F0[34]|052F2[23]).*")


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
        stated_place(codes, channel.latitude, channel.longitude, channel.elevation, channel.depth),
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


def _resp_heading(section: str, source: str) -> ChannelEpoch | None:
    """The channel and dates of one section of a RESP file, if its heading is plain."""
    rows = dict(re.findall(r"\n[ \t]*B05([02]F\d\d)[^:\n]*:[ \t]*(.*)", f"\n{section}"))
    if section.count("B052F04") != 1:
        return None
    try:
        codes = Codes.of(*(rows[field] for field in ("0F16", "0F03", "2F03", "2F04")))
        return ChannelEpoch(
            codes, parse_epoch(rows["2F22"]), parse_epoch(rows["2F23"]), None, source
        )
    except (KeyError, MtinvError):
        return None


def _resp_epochs(
    member: Member, stations: Stations, needed: Needed, known: _Known, warnings: list[str]
) -> list[ChannelEpoch]:
    """ObsPy parses RESP slowly, so only the heading is read of a `known` or unneeded section."""
    epochs, unneeded = [], []
    for section in re.split(r"\n(?=[ \t]*B050F03)", decode(bytes(member.content()))):
        heading = _resp_heading(section, member.name)
        if heading is not None and not needed(heading):
            unneeded.append(heading)
            continue
        stages = "".join(_RESP_STAGE_ROW.findall(section))
        if heading is not None and (same := known.get(stages)):
            epochs.append(replace(heading, instrument=same.instrument, notes=same.notes))
        elif "B052F" in section:
            try:  # one by one, so that a damaged one loses no other
                own = inventory_epochs(
                    parse_inventory(section.encode(), member.name), stations, member.name
                )
            except MtinvError as error:
                warnings.append(str(error))
                continue
            epochs += own
            if heading and own and own[0].instrument and not (own[0].place or own[0].direction):
                known[stages] = own[0]
    return [epoch for epoch in (*epochs, *unneeded) if epoch.codes.is_among(stations)]


def _epochs(
    member: Member, stations: Stations, needed: Needed | None, known: _Known, warnings: list[str]
) -> list[ChannelEpoch]:
    if kind := inventory_format(member.head):
        if kind == "RESP" and needed:
            return _resp_epochs(member, stations, needed, known, warnings)
        names = None if stations is None else {station.upper() for _, station in stations}
        inventory = parse_inventory(
            member.content(), member.name, stations=names, warnings=warnings
        )
        return inventory_epochs(inventory, stations, member.name)
    return parse_polezero(bytes(member.content()), member.name, stations)


def read_metadata(
    path: PathLike, stations: Stations = None, needed: Needed | None = None
) -> tuple[list[ChannelEpoch], list[str]]:
    """The channel epochs at or under `path`, and warnings about files that cannot be read.

    `stations` keeps only these (network, station) pairs, which is faster for a large inventory.
    An epoch that is not `needed` may come without its response.
    """
    files: list[Member] = []
    warnings: list[str] = []
    for member in walk(path, warnings, is_day_folder):
        try:
            if inventory_format(member.head) or is_polezero(member.head):
                files.append(replace(member, content=partial(bytes, bytes(member.content()))))
        except MtinvError as error:
            warnings.append(str(error))
    known: _Known = {}

    def read(member: Member) -> tuple[list[ChannelEpoch], list[str]]:
        faults: list[str] = []
        try:
            return _epochs(member, stations, needed, known, faults), faults
        except MtinvError as error:
            return [], [*faults, str(error)]

    epochs: list[ChannelEpoch] = []
    for own, faults in across_processes(read, files):
        epochs += own
        warnings += faults
    return epochs, warnings
