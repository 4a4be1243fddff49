"""Whether the stations' delays show that the waves come from another place than the stated one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtinv.auto.crosscheck.rough_fit import RoughFit, StationEquations
from mtinv.auto.plan import SURFACE_WAVE_KM_S, Plan
from mtinv.core.geometry import azimuthal_gap
from mtinv.inversion.normal import Constraint, solve
from mtinv.inversion.shifts import ShiftTable

# An offset and a time are three unknowns. Fewer stations, or one-sided ones, always seem to fit.
_LEAST_STATIONS, _WIDEST_GAP = 6, 200.0
# The offset must cut the misfit to this share. Nearer ones are left to the stations' own shifts.
_BETTER_FIT, _NEAREST_KM, _FARTHEST_KM, _STEP_KM = 0.5, 8.0, 30.0, 5.0
# A fit this good leaves nothing for an offset to explain.
_GOOD_FIT = 0.03


@dataclass(frozen=True)
class Offset:
    """Where the source seems to lie, seen from the stated epicentre, and its fit there."""

    distance_km: float
    azimuth: float
    depth_km: float
    ts0_s: float
    unexplained: float

    def shift_s(self, station_azimuth: float) -> float:
        """The shift that puts right a station's delay: waves come early ahead of the offset."""
        ahead_km = self.distance_km * np.cos(np.radians(station_azimuth - self.azimuth))
        return round(float(ahead_km / SURFACE_WAVE_KM_S), 1)


def find_offset(
    plan: Plan, trusted: Sequence[StationEquations], rough_fit: RoughFit, constraint: Constraint
) -> Offset | None:
    """Search offset, time and depth with no free shifts, and return an offset that is clear."""
    azimuths = [one.candidate.path.azimuth for one in trusted]
    if len(trusted) < _LEAST_STATIONS or azimuthal_gap(azimuths) > _WIDEST_GAP:
        return None
    if plan.rules.max_shift_s is not None or rough_fit.variance_reduction > 100 * (1 - _GOOD_FIT):
        return None
    steps_km = np.arange(-_FARTHEST_KM, _FARTHEST_KM + 1, _STEP_KM)
    places = (steps_km[:, None] + 1j * steps_km).ravel()
    places = places[np.argsort(np.abs(places))][: np.sum(np.abs(places) <= _FARTHEST_KM)]
    times_s = rough_fit.ts0_s[rough_fit.best] + plan.period_s / 24 * np.arange(-4, 5)
    depths_km = np.array(plan.coarse_depths_km)
    near = np.flatnonzero(depths_km <= max(2 * depths_km[rough_fit.best], 30))
    depths = near[:: -(-len(near) // 8)]
    parts = []
    for one, azimuth in zip(trusted, azimuths, strict=True):
        ahead_km = (places * np.exp(-1j * np.radians(azimuth))).real
        shifts_s = times_s + ahead_km[:, None] / SURFACE_WAVE_KM_S
        table = ShiftTable(one.table.grid, one.table.equations[:, depths].scaled(one.weight))
        parts.append(table.at(np.repeat(shifts_s[..., None], len(depths), axis=-1)))
    total = sum(parts[1:], parts[0])
    shares = total.misfit(solve(total, constraint)) / total.dtd
    place, time, depth = np.unravel_index(shares.argmin(), shares.shape)
    if abs(places[place]) < _NEAREST_KM or shares.min() > _BETTER_FIT * shares[0].min():
        return None
    found = abs(places[place]), np.degrees(np.angle(places[place])) % 360, depths_km[depths[depth]]
    return Offset(*map(float, (*found, times_s[time], shares.min())))
