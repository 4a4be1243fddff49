"""`sacdata2inv`: process raw records into ground motion."""

import shlex

from mtinv.cli.common.manual import PARAMETER_FILE
from mtinv.cli.common.parser import Arguments, Command, Flag, Option, warn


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


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.jobs.ground_motion import prepare_motions

    command = shlex.join([COMMAND.name, *args.words])
    inputs = args.par, args.path, args.respdir, args.unit
    switches = {"sac": args.dumpsac, "parallel": args.parallel, "verbose": args.verbose}
    for line in prepare_motions(*inputs, command, warn, **switches):
        print(line)
