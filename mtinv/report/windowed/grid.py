"""The page of `plot_grid`: slices through a grid search's misfit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.tensor import double_couple
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.number_table import read_table
from mtinv.formats.base.text import printable
from mtinv.formats.events.cmtsolution import CmtSolution
from mtinv.report.windowed import pages

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

ANGLES = ("strike", "dip", "rake")
SLICES = 6
COLOUR_RANGE = 100.0


@dataclass(frozen=True, eq=False)
class MisfitGrid:
    """The nodes of the three angles, and the misfit as (strikes, dips, rakes)."""

    name: str
    nodes: tuple[Floats, ...]
    misfit: Floats

    @property
    def best(self) -> tuple[int, ...]:
        """The first minimum in the order of the search."""
        flat = self.misfit.T.argmin()
        return tuple(int(i) for i in np.unravel_index(flat, self.misfit.shape, order="F"))


def _first_run(rows: Floats) -> Floats:
    """The first column's values until it starts again, or a later column moves on."""
    fast = rows[:, 0]
    again = (fast == fast[0]) & (np.cumsum(fast != fast[0]) > 0)
    ends = np.flatnonzero(again | (rows[:, 1:] != rows[0, 1:]).any(axis=1))
    return fast[: ends[0]] if len(ends) else fast


def read_misfit_grid(path: PathLike) -> MisfitGrid:
    """Read a `grid3d_misfit` file. Angles that three digits ran together are spread out again."""
    rows = read_table(path, (*ANGLES, "misfit")).rows
    fault = MtinvError("is not a whole grid of misfits", "Give a file of grid3d_flexwin.", path)
    if not len(rows) or rows[:, 3].min() < 0 or np.abs(rows[:, :3]).max() > 1e4:
        raise fault
    nodes, angles = [], rows[:, :3]
    for _ in ANGLES:
        nodes.append(_first_run(angles))
        angles = angles[:: len(nodes[-1]), 1:]
    whole = np.stack([axis.ravel("F") for axis in np.meshgrid(*nodes, indexing="ij")], axis=1)
    if not np.array_equal(whole, rows[:, :3]):
        raise fault
    even = tuple(np.linspace(axis[0], axis[-1], len(axis)) for axis in nodes)
    spread = tuple(a if np.diff(a).all() else b for a, b in zip(nodes, even, strict=True))
    return MisfitGrid(str(path), spread, rows[:, 3].reshape([len(a) for a in nodes], order="F"))


def slice_indices(count: int, best: int) -> list[int]:
    """Up to six nodes, a sixth of the axis apart and wrapping round, with the best among them."""
    return sorted({(best + turn * max(count // SLICES, 1)) % count for turn in range(SLICES)})


def _draw_slice(
    axes: "Axes", grid: MisfitGrid, fixed: int, index: int, colours: "ScalarMappable"
) -> None:
    across, up = (axis for axis in range(3) if axis != fixed)
    x, y, values = grid.nodes[across], grid.nodes[up], grid.misfit.take(index, fixed).T
    low, high = colours.get_clim()
    values = np.maximum(values, low)
    if min(values.shape) > 1:
        levels = np.geomspace(low, high, 13)
        axes.contourf(x, y, values, levels, extend="max", norm=colours.norm, cmap=colours.cmap)
        if len(inside := levels[(levels > values.min()) & (levels < values.max())]):
            axes.contour(x, y, values, inside, colors=pages.DATA, linewidths=0.2)
    else:
        axes.scatter(*np.meshgrid(x, y), c=colours.to_rgba(values.ravel()), marker="s")
    best = grid.best
    if index == best[fixed]:
        axes.plot(x[best[across]], y[best[up]], "*", mfc="white", mec="black", ms=9, clip_on=False)
    title = f"{ANGLES[fixed]} {grid.nodes[fixed][index]:.6g}°"
    axes.set_title(title, size=8, pad=2, weight="bold" if index == best[fixed] else "normal")
    axes.set_xlabel(ANGLES[across], labelpad=0)
    axes.set_ylabel(ANGLES[up], labelpad=0)
    axes.tick_params(labelsize=6, pad=1)


def grid_page(grid: MisfitGrid, source: CmtSolution | None) -> "Figure":
    """Three columns of slices: at fixed strike, at fixed dip and at fixed rake."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm

    figure = pages.new_page(pages.PORTRAIT)
    least = float(grid.misfit.min())
    low = least or float(grid.misfit[grid.misfit > 0].min(initial=1.0))
    high = float(np.clip(grid.misfit.max(), 1.001 * low, COLOUR_RANGE * low))
    colours = ScalarMappable(LogNorm(low, high), "viridis")
    margins = {"left": 0.08, "right": 0.97, "bottom": 0.04, "top": 0.84}
    cells = figure.add_gridspec(SLICES, 3, wspace=0.25, hspace=0.55, **margins)
    for fixed, (nodes, best) in enumerate(zip(grid.nodes, grid.best, strict=True)):
        for row, index in enumerate(slice_indices(len(nodes), best)):
            _draw_slice(figure.add_subplot(cells[row, fixed]), grid, fixed, index, colours)
    bar = figure.colorbar(colours, figure.add_axes((0.08, 0.9, 0.45, 0.012)), location="bottom")
    ticks = np.geomspace(low, high, 5).tolist()
    bar.set_ticks(ticks, labels=[f"{tick:.4g}" for tick in ticks])
    bar.minorticks_off()
    bar.set_label("misfit over the least at any magnitude", labelpad=1)
    plane = [float(nodes[index]) for nodes, index in zip(grid.nodes, grid.best, strict=True)]
    angles = pages.format_angles(plane)
    heading = f"{printable(grid.name)[-60:]}\nleast misfit {least:.4g} at {angles}"
    figure.text(0.08, 0.97, heading, va="top", size=10, linespacing=1.6)
    balls = {f"best node\n{angles}": double_couple(*plane)}
    if source is not None:
        title = f"CMTSOLUTION\n{pages.format_angles(source.tensor.planes[0])}"
        balls[title] = np.array(source.tensor.ned)
    for place, (title, ned) in enumerate(balls.items()):
        pages.draw_tensor(figure.add_axes((0.64 + 0.18 * place, 0.875, 0.11, 0.08)), ned, title)
    return figure
