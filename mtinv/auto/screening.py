"""Screen a station: whether its records are sound, and in which bands they rise above the noise."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtinv.auto.constants import ALONE_SNR, CLEAR_BANDS, CLEAR_SNR
from mtinv.auto.plan import Plan
from mtinv.auto.stations import RecordedStation, location_of
from mtinv.core.arrays import Floats
from mtinv.core.geometry import Geodesic
from mtinv.core.notices import NONE, Check, Notice, StationReport, by_channel, joined
from mtinv.core.parameters import StationLine
from mtinv.core.traces import GroundMotion
from mtinv.records.checks import check_channel
from mtinv.records.motion import Processed
from mtinv.records.noise import noise_powers, signal_to_noise
from mtinv.records.sensors import Component

SNR = "signal-to-noise"


@dataclass(frozen=True, eq=False)
class BandRecord:
    """A station's whole `motion` in one band, and the `line` that takes its quiet components.

    `noise_cm2` (3,) is the mean square of the noise of Z, R and T, and `snr` the better of the
    ratios of Z and of the horizontals. They are 0 and None if the noise is unknown. The band cannot
    be used if it has a `fault`, and is `clear` if noise adds little to any component's misfit.
    """

    line: StationLine
    motion: GroundMotion
    noise_cm2: Floats
    snr: float | None = None
    fault: Notice = NONE
    clear: bool = False

    @property
    def kept(self) -> tuple[bool, ...]:
        """Which of Z, R and T take part."""
        pairs = zip(self.line.gains, self.motion.spans, strict=True)
        return tuple(bool(gain) and stop > start for gain, (start, stop) in pairs)


@dataclass(frozen=True, eq=False)
class ScreenedStation:
    """A station that takes part in its `bands`, unless there is a `reason`.

    `main` is its motion in the band in which its channels were checked. `first_azimuth` is where
    the channel N, or 1, is said to point. Its record `ends_early` if the filter needs more of it.
    """

    main: GroundMotion
    bands: tuple[BandRecord, ...]
    checks: tuple[Check, ...]
    reason: Notice
    notes: tuple[Notice, ...]
    first_azimuth: float
    ends_early: bool

    @property
    def id(self) -> str:
        return self.main.site.station.id

    @property
    def path(self) -> Geodesic:
        return self.main.site.path

    @property
    def traces(self) -> int:
        """How many of Z, R and T take part in any band."""
        return sum(map(any, zip(*(band.kept for band in self.bands), strict=True)))

    @property
    def report(self) -> StationReport:
        return StationReport(
            self.id, self.reason, self.path.distance_km, self.path.azimuth, self.checks
        )


def _valid_until_s(motion: GroundMotion) -> float:
    """The time after the stated origin at which the last valid component ends."""
    window = motion.site.window
    return window.start_s + window.step_s * max(stop for _, stop in motion.spans)


def _band_record(plan: Plan, processed: Processed) -> BandRecord:
    """A station in one band, with the components that are quiet enough there."""
    motion, least = processed.motion, plan.rules.min_snr
    site, unjudged = motion.site, BandRecord(motion.site.line, motion, np.zeros(3))
    if motion.reason:
        return replace(unjudged, fault=motion.reason)
    if (end_s := _valid_until_s(motion)) < plan.surface_waves_s(site.path.distance_km):
        text = "its record ends before the surface waves have passed"
        fault = Notice("short_window", text, end_s)
        return replace(unjudged, motion=replace(motion, reason=fault), fault=fault)
    if (noise := noise_powers(processed)) is None:
        return unjudged
    ratios = signal_to_noise(processed, noise, -plan.ts0_s)
    z, horizontal = (float(ratio >= least) for ratio in ratios)
    needed, snr = least * (1 if z and horizontal else ALONE_SNR), max(ratios)
    if snr >= needed:
        # A component without records needs no switching off.
        wanted = zip((z, horizontal, horizontal), motion.spans, strict=True)
        is_whole = all(gain or not stop for gain, (_, stop) in wanted)
        line = site.line if is_whole else replace(site.line, gains=(z, horizontal, horizontal))
        clear = min(filter(None, ratios), default=0) >= CLEAR_SNR * least
        return BandRecord(line, motion, noise, snr, NONE, clear)
    told = f"{SNR} is {math.floor(10 * snr) / 10} in the band"
    if snr >= least:
        told += f" on {'Z' if z else 'R and T'} alone, below {needed:g}"
    else:
        told += f", below {least:g}"
    return BandRecord(site.line, motion, noise, snr, Notice("noise", told, snr))


def _noise_check(name: str, tried: Sequence[BandRecord]) -> Check:
    """A station passes if any band does, and fails by its best one."""
    passed = [one for one in tried if not one.fault]
    measured = [one for one in passed or tried if one.snr is not None]
    if not measured:
        short = "too little record before and after the event"
        return Check(name, SNR, "not checked", short if passed else "the records cannot be used")
    best = max(measured, key=lambda one: one.snr or 0)
    if best.fault:
        return Check.of(name, SNR, best.fault)
    band = best.line.band
    return Check(name, SNR, "passed", f"{best.snr:.1f} at {band.low_hz:g} to {band.high_hz:g} Hz")


def _components(recorded: RecordedStation, motion: GroundMotion) -> tuple[Component, ...]:
    """The channels of the sensor that the motion came from."""
    location = motion.site.station.location
    for sensor in sorted(recorded.sensors, key=lambda one: location_of(one) != location):
        if set(motion.channels) <= {one.record.codes.id for one in sensor.components}:
            return sensor.components
    return ()


def _tried_bands(
    recorded: RecordedStation, plan: Plan, location: str
) -> tuple[list[BandRecord], Processed]:
    """The bands from the longest on, until enough are clear; and the one in which to check."""
    processed, tried = list[Processed](), list[BandRecord]()
    for band in plan.bands_for(recorded.path.distance_km):
        if sum(one.clear for one in tried) < CLEAR_BANDS:
            processed.append(recorded.process(plan, location, band))
            tried.append(_band_record(plan, processed[-1]))
    flaws = [
        (bool(one.motion.reason), one.line.band.low_hz < plan.main_band.low_hz) for one in tried
    ]
    main = flaws.index(min(flaws))
    return tried, replace(processed[main], motion=tried[main].motion)


def _notes(main: GroundMotion, bands: Sequence[BandRecord]) -> tuple[Notice, ...]:
    """What a reader is told of a station that is used. Its checks replace some warnings."""
    notes = [one for one in main.warnings if one.code not in ("noise_unknown", "clipping")]
    for name, row in (("Z", 0), ("R and T", 1)):
        if main.spans[row][1] and bands and not any(one.kept[row] for one in bands):
            text = f"{name} left out: {SNR} is too low in every band"
            notes.append(Notice("component_left_out", text))
    return tuple(notes)


def _ends_early(recorded: RecordedStation, plan: Plan, main: GroundMotion) -> bool:
    """Whether the record stops so soon that the filter has to give up part of the surface waves."""
    records = (one.record for sensor in recorded.sensors for one in sensor.components)
    end_s = max((record.axis(plan.event.time).end_s for record in records), default=math.inf)
    passed_s = plan.surface_waves_s(recorded.path.distance_km) + plan.period_s / 2
    return end_s < main.site.window.end_s and _valid_until_s(main) < passed_s


def _screen_sensor(recorded: RecordedStation, plan: Plan, location: str) -> ScreenedStation:
    """The station, as its sensor with this location code shows it."""
    tried, main = _tried_bands(recorded, plan, location)
    motion, bands = main.motion, tuple(one for one in tried if not one.fault)
    snr = _noise_check(motion.site.station.id, tried)
    checks, faults, first_azimuth = [], [], 0.0
    for component in _components(recorded, motion):
        codes = component.record.codes
        own = check_channel(component, main, recorded.full_scale, bool(snr.fault))
        checks += own
        if codes.id in motion.channels:
            faults += [(codes.channel, one.fault) for one in own if one.fault][:1]
        if component.direction and codes.channel.endswith(("N", "1")):
            first_azimuth = component.direction.azimuth
    reasons = by_channel(faults)
    if not bands and all(reason.code == "coda" for reason in reasons):
        reasons = [*reasons[:1], snr.fault or tried[-1].fault]
    reason, notes = motion.reason or joined(reasons), _notes(motion, bands)
    early = _ends_early(recorded, plan, motion)
    return ScreenedStation(motion, bands, (*checks, snr), reason, notes, first_azimuth, early)


def screening_key(recorded: RecordedStation, plan: Plan) -> Hashable:
    """All of a plan that a station's screening depends on."""
    bands = plan.bands_for(recorded.path.distance_km)
    sites = tuple(plan.site(recorded.station, recorded.path, band) for band in bands)
    return sites, plan.main_band, plan.ts0_s, plan.depth_km


def screen(recorded: RecordedStation, plan: Plan) -> ScreenedStation:
    """The first sensor that passes; a clipped one may have an accelerometer beside it."""
    tried = []
    for location in dict.fromkeys([recorded.station.location, *map(location_of, recorded.sensors)]):
        tried.append(_screen_sensor(recorded, plan, location))
        if not tried[-1].reason:
            notes = [
                Notice("other_sensor", f"it stands in for {one.id} ({one.reason})")
                for one in tried[:-1]
            ]
            return replace(tried[-1], notes=(*notes, *tried[-1].notes))
    return tried[0]
