"""Listing and naming files safely, and writing them so that none is ever half-written."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from mtinv.core.errors import MtinvError

PathLike = str | os.PathLike[str]
# Held by the one run that is writing a solution into a folder.
FOLDER_LOCK = ".mtinv-lock"


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path beside `path`; it takes that name once the block ends well."""
    target = Path(path)
    temporary = target.parent / f".{target.name[:100]}.{os.urandom(4).hex()}.part"
    try:
        try:
            yield temporary
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise MtinvError(
            f"cannot be written ({error.strerror or error})",
            "Check that the folder exists, is writable and has free space.",
            target,
        ) from error


def write_bytes(path: PathLike, content: bytes) -> None:
    """Write a whole file at once."""
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: PathLike, text: str) -> None:
    """Write a whole UTF-8 file at once."""
    write_bytes(path, text.encode(errors="replace"))


@contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[None]:
    """Hold the lock of a folder, or of a file that is made for it. A kill frees the lock.

    Without `wait`, a lock that another holds raises `BlockingIOError`. Where the system has no such
    locks, nothing is held.
    """
    with ExitStack() as stack:
        try:
            import fcntl

            handle = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR | os.O_CREAT, 0o666)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise
        except (ImportError, OSError):
            pass
        yield


def append_text(path: PathLike, text: str) -> None:
    """Add to a file by replacing it. Runs in one folder take turns."""
    with locked(Path(path).parent):
        old = read_bytes(path) if Path(path).exists() else b""
        write_bytes(path, old + text.encode(errors="replace"))


def read_bytes(path: PathLike, limit: int = -1) -> bytes:
    """A file's content, or its first `limit` bytes."""
    try:
        with Path(path).open("rb") as stream:
            return stream.read(limit)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise MtinvError(f"cannot be read ({cause})", "Check the path.", path) from error


def safe_name(text: str) -> str:
    """Make a code or a name fit to be part of a file name, inside its folder."""
    return re.sub(r"^\.|\.(?=\.)|[^\w.+\-]", "_", text)


class FolderWord(NamedTuple):
    """A folder, the ending of its files without the dot, and the start of their channel codes."""

    path: str
    ending: str = ""
    channel: str = ""

    @property
    def suffix(self) -> str:
        """The ending with its dot."""
        return f".{self.ending}" if self.ending else ""


def list_folder(folder: PathLike) -> list[Path]:
    """The visible files of a folder, in order of name."""
    try:
        return sorted(p for p in Path(folder).iterdir() if p.name[0] != "." and p.is_file())
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise MtinvError(f"cannot be listed ({cause})", "Give a folder.", folder) from error


def make_folder(out: Path) -> None:
    """Create the folder, if it is not there."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        cause = f"cannot be made a folder ({getattr(error, 'strerror', None) or error})"
        raise MtinvError(cause, "Give another out.", out) from error
