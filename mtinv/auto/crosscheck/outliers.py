"""Cross-check: the stations with bad metadata, though each of them distorts the others' fit."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtinv.auto.constants import (
    BASIN_GAIN,
    CONSISTENT_MISFIT,
    CONTRADICTING_MISFIT,
    CREDIBLE_MISFIT,
    FEW_STATIONS,
    GAIN_DEVIATIONS,
    GAIN_PRIOR_STATIONS,
    GAIN_SCATTER,
    GROSS_GAIN,
    LOCATING_STATIONS,
    NOISY_SHARE,
    SECTOR_DEGREES,
)
from mtinv.auto.crosscheck.diagnose import Diagnosis, OtherStations, diagnose
from mtinv.auto.crosscheck.hypotheses import gain_text
from mtinv.auto.crosscheck.rough_fit import StationEquations, fit_roughly, station_equations
from mtinv.auto.plan import Plan
from mtinv.auto.review import Review
from mtinv.auto.screening import SNR
from mtinv.core.cores import across_processes
from mtinv.core.geometry import signed_degrees
from mtinv.core.notices import NONE, Check, Notice, joined
from mtinv.inversion.normal import Constraint


def _gain_limit(peers: Sequence[Diagnosis]) -> float:
    """The factor beyond which a gain is wrong, by the scatter of the other stations' gains."""
    sizes = np.log([peer.gain for peer in peers])
    scatter = 1.48 * float(np.median(np.abs(sizes))) if len(peers) > 2 else GAIN_SCATTER
    variance = len(peers) * scatter**2 + GAIN_PRIOR_STATIONS * GAIN_SCATTER**2
    return math.exp(GAIN_DEVIATIONS * math.sqrt(variance / (len(peers) + GAIN_PRIOR_STATIONS)))


def _fault(
    plan: Plan, station: StationEquations, diagnosis: Diagnosis, peers: Sequence[Diagnosis]
) -> Notice:
    """The fault that a station shows, with that of its gain."""
    credible = diagnosis.others_unexplained <= CREDIBLE_MISFIT
    alike = credible and diagnosis.unexplained < CREDIBLE_MISFIT
    limit = min(_gain_limit(peers), GROSS_GAIN) if alike else BASIN_GAIN
    limit = max(limit, plan.rules.min_gain_factor)
    # What is not explained adds to the amplitude, so it cannot count against a loud station.
    factor = diagnosis.gain * (math.sqrt(1 - diagnosis.unexplained) if alike else 1.0)
    faults = [diagnosis.fault] if diagnosis.fault and credible else []
    if station.noise_share > NOISY_SHARE and (faults or not alike) and diagnosis.gain > limit:
        text = (
            f"{SNR} is poor: it records {diagnosis.gain:.0f} times the predicted motion, unlike it"
        )
        return Notice("noise", text)
    if factor > limit or diagnosis.gain < 1 / limit:
        unlike = "" if alike else ", or a wrong response: the waveforms differ too"
        faults.append(Notice("gain", gain_text(factor) + unlike, factor))
    agreeing = sum(peer.unexplained < CREDIBLE_MISFIT for peer in peers)
    outvoted = credible and agreeing >= max(LOCATING_STATIONS, len(peers) / 2)
    if not faults and outvoted and not alike and station.searched_misfit > CONTRADICTING_MISFIT:
        if station.noise_share > NOISY_SHARE:
            return Notice("noise", f"{SNR} is poor: its records are unlike the predicted motion")
        text = f"it contradicts {agreeing} stations that agree, and no simple fault explains it"
        return Notice("contradiction", text, 100 * (1 - station.searched_misfit))
    return joined(faults)


def _diagnose_all(
    plan: Plan,
    stations: Sequence[StationEquations],
    trusted: list[int],
    constraint: Constraint,
    ts0_s: float,
) -> list[Diagnosis]:
    """Diagnose every station against the trusted ones, itself aside."""
    members = [stations[index] for index in trusted]
    rough_fit = fit_roughly(plan, members, constraint, ts0_s)

    def against_others(index: int) -> Diagnosis:
        station = stations[index]
        if index in trusted and len(trusted) <= FEW_STATIONS:
            rest = [one for one in members if one is not station]
            own = fit_roughly(plan, rest, constraint, ts0_s)
            others = OtherStations.of(plan, rest, own, np.ones(len(rest), bool))
        else:
            others = OtherStations.of(plan, members, rough_fit, np.array(trusted) != index)
        return diagnose(plan, station, others, constraint)

    diagnoses = across_processes(against_others, range(len(stations)))
    if len(stations) == 3 and all(one.searched_misfit < CONSISTENT_MISFIT for one in stations):
        return [replace(diagnosis, fault=NONE) for diagnosis in diagnoses]
    return diagnoses


