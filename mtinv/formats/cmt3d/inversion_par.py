"""INVERSION.PAR, the parameter file of CMT3D, in all its dialects."""

from dataclasses import dataclass, field
from typing import Literal

from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import parse_integer
from mtinv.formats.cmt3d.fortran_par import Row, Rows, WeightChoice, format_logicals, format_rows
from mtinv.inversion.normal import Constraint

FrameKind = Literal["degrees", "utm", "local", "global"]
PARAMETER_COUNTS = (6, 7, 9, 10, 11)


@dataclass(frozen=True)
class InversionPar:
    """The file's values. `steps` are those of the three position files, in the frame's units."""

    start_path: str
    result_path: str
    windows_path: str
    count: int
    steps: tuple[float, float, float]
    dmoment_dyne_cm: float
    frame: FrameKind = "degrees"
    zone: int = 0
    weights: WeightChoice = field(default_factory=WeightChoice)
    station_correction: bool = False
    constraint: Constraint = "full"
    damping: float = 0.0
    write_synthetics: bool = False
    warnings: tuple[str, ...] = ()


def _frame(row: Row) -> tuple[FrameKind, int]:
    """An integer after npar is a UTM zone, and a logical asks for the global frame."""
    if not row.has_number(1):
        return ("global" if row.optional_logical(1) else "degrees"), 0
    utm = row.value(1, "utm", parse_integer)
    if not -1 <= utm <= 60:
        raise row.line.error(f"utm is {utm}", "Give a zone 1 to 60, 0 (local) or -1 (global).")
    return ("utm", utm) if utm > 0 else ("global" if utm else "local", 0)


def _constraint(row: Row) -> Constraint:
    zero_trace, double_couple = row.logical(0, "zero_trace"), row.logical(1, "double_couple")
    if double_couple and not zero_trace:
        raise row.line.error("a double couple has no trace", "Set zero_trace to .true. as well.")
    return "double_couple" if double_couple else "deviatoric" if zero_trace else "full"


def check_step(row: Row, name: str, size: float) -> None:
    """Refuse a step that the derivative files could not be divided by."""
    if not 1e-12 < abs(size) < 1e40:
        raise row.line.error(f"{name} is {size:g}", "Give the step that made the derivative files.")


def read_inversion_par(path: PathLike) -> InversionPar:
    """Read the ten lines; whatever follows them is ignored."""
    rows = Rows(path, "cmt3d_flexwin")
    start_path, result_path = rows.path("the starting CMTSOLUTION"), rows.path("the new one")
    first = rows.next("npar")
    count = first.value(0, "npar", parse_integer)
    if count not in PARAMETER_COUNTS:
        raise first.line.error(f"npar is {count}", "Give 6, 7, 9, 10 or 11.")
    frame, zone = _frame(first)
    if frame == "global" and count == 7:
        raise first.line.error("the global frame has no axis for depth alone", "Give npar 6 or 9.")

    row = rows.next("ddelta, ddepth and dmoment")
    ddelta, ddepth, dmoment = (row.number(*x) for x in enumerate(("ddelta", "ddepth", "dmoment")))
    check_step(row, "dmoment", dmoment)
    if count >= 7:
        check_step(row, "ddepth", ddepth)
    if count >= 9 and frame != "global":
        check_step(row, "ddelta", ddelta)
    level, warnings = ddelta, []
    if frame == "global":
        level = ddepth
        if count >= 9 and first.has_number(1) and ddelta != ddepth:
            warnings.append(
                f"the global frame takes ddepth ({ddepth:g} km) as the step of .xxx, .yyy and .zzz "
                f"alike, not dlocation ({ddelta:g} km); the files must have been made so"
            )

    windows_path, weights = rows.path("the windows file"), rows.weights()
    correction = rows.next("station_correction").logical(0, "station_correction")
    row = rows.next("zero_trace, double_couple and damping")
    constraint, damping = _constraint(row), row.number(2, "damping")
    if not 0 <= damping <= 1e12:
        raise row.line.error(f"damping is {damping:g}", "Give 0, or a small positive number.")
    return InversionPar(
        start_path=start_path,
        result_path=result_path,
        windows_path=windows_path,
        count=count,
        steps=(ddepth, level, level),
        dmoment_dyne_cm=dmoment,
        frame=frame,
        zone=zone,
        weights=weights,
        station_correction=correction,
        constraint=constraint,
        damping=damping,
        write_synthetics=rows.next("write_new_syn").logical(0, "write_new_syn"),
        warnings=tuple(warnings),
    )


def format_inversion_par(par: InversionPar) -> str:
    """The file, in the plainest dialect that has its frame."""
    frames = {"degrees": "", "utm": f" {par.zone} 0 0", "local": " 0 0 0", "global": " .true."}
    extras = {"degrees": "", "global": ", global_coord"}.get(par.frame, ", utm, utm_x, utm_y")
    limits = format_logicals(par.constraint != "full", par.constraint == "double_couple")
    steps = f"{par.steps[1]:.9g} {par.steps[0]:.9g} {par.dmoment_dyne_cm:.9g}"
    return format_rows(
        [
            (par.start_path, ""),
            (par.result_path, ""),
            (f"{par.count}{frames[par.frame]}", f"npar{extras}"),
            (steps, "ddelta, ddepth, dmoment"),
            (par.windows_path, ""),
            *par.weights.rows,
            (format_logicals(par.station_correction), "station_correction"),
            (f"{limits} {par.damping:g}", "zero_trace, double_couple, damping"),
            (format_logicals(par.write_synthetics), "write_new_syn"),
        ]
    )
