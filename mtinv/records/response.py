"""Instrument responses, from ground displacement in metres to counts."""

import re
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from mtinv.core.arrays import Complexes, Floats
from mtinv.core.errors import MtinvError
from mtinv.core.signal import Response, derivative

_PER_METRE = {"": 1.0, "C": 1e2, "M": 1e3, "U": 1e6, "N": 1e9}
_UNIT = re.compile(r"([CMUN]?)M(?:(/S)|(/S(?:\*\*2|\^2|2|/S|\*S)))?")
# An anti-alias filter is undone only where it passes at least this much.
_FIR_FLOOR = 0.1
# Roots that are rounded unevenly, or flawed far above the band, change a response by less than
# this share, or so many radians.
_HARMLESS_CHANGE = 0.05


def ground_unit(unit: str) -> tuple[float, int]:
    """How many of a unit's lengths make a metre, and its number of time derivatives."""
    plain = re.sub(r"[\s()]", "", unit.replace("µ", "u").replace("μ", "u").replace("²", "2"))
    plain = re.sub(r"MET(?:ER|RE)S?", "M", re.sub(r"SEC(?:OND)?S?", "S", plain.upper()))
    match = _UNIT.fullmatch(plain)
    if not match:
        raise MtinvError(
            f"the unit {unit[:40]!r} is not ground motion",
            "A displacement, velocity or acceleration is needed, such as m, cm/s or nm/s**2.",
        )
    return _PER_METRE[match[1]], 2 if match[3] else 1 if match[2] else 0


@lru_cache(maxsize=32)
def _polynomial(taps: bytes, cycles: bytes) -> Complexes:
    """Σ taps[n]·exp(−2πi·n·cycles), by Horner's rule on blocks of 32 of the hundreds of taps.

    The arrays come as bytes so that the sum can be kept, for a sensor's other two channels.
    """
    coefficients, x = np.frombuffer(taps), np.exp(-2j * np.pi * np.frombuffer(cycles))
    width = min(len(coefficients), 32) or 1
    blocks = np.append(coefficients, np.zeros(-len(coefficients) % width)).reshape(-1, width)
    powers = np.vander(x, width + 1, increasing=True)
    value = np.zeros(x.shape, dtype=complex)
    for block in blocks[::-1] @ powers[:, :-1].T:
        value = value * powers[:, -1] + block
    return value


@dataclass(frozen=True, eq=False)
class DigitalFilter:
    """Polynomials in the unit delay `step_s`. The logger took `advance_s` off its time stamps."""

    numerator: Floats
    denominator: Floats
    step_s: float
    advance_s: float = 0.0

    def gain(self, frequency_hz: Floats) -> Complexes:
        cycles = np.asarray(frequency_hz * self.step_s, float).tobytes()
        top, bottom = (
            c[0] if len(c) == 1 else _polynomial(np.asarray(c, float).tobytes(), cycles)
            for c in (self.numerator, self.denominator)
        )
        gain: Complexes = top / bottom * np.exp(derivative(frequency_hz) * self.advance_s)
        return gain


