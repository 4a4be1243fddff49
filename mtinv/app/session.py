"""An event's folder under review: it inverts for any choices, and writes nothing."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from mtinv.analysis.assess import assess
from mtinv.app.choices import Choices, StationChoice, chosen_lines
from mtinv.app.inputs import Inputs, RecordPaths
from mtinv.core.errors import MtinvError
from mtinv.core.notices import Correction, Notice, StationReport
from mtinv.core.parameters import StationLine
from mtinv.core.traces import GroundMotion, Kernels
from mtinv.formats.base.files import read_bytes
from mtinv.formats.classic.parfile import read_parameters
from mtinv.formats.greens.regional_models import bundled_names
from mtinv.formats.solutions.database import stored_event
from mtinv.inversion.assessment import Assessment
from mtinv.inversion.solution import Solution
from mtinv.invert import InversionOptions, invert_tensor
from mtinv.jobs.auto_folder import CONSTRAINT_WORDS
from mtinv.jobs.earlier import earlier_runs
from mtinv.jobs.history import folder_commands, stored_solution


class Inversion(NamedTuple):
    """mtinv's parameter file and options, and those of its words that a review keeps."""

    par: str
    options: InversionOptions
    kept_words: list[str]


@dataclass(frozen=True)
class Readers:
    """The commands' own reading of the words of mtinv and of sacdata2inv."""

    inversion: Callable[[Sequence[str]], Inversion]
    records: Callable[[Sequence[str]], RecordPaths]


class Trial(NamedTuple):
    """A solution, with the words of mtinv and the two sides that gave it."""

    solution: Solution
    words: list[str]
    kernels: list[Kernels]
    motions: list[GroundMotion]


def folder_version(folder: Path) -> str:
    """Changes whenever a run or a save has written the folder."""
    paths = (folder / name for name in ("solution.json", "mtinv.par", "run.sh"))
    return hashlib.sha256(b"".join(read_bytes(p) for p in paths if p.is_file())).hexdigest()[:16]


class Session:
    """`automatic` is the solution to compare with: mtauto's, or else the folder's own."""

    def __init__(self, folder: Path, readers: Readers) -> None:
        self.folder, self.version, self._readers = folder, folder_version(folder), readers
        self.stored = stored_solution(folder)
        self.commands = folder_commands(folder, self.stored)
        if "mtinv" not in self.commands:
            raise MtinvError("holds no inversion to review", "Run mtauto or mtinv there.", folder)
        self.inversion = readers.inversion(self.commands["mtinv"])
        self.parameters = read_parameters(folder / self.inversion.par)
        words = self.commands.get("sacdata2inv")
        self.inputs = Inputs(folder, self.parameters, readers.records(words) if words else None)
        documents = [self.stored, *map(stored_solution, reversed(earlier_runs(folder).values()))]
        self.automatic = next(
            (one for one in documents if one and one["settings"].get("author") == "automatic"),
            self.stored,
        )
        self.lines: dict[str, list[StationLine]] = {}
        for kernels in self.inputs.sides(self.parameters.lines)[0]:
            self.lines.setdefault(kernels.site.station.id, []).append(kernels.site.line)
        known: Any = self.automatic or {}
        self.left_out = {
            one["id"]: StationReport(
                one["id"],
                Notice(one.get("reason_code") or "other", one["reason"], one.get("reason_size")),
                one["distance_km"],
                one["azimuth"],
            )
            for one in known.get("stations", ())
            if one["reason"]
        }
        self.corrections = {
            check["id"]: Correction(**check["correction"])
            for check in known.get("checks") or ()
            if check.get("correction")
        }
        self.models = [name for name in bundled_names() if name != self.parameters.lines[0].model]
        stations = dict.fromkeys(self.left_out, StationChoice(False, (True,) * 3))
        stations |= {name: StationChoice.of_lines(own) for name, own in self.lines.items()}
        options = self.inversion.options
        self.start = Choices(stations, options.constraint, depth_km=options.depth_km)
        self._added: dict[str, list[StationLine]] = {}

    def _lines(self, choices: Choices) -> list[StationLine]:
        stations = dict(self.lines)
        for name, own in choices.stations.items():
            if own.used and name not in stations:
                if name not in self._added:
                    self._added[name] = [
                        self.inputs.line_for(name, self.left_out[name].distance_km or 0)
                    ]
                stations[name] = self._added[name]
        if choices.model:
            self.inputs.use_model(choices.model, [lines[0] for lines in stations.values()])
        return [
            line
            for name, lines in stations.items()
            for line in chosen_lines(
                lines, choices.stations[name], choices, self.corrections.get(name)
            )
        ]

    def _words(self, choices: Choices) -> list[str]:
        words = [*self.inversion.kept_words, CONSTRAINT_WORDS[choices.constraint]]
        if choices.constraint == "deviatoric" and self.start.constraint != "deviatoric":
            words.append("largest_vr")
        return words + [f"fixz={choices.depth_km!r}"] * (choices.depth_km is not None)

    def _with_reasons(self, solution: Solution) -> Solution:
        """The solution with the stated origin, and with mtauto's reasons and checks."""
        fits = []
        for fit in solution.stations:
            report = self.left_out.get(fit.station.id)
            reason = (
                report.reason if report else Notice("switched_off", "switched off by the analyst")
            )
            fits.append(replace(fit, reason=reason) if fit.reason.code == "switched_off" else fit)
        lined = {fit.station.id for fit in fits}
        return replace(
            solution,
            event=stored_event(self.stored["event"]) if self.stored else solution.event,
            stations=tuple(fits),
            left_out=tuple(one for name, one in self.left_out.items() if name not in lined),
            assessment=Assessment(checks=(self.automatic or {}).get("checks")),
        )

    def solve(self, choices: Choices) -> Trial:
        """Invert as `mtinv` would with these choices in its files and words."""
        words, sides = self._words(choices), self.inputs.sides(self._lines(choices))
        options = self._readers.inversion(words).options
        solution = invert_tensor(self.parameters.event, *sides, options)
        return Trial(assess(self._with_reasons(solution)), words, *sides)
