"""Finding the stations with bad metadata, though each of them distorts the others' solution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtinv.auto.crosscheck.diagnose import Diagnosis, OtherStations, diagnose
from mtinv.auto.crosscheck.hypotheses import gain_text
from mtinv.auto.crosscheck.rough_fit import RoughFit, StationEquations, fit_roughly, time_reach_s
from mtinv.auto.plan import Plan
from mtinv.auto.screening import SNR, ScreenedStation
from mtinv.core.notices import Check, Notice, joined
from mtinv.inversion.normal import Constraint

# Up to this many stations, one of them can pull the others' time and shifts, so these are solved
# again without it.
_FEW_STATIONS = 5
# The others must explain this share of their own records to be believed.
_CREDIBLE = 0.5
# Sound stations scatter in ln(gain) by about this much; it counts as this many stations.
_USUAL_SCATTER, _PRIOR_STATIONS, _DEVIATIONS = 0.25, 3, 4.0
# No site or path explains a factor like this, however poor the fit.
_GROSS_FACTOR = 5.0
# With this share of noise before the event, a burst of it is likelier than a wrong response.
_NOISY_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class CrossCheck:
    """A check of each station, in order, and the solution of those that did not fail."""

    checks: list[Check]
    rough_fit: RoughFit


def _fault(
    plan: Plan, station: ScreenedStation, diagnosis: Diagnosis, peers: Sequence[Diagnosis]
) -> Notice:
    """The fault that a station shows, with that of its gain."""
    credible = diagnosis.others_unexplained <= 1 - _CREDIBLE
    sizes = np.log([peer.gain for peer in peers])
    scatter = 1.48 * float(np.median(np.abs(sizes))) if len(peers) > 2 else _USUAL_SCATTER
    variance = len(peers) * scatter**2 + _PRIOR_STATIONS * _USUAL_SCATTER**2
    limit = math.exp(_DEVIATIONS * math.sqrt(variance / (len(peers) + _PRIOR_STATIONS)))
    alike = credible and diagnosis.unexplained < 0.5
    limit = max(min(limit, _GROSS_FACTOR) if alike else _GROSS_FACTOR, plan.rules.min_gain_factor)
    # What is not explained adds to the amplitude, so it cannot count against a loud station.
    explained = math.sqrt(1 - diagnosis.unexplained) if alike else 1.0
    faults = [diagnosis.fault] if diagnosis.fault and credible else []
    if station.noise_share > _NOISY_SHARE and (faults or not alike) and diagnosis.gain > limit:
        return Notice(
            "noise",
            f"{SNR} is poor: it records {diagnosis.gain:.0f} times the predicted motion, unlike it",
        )
    if diagnosis.gain * explained > limit or diagnosis.gain < 1 / limit:
        unlike = "" if alike else ", or a wrong response: the waveforms differ too"
        factor = diagnosis.gain * explained
        faults.append(Notice("gain", gain_text(factor) + unlike, factor))
    return joined(faults)


def _is_remote(plan: Plan, rough_fit: RoughFit) -> bool:
    """Whether the source lies so far from the stated time that only a wide search is sure of it."""
    return bool(abs(rough_fit.ts0_s[rough_fit.best]) > time_reach_s(plan) / 2)


def _diagnose_all(
    plan: Plan,
    stations: Sequence[StationEquations],
    trusted: list[int],
    constraint: Constraint,
    wide: bool,
) -> tuple[list[Diagnosis], RoughFit]:
    """Diagnose every station against the trusted ones, itself aside; also return their fit."""
    members = [stations[index] for index in trusted]
    rough_fit = fit_roughly(plan, members, constraint, wide=wide)
    diagnoses = []
    for index, station in enumerate(stations):
        rest = [stations[other] for other in trusted if other != index]
        if index in trusted and len(trusted) <= _FEW_STATIONS:
            own = fit_roughly(plan, rest, constraint, wide=_is_remote(plan, rough_fit))
            others = OtherStations.of(plan, rest, own, np.ones(len(rest), bool))
        else:
            others = OtherStations.of(plan, members, rough_fit, np.array(trusted) != index)
        diagnoses.append(diagnose(plan, station, others, constraint))
    return diagnoses, rough_fit


def find_faulty_stations(
    plan: Plan, stations: Sequence[StationEquations], constraint: Constraint
) -> CrossCheck:
    """Test each station's polarity, orientation, gain and timing against the others' solution.

    The clearest faults are dropped and the test is repeated, while a majority remains. That clears
    a station which only a faulty one made look wrong.
    """
    trusted, count = list(range(len(stations))), len(stations)
    names = [one.candidate.id for one in stations]
    if count < 3:
        checks = [
            Check(name, "metadata", "not checked", "it takes three stations") for name in names
        ]
        return CrossCheck(checks, fit_roughly(plan, stations, constraint, wide=True))
    tried, wide = [], True
    while True:
        tried.append(trusted)
        diagnoses, rough_fit = _diagnose_all(plan, stations, trusted, constraint, wide)
        wide = _is_remote(plan, rough_fit)
        faults = [
            _fault(
                plan,
                stations[index].candidate,
                diagnosis,
                [diagnoses[other] for other in trusted if other != index],
            )
            for index, diagnosis in enumerate(diagnoses)
        ]
        suspects = sorted(
            (index for index in trusted if faults[index]),
            key=lambda i: (
                (len(trusted) - 1) * diagnoses[i].others_unexplained + diagnoses[i].unexplained
            ),
        )
        room = len(trusted) - (count // 2 + 1)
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
            checks.append(Check.of(name, "metadata", faults[index]))
        elif len(trusted) < 3 or faults[index] or diagnosis.others_unexplained > 1 - _CREDIBLE:
            checks.append(Check(name, "metadata", "not checked", "the others cannot settle it"))
        else:
            checks.append(Check(name, "metadata", "passed", told))
    return CrossCheck(checks, rough_fit)
