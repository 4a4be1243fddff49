"""From an origin, a magnitude and an archive to a solution, with no parameter file."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import TYPE_CHECKING

from mtinv.analysis.assess import assess
from mtinv.auto.acceptance import annotate, require_fit, require_stations
from mtinv.auto.band import choose_band
from mtinv.auto.plan import Plan, candidate_bands, longer_bands
from mtinv.auto.review import Review, review_stations
from mtinv.auto.rules import Rules, read_rules
from mtinv.auto.search import Setup, first_setup, search
from mtinv.auto.stations import RecordedStation, locate_stations
from mtinv.core.errors import MtinvError, NoSolutionError
from mtinv.core.geometry import Geodesic, Station, check_coordinates, wrap_longitude
from mtinv.core.model import EarthModel
from mtinv.core.notices import Notice, StationReport
from mtinv.core.parameters import Event
from mtinv.core.signal import Band
from mtinv.formats.base.files import PathLike, safe_name
from mtinv.formats.base.text import format_time
from mtinv.formats.events.reader import event_from_obspy, read_event
from mtinv.formats.seismic.stations import read_stations
from mtinv.glib import MAX_DEPTH_KM, load_model
from mtinv.inversion.normal import Constraint
from mtinv.inversion.solution import Solution
from mtinv.records.motion import needed_span_s
from mtinv.sacdata2inv import check_unit, gather

if TYPE_CHECKING:
    from obspy import Inventory, Stream
    from obspy.core.event import Event as ObspyEvent

# The first guesses for an event that states none.
_USUAL_MAGNITUDE, _USUAL_DEPTH_KM = 4.5, 10.0
# Local and body-wave magnitudes scatter about Mw by this much; beyond it the plan is made anew.
_MAGNITUDE_SLACK, _REPLANS = 0.5, 2
_LARGEST_MAGNITUDE, _MW_ERROR = 9.5, 0.2
# If this share is unexplained, longer periods are tried. They must cut it to this part of itself,
# and keep this part of the traces, of which a tensor and its depth use up about so many.
_POOR_FIT, _BETTER_FIT, _KEPT_TRACES, _UNKNOWNS = 0.3, 0.7, 0.6, 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AutomaticSolution(Solution):
    """A solution with the libraries, kernels and ground motion that gave it."""

    setup: Setup


class UnsolvedError(NoSolutionError):
    """No solution, though there are station lines with which an analyst can carry on."""

    setup: Setup


def _checked(given: "Event | ObspyEvent | PathLike") -> Event:
    if isinstance(given, str | os.PathLike):
        given = read_event(given)
    event = given if isinstance(given, Event) else event_from_obspy(given)
    check_coordinates(event.latitude, event.longitude)
    if event.magnitude is not None and not 0 <= event.magnitude <= _LARGEST_MAGNITUDE:
        raise MtinvError(f"the magnitude {event.magnitude:g} is outside 0 to 9.5", "Correct it.")
    if event.depth_km is not None and not -10 <= event.depth_km <= MAX_DEPTH_KM:
        raise MtinvError(f"the depth {event.depth_km:g} is outside -10 to 800", "Give it in km.")
    if not 1800 < event.time.year < 9000:
        raise MtinvError(
            f"the year {event.time.year} is not that of a recorded event", "Correct it."
        )
    return replace(event, longitude=wrap_longitude(event.longitude), tensor=None)


def _span_s(plans: Sequence[Plan]) -> tuple[float, float]:
    """The times of all the records that any of these plans may need."""
    anywhere = Station("", "", "", 0, 0)
    spans = [
        needed_span_s(plan.site(anywhere, Geodesic(distance_km, 0, 180)))
        for plan in plans
        for distance_km in plan.widest_distances_km
    ]
    return min(start for start, _ in spans) - 2, max(end for _, end in spans) + 2


class _Reviewer:
    """Reviews an event's stations under one plan after another, reading records only as needed."""

    def __init__(
        self,
        event: Event,
        waveforms: "Stream | PathLike",
        metadata: "Inventory | PathLike | None",
        stadb: PathLike | None,
        unit: str | None,
        model: EarthModel,
        rules: Rules,
        constraint: Constraint,
    ) -> None:
        self.event, self.model, self.rules, self.constraint = event, model, rules, constraint
        self.waveforms, self.metadata = waveforms, metadata
        self.unit = None if unit is None else check_unit(unit)
        self.table = None if stadb is None else read_stations(stadb)
        self.read_s = (0.0, 0.0)
        self.stations: list[RecordedStation] = []
        self.unplaced: list[StationReport] = []
        self.warnings: list[Notice] = []

    def _read(self, span_s: tuple[float, float]) -> None:
        event, table = self.event, self.table
        start, end = (event.time + timedelta(seconds=t) for t in span_s)
        recordings = gather(self.waveforms, self.metadata, start, end)
        found = locate_stations(event, recordings, table, self.unit, self.rules)
        if not any(found):
            source = (
                self.waveforms if isinstance(self.waveforms, str | os.PathLike) else "the stream"
            )
            cause = f"no solution: {source} holds no records near {format_time(event.time)}"
            raise NoSolutionError(cause, " ".join(["Check ot and path.", *recordings.warnings[:3]]))
        self.read_s, (self.stations, self.unplaced) = span_s, found
        self.warnings = [
            *recordings.warnings,
            *(Notice("unreadable_file", text) for text in (table.warnings if table else ())),
        ]

    def plan(self, magnitude: float, depth_km: float, bands: Sequence[Band]) -> Plan:
        """The plan in the band that suits the noise."""
        plans = [
            Plan(self.event, magnitude, depth_km, b, self.model.name, self.rules) for b in bands
        ]
        span_s = _span_s(plans)
        if span_s[0] < self.read_s[0] or span_s[1] > self.read_s[1]:
            self._read(span_s)
        return choose_band(plans, self.stations)

    def review(self, plan: Plan) -> Review:
        review = review_stations(plan, self.model, self.stations, self.constraint)
        return replace(review, left_out=[*review.left_out, *self.unplaced])


