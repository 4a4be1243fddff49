"""The filtering stage of `process_ds`: records, synthetics and derivatives, all treated alike.

Each trace is filtered whole and cut afterwards, so that no taper touches the waves.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Station
from mtinv.core.limits import MAX_SAMPLES, check_count
from mtinv.core.parameters import StationLine
from mtinv.core.signal import Band, TimeAxis, transform
from mtinv.core.traces import Site
from mtinv.formats.base.files import read_bytes, safe_name
from mtinv.formats.seismic.sac import Sac, is_sac, read_sac, time_header
from mtinv.records.deconvolution import CM_PER_M, Passband, deconvolve
from mtinv.records.orientation import rotated_direction, zrt_matrix
from mtinv.records.raw import ChannelEpoch, Direction
from mtinv.records.sensors import Component, Triplet, find_triplets
from mtinv.windowed.common.sac_headers import (
    COORDINATES,
    IN_METRES,
    header_path,
    header_values,
    is_in_metres,
)
from mtinv.windowed.prepare.headers import (
    checked_axis,
    from_rest,
    motion_kind,
    path_between,
    read_component,
)
from mtinv.windowed.prepare.inputs import Output, StationFiles

POLES = 4
# The upper corner may be at most this share of the sampling rate.
HIGHEST_CORNER = 0.3
# Records this many times larger or smaller than their synthetics are in another unit.
DOUBTFUL_RATIO, WRONG_RATIO = 100.0, 1000.0

_KEPT = (*COORDINATES, "evdp", "stel", "stdp", "kevnm", "kstnm", "knetwk")
_SAC_DISPLACEMENT = 6


@dataclass(frozen=True)
class Filtering:
    """The band, and how to cut and sample.

    With `pad`, traces start at 1 − 3·`shortest_s`, and two such periods before the origin at the
    latest, if the records do; without, where all have begun.
    Without a `rate_hz`, long-period channels get 1 Hz and the others 20 Hz, unless `keep_rate`.
    With neither `epochs` nor a `unit`, the records are taken for displacement in metres.
    """

    shortest_s: float
    longest_s: float
    epochs: Sequence[ChannelEpoch]
    unit: str | None
    derivatives: bool
    pad: bool
    rate_hz: float | None
    keep_rate: bool

    @property
    def unit_is_assumed(self) -> bool:
        return self.unit is None and not self.epochs


class _Synthetic(NamedTuple):
    direction: Direction
    rows: Floats
    axis: TimeAxis


class _Motion(NamedTuple):
    """One sensor's Z, R and T in metres, as far as they can be formed."""

    triplet: Triplet
    band: Passband
    traces: dict[str, Floats]


def _reference(files: StationFiles) -> tuple[Sac, datetime]:
    """A record's header, which must describe the event, and the origin time in it."""
    path = files.records[0].source
    if not (Path(path).is_file() and is_sac(read_bytes(path, 4096))):
        raise MtinvError("has no SAC header", "Give -p CMTSOLUTION,STATIONS.", path)
    sac = read_sac(path)
    header_path(sac, path)
    _, origin_s = header_values(sac, ("evdp", "o"), path)
    if sac.reference_time is None or abs(origin_s) > 1e9:
        raise MtinvError("has no valid origin time", "Give -p CMTSOLUTION,STATIONS.", path)
    return sac, sac.reference_time + timedelta(seconds=origin_s)


def _synthetics(
    files: StationFiles, endings: tuple[str, ...], origin: datetime, back: float
) -> list[_Synthetic]:
    azimuths = {"N": 0.0, "E": 90.0, "Y": 0.0, "X": 90.0, "R": back + 180, "T": back + 270}
    horizontals = next((two for two in ("NE", "YX") if files.synthetics.keys() >= set(two)), "RT")
    found = []
    for letter in filter(files.synthetics.__contains__, f"Z{horizontals}"):
        sac, rows, axis = read_component(files.synthetics[letter].path, endings, origin)
        direction = Direction(0, -90) if letter == "Z" else Direction(azimuths[letter], 0)
        if letter in "NE" and abs(sac.header.get("cmpaz", 1e9)) <= 360:
            direction = Direction(sac.header["cmpaz"], 0)
        found.append(_Synthetic(direction, rows, axis))
    if not found:
        raise MtinvError("has neither a vertical nor two horizontal synthetics")
    return found


