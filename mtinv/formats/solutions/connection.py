"""The catalogue's SQLite file: its tables (see docs/catalogues.md) and its transactions.

Every change is one transaction, so writers may run side by side and may be killed at any time.
"""

import json
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike
from mtinv.formats.solutions.brief import brief_columns
from mtinv.formats.solutions.journal import choose_journal, close_keeping_log, connect, log_of

T = TypeVar("T")

DEFAULT_DATABASE = "mtinv.sqlite"
FORMAT_VERSION = 3

_APPLICATION_ID = 0x4D54494E  # "MTIN"
# A reader who cannot write must wait for a writer that is just setting up the log.
_READ_TRIES, _READ_PAUSE_S = 40, 0.05

_TABLES = (
    """CREATE TABLE events (
        number INTEGER PRIMARY KEY, id TEXT NOT NULL, time TEXT NOT NULL,
        latitude REAL NOT NULL, longitude REAL NOT NULL, depth_km REAL, magnitude REAL,
        comment TEXT NOT NULL, status TEXT NOT NULL, reason TEXT NOT NULL DEFAULT '',
        folder TEXT UNIQUE COLLATE NOCASE, inputs TEXT,
        solution INTEGER REFERENCES solutions (number))""",
    "CREATE INDEX events_by_time ON events (time)",
    """CREATE TABLE solutions (
        number INTEGER PRIMARY KEY, event INTEGER NOT NULL REFERENCES events (number),
        digest TEXT NOT NULL, added TEXT NOT NULL, automatic INTEGER NOT NULL,
        centroid_time TEXT, latitude REAL, longitude REAL, depth_km REAL, mw REAL,
        m0_dyne_cm REAL, mxx REAL, myy REAL, mzz REAL, mxy REAL, mxz REAL, myz REAL,
        percent_dc REAL, percent_clvd REAL, percent_iso REAL, variance_reduction REAL,
        grade TEXT, document TEXT NOT NULL, UNIQUE (event, digest))""",
)
# What version 2 adds, for mtwatch.
_WATCH_TABLES = (
    """CREATE TABLE watched (
        event INTEGER PRIMARY KEY REFERENCES events (number), origin TEXT NOT NULL,
        since TEXT NOT NULL, due TEXT, announced INTEGER)""",
    "CREATE INDEX watched_by_due ON watched (due)",
    "CREATE TABLE polls (query TEXT PRIMARY KEY, until TEXT NOT NULL)",
)
# What version 3 adds, for the events' histories.
_HISTORY_COLUMNS = (
    "ALTER TABLE events ADD COLUMN pending TEXT",
    "CREATE INDEX events_pending ON events (pending) WHERE pending IS NOT NULL",
    "ALTER TABLE solutions ADD COLUMN place TEXT",
    "ALTER TABLE solutions ADD COLUMN author TEXT NOT NULL DEFAULT ''",
    "ALTER TABLE solutions ADD COLUMN remark TEXT NOT NULL DEFAULT ''",
    "ALTER TABLE solutions ADD COLUMN stations INTEGER",
    "ALTER TABLE solutions ADD COLUMN doubts INTEGER",
    "ALTER TABLE solutions ADD COLUMN brief TEXT",
    "ALTER TABLE solutions ADD COLUMN health TEXT",
    # To reach a column behind `document`, SQLite reads through all of that. These hold copies.
    """CREATE INDEX solutions_briefly ON solutions (
        number, event, digest, added, automatic, place, author, remark, brief)""",
    """CREATE INDEX solutions_values ON solutions (
        number, added, automatic, mw, depth_km, percent_dc, percent_iso, variance_reduction,
        grade, stations, doubts)""",
    "CREATE INDEX solutions_by_event ON solutions (event, automatic, added)",
)


class ForeignDatabaseError(MtinvError):
    """The file is another program's database."""


class _PassingError(MtinvError):
    """A reading has met a writer, and may succeed if it is done again."""


def database_path(given: str | None = None, default: PathLike = DEFAULT_DATABASE) -> Path:
    """The database that is given, or else that of $MT_DATABASE_FILE, or the default."""
    return Path(given or os.environ.get("MT_DATABASE_FILE") or default)


