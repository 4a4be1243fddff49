"""The `xadd_frechet_full` command."""

from mtinv.cli.common import xadd_words
from mtinv.cli.common.parser import Arguments, Command, warn
from mtinv.cli.windowed.mesh_words import METRES

COMMAND = Command(
    "xadd_frechet_full",
    "extrapolate synthetics to another tensor and position",
    "Extrapolate the synthetics of OLD_CMT linearly to the tensor, depth and epicentre of NEW_CMT. "
    "DMOMENT (dyne cm), DDEPTH (km) and DLOCATION (degrees, or m with metres) are the steps of the "
    "derivative files. The time shift and the half duration stay those of OLD_CMT.",
    (METRES,),
    {
        "FILES": f"""\
{xadd_words.LIST_FILE}

Each PATH is read with PATH.Mrr to .Mtp, .dep, .lon and .lat (or .depth, .longitude and .latitude),
as far as those parameters change. The result is written to PATH.new.""",
        "EXAMPLE": "    xadd_frechet_full s syn_list CMTSOLUTION CMTSOLUTION_NEW 1e22 1 0.0025",
    },
    operands="s|a LIST OLD_CMT NEW_CMT DMOMENT DDEPTH DLOCATION",
)


@COMMAND.entry_point
def main(args: Arguments) -> int:
    from mtinv.formats.events.cmtsolution import read_cmtsolution
    from mtinv.windowed.cmt3d.derivative_sums import STORAGE, changes, write_extrapolated

    (kind, list_path, *paths), steps = xadd_words.split_operands(COMMAND, args, 3)
    old, new = (read_cmtsolution(path, args.metres) for path in paths)
    factors = changes(old, new)
    parts = (factors[:6], factors[6:7], factors[7:])
    for name, step, part in zip(("DMOMENT", "DDEPTH", "DLOCATION"), steps, parts, strict=True):
        if part.any():
            xadd_words.check_step(name, step)
            part /= step
    if (old.time_shift_s, old.half_duration_s) != (new.time_shift_s, new.half_duration_s):
        warn("the change in time shift or half duration is not applied")
    return xadd_words.for_each_entry(
        COMMAND, list_path, lambda stem: write_extrapolated(stem, factors, STORAGE[kind])
    )
