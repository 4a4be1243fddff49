"""A solution, with everything that is needed to judge, draw and store it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime, timedelta
from os import PathLike
from types import EllipsisType
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mtinv.core.arrays import Floats, Ints
from mtinv.core.geometry import Geodesic, Station
from mtinv.core.model import EarthModel
from mtinv.core.notices import Check, Notice, StationReport
from mtinv.core.parameters import Event, StationLine
from mtinv.core.signal import Band, TimeAxis
from mtinv.core.tensor import MomentTensor, decompose
from mtinv.core.traces import GroundMotion, Kernels
from mtinv.inversion.assessment import Assessment
from mtinv.inversion.normal import Constraint, NormalEquations
from mtinv.inversion.options import InversionOptions


@dataclass(frozen=True, eq=False)
class StationFit:
    """How one station line is fitted. Values that could not be had are None.

    `observed` and `synthetic` are (3, window.count), unweighted, timed from the stated origin, and
    valid within `spans`. `shift_s` is the station's own shift, without ts0; `suggested_shift_s` is
    the value of `ts` that cross-correlation proposes. `reason` says why a line is not used.

    A station whose lines were joined has them in `bands`. Its variance reductions are then those of
    all its bands together, and its line and waveforms those of the band that counts most.
    """

    line: StationLine
    station: Station
    path: Geodesic
    used: bool
    reason: Notice
    weight: float
    shift_s: float
    window: TimeAxis
    observed: Floats
    synthetic: Floats
    spans: tuple[tuple[int, int], ...]
    variance_reduction: float | None
    component_variance_reduction: tuple[float | None, ...] = (None, None, None)
    snr: tuple[float | None, ...] = (None, None, None)
    channels: tuple[str, ...] = ()
    suggested_shift_s: float | None = None
    correlation: float | None = None
    checks: tuple[Check, ...] = ()
    bands: tuple["StationFit", ...] = ()

    @property
    def lines(self) -> tuple["StationFit", ...]:
        """The fit of each station line that this stands for."""
        return self.bands or (self,)

    def energy(self, traces: Floats) -> Floats:
        """The weighted Σ of squares of each of Z, R and T, within their spans."""
        rows = (row[start:stop] for row, (start, stop) in zip(traces, self.spans, strict=True))
        return np.array([self.weight**2 * (row @ row) for row in rows])


@dataclass(frozen=True, eq=False)
class Scan:
    """The fit at every origin time and depth that was tried.

    `tensors` is (times, depths, 6) and `variance_reduction` (times, depths). `equations` has the
    batch (used lines, times, depths), in the order of the solution's used stations, with weights
    and shifts applied. `best` indexes the solution's time and depth. If `fixed_depth` is set, the
    user chose that depth. If `favour_dc` is set, depths are ranked by VR/(101 − %DC).
    `penalty` (used lines, times, depths) is the misfit charged for automatic station shifts and
    for leaving the stated origin; trials are ranked with it taken off their VR. If the lines differ
    in band, `by_band` has the equations (times, depths) of each. If the stated depth has a say,
    `waveform_penalty` is the penalty without it.
    """

    ts0_s: tuple[float, ...]
    depths_km: tuple[float, ...]
    tensors: Floats
    variance_reduction: Floats
    equations: NormalEquations
    best: tuple[int, int]
    fixed_depth: int | None = None
    favour_dc: bool = False
    penalty: Floats | None = None
    by_band: Mapping[Band, NormalEquations] = field(default_factory=dict)
    waveform_penalty: Floats | None = None

    def with_penalty(self, penalty: Floats | None) -> "Scan":
        """The scan with this penalty, and with the trial that is then the best."""
        score = penalised_fit(self.variance_reduction, self.equations, penalty)
        time, depth = best_trial(self.tensors, score, self.fixed_depth, self.favour_dc)
        return replace(self, penalty=penalty, best=(int(time), int(depth)))

    def without_stated_depth(self) -> "Scan":
        """The scan as the waveforms alone rank its depths."""
        if self.waveform_penalty is None:
            return self
        return replace(self.with_penalty(self.waveform_penalty), waveform_penalty=None)


def penalised_fit(
    variance_reduction: Floats, equations: NormalEquations, penalty: Floats | None
) -> Floats:
    """A scan's VR, less what its automatic station shifts are charged."""
    if penalty is None:
        return variance_reduction
    return np.asarray(variance_reduction - 100 * penalty.sum(axis=0) / equations.dtd.sum(axis=0))


def depth_score(tensors: Floats, variance_reduction: Floats, favour_dc: bool) -> Floats:
    """What depths are ranked by: VR, or MTINV's VR/(101 − %DC)."""
    if not favour_dc:
        return variance_reduction
    return variance_reduction / (101 - decompose(tensors).percent_dc)


