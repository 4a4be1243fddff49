"""A station's sensors: their channels merged, with the responses and directions of one time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Station
from mtinv.core.notices import Notice, by_channel
from mtinv.records.calibration import COUNTS, calibration, of_one_kind, unit_advice, unit_of
from mtinv.records.gaps import without_filling
from mtinv.records.merge import merge_records
from mtinv.records.orientation import ROTATED, angle_between, orient, readings, with_seed_dips
from mtinv.records.raw import ANY, ChannelEpoch, Codes, Direction, Record
from mtinv.records.response import Instrument

_LETTER_SETS = ("ZNE", "Z12", "123", "Z23", "ZXY", "UVW", "ABC", "ZRT")
_SEISMIC = "HLNGPXY"
_BANDS = "BHCFML"
_PROBES_HZ = np.array([0.01, 0.03, 0.1])
_AGREEMENT = 0.03


@dataclass(frozen=True, eq=False)
class Component:
    """A channel's merged counts, with NaN in gaps. R and T have no `direction` of their own."""

    record: Record
    instrument: Instrument
    direction: Direction | None

    @cached_property
    def counts(self) -> Floats:
        """The samples, with NaN also where a program filled a gap in a real sensor's record."""
        samples, step_s = self.record.samples, self.record.step_s
        return without_filling(samples, step_s) if self.instrument.poles else samples


@dataclass(frozen=True, eq=False)
class Triplet:
    """One sensor's usable channels, up to three. `faults` say why any others are not.

    `name` is NET.STA.LOC and the channel code without its last letter.
    """

    name: str
    components: tuple[Component, ...]
    place: Station | None = None
    faults: tuple[Notice, ...] = ()
    warnings: tuple[Notice, ...] = ()


def _is_seismic(codes: Codes) -> bool:
    return len(codes.channel) != 3 or codes.channel[1] in _SEISMIC


def _agree(one: Instrument, other: Instrument) -> bool:
    return bool(np.all(np.abs(one.gain(_PROBES_HZ) / other.gain(_PROBES_HZ) - 1) < _AGREEMENT))


def _epoch_at(codes: Codes, epochs: Sequence[ChannelEpoch], time: datetime) -> ChannelEpoch:
    """All that is said of a channel at one time. If there is no instrument, `fault` says why."""
    own = [epoch for epoch in epochs if epoch.codes.describes(codes)]
    own = [epoch for epoch in own if ANY not in epoch.codes.id and epoch.covers(time)] or own
    current = [epoch for epoch in own if epoch.covers(time)]
    if not current:
        others = [e.codes.id for e in epochs if e.codes.channel == codes.channel]
        fault = f"no response covers {time:%Y-%m-%d %H:%M}" if own else "no response was found"
        fault += f" (there is one for {others[0]})" if others and not own else ""
        notice = Notice("metadata" if own else "no_response", fault)
        return ChannelEpoch(codes, None, None, None, fault=notice)
    current.sort(key=lambda e: (not e.instrument, not (e.instrument and e.instrument.firs)))
    pointed = sorted((e for e in current if e.direction), key=lambda e: e.dip_in_doubt)
    best, guide = current[0], (pointed or current)[0]
    best = replace(best, direction=guide.direction, dip_in_doubt=guide.dip_in_doubt)
    if best.instrument is None:
        fault = next((e.fault for e in current if e.fault), f"{best.source} holds no response")
        return replace(best, fault=fault)
    for other in current:
        angles = [angle_between(a, b) for a in readings(best) for b in readings(other)]
        if min(angles, default=0) > 2 or not _agree(
            best.instrument, other.instrument or best.instrument
        ):
            sources = " and ".join(dict.fromkeys([best.source, guide.source, other.source]))
            return replace(best, instrument=None, fault=f"overlapping epochs disagree in {sources}")
    return best


def _rotated_epoch(codes: Codes, epochs: Sequence[ChannelEpoch], time: datetime) -> ChannelEpoch:
    """For R or T in counts: the response of the two horizontals, if they share one."""
    for pair in ("NE", "12"):
        named = (codes._replace(channel=codes.channel[:-1] + letter) for letter in pair)
        one, other = (_epoch_at(name, epochs, time) for name in named)
        if one.instrument and other.instrument and _agree(one.instrument, other.instrument):
            return one
    return ChannelEpoch(codes, None, None, None, fault="the horizontals share no response")


def _component(
    segments: list[Record], epochs: Sequence[ChannelEpoch], time: datetime, unit: str | None
) -> tuple[Component, ChannelEpoch, list[str]]:
    segments, passed_over = of_one_kind(segments, unit)
    record, conflicts = merge_records(segments)
    if conflicts and not np.isfinite(record.samples).any():
        cause = f"its records disagree throughout ({', '.join(conflicts)})"
        raise MtinvError(Notice("metadata", cause), "Keep one")
    unit = unit_of(record, unit)
    epoch = _epoch_at(record.codes, epochs, time)
    if unit == COUNTS and not epoch.instrument and record.codes.channel.endswith(ROTATED):
        epoch = _rotated_epoch(record.codes, epochs, time)
    instrument, notes = calibration(record, epoch, unit)
    notes += passed_over
    if conflicts:
        notes.append(f"overlapping records disagree ({', '.join(conflicts)}), which leaves a gap")
    return Component(record, instrument, None), epoch, notes


