"""`sacdata2inv`: process raw records into ground motion."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from mtinv.cli.common.manual import PARAMETER_FILE
from mtinv.cli.common.parser import Arguments, Command, Flag, Option, warn
from mtinv.core.errors import MtinvError
from mtinv.jobs.sac_dumps import _dump

if TYPE_CHECKING:
    from mtinv.core.traces import GroundMotion


def _unit(text: str) -> str:
    from mtinv.sacdata2inv import check_unit

    return check_unit(text)


COMMAND = Command(
    "sacdata2inv",
    "process raw records for inversion",
    "For each station line, finds the station's records and responses, removes the responses, "
    "filters, resamples and rotates to Z, R and T. A station that cannot be used is left out "
    "with its reason, and never stops the others.",
    (
        Option("par", "FILE", "the parameter file", required=True),
        Option("path", "PATH", "the records: a folder, an archive or one file", required=True),
        Option(
            "respdir", "PATH", "the responses: a folder, an archive or one file (default: path)"
        ),
        Option(
            "unit",
            "UNIT",
            "the records are ground motion already, in this unit: m, cm, mm, um or nm, alone or "
            "with /s or /s**2; or counts, for raw records that do not look like it",
            _unit,
            aliases=("units",),
        ),
        Flag("dumpsac", "also write the processed Z, R and T as SAC"),
        Flag("parallel", "process the lines in threads"),
        Flag("verbose", "name each file that is written"),
    ),
    {
        "PARAMETER FILE": PARAMETER_FILE,
        "FILES": """\
Records may be SAC (binary or text, version 6 or 7), miniSEED, full SEED or an SDS archive.
Responses may be pole-zero files, StationXML, RESP, or dataless or full SEED. All are found by
their content, in subfolders and inside tar, zip, gzip, bzip2 and xz files. A pole-zero file takes
metres of displacement to counts; without a header it must be named SAC_PZs_NET_STA_CHA_LOC or
SACPZ.NET.STA.LOC.CHA.

Each line's window and geometry come from its library, NET.STA.LOC.MODEL.glib in the current
folder. A line with a location code takes only that code. Among a station's sensors, the first
that is whole in the window is used, and named: broadband seismometers before others, then the
lowest location code, then BH before HH before LH.

It writes NET.STA.LOC.G.NN.data (HDF5). G is d or v, and NN counts the station lines from 00.
dumpsac adds NET.STA.LOC.G.NN.z.dat.sac, with r and t, in cm or cm/s; b is the time after the
origin.

snr.out has a line for each of Z, R, T: station, network, location, channel, lf, hf, distance (km),
azimuth, back-azimuth, noise period, signal period, log10 signal, log10 noise, and their ratio.
The signal is the peak-to-peak amplitude between 7 and 1.5 km/s. The noise is measured before the
event, and is nan if the record does not reach back far enough.""",
        "EXAMPLE": """\
    sacdata2inv par=mtinv.par path=../Data respdir=../Resp
    sacdata2inv par=mtinv.par path=download.tar.gz
    sacdata2inv par=mtinv.par path=velocity unit=m/s""",
    },
)


def _summary(motion: "GroundMotion") -> str:
    ratios = " ".join("-" if ratio is None else f"{ratio:.3g}" for ratio in motion.snr)
    distance_km = motion.site.path.distance_km
    return f"{' '.join(motion.channels)}  {distance_km:6.1f} km  signal/noise Z R T: {ratios}"


def run(args: Arguments) -> None:
    from mtinv.formats.base.files import write_text
    from mtinv.formats.classic.parfile import read_parameters
    from mtinv.formats.classic.snr_out import format_snr
    from mtinv.jobs.workspace import read_site, write_motion
    from mtinv.sacdata2inv import gather_for, process_sites

    parameters = read_parameters(args.par)
    origin_time = parameters.event.time
    sites = [read_site(parameters, index) for index in range(len(parameters.lines))]
    recordings = gather_for(args.path, args.respdir, origin_time, sites)
    for warning in recordings.warnings:
        warn(warning)
    results = process_sites(recordings, sites, origin_time, args.unit, parallel=args.parallel)
    motions = [result.motion for result in results]
    for motion in motions:
        for warning in motion.warnings:
            if warning not in recordings.warnings:
                warn(f"{motion.site.station.id}: {warning}")
        if motion.reason:
            warn(f"{motion.site.station.id} is left out: {motion.reason}")
        else:
            print(_summary(motion))
    usable = sum(not motion.reason for motion in motions)
    if not usable:
        remedy = "Check path, respdir and the OT line. No file was changed."
        raise MtinvError("no station has usable records", remedy, args.path)
    command = shlex.join([COMMAND.name, *args.words])
    for index, motion in enumerate(motions):
        written = write_motion(parameters, index, replace(motion, command=command))
        if args.verbose:
            print(f"wrote {written}")
        if args.dumpsac:
            _dump(index, motion)
    write_text("snr.out", format_snr(results))
    print(f"sacdata2inv: {usable} of {len(motions)} station lines are usable")


def main(words: Sequence[str] | None = None) -> int:
    return COMMAND.main(run, words)
