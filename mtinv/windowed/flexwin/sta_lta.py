"""What FLEXWIN makes of a trace: the band-pass, the envelope and its STA/LTA ratio."""

from itertools import accumulate

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.signal import Band, TimeAxis, transform

TAPER_FRACTION = 0.05
HILBERT_REACH = 100
ENVELOPE_FLOOR = 1e-5
LONG_OVER_SHORT = 12


def detrended_and_tapered(samples: Floats) -> Floats:
    """Signals (..., n) less their straight line, with half a Hann window on each end."""
    count = samples.shape[-1]
    centred = np.arange(count) - (count - 1) / 2
    slope = samples @ centred / (centred @ centred or 1.0)
    result: Floats = samples - samples.mean(axis=-1, keepdims=True) - slope[..., None] * centred
    if width := int(TAPER_FRACTION * count):
        ramp = 0.5 * (1 - np.cos(np.pi * np.arange(width) / width))
        result[..., :width] *= ramp
        result[..., -width:] *= ramp[::-1]
    return result


def band_passed(samples: Floats, axis: TimeAxis, shortest_s: float, longest_s: float) -> Floats:
    """Five poles, run forwards and then backwards from rest, as a bilinear recursive filter."""
    if shortest_s <= 2 * axis.step_s:
        raise MtinvError(
            f"a period of {shortest_s:g} s cannot be sampled every {axis.step_s:g} s",
            "Raise WIN_MIN_PERIOD.",
        )

    def warped(frequency_hz: Floats) -> Floats:
        return np.tan(np.pi * frequency_hz * axis.step_s) / (np.pi * axis.step_s)

    low_hz, high_hz = warped(1 / np.array([longest_s, shortest_s])).tolist()
    band = Band(low_hz, high_hz, poles=5, passes=1)
    result = detrended_and_tapered(samples)
    # `transform` holds the end values, so a zero at each end makes the filter start from rest.
    wider = TimeAxis(axis.start_s - axis.step_s, axis.step_s, axis.count + 2)
    for _ in range(2):
        resting = np.pad(result, [(0, 0)] * (result.ndim - 1) + [(1, 1)])
        result = transform(
            resting, wider, axis, lambda hz: band.response(warped(hz)), settle_s=2 * band.settle_s
        )[..., ::-1]
    return result


def envelope(samples: Floats) -> Floats:
    """The envelope by SAC's 201-tap Hilbert filter, on which users' settings were tuned.

    At periods longer than the filter it still oscillates, and window edges fall on its troughs.
    """
    odd = np.arange(1 - HILBERT_REACH, HILBERT_REACH, 2)
    taps = np.zeros(2 * HILBERT_REACH + 1)
    taps[1::2] = 2 / (np.pi * odd) * (0.54 + 0.46 * np.cos(2 * np.pi * odd / len(taps)))
    return np.asarray(np.hypot(samples, np.convolve(samples, taps)[HILBERT_REACH:-HILBERT_REACH]))


def _leaky_sum(values: list[float], decay: float) -> Floats:
    """S[i] = decay·S[i − 1] + values[i], from the steady state of the floor."""
    sums = accumulate(values, lambda s, y: decay * s + y, initial=ENVELOPE_FLOOR / (1 - decay))
    return np.fromiter(sums, float, len(values) + 1)[1:]


def sta_lta(envelope: Floats, step_s: float, period_s: float) -> Floats:
    """The ratio of a short and a long running sum, whatever the unit; it rests near 1/12."""
    values = (envelope / (envelope.max() or 1.0) + ENVELOPE_FLOOR).tolist()
    short = _leaky_sum(values, 10 ** (-step_s / period_s))
    return short / _leaky_sum(values, 10 ** (-step_s / (LONG_OVER_SHORT * period_s)))
