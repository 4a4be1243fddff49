"""The one function that adds a solution to an event's history, or removes one.

The folder holds the truth, and the step that counts is the renaming of one of its subfolders. Its
top and the database then follow. The database is told first that they have yet to, so the next
command finishes the work of one that was killed.
"""

import json
import os
import signal
import sqlite3
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mtinv.core.errors import MtinvError
from mtinv.core.notices import Notice
from mtinv.core.parameters import Event
from mtinv.formats.base.files import FOLDER_LOCK, PathLike, locked, make_folder, write_text
from mtinv.formats.solutions.connection import DEFAULT_DATABASE, transaction
from mtinv.formats.solutions.database import claim_folder, enrol, event_number
from mtinv.formats.solutions.document import read_versioned_json
from mtinv.jobs.history import rows, top
from mtinv.jobs.history.drafts import discard, files_in
from mtinv.jobs.history.solutions import (
    FORMAT_VERSION,
    SOLUTIONS,
    History,
    StoredSolution,
    next_after,
    read_history,
    recorded_history,
    stored_solutions,
)
from mtinv.jobs.history.storing import adopt, is_same_run, store, thin_out

_CATALOGUE = "catalogue.json"


class ConflictError(MtinvError):
    """The event's history is no longer as it was when a change was prepared."""


@dataclass(frozen=True, kw_only=True)
class Change:
    """What is to happen to a history. With nothing to add or remove, its views are put right.

    add: a solution whose `path` is a draft. It is used up, whatever happens.
    remove: the number of a solution.
    database, event: a catalogue to enter it in, and the event's number there if that is known. By
        default it is the catalogue that the folder belongs to, if there is one.
    record: called in the database's transaction, for what else is to be stored with the change.
    after: the history's `version` that the change was made for.
    inputs: files at the top that the run has read, and that must stay.
    is_by_hand: the draft holds copies of the top's own working files.
    keep_whole: so many of the latest automatic solutions keep their libraries; None for all.
    """

    add: StoredSolution | None = None
    remove: int | None = None
    database: Path | None = None
    event: int | None = None
    record: Callable[[sqlite3.Connection], None] | None = None
    after: str | None = None
    inputs: Collection[PathLike] = ()
    is_by_hand: bool = False
    keep_whole: int | None = None


class Changed(NamedTuple):
    """The `history` afterwards, and the `solution` that was added, or that it only repeats."""

    history: History
    solution: StoredSolution | None
    is_new: bool
    notes: list[Notice]


def version(history: History) -> str:
    """What changes when another solution becomes the event's own."""
    return f"{history.own.number}" if history.own else "0"


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and a request to end until the block is over."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    kinds = (signal.SIGINT, signal.SIGTERM)
    usual = [signal.signal(kind, lambda number, _: received.append(number)) for kind in kinds]
    try:
        yield
    finally:
        for kind, handler in zip(kinds, usual, strict=True):
            signal.signal(kind, handler)
        for number in received[:1]:
            signal.raise_signal(number)


def linked_database(folder: Path) -> Path | None:
    """The catalogue that a folder's history has been entered in, if it is still there."""
    path = folder / DEFAULT_DATABASE
    if (note := folder / SOLUTIONS / _CATALOGUE).is_file():
        path = folder.resolve() / str(
            read_versioned_json(note, FORMAT_VERSION, "Delete it.").get("database")
        )
    return path if path.exists() else None


def _link(folder: Path, database: Path) -> None:
    """Note in the folder which catalogue it belongs to."""
    linked = linked_database(folder)
    if linked is None or linked.resolve() != database.resolve():
        way = Path(os.path.relpath(database.resolve(), folder.resolve())).as_posix()
        make_folder(folder / SOLUTIONS)
        note = {"format_version": FORMAT_VERSION, "database": way}
        write_text(folder / SOLUTIONS / _CATALOGUE, json.dumps(note) + "\n")


def home_of(database: Path, row: sqlite3.Row) -> Path | None:
    """An event's folder, if the catalogue names one and it is still there."""
    home = database.resolve().parent / row["folder"] if row["folder"] else None
    return home if home and home.is_dir() else None


def _event_row(
    connection: sqlite3.Connection,
    folder: Path,
    database: Path,
    change: Change,
    event: Event | None,
) -> sqlite3.Row | None:
    """The event's row, unless the folder is only a copy or a trial beside the event's own."""
    place = rows.place_of(folder, database)
    number = change.event or (event and event_number(connection, event, place))
    query = "SELECT * FROM events WHERE number = ?"
    row: sqlite3.Row | None = connection.execute(query, (number,)).fetchone()
    if row is None and event is not None and change.database:
        row = enrol(connection, event, place)
    if row is None or ((home := home_of(database, row)) and not home.samefile(folder)):
        return None
    claim_folder(connection, row["number"], place)
    return row


