"""From a triplet of raw counts to Z, R, T ground motion on a site's window."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import geodesic
from mtinv.core.greens import COMPONENTS
from mtinv.core.notices import Notice, by_channel, joined
from mtinv.core.signal import TimeAxis, interpolate
from mtinv.core.traces import GroundMotion, Site
from mtinv.records.baseline import without_drift
from mtinv.records.deconvolution import Passband, deconvolve
from mtinv.records.defects import is_clipped
from mtinv.records.gaps import Stretch, usable_stretch, without_padding
from mtinv.records.orientation import rotated_direction, zrt_matrix
from mtinv.records.raw import Codes
from mtinv.records.sensors import Component, Triplet
from mtinv.records.snr import SLOWEST_KM_S, Levels, measure, noise_span_s, signal_span_s

# The share of the peak by which a cut, or a bridged gap, may move the motion that is kept.
EDGE_ERROR = 0.05
GAP_ERROR = 0.1
# A channel with less than this share of the motion of the liveliest one is dead.
DEAD_SHARE = 0.01
# 100 m, or 100 m/s.
_IMPOSSIBLE_CM = 1e4


@dataclass(frozen=True, eq=False)
class Processed:
    """A station's ground motion, and the signal and noise of Z, R and T.

    `noise` is the Z, R, T motion before the event on `noise_axis`, where there is enough record.
    `channel_faults` says, by NET.STA.LOC.CHA, why a channel could not be processed.
    """

    motion: GroundMotion
    levels: tuple[Levels, ...] = ()
    noise: Floats | None = None
    noise_axis: TimeAxis | None = None
    channel_faults: Mapping[str, Notice] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _Channel:
    """One channel in cm or cm/s. It is valid from `start_s` to `end_s`.

    `peak` is its largest value in the window, and `gap_error` what bridged gaps may have added.
    """

    component: Component
    stretch: Stretch
    motion: Floats
    start_s: float
    end_s: float
    peak: float
    gap_error: float


def needed_span_s(site: Site) -> tuple[float, float]:
    """The times after the origin between which records have any bearing on a site."""
    band, window = Passband(site), site.window
    start_s = min(window.start_s - band.margin_s, noise_span_s(band, -math.inf)[0])
    return start_s, max(window.end_s, signal_span_s(band)[1]) + band.margin_s


def left_out(site: Site, origin_time: datetime, reason: Notice) -> Processed:
    """A station that cannot be used."""
    silence = np.zeros((3, site.window.count))
    return Processed(GroundMotion(site, origin_time, silence, ((0, 0),) * 3, reason=reason))


def _between(samples: Floats, axis: TimeAxis, start_s: float, end_s: float) -> Floats:
    first, last = ((time - axis.start_s) / axis.step_s for time in (start_s, end_s))
    return samples[..., max(math.floor(first), 0) : max(math.ceil(last) + 1, 0)]


def _peak(samples: Floats, axis: TimeAxis, start_s: float, end_s: float) -> float:
    return float(np.abs(_between(samples, axis, start_s, end_s)).max(initial=0))


def _valid_s(motion: Floats, axis: TimeAxis, held: TimeAxis, band: Passband) -> tuple[float, float]:
    """The times at which the motion hardly depends on what lies beyond the record's ends.

    Before the first wave nothing is missed. After the last, the coda's size says how much is.
    """
    start_s, end_s = held.start_s, held.end_s + held.step_s
    if start_s <= 0 or (band.site.line.band.passes == 1 and not band.misses_onset(start_s)):
        start_s = axis.start_s
    elif band.misses_onset(start_s):
        start_s += band.taper_s + band.reach_s(EDGE_ERROR, backwards=False)
    if end_s > band.site.window.end_s + band.settle_s / 2 + band.taper_s:
        return start_s, end_s
    missed = 1.0
    if end_s > band.site.path.distance_km / (1.5 * SLOWEST_KM_S):
        coda = np.ptp(_between(motion, axis, min(end_s, axis.end_s) - band.period_s, end_s))
        missed = min(float(coda) / (float(np.ptp(motion)) or 1), 1)
    if missed > EDGE_ERROR:
        end_s -= band.taper_s / 2 + band.reach_s(EDGE_ERROR / missed, backwards=True)
    return start_s, end_s


def _channel(component: Component, band: Passband, origin: datetime, axis: TimeAxis) -> _Channel:
    record, instrument, window = component.record, component.instrument, band.site.window
    if band.high_hz * record.step_s > 0.4001:
        raise MtinvError(f"{1 / record.step_s:.4g} samples/s are too few for {band.high_hz:.3g} Hz")
    counts = component.counts
    place = (record.axis(origin), window, needed_span_s(band.site), band.high_hz)
    integrations = band.integrations(instrument)
    for bridge_outside in (True, False):
        stretch = usable_stretch(counts, *place, bridge_outside=bridge_outside)
        if np.ptp(_between(stretch.samples, stretch.axis, window.start_s, window.end_s)) == 0:
            raise MtinvError(Notice("dead", "dead (the samples do not change)"))
        if band.has_low_corner and (integrations < 0 or instrument.poles):
            flattened = without_drift(stretch.samples, 1 / (band.low_hz * record.step_s))
            stretch = replace(stretch, samples=flattened)
        motion = deconvolve(stretch.samples, stretch.axis, instrument, band, axis)
        peak = _peak(motion, axis, window.start_s, window.end_s)
        error = 0.0
        if stretch.errors is not None:
            errors = deconvolve(stretch.errors, stretch.axis, instrument, band, axis)
            error = _peak(errors, axis, window.start_s, window.end_s)
            # A bad bridge must not pass by raising the peak that it is judged against.
            sure = motion - errors * (motion @ errors) / (errors @ errors or 1)
            peak = min(peak, _peak(sure, axis, window.start_s, window.end_s))
        if error <= EDGE_ERROR * peak:
            break
    if not peak < _IMPOSSIBLE_CM:
        raise MtinvError(f"the ground would move by {peak / 100:.3g} m; check the unit or response")
    valid_s = _valid_s(motion, axis, stretch.axis, band)
    channel = _Channel(component, stretch, motion, *valid_s, peak, error)
    start, stop = _span(channel, window)
    if stop - start < min(band.period_s / window.step_s / 2, window.count / 4):
        held = f"{stretch.axis.start_s:.0f} to {stretch.axis.end_s:.0f} s after the origin"
        raise MtinvError(f"the record, {held}, covers too little of the window")
    return channel


def _is_clipped(channel: _Channel, origin: datetime, window: TimeAxis) -> bool:
    record = channel.component.record
    if not channel.component.instrument.poles:
        return False
    counts = _between(record.samples, record.axis(origin), window.start_s, window.end_s)
    counts = counts[np.isfinite(without_padding(counts))]
    return len(counts) >= 20 and is_clipped(counts, record.step_s)


def _notes(
    channel: _Channel, band: Passband, origin: datetime, clipping: bool
) -> list[tuple[str, str]]:
    notes = []
    if gap_s := channel.stretch.longest_gap_s:
        notes.append(
            Notice(
                "bridged_gap",
                f"gaps of up to {gap_s:.3g} s are too short to matter, and are bridged",
                gap_s,
            )
        )
    if band.integrations(channel.component.instrument) > 0:
        notes.append(
            Notice("filter", "the filter does not hold back long-period noise; more poles would")
        )
    if clipping and _is_clipped(channel, origin, band.site.window):
        notes.append(
            Notice(
                "clipping",
                "the counts look clipped, which spoils long periods; leave the station out",
            )
        )
    return [(channel.component.record.codes.channel, note) for note in notes]


def _liveliness(channel: _Channel, window: TimeAxis) -> float:
    """The size of the raw motion, over stretches too short for drift and too many for a spike."""
    stretch = channel.stretch
    counts = _between(stretch.samples, stretch.axis, window.start_s, window.end_s)
    size = min(max(round(5 / stretch.axis.step_s), 5), len(counts))
    spreads = counts[: len(counts) // size * size].reshape(-1, size).std(axis=1)
    gain = channel.component.instrument.microseism_gain
    return float(np.sort(spreads)[3 * len(spreads) // 4] / gain)


def _span(channel: _Channel, window: TimeAxis) -> tuple[int, int]:
    first, last = ((t - window.start_s) / window.step_s for t in (channel.start_s, channel.end_s))
    return max(math.ceil(first - 0.01), 0), min(math.floor(last + 0.01) + 1, window.count)


def _channels(
    triplet: Triplet, band: Passband, origin: datetime, axis: TimeAxis
) -> tuple[list[_Channel], dict[Codes, Notice]]:
    """The channels that can be used, and why the others cannot."""
    window, channels, faults = band.site.window, [], {}
    for component in triplet.components:
        try:
            channels.append(_channel(component, band, origin, axis))
        except MtinvError as error:
            faults[component.record.codes] = Notice.of(error.cause, "record").reworded(str(error))
    sizes = {one: _liveliness(one, window) for one in channels if one.component.instrument.poles}
    sound = []
    for channel in channels:
        if sizes.get(channel, math.inf) < DEAD_SHARE * max(sizes.values(), default=0):
            cause = Notice(
                "dead", f"dead (it shows under {DEAD_SHARE:.0%} of another channel's motion)"
            )
        elif channel.gap_error > GAP_ERROR * max(one.peak for one in channels):
            cause = Notice(
                "gap",
                f"a gap of {channel.stretch.longest_gap_s:.3g} s falls in strong shaking",
                channel.stretch.longest_gap_s,
            )
        else:
            sound.append(channel)
            continue
        faults[channel.component.record.codes] = cause
    return sound, faults


def _noise(channels: Sequence[_Channel], band: Passband) -> tuple[Floats, TimeAxis] | None:
    """The motion before the event, made from those samples alone, so it holds no precursor."""
    start_s, end_s = noise_span_s(band, max(one.stretch.axis.start_s for one in channels))
    if end_s - start_s < band.period_s or any(one.stretch.axis.end_s < end_s for one in channels):
        return None
    axis = TimeAxis.covering(start_s, end_s, band.axis(0, 0).step_s)
    rows = []
    for channel in channels:
        held = channel.stretch.axis
        counts = _between(channel.stretch.samples, held, held.start_s, end_s)
        before = replace(held, count=len(counts))
        rows.append(deconvolve(counts, before, channel.component.instrument, band, axis))
    return np.array(rows), axis


def _matrix(channels: Sequence[_Channel], site: Site) -> tuple[Floats, list[Notice]]:
    directions, warnings = [], []
    for channel in channels:
        direction = channel.component.direction
        if direction is None:
            direction, doubts = rotated_direction(channel.component.record, site.path.back_azimuth)
            warnings += [Notice("orientation", doubt) for doubt in doubts]
        directions.append(direction)
    matrix = zrt_matrix(directions, site.path.back_azimuth - site.line.turn_degrees)
    return matrix * np.array(site.line.gains)[:, None], warnings


def _coverage(spans: Sequence[tuple[int, int]], window: TimeAxis) -> list[Notice]:
    times_s = window.times_s
    notes = (
        (name, f"the record is valid only from {times_s[start]:.1f} to {times_s[stop - 1]:.1f} s "
         f"after the origin, in a window from {window.start_s:.1f} to {window.end_s:.1f} s")
        for name, (start, stop) in zip(COMPONENTS, spans, strict=True)
        if 0 < stop - start < window.count
    )  # fmt: skip
    return by_channel(notes, "partial_record")


def _misplaced(triplet: Triplet, site: Site) -> list[Notice]:
    here, there = site.station, triplet.place
    # Most agree closely, and then the projection library need not be loaded.
    if there is None or math.dist(*((s.latitude, s.longitude) for s in (here, there))) < 0.005:
        return []
    apart_km = geodesic(here.latitude, here.longitude, there.latitude, there.longitude).distance_km
    note = Notice(
        "metadata",
        f"by its metadata the station is {apart_km:.1f} km from the position that is used",
        apart_km,
    )
    return [note] if apart_km > 1 else []


def _component_spans(
    channels: Sequence[_Channel], matrix: Floats, window: TimeAxis
) -> list[tuple[int, int]]:
    """For Z, R and T, the start and stop of the window's valid samples, or (0, 0) if none is.

    `matrix` (3, channels) makes the components. Each is valid where all the channels are that
    have a real part in it.
    """
    ends = np.array([_span(channel, window) for channel in channels]).reshape(-1, 2)
    shared = (ends[np.abs(row) > 0.05 * np.abs(row).max(initial=0)] for row in matrix)
    spans = [(int(e[:, 0].max()), int(e[:, 1].min())) if len(e) else (0, 0) for e in shared]
    return [span if span[0] < span[1] else (0, 0) for span in spans]


def _cause_of_loss(triplet: Triplet, faults: Mapping[Codes, Notice], sound_count: int) -> Notice:
    """Why a component cannot be formed from so many sound channels."""
    unexplained = "a channel is missing" if sound_count < 3 else "its factors are 0"
    causes = [*triplet.faults, *by_channel((key.channel, why) for key, why in faults.items())]
    return joined(causes) or Notice("record", unexplained)


def _lost_components(site: Site, spans: Sequence[tuple[int, int]], cause: Notice) -> list[Notice]:
    """A warning of the components that the site's line wants, and that have no valid sample."""
    wanted = zip(COMPONENTS, spans, site.line.gains, strict=True)
    lost = " and ".join(name for name, (_, stop), gain in wanted if gain and not stop)
    return [Notice("component_left_out", f"{lost} left out: {cause}")] if lost else []


