"""A review's port and token. They last, so that an open page finds a restarted server again."""

import hashlib
import json
import os
import re
import secrets
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import replacing

# A token is given up once its review has not been started for this long.
_LASTING_S = 7 * 86_400


class Address(NamedTuple):
    """A port of 0 stands for any free one."""

    port: int
    token: str


def path_key(path: Path) -> str:
    """A short name for a file or a folder, the same however its path is written."""
    return hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:24]


def _note_for(target: Path) -> Path:
    home = Path(os.environ.get("XDG_STATE_HOME", ""))
    if not home.is_absolute():
        home = Path.home() / ".local" / "state"
    return home / "mtinv" / "review" / f"{path_key(target)}.json"


def _fresh() -> Address:
    return Address(0, secrets.token_urlsafe(16))


def _remembered(target: Path) -> Address:
    """The target's last address, if it is recent and has stayed secret; or else a fresh one."""
    with suppress(OSError, RuntimeError, ValueError, TypeError):
        status = (note := _note_for(target)).stat()
        is_private = os.name != "posix" or (
            status.st_uid == os.getuid() and not status.st_mode & 0o077
        )
        if is_private and time.time() - status.st_mtime < _LASTING_S:
            port, token = Address(**json.loads(note.read_bytes()))
            if type(port) is int and 0 < port < 2**16 and re.fullmatch(r"[\w-]{22}", token, re.A):
                return Address(port, token)
    return _fresh()


def _remember(target: Path, address: Address) -> None:
    """Without a place to note it, the address lasts only as long as the server."""
    with suppress(OSError, RuntimeError, MtinvError):
        (note := _note_for(target)).parent.mkdir(0o700, parents=True, exist_ok=True)
        with replacing(note) as temporary:
            temporary.touch(0o600, exist_ok=False)
            temporary.write_text(json.dumps(address._asdict()))


def _bound(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = f"port {port} cannot be used ({error.strerror})"
        raise MtinvError(cause, "Give another port=, or none.") from error


def listen(target: Path, port: int | None) -> tuple[socket.socket, Address]:
    """A socket on this machine at this port, or else at the target's last one, and its address."""
    address = _remembered(target)
    try:
        listener = _bound(address.port if port is None else port)
    except MtinvError:
        if port is not None:
            raise
        # An open page may have sent the token to whatever holds its port now.
        listener, address = _bound(0), _fresh()
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    address = address._replace(port=listener.getsockname()[1])
    _remember(target, address)
    return listener, address
