"""One station line in an inversion: whether it is used, its equations, and its fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.notices import NONE, Notice
from mtinv.core.signal import OVERSAMPLING, REACH, TimeAxis, interpolate
from mtinv.core.traces import GroundMotion, Kernels
from mtinv.inversion.normal import NormalEquations
from mtinv.inversion.shifts import peak, shifted_equations, span_equations
from mtinv.inversion.solution import StationFit
from mtinv.inversion.table import ShiftTable

# For kernels that come without a model.
_MANTLE_VP_KM_S, _MANTLE_VS_KM_S = 8.2, 4.7


@dataclass(frozen=True, eq=False)
class ReusedKernels(Kernels):
    """Kernels that are inverted again and again. They keep their latest unweighted table."""

    latest: dict[object, ShiftTable] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Pair:
    """Both sides of a station line, with its weight. It is fitted unless there is a `reason`."""

    kernels: Kernels
    motion: GroundMotion
    weight: float
    reason: Notice

    @classmethod
    def of(
        cls, kernels: Kernels, motion: GroundMotion, weight: float, min_snr: float | None
    ) -> "Pair":
        """Pair the two sides, and decide whether the line can be used."""
        line = kernels.site.line
        spans = tuple(
            span if gain and np.any(samples) else (0, 0)
            for span, gain, samples in zip(motion.spans, line.gains, motion.zrt, strict=True)
        )
        pair = cls(kernels, replace(motion, spans=spans), weight, NONE)
        snr = [ratio for ratio, span in zip(motion.snr, spans, strict=True) if span[1] > span[0]]
        reason = motion.reason
        if not reason and not snr:
            reason = Notice("record", "no component has usable data")
        elif not reason and not (line.used and weight):
            reason = Notice(
                "switched_off", "marked n in the parameter file" if weight else "its weight is 0"
            )
        elif not reason and pair.end_s < pair.arrivals_s[0]:
            reason = Notice(
                "short_window",
                f"its usable samples end at {pair.end_s:.1f} s, before any wave can arrive",
                pair.end_s,
            )
        elif not reason and min_snr and all(r is not None and r < min_snr for r in snr):
            reason = Notice("noise", f"signal-to-noise is below {min_snr:g} on every component")
        return replace(pair, reason=reason)

    @property
    def end_s(self) -> float:
        """When the valid data end, on the synthetics' clock."""
        window, stop = self.motion.site.window, max(span[1] for span in self.motion.spans)
        return window.start_s + stop * window.step_s + self.kernels.site.line.shift_s

    @property
    def arrivals_s(self) -> tuple[float, float]:
        """Times before which no P wave, and no S wave, can have arrived."""
        layers, distance_km = self.kernels.model.layers, self.kernels.site.path.distance_km
        tops_km, deepest_km = self.kernels.model.tops_km, max(self.kernels.depths_km)
        reached = [
            x for x, top in zip(layers, tops_km, strict=False) if top <= distance_km + deepest_km
        ]
        vp = max((layer.vp_km_s for layer in reached), default=_MANTLE_VP_KM_S)
        vs = max((layer.vs_km_s for layer in reached), default=_MANTLE_VS_KM_S)
        return distance_km / vp, distance_km / vs

    @property
    def high_hz(self) -> float:
        """The highest frequency that carries much of the signal."""
        band, top_hz = self.kernels.site.line.band, self.kernels.axis.nyquist_hz / OVERSAMPLING
        return band.high_hz if band.poles else top_hz

    def check_shifts(self, low_s: float, high_s: float) -> None:
        """Refuse shifts for which the kernels hold no samples."""
        axis, window = self.kernels.axis, self.motion.site.window
        room_s = min(window.start_s - axis.start_s, axis.end_s - window.end_s)
        room_s -= 2 * REACH * axis.step_s
        if max(-low_s, high_s) > room_s:
            raise MtinvError(
                f"{self.kernels.site.station.id} would be shifted by {max(-low_s, high_s):g} s, "
                f"and the limit is {room_s:.0f} s",
                "Make ts0, ts and maxshift smaller, or correct OT and run sacdata2inv again.",
            )

    def _shifted(self, kernel: Floats, shifts_s: Floats, together: bool) -> NormalEquations:
        motion = self.motion
        return shifted_equations(
            kernel,
            self.kernels.axis,
            motion.zrt,
            motion.site.window,
            motion.spans,
            shifts_s,
            together=together,
        )

    def equations(self, shifts_s: Floats) -> NormalEquations:
        """Weighted equations with the batch (shifts, depths). The shifts add to the line's own."""
        shifts_s = shifts_s + self.kernels.site.line.shift_s
        unweighted = self._shifted(self.kernels.elements, shifts_s, together=True)[0]
        return unweighted.scaled(self.weight**2)

    def table(self, grid: TimeAxis) -> ShiftTable:
        """The unweighted table on a grid of shifts, which add to the line's own."""
        kernels, motion = self.kernels, self.motion
        shifts_s = grid.times_s + kernels.site.line.shift_s
        latest = kernels.latest if isinstance(kernels, ReusedKernels) else {}
        key = (kernels.depths_km, grid, shifts_s[0], motion.zrt.tobytes(), motion.spans)
        if key not in latest:
            latest.clear()
            equations = self._shifted(kernels.elements, shifts_s, together=True)[0]
            latest[key] = ShiftTable.of(grid, equations)
        return latest[key]

    def window_kernel(self, depth: int, shift_s: float) -> Floats:
        """The (3, 6, n) kernel under the data window."""
        window = self.motion.site.window.shifted(shift_s)
        return interpolate(self.kernels.elements[depth], self.kernels.axis, window)

    def window_equations(self, kernel: Floats) -> NormalEquations:
        """Unweighted equations of each component, for a kernel from `window_kernel`."""
        return span_equations(kernel, self.motion.zrt, self.motion.spans)

    def correlate(
        self, depth: int, tensor: Floats, shift_s: float, limit_s: float, *, together: bool = False
    ) -> tuple[float, float]:
        """The lag to add to `shift_s`, and its correlation.

        It is that of the best-correlated component, or of all three `together`. A lag beyond the
        limit means that the correlation has no peak within it.
        """
        grid = ShiftTable.grid_for(-limit_s, limit_s, 2 * self.high_hz)
        synthetic = (tensor @ self.kernels.elements[depth])[None, :, None]
        sums = self._shifted(synthetic, shift_s + grid.times_s, together)[:, :, 0]
        scale = np.sqrt(sums.gtg[..., 0, 0] * sums.dtd)
        correlation = sums.gtd[..., 0] / np.where(scale > 0, scale, np.inf)
        best = correlation[correlation.max(axis=-1).argmax()]
        return grid.start_s + grid.step_s * float(peak(best)), float(best.max())

    def fit(self, kernel: Floats, tensor: Floats, shift_s: float) -> StationFit:
        """The fit of a tensor, for a kernel from `window_kernel`."""
        site, motion, sums = self.kernels.site, self.motion, self.window_equations(kernel)
        shares = zip(sums.variance_reduction(tensor).tolist(), sums.dtd, strict=True)
        return StationFit(
            line=site.line,
            station=site.station,
            path=site.path,
            used=not self.reason,
            reason=self.reason,
            weight=self.weight,
            shift_s=shift_s,
            window=motion.site.window,
            observed=motion.zrt,
            synthetic=tensor @ kernel,
            spans=motion.spans,
            variance_reduction=float(sums.sum().variance_reduction(tensor))
            if sums.dtd.any()
            else None,
            component_variance_reduction=tuple(vr if dtd else None for vr, dtd in shares),
            snr=motion.snr,
            channels=motion.channels,
        )


def joined_fit(lines: Sequence[StationFit]) -> StationFit:
    """One station's fit, from those of its lines in several bands."""
    counted = [line for line in lines if line.used] or lines
    energies = np.array([line.energy(line.observed) for line in counted])
    main = counted[int(energies.sum(axis=1).argmax())]
    if len(lines) == 1 or not energies.any():
        return replace(main, bands=tuple(lines) * (len(lines) > 1))
    misfits = np.sum([line.energy(line.observed - line.synthetic) for line in counted], axis=0)
    by_component = zip(misfits.tolist(), energies.sum(axis=0).tolist(), strict=True)
    return replace(
        main,
        variance_reduction=float(100 * (1 - misfits.sum() / energies.sum())),
        component_variance_reduction=tuple(
            100 * (1 - r / d) if d else None for r, d in by_component
        ),
        bands=tuple(lines),
    )
