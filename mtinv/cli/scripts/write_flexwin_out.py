"""The `write_flexwin_out` command."""

from collections.abc import Sequence
from pathlib import Path

from mtinv.cli.common.parser import Arguments, Command, warn
from mtinv.core.errors import MtinvError, UsageError
from mtinv.formats.base.files import write_text
from mtinv.formats.cmt3d.windows_file import format_windows, read_pair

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


def run(args: Arguments) -> None:
    *folders, target = args.operands or [""]
    if not folders or Path(target).is_dir():
        raise UsageError("expected folders, and then the file to write", "Name both.")
    paths: dict[Path, Path] = {}
    for folder in folders:
        if not Path(folder).is_dir():
            raise MtinvError("is not a folder", "Give the folder of flexwin's output.", folder)
        found = [p for p in sorted(Path(folder).glob("*.mt_input")) if p.name[0] != "."]
        if not found:
            remedy = "Run flexwin with MAKE_WINDOW_FILES, and see whether it finds windows."
            raise MtinvError("holds no .mt_input file", remedy, folder)
        if found[0].resolve() in paths:
            warn(f"{folder} is named twice, and is read once")
        paths |= {path.resolve(): path for path in found}
    pairs = [read_pair(path) for path in paths.values()]
    write_text(target, format_windows(pairs))
    print(f"{target}: {sum(len(pair.windows) for pair in pairs)} windows on {len(pairs)} pairs")


def main(words: Sequence[str] | None = None) -> int:
    return COMMAND.main(run, words)
