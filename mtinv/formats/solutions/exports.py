"""A solution in the field's formats, written so that no file of the user's is lost.

`CMTSOLUTION` is also the usual name of an input. So a ledger in the folder lists what was written,
as lines of `version SHA-256 name`, and only a file that it lists is replaced. The ledger gains its
lines first and never loses one, which keeps it true after a kill and with several runs at once.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from mtinv.core.geometry import wrap_longitude
from mtinv.formats.base.files import PathLike, append_text, read_bytes, write_bytes
from mtinv.formats.base.text import parse_time, printable
from mtinv.formats.events.cmtsolution import CmtSolution, Hypocentre, format_cmtsolution
from mtinv.formats.solutions.document import document_tensor, event_name
from mtinv.formats.solutions.psmeca import format_psmeca
from mtinv.formats.solutions.quakeml import format_quakeml

EXPORT_NAMES = ("solution.xml", "CMTSOLUTION", "solution.psmeca")
LEDGER = ".mtinv-exports"
LEDGER_VERSION = 1
_LARGEST_EXPORT_BYTES = 2**24


def to_cmtsolution(document: dict[str, Any]) -> CmtSolution:
    """The stated origin as the hypocentre, and the solution as the centroid."""
    event, name = document["event"], event_name(document)
    hypocentre = Hypocentre(
        parse_time(event["time"]),
        event["latitude"],
        wrap_longitude(event["longitude"]),
        document["depth_km"] if event["depth_km"] is None else event["depth_km"],
        mb=event["magnitude"] or 0.0,
        region=printable(event["comment"]).strip() or name,
    )
    cmt = CmtSolution(
        header=hypocentre.header,
        name=name,
        time_shift_s=0.0,
        half_duration_s=document["duration_s"] / 2,
        latitude=document["latitude"],
        longitude=wrap_longitude(document["longitude"]),
        depth_km=document["depth_km"],
        tensor=document_tensor(document),
    )
    # The shift counts from the header's time, which is rounded.
    shift = parse_time(document["centroid_time"]) - cmt.hypocentre.time
    return replace(cmt, time_shift_s=shift.total_seconds())


def _entry(name: str, content: bytes) -> str:
    return f"{LEDGER_VERSION} {hashlib.sha256(content).hexdigest()} {name}\n"


def _listed(folder: Path) -> str:
    ledger = folder / LEDGER
    return read_bytes(ledger).decode(errors="replace") if ledger.exists() else ""


def _replaceable(path: Path, inputs: set[Path]) -> bool:
    if path.is_symlink():
        return False
    if not path.exists():
        return True
    if not path.is_file() or path.resolve() in inputs:
        return False
    # The file is read before the ledger, since another run writes them in the opposite order.
    entry = _entry(path.name, read_bytes(path, _LARGEST_EXPORT_BYTES))
    return entry in _listed(path.parent)


def _free_path(wanted: Path, inputs: set[Path]) -> Path:
    path, numbers = wanted, count(1)
    while not _replaceable(path, inputs):
        number = next(numbers)
        path = wanted.with_stem(f"{wanted.stem}_mtinv{number if number > 1 else ''}")
    return path


def write_exports(
    document: dict[str, Any], folder: PathLike, inputs: Iterable[PathLike] = ()
) -> list[Path]:
    """Write solution.xml, CMTSOLUTION and solution.psmeca, and return their paths in that order.

    Earlier output is replaced, unless it has been edited or is among this run's `inputs`. Where a
    name is taken, the new file gets `_mtinv` before its ending.
    """
    cmt = format_cmtsolution(to_cmtsolution(document))
    contents = (format_quakeml([document]), cmt, format_psmeca([document]))
    texts = dict(zip(EXPORT_NAMES, contents, strict=True))
    kept = {Path(path).resolve() for path in inputs}
    files = {_free_path(Path(folder, name), kept): text.encode() for name, text in texts.items()}
    listed = _listed(Path(folder))
    entries = [_entry(path.name, content) for path, content in files.items()]
    if new := "".join(entry for entry in entries if entry not in listed):
        append_text(Path(folder, LEDGER), new)
    for path, content in files.items():
        write_bytes(path, content)
    return list(files)
