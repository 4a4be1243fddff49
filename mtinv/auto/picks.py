"""Pick the sign of the first P wave on each vertical channel."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mtinv.auto.constants import (
    CLEAR_PICK_SNR,
    PICK_HIGH_HZ,
    PICK_LOW_HZ,
    PICK_NOISE_S,
    PICK_REACH_S,
    PICK_SNR,
    PRECURSOR_S,
    PRECURSOR_SHARE,
    SAMPLES_PER_PERIOD,
    SPARE_STATIONS,
    VELOCITY_ERROR,
)
from mtinv.auto.stations import RecordedStation
from mtinv.auto.survey import Survey
from mtinv.core.arrays import Complexes, Floats
from mtinv.core.cores import across_threads
from mtinv.core.first_motions import Polarity, placed
from mtinv.core.model import EarthModel
from mtinv.core.signal import Band, TimeAxis, rolloff, transform
from mtinv.core.travel_times import first_p
from mtinv.records.sensors import Component

_BAND = Band(PICK_LOW_HZ, PICK_HIGH_HZ, poles=2, passes=1)
_SIGN_IN_DOUBT = ("polarity", "gain", "timing", "contradiction")


def _upward_motion(
    vertical: Component, axis: TimeAxis, start_s: float, end_s: float
) -> tuple[Floats, TimeAxis] | None:
    """Displacement between two times, in the causal band of the picks; None across a gap."""
    first, last = np.searchsorted(axis.times_s, [start_s, end_s])
    counts = vertical.counts[first:last]
    if len(counts) * axis.step_s < PICK_NOISE_S or not np.isfinite(counts).all():
        return None
    own = TimeAxis(axis.start_s + first * axis.step_s, axis.step_s, len(counts))
    target = TimeAxis.covering(own.start_s, own.end_s, 1 / (2 * SAMPLES_PER_PERIOD * PICK_HIGH_HZ))
    edge_hz = min(own.nyquist_hz, target.nyquist_hz)

    def response(frequency_hz: Floats) -> Complexes:
        gain = _BAND.response(frequency_hz) * rolloff(frequency_hz, edge_hz)
        # An accelerometer's inverse cancels both of the band's zeros, and leaves a drift.
        gain *= 2j * frequency_hz / (2j * frequency_hz + PICK_LOW_HZ)
        gain[1:] *= vertical.instrument.inverse(frequency_hz[1:])
        return gain

    rest = counts - counts[: round(1 / (PICK_LOW_HZ * own.step_s))].mean()
    motion = transform(rest, own, target, response, settle_s=_BAND.settle_s)
    return (-motion if vertical.direction and vertical.direction.dip > 0 else motion), target


def onset(motion: Floats, axis: TimeAxis, from_s: float) -> tuple[int, float] | None:
    """The sign of the first swing after `from_s`, and its size over the noise before that time.

    A digitiser's filter rings ahead of a sharp onset, so a swing counts only if it is not tiny
    beside what follows it.
    """
    first, size = int(np.searchsorted(axis.times_s, from_s)), np.abs(motion)
    noise = max(float(motion[:first].std()), 1e-6 * size.max()) or 1.0
    ahead = round(PRECURSOR_S / axis.step_s)
    for index in first + np.flatnonzero(size[first:] > PICK_SNR * noise):
        if size[index] > PRECURSOR_SHARE * size[index : index + ahead].max():
            sign = np.sign(motion[index])
            length = int(np.argmax(np.append(sign * motion[index:] <= 0, True)))
            return int(sign), float(size[index : index + length].max() / noise)
    return None


def _pick(recorded: RecordedStation, survey: Survey, model: EarthModel) -> Polarity | None:
    """The first motion on the station's first vertical that is sampled finely enough."""
    plan, source = survey.plan, survey.search.sources[0] if survey.search else survey.plan
    travel_s = first_p(model, source.depth_km, recorded.path.distance_km).time_s
    reach_s = PICK_REACH_S + VELOCITY_ERROR * travel_s
    # The source starts at the stated time, or at that which the long waves give.
    from_s, to_s = (
        travel_s - max(source.ts0_s, 0) - reach_s,
        travel_s - min(source.ts0_s, 0) + reach_s,
    )
    for one in (one for sensor in recorded.sensors for one in sensor.components):
        is_vertical = one.direction is not None and abs(one.direction.dip) > 45
        if is_vertical and 0.5 / one.record.step_s > PICK_HIGH_HZ:
            axis = one.record.axis(plan.event.time)
            found = _upward_motion(one, axis, from_s - 3 * PICK_NOISE_S, to_s)
            # A record that starts late leaves less room for an early wave.
            quiet_s = max(from_s, axis.start_s + PICK_NOISE_S)
            if found and quiet_s < travel_s and (swing := onset(*found, quiet_s)):
                name = f"{recorded.station.network}.{recorded.station.station}"
                return Polarity(name, swing[0], swing[1] > CLEAR_PICK_SNR)
    return None


def first_motions(
    survey: Survey,
    model: EarthModel,
    stations: Sequence[RecordedStation],
    given: Sequence[Polarity] | None,
) -> list[Polarity]:
    """The `given` first motions, or else those that can be picked, with their paths.

    A station that is too noisy or clipped at long periods may still have a clear onset. One that
    the cross-check has accused of a fault that may change its sign is not picked.
    """
    if given is None:
        accused = {one.id for one in survey.stations if one.reason.code in _SIGN_IN_DOUBT}
        farthest_km = survey.plan.widest_distances_km[1]
        near = [one for one in stations if one.path.distance_km <= farthest_km]
        sound = [one for one in near if not any(name.startswith(_site(one)) for name in accused)]
        wanted = sound[: survey.plan.rules.max_stations + SPARE_STATIONS]
        picks = across_threads(partial(_pick, survey=survey, model=model), wanted)
        given = [one for one in picks if one]
    return placed(given, {one.station: one.path for one in stations})


def _site(recorded: RecordedStation) -> str:
    return f"{recorded.station.network}.{recorded.station.station}."
