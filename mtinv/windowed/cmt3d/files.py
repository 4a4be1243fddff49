"""The files of a CMT3D run: reading its problem, and writing what it finds."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.tensor import NED_TO_USE
from mtinv.formats.base.files import write_text
from mtinv.formats.base.ledger import write_listed
from mtinv.formats.cmt3d.inversion_par import InversionPar
from mtinv.formats.cmt3d.windows_file import unread_warnings
from mtinv.formats.events.cmtsolution import CmtSolution, format_cmtsolution, read_cmtsolutions
from mtinv.formats.seismic.sac import Sac, format_sac, read_sac
from mtinv.windowed.cmt3d.step import Inversion, starting_parameters, time_derivatives
from mtinv.windowed.common import loading
from mtinv.windowed.common.frames import Frame
from mtinv.windowed.common.problem import Trace

MEASUREMENTS_FILE = "cmt3d_flexwin.out"
# How far, in relative rms, the synthetics may be from the sum of their tensor files.
_CONSISTENT = 0.1


@dataclass(frozen=True, eq=False)
class Problem:
    """The starting sources and every listed pair; the traces are those that have windows.

    `synthetics` holds each trace's file and derivatives at their full length.
    """

    sources: list[CmtSolution]
    records: list[loading.Record]
    traces: list[Trace]
    synthetics: list[tuple[Sac, Floats]]
    warnings: list[str]


def _derivatives(
    par: InversionPar,
    stem: str,
    synthetic: Sac,
    sources: list[CmtSolution],
    centred: bool,
    width_factor: float,
) -> Floats:
    frame, blocks = Frame(par.frame, par.zone), []
    for index, source in enumerate(sources):
        suffix = f".{index}" if len(sources) > 1 else ""
        paths = [loading.derivative_path(stem, e, suffix) for e in frame.extensions[: par.count]]
        files = loading.read_derivatives(paths, stem, synthetic.axis)
        elements = NED_TO_USE @ frame.from_ned(source).T @ files[:6] / par.dmoment_dyne_cm
        steps = np.array(par.steps)[: len(files) - 6, None]
        blocks += [elements, (files[6:] - synthetic.samples) / steps]
        if par.count > 9:
            own = synthetic.samples if len(sources) == 1 else source.tensor.use @ elements
            half_s, step_s = source.half_duration_s, synthetic.axis.step_s
            blocks += [
                time_derivatives(own, step_s, half_s, centred, width_factor)[: par.count - 9]
            ]
    return np.concatenate(blocks)


def _mismatch(traces: list[Trace], sources: list[CmtSolution], par: InversionPar) -> list[str]:
    """The step is added to the starting tensor, so the synthetics must be that tensor's."""
    start = starting_parameters(sources, par.count)
    rebuilt = [start @ trace.derivatives for trace in traces]
    gap = sum(np.sum((t.synthetic - x) ** 2) for t, x in zip(traces, rebuilt, strict=True))
    size = max(sum(t.synthetic @ t.synthetic for t in traces), sum(x @ x for x in rebuilt))
    if gap <= _CONSISTENT**2 * size:
        return []
    cause = (
        f"the synthetics differ by {100 * np.sqrt(gap / size):.0f} % from what the tensor files "
        f"give for {par.start_path}"
    )
    if len(sources) > 1:
        raise MtinvError(
            cause,
            "Check dmoment. The synthetic must hold all sub-events, and each tensor file one.",
        )
    return [f"{cause}, so the result is likely wrong; check dmoment and the starting source"]


