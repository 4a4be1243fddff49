"""Text files of `# KEY = value` lines and columns of numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import is_number, parse_number, read_text, split_lines


@dataclass(frozen=True, eq=False)
class Table:
    """The header's numbers by key, and (rows, columns) of values."""

    path: PathLike
    header: Mapping[str, float]
    rows: Floats

    def value(self, key: str) -> float:
        """A number that the header must have."""
        if key not in self.header:
            raise MtinvError(f"has no line `# {key} = value`", "Run flexwin again.", self.path)
        return self.header[key]


def read_table(path: PathLike, columns: Sequence[str] = ()) -> Table:
    """Read the header and the first columns, which `columns` names for messages."""
    header, body = {}, []
    for line in split_lines(read_text(path), path):
        if line.text.startswith("#"):
            key, _, text = line.text[1:].partition("=")
            if is_number(text.strip()):
                with line.blamed(key.strip()):
                    header[key.strip().upper()] = parse_number(text)
        else:
            body.append(line)
    if not (header or body):
        raise MtinvError("is empty", "Make it again.", path)
    try:
        rows = np.array([line.text.split()[: len(columns)] for line in body], dtype=float)
        plain = rows.shape == (len(body), len(columns)) and bool(np.isfinite(rows).all())
    except ValueError:
        plain = False
    if not plain:  # the slow way reads other spellings, and names the line at fault
        values = [[line.number_at(i, name) for i, name in enumerate(columns)] for line in body]
        rows = np.array(values).reshape(len(body), len(columns))
    return Table(path, header, rows)
