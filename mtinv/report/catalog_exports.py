"""A catalogue as one CSV, QuakeML or psmeca file, written an event at a time."""

from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from mtinv.formats.base.ledger import check_export, exporting
from mtinv.formats.solutions.entries import Entry, read_entries
from mtinv.formats.solutions.psmeca import format_psmeca, is_our_psmeca
from mtinv.formats.solutions.quakeml import is_our_quakeml, write_quakeml
from mtinv.report.text.catalog import catalogue_notes, is_our_csv, write_csv

_SIGNATURES = {"csv": is_our_csv, "quakeml": is_our_quakeml, "psmeca": is_our_psmeca}


def _write(kind: str, stream: BinaryIO, entries: Iterable[Entry]) -> None:
    if kind == "csv":
        write_csv(stream, entries)
    elif kind == "psmeca":
        lines = (format_psmeca([one.document]) for one in entries if one.document)
        stream.writelines(line.encode(errors="replace") for line in lines)
    else:
        documents = (
            one.document | {"catalogue_notes": catalogue_notes(one)}
            for one in entries
            if one.document
        )
        write_quakeml(stream, documents)


def check_table(kind: str, path: Path) -> None:
    """Refuse to export in the place of a file of the user's."""
    check_export(path, _SIGNATURES[kind])


def export_table(kind: str, path: Path, database: Path, *, history: bool = False) -> None:
    """Write each event's own solution, or with `history` all, as `csv`, `quakeml` or `psmeca`."""
    entries = read_entries(
        database, history=history, detail="whole" if kind == "quakeml" else "brief"
    )
    with exporting(path, _SIGNATURES[kind]) as stream:
        _write(kind, stream, entries)
