"""One station against the solution of the others: which fault, if any, explains it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mtinv.auto.constants import (
    CREDIBLE_MISFIT,
    DEPTH_SLACK,
    FAINT_MARGIN,
    FAULT_MARGIN,
    FAULT_RATIO,
    LAG_COST,
    LARGE_TURN_DEGREES,
    LEAST_CHANNEL_FACTOR,
    LEAST_LATENESS,
    OFF_NODE_SHARE,
    OPPOSITE_CORRELATION,
    RARE_FAULT_COST,
    TURN_MARGIN,
    TURN_RATIO,
)
from mtinv.auto.crosscheck.hypotheses import (
    Z_REVERSED,
    Hypothesis,
    fault_hypotheses,
    line_correction,
)
from mtinv.auto.crosscheck.rough_fit import RoughFit, StationEquations
from mtinv.auto.plan import Plan
from mtinv.core.arrays import Bools, Floats
from mtinv.core.notices import NONE, Correction, Deviations, Notice
from mtinv.core.tensor import norm_moment
from mtinv.inversion.normal import BASES, Constraint, NormalEquations, pseudo_inverse, solve
from mtinv.inversion.shifts import peak


@dataclass(frozen=True, eq=False)
class OtherStations:
    """The others' summed equations and their time, by depth.

    `lateness` is how large their lags are, as a share of what their paths might have caused.
    `vertical_correlation` is that of their Z with its prediction, and `noise_share` the part of
    their energy that is noise.
    """

    equations: NormalEquations
    ts0_s: Floats
    lateness: float
    vertical_correlation: float
    noise_share: float

    @classmethod
    def of(
        cls, plan: Plan, trusted: Sequence[StationEquations], rough_fit: RoughFit, chosen: Bools
    ) -> "OtherStations":
        """Those of the trusted stations that are `chosen`."""
        delays_s = np.array([plan.delay_s(one.path.distance_km) for one in trusted])
        # A path's delay is a limit, of some 2.5 standard deviations. It counts as one station more.
        shares = np.append(2.5 * (rough_fit.lags_s / delays_s)[chosen], 1)
        lateness = float(np.clip(np.sqrt(np.mean(shares**2)), LEAST_LATENESS, 1))
        depth, weights = rough_fit.best, chosen.astype(float)
        shifts_s = rough_fit.ts0_s[depth] + rough_fit.lags_s
        z = NormalEquations.stack(
            [
                one.vertical[int(np.abs(one.table.grid.times_s - shift_s).argmin()), depth]
                for one, shift_s in zip(trusted, shifts_s, strict=True)
            ]
        ).sum(weights * [one.weight for one in trusted])
        tensor = rough_fit.tensors[depth]
        correlation = float(z.product(tensor) / (np.sqrt(z.power(tensor) * z.dtd) or np.inf))
        energies = weights * rough_fit.equations.dtd[:, depth]
        noise = float(np.average([one.noise_share for one in trusted], weights=energies))
        return cls(rough_fit.equations.sum(weights), rough_fit.ts0_s, lateness, correlation, noise)


@dataclass(frozen=True)
class Diagnosis:
    """`fault` names a fault of polarity, orientation or timing, if one is shown.

    `unexplained` is the share of the energy that remains once it is put right, and `gain` the
    records' amplitude over the predicted one. `others_unexplained` is the others' own share.
    `deviations` are the best estimates, however small.
    """

    fault: Notice
    unexplained: float
    gain: float
    others_unexplained: float
    deviations: Deviations
    correction: Correction | None


class HypothesisFits(NamedTuple):
    """How a station agrees with the others under each hypothesis. A trial is a lag and a depth."""

    misfit: Floats  # (trials, hypotheses): 1 − correlation² with the others' prediction
    gain: Floats  # (trials, hypotheses): recorded over predicted amplitude
    lag_s: Floats  # (trials,): the shift that the data need; positive if they arrive early
    others_misfit: float  # the share of the others' energy that they leave unexplained


def fit_hypotheses(
    station: StationEquations,
    others: NormalEquations,
    ts0_s: Floats,
    faults: list[Hypothesis],
    kind: Constraint,
) -> HypothesisFits:
    """Compare the station, corrected for each fault in turn, with what the others predict.

    Adding the station, with its records corrected and scaled by a, raises the joint misfit by
    P − 2aQ + a²R. So Q/√(PR) is its correlation with the others' prediction, and √(R/P) its gain,
    both discounting whatever the others leave unresolved.
    """
    misfit = others.misfit(solve(others, kind))
    depths = np.argsort(misfit)[:5]
    depths = depths[misfit[depths] <= (1 + DEPTH_SLACK) * misfit.min() + 1e-9]
    basis = BASES[kind]
    rest, own = others[depths].projected(basis), station.table.equations[:, depths].projected(basis)
    weight = min(station.weight * max(np.trace(station.products), 1), 1)
    inverse = pseudo_inverse(rest.gtg + weight * own.gtg, basis.shape[1])
    joint = (inverse @ rest.gtd[..., None])[..., 0]
    alone = rest.dtd - misfit[depths]
    p = np.maximum(alone - np.sum(joint * rest.gtd, axis=-1), 1e-12)[..., None]
    corrections = np.array([fault.correction for fault in faults])
    # A corrected station's Gᵀd is linear in the correction's nine terms, so R is quadratic in them.
    cross = weight * (station.cross[:, depths] @ basis).swapaxes(2, 3)
    cross, terms = cross.reshape(*cross.shape[:2], 9, -1), corrections.reshape(-1, 9)
    pairs = (terms[:, :, None] * terms[:, None]).reshape(-1, 81)
    dtd = weight * np.sum(corrections @ station.products * corrections, axis=(1, 2))
    q = np.tensordot((cross @ joint[..., None])[..., 0], terms.T, 1)
    explained = (cross @ inverse @ cross.swapaxes(2, 3)).reshape(*cross.shape[:2], 81)
    r = np.maximum(dtd - np.tensordot(explained, pairs.T, 1), 1e-300)
    unexplained = 1 - np.maximum(q, 0) ** 2 / (p * r)
    unexplained += (misfit[depths] - misfit.min())[:, None] / p
    lags_s = station.table.grid.times_s[:, None] - ts0_s[depths]
    share = float(misfit.min() / others.dtd[0])
    shape = (-1, len(faults))
    return HypothesisFits(
        unexplained.reshape(shape), np.sqrt(r / p).reshape(shape), lags_s.ravel(), share
    )


def _prior_cost(hypothesis: Hypothesis, plan: Plan) -> float:
    """The misfit that a fault's rarity adds. Paths and sites explain small turns and gains."""
    code, size = hypothesis.fault.code, abs(hypothesis.size)
    if code == "rotation" and size < plan.rules.min_rotation_degrees:
        return math.inf
    if code == "channel_gain":
        large = max(size, 1 / size) >= max(LEAST_CHANNEL_FACTOR, plan.rules.min_gain_factor)
        return RARE_FAULT_COST if large else math.inf
    return RARE_FAULT_COST if hypothesis.compound else 0.0


