"""The ways in which metadata go wrong, each as the matrix that would put Z, R and T right."""

from dataclasses import dataclass

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.greens import zrt_from_zne

Z_REVERSED = "Z reversed (its polarity)"

_FACTORS = 10 ** np.arange(0.1, 3.01, 0.1)
_MIRRORS = {
    0: "E reversed (its polarity)",
    45: "horizontals swapped",
    90: "N reversed (its polarity)",
    135: "horizontals swapped, and both reversed",
}


@dataclass(frozen=True, eq=False)
class Fault:
    """`kind` groups faults of one nature, `size` is in degrees or a factor, `text` names it."""

    kind: str
    size: float
    text: str
    correction: Floats


def _turn(degrees: float) -> Floats:
    """What channels read that point `degrees` clockwise of north and east."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])


def _turned(degrees: int) -> str:
    if abs(degrees) >= 165:
        return f"horizontals rotated by {degrees % 360}° (both reversed)"
    return f"horizontals rotated by {abs(degrees)}° {'anti' * (degrees < 0)}clockwise"


def _mirrored(degrees: int) -> tuple[str, float, str, Floats]:
    """A mirror about this azimuth from the first channel's own."""
    matrix = _turn(-degrees) @ np.diag([1.0, 1, -1]) @ _turn(degrees)
    nearest = 45 * round(degrees / 45)
    if abs(nearest - degrees) <= 12:
        return "mirror", degrees, _MIRRORS[nearest % 180], matrix
    text = f"horizontals swapped or one reversed, and turned (a mirror about {degrees}°)"
    return "turned mirror", degrees, text, matrix


def gain_text(factor: float) -> str:
    """A factor by which the records are too large, in words."""
    size = float(f"{max(factor, 1 / factor):.2g}")
    return f"gain off by a factor of {size:g} (amplitudes too {'large' if factor > 1 else 'small'})"


def possible_faults(
    back_azimuth: float, first_azimuth: float, kept: tuple[bool, ...]
) -> list[Fault]:
    """No fault first, then all that the kept components can show.

    `first_azimuth` is where the first horizontal channel, called N here, is said to point.
    """
    found: list[tuple[str, float, str, Floats]] = [("none", 0.0, "", np.eye(3))]
    if not all(kept[1:]):
        found.append(("polarity", 0, "Z reversed, or reversed polarity throughout", -np.eye(3)))
    else:
        if kept[0]:
            found.append(("polarity", 0, "reversed polarity on all components", -np.eye(3)))
            found.append(("polarity", 0, Z_REVERSED, np.diag([-1.0, 1, 1])))
        found += [("rotation", abs(a), _turned(a), _turn(a)) for a in range(-178, 181, 2) if a]
        found += map(_mirrored, range(0, 180, 3))
        groups = {"N": (0, 1, 0), "E": (0, 0, 1)} | ({"Z": (1, 0, 0)} if kept[0] else {})
        for name, group in groups.items():
            for factor in (*_FACTORS, *(1 / _FACTORS[:13])):
                others = ", or the horizontals' by its inverse" * (name == "Z")
                text = f"{name} {gain_text(factor)}{others}"
                matrix = np.diag(np.where(group, factor, 1.0))
                found.append(("channel gain", max(factor, 1 / factor), text, matrix))
    kinds, sizes, texts, matrices = zip(*found, strict=True)
    frame = zrt_from_zne(back_azimuth - first_azimuth)
    corrections = frame @ np.linalg.inv(np.array(matrices)) @ frame.T
    return [Fault(*row) for row in zip(kinds, sizes, texts, corrections, strict=True)]