def _passband(
    triplet: Triplet,
    held: list[TimeAxis],
    header: Mapping[str, Any],
    origin: datetime,
    job: Filtering,
) -> Passband:
    """The filter and the time axis for one sensor; `held` are the axes of the synthetics."""
    axes = [one.record.axis(origin) for one in triplet.components]
    starts_s = (
        [min(1 - 3 * job.shortest_s, -2 * job.shortest_s)]
        if job.pad
        else [axis.start_s for axis in held]
    )
    start_s = max(*starts_s, *(axis.start_s for axis in axes))
    codes = triplet.components[0].record.codes
    usual_s = held[0].step_s if job.keep_rate else 1.0 if codes.channel[0] in "LV" else 0.05
    step_s = 1 / job.rate_hz if job.rate_hz else usual_s
    coarsest_s = max(step_s, *(axis.step_s for axis in axes + held))
    if coarsest_s > HIGHEST_CORNER * job.shortest_s:
        cause = f"a step of {coarsest_s:g} s is too long for periods of {job.shortest_s:g} s"
        raise MtinvError(cause, "Raise the shortest period, or the rate, -n.")
    window = checked_axis(start_s, min(axis.end_s for axis in axes + held), step_s)
    if (length_s := window.count * step_s) < job.shortest_s:
        cause = f"its traces last {length_s:.4g} s, less than the shortest period"
        raise MtinvError(cause, "Give periods in seconds, or simulate for longer.")
    band = Band(1 / job.longest_s, 1 / job.shortest_s, POLES, passes=2)
    ringing = band.settle_s / min(axis.step_s for axis in axes + held)
    remedy = "Widen the band, or shorten its longest period."
    check_count(ringing, 8 * MAX_SAMPLES, "samples for the filter to settle in", remedy, 24)
    line = StationLine(*codes[:3], "", band, window.count, step_s)
    ends = [header[key] for key in COORDINATES]
    station = Station(codes.network, codes.station, codes.location, ends[2], ends[3])
    path = path_between(ends, is_in_metres(header))
    return Passband(Site(line, station, ends[0], ends[1], path, window))


def _filtered(samples: Floats, axis: TimeAxis, band: Passband) -> Floats:
    window = band.site.window
    return transform(samples, axis, window, band.gain, settle_s=band.settle_s, top_hz=band.top_hz)


def _displacement_m(component: Component, origin: datetime, band: Passband) -> Floats:
    record, instrument = component.record, component.instrument
    if not np.isfinite(record.samples).all():
        raise MtinvError(f"{record.codes.id} has gaps", "Give -p, with -m.")
    if not np.ptp(record.samples):
        raise MtinvError(f"{record.codes.id} is dead (its samples do not change)")
    axis = record.axis(origin)
    if instrument.zeros or instrument.poles or instrument.others:
        return deconvolve(record.samples, axis, instrument, band, band.site.window) / CM_PER_M
    return _filtered(record.samples, axis, band) / instrument.constant


def _rotated(
    directions: list[Direction], traces: list[Floats], band: Passband
) -> dict[str, Floats]:
    matrix = zrt_matrix(directions, band.site.path.back_azimuth)
    rows = zip("ZRT", matrix, strict=True)
    return {letter: np.tensordot(row, traces, 1) for letter, row in rows if row.any()}


def _motion(triplet: Triplet, origin: datetime, band: Passband, notes: list[str]) -> _Motion:
    directions, traces = [], []
    for component in triplet.components:
        try:
            traces.append(_displacement_m(component, origin, band))
        except MtinvError as error:
            notes.append(str(error))
            continue
        back_azimuth = band.site.path.back_azimuth
        directions.append(
            component.direction or rotated_direction(component.record, back_azimuth)[0]
        )
    return _Motion(triplet, band, _rotated(directions, traces, band))


def _quality(motion: _Motion, pick_s: float) -> tuple[int, float]:
    """The number of components, then the peak over the peak until 5 s before P."""
    size = np.abs(list(motion.traces.values())).max(axis=0)
    noise = size[motion.band.site.window.times_s < pick_s - 5]
    return len(motion.traces), float(size.max() / noise.max()) if noise.any() else 0.0


def _best_motion(
    files: StationFiles, held: list[TimeAxis], sac: Sac, origin: datetime, job: Filtering
) -> tuple[_Motion, list[str]]:
    """The best location of the station's best kind of sensor, and what is worth telling."""
    unit = "m" if job.unit_is_assumed else job.unit
    triplets = find_triplets(
        files.records, job.epochs, files.network, files.station, origin, unit=unit
    )
    motions: list[_Motion] = []
    notes: list[str] = []
    for triplet in triplets:
        if motions and triplet.name[-2:] != motions[0].triplet.name[-2:]:
            continue
        notes += triplet.faults
        if triplet.components:
            try:
                band = _passband(triplet, held, sac.header, origin, job)
            except MtinvError as error:
                notes.append(str(error))
                continue
            if (motion := _motion(triplet, origin, band, notes)).traces:
                motions.append(motion)
    if not motions:
        raise MtinvError("; ".join(dict.fromkeys(notes)) or "no component can be formed")
    pick_s = sac.header["t1"] - sac.header["o"] if "t1" in sac.header else motions[0].band.quiet_s
    best = max(motions, key=lambda motion: _quality(motion, pick_s))
    if len(triplets) > 1:
        notes.append(f"{best.triplet.name}? is used, of {len(triplets)} sensors")
    return best, [*notes, *best.triplet.warnings]


