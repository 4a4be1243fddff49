"""How well a solution is known, as values. docs/uncertainty.md explains each.

Each has typed attributes, and is also the dictionary of JSON values that `solution.json` holds:
`assessment.grade` is `assessment["grade"]`. If an item is changed, its attribute follows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

Grade = Literal["A", "B", "C", "D"]
# An assessment with a grade has these keys even where there is no such thing.
_NULL_IF_NONE = ("uncertainty", "source_type", "rival", "full_tensor", "double_couple")


@dataclass(frozen=True, eq=False)
class _JsonObject(dict[str, Any]):
    def __post_init__(self) -> None:
        dict.update(self, {field.name: getattr(self, field.name) for field in fields(self)})

    def _follow_items(self) -> None:
        """Give each attribute its item's value, or None if there is no such item."""
        for field in fields(self):
            object.__setattr__(self, field.name, self.get(field.name))

    def __setitem__(self, key: str, value: Any) -> None:
        super().__setitem__(key, value)
        self._follow_items()

    def __delitem__(self, key: str) -> None:
        super().__delitem__(key)
        self._follow_items()

    def __ior__(self, other: Any) -> Self:  # type: ignore[override,misc]
        self.update(other)
        return self

    def update(self, *others: Any, **items: Any) -> None:
        super().update(*others, **items)
        self._follow_items()

    def setdefault(self, key: str, default: Any = None) -> Any:
        if key not in self:
            self[key] = default
        return self[key]

    def pop(self, key: str, *default: Any) -> Any:
        value = super().pop(key, *default)
        self._follow_items()
        return value

    def popitem(self) -> tuple[str, Any]:
        item = super().popitem()
        self._follow_items()
        return item

    def clear(self) -> None:
        super().clear()
        self._follow_items()


@dataclass(frozen=True, eq=False)
class Uncertainty(_JsonObject):
    """Intervals as [low, high], which hold the share `level` of the sources that the data allow.

    `samples` are some of those sources' tensors. `fixed` names what was not searched for, and
    `open_ended` the intervals that reach the edge of the search.
    """

    method: str
    level: float
    seed: int
    mw: list[float]
    depth_km: list[float]
    ts0_s: list[float]
    percent_dc: list[float]
    percent_iso: list[float]
    kagan_angle: list[float]
    tensor_angle: list[float]
    tensor_angle_median: float
    fixed: list[str]
    open_ended: list[str]
    samples: list[list[float]]


@dataclass(frozen=True, eq=False)
class StationInfluence(_JsonObject):
    """How the solution changes without one station. Angles are in degrees."""

    id: str
    kagan_angle: float
    tensor_angle: float
    mw_change: float
    depth_change_km: float
    ts0_change_s: float
    influential: bool


@dataclass(frozen=True, eq=False)
class Resolution(_JsonObject):
    """Which of the tensor's elements the stations can tell apart."""

    condition_number: float
    azimuthal_gap: float
    poorly_resolved: list[str]
    relative_error: dict[str, float]


@dataclass(frozen=True, eq=False)
class SourceType(_JsonObject):
    """The VR of the best source under each constraint, and the full tensor's place on the lune."""

    vr_full: float
    vr_deviatoric: float
    vr_double_couple: float
    loss_deviatoric: float
    loss_double_couple: float
    lune_longitude: float
    lune_latitude: float


@dataclass(frozen=True, eq=False)
class ExplosionScreening(_JsonObject):
    """A full tensor's `angle` from the mean explosion, and its 90 % `interval`, in degrees.

    `share_within` is the share of the allowed sources that lie within the `limit`. The `verdict` is
    "undecided" if the interval spans that limit.
    """

    angle: float
    interval: list[float]
    limit: float
    share_within: float
    verdict: str


@dataclass(frozen=True, eq=False)
class OtherSource(_JsonObject):
    """A source beside the solution. Its tensor is Mxx, Myy, Mzz, Mxy, Mxz, Myz."""

    tensor_dyne_cm: list[float]
    mw: float
    percent_iso: float
    depth_km: float
    ts0_s: float
    variance_reduction: float


@dataclass(frozen=True, eq=False)
class Assessment(_JsonObject):
    """`assess` fills in the grade and what it rests on; a forward run has no `uncertainty`.

    `rival` is another minimum that fits about as well, and `full_tensor` one with a volume change
    that fits significantly better, where there is one. `checks` are those of `solve`, and
    `centroid` is the record of `invert_centroid`. What has not been worked out is None, and no key.

    `double_couple` is the best one, where the solution's CLVD is large. `waveform_depth_km` is the
    depth that the waveforms give without the stated one. Each of `first_motions` has a `station`,
    its `sign` (1 is up), whether it is `clear` and `agrees` with the tensor, and its ray's
    `azimuth` and `takeoff_degrees`, which count from straight down.
    """

    grade: Grade | None = None
    grade_reasons: list[str] | None = None
    uncertainty: Uncertainty | None = None
    jackknife: list[StationInfluence] | None = None
    source_type: SourceType | None = None
    resolution: Resolution | None = None
    rival: OtherSource | None = None
    full_tensor: OtherSource | None = None
    checks: list[dict[str, Any]] | None = None
    centroid: dict[str, Any] | None = None
    explosion_screening: ExplosionScreening | None = None
    double_couple: OtherSource | None = None
    waveform_depth_km: float | None = None
    first_motions: list[dict[str, Any]] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in [key for key, value in self.items() if value is None]:
            if not (self.grade and key in _NULL_IF_NONE):
                del self[key]

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Assessment":
        """From a dictionary. Keys that are no attributes are kept as keys."""
        assessment = cls(**{field.name: values.get(field.name) for field in fields(cls)})
        assessment.update(values)
        return assessment
