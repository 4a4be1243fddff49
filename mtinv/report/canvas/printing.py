"""Drawings as PNG and PDF files."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from mtinv.core.cores import across_processes
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.ledger import is_unchanged_output, write_outputs
from mtinv.report.canvas.drawing import Drawing

Recipes = Mapping[str, Callable[[], bytes]]  # what makes each file, by its name

_CREATOR = "mtinv figure"


def figure_recipes(name: str, pages: Sequence[Drawing]) -> Recipes:
    """Those of NAME.png, NAME_2.png, ..., and of NAME.pdf with all pages."""
    from mtinv.report.canvas.pdf import as_pdf
    from mtinv.report.canvas.png import as_png

    return {
        f"{name}{f'_{number}' * (number > 1)}.png": partial(as_png, page, _CREATOR)
        for number, page in enumerate(pages, start=1)
    } | {f"{name}.pdf": partial(as_pdf, pages, _CREATOR)}


def printed(recipes: Recipes) -> dict[str, bytes]:
    """The files' contents. The last are begun first, so the slowest should come last."""
    contents = across_processes(lambda recipe: recipe(), list(recipes.values())[::-1])
    return dict(zip(recipes, contents[::-1], strict=True))


def save_figures(folder: PathLike, files: Mapping[str, bytes]) -> list[Path]:
    """Write printed figures, and return their paths."""
    return write_outputs(folder, files, (), _CREATOR.encode())


def save_drawings(stem: PathLike, pages: Sequence[Drawing]) -> list[Path]:
    """Write STEM.png, STEM_2.png, ... and STEM.pdf with all pages; return their paths."""
    return save_figures(Path(stem).parent, printed(figure_recipes(Path(stem).name, pages)))


def is_ours(path: Path) -> bool:
    """Whether this file is as `save_figures` wrote it."""
    return is_unchanged_output(path, _CREATOR.encode())