def _repeated(history: History, new: StoredSolution, is_by_hand: bool) -> StoredSolution | None:
    """The solution that a run only repeats: the event's own, or the latest automatic one.

    An analyst who saves an automatic solution as it is has reviewed it, which is no repeat.
    """
    document, latest = new.document(), history.solutions[-1:]
    for old in [history.own, *(latest if new.is_automatic else ())]:
        if not (old and document and (stored := old.document()) and is_same_run(stored, document)):
            continue
        same_origin = stored["event"] == document["event"]
        has_report = "report.html" in old.files or not (new.path / "report.html").exists()
        same_words = (old.author, old.comment) == (new.author, new.comment)
        if is_by_hand or (same_origin and has_report and (new.is_automatic or same_words)):
            return old
    return None


def _removed(solution: StoredSolution) -> Path:
    """Where a solution lies once it is removed. It may hold the only copy of a person's files."""
    return solution.path.with_name(f"removed-{solution.number}")


def _in_folder(
    folder: Path, change: Change, event: Event | None, known: list[StoredSolution]
) -> Changed:
    """Make the change in the folder of solutions, and show it at the top; or else undo it."""
    before, new, moved = recorded_history(folder, event), change.add, None
    if change.after is not None and change.after != version(before):
        raise ConflictError(
            "another tab or run has written a solution of this event since the page was opened",
            "Look at that solution in the history, and save again if yours is to follow it.",
        )
    solution = repeated = new and _repeated(before, new, change.is_by_hand)
    if repeated and change.is_by_hand and repeated == before.own:
        return Changed(before, repeated, False, top.restore_missing(folder, repeated))
    if new and not repeated:
        known.append(solution := store(folder, next_after(new, known), known))
        moved = solution.path, new.path
    elif change.remove is not None:
        old = before.numbered(change.remove)
        moved = old.path.rename(_removed(old)), old.path
    inputs = {Path(path).resolve() for path in change.inputs}
    try:
        # An event that has had its turn in the folder does not come back to the top.
        shown = recorded_history(folder).own
        made = solution.path if solution and not repeated and shown == solution else None
        notes = top.show(folder, shown, known, None if change.is_by_hand else made, inputs)
    except (MtinvError, OSError):
        if moved:
            moved[0].rename(moved[1])
            with suppress(MtinvError, OSError):
                top.show(folder, recorded_history(folder).own, known, None, inputs)
        raise
    if solution and not repeated:
        for name in set(files_in(solution.path, ["*.ginv"])) - set(solution.files):
            (solution.path / name).unlink()
    return Changed(recorded_history(folder, event), solution, not repeated, notes)


def _thin_out(history: History, keep: int | None) -> None:
    """Free the space of older automatic solutions that hold nothing of a person's."""
    older = [one for one in history.solutions if one.is_automatic and not one.adopted]
    thin_out(older[:-keep] if keep else [])


def _outranked(changed: Changed) -> list[Notice]:
    """Say so if a run's solution is not the event's own."""
    own, solution = changed.history.own, changed.solution
    if not (own and solution) or own == solution:
        return []
    text = (
        f"The event keeps an analyst's solution, number {own.number}. This run is kept beside it, "
        f"in {SOLUTIONS}/{solution.number}."
    )
    return [Notice("file_kept", text)]


def _locked_change(folder: Path, change: Change) -> Changed:
    database, row = change.database or linked_database(folder), None
    known = [*stored_solutions(folder, "removed-"), *stored_solutions(folder)]
    named: Sequence[StoredSolution] = [one for one in known if one.number == change.remove]
    named = [change.add] if change.add else named or read_history(folder).solutions[::-1]
    event = next((one.event for one in named if one.event), None)
    older_rows = []
    if database:
        with transaction(database) as connection:
            if row := _event_row(connection, folder, database, change, event):
                older_rows = rows.rows_without_folder(connection, row["number"])
                pending = (rows.place_of(folder, database), row["number"])
                connection.execute("UPDATE events SET pending = ? WHERE number = ?", pending)
    adopt(folder, known, top=not change.is_by_hand or has_history(folder))
    matched = rows.adopt_rows(folder, older_rows, known)
    if database and row:
        _link(folder, database)
    changed = _in_folder(folder, change, event, known)
    if database and row:
        with transaction(database) as connection:
            if change.record:
                change.record(connection)
            rows.mirror(connection, database, row["number"], changed.history, matched)
            query = "SELECT reason FROM events WHERE number = ? AND status = 'withdrawn'"
            withdrawn = connection.execute(query, (row["number"],)).fetchone()
            top.mark_withdrawn(folder, withdrawn and withdrawn["reason"])
            connection.execute("UPDATE events SET pending = NULL WHERE number = ?", pending[1:])
    _thin_out(changed.history, change.keep_whole)
    return changed._replace(notes=[*_outranked(changed), *changed.notes])


def has_history(folder: Path) -> bool:
    """Whether a folder is an event's, and not only a place where `mtinv` is run by hand."""
    if stored_solutions(folder) or (folder / DEFAULT_DATABASE).is_symlink():
        return True
    documents = (one.document() for one in read_history(folder).solutions)
    return any({"mtauto", "review"} & set(one["settings"]) for one in documents if one)


def change_history(folder: Path, change: Change) -> Changed:
    """Add a solution to an event's history or remove one, in its folder and its catalogue."""
    try:
        with locked(folder / FOLDER_LOCK), _uninterrupted():
            return _locked_change(folder, change)
    finally:
        if change.add:
            discard(change.add.path)
