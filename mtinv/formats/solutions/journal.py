"""How the catalogue's file is shared: SQLite's write-ahead log, or its rollback journal.

With the log, no reader holds up a writer. A user who cannot write to the folder can then read only
while the files `-wal` and `-shm` exist, so they are kept. The log needs memory that all its users
share, so a file on a network's disk gets the rollback journal.
"""

import sqlite3
from contextlib import closing, suppress
from functools import lru_cache
from pathlib import Path

LOCK_WAIT_S = 60.0
_MOUNTS = Path("/proc/self/mounts")
_NETWORK_SYSTEMS = (
    *("nfs", "nfs4", "cifs", "smb3", "afs", "ceph", "lustre", "gpfs", "beegfs"),
    *("fuse.sshfs", "fuse.glusterfs"),
)


def connect(file: Path, mode: str) -> sqlite3.Connection:
    """A connection without implicit transactions. `mode` is that of SQLite's addresses."""
    address = f"{file.as_uri()}?mode={mode}"
    connection = sqlite3.connect(address, LOCK_WAIT_S, isolation_level=None, uri=True)
    connection.row_factory = sqlite3.Row
    return connection


def log_of(file: Path) -> Path:
    return Path(f"{file}-wal")


@lru_cache(maxsize=16)
def _is_on_network(folder: Path) -> bool:
    """Only Linux tells."""
    try:
        rows = [line.split() for line in _MOUNTS.read_text(errors="replace").splitlines()]
    except OSError:
        return False
    systems = {Path(row[1].replace("\\040", " ")): row[2] for row in rows}
    nearest = next((one for one in (folder, *folder.parents) if one in systems), None)
    return nearest is not None and systems[nearest] in _NETWORK_SYSTEMS


def _unless_busy(connection: sqlite3.Connection, statement: str) -> None:
    connection.execute("PRAGMA busy_timeout = 0")
    with suppress(sqlite3.OperationalError):
        connection.execute(statement)
    connection.execute(f"PRAGMA busy_timeout = {1000 * LOCK_WAIT_S:.0f}")


def choose_journal(connection: sqlite3.Connection, file: Path, *, is_new: bool) -> None:
    """On a local disk, only a file that `is_new` to this format is changed: users may choose."""
    if _is_on_network(file.parent):
        _unless_busy(connection, "PRAGMA journal_mode = DELETE")
    elif is_new:
        _unless_busy(connection, "PRAGMA journal_mode = WAL")


def close_keeping_log(connection: sqlite3.Connection, file: Path) -> None:
    """Close a connection that may write, and leave the log there, empty if nobody is using it.

    The last connection to close deletes the log, unless it is one that only reads.
    """
    with closing(connection), suppress(sqlite3.Error, OSError):
        connection.rollback()
        if log_of(file).stat().st_size:
            _unless_busy(connection, "PRAGMA wal_checkpoint(TRUNCATE)")
        with closing(connect(file, "ro")) as last:
            last.execute("PRAGMA user_version").fetchall()
            connection.close()
