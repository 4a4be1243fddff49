"""The files under a path, in subfolders and inside tar, zip and compressed files.

Archives are read in memory and never unpacked to disk, so a member's name cannot do harm.
"""

import io
import mmap
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike

HEAD_BYTES = 8192
MAX_MEMBER_BYTES = 2**30
MAX_UNPACKED_BYTES = 8 * 2**30
MAX_NESTING = 4

# What macOS, Windows and office programs leave beside files.
_LITTER = re.compile(
    r"(?i)/(\._[^/]*|\.DS_Store|__MACOSX(/.*)?|Thumbs\.db|desktop\.ini|~\$[^/]*|\.[^/]*\.part)$"
    r"|:Zone\.Identifier$"
)

Content = bytes | mmap.mmap
_COMPRESSORS = {b"\x1f\x8b\x08": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}


class _TooLargeError(MtinvError):
    """An archive is past a limit."""


@dataclass(frozen=True)
class Member:
    """A file and its first bytes. `content` works once, until the walk moves on.

    A plain file is mapped into memory, so only the parts that are used are read.
    """

    name: str
    head: bytes
    content: Callable[[], Content]


def _check_size(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise _TooLargeError(
            f"unpacks to at least {size / 2**30:,.1f} GB, and the limit is {limit / 2**30:g} GB",
            "Unpack it yourself, and give the folder.",
            name,
        )


def _damage() -> tuple[type[Exception], ...]:
    """What the standard library raises for a damaged, encrypted or unreadable file."""
    import lzma
    import tarfile
    import zipfile
    import zlib

    packed = (lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error)
    return (OSError, EOFError, RuntimeError, ValueError, OverflowError, *packed)


def _unreadable(name: str, error: Exception) -> MtinvError:
    cause = getattr(error, "strerror", None) or error
    return MtinvError(f"is damaged or cannot be read ({cause})", "Fetch it again.", name)


def _rest(name: str, head: bytes, stream: IO[bytes]) -> bytes:
    parts, size = [head], len(head)
    try:
        while part := stream.read(2**22):
            parts.append(part)
            size += len(part)
            _check_size(size, MAX_MEMBER_BYTES, name)
    except _damage() as error:
        raise _unreadable(name, error) from error
    return b"".join(parts)


def _mapped(name: str, head: bytes, stream: IO[bytes]) -> Content:
    if os.fstat(stream.fileno()).st_size < 2**20:
        return head + stream.read()
    try:
        return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        cause = f"is too large to be read ({error.strerror})"
        raise MtinvError(cause, "Cut it to the event's time.", name) from error


def _zip_streams(name: str, stream: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    import zipfile

    with zipfile.ZipFile(stream) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        _check_size(sum(entry.file_size for entry in entries), MAX_UNPACKED_BYTES, name)
        _check_size(max((e.file_size for e in entries), default=0), MAX_MEMBER_BYTES, name)
        for entry in entries:
            with archive.open(entry) as inner:
                yield f"{name}/{entry.filename}", inner


def _tar_streams(name: str, stream: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    import tarfile

    with tarfile.open(fileobj=stream, mode="r:") as archive:
        for entry in archive:
            _check_size(entry.size, MAX_MEMBER_BYTES, name)
            _check_size(entry.offset_data + entry.size, MAX_UNPACKED_BYTES, name)
            if entry.isfile() and (inner := archive.extractfile(entry)):
                yield f"{name}/{entry.name}", inner


def _decompressed(module: str, name: str, stream: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    import importlib

    with importlib.import_module(module).open(stream) as inner:
        yield name, inner


def _opener(head: bytes) -> Callable[[str, IO[bytes]], Iterator[tuple[str, IO[bytes]]]] | None:
    if head.startswith(b"PK\x03\x04"):
        return _zip_streams
    if head[257:262] == b"ustar":
        return _tar_streams
    modules = (module for mark, module in _COMPRESSORS.items() if head.startswith(mark))
    return next((partial(_decompressed, module) for module in modules), None)


def _members(
    name: str, stream: IO[bytes], depth: int, skip: Callable[[str], bool], warnings: list[str]
) -> Iterator[Member]:
    head = stream.read(HEAD_BYTES)
    opener = _opener(head)
    if opener is None:
        yield Member(name, head, partial(_rest if depth else _mapped, name, head, stream))
        return
    if depth >= MAX_NESTING:
        raise MtinvError(f"holds archives more than {MAX_NESTING} deep", "Unpack it.", name)
    if depth and opener is _zip_streams:  # a zip file is read from its end
        stream = io.BytesIO(_rest(name, head, stream))
    stream.seek(0)
    for inner_name, inner in opener(name, stream):
        try:
            if not skip(inner_name):
                yield from _members(inner_name, inner, depth + 1, skip, warnings)
        except _damage() as error:  # the members after it may be whole
            warnings.append(str(_unreadable(inner_name, error)))


def _files(root: Path, warnings: list[str], skip: Callable[[str], bool]) -> Iterator[str]:
    def note(error: OSError) -> None:
        warnings.append(str(_unreadable(error.filename, error)))

    seen: set[Any] = set()
    for folder, folders, names in os.walk(root, onerror=note, followlinks=True):
        status = Path(folder).stat()
        if (status.st_dev, status.st_ino) in seen:
            folders.clear()
            continue
        seen.add((status.st_dev, status.st_ino))
        folders[:] = sorted(n for n in folders if n[0] != "." and not skip(f"{folder}/{n}"))
        paths = (f"{folder}/{name}" for name in sorted(names))
        yield from (path for path in paths if not skip(path) and Path(path).is_file())


def walk(
    path: PathLike, warnings: list[str], skip: Callable[[str], bool] = lambda name: False
) -> Iterator[Member]:
    """Every file at or under `path`, but for hidden folders, litter and what `skip` picks.

    What cannot be read is added to `warnings`, and the walk goes on.
    """
    root = Path(path)
    if not os.fspath(path) or not (root.is_dir() or root.is_file()):
        raise MtinvError("there is no such file or folder", "Check the path.", path)
    folder = root.is_dir()

    def skipped(name: str) -> bool:
        return bool(_LITTER.search(name)) or skip(name)

    for name in _files(root, warnings, skipped) if folder else [str(root)]:
        try:
            with Path(name).open("rb") as stream:
                yield from _members(name, stream, 0, skipped, warnings)
        except MtinvError as error:
            if isinstance(error, _TooLargeError) and not folder:
                raise
            warnings.append(str(error))
        except _damage() as error:
            warnings.append(str(_unreadable(name, error)))
