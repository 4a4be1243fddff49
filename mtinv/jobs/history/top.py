"""The top of an event's folder, which shows the event's own solution and is the place to work."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.notices import Notice
from mtinv.formats.base.files import make_folder, read_bytes
from mtinv.formats.base.ledger import LEDGER, is_unchanged_output, listed_names, write_outputs
from mtinv.formats.classic.parfile import read_parameters
from mtinv.glib2inv import make_kernels
from mtinv.jobs.history.drafts import RESULT_FILES, files_in, working_files
from mtinv.jobs.history.solutions import DOCUMENT, StoredSolution, file_digest, numbered_folders
from mtinv.jobs.workspace import read_line_library, write_kernels

WITHDRAWN = "withdrawn.txt"
# glib2inv and sacdata2inv write these anew at each run, so nobody edits them.
_REMADE = (".ginv", ".data")


def _is_ours(folder: Path, name: str, known: Sequence[StoredSolution]) -> bool:
    """Whether replacing a file loses nothing: we wrote it as it is, or a solution has a copy."""
    path = folder / name
    if name.endswith(_REMADE) or is_unchanged_output(path):
        return True
    return path.is_file() and file_digest(path) in {one.files.get(name) for one in known}


def _set_aside(folder: Path, names: Sequence[str]) -> list[Notice]:
    """Move a person's files that are in the way to a new folder earlier-N."""
    if not names:
        return []
    earlier = folder / f"earlier-{max(numbered_folders(folder, 'earlier-'), default=0) + 1}"
    for name in names:
        make_folder((earlier / name).parent)
        (folder / name).rename(earlier / name)
    told = f"Files that had been edited are moved to {earlier.name}: {', '.join(names)}."
    return [Notice("file_kept", told)]


def _clear(
    folder: Path, names: Collection[str], known: Sequence[StoredSolution], inputs: Collection[Path]
) -> list[Notice]:
    """Take these files away from the top: ours are deleted, and a person's are set aside.

    A run's inputs stay, and so does a file that merely has the name of a result and was never ours.
    """
    listed, edited = listed_names(folder), []
    foreign = set(files_in(folder, RESULT_FILES)) - listed
    for name in sorted({*names, *(name for name in listed if "_mtinv" in name)}):
        path = folder / name
        if not (path.is_symlink() or path.exists()) or path.resolve() in inputs:
            continue
        if _is_ours(folder, name, known):
            path.unlink()
        elif name not in foreign:
            edited.append(name)
    return _set_aside(folder, edited)


def _copy_up(
    own: StoredSolution, name: str, folder: Path, inputs: Collection[Path]
) -> list[Notice]:
    """Copy one file of a solution to the top, under another name if its own is taken."""
    target = folder / name
    make_folder(target.parent)
    (written,) = write_outputs(target.parent, {target.name: read_bytes(own.path / name)}, inputs)
    told = f"The existing {name} is kept; this solution is in {written.name}."
    return [] if written == target else [Notice("file_kept", told)]


def _show_kernels(folder: Path, own: StoredSolution, made: Path | None, are_stale: bool) -> None:
    """Give the top the kernels that were `made` in a draft, or else new ones if they are stale."""
    if not (made or are_stale):
        return
    for name in set(files_in(folder, ["*.ginv"])) - set(own.files):
        (folder / name).unlink()
    if made:
        for name in set(files_in(made, ["*.ginv"])) - set(own.files):
            (made / name).replace(folder / name)
    elif own.status == "solved":
        _remake_kernels(folder)


def _remake_kernels(folder: Path) -> None:
    """Run glib2inv, so that mtinv can follow. If that fails, it will say why when a person does."""
    with suppress(MtinvError):
        parameters = read_parameters(folder / "mtinv.par")
        for index, line in enumerate(parameters.lines):
            library, path = read_line_library(parameters, index, folder)
            write_kernels(index, make_kernels(library, line), path, folder)


def show(
    folder: Path,
    own: StoredSolution | None,
    known: Sequence[StoredSolution],
    kernels: Path | None = None,
    inputs: Collection[Path] = (),
) -> list[Notice]:
    """Make the top show `own`, and no other of the `known` solutions. Returns notes on files.

    `kernels` is a folder with its .ginv files, which are moved. The run's `inputs` are kept.
    """
    # With no solution left, the working files stay, so that a person can go on.
    kept = own.files if own else working_files(folder)
    own = own or StoredSolution(path=folder, status="no solution")
    wanted = [
        name
        for name, digest in own.files.items()
        if not (folder / name).is_file() or file_digest(folder / name) != digest
    ]
    outdated = {name for one in known for name in one.files if name not in kept}
    # What the ledger lists is replaced in one step, so that no reader finds it missing.
    in_the_way = {name for name in wanted if not is_unchanged_output(folder / name)}
    notes = _clear(folder, in_the_way | outdated, known, inputs)
    # solution.json comes last, so whoever sees it change finds the rest in place.
    for name in sorted(wanted, key=lambda name: name == DOCUMENT):
        notes += _copy_up(own, name, folder, inputs)
    are_stale = any(name.endswith((".par", ".glib")) for name in wanted)
    _show_kernels(folder, own, kernels, are_stale or not any(folder.glob("*.ginv")))
    for home in {(folder / name).parent for name in outdated} - {folder}:
        if not files_in(home, ["*"]):
            with suppress(OSError):
                (home / LEDGER).unlink(missing_ok=True)
                home.rmdir()
    return notes


def restore_missing(folder: Path, own: StoredSolution) -> list[Notice]:
    """Bring back the files of the solution that the top shows, if any have been deleted there."""
    missing = [name for name in own.files if not (folder / name).exists()]
    return [note for name in missing for note in _copy_up(own, name, folder, ())]


def mark_withdrawn(folder: Path, reason: str | None) -> None:
    """Say in the folder that its event is withdrawn, and why; or, with None, that it is not."""
    if reason is not None:
        write_outputs(folder, {WITHDRAWN: f"This event is withdrawn: {reason}.\n".encode()})
    elif is_unchanged_output(folder / WITHDRAWN):
        (folder / WITHDRAWN).unlink()
