"""Cross-check: the stations with bad metadata, though each of them distorts the others' fit."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtinv.auto.constants import CREDIBLE_MISFIT, SECTOR_DEGREES
from mtinv.auto.crosscheck.prediction import Prediction, StationSums, predictions
from mtinv.auto.crosscheck.verdict import Verdict, judge
from mtinv.auto.plan import Plan
from mtinv.auto.search import Search, weighted_network
from mtinv.auto.survey import Survey
from mtinv.core.arrays import Bools
from mtinv.core.cores import across_threads
from mtinv.core.geometry import signed_degrees
from mtinv.core.notices import Check, Notice
from mtinv.inversion.fit import Network
from mtinv.inversion.normal import Constraint

# One station cannot fix a source, so it takes two to judge a third.
_WITNESSES = 2


def _round(
    plan: Plan, network: Network, stations: Sequence[StationSums], trusted: Bools, ts0_s: float
) -> list[tuple[Verdict, Prediction]]:
    """Each station's verdict by the trusted ones, with their prediction."""
    others = predictions(plan, network, stations, trusted, ts0_s)
    return across_threads(
        lambda i: (judge(plan, stations[i], others[i], network.tables[i].grid), others[i]),
        range(len(stations)),
    )


def _verdicts(
    plan: Plan, network: Network, stations: Sequence[StationSums], ts0_s: float
) -> tuple[list[tuple[Verdict, Prediction]], Bools]:
    """The last round's verdicts, and which stations were trusted in it.

    The accused are set aside, the clearest first, and all are judged again. That clears a station
    which only a faulty one made look wrong. At least half of the stations stay, since a fault that
    most share cannot be told from the source. It ends when a set of stations comes up again.
    """
    count = len(stations)
    trusted, tried = np.ones(count, bool), set[bytes]()
    while True:
        tried.add(trusted.tobytes())
        judged = _round(plan, network, stations, trusted, ts0_s)
        evidence = np.array([verdict.evidence for verdict, _ in judged])
        # Those that are aside already stay there for as long as they are accused.
        accused = [i for i in np.lexsort((-evidence, trusted)) if judged[i][0].fault]
        room = count - max(math.ceil(count / 2), _WITNESSES)
        following = ~np.isin(np.arange(count), accused[:room])
        if following.tobytes() in tried:
            return judged, trusted
        trusted = following


def _path_or_clock(fault: Notice, azimuth: float, delayed: Sequence[tuple[float, float]]) -> Notice:
    """A station's fault; but a delay that its neighbours in azimuth share is their path's.

    `delayed` has the azimuth and the delay in s of every station that is accused of one.
    """
    if fault.code != "timing" or not fault.size:
        return fault
    alike = sum(
        1 / 2 < delay_s / fault.size < 2 and abs(signed_degrees(other - azimuth)) < SECTOR_DEGREES
        for other, delay_s in delayed
    )
    if alike < 2:
        return fault
    late, slower = ("late", "slower") if fault.size > 0 else ("early", "faster")
    text = (
        f"its path is {slower} than the model: the waves arrive {abs(fault.size):.0f} s {late}, "
        f"and {alike} stations in this direction agree"
    )
    return Notice("path", text, fault.size)


def station_checks(survey: Survey, search: Search, constraint: Constraint) -> list[Check]:
    """Test each used station's polarity, orientation, gain and timing against the others."""
    plan, used, source = survey.plan, survey.used, search.sources[0]
    if len(used) <= _WITNESSES:
        return [Check(one.id, "metadata", "not checked", "it takes three stations") for one in used]
    # The witnesses' lags are as free as in the smallest network, lest a path's delay be taken for
    # a turn of the source, which would hide the turn of a sensor.
    penalty = plan.shift_penalty(source.unexplained, _WITNESSES + 1)
    network = weighted_network(plan, survey.lines, search.weights, constraint, penalty)

    def sums(index: int) -> StationSums:
        own = [i for i, line in enumerate(survey.lines) if line.station == used[index].id]
        return StationSums.of(used[index], [survey.lines[i] for i in own], search.weights[own])

    stations = across_threads(sums, range(len(used)))
    judged, trusted = _verdicts(plan, network, stations, source.ts0_s)
    delayed = [
        (one.path.azimuth, verdict.fault.size or 0)
        for one, (verdict, _) in zip(used, judged, strict=True)
        if verdict.fault.code == "timing"
    ]
    checks = []
    for one, (verdict, others), is_trusted in zip(used, judged, trusted, strict=True):
        measured = verdict.deviations
        if verdict.fault and not is_trusted:
            fault = _path_or_clock(verdict.fault, one.path.azimuth, delayed)
            checks.append(Check(one.id, "metadata", "failed", fault, measured, verdict.correction))
        elif verdict.fault or trusted.sum() <= _WITNESSES or others.unexplained > CREDIBLE_MISFIT:
            checks.append(Check(one.id, "metadata", "not checked", "the others cannot settle it"))
        else:
            told = f"gain {measured.gain:.2f}, {measured.unexplained:.0%} unexplained"
            checks.append(Check(one.id, "metadata", "passed", told, measured))
    return checks


def cross_check(survey: Survey, constraint: Constraint) -> Survey:
    """The survey with each station's check against the others, and without those that fail."""
    if survey.search is None:
        return survey
    checks = station_checks(survey, survey.search, constraint)
    checked = (
        replace(one, checks=(*one.checks, check), reason=check.fault)
        for one, check in zip(survey.used, checks, strict=True)
    )
    return survey.with_stations(checked, constraint)
