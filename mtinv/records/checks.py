"""The checks of each channel of a sensor, judged by what would reach the window and the band."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.notices import NONE, Check, Notice
from mtinv.core.signal import TimeAxis, interpolate
from mtinv.records.deconvolution import Passband, deconvolve
from mtinv.records.defects import (
    Disturbance,
    at_limit,
    filled_gap,
    find_mouse,
    find_spikes,
    find_velocity_jump,
    flattening,
    saturation,
    stopping,
    straight_runs,
)
from mtinv.records.gaps import Stretch, usable_stretch, without_padding
from mtinv.records.motion import Processed
from mtinv.records.sensors import Component

CHANNEL_CHECKS = ("gap", "dead", "stopped", "spike", "clipping", "mouse", "coda")
# The share of the station's amplitude in the band from which a spike, and a mouse, matter.
_SPIKE_SHARE, _MOUSE_SHARE = 0.1, 0.2
# Surface waves have passed a period after the time that this speed gives.
_SURFACE_WAVE_KM_S = 2.5
_EXACT_FIT = 0.995
_CODA_BLOCK_S, _CODA_RATIO = 15.0, 3.0


def _part(stretch: Stretch, start_s: float, end_s: float) -> tuple[Floats, TimeAxis]:
    axis = stretch.axis
    first, last = (max(round((t - axis.start_s) / axis.step_s), 0) for t in (start_s, end_s))
    counts = stretch.samples[first:last]
    return counts, TimeAxis(axis.start_s + first * axis.step_s, axis.step_s, len(counts))


@dataclass(frozen=True, eq=False)
class _Channel:
    component: Component
    stretch: Stretch
    processed: Processed

    @cached_property
    def band(self) -> Passband:
        return Passband(self.processed.motion.site)

    def near_window(self, periods: float) -> tuple[Floats, TimeAxis]:
        """The counts of the window, and of so many of the longest periods on either side."""
        window, margin_s = self.band.site.window, periods / self.band.low_hz
        return _part(self.stretch, window.start_s - margin_s, window.end_s + margin_s)

    def in_window(self, disturbance: Disturbance) -> Floats:
        """The ground motion that a disturbance feigns."""
        window, instrument = self.band.site.window, self.component.instrument
        axis = self.band.axis(window.start_s, window.end_s)
        motion = deconvolve(disturbance.counts, disturbance.axis, instrument, self.band, axis)
        return interpolate(motion, axis, window)

    def share(self, motion: Floats) -> float:
        return float(np.linalg.norm(motion) / (np.linalg.norm(self.processed.motion.zrt) or 1))

    def spike(self) -> Notice:
        counts, axis = self.near_window(1)
        found = find_spikes(counts, axis)
        if found is None:
            return NONE
        towering = np.abs(found.counts).max() > np.ptp(counts - found.counts)
        if not towering and self.share(self.in_window(found)) < _SPIKE_SHARE:
            return NONE
        return Notice(
            "spike",
            f"a spike of {np.abs(found.counts).max():.3g} counts at {found.onset_s:.1f} s",
            np.abs(found.counts).max(),
        )

    def glitch(self) -> Notice:
        """A jump in a record that is ground velocity already. In raw counts it would be a mouse."""
        instrument, band = self.component.instrument, self.band
        if instrument.poles or round(instrument.low_slope) != 1:
            return NONE
        counts, axis = self.near_window(3)
        found = find_velocity_jump(counts, axis, 0.15 / band.high_hz, 0.75 / band.low_hz)
        if found is None or self.share(self.in_window(found)) < _MOUSE_SHARE:
            return NONE
        text = f"a glitch at {found.onset_s:.0f} s (the velocity jumps, and does not come back)"
        return Notice("spike", text, np.abs(found.counts).max())

    def stopped(self) -> Notice:
        """A stop before the surface waves have passed. A later one loses only coda."""
        fault = stopping(*self.near_window(0.5))
        passed_s = self.band.site.path.distance_km / _SURFACE_WAVE_KM_S + self.band.period_s
        return fault if fault.size is not None and fault.size < passed_s else NONE

    def mouse(self, name: str) -> Check:
        counts, axis = self.near_window(3)
        instrument, band = self.component.instrument, self.band
        if not instrument.poles or instrument.low_slope < 1.5:
            return Check(name, "mouse", "not checked", "it needs a real sensor's raw counts")
        if axis.count * axis.step_s < 5 / band.high_hz:
            return Check(name, "mouse", "not checked", "the record is too short")
        found = find_mouse(counts, axis, instrument, 0.15 / band.high_hz)
        if found is None:
            return Check.of(name, "mouse", NONE)
        motion, whole = self.in_window(found), self.in_window(Disturbance(0, counts, axis))
        # Long-period noise can look much like a step, but lacks its sharp onset in the band.
        remains = np.sum((whole - motion) ** 2) / np.sum(whole**2)
        present = remains < (1 if found.fit > _EXACT_FIT else 0.5)
        if self.share(motion) < _MOUSE_SHARE or not present:
            return Check.of(name, "mouse", NONE)
        return Check.of(
            name, "mouse", Notice("mouse", f"a mouse (long-period step) at {found.onset_s:.0f} s")
        )

    def coda(self, name: str, noisy: bool) -> Check:
        """Noise is steady, whereas a coda stands above the record's quietest part, or dies away."""
        counts, axis = _part(self.stretch, self.stretch.axis.start_s, self.stretch.axis.end_s)
        size = max(round(_CODA_BLOCK_S / axis.step_s), 4)
        before = int((self.band.quiet_s - axis.start_s) / axis.step_s) // size
        if before < 3 or len(counts) < (before + 1) * size:
            return Check(name, "coda", "not checked", "too little record before the event")
        blocks = counts[: len(counts) // size * size].reshape(-1, size)
        ramp = np.linspace(-1, 1, size)
        levels = np.std(blocks - np.outer(blocks @ ramp / (ramp @ ramp), ramp), axis=1)
        quietest = np.median(sliding_window_view(levels, 3), axis=1).min()
        ratio = np.median(levels[max(before - 6, 0) : before]) / (quietest or np.inf)
        if noisy and ratio > _CODA_RATIO:
            fault = Notice(
                "coda",
                f"the coda of an earlier event, {ratio:.0f} times the background, covers it",
                ratio,
            )
            return Check.of(name, "coda", fault)
        return Check.of(name, "coda", NONE)


def _unchecked(name: str, fault: Notice) -> Iterator[Check]:
    """The checks of a channel that could not be processed."""
    if fault.code not in CHANNEL_CHECKS:
        yield Check.of(name, "record", fault)
    for check in CHANNEL_CHECKS:
        unusable = Check(name, check, "not checked", "the channel cannot be used")
        yield Check.of(name, check, fault) if check == fault.code else unusable


def check_channel(
    component: Component, processed: Processed, full_scale: float, noisy: bool
) -> list[Check]:
    """Every check of a channel, the most telling first. `noisy` says that the signal is weak."""
    record, motion = component.record, processed.motion
    name, window = record.codes.id, motion.site.window
    if name not in motion.channels and name in processed.channel_faults:
        return list(_unchecked(name, processed.channel_faults[name]))
    counts = without_padding(record.samples) if component.instrument.poles else record.samples
    band, axis = Passband(motion.site), record.axis(motion.origin_time)
    try:
        stretch = usable_stretch(counts, axis, window, (axis.start_s, axis.end_s), band.high_hz)
    except MtinvError as error:
        return list(_unchecked(name, Notice.of(error.cause, "record")))
    channel = _Channel(component, stretch, processed)
    counts, axis = channel.near_window(0.5)
    if len(counts) < 20:
        return list(_unchecked(name, Notice("record", "the record is too short")))
    clipped = saturation(counts, full_scale)
    if not clipped and any(at_limit(counts, *run) for run in straight_runs(counts, axis.step_s)):
        clipped = Notice("clipping", "clipped (the counts stay flat at their limit)")
    spike = Check.of(name, "spike", channel.spike() or channel.glitch())
    stopped = Check.of(name, "stopped", channel.stopped())
    clipping = Check.of(name, "clipping", clipped or flattening(counts))
    gap = Check.of(name, "gap", NONE if clipped else filled_gap(counts, axis))
    if clipped or spike.detail or gap.detail or stopped.detail:
        mouse = Check(name, "mouse", "not checked", "another fault would feign one")
    else:
        mouse = channel.mouse(name)
    coda = channel.coda(name, noisy)
    return [Check.of(name, "dead", NONE), spike, gap, mouse, clipping, stopped, coda]
