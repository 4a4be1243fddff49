"""What an analyst does before the final inversion: screen, find the source roughly, and choose."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from mtinv.auto.coverage import by_coverage, surplus
from mtinv.auto.estimator.line_tables import LineTable
from mtinv.auto.plan import Plan
from mtinv.auto.screening import ScreenedStation
from mtinv.auto.search import Search, search_sources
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
    least_unexplained: float = 1.0  # under any plan so far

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


def choose_stations(survey: Survey, constraint: Constraint) -> Survey:
    """Leave out the surplus, by azimuth, distance and components, and never by fit."""
    used, reason = survey.used, surplus(survey.plan)
    order = by_coverage([one.path for one in used], [one.traces for one in used])
    spare = order[survey.plan.rules.max_stations :]
    return survey.with_stations((replace(used[i], reason=reason) for i in spare), constraint)
