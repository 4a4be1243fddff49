"""Drawings as PNG and PDF files."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mtinv.formats.base.files import PathLike
from mtinv.formats.base.ledger import is_unchanged_output, write_outputs
from mtinv.report.canvas.drawing import Drawing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOTS_PER_INCH = 300
_CREATOR = "mtinv figure"
_STYLE: list[Any] = ["default", {"text.hinting": "no_hinting"}]  # hinting would change text widths


def _png(figure: "Figure") -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image, PngImagePlugin

    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    notes, stream = PngImagePlugin.PngInfo(), io.BytesIO()
    notes.add_text("Software", _CREATOR)
    image = Image.fromarray(np.asarray(canvas.buffer_rgba()))  # type: ignore[no-untyped-call]
    dpi = (DOTS_PER_INCH, DOTS_PER_INCH)
    image.convert("RGB").save(stream, "png", compress_level=1, dpi=dpi, pnginfo=notes)
    return stream.getvalue()


def save_drawings(stem: PathLike, pages: Sequence[Drawing]) -> list[Path]:
    """Write STEM.pdf with all pages, and STEM.png, STEM_2.png, ...; return their paths."""
    import matplotlib.style
    from matplotlib.backends.backend_pdf import PdfPages

    from mtinv.report.canvas.painter import to_figure

    files, stream = {}, io.BytesIO()
    # The user's own style is set aside meanwhile.
    with matplotlib.style.context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        with PdfPages(stream, metadata={"Creator": _CREATOR, "CreationDate": None}) as pdf:
            for number, page in enumerate(pages, start=1):
                figure = to_figure(page, DOTS_PER_INCH)
                files[Path(f"{stem}{f'_{number}' * (number > 1)}.png")] = _png(figure)
                pdf.savefig(figure)
    files[Path(f"{stem}.pdf")] = stream.getvalue()
    named = {path.name: content for path, content in files.items()}
    return write_outputs(Path(stem).parent, named, (), _CREATOR.encode())


def is_ours(path: Path) -> bool:
    """Whether this file is as `save_drawings` wrote it."""
    return is_unchanged_output(path, _CREATOR.encode())
