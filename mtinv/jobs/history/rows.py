"""The rows of the database that stand for an event's history. They follow its folder."""

import json
import os
import sqlite3
from dataclasses import replace
from pathlib import Path

from mtinv.formats.base.text import parse_time
from mtinv.formats.solutions.database import SolutionRow, insert_solution, set_own_solution
from mtinv.formats.solutions.entries import source_digest
from mtinv.jobs.history.solutions import SOLUTIONS, History, StoredSolution, described
from mtinv.jobs.history.storing import draft_of_document, store


def place_of(path: Path, database: Path) -> str:
    """A folder as the database names it."""
    return Path(os.path.relpath(path.resolve(), database.resolve().parent)).as_posix()


def rows_without_folder(connection: sqlite3.Connection, event: int) -> list[sqlite3.Row]:
    """An event's solutions from earlier releases, which are not yet matched with its history."""
    query = "SELECT * FROM solutions WHERE event = ? AND place IS NULL ORDER BY added"
    return connection.execute(query, (event,)).fetchall()


def adopt_rows(
    folder: Path, rows: list[sqlite3.Row], known: list[StoredSolution]
) -> dict[int, StoredSolution]:
    """The solution that each of these rows stands for, by the row's number.

    One that the folder has lost is written into it again, and added to `known`.
    """
    matched: dict[int, StoredSolution] = {}
    documents = ((one, one.document()) for one in known if rows)
    by_source = {(source_digest(own), one.is_automatic): one for one, own in documents if own}
    for row in rows:
        if (found := by_source.get((row["digest"], bool(row["automatic"])))) is None:
            document = json.loads(row["document"])
            found = described(draft_of_document(folder, document), document)
            number = 1 + max((one.number for one in known), default=0)
            found = replace(found, number=number, time=parse_time(row["added"]), adopted=True)
            known.append(found := store(folder, found, known))
        matched[row["number"]] = found
    return matched


def _row(solution: StoredSolution, database: Path) -> SolutionRow:
    place = place_of(solution.path, database)
    return SolutionRow(
        solution.is_automatic, solution.time, place, solution.author, solution.comment
    )


def mirror(
    connection: sqlite3.Connection,
    database: Path,
    event: int,
    history: History,
    matched: dict[int, StoredSolution],
) -> None:
    """Make the event's rows those of its history. `matched` is what `adopt_rows` has given."""
    for number, solution in matched.items():
        connection.execute(
            "UPDATE solutions SET place = :place, author = :author, remark = :remark "
            "WHERE number = :number",
            _row(solution, database)._asdict() | {"number": number, "added": None},
        )
    home = place_of(history.folder / SOLUTIONS, database) + "/"
    query = "SELECT number, place FROM solutions WHERE event = ? AND place IS NOT NULL"
    numbers = {row["place"]: row["number"] for row in connection.execute(query, (event,))}
    kept = {place_of(one.path, database): one for one in history.solutions}
    for place in [place for place in numbers if place.startswith(home) and place not in kept]:
        connection.execute("DELETE FROM solutions WHERE number = ?", (numbers.pop(place),))
    for place, solution in kept.items():
        if place not in numbers and (document := solution.document()):
            numbers[place] = insert_solution(connection, event, document, _row(solution, database))
    if (own := history.own) is None:
        set_own_solution(connection, event, None, "no solution", "its solution was removed")
    else:
        row = numbers.get(place_of(own.path, database))
        set_own_solution(connection, event, row, own.status, own.reason)
