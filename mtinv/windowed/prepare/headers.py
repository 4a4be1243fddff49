"""The first stages of `process_ds`: one time axis and full headers, then the cut."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Geodesic, Station, geodesic
from mtinv.core.limits import MAX_SAMPLES, check_count
from mtinv.core.model import EarthModel, Layer
from mtinv.core.notices import by_channel
from mtinv.core.signal import TimeAxis, rolloff, transform
from mtinv.core.travel_times import first_arrival_s
from mtinv.formats.base.files import read_bytes
from mtinv.formats.events.cmtsolution import CmtSolution
from mtinv.formats.seismic.sac import Sac, is_sac, parse_sac, read_sac, time_header
from mtinv.formats.seismic.specfem import read_synthetic
from mtinv.formats.seismic.stations import StationTable
from mtinv.records.gaps import usable_stretch, without_padding
from mtinv.records.merge import merge_records
from mtinv.records.raw import Codes, Record
from mtinv.windowed.common.loading import check_sampling
from mtinv.windowed.common.sac_headers import COORDINATES, IN_METRES
from mtinv.windowed.common.weights import plane_path, spherical_path
from mtinv.windowed.flexwin.phases import arrivals
from mtinv.windowed.prepare.inputs import Output, StationFiles, file_names

# Raw records are kept this long before and after the synthetics, for filters to settle in.
MARGIN_S = 1800.0
LONGEST_S = 43200.0
# The band is not yet known; a gap that is harmless up to this frequency is bridged.
_GAP_HZ = 0.5


@dataclass(frozen=True)
class Headers:
    """What the first stage needs. Without a `rate_hz` the sampling stays as it is.

    With `by_date`, the synthetics are timed by the dates in their headers.
    """

    source: CmtSolution
    stations: StationTable
    regional: bool
    merge: bool
    rate_hz: float | None
    by_date: bool = False

    @property
    def span(self) -> tuple[datetime, datetime]:
        """The times between which records are read."""
        time = self.source.centroid_time
        return time - timedelta(seconds=MARGIN_S), time + timedelta(seconds=LONGEST_S)


def checked_axis(start_s: float, end_s: float, step_s: float) -> TimeAxis:
    """The axis of floor(length / step) samples."""
    if not end_s > start_s:
        raise MtinvError(
            f"one trace ends at {end_s:g} s, before another starts at {start_s:g} s",
            "Check the origin time.",
        )
    if (count := (end_s - start_s) / step_s) < 4:
        raise MtinvError(f"a step of {step_s:g} s leaves under four samples", "Raise the rate, -n.")
    check_count(count, MAX_SAMPLES, "samples in one trace", "Lower the rate, -n.")
    return TimeAxis(start_s, step_s, math.floor(count + 1e-4))


def resampled(samples: Floats, axis: TimeAxis, target: TimeAxis) -> Floats:
    """The samples on another axis; a lower rate is guarded against aliasing."""
    if target.step_s <= axis.step_s * (1 + 1e-6):
        return transform(samples, axis, target)
    return transform(samples, axis, target, lambda hz: rolloff(hz, target.nyquist_hz))


def from_rest(samples: Floats, axis: TimeAxis) -> tuple[Floats, TimeAxis]:
    """Synthetics (files, n) with a zero in front, which `transform` carries back in time."""
    earlier = TimeAxis(axis.start_s - axis.step_s, axis.step_s, axis.count + 1)
    return np.pad(samples, ((0, 0), (1, 0))), earlier


def read_component(
    path: Path, endings: tuple[str, ...], origin: datetime, by_date: bool = False
) -> tuple[Sac, Floats, TimeAxis]:
    """A synthetic, its samples stacked with those of its derivatives, and their times."""
    paths = [f"{path}{ending}" for ending in endings]
    files = [read_synthetic(name, origin, by_date) for name in paths]
    axes = [sac.origin_axis for sac in files]
    if not abs(axes[0].start_s) < LONGEST_S:
        raise MtinvError(
            "does not start near the origin time", "Check its date, or its b and o.", path
        )
    for name, axis in zip(paths, axes, strict=True):
        check_sampling(name, axis, paths[0], axes[0], 0.01, same_count=True)
    return files[0], np.stack([sac.samples for sac in files]), axes[0]


def path_between(ends: Sequence[float], metres: bool) -> Geodesic:
    """The path for a header's `COORDINATES`, on the ellipsoid or on a mesh in metres."""
    return Geodesic(*plane_path(*ends)[:3]) if metres else geodesic(*ends)