def _misjudged(plan: Plan, mw: float) -> bool:
    """Whether the plan's magnitude is far off, or denies the source longer periods than it has."""
    own, due = (candidate_bands(m, plan.rules)[0] for m in (plan.magnitude, mw))
    longer = due.high_hz < own.high_hz and mw - plan.magnitude > _MW_ERROR
    return 0 < mw < _LARGEST_MAGNITUDE and (longer or abs(mw - plan.magnitude) > _MAGNITUDE_SLACK)


def _at_longer_periods(reviewer: _Reviewer, review: Review) -> Review:
    """A review at longer periods, if the model fails at these and does much better at those."""
    plan, rough = review.plan, review.rough
    bands = longer_bands(plan.magnitude, plan.band, plan.rules)
    # A station that is left out for its timing may be hiding the model's failure.
    late = any(one.reason.code == "timing" for one in review.candidates)
    if rough.mw is None or not bands or not (late or rough.unexplained > _POOR_FIT):
        return review
    other = reviewer.review(reviewer.plan(plan.magnitude, plan.depth_km, bands))
    # Fewer traces are easier to fit, so the misfits are compared per degree of freedom.
    spare = [max(one.traces - _UNKNOWNS, 0) / max(one.traces, 1) for one in (review, other)]
    better = other.rough.unexplained * spare[0] < _BETTER_FIT * rough.unexplained * spare[1]
    return other if better and other.traces >= _KEPT_TRACES * review.traces else review


def _review(reviewer: _Reviewer) -> Review:
    """Review the stations, and again if the records show another magnitude than the stated one."""
    event, rules = reviewer.event, reviewer.rules
    magnitude = _USUAL_MAGNITUDE if event.magnitude is None else event.magnitude
    depth_km = _USUAL_DEPTH_KM if event.depth_km is None else max(event.depth_km, 0)
    for _ in range(1 + _REPLANS):
        plan = reviewer.plan(magnitude, depth_km, candidate_bands(magnitude, rules))
        review = reviewer.review(plan)
        if review.rough.mw is None or not _misjudged(plan, review.rough.mw):
            break
        magnitude, depth_km = round(review.rough.mw, 1), review.rough.depth_km
    return _at_longer_periods(reviewer, review)


def _invert(review: Review, model: EarthModel, constraint: Constraint) -> AutomaticSolution:
    plan, setup = review.plan, None
    try:
        if lined := [one for one in review.candidates if not one.motion.reason]:
            setup = first_setup(
                plan, model, [review.motion(one) for one in lined], constraint, review.rough
            )
        require_stations(review)
        assert setup
        solution, setup = search(plan, model, setup)
        require_fit(solution, plan.rules)
    except NoSolutionError as error:
        error.stations = review.stations
        if setup is None:
            raise
        unsolved = UnsolvedError(error.cause, error.remedy)
        unsolved.setup, unsolved.stations = setup, review.stations
        raise unsolved from error
    return AutomaticSolution(**vars(solution), setup=setup)


def solve(
    event: "Event | ObspyEvent | PathLike",
    waveforms: "Stream | PathLike",
    metadata: "Inventory | PathLike | None" = None,
    *,
    model: EarthModel | PathLike,
    constraint: Constraint = "deviatoric",
    unit: str | None = None,
    rules: Rules | PathLike | None = None,
    stadb: PathLike | None = None,
) -> AutomaticSolution:
    """Find an event's moment tensor as `mtauto` does, in memory. Nothing is written or changed."""
    event = _checked(event)
    rules = rules if isinstance(rules, Rules) else read_rules(rules)
    model = model if isinstance(model, EarthModel) else load_model(model)
    model = replace(model, name=safe_name(model.name) or "model")
    reviewer = _Reviewer(event, waveforms, metadata, stadb, unit, model, rules, constraint)
    review = _review(reviewer)
    solution = _invert(review, model, constraint)
    return assess(annotate(solution, review, reviewer.warnings))