def _vertical_reversed(station: StationEquations, others: OtherStations, kind: Constraint) -> bool:
    """Whether Z alone is the opposite of its prediction, however weak it is beside R and T."""
    if not all(station.line.record.kept) or station.noise_shares[0] > 0.25:
        return False
    tensors = solve(others.equations, kind)
    # A model can suit the Love waves and yet miss the Rayleigh waves by half a cycle.
    if others.vertical_correlation < OPPOSITE_CORRELATION:
        return False
    depth = int(others.equations.misfit(tensors).argmin())
    tensor, z, whole = tensors[depth], station.vertical[:, depth], station.table.equations[:, depth]
    near = np.abs(station.table.grid.times_s - others.ts0_s[depth]) <= station.period_s / 8
    shift = int(np.where(near, whole.product(tensor) - z.product(tensor), -np.inf).argmax())
    z, whole = z[shift], whole[shift]
    basis, predicted = BASES["deviatoric"], float(z.power(tensor))
    average = np.trace(z.projected(basis).gtg) / basis.shape[1] * 2 * norm_moment(tensor) ** 2
    level = whole + z.scaled(-1)
    return bool(
        predicted > OFF_NODE_SHARE**2 * average
        and z.dtd / predicted > 0.3 * level.dtd / level.power(tensor)
        and z.product(tensor) < -OPPOSITE_CORRELATION * np.sqrt(predicted * z.dtd)
        and level.product(tensor) > OPPOSITE_CORRELATION * np.sqrt(level.power(tensor) * level.dtd)
    )


def _with_twin(hypotheses: list[Hypothesis], costs: Floats, best: int) -> Notice:
    """A fault, with its twin: motion along one line looks the same turned as mirrored."""
    fault = hypotheses[best].fault
    twin = {"rotation": "mirror", "mirror": "rotation"}.get(fault.code)
    rivals = np.where(
        [one.fault.code == twin and not one.compound for one in hypotheses], costs, np.inf
    )
    if rivals.min() < 1.3 * costs[best] + 0.01:
        return fault.reworded(f"{fault}, or {hypotheses[int(rivals.argmin())].fault}")
    return fault


