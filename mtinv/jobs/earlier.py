"""An event folder's earlier runs, which are set aside in earlier-1, earlier-2 and so on."""

import os
import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from mtinv.formats.base.files import PathLike, make_folder, read_bytes
from mtinv.formats.base.ledger import LEDGER, is_unchanged_output, listed_names, write_outputs

NO_SOLUTION = "no_solution.txt"
_OWN = ("solution.json", "report.html", NO_SOLUTION, "run.sh")


def earlier_runs(out: Path) -> dict[int, Path]:
    """The folders earlier-N, by rising N."""
    names = ((re.fullmatch(r"earlier-(\d+)", path.name), path) for path in out.glob("earlier-*"))
    return dict(sorted((int(match[1]), path) for match, path in names if match))


def _is_untouched(earlier: Path) -> bool:
    """Whether a folder holds only what an automatic run wrote, or libraries that it can rebuild."""
    files = [path for path in earlier.rglob("*") if path.is_symlink() or not path.is_dir()]
    solution = earlier / "solution.json"
    return (not solution.is_file() or b'"author": "automatic"' in read_bytes(solution)) and all(
        path.name == LEDGER or path.suffix == ".glib" or is_unchanged_output(path) for path in files
    )


def prune_earlier_runs(out: Path, keep: int) -> None:
    """Delete all but the latest `keep` earlier runs, except any that a person has worked on."""
    runs = list(earlier_runs(out).values())
    for earlier in runs[: max(len(runs) - keep, 0)]:
        if earlier.is_dir() and not earlier.is_symlink() and _is_untouched(earlier):
            shutil.rmtree(earlier)


def write_listed(path: Path, text: str) -> None:
    """Write a text file, and list it in its folder's ledger."""
    write_outputs(path.parent, {path.name: text.encode(errors="replace")})


def set_aside(
    out: Path, moved: Iterable[str], copied: Iterable[str] = (), inputs: Sequence[PathLike] = ()
) -> None:
    """Move the results and these files to earlier-N, and copy those. `inputs` stay in place."""
    names = [*_OWN, *moved, *sorted(listed_names(out) & {path.name for path in out.iterdir()})]
    names += ["figures"] * (out / "report.html").exists()
    copied = [name for name in copied if (out / name).exists()]
    kept = {Path(path).resolve() for path in (*inputs, *(out / name for name in copied))}
    present = [name for name in dict.fromkeys(names) if (out / name).exists()]
    if not (present := [name for name in present if (out / name).resolve() not in kept]):
        return
    script = read_bytes(out / "run.sh") if is_unchanged_output(out / "run.sh") else None
    earlier = out / f"earlier-{max(earlier_runs(out), default=0) + 1}"
    make_folder(earlier)
    for name in [*copied, *[LEDGER] * (out / LEDGER).is_file()]:
        (shutil.copytree if (out / name).is_dir() else shutil.copy)(out / name, earlier / name)
    for name in present:
        (out / name).rename(earlier / name)
    if script:  # its relative paths now start a folder further down
        write_outputs(
            earlier, {"run.sh": re.sub(rb"( '?(?:path|respdir)=)(?!/)", rb"\1../", script)}
        )


def write_run_script(out: Path, commands: Iterable[str]) -> None:
    """Write run.sh."""
    script = "\n".join(["#!/bin/sh", 'set -e; cd "$(dirname "$0")"', *commands, ""])
    write_outputs(out, {"run.sh": os.fsencode(script)})
