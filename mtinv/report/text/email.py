"""The solution as the text that MTINV's users send by e-mail, with the same labels."""

import math

import numpy as np

from mtinv._version import __version__
from mtinv.core.geometry import azimuthal_gap
from mtinv.core.tensor import MomentTensor, decompose, lune_position, to_matrix
from mtinv.formats.base.file_names import library_name
from mtinv.inversion.solution import Solution, StationFit
from mtinv.report.canvas.hemisphere import p_radiation, project
from mtinv.report.text.tables import clock, exponent, major_moment, origin_seconds

_ROWS, _COLUMNS = 23, 45


def character_ball(tensor: MomentTensor) -> list[str]:
    """The lower hemisphere: # where P moves outward, - where it moves inward."""
    x, y = np.meshgrid(
        (2 * np.arange(_COLUMNS) + 1) / _COLUMNS - 1, 1 - (2 * np.arange(_ROWS) + 1) / _ROWS
    )
    cells = np.where(x**2 + y**2 > 1, " ", np.where(p_radiation(tensor.ned, x, y) > 0, "#", "-"))
    t, _, p = tensor.axes
    for letter, axis in (("T", t), ("P", p)) if tensor.percent_iso < 99.99 else ():
        east, north = project(axis.trend, axis.plunge)
        row = min(int((1 - north) / 2 * _ROWS), _ROWS - 1)
        column = min(int((1 + east) / 2 * _COLUMNS), _COLUMNS - 1)
        cells[row, max(column - 1, 0) : column + 2] = " "
        cells[row, column] = letter
    return [f" {''.join(row)}".rstrip() for row in cells]


def email_name(solution: Solution) -> str:
    return f"email_T{origin_seconds(solution):05.1f}sec_Z{solution.depth_km:05.1f}km_.txt"


def _code(fit: StationFit) -> str:
    return f"{fit.station.id}-"


def _source_rows(solution: Solution) -> list[str]:
    tensor, parts = solution.tensor, decompose(solution.tensor.ned)
    power = exponent(tensor)
    rows = [
        f"Depth = {solution.depth_km:5.1f} (km)",
        f"Mw    = {tensor.mw:5.2f}",
        f"Mo    = {tensor.m0_dyne_cm / 10.0**power:7.4f}x10^{power} (dyne x cm)",
        f"Percent Double Couple = {tensor.percent_dc:3.0f} %",
        f"Percent CLVD          = {tensor.percent_clvd:3.0f} %",
    ]
    if solution.constraint in ("deviatoric", "double_couple"):
        rows += ["no ISO calculated", f"Epsilon={parts.epsilon:.2f}"]
    else:
        longitude, latitude = lune_position(tensor.ned)
        rows += [
            f"Percent Isotropic     = {tensor.percent_iso:3.0f} %",
            f"Lune latitude={latitude:.5f} longitude={longitude:.5f}",
            f"Epsilon={parts.epsilon:.2f} k={parts.k:.2f}",
        ]
    rows.append(f" Percent Variance Reduction = {solution.variance_reduction:6.2f} %")
    if grade := solution.assessment.grade:
        rows.append(f"Quality grade = {grade}")
    if solution.constraint != "isotropic":
        rows += ["Major Double Couple", "\t            strike dip   rake"]
        for number, (strike, dip, rake) in enumerate(tensor.planes, start=1):
            rows.append(f"\tNodal Plane {number}: {strike:3.0f} {dip:3.0f} {rake:4.0f}")
    return rows


def _tensor_rows(solution: Solution) -> list[str]:
    tensor, unit = solution.tensor, 10.0 ** exponent(solution.tensor)
    kind = (solution.constraint or "forward").replace("_", " ").upper()
    scale = f"x10^{exponent(tensor)} (dyne x cm)"
    rows = [f"{kind} MOMENT TENSOR", f"Moment Tensor Elements: Cartesian Coordinates {scale}"]
    rows += ["\t" + " ".join(f"{m:8.4f}" for m in row) for row in to_matrix(tensor.ned) / unit]
    axes = dict(zip("TNP", tensor.axes, strict=True))
    rows.append(f"Eigenvalues: {scale}")
    rows += [f"\t{n}-axis eigenvalue={a.value_dyne_cm / unit:8.4f}" for n, a in axes.items()]
    if solution.constraint != "isotropic":
        rows.append(f"Eigenvalues and eigenvectors of the Major Double Couple: {scale}")
        for (name, axis), sign in zip(axes.items(), (1, 0, -1), strict=True):
            value = sign * major_moment(tensor) / unit
            rows.append(
                f"\t{name}-axis ev={value:8.4f} trend={axis.trend:.0f} plunge={axis.plunge:.0f}"
            )
    return rows


def _coverage_rows(used: list[StationFit]) -> list[str]:
    gap = azimuthal_gap(fit.path.azimuth for fit in used)
    nearest_km = min(fit.path.distance_km for fit in used)
    codes = list(dict.fromkeys(_code(fit) + fit.line.motion.upper() for fit in used))
    count = len({fit.station.id for fit in used})
    return [
        f"Maximum Azimuthal Gap={gap:.0f} Distance to Nearest Station={nearest_km:5.1f} (km)",
        "",
        f"Number of Stations (D=Displacement/V=Velocity) Used={count} (defining only)",
        "",
        *(" " + " ".join(codes[4 * i : 4 * i + 4]) for i in range(math.ceil(len(codes) / 4))),
    ]


def email_text(solution: Solution) -> str:
    """The whole message."""
    time, event = solution.origin_time, solution.event
    used = [fit for fit in solution.stations if fit.used]
    body = [*_source_rows(solution), "", *_tensor_rows(solution), "", *_coverage_rows(used)]
    place = f"{solution.latitude:.4f} {solution.longitude:.4f} {event.comment}"
    date, hour = clock(time).split()
    rows = ["Seismic Moment Tensor Solution", f"{date} ({time:%j}) {hour} {place}".rstrip()]
    rows += [f"\tEvent ID = {event.id}"] if event.id else []
    rows += [f"\t{row}".rstrip() for row in body]
    rows += ["", *character_ball(solution.tensor), "", "All Stations defining and nondefining:"]
    rows.append("Station.Net \tDef \tDistance \tAzi    \tBazi  \tlo-f \thi-f vmodel")
    rows.append("            \t    \t(km)     \t(deg)  \t(deg) \t(Hz) \t(Hz)")
    for fit in solution.stations:
        path, bands = fit.path, [one.line.band for one in fit.lines if one.used == fit.used]
        low_hz, high_hz = min(one.low_hz for one in bands), max(one.high_hz for one in bands)
        rows.append(
            f"{_code(fit)}({fit.line.motion.upper()}) \t{'Y' if fit.used else 'N'} \t"
            f"{path.distance_km:8.1f}  \t{path.azimuth:3.0f}  \t{path.back_azimuth:3.0f}  \t"
            f"{low_hz:.3f} \t{high_hz:.3f} {library_name(fit.station, fit.line.model)}"
        )
    rows += ["", *(f"Warning: {text}" for text in solution.warnings)]
    if author := solution.settings.get("author"):
        rows.append(f"Author: {author}")
    return "\n".join([*rows, f"mtinv {__version__}", ""])
