"""The `plot_data_and_syn` command."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from mtinv.cli.common.parser import Arguments, Command, Option, warn
from mtinv.cli.common.script_words import folder_word, three_numbers
from mtinv.cli.windowed.mesh_words import METRES
from mtinv.core.errors import MtinvError, UsageError
from mtinv.formats.cmt3d.windows_file import read_windows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COMMAND = Command(
    "plot_data_and_syn",
    "draw records against their synthetics",
    "Draw the Z, R and T records in black and their synthetics in red, with the windows in grey, "
    "a map and the source. Stations go to pages of twelve by distance, and are ordered by azimuth "
    "on each. They are aligned on header t1 if all have it. Each station is scaled to its own "
    "peak, which is printed beside it.",
    (
        Option("cmt", "FILE", "the CMTSOLUTION", required=True, aliases=("-m",)),
        Option("windows", "FILE", "a windows file; alone, it names the traces", aliases=("-M",)),
        Option("data", "DIR,EXT", "the records' folder and ending", folder_word, aliases=("-d",)),
        Option("syn", "DIR,EXT", "the synthetics' folder and ending", folder_word, aliases=("-s",)),
        Option(
            "new",
            "DIR,EXT",
            "new synthetics, which are then red, and the old ones blue",
            folder_word,
            aliases=("-S",),
        ),
        Option(
            "amplitudes",
            "Z/R/T",
            "magnify each column by its number over the usual 0.03/0.03/0.06",
            three_numbers,
            aliases=("-A",),
        ),
        METRES,
    ),
    {
        "FILES": """\
The traces are SAC files. With -d and -s, records are matched through their headers to synthetics
named STA.NET.CHA or NET.STA.CHA. All pages go to ds_all.pdf, and each also to ds_01.ps, ds_02.ps,
and so on.""",
        "EXAMPLE": "    plot_data_and_syn -m CMTSOLUTION_NEW -M flexwin.out -S syn_6_30,new",
    },
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.formats.events.cmtsolution import read_cmtsolutions
    from mtinv.report.windowed.pages import drawing, save_page, save_pdf
    from mtinv.report.windowed.traces import USUAL_SCALES, trace_pages
    from mtinv.windowed.prepare.trace_pairs import pairs_in_folders, read_rows

    if (args.data is None) != (args.syn is None) or not (args.windows or args.data):
        raise UsageError("no traces are named", "Give -M, or both -d and -s.")
    scales = args.amplitudes or USUAL_SCALES
    if not all(1e-6 <= scale <= 1e6 for scale in scales):
        raise UsageError("-A is out of range", "Give three numbers such as 0.05/0.05/0.08.")
    source, *others = read_cmtsolutions(args.cmt, args.metres)
    warnings = [f"{args.cmt} holds several events; the first is drawn"] if others else []
    pairs = read_windows(args.windows) if args.windows else []
    if args.data:
        pairs, unmatched = pairs_in_folders(args.data, args.syn, pairs)
        warnings += unmatched
    warn(*warnings)
    if not pairs:
        place = args.data.path if args.data else args.windows
        raise MtinvError("has no Z, R or T record with a synthetic", "Check the names.", place)
    rows = read_rows(pairs, args.new, args.metres)

    def pages() -> Iterator["Figure"]:
        for number, figure in enumerate(trace_pages(source, rows, scales), start=1):
            save_page(figure, f"ds_{number:02}.ps")
            yield figure

    with drawing():
        save_pdf(pages(), "ds_all.pdf")
    print(f"ds_all.pdf: {len(pairs)} traces")
