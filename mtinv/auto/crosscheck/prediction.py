"""What the other stations predict for a station: the one fit, with that station's weight at 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mtinv.auto.constants import CHECKED_DEPTHS, CHECKED_TIMES, LEAST_ERROR
from mtinv.auto.estimator.line_tables import LineTable
from mtinv.auto.plan import Plan
from mtinv.auto.screening import ScreenedStation
from mtinv.core.arrays import Bools, Floats, Ints
from mtinv.core.signal import interpolate
from mtinv.core.tensor import moment, norm_moment
from mtinv.inversion.fit import ROUGH, Network, fit
from mtinv.inversion.normal import BASES, constrained_inverse
from mtinv.inversion.priors import effective_samples

_MAD_TO_DEVIATION = 1.4826  # for Gauss's law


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
        """The energy (n, 3) of Z, R and T that tensors (n, 6) at these depths' indices predict."""
        return np.asarray(np.einsum("np,ncpq,nq->nc", tensors, self.gtg[depths], tensors))

    def sizes(self, tensors: Floats, depths: Ints) -> Floats:
        """What errors scale with (n, 3): half the predicted energy, and half the usual one."""
        usual = np.outer(norm_moment(tensors) ** 2, self.usual)
        return np.asarray((self.powers(tensors, depths) + usual) / 2)


class Prediction(NamedTuple):
    """The sources that the other stations allow, their best first, and how far to trust them.

    The last source is that of the station and the others together. It gives a sound station its
    due where the others are too few to fix the source.

    tensors, depths, shifts_s: each source's tensor (6,), depth index and common shift.
    costs: how much less likely than the first the others find each, as a logarithm.
    covariance: the (6, 6) error of the best tensor.
    errors: the others' typical misfit of Z, R and T, over their `StationSums.sizes`.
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
    """For each of n stations, the sources of its `Prediction`: the arrays start with (n, sources).

    `shifts_s` and `misfits`, with the charges for lags, end in an axis for all the stations.
    `priors` are the factors that the stated origin puts on the misfit.
    """

    tensors: Floats
    depths: Ints
    shifts_s: Floats
    misfits: Floats
    priors: Floats


def _station_misfits(network: Network, tensors: Floats, depths: Ints, shifts_s: Floats) -> Floats:
    """Each station's misfit under sources (n, k), at its shifts (stations, n, k)."""
    misfits = [
        table.at(depths.ravel(), own_s.ravel()).misfit(tensors.reshape(-1, 6))
        for table, own_s in zip(network.tables, shifts_s, strict=True)
    ]
    return np.reshape(misfits, shifts_s.shape)


def _fit_without_each(plan: Plan, network: Network, trusted: Bools, ts0_s: float) -> _Sources:
    """Fit the trusted stations without each station and with it, near the time `ts0_s`."""
    count, own = len(trusted), np.eye(len(trusted), dtype=bool)
    sets, members = np.unique(
        np.vstack([trusted & ~own, trusted | own]), axis=0, return_inverse=True
    )
    times_s = ts0_s + plan.period_s / 4 * np.linspace(-1, 1, CHECKED_TIMES)
    counted = sets.T.repeat(len(times_s), axis=1).astype(float)
    found = fit(network, np.tile(times_s, (count, len(sets))), counted=counted, tolerance=ROUGH)
    priors = plan.time_factors(times_s, int(trusted.sum()))
    costs = found.misfits.reshape(len(sets), len(times_s), -1) * priors[:, None]
    without, together = members.reshape(2, count, 1)
    ranked = np.argsort(costs.min(axis=1), axis=1)
    depths = np.hstack([ranked[without[:, 0], :CHECKED_DEPTHS], ranked[together[:, 0], :1]])
    chosen = np.hstack([without.repeat(depths.shape[1] - 1, axis=1), together])
    times = costs.argmin(axis=1)[chosen, depths]
    trials = times + len(times_s) * chosen
    tensors, lags_s = found.tensors[trials, depths], found.lags_s[:, trials, depths]
    shifts_s = times_s[times] + lags_s
    charged = _station_misfits(network, tensors, depths, shifts_s)
    charged += network.stiffness[:, None, None] * lags_s**2
    by_station = np.moveaxis(np.array([shifts_s, charged]), 1, -1)
    return _Sources(tensors, depths, by_station[0], by_station[1], priors[times])


class _Agreement(NamedTuple):
    """Each station under each of n sources, by component: (n, stations, 3).

    A site's amplification is judged apart, so the `misfits` are those of records that have been
    scaled to the predicted `powers`.
    """

    misfits: Floats
    powers: Floats
    sizes: Floats

    @classmethod
    def of(
        cls, network: Network, stations: Sequence[StationSums], sources: _Sources
    ) -> "_Agreement":
        """Under the best source of each station's `Prediction`."""
        tensors, depths, parts = sources.tensors[:, 0], sources.depths[:, 0], []
        for index, station in enumerate(stations):
            shifts = network.tables[index].nearest(sources.shifts_s[:, 0, index])
            products = np.einsum("ncp,np->nc", station.cross[depths, :3, :, shifts], tensors)
            powers = station.powers(tensors, depths)
            gains = np.sqrt(np.trace(station.products) / powers.sum(axis=1, keepdims=True))
            misfits = np.diag(station.products) / gains**2 - 2 * products / gains + powers
            parts.append((misfits, powers, station.sizes(tensors, depths)))
        return cls(*np.transpose(parts, (1, 2, 0, 3)))

    def typical_errors(self, source: int, others: Bools) -> Floats:
        """For Z, R and T: the others' median misfit over size, or that of all if none has it."""
        misfits, sizes = self.misfits[source, others], self.sizes[source, others]
        whole = misfits.sum(axis=1) / sizes.sum(axis=1)
        shares = [misfits[own, c] / sizes[own, c] for c, own in enumerate(sizes.T > 0)]
        medians = [np.median(own if len(own) else whole) for own in shares]
        return np.asarray(np.maximum(medians, 0) + LEAST_ERROR)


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
    sources, found = _fit_without_each(plan, network, trusted, ts0_s), []
    agreement = _Agreement.of(network, stations, sources)
    gtg = np.array([table.central_gtg for table in network.tables])
    for index, others in enumerate(trusted & ~np.eye(len(stations), dtype=bool)):
        samples, misfits = effective_samples(others.sum()), sources.misfits[index] @ others
        costs, errors = misfits * sources.priors[index], agreement.typical_errors(index, others)
        expected = agreement.powers[index].sum(axis=1) + agreement.sizes[index] @ errors
        gains = np.log(network.energies / expected) / 2
        gain = _typical_gain(plan, gains[trusted], sources.tensors[index, 0])
        total = gtg[others, sources.depths[index, 0]].sum(axis=0)
        variance = misfits[0] / (samples - BASES[network.constraint].shape[1])
        found.append(
            Prediction(
                sources.tensors[index],
                sources.depths[index],
                np.median(sources.shifts_s[index][:, others], axis=1),
                samples / 2 * np.log(costs / costs[0]),
                variance * constrained_inverse(total, network.constraint),
                errors,
                gain,
                _MAD_TO_DEVIATION * float(np.median(np.abs(gains[others] - gain))),
                float(misfits[0] / network.energies[others].sum()),
            )
        )
    return found
