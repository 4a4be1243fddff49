"""An event's folder under review: it inverts for any choices, and writes nothing."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mtinv.app.choices import Controls
from mtinv.auto.estimator.edits import proposed_correction
from mtinv.auto.estimator.refit import refitted
from mtinv.auto.estimator.solution import FittedSolution
from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import read_bytes
from mtinv.formats.classic.parfile import read_parameters
from mtinv.formats.greens.regional_models import bundled_names
from mtinv.invert import InversionOptions
from mtinv.jobs.auto_folder import CONSTRAINT_WORDS
from mtinv.jobs.earlier import earlier_runs
from mtinv.jobs.history import folder_commands, stored_solution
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
    """Changes whenever a run or a save has written the folder."""
    paths = (folder / name for name in ("solution.json", "mtinv.par", "run.sh"))
    return hashlib.sha256(b"".join(read_bytes(p) for p in paths if p.is_file())).hexdigest()[:16]


class Session:
    """`automatic` is the solution to compare with: mtauto's, or else the folder's own."""

    def __init__(self, folder: Path, readers: Readers) -> None:
        self.folder, self.version = folder, folder_version(folder)
        self.stored = stored_solution(folder)
        self.commands = folder_commands(folder, self.stored)
        if "mtinv" not in self.commands:
            raise MtinvError("holds no inversion to review", "Run mtauto or mtinv there.", folder)
        self.inversion = readers.inversion(self.commands["mtinv"], folder)
        self.parameters = read_parameters(folder / self.inversion.par)
        documents = [self.stored, *map(stored_solution, reversed(earlier_runs(folder).values()))]
        self.automatic = next(
            (one for one in documents if one and one["settings"].get("author") == "automatic"),
            self.stored,
        )
        words = self.commands.get("sacdata2inv")
        given = (self.inversion.options, readers.records(words) if words else None, self.automatic)
        self.problem, self.choices = read_problem(folder, self.parameters, *given)
        self.stored_libraries = list(self.problem.libraries.values())
        self.left_out = {name: one for name, one in self.problem.reports.items() if one.reason}
        self.corrections = {
            name: correction
            for name, one in self.choices.stations.items()
            if (correction := one.correction or proposed_correction(self.problem, name))
        }
        self.models = [name for name in bundled_names() if name != self.parameters.lines[0].model]
        self.start = Controls.showing(self.choices)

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
