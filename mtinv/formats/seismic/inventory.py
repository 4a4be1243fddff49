"""StationXML, RESP and SEED volumes, recognised by their content and parsed by ObsPy."""

import io
import re
import warnings
from datetime import UTC, datetime
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.formats.base.archives import HEAD_BYTES, Content
from mtinv.formats.base.text import decode

SEED_VOLUME = rb"\d{6}V[ *]0(05|08|10|11)"


def inventory_format(head: bytes) -> str | None:
    """ObsPy's name for the format of a file that starts with these bytes."""
    if re.match(SEED_VOLUME, head):
        return "SEED"
    if b"B05" not in (plain := head.replace(b"\0", b"")) and b"FDSNStationXML" not in plain:
        return None
    text = decode(head)
    if not text.lstrip().startswith("<"):
        return "RESP" if re.search(r"(?m)^\s*B05[02]F\d\d\s", text) else None
    return "STATIONXML" if re.search(r"<(\w+:)?FDSNStationXML\b", text) else None


def _plain_xml(content: bytes) -> bytes:
    """UTF-8 without a declaration: editors change the encoding and leave the declaration."""
    return re.sub(r"\A\s*<\?xml.*?\?>", "", decode(content), count=1).encode()


def _only(content: bytes, stations: set[str]) -> bytes:
    """StationXML without other stations: making ObsPy's objects takes most of the time."""
    from lxml import etree

    root = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
    for site in root.findall("{*}Network/{*}Station"):
        if site.get("code", "").strip().upper() not in stations:
            site.getparent().remove(site)
    return bytes(etree.tostring(root))


def utc(time: Any) -> datetime | None:
    """ObsPy's time as ours."""
    return None if time is None else time.datetime.replace(tzinfo=UTC)


def parse_inventory(
    content: Content, name: str, *, responses: bool = True, stations: set[str] | None = None
) -> Any:
    """An `obspy.Inventory`, which may lack stations that are not among the codes `stations`."""
    from obspy import read_inventory

    kind = inventory_format(content[:HEAD_BYTES])
    content = bytes(content)
    if kind == "RESP":
        content = re.sub(r"(?m)^[ \t]+", "", decode(content)).encode("ascii", "replace")
    elif kind != "SEED":
        content = _plain_xml(content)
    try:
        if kind == "STATIONXML" and stations is not None:
            content = _only(content, stations)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            level = "response" if responses else "channel"
            return read_inventory(io.BytesIO(content), format=kind, level=level)
    except Exception as error:  # ObsPy's parsers raise every kind, bare Exception included
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise MtinvError(f"is a damaged {kind} file ({cause})", "Fetch it again.", name) from error
