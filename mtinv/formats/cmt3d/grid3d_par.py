"""GRID3D.PAR, the parameter file of GRID3D."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.limits import check_count
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import parse_integer
from mtinv.formats.cmt3d.fortran_par import Row, Rows, WeightChoice, format_logicals, format_rows
from mtinv.formats.cmt3d.inversion_par import check_step

AXES = ("strike", "dip", "rake", "Mw")
MAX_NODES = 50_000_000
MAX_MAGNITUDES = 1_000
MAX_PASSES = 10


class Range(NamedTuple):
    """Nodes at start + i·step, up to the one nearest to `end`."""

    start: float
    end: float
    step: float

    @property
    def size(self) -> int:
        if self.end == self.start:
            return 1
        return math.floor(min((self.end - self.start) / self.step, 1e30) + 0.5) + 1

    @property
    def nodes(self) -> Floats:
        return self.start + self.step * np.arange(self.size, dtype=float)


class Grid(NamedTuple):
    """The four axes of a search; angles in degrees."""

    strike: Range
    dip: Range
    rake: Range
    mw: Range

    @property
    def size(self) -> int:
        return math.prod(axis.size for axis in self)


@dataclass(frozen=True)
class Grid3dPar:
    """The file's values. With no `max_shift_s`, a lag may reach half the window."""

    start_path: str
    dmoment_dyne_cm: float
    windows_path: str
    grid: Grid
    global_search: bool = True
    passes: int = 3
    weights: WeightChoice = field(default_factory=WeightChoice)
    station_correction: bool = False
    max_shift_s: float | None = None
    write_source: bool = True


def _range(row: Row, name: str, used: bool) -> Range:
    axis = Range(*(row.number(i, f"the {part} of {name}") for i, part in enumerate(Range._fields)))
    if (
        used
        and axis.start != axis.end
        and (axis.step == 0 or (axis.end < axis.start) != (axis.step < 0))
    ):
        raise row.line.error(
            f"steps of {axis.step:g} do not lead from {axis.start:g} to {axis.end:g}",
            f"Give the start, end and step of {name}.",
        )
    if used and max(map(abs, axis)) > (15 if name == "Mw" else 720):
        raise row.line.error(f"{name} is out of range", "The lines are strike, dip, rake and Mw.")
    return axis


def _check_size(grid: Grid, path: PathLike) -> None:
    remedy = "Take larger steps, or let a global search refine the grid."
    try:
        check_count(grid.size, MAX_NODES, "grid nodes", remedy, bytes_each=45)
        check_count(
            grid.mw.size, MAX_MAGNITUDES, "misfit files", remedy, 45 * grid.size / grid.mw.size
        )
    except MtinvError as error:
        raise MtinvError(error.cause, error.remedy, path) from error


def read_grid3d_par(path: PathLike) -> Grid3dPar:
    """Read the twelve lines; whatever follows them is ignored."""
    rows = Rows(path, "grid3d_flexwin")
    start_path = rows.path("the CMTSOLUTION")
    row = rows.next("dmoment")
    dmoment = row.number(0, "dmoment")
    check_step(row, "dmoment", dmoment)
    windows_path, weights = rows.path("the windows file"), rows.weights()

    row = rows.next("station_correction")
    correction = row.logical(0, "station_correction")
    max_shift_s = row.number(1, "tshift_max") if row.has_number(1) else None
    if correction and max_shift_s is not None and max_shift_s <= 0:
        raise row.line.error("tshift_max is not above zero", "Raise it, or leave it out.")

    row = rows.next("global_search and ncalc")
    global_search = row.logical(0, "global_search")
    passes = row.value(1, "ncalc", parse_integer) if global_search else 1
    if not 1 <= passes <= MAX_PASSES:
        raise row.line.error(f"ncalc is {passes}", f"Give 1 to {MAX_PASSES}.")
    grid = Grid(*(_range(rows.next(name), name, not global_search) for name in AXES))
    if not global_search:
        _check_size(grid, path)
    return Grid3dPar(
        start_path=start_path,
        dmoment_dyne_cm=dmoment,
        windows_path=windows_path,
        grid=grid,
        global_search=global_search,
        passes=passes,
        weights=weights,
        station_correction=correction,
        max_shift_s=max_shift_s,
        write_source=rows.next("write_new_cmt").logical(0, "write_new_cmt"),
    )


def format_grid3d_par(par: Grid3dPar) -> str:
    """The twelve lines."""
    limit = "" if par.max_shift_s is None else f" {par.max_shift_s:g}"
    axes = [" ".join(f"{value:g}" for value in axis) for axis in par.grid]
    return format_rows(
        [
            (par.start_path, ""),
            (f"{par.dmoment_dyne_cm:.9g}", "dmoment"),
            (par.windows_path, ""),
            *par.weights.rows,
            (format_logicals(par.station_correction) + limit, "station_correction, tshift_max"),
            (f"{format_logicals(par.global_search)} {par.passes}", "global_search, ncalc"),
            *((text, f"{name} of a local search") for text, name in zip(axes, AXES, strict=True)),
            (format_logicals(par.write_source), "write_new_cmt"),
        ]
    )
