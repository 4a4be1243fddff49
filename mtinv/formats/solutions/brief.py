"""The parts of a solution's document that lists and station health need.

A document has some 100 kB, so these are stored beside it. They keep its keys, and so whatever reads
them can also read a whole document.
"""

import json
from typing import Any, get_args

from mtinv.core.notices import AlertCode

Document = dict[str, Any]

_LISTED = (
    *("event", "centroid_time", "latitude", "longitude", "depth_km", "constraint", "mw"),
    *("m0_dyne_cm", "tensor_dyne_cm", "planes", "percent_dc", "percent_clvd", "percent_iso"),
    *("variance_reduction", "azimuthal_gap", "grade", "warnings"),
)
_ALERTS = get_args(AlertCode)
# The warnings that put the source itself in doubt. The later ones are about its depth or stations.
_DOUBTS = _ALERTS[: _ALERTS.index("stated_depth")]


def _only(values: Document, *keys: str) -> Document:
    return {key: values[key] for key in keys if key in values}


def compact_json(values: Document) -> str:
    return json.dumps(values, separators=(",", ":"))


def station_count(document: Document) -> int:
    """How many stations a solution uses."""
    return len({station["id"] for station in document["stations"] if station["used"]})


def doubt_count(document: Document) -> int:
    """How many of a solution's warnings put its source in doubt."""
    return sum(one["code"] in _DOUBTS for one in document.get("warning_codes", ()))


def _brief(document: Document) -> Document:
    depths = sorted(trial["depth_km"] for trial in document["trials"])
    return _only(document, *_LISTED) | {
        "uncertainty": _only(document.get("uncertainty") or {}, "mw", "depth_km", "open_ended"),
        "stations": [_only(one, "id", "used") for one in document["stations"] if one["used"]],
        "settings": _only(document["settings"], "author", "review"),
        "trials": [{"depth_km": depth} for depth in depths[:1] + depths[-1:]],
    }


def _health(document: Document) -> Document:
    checks = [
        _only(one, "id", "check", "result", "measured")
        for one in document.get("checks") or ()
        if one.get("measured") or (one["check"], one["result"]) == ("dead", "failed")
    ]
    stations = [_only(one, "id", "used", "reason", "reason_code") for one in document["stations"]]
    return {"checks": checks, "stations": stations}


def brief_columns(document: Document) -> dict[str, Any]:
    """The values of a row of `solutions` that spare a reader its document."""
    return {
        "stations": station_count(document),
        "doubts": doubt_count(document),
        "brief": compact_json(_brief(document)),
        "health": compact_json(_health(document)),
    }
