"""The ways in which metadata go wrong, each as the matrix that would put Z, R and T right."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.greens import zrt_from_zne
from mtinv.core.notices import NONE, Correction, Notice

Z_REVERSED = Notice("polarity", "Z reversed (its polarity)")

_FACTORS = 10 ** np.arange(0.1, 3.01, 0.1)
_MIRRORS = {
    0: "E reversed (its polarity)",
    45: "horizontals swapped",
    90: "N reversed (its polarity)",
    135: "horizontals swapped, and both reversed",
}


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A fault that a sensor may have, and the (3, 3) matrix that would put its Z, R and T right.

    The fault's size is a clockwise rotation or a mirror's azimuth in degrees, or a factor of gain.
    `compound` is set if it takes two mistakes at once.
    """

    fault: Notice
    correction: Floats
    compound: bool = False

    @property
    def size(self) -> float:
        return self.fault.size or 0.0


def _turn(degrees: float) -> Floats:
    """What channels read that point `degrees` clockwise of north and east."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])


def _rotation(degrees: int) -> Notice:
    text = f"horizontals rotated by {abs(degrees)}° {'anti' * (degrees < 0)}clockwise"
    if abs(degrees) >= 165:
        text = f"horizontals rotated by {degrees % 360}° (both reversed)"
    return Notice("rotation", text, degrees)


def _mirror(degrees: int) -> tuple[Notice, Floats, bool]:
    """A mirror about this azimuth from the first channel's own: its name, matrix and rarity."""
    matrix = _turn(-degrees) @ np.diag([1.0, 1, -1]) @ _turn(degrees)
    nearest = 45 * round(degrees / 45)
    if abs(nearest - degrees) <= 12:
        return Notice("mirror", _MIRRORS[nearest % 180], degrees), matrix, False
    text = f"horizontals swapped or one reversed, and turned (a mirror about {degrees}°)"
    return Notice("mirror", text, degrees), matrix, True


def line_correction(matrix: Floats, gain: float, shift_s: float | None) -> Correction | None:
    """A hypothesis's matrix as a turn and then factors. That of one horizontal is neither."""
    level = matrix[1:, 1:]
    if not np.allclose(level @ level.T, np.eye(2)):
        return None
    z, r, t = (float(f"{one / gain:.3g}") for one in (matrix[0, 0], 1, np.linalg.det(level)))
    turn_degrees = float(round(np.degrees(np.arctan2(-level[0, 1], level[0, 0]))))
    if abs(turn_degrees) == 180:
        r, t, turn_degrees = -r, -t, 0.0
    if (z, r, t, turn_degrees, shift_s) == (1, 1, 1, 0, None):
        return None
    return Correction((z, r, t), turn_degrees, shift_s)


def gain_text(factor: float) -> str:
    """A factor by which the records are too large, in words."""
    size = float(f"{max(factor, 1 / factor):.2g}")
    return f"gain off by a factor of {size:g} (amplitudes too {'large' if factor > 1 else 'small'})"


@cache
def _faults(kept: tuple[bool, ...]) -> tuple[tuple[Notice, ...], Floats, tuple[bool, ...]]:
    """The faults, the matrices that undo them on (Z, N, E), and whether each is compound."""
    # Each fault, what it does to true (Z, N, E) motion, and whether it is compound.
    found: list[tuple[Notice, Floats, bool]] = [(NONE, np.eye(3), False)]
    if not all(kept[1:]):
        text = "Z reversed, or reversed polarity throughout"
        found.append((Notice("polarity", text), -np.eye(3), False))
    else:
        if kept[0]:
            text = "reversed polarity on all components"
            found.append((Notice("polarity", text), -np.eye(3), False))
            found.append((Z_REVERSED, np.diag([-1.0, 1, 1]), False))
        found += [(_rotation(a), _turn(a), False) for a in range(-178, 181, 2) if a]
        found += map(_mirror, range(0, 180, 3))
        groups = {"N": (0, 1, 0), "E": (0, 0, 1)} | ({"Z": (1, 0, 0)} if kept[0] else {})
        for name, group in groups.items():
            for factor in (*_FACTORS, *(1 / _FACTORS[:13])):
                others = ", or the horizontals' by its inverse" * (name == "Z")
                fault = Notice("channel_gain", f"{name} {gain_text(factor)}{others}", factor)
                found.append((fault, np.diag(np.where(group, factor, 1.0)), False))
    faults, matrices, compound = zip(*found, strict=True)
    return faults, np.linalg.inv(np.array(matrices)), compound


def fault_hypotheses(
    back_azimuth: float, first_azimuth: float, kept: tuple[bool, ...]
) -> list[Hypothesis]:
    """No fault first, then every fault that the kept components can show.

    `first_azimuth` is where the first horizontal channel, called N here, is said to point.
    """
    faults, inverses, compound = _faults(kept)
    frame = zrt_from_zne(back_azimuth - first_azimuth)
    corrections = frame @ inverses @ frame.T
    return [Hypothesis(*row) for row in zip(faults, corrections, compound, strict=True)]
