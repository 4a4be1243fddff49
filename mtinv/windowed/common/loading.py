"""From a windows file and its SAC files to the traces of a windowed problem."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError, NoSolutionError
from mtinv.core.signal import TimeAxis
from mtinv.core.tensor import ELEMENTS, USE_ELEMENTS
from mtinv.formats.cmt3d.fortran_par import WeightChoice
from mtinv.formats.cmt3d.windows_file import Window, WindowedPair, read_windows
from mtinv.formats.seismic.sac import Sac, read_sac
from mtinv.windowed.common import weights
from mtinv.windowed.common.problem import Span, Trace
from mtinv.windowed.common.sac_headers import header_path

_LONG_NAMES = {"dep": "depth", "lon": "longitude", "lat": "latitude"}
_POSITIONS = "dep|lon|lat|rrr|ttt|ppp|xxx|yyy|zzz|depth|longitude|latitude"
DERIVATIVE_ENDING = rf"(?:{'|'.join([*USE_ELEMENTS, *ELEMENTS, _POSITIONS])})(?:\.\d+)?"
_RESAMPLE = "Cut and resample them alike, for instance with process_ds."


@dataclass(frozen=True, eq=False)
class Record:
    """A listed pair, its data (None if it has no window) and the weights of its windows.

    `azimuth` is known only if the weights were computed.
    """

    pair: WindowedPair
    data: Sac | None
    weights: Floats
    azimuth: float | None = None


def _geometry(pair: WindowedPair, data: Sac, metres: bool) -> weights.Trace:
    name = data.header.get("kcmpnm", "")
    component = name[:3][-1:].upper()
    if component not in ("Z", "R", "T"):
        raise MtinvError(
            f"its kcmpnm is {name!r}, and the weights need a component Z, R or T",
            "Rotate the records and set kcmpnm, or read the weights from the windows file.",
            pair.data_path,
        )
    path = header_path(data, pair.data_path, metres)
    return weights.Trace(component, path.distance_km, path.azimuth, len(pair.windows))


def _given_weight(window: Window, in_third: bool, path: str) -> float:
    weight = window.shift_s if in_third else window.weight
    if weight is None:
        remedy = "Write `tstart tend tshift weight`, or turn read_weight off."
        raise MtinvError("the window has no weight", remedy, path, window.line)
    if not 0 <= weight < 1e30:
        raise MtinvError(f"the weight is {weight:g}", "Give 0 or more.", path, window.line)
    return weight


def read_records(path: str, choice: WeightChoice, metres: bool = False) -> list[Record]:
    """The pairs of a windows file, with their data and weights. `metres` is `header_path`'s."""
    pairs = read_windows(path)
    if not any(pair.windows for pair in pairs):
        raise MtinvError("holds no window", "Pick windows first, for instance with flexwin.", path)
    computed = choice.weigh and not choice.read
    records = [
        Record(p, read_sac(p.data_path) if p.windows or computed else None, np.ones(len(p.windows)))
        for p in pairs
    ]
    if computed:
        geometry = [_geometry(r.pair, r.data, metres) for r in records if r.data]
        values = weights.window_weights(weights.Weighting(*choice.numbers), geometry)
        for pair, own in zip(pairs, values, strict=True):
            if not np.all(np.isfinite(own)):
                remedy = "Check its coordinates, and the exponents."
                raise MtinvError("gets an infinite weight", remedy, pair.data_path)
        largest = np.concatenate(values).max() or 1.0
        records = [
            replace(record, weights=own / largest, azimuth=place.azimuth)
            for record, own, place in zip(records, values, geometry, strict=True)
        ]
    elif choice.weigh:
        # pycmt3d writes no time shift, so its weight is the third column.
        third = all(window.weight is None for pair in pairs for window in pair.windows)
        records = [
            replace(r, weights=np.array([_given_weight(w, third, path) for w in r.pair.windows]))
            for r in records
        ]
    if not any(record.weights.any() for record in records):
        raise NoSolutionError("every window has the weight 0", "Check the weights.", path)
    return records


def check_sampling(
    path: str, axis: TimeAxis, other_path: str, other: TimeAxis, slack_s: float, same_count: bool
) -> None:
    """Refuse two traces that cannot be paired sample by sample."""
    if (
        abs(axis.step_s - other.step_s) > min(1e-5, 1e-3 * other.step_s)
        or abs(axis.start_s - other.start_s) > min(slack_s, other.step_s) * 1.001
        or (same_count and axis.count != other.count)
    ):
        ours, theirs = (
            f"{a.count} samples every {a.step_s:.7g} s from {a.start_s:.7g} s"
            for a in (axis, other)
        )
        raise MtinvError(f"has {ours}, but {other_path} has {theirs}", _RESAMPLE, path)


