"""An event's folder under review: it inverts for any choices, and writes nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from mtinv.app.choices import Controls, StationControls
from mtinv.app.effort import check_upper_corner
from mtinv.auto.estimator.choices import Choices
from mtinv.auto.estimator.edits import proposed_correction
from mtinv.auto.estimator.refit import refitted
from mtinv.auto.estimator.solution import FittedSolution
from mtinv.core.errors import MtinvError
from mtinv.core.model import EarthModel
from mtinv.core.notices import Notice, StationReport
from mtinv.formats.base.text import read_text
from mtinv.formats.classic.parfile import read_parameters
from mtinv.formats.greens.glib import read_library
from mtinv.formats.greens.regional_models import bundled_model, bundled_names
from mtinv.formats.solutions.entries import Document
from mtinv.invert import InversionOptions
from mtinv.jobs.auto_folder import CONSTRAINT_WORDS
from mtinv.jobs.history.change import version
from mtinv.jobs.history.commands import folder_commands
from mtinv.jobs.history.solutions import NO_SOLUTION, read_history
from mtinv.jobs.stored_problem import RecordPaths, read_problem

# Warnings about the records and responses, which hold whatever the analyst chooses.
_ABOUT_THE_INPUT = (
    *("download", "short_records", "bridged_gap", "partial_record", "component_left_out"),
    *("other_sensor", "unreadable_file", "orientation", "response", "rules"),
)


class Inversion(NamedTuple):
    """mtinv's parameter file and options, and those of its words that a review keeps."""

    par: str
    options: InversionOptions
    kept_words: list[str]


@dataclass(frozen=True)
class Readers:
    """The commands' own reading of the words of mtinv and of sacdata2inv."""

    inversion: Callable[[Sequence[str], Path], Inversion]
    records: Callable[[Sequence[str]], RecordPaths]


def _with_undoable_zeros(choices: Choices) -> Choices:
    """A weight of 0 in mtinv.par as a factor of 0 on a usual weight, so that it can be raised."""
    usual = median([one.line.weight for one in choices.lines() if one.line.weight] or [1.0])
    return choices.with_stations(
        {
            name: replace(one, weight=0.0, lines=tuple(replace(x, weight=usual) for x in one.lines))
            for name, one in choices.stations.items()
            if one.lines and not any(line.weight for line in one.lines)
        }
    )


def _input_warnings(document: Document | None) -> list[Notice]:
    texts, codes = ((document or {}).get(key, ()) for key in ("warnings", "warning_codes"))
    return [
        Notice(kind["code"], text, kind["size"])
        for text, kind in zip(texts, codes, strict=False)
        if kind["code"] in _ABOUT_THE_INPUT
    ]


def _refused_stations(path: Path, choices: Choices) -> dict[str, StationReport]:
    """Why a run without a solution left stations out, as its no_solution.txt tells."""
    rows = (line.partition(": ") for line in read_text(path).splitlines())
    return {
        name: StationReport(name, Notice("other", reason))
        for name, _, reason in rows
        if name in choices.stations and not choices.stations[name].used
    }


def _library_files(homes: Sequence[Path]) -> dict[str, Path]:
    """For the name of each model that these folders have used, the first library that holds it."""
    paths = [path for home in homes for path in home.glob("*.*.*.*.glib")]
    return {path.stem.split(".", 3)[3]: path for path in reversed(paths)}


class Session:
    """A review that starts from one solution of an event's `history`; by default from its own.

    `base` is the folder with that solution's files, and `stored` its document. `models` are the
    names of the bundled models and of those that the history has used. `proposals` are the
    cross-check's corrections.
    """

    def __init__(self, folder: Path, readers: Readers, number: int | None = None) -> None:
        self.folder, self.history = folder, read_history(folder)
        self.version = version(self.history)
        self.opened = self.history.own if number is None else self.history.numbered(number)
        # The top shows the event's own solution with its kernels, and with any edits by hand.
        is_own = self.opened == self.history.own
        self.base = self.opened.path if self.opened and not is_own else folder
        self.worked_in = self.opened.worked_in if self.opened else "."
        self.stored = self.opened.document() if self.opened else None
        self.commands = folder_commands(self.base, self.stored)
        if "mtinv" not in self.commands:
            raise MtinvError("holds no inversion to review", "Run mtauto or mtinv there.", folder)
        self.inversion = readers.inversion(self.commands["mtinv"], self.base)
        self.parameters = read_parameters(self.base / self.inversion.par)
        words = self.commands.get("sacdata2inv")
        records = readers.records(words).seen_from(folder / self.worked_in) if words else None
        homes = [self.base, *(one.path for one in reversed(self.history.solutions)), folder]
        checked = self._checked()
        given = (self.parameters, self.inversion.options, records, checked)
        self.problem, choices = read_problem(homes, *given)
        if checked is None and (self.base / NO_SOLUTION).is_file():
            reports = _refused_stations(self.base / NO_SOLUTION, choices)
            self.problem = replace(self.problem, reports=reports)
        self.choices = _with_undoable_zeros(choices)
        self.stored_libraries = list(self.problem.libraries.values())
        self.left_out = {name: one for name, one in self.problem.reports.items() if one.reason}
        self.proposals = {
            name: correction
            for name in self.choices.stations
            if (correction := proposed_correction(self.problem, name))
        }
        self._input_warnings, self._model_files = _input_warnings(checked), _library_files(homes)
        self.start = self._controls()
        self.models = sorted({self.start.model, *self._model_files, *bundled_names()})

    def _controls(self) -> Controls:
        """As they stand for the opened solution: first its lines' stations, then the nearest."""
        stations, options = self.choices.stations, self.choices.options

        def order(name: str) -> float:
            return -1 if stations[name].lines else self.problem.reports[name].distance_km or 1e9

        rows = {one: StationControls.showing(stations[one]) for one in sorted(stations, key=order)}
        model = self.parameters.lines[0].model
        return Controls(rows, options.constraint, model, depth_km=options.depth_km)

    def _model(self, name: str) -> EarthModel | None:
        """A model of the list; None for that of the opened solution."""
        if name == self.start.model:
            return None
        if path := self._model_files.get(name):
            return replace(read_library(path).model, name=name)
        return bundled_model(name)

    def _checked(self) -> Document | None:
        """The automatic solution from which the opened one descends, with its stations' checks."""
        for one in reversed(self.history.solutions):
            is_before = self.opened is not None and one.time <= self.opened.time
            if is_before and one.is_automatic and (document := one.document()):
                return document
        return self.stored

    def words(self, options: InversionOptions) -> list[str]:
        """The words of `mtinv` for the folder's own options, with this kind of source and depth."""
        words = [*self.inversion.kept_words, CONSTRAINT_WORDS[options.constraint]]
        if options.constraint == "deviatoric" and options.largest_vr and "largest_vr" not in words:
            words.append("largest_vr")
        return words if options.depth_km is None else [*words, f"fixz={options.depth_km!r}"]

    def solve(self, controls: Controls) -> FittedSolution:
        """The solution for the page's controls."""
        if controls.band_hz:
            check_upper_corner(self.problem, self.choices, controls.band_hz[1])
        changes = controls.changes(self.choices, self._model(controls.model))
        found = refitted(self.problem, self.choices, changes)
        lacking = [one for one in self._input_warnings if one not in found.warnings]
        return replace(found, warnings=(*found.warnings, *lacking))
