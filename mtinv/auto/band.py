"""The band in which the signal stands above the measured noise."""

import math
from collections.abc import Sequence

import numpy as np

from mtinv.auto.plan import MODEL_ERROR, Plan
from mtinv.auto.stations import ENOUGH_STATIONS, RecordedStation
from mtinv.records.checks import signal_to_noise

# Doubling the upper corner raises the logarithm of a 1-D model's error by about this much.
_OCTAVE_COST = 0.4


def _loss(plan: Plan, stations: Sequence[RecordedStation]) -> float:
    """The mean logarithm of the factor by which noise adds to the model's error in variance."""
    found = [signal_to_noise(one.process(plan)) for one in stations]
    ratios = np.array([ratio for pair in found for ratio in pair or () if ratio])
    return (
        float(np.mean(np.log1p((MODEL_ERROR * np.maximum(ratios, 1)) ** -2)))
        if ratios.size
        else 0.0
    )


def choose_band(plans: Sequence[Plan], stations: Sequence[RecordedStation]) -> Plan:
    """The plan that loses least, to noise at long periods and to the model at short ones."""
    near_km, far_km = plans[0].widest_distances_km
    tried = [one for one in stations if near_km <= one.path.distance_km <= far_km]
    best, least = plans[0], math.inf
    for plan in plans if len(plans) > 1 else ():
        band, first = plan.band, plans[0].band
        cost = _OCTAVE_COST * math.log2(band.high_hz / first.high_hz)
        cost += _OCTAVE_COST / 4 * math.log2(band.low_hz / first.low_hz)
        if cost < least and (total := cost + _loss(plan, tried[: 2 * ENOUGH_STATIONS])) < least:
            best, least = plan, total
    return best