def _check_size(motion: _Motion, synthetics: dict[str, Floats], job: Filtering) -> list[str]:
    """Records and synthetics must be in one unit, which nothing but their size can show."""
    kinds = (motion_kind(one.record).get("idep") for one in motion.triplet.components)
    if job.unit_is_assumed and any(kind not in (None, _SAC_DISPLACEMENT) for kind in kinds):
        raise MtinvError("by their idep the records are not displacement", "Give unit=.")
    recorded = max(float(np.abs(motion.traces[letter]).max()) for letter in synthetics)
    computed = max(float(np.abs(rows[0]).max()) for rows in synthetics.values())
    if not (recorded and computed):
        raise MtinvError("the records or the synthetics are zero in this band")
    apart = max(recorded / computed, computed / recorded)
    cause = f"the records are {recorded / computed:.2g} times the size of the synthetics"
    if job.unit_is_assumed and apart > WRONG_RATIO:
        raise MtinvError(f"{cause}, and no response was found", "Give responses= or unit=.")
    return [f"{cause}; both must be displacement in metres"] if apart > DOUBTFUL_RATIO else []


def _header(sac: Sac, origin: datetime, site: Site, path: str) -> dict[str, Any]:
    header = {key: sac.header[key] for key in _KEPT if key in sac.header}
    header |= IN_METRES if is_in_metres(sac.header) else {}
    header |= time_header(origin, site.window)
    for key in filter(sac.header.__contains__, ("t1", "t2")):
        header[key] = sac.header[key] - sac.header["o"] + header["o"]
        header[f"k{key}"] = sac.header.get(f"k{key}", "")
    header |= {"dist": site.path.distance_km, "az": site.path.azimuth}
    header |= {"baz": site.path.back_azimuth, "gcarc": header_path(sac, path).arc}
    return header | {"idep": 5, "kuser0": "M"}  # "unknown": SAC's own displacement is in nm


def _component_header(letter: str, back_azimuth: float) -> dict[str, float]:
    """SAC's azimuth and incidence of Z, R or T, in degrees."""
    turn = {"Z": -back_azimuth, "R": 180, "T": 270}[letter]
    return {"cmpaz": (back_azimuth + turn) % 360, "cmpinc": 0.0 if letter == "Z" else 90.0}


def _shortcomings(synthetics: Mapping[str, Floats], window: TimeAxis, job: Filtering) -> list[str]:
    """Notes on the components that `synthetics` lacks, and on a window that is too short."""
    notes = []
    if missing := [letter for letter in "ZRT" if letter not in synthetics]:
        notes.append(f"{' and '.join(missing)} cannot be formed from both records and synthetics")
    if window.count * window.step_s < job.longest_s:
        notes.append("its traces are shorter than the longest period, so their ends shape them")
    return notes


def filter_station(files: StationFiles, job: Filtering, output: Output) -> None:
    """Remove the response, band-pass, resample and rotate."""
    sac, origin = _reference(files)
    endings = files.endings if job.derivatives else ("",)
    ends = [sac.header[key] for key in COORDINATES]
    back_azimuth = path_between(ends, is_in_metres(sac.header)).back_azimuth
    raw = _synthetics(files, endings, origin, back_azimuth)
    motion, notes = _best_motion(files, [one.axis for one in raw], sac, origin, job)
    band = motion.band
    filtered = [_filtered(*from_rest(one.rows, one.axis), band) for one in raw]
    synthetics = _rotated([one.direction for one in raw], filtered, band)
    synthetics = {letter: rows for letter, rows in synthetics.items() if letter in motion.traces}
    if not synthetics:
        raise MtinvError("the records and the synthetics share no component")
    notes += _check_size(motion, synthetics, job)
    notes += _shortcomings(synthetics, band.site.window, job)
    if len(endings) == 1 and job.derivatives and job.pad:
        notes.append("has no derivative files")
    output.warnings += [f"{files.name}: {note}" for note in notes]

    common = _header(sac, origin, band.site, files.records[0].source)
    codes, name = motion.triplet.components[0].record.codes, next(iter(files.synthetics.values()))
    for letter, rows in synthetics.items():
        header = common | _component_header(letter, back_azimuth)
        header |= {"kstnm": files.station, "knetwk": files.network}
        channel = codes.channel[:-1] + letter
        record_name = safe_name(f"{files.name}.{channel}") + output.data.suffix
        own = {"kcmpnm": channel, "khole": codes.location}
        output.add(output.data, record_name, motion.traces[letter], header | own)
        for ending, samples in zip(endings, rows, strict=True):
            own = {"kcmpnm": name.channel[:-1] + letter}
            output.add(output.synthetics, name.name_for(letter) + ending, samples, header | own)
