"""A limit on what one edit may compute. Its event waits meanwhile, and it cannot be called off."""

from mtinv.auto.constants import COARSE_EDGE
from mtinv.auto.estimator.choices import Choices
from mtinv.auto.estimator.libraries import Extent, request_like
from mtinv.auto.estimator.problem import Problem
from mtinv.core.errors import MtinvError
from mtinv.glib import building_time_s

_LONGEST_WAIT_S = 120.0


def check_upper_corner(problem: Problem, choices: Choices, high_hz: float) -> None:
    """Refuse a band whose Green's functions would take minutes, as after typing 5 for 0.05."""
    wait_s = 0.0
    for name, station in choices.stations.items():
        library = problem.libraries.get((name, station.lines[0].model)) if station.lines else None
        if library and library.model.layers and COARSE_EDGE * high_hz > library.fmax_hz:
            request = request_like(library, library.station, Extent(2 * high_hz, 0.0))
            place = (library.source_latitude, library.source_longitude)
            wait_s += building_time_s(library.model, *place, library.depths_km, [request])
    if wait_s > _LONGEST_WAIT_S:
        raise MtinvError(
            f"a band up to {high_hz:g} Hz would take about {wait_s / 60:.0f} minutes to compute",
            "Lower the upper corner, or run mtauto with that band.",
        )
