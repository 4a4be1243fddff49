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
from mtinv.records.gaps import without_filling
from mtinv.records.merge import merge_records
from mtinv.records.orientation import ROTATED, angle_between, orient, readings
from mtinv.records.raw import ChannelEpoch, Codes, Direction, Record
from mtinv.records.response import Instrument, ground_unit

COUNTS = "counts"

_LETTER_SETS = ("ZNE", "Z12", "123", "Z23", "ZXY", "UVW", "ABC", "ZRT")
_SEISMIC = "HLNGPXY"
_BANDS = "BHCFML"
_PROBES_HZ = np.array([0.01, 0.03, 0.1])
_AGREEMENT = 0.03
_MOTIONS = (("displacement", "m"), ("velocity", "m/s"), ("acceleration", "m/s**2"))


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


def _same_channel(one: Codes, other: Codes) -> bool:
    networks = {one.network, other.network} - {""}
    return one[1:] == other[1:] and len(networks) < 2


def _epoch_at(codes: Codes, epochs: Sequence[ChannelEpoch], time: datetime) -> ChannelEpoch:
    """All that is said of a channel at one time. If there is no instrument, `fault` says why."""
    own = [epoch for epoch in epochs if _same_channel(epoch.codes, codes)]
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


def _doubts(record: Record, instrument: Instrument) -> list[str]:
    """A zero too many or too few makes a sensor look like one of another kind."""
    kind = {"H": (1, "seismometer"), "N": (2, "accelerometer")}.get(record.codes.channel[1:2])
    slopes = set(np.round(instrument.slopes(0.05, 0.2, 1.0, 3.0)).tolist())
    if kind is None or not instrument.poles or len(slopes) > 1 or slopes & {kind[0], 3}:
        return []
    return [f"its response is not shaped like that of a {kind[1]}; check its zeros and input unit"]


def _unit_advice(record: Record) -> str:
    example = _MOTIONS[1 if record.derivatives is None else record.derivatives][1]
    return f"If the records are ground motion already, give their unit, as in unit={example}"


def _unit_doubts(record: Record, unit: str | None) -> list[str]:
    """A header can be stale, so the declared unit stands; but one of the two is wrong."""
    if unit is None or unit == COUNTS or record.derivatives in (None, ground_unit(unit)[1]):
        return []
    kind, example = _MOTIONS[record.derivatives or 0]
    return [f"unit={unit} is used, but its SAC header says {kind}, as in unit={example}"]


def _check_counts(record: Record, instrument: Instrument) -> None:
    """Refuse to remove a real sensor's response from what looks like ground motion."""
    values = record.samples[np.isfinite(record.samples)]
    suspect = instrument.poles and values.size and (record.calibrated or np.abs(values).max() < 1)
    if suspect and np.any(values != np.round(values)):
        remedy = f"{_unit_advice(record)}; if not, unit=counts"
        raise MtinvError("its samples do not look like counts", remedy)


def _instrument(record: Record, epoch: ChannelEpoch, unit: str | None) -> Instrument:
    if unit not in (None, COUNTS):
        return Instrument((), (), 1.0).from_unit(str(unit))
    if epoch.instrument is None:
        raise MtinvError(epoch.fault)
    if unit is None:
        _check_counts(record, epoch.instrument)
    return epoch.instrument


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
    record, conflicts = merge_records(segments)
    epoch = _epoch_at(record.codes, epochs, time)
    if unit == COUNTS and not epoch.instrument and record.codes.channel.endswith(ROTATED):
        epoch = _rotated_epoch(record.codes, epochs, time)
    instrument = _instrument(record, epoch, unit)
    notes = (
        [*(Notice("response", note) for note in epoch.notes), *_doubts(record, instrument)]
        if instrument is epoch.instrument
        else _unit_doubts(record, unit)
    )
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
        return [], [error.cause], []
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
    components, lost, warnings = _oriented(found)
    reasons = [*by_channel(faults, "metadata"), *(Notice("metadata", cause) for cause in lost)]
    if unit is None and any(fault.code == "no_response" for _, fault in faults):
        reasons[-1] = reasons[-1].reworded(f"{reasons[-1]}. {_unit_advice(channels[0][0])}")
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


def recorded_stations(
    records: Iterable[Record], epochs: Iterable[ChannelEpoch], time: datetime
) -> dict[tuple[str, str], Station | None]:
    """Each (network, station) with seismic records, and where it stood at `time`, if known."""
    places: dict[tuple[str, str], Station | None] = {}
    listed = {e.codes: e.place for e in epochs if e.place and e.covers(time)}
    for record in records:
        if _is_seismic(record.codes):
            key = (record.codes.network, record.codes.station)
            places[key] = places.get(key) or listed.get(record.codes) or record.place
    return dict(sorted(places.items()))
