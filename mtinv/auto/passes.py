"""Plan, screen and search, again and again, until the plan agrees with the source that it gives."""

import logging
import math
from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from typing import Any

from mtinv.auto.constants import (
    COARSE_EDGE,
    CREDIBLE_MISFIT,
    DEPTH_MARGIN_KM,
    DEPTH_REACH,
    LONG_SOURCE_MAGNITUDE,
    LONG_SOURCE_MISFIT,
    LONG_SOURCE_STRETCH,
    PASSES,
    SAMPLES_PER_PERIOD,
)
from mtinv.auto.coverage import screen_stations
from mtinv.auto.crosscheck.rounds import cross_check
from mtinv.auto.estimator.libraries import Extent, make_libraries
from mtinv.auto.estimator.line_tables import LineTable, line_tables
from mtinv.auto.estimator.problem import NamedLine, Problem
from mtinv.auto.plan import Plan
from mtinv.auto.screening import ScreenedStation
from mtinv.auto.search import Source, earns_its_epicentre, search_sources
from mtinv.auto.stations import Archive
from mtinv.auto.survey import Survey
from mtinv.core.model import EarthModel
from mtinv.core.tensor import MomentTensor
from mtinv.inversion.epicentres import at_offset
from mtinv.inversion.normal import Constraint

STEPS = logging.getLogger("mtinv.steps")  # is told each step as it begins


class _Surveyor:
    """Surveys one event under successive plans. What a new plan leaves alone is not made again."""

    def __init__(self, archive: Archive, model: EarthModel, constraint: Constraint) -> None:
        self._archive, self._model, self._constraint = archive, model, constraint
        self._screened: dict[Hashable, ScreenedStation] = {}
        self._latest: tuple[object, Problem] | None = None

    def screened(self, plan: Plan) -> Survey:
        """The stations under this plan; or with causal filters, if most records end early."""
        recorded, excluded = self._archive.stations(plan)
        stations, unscreened = screen_stations(plan, recorded, self._screened)
        if not plan.causal and 2 * sum(one.ends_early for one in stations) > len(stations):
            return self.screened(replace(plan, causal=True))
        return Survey(plan, stations, [*unscreened, *excluded])

    def _tables(self, plan: Plan, used: list[ScreenedStation]) -> list[LineTable]:
        """The table of each station in each of its bands, at the plan's coarse depths."""
        key = (used, plan.coarse_depths_km)
        if self._latest is None or self._latest[0] != key:
            extents = {
                one.main.site.station: Extent.of([band.line for band in one.bands], COARSE_EDGE)
                for one in used
            }
            libraries = make_libraries(plan, self._model, extents, plan.coarse_depths_km)
            motions = (band.motion for one in used for band in one.bands)
            problem = Problem(event=plan.event, origin=plan.origin)
            self._latest = key, problem.keep(libraries, motions=motions)
        lines = [NamedLine(one.id, plan.with_source(b.line)) for one in used for b in one.bands]
        return line_tables(self._latest[1], lines, plan.ts0_s, plan.depth_km)

    def searched(self, survey: Survey, *, locate: bool) -> Survey:
        """The survey with its search. `locate` frees the epicentre."""
        lines = self._tables(survey.plan, survey.used)
        search = search_sources(survey.plan, lines, self._constraint, locate=locate)
        least = min(survey.least_unexplained, search.sources[0].unexplained)
        return replace(survey, lines=lines, search=search, least_unexplained=least)

    def with_longer_source(self, survey: Survey) -> Plan | None:
        """The plan with a much longer duration, if a large source then fits far better."""
        plan, search = survey.plan, survey.search
        is_open = plan.long_duration_s is None and plan.rules.duration_s is None
        if search is None or not is_open or plan.magnitude < LONG_SOURCE_MAGNITUDE:
            return None
        longer = replace(plan, long_duration_s=round(LONG_SOURCE_STRETCH * plan.duration_s, 1))

        def unexplained(lines: Sequence[LineTable]) -> float:
            shared = [line for line in lines if line.band in longer.bands]
            found = shared and search_sources(plan, shared, self._constraint, locate=False)
            return found.sources[0].unexplained if found else 1.0

        # A longer source allows fewer bands. It must beat the usual one in all, and in those alone.
        needed = unexplained(self._tables(longer, survey.used)) / LONG_SOURCE_MISFIT
        is_better = needed < search.sources[0].unexplained and needed < unexplained(survey.lines)
        return longer if is_better else None


