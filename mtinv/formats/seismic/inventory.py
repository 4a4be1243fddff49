"""StationXML, SeisComP XML, RESP and SEED volumes, told by their content and parsed by ObsPy."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import wrap_longitude
from mtinv.formats.base.archives import HEAD_BYTES, Content
from mtinv.formats.base.text import decode, one_line, plain_xml

SEED_VOLUME = rb"\d{6}V[ *]0(05|08|10|11)"


def inventory_format(head: bytes) -> str | None:
    """ObsPy's name for the format of a file that starts with these bytes."""
    if re.match(SEED_VOLUME, head):
        return "SEED"
    if not re.search(rb"B05|FDSNStationXML|<seiscomp", head.replace(b"\0", b"")):
        return None
    text = decode(head)
    if not text.lstrip().startswith("<"):
        return "RESP" if re.search(r"(?m)^\s*B05[02]F\d\d\s", text) else None
    if "<seiscomp" in text:
        return "SCML" if "<Inventory" in text else None
    return "STATIONXML" if re.search(r"<(\w+:)?FDSNStationXML\b", text) else None


def utc(time: Any) -> datetime | None:
    """ObsPy's time as ours."""
    return None if time is None else time.datetime.replace(tzinfo=UTC)


def _read(content: bytes, kind: str | None, level: str) -> Any:
    from obspy import read_inventory

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read_inventory(io.BytesIO(content), format=kind, level=level)
    except Exception as error:  # ObsPy's parsers raise every kind, bare Exception included
        raise MtinvError(one_line(str(error))[:200] or type(error).__name__) from error


def _supply(parent: Any, tag: str, text: str) -> None:
    """Give an element this child, or this text for it, unless it has one."""
    child = parent.find(f"{{*}}{tag}")
    if child is None:
        parent.append(child := parent.makeelement(parent.tag.rpartition("}")[0] + "}" + tag))
    if not (child.text or "").strip():
        child.text = text


def _complete(root: Any) -> None:
    """Supply what ObsPy demands of StationXML and we do not need, and bring angles into range."""
    _supply(root, "Source", "unknown")
    _supply(root, "Created", "1970-01-01T00:00:00")
    for site in root.iterfind("{*}Network/{*}Station"):
        channels = site.findall("{*}Channel")
        for tag in ("Latitude", "Longitude", "Elevation"):  # 0, 0 stands for an unknown place
            stated = (node.findtext(f"{{*}}{tag}") or "" for node in (site, *channels))
            text = next(filter(str.strip, stated), "0")
            for node in (site, *channels):
                _supply(node, tag, text)
        _supply(site, "Site", " ")
        for channel in channels:
            _supply(channel, "Depth", "0")
            channel.set("locationCode", channel.get("locationCode", ""))
    for stage in root.iter("{*}PolesZeros"):
        _supply(stage, "NormalizationFrequency", "0")  # A0 is then computed anew
        _supply(stage, "NormalizationFactor", "1")
    for tag, wrap in (("Azimuth", lambda degrees: degrees % 360), ("Longitude", wrap_longitude)):
        for angle in root.iter(f"{{*}}{tag}"):
            with suppress(TypeError, ValueError):
                if abs(degrees := float(angle.text)) <= 360:
                    angle.text = repr(wrap(degrees))


def _each_channel_alone(root: Any) -> Iterator[str]:
    """Leave each channel in turn as the only one in the document, and yield its id."""
    nodes = [
        (channel, site, network)
        for network in root.findall("{*}Network")
        for site in network.findall("{*}Station")
        for channel in site.findall("{*}Channel")
    ]
    for node in {node for chain in nodes for node in chain}:
        node.getparent().remove(node)
    for channel, site, network in nodes:
        links = ((root, network), (network, site), (site, channel))
        for parent, child in links:
            parent.append(child)
        codes = (network.get("code"), site.get("code"), channel.get("locationCode"))
        yield ".".join(code or "" for code in (*codes, channel.get("code")))
        for parent, child in links:
            parent.remove(child)


def _station_xml(content: bytes, level: str, stations: set[str] | None, faults: list[str]) -> Any:
    """The inventory, without the channels that cannot be read."""
    from lxml import etree

    try:
        root = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
    except etree.XMLSyntaxError as error:
        raise MtinvError(one_line(str(error))[:200]) from error
    # Making ObsPy's objects takes most of the time, so other stations go first.
    for site in root.findall("{*}Network/{*}Station") if stations is not None else ():
        if site.get("code", "").strip().upper() not in (stations or ()):
            site.getparent().remove(site)
    _complete(root)
    try:
        return _read(etree.tostring(root), "STATIONXML", level)
    except MtinvError:
        networks = []
        for name in _each_channel_alone(root):
            try:
                networks += _read(etree.tostring(root), "STATIONXML", level)
            except MtinvError as error:
                faults.append(f"{name} cannot be read ({error.cause})")
        if not networks:
            raise
        return networks


def parse_inventory(
    content: Content,
    name: str,
    *,
    responses: bool = True,
    stations: set[str] | None = None,
    warnings: list[str] | None = None,
) -> Any:
    """ObsPy's networks, which may lack stations that are not among the codes `stations`.

    A channel that cannot be read is named in `warnings`.
    """
    kind, level = inventory_format(content[:HEAD_BYTES]), "response" if responses else "channel"
    content = bytes(content)
    if kind == "RESP":
        content = re.sub(r"(?m)^[ \t]+", "", decode(content)).encode("ascii", "replace")
    elif kind != "SEED":
        content = plain_xml(decode(content))
    try:
        if kind != "STATIONXML":
            return _read(content, kind, level)
        faults: list[str] = []
        inventory = _station_xml(content, level, stations, faults)
    except MtinvError as error:
        cause = f"is a damaged {kind} file ({error.cause})"
        raise MtinvError(cause, "Fetch it again.", name) from error
    if warnings is not None:
        warnings += [f"{name}: {fault}" for fault in faults]
    return inventory
