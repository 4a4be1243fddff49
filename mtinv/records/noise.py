"""The noise under an event's waves, judged from the record before them and after them."""

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.records.deconvolution import Passband
from mtinv.records.motion import Processed
from mtinv.records.snr import MAX_RATIO


def noise_powers(processed: Processed) -> Floats | None:
    """The mean square of the noise that Z, R and T are likely to have in the window.

    It is measured before the event and in the window's last period. If that is the quieter, as
    after an earlier event, the noise under the waves lies between the two. None if the record holds
    neither.
    """
    motion = processed.motion
    window, found = motion.site.window, []
    if processed.noise is not None:
        found.append(np.mean(processed.noise**2, axis=1))
    count = round(Passband(motion.site).period_s / window.step_s)
    if all(stop in (0, window.count) for _, stop in motion.spans):
        found.append(np.mean(motion.zrt[:, -count:] ** 2, axis=1))
    return np.sqrt(found[0] * np.min(found, axis=0)) if found else None


def signal_to_noise(processed: Processed, noise: Floats, start_s: float) -> tuple[float, float]:
    """Root-mean-square ratios from `start_s` on, for Z and for R and T together; 0 if missing.

    A nodal component is as telling as a strong one, so the noise of the worse of the two is held
    against the signal of the better, if that is larger than its own.
    """
    motion = processed.motion
    first = int(np.searchsorted(motion.site.window.times_s, start_s))
    lengths = np.array([stop - max(start, first) for start, stop in motion.spans])
    groups = np.array([[1, 0, 0], [0, 0.5, 0.5]])
    signals = groups @ (np.sum(motion.zrt[:, first:] ** 2, axis=1) / np.maximum(lengths, 1))
    noises = np.maximum(groups @ noise, signals.max() / MAX_RATIO**2 or 1)
    clearest = signals[np.argmax(signals / noises)]
    z, horizontal = np.sqrt(np.maximum(signals, clearest) / noises) * (signals > 0)
    return float(z), float(horizontal)
