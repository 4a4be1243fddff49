"""MTINV's tables: `results.N.out`, `var_red.out`, and traces as columns of text."""

import math
from datetime import datetime, timedelta

import numpy as np

from mtinv.core.tensor import MomentTensor, decompose
from mtinv.inversion.solution import Solution, StationFit, best_trial, depth_score, penalised_fit

DEGREES_OF_FREEDOM = {"isotropic": 1, "double_couple": 5, "deviatoric": 5, "full": 6, None: 0}


def clock(time: datetime) -> str:
    """2009/12/22 05:54:38.00"""
    return (time + timedelta(milliseconds=5)).strftime("%Y/%m/%d %H:%M:%S.%f")[:-4]


def origin_seconds(solution: Solution) -> float:
    return solution.origin_time.second + solution.origin_time.microsecond / 1e6


def exponent(tensor: MomentTensor) -> int:
    """The power of ten of the scalar moment."""
    return math.floor(math.log10(tensor.m0_dyne_cm or 1.0))


def major_moment(tensor: MomentTensor) -> float:
    """The deviatoric T eigenvalue, which MTINV gives to the major double couple."""
    return tensor.axes[0].value_dyne_cm - sum(tensor.ned[:3]) / 3


def _results_row(solution: Solution, time: int, depth: int) -> str:
    scan, ned = solution.scan, solution.scan.tensors[time, depth]
    tensor, parts, vr = MomentTensor(ned), decompose(ned), scan.variance_reduction[time, depth]
    m0, unit, (t, n, p) = tensor.m0_dyne_cm, 10.0 ** exponent(tensor), tensor.axes
    shares = (tensor.percent_dc, tensor.percent_clvd, tensor.percent_iso)
    fit = depth_score(ned, vr, scan.favour_dc)
    residual = scan.equations[:, time, depth].sum().misfit(ned)
    major = major_moment(tensor) / unit
    started = solution.event.time - timedelta(seconds=scan.ts0_s[time])
    words = [
        f"{solution.longitude:.4f} {solution.latitude:.4f} {scan.depths_km[depth]:5.1f}",
        f"{0.0 - scan.ts0_s[time]:5.2f} {clock(started)} {tensor.mw:5.2f} {m0:.2e}",
        *(f"{share:3.0f}" for share in shares),
        f"{DEGREES_OF_FREEDOM[solution.constraint]:02d} {vr:6.2f} {fit:6.2f} {vr:6.2f}",
        f"{residual:.2e}",
        *(f"{element / unit:6.2f}" for element in tensor.use),
        f"{exponent(tensor)}",
        *(f"{axis.value_dyne_cm / unit:6.2f}" for axis in (t, p, n)),
        *(f"{m0 * share / 100:.3e}" for share in shares),
        *(f"{v:6.2f} {a.trend:3.0f} {a.plunge:3.0f}" for v, a in ((major, t), (-major, p), (0, n))),
        *(f"{strike:3.0f} {dip:2.0f} {rake:4.0f}" for strike, dip, rake in tensor.planes),
        f"{parts.epsilon:5.2f} {parts.k:5.2f}",
        f"{100 / shares[2] - 1 if shares[2] > 1e-3 else 0:8.2f} ",
        *(f"{each.station.station:<4}" for each in solution.stations if each.used),
    ]
    return " ".join(words).rstrip() + "\n"


def results_rows(solution: Solution) -> str:
    """A line for each origin time, at its best depth: what as many runs of MTINV would add."""
    scan = solution.scan
    score = penalised_fit(scan.variance_reduction, scan.equations, scan.penalty)
    depths = best_trial(scan.tensors[:, None], score[:, None], scan.fixed_depth, scan.favour_dc)[1]
    return "".join(_results_row(solution, time, int(depth)) for time, depth in enumerate(depths))


def _number(value: float | None, width: int, digits: int) -> str:
    return f"{math.nan if value is None else value:{width}.{digits}f}"


def variance_table(solution: Solution) -> str:
    """Variance reduction and signal-to-noise by station and component; nan where there is none."""
    rows = [
        "#   sta     net      loc      evdp otsec ts0    dist  az  flo    fhi  used vr_ev  vr_sta"
        "  vr_z   vr_r   vr_t        snr_z        snr_r        snr_t"
    ]
    for index, fit in enumerate(solution.lines):
        station, band = fit.station, fit.line.band
        shares = (solution.variance_reduction, fit.variance_reduction)
        words = [
            f"{index:03d} {station.station:<8} {station.network:<8} {station.location or '--':<8}",
            f"{solution.depth_km:4g} {origin_seconds(solution):3g} {solution.ts0_s:3g}",
            f"{fit.path.distance_km:8.1f} {fit.path.azimuth:3.0f}",
            f"{band.low_hz:6.3f} {band.high_hz:6.3f} {fit.used:2d}",
            *(_number(vr, 6, 1) for vr in (*shares, *fit.component_variance_reduction)),
            *(_number(ratio, 12, 5) for ratio in fit.snr),
        ]
        rows.append(" ".join(words))
    return "\n".join(rows) + "\n"


def trace_table(fit: StationFit) -> str:
    """Time, then data and synthetic for Z, R and T. Data are nan where they are not valid."""
    columns, index = [fit.window.times_s], np.arange(fit.window.count)
    for observed, synthetic, (start, stop) in zip(
        fit.observed, fit.synthetic, fit.spans, strict=True
    ):
        columns += [np.where((index >= start) & (index < stop), observed, np.nan), synthetic]
    unit = "cm" if fit.line.motion == "d" else "cm/s"
    rows = [f"# time_s z_data z_synthetic r_data r_synthetic t_data t_synthetic ({unit})"]
    for time_s, *values in np.transpose(columns).tolist():
        rows.append(f"{time_s:.5f} " + " ".join(f"{value:.6e}" for value in values))
    return "\n".join(rows) + "\n"


def depth_table(solution: Solution) -> str:
    """The fit at each depth, for the best origin time."""
    scan, time = solution.scan, solution.scan.best[0]
    rows = [f"{'km':>8}{'VR':>7}{'Mw':>6}{'%DC':>5}{'%ISO':>5}"]
    for depth_km, ned, vr in zip(
        scan.depths_km, scan.tensors[time], scan.variance_reduction[time], strict=True
    ):
        tensor = MomentTensor(ned)
        shares = f"{tensor.percent_dc:5.0f}{tensor.percent_iso:5.0f}"
        rows.append(f"{depth_km:8g}{vr:7.1f}{tensor.mw:6.2f}{shares}")
    return "\n".join(rows)