def derivative_files(stem: Path, separator: str = ".") -> list[Path]:
    """The files beside `stem` that are named as its derivatives, in any frame."""
    name = re.compile(re.escape(stem.name + separator) + DERIVATIVE_ENDING)
    return sorted(path for path in stem.parent.glob("*") if name.fullmatch(path.name))


def derivative_path(stem: str, ending: str, suffix: str = "") -> str:
    """The file with the short or the long spelling of `ending`; `suffix` numbers a sub-event."""
    paths = [f"{stem}.{name}{suffix}" for name in (ending, _LONG_NAMES.get(ending, ending))]
    found = next((path for path in paths if Path(path).exists()), None)
    if found is None:
        remedy = "Compute it (see gen_cmt_der), or check the parameter file."
        if ending == "rrr" and Path(f"{stem}.dep{suffix}").exists():
            remedy = "For .dep, .lon and .lat in degrees, give npar alone on line 3, without utm."
        elif suffix:
            remedy = "Each sub-event of the CMTSOLUTION needs its own files (see gen_cmt_der)."
        raise MtinvError("this derivative file is missing", remedy, paths[0])
    return found


def read_derivatives(paths: Sequence[str], like_path: str, like: TimeAxis) -> Floats:
    """The samples of files that must share the axis of `like_path`."""
    files = [read_sac(path) for path in paths]
    for path, sac in zip(paths, files, strict=True):
        check_sampling(path, sac.axis, like_path, like, 0.01, same_count=True)
    return np.stack([sac.samples for sac in files])


def spans(record: Record, axis: TimeAxis, path: str, early_end: bool = False) -> tuple[Span, ...]:
    """The samples of each window, as the originals count them: from one before the start time.

    GRID3D ends one sample sooner than CMT3D. Window times usually fall on samples, where rounding
    decides; single precision makes it decide as it does in the originals.
    """
    result = []
    for window, weight in zip(record.pair.windows, record.weights, strict=True):
        times_s = np.clip([window.start_s, window.end_s], axis.start_s - 1e6, axis.end_s + 1e6)
        start, end = (times_s.astype(np.float32) - np.float32(axis.start_s)) / np.float32(
            axis.step_s
        )
        first = max(math.floor(start) - 1, 0)
        last = min(math.ceil(end) - early_end, axis.count - 1)
        if end <= start or last - first < 2:
            raise MtinvError(
                f"the window from {window.start_s:g} to {window.end_s:g} s is empty: "
                f"{record.pair.data_path} is used from {axis.start_s:g} to {axis.end_s:g} s",
                "Remove the window, or give times on the SAC file's own axis.",
                path,
                window.line,
            )
        result.append(Span(first, last, float(weight)))
    return tuple(result)


def pairing_warnings(pair: WindowedPair, data: Sac, synthetic: Sac) -> list[str]:
    """What is suspect, though allowed, about a record and its synthetic."""
    found = []
    offset_s = abs(data.axis.start_s - synthetic.axis.start_s)
    if offset_s > max(0.25 * data.axis.step_s, 0.05):
        found.append(f"starts {offset_s:.2g} s from its synthetic, and that offset is ignored")
    letters = {sac.header.get("kcmpnm", "")[2:3].upper() for sac in (data, synthetic)}
    if len(letters & set("ZRTNE")) > 1:
        found.append(f"is another component than {pair.synthetic_path}")
    return [f"{pair.data_path} {text}" for text in found]


def silence_warnings(traces: list[Trace]) -> list[str]:
    """Name the dead records and the empty simulations, which would be fitted like any other."""
    found, alive, radiates = [], False, np.zeros(6, bool)
    for trace in traces:
        parts = [slice(span.first, span.last + 1) for span in trace.spans if span.weight]
        moves = [bool(np.ptp(trace.data[part])) for part in parts]
        alive |= any(moves)
        for part in parts:
            radiates |= trace.derivatives[:6, part].any(axis=1)
        if not all(moves):
            found.append(
                f"{trace.name} is flat in a window, and is fitted as that; "
                "if the channel is dead, remove its windows"
            )
    if not alive:
        raise NoSolutionError("the data are flat in every window", "Check those files.")
    if empty := [name for name, own in zip(USE_ELEMENTS, radiates, strict=True) if not own]:
        found.append(f"the derivatives for {', '.join(empty)} are zero in every window")
    return found
