"""Window selection by the method of FLEXWIN (Alessia Maggi and others), on arrays.

The synthetic's STA/LTA ratio proposes windows, the fit to the data sifts them, and the best set
that does not overlap is kept.
"""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from mtinv.core.arrays import Floats, Ints
from mtinv.core.signal import TimeAxis
from mtinv.formats.cmt3d.flexwin_par import Settings
from mtinv.windowed.common.problem import Span, best_lag
from mtinv.windowed.flexwin.candidates import find_candidates
from mtinv.windowed.flexwin.limits import Limits
from mtinv.windowed.flexwin.overlaps import best_subset, overlapping_groups
from mtinv.windowed.flexwin.sta_lta import band_passed, envelope, sta_lta


@dataclass(frozen=True)
class Pick:
    """A window of the samples `first` to `last`, both included.

    `lag_s` is positive if the data are late, and `dlna` is ½·ln(Σd²/Σs²).
    """

    first: int
    last: int
    start_s: float
    end_s: float
    lag_s: float
    cc: float
    dlna: float


@dataclass(frozen=True, eq=False)
class Selection:
    """The windows in order of time, with the traces and limits that they were judged by.

    `counts` holds the candidates left after each test, and `reason` says why there is no window.
    """

    axis: TimeAxis
    data: Floats
    synthetic: Floats
    sta_lta: Floats
    limits: Limits
    windows: tuple[Pick, ...] = ()
    counts: dict[str, int] = field(default_factory=dict)
    reason: str = ""
    warnings: tuple[str, ...] = ()


def _measure(traces: Selection, first: int, last: int) -> Pick:
    data, synthetic = traces.data[first : last + 1], traces.synthetic[first : last + 1]
    lag, cc, dlna = 0, 0.0, math.inf
    if data @ data > 0 and synthetic @ synthetic > 0:
        # The margins keep the synthetic's energy whole, also at the ends of the trace.
        reach = len(data) // 2
        span = Span(reach, reach + last - first, 1.0)
        lag, cc = best_lag(np.pad(data, reach), np.pad(synthetic, reach), span, reach)
        dlna = 0.5 * math.log((data @ data) / (synthetic @ synthetic))
    start_s, step_s = traces.axis.start_s, traces.axis.step_s
    times_s = (start_s + first * step_s, start_s + last * step_s)
    return Pick(first, last, *times_s, lag * step_s, max(cc, 0.0), dlna)


def _too_noisy(noise: Floats, signal: Floats, settings: Settings) -> str:
    if not len(signal):
        return "the trace does not reach the time of the signal"
    tests = (
        ("power", np.mean(signal**2), np.mean(noise**2), settings.snr_integrate_base),
        ("amplitude", np.abs(signal).max(), np.abs(noise).max(), settings.snr_max_base),
    )
    for name, above, below, least in tests:
        if above < least * below:
            return f"the signal-to-noise ratio in {name} is {above / below:.2g}, under {least:g}"
    return ""


def _fitting(traces: Selection, rows: Ints, settings: Settings) -> list[Pick]:
    """The distinct windows that meet the limits at one of their seeds."""
    limits = traces.limits
    measured: dict[tuple[int, int], Pick] = {}
    kept: dict[tuple[int, int], Pick] = {}
    for first, seed, last in rows.tolist():
        if (first, last) not in measured:
            measured[first, last] = _measure(traces, first, last)
        pick = measured[first, last]
        if (
            pick.cc >= limits.cc[seed] - 1e-9
            and abs(pick.lag_s - settings.tshift_reference) <= limits.lag_s[seed] + 1e-9
            and abs(pick.dlna - settings.dlna_reference) <= limits.dlna[seed] + 1e-9
        ):
            kept[first, last] = pick
    return list(kept.values())


def _without_overlaps(picks: list[Pick], settings: Settings) -> tuple[Pick, ...]:
    lefts, rights = np.array([p.first for p in picks]), np.array([p.last for p in picks])
    cc = np.array([pick.cc for pick in picks])
    return tuple(
        picks[group[index]]
        for group in overlapping_groups(lefts, rights)
        for index in best_subset(lefts[group], rights[group], cc[group], settings)
    )


def select_windows(
    data: Floats,
    synthetic: Floats,
    axis: TimeAxis,
    settings: Settings,
    limits: Limits,
    *,
    after_noise: bool = False,
    open_ends: bool = False,
) -> Selection:
    """The windows in which `data` resemble `synthetic`. Both lie on `axis`, in one unit.

    For regional records that are already filtered, take `settings = Settings.for_periods(T0, T1)`
    and `limits = socal_limits(settings, axis, distance_km)`. With `after_noise`, no window starts
    before the end of the noise. With `open_ends`, or if there is no candidate otherwise, a window
    may reach to an end of the trace.
    """
    if settings.run_bandpass:
        periods_s = (settings.win_min_period, settings.win_max_period)
        data, synthetic = band_passed(np.stack([data, synthetic]), axis, *periods_s)
    ratio = sta_lta(envelope(synthetic), axis.step_s, settings.win_min_period)
    result = Selection(axis, data, synthetic, ratio, limits)
    if not (data.any() and synthetic.any()):
        return replace(result, reason=f"the {'synthetic' if data.any() else 'record'} is all zeros")

    onset, end = np.searchsorted(axis.times_s, [limits.noise_end_s, limits.signal_end_s], "right")
    noise = data[: onset + 1] if settings.data_quality and onset else data[:0]
    if len(noise) and (reason := _too_noisy(noise, data[onset : end + 1], settings)):
        return replace(result, reason=reason)
    if settings.data_quality and not len(noise):
        late = f"starts after {limits.noise_end_s:.1f} s, so its noise was not tested"
        result = replace(result, warnings=(late,))

    earliest = int(onset) if after_noise else 0
    search = partial(find_candidates, ratio, limits.water_level, axis.step_s, settings, earliest)
    rows, counts = search(open_ends=open_ends)
    if not len(rows):
        rows, counts = search(open_ends=True)
    if len(noise):
        size = np.abs(data)
        peaks = np.array([size[first : last + 1].max() for first, _, last in rows.tolist()])
        rows = rows[peaks >= limits.signal_to_noise[rows[:, 1]] * np.abs(noise).max()]
        counts["signal-to-noise"] = len(rows)
    picks = _fitting(result, rows, settings)
    counts["fit"] = len(picks)
    failed = next((test for test, count in counts.items() if not count), "")
    reason = f"no candidate passes the {failed} test" if failed else ""
    if not counts["internal minima"]:
        reason = "no peak of the STA/LTA ratio rises above the water level within the trace"
    return replace(result, windows=_without_overlaps(picks, settings), counts=counts, reason=reason)
