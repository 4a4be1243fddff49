"""The choices of an inversion over depth and origin time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtinv.core.errors import MtinvError
from mtinv.core.first_motions import Polarity
from mtinv.inversion.normal import BASES, Constraint


@dataclass(frozen=True, kw_only=True)
class InversionOptions:
    """How to invert. The `mtinv` word for each option is in brackets.

    constraint: "isotropic", "deviatoric", "full" (mtdegfree 1, 5, 6) or "double_couple" (dc).
    ts0_s: the shifts of all data to try (ts0). **Positive moves the data later**, so that the
        origin is earlier than stated.
    depth_km: take this depth (fixz).
    iso_depth_km: take the explosion's Green's functions from this depth (FixISOZ).
    forward: judge the event's own tensor instead of inverting (fwd).
    largest_vr: rank deviatoric depths by VR, not by VR/(101 − %DC).
    reference_distance_km: multiply each weight by distance over this (norm, R0).
    min_snr: leave out stations whose components are all below this (use_snr, minsnr).
    min_correlation: propose a shift for stations that correlate above this (shift, ctol).
    autoshift: solve for station shifts together with the tensor.
    max_shift_s: the largest proposed or automatic shift (maxshift).
    shift_penalty: the share of a station's energy that an automatic shift costs at the limit.
    path_shift_s: what each 100 km of a station's distance adds to that limit (pathshift).
    join_bands: take consecutive lines of one station as its bands, which share their automatic
        shift and are reported together (joinbands).
    depth_error_km, time_error_s: the errors of the event's stated depth and time, which then settle
        between trials that fit alike (depth_error, time_error).
    polarities: first motions, which choose between a source and its rivals (polarities).
    """

    constraint: Constraint = "deviatoric"
    ts0_s: Sequence[float] = (0.0,)
    depth_km: float | None = None
    iso_depth_km: float | None = None
    forward: bool = False
    largest_vr: bool = False
    reference_distance_km: float | None = None
    min_snr: float | None = None
    min_correlation: float | None = None
    autoshift: bool = False
    max_shift_s: float = 10.0
    shift_penalty: float = 0.02
    path_shift_s: float = 0.0
    join_bands: bool = False
    depth_error_km: float | None = None
    time_error_s: float | None = None
    polarities: Sequence[Polarity] = ()

    def __post_init__(self) -> None:
        times = tuple(sorted({float(time) + 0.0 for time in np.atleast_1d(self.ts0_s)}))
        object.__setattr__(self, "ts0_s", times)
        object.__setattr__(self, "polarities", tuple(self.polarities))
        if not all(isinstance(one, Polarity) for one in self.polarities):
            raise MtinvError("polarities holds other values than Polarity", "Use read_polarities.")
        if not isinstance(self.constraint, str) or self.constraint not in BASES:
            raise MtinvError(
                f"unknown constraint {self.constraint!r}", f"Use one of {list(BASES)}."
            )
        if not times or not all(map(math.isfinite, times)):
            raise MtinvError("ts0 holds no time to try", "Give one or more finite numbers.")
        if not (self.max_shift_s > 0 and self.shift_penalty >= 0):
            raise MtinvError("maxshift must be above 0, and shift_penalty not below 0")
        if not self.path_shift_s >= 0:
            raise MtinvError("pathshift must not be below 0")
        if not all(
            error is None or error > 0 for error in (self.depth_error_km, self.time_error_s)
        ):
            raise MtinvError("depth_error and time_error must be above 0")