def _magnitude(source: Source) -> float:
    """Least squares shrinks a moment until the synthetics hold only the energy they explain."""
    return round(MomentTensor(source.tensor / math.sqrt(1 - source.unexplained)).mw, 1)


def _revised(plan: Plan, sources: Sequence[Source], tried: Collection[float]) -> Plan | None:
    """The plan around a source; None if this plan agrees with it, or the source says too little.

    The bands must suit the largest of the rivals. The magnitude never goes back down to one that
    was `tried`, so two that lead to each other end at the larger, whichever came first.
    """
    source = sources[0]
    if source.unexplained > CREDIBLE_MISFIT:
        return None
    changes: dict[str, Any] = {}
    if source.offset_km:
        latitude, longitude = at_offset(plan.latitude, plan.longitude, source.offset_km)
        changes |= {"latitude": round(latitude, 4), "longitude": round(longitude, 4)}
    mw = max(_magnitude(one) for one in sources if one.unexplained <= CREDIBLE_MISFIT)
    if 0 < mw < 9.5 and (mw > plan.magnitude or mw not in tried):
        changes["magnitude"] = mw
    if source.depth_km > DEPTH_REACH * plan.depth_km + DEPTH_MARGIN_KM or (
        plan.depth_km > DEPTH_REACH * source.depth_km + DEPTH_MARGIN_KM
    ):
        changes["depth_km"] = source.depth_km
    if abs(source.ts0_s - plan.ts0_s) > plan.period_s / 4:
        changes["ts0_s"] = float(round(source.ts0_s))
    return replace(plan, **changes) if changes else None


def _serves(before: Survey, after: Survey) -> bool:
    """Whether a search holds for a new plan: it has the same records, and much the same source."""
    if before.search is None or before.used != after.used:
        return False
    high_hz = max(line.band.high_hz for line in before.lines)
    cycles = abs(after.plan.duration_s - before.plan.duration_s) * high_hz
    same_depths = after.plan.coarse_depths_km == before.plan.coarse_depths_km
    return same_depths and cycles < 1 / SAMPLES_PER_PERIOD


def _settled(surveyor: _Surveyor, plan: Plan, *, locate: bool) -> Survey:
    """The survey under a plan that agrees with its source, or else under the last one tried."""
    survey, tried = Survey(plan, [], []), set[float]()
    for remaining in reversed(range(PASSES)):
        screened = replace(surveyor.screened(plan), least_unexplained=survey.least_unexplained)
        if not screened.used:
            return screened
        plan = screened.plan
        tried.add(plan.magnitude)
        if _serves(survey, screened):
            survey = replace(screened, lines=survey.lines, search=survey.search)
        else:
            survey = surveyor.searched(screened, locate=locate and remaining > 0)
        revised = _revised(plan, survey.search.sources, tried) if survey.search else None
        if revised is None or revised.magnitude == plan.magnitude:
            # Before any move, which could take up part of a long source's misfit.
            revised = surveyor.with_longer_source(survey) or revised
        if revised is None:
            break
        plan = revised
    return survey


def checked_survey(
    plan: Plan, archive: Archive, model: EarthModel, constraint: Constraint
) -> Survey:
    """The stations and their source, without the stations that fail the cross-check.

    A faulty station can pull the epicentre away. If the others do not ask for that move, all is
    done again at the stated one.
    """
    surveyor, event = _Surveyor(archive, model, constraint), plan.event
    STEPS.info("Screening the stations, and searching for the source")
    survey = _settled(surveyor, plan, locate=plan.rules.search_epicentre)
    STEPS.info("Checking the stations against each other")
    checked, plan = cross_check(survey, constraint), survey.plan
    stated = replace(plan, latitude=event.latitude, longitude=event.longitude)
    if plan == stated or checked.search is None or len(checked.used) == len(survey.used):
        return checked
    if earns_its_epicentre(plan, checked.lines, checked.search, constraint):
        return checked
    return cross_check(_settled(surveyor, stated, locate=False), constraint)
