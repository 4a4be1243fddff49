"""`solution.json`, as docs/formats.md describes it. Keys may be added, but never changed."""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from mtinv._version import __version__
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import azimuthal_gap
from mtinv.core.greens import COMPONENTS
from mtinv.core.notices import Notice, StationReport
from mtinv.core.tensor import (
    ELEMENTS,
    MomentTensor,
    decompose,
    lune_position,
    magnitude,
    norm_moment,
)
from mtinv.formats.base.files import PathLike, safe_name
from mtinv.formats.base.ledger import write_outputs
from mtinv.formats.base.text import format_time, read_text
from mtinv.inversion.solution import Scan, Solution, StationFit

FORMAT_VERSION = 1
_BAND_KEYS = (
    "used",
    "weight",
    "variance_reduction",
    "component_variance_reduction",
    "snr",
    "window",
    "line",
)


def _reason(text: str) -> dict[str, Any]:
    reason = Notice.of(text)
    return {
        "reason": reason.text or None,
        "reason_code": reason.code if reason else None,
        "reason_size": reason.size,
    }


def _station(fit: StationFit) -> dict[str, Any]:
    return {
        "id": fit.station.id,
        "used": fit.used,
        **_reason(fit.reason),
        "distance_km": fit.path.distance_km,
        "azimuth": fit.path.azimuth,
        "shift_s": fit.shift_s,
        "variance_reduction": fit.variance_reduction,
        "back_azimuth": fit.path.back_azimuth,
        "latitude": fit.station.latitude,
        "longitude": fit.station.longitude,
        "weight": fit.weight,
        "channels": fit.channels,
        "component_variance_reduction": dict(
            zip(COMPONENTS, fit.component_variance_reduction, strict=True)
        ),
        "snr": dict(zip(COMPONENTS, fit.snr, strict=True)),
        "suggested_shift_s": fit.suggested_shift_s,
        "correlation": fit.correlation,
        "window": asdict(fit.window),
        "line": asdict(fit.line),
        "bands": [{key: entry[key] for key in _BAND_KEYS} for entry in map(_station, fit.bands)],
    }


def _left_out(station: StationReport) -> dict[str, Any]:
    path = {"distance_km": station.distance_km, "azimuth": station.azimuth}
    unused = {"used": False, "shift_s": 0.0, "variance_reduction": None}
    return {"id": station.id, **_reason(station.reason), **path, **unused}


def _trials(scan: Scan) -> list[dict[str, Any]]:
    parts = decompose(scan.tensors)
    times, depths = np.meshgrid(scan.ts0_s, scan.depths_km, indexing="ij")
    columns = {
        "ts0_s": times,
        "depth_km": depths,
        "variance_reduction": scan.variance_reduction,
        "mw": magnitude(parts.m0_dyne_cm),
        "percent_dc": parts.percent_dc,
        "percent_iso": parts.percent_iso,
    }
    table = np.stack(list(columns.values()), axis=-1).reshape(-1, len(columns))
    rows = table.tolist() if np.isfinite(table).all() else _plain(table)
    return [
        dict(zip(columns, row, strict=True))
        | {"tensor_dyne_cm": dict(zip(ELEMENTS, tensor, strict=True))}
        for row, tensor in zip(rows, scan.tensors.reshape(-1, 6).tolist(), strict=True)
    ]


