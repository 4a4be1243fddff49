"""The warnings that a depth and time scan gives cause for."""

from collections.abc import Sequence

import numpy as np

from mtinv.core.notices import NONE, Notice
from mtinv.inversion.options import InversionOptions
from mtinv.inversion.solution import Scan, StationFit
from mtinv.inversion.station_fit import Pair

# A station is named if its records and synthetics differ in size by more than this factor.
_SIZE_FACTOR = 3.0
_DOMINANT_SHARE = 0.9
# No bulletin's origin is this much later than its own centroid. Nor is it this much earlier, beyond
# so many half durations. Sound events keep within 2.3 s, and 5.2 s plus one half duration.
_CENTROID_LEAD_S, _CENTROID_LAG_S, _HALF_DURATIONS = 4.0, 8.0, 1.5


def _record_warnings(pairs: Sequence[Pair]) -> list[Notice]:
    """Each warning once, after the stations that it concerns unless that is all of them."""
    concerned: dict[Notice, dict[str, None]] = {}
    for pair in pairs:
        for warning in pair.motion.warnings:
            concerned.setdefault(Notice.of(warning), {})[pair.kernels.site.station.id] = None
    everyone = {pair.kernels.site.station.id for pair in pairs}
    return [
        warning if len(ids) == len(everyone) else warning.reworded(f"{', '.join(ids)}: {warning}")
        for warning, ids in concerned.items()
    ]


def input_warnings(pairs: Sequence[Pair], uses_explosion: bool, wants_snr: bool) -> list[Notice]:
    """What the records and kernels bring with them."""
    found = _record_warnings(pairs)
    used = [pair for pair in pairs if not pair.reason]
    for pair in pairs:
        if pair.motion.reason and pair.kernels.site.line.used:
            text = f"{pair.kernels.site.station.id} is left out: {pair.motion.reason}"
            found.append(Notice.of(pair.motion.reason).reworded(text))
    for pair in used:
        site = pair.kernels.site
        if pair.end_s < pair.arrivals_s[1]:
            found.append(
                Notice(
                    "short_window",
                    f"The window of {site.station.id} ends before the S waves arrive.",
                    pair.end_s,
                )
            )
        if wants_snr and all(ratio is None for ratio in pair.motion.snr):
            found.append(
                Notice(
                    "noise_unknown",
                    f"{site.station.id} has no noise before the event, so minsnr is not checked.",
                )
            )
        if uses_explosion and pair.kernels.explosion_warning:
            found.append(Notice("libraries", pair.kernels.explosion_warning))
    if len({pair.kernels.site.line.duration_s for pair in used}) > 1:
        found.append(
            Notice(
                "libraries",
                "The station lines differ in source duration; the centroid time uses the mean.",
            )
        )
    return list(dict.fromkeys(found))


def _misfit_warning(fit: StationFit) -> Notice:
    """Noise makes records too large and never too small, so only clear ones can be too large."""
    observed = sum(line.energy(line.observed).sum() for line in fit.lines if line.used)
    synthetic = sum(line.energy(line.synthetic).sum() for line in fit.lines if line.used)
    clear = min((ratio for ratio in fit.snr if ratio is not None), default=0) > 2 * _SIZE_FACTOR
    ratio = float(np.sqrt(observed / synthetic)) if synthetic else 1.0
    if ratio < 1 / _SIZE_FACTOR or (clear and ratio > _SIZE_FACTOR):
        return Notice(
            "station_misfit",
            f"The records of {fit.station.id} are {ratio:.2g} times the size of their synthetics. "
            "Check the gains and units, of the other stations too.",
            fit.variance_reduction,
        )
    if (fit.variance_reduction or 0) < 0:
        return Notice(
            "station_misfit",
            f"{fit.station.id} contradicts the solution (VR {fit.variance_reduction:.0f} %). "
            "Check its polarity, orientation and ts.",
            fit.variance_reduction,
        )
    return NONE


def dominant_station(fits: Sequence[StationFit]) -> tuple[str, float] | None:
    """The used station that drowns out the others, if one does, and its share of the energy."""
    energies: dict[str, float] = {}
    for fit in (line for station in fits for line in station.lines if line.used):
        own = float(fit.energy(fit.observed).sum())
        energies[fit.station.id] = energies.get(fit.station.id, 0.0) + own
    loudest = max(energies, key=energies.__getitem__)
    share = energies[loudest] / sum(energies.values())
    return (loudest, share) if len(energies) > 1 and share > _DOMINANT_SHARE else None


def station_warnings(fits: Sequence[StationFit], variance_reduction: float) -> list[Notice]:
    """Name the stations that a good overall fit hides, and one that drowns out the others."""
    used, found = [fit for fit in fits if fit.used], []
    if dominant := dominant_station(fits):
        found.append(
            Notice(
                "dominant_station",
                f"{dominant[0]} holds {100 * dominant[1]:.0f} % of the weighted records' energy, "
                "so the solution and its VR rest on it alone. Check its gain, or lower its "
                "weight.",
                100 * dominant[1],
            )
        )
    ranked = sorted(fit.variance_reduction or 0 for fit in used)  # NumPy's median is slow to load
    if max(variance_reduction, (ranked[len(used) // 2] + ranked[~(len(used) // 2)]) / 2) >= 30:
        found += filter(None, map(_misfit_warning, used))
    return found


def edge_warnings(scan: Scan) -> list[Notice]:
    """Say so if the best depth or time lies at an end of the range that was searched."""
    time, depth = scan.best
    found = []
    depth_km, ts0_s = scan.depths_km[depth], scan.ts0_s[time]
    ends_km = {min(scan.depths_km), max(scan.depths_km)}
    if scan.fixed_depth is None and len(ends_km) > 1 and depth_km in ends_km:
        found.append(
            Notice(
                "search_edge",
                f"The best depth, {depth_km:g} km, is at the edge of the range searched; "
                "the true one may lie beyond it.",
            )
        )
    if len(scan.ts0_s) > 1 and ts0_s in (min(scan.ts0_s), max(scan.ts0_s)):
        found.append(
            Notice(
                "search_edge",
                f"The best origin time, ts0={ts0_s:g}, is at the edge of the range searched; "
                "widen it.",
            )
        )
    return found


def origin_time_warnings(
    ts0_s: float, duration_s: float, options: InversionOptions
) -> list[Notice]:
    """Say so if the stated time was to be trusted, and the centroid is too far from it."""
    late_s, latest_s = duration_s / 2 - ts0_s, _CENTROID_LAG_S + _HALF_DURATIONS * duration_s / 2
    if options.time_error_s is None or -_CENTROID_LEAD_S <= late_s <= latest_s:
        return []
    text = (
        f"These may be another event's waves: the centroid is {abs(late_s):.0f} s "
        f"{'after' if late_s > 0 else 'before'} the stated origin time. Look for a larger event "
        "nearby, or check that time."
    )
    return [Notice("origin_time", text, -ts0_s)]


def ranking_warnings(scan: Scan) -> list[Notice]:
    """Say so if the ranking by VR/(101 − %DC) has passed over a depth that fits clearly better."""
    time, depth = scan.best
    fits = scan.variance_reduction[time]
    other = int(fits.argmax())
    if not scan.favour_dc or scan.fixed_depth is not None or fits[other] - fits[depth] < 3:
        return []
    return [
        Notice(
            "depth_ranking",
            f"The depth was chosen for its high %DC; {scan.depths_km[other]:g} km fits better "
            f"(VR {fits[other]:.1f} against {fits[depth]:.1f} %). largest_vr ranks by fit alone.",
            fits[other] - fits[depth],
        )
    ]
