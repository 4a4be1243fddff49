"""`glib2inv`: process Green's function libraries into kernels."""

from mtinv.cli.common.manual import PARAMETER_FILE
from mtinv.cli.common.parser import Arguments, Command, Flag, Option, warn
from mtinv.core.errors import UsageError

COMMAND = Command(
    "glib2inv",
    "process Green's function libraries for inversion",
    "For each station line, applies the source duration, band and kind of motion to the station's "
    "library at every depth, and stores the kernels that mtinv inverts with.",
    (
        Option("par", "FILE", "the parameter file", required=True),
        Flag("dumpgrn", "also write the ten processed functions as SAC, for every depth"),
        Flag("dumpsac", "also write the synthetics of the EV or MT source as SAC"),
        Flag("special", "take the ten functions from the SAC files STA.NET.zss and so on"),
        Flag("test_special", "take the element responses from 17 SAC files in the folder STA"),
        Flag("parallel", "process the lines in threads"),
        Flag("verbose", "name each file that is written"),
    ),
    {
        "PARAMETER FILE": PARAMETER_FILE,
        "FILES": """\
It reads NET.STA.LOC.MODEL.glib (or STA.NET.MODEL.glib) in the current folder, either ours or
MTINV 4's binary form, and writes NET.STA.LOC.MODEL.G.NN.ginv (HDF5). G is d or v, and NN counts
the station lines from 00.

dumpgrn writes LIBRARY.NNN.zss.DEPTH.grns and so on, in cm for a moment of 1.2445146e16 dyne cm.
dumpsac writes NET.STA.LOC.MODEL.G.NN.z.syn.sac, with r and t, in cm or cm/s, for the library's
depth nearest to that of the EV line. In both, b is the time after the origin.

special reads STA.NET.zss, .zds, .zdd, .zex, .rss, .rds, .rdd, .rex, .tss and .tds. test_special
reads STA/NET.STA.LOC.MODEL.glib.zxx.grn: z, r and t with xx, xy, xz, yy, yz and zz, where tzz may
be absent. Both take the unit of dumpgrn, the depth in km from header evdp, and the station from
stla and stlo, or from dist and az.""",
        "EXAMPLE": "    glib2inv par=glib2inv.par noverbose",
    },
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.jobs.kernels import prepare_kernels

    if args.test_special and (args.special or args.dumpgrn):
        raise UsageError("test_special goes with neither special nor dumpgrn", "Drop one.")
    source = "ten" if args.special else "elements" if args.test_special else "library"
    written = prepare_kernels(
        args.par,
        source,
        warn,
        functions=args.dumpgrn,
        synthetics=args.dumpsac,
        parallel=args.parallel,
    )
    for path, kernels in written.items() if args.verbose else ():
        print(f"{path}: {kernels.site.path.distance_km:.1f} km, {len(kernels.depths_km)} depths")
    print(f"glib2inv: wrote kernels for {len(written)} station lines")
