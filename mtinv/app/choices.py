"""What a reviewer has chosen, as the page sends it, and the station lines that follow from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.core.notices import Correction
from mtinv.core.parameters import StationLine
from mtinv.inversion.normal import BASES

_SAMPLES_PER_PERIOD = 5.8  # as in mtauto's own lines


def _number(value: Any, name: str, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise MtinvError(f"the {name} is not a number from {low:g} to {high:g}")
    return float(value)


@dataclass(frozen=True)
class StationChoice:
    """`weight` multiplies that of each of the station's lines. A `shift_s` of None is automatic."""

    used: bool
    components: tuple[bool, ...]
    weight: float = 1.0
    shift_s: float | None = None
    corrected: bool = False

    @classmethod
    def of_lines(cls, lines: Sequence[StationLine]) -> "StationChoice":
        """The choice that leaves a station's lines as they are."""
        first = lines[0]
        components = tuple(any(line.gains[index] for line in lines) for index in range(3))
        corrected = bool(first.turn_degrees) or not set(first.gains) <= {0, 1}
        shift_s = first.shift_s if first.fixed_shift else None
        return cls(any(line.used for line in lines), components, 1.0, shift_s, corrected)

    @classmethod
    def of_json(cls, values: Mapping[str, Any]) -> "StationChoice":
        z, r, t = map(bool, values["components"])
        shift_s = (
            None if values["shift_s"] is None else _number(values["shift_s"], "shift", -60, 60)
        )
        weight = _number(values["weight"], "weight", 0, 100)
        return cls(bool(values["used"]), (z, r, t), weight, shift_s, bool(values["corrected"]))


@dataclass(frozen=True)
class Choices:
    """None stands for the folder's own bands and model, and for a free depth."""

    stations: Mapping[str, StationChoice]
    constraint: str
    band_hz: tuple[float, float] | None = None
    model: str | None = None
    depth_km: float | None = None

    def changed(self, values: Any, models: Sequence[str]) -> "Choices":
        """These choices with a request's values in their place. Any other request is refused."""
        try:
            stations = {
                name: StationChoice.of_json(values["stations"][name]) for name in self.stations
            }
            constraint, model, band_hz = values["constraint"], values["model"], None
            if constraint not in BASES or model not in (None, *models):
                raise MtinvError("the constraint or the model is unknown")
            if values["band_hz"] is not None:
                low_hz, high_hz = (_number(hz, "corner", 0.001, 10) for hz in values["band_hz"])
                if low_hz >= high_hz:
                    raise MtinvError("the band's lower corner is not below its upper one")
                band_hz = (low_hz, high_hz)
            depth_km = values["depth_km"]
            depth_km = None if depth_km is None else _number(depth_km, "depth", 0, 800)
        except (KeyError, TypeError, ValueError) as error:
            raise MtinvError("the request is not one of this page", "Reload it.") from error
        return Choices(stations, constraint, band_hz, model, depth_km)


def _in_band(lines: Sequence[StationLine], low_hz: float, high_hz: float) -> StationLine:
    """One line in a new band, with the longest window, and the weight of the nearest band."""
    nearest = min(lines, key=lambda line: abs(math.log((line.band.high_hz or 1) / high_hz)))
    length_s = max(line.nt * line.dt_s for line in lines)
    step_s = min(nearest.dt_s, float(f"{0.95 / (_SAMPLES_PER_PERIOD * high_hz):.2g}"))
    band = replace(nearest.band, low_hz=low_hz, high_hz=high_hz, poles=nearest.band.poles or 3)
    z, r, t = (max((line.gains[index] for line in lines), key=abs) for index in range(3))
    return replace(nearest, band=band, dt_s=step_s, nt=int(length_s / step_s), gains=(z, r, t))


def chosen_lines(
    lines: Sequence[StationLine], own: StationChoice, choices: Choices, proposed: Correction | None
) -> list[StationLine]:
    """A station's lines under the choices. A component that was off in some bands stays so."""
    before, changed = StationChoice.of_lines(lines), []
    for line in [_in_band(lines, *choices.band_hz)] if choices.band_hz else lines:
        sizes, turn_degrees, shift_s = [gain or 1.0 for gain in line.gains], line.turn_degrees, None
        if proposed and own.corrected:
            sizes, turn_degrees = list(proposed.gains), proposed.turn_degrees
            shift_s = proposed.shift_s
        elif before.corrected and not own.corrected:
            sizes, turn_degrees = [1.0] * 3, 0.0
        states = zip(sizes, line.gains, before.components, own.components, strict=True)
        z, r, t = (size * (wanted and bool(gain or not was)) for size, gain, was, wanted in states)
        shift_s = shift_s if own.shift_s is None else own.shift_s
        changed.append(
            replace(
                line,
                model=choices.model or line.model,
                used=own.used and (line.used or not before.used) and any((z, r, t)),
                gains=(z + 0.0, r + 0.0, t + 0.0) if any((z, r, t)) else line.gains,
                turn_degrees=turn_degrees,
                weight=float(f"{line.weight * own.weight:.6g}"),
                shift_s=line.shift_s * (not line.fixed_shift) if shift_s is None else shift_s,
                fixed_shift=shift_s is not None,
            )
        )
    return changed