def _station_header(job: Headers, place: Station) -> dict[str, Any]:
    source, metres = job.source, job.stations.metres
    ends = (source.latitude, source.longitude, place.latitude, place.longitude)
    path, arc = path_between(ends, metres), (plane_path if metres else spherical_path)(*ends).arc
    p_s, s_s = first_arrivals(source.depth_km, path.distance_km, arc, job.regional)
    header: dict[str, Any] = dict(zip(COORDINATES, ends, strict=True))
    header |= IN_METRES if metres else {}
    header |= {"evdp": source.depth_km, "stel": place.elevation_m, "kevnm": source.name[:16]}
    header |= {"dist": path.distance_km, "az": path.azimuth, "baz": path.back_azimuth}
    header |= {"gcarc": arc, "t1": p_s, "kt1": "P", "t2": s_s, "kt2": "S"}
    return header | {"kstnm": place.station, "knetwk": place.network}


def _whole_records(
    files: StationFiles, job: Headers, window: TimeAxis, output: Output
) -> Iterator[Record]:
    """One unbroken record of each channel that has one."""
    origin, channels, notes = job.source.centroid_time, dict[Codes, list[Record]](), []
    for record in files.records:
        channels.setdefault(record.codes, []).append(record)
    span_s = (window.start_s - MARGIN_S, window.end_s + MARGIN_S)
    for codes, pieces in channels.items():
        if len(pieces) > 1 and not job.merge:
            notes.append((codes.id, "is in pieces, and the longest is used; -m merges them"))
            pieces = [max(pieces, key=lambda piece: len(piece.samples) * piece.step_s)]
        try:
            record, _ = merge_records(pieces)
            counts = record.samples if record.calibrated else without_padding(record.samples)
            whole = usable_stretch(counts, record.axis(origin), window, span_s, _GAP_HZ)
        except MtinvError as error:
            notes.append((codes.id, f"left out: {error.cause}"))
            continue
        if whole.longest_gap_s:
            notes.append((codes.id, f"gaps of up to {whole.longest_gap_s:.2g} s are bridged"))
        start = origin + timedelta(seconds=whole.axis.start_s)
        yield replace(record, start=start, samples=whole.samples)
    output.warnings += by_channel(notes)


def motion_kind(record: Record) -> dict[str, Any]:
    """SAC's `idep`, if the record's file calls it ground motion."""
    if not (record.calibrated and Path(record.source).is_file()):
        return {}
    content = read_bytes(record.source)
    return {"idep": parse_sac(content, record.source).header["idep"]} if is_sac(content) else {}


def _at_rate(samples: Floats, axis: TimeAxis, rate_hz: float | None) -> tuple[Floats, TimeAxis]:
    if rate_hz is None or math.isclose(axis.step_s * rate_hz, 1, rel_tol=1e-7):
        return samples, axis
    target = checked_axis(axis.start_s, axis.end_s + 1 / rate_hz, 1 / rate_hz)
    return resampled(samples, axis, target), target


def _clock_warning(sac: Sac, origin: datetime, path: Path) -> list[str]:
    if (reference := sac.reference_time) is None or reference.year <= 1970:
        return []
    apart_s = (reference - origin).total_seconds() + sac.header.get("o", 0.0)
    note = f"by its header, time 0 is {apart_s:+.3f} s from the centroid time, but is taken as that"
    advice = "the word `absolute` goes by the header"
    is_off = abs(apart_s) > min(0.02, max(sac.axis.step_s, 0.001))
    return [f"the synthetics in {path.parent}: {note}; {advice}"] if is_off else []


