"""The record of a folder's `mtinv` runs, from which `mtbestfit` picks the best.

Each run is one small JSON file, so that runs side by side cannot lose each other's records.
MTINV's scripts forget earlier runs by deleting automt.txt, so a run counts while that lists it.
"""

import hashlib
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.core.traces import GroundMotion, Kernels
from mtinv.formats.base.files import PathLike, write_text
from mtinv.formats.base.text import read_text
from mtinv.formats.solutions.document import read_versioned_json
from mtinv.invert import InversionOptions
from mtinv.jobs.workspace import read_folder

FORMAT_VERSION = 1
FOLDER = ".mtinv-runs"
LIST = "automt.txt"


@dataclass(frozen=True)
class Run:
    """The words of a run, a digest of what it read, and its result.

    It is `listed` if it was added to automt.txt, as those of release 1.0 were not.
    """

    words: list[str]
    inputs: str
    variance_reduction: float
    fit: float
    listed: bool = False

    @property
    def name(self) -> str:
        """That of its record."""
        return hashlib.sha256(json.dumps(self.words).encode()).hexdigest()[:16]


def digest(event: Event, kernels: Sequence[Kernels], motions: Sequence[GroundMotion]) -> str:
    """Changes whenever an input that affects the solution does."""
    state = hashlib.sha256(event.time.isoformat().encode())
    for each, motion in zip(kernels, motions, strict=True):
        line = each.site.line
        state.update(repr((line.used, line.shift_s, line.weight, each.depths_km)).encode())
        state.update(
            b"fixts" * line.fixed_shift + each.elements[[0, -1]].tobytes() + motion.zrt.tobytes()
        )
    return state.hexdigest()[:32]


def write_run(run: Run, folder: PathLike = ".") -> None:
    """Record a run, in place of any earlier one with the same words."""
    Path(folder, FOLDER).mkdir(exist_ok=True)
    content = json.dumps({"format_version": FORMAT_VERSION, **asdict(run)})
    write_text(Path(folder, FOLDER, f"{run.name}.json"), content + "\n")


def read_run(path: PathLike) -> Run:
    remedy = "Delete it and run mtinv again."
    stored = read_versioned_json(path, FORMAT_VERSION, remedy)
    try:
        numbers = float(stored["variance_reduction"]), float(stored["fit"])
        words = [str(word) for word in stored["words"]]
        return Run(words, str(stored["inputs"]), *numbers, bool(stored.get("listed")))
    except (KeyError, TypeError, ValueError) as error:
        raise MtinvError(f"is damaged ({error})", remedy, path) from error


def read_runs(folder: PathLike = ".") -> list[Run]:
    """The runs that have not been forgotten."""
    text = read_text(Path(folder, LIST)) if Path(folder, LIST).is_file() else ""
    names = set(re.findall(r"(?m)^RUN +(\w+)", text))
    runs = map(read_run, sorted(Path(folder, FOLDER).glob("*.json")))
    return [run for run in runs if run.name in names or not run.listed]


def current_runs(
    runs: Sequence[Run], pars: Sequence[str], warn: Callable[[str], None]
) -> list[Run]:
    """The runs whose inputs are unchanged. `pars` holds the parameter file of each run."""
    digests, faults = {}, []
    for par in sorted(set(pars)):
        try:
            digests[par] = digest(*read_folder(par))
        except MtinvError as error:
            faults.append(error)
    current = [run for run, par in zip(runs, pars, strict=True) if digests.get(par) == run.inputs]
    if not current and faults:
        raise faults[0]
    if not current:
        cause = "the inputs have changed since mtinv ran" if runs else "mtinv has not run here"
        raise MtinvError(cause, "Run mtinv first.")
    if len(current) < len(runs):
        warn(f"{len(runs) - len(current)} runs were made with other inputs, and are passed over")
    return current


def best_run(runs: Sequence[tuple[Run, str, InversionOptions]]) -> tuple[Run, InversionOptions]:
    """The run of highest VR, and the options to repeat it. Each has its parameter file and options.

    The runs that differ from the best only in ts0 join its scan.
    """
    best, par, options = max(runs, key=lambda entry: entry[0].variance_reduction)
    alike = [o for _, p, o in runs if p == par and replace(o, ts0_s=options.ts0_s) == options]
    return best, replace(options, ts0_s=[time for other in alike for time in other.ts0_s])
