"""The state of the page's controls, as it is sent back and forth, and the changes that it means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mtinv.auto.estimator.choices import Choices, StationChoice
from mtinv.auto.estimator.edits import (
    SHIFTS_S,
    WEIGHTS,
    checked_band,
    checked_depth,
    checked_number,
)
from mtinv.auto.estimator.refit import Changes
from mtinv.core.errors import MtinvError
from mtinv.core.notices import Correction
from mtinv.inversion.normal import BASES, Constraint


@dataclass(frozen=True)
class StationControls:
    """A station's row. A `shift_s` of None is automatic."""

    used: bool
    components: tuple[bool, ...]
    weight: float
    shift_s: float | None
    corrected: bool

    @classmethod
    def of_json(cls, name: str, values: Mapping[str, Any]) -> "StationControls":
        z, r, t = map(bool, values["components"])
        if (shift_s := values["shift_s"]) is not None:
            shift_s = checked_number(shift_s, f"shift of {name} in s", *SHIFTS_S)
        weight = checked_number(values["weight"], f"weight of {name}", *WEIGHTS)
        return cls(bool(values["used"]), (z, r, t), weight, shift_s, bool(values["corrected"]))

    def applied(self, station: StationChoice, proposed: Correction | None) -> StationChoice:
        """The station's choice with these values."""
        return replace(
            station,
            used=self.used,
            components=self.components,
            weight=self.weight,
            shift_s=self.shift_s,
            correction=(station.correction or proposed) if self.corrected else None,
        )


@dataclass(frozen=True)
class Controls:
    """None stands for the folder's own bands and model, and for a free depth."""

    stations: Mapping[str, StationControls]
    constraint: Constraint
    band_hz: tuple[float, float] | None = None
    model: str | None = None
    depth_km: float | None = None

    @classmethod
    def showing(cls, choices: Choices) -> "Controls":
        """The controls as they stand for these choices."""
        stations = {
            name: StationControls(
                one.used, one.components, one.weight, one.shift_s, one.correction is not None
            )
            for name, one in choices.stations.items()
        }
        return cls(stations, choices.options.constraint, depth_km=choices.options.depth_km)

    def changed(self, values: Any, models: Sequence[str]) -> "Controls":
        """These controls with a request's values in their place. Any other request is refused."""
        try:
            stations = {
                name: StationControls.of_json(name, values["stations"][name])
                for name in self.stations
            }
            constraint, model = values["constraint"], values["model"]
            if constraint not in BASES or model not in (None, *models):
                raise MtinvError("the constraint or the model is unknown")
            band_hz = None if values["band_hz"] is None else checked_band(values["band_hz"])
            depth_km = None if values["depth_km"] is None else checked_depth(values["depth_km"], 0)
        except (KeyError, TypeError, ValueError) as error:
            raise MtinvError("the request is not one of this page", "Reload it.") from error
        return Controls(stations, constraint, band_hz, model, depth_km)

    def changes(self, choices: Choices, proposed: Mapping[str, Correction]) -> Changes:
        """What the controls change in the folder's own choices."""
        return Changes(
            stations={
                name: row.applied(choices.stations[name], proposed.get(name))
                for name, row in self.stations.items()
            },
            band_hz=self.band_hz,
            depth_km=self.depth_km,
            constraint=self.constraint,
            model=self.model,
        )
