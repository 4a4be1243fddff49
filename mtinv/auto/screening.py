"""Screen: which stations lie in range and have sound records, and in which bands."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mtinv.auto.constants import (
    ALONE_SNR,
    CLEAR_BANDS,
    CLEAR_SNR,
    COMPANION_SNR,
    ENOUGH_STATIONS,
    FEW_STATIONS,
    SPARE_STATIONS,
    SURFACE_WAVE_KM_S,
    USEFUL_GAP_DEGREES,
    WHOLE_BANDS,
)
from mtinv.auto.plan import Plan
from mtinv.auto.stations import RecordedStation, location_of
from mtinv.core.arrays import Floats
from mtinv.core.cores import across_processes
from mtinv.core.geometry import (
    Geodesic,
    azimuthal_gap,
    signed_degrees,
)
from mtinv.core.notices import NONE, Check, Notice, StationReport, by_channel, joined
from mtinv.core.signal import Band
from mtinv.core.traces import GroundMotion
from mtinv.records.checks import check_channel
from mtinv.records.motion import Processed
from mtinv.records.noise import noise_powers, signal_to_noise
from mtinv.records.sensors import Component

SNR = "signal-to-noise"


@dataclass(frozen=True, eq=False)
class BandRecord:
    """A station's motion in one band, without the components that are too noisy in it.

    `noise_cm2` (3,) is the mean square of the noise of Z, R and T, and `snr` the better of the
    ratios of Z and of the horizontals. They are 0 and None if the noise is unknown. The band cannot
    be used if it has a `fault`, and is `clear` if noise adds little to any component's misfit.
    """

    motion: GroundMotion
    noise_cm2: Floats
    snr: float | None
    fault: Notice
    clear: bool = False

    @property
    def band(self) -> Band:
        return self.motion.site.line.band

    @property
    def kept(self) -> tuple[bool, ...]:
        """Which of Z, R and T take part."""
        return tuple(stop > start for start, stop in self.motion.spans)


@dataclass(frozen=True, eq=False)
class ScreenedStation:
    """A station that takes part in its `bands`, unless there is a `reason`.

    `main` is its whole motion in the band in which its channels were checked. `first_azimuth` is
    where the channel N, or 1, is said to point.
    """

    main: GroundMotion
    bands: tuple[BandRecord, ...]
    checks: tuple[Check, ...]
    reason: Notice
    notes: tuple[Notice, ...]
    first_azimuth: float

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
    def whole_bands(self) -> tuple[BandRecord, ...]:
        """The bands in which all of those take part."""
        return tuple(band for band in self.bands if sum(band.kept) == self.traces)

    @property
    def report(self) -> StationReport:
        return StationReport(
            self.id, self.reason, self.path.distance_km, self.path.azimuth, self.checks
        )

    def without(self, reason: Notice) -> "ScreenedStation":
        """The station left out, for its first reason."""
        return replace(self, reason=self.reason or reason)


def _only(motion: GroundMotion, kept: Sequence[bool]) -> GroundMotion:
    """The motion under a station line that switches its other components off."""
    spans = tuple(span if own else (0, 0) for span, own in zip(motion.spans, kept, strict=True))
    if spans == motion.spans:
        return motion
    z, r, t = map(float, kept)
    site = replace(motion.site, line=replace(motion.site.line, gains=(z, r, t)))
    return replace(motion, site=site, zrt=motion.zrt * [[z], [r], [t]], spans=spans)


def _band_record(plan: Plan, processed: Processed) -> BandRecord:
    motion, least = processed.motion, plan.rules.min_snr
    site, unknown = motion.site, np.zeros(3)
    end_s = site.window.start_s + site.window.step_s * max(stop for _, stop in motion.spans)
    if motion.reason:
        return BandRecord(motion, unknown, None, motion.reason)
    if end_s + plan.ts0_s < math.hypot(site.path.distance_km, plan.depth_km) / SURFACE_WAVE_KM_S:
        fault = Notice(
            "short_window", "its record ends before the surface waves have passed", end_s
        )
        return BandRecord(motion, unknown, None, fault)
    if (noise := noise_powers(processed)) is None:
        return BandRecord(motion, unknown, None, NONE)
    ratios = signal_to_noise(processed, noise, -plan.ts0_s)
    z, horizontal = (ratio >= COMPANION_SNR * least for ratio in ratios)
    needed, snr = least * (1 if z and horizontal else ALONE_SNR), max(ratios)
    if snr >= needed:
        clear = min(filter(None, ratios), default=0) >= CLEAR_SNR * least
        return BandRecord(_only(motion, (z, horizontal, horizontal)), noise, snr, NONE, clear)
    told = f"{SNR} is {math.floor(10 * snr) / 10} in the band"
    if snr >= least:
        told += f" on {'Z' if z else 'R and T'} alone, below {needed:g}"
    else:
        told += f", below {least:g}"
    return BandRecord(motion, noise, snr, Notice("noise", told, snr))


def _noise_check(name: str, tried: Sequence[BandRecord]) -> Check:
    """A station passes if any band does, and fails by its best one."""
    passed = [one for one in tried if not one.fault]
    measured = [one for one in passed or tried if one.snr is not None]
    if not measured:
        why = (
            "too little record before and after the event"
            if passed
            else "the records cannot be used"
        )
        return Check(name, SNR, "not checked", why)
    best = max(measured, key=lambda one: one.snr or 0)
    if best.fault:
        return Check.of(name, SNR, best.fault)
    return Check(
        name, SNR, "passed", f"{best.snr:.1f} at {best.band.low_hz:g} to {best.band.high_hz:g} Hz"
    )


def _components(recorded: RecordedStation, motion: GroundMotion) -> tuple[Component, ...]:
    """Those of the sensor that the motion came from."""
    location = motion.site.station.location
    for sensor in sorted(recorded.sensors, key=lambda one: location_of(one) != location):
        if set(motion.channels) <= {one.record.codes.id for one in sensor.components}:
            return sensor.components
    return ()


def _screen_sensor(recorded: RecordedStation, plan: Plan, location: str) -> ScreenedStation:
    """Try the bands from the longest on, and check the channels in the main one."""
    results, tried = [], list[BandRecord]()
    for band in plan.bands_for(recorded.path.distance_km):
        if sum(one.clear for one in tried) < CLEAR_BANDS:
            results.append(recorded.process(plan, location, band))
            tried.append(_band_record(plan, results[-1]))
    main = min(
        results,
        key=lambda one: (
            bool(one.motion.reason),
            one.motion.site.line.band.low_hz < plan.main_band.low_hz,
        ),
    )
    bands, snr = (
        [one for one in tried if not one.fault],
        _noise_check(main.motion.site.station.id, tried),
    )
    checks, faults, first_azimuth = [], [], 0.0
    for component in _components(recorded, main.motion):
        codes = component.record.codes
        own = check_channel(component, main, recorded.full_scale, bool(snr.fault))
        checks += own
        if codes.id in main.motion.channels:
            faults += [(codes.channel, one.fault) for one in own if one.fault][:1]
        if component.direction and codes.channel.endswith(("N", "1")):
            first_azimuth = component.direction.azimuth
    reasons = by_channel(faults)
    if not bands and all(reason.code == "coda" for reason in reasons):
        reasons = [*reasons[:1], snr.fault or tried[-1].fault]
    notes = [one for one in main.motion.warnings if one.code not in ("noise_unknown", "clipping")]
    for name, row in (("Z", 0), ("R and T", 1)):
        if main.motion.spans[row][1] and bands and not any(one.kept[row] for one in bands):
            notes.append(
                Notice("component_left_out", f"{name} left out: {SNR} is too low in every band")
            )
    reason = main.motion.reason or joined(reasons)
    return ScreenedStation(
        main.motion, tuple(bands), (*checks, snr), reason, tuple(notes), first_azimuth
    )


def _screen(recorded: RecordedStation, plan: Plan) -> ScreenedStation:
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


def by_coverage(paths: Sequence[Geodesic], merits: Sequence[float] | float = 1.0) -> list[int]:
    """An order of stations in which each next one fills the widest gap, is near and has merit."""
    azimuths = np.array([path.azimuth for path in paths])
    worth = np.array(merits) / np.sqrt([100 + path.distance_km for path in paths])
    nearest_degrees, order = np.full(len(paths), 180.0), list[int]()
    for _ in paths:
        scores = worth * (5 + nearest_degrees)
        scores[order] = -1
        order.append(int(scores.argmax()))
        apart = np.abs(signed_degrees(azimuths - azimuths[order[-1]]))
        nearest_degrees = np.minimum(nearest_degrees, apart)
    return order


def surplus(plan: Plan) -> Notice:
    """The reason of a sound station that is one too many."""
    return Notice("surplus", f"not needed: {plan.rules.max_stations} others cover the azimuths")


def screen_stations(
    plan: Plan, stations: Sequence[RecordedStation]
) -> tuple[list[ScreenedStation], list[StationReport]]:
    """Check the stations in range, and those near it that a sparse or one-sided network needs.

    Returns those, by distance, and the others with their reasons.
    """
    (near_km, far_km), (nearest_km, farthest_km) = plan.distances_km, plan.widest_distances_km

    def excess(one: RecordedStation) -> float:
        return max(near_km / max(one.path.distance_km, 1e-3), one.path.distance_km / far_km, 1)

    def is_admitted(one: RecordedStation) -> bool:
        return nearest_km <= one.path.distance_km <= farthest_km

    screened, unused, ready = list[ScreenedStation](), [], {}
    ordered = [stations[index] for index in by_coverage([one.path for one in stations])]
    ordered.sort(key=excess)
    most = plan.rules.max_stations + SPARE_STATIONS
    for index, one in enumerate(ordered):
        distance_km, reason = one.path.distance_km, NONE
        azimuths = [other.path.azimuth for other in screened if not other.reason]
        narrowed = azimuthal_gap(azimuths) - azimuthal_gap([*azimuths, one.path.azimuth])
        wanted = (
            excess(one) == 1 or len(azimuths) < ENOUGH_STATIONS or narrowed > USEFUL_GAP_DEGREES
        )
        if not (wanted and is_admitted(one)):
            text = f"it lies outside the distance range, {near_km:.0f} to {far_km:.0f} km"
            reason = Notice("distance", text, distance_km)
        elif len(azimuths) >= most:
            reason = surplus(plan)
        if reason:
            unused.append(StationReport(one.station.id, reason, distance_km, one.path.azimuth))
            continue
        if one not in ready:  # screen it together with those that are wanted even if all pass
            coming = enumerate(filter(is_admitted, ordered[index + 1 :]), len(azimuths) + 1)
            batch = [
                one,
                *(s for n, s in coming if n < (most if excess(s) == 1 else ENOUGH_STATIONS)),
            ]
            ready = dict(
                zip(batch, across_processes(partial(_screen, plan=plan), batch), strict=True)
            )
        screened.append(ready[one])
    whole = [one for one in screened if len(one.whole_bands) >= WHOLE_BANDS and not one.reason]
    if len(whole) > FEW_STATIONS:
        screened = [
            replace(one, bands=one.whole_bands) if one in whole else one for one in screened
        ]
    return sorted(screened, key=lambda one: one.path.distance_km), unused