@contextmanager
def transaction(path: PathLike, *, write: bool = True) -> Iterator[sqlite3.Connection]:
    """The database, which a writer creates if need be. Changes count once the block ends well."""
    file = Path(path)
    if not file.exists() and (file.is_symlink() or not write):
        cause = "is a link to a database that has moved" if write else "there is no such database"
        raise MtinvError(cause, "Check the path." if write else "Give db=FILE.", path)
    file = file.resolve()
    try:
        with _writable(file, path, write) if write or _may_write(file) else _read_only(file) as one:
            one.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            version = _version(one, path, create=write)
            if write and version < FORMAT_VERSION:
                _upgrade(one, version)
            yield one
            one.execute("COMMIT")
    except (sqlite3.Error, UnicodeDecodeError) as error:
        remedy = "Check that it is mtcatalog's database, in a writable folder with free space."
        if "locked" in str(error):
            remedy = "End the other program's transaction on it, and try again."
        elif not write and isinstance(error, sqlite3.OperationalError) and not _may_write(file):
            remedy = "Check that you may read it, and its files -wal and -shm."
            raise _PassingError(f"cannot be read ({error})", remedy, path) from error
        raise MtinvError(f"cannot be used ({error})", remedy, path) from error


def read(path: PathLike, reading: Callable[[sqlite3.Connection], T]) -> T:
    """What a function finds in one state of the database. It may be called more than once."""
    for _ in range(_READ_TRIES):
        with suppress(_PassingError), transaction(path, write=False) as connection:
            return reading(connection)
        time.sleep(_READ_PAUSE_S)
    with transaction(path, write=False) as connection:
        return reading(connection)


def _may_write(file: Path) -> bool:
    return os.access(file, os.W_OK) and os.access(file.parent, os.W_OK)


@contextmanager
def _writable(file: Path, path: PathLike, write: bool) -> Iterator[sqlite3.Connection]:
    with closing(connect(file, "rwc" if write else "rw")) as connection:
        is_old = _version(connection, path, create=write) < FORMAT_VERSION  # or another program's
        if write:
            choose_journal(connection, file, is_new=is_old)
        try:
            yield connection
        finally:
            if write or not is_old:
                close_keeping_log(connection, file)


@contextmanager
def _read_only(file: Path) -> Iterator[sqlite3.Connection]:
    """A file at rest, without log or journal, is read without locks, and must then stay as it is.

    SQLite would otherwise make a log, which it cannot, or which would shut out the file's owner.
    """
    before = file.stat().st_mtime_ns
    is_at_rest = not (log_of(file).exists() or Path(f"{file}-journal").exists())
    with closing(connect(file, "ro&immutable=1" if is_at_rest else "ro")) as connection:
        try:
            yield connection
        finally:
            if is_at_rest and file.stat().st_mtime_ns != before:
                raise _PassingError("was written while it was read", "Try again.", file)


def has_briefs(connection: sqlite3.Connection) -> bool:
    """Whether the file has the columns and indexes of version 3."""
    return bool(connection.execute("PRAGMA user_version").fetchone()[0] >= 3)


def _version(connection: sqlite3.Connection, path: PathLike, *, create: bool) -> int:
    """The format's version, or 0 for an empty file in which it may be created."""
    owner, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not (owner or tables) and create:
        return 0
    if owner != _APPLICATION_ID:
        raise ForeignDatabaseError("is not a database of mtcatalog", "Give another file.", path)
    if version > FORMAT_VERSION:
        cause = f"has format version {version}, newer than this release's {FORMAT_VERSION}"
        raise MtinvError(cause, "Upgrade mtinv.", path)
    return int(version)


def _add_brief(connection: sqlite3.Connection, number: int) -> None:
    """A damaged document gets none, and is reported when it is read."""
    row = connection.execute("SELECT document FROM solutions WHERE number = ?", (number,))
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        values = brief_columns(json.loads(row.fetchone()[0]))
        columns = ", ".join(f"{name} = ?" for name in values)
        statement = f"UPDATE solutions SET {columns} WHERE number = ?"
        connection.execute(statement, (*values.values(), number))


def _upgrade(connection: sqlite3.Connection, version: int) -> None:
    """Add the tables of each later version. No value is changed."""
    for statements in (_TABLES, _WATCH_TABLES, _HISTORY_COLUMNS)[version:]:
        for statement in statements:
            connection.execute(statement)
    for (number,) in connection.execute("SELECT number FROM solutions").fetchall():
        _add_brief(connection, number)
    connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def pending_changes(path: Path) -> list[tuple[int, str]]:
    """The events whose folder may disagree with their rows, each with that folder.

    There are none for a user who cannot write to the catalogue, and so cannot put that right.
    """
    if not (path.is_file() and _may_write(path.resolve())):
        return []
    with transaction(path, write=False) as connection:
        if _version(connection, path, create=False) < 3:
            return []
        query = "SELECT number, pending FROM events WHERE pending IS NOT NULL"
        return [(number, place) for number, place in connection.execute(query)]
