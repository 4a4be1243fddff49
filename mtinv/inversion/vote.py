"""First motions choose between a source and its rivals. The tensor is never fitted to them.

A pick of sign s, on a ray with the radiation r, is right with the chance ½ + q·tanh(s·r/width).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.first_motions import Polarity, p_radiation
from mtinv.core.model import EarthModel
from mtinv.core.tensor import tensor_angle
from mtinv.core.travel_times import first_p
from mtinv.inversion.minima import distinct_minima
from mtinv.inversion.priors import effective_samples

# Off the nodal planes, nine of ten clear picks are right, and three of four others. Within this
# share of the largest amplitude, errors in the ray and the tensor leave the sign to chance.
_CLEAR_LEAD, _UNCLEAR_LEAD, _NODAL_WIDTH = 0.4, 0.26, 0.3


def _rays(polarities: Sequence[Polarity], model: EarthModel, depth_km: float) -> Floats:
    """Rows of the azimuth and the take-off angle of each first P wave, in degrees."""
    takeoffs = [
        first_p(model, depth_km, one.distance_km or 0).takeoff_degrees for one in polarities
    ]
    return np.array([[one.azimuth for one in polarities], takeoffs])


def support(
    polarities: Sequence[Polarity], model: EarthModel, ned: Floats, depth_km: float
) -> float:
    """The logarithm of how much likelier the picks are under this source than by chance."""
    radiation = p_radiation(ned, *_rays(polarities, model, depth_km))
    leads = [one.sign * (_CLEAR_LEAD if one.clear else _UNCLEAR_LEAD) for one in polarities]
    return float(np.log1p(2 * np.array(leads) * np.tanh(radiation / _NODAL_WIDTH)).sum())


def vote_factors(
    polarities: Sequence[Polarity],
    model: EarthModel,
    depths_km: Sequence[float],
    tensors: Floats,
    costs: Floats,
    stations: int,
) -> Floats:
    """Factors (times, depths) on the `costs` of a scan with these `tensors`.

    Each trial gets that of the minimum whose tensor is nearest. It is 1 for the minimum that wins
    and no less for the others, so that the picks never strengthen a rival.
    """
    minima = distinct_minima(costs, tensors, stations)
    if len(minima) == 1:
        return np.ones(costs.shape)
    votes = [support(polarities, model, tensors[one], depths_km[one[1]]) for one in minima]
    factors = np.exp(-2 * np.array(votes) / effective_samples(stations))
    winner = int(np.argmin(factors * [costs[one] for one in minima]))
    nearest = np.argmin([tensor_angle(tensors, tensors[one]) for one in minima], axis=0)
    # A trial that fits better than the winner lies on the slope of the best minimum.
    nearest[costs < costs[minima[winner]]] = 0
    return np.asarray(np.maximum(factors / factors[winner], 1)[nearest])


def described(
    polarities: Sequence[Polarity], model: EarthModel, ned: Floats, depth_km: float
) -> list[dict[str, Any]]:
    """The `first_motions` of solution.json, for this source."""
    azimuths, takeoffs = _rays(polarities, model, depth_km)
    return [
        {"station": one.station, "sign": one.sign, "clear": one.clear, "azimuth": one.azimuth}
        | {"takeoff_degrees": round(float(takeoff), 1), "agrees": bool(one.sign * radiation > 0)}
        for one, takeoff, radiation in zip(
            polarities, takeoffs, p_radiation(ned, azimuths, takeoffs), strict=True
        )
    ]
