"""What cmt3d_flexwin tells its user: the log, and the reasons to doubt a result."""

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.tensor import USE_ELEMENTS, MomentTensor, magnitude, norm_moment
from mtinv.formats.events.cmtsolution import CmtSolution
from mtinv.windowed.cmt3d.step import Inversion, Settings
from mtinv.windowed.common.loading import Record
from mtinv.windowed.common.problem import Trace, dominant_period, windows
from mtinv.windowed.common.weights import AZIMUTH_BINS, azimuth_bins

POOR_FIT_PERCENT = 30.0
# A moment this many times the starting one is a whole magnitude away.
_FAR_RATIO = 30.0
_CONSTRAINTS = {"full": "none", "deviatoric": "zero trace", "double_couple": "double couple"}
_PLACE = ("depth", "longitude", "latitude", "centroid time", "half duration")


def describe_windows(records: list[Record]) -> list[str]:
    """The counts of pairs and windows, and the pairs by azimuth if the weights used them."""
    lines = [f"{sum(len(r.weights) for r in records)} windows on {len(records)} trace pairs"]
    if azimuths := [record.azimuth for record in records if record.azimuth is not None]:
        counts = np.bincount(azimuth_bins(azimuths), minlength=AZIMUTH_BINS)
        lines.append(f"Pairs in each 36 degrees of azimuth: {' '.join(map(str, counts))}")
    return lines


def describe_tensor(tensor: MomentTensor) -> str:
    """Size and planes, with the scalar moment as CMT3D defines it."""
    m0 = float(norm_moment(tensor.ned))
    planes = " and ".join("{:.1f}/{:.1f}/{:.1f}".format(*plane) for plane in tensor.planes)
    return f"Mw {magnitude(m0):.3f}, M0 {m0:.4e} dyne cm, planes {planes}"


def poor_fit(variance_reduction: float) -> list[str]:
    """A warning if the source explains little of the data."""
    if variance_reduction >= POOR_FIT_PERCENT:
        return []
    return [
        f"the new source explains only {max(variance_reduction, 0):.0f} % of the data's energy, "
        "so do not rely on it; check the windows, the time shifts and the units"
    ]


def far_moment(old: MomentTensor, new: MomentTensor) -> list[str]:
    """A warning if the size has changed as a wrong unit would change it, which spoils no fit."""
    before, after = (float(norm_moment(tensor.ned)) for tensor in (old, new))
    if not before or 1 / _FAR_RATIO < after / before < _FAR_RATIO:
        return []
    return [
        f"the new moment is {after / before:.3g} times the starting one; check dmoment, and that "
        "data and synthetics are in one unit"
    ]


def _values(source: CmtSolution) -> list[float]:
    place = [source.depth_km, source.longitude, source.latitude]
    return [*source.tensor.use, *place, source.time_shift_s, source.half_duration_s]


def _table(old: CmtSolution, new: CmtSolution, errors: Floats, settings: Settings) -> list[str]:
    shown = [*(f"{error:.3e}" for error in errors[:6]), *(f"{error:.3g}" for error in errors[6:])]
    shown += ["fixed"] * (11 - len(errors))
    notes = []
    if settings.frame.kind != "degrees" and len(errors) > 7:
        names = settings.names(1)[6:9]
        notes = [", ".join(f"{n} {text} km" for n, text in zip(names, shown[6:9], strict=True))]
        shown[6:9] = ["below"] * 3
    lines = [f"{'':14}{'old':>15}{'new':>15}{'standard error':>17}"]
    for name, *values, error in zip(
        (*USE_ELEMENTS, *_PLACE), _values(old), _values(new), shown, strict=True
    ):
        style = "15.6e" if name in USE_ELEMENTS else "15.5f"
        lines.append(f"{name:14}{values[0]:{style}}{values[1]:{style}}{error:>17}")
    lines += [f"Standard errors of position: {note}" for note in notes]
    return [*lines, f"{describe_tensor(new.tensor)}, {new.tensor.percent_dc:.0f} % double couple"]


