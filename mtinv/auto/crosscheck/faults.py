"""The ways in which a sensor's metadata go wrong, as rows: a name, a matrix and a prior cost."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from mtinv.auto.constants import (
    FAULT_COST,
    LEAST_CHANNEL_FACTOR,
    RARE_FAULT_COST,
    TURN_SCATTER_DEGREES,
)
from mtinv.auto.rules import Rules
from mtinv.core.arrays import Floats
from mtinv.core.greens import zrt_from_zne
from mtinv.core.notices import Correction, Notice

_MIRRORS = {
    0: "E reversed (its polarity)",
    45: "horizontals swapped",
    90: "N reversed (its polarity)",
    135: "horizontals swapped, and both reversed",
}
# The steps at which a turn and one channel's gain are tried. They are finer than either is known.
_TURN_STEP_DEGREES, _GAIN_STEPS_PER_DECADE = 2, 10


class FaultRows(NamedTuple):
    """The states that a sensor may be in. A sound one has the code "other", and no text.

    The size of a fault is a clockwise rotation or a mirror's azimuth in degrees, or a factor of
    gain. `corrections` (rows, 3, 3) put the records right, and `costs` (rows,) are the priors.
    """

    faults: tuple[Notice, ...]
    corrections: Floats
    costs: Floats


class _Row(NamedTuple):
    """A fault, the (3, 3) matrix by which it changes true (Z, N, E) motion, and its prior cost."""

    fault: Notice
    effect: Floats
    cost: float


def _turn(degrees: float) -> Floats:
    """What channels read that point `degrees` clockwise of north and east."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])


def _rotations(least_degrees: float) -> list[_Row]:
    """Every turn. Paths bend waves too, so a sound station may show one, at a Gaussian cost.

    A wrong azimuth is the commonest fault, and the likelier the smaller it is. One under
    `least_degrees` has no text: it competes, so that no larger one is named in its place.
    """
    rows = []
    for degrees in sorted(range(180, -180, -_TURN_STEP_DEGREES), key=abs):
        bent = (degrees / TURN_SCATTER_DEGREES) ** 2 / 2
        if abs(degrees) < 90:
            rows.append(_Row(Notice("other", "", degrees), _turn(degrees), bent))
        text = f"horizontals rotated by {abs(degrees)}° "
        text += "anticlockwise" if degrees < 0 else "clockwise"
        if 180 - abs(degrees) < 2 * TURN_SCATTER_DEGREES:
            text = f"horizontals rotated by {degrees % 360}° (both reversed)"
        fault = Notice("rotation", text if abs(degrees) >= least_degrees else "", degrees)
        rows.append(
            _Row(fault, _turn(degrees), FAULT_COST * math.sin(math.radians(degrees) / 2) ** 2)
        )
    return rows


def _reversals() -> list[_Row]:
    """Z reversed, alone or with the others, on a path that may bend the waves."""
    names = {1.0: "Z reversed (its polarity)", -1.0: "reversed polarity on all components"}
    reach = 3 * round(TURN_SCATTER_DEGREES)
    return [
        _Row(
            Notice("polarity", text),
            np.diag([-1.0, sign, sign]) @ _turn(degrees),
            FAULT_COST + (degrees / TURN_SCATTER_DEGREES) ** 2 / 2,
        )
        for sign, text in names.items()
        for degrees in range(-reach, reach + 1, 3)
    ]


def _mirror(degrees: int) -> _Row:
    """A mirror about this azimuth from the first channel's own. A bent path turns it by half."""
    effect = _turn(-degrees) @ np.diag([1.0, 1, -1]) @ _turn(degrees)
    nearest = 45 * round(degrees / 45)
    cost = FAULT_COST + (2 * (degrees - nearest) / TURN_SCATTER_DEGREES) ** 2 / 2
    if cost < RARE_FAULT_COST:
        return _Row(Notice("mirror", _MIRRORS[nearest % 180], degrees), effect, cost)
    text = f"horizontals swapped or one reversed, and turned (a mirror about {degrees}°)"
    return _Row(Notice("mirror", text, degrees), effect, RARE_FAULT_COST)


def gain_text(factor: float) -> str:
    """A factor by which the records are too large, in words."""
    size = float(f"{max(factor, 1 / factor):.2g}")
    return f"gain off by a factor of {size:g} (amplitudes too {'large' if factor > 1 else 'small'})"


def _channel_gains(names: str, least_factor: float) -> list[_Row]:
    """A wrong gain of one of these channels, from a hundredth to a thousandfold.

    As with turns, one under `least_factor` has no text.
    """
    steps = np.arange(-2 * _GAIN_STEPS_PER_DECADE, 3 * _GAIN_STEPS_PER_DECADE + 1)
    factors = 10 ** (steps / _GAIN_STEPS_PER_DECADE)
    rows = []
    for name in names:
        for factor in factors[steps != 0]:
            text = f"{name} {gain_text(factor)}"
            if name == "Z":
                text += ", or the horizontals' by its inverse"
            if max(factor, 1 / factor) < least_factor:
                text = ""
            effect = np.diag([factor if name == other else 1.0 for other in "ZNE"])
            rows.append(_Row(Notice("channel_gain", text, factor), effect, RARE_FAULT_COST))
    return rows


@cache
def _sensor_rows(has_z: bool, has_horizontals: bool, degrees: float, factor: float) -> FaultRows:
    """The rows in the sensor's own frame, with turns and gains from these sizes on."""
    if not has_horizontals:
        reversal = Notice("polarity", "Z reversed, or reversed polarity throughout")
        rows = [_Row(Notice("other", ""), np.eye(3), 0), _Row(reversal, -np.eye(3), FAULT_COST)]
    else:
        rows = [*_rotations(degrees), *map(_mirror, range(0, 180, _TURN_STEP_DEGREES))]
        rows += _channel_gains("NEZ" if has_z else "NE", max(factor, LEAST_CHANNEL_FACTOR))
        rows += _reversals() if has_z else []
    faults, effects, costs = zip(*rows, strict=True)
    return FaultRows(faults, np.linalg.inv(np.array(effects)), np.array(costs, float))


def fault_rows(azimuth: float, kept: Floats, rules: Rules) -> FaultRows:
    """Every state that the `kept` ones of Z, R and T can show. The first is plainly sound.

    `azimuth` is the back azimuth, clockwise of the first horizontal channel, called N here.
    """
    limits = (rules.min_rotation_degrees, rules.min_gain_factor)
    rows, frame = _sensor_rows(bool(kept[0]), all(kept[1:]), *limits), zrt_from_zne(azimuth)
    return rows._replace(corrections=frame @ rows.corrections @ frame.T)


def line_correction(fault: Notice, matrix: Floats, gain: float) -> Correction | None:
    """A row's matrix and a wrong gain, as a turn and factors. One horizontal's gain is neither.

    The turn that a bent path gives to a reversed or sound sensor is left in its records.
    """
    level = matrix[1:, 1:]
    if not np.allclose(level @ level.T, np.eye(2)):
        return None
    z, r, t = (float(f"{one / gain:.3g}") for one in (matrix[0, 0], 1, np.linalg.det(level)))
    turn_degrees = float(round(np.degrees(np.arctan2(-level[0, 1], level[0, 0]))))
    if not fault or fault.code not in ("rotation", "mirror"):
        turn_degrees = 180.0 * round(turn_degrees / 180)
    if abs(turn_degrees) == 180:
        r, t, turn_degrees = -r, -t, 0.0
    shift_s = round(-(fault.size or 0), 1) if fault.code == "timing" else None
    return Correction((z, r, t), turn_degrees + 0.0, shift_s)
