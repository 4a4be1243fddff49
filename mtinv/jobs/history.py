"""The solution that an event's folder holds, and the commands that gave it."""

import shlex
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.formats.base.text import read_text
from mtinv.formats.solutions.database import Document
from mtinv.formats.solutions.document import read_solution_json


def stored_solution(folder: Path) -> Document | None:
    """Its solution.json, if it has one."""
    path = folder / "solution.json"
    return read_solution_json(path) if path.is_file() else None


def folder_commands(folder: Path, document: Document | None) -> dict[str, list[str]]:
    """The words of each command that gave the solution; without one, of those in run.sh."""
    script = folder / "run.sh"
    lines = read_text(script).splitlines() if script.is_file() else []
    try:
        rows = [shlex.split(line) for line in (*lines, *(document or {}).get("commands", ()))]
    except ValueError as error:
        raise MtinvError(
            f"a command cannot be read ({error})", "Check its quotes.", script
        ) from error
    return {row[0]: row[1:] for row in rows if row}
