"""The `xadd_frechet_derivatives` command."""

from mtinv.cli.common import xadd_words
from mtinv.cli.common.parser import Arguments, Command
from mtinv.cli.windowed.mesh_words import METRES

COMMAND = Command(
    "xadd_frechet_derivatives",
    "make synthetics from the six tensor derivatives",
    "Make the synthetics of a source without another simulation: the sum over its six tensor "
    "elements M of M * file / DMOMENT, with DMOMENT in dyne cm.",
    (METRES,),
    {
        "FILES": f"""\
{xadd_words.LIST_FILE}

For each PATH the six files PATH.Mrr to .Mtp are read, or else the Earth-centred PATH.Mxx to .Myz.
The sum is written to PATH itself, with the first file's header. For several events the names end
in .0, .1, ..., as those of gen_cmt_der do.""",
        "EXAMPLE": "    xadd_frechet_derivatives s syn_list CMTSOLUTION 1e24",
    },
    operands="s|a LIST CMTSOLUTION DMOMENT",
)


@COMMAND.entry_point
def main(args: Arguments) -> int:
    from mtinv.formats.events.cmtsolution import read_cmtsolutions
    from mtinv.windowed.cmt3d.derivative_sums import STORAGE, write_synthetic

    (kind, list_path, cmt), (dmoment,) = xadd_words.split_operands(COMMAND, args, 2)
    xadd_words.check_step("DMOMENT", dmoment)
    sources = read_cmtsolutions(cmt, args.metres)
    return xadd_words.for_each_entry(
        COMMAND, list_path, lambda stem: write_synthetic(stem, sources, dmoment, STORAGE[kind])
    )
