"""What has been chosen about a problem, as plain data. `mtinv.par` is written from it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from mtinv.auto.estimator.problem import NamedLine
from mtinv.core.errors import MtinvError
from mtinv.core.first_motions import Polarity
from mtinv.core.notices import Correction
from mtinv.core.parameters import StationLine
from mtinv.core.signal import Band
from mtinv.formats.base.files import PathLike
from mtinv.formats.solutions.document import read_versioned_json
from mtinv.inversion.options import InversionOptions

CHOICES_FILE, FORMAT_VERSION = "choices.json", 1
_UNCORRECTED = Correction((1.0, 1.0, 1.0), 0.0, None)


@dataclass(frozen=True)
class StationChoice:
    """How one station takes part.

    lines: one for each of its bands, with its window, its weight and the components that are quiet
        in that band. A station that never took part has none, or only lines that are not `used`.
    used, components: whether the station, and each of Z, R and T, is fitted.
    weight: a factor on the weights of its lines.
    shift_s: a shift that is held. None leaves it to the fit.
    correction: what is done to its records to put a fault right.
    """

    lines: tuple[StationLine, ...] = ()
    used: bool = False
    components: tuple[bool, ...] = (True, True, True)
    weight: float = 1.0
    shift_s: float | None = None
    correction: Correction | None = None

    @classmethod
    def of_lines(cls, lines: Sequence[StationLine]) -> "StationChoice":
        """The choice that gives these lines. What they all share becomes the station's."""
        sizes = [{line.gains[index] for line in lines} - {0.0} for index in range(3)]
        components, first = tuple(map(bool, sizes)), lines[0]
        z, r, t = (min(own) if len(own) == 1 else 1.0 for own in sizes)
        correction = Correction((z, r, t), first.turn_degrees, None)
        is_held = all(line.fixed_shift and line.shift_s == first.shift_s for line in lines)
        plain = []
        for line in lines:
            shares = zip(line.gains, correction.gains, components, strict=True)
            z, r, t = (gain / size + 0.0 if is_on else 1.0 for gain, size, is_on in shares)
            line = replace(
                line, gains=(z, r, t), turn_degrees=line.turn_degrees - first.turn_degrees
            )
            plain.append(replace(line, shift_s=0.0, fixed_shift=False) if is_held else line)
        return cls(
            tuple(plain),
            any(line.used for line in lines),
            components,
            shift_s=first.shift_s if is_held else None,
            correction=None if correction == _UNCORRECTED else correction,
        )

    @property
    def has_bands(self) -> bool:
        """Whether any of its lines is meant to be fitted."""
        return any(line.used for line in self.lines)

    def station_lines(self) -> list[StationLine]:
        """Its lines, with all that was chosen for the station."""
        correction, chosen = self.correction or _UNCORRECTED, []
        held_s = correction.shift_s if self.shift_s is None else self.shift_s
        for line in self.lines:
            factors = zip(line.gains, correction.gains, self.components, strict=True)
            z, r, t = (gain * size + 0.0 if is_on else 0.0 for gain, size, is_on in factors)
            line = replace(
                line,
                used=self.used and line.used and any((z, r, t)),
                gains=(z, r, t) if any((z, r, t)) else line.gains,
                turn_degrees=line.turn_degrees + correction.turn_degrees,
                weight=float(f"{line.weight * self.weight:.12g}"),
            )
            chosen.append(
                line if held_s is None else replace(line, shift_s=held_s, fixed_shift=True)
            )
        return chosen


@dataclass(frozen=True)
class Choices:
    """The `stations` by NET.STA.LOC, and the `options`: kind of source, times, depth and priors."""

    stations: Mapping[str, StationChoice]
    options: InversionOptions

    @classmethod
    def of_lines(
        cls, lines: Sequence[NamedLine], options: InversionOptions, others: Iterable[str] = ()
    ) -> "Choices":
        """The choices that give these lines. The `others` are stations that may have none."""
        by_station: dict[str, list[StationLine]] = {}
        for station, line in lines:
            by_station.setdefault(station, []).append(line)
        stations = {name: StationChoice.of_lines(own) for name, own in by_station.items()}
        unlined = {name: StationChoice() for name in others if name not in stations}
        return cls(stations | unlined, options)

    def lines(self) -> list[NamedLine]:
        """The station lines of `mtinv.par`."""
        return [
            NamedLine(name, line)
            for name, station in self.stations.items()
            for line in station.station_lines()
        ]

    def with_stations(self, changed: Mapping[str, StationChoice]) -> "Choices":
        """The same choices but for these stations."""
        return replace(self, stations={**self.stations, **changed})


def format_choices(choices: Choices) -> str:
    """The text of choices.json, with a line for each station."""
    rows = (f"  {json.dumps(k)}: {json.dumps(asdict(v))}" for k, v in choices.stations.items())
    head = (
        f' "format_version": {FORMAT_VERSION},\n "options": {json.dumps(asdict(choices.options))}'
    )
    return "{\n" + head + ',\n "stations": {\n' + ",\n".join(rows) + "\n }\n}\n"


def stored_correction(values: Mapping[str, Any] | None) -> Correction | None:
    """A correction from its JSON object, if there is one."""
    return Correction(**{**values, "gains": tuple(values["gains"])}) if values else None


def _stored_station(values: Mapping[str, Any]) -> StationChoice:
    lines = (
        StationLine(**{**line, "band": Band(**line["band"]), "gains": tuple(line["gains"])})
        for line in values["lines"]
    )
    typed = {"lines": tuple(lines), "components": tuple(values["components"])}
    return StationChoice(
        **{**values, **typed, "correction": stored_correction(values["correction"])}
    )


def read_choices(path: PathLike) -> Choices:
    """The choices of a choices.json."""
    remedy = "Delete it: the choices are then read from mtinv.par."
    stored = read_versioned_json(path, FORMAT_VERSION, remedy)
    try:
        picks = [Polarity(**one) for one in stored["options"]["polarities"]]
        stations = {name: _stored_station(one) for name, one in stored["stations"].items()}
        choices = Choices(stations, InversionOptions(**stored["options"] | {"polarities": picks}))
        choices.lines()
    except (MtinvError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise MtinvError(f"is damaged ({error!r:.80})", remedy, path) from error
    return choices


def choices_in(
    folder: Path, lines: Sequence[NamedLine], options: InversionOptions, others: Iterable[str] = ()
) -> Choices:
    """The choices that give these lines, as `Choices.of_lines` does.

    The folder's choices.json says more than mtinv.par can, and serves for as long as the two agree.
    """
    choices = Choices.of_lines(lines, options, others)
    if (folder / CHOICES_FILE).is_file():
        stored = read_choices(folder / CHOICES_FILE)
        if stored.lines() == list(lines):
            return choices.with_stations(stored.stations)
    return choices
