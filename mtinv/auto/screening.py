"""Which stations lie in range and have sound records."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mtinv.auto.plan import Plan
from mtinv.auto.stations import ENOUGH_STATIONS, RecordedStation, location_of
from mtinv.core.geometry import Geodesic, azimuthal_gap
from mtinv.core.notices import NONE, Check, Notice, StationReport, by_channel, joined
from mtinv.core.traces import GroundMotion
from mtinv.records.checks import check_channel, noise_powers, signal_to_noise
from mtinv.records.motion import Processed
from mtinv.records.sensors import Component

SNR = "signal-to-noise"
# Once Z or the horizontals show the event, the other needs only this share of the least ratio.
_COMPANION_SHARE = 0.8
# Either of them alone passes by chance more easily, and needs this many times the ratio.
_ALONE_FACTOR = 1.5
# A station outside the distance range is taken if it narrows the azimuthal gap by this much.
_USEFUL_DEGREES = 30.0


@dataclass(frozen=True, eq=False)
class ScreenedStation:
    """A screened station. It takes part unless there is a `reason`.

    `kept` says which of Z, R and T do. `noise_cm2` is the mean square of their noise, if known.
    `first_azimuth` is where the channel N, or 1, is said to point.
    """

    motion: GroundMotion
    checks: tuple[Check, ...]
    reason: Notice
    kept: tuple[bool, ...]
    noise_cm2: float | None
    notes: tuple[Notice, ...] = ()
    first_azimuth: float = 0.0
    vertical_noise_cm2: float = 0.0

    @property
    def id(self) -> str:
        return self.motion.site.station.id

    @property
    def path(self) -> Geodesic:
        return self.motion.site.path

    @property
    def held(self) -> tuple[bool, ...]:
        """Which of Z, R and T were recorded."""
        return tuple(stop > start for start, stop in self.motion.spans)

    @cached_property
    def power_cm2(self) -> float:
        """The mean square of the kept components in the window."""
        return float(np.mean(self.motion.zrt[list(self.kept)] ** 2))

    @property
    def noise_share(self) -> float:
        """The share of that which is noise, or 0 if that is unknown."""
        return (self.noise_cm2 or 0.0) / self.power_cm2

    def without(self, reason: Notice) -> "ScreenedStation":
        """The station left out, for its first reason."""
        return replace(self, reason=self.reason or reason)


def _quiet_components(processed: Processed, least: float) -> tuple[Check, tuple[bool, ...], Notice]:
    """The check of signal-to-noise, which of Z, R and T to keep, and a note if not all."""
    ratios, name = signal_to_noise(processed), processed.motion.site.station.id
    held = tuple(stop > start for start, stop in processed.motion.spans)
    if ratios is None:
        why = "too little record before the event" if any(held) else "the records cannot be used"
        return Check(name, SNR, "not checked", why), held, NONE
    likely = np.maximum(signal_to_noise(processed, likely=True) or ratios, ratios).tolist()
    z, horizontal = (ratio >= _COMPANION_SHARE * least for ratio in likely)
    needed = least * (1 if z and horizontal else _ALONE_FACTOR)
    if max(ratios) < needed:
        ratio = math.floor(10 * max(ratios)) / 10
        told = f"{SNR} is {ratio} in the band, below {least:g}"
        if max(ratios) >= least:
            which = "Z" if ratios[0] > ratios[1] else "R and T"
            told = f"{SNR} is {ratio} in the band on {which} alone, below {needed:g}"
        return Check.of(name, SNR, Notice("noise", told, max(ratios))), held, NONE
    kept = (held[0] and z, held[1] and horizontal, held[2] and horizontal)
    note = Notice(
        "component_left_out",
        f"{'R and T' if z else 'Z'} left out: {SNR} is {min(likely):.1f} in the band",
    )
    passed = Check(name, SNR, "passed", f"{likely[0]:.1f} on Z, {likely[1]:.1f} on R and T")
    return passed, kept, note if kept != held else NONE


def _components(recorded: RecordedStation, motion: GroundMotion) -> tuple[Component, ...]:
    """Those of the sensor that the motion came from."""
    location = motion.site.station.location
    for sensor in sorted(recorded.sensors, key=lambda one: location_of(one) != location):
        if set(motion.channels) <= {one.record.codes.id for one in sensor.components}:
            return sensor.components
    return ()


def _screen_sensor(recorded: RecordedStation, plan: Plan, location: str) -> ScreenedStation:
    processed = recorded.process(plan, location)
    snr, kept, note = _quiet_components(processed, plan.rules.min_snr)
    motion, noisy = processed.motion, snr.result == "failed"
    checks, faults, first_azimuth = [], [], 0.0
    for component in _components(recorded, motion):
        codes = component.record.codes
        own = check_channel(component, processed, recorded.full_scale, noisy)
        checks += own
        if codes.id in motion.channels:
            faults += [(codes.channel, one.fault) for one in own if one.fault][:1]
        if component.direction and codes.channel.endswith(("N", "1")):
            first_azimuth = component.direction.azimuth
    reasons = by_channel(faults)
    if noisy and all(reason.code == "coda" for reason in reasons):
        reasons = [*reasons[:1], snr.fault]
    noise = noise_powers(processed)
    return ScreenedStation(
        motion,
        (*checks, snr),
        motion.reason or joined(reasons),
        kept,
        None if noise is None else float(noise[list(kept)].mean()),
        (note,) * bool(note),
        first_azimuth,
        0.0 if noise is None else float(noise[0]),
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


def screen_stations(
    plan: Plan, stations: Sequence[RecordedStation]
) -> tuple[list[ScreenedStation], list[StationReport]]:
    """Check the stations in range, and those near it that a sparse or one-sided network needs."""
    (near_km, far_km), (nearest_km, farthest_km) = plan.distances_km, plan.widest_distances_km

    def excess(one: RecordedStation) -> float:
        return max(near_km / max(one.path.distance_km, 1e-3), one.path.distance_km / far_km, 1)

    candidates: list[ScreenedStation] = []
    left_out = []
    for one in sorted(stations, key=excess):
        distance_km = one.path.distance_km
        azimuths = [candidate.path.azimuth for candidate in candidates if not candidate.reason]
        narrowed = azimuthal_gap(azimuths) - azimuthal_gap([*azimuths, one.path.azimuth])
        wanted = excess(one) == 1 or len(azimuths) < ENOUGH_STATIONS or narrowed > _USEFUL_DEGREES
        if nearest_km <= distance_km <= farthest_km and wanted:
            candidates.append(_screen(one, plan))
        else:
            reason = Notice(
                "distance",
                f"it lies outside the distance range, {near_km:.0f} to {far_km:.0f} km",
                distance_km,
            )
            left_out.append(StationReport(one.station.id, reason, distance_km, one.path.azimuth))
    return sorted(candidates, key=lambda one: one.path.distance_km), left_out
