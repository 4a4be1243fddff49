"""What an analyst does before the final inversion: screen, find the source roughly, and choose."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from mtinv.auto.constants import COARSE_EDGE, PASSES
from mtinv.auto.coverage import by_coverage, screen_stations, surplus
from mtinv.auto.estimator.libraries import Extent, make_libraries
from mtinv.auto.estimator.line_tables import LineTable, line_tables
from mtinv.auto.estimator.problem import NamedLine, Problem
from mtinv.auto.plan import Plan
from mtinv.auto.screening import ScreenedStation
from mtinv.auto.search import Search, revised_plan, search_sources
from mtinv.auto.stations import Archive
from mtinv.core.model import EarthModel
from mtinv.core.notices import StationReport
from mtinv.inversion.normal import Constraint


@dataclass(frozen=True, eq=False)
class Survey:
    """The screened `stations`, the `unscreened` ones, and the `lines` of those in use.

    `search` is None if there are no lines.
    """

    plan: Plan
    stations: list[ScreenedStation]
    unscreened: list[StationReport]
    lines: Sequence[LineTable] = ()
    search: Search | None = None

    @property
    def used(self) -> list[ScreenedStation]:
        return [station for station in self.stations if not station.reason]

    @property
    def reports(self) -> list[StationReport]:
        """Every station, with its checks, and its reason if it takes no part."""
        return [*(station.report for station in self.stations), *self.unscreened]

    def with_stations(self, changed: Iterable[ScreenedStation], constraint: Constraint) -> "Survey":
        """The survey with these stations' new checks and reasons, searched again in place."""
        latest = {station.id: station for station in (*self.stations, *changed)}
        lines = [line for line in self.lines if not latest[line.station].reason]
        search = self.search
        is_moved = search and any(source.offset_km for source in search.sources)
        if is_moved or len(lines) < len(self.lines):
            search = search_sources(self.plan, lines, constraint, locate=False)
        return replace(self, stations=list(latest.values()), lines=lines, search=search)


def _tables(plan: Plan, model: EarthModel, used: Sequence[ScreenedStation]) -> list[LineTable]:
    """The table of each station in each of its bands, at the plan's coarse depths."""
    extents = {
        one.main.site.station: Extent.of([band.line for band in one.bands], COARSE_EDGE)
        for one in used
    }
    problem = Problem(event=plan.event, origin=plan.origin).keep(
        libraries=make_libraries(plan, model, extents, plan.coarse_depths_km),
        motions=(band.motion for one in used for band in one.bands),
    )
    lines = [NamedLine(one.id, band.line) for one in used for band in one.bands]
    return line_tables(problem, lines, plan.ts0_s, plan.depth_km)


def screen_and_locate(
    plan: Plan, archive: Archive, model: EarthModel, constraint: Constraint
) -> Survey:
    """Screen the stations and search for the source, again around it if the plan was far off."""
    for remaining in reversed(range(PASSES)):
        recorded, excluded = archive.stations(plan)
        stations, unscreened = screen_stations(plan, recorded)
        survey = Survey(plan, stations, [*unscreened, *excluded])
        if not survey.used:
            break
        lines = _tables(plan, model, survey.used)
        locate = remaining > 0 and plan.rules.search_epicentre
        search = search_sources(plan, lines, constraint, locate=locate)
        survey = replace(survey, lines=lines, search=search)
        if (revised := revised_plan(plan, search.sources[0])) is None:
            break
        plan = revised
    return survey


def choose_stations(survey: Survey, constraint: Constraint) -> Survey:
    """Leave out the surplus, by azimuth, distance and components, and never by fit."""
    used, reason = survey.used, surplus(survey.plan)
    order = by_coverage([one.path for one in used], [one.traces for one in used])
    spare = order[survey.plan.rules.max_stations :]
    return survey.with_stations((replace(used[i], reason=reason) for i in spare), constraint)
