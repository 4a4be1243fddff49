"""The level about which a record swings: its drift, and its continuation past the record's ends.

A record that stops on a swing, or on a slope, rings in the band as a step or a kink would.
"""

from functools import lru_cache

import numpy as np

from mtinv.core.arrays import Floats

# Drift is taken out if it is this many times larger than what is left.
STRONG_DRIFT = 2.0
_MAX_DEGREE = 24
# A later level this many errors from the quiet one is a static offset, and says little about it.
_STEP_DOUBTS = 2.0


def _block_means(samples: Floats, size: int) -> Floats:
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    means: Floats = blocks @ np.full(size, 1 / size)
    return means


@lru_cache(maxsize=32)
def _hann(count: int) -> Floats:
    return np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 2


def without_drift(samples: Floats, longest: float) -> Floats:
    """Subtract strong drift that is much slower than a period of `longest` samples.

    It is the simplest polynomial that fits, with little weight on the stretches that shake.
    """
    size = max(round(longest / 12), 1)
    if len(samples) < 12 * size:
        return samples
    # Overlapping means keep out the short periods, which may be far larger than the drift.
    means = np.convolve(_block_means(samples, size), [0.25, 0.5, 0.25], "valid")
    position = 2 * (size * (np.arange(len(means)) + 1.5)) / len(samples) - 1
    degree = min(2 + int(len(samples) / longest), _MAX_DEGREE)
    basis = np.cos(np.outer(np.arccos(position), np.arange(degree + 1)))  # Chebyshev's
    rest = means - basis @ np.linalg.lstsq(basis, means)[0]
    if not np.ptp(means) > STRONG_DRIFT * np.ptp(rest) > 0:
        return samples
    weights = np.ones(len(means))
    for _ in range(2):
        power = np.convolve(np.pad(rest**2, 9, "reflect"), _hann(19), "valid")
        weights = 1 / np.sqrt(power + 1e-4 * power.max())
        orthogonal, triangle = np.linalg.qr(basis * weights[:, None])
        parts = orthogonal.T @ (means * weights)
        rest = means - orthogonal @ parts / weights
    misfits = np.sum((rest * weights) ** 2) + np.cumsum(np.append(parts[1:], 0)[::-1] ** 2)[::-1]
    kept = int(np.argmax(misfits <= 1.3 * misfits[-1])) + 1
    series = np.linalg.solve(triangle[:kept, :kept], parts[:kept])
    # Drift shows at the ends. If either was calmer as it stood, this is a step in the signal.
    rest = means - basis[:, :kept] @ series
    before, after = (np.array([one[:9].var(), one[-9:].var()]) for one in (means, rest))
    if after.sum() > before.sum() / 2 or np.any(after > 4 * before):
        return samples
    everywhere = 2 * (np.arange(len(samples)) + 0.5) / len(samples) - 1
    flattened: Floats = samples - np.polynomial.chebyshev.chebval(everywhere, series)
    return flattened


def _level(samples: Floats) -> float:
    """The mean, tapered so that swings cut off at the ends do not count."""
    means = _block_means(samples, max(len(samples) // 256, 1))
    weights = _hann(len(means))
    return float(means @ weights / weights.sum())


def resting_level(samples: Floats, quiet: int, long: int) -> float:
    """The level at which a record starts, if its first `quiet` samples are fairly calm.

    The first `long` samples tell it better, as far as they agree with the quiet ones.
    """
    estimate = _level(samples[:long])
    if quiet < 1 or quiet >= long:
        return estimate
    resting = samples[:quiet]
    doubt = float(_block_means(resting, max(len(resting) // 4, 1)).std()) * (1 - quiet / long)
    calm = _level(resting)
    if abs(estimate - calm) > _STEP_DOUBTS * doubt:
        doubt *= (_STEP_DOUBTS * doubt / (estimate - calm)) ** 2
    return min(max(estimate, calm - doubt), calm + doubt)


def blended(samples: Floats, levels: tuple[float, float], tapers: tuple[int, int]) -> Floats:
    """The record less its first level, eased into its two levels over `tapers` samples."""
    result = samples - levels[0]
    for view, base, taper in (
        (result, 0, tapers[0]),
        (result[::-1], levels[1] - levels[0], tapers[1]),
    ):
        count = min(taper, len(samples) // 2)
        view[:count] = base + (view[:count] - base) * _hann(2 * count)[:count]
    return np.concatenate([[0], result, [levels[1] - levels[0]]])
