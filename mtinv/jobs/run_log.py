"""The record of a folder's `mtinv` runs, from which `mtbestfit` picks the best.

Each run is one small JSON file, so that runs side by side cannot lose each other's records.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.core.traces import GroundMotion, Kernels
from mtinv.formats.base.files import PathLike, write_text
from mtinv.formats.solutions.document import read_versioned_json

FORMAT_VERSION = 1
FOLDER = ".mtinv-runs"


@dataclass(frozen=True)
class Run:
    """The words of a run, a digest of what it read, and its result."""

    words: list[str]
    inputs: str
    variance_reduction: float
    fit: float


def digest(event: Event, kernels: Sequence[Kernels], motions: Sequence[GroundMotion]) -> str:
    """Changes whenever an input that affects the solution does."""
    state = hashlib.sha256(event.time.isoformat().encode())
    for each, motion in zip(kernels, motions, strict=True):
        line = each.site.line
        state.update(repr((line.used, line.shift_s, line.weight, each.depths_km)).encode())
        state.update(each.elements[[0, -1]].tobytes() + motion.zrt.tobytes())
    return state.hexdigest()[:32]


def write_run(run: Run, folder: PathLike = ".") -> None:
    """Record a run, in place of any earlier one with the same words."""
    Path(folder, FOLDER).mkdir(exist_ok=True)
    name = hashlib.sha256(json.dumps(run.words).encode()).hexdigest()[:16]
    content = json.dumps({"format_version": FORMAT_VERSION, **asdict(run)})
    write_text(Path(folder, FOLDER, f"{name}.json"), content + "\n")


def read_run(path: PathLike) -> Run:
    remedy = "Delete it and run mtinv again."
    stored = read_versioned_json(path, FORMAT_VERSION, remedy)
    try:
        numbers = float(stored["variance_reduction"]), float(stored["fit"])
        return Run([str(word) for word in stored["words"]], str(stored["inputs"]), *numbers)
    except (KeyError, TypeError, ValueError) as error:
        raise MtinvError(f"is damaged ({error})", remedy, path) from error


def read_runs(folder: PathLike = ".") -> list[Run]:
    return [read_run(path) for path in sorted(Path(folder, FOLDER).glob("*.json"))]
