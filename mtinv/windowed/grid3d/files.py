"""The files of a GRID3D run, its log, and the reasons to doubt its result."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtinv.core.tensor import USE_ELEMENTS, magnitude, moment, norm_moment
from mtinv.formats.base.files import replacing, write_text
from mtinv.formats.cmt3d.grid3d_par import AXES, Grid3dPar
from mtinv.formats.cmt3d.windows_file import unread_warnings
from mtinv.formats.events.cmtsolution import CmtSolution, format_cmtsolution, read_cmtsolution
from mtinv.formats.seismic.sac import read_sac
from mtinv.windowed.cmt3d.log import describe_tensor, describe_windows, far_moment, poor_fit
from mtinv.windowed.common import estimate, loading
from mtinv.windowed.common.problem import Trace
from mtinv.windowed.grid3d.misfit import GridMisfit
from mtinv.windowed.grid3d.search import Found, Pass, evaluate, global_search, orientations

NEW_SOURCE_FILE = "CMTSOLUTION_NEW"
_MISFIT_FILE = "grid3d_misfit"
_ROWS_AT_ONCE = 2**16


def read_traces(par: Grid3dPar, records: list[loading.Record]) -> tuple[list[Trace], list[str]]:
    """The traces that have windows, and warnings. Only the six tensor files are needed."""
    traces, warnings = [], []
    for record in records:
        pair, data = record.pair, record.data
        if data is None or not pair.windows:
            continue
        paths = [loading.derivative_path(pair.synthetic_path, ending) for ending in USE_ELEMENTS]
        first = read_sac(paths[0])
        loading.check_sampling(
            paths[0], first.axis, pair.data_path, data.axis, data.axis.step_s, False
        )
        warnings += loading.pairing_warnings(pair, data, first)
        axis = replace(data.axis, count=min(data.axis.count, first.axis.count))
        kernel = loading.read_derivatives(paths, paths[0], first.axis)[:, : axis.count]
        spans = loading.spans(record, axis, par.windows_path, early_end=True)
        d, g = data.samples[: axis.count], kernel / par.dmoment_dyne_cm
        traces.append(Trace(pair.data_path, axis, d, np.zeros(axis.count), g, spans))
    return traces, warnings + unread_warnings(par.windows_path) + loading.silence_warnings(traces)


def _write_misfits(path: str, done: Pass, mw: float, least: float) -> None:
    ratios = done.parabolas.misfit(moment(mw)) / least
    with replacing(path) as temporary, temporary.open("w") as stream:
        for start in range(0, len(ratios), _ROWS_AT_ONCE):
            part = ratios[start : start + _ROWS_AT_ONCE]
            rows = np.column_stack([orientations(done.grid, start, start + len(part)), part])
            stream.write(
                ("%12.10g %12.10g %12.10g %14.8g\n" * len(rows)) % (*rows.ravel().tolist(),)
            )


def source_paths(par: Grid3dPar) -> list[str]:
    """The files that get the best source. The input is never one of them."""
    is_input = Path(NEW_SOURCE_FILE).resolve() == Path(par.start_path).resolve()
    return [f"{par.start_path}_GRD", *([] if is_input else [NEW_SOURCE_FILE])]


def write_results(par: Grid3dPar, start: CmtSolution, passes: list[Pass], best: Found) -> list[str]:
    """Write the misfit files and, if asked for, the best source. Return warnings."""
    written, warnings = set(), []
    for number, done in enumerate(passes, start=1):
        stem = f"{_MISFIT_FILE}.{number}" if par.global_search else _MISFIT_FILE
        least = done.best_node().misfit
        for index, mw in enumerate(done.grid.mw.nodes.tolist(), start=1):
            _write_misfits(f"{stem}.{index}", done, mw, least)
            written.add(f"{stem}.{index}")
    present = {path.name for path in Path().glob(f"{_MISFIT_FILE}.*")}
    if stale := sorted(n for n in present - written if re.fullmatch(r"\w+(\.\d+){1,2}", n)):
        warnings.append(f"{len(stale)} misfit file(s), such as {stale[0]}, are from an earlier run")
    if par.write_source:
        text = format_cmtsolution(
            replace(start, header=f"{start.header} - GRD", tensor=best.tensor)
        )
        paths = source_paths(par)
        for path in paths:
            write_text(path, text)
        if NEW_SOURCE_FILE not in paths:
            warnings.append(f"{NEW_SOURCE_FILE} is the input, so it is kept; see {paths[0]}")
    return warnings


def _node(found: Found) -> str:
    strike, dip, rake = found.plane
    return f"strike {strike:.10g}, dip {dip:.10g}, rake {rake:.10g}, Mw {found.mw:.4f}"


def format_log(passes: list[Pass], best: Found) -> str:
    """Each pass's grid and best node, and the answer."""
    lines = []
    for number, done in enumerate(passes, start=1):
        lines += ["", f"Pass {number}: {done.grid.size} nodes"]
        for name, axis in zip(AXES, done.grid, strict=True):
            last = axis.nodes[-1]
            lines.append(
                f"  {name:7}{axis.start:g} to {last:g} by {axis.step:g} ({axis.size} nodes)"
            )
        node = done.best_node()
        lines.append(f"  minimum misfit {node.misfit:.6e} at {_node(node)}")
    lines += [
        "",
        f"Best source: {_node(best)}, misfit {best.misfit:.6e}",
        describe_tensor(best.tensor),
        f"It explains {best.variance_reduction:.2f} % of the data's energy",
    ]
    return "\n".join(lines)


