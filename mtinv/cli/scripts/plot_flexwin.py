"""The `plot_flexwin` command."""

from mtinv.cli.common.parser import Arguments, Command, Option
from mtinv.core.errors import UsageError
from mtinv.formats.base.files import read_bytes, write_bytes

COMMAND = Command(
    "plot_flexwin",
    "draw the windows that flexwin chose",
    "Draw a map of the paths with histograms of cross-correlation, time shift and dlnA; a record "
    "section of the windows; and for each trace, nearest first, the seismograms, the STA/LTA "
    "ratio and the envelopes. Data are black and synthetics red.",
    (Option("out", "FILE", "the PDF to write, in place of the two usual names"),),
    {
        "FILES": """\
FOLDER holds the files that flexwin writes with MAKE_SEISMO_PLOTS. The result is written as both
flexwin_seismo.pdf, the name in CMT3D's manual, and flexwin_seis.pdf, that of its script.""",
        "EXAMPLE": "    plot_flexwin MEASURE_6_30",
    },
    operands="FOLDER",
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.report.windowed.pages import drawing, save_pdf
    from mtinv.report.windowed.picks import pick_pages, read_measured

    if len(args.operands) != 1:
        raise UsageError("expected one folder", "Name the folder of flexwin's output.")
    pairs = read_measured(args.operands[0])
    target = args.out or "flexwin_seismo.pdf"
    with drawing():
        save_pdf(pick_pages(pairs), target)
    if not args.out:
        write_bytes("flexwin_seis.pdf", read_bytes(target))
    print(f"{target}: {len(pairs) + 2} pages")
