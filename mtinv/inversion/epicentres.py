"""The one search for an epicentre. It takes a step in distance as a delay of the waves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Complexes, Floats, Ints
from mtinv.core.geometry import Geodesic, destination
from mtinv.inversion.fit import ROUGH, Network, fit
from mtinv.inversion.normal import constrained_inverse
from mtinv.inversion.priors import LIMIT_DEVIATIONS


class Located(NamedTuple):
    """The best source at each origin time and depth: the arrays start with (times, depths).

    `places` indexes its epicentre, and `shifts_s` (times, depths, stations) are its stations' whole
    shifts. `costs` is the share of the energy that it leaves, with the charges for lags, times the
    priors.
    """

    tensors: Floats
    places: Ints
    shifts_s: Floats
    costs: Floats


def trial_offsets_km(rings_km: Sequence[float] | Floats) -> Complexes:
    """North + i·east: the centre, then rings on which neighbours are as far apart as the rings."""
    places = [np.zeros(1, complex)]
    for radius_km, gap_km in zip(rings_km, np.diff(rings_km, prepend=0), strict=True):
        count = round(2 * np.pi * radius_km / gap_km)
        places.append(radius_km * np.exp(2j * np.pi * np.arange(count) / count))
    return np.concatenate(places)


def as_offset_km(path: Geodesic) -> complex:
    """The far end of a path, as north + i·east of its start."""
    return complex(path.distance_km * np.exp(1j * np.radians(path.azimuth)))


def at_offset(latitude: float, longitude: float, offset_km: complex) -> tuple[float, float]:
    """The place that lies north + i·east of another."""
    return destination(latitude, longitude, float(np.degrees(np.angle(offset_km))), abs(offset_km))


def advances_s(
    paths: Sequence[Geodesic], offsets_km: Complexes, depth_km: float, speed_km_s: float
) -> Floats:
    """How much earlier than from the first offset waves reach each station: (offsets, stations)."""
    stations_km = np.array([as_offset_km(path) for path in paths])
    ranges_km = np.hypot(np.abs(stations_km - offsets_km[:, None]), depth_km)
    return np.asarray((ranges_km[0] - ranges_km) / speed_km_s)


def _expected_misfits(network: Network, shifts_s: Floats) -> Floats:
    """Unexplained shares (..., depths) at shifts (..., stations), with no lag left free.

    Each station's Gᵀd is averaged over the lags that its path may have. The result only ranks
    places, so the nearest tabulated shift, one GᵀG and single precision serve.
    """
    tables, energy = network.tables, network.energies.sum()
    inverse = constrained_inverse(
        np.sum([one.central_gtg for one in tables], 0), network.constraint
    )
    size = np.sqrt(np.abs(inverse).max() / energy)  # which brings Gᵀd near 1
    total = np.zeros((*shifts_s.shape[:-1], len(inverse), 6), np.float32)
    for index, table in enumerate(tables):
        averaged = size * table.averaged_gtd(network.limits_s[index] / LIMIT_DEVIATIONS)
        total += averaged.astype(np.float32).take(table.nearest(shifts_s[..., index]), axis=0)
    by_depth = total.reshape(-1, len(inverse), 6).swapaxes(0, 1)
    tensors = by_depth @ (inverse / (size**2 * energy)).astype(np.float32)
    return np.asarray(1 - np.einsum("dnp,dnp->nd", tensors, by_depth).reshape(total.shape[:-1]))


def search_epicentres(
    network: Network, times_s: Floats, advances_s: Floats, priors: Floats
) -> Located:
    """The best place for each origin time and depth, with its tensor and station shifts.

    `advances_s` is (places, stations), the first place being the tables' own. `priors`
    (times, places) are factors on the misfit. Each time is fitted at the first place, and
    at those that promise most with and without the place's prior: free lags may repay a far one.
    """
    shifts_s, picks = times_s[:, None, None] + advances_s, np.zeros((len(times_s), 3), int)
    if len(advances_s) > 1:
        expected = _expected_misfits(network, shifts_s).min(axis=2)
        picks[:, 1] = (expected * priors).argmin(axis=1)
        picks[:, 2] = expected.argmin(axis=1)
    wanted = picks + len(advances_s) * np.arange(len(times_s))[:, None]
    distinct, trials = np.unique(wanted, return_inverse=True)
    times, places = np.divmod(distinct, len(advances_s))
    found = fit(network, shifts_s[times, places].T, tolerance=ROUGH)
    costs = found.misfits / network.energies.sum() * priors[times, places, None]
    trials = trials.reshape(picks.shape)
    best = np.take_along_axis(trials, costs[trials].argmin(axis=1), axis=1)
    depths = np.arange(costs.shape[1])
    lags_s = np.moveaxis(found.lags_s, 0, -1)[best, depths]
    whole_s = shifts_s[times[best], places[best]] + lags_s
    return Located(found.tensors[best, depths], places[best], whole_s, costs[best, depths])
