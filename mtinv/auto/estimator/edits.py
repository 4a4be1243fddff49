"""A user's changes to the choices, checked: which stations and components, and how."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from numbers import Real
from typing import Any

from mtinv.auto.estimator.choices import Choices, StationChoice
from mtinv.auto.estimator.problem import Problem
from mtinv.core.errors import MtinvError
from mtinv.core.greens import COMPONENTS
from mtinv.core.notices import Correction
from mtinv.core.signal import Band
from mtinv.glib import MAX_DEPTH_KM

# The ranges that a value may be given in.
WEIGHTS, SHIFTS_S, CORNERS_HZ, TURNS_DEGREES = (0, 100), (-60, 60), (0.001, 10), (-360, 360)


def checked_number(value: Any, name: str, low: float, high: float) -> float:
    """The value, if it is a number in this range."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise MtinvError(f"the {name} is {value!r:.40}", f"Give a number from {low:g} to {high:g}.")
    return float(value)


def checked_depth(value: Any, floor_km: float) -> float:
    """A depth in km at which a source can lie, below a sea floor at `floor_km`."""
    return checked_number(value, "depth in km", floor_km, MAX_DEPTH_KM)


def checked_band(value: Any) -> tuple[float, float]:
    """The corners in Hz of a `Band` or a pair."""
    corners = (value.low_hz, value.high_hz) if isinstance(value, Band) else value
    if isinstance(corners, str) or not isinstance(corners, Iterable) or len(list(corners)) != 2:
        raise MtinvError(f"the band is {value!r:.40}", "Give its corners in Hz, as (0.02, 0.05).")
    low_hz, high_hz = (checked_number(one, "band's corner in Hz", *CORNERS_HZ) for one in corners)
    if low_hz >= high_hz:
        raise MtinvError("the band's lower corner is not below its upper one", "Swap them.")
    return low_hz, high_hz


def _matching(pattern: str, choices: Choices) -> list[str]:
    """The stations that STA, NET.STA or NET.STA.LOC names, with * and ?."""
    return [
        name
        for name in choices.stations
        for network, code, *_ in [name.split(".")]
        if any(fnmatchcase(one.upper(), pattern) for one in (name, f"{network}.{code}", code))
    ]


def _named(given: Any, choices: Choices, *, components: bool) -> tuple[list[str], int | None]:
    """The stations that a name stands for, and the index of a component that follows it."""
    if not isinstance(given, str):
        raise MtinvError(f"{given!r:.40} is not a station's name", 'Write it as "BK.CMB".')
    pattern = given.strip().upper()
    if names := _matching(pattern, choices):
        return names, None
    station, _, letter = pattern.rpartition(".")
    if (names := _matching(station, choices)) and letter in COMPONENTS:
        if components:
            return names, COMPONENTS.index(letter)
        raise MtinvError(f"{given} is a component", f"Name the whole station, {station}.")
    known = [name.rpartition(".")[0] for name in choices.stations]
    nearest = difflib.get_close_matches(pattern, known, n=3) or known
    remedy = f"Use {', '.join(nearest)}; a component follows its station as .Z, .R or .T."
    raise MtinvError(f"there is no station {given!r:.40}", remedy)


def _switched(station: StationChoice, component: int | None, is_on: bool) -> StationChoice:
    """A station with itself or one component switched. A component alone brings its station in."""
    if component is None:
        components = station.components if any(station.components) else (True, True, True)
        return replace(station, used=is_on, components=components)
    before = station.components if station.used or not is_on else (False, False, False)
    components = tuple(is_on if index == component else on for index, on in enumerate(before))
    return replace(station, used=station.used or is_on, components=components)


def proposed_correction(problem: Problem, name: str) -> Correction | None:
    """What the cross-check proposes for a station, if its fault can be put right."""
    checks = problem.reports[name].checks if name in problem.reports else ()
    return next((check.correction for check in checks if check.correction), None)


def _correction(value: Any, problem: Problem, name: str) -> Correction | None:
    remedy = 'Give one such as {"turn_degrees": 40} or {"gains": (-1, 1, 1)}.'
    if value is None or value is False:
        return None
    if value is True:
        if (proposed := proposed_correction(problem, name)) is None:
            raise MtinvError(f"no correction was proposed for {name}", remedy)
        return proposed
    value = vars(value) if isinstance(value, Correction) else value
    if not isinstance(value, Mapping) or not {*value} <= {"gains", "turn_degrees", "shift_s"}:
        raise MtinvError(f"the correction of {name} is {value!r:.60}", remedy)
    given = value.get("gains", 1.0)
    gains = list(given) if isinstance(given, Iterable) else [given] * 3
    gains = [checked_number(one, f"gain of {name}", -1e30, 1e30) for one in gains]
    if len(gains) != 3 or not all(gains):
        cause = f"the gains of {name} are {given!r:.40}"
        raise MtinvError(cause, "Give one factor, or three for Z, R and T, none of them 0.")
    turn = checked_number(value.get("turn_degrees", 0), f"turn of {name}", *TURNS_DEGREES)
    return Correction((gains[0], gains[1], gains[2]), turn, _shift_s(value.get("shift_s"), name))


def _shift_s(value: Any, name: str) -> float | None:
    return None if value is None else checked_number(value, f"shift of {name} in s", *SHIFTS_S)


def _by_station(given: Any, what: str, choices: Choices) -> dict[str, Any]:
    """A dictionary by the user's names, as one by NET.STA.LOC."""
    if not isinstance(given, Mapping | None):
        raise MtinvError(
            f"{what} is {given!r:.40}", 'Give a dictionary, with keys such as "BK.CMB".'
        )
    return {
        name: value
        for pattern, value in (given or {}).items()
        for name in _named(pattern, choices, components=False)[0]
    }


def edited_stations(
    problem: Problem, choices: Choices, *, switches: Mapping[bool, Any], values: Mapping[str, Any]
) -> dict[str, StationChoice]:
    """The stations after the changes of `Solution.refit`.

    `switches` has the names to exclude under False, and those to include under True. `values` has
    the dictionaries "corrections", "weights" and "shifts".
    """
    stations = dict(choices.stations)
    for name, value in _by_station(values["corrections"], "corrections", choices).items():
        correction = _correction(value, problem, name)
        used = stations[name].used or correction is not None
        stations[name] = replace(stations[name], used=used, correction=correction)
    for is_on in (False, True):
        given = switches[is_on] or ()
        is_one = isinstance(given, str) or not isinstance(given, Iterable)
        for pattern in [given] if is_one else given:
            names, component = _named(pattern, choices, components=True)
            stations |= {name: _switched(stations[name], component, is_on) for name in names}
    weights, shifts = (_by_station(values[what], what, choices) for what in ("weights", "shifts"))
    if idle := [name for name in (*weights, *shifts) if not stations[name].used]:
        cause = f"{idle[0]} is left out, so its weight or shift would change nothing"
        raise MtinvError(cause, "Name it in include too.")
    for name, value in weights.items():
        weight = checked_number(value, f"weight of {name}", *WEIGHTS)
        stations[name] = replace(stations[name], weight=weight)
    for name, value in shifts.items():
        stations[name] = replace(stations[name], shift_s=_shift_s(value, name))
    return stations
