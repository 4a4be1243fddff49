"""From an origin, a magnitude and raw records to an assessed solution, with no parameter file."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

from mtinv.analysis.assess import assess
from mtinv.auto.acceptance import annotate, first_cause, require_fit, require_stations
from mtinv.auto.crosscheck.outliers import cross_check
from mtinv.auto.final import Setup, final_setup, invert_setup
from mtinv.auto.plan import Plan
from mtinv.auto.review import Review, choose_stations, screen_and_locate
from mtinv.auto.rules import Rules, read_rules
from mtinv.auto.sea import datum_notices, model_at_sea
from mtinv.auto.stations import Archive
from mtinv.core.errors import MtinvError, NoSolutionError
from mtinv.core.geometry import (
    check_coordinates,
    wrap_longitude,
)
from mtinv.core.model import EarthModel
from mtinv.core.notices import Notice
from mtinv.core.parameters import Event
from mtinv.formats.base.files import PathLike, safe_name
from mtinv.formats.events.reader import event_from_obspy, read_event
from mtinv.formats.greens.regional_models import model_for
from mtinv.glib import MAX_DEPTH_KM
from mtinv.inversion.normal import Constraint
from mtinv.inversion.solution import Solution
from mtinv.invert import InversionOptions

if TYPE_CHECKING:
    from obspy import Inventory, Stream
    from obspy.core.event import Event as ObspyEvent


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AutomaticSolution(Solution):
    """A solution with the libraries, kernels and ground motion that gave it."""

    setup: Setup

    @property
    def bare(self) -> Solution:
        """The solution without its setup, which is large."""
        return Solution(**{one.name: getattr(self, one.name) for one in fields(Solution)})


STEPS = logging.getLogger("mtinv.steps")  # is told each step as it begins


class UnsolvedError(NoSolutionError):
    """No solution, though there are station lines with which an analyst can carry on."""

    setup: Setup


def _checked(given: "Event | ObspyEvent | PathLike") -> Event:
    if isinstance(given, str | os.PathLike):
        given = read_event(given)
    event = given if isinstance(given, Event) else event_from_obspy(given)
    check_coordinates(event.latitude, event.longitude)
    if event.magnitude is not None and not 0 <= event.magnitude <= 9.5:
        raise MtinvError(f"the magnitude {event.magnitude:g} is outside 0 to 9.5", "Correct it.")
    if event.depth_km is not None and not -10 <= event.depth_km <= MAX_DEPTH_KM:
        raise MtinvError(f"the depth {event.depth_km:g} is outside -10 to 800", "Give it in km.")
    if not 1800 < event.time.year < 9000:
        raise MtinvError(
            f"the year {event.time.year} is not that of a recorded event", "Correct it."
        )
    return replace(event, longitude=wrap_longitude(event.longitude), tensor=None)


def _invert(
    review: Review, model: EarthModel, constraint: Constraint, file_warnings: Sequence[Notice]
) -> AutomaticSolution:
    """The solution of the chosen stations, or an error that carries them all."""
    plan, setup = review.plan, None
    try:
        if all(station.main.reason for station in review.stations):
            require_stations(review)
        setup = final_setup(plan, model, constraint, review.stations, review.lines, review.search)
        require_stations(review)
        solution, setup = invert_setup(plan, model, setup)
        require_fit(solution, plan.rules)
    except NoSolutionError as error:
        doubts = (
            note.reworded(f"{one.id}: {note}")
            for one in review.stations
            for note in one.notes
            if note.code in ("metadata", "response", "gain_doubt")
        )
        refusal = cause = first_cause(error, plan)
        if setup is not None:
            refusal = UnsolvedError(cause.cause, cause.remedy)
            refusal.setup, refusal.exit_status = setup, cause.exit_status
        refusal.stations, refusal.warnings = review.reports, (*file_warnings, *doubts)
        raise refusal from None
    return AutomaticSolution(**vars(solution), setup=setup)


def solve(
    event: "Event | ObspyEvent | PathLike",
    waveforms: "Stream | PathLike",
    metadata: "Inventory | PathLike | None" = None,
    *,
    model: EarthModel | PathLike | None = None,
    constraint: Constraint = "deviatoric",
    unit: str | None = None,
    rules: Rules | PathLike | None = None,
    stadb: PathLike | None = None,
) -> AutomaticSolution:
    """Find an event's moment tensor as `mtauto` does, in memory. Nothing is written or changed.

    event: the origin, as an `Event`, an ObsPy event, or a QuakeML, CMTSOLUTION or CSV file.
    waveforms: the raw records, as an ObsPy stream or a file, folder or archive.
    metadata: their responses, as an inventory or a path; by default they lie beside the records.
    model: an `EarthModel`, a bundled model's name, a file, or a folder of CRUST1.0's files. By
        default a bundled model is chosen by the epicentre.
    constraint: "deviatoric" or "full"; also "double_couple" or "isotropic".
    unit: that of records which are ground motion already, as in "m/s".
    rules: `Rules`, or a TOML file of them, to override the automatic choices.
    stadb: a station list, for coordinates that the records and responses lack or have wrong.

    Returns the assessed solution. Each of its `stations` and `left_out` has its `checks` and its
    `reason`. If the data hold no solution, `NoSolutionError.stations` has the same, and its
    `warnings` are those about files and responses.
    """
    event = _checked(event)
    InversionOptions(constraint=constraint)  # refuses an unknown one before any work is done
    rules = rules if isinstance(rules, Rules) else read_rules(rules)
    earth, choice = model_for(event.latitude, event.longitude, model)
    earth = replace(earth, name=safe_name(earth.name) or "model")

    STEPS.info("Reading the records")
    archive = Archive(waveforms, metadata, stadb, unit)
    plan = Plan.first(event, rules, earth.name)
    earth = model_at_sea(earth, found := archive.stations(plan)[0])
    STEPS.info("Screening the stations, and searching for the source")
    review = screen_and_locate(replace(plan, floor_km=earth.floor_km), archive, earth, constraint)
    STEPS.info("Checking the stations against each other")
    review = choose_stations(cross_check(review, constraint), constraint)
    warnings = [*choice, *archive.warnings, *archive.unmatched(rules.exclude)]
    warnings += datum_notices(earth, found)
    STEPS.info("Inverting")
    return assess(annotate(_invert(review, earth, constraint, warnings), review, warnings))
