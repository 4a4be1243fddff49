"""miniSEED 2 and 3, and the records of full SEED. A damaged record costs only itself."""

import re
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from mtinv.formats.base.archives import Content
from mtinv.formats.seismic.inventory import SEED_VOLUME
from mtinv.formats.seismic.sac import intended_step
from mtinv.records.raw import Codes, Record

_VERSION_2 = rb"[\d \0]{6}[DRQM][ \0][\w \0-]{12}(?:\x07|.\x07|\x08|.\x08)"
_VERSION_3 = rb"MS\x03.{37}(?:FDSN|XFDSN):"
_RECORD = re.compile(_VERSION_2 + b"|" + _VERSION_3, re.DOTALL)
_FILLING = re.compile(rb"(?:\d{6})?[ \0]+")  # SEED's blank records, and the padding of a block
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def is_miniseed(head: bytes) -> bool:
    """Whether these bytes start a SEED volume, or hold a record where one may start."""
    starts = range(0, len(head), 128)
    found = head.startswith(b"MS\x03") or any(_RECORD.match(head, start) for start in starts)
    return found or bool(re.match(SEED_VOLUME, head))


def sound_stream(content: Content, start: datetime, end: datetime) -> Any:
    """A span as an `obspy.Stream`, which is the fast way; None unless all is sound version 2."""
    from obspy import UTCDateTime, read

    if content.find(b"MS\x03") >= 0 and re.search(_VERSION_3, content, re.DOTALL):
        return None
    if not _RECORD.search(content):
        return [] if re.match(SEED_VOLUME, content) else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            # Given an array, ObsPy copies nothing and decodes only the records in the span.
            span = {"starttime": UTCDateTime(start), "endtime": UTCDateTime(end)}
            stream = read(np.frombuffer(content, np.int8), "MSEED", nearest_sample=False, **span)
        except Exception:  # noqa: BLE001 (ObsPy's readers raise every kind)
            return None
    length = min((trace.stats.mseed.record_length for trace in stream), default=128)
    faulty = any("MSEED" in one.category.__name__ for one in caught) or len(content) % length
    # An empty stream may be that of another time, or of a first record that misled the reader.
    return None if faulty or not (stream or _starts_whole(content)) else stream


def _starts_whole(content: Content) -> bool:
    faults: list[str] = []
    return bool(next(_whole_records(content, faults), None)) and not faults


def _whole_records(content: Content, faults: list[str]) -> Iterator[bytes]:
    """Each record that can be decoded. After a bad one, the next header is looked for."""
    from pymseed import MS3Record, PymseedError

    first = _RECORD.search(content) if re.match(SEED_VOLUME, content) else None
    offset = first.start() if first else 0
    while offset < len(content):
        try:
            record = MS3Record.parse(memoryview(content)[offset:], unpack_data=True)
            if record.numsamples != record.samplecnt:
                raise ValueError("it lacks samples")
            yield content[offset : offset + record.reclen]
            offset += record.reclen
        except (PymseedError, ValueError):
            following = _RECORD.search(content, offset + 1)
            end = following.start() if following else len(content)
            if _FILLING.sub(b"", content[offset:end]):
                faults.append(f"the record at byte {offset:,}")
            offset = end


def whole_records(content: Content, source: str) -> tuple[list[Record], list[str]]:
    """The records of either version, joined into unbroken segments, and those that are damaged."""
    from pymseed import MS3TraceList, sourceid2nslc

    faults: list[str] = []
    records = []
    whole = b"".join(_whole_records(content, faults))
    for channel in MS3TraceList.from_buffer(whole, unpack_data=True) if whole else ():
        try:
            codes = Codes.of(*sourceid2nslc(channel.sourceid))
        except ValueError:
            faults.append(f"the channel {channel.sourceid[:40]!r}")
            continue
        for segment in channel:
            if segment.sampletype in ("i", "f", "d") and segment.samprate > 0:  # not a log
                start = _EPOCH + timedelta(microseconds=segment.starttime // 1000)
                step_s = intended_step(1 / segment.samprate)
                records.append(Record(codes, start, step_s, segment.np_datasamples.copy(), source))
    return records, faults
