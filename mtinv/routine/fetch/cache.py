"""One sensor's records and responses, from a data centre into a folder.

A file appears only once it is whole, and a record's name gives the span that was asked for, so
the folder itself says what an earlier run has done.
"""

import io
import threading
import warnings
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import read_bytes, write_bytes
from mtinv.formats.seismic.inventory import inventory_format, parse_inventory
from mtinv.records.raw import Codes
from mtinv.routine.fetch.client import Centre, RequestError
from mtinv.routine.fetch.sensors import Sensor

_STAMP = "%Y%m%dT%H%M%SZ"
# The newest records may not have reached the data centre, so a later run asks for them again.
_LATENCY = timedelta(minutes=5)
# Neither libmseed nor the filtering of warnings is safe in threads.
_PARSING = threading.Lock()


@dataclass(frozen=True)
class Target:
    """Where the files go, and the span of time that they are for."""

    waveforms: Path
    responses: Path
    start: datetime
    end: datetime

    @property
    def settled_end(self) -> datetime:
        """The end of the part that the data centre can be expected to have by now."""
        return min(self.end, datetime.now(UTC) - _LATENCY)


def clear_remnants(folder: Path) -> None:
    """Remove what a killed run was writing, which would be read as a record that is cut short."""
    for path in (*folder.glob(".*.mseed.*.part"), *folder.glob(".*.xml.*.part")):
        path.unlink(missing_ok=True)


def station_xml(content: bytes) -> Any:
    """The `obspy.Inventory` in an answer, without its responses."""
    if inventory_format(content[:8192]) != "STATIONXML":
        raise MtinvError("is not StationXML")
    with _PARSING:
        return parse_inventory(content, "", responses=False)


def _channels(content: bytes, sensor: Sensor) -> set[str]:
    """Which of the sensor's channels some miniSEED holds."""
    from obspy.io.mseed.core import _read_mseed

    try:
        with _PARSING, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            stream = _read_mseed(io.BytesIO(content), headonly=True)
    except Exception as error:  # ObsPy's readers raise every kind, bare Exception included
        raise MtinvError("is not miniSEED") from error
    if not stream or len(content) % min(trace.stats.mseed.record_length for trace in stream):
        raise MtinvError("ends inside a miniSEED record")
    wanted = {Codes(sensor.network, sensor.station, sensor.location, c) for c in sensor.channels}
    found = {Codes.of(*(trace.stats[name] for name in Codes._fields)) for trace in stream}
    return {codes.channel for codes in found & wanted}


def _earlier_records(sensor: Sensor, target: Target) -> list[Path]:
    return sorted(target.waveforms.glob(f"{sensor.id}__*Z__*Z.mseed"))


def _held_channels(sensor: Sensor, target: Target) -> set[str]:
    """The channels that an earlier run has fetched for the whole span."""
    for path in _earlier_records(sensor, target):
        start, end = path.stem.split("__")[-2:]
        if start <= f"{target.start:{_STAMP}}" and end >= f"{target.end:{_STAMP}}":
            with suppress(MtinvError):
                return _channels(read_bytes(path), sensor)
    return set()


def _query(sensor: Sensor, target: Target, channels: tuple[str, ...]) -> dict[str, Any]:
    from obspy import UTCDateTime

    return {
        "network": sensor.network,
        "station": sensor.station,
        "location": sensor.location or "--",
        "channel": ",".join(channels),
        "starttime": UTCDateTime(target.start),
        "endtime": UTCDateTime(target.end),
    }


def _download(centre: Centre, sensor: Sensor, target: Target, channels: tuple[str, ...]) -> bytes:
    query = _query(sensor, target, channels)
    try:
        return centre.get("waveforms", lambda content: _channels(content, sensor), **query)
    except RequestError as error:
        if error.status == 404:  # the specification's other way to say "no data"
            return b""
        if error.status != 413 or len(channels) == 1:
            raise
    return b"".join(_download(centre, sensor, target, (channel,)) for channel in channels)


def fetch_records(centre: Centre, sensor: Sensor, target: Target) -> set[str]:
    """Bring the sensor's records up to date, and say which channels the folder then holds."""
    held = _held_channels(sensor, target)
    if len(held) == len(sensor.channels):
        return held
    end = target.settled_end
    content = _download(centre, sensor, target, sensor.channels)
    channels = _channels(content, sensor) if content else set()
    if len(channels) <= len(held):
        return held
    path = target.waveforms / f"{sensor.id}__{target.start:{_STAMP}}__{end:{_STAMP}}.mseed"
    write_bytes(path, content)
    for earlier in _earlier_records(sensor, target):
        if earlier != path:
            earlier.unlink()
    return channels


def _described(content: bytes, sensor: Sensor) -> set[str]:
    """Which of the sensor's channels some StationXML describes."""
    listed = {
        Codes.of(*id.split(".")[:4]) for id in station_xml(content).get_contents()["channels"]
    }
    site = (sensor.network, sensor.station, sensor.location)
    return {channel for channel in sensor.channels if Codes(*site, channel) in listed}


def fetch_responses(centre: Centre, sensor: Sensor, target: Target) -> bool:
    """Fetch the sensor's StationXML unless the folder has it, and say whether there is any."""
    path = target.responses / f"{sensor.id}.xml"
    with suppress(MtinvError):
        if len(_described(read_bytes(path), sensor)) == len(sensor.channels):
            return True
    query = _query(sensor, target, sensor.channels)
    content = centre.get("stations", station_xml, level="response", **query)
    if content:
        write_bytes(path, content)
    return bool(content)
