"""What the other stations predict for a station: the one fit, with that station's weight at zero."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mtinv.auto.constants import LEAST_ERROR
from mtinv.auto.estimator.line_tables import LineTable
from mtinv.auto.plan import Plan
from mtinv.auto.screening import ScreenedStation
from mtinv.core.arrays import Bools, Floats, Ints
from mtinv.core.signal import interpolate
from mtinv.core.tensor import moment, norm_moment
from mtinv.inversion.fit import ROUGH, Network, fit
from mtinv.inversion.normal import constrained_inverse
from mtinv.inversion.priors import effective_samples

# Z is judged apart from R and T, since it can be weak beside them and still have a clear sign.
GROUPS = np.array([[1.0, 0, 0], [0, 1, 1]])
# The others' fit tries so many origin times, and passes on so many of its best depths.
_TIMES, _DEPTHS = 5, 5
_MAD_TO_DEVIATION = 1.48


@dataclass(frozen=True, eq=False)
class StationSums:
    """A station's `LineTable`s added up with their weights, and its `noise` energy (3,).

    `cross` is (depths, 5, 6, shifts), on the grid of the station's table in the network.
    """

    screened: ScreenedStation
    cross: Floats
    gtg: Floats
    products: Floats
    usual: Floats
    noise: Floats

    @classmethod
    def of(
        cls, screened: ScreenedStation, lines: Sequence[LineTable], weights: Floats
    ) -> "StationSums":
        noise = [
            band.noise_cm2 * band.kept * band.line.dt_s * np.diff(band.motion.spans)[:, 0]
            for band in screened.bands
        ]
        parts = (
            [interpolate(line.cross, line.shifts, line.table.grid) for line in lines],
            [line.gtg for line in lines],
            [line.products for line in lines],
            [line.usual for line in lines],
            noise,
        )
        return cls(screened, *(np.tensordot(weights, own, 1) for own in parts))

    def powers(self, tensors: Floats, depths: Ints) -> Floats:
        """The energy (n, groups) that tensors (n, 6) at these depths' indices predict."""
        return np.asarray(
            np.einsum("np,ncpq,nq->nc", tensors, self.gtg[depths], tensors) @ GROUPS.T
        )

    def sizes(self, tensors: Floats, depths: Ints) -> Floats:
        """What errors scale with (n, groups): half the predicted energy, and half the usual one."""
        usual = np.outer(norm_moment(tensors) ** 2, GROUPS @ self.usual)
        return np.asarray((self.powers(tensors, depths) + usual) / 2)


class Prediction(NamedTuple):
    """The other stations' likeliest sources, the best first, and how far to trust them.

    tensors, depths, shifts_s: each source's tensor (6,), depth index and common shift.
    costs: how much less likely than the first each is, as a logarithm.
    covariance: the (6, 6) error of the best tensor.
    errors: the others' typical misfit for Z and for R and T, over their `StationSums.sizes`.
    gain, gain_scatter: the typical ln(recorded over predicted amplitude), and its deviation.
    unexplained: the share of the others' energy that the best source leaves.
    """

    tensors: Floats
    depths: Ints
    shifts_s: Floats
    costs: Floats
    covariance: Floats
    errors: Floats
    gain: float
    gain_scatter: float
    unexplained: float


class _Sources(NamedTuple):
    """For each of n sets of stations, its best time at its likeliest depths: (n, sources, ...).

    `shifts_s` is (stations, n, sources), and `costs` are the misfits with the priors.
    """

    tensors: Floats
    depths: Ints
    shifts_s: Floats
    misfits: Floats
    costs: Floats