def _system(result: Inversion, settings: Settings) -> list[str]:
    units = settings.units(len(result.sources))
    matrix, right = result.equations.gtg * np.outer(units, units), result.equations.gtd * units
    lines = ["Normal equations A | r, and the step (1e22 dyne cm, km, 0.001 degree, s):"]
    for row, value, step in zip(matrix, right, result.change / units, strict=True):
        lines.append(f"{' '.join(f'{x:11.4e}' for x in row)} | {value:11.4e}  {step:11.4e}")
    return lines


def format_log(
    records: list[Record],
    sources: list[CmtSolution],
    settings: Settings,
    result: Inversion,
    verbose: bool,
) -> str:
    """The settings, each source before and after, and the fit."""
    correction = "on" if settings.station_correction else "off"
    correction += f", measured {result.rounds} time(s)" if settings.remeasure else ""
    lines = [
        f"{settings.count} parameters, frame: {settings.frame.kind}, constraint: "
        f"{_CONSTRAINTS[settings.constraint]}, damping: {settings.damping:g}, "
        f"station correction: {correction}",
        *describe_windows(records),
        *(_system(result, settings) if verbose else []),
    ]
    errors = result.errors.reshape(len(sources), -1)
    for index, (old, new) in enumerate(zip(sources, result.sources, strict=True)):
        lines += ["", f"Sub-event {index}"] if len(sources) > 1 else [""]
        lines += _table(old, new, errors[index], settings)
    before, after = result.variances
    lines += [
        "",
        f"Variance reduced from {before:.6e} to {after:.6e} = {result.improvement:.4f} %",
        f"The new synthetics explain {result.variance_reduction:.2f} % of the data's energy",
    ]
    return "\n".join(lines)


def _lag_doubts(traces: list[Trace], settings: Settings, result: Inversion) -> list[str]:
    skipped = limited = 0
    for (trace, span), used, fit in zip(windows(traces), result.lags, result.after, strict=True):
        period = dominant_period(trace.synthetic[span.first : span.last + 1])
        skipped += bool(span.weight) and abs(fit.lag - used) > period / 4
        limited += bool(span.weight) and 0 < abs(used) >= span.reach(
            trace.axis.step_s, settings.max_shift_s
        )
    found = []
    if skipped:
        found.append(
            f"{skipped} window(s) align with the new synthetic over a quarter period from the lag "
            "that was used: cycles were skipped. Use maxshift= and remeasure, or start from the "
            "source that grid3d_flexwin finds"
        )
    elif settings.remeasure and not result.settled:
        found.append("the re-measured lags did not settle")
    if limited:
        found.append(f"the lag of {limited} window(s) is at its limit")
    if settings.count >= 9:
        found.append(
            "station correction takes up the travel times, which are what fixes the epicentre "
            "and the centroid time; turn it off to solve for those"
        )
    return found


def _source_doubts(new: CmtSolution, errors: Floats) -> list[str]:
    found = []
    if new.depth_km < 0:
        found.append(f"the new depth, {new.depth_km:.2f} km, is above the surface")
    if new.half_duration_s < 0:
        found.append(f"the new half duration, {new.half_duration_s:.2f} s, is negative")
    limit = 0.25 * norm_moment(new.tensor.ned)
    if loose := [n for n, error in zip(USE_ELEMENTS, errors, strict=False) if error > limit]:
        found.append(f"poorly resolved, with an error over a quarter of M0: {', '.join(loose)}")
    return found


def doubts(
    traces: list[Trace], sources: list[CmtSolution], settings: Settings, result: Inversion
) -> list[str]:
    """The warnings that go with a result."""
    found = poor_fit(result.variance_reduction)
    if settings.station_correction:
        found += _lag_doubts(traces, settings, result)
    several = len(result.sources) > 1
    for index, errors in enumerate(result.errors.reshape(-1, settings.count)):
        new = result.sources[index]
        own = far_moment(sources[index].tensor, new.tensor) + _source_doubts(new, errors)
        found += [f"sub-event {index}: {text}" if several else text for text in own]
    moves = result.change * (np.arange(len(result.change)) % settings.count >= 6)
    energy = sum(fit.energy for fit in result.after)
    if energy and (share := float(np.sqrt(result.equations.power(moves) / energy))) > 0.5:
        found.append(
            f"the step in position and time changes the waveforms by {100 * share:.0f} %, too much "
            "to be linear; compute new derivatives at the new source, and invert again"
        )
    return found
