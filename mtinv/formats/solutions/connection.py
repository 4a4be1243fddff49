"""The catalogue's SQLite file: its tables, which docs/catalogues.md describes, and its transactions.

Every change is one transaction, so writers may run side by side and may be killed at any time.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike

DEFAULT_DATABASE = "mtinv.sqlite"
FORMAT_VERSION = 3

_APPLICATION_ID = 0x4D54494E  # "MTIN"
_LOCK_WAIT_S = 60.0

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
)


class ForeignDatabaseError(MtinvError):
    """The file is another program's database."""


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
    address = f"{file.resolve().as_uri()}?mode={'rwc' if write else 'rw'}"
    if not write and not os.access(file.resolve().parent, os.W_OK):
        address += "&immutable=1" * (not Path(f"{file.resolve()}-wal").exists())
    try:
        with closing(
            sqlite3.connect(address, _LOCK_WAIT_S, isolation_level=None, uri=True)
        ) as connection:
            connection.row_factory = sqlite3.Row
            if write:
                _version(connection, path, create=True)  # another program's file stays untouched
                _use_write_ahead_log(connection)
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            version = _version(connection, path, create=write)
            if write and version < FORMAT_VERSION:
                _upgrade(connection, version)
            yield connection
            connection.execute("COMMIT")
    except (sqlite3.Error, UnicodeDecodeError) as error:
        remedy = "Check that it is mtcatalog's database, in a writable folder with free space."
        if "locked" in str(error):
            remedy = "End the other program's transaction on it, and try again."
        raise MtinvError(f"cannot be used ({error})", remedy, path) from error


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """Then no reader holds up a writer. If one is in the way, a later writer does this."""
    connection.execute("PRAGMA busy_timeout = 0")
    with suppress(sqlite3.OperationalError):
        connection.execute("PRAGMA journal_mode = WAL")
    connection.execute(f"PRAGMA busy_timeout = {1000 * _LOCK_WAIT_S:.0f}")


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


def _upgrade(connection: sqlite3.Connection, version: int) -> None:
    """Add the tables of each later version. No row is changed."""
    for statements in (_TABLES, _WATCH_TABLES, _HISTORY_COLUMNS)[version:]:
        for statement in statements:
            connection.execute(statement)
    connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def pending_changes(path: Path) -> list[tuple[int, str]]:
    """The events whose folder may disagree with their rows, each with that folder.

    There are none for a user who cannot write to the catalogue, and so cannot put that right.
    """
    if not (path.is_file() and os.access(path, os.W_OK)):
        return []
    with transaction(path, write=False) as connection:
        if _version(connection, path, create=False) < 3:
            return []
        query = "SELECT number, pending FROM events WHERE pending IS NOT NULL"
        return [(number, place) for number, place in connection.execute(query)]
