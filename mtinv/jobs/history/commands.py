"""The solution that an event's folder holds, and the commands that gave it."""

import getpass
import os
import shlex
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.formats.base.text import one_line, read_text
from mtinv.formats.solutions.document import read_solution_json
from mtinv.formats.solutions.entries import Document
from mtinv.jobs.history.drafts import RUN_SCRIPT
from mtinv.jobs.history.solutions import AUTOMATIC, DOCUMENT


def stored_solution(folder: Path) -> Document | None:
    """Its solution.json, if it has one."""
    path = folder / DOCUMENT
    return read_solution_json(path) if path.is_file() else None


def analyst() -> str:
    """The name under which a person's solution is stored: $MTINV_AUTHOR, or else their login."""
    try:
        name = one_line(os.environ.get("MTINV_AUTHOR") or getpass.getuser())
    except (OSError, KeyError):
        name = ""
    return "" if name == AUTOMATIC else name


def script_lines(folder: Path) -> list[str]:
    """The lines of a folder's run.sh, after the two that open it."""
    script = folder / RUN_SCRIPT
    lines = read_text(script).splitlines() if script.is_file() else []
    return [line for line in lines if not line.startswith(("#!", "set -e"))]


def folder_commands(folder: Path, document: Document | None) -> dict[str, list[str]]:
    """The words of each command that gave the solution; without one, of those in run.sh."""
    script, lines = folder / RUN_SCRIPT, script_lines(folder)
    try:
        rows = [shlex.split(line) for line in (*lines, *(document or {}).get("commands", ()))]
    except ValueError as error:
        raise MtinvError(
            f"a command cannot be read ({error})", "Check its quotes.", script
        ) from error
    return {row[0]: row[1:] for row in rows if row}