def _path_or_clock(
    stations: Sequence[StationEquations], faults: Sequence[Notice], index: int
) -> Notice:
    """A station's fault; but a delay that its neighbours in azimuth share is their path's."""
    fault, azimuth = faults[index], stations[index].path.azimuth
    if fault.code != "timing" or not fault.size:
        return fault
    alike = sum(
        other.code == "timing"
        and 0.5 < (other.size or 0) / fault.size < 2
        and abs(signed_degrees(station.path.azimuth - azimuth)) < SECTOR_DEGREES
        for station, other in zip(stations, faults, strict=True)
    )
    if alike < 2:
        return fault
    late, slower = ("late", "slower") if fault.size > 0 else ("early", "faster")
    text = (
        f"its path is {slower} than the model: the waves arrive {abs(fault.size):.0f} s {late}, "
        f"and {alike} stations in this direction agree"
    )
    return Notice("path", text, fault.size)


def find_faulty_stations(
    plan: Plan, stations: Sequence[StationEquations], constraint: Constraint, ts0_s: float
) -> list[Check]:
    """Test each station's polarity, orientation, gain and timing against the others' solution.

    The clearest faults are dropped and the test is repeated, while half of the stations remain.
    That clears a station which only a faulty one made look wrong. Returns a check for each.
    """
    trusted, count = list(range(len(stations))), len(stations)
    names = [one.line.station.id for one in stations]
    if count < 3:
        return [Check(name, "metadata", "not checked", "it takes three stations") for name in names]
    tried = []
    while True:
        tried.append(trusted)
        diagnoses = _diagnose_all(plan, stations, trusted, constraint, ts0_s)
        faults = [
            _fault(plan, stations[index], own, [diagnoses[i] for i in trusted if i != index])
            for index, own in enumerate(diagnoses)
        ]
        left = [(len(trusted) - 1) * one.others_unexplained + one.unexplained for one in diagnoses]
        suspects = sorted((index for index in trusted if faults[index]), key=left.__getitem__)
        room = len(trusted) - max(math.ceil(count / 2), 2)
        removed = suspects[: min(room, max(len(trusted) // 6, 1))]
        cleared = [index for index in range(count) if index not in trusted and not faults[index]]
        changed = sorted({*trusted, *cleared} - {*removed})
        if changed in tried or len(tried) > 10:
            break
        trusted = changed
    checks = []
    for index, (name, diagnosis) in enumerate(zip(names, diagnoses, strict=True)):
        told = f"gain {diagnosis.gain:.2f}, {min(diagnosis.unexplained, 1):.0%} unexplained"
        if faults[index] and index not in trusted:
            checks.append(Check.of(name, "metadata", _path_or_clock(stations, faults, index)))
        elif len(trusted) < 3 or faults[index] or diagnosis.others_unexplained > CREDIBLE_MISFIT:
            checks.append(Check(name, "metadata", "not checked", "the others cannot settle it"))
        else:
            checks.append(Check(name, "metadata", "passed", told))
        if checks[-1].result != "not checked":
            is_named = checks[-1].fault and checks[-1].fault.code not in ("noise", "contradiction")
            correction = diagnosis.correction if is_named else None
            checks[-1] = replace(checks[-1], measured=diagnosis.deviations, correction=correction)
    return checks


def cross_check(review: Review, constraint: Constraint) -> Review:
    """The review with each station's check against the others, and without those that fail."""
    if review.search is None:
        return review
    stations = station_equations(review.plan, review.lines, review.search)
    checks = find_faulty_stations(review.plan, stations, constraint, review.search.sources[0].ts0_s)
    checked = (
        replace(one, checks=(*one.checks, check), reason=check.fault)
        for one, check in zip((each.line.station for each in stations), checks, strict=True)
    )
    return review.with_stations(checked, constraint)
