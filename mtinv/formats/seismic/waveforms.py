"""Raw records from SAC, miniSEED and full SEED, found by content in folders and archives."""

import math
import re
import warnings as python_warnings
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from mtinv.core.errors import MtinvError
from mtinv.formats.base.archives import Member, walk
from mtinv.formats.base.files import PathLike
from mtinv.formats.seismic.inventory import SEED_VOLUME, inventory_format
from mtinv.formats.seismic.polezero import codes_in_name, is_polezero
from mtinv.formats.seismic.sac import intended_step, is_sac, view_sac
from mtinv.formats.seismic.sds import is_elsewhere
from mtinv.records.raw import Codes, Record, Stations, stated_direction, stated_place

# SAC's `kuser0` in the processed records that we write, so that they are never read as raw ones.
PROCESSED_MARK = "mtinvout"

_SEED = re.compile(rb"[\d \0]{6}[DRQM][ \0][\w \0-]{12}|" + SEED_VOLUME)
_DATA_RECORD = re.compile(rb"\d{6}[DRQM][ \0][\w \0-]{12}(\x07|.\x07)", re.DOTALL)
_GROUND_MOTION = {6: 0, 7: 1, 8: 2}  # SAC's idep, and its derivatives of displacement


def _cut(record: Record, start: datetime, end: datetime) -> list[Record]:
    """A copy, in double precision, of the part between two times; nothing if there is none."""
    first, last = ((time - record.start).total_seconds() / record.step_s for time in (start, end))
    skipped = max(math.floor(first), 0)
    kept = record.samples[skipped : max(math.ceil(last) + 1, 0)]
    if not len(kept):
        return []
    with np.errstate(invalid="ignore"):
        samples = kept.astype(float)
    if hasattr(samples, "filled"):  # a masked array
        samples = samples.filled(np.nan)
    samples[np.isinf(samples)] = np.nan
    later = timedelta(seconds=skipped * record.step_s)
    return [replace(record, start=record.start + later, samples=samples)]


def _with_sac_header(record: Record, header: Mapping[str, Any]) -> Record:
    azimuth, inclination = header.get("cmpaz"), header.get("cmpinc")
    if inclination is None and azimuth is not None and not record.codes.channel.endswith("Z"):
        inclination = 90.0
    return replace(
        record,
        place=stated_place(record.codes, *(header.get(key) for key in ("stla", "stlo", "stel"))),
        direction=stated_direction(azimuth, None if inclination is None else inclination - 90),
        calibrated=header.get("idep") in _GROUND_MOTION,
        derivatives=_GROUND_MOTION.get(header.get("idep", 0)),
    )


def _sac_records(member: Member, stations: Stations, warnings: list[str]) -> list[Record]:
    sac = view_sac(member.content(), member.name)
    header = sac.header
    keys = ("knetwk", "kstnm", "khole", "kcmpnm")
    codes = Codes.of(*(header.get(key) for key in keys))
    if not (codes.station and codes.channel):
        named = codes_in_name(member.name)
        codes = Codes.of(*(c or named.get(k) for c, k in zip(codes, Codes._fields, strict=True)))
    if header.get("kuser0") == PROCESSED_MARK or (codes.station and not codes.is_among(stations)):
        return []
    if not (codes.station and codes.channel):
        raise MtinvError("does not name its channel", "Set kstnm and kcmpnm.", member.name)
    if sac.reference_time is None or abs(sac.axis.start_s) > 1e9:
        raise MtinvError("has no valid start time", "Set kzdate, kztime and b.", member.name)
    if len(sac.samples) < header["npts"]:
        warnings.append(
            f"{member.name}: is cut short at sample {len(sac.samples)} of {header['npts']}"
        )
    try:
        start = sac.reference_time + timedelta(seconds=sac.axis.start_s)
    except OverflowError as error:
        raise MtinvError("has no valid start time", "Check b.", member.name) from error
    return [
        _with_sac_header(Record(codes, start, sac.axis.step_s, sac.samples, member.name), header)
    ]


