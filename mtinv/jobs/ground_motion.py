"""The work of `sacdata2inv`: from raw records to a folder's `.data` files."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from mtinv.core.errors import MtinvError
from mtinv.core.traces import GroundMotion
from mtinv.formats.base.files import write_text
from mtinv.formats.classic.parfile import read_parameters
from mtinv.formats.classic.snr_out import format_snr
from mtinv.jobs.sac_dumps import dump_motion
from mtinv.jobs.workspace import read_site, write_motion
from mtinv.sacdata2inv import gather_for, process_sites


def _summary(motion: GroundMotion) -> str:
    ratios = " ".join("-" if ratio is None else f"{ratio:.3g}" for ratio in motion.snr)
    distance_km = motion.site.path.distance_km
    return f"{' '.join(motion.channels)}  {distance_km:6.1f} km  signal/noise Z R T: {ratios}"


def prepare_motions(
    par: str,
    path: str,
    respdir: str | None,
    unit: str | None,
    command: str,
    warn: Callable[[str], None],
    *,
    sac: bool,
    parallel: bool,
    verbose: bool,
) -> Iterator[str]:
    """Write each station line's ground motion and snr.out, and yield the lines of a log.

    `command` is stored as the files' history, and `sac` adds the traces as SAC files.
    """
    parameters = read_parameters(par)
    origin_time = parameters.event.time
    sites = [read_site(parameters, index) for index in range(len(parameters.lines))]
    recordings = gather_for(path, respdir, origin_time, sites)
    for warning in recordings.warnings:
        warn(warning)
    results = process_sites(recordings, sites, origin_time, unit, parallel=parallel)
    motions = [result.motion for result in results]
    for motion in motions:
        for warning in motion.warnings:
            if warning not in recordings.warnings:
                warn(f"{motion.site.station.id}: {warning}")
        if motion.reason:
            warn(f"{motion.site.station.id} is left out: {motion.reason}")
        else:
            yield _summary(motion)
    usable = sum(not motion.reason for motion in motions)
    if not usable:
        remedy = "Check path, respdir and the OT line. No file was changed."
        raise MtinvError("no station has usable records", remedy, path)
    for index, motion in enumerate(motions):
        written = write_motion(parameters, index, replace(motion, command=command))
        if verbose:
            yield f"wrote {written}"
        if sac:
            dump_motion(index, motion)
    write_text("snr.out", format_snr(results))
    yield f"sacdata2inv: {usable} of {len(motions)} station lines are usable"
