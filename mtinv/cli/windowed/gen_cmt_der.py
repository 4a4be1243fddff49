"""The `gen_cmt_der` command."""

from mtinv.cli.common.parser import Arguments, Command, Option, positive, warn
from mtinv.cli.windowed.mesh_words import METRES
from mtinv.core.errors import UsageError
from mtinv.formats.base.text import parse_integer

COMMAND = Command(
    "gen_cmt_der",
    "write the perturbed CMTSOLUTION files for derivative synthetics",
    "Write the sources whose simulations give the derivative seismograms of cmt3d_flexwin and "
    "grid3d_flexwin: six with one tensor element each, and up to three that are moved. The steps "
    "may also follow the file's name, as they did for xmake_frechet_cmtsolutions.",
    (
        Option("cmt", "FILE", "the starting CMTSOLUTION; it may also be given without cmt="),
        Option("npar", "N", "6 for the tensor, 7 adds depth, 9 to 11 position", parse_integer, 9),
        Option("dmoment", "DYNE_CM", "the size of each tensor element", positive, 1e22),
        Option("ddepth", "KM", "the step in depth, radius or X", positive, 1.0),
        Option(
            "dlocation",
            "STEP",
            "the other two steps: km with utm=, and otherwise degrees, or m with metres",
            positive,
            0.05,
            aliases=("ddelta",),
        ),
        Option(
            "utm",
            "FRAME",
            "as in INVERSION.PAR: a UTM zone from 1 to 60; 0 for up, south and east; -1 for the "
            "Earth-centred X, Y and Z",
            parse_integer,
        ),
        Option("nevent", "N", "the number of events that the file must hold", parse_integer),
        METRES,
    ),
    {
        "FILES": """\
The files are written beside the input, as CMTSOLUTION_ENDING:

    no utm=, or a zone   Mrr Mtt Mpp Mrt Mrp Mtp dep lon lat
    utm=0                Mrr Mtt Mpp Mrt Mrp Mtp rrr ttt ppp
    utm=-1               Mxx Myy Mzz Mxy Mxz Myz xxx yyy zzz

With utm=0 a dlocation under 0.1 may be meant in degrees, so dep, lon and lat are written too. With
several events each is perturbed in turn, and .0, .1, ... ends the names. Give each simulation's
seismograms the same ending, after a dot.

The files of an earlier run are removed. If one is edited or comes from elsewhere, nothing is
written.""",
        "EXAMPLE": "    gen_cmt_der CMTSOLUTION npar=9 dmoment=1e24 ddepth=2 dlocation=2 utm=0",
    },
    operands="CMTSOLUTION [DDELTA DDEPTH DMOMENT]",
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.windowed.cmt3d.perturbed_sources import write_perturbed

    operands = ([args.cmt] if args.cmt else []) + args.operands
    if len(operands) not in (1, 4):
        raise UsageError("expected one CMTSOLUTION", "See gen_cmt_der --help.")
    names = ("dlocation", "ddepth", "dmoment")
    if operands[1:]:
        named = [f"{name}={text}" for name, text in zip(names, operands[1:], strict=True)]
        args = COMMAND.parse(named + args.words)
    paths, warning = write_perturbed(
        operands[0],
        args.npar,
        args.dmoment,
        args.ddepth,
        args.dlocation,
        args.utm,
        args.nevent,
        args.metres,
    )
    print(*paths, sep="\n")
    if warning:
        warn(warning)
