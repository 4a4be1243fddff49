"""Kernels and ground motion in; a windowed centroid problem out, solved or as a CMT3D folder."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import geodesic
from mtinv.core.notices import Notice
from mtinv.core.parameters import Event
from mtinv.core.traces import GroundMotion, Kernels
from mtinv.formats.base.files import PathLike
from mtinv.formats.cmt3d.inversion_par import FrameKind
from mtinv.inversion.solution import Solution
from mtinv.windowed.centroid.descent import descend, one_sided
from mtinv.windowed.centroid.export import check_folder, write_folder
from mtinv.windowed.centroid.solution import build_solution, rules_out, scan_around
from mtinv.windowed.centroid.start import CentroidOptions, Start, begin, grid_search, prepare

__all__ = ["CentroidOptions", "export_cmt3d", "invert_centroid"]

_RESTARTS = 3
# With stations on one side, an epicentre may move this far, or leave this share of the misfit.
_PLAUSIBLE_KM, _CONVINCING = 10.0, 0.25


def _solve(start: Start, options: CentroidOptions) -> Solution:
    """Descend from the start. Another layer or cycle must rule the result out to replace it."""
    descent = descend(start.job, start.place, options.iterations)
    around = scan_around(start, descent.state.place)
    for _ in range(_RESTARTS):
        left = options.iterations - len(descent.history)
        if around.better is None or left < 0:
            break
        anew = begin(start.search, options, *around.better)
        again = descend(anew.job, anew.place, left)
        theirs, ours = (100 - each.state.variance_reduction for each in (again, descent))
        if not rules_out(theirs, ours, start):
            break
        start, descent = anew, again._replace(history=descent.history + again.history)
        around = scan_around(start, descent.state.place)
    return build_solution(start, descent, around, options)


def invert_centroid(
    event: Event,
    kernels: Sequence[Kernels],
    motions: Sequence[GroundMotion],
    options: CentroidOptions | None = None,
) -> Solution:
    """Find the tensor, depth, epicentre and time that fit windows of the records best.

    The arguments are those of `invert_tensor`. A grid search on the kernels gives the start, and
    each step from there computes fresh Green's functions for the kernels' model. The solution's
    `assessment["centroid"]` holds the steps, the windows and the standard errors. An epicentre that
    stations on one side cannot locate is held, with a warning. Raises `NoSolutionError` if the
    data give no source, or leave a parameter unresolved.
    """
    options = options or CentroidOptions()
    search = grid_search(event, kernels, motions, options)
    start = prepare(search, options)
    free = _solve(start, options)
    origin = start.place if options.start else search.place
    away_km = geodesic(origin.latitude, origin.longitude, free.latitude, free.longitude).distance_km
    if not one_sided(start.job, origin) or away_km <= max(2 * options.radius_km, _PLAUSIBLE_KM):
        return free
    # Seen from one side, a model that is too fast or too slow looks like a source far away.
    fixed = replace(options, fix_epicentre=True)
    held = _solve(prepare(search, fixed), fixed)
    if 100 - free.variance_reduction < _CONVINCING * (100 - held.variance_reduction):
        return free
    warning = Notice(
        "centroid",
        f"The epicentre is held, as these stations cannot locate it: left free, it runs "
        f"{away_km:.0f} km (VR {free.variance_reduction:.1f} %) to make up for the model. "
        f"radius={min(math.ceil(away_km), 100)} allows it.",
        away_km,
    )
    return replace(held, warnings=(warning, *held.warnings))


def export_cmt3d(
    folder: PathLike,
    event: Event,
    kernels: Sequence[Kernels],
    motions: Sequence[GroundMotion],
    options: CentroidOptions | None = None,
    frame: FrameKind = "degrees",
) -> list[str]:
    """Write a folder in which `cmt3d_flexwin` and `grid3d_flexwin` run, and return warnings.

    Its source is the start that `invert_centroid` would take. `frame` is that of the derivative
    files: "degrees", "utm", "local" or "global". The folder must be new, empty or an earlier
    export.
    """
    if frame not in ("degrees", "utm", "local", "global"):
        raise MtinvError(f"unknown frame {frame!r}", "Use degrees, utm, local or global.")
    options = options or CentroidOptions()
    check_folder(Path(folder), options.start)
    start = prepare(grid_search(event, kernels, motions, options), options)
    warnings: list[str] = [*start.search.solution.warnings, *start.warnings]
    warnings += filter(None, [one_sided(start.job, start.place)])
    return warnings + write_folder(Path(folder), start, frame)
