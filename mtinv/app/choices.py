"""The state of the page's controls, as it is sent back and forth, and the changes that it means."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from mtinv.auto.estimator.choices import Choices, StationChoice
from mtinv.auto.estimator.edits import (
    SHIFTS_S,
    TURNS_DEGREES,
    WEIGHTS,
    checked_band,
    checked_depth,
    checked_number,
)
from mtinv.auto.estimator.refit import Changes
from mtinv.core.errors import MtinvError
from mtinv.core.model import EarthModel
from mtinv.core.notices import Correction
from mtinv.inversion.normal import BASES, Constraint

_GAINS = (-1e30, 1e30)


def foreign_request() -> MtinvError:
    """The error for a request that the page cannot have sent."""
    return MtinvError("the request is not one of this page", "Reload it.")


def _number(value: Any, name: str, limits: tuple[float, float]) -> float:
    if value is None:
        raise MtinvError(f"the {name} is empty", "Type a number.")
    return checked_number(value, name, *limits)


def _shift_s(value: Any, name: str) -> float | None:
    return None if value is None else _number(value, f"shift of {name} in s", SHIFTS_S)


def _correction(values: Mapping[str, Any] | None, name: str) -> Correction | None:
    if values is None:
        return None
    z, r, t = (_number(gain, f"factor of {name}", _GAINS) for gain in values["gains"])
    if not (z and r and t):
        raise MtinvError(f"a factor of {name} is 0", "Untick a component to leave it out.")
    turn = _number(values["turn_degrees"], f"turn of {name} in degrees", TURNS_DEGREES)
    return Correction((z, r, t), turn, _shift_s(values["shift_s"], name))


@dataclass(frozen=True)
class StationControls:
    """A station's row, under the names of `StationChoice`. A `shift_s` of None is automatic."""

    used: bool
    components: tuple[bool, ...]
    weight: float
    shift_s: float | None
    correction: Correction | None

    @classmethod
    def of_json(cls, name: str, values: Mapping[str, Any]) -> "StationControls":
        return cls(
            bool(values["used"]),
            tuple(bool(values["components"][index]) for index in range(3)),
            _number(values["weight"], f"weight of {name}", WEIGHTS),
            _shift_s(values["shift_s"], name),
            _correction(values["correction"], name),
        )

    @classmethod
    def showing(cls, one: StationChoice) -> "StationControls":
        return cls(one.used, one.components, one.weight, one.shift_s, one.correction)


@dataclass(frozen=True)
class Controls:
    """The `stations` are in the page's order. None stands for their own bands, or a free depth."""

    stations: Mapping[str, StationControls]
    constraint: Constraint
    model: str
    band_hz: tuple[float, float] | None = None
    depth_km: float | None = None

    def changed(self, values: Any, models: Collection[str]) -> "Controls":
        """These controls with a request's values in their place. Any other request is refused."""
        try:
            stations = {
                name: StationControls.of_json(name.rstrip("."), row)
                for name, row in values["stations"].items()
            }
            constraint, model = values["constraint"], values["model"]
            if constraint not in BASES or model not in models:
                raise MtinvError("the kind of source or the model is unknown", "Choose another.")
            band_hz = None if values["band_hz"] is None else checked_band(values["band_hz"])
            depth_km = None if values["depth_km"] is None else checked_depth(values["depth_km"], 0)
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise foreign_request() from error
        if set(stations) != set(self.stations):
            cause = "the folder has other stations than when these edits were made"
            raise MtinvError(cause, "Press Reset, and reload the page.")
        return Controls(stations, constraint, model, band_hz, depth_km)

    def changes(self, choices: Choices, model: EarthModel | None) -> Changes:
        """What the controls change in a solution's choices. `model` is None if that stays."""
        return Changes(
            stations={
                name: replace(choices.stations[name], **vars(row))
                for name, row in self.stations.items()
            },
            band_hz=self.band_hz,
            depth_km=self.depth_km,
            constraint=self.constraint,
            model=model,
        )
