"""What an analyst does before the final inversion: check the stations, and try a solution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from mtinv.auto.crosscheck.mislocation import Offset, find_offset
from mtinv.auto.crosscheck.outliers import find_faulty_stations
from mtinv.auto.crosscheck.rough_fit import station_equations
from mtinv.auto.plan import Plan
from mtinv.auto.screening import ScreenedStation, screen_stations
from mtinv.auto.search import Rough, make_libraries
from mtinv.auto.stations import RecordedStation
from mtinv.auto.weights import spread_over_azimuth, station_weights, usual_powers
from mtinv.core.model import EarthModel
from mtinv.core.notices import Notice, StationReport
from mtinv.core.tensor import MomentTensor
from mtinv.core.traces import GroundMotion, Kernels
from mtinv.glib2inv import make_kernels
from mtinv.inversion.normal import Constraint

# A line with component factors cannot have a weight too, so it must deserve nearly a full one.
_LEAST_PARTIAL_WEIGHT = 0.5


@dataclass(frozen=True, eq=False)
class Review:
    """The stations, with the weights of those in use, and a rough source."""

    plan: Plan
    candidates: list[ScreenedStation]
    left_out: list[StationReport]
    weights: dict[str, float]
    rough: Rough
    offset: Offset | None = None

    @property
    def stations(self) -> list[StationReport]:
        """Every station, with its checks, and its reason if it takes no part."""
        screened = (
            StationReport(one.id, one.reason, one.path.distance_km, one.path.azimuth, one.checks)
            for one in self.candidates
        )
        return [*screened, *self.left_out]

    @property
    def traces(self) -> int:
        """How many components take part."""
        return sum(sum(one.kept) for one in self.candidates if not one.reason)

    def motion(self, candidate: ScreenedStation) -> GroundMotion:
        """A station's motion, under its final station line."""
        motion, weight = candidate.motion, self.weights.get(candidate.id, 1.0)
        line = replace(motion.site.line, used=not candidate.reason, weight=weight)
        if self.offset:
            line = replace(line, shift_s=self.offset.shift_s(candidate.path.azimuth))
        if not candidate.reason and candidate.kept != candidate.held:
            z, r, t = map(float, candidate.kept)
            line = replace(line, gains=(z, r, t), weight=1.0)
            spans = tuple(
                span if kept else (0, 0)
                for span, kept in zip(motion.spans, candidate.kept, strict=True)
            )
            motion = replace(motion, zrt=motion.zrt * [[z], [r], [t]], spans=spans)
        notes = (*candidate.notes, *motion.warnings) if line.used else ()
        # That the noise is unknown is among the checks.
        notes = tuple(note for note in notes if note.code != "noise_unknown")
        return replace(motion, site=replace(motion.site, line=line), warnings=notes)


def _weighed(
    plan: Plan, sound: list[ScreenedStation], kernels: list[Kernels], depth_km: float
) -> tuple[list[ScreenedStation], dict[str, float]]:
    """The sound stations, of which the surplus is left out, and the weights of the rest."""
    most = plan.rules.max_stations
    picked = spread_over_azimuth(sound, most)
    chosen = [sound[index] for index in picked]
    usual_cm2 = usual_powers(chosen, [kernels[index] for index in picked], depth_km)
    weights = station_weights(plan, chosen, usual_cm2.tolist())
    by_id = {one.id: float(f"{weight:.3g}") for one, weight in zip(chosen, weights, strict=True)}
    result = []
    for one in sound:
        if one.id not in by_id:
            one = one.without(Notice("surplus", f"not needed: {most} others cover the azimuths"))
        elif one.kept != one.held and by_id[one.id] < _LEAST_PARTIAL_WEIGHT:
            one = one.without(
                Notice("noise", "signal-to-noise is too low, but on part of its components")
            )
        result.append(one)
    return result, by_id


def review_stations(
    plan: Plan, model: EarthModel, stations: Sequence[RecordedStation], constraint: Constraint
) -> Review:
    """Check the records, then the metadata, and weigh the stations that pass."""
    candidates, left_out = screen_stations(plan, stations)
    passed = [one for one in candidates if not one.reason]
    if not passed:
        return Review(plan, candidates, left_out, {}, Rough(plan.depth_km))
    sites, depths_km = [one.motion.site for one in passed], plan.coarse_depths_km
    libraries = make_libraries(plan, model, sites, depths_km)
    kernels = [make_kernels(one, site.line) for one, site in zip(libraries, sites, strict=True)]
    usual_cm2 = usual_powers(passed, kernels, plan.depth_km)
    equations = [
        station_equations(plan, *each) for each in zip(passed, kernels, usual_cm2, strict=True)
    ]
    crosscheck = find_faulty_stations(plan, equations, constraint)
    judged = [
        replace(one, checks=(*one.checks, check), reason=check.fault)
        for one, check in zip(passed, crosscheck.checks, strict=True)
    ]
    rough_fit = crosscheck.rough_fit
    depth_km = depths_km[rough_fit.best]
    sound = [index for index, one in enumerate(judged) if not one.reason]
    weighed, weights = _weighed(
        plan, [judged[index] for index in sound], [kernels[index] for index in sound], depth_km
    )
    latest = {one.id: one for one in (*candidates, *judged, *weighed)}
    tensor = rough_fit.tensors[rough_fit.best]
    mw = MomentTensor(tensor).mw if tensor.any() else None
    unexplained = 1 - rough_fit.variance_reduction / 100
    rough = Rough(depth_km, float(rough_fit.ts0_s[rough_fit.best]), mw, unexplained)
    offset = find_offset(plan, [equations[index] for index in sound], rough_fit, constraint)
    if offset:
        rough = Rough(offset.depth_km, offset.ts0_s, mw, offset.unexplained)
    return Review(plan, list(latest.values()), left_out, weights, rough, offset)
