"""Time shifts and weights for the extra columns of a windows file."""

import glob
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import safe_name
from mtinv.formats.base.number_table import read_table
from mtinv.formats.cmt3d.flexwin_measure import QUALITY_COLUMNS
from mtinv.formats.cmt3d.windows_file import WindowedPair
from mtinv.formats.seismic.sac import read_sac
from mtinv.windowed.common.sac_headers import header_component, header_path, header_values
from mtinv.windowed.common.weights import Trace, Weighting, window_weights

REFERENCE_ARC = 60.0
SURFACE_WAVE_KM_S = {"Z": 3.1, "R": 3.1, "T": 4.1}
MATCH_S = 0.01


@dataclass(frozen=True, eq=False)
class MeasuredPair:
    """A pair, named STA.NET.CHA, with FLEXWIN's time shift and cc for each of its windows."""

    pair: WindowedPair
    name: str
    trace: Trace
    arc: float
    shifts_s: Floats
    cc: Floats


def _quality_file(pair: WindowedPair, name: str, data_prefix: str, measure_prefix: str) -> Path:
    """`name`.win.qual, or else the one file that FLEXWIN may have written for this pair."""
    folder = str(Path(pair.data_path).parent)
    before, found, after = folder.rpartition(data_prefix.rstrip("/") or "/")
    if not found:
        raise MtinvError(
            f"its folder does not contain {data_prefix!r}", "Check -D.", pair.data_path
        )
    place = Path(before + measure_prefix.rstrip("/") + after)
    for stem in (name, ".".join(Path(pair.synthetic_path).name.split(".")[:3])):
        for pattern in (".win.qual", ".*.win.qual"):
            if len(matches := list(place.glob(glob.escape(stem) + pattern))) == 1:
                return matches[0]
    remedy = "Check -D and -s, and run flexwin with MAKE_SEISMO_PLOTS."
    raise MtinvError("does not exist", remedy, place / f"{name}.win.qual")


def measured_pair(pair: WindowedPair, data_prefix: str, measure_prefix: str) -> MeasuredPair:
    """Read the record's header and FLEXWIN's measurements."""
    sac = read_sac(pair.data_path)
    component = header_component(sac, pair.data_path)
    if all(key in sac.header for key in ("dist", "az", "gcarc")):
        distance_km, azimuth, arc = header_values(sac, ("dist", "az", "gcarc"), pair.data_path)
    else:
        distance_km, azimuth, _, arc = header_path(sac, pair.data_path)
    name = safe_name(".".join(sac.header.get(key, "") for key in ("kstnm", "knetwk", "kcmpnm")))
    rows = np.empty((len(pair.windows), len(QUALITY_COLUMNS)))
    if pair.windows:
        table = read_table(_quality_file(pair, name, data_prefix, measure_prefix), QUALITY_COLUMNS)
        for index, window in enumerate(pair.windows):
            apart_s = np.abs(table.rows[:, 1:3] - [window.start_s, window.end_s]).max(axis=1)
            if not (apart_s <= MATCH_S + 1e-9).any():
                raise MtinvError(
                    f"has no window from {window.start_s:g} to {window.end_s:g} s",
                    "Gather the windows again with write_flexwin_out.",
                    table.path,
                )
            rows[index] = table.rows[apart_s.argmin()]
    trace = Trace(component, distance_km, azimuth, len(pair.windows))
    return MeasuredPair(pair, name, trace, arc, rows[:, 3], rows[:, 4])


def _global_spreading(measured: MeasuredPair, weighting: Weighting) -> Floats:
    """(sin Δ / sin 60°)^e. A window that ends before the surface waves holds body waves."""
    component = measured.trace.component
    surface = weighting.love_exponent if component == "T" else weighting.rayleigh_exponent
    onset_s = measured.trace.distance_km / SURFACE_WAVE_KM_S[component]
    powers = [
        weighting.pnl_exponent if w.end_s < onset_s else surface for w in measured.pair.windows
    ]
    ratio = math.sin(math.radians(measured.arc)) / math.sin(math.radians(REFERENCE_ARC))
    return np.asarray(ratio ** np.array(powers, dtype=float))


def weighted_pairs(
    pairs: list[MeasuredPair], weighting: Weighting, cc_exponent: float, regional: bool, shift: bool
) -> list[WindowedPair]:
    """The pairs with both extra columns. The weights are not normalised."""
    level = replace(weighting, pnl_exponent=0, rayleigh_exponent=0, love_exponent=0)
    shares = window_weights(weighting if regional else level, [pair.trace for pair in pairs])
    result = []
    for measured, share in zip(pairs, shares, strict=True):
        with np.errstate(all="ignore"):
            weights = share * measured.cc**cc_exponent
            weights *= 1 if regional else _global_spreading(measured, weighting)
        if not np.isfinite(weights).all():
            remedy = "Check the exponents and the distance."
            raise MtinvError("gets a weight that is not finite", remedy, measured.pair.data_path)
        columns = zip(measured.pair.windows, measured.shifts_s, weights, strict=True)
        windows = [replace(w, shift_s=s if shift else 0.0, weight=x) for w, s, x in columns]
        result.append(replace(measured.pair, windows=tuple(windows)))
    return result
