"""What an analyst does before the final inversion: screen, find the source roughly, and choose."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from mtinv.auto.constants import PASSES
from mtinv.auto.lines import Line, correlate_stations
from mtinv.auto.plan import Plan
from mtinv.auto.screening import ScreenedStation, by_coverage, screen_stations, surplus
from mtinv.auto.search import Search, revised_plan, search_sources
from mtinv.auto.stations import Archive
from mtinv.core.model import EarthModel
from mtinv.core.notices import StationReport
from mtinv.core.signal import TimeAxis
from mtinv.inversion.normal import Constraint


@dataclass(frozen=True, eq=False)
class Review:
    """The screened `stations`, the `unscreened` ones, and the `lines` of those in use.

    `shifts` are those at which the lines are correlated. `search` is None if there are no lines.
    """

    plan: Plan
    stations: list[ScreenedStation]
    unscreened: list[StationReport]
    lines: list[Line]
    shifts: TimeAxis
    search: Search | None

    @property
    def used(self) -> list[ScreenedStation]:
        return [station for station in self.stations if not station.reason]

    @property
    def reports(self) -> list[StationReport]:
        """Every station, with its checks, and its reason if it takes no part."""
        return [*(station.report for station in self.stations), *self.unscreened]

    def with_stations(self, changed: Iterable[ScreenedStation], constraint: Constraint) -> "Review":
        """The review with these stations' new checks and reasons, searched again in place."""
        latest = {station.id: station for station in (*self.stations, *changed)}
        lines = [line for line in self.lines if not latest[line.station.id].reason]
        search = self.search
        if search and (
            len(lines) < len(self.lines) or any(one.offset_km for one in search.sources)
        ):
            search = search_sources(self.plan, lines, self.shifts, constraint, locate=False)
        return replace(self, stations=list(latest.values()), lines=lines, search=search)


def screen_and_locate(
    plan: Plan, archive: Archive, model: EarthModel, constraint: Constraint
) -> Review:
    """Screen the stations and search for the source, again around it if the plan was far off."""
    for remaining in range(PASSES - 1, -1, -1):
        recorded, excluded = archive.stations(plan)
        stations, unscreened = screen_stations(plan, recorded)
        review = Review(plan, stations, [*unscreened, *excluded], [], TimeAxis(0, 1, 1), None)
        if not review.used:
            break
        lines, shifts = correlate_stations(plan, model, stations)
        locate = bool(remaining) and plan.rules.search_epicentre
        search = search_sources(plan, lines, shifts, constraint, locate=locate)
        review = replace(review, lines=lines, shifts=shifts, search=search)
        if (plan := revised_plan(plan, search.sources[0])) == review.plan:
            break
    return review


def choose_stations(review: Review, constraint: Constraint) -> Review:
    """Leave out the surplus, by azimuth, distance and components, and never by fit."""
    used = review.used
    order = by_coverage([one.path for one in used], [one.traces for one in used])
    spare = order[review.plan.rules.max_stations :]
    return review.with_stations((used[i].without(surplus(review.plan)) for i in spare), constraint)
