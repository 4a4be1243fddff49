"""report.html: one page that needs no other file, with its figures also as PNG and PDF."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from string import ascii_letters, digits
from typing import TYPE_CHECKING, Any

import numpy as np

from mtinv.analysis.lune import solution_lune
from mtinv.core.arrays import Floats
from mtinv.core.cores import SideProcess
from mtinv.core.errors import MtinvError
from mtinv.core.notices import StationReport
from mtinv.core.tensor import USE_ELEMENTS, MomentTensor
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.ledger import write_outputs
from mtinv.formats.solutions.document import has_planes, interval, solution_document
from mtinv.inversion.solution import Solution
from mtinv.report import wording
from mtinv.report.canvas.charts import number
from mtinv.report.canvas.drawing import Drawing, path_data
from mtinv.report.canvas.printing import figure_recipes, is_ours, printed, save_figures
from mtinv.report.figures.basemap import load_geography
from mtinv.report.figures.lune import lune_drawing
from mtinv.report.figures.mechanism import mechanism_drawing
from mtinv.report.figures.options import ReportOptions
from mtinv.report.figures.rows import COMPONENT_NAMES, band_fits, station_rows
from mtinv.report.figures.scan import curve_drawing, grid_drawing, planes_drawing
from mtinv.report.figures.station_map import map_drawing
from mtinv.report.figures.waveforms import waveform_drawings
from mtinv.report.templating import templates
from mtinv.report.text.summary import first_motions_text, planes_text, waveform_depth_text
from mtinv.report.text.warnings import alerts_and_notes, routine_absences

if TYPE_CHECKING:
    from jinja2 import Environment

PAGE = "report.html"
_FIGURE_FILE = re.compile(r"(beachball|waveforms(_\d+)?|depth|time|planes|lune|map)\.(png|pdf)")
_SIGNATURE = b"<footer>Made by mtinv"


def _drawings(solution: Solution, document: dict[str, Any]) -> dict[str, Drawing]:
    """The single figures that this solution has something to show in."""
    scan, planes = solution.scan, has_planes(document)
    samples = (document.get("uncertainty") or {}).get("samples") or []
    motions = solution.assessment.first_motions
    drawings = {"beachball": mechanism_drawing(solution.tensor, planes, first_motions=motions)}
    if len(scan.depths_km) > 1:
        drawings["depth"] = curve_drawing(scan, interval(document, "depth_km"), by_depth=True)
    if len(scan.ts0_s) > 1 and len(scan.depths_km) > 1:
        drawings["time"] = grid_drawing(scan)
    elif len(scan.ts0_s) > 1:
        drawings["time"] = curve_drawing(scan, interval(document, "ts0_s"), by_depth=False)
    if samples and planes:
        drawings["planes"] = planes_drawing(solution.tensor, samples)
    if solution.constraint == "full":
        drawings["lune"] = lune_drawing(solution_lune(solution, 400), samples=samples[:100])
    return drawings | {"map": map_drawing(solution)}


def _trace_path(line: Floats) -> str:
    """Path data in a box of 1000 by 400."""
    return path_data([line * np.array([100, -19]) + np.array([0, 20])] * (len(line) > 1))


@cache
def report_templates() -> "Environment":
    """The templates, with the filters that the pages of a solution use."""
    environment = templates()
    environment.filters.update(number=number, trace_path=_trace_path)
    environment.filters.update(setting=wording.setting, sentence=wording.sentence)
    environment.filters.update(flattened=wording.flattened, correction=wording.line_correction)
    return environment


def _page(
    solution: Solution,
    document: dict[str, Any],
    figures: dict[str, Drawing],
    options: ReportOptions,
) -> str:
    environment = report_templates()
    alerts, notes = alerts_and_notes(solution.warnings)
    unused = [
        StationReport(fit.station.id, fit.reason, fit.path.distance_km, fit.path.azimuth)
        for fit in solution.stations
        if not fit.used
    ]
    absent, unused = routine_absences([*unused, *solution.left_out])
    assessed = solution.assessment
    others = {
        "Rival minimum": assessed.rival,
        "Full tensor": assessed.full_tensor,
        "Best double couple": assessed.double_couple,
    }
    return environment.get_template("report.html").render(
        d=document,
        say=wording.Wording(document),
        planes=has_planes(document),
        scan=solution.scan,
        figures=figures,
        first_motions=first_motions_text(solution),
        waveform_depth=waveform_depth_text(solution),
        alerts=alerts,
        notes=[note for group in notes for note in (*group.shown, *group.more)],
        absent=absent,
        unused=unused,
        others=[
            (name, one, planes_text(tensor), mechanism_drawing(tensor, planes=False))
            for name, one in others.items()
            if one and (tensor := MomentTensor(one.tensor_dyne_cm))
        ],
        bands=band_fits(solution),
        rows=station_rows(solution, options, bins=130),
        components=COMPONENT_NAMES,
        use=dict(zip(USE_ELEMENTS, solution.tensor.use, strict=True)),
    )


def report_page(solution: Solution) -> str:
    """The page alone."""
    document = solution_document(solution)
    return _page(solution, document, _drawings(solution, document), ReportOptions())


def _prepare() -> None:
    """Load the fonts, coasts and templates, which takes longer than making a report."""
    sample = Drawing(10, 10)
    for bold in (False, True):
        sample.text(0, 0, ascii_letters + digits, bold=bold)
    for recipe in figure_recipes("sample", [sample]).values():
        recipe()
    load_geography()
    for name in ("report", "summary", "source_type", "stations", "waveforms", "panel"):
        report_templates().get_template(f"{name}.html")


def report_files(solution: Solution, options: ReportOptions) -> dict[str, bytes]:
    """The page and its figures, by name."""
    document = solution_document(solution)
    drawings = _drawings(solution, document)
    recipes: dict[str, Callable[[], bytes]] = {}
    for name, drawing in drawings.items():
        recipes |= figure_recipes(name, [drawing])
    recipes[PAGE] = lambda: _page(solution, document, drawings, options).encode(errors="replace")
    recipes |= figure_recipes("waveforms", waveform_drawings(solution, options))
    return printed(recipes)


def drafting_process() -> SideProcess[Solution, dict[str, bytes]]:
    """One that gets ready while a solution is sought, and then makes its `report_files`."""
    return SideProcess(lambda solution: report_files(solution, ReportOptions()), _prepare)


def save_report(files: dict[str, bytes], folder: PathLike) -> Path:
    """Write the page and the folder `figures`, and return the page's path.

    Figures of an earlier solution that this one does not have are removed.
    """
    figure_folder = Path(folder, "figures")
    try:
        figure_folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        remedy = "Check that the folder is writable, and that no file has this name."
        raise MtinvError(f"cannot be made ({error.strerror})", remedy, figure_folder) from error
    saved = save_figures(figure_folder, {name: files[name] for name in files if name != PAGE})
    for path in figure_folder.iterdir():
        if _FIGURE_FILE.fullmatch(path.name) and path not in saved and is_ours(path):
            with suppress(OSError):
                path.unlink()
    return write_outputs(folder, {PAGE: files[PAGE]}, (), _SIGNATURE)[0]
