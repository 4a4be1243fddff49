"""Whether a record is counts or ground motion, and the response that is removed from it."""

import math
from collections.abc import Iterable

import numpy as np

from mtinv.core.errors import MtinvError
from mtinv.core.notices import Notice
from mtinv.records.raw import ChannelEpoch, Record
from mtinv.records.response import Instrument, ground_unit

COUNTS = "counts"

_MOTIONS = (("displacement", "m"), ("velocity", "m/s"), ("acceleration", "m/s**2"))
_SENSORS = {"H": (1, "a seismometer"), "N": (2, "an accelerometer")}
_BROAD_BANDS = "BHCFML"
_USUAL_PERIOD_S = 120.0  # the commonest corner of broadband seismometers
_LONGEST_PERIOD_S = 420.0  # the very broadest have 360 s


def unit_advice(record: Record) -> str:
    """What to do if a record is no counts."""
    example = _MOTIONS[1 if record.derivatives is None else record.derivatives][1]
    return f"If the records are ground motion already, give their unit, as in unit={example}"


def unit_of(record: Record, declared: str | None) -> str | None:
    """The declared unit, or else that which the header gives to samples that are no counts."""
    return declared or (record.unit if record.unit and not record.has_whole_counts else None)


def of_one_kind(segments: list[Record], unit: str | None) -> tuple[list[Record], list[str]]:
    """Of counts and a processed copy of them, the segments that `unit` means, and a note."""
    if len({segment.source for segment in segments}) == 1:
        return segments, []
    own = [one for one in segments if one.has_whole_counts == (unit in (None, COUNTS))]
    others = [one for one in segments if one not in own]
    spans = ((one.axis(other.start), other.axis(other.start)) for one in own for other in others)
    if not any(a.start_s < b.end_s and b.start_s < a.end_s for a, b in spans):
        return segments, []
    kind = "a processed copy" if unit in (None, COUNTS) else "raw counts"
    return own, [Notice("unreadable_file", f"{others[0].source} is passed over as {kind}")]


def _in_hertz(record: Record, instrument: Instrument, derivatives: int) -> bool:
    """Whether the corners are lower than any broadband sensor's, as with roots 2π too small."""
    slowest = min((abs(pole) for pole in instrument.poles if pole.imag), default=math.inf)
    top_hz = min(0.1 / record.step_s, 3.0)
    falls = top_hz > 1 and instrument.slopes(0.3, top_hz)[0] < derivatives - 0.3
    return slowest < 2 * math.pi / _LONGEST_PERIOD_S or bool(falls)


def _response_doubts(record: Record, instrument: Instrument) -> list[str]:
    """A zero too many or too few makes a sensor look like one of another kind."""
    channel = record.codes.channel
    if len(channel) != 3 or channel[1] not in _SENSORS or not instrument.poles:
        return []
    derivatives, kind = _SENSORS[channel[1]]
    slopes = set(np.round(instrument.slopes(0.05, 0.2, 1.0, 3.0)).tolist())
    if len(slopes) == 1 and not slopes & {derivatives, 3}:
        return [f"its response is not shaped like that of {kind}; check its zeros and input unit"]
    if channel[0] in _BROAD_BANDS and _in_hertz(record, instrument, derivatives):
        told = f"its response has a corner too low for {kind}; its poles may be in Hz, not rad/s"
        return [Notice("gain_doubt", told)]
    return []


def _unit_doubts(record: Record, unit: str) -> list[str]:
    """A header can be stale, so the declared unit stands; but one of the two is wrong."""
    if record.unit and ground_unit(record.unit) != ground_unit(unit):
        return [f"unit={unit} is used, but its SAC header says {record.unit}"]
    if record.derivatives in (None, ground_unit(unit)[1]):
        return []
    kind, example = _MOTIONS[record.derivatives or 0]
    return [f"unit={unit} is used, but its SAC header says {kind}, as in unit={example}"]


def _count_doubts(record: Record) -> list[str]:
    """Refuse to remove a real sensor's response from ground motion, and warn if it may be that."""
    if record.has_whole_counts:
        return []
    remedy = f"{unit_advice(record)}; if not, unit=counts"
    if record.calibrated or np.nanmax(np.abs(record.samples)) < 1:
        raise MtinvError("its samples do not look like counts", remedy)
    return [Notice("gain_doubt", f"its samples are not whole numbers, as counts are. {remedy}")]


def calibration(
    record: Record, epoch: ChannelEpoch, unit: str | None
) -> tuple[Instrument, list[str]]:
    """What turned ground motion into these samples, and any doubts about it."""
    if unit is not None and unit != COUNTS:
        return Instrument((), (), 1.0).from_unit(unit), _unit_doubts(record, unit)
    if epoch.instrument is None:
        raise MtinvError(epoch.fault)
    doubts = [Notice.of(note, "response") for note in epoch.notes]
    counts = _count_doubts(record) if unit is None and epoch.instrument.poles else []
    return epoch.instrument, [*doubts, *counts, *_response_doubts(record, epoch.instrument)]


def _usual_sensor(record: Record) -> tuple[Instrument, str] | None:
    if not record.sensitivity or not record.has_whole_counts:
        return None
    band, sensor = record.codes.channel[:1], record.codes.channel[1:2]
    if sensor == "N":
        return Instrument((), (), record.sensitivity).from_unit("m/s**2"), "a flat accelerometer"
    if sensor != "H" or band not in _BROAD_BANDS:
        return None
    pole = 2 * math.pi / _USUAL_PERIOD_S * complex(-1, 1) / math.sqrt(2)
    velocity = Instrument((0j, 0j), (pole, pole.conjugate()), record.sensitivity)
    return velocity.from_unit("m/s"), f"a seismometer of {_USUAL_PERIOD_S:g} s"


def header_responses(records: Iterable[Record]) -> list[ChannelEpoch]:
    """For want of any response: a usual sensor, with the sensitivity in each SAC header."""
    epochs = []
    for record in records:
        if usual := _usual_sensor(record):
            told = f"there is no response, so {usual[1]} is assumed, with the gain in SAC's scale"
            note = Notice("gain_doubt", told)
            epochs.append(
                ChannelEpoch(record.codes, None, None, usual[0], record.source, notes=(note,))
            )
    return epochs
