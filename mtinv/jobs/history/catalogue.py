"""Changes of history that start from a catalogue, and not from the event's own folder."""

import os
import re
from dataclasses import replace
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.notices import Notice
from mtinv.formats.base.files import read_bytes, write_bytes
from mtinv.formats.solutions.connection import (
    DEFAULT_DATABASE,
    ForeignDatabaseError,
    database_path,
    pending_changes,
    transaction,
)
from mtinv.formats.solutions.database import delete_solution, event_number
from mtinv.jobs.history.change import Change, Changed, change_history, home_of, linked_database
from mtinv.jobs.history.drafts import RUN_SCRIPT, copy_files, discard, new_draft
from mtinv.jobs.history.rows import place_of
from mtinv.jobs.history.solutions import StoredSolution
from mtinv.jobs.history.storing import kept_files


def _database_for(folder: Path) -> tuple[Path, list[Notice]]:
    """The folder's catalogue, or else the user's, or else one in the folder. It is ready to use."""
    local = folder / DEFAULT_DATABASE
    path = local if local.is_symlink() else database_path(default=linked_database(folder) or local)
    try:
        with transaction(path):
            return path, []
    except ForeignDatabaseError:
        if path == local:
            raise
    told = f"{path} is MTINV's or another program's, and is left whole; {local} is used instead."
    return local, [Notice("file_kept", told)]


def _copy_for(home: Path, solution: StoredSolution, folder: Path) -> StoredSolution:
    """A draft in an event's folder, of a solution that was made in another one."""
    way = os.path.relpath(folder.resolve() / solution.worked_in, home.resolve())
    with new_draft(home) as draft:
        copy_files(solution.path, kept_files(solution.path), draft)
        if (script := draft / RUN_SCRIPT).is_file():
            start = os.fsencode(way) + b"/"
            paths = rb"( '?(?:path|respdir)=)(?!/)"
            write_bytes(script, re.sub(paths, lambda word: word[1] + start, read_bytes(script)))
        return replace(solution, path=draft, worked_in=way)


def keep_index_true(database: Path | None) -> list[Notice]:
    """Renew a catalogue's index, if it has one. A fault there is only noted."""
    from mtinv.report.catalog_page import renew_index

    try:
        if database:
            renew_index(database)
    except MtinvError as error:
        return [Notice("file_kept", f"the index is out of date: {error}")]
    return []


def add_to_catalogue(folder: Path, change: Change) -> Changed:
    """Make a change that adds a solution, and enter it in a catalogue.

    If that keeps the event in another folder, the solution joins the history there too.
    """
    new = change.add
    if new is None or new.event is None:
        raise ValueError("there is no solution to add")
    try:
        database, notes = (change.database, []) if change.database else _database_for(folder)
        with transaction(database) as connection:
            number = event_number(connection, new.event, place_of(folder, database))
            row = connection.execute("SELECT * FROM events WHERE number = ?", (number,)).fetchone()
        home = row and home_of(database, row)
        changed = change_history(folder, replace(change, database=database))
    finally:
        discard(new.path)
    if home and not home.samefile(folder) and changed.solution:
        copy = _copy_for(home, changed.solution, folder)
        there = Change(add=replace(copy, time=new.time), database=database, event=number)
        notes += change_history(home, there).notes
    return changed._replace(notes=[*notes, *changed.notes, *keep_index_true(database)])


def finish_changes(database: Path) -> None:
    """Finish the changes that were cut short, or that the folders have yet to show."""
    for number, place in pending_changes(database):
        if (folder := database.resolve().parent / place).is_dir():
            change_history(folder, Change(database=database, event=number))
        with transaction(database) as connection:
            connection.execute("UPDATE events SET pending = NULL WHERE number = ?", (number,))


def _remove(database: Path, number: int) -> None:
    query = (
        "SELECT s.event, s.place, e.folder FROM solutions s JOIN events e ON e.number = s.event "
        "WHERE s.number = ?"
    )
    with transaction(database) as connection:
        row = connection.execute(query, (number,)).fetchone()
    if row["place"] is None and (home := home_of(database, row)):
        change_history(home, Change(database=database, event=row["event"]))  # which migrates it
        with transaction(database) as connection:
            row = connection.execute(query, (number,)).fetchone()
    path = row["place"] and database.resolve().parent / row["place"]
    if path and path.is_dir():
        change = Change(remove=int(path.name), database=database, event=row["event"])
        change_history(path.parents[1], change)
    with transaction(database) as connection:
        delete_solution(connection, number)


def remove_solutions(database: Path, number: int | None) -> int:
    """Remove the catalogue's solution of this number, or all, and say how many that was."""
    count = 0
    if not database.exists():
        raise MtinvError("there is no such database", "Give db=FILE.", database)
    while True:
        with transaction(database) as connection:
            query = "SELECT min(number) FROM solutions WHERE ?1 IS NULL OR number = ?1"
            (found,) = connection.execute(query, (number,)).fetchone()
        if found is None:
            return count
        _remove(database, found)
        count += 1
        if number is not None:
            return count
