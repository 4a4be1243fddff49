"""The one rule that accuses a station: its likeliest fault must beat "sound" by one margin.

Each row says what is wrong with the sensor, whether its clock is, and whether its gain is. Its cost
is −ln(likelihood × prior), by the equations of docs/methods.md.
"""

import math
from typing import NamedTuple

import numpy as np

from mtinv.auto.constants import (
    COMPONENT_SAMPLES,
    FAULT_MARGIN,
    GAIN_COST,
    GAIN_SCATTER,
    LAG_SCATTER,
    LUCKY_SHARE,
    NOISY_SHARE,
    TIMING_COST,
    UNRELATED_COST,
)
from mtinv.auto.crosscheck.faults import FaultRows, fault_rows, gain_text, line_correction
from mtinv.auto.crosscheck.prediction import Prediction, StationSums
from mtinv.auto.estimator.line_tables import COMPUTED, RECORDED
from mtinv.auto.plan import Plan
from mtinv.auto.screening import SNR
from mtinv.core.arrays import Floats
from mtinv.core.notices import NONE, Correction, Deviations, Notice, joined
from mtinv.core.signal import TimeAxis
from mtinv.inversion.priors import LIMIT_DEVIATIONS, RIVAL_ODDS
from mtinv.inversion.shifts import peak

_UNRELATED = ("contradiction", "noise")


class Verdict(NamedTuple):
    """`evidence` is the logarithm of the odds of the likeliest fault against a sound station.

    That `fault` is given only if the evidence exceeds the margin, and then perhaps a `correction`.
    `deviations` are the best estimates, however small.
    """

    evidence: float
    fault: Notice
    deviations: Deviations
    correction: Correction | None


class _Comparison(NamedTuple):
    """A station under each row of a table, at the lag and the source that suit the row best.

    `costs` lack the prior of the gain. `gains` is ln(recorded over predicted amplitude), and the
    waves are `delays_s` late. `unexplained` is 1 − correlation².
    """

    costs: Floats
    gains: Floats
    delays_s: Floats
    unexplained: Floats


def _expected_errors(station: StationSums, others: Prediction) -> Floats:
    """The misfit (sources, 3) of a sound station: the model's error, and the source's."""
    unresolved = np.einsum("ncpq,pq->nc", station.gtg[others.depths], others.covariance)
    return np.asarray(station.sizes(others.tensors, others.depths) * others.errors + unresolved)


def _misfit_costs(station: StationSums, misfits: Floats, expected: Floats) -> Floats:
    """−ln(likelihood) of misfits (..., 3), by Student's law about the expected ones."""
    components = station.usual > 0
    shares = np.maximum(misfits, 0) / np.where(components, LUCKY_SHARE * expected, np.inf)
    return np.asarray(np.log1p(shares) @ (components * COMPONENT_SAMPLES / 2))


def _compare(
    station: StationSums, others: Prediction, grid: TimeAxis, corrections: Floats, scatter_s: float
) -> _Comparison:
    """The station's records, times each of the `corrections` (rows, 3, 3), against the prediction.

    Its lag has a Gaussian prior of `scatter_s`, which may be infinite. The records are first scaled
    to the predicted energy, errors included.
    """
    delays_s = others.shifts_s[:, None] - grid.times_s
    near = np.abs(delays_s).min(axis=0) <= 2 * LIMIT_DEVIATIONS * scatter_s + 2 * grid.step_s
    delays_s = delays_s[:, near]
    cross = np.einsum("ncps,np->nsc", station.cross[others.depths][..., near], others.tensors)
    mixing = corrections[:, COMPUTED, RECORDED, None] * np.eye(3)[list(COMPUTED)]
    products = np.tensordot(cross, mixing, (2, 1))  # (sources, lags, rows, 3)
    energies = np.einsum("rci,ij,rcj->rc", corrections, station.products, corrections)
    noise = corrections**2 @ station.noise
    powers = station.powers(others.tensors, others.depths)[:, None, None]
    expected = _expected_errors(station, others)[:, None, None]
    gains = np.sqrt(energies.sum(axis=1) / (powers + expected).sum(axis=-1))[..., None]
    misfits = energies / gains**2 - 2 * products / gains + powers
    costs = _misfit_costs(station, misfits, expected + noise / gains**2)
    costs += (others.costs[:, None] + (delays_s / scatter_s) ** 2 / 2)[..., None]
    rows = np.arange(len(corrections))
    source, lag = np.divmod(costs.reshape(-1, len(rows)).argmin(axis=0), costs.shape[1])
    scale = np.sqrt(energies.sum(axis=1) * powers[source, 0, 0].sum(axis=1))
    correlations = products[source, lag, rows].sum(axis=1) / scale
    # The tabulated lags are coarse, so the least cost is sought between them.
    return _Comparison(
        costs[source, lag, rows],
        np.log(gains[source, 0, rows, 0]) - others.gain,
        delays_s[source, 0] - grid.step_s * peak(-costs[source, :, rows]),
        1 - np.clip(correlations, 0, 1) ** 2,
    )


