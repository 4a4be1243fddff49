"""A solution's files are made in a draft, a hidden folder that no reader sees."""

import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mtinv.formats.base.files import make_folder, replacing, write_bytes
from mtinv.jobs.history.solutions import SOLUTIONS

RUN_SCRIPT = "run.sh"
# The files of an event's folder from which its commands start, beside the parameter file.
WORKING_FILES = (
    *("*.glib", "*.ginv", "*.data", "mtinv.par", "mtinv.polarities", "choices.json", RUN_SCRIPT),
    *("mkgrnlib.par", "library.par", "library.stations", "library.model/*", "library.review/*"),
)
RESULT_FILES = (
    *("solution.json", "solution.xml", "CMTSOLUTION", "solution.psmeca", "solution.txt"),
    *("no_solution.txt", "report.html", "figures/*"),
)
_ABANDONED_S = 86_400.0


@contextmanager
def new_draft(folder: Path) -> Iterator[Path]:
    """An empty draft in an event's folder. It is deleted if the block fails."""
    make_folder(folder)
    for old in (folder / SOLUTIONS).glob(".draft-*"):
        with suppress(OSError):
            if time.time() - old.stat().st_mtime > _ABANDONED_S:  # by a run that was killed
                shutil.rmtree(old)
    make_folder(draft := folder / SOLUTIONS / f".draft-{os.urandom(6).hex()}")
    try:
        yield draft
    except BaseException:
        discard(draft)
        raise


def discard(draft: Path) -> None:
    """Delete a draft, and the folder of solutions if that was made for it alone."""
    shutil.rmtree(draft, ignore_errors=True)
    with suppress(OSError):
        draft.parent.rmdir()


def files_in(folder: Path, patterns: Iterable[str]) -> list[str]:
    """The names of the visible files in a folder that match these patterns."""
    paths = {path for pattern in patterns for path in folder.glob(pattern)}
    names = (path.relative_to(folder) for path in paths if path.is_file())
    return sorted(name.as_posix() for name in names if not name.name.startswith("."))


def copy_files(source: Path, names: Iterable[str], target: Path) -> None:
    """Copy files by their names, except those that the target has already."""
    for name in names:
        if not (target / name).exists():
            make_folder((target / name).parent)
            with replacing(target / name) as temporary:
                shutil.copyfile(source / name, temporary)


def working_files(folder: Path) -> list[str]:
    """Those of a folder. Kernels that its libraries can give again are not among them."""
    names = files_in(folder, WORKING_FILES)
    has_libraries = any(name.endswith(".glib") for name in names)
    return [name for name in names if not (has_libraries and name.endswith(".ginv"))]


def run_script(commands: Iterable[str]) -> bytes:
    """The content of run.sh."""
    return os.fsencode("\n".join(["#!/bin/sh", 'set -e; cd "$(dirname "$0")"', *commands, ""]))


def write_run_script(draft: Path, commands: Iterable[str]) -> None:
    write_bytes(draft / RUN_SCRIPT, run_script(commands))
