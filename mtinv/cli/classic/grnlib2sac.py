"""grnlib2sac: a library's raw functions, and forward synthetics, as SAC files."""

from collections.abc import Sequence

from mtinv.cli.common.parser import Arguments, Command, Flag, Option, choice, positive
from mtinv.formats.base.text import parse_integer, parse_number, parse_time

COMMAND = Command(
    "grnlib2sac",
    "write a library's Green's functions, or synthetic seismograms, as SAC files",
    "With dumpgrn, writes the ten raw functions. With a source, writes its synthetic ground "
    "displacement as Z, N, E, R and T, each with a flat pole-zero file, so that sacdata2inv can "
    "read them as records.",
    (
        Option("glib", "FILE", "the library", required=True),
        Option("z", "KM", "one of its depths (default for dumpgrn: all)", parse_number),
        Flag("dumpgrn", "write the raw functions"),
        Option(
            "type",
            "0|1|2",
            "the source: 0 a tensor, 1 a double couple, 2 a mixture (default: as the words imply)",
            choice("0", "1", "2"),
        ),
        *(
            Option(f"M{axes}", "X", "type 0: an element, in units of Mo", parse_number, 0.0)
            for axes in ("xx", "yy", "zz", "xy", "xz", "yz")
        ),
        Option("Mo", "DYNE_CM", "the moment; with types 1 and 2, in place of Mw", positive),
        Option("str", "DEGREES", "types 1 and 2: the strike", parse_number),
        Option("dip", "DEGREES", "types 1 and 2: the dip", parse_number),
        Option("rake", "DEGREES", "types 1 and 2: the rake", parse_number, aliases=("rak",)),
        Option("Mw", "MAGNITUDE", "types 1 and 2: the moment magnitude", parse_number),
        Option("piso", "SHARE", "type 2: isotropic; negative for a collapse", parse_number, 0.0),
        Option("pclvd", "SHARE", "type 2: CLVD about T; negative for about P", parse_number, 0.0),
        Option("pdc", "SHARE", "type 2: double couple", parse_number, 0.0),
        Option("date", "TIME", "the origin time (default: 1970-01-01)", parse_time),
        Option("tr", "SECONDS", "each ramp of the moment rate's trapezoid", parse_number, 0.0),
        Option("tt", "SECONDS", "its flat top", parse_number, 0.0),
        Option("az", "DEGREES", "move the station to this azimuth", parse_number),
        Flag("dounits_cm2m", "write the synthetics in m, not in cm", default=True),
        Flag("dointerp", "sample the synthetics at 20 Hz, if the library's dt is longer"),
        Flag("noise", "add white Gaussian noise at the level nMw"),
        Option("nMw", "MAGNITUDE", "the noise has the RMS of this source at nMw", parse_number),
        Option("seed", "NUMBER", "chooses the noise, with the station's name", parse_integer, 1),
        Flag("verbose", "also print the tensor and every file's name"),
    ),
    {
        "SOURCES": """\
x is north, y east and z down. Mw = (2/3) log10 Mo - 10.73. With type 2 the sizes of the three
shares add up to 1, and they come back as the percentages that mtinv reports.""",
        "FILES": """\
All are written in the current folder, on the window (t0, dt, nt) for which the library was built,
with b as the time of the first sample after the origin. They carry the library's upper edge.

LIBRARY.000.zss.DEPTH.grns and the like hold the raw functions, in cm for a step in moment of
1.2445146e16 dyne cm.

NET.STA.LOC.BHZ.SAC and the like hold the synthetics, and SAC_PZs_NET_STA_BHZ_LOC and the like
their responses.""",
        "EXAMPLE": """\
  grnlib2sac glib=CI.PAS..wus.glib z=12 dumpgrn

  grnlib2sac glib=CI.PAS..wus.glib z=12 date=2005-06-12T15:41:46 \\
      type=1 str=305 dip=55 rake=-175 Mw=5.1""",
    },
)


def run(args: Arguments) -> None:
    from mtinv.cli.classic.library_sac import write_sac_files

    write_sac_files(args)


def main(words: Sequence[str] | None = None) -> int:
    return COMMAND.main(run, words)