def _edges(done: Pass, best: Found) -> list[str]:
    """The axes on whose end the best node lies, though the search could have gone on."""
    names = []
    for name, axis, value in zip(AXES, done.grid, (*best.plane, best.mw), strict=True):
        ends = axis.nodes[[0, -1]]
        circle = name in ("strike", "rake") and abs(ends[1] - ends[0]) + abs(axis.step) >= 360
        natural = name == "dip" and value in (0, 90)
        if axis.size > 1 and not circle and not natural and np.abs(ends - value).min() < 1e-9:
            names.append(name)
    return names


def doubts(
    par: Grid3dPar, start: CmtSolution, misfit: GridMisfit, last: Pass, best: Found
) -> list[str]:
    """The warnings that go with a result."""
    found = poor_fit(best.variance_reduction)
    if par.global_search:
        found += far_moment(start.tensor, best.tensor)
    elif names := _edges(last, best):
        found.append(f"the best node lies on the edge of the grid in {', '.join(names)}")
    tensor = np.array(best.tensor.use)
    equations, limited = misfit.at(tensor)
    if limited:
        found.append(f"the lag of {limited} window(s) is at its limit")
    directions = estimate.free_directions(tensor, 6, "double_couple")
    if lost := estimate.unresolved(equations.gtg, directions, 6, USE_ELEMENTS):
        found.append(f"other double couples fit as well: {', '.join(lost)} are not resolved")
    return found


def run_search(par: Grid3dPar, metres: bool = False) -> tuple[list[str], list[str]]:
    """Read the files, search, and write the results. Return the log and the warnings."""
    start = read_cmtsolution(par.start_path, metres)
    records = loading.read_records(par.windows_path, par.weights, metres)
    traces, warnings = read_traces(par, records)
    misfit = GridMisfit(traces, par.station_correction, par.max_shift_s)
    if par.global_search:
        m0 = norm_moment(start.tensor.ned)
        passes = global_search(misfit, par.passes, float(magnitude(m0)) if m0 else None)
        best = passes[-1].best_orientation()
    else:
        passes = [evaluate(misfit, par.grid)]
        best = passes[0].best_node()
    warnings += write_results(par, start, passes, best)
    log = [*describe_windows(records), format_log(passes, best)]
    if par.write_source:
        log.append(f"Wrote {' and '.join(source_paths(par))}")
    return log, warnings + doubts(par, start, misfit, passes[-1], best)