def best_trial(
    tensors: Floats, variance_reduction: Floats, fixed_depth: int | None, favour_dc: bool
) -> tuple[Ints, Ints]:
    """The winning time and depth of scans (..., times, depths).

    Each time has its best depth, and of those winners the one with the highest VR is taken.
    """
    depth = depth_score(tensors, variance_reduction, favour_dc).argmax(axis=-1, keepdims=True)
    if fixed_depth is not None:
        depth[...] = fixed_depth
    time = np.take_along_axis(variance_reduction, depth, -1).argmax(axis=-2)
    return time[..., 0], np.take_along_axis(depth[..., 0], time, -1)[..., 0]


class Inputs(NamedTuple):
    """What `invert_tensor` was given."""

    kernels: Sequence[Kernels]
    motions: Sequence[GroundMotion]
    options: InversionOptions


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A source, and how it fits.

    `event` is the origin that the user stated. The source starts `ts0_s` **before** that time and
    lasts `duration_s`. `constraint` is None for a forward run. `assessment` is empty until `assess`
    fills it. `left_out` are the stations that never reached the inversion, and `commands` the
    command lines that reproduce the solution.
    """

    event: Event
    latitude: float
    longitude: float
    depth_km: float
    ts0_s: float
    duration_s: float
    tensor: MomentTensor
    constraint: Constraint | None
    variance_reduction: float
    stations: tuple[StationFit, ...]
    scan: Scan
    left_out: tuple[StationReport, ...] = ()
    warnings: tuple[Notice, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    assessment: Assessment = field(default_factory=Assessment)
    commands: tuple[str, ...] = ()
    inputs: Inputs | None = None

    def __post_init__(self) -> None:
        # Users may put plain texts and dictionaries in with `dataclasses.replace`.
        object.__setattr__(self, "warnings", tuple(map(Notice.of, self.warnings)))
        object.__setattr__(self, "assessment", Assessment.of(self.assessment))

    def __repr__(self) -> str:
        source = f"Mw {self.tensor.mw:.2f} at {self.depth_km:.3g} km"
        return f"<Solution: {source}, VR {self.variance_reduction:.1f} %>"

    def _repr_html_(self) -> str:
        """In a notebook, the beachball beside the summary."""
        from mtinv.report.notebook import notebook_html

        return notebook_html(self)

    def refit(
        self,
        *,
        exclude: str | Iterable[str] = (),
        include: str | Iterable[str] = (),
        weights: Mapping[str, float] | None = None,
        shifts: Mapping[str, float | None] | None = None,
        corrections: Mapping[str, Any] | None = None,
        band: Band | tuple[float, float] | None = None,
        depth_km: float | EllipsisType | None = ...,
        constraint: Constraint | None = None,
        model: EarthModel | str | PathLike[str] | None = None,
    ) -> "Solution":
        """A new, assessed solution with these changes. All that is not named stays as it is.

        A station is named as STA, NET.STA or NET.STA.LOC, with * and ? if you like.

        exclude, include: stations, or components such as "BK.CMB.Z". A station that comes into use
            gets the others' bands and weighting. Including is done after excluding.
        weights: by station, a factor on the weights that its bands were given.
        shifts: by station, the seconds by which its records are moved later. None frees the shift.
        corrections: by station, True for what the cross-check proposed, None for none, or a
            dictionary with `gains` (one factor, or those of Z, R and T) and `turn_degrees` (how far
            the horizontals truly point clockwise of their metadata). The station comes into use.
        band: corners in Hz. That one band replaces all others.
        depth_km: hold the depth there. None frees it.
        constraint: "deviatoric", "full", "double_couple" or "isotropic".
        model: an `EarthModel`, a bundled model's name, or a file.

        Raises `MtinvError` for an unknown station or a bad value, and `NoSolutionError` if the
        changes leave no solution.
        """
        given = dict(locals())
        from mtinv.auto.estimator.refit import refit

        return refit(self, given)

    @property
    def bare(self) -> "Solution":
        """The solution without what it was fitted to, which is large."""
        kept = (one.name for one in fields(Solution) if one.name != "inputs")
        return Solution(**{name: getattr(self, name) for name in kept})

    @property
    def lines(self) -> list[StationFit]:
        """The fit of every station line, in their order."""
        return [line for fit in self.stations for line in fit.lines]

    @property
    def origin_time(self) -> datetime:
        """When the source started."""
        return self.event.time - timedelta(seconds=self.ts0_s)

    @property
    def centroid_time(self) -> datetime:
        """The middle of the source's duration."""
        return self.origin_time + timedelta(seconds=self.duration_s / 2)


SolutionT = TypeVar("SolutionT", bound=Solution)