def fill_headers(files: StationFiles, job: Headers, output: Output) -> None:
    """Time a station's records and synthetics from the centroid, and complete their headers."""
    origin = job.source.centroid_time
    common = _station_header(job, job.stations.find(files.network, files.station, time=origin))
    for name in files.synthetics.values():
        sac, rows, axis = read_component(name.path, files.endings, origin, job.by_date)
        rows, window = _at_rate(rows, axis, job.rate_hz)
        output.warnings += _clock_warning(sac, origin, name.path)
        kept = {key: sac.header[key] for key in ("cmpaz", "cmpinc", "idep") if key in sac.header}
        header = common | kept | time_header(origin, window) | {"kcmpnm": name.channel}
        for ending, samples in zip(files.endings, rows, strict=True):
            output.add(output.synthetics, name.path.name + ending, samples, header)
    records = list(_whole_records(files, job, window, output))
    if not records:
        raise MtinvError("no record covers the synthetics")
    for record, file_name in zip(records, file_names(records, output.data), strict=True):
        samples, axis = _at_rate(record.samples, record.axis(origin), job.rate_hz)
        header = common | time_header(origin, axis) | motion_kind(record)
        header |= {"khole": record.codes.location, "kcmpnm": record.codes.channel}
        if record.direction is not None:
            header |= {"cmpaz": record.direction.azimuth, "cmpinc": record.direction.dip + 90}
        output.add(output.data, file_name, samples, header)


def cut(files: StationFiles, earliest_s: float, output: Output) -> None:
    """Put a station's prepared files on one axis, which starts by `earliest_s` + 1."""
    paths = [record.source for record in files.records]
    records = [read_sac(path) for path in paths]
    origin = files.records[0].start - timedelta(seconds=records[0].origin_axis.start_s)
    names = files.synthetics.values()
    synthetics = {name.path: read_component(name.path, files.endings, origin) for name in names}
    axes = [sac.axis for sac in (*records, *(sac for sac, _, _ in synthetics.values()))]
    start_s = min(max(axis.start_s for axis in axes), earliest_s + 1)
    target = checked_axis(start_s, min(axis.end_s for axis in axes), axes[-1].step_s)
    timing = {"b": target.start_s, "delta": target.step_s}
    for path, sac in zip(paths, records, strict=True):
        if sac.axis.start_s > start_s + target.step_s:
            late = f"starts at {sac.axis.start_s:.1f} s, and is padded with its first value"
            output.warnings.append(f"{path} {late}")
        samples = resampled(sac.samples, sac.axis, target)
        output.add(output.data, Path(path).name, samples, {**sac.header, **timing})
    for stem, (sac, rows, _) in synthetics.items():
        rows = resampled(*from_rest(rows, sac.axis), target)
        for ending, samples in zip(files.endings, rows, strict=True):
            output.add(output.synthetics, stem.name + ending, samples, {**sac.header, **timing})


REGIONAL_KM = 1000.0
# The standard layers of Southern California: thickness, Vp and Vs. Times need no Q or density.
_LAYERS = ((5.5, 5.5, 3.18), (10.5, 6.3, 3.64), (16.0, 6.7, 3.87), (0.0, 7.8, 4.5))
_MODEL = EarthModel("socal", tuple(Layer(h, p, math.inf, s, math.inf, 0.0) for h, p, s in _LAYERS))


def first_arrivals(
    depth_km: float, distance_km: float, arc: float, regional: bool
) -> tuple[float, float]:
    """The first P and S in iasp91 or, if `regional` and near enough, in Southern California."""
    if regional and distance_km <= REGIONAL_KM:
        _, *speeds = zip(*_LAYERS, strict=True)
        p_s, s_s = (first_arrival_s(_MODEL, each, depth_km, distance_km) for each in speeds)
        return p_s, s_s
    phases = arrivals(depth_km, arc)
    shear = (phase for phase in phases if "P" not in phase.name.upper())
    return phases[0].time_s, next(shear, phases[-1]).time_s