def _oriented(
    found: list[tuple[Component, ChannelEpoch]],
) -> tuple[list[Component], list[str], list[str]]:
    """Components with their directions, then faults and warnings."""
    rotated = [one for one, _ in found if one.record.codes.channel.endswith(ROTATED)]
    fixed = [pair for pair in found if pair[0] not in rotated]
    if not fixed:
        return rotated, [], []
    try:
        directions, warnings = orient([one.record for one, _ in fixed], [e for _, e in fixed])
    except MtinvError as error:
        vertical = [pair for pair in fixed if pair[0].record.codes.channel.endswith("Z")]
        kept, _, warnings = _oriented(vertical) if 0 < len(vertical) < len(fixed) else ([], [], [])
        return kept, [error.cause], warnings
    pointed = zip(fixed, directions, strict=True)
    return [replace(one, direction=way) for (one, _), way in pointed] + rotated, [], warnings


def _triplet(
    channels: list[list[Record]], epochs: Sequence[ChannelEpoch], time: datetime, unit: str | None
) -> Triplet:
    found, faults, notes = [], [], []
    for segments in channels:
        channel = segments[0].codes.channel
        try:
            component, epoch, doubts = _component(segments, epochs, time, unit)
        except MtinvError as error:
            faults.append((channel, Notice.of(error.cause, "metadata").reworded(str(error))))
            continue
        found.append((component, epoch))
        notes += [(channel, doubt) for doubt in doubts]
    mended = with_seed_dips([component.record for component, _ in found])
    found = [(replace(one, record=new), e) for (one, e), new in zip(found, mended, strict=True)]
    components, lost, warnings = _oriented(found)
    reasons = [*by_channel(faults, "metadata"), *(Notice("metadata", cause) for cause in lost)]
    if unit is None and any(fault.code == "no_response" for _, fault in faults):
        advice = "Check respdir" if channels[0][0].has_whole_counts else unit_advice(channels[0][0])
        reasons[-1] = reasons[-1].reworded(f"{reasons[-1]}. {advice}")
    places = [epoch.place or component.record.place for component, epoch in found]
    return Triplet(
        channels[0][0].codes.id[:-1],
        tuple(components),
        next((place for place in places if place), None),
        tuple(reasons),
        (*by_channel(notes, "metadata"), *(Notice("orientation", text) for text in warnings)),
    )


def _sensors(records: Iterable[Record]) -> list[list[list[Record]]]:
    """For each set of letters that a sensor has, the segments of each of its channels."""
    groups: dict[tuple[str, str], dict[str, list[Record]]] = {}
    for record in records:
        letters = groups.setdefault((record.codes.location, record.codes.channel[:-1]), {})
        letters.setdefault(record.codes.channel[-1], []).append(record)
    sensors = []
    for letters in groups.values():
        sets = ["".join(c for c in known if c in letters) for known in _LETTER_SETS]
        if (
            len(letters) <= 3
            and len(letters) > max(map(len, sets))
            and not letters.keys() & ROTATED
        ):
            sets.append("".join(letters))
        widest = (s for s in dict.fromkeys(sets) if s and not any({*s} < {*o} for o in sets))
        sensors += [[letters[letter] for letter in one] for one in widest]
    return sensors


def _preference(triplet: Triplet, location: str | None) -> tuple[object, ...]:
    *_, own, code = triplet.name.split(".")
    band, sensor = code[:1], code[1:2]
    broad = band != "" and band in _BANDS
    kind = 0 if broad and sensor in ("H", "X") else 1 if broad else 2
    order = _BANDS.index(band) if broad else 0
    return -len(triplet.components), kind, location is not None and own != location, own, order


def find_triplets(
    records: Iterable[Record],
    epochs: Iterable[ChannelEpoch],
    network: str,
    station: str,
    time: datetime,
    *,
    location: str | None = None,
    unit: str | None = None,
) -> list[Triplet]:
    """A station's sensors as they were at `time`, best first; none if it has no records.

    A `location` that is not empty admits only that code. More usable channels come first; then
    broadband seismometers, other broadband sensors and the rest; then the lowest location code;
    then the bands B, H, C, F, M and L. `unit` declares the records to be ground motion in that
    unit, or `counts`.
    """
    own = [r for r in records if r.codes.belongs_to(network, station) and _is_seismic(r.codes)]
    location = location and location.upper()
    own = [r for r in own if r.codes.channel and (not location or r.codes.location == location)]
    known = [epoch for epoch in epochs if epoch.codes.belongs_to(network, station)]
    triplets = [_triplet(channels, known, time, unit) for channels in _sensors(own)]
    return sorted(triplets, key=lambda triplet: _preference(triplet, location))


def with_network_codes(records: Sequence[Record], epochs: Sequence[ChannelEpoch]) -> list[Record]:
    """The records, with a missing network code supplied where their station has just one."""
    networks: dict[str, set[str]] = {}
    for codes in (*(one.codes for one in records), *(one.codes for one in epochs)):
        networks.setdefault(codes.station, set()).update(filter(None, [codes.network]))
    return [
        replace(one, codes=one.codes._replace(network=min(own)))
        if not one.codes.network and len(own := networks[one.codes.station]) == 1
        else one
        for one in records
    ]


def recorded_stations(
    records: Iterable[Record], epochs: Iterable[ChannelEpoch], time: datetime
) -> dict[tuple[str, str], Station | None]:
    """Each (network, station) with seismic records, and where it stood at `time`, if known."""
    places: dict[tuple[str, str], Station | None] = {}
    listed: dict[str, list[ChannelEpoch]] = {}
    for epoch in epochs:
        if epoch.place and epoch.covers(time):
            listed.setdefault(epoch.codes.station, []).append(epoch)
    for record in records:
        if _is_seismic(record.codes):
            key = (record.codes.network, record.codes.station)
            own = (e.place for e in listed.get(key[1], ()) if e.codes.describes(record.codes))
            places[key] = places.get(key) or next(own, None) or record.place
    return dict(sorted(places.items()))
