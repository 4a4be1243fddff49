"""Lines for GMT's `meca -Sm` (`psmeca -Sm`)."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mtinv.core.geometry import wrap_longitude
from mtinv.formats.solutions.document import document_tensor, event_name

_OUR_LINE = re.compile(rb"(-?\d+\.\d{4} ){2}\S+ (-?\d+\.\d{5} ){6}-?\d+ 0 0 \S+\n")


def _line(document: dict[str, Any]) -> str:
    use = document_tensor(document).use
    exponent = math.floor(math.log10(max(map(abs, use)) or 1))
    elements = " ".join(f"{round(value / 10.0**exponent, 5) + 0.0:.5f}" for value in use)
    place = f"{wrap_longitude(document['longitude']):.4f} {document['latitude']:.4f}"
    return f"{place} {document['depth_km']:g} {elements} {exponent} 0 0 {event_name(document)}\n"


def format_psmeca(documents: Iterable[dict[str, Any]]) -> str:
    """A line for each: lon lat depth Mrr Mtt Mpp Mrt Mrp Mtp exponent (dyne·cm) 0 0 name."""
    return "".join(map(_line, documents))


def is_our_psmeca(path: Path) -> bool:
    """Whether every line of a file is as `format_psmeca` writes it, to the number of digits."""
    with path.open("rb") as stream:
        return all(map(_OUR_LINE.fullmatch, iter(lambda: stream.readline(4096), b"")))
