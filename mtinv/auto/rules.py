"""The limits of an automatic run, and the TOML file in which a network overrides them."""

import difflib
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import read_text

FORMAT_VERSION = 1

# The least magnitude, and the corners in Hz. Each upper corner lies well below the corner frequency
# of its largest event, and each lower one where its smallest event still rises above the noise.
_BANDS = (
    (7.3, 0.005, 0.0167),
    (6.3, 0.01, 0.025),
    (5.2, 0.0125, 0.04),
    (4.0, 0.02, 0.05),
    (3.5, 0.03, 0.08),
    (0.0, 0.04, 0.1),
)


def _number(low: float, high: float, *, whole: bool = False) -> Callable[[Any], float]:
    def convert(value: Any) -> float:
        if (
            isinstance(value, bool)
            or not isinstance(value, Integral if whole else Real)
            or not low <= float(value) <= high
        ):
            kind = "a whole number" if whole else "a number"
            raise MtinvError(f"{value!r:.40} is not {kind} from {low:g} to {high:g}")
        return int(float(value)) if whole else float(value)

    return convert


def _band(value: Any) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise MtinvError("is not a pair of corners in Hz", "Write it as [0.02, 0.05].")
    low_hz, high_hz = map(_number(0.002, 1), value)
    if high_hz < 1.25 * low_hz:
        raise MtinvError("the upper corner is not at least 1.25 times the lower one")
    return low_hz, high_hz


def _bands(value: Any) -> tuple[tuple[float, float, float], ...]:
    rows = value if isinstance(value, list | tuple) else []
    if not 0 < len(rows) <= 20 or not all(
        isinstance(r, list | tuple) and len(r) == 3 for r in rows
    ):
        remedy = "Write it as [[5.0, 0.01, 0.04], [0.0, 0.02, 0.08]]."
        raise MtinvError("is not 1 to 20 rows of a least magnitude and two corners in Hz", remedy)
    return tuple(sorted(((_number(-3, 10)(r[0]), *_band(r[1:])) for r in rows), reverse=True))


def _names(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or not all(isinstance(name, str) for name in value):
        raise MtinvError("is not a list of stations", 'Write it as ["BK.CMB", "NC.*"].')
    return tuple(name.strip().upper() for name in value)


def _switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise MtinvError(f"{value!r:.40} is not true or false")
    return value


def _rule(default: Any, convert: Callable[[Any], Any]) -> Any:
    return field(default=default, metadata={"convert": convert})


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The limits of an automatic solution: the keys of a rules file (docs/operations.md).

    None leaves the choice to the magnitude and the records. A value out of range is refused.
    """

    bands: tuple[tuple[float, float, float], ...] = _rule(_BANDS, _bands)
    band_hz: tuple[float, float] | None = _rule(None, _band)
    min_distance_km: float | None = _rule(None, _number(0, 2000))
    max_distance_km: float | None = _rule(None, _number(1, 2000))
    slowest_km_s: float = _rule(2.5, _number(1, 5))
    min_depth_km: float | None = _rule(None, _number(0.1, 800))
    max_depth_km: float | None = _rule(None, _number(0.1, 800))
    use_stated_depth: bool = _rule(True, _switch)
    search_epicentre: bool = _rule(True, _switch)
    duration_s: float | None = _rule(None, _number(0, 200))
    max_shift_s: float | None = _rule(None, _number(0, 20))
    shift_penalty: float | None = _rule(None, _number(0, 10))
    min_snr: float = _rule(2.0, _number(0, 1e6))
    full_scale_counts: float = _rule(2.0**23, _number(1, 1e30))
    min_stations: int = _rule(2, _number(1, 200, whole=True))
    max_stations: int = _rule(30, _number(1, 200, whole=True))
    min_variance_reduction: float = _rule(30.0, _number(0, 100))
    min_rotation_degrees: float = _rule(25.0, _number(5, 180))
    min_gain_factor: float = _rule(1.8, _number(1.1, 1e30))
    exclude: tuple[str, ...] = _rule((), _names)

    def __post_init__(self) -> None:
        for rule in fields(self):
            value = getattr(self, rule.name)
            if value is not None or rule.default is not None:
                try:
                    object.__setattr__(self, rule.name, rule.metadata["convert"](value))
                except MtinvError as error:
                    raise MtinvError(f"{rule.name}: {error.cause}", error.remedy) from error
        for name in ("distance_km", "depth_km", "stations"):
            low, high = (getattr(self, f"{end}_{name}") for end in ("min", "max"))
            if low is not None and high is not None and low > high:
                raise MtinvError(f"min_{name} is above max_{name}", "Correct one.")


def parse_rules(text: str, path: PathLike) -> Rules:
    """The defaults, with the keys of a TOML text in their place."""
    try:
        table = tomllib.loads("\n".join(text.splitlines()))
    except (ValueError, RecursionError) as error:
        raise MtinvError(f"is not TOML ({error})", "Write lines of key = value.", path) from error
    if str(version := table.pop("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
        cause = f"has format version {version!r:.40}, and this release reads {FORMAT_VERSION}"
        raise MtinvError(cause, "Upgrade mtinv.", path)
    known = [rule.name for rule in fields(Rules)]
    for key in table:
        if key not in known:
            nearest = difflib.get_close_matches(key, known, n=1) or known
            raise MtinvError(f"unknown key {key!r:.40}", f"Use {', '.join(nearest)}.", path)
    try:
        return Rules(**table)
    except MtinvError as error:
        raise MtinvError(error.cause, error.remedy, path) from error


def read_rules(path: PathLike | None) -> Rules:
    """The rules of a file, or the defaults."""
    return Rules() if path is None else parse_rules(read_text(path), path)