def _trace_record(trace: Any, source: str) -> Record | None:
    stats = trace.stats
    if trace.data.dtype.kind not in "iuf" or not stats.sampling_rate > 0:
        return None  # a log, not a waveform
    codes = Codes.of(stats.network, stats.station, stats.location, stats.channel)
    start = stats.starttime.datetime.replace(tzinfo=UTC)
    record = Record(codes, start, intended_step(stats.delta), trace.data, source)
    if "sac" in stats:
        header = {key: value for key, value in stats.sac.items() if value != -12345}
        step_s = float(header.get("delta", 0))
        if abs(step_s - stats.delta) <= 5.1e-7:  # ObsPy rounds SAC's step to a microsecond
            record = replace(record, step_s=intended_step(step_s))
        if header.get("kcmpnm", stats.channel).strip() != stats.channel:
            header |= {"cmpaz": None, "cmpinc": None}  # rotated and renamed since it was read
        record = _with_sac_header(record, header)
    history = " ".join(stats.get("processing", []))
    removed = "remove_response" in history or "remove_sensitivity" in history
    return replace(record, calibrated=record.calibrated or removed)


def stream_records(
    stream: Any, start: datetime, end: datetime, stations: Stations = None, source: str = ""
) -> list[Record]:
    """Copies of the traces of an `obspy.Stream`, cut to the time from `start` to `end`."""
    records = (_trace_record(trace, source or "the stream") for trace in stream)
    wanted = (record for record in records if record and record.codes.is_among(stations))
    return [part for record in wanted for part in _cut(record, start, end)]


def _seed_stream(member: Member, start: datetime, end: datetime, warnings: list[str]) -> Any:
    from obspy import UTCDateTime, read

    content = member.content()
    if re.match(SEED_VOLUME, member.head) and not _DATA_RECORD.search(content):
        return []  # dataless
    with python_warnings.catch_warnings(record=True) as caught:
        python_warnings.simplefilter("always")
        try:
            # Given an array, ObsPy copies nothing and decodes only the records in the span.
            stream = read(
                np.frombuffer(content, np.int8),
                "MSEED",
                nearest_sample=False,
                starttime=UTCDateTime(start),
                endtime=UTCDateTime(end),
            )
        except Exception as error:  # ObsPy's readers raise every kind, bare Exception included
            cause = f"is damaged miniSEED ({' '.join(str(error).split())[:200]})"
            raise MtinvError(cause, "Fetch it again.", member.name) from error
    faults = [str(one.message) for one in caught if "MSEED" in one.category.__name__]
    if len(content) % min((trace.stats.mseed.record_length for trace in stream), default=128):
        faults.insert(0, "it ends inside a record")
    if faults:
        cause = " ".join(faults[0].split())[:200]
        warnings.append(f"{member.name}: is cut short or damaged ({cause}); what is whole is used")
    return stream


def read_records(
    path: PathLike, start: datetime, end: datetime, stations: Stations = None
) -> tuple[list[Record], list[str]]:
    """The records at or under `path` from `start` to `end`, and warnings about damaged files.

    `stations` keeps only these (network, station) pairs. Files of other kinds are passed over,
    and are told of if there are no records.
    """
    records: list[Record] = []
    warnings: list[str] = []
    unknown: list[str] = []
    start, end = start.astimezone(UTC), end.astimezone(UTC)
    for member in walk(path, warnings, lambda name: is_elsewhere(name, start, end, stations)):
        try:
            if _SEED.match(member.head):
                stream = _seed_stream(member, start, end, warnings)
                records += stream_records(stream, start, end, stations, member.name)
            elif is_sac(member.head):
                whole = _sac_records(member, stations, warnings)
                records += [part for record in whole for part in _cut(record, start, end)]
            elif member.head.startswith(b"MS\x03"):
                raise MtinvError("is miniSEED 3", "Convert it to miniSEED 2.", member.name)
            elif member.name.lower().endswith((".sac", "seed")) and len(member.head) < 632:
                raise MtinvError("is cut short inside its header", "Fetch it again.", member.name)
            elif not (records or inventory_format(member.head) or is_polezero(member.head)):
                unknown.append(member.name)
        except MtinvError as error:
            warnings.append(str(error))
    if unknown and not records:
        others = f" and {len(unknown) - 1} more files are" if unknown[1:] else " is"
        warnings.append(f"{unknown[0]}{others} of no known format. Give SAC, miniSEED or SEED.")
    return records, warnings
