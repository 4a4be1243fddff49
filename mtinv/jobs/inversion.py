"""The work of `mtinv`: from a folder's kernels and ground motion to a solution's files."""

import shlex
from dataclasses import dataclass, replace
from functools import partial

from mtinv.core.cores import SideProcess
from mtinv.core.parameters import Event
from mtinv.formats.base.files import append_text, write_text
from mtinv.formats.classic.parfile import read_parameters
from mtinv.inversion.solution import Solution, depth_score
from mtinv.invert import InversionOptions, invert_tensor
from mtinv.jobs.history.by_hand import write_by_hand
from mtinv.jobs.run_log import LIST, Run, digest, write_run
from mtinv.jobs.workspace import read_folder
from mtinv.report.canvas.postscript import postscript
from mtinv.report.figures.options import ReportOptions
from mtinv.report.figures.waveforms import waveform_drawings
from mtinv.report.text.automt import automt_block
from mtinv.report.text.email import email_name, email_text
from mtinv.report.text.tables import DEGREES_OF_FREEDOM, results_rows, variance_table

_ROWS = 8  # to a page of PostScript, as in MTINV


@dataclass(frozen=True)
class Outputs:
    """How a solution is labelled, and what is written beside solution.json and its exports."""

    event_id: str | None
    author: str | None
    layout: ReportOptions
    report: bool
    email: bool
    station_fits: bool  # var_red.out
    sac: bool  # data and synthetics as SAC
    columns: bool  # the same as text
    database: bool


def labelled(event: Event, event_id: str | None) -> Event:
    """The event with the user's id; MTINV's scripts pass -1 for none."""
    return event if event_id in (None, "", "-1") else replace(event, id=str(event_id))


def with_history(solution: Solution, par: str, command: list[str], special: bool) -> Solution:
    """The solution with the commands that give it: glib2inv, sacdata2inv, and then `command`.

    A station that the parameter file switches off gets its line's comment, which may say why.
    """
    kernels = shlex.join(["glib2inv", f"par={par}", *["special"] * special])
    remarks, fits = iter(read_parameters(par).remarks), []
    for fit in solution.stations:
        remark, *_ = (next(remarks, "") for _ in fit.lines)
        if remark and fit.reason.code == "switched_off":
            fit = replace(fit, reason=fit.reason.reworded(f"{fit.reason} ({remark})"))
        fits.append(fit)
    commands = (kernels, *solution.commands, shlex.join(command))
    return replace(solution, stations=tuple(fits), commands=commands)


def _plots(solution: Solution, layout: ReportOptions) -> list[str]:
    """MTINV's pages of waveforms, as PostScript."""
    return [postscript(page) for page in waveform_drawings(solution, layout, _ROWS)]


def write_results(solution: Solution, par: str, outputs: Outputs) -> Solution:
    """Write the files into the current folder, and return the assessed solution."""
    event = labelled(solution.event, outputs.event_id)
    settings = {**solution.settings, "author": outputs.author}
    solution = replace(solution, event=event, settings=settings)
    with SideProcess(partial(_plots, layout=outputs.layout)) as plotting:
        plotting.start(solution.bare)
        report = outputs.report and outputs.layout
        solution = write_by_hand(solution, par, report, to_catalogue=outputs.database)
        plots = plotting.result()
    if outputs.email:
        write_text(email_name(solution), email_text(solution))
    if outputs.station_fits:
        write_text("var_red.out", variance_table(solution))
    if outputs.sac or outputs.columns:
        from mtinv.jobs.sac_dumps import write_station_files

        write_station_files(solution, sac=outputs.sac, text=outputs.columns)
    stem = email_name(solution).replace("email", "plot", 1).removesuffix(".txt")
    for number, plot in enumerate(plots, start=1):
        write_text(f"{stem}.p{number:02}.ps", plot)
    return solution


def run_inversion(
    par: str, options: InversionOptions, outputs: Outputs, words: list[str], *, special: bool
) -> Solution:
    """Invert, write the outputs, and record the run under its `words` for `mtbestfit`."""
    inputs = read_folder(par, special=special)
    solution = with_history(invert_tensor(*inputs, options), par, ["mtinv", *words], special)
    solution = write_results(solution, par, outputs)
    append_text(f"results.{DEGREES_OF_FREEDOM[solution.constraint]}.out", results_rows(solution))
    if not options.forward:
        scan = solution.scan
        fit = depth_score(scan.tensors, scan.variance_reduction, scan.favour_dc)[scan.best]
        run = Run(words, digest(*inputs), solution.variance_reduction, float(fit), listed=True)
        write_run(run)
        append_text(LIST, automt_block(solution, run.fit, run.name))
    return solution
