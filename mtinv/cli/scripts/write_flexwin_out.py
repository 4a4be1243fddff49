"""The `write_flexwin_out` command."""

from pathlib import Path

from mtinv.cli.common.parser import Arguments, Command, warn
from mtinv.core.errors import UsageError
from mtinv.formats.base.files import write_text
from mtinv.formats.cmt3d.windows_file import format_windows, gather_pairs

COMMAND = Command(
    "write_flexwin_out",
    "gather FLEXWIN's windows into one file",
    "Gather the windows that flexwin left in one or more folders into the windows file of "
    "cmt3d_flexwin and grid3d_flexwin. It also takes the place of prepare_meas_all.pl.",
    (),
    {
        "FILES": """\
Every FOLDER/*.mt_input is read, folder by folder and in order of name. OUTFILE holds their number,
and then for each the record's path, the synthetic's path, the number of windows and a line with
the start and end of each.""",
        "EXAMPLE": "    write_flexwin_out MEASURE_6_30 MEASURE_20_50 INPUT_cmt3d_flexwin_noweight",
    },
    operands="FOLDER [FOLDER ...] OUTFILE",
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    *folders, target = args.operands or [""]
    if not folders or Path(target).is_dir():
        raise UsageError("expected folders, and then the file to write", "Name both.")
    pairs = gather_pairs(folders, warn)
    write_text(target, format_windows(pairs))
    print(f"{target}: {sum(len(pair.windows) for pair in pairs)} windows on {len(pairs)} pairs")
