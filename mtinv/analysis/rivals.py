"""Other sources that a reader must know of: a rival minimum, and a better full tensor."""

import numpy as np

from mtinv.analysis.reweighting import StationScan
from mtinv.core.arrays import Floats
from mtinv.core.notices import Notice
from mtinv.core.tensor import MomentTensor, tensor_angle
from mtinv.inversion.assessment import OtherSource
from mtinv.inversion.minima import distinct_minima
from mtinv.inversion.normal import solve
from mtinv.inversion.priors import effective_samples
from mtinv.inversion.solution import Scan, Solution

# A rival this far from the solution is nearly its opposite.
_OPPOSITE_DEGREES = 120.0
# By Akaike's criterion, a sixth element must lower χ² by this much. A model's errors often feign a
# small isotropic part, and fewer stations than this can be fitted with any.
_SIGNIFICANT, _LEAST_PERCENT_ISO, _LEAST_STATIONS = 2.0, 15.0, 3


def _other_source(scan: Scan, trial: tuple[int, int], ned: Floats, fit: float) -> OtherSource:
    tensor = MomentTensor(ned)
    return OtherSource(
        tensor_dyne_cm=list(tensor.ned),
        mw=tensor.mw,
        percent_iso=tensor.percent_iso,
        depth_km=scan.depths_km[trial[1]],
        ts0_s=scan.ts0_s[trial[0]],
        variance_reduction=float(fit),
    )


def _told(source: OtherSource) -> str:
    strike, dip, rake = map(round, MomentTensor(source.tensor_dyne_cm).planes[0])
    return (
        f"{strike % 360}/{dip}/{rake}, Mw {source.mw:.2f} at {source.depth_km:g} km and "
        f"ts0={source.ts0_s:g}, with VR {source.variance_reduction:.1f} %"
    )


def _rival_warning(rival: OtherSource, degrees: float) -> Notice:
    if degrees <= _OPPOSITE_DEGREES:
        return Notice("rival", f"Another source fits about as well: {_told(rival)}.", degrees)
    # Narrow-band waves that are reversed and half a period late look much the same.
    text = (
        "The polarity is in doubt: a nearly opposite source fits about as well, "
        f"{_told(rival)}. Check the origin time, or widen the band."
    )
    return Notice("polarity_doubt", text, degrees)


def rival_minimum(
    solution: Solution, stations: StationScan
) -> tuple[OtherSource | None, list[Notice]]:
    """The best other minimum in time and depth, if its source differs and fits nearly as well.

    A nearly opposite source is warned of even if it is not the best of these.
    """
    scan, misfit = stations.scan, np.maximum(stations.misfit, 1e-9 * stations.energy.sum())
    degrees = tensor_angle(scan.tensors, solution.tensor.ned)
    best, warnings = None, dict[bool, Notice]()
    for trial in distinct_minima(misfit, scan.tensors, len(stations.ids), scan.best)[1:]:
        rival = _other_source(scan, trial, scan.tensors[trial], scan.variance_reduction[trial])
        best, opposite = best or rival, bool(degrees[trial] > _OPPOSITE_DEGREES)
        warnings.setdefault(opposite, _rival_warning(rival, degrees[trial]))
    return best, list(warnings.values())


def better_full_tensor(
    solution: Solution, stations: StationScan
) -> tuple[OtherSource | None, list[Notice]]:
    """The best full tensor, if the solution has no isotropic part and one fits much better."""
    count, total = len(stations.ids), stations.total
    if solution.constraint not in ("deviatoric", "double_couple") or count < _LEAST_STATIONS:
        return None, []
    tensors = solve(total, "full")
    full, deviatoric = (
        np.where(stations.allowed, total.misfit(own), np.inf)
        for own in (tensors, solve(total, "deviatoric"))
    )
    time, depth = map(int, np.unravel_index(full.argmin(), full.shape))
    ned, scan = tensors[time, depth], stations.scan
    fit = scan.equations[:, time, depth].sum().variance_reduction(ned)
    found = _other_source(scan, (time, depth), ned, float(fit))
    gain = effective_samples(count) * (deviatoric.min() - full.min())
    if gain <= _SIGNIFICANT * full.min() or found.percent_iso < _LEAST_PERCENT_ISO:
        return None, []
    sign = 1 if ned[:3].sum() > 0 else -1
    text = (
        f"A full tensor fits significantly better. It is {found.percent_iso:.0f} % isotropic "
        f"({'expanding' if sign > 0 else 'contracting'}): {_told(found)}. Solve with mtdegfree=6."
    )
    return found, [Notice("volume_change", text, sign * found.percent_iso)]