def _fit_sets(plan: Plan, network: Network, counted: Floats, ts0_s: float) -> _Sources:
    """Fit each column of `counted` (stations, n), within a quarter period of `ts0_s`."""
    times_s, count = ts0_s + plan.period_s * np.linspace(-1, 1, _TIMES) / 4, counted.shape[1]
    shifts_s = np.tile(times_s, (len(counted), count))
    found = fit(network, shifts_s, counted=counted.repeat(_TIMES, axis=1), tolerance=ROUGH)
    priors = plan.prior_factors(times_s, int(counted.sum(axis=0).min()))
    costs = found.misfits.reshape(count, _TIMES, -1) * priors
    depths = np.argsort(costs.min(axis=1), axis=1)[:, :_DEPTHS]
    times = np.take_along_axis(costs.argmin(axis=1), depths, axis=1)
    trials = times + _TIMES * np.arange(count)[:, None]
    return _Sources(
        found.tensors[trials, depths],
        depths,
        times_s[times] + found.lags_s[:, trials, depths],
        found.misfits[trials, depths],
        costs.reshape(count * _TIMES, -1)[trials, depths],
    )


def _agreement(
    network: Network, stations: Sequence[StationSums], sources: _Sources
) -> tuple[Floats, Floats, Floats]:
    """Under each set's best source: every station's misfit, power and size, (n, stations, groups)."""
    tensors, depths, parts = sources.tensors[:, 0], sources.depths[:, 0], []
    for station, table, shifts_s in zip(stations, network.tables, sources.shifts_s, strict=True):
        gtd = station.cross[depths, :3, :, table.nearest(shifts_s[:, 0])]
        products = np.einsum("ncp,np->nc", gtd, tensors)
        powers = station.powers(tensors, depths)
        misfits = (np.diag(station.products) - 2 * products) @ GROUPS.T + powers
        parts.append((misfits, powers, station.sizes(tensors, depths)))
    misfits, powers, sizes = np.transpose(parts, (1, 2, 0, 3))
    return misfits, powers, sizes


def _typical_errors(misfits: Floats, sizes: Floats) -> Floats:
    """The median of misfit over size, for each group that any of the stations (n, groups) has."""
    whole = misfits.sum(axis=1) / sizes.sum(axis=1)
    shares = [
        misfit[size > 0] / size[size > 0] for misfit, size in zip(misfits.T, sizes.T, strict=True)
    ]
    return np.array([max(np.median(own if len(own) else whole), 0) + LEAST_ERROR for own in shares])


def _typical_gain(plan: Plan, gains: Floats, tensor: Floats) -> float:
    """The median of ln(gain). Where a network splits in halves, the stated magnitude decides."""
    votes = [*gains, *gains]
    if plan.event.magnitude is not None:
        votes.append(np.log(moment(plan.event.magnitude) / norm_moment(tensor)))
    return float(np.median(votes))


def predictions(
    plan: Plan, network: Network, stations: Sequence[StationSums], trusted: Bools, ts0_s: float
) -> list[Prediction]:
    """For each station, what the `trusted` ones predict without it."""
    counted = trusted[:, None] & ~np.eye(len(stations), dtype=bool)
    sources = _fit_sets(plan, network, counted.astype(float), ts0_s)
    misfits, powers, sizes = _agreement(network, stations, sources)
    gtg = np.array([table.central_gtg for table in network.tables])
    found = []
    for index, others in enumerate(counted.T):
        samples, costs = effective_samples(others.sum()), sources.costs[index]
        misfit, depth = sources.misfits[index, 0], sources.depths[index, 0]
        errors = _typical_errors(misfits[index, others], sizes[index, others])
        gains = np.log(network.energies / (powers[index].sum(axis=1) + sizes[index] @ errors)) / 2
        gain = _typical_gain(plan, gains[trusted], sources.tensors[index, 0])
        inverse = constrained_inverse(gtg[others, depth].sum(axis=0), network.constraint)
        found.append(
            Prediction(
                sources.tensors[index],
                sources.depths[index],
                np.median(sources.shifts_s[others, index], axis=0),
                samples / 2 * np.log(costs / costs[0]),
                misfit / samples * inverse,
                errors,
                gain,
                _MAD_TO_DEVIATION * float(np.median(np.abs(gains[others] - gain))),
                float(misfit / network.energies[others].sum()),
            )
        )
    return found
