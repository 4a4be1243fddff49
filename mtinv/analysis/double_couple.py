"""The best double couple, for a solution that is far from being one.

A large CLVD is more often the error of a model or of sparse stations than a true source. Some are
true, though, so the double couple is shown beside the solution and never takes its place.
"""

import numpy as np

from mtinv.analysis.reweighting import StationScan
from mtinv.core.tensor import MomentTensor
from mtinv.inversion.assessment import OtherSource
from mtinv.inversion.normal import solve
from mtinv.inversion.solution import Solution

LARGE_PERCENT_CLVD = 40.0
# So many trials are solved at once.
_BATCH = 32


def best_double_couple(solution: Solution, stations: StationScan) -> OtherSource | None:
    """The double couple of least misfit over the scan's times and depths, if the CLVD is large.

    Each trial keeps its station shifts, and what it was charged for them and for leaving the stated
    origin. No double couple fits better than its trial's deviatoric tensor, so trials are taken in
    the order of that misfit until none is left that could win.
    """
    if solution.tensor.percent_clvd <= LARGE_PERCENT_CLVD:
        return None
    times, depths = np.nonzero(stations.allowed)
    trials = stations.total[times, depths]
    bounds = trials.misfit(solve(trials, "deviatoric"))
    waiting, least, best, ned = np.argsort(bounds), np.inf, 0, np.zeros(6)
    while waiting.size:
        batch, waiting = waiting[:_BATCH], waiting[_BATCH:]
        tensors = solve(trials[batch], "double_couple")
        misfits = trials[batch].misfit(tensors)
        if misfits[index := misfits.argmin()] < least:
            least, best, ned = misfits[index], batch[index], tensors[index]
        waiting = waiting[bounds[waiting] < least]
    if not ned.any():
        return None
    scan, tensor, time, depth = stations.scan, MomentTensor(ned), times[best], depths[best]
    return OtherSource(
        tensor_dyne_cm=list(tensor.ned),
        mw=tensor.mw,
        percent_iso=0.0,
        depth_km=scan.depths_km[depth],
        ts0_s=scan.ts0_s[time],
        variance_reduction=float(scan.equations[:, time, depth].sum().variance_reduction(ned)),
    )
