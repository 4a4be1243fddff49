"""The `plot_grid` command."""

from mtinv.cli.common.parser import Arguments, Command, Option, choice
from mtinv.cli.windowed.mesh_words import METRES
from mtinv.core.errors import UsageError
from mtinv.formats.base.files import read_bytes
from mtinv.formats.base.text import decode

COMMAND = Command(
    "plot_grid",
    "draw the misfit of a grid search",
    "Draw each misfit file of grid3d_flexwin as contoured slices at six strikes, six dips and six "
    "rakes, the best among them. Colours stop at 100 times the file's least misfit. A CMTSOLUTION, "
    "if given first, is drawn beside the best node for comparison.",
    (
        Option("format", "NAME", "ps, pdf, png or svg", choice("ps", "pdf", "png", "svg"), "ps"),
        METRES,
    ),
    {
        "FILES": """\
A misfit file has a line with strike, dip, rake and misfit for each node; strike varies fastest. The
first file gives grid_1.ps, the second grid_2.ps, and so on.""",
        "EXAMPLE": "    plot_grid CMTSOLUTION grid3d_misfit.3.* format=pdf",
    },
    operands="[CMTSOLUTION] MISFIT_FILE ...",
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.formats.events.cmtsolution import read_cmtsolution
    from mtinv.report.windowed.grid import grid_page, read_misfit_grid
    from mtinv.report.windowed.pages import drawing, save_page

    paths, source = list(args.operands), None
    if paths and "mrr" in decode(read_bytes(paths[0], 4096)).lower():
        source = read_cmtsolution(paths.pop(0), args.metres)
    if not paths:
        raise UsageError("no misfit file", "Name one or more, such as grid3d_misfit.1.")
    grids = [read_misfit_grid(path) for path in paths]
    with drawing():
        for number, grid in enumerate(grids, start=1):
            target = f"grid_{number}.{args.format}"
            save_page(grid_page(grid, source), target)
            print(f"{target}: {grid.name}")
