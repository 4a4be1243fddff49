"""The binary `.glib` of MTINV 4."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Station, geodesic
from mtinv.core.greens import FUNCTIONS, MTINV_MOMENT_DYNE_CM, GreensLibrary
from mtinv.core.limits import MAX_DEPTHS
from mtinv.core.model import EarthModel, Layer
from mtinv.core.signal import TimeAxis, settle
from mtinv.formats.base.files import PathLike, read_bytes

_ORDER = ("RSS", "RDS", "RDD", "REP", "ZSS", "ZDS", "ZDD", "ZEP", "TSS", "TDS")
_FIELDS: dict[str, tuple[Any, int]] = {
    "network": ("S8", 256),
    "station": ("S8", 264),
    "location": ("S8", 272),
    "numbers": (("<f4", 13), 280),
    "nt": ("<i4", 384),
    "model": ("S256", 388),
    "layer_count": ("<i4", 900),
    "layers": (("<f4", (8, 1024)), 908),
    "functions": (("<f4", (10, 4096)), 33_676),
}
_RECORD_BYTES = 394_152
_RECORD = np.dtype(
    {
        "names": list(_FIELDS),
        "formats": [np.dtype(kind) for kind, _ in _FIELDS.values()],
        "offsets": [offset for _, offset in _FIELDS.values()],
        "itemsize": _RECORD_BYTES,
    }
)
EXPLOSION_WARNING = (
    "The libraries were written by MTINV 4, whose explosion terms (ZEP, REP) are too large by a "
    "factor that depends on the model and the depth, from 1.02 to over 2. The isotropic moment is "
    "biased low. Run mkgrnlib again to mend this."
)


def _text(value: bytes) -> str:
    return value.split(b"\0")[0].decode("latin-1").strip()


def _decimals(values: np.ndarray) -> list[float]:
    """The short decimal numbers that single precision stood for."""
    return [float(str(value)) for value in values]


def _library(depths_km: list[float], records: np.ndarray) -> GreensLibrary:
    first = records[0]
    numbers = _decimals(first["numbers"])
    stla, stlo, stel, evla, evlo, _, distance_km, _, _, t0_s, dt_s, _, fmax_hz = numbers
    nt, layer_count = int(first["nt"]), int(first["layer_count"])
    if not (16 <= nt <= 4096 and 0 < layer_count <= 1024 and dt_s > 0 and distance_km >= 0):
        raise ValueError("its header holds impossible values")
    if np.any(records["nt"] != nt) or np.any(records["numbers"][:, 9:11] != first["numbers"][9:11]):
        raise ValueError("its depths differ in their sampling")
    depths, rows = np.unique(depths_km, return_index=True)
    functions = records["functions"][rows][:, [_ORDER.index(name) for name in FUNCTIONS], :nt]
    if not all(np.isfinite(values).all() for values in (functions, depths, numbers)):
        raise ValueError("it holds values that are not numbers")
    columns = first["layers"][[0, 2, 4, 3, 5, 6], :layer_count]
    layers = tuple(Layer(*_decimals(row)) for row in columns.T)
    location = _text(first["location"]).strip('"-')
    window = TimeAxis(t0_s, dt_s, nt)
    imported = fmax_hz == 0  # from CPS or SW4, whose explosion terms are right
    fmax_hz = fmax_hz if 0 < fmax_hz < window.nyquist_hz else window.nyquist_hz
    functions = functions.astype(float) / MTINV_MOMENT_DYNE_CM
    # The functions are cut sharply at fmax, and ring there more and more towards their end.
    settle(functions, min(round(6 / (fmax_hz * dt_s)), nt // 6))
    return GreensLibrary(
        Station(_text(first["network"]), _text(first["station"]), location, stla, stlo, stel),
        evla,
        evlo,
        # The functions hold for the file's own distance, which was measured on a sphere.
        replace(geodesic(evla, evlo, stla, stlo), distance_km=distance_km),
        EarthModel(Path(_text(first["model"])).name.removesuffix(".mod"), layers),
        tuple(depths.tolist()),
        functions,
        window,
        window,
        fmax_hz,
        rolled_off=False,
        explosion_warning="" if imported else EXPLOSION_WARNING,
        settings={"origin": "MTINV 4"},
    )


def read_legacy(path: PathLike) -> GreensLibrary:
    """Read a library that MTINV 4 wrote."""
    remedy = "Run mkgrnlib again."
    count = int.from_bytes(read_bytes(path, 4), "little")
    if not 0 < count <= MAX_DEPTHS:
        raise MtinvError("is damaged, or is not a library of Green's functions", remedy, path)
    size = 4 + count * (4 + _RECORD_BYTES)
    content = read_bytes(path, size + 1)
    if len(content) != size:
        raise MtinvError(
            "is damaged, or is from a version of MTINV other than 4: "
            f"{count} depths should take {size:,} bytes",
            remedy,
            path,
        )
    depths_km = _decimals(np.frombuffer(content, "<f4", count, 4))
    try:
        return _library(depths_km, np.frombuffer(content, _RECORD, count, 4 + 4 * count))
    except (ValueError, MtinvError) as error:
        cause = error.cause if isinstance(error, MtinvError) else error
        raise MtinvError(f"is damaged ({cause})", remedy, path) from error