def _rebase_lone_moves(
    synthetics: list[tuple[Sac, Floats]], sources: list[CmtSolution], par: InversionPar
) -> None:
    """Mend, in place, the derivatives from position files that hold one sub-event alone.

    They were taken against the whole synthetic, which is right if the files hold the others too.
    A step changes a seismogram far less than a missing event does, so the smaller set is the true.
    """
    steps = np.array(par.steps)[: par.count - 6, None]
    blocks, together, alone = [], 0.0, 0.0
    for sac, rows in synthetics:
        for source, own in zip(sources, np.split(rows, len(sources)), strict=True):
            moves, others = own[6:9], sac.samples - source.tensor.use @ own[:6]
            blocks.append((moves, others))
            together += np.sum((moves * steps) ** 2)
            alone += np.sum((moves * steps + others) ** 2)
    for moves, others in blocks if alone < together else []:
        moves += others / steps


def read_problem(
    par: InversionPar, centred: bool = False, width_factor: float = 1.0, metres: bool = False
) -> Problem:
    """Read all that a parameter file names. The first two options are `time_derivatives`' own."""
    sources = read_cmtsolutions(par.start_path, metres)
    if par.count == 11 and min(source.half_duration_s for source in sources) <= 0:
        remedy = "Start from a half duration above zero, or give npar 10."
        raise MtinvError("a half duration of 0 has no derivative", remedy, par.start_path)
    records = loading.read_records(par.windows_path, par.weights, metres)
    traces, synthetics, warnings = [], [], list(par.warnings)
    for record in records:
        pair, data = record.pair, record.data
        if data is None or not pair.windows:
            continue
        synthetic = read_sac(pair.synthetic_path)
        axis = synthetic.axis
        loading.check_sampling(
            pair.data_path, data.axis, pair.synthetic_path, axis, axis.step_s, False
        )
        warnings += loading.pairing_warnings(pair, data, synthetic)
        axis = replace(axis, count=min(axis.count, data.axis.count))
        spans = loading.spans(record, axis, par.windows_path)
        rows = _derivatives(par, pair.synthetic_path, synthetic, sources, centred, width_factor)
        d, s, g = (x[..., : axis.count] for x in (data.samples, synthetic.samples, rows))
        traces.append(Trace(pair.data_path, axis, d, s, g, spans))
        synthetics.append((synthetic, rows))
    warnings += unread_warnings(par.windows_path) + loading.silence_warnings(traces)
    warnings += _mismatch(traces, sources, par)
    if len(sources) > 1:
        _rebase_lone_moves(synthetics, sources, par)  # the traces share these arrays
    return Problem(sources, records, traces, synthetics, warnings)


def format_measurements(problem: Problem, result: Inversion) -> str:
    """The text of cmt3d_flexwin.out."""
    steps_s = (trace.axis.step_s for trace in problem.traces for _ in trace.spans)
    fits = zip(steps_s, result.before, result.after, strict=True)
    lines = [f"{len(problem.records):12}"]
    for record in problem.records:
        pair = record.pair
        lines += [f" {pair.data_path}", f" {pair.synthetic_path}", f"{len(pair.windows):12}"]
        for window, weight in zip(pair.windows, record.weights, strict=True):
            step_s, *both = next(fits)
            rows: list[tuple[float, ...]] = [(window.start_s, window.end_s, weight)]
            rows += [(m.lag * step_s, m.cc, m.amplitude, m.relative_misfit) for m in both]
            lines += ["".join(f"{value:#15.7g}" for value in row) for row in rows]
    return "\n".join([*lines, ""])


def write_results(par: InversionPar, problem: Problem, result: Inversion) -> None:
    """Write the new source, the measurements and, if asked for, the new synthetics."""
    marked = [replace(source, header=f"{source.header} - INV") for source in result.sources]
    write_text(par.result_path, "".join(map(format_cmtsolution, marked)))
    write_text(MEASUREMENTS_FILE, format_measurements(problem, result))
    if par.write_synthetics:
        paths = [record.pair.synthetic_path for record in problem.records if record.pair.windows]
        for path, (sac, rows) in zip(paths, problem.synthetics, strict=True):
            new = Path(f"{path}.new")  # listed, so that it goes when process_ds renews the folder
            write_listed({new: format_sac(new, sac.samples + result.change @ rows, sac.header)})
