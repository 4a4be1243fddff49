"""Shell scripts under MTINV's names, which run alike as `./run.csh` and as `csh run.csh`."""

import hashlib
import os
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from mtinv.formats.base.files import read_bytes, replacing, write_bytes

# csh reads line by line, and only there is $?0 equal to 1.
_START = """\
#!/bin/sh
# This is a script for sh. If csh is reading it, the next line hands it over.
test "$?0" = 1 && exec /bin/sh "$0" $argv:q
set -e
"""
_MARK = b"# Written by mtinv, which tells an edit by this checksum: "


def here_document(name: str, rows: Iterable[str]) -> str:
    """Lines of a script that write a file word for word. An earlier, different one is kept."""
    body = "\n".join(rows)
    keep = f"test ! -f {name} || cmp -s {name} {name}.new || mv {name} {name}.previous"
    return f"cat > {name}.new << 'END_OF_FILE'\n{body}\nEND_OF_FILE\n{keep}\nmv {name}.new {name}"


def _signed(body: bytes) -> bytes:
    return body + _MARK + hashlib.sha256(body).hexdigest()[:16].encode() + b"\n"


def write_script(path: Path, rows: Iterable[str]) -> list[str]:
    """Write an executable script. Any other that has the name is first copied; a note says so."""
    content, notes = _signed(os.fsencode(_START + "\n".join(rows) + "\n\n")), []
    if path.is_file() and (old := read_bytes(path)) != _signed(old.rpartition(_MARK)[0]):
        copy = next(one for n in count(1) if not (one := Path(f"{path}.{n}")).exists())
        write_bytes(copy, old)
        notes.append(f"{path} was edited or written by another program, and is kept as {copy}")
    with replacing(path) as temporary:
        temporary.write_bytes(content)
        mode = temporary.stat().st_mode
        temporary.chmod(mode | (mode & 0o444) >> 2)
    return notes