def diagnose(
    plan: Plan, station: StationEquations, others: OtherStations, constraint: Constraint
) -> Diagnosis:
    """The fault, if any, that best explains how a station differs from what the others predict."""
    line = station.line
    faults = fault_hypotheses(
        station.path.back_azimuth, line.station.first_azimuth, line.record.kept
    )
    shares, gains, lags_s, rest = fit_hypotheses(
        station, others.equations, others.ts0_s, faults, constraint
    )
    delay_s = plan.delay_s(station.path.distance_km)
    costs = shares + LAG_COST * (lags_s[:, None] / (others.lateness * delay_s)) ** 2
    trials, costs = costs.argmin(axis=0), costs.min(axis=0)
    prior_costs = np.array([_prior_cost(fault, plan) for fault in faults])
    # A small rotation competes, so that a larger one is not named in its place.
    small = np.array([fault.fault.code == "rotation" for fault in faults]) & np.isinf(prior_costs)
    best = int((costs + np.where(small, 0, prior_costs)).argmin())
    cost = costs[best] + prior_costs[best]
    margin = costs[0] - cost
    turned = faults[best].fault.code == "rotation" and abs(faults[best].size) >= LARGE_TURN_DEGREES
    ratio, gain = (TURN_RATIO, TURN_MARGIN) if turned else (FAULT_RATIO, FAULT_MARGIN)
    plain = margin > max((ratio - 1) * cost, gain)
    faint = margin > max(2 * cost, 2 * rest, FAINT_MARGIN)
    # Noise and the model's errors can happen to look like a fault, but cannot gain more than their
    # own share. A rotation takes up only what lies across the ground's motion: one of two ways.
    across = faults[best].fault.code == "rotation" and abs(faults[best].size) < 90
    chance = max(station.noise_share, rest - others.noise_share) / (2 if across else 1)
    shown = cost < CREDIBLE_MISFIT and (plain or faint) and margin > chance
    # A reversal and a delay of half a period look alike, but for the envelope.
    free = int(shares[:, 0].argmin())
    late_s, delayed = -float(lags_s[free]), float(shares[free, 0])
    timing = f"the waves arrive {abs(late_s):.0f} s {'late' if late_s > 0 else 'early'}"
    far = abs(late_s) > max(1.5 * delay_s, station.period_s / 5)
    cured = delayed < min(0.35, costs[0] / 2.5, costs[0] - 0.25)
    turns = [index for index, one in enumerate(faults) if one.fault.code == "rotation"]
    turn = min([0, *turns], key=costs.__getitem__)
    if far and cured and not (shown and cost < 1.5 * delayed):
        told = f"timing: {timing}, from a clock error or a path unlike the model"
        text, trial, chosen, unexplained = Notice("timing", told, late_s), free, 0, delayed
    else:
        if shown:
            text, chosen = _with_twin(faults, costs + prior_costs, best), best
        else:
            text, chosen = (
                Z_REVERSED if _vertical_reversed(station, others, constraint) else NONE,
                0,
            )
        trial, unexplained = trials[chosen], float(costs[chosen])
        if shown and delayed < shares[trial, best] and far:
            text = text.reworded(f"{text}, unless {timing}")
    gain, is_reversed = float(gains[trial, chosen]), text.code in ("polarity", "mirror")
    rotation = faults[turn].size if turns and text.code in ("other", "rotation") else None
    # The trial lags are a whole sample apart, so the least misfit is sought between them.
    by_lag = np.arange(len(lags_s)).reshape(station.table.grid.count, -1)
    lag, depth = divmod(int(trial), by_lag.shape[1])
    around = by_lag[np.clip([lag - 1, lag, lag + 1], 0, len(by_lag) - 1), depth]
    delay_s = -float(np.interp(peak(-shares[around, chosen]), range(3), lags_s[around]))
    deviations = Deviations(gain, rotation, is_reversed, delay_s, min(unexplained, 1.0))
    matrix = np.diag([-1.0, 1, 1]) if text is Z_REVERSED else faults[chosen].correction
    wrong_gain = gain if max(gain, 1 / gain) > plan.rules.min_gain_factor else 1.0
    shift_s = round(-delay_s, 1) if text.code == "timing" else None
    correction = line_correction(matrix, wrong_gain, shift_s)
    return Diagnosis(text, unexplained, gain, rest, deviations, correction)
