"""Arrival times in the iasp91 model, from ObsPy's TauP, under their IASPEI branch names."""

from functools import lru_cache
from typing import Any, NamedTuple

from mtinv.core.errors import MtinvError

MAX_DEPTH_KM = 800.0


class Arrival(NamedTuple):
    """A phase, `time_s` after the origin."""

    time_s: float
    name: str


@lru_cache(maxsize=4)
def _phases(depth_km: float) -> list[Any]:
    from obspy.taup import TauPyModel
    from obspy.taup.seismic_phase import SeismicPhase
    from obspy.taup.utils import get_phase_names

    model = TauPyModel("iasp91").model.depth_correct(depth_km)
    return [SeismicPhase(name, model) for name in sorted(set(get_phase_names("ttall")))]


def _branch_name(phase: Any, ray_parameter: float) -> str:
    name: str = phase.name
    if "K" not in name or "i" in name:
        return name
    if "I" in name:
        branch = "df"
    elif "P" not in name:
        branch = "ac"
    else:  # the two branches meet at the caustic, the least distance
        branch = "ab" if ray_parameter > phase.ray_param[phase.dist.argmin()] else "bc"
    return name.replace("KIK", "K").replace("PKPPKP", "P'P'").replace("SKSSKS", "S'S'") + branch


@lru_cache(maxsize=64)
def arrivals(depth_km: float, arc: float) -> tuple[Arrival, ...]:
    """The body waves at `arc` degrees, earliest first. A source above sea level counts as on it."""
    if not -10 <= depth_km <= MAX_DEPTH_KM:
        raise MtinvError(
            f"the source depth {depth_km:g} is outside 0 to {MAX_DEPTH_KM:g} km",
            "Give it in km, not in metres.",
        )
    found = [
        # Interpolated times are good to 0.05 s, and need no ray shooting.
        Arrival(float(ray.time), _branch_name(phase, ray.ray_param))
        for phase in _phases(round(max(depth_km, 0.0), 3))
        for ray in phase.calc_time(arc, ray_param_tol=1e9)
    ]
    return tuple(sorted(found))
