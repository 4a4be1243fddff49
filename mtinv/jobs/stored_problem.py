"""The problem and the choices that an event's folder holds, whichever release wrote it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from mtinv.auto.estimator.choices import CHOICES_FILE, Choices, read_choices, stored_correction
from mtinv.auto.estimator.problem import NamedLine, Problem
from mtinv.auto.stations import Archive
from mtinv.core.errors import MtinvError
from mtinv.core.notices import NONE, Check, Code, Deviations, Notice, StationReport
from mtinv.core.parameters import Parameters
from mtinv.formats.solutions.database import Document, stored_event
from mtinv.inversion.options import InversionOptions
from mtinv.jobs.workspace import read_inputs, read_line_library


class RecordPaths(NamedTuple):
    """sacdata2inv's words, with paths as they are seen from the folder."""

    path: str
    respdir: str | None
    unit: str | None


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


def _named_lines(problem: Problem, parameters: Parameters, folder: Path) -> list[NamedLine]:
    """Give the problem the folder's files, and return its lines with their stations.

    Stored kernels and motion serve without libraries, and libraries without those.
    """
    names: dict[int, str] = {}
    with suppress(MtinvError):
        kernels, motions = read_inputs(parameters, folder)
        problem.keep(kernels=kernels, motions=motions)
        names = {index: each.site.station.id for index, each in enumerate(kernels)}
    read = {}
    for index, line in enumerate(parameters.lines):
        try:
            if (key := (line.network, line.station, line.location, line.model)) not in read:
                read[key] = read_line_library(parameters, index, folder)[0]
        except MtinvError:
            if index not in names:
                raise
        else:
            name = names.setdefault(index, read[key].station.id)
            problem.libraries[name, line.model] = read[key]
    return [NamedLine(names[index], line) for index, line in enumerate(parameters.lines)]


def read_problem(
    folder: Path,
    parameters: Parameters,
    options: InversionOptions,
    records: RecordPaths | None,
    document: Document | None,
) -> tuple[Problem, Choices]:
    """The folder's problem, with the checks of this solution; and the choices of its mtinv.par.

    choices.json says more than mtinv.par can, and serves for as long as the two agree.
    """
    origin, archive = parameters.event, None
    if records:
        paths = (folder / records.path, folder / (records.respdir or records.path))
        archive = Archive(origin.time, *paths, None, records.unit)
    problem = Problem(
        event=stored_event(document["event"]) if document else origin,
        origin=origin,
        archive=archive,
        reports=stored_reports(document),
        settings=document and document["settings"].get("mtauto"),
    )
    lines = _named_lines(problem, parameters, folder)
    choices = Choices.of_lines(lines, options, problem.reports)
    if (folder / CHOICES_FILE).is_file():
        stored = read_choices(folder / CHOICES_FILE)
        if stored.lines() == lines:
            choices = replace(choices.with_stations(stored.stations), options=options)
    return problem, choices
