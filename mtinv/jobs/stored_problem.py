"""The problem and the choices that an event's folder holds, whichever release wrote it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from mtinv.auto.estimator.choices import Choices, choices_in, stored_correction
from mtinv.auto.estimator.problem import NamedLine, Problem
from mtinv.auto.stations import Archive
from mtinv.core.errors import MtinvError
from mtinv.core.greens import GreensLibrary
from mtinv.core.notices import NONE, Check, Code, Deviations, Notice, StationReport
from mtinv.core.parameters import Parameters
from mtinv.core.traces import Site
from mtinv.formats.solutions.entries import Document, stored_event
from mtinv.inversion.options import InversionOptions
from mtinv.jobs.workspace import read_inputs, read_line_library, read_motion


class RecordPaths(NamedTuple):
    """sacdata2inv's words, with paths as they are seen from where it was run."""

    path: str
    respdir: str | None
    unit: str | None

    def seen_from(self, folder: Path) -> "RecordPaths":
        """The same for a command that was run in this folder."""
        respdir = self.respdir and str(folder / self.respdir)
        return self._replace(path=str(folder / self.path), respdir=respdir)


def _check(entry: Mapping[str, Any]) -> Check:
    """A check of solution.json. The first release stored no code, size or measurement."""
    detail = Notice(entry.get("code") or "other", entry["detail"], entry.get("size"))
    measured = Deviations(**entry["measured"]) if entry.get("measured") else None
    correction = stored_correction(entry.get("correction"))
    return Check(entry["id"], entry["check"], entry["result"], detail, measured, correction)


def stored_reports(document: Document | None) -> dict[str, StationReport]:
    """Each station's checks, and its reason for being left out, as a solution.json has them."""
    checks, reports = list(map(_check, (document or {}).get("checks") or ())), {}
    for one in (document or {}).get("stations", ()):
        code: Code = one.get("reason_code") or "other"
        site = one["id"].split(".")[:2]
        reason = Notice(code, one["reason"], one.get("reason_size")) if one["reason"] else NONE
        own = tuple(check for check in checks if check.id.split(".")[:2] == site)
        place = (one["distance_km"], one["azimuth"])
        reports[one["id"]] = StationReport(one["id"], reason, *place, own)
    return reports


def _named_lines(
    problem: Problem, parameters: Parameters, homes: Sequence[Path]
) -> list[NamedLine]:
    """Give the problem the files of the first of these folders, and return its lines.

    Stored kernels serve without libraries. Those that it lacks are sought in the other folders.
    """
    names: dict[int, str] = {}
    with suppress(MtinvError):
        kernels, motions = read_inputs(parameters, homes[0])
        problem.keep(kernels=kernels, motions=motions)
        names = {index: each.site.station.id for index, each in enumerate(kernels)}
    read: dict[object, GreensLibrary] = {}
    # A release's earlier-N has no ground motion, but others may have it for the same lines.
    with_motion = homes[:1] if any(homes[0].glob("*.data")) else homes
    for index, line in enumerate(parameters.lines):
        key = (line.network, line.station, line.location, line.model)
        home = next((one for one in homes if any(one.glob(f"*.{line.model}.glib"))), homes[0])
        try:
            library = read[key] = read.get(key) or read_line_library(parameters, index, home)[0]
        except MtinvError:
            if index not in names:
                raise
            continue
        if index not in names:
            names[index] = library.station.id
            for folder in with_motion:
                with suppress(MtinvError):
                    site = Site.of(library, line)
                    problem.keep(motions=[read_motion(parameters, index, folder, site)])
                    break
        problem.libraries[names[index], line.model] = library
    return [NamedLine(names[index], line) for index, line in enumerate(parameters.lines)]


def read_problem(
    homes: Sequence[Path],
    parameters: Parameters,
    options: InversionOptions,
    records: RecordPaths | None,
    document: Document | None,
) -> tuple[Problem, Choices]:
    """The problem in the first of the `homes`, with a solution's checks; and its choices."""
    origin, archive, folder = parameters.event, None, homes[0]
    if records:
        paths = (records.path, records.respdir or records.path)
        archive = Archive(origin.time, *paths, None, records.unit)
    problem = Problem(
        event=stored_event(document["event"]) if document else origin,
        origin=origin,
        archive=archive,
        reports=stored_reports(document),
        settings=document and document["settings"].get("mtauto"),
    )
    lines = _named_lines(problem, parameters, homes)
    return problem, choices_in(folder, lines, options, problem.reports)
