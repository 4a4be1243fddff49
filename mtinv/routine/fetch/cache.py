"""One sensor's records and responses, from a data centre into a folder.

A file appears only once it is whole, and is judged by the samples that it holds.
"""

import threading
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import read_bytes, write_bytes
from mtinv.formats.seismic.inventory import inventory_format, parse_inventory
from mtinv.formats.seismic.miniseed import whole_records
from mtinv.records.raw import Codes
from mtinv.routine.fetch.client import Centre, RequestError, query_time
from mtinv.routine.fetch.sensors import Sensor, channel_summary

_STAMP = "%Y%m%dT%H%M%SZ"
_SLACK_S = 2.5  # each end of a whole record may lack a sample of the slowest channels
_RESPONSE_LIFE_S = 86_400.0  # operators correct responses after the event
# Neither libmseed nor the filtering of warnings is safe in threads.
_PARSING = threading.Lock()


@dataclass(frozen=True)
class Target:
    """Where the files go, and the span of time that they are for.

    The slowest waves have passed by `waves_end`. With `renew`, nothing in the folder counts.
    """

    waveforms: Path
    responses: Path
    start: datetime
    end: datetime
    waves_end: datetime
    renew: bool = False


@dataclass(frozen=True)
class Holding:
    """The seconds of the span that each channel has, and the channels that end before the waves."""

    seconds: Counter[str]
    ending_early: set[str]

    def is_whole(self, sensor: Sensor, target: Target) -> bool:
        span_s = (target.end - target.start).total_seconds()
        return all(self.seconds[channel] >= span_s - _SLACK_S for channel in sensor.channels)


def clear_remnants(folder: Path) -> None:
    """Remove what a killed run was writing."""
    for path in (*folder.glob(".*.mseed.*.part"), *folder.glob(".*.xml.*.part")):
        path.unlink(missing_ok=True)


def station_xml(content: bytes) -> Any:
    """ObsPy's networks in an answer."""
    if inventory_format(content[:8192]) != "STATIONXML":
        raise MtinvError("is not StationXML")
    with _PARSING:
        return parse_inventory(content, "")


def _holding(content: bytes, sensor: Sensor, target: Target) -> Holding:
    with _PARSING:
        records, faults = whole_records(content, "")
    if faults and not records:
        raise MtinvError("is not miniSEED")
    seconds, ends_s = dict[str, float](), dict[str, float]()
    span_s = (target.end - target.start).total_seconds()
    for record in sorted(records, key=lambda record: record.start):
        channel, axis = record.codes.channel, record.axis(target.start)
        if channel in sensor.channels and record.codes == sensor.codes(channel):
            first_s = max(axis.start_s, ends_s.get(channel, 0))
            if (last_s := min(axis.end_s + axis.step_s, span_s)) > first_s:
                seconds[channel] = seconds.get(channel, 0) + last_s - first_s
                ends_s[channel] = last_s
    needed_s = (min(target.waves_end, target.end) - target.start).total_seconds() - _SLACK_S
    early = {channel for channel, end_s in ends_s.items() if end_s < needed_s}
    return Holding(Counter({channel: round(s) for channel, s in seconds.items()}), early)


def _query(sensor: Sensor, target: Target, channels: tuple[str, ...]) -> dict[str, Any]:
    return {
        "network": sensor.network,
        "station": sensor.station,
        "location": sensor.location or "--",
        "channel": ",".join(channels),
        "starttime": query_time(target.start),
        "endtime": query_time(target.end),
    }


def _download(centre: Centre, sensor: Sensor, target: Target, channels: tuple[str, ...]) -> bytes:
    query = _query(sensor, target, channels)
    try:
        return centre.get("waveforms", lambda content: _holding(content, sensor, target), **query)
    except RequestError as error:
        if error.status != 413 or len(channels) == 1:
            raise
    return b"".join(_download(centre, sensor, target, (channel,)) for channel in channels)


def _earlier_records(sensor: Sensor, target: Target) -> list[Path]:
    return sorted(target.waveforms.glob(f"{sensor.id}__*Z__*Z.mseed"))


def held_records(sensor: Sensor, target: Target) -> Holding:
    """What the folder has of the sensor."""
    with suppress(MtinvError):
        content = b"".join(map(read_bytes, _earlier_records(sensor, target)))
        return _holding(content, sensor, target)
    return Holding(Counter(), set())


def fetch_records(centre: Centre, sensor: Sensor, target: Target) -> Holding:
    """Ask again unless the folder's records are whole, and keep the fuller of old and new."""
    held = held_records(sensor, target)
    if held.is_whole(sensor, target) and not target.renew:
        return held
    content = _download(centre, sensor, target, sensor.channels)
    arrived = _holding(content, sensor, target)
    if arrived.seconds.total() < max(held.seconds.total(), 1):
        return held
    path = target.waveforms / f"{sensor.id}__{target.start:{_STAMP}}__{target.end:{_STAMP}}.mseed"
    write_bytes(path, content)
    for earlier in _earlier_records(sensor, target):
        if earlier != path:
            earlier.unlink()
    return arrived


def _is_current(path: Path, sensor: Sensor) -> bool:
    """Whether stored responses are fresh, and say of each channel what the centre's list does."""
    with suppress(MtinvError, OSError, KeyError):
        stored = {
            Codes.of(network.code, site.code, one.location_code, one.code): channel_summary(one)
            for network in station_xml(read_bytes(path))
            for site in network
            for one in site
        }
        return time.time() - path.stat().st_mtime < _RESPONSE_LIFE_S and all(
            listed in (None, own)
            for channel, summary in zip(sensor.channels, sensor.summaries, strict=True)
            for listed, own in zip(summary, stored[sensor.codes(channel)], strict=True)
        )
    return False


def fetch_responses(centre: Centre, sensor: Sensor, target: Target) -> bool:
    """Bring the sensor's StationXML up to date, and say whether the folder has any."""
    path = target.responses / f"{sensor.id}.xml"
    if target.renew or not _is_current(path, sensor):
        query = _query(sensor, target, sensor.channels)
        if content := centre.get("stations", station_xml, level="response", **query):
            write_bytes(path, content)
    return path.is_file()