def _on_window(
    coarse: Floats, axis: TimeAxis, window: TimeAxis, spans: Sequence[tuple[int, int]]
) -> Floats:
    """Motion on `axis` as (3, window samples), in its own unit, and zero outside its spans."""
    zrt = interpolate(coarse, axis, window)
    for row, (start, stop) in zip(zrt, spans, strict=True):
        row[:start] = row[stop:] = 0
    return zrt


def _used_ids(channels: Sequence[_Channel], matrix: Floats) -> tuple[str, ...]:
    """NET.STA.LOC.CHA of the channels to which `matrix` (3, channels) gives a part."""
    parts = zip(channels, np.abs(matrix).sum(axis=0), strict=True)
    return tuple(channel.component.record.codes.id for channel, part in parts if part)


def process_triplet(
    triplet: Triplet, site: Site, origin_time: datetime, *, clipping: bool = True
) -> Processed:
    """Remove the responses, filter, resample and rotate. Nothing is read, changed or raised.

    A channel that cannot be used takes with it only the components that need it. `clipping` looks
    for that and warns of it, which a caller with checks of its own can spare.
    """
    band, window = Passband(site), site.window
    signal_s = signal_span_s(band)
    axis = band.axis(min(window.start_s, signal_s[0]), max(window.end_s, signal_s[1]))
    channels, faults = _channels(triplet, band, origin_time, axis)
    matrix, warnings = _matrix(channels, site)
    spans = _component_spans(channels, matrix, window)
    cause = _cause_of_loss(triplet, faults, len(channels))
    by_id = {key.id: why for key, why in faults.items()}
    if not any(stop for _, stop in spans):
        reason = cause.reworded(f"{triplet.name}?: {cause}")
        return replace(left_out(site, origin_time, reason), channel_faults=by_id)
    warnings += _lost_components(site, spans, cause)
    coarse = matrix @ np.array([channel.motion for channel in channels])
    noise, noise_axis = _noise(channels, band) or (None, None)
    if noise is None:
        warnings.append(
            Notice(
                "noise_unknown", "there is too little record before the event to measure the noise"
            )
        )
    noise = None if noise is None else matrix @ noise
    last_s = min(signal_s[1], max(channel.end_s for channel in channels))
    levels = measure(_between(coarse, axis, signal_s[0], last_s), noise, axis.step_s)
    notes = [note for channel in channels for note in _notes(channel, band, origin_time, clipping)]
    warnings += [*triplet.warnings, *by_channel(notes), *_coverage(spans, window)]
    motion = GroundMotion(
        site,
        origin_time,
        _on_window(coarse, axis, window, spans),
        tuple(spans),
        tuple(one.ratio if stop else None for one, (_, stop) in zip(levels, spans, strict=True)),
        _used_ids(channels, matrix),
        warnings=tuple(warnings + _misplaced(triplet, site)),
    )
    return Processed(motion, tuple(levels), noise, noise_axis, by_id)
