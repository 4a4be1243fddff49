"""Finding the stations with bad metadata, though each of them distorts the others' solution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtinv.auto.crosscheck.diagnose import Others, Verdict, judge
from mtinv.auto.crosscheck.hypotheses import gain_text
from mtinv.auto.crosscheck.rough_fit import Evidence, Reference, solve_reference, time_reach_s
from mtinv.auto.plan import Plan
from mtinv.auto.screening import SNR, Candidate
from mtinv.inversion.normal import Constraint
from mtinv.records.checks import Check

# Up to this many stations, one of them can pull the others' time and shifts, so these are solved
# again without it.
_SMALL_JURY = 5
# The others must explain this share of their own records to be believed.
_CREDIBLE = 0.5
# Sound stations scatter in ln(gain) by about this much; it counts as this many stations.
_USUAL_SCATTER, _PRIOR_STATIONS, _DEVIATIONS = 0.25, 3, 4.0
# No site or path explains a factor like this, however poor the fit.
_GROSS_FACTOR = 5.0
# With this share of noise before the event, a burst of it is likelier than a wrong response.
_NOISY_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class Judgement:
    """A check of each station, in order, and the solution of those that did not fail."""

    checks: list[Check]
    reference: Reference


def _charge(plan: Plan, station: Candidate, verdict: Verdict, peers: Sequence[Verdict]) -> str:
    """The fault that a station is accused of, with that of its gain."""
    credible = verdict.others_unexplained <= 1 - _CREDIBLE
    sizes = np.log([peer.gain for peer in peers])
    scatter = 1.48 * float(np.median(np.abs(sizes))) if len(peers) > 2 else _USUAL_SCATTER
    variance = len(peers) * scatter**2 + _PRIOR_STATIONS * _USUAL_SCATTER**2
    limit = math.exp(_DEVIATIONS * math.sqrt(variance / (len(peers) + _PRIOR_STATIONS)))
    alike = credible and verdict.unexplained < 0.5
    limit = max(min(limit, _GROSS_FACTOR) if alike else _GROSS_FACTOR, plan.rules.min_gain_factor)
    # What is not explained adds to the amplitude, so it cannot count against a loud station.
    explained = math.sqrt(1 - verdict.unexplained) if alike else 1.0
    faults = [verdict.fault] if verdict.fault and credible else []
    if station.noise_share > _NOISY_SHARE and (faults or not alike) and verdict.gain > limit:
        return f"{SNR} is poor: it records {verdict.gain:.0f} times the predicted motion, unlike it"
    if verdict.gain * explained > limit or verdict.gain < 1 / limit:
        unlike = "" if alike else ", or a wrong response: the waveforms differ too"
        faults.append(gain_text(verdict.gain * explained) + unlike)
    return "; ".join(faults)


def _is_remote(plan: Plan, reference: Reference) -> bool:
    """Whether the source lies so far from the stated time that only a wide search is sure of it."""
    return bool(abs(reference.ts0_s[reference.best]) > time_reach_s(plan) / 2)


def _verdicts(
    plan: Plan, stations: Sequence[Evidence], jury: list[int], constraint: Constraint, wide: bool
) -> tuple[list[Verdict], Reference]:
    """Every station against the jury, or against the rest of it."""
    members = [stations[index] for index in jury]
    reference = solve_reference(plan, members, constraint, wide=wide)
    verdicts = []
    for index, station in enumerate(stations):
        rest = [stations[other] for other in jury if other != index]
        if index in jury and len(jury) <= _SMALL_JURY:
            own = solve_reference(plan, rest, constraint, wide=_is_remote(plan, reference))
            others = Others.of(plan, rest, own, np.ones(len(rest), bool))
        else:
            others = Others.of(plan, members, reference, np.array(jury) != index)
        verdicts.append(judge(plan, station, others, constraint))
    return verdicts, reference


def judge_stations(plan: Plan, stations: Sequence[Evidence], constraint: Constraint) -> Judgement:
    """Take the accused off the jury, the clearest case first, and try all again without them.

    A station that a faulty one made look guilty is so cleared. The jury always keeps a majority.
    """
    jury, count = list(range(len(stations))), len(stations)
    names = [one.candidate.id for one in stations]
    if count < 3:
        checks = [
            Check(name, "metadata", "not checked", "it takes three stations") for name in names
        ]
        return Judgement(checks, solve_reference(plan, stations, constraint, wide=True))
    tried, wide = [], True
    while True:
        tried.append(jury)
        verdicts, reference = _verdicts(plan, stations, jury, constraint, wide)
        wide = _is_remote(plan, reference)
        charges = [
            _charge(
                plan,
                stations[index].candidate,
                verdict,
                [verdicts[other] for other in jury if other != index],
            )
            for index, verdict in enumerate(verdicts)
        ]
        accused = sorted(
            (index for index in jury if charges[index]),
            key=lambda i: (
                (len(jury) - 1) * verdicts[i].others_unexplained + verdicts[i].unexplained
            ),
        )
        room = len(jury) - (count // 2 + 1)
        removed = accused[: min(room, max(len(jury) // 6, 1))]
        cleared = [index for index in range(count) if index not in jury and not charges[index]]
        changed = sorted({*jury, *cleared} - {*removed})
        if changed in tried or len(tried) > 10:
            break
        jury = changed
    checks = []
    for index, (name, verdict) in enumerate(zip(names, verdicts, strict=True)):
        told = f"gain {verdict.gain:.2f}, {min(verdict.unexplained, 1):.0%} unexplained"
        if charges[index] and index not in jury:
            checks.append(Check.of(name, "metadata", charges[index]))
        elif len(jury) < 3 or charges[index] or verdict.others_unexplained > 1 - _CREDIBLE:
            checks.append(Check(name, "metadata", "not checked", "the others cannot settle it"))
        else:
            checks.append(Check(name, "metadata", "passed", told))
    return Judgement(checks, reference)