@dataclass(frozen=True, eq=False)
class Instrument:
    """`constant` · Π(s − zero) / Π(s − pole) counts per metre, with s and the roots in rad/s.

    `firs` are anti-alias filters with a gain near 1, and `others` any further stages.
    """

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    constant: float
    firs: tuple[DigitalFilter, ...] = ()
    others: tuple[Response, ...] = ()

    def from_unit(self, unit: str) -> "Instrument":
        """The response to displacement, if this one was stated per `unit`."""
        per_metre, derivatives = ground_unit(unit)
        zeros = (0j,) * derivatives + self.zeros
        return replace(self, zeros=zeros, constant=self.constant * per_metre)

    def _sensor(self, frequency_hz: Floats) -> Complexes:
        s = derivative(frequency_hz)
        sensor = np.full(s.shape, self.constant, dtype=complex)
        for zero in self.zeros:
            sensor *= s - zero
        for pole in self.poles:
            sensor /= s - pole
        for stage in self.others:
            sensor *= stage(frequency_hz)
        return sensor

    def _anti_alias(self, frequency_hz: Floats) -> Complexes:
        gain = np.ones(frequency_hz.shape, dtype=complex)
        for fir in self.firs:
            gain *= fir.gain(frequency_hz)
        return gain

    def gain(self, frequency_hz: Floats) -> Complexes:
        """Counts per metre."""
        with np.errstate(all="ignore"):
            return self._sensor(frequency_hz) * self._anti_alias(frequency_hz)

    def inverse(self, frequency_hz: Floats) -> Complexes:
        """Metres per count. The sensor gets no water level, which would bias long periods."""
        with np.errstate(all="ignore"):
            anti_alias = self._anti_alias(frequency_hz)
            power = np.maximum(np.abs(anti_alias), _FIR_FLOOR) ** 2
            inverse: Complexes = anti_alias.conj() / (power * self._sensor(frequency_hz))
        return inverse

    def is_opposite(self, other: "Instrument", frequency_hz: float) -> bool:
        """Whether the two sensors' phases are within 45° of half a cycle apart."""
        at_hz = np.array([frequency_hz], dtype=float)
        with np.errstate(all="ignore"):
            apart = np.angle(self._sensor(at_hz) / other._sensor(at_hz))[0]
        return bool(abs(apart) > 0.75 * np.pi)

    @cached_property
    def low_slope(self) -> float:
        """The power of frequency with which the gain rises at the longest periods."""
        return float(self.slopes(1e-6, 1e-5)[0])

    @cached_property
    def microseism_gain(self) -> float:
        """Counts per metre at 5 s, where a sensor at rest shows most."""
        return float(abs(self.gain(np.array([0.2]))[0]))

    def slopes(self, *frequencies_hz: float) -> Floats:
        """The power of frequency with which the gain rises from each frequency to the next."""
        at_hz = np.array(frequencies_hz)
        with np.errstate(all="ignore"):
            rise: Floats = np.diff(np.log(np.abs(self._sensor(at_hz))))
        slopes: Floats = rise / np.diff(np.log(at_hz))
        return slopes


def _in_conjugate_pairs(roots: tuple[complex, ...]) -> tuple[complex, ...]:
    """The roots, with the sign put back where one stands twice and its conjugate not at all."""
    paired = list(roots)
    for index, root in enumerate(roots):
        if paired.count(root) == 2 and root.conjugate() not in paired:
            paired[index] = root.conjugate()
    return tuple(paired)


def physical_instrument(stated: Instrument) -> tuple[Instrument, tuple[str, ...]]:
    """A response that a sensor can have, and what was mended in it. Any other is refused.

    A sensor is stable, and real motion gives it a real output. So its poles lie in the left
    half-plane, and its roots come in conjugate pairs.
    """
    gains = np.abs(stated.gain(np.array([1e-6, 1e-5, 0.011, 0.031])))
    if not np.all((gains > 1e-100) & (gains < 1e100)):
        raise MtinvError("the response is zero or not finite")
    zeros, poles = map(_in_conjugate_pairs, (stated.zeros, stated.poles))
    stable = tuple(complex(-abs(pole.real), pole.imag) for pole in poles)
    # Above the band, a real pole's sign is the polarity, which the constant may or may not mend.
    if sum(pole.imag == 0 and pole.real > 2 * np.pi for pole in poles) % 2:
        raise MtinvError("the response has an unstable pole, which leaves its polarity open")
    mended, at_hz = replace(stated, zeros=zeros, poles=stable), np.array([0.001, 0.01, 0.1, 1.0])
    roots = Instrument(zeros, stable, 1.0)
    if np.any(np.abs(np.angle(roots.gain(at_hz) * roots.gain(-at_hz))) > 2 * _HARMLESS_CHANGE):
        raise MtinvError("the response's roots are not in conjugate pairs, as a sensor's are")
    change = roots.gain(at_hz) / Instrument(stated.zeros, stated.poles, 1.0).gain(at_hz) - 1
    if np.all(np.abs(change) < _HARMLESS_CHANGE):
        return stated, ()
    if stable != poles:
        return mended, ("its response has unstable poles, whose real parts are made negative",)
    return mended, ("a complex root of its response is listed twice, and is read as a pair",)
