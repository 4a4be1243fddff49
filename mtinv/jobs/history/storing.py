"""How a run becomes a numbered solution: from a draft, from an earlier release, or from a row."""

import os
import re
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import make_folder, read_bytes, write_bytes, write_text
from mtinv.formats.base.ledger import LEDGER, is_unchanged_output
from mtinv.formats.solutions.document import document_tensor, write_solution_json
from mtinv.formats.solutions.entries import Document
from mtinv.formats.solutions.exports import write_exports
from mtinv.jobs.history.drafts import (
    RESULT_FILES,
    RUN_SCRIPT,
    copy_files,
    files_in,
    new_draft,
    working_files,
)
from mtinv.jobs.history.solutions import (
    ENTRY,
    SOLUTIONS,
    StoredSolution,
    file_digest,
    format_entry,
    unrecorded,
)

# Running the same commands again changes a tensor by less than this share of its size.
_ROUNDING = 2e-3
# The settings that do not change a solution.
_LABELS = ("author", "review", "mtauto")


def _choices(document: Document) -> object:
    """All that was chosen for a solution, as its document tells."""
    settings = {key: value for key, value in document["settings"].items() if key not in _LABELS}
    if settings.get("depth_km") is not None:
        settings["depth_error_km"] = None
    lines = [
        [band["line"] for band in station.get("bands") or [station]]
        for station in document["stations"]
        if "line" in station
    ]
    source = [document[key] for key in ("origin_time", "latitude", "longitude", "depth_km")]
    return {key: value for key, value in settings.items() if value}, lines, source


def is_same_run(one: Document, other: Document) -> bool:
    """Whether two solutions have the same choices, and records that give the same result."""
    apart = np.subtract(document_tensor(one).ned, document_tensor(other).ned)
    fits = one["variance_reduction"] - other["variance_reduction"]
    is_near = np.abs(apart).max() <= _ROUNDING * one["m0_dyne_cm"] and abs(fits) <= 100 * _ROUNDING
    return bool(is_near) and _choices(one) == _choices(other)


def kept_files(path: Path) -> list[str]:
    """The files of a draft that its solution keeps: all but kernels that can be made again."""
    remade = set(files_in(path, ["*.ginv"])) - set(working_files(path))
    return [name for name in files_in(path, ["**/*"]) if name not in {*remade, ENTRY}]


def store(
    folder: Path, solution: StoredSolution, known: Sequence[StoredSolution]
) -> StoredSolution:
    """Give a run's folder its entry, and then its number in one step.

    A file that another solution has too is stored once, where the file system allows that.
    """
    files = {name: file_digest(solution.path / name) for name in kept_files(solution.path)}
    twins = {(name, digest): one.path for one in known for name, digest in one.files.items()}
    for name, digest in files.items():
        if name.endswith((".glib", ".data")) and (twin := twins.get((name, digest))):
            with suppress(OSError):
                os.link(twin / name, link := solution.path / ".link")
                link.replace(solution.path / name)
    for ledger in solution.path.rglob(LEDGER):
        ledger.unlink()
    stored = replace(solution, files=files, path=folder / SOLUTIONS / str(solution.number))
    write_text(solution.path / ENTRY, format_entry(stored))
    make_folder(folder / SOLUTIONS)
    if stored.path.exists():
        cause = "is in the way of a new solution, and is not one itself"
        raise MtinvError(cause, "Move it away.", stored.path)
    solution.path.rename(stored.path)
    return stored


def _complete_earlier_run(path: Path, later: Sequence[Path]) -> None:
    """Give a folder earlier-N the libraries that stayed behind, and paths that start at the top."""
    parameters = read_bytes(path / "mtinv.par") if (path / "mtinv.par").is_file() else b""
    for home in later if not any(path.glob("*.glib")) else ():
        names = files_in(home, ["*.glib"])
        copy_files(home, [one for one in names if one.split(".")[-2].encode() in parameters], path)
    if (path / RUN_SCRIPT).is_file():
        script = re.sub(rb"( '?(?:path|respdir)=)\.\./", rb"\1", read_bytes(path / RUN_SCRIPT))
        write_bytes(path / RUN_SCRIPT, script)


def adopt(folder: Path, known: list[StoredSolution], *, top: bool = True) -> None:
    """Store the folder's `unrecorded` runs, and add them to `known`. `top` includes that one."""
    found = unrecorded(folder)
    for index, one in enumerate(found):
        if one.path != folder:
            _complete_earlier_run(one.path, [*(later.path for later in found[index + 1 :]), folder])
            known.append(store(folder, one, known))
        elif top:
            with new_draft(folder) as draft:
                results = files_in(folder, RESULT_FILES)
                ours = [name for name in results if _is_result(folder, name)]
                copy_files(folder, [*working_files(folder), *ours], draft)
                known.append(store(folder, replace(one, path=draft), known))


def _is_result(folder: Path, name: str) -> bool:
    """Whether a file at the top is one of ours. The first release listed only the exports."""
    is_export = name in ("solution.xml", "CMTSOLUTION", "solution.psmeca", "solution.txt")
    return not is_export or is_unchanged_output(folder / name)


def draft_of_document(folder: Path, document: Document) -> Path:
    """A draft of a solution of which only the database's document is left."""
    with new_draft(folder) as draft:
        write_exports(document, draft)
        write_solution_json(draft, document)
        return draft


def thin_out(solutions: Sequence[StoredSolution]) -> None:
    """Delete the libraries, ground motion and figures of these solutions. The rest stays."""
    for one in solutions:
        for name in files_in(one.path, ["*.glib", "*.ginv", "*.data"]):
            (one.path / name).unlink()
        shutil.rmtree(one.path / "figures", ignore_errors=True)
