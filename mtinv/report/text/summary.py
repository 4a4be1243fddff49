"""The short summary that the commands print."""

from mtinv.core.geometry import geodesic
from mtinv.core.tensor import MomentTensor
from mtinv.formats.base.text import format_time
from mtinv.inversion.solution import Solution, StationFit
from mtinv.report.text.warnings import alerts_and_notes, routine_absences

_KINDS = {
    "isotropic": "Isotropic source",
    "double_couple": "Double couple",
    "deviatoric": "Deviatoric tensor",
    "full": "Full tensor",
    None: "Forward run",
}
_NAMED_STATIONS = 4


def planes_text(tensor: MomentTensor) -> str:
    """Both nodal planes as strike/dip/rake."""
    if tensor.percent_iso > 99.99:
        return "none"
    return " and ".join(f"{round(s) % 360}/{round(d)}/{round(r)}" for s, d, r in tensor.planes)


def first_motions_text(solution: Solution) -> str:
    """How many first motions agree with the tensor, and the first few that do not; or nothing."""
    if not (motions := solution.assessment.first_motions):
        return ""
    against = [one["station"].rstrip(".") for one in motions if not one["agrees"]]
    text = f"first motions agree at {len(motions) - len(against)} of {len(motions)}"
    text += " stations" if len(motions) > 1 else " station"
    if len(against) > _NAMED_STATIONS:
        against[_NAMED_STATIONS - 1 :] = [f"and {len(against) - _NAMED_STATIONS + 1} others"]
    return f"{text}; not at {', '.join(against)}" if against else text


def waveform_depth_text(solution: Solution) -> str:
    """The depth of the waveforms alone, if it is not the solution's; or nothing."""
    depth_km = solution.assessment.waveform_depth_km
    if depth_km is None or abs(depth_km - solution.depth_km) < 0.05:
        return ""
    return f"waveforms alone: {depth_km:.3g} km"


def _beside_the_source(solution: Solution) -> dict[str, str]:
    """The best double couple, the first motions and the explosion screening, if there are any."""
    facts = {}
    if couple := solution.assessment.get("double_couple"):
        facts["Best DC"] = (
            f"{planes_text(MomentTensor(couple['tensor_dyne_cm']))}, Mw {couple['mw']:.2f} at "
            f"{couple['depth_km']:.4g} km, VR {couple['variance_reduction']:.1f} %"
        )
    if motions := first_motions_text(solution):
        facts["Onsets"] = motions
    if screen := solution.assessment.get("explosion_screening"):
        spread = "90 %: {:.0f} to {:.0f}°".format(*screen["interval"])
        facts["Screen"] = f"{screen['angle']:.1f}° ({spread}), {screen['verdict']}"
        if screen["verdict"] == "undecided":
            facts["Screen"] += f": the limit for an explosion is {screen['limit']:g}°"
    return facts


def _interval(solution: Solution, key: str, digits: int) -> str:
    bounds = (solution.assessment.get("uncertainty") or {}).get(key)
    if not bounds or None in bounds or bounds[0] == bounds[1]:
        return ""
    return f"  (90 %: {bounds[0]:.{digits}f} to {bounds[1]:.{digits}f})"


def _station_row(fit: StationFit, with_band: bool) -> str:
    vr = "-" if fit.variance_reduction is None else f"{fit.variance_reduction:.1f}"
    vr = "<-999" if (fit.variance_reduction or 0) < -999 else vr
    notes = [f"{fit.line.band.low_hz:g} to {fit.line.band.high_hz:g} Hz"] * with_band
    notes += [f"not used: {fit.reason}"] if fit.reason else []
    if fit.suggested_shift_s is not None:
        notes.append(f"try ts={fit.suggested_shift_s:+.2f} (correlation {fit.correlation:.2f})")
    return (
        f"  {fit.station.id:<13}{fit.path.distance_km:7.1f}{fit.path.azimuth:6.0f}"
        f"{fit.shift_s:+8.2f} {vr:>7}  {'; '.join(notes)}"
    ).rstrip()


def _mechanism_interval(solution: Solution) -> str:
    uncertainty = solution.assessment.get("uncertainty")
    if not uncertainty or "kagan_angle" in uncertainty["fixed"]:
        return ""
    return f"  (90 %: within {uncertainty['kagan_angle'][1]:.0f}°)"


def _automatic_choices(solution: Solution) -> dict[str, str]:
    """Where the centroid is from the stated place, and the model and bands that were chosen."""
    event, facts = solution.event, {}
    if not (chosen := solution.settings.get("mtauto")):
        return {}
    path = geodesic(event.latitude, event.longitude, solution.latitude, solution.longitude)
    if path.distance_km > 0.05:
        facts["Moved"] = (
            f"{path.distance_km:.0f} km at azimuth {path.azimuth:.0f}° from the stated epicentre, "
            f"{event.latitude:.4f} {event.longitude:.4f}"
        )
    bands = chosen["bands_hz"]
    count = f"{len(bands)} band{'s' * (len(bands) > 1)}"
    return facts | {
        "Model": f"{chosen['model']}, in {count} from {bands[0][0]:g} to {bands[-1][1]:g} Hz"
    }


def summary(solution: Solution) -> str:
    """The source, how well it is known, the stations and the warnings."""
    tensor = solution.tensor
    change = "expanding" if sum(tensor.ned[:3]) > 0 else "contracting"
    iso = f"{tensor.percent_iso:.0f} % ISO" + f" ({change})" * (tensor.percent_iso >= 0.5)
    time = format_time(solution.origin_time)[:22]
    grade = solution.assessment.grade
    facts = {
        "Origin": f"{time} (ts0={round(solution.ts0_s, 2) + 0.0:g})"
        f"  {solution.latitude:.4f} {solution.longitude:.4f}",
        "Mw": f"{tensor.mw:.2f}{_interval(solution, 'mw', 2)}  M0 {tensor.m0_dyne_cm:.3e} dyne cm",
        "Depth": f"{solution.depth_km:.4g} km{_interval(solution, 'depth_km', 1)}",
        "Planes": planes_text(tensor) + _mechanism_interval(solution),
        "Parts": f"{tensor.percent_dc:.0f} % DC, {tensor.percent_clvd:.0f} % CLVD, {iso}",
        "Fit": f"VR {solution.variance_reduction:.1f} %" + (f", grade {grade}" if grade else ""),
    }
    if alone := waveform_depth_text(solution):
        facts["Depth"] += f"  {alone}"
    facts |= _beside_the_source(solution)
    rows = [": ".join(filter(None, (_KINDS[solution.constraint], solution.event.comment)))]
    rows += [f"  {name:<8}{text}" for name, text in (facts | _automatic_choices(solution)).items()]
    alerts, notes = alerts_and_notes(solution.warnings)
    rows += [""] * bool(alerts) + [f"Warning: {text}" for group in alerts for text in group.texts]
    rows += ["", f"  {'Station':<13}{'km':>7}{'az':>6}{'shift':>8}{'VR':>8}"]
    names = [fit.station.id for fit in solution.stations]
    rows += [_station_row(fit, len(set(names)) < len(names)) for fit in solution.stations]
    absent, others = routine_absences(solution.left_out)
    absent = [*((station.id, station.reason.text) for station in others), *absent]
    rows += [f"  {group:<13} left out: {reason}" for group, reason in absent]
    rows += [""] * bool(notes) + [f"Note: {text}" for group in notes for text in group.texts]
    return "\n".join(rows)