def _plain(value: Any) -> Any:
    """Strict JSON values: NumPy's types become Python's, and what is not finite becomes null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return _plain(value.tolist()) if isinstance(value, np.ndarray | np.generic) else value


def solution_document(solution: Solution, *, trials: bool = True) -> dict[str, Any]:
    """The content of `solution.json`, as plain Python values. Without `trials`, only their ends."""
    tensor, event, scan = solution.tensor, solution.event, solution.scan
    parts = decompose(tensor.ned)
    lune_longitude, lune_latitude = lune_position(tensor.ned)
    document: dict[str, Any] = _plain(
        {
            "format_version": FORMAT_VERSION,
            "software": f"mtinv {__version__}",
            "event": {
                "id": event.id,
                "comment": event.comment,
                "time": format_time(event.time),
                "latitude": event.latitude,
                "longitude": event.longitude,
                "depth_km": event.depth_km,
                "magnitude": event.magnitude,
            },
            "origin_time": format_time(solution.origin_time),
            "centroid_time": format_time(solution.centroid_time),
            "ts0_s": solution.ts0_s,
            "duration_s": solution.duration_s,
            "latitude": solution.latitude,
            "longitude": solution.longitude,
            "depth_km": solution.depth_km,
            "constraint": solution.constraint or "forward",
            "tensor_dyne_cm": dict(zip(ELEMENTS, tensor.ned, strict=True)),
            "m0_dyne_cm": parts.m0_dyne_cm,
            "m0_norm_dyne_cm": norm_moment(tensor.ned),
            "mw": tensor.mw,
            "percent_dc": parts.percent_dc,
            "percent_clvd": parts.percent_clvd,
            "percent_iso": parts.percent_iso,
            "epsilon": parts.epsilon,
            "k": parts.k,
            "lune_longitude": lune_longitude,
            "lune_latitude": lune_latitude,
            "planes": [plane._asdict() for plane in tensor.planes],
            "axes": {name: axis._asdict() for name, axis in zip("TNP", tensor.axes, strict=True)},
            "variance_reduction": solution.variance_reduction,
            "azimuthal_gap": azimuthal_gap(f.path.azimuth for f in solution.stations if f.used),
            **solution.assessment,
            "warnings": [],
            "warning_codes": [],
            "stations": [*map(_station, solution.stations), *map(_left_out, solution.left_out)],
            "settings": dict(solution.settings),
            "commands": solution.commands,
        }
    )
    add_warnings(document, solution.warnings)
    if not trials:
        ends = zip(*((axis[0], axis[-1]) for axis in (scan.ts0_s, scan.depths_km)), strict=True)
        return document | {"trials": [{"ts0_s": time, "depth_km": depth} for time, depth in ends]}
    return document | {"trials": _trials(scan)}


def add_warnings(document: dict[str, Any], warnings: Iterable[Notice]) -> None:
    """Append each warning's text, and in the list beside the texts its code and size."""
    for warning in warnings:
        document["warnings"].append(warning.text)
        document["warning_codes"].append({"code": warning.code, "size": _plain(warning.size)})


def write_solution_json(
    folder: PathLike, document: dict[str, Any], inputs: Iterable[PathLike] = ()
) -> Path:
    """Write solution.json, with a line for each key, station, trial and warning."""

    def entry(value: Any) -> str:
        if value and isinstance(value, list):
            return "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]"
        return json.dumps(value)

    rows = (f" {json.dumps(key)}: {entry(value)}" for key, value in document.items())
    content = ("{\n" + ",\n".join(rows) + "\n}\n").encode()
    return write_outputs(folder, {"solution.json": content}, inputs, b'"software": "mtinv')[0]


def read_versioned_json(path: PathLike, newest: int, remedy: str) -> dict[str, Any]:
    """A JSON object whose `format_version` this release knows."""
    try:
        document: dict[str, Any] = json.loads(read_text(path))
        version = int(document["format_version"])
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError) as error:
        raise MtinvError(f"is damaged ({error})", remedy, path) from error
    if version > newest:
        cause = f"has format version {version}, newer than this release's {newest}"
        raise MtinvError(cause, "Upgrade mtinv.", path)
    return document


def read_solution_json(path: PathLike) -> dict[str, Any]:
    """The content of a `solution.json` of this or an earlier release."""
    return read_versioned_json(path, FORMAT_VERSION, "Run the inversion again.")


def document_tensor(document: dict[str, Any]) -> MomentTensor:
    """The solution's tensor."""
    return MomentTensor(document["tensor_dyne_cm"][name] for name in ELEMENTS)


def event_name(document: dict[str, Any]) -> str:
    """One word: the event's id, or else its stated time as YYYYMMDDhhmmss."""
    event = document["event"]
    return safe_name(event["id"] or re.sub(r"\D", "", event["time"])[:14])


def has_planes(document: dict[str, Any]) -> bool:
    """Whether the tensor has a deviatoric part, without which planes and axes mean nothing."""
    return bool(document["percent_iso"] <= 99.99)


def interval(document: dict[str, Any], key: str) -> tuple[float, float] | None:
    """The bounds of a value. There are none if it was held fixed or has not been assessed."""
    bounds = (document.get("uncertainty") or {}).get(key)
    if not bounds or None in bounds or abs(bounds[1] - bounds[0]) < 1e-6:
        return None
    return bounds[0], bounds[1]


def depth_is_given(document: dict[str, Any]) -> bool:
    """Whether the depth was fixed, and so says nothing about the source."""
    if "fixed" in (uncertainty := document.get("uncertainty") or {}):
        return "depth_km" in uncertainty["fixed"]
    if document["constraint"] == "forward" or document["settings"].get("depth_km") is not None:
        return True
    return len({trial["depth_km"] for trial in document.get("trials", ())}) == 1


def level_percent(document: dict[str, Any]) -> float:
    """The confidence level of the intervals."""
    return float(100 * document["uncertainty"]["level"])