def _unrelated(station: StationSums, others: Prediction) -> _Comparison:
    """The one row in which the prediction explains nothing, so that all the energy is misfit."""
    expected = _expected_errors(station, others)[0]
    energies = station.powers(others.tensors, others.depths)[0] + expected
    gain = math.sqrt(np.trace(station.products) / energies.sum())
    cost = _misfit_costs(station, energies, expected + station.noise / gain**2)
    return _Comparison(*np.array([[cost], [math.log(gain) - others.gain], [0], [1]]))


def _all_rows(
    plan: Plan, station: StationSums, others: Prediction, grid: TimeAxis
) -> tuple[FaultRows, _Comparison]:
    """The sensor's states, a wrong clock and unrelated records, and how the station fits each."""
    path, plain = station.screened.path, np.eye(3)[None]
    rows = fault_rows(path.back_azimuth - station.screened.first_azimuth, station.usual, plan.rules)
    scatter_s = LAG_SCATTER * plan.delay_s(path.distance_km)
    on_time = _compare(station, others, grid, rows.corrections, scatter_s)
    late = _compare(station, others, grid, plain, math.inf)
    late_s = float(late.delays_s[0])
    text = f"the waves arrive {abs(late_s):.0f} s {'late' if late_s > 0 else 'early'}"
    timing = Notice(
        "timing", f"timing: {text}, from a clock error or a path unlike the model", late_s
    )
    unrelated = Notice(
        "contradiction", "it contradicts the others, and no simple fault explains it"
    )
    if station.noise.sum() > NOISY_SHARE * np.trace(station.products):
        unrelated = Notice("noise", f"{SNR} is poor: its records are unlike the predicted motion")
    rows = FaultRows(
        (*rows.faults, timing, unrelated),
        np.concatenate([rows.corrections, plain, plain]),
        np.append(rows.costs, [TIMING_COST, UNRELATED_COST]),
    )
    parts = zip(on_time, late, _unrelated(station, others), strict=True)
    return rows, _Comparison(*map(np.concatenate, parts))


def _wrong_gain_costs(plan: Plan, rows: FaultRows, gains: Floats) -> Floats:
    """The prior cost of each row's ln(gain), if that is taken as no mere scatter.

    A burst of noise adds to the amplitude at no cost. One channel's gain goes with no second one,
    or it could drown out any two channels that do not fit.
    """
    codes = np.array([fault.code for fault in rows.faults])
    is_allowed = (np.abs(gains) > math.log(plan.rules.min_gain_factor)) & (codes != "channel_gain")
    return np.where((codes == "noise") & (gains > 0), 0, np.where(is_allowed, GAIN_COST, np.inf))


def _named(rows: FaultRows, costs: Floats, best: int, gain: float | None) -> Notice:
    """The best row's fault with any wrong `gain`, and another kind of fault that fits as well.

    Motion along one line looks the same turned as mirrored, and a reversal looks like a delay.
    """
    fault = rows.faults[best]
    if fault.code in _UNRELATED:
        if gain is None or (fault.code == "noise" and gain > 1):
            return fault
        text = f"{gain_text(gain)}, or a wrong response: the waveforms differ too"
        return Notice("gain", text, gain)
    other_kinds = [
        (cost, other)
        for cost, other in zip(costs.tolist(), rows.faults, strict=True)
        if fault and other and other.code not in (fault.code, *_UNRELATED)
    ]
    if other_kinds and (other := min(other_kinds))[0] < costs[best] - math.log(RIVAL_ODDS):
        fault = fault.reworded(f"{fault}, or {other[1]}")
    wrong_gain = NONE if gain is None else Notice("gain", gain_text(gain), gain)
    return joined([one for one in (wrong_gain, fault) if one])


def judge(plan: Plan, station: StationSums, others: Prediction, grid: TimeAxis) -> Verdict:
    """The verdict on a station whose table has this `grid` of shifts."""
    rows, found = _all_rows(plan, station, others, grid)
    right_gain = found.gains**2 / (2 * (GAIN_SCATTER**2 + others.gain_scatter**2))
    wrong_gain = _wrong_gain_costs(plan, rows, found.gains)
    is_sound = np.array([fault.code == "other" for fault in rows.faults])
    is_off = is_sound | (wrong_gain < right_gain)
    sound = found.costs + rows.costs + np.where(is_sound, right_gain, np.inf)
    faulty = found.costs + rows.costs + np.where(is_off, wrong_gain, right_gain)
    evidence, best = float(sound.min() - faulty.min()), int(faulty.argmin())
    gain, named, correction = math.exp(found.gains[best]), NONE, None
    if evidence > FAULT_MARGIN:
        named = _named(rows, faulty, best, gain if is_off[best] else None)
    if not named:  # what is then measured is the turn that fits best
        turns = [fault.code in ("other", "rotation") for fault in rows.faults]
        best = int(np.where(turns, found.costs + rows.costs, np.inf).argmin())
    elif rows.faults[best].code not in _UNRELATED:
        factor = gain if is_off[best] else 1.0
        correction = line_correction(rows.faults[best], rows.corrections[best], factor)
    fault = rows.faults[best]
    deviations = Deviations(
        math.exp(found.gains[best]),
        fault.size if fault.code in ("other", "rotation") else None,
        fault.code in ("polarity", "mirror"),
        float(found.delays_s[best]),
        float(found.unexplained[best]),
    )
    return Verdict(evidence, named, deviations, correction)
