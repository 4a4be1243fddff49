"""What the figures of the windowed programs share: colours, the station map and saving."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mtinv.core.tensor import magnitude, norm_moment
from mtinv.formats.base.files import PathLike, replacing
from mtinv.formats.base.text import printable
from mtinv.formats.events.cmtsolution import CmtSolution
from mtinv.report.canvas.beachball import draw_beachball
from mtinv.report.canvas.drawing import Drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Opaque colours only: PostScript has no transparency.
DATA, SYNTHETIC, OLD_SYNTHETIC, WINDOW, FAINT = "black", "#d62728", "#1f5fbf", "#dddddd", "#888888"
PORTRAIT, LANDSCAPE = (8.27, 11.0), (11.0, 8.27)


@contextmanager
def drawing() -> Iterator[None]:
    """Make and save figures in one style, whatever the user's own, and with text taken as text."""
    import matplotlib.style

    style = {"text.parse_math": False, "font.size": 8, "lines.linewidth": 0.7, "savefig.dpi": 130}
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_page(size_inches: tuple[float, float]) -> "Figure":
    """An empty page."""
    from matplotlib.figure import Figure

    return Figure(figsize=size_inches)


def save_page(figure: "Figure", path: PathLike) -> None:
    """Write one page in the format that the path's ending names."""
    with replacing(path) as temporary:
        figure.savefig(temporary, format=Path(path).suffix[1:])


def save_pdf(figures: Iterable["Figure"], path: PathLike) -> None:
    """Write pages as they come."""
    from matplotlib.backends.backend_pdf import PdfPages

    with replacing(path) as temporary, PdfPages(temporary) as pdf:
        for figure in figures:
            figure.savefig(pdf, format="pdf")


def draw_paths(
    axes: "Axes", stations: Mapping[str, tuple[float, float]], faint: Iterable[str] = ()
) -> None:
    """Map stations, given as (distance in km, azimuth), around the source.

    The projection is azimuthal equidistant, so every path is straight.
    """
    from matplotlib.patches import Circle
    from matplotlib.ticker import MaxNLocator

    radius_km = 1.12 * max(1.0, *(distance_km for distance_km, _ in stations.values()))
    for ring_km in MaxNLocator(3).tick_values(0, radius_km)[1:]:
        if ring_km < radius_km:
            axes.add_patch(Circle((0, 0), ring_km, fill=False, color=WINDOW, lw=0.6))
            axes.text(0, -ring_km, f"{ring_km:g} km", color=FAINT, size=6, ha="center", va="top")
    muted = set(faint)
    for name, (distance_km, azimuth) in stations.items():
        x, y = distance_km * np.sin(np.radians(azimuth)), distance_km * np.cos(np.radians(azimuth))
        colour = FAINT if name in muted else DATA
        axes.plot([0, x], [0, y], color=FAINT, lw=0.4)
        axes.plot(x, y, "^", color=colour, mfc="white" if name in muted else colour, ms=4)
        if len(stations) - len(muted) <= 60 and (name not in muted or len(stations) <= 60):
            outward = 4 * np.array([x, y]) / max(distance_km, 1e-9)
            axes.annotate(
                name.partition(".")[0],
                (x, y),
                (outward[0], outward[1]),
                textcoords="offset points",
                ha="left" if x >= 0 else "right",
                va="bottom" if y >= 0 else "top",
                size=6,
                color=colour,
            )
    axes.plot(0, 0, "*", color=SYNTHETIC, ms=9)
    axes.text(0, radius_km, "N", ha="center", va="top")
    axes.set(xlim=(-radius_km, radius_km), ylim=(-radius_km, radius_km), aspect="equal")
    axes.set_axis_off()


def draw_tensor(axes: "Axes", ned: ArrayLike, title: str = "") -> None:
    """Fill the axes with a beachball."""
    ball = Drawing(100, 100)
    draw_beachball(ball, ned, 50, 50, 48)
    for shape in ball.shapes:
        for line in shape.lines:
            axes.fill(*line.T, fc=shape.fill or "none", ec=shape.stroke or "none", lw=0.7)
    axes.set(xlim=(0, 100), ylim=(100, 0), aspect="equal")
    axes.set_title(title, size=8)
    axes.set_axis_off()


def describe(source: CmtSolution) -> str:
    """A source in four lines."""
    mw = float(magnitude(norm_moment(source.tensor.ned)))
    planes = " and ".join(format_angles(plane) for plane in source.tensor.planes)
    style = "y {:.0f} m, x {:.0f} m" if source.metres else "{:.4f}°, {:.4f}°"
    place = f"{style.format(source.latitude, source.longitude)}, depth {source.depth_km:.1f} km"
    return "\n".join([printable(source.name)[:40], place, f"Mw {mw:.2f}", planes])


def format_angles(plane: Iterable[float]) -> str:
    """strike/dip/rake."""
    return "/".join(f"{round(angle, 1) + 0.0:g}" for angle in plane)
