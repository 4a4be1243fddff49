"""An event's folder under review: it inverts for any choices, and writes nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mtinv.app.choices import Controls
from mtinv.auto.estimator.edits import proposed_correction
from mtinv.auto.estimator.refit import refitted
from mtinv.auto.estimator.solution import FittedSolution
from mtinv.core.errors import MtinvError
from mtinv.formats.classic.parfile import read_parameters
from mtinv.formats.greens.regional_models import bundled_names
from mtinv.formats.solutions.entries import Document
from mtinv.invert import InversionOptions
from mtinv.jobs.auto_folder import CONSTRAINT_WORDS
from mtinv.jobs.history.change import version
from mtinv.jobs.history.commands import folder_commands
from mtinv.jobs.history.solutions import read_history
from mtinv.jobs.stored_problem import RecordPaths, read_problem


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


def folder_version(folder: Path) -> str:
    """Changes whenever another solution becomes the event's own."""
    return version(read_history(folder))


class Session:
    """A review that starts from one solution of an event's `history`; by default from its own.

    `base` is the folder with that solution's files, and `stored` its document. `automatic` is the
    solution to compare with: the latest of mtauto, or else that one.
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
        automatic = self.history.automatic
        self.automatic = (automatic.document() if automatic else None) or self.stored
        words = self.commands.get("sacdata2inv")
        records = readers.records(words).seen_from(folder / self.worked_in) if words else None
        homes = [self.base, *(one.path for one in reversed(self.history.solutions)), folder]
        given = (self.parameters, self.inversion.options, records, self._checked())
        self.problem, self.choices = read_problem(homes, *given)
        self.stored_libraries = list(self.problem.libraries.values())
        self.left_out = {name: one for name, one in self.problem.reports.items() if one.reason}
        self.corrections = {
            name: correction
            for name, one in self.choices.stations.items()
            if (correction := one.correction or proposed_correction(self.problem, name))
        }
        self.models = [name for name in bundled_names() if name != self.parameters.lines[0].model]
        self.start = Controls.showing(self.choices)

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
        return refitted(
            self.problem, self.choices, controls.changes(self.choices, self.corrections)
        )
