"""Outputs that never take the place of a file of the user's.

A ledger in the folder lists what was written, as lines of `version SHA-256 name`, and only a file
that it lists is replaced. The ledger gains its lines first and never loses one, which keeps it true
after a kill and with several runs at once.
"""

import hashlib
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike, append_text, read_bytes, write_bytes

LEDGER = ".mtinv-exports"
LEDGER_VERSION = 1
_LARGEST_OUTPUT_BYTES = 2**28


def _entry(name: str, content: bytes) -> str:
    return f"{LEDGER_VERSION} {hashlib.sha256(content).hexdigest()} {name}\n"


def _entries(folder: Path) -> str:
    ledger = folder / LEDGER
    return read_bytes(ledger).decode(errors="replace") if ledger.is_file() else ""


def listed_names(folder: Path) -> set[str]:
    """The names of all that has been written into a folder."""
    return {row.split(" ", 2)[-1] for row in _entries(folder).splitlines()}


def is_unchanged_output(path: Path, signature: bytes | None = None) -> bool:
    """Whether we wrote this file, and nobody has changed it.

    Release 1 listed only some outputs. The others are known by a `signature` in their content.
    """
    if path.is_symlink() or not path.is_file():
        return False
    # The file is read before the ledger, since another run writes them in the opposite order.
    content = read_bytes(path, _LARGEST_OUTPUT_BYTES)
    if _entry(path.name, content) in _entries(path.parent):
        return True
    return bool(signature and signature in content and path.name not in listed_names(path.parent))


def _free_path(wanted: Path, inputs: set[Path], signature: bytes | None) -> Path:
    path, numbers = wanted, count(1)
    while path.is_symlink() or path.exists():
        if path.resolve() not in inputs and is_unchanged_output(path, signature):
            break
        number = next(numbers)
        path = wanted.with_stem(f"{wanted.stem}_mtinv{number if number > 1 else ''}")
    return path


def write_outputs(
    folder: PathLike,
    contents: Mapping[str, bytes],
    inputs: Iterable[PathLike] = (),
    signature: bytes | None = None,
) -> list[Path]:
    """Write files by name, and return their paths in that order.

    Earlier output is replaced, unless it has been edited or is among this run's `inputs`. Where a
    name is taken, the new file gets `_mtinv` before its ending.
    """
    kept = {Path(path).resolve() for path in inputs}
    files = {_free_path(Path(folder, name), kept, signature): contents[name] for name in contents}
    write_listed(files)
    return list(files)


def write_listed(files: Mapping[Path, bytes]) -> None:
    """Enter files in their folders' ledgers, and write them, whatever they replace."""
    for folder in {path.parent for path in files}:
        listed = _entries(folder)
        entries = [_entry(path.name, files[path]) for path in files if path.parent == folder]
        if new := "".join(entry for entry in entries if entry not in listed):
            append_text(folder / LEDGER, new)
    for path, content in files.items():
        write_bytes(path, content)


def replace_outputs(files: Mapping[Path, bytes], outdated: Iterable[Path] = ()) -> None:
    """Remove the `outdated` files, and write others whose names cannot vary.

    Nothing is touched if that would cost a file of the user's.
    """
    outdated = list(outdated)
    for path in (*files, *outdated):
        is_same = path.is_file() and read_bytes(path) == files.get(path)
        if (path.is_symlink() or path.exists()) and not (is_same or is_unchanged_output(path)):
            fate = "be replaced" if path in files else "be out of date beside the new files"
            cause = f"is edited or not known as mtinv's output, and would {fate}"
            raise MtinvError(cause, "Move it away, or delete it.", path)
    for path in outdated:
        path.unlink(missing_ok=True)
    write_listed(files)
