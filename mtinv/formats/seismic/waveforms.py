"""Raw records from SAC, miniSEED and full SEED, found by content in folders and archives."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from mtinv.core.errors import MtinvError
from mtinv.formats.base.archives import Member, walk
from mtinv.formats.base.files import PathLike
from mtinv.formats.seismic.inventory import inventory_format
from mtinv.formats.seismic.miniseed import is_miniseed, sound_stream, whole_records
from mtinv.formats.seismic.polezero import codes_in_name, is_polezero
from mtinv.formats.seismic.sac import intended_step, is_sac, view_sac
from mtinv.formats.seismic.sds import is_elsewhere
from mtinv.formats.seismic.stations import is_station_list
from mtinv.records.raw import Codes, Direction, Record, Stations, stated_direction, stated_place
from mtinv.records.response import ground_unit

# SAC's `kuser0` in the processed records that we write, so that they are never read as raw ones.
PROCESSED_MARK = "mtinvout"

_GROUND_MOTION = {6: 0, 7: 1, 8: 2}  # SAC's idep, and its derivatives of displacement
# No digitiser gives fewer counts per m/s or m/s²; a smaller `scale` is some other factor.
_LEAST_SENSITIVITY = 1e4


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


def _header_unit(header: Mapping[str, Any]) -> str | None:
    """The unit in `kuser0`. PySEP leaves it there when it multiplies the samples by `scale`."""
    with suppress(MtinvError):
        ground_unit(unit := header.get("kuser0", "").strip())
        return str(unit) if header.get("scale", 1) == 1 else None
    return None


def _with_sac_header(record: Record, header: Mapping[str, Any]) -> Record:
    azimuth, inclination = header.get("cmpaz"), header.get("cmpinc")
    if inclination is None and azimuth is not None and not record.codes.channel.endswith("Z"):
        inclination = 90.0
    direction = stated_direction(azimuth, None if inclination is None else inclination - 90)
    if inclination == -90 or (direction and azimuth is not None):
        # The azimuth of a vertical is kept: `cmpinc` may turn out to hold SEED's dip.
        direction = Direction(float(azimuth or 0), float(inclination or 0) - 90)
    scale = float(header.get("scale", 0))
    return replace(
        record,
        place=stated_place(
            record.codes, *(header.get(key) for key in ("stla", "stlo", "stel", "stdp"))
        ),
        direction=direction,
        calibrated=header.get("idep") in _GROUND_MOTION,
        derivatives=_GROUND_MOTION.get(header.get("idep", 0)),
        unit=_header_unit(header),
        sensitivity=scale if _LEAST_SENSITIVITY <= abs(scale) < math.inf else None,
    )


def _named_component(channel: str, name: str) -> str:
    """The channel of a file that CAP's way names by its component, as STA.r, .t or .z."""
    letter = name[-1].upper()
    if not re.search(r"(?i)\.[zrtne]$", name) or channel.endswith(letter):
        return channel
    if re.fullmatch(r"[A-Z]{2}[ZNE123]", channel):  # rotated since, if the name says so
        return channel[:2] + letter if letter in "RT" else channel
    return letter


def _with_band_codes(records: list[Record]) -> list[Record]:
    """A component that only its file's name tells gets the rest of its code from the other two."""
    bands = {r.source[:-1]: r.codes.channel[:2] for r in records if len(r.codes.channel) == 3}
    return [
        replace(one, codes=one.codes._replace(channel=band + one.codes.channel))
        if len(one.codes.channel) == 1 and (band := bands.get(one.source[:-1]))
        else one
        for one in records
    ]


def _sac_records(member: Member, stations: Stations, warnings: list[str]) -> list[Record]:
    sac = view_sac(member.content(), member.name)
    header = sac.header
    keys = ("knetwk", "kstnm", "khole", "kcmpnm")
    codes = Codes.of(*(header.get(key) for key in keys))
    if not (codes.station and codes.channel):
        named = codes_in_name(member.name)
        codes = Codes.of(*(c or named.get(k) for c, k in zip(codes, Codes._fields, strict=True)))
    codes = codes._replace(channel=_named_component(codes.channel, member.name))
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


def _seed_records(
    member: Member, start: datetime, end: datetime, stations: Stations, warnings: list[str]
) -> list[Record]:
    content = member.content()
    if (stream := sound_stream(content, start, end)) is not None:
        return stream_records(stream, start, end, stations, member.name)
    records, faults = whole_records(content, member.name)
    if faults:
        more = f" and {len(faults) - 1} more" * (len(faults) > 1)
        outcome = "what is whole is used" if records else "nothing in it can be used"
        warnings.append(f"{member.name}: is cut short or damaged ({faults[0]}{more}); {outcome}")
    wanted = (record for record in records if record.codes.is_among(stations))
    return [part for record in wanted for part in _cut(record, start, end)]


def is_metadata(member: Member) -> bool:
    """Whether a file holds responses or a list of stations."""
    return bool(
        inventory_format(member.head) or is_polezero(member.head) or is_station_list(member)
    )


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
            if is_sac(member.head):
                whole = _sac_records(member, stations, warnings)
                records += [part for record in whole for part in _cut(record, start, end)]
            elif is_miniseed(member.head):
                records += _seed_records(member, start, end, stations, warnings)
            elif member.name.lower().endswith((".sac", "seed")) and len(member.head) < 632:
                raise MtinvError("is cut short inside its header", "Fetch it again.", member.name)
            elif not (records or is_metadata(member)):
                unknown.append(member.name)
        except MtinvError as error:
            warnings.append(str(error))
    if unknown and not records:
        others = f" and {len(unknown) - 1} more files are" if unknown[1:] else " is"
        warnings.append(f"{unknown[0]}{others} of no known format. Give SAC, miniSEED or SEED.")
    return _with_band_codes(records), warnings
