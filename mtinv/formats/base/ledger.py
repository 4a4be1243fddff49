"""Outputs that never take the place of a file of the user's.

A ledger in the folder lists what was written, as lines of `version SHA-256 name`, and only a file
that it lists is replaced. The ledger gains its lines first, which keeps it true after a kill and
with several runs at once. Only an export drops lines, under the ledger's lock: those of contents
that its file no longer has.
"""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import BinaryIO

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike, locked, read_bytes, replacing, write_bytes

LEDGER = ".mtinv-exports"
LEDGER_VERSION = 1
_LARGEST_OUTPUT_BYTES = 2**28

# How an output that no ledger lists is known: by bytes that it holds, or by a test of the file.
Signature = bytes | Callable[[Path], bool] | None


def _listed_name(path: Path) -> str:
    return path.name.encode(errors="replace").decode()


def _entry(name: str, content: bytes) -> str:
    return f"{LEDGER_VERSION} {hashlib.sha256(content).hexdigest()} {name}\n"


def _file_entry(name: str, path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return f"{LEDGER_VERSION} {hashlib.file_digest(stream, 'sha256').hexdigest()} {name}\n"
    except OSError as error:
        raise MtinvError(f"cannot be read ({error.strerror})", "Check the path.", path) from error


def _entries(folder: Path) -> str:
    ledger = folder / LEDGER
    return read_bytes(ledger).decode(errors="replace") if ledger.is_file() else ""


def _lock_if_current(ledger: Path, locks: ExitStack) -> bool:
    """Lock the ledger, and say whether no other run has replaced it meanwhile."""
    try:
        handle = os.open(ledger, os.O_RDONLY | os.O_CREAT, 0o666)
        locks.callback(os.close, handle)
        locks.enter_context(locked(ledger))
        return os.path.samestat(os.fstat(handle), ledger.stat())
    except OSError:
        return True  # writing it fails too, and says why


@contextmanager
def _editing(folder: Path) -> Iterator[Callable[[str], None]]:
    """Hold the ledger's lock, and yield what gives it a new text.

    The lock is the file's own, since a catalogue's run holds that of its folder throughout.
    """
    ledger = folder / LEDGER
    with ExitStack() as locks:

        def rewrite(text: str) -> None:
            with replacing(ledger) as temporary:
                temporary.write_bytes(text.encode(errors="replace"))
                locks.enter_context(locked(temporary))

        while os.name == "posix" and not _lock_if_current(ledger, locks):
            locks.close()
        yield rewrite


def listed_names(folder: Path) -> set[str]:
    """The names of all that has been written into a folder."""
    return {row.split(" ", 2)[-1] for row in _entries(folder).splitlines()}


def is_unchanged_output(path: Path, signature: Signature = None) -> bool:
    """Whether we wrote this file, and nobody has changed it.

    Earlier releases listed only some outputs. The others are known by their `signature`.
    """
    if path.is_symlink() or not path.is_file():
        return False
    # The file is read before the ledger, since another run writes them in the opposite order.
    if _file_entry(_listed_name(path), path) in _entries(path.parent):
        return True
    if not signature or _listed_name(path) in listed_names(path.parent):
        return False
    if isinstance(signature, bytes):
        return signature in read_bytes(path, _LARGEST_OUTPUT_BYTES)
    return signature(path)


def _refuse_foreign(path: Path, signature: Signature) -> None:
    if (path.is_symlink() or path.exists()) and not is_unchanged_output(path, signature):
        cause = "is edited or not known as mtinv's output, and would be replaced"
        raise MtinvError(cause, "Move it away or delete it, or export to another place.", path)


def check_export(path: Path, signature: Signature = None) -> None:
    """Refuse a place that a file of the user's has."""
    with ExitStack() as stack:
        if (path.parent / LEDGER).is_file():
            stack.enter_context(_editing(path.parent))
        _refuse_foreign(path, signature)


def _entries_without(path: Path) -> str:
    rows = _entries(path.parent).splitlines(keepends=True)
    return "".join(row for row in rows if row.split(" ", 2)[-1] != f"{_listed_name(path)}\n")


@contextmanager
def exporting(path: Path, signature: Signature = None) -> Iterator[BinaryIO]:
    """A stream for a file of any size, which takes its name once the block ends well.

    It replaces only our own output. However often that happens, the ledger has two lines for it.
    """
    with ExitStack() as until_renamed, replacing(path) as temporary:
        with temporary.open("wb") as stream:
            yield stream
        new = _file_entry(_listed_name(path), temporary)
        rewrite = until_renamed.enter_context(_editing(path.parent))
        _refuse_foreign(path, signature)
        old = _file_entry(_listed_name(path), path) if path.exists() else ""
        rewrite(_entries_without(path) + (new if old == new else old + new))


def remove_export(path: Path) -> None:
    """Delete an output that is out of date, unless somebody has changed it."""
    with _editing(path.parent) as rewrite:
        if is_unchanged_output(path):
            path.unlink()
            rewrite(_entries_without(path))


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
            with _editing(folder) as rewrite:
                rewrite(_entries(folder) + new)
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
