"""`grn2Mxy`: a library's response to each element of the tensor, as SAC files."""

from pathlib import Path

from mtinv.cli.common.parser import Arguments, Command, Flag, Option, choice, warn
from mtinv.formats.base.text import parse_number

COMMAND = Command(
    "grn2Mxy",
    "write a library's response to each element of the tensor",
    "For one depth, at the station's azimuth, writes the 17 SAC files that glib2inv test_special "
    "reads. They show what a 3-D simulation has to supply.",
    (
        Option("glib", "FILE", "the library", required=True),
        Option("z", "KM", "one of its depths", parse_number, required=True),
        Option(
            "mtdegfree",
            "1|5|6",
            "6 gives each element's own response; 5 puts in Mzz = -Mxx - Myy, and so cannot serve "
            "a full inversion; 1 keeps only the explosion",
            choice("1", "5", "6"),
            "5",
        ),
        Flag("wrtdir", "write into the folder STA", default=True),
        Option("date", "TIME", "not used: the files are timed from the origin; a note says so"),
        Flag("verbose", "name each file"),
    ),
    {
        "FILES": """\
STA/NET.STA.LOC.MODEL.glib.rxx.grn and the like are in cm for a step in moment of 1.2445146e16
dyne cm, on the window for which the library was built. x is north, y east and z down.""",
        "EXAMPLE": "    grn2Mxy glib=NM.CGM3.00.cus.glib z=14 mtdegfree=6",
    },
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.formats.greens.glib import read_library
    from mtinv.jobs.sac_dumps import dump_elements
    from mtinv.jobs.synthetics import at_depth

    if args.date:
        warn("date has no effect: the files are timed from the origin")
    library = at_depth(read_library(args.glib), args.z, args.glib)
    if library.explosion_warning and args.mtdegfree != "5":
        warn(library.explosion_warning)
    paths = dump_elements(Path(args.glib).name, library, int(args.mtdegfree), args.wrtdir)
    print(f"{library.station.id}: {len(paths)} responses, as {paths[0]} and so on")
    if args.verbose:
        print("\n".join(map(str, paths)))
