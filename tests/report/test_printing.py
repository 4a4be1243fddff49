"""Our PDF as PDFium reads it, and our PNG as Pillow does."""

import numpy as np
import pypdfium2
import pytest
from PIL import Image, ImageFilter

from mtinv.report.canvas.drawing import ACCENT, BLUE, Drawing, circle, points
from mtinv.report.canvas.printing import save_drawings

TEXTS = ["Mw 4.29 (VR ≤ 80 %)", "−12°, 3 µm", r"$x_1$ \ ) >> endobj", "Žilina Ω"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    drawing = Drawing(216, 144)
    drawing.fill([circle(50, 40, 30), circle(50, 40, 15)[::-1]], ACCENT, BLUE, 2)
    drawing.stroke([points([100, 200, 150], [10, 10, 60])], BLUE, 3)
    drawing.text(30, 90, TEXTS[0], size=12, bold=True)
    drawing.text(108, 110, TEXTS[1], "middle", size=12, colour=ACCENT)
    drawing.text(210, 130, TEXTS[2], "end", size=12)
    drawing.text(10, 100, TEXTS[3], "middle", size=12, upright=True)
    strange = Drawing(72, 36)
    strange.text(5, 10, "地震 🌍")
    strange.text(5, 20, " ")
    return save_drawings(tmp_path_factory.mktemp("figure") / "f", [drawing, strange])


def test_the_pdf_has_each_page_at_its_size_with_text_that_can_be_searched(files):
    assert [path.name for path in files] == ["f.png", "f_2.png", "f.pdf"]
    pages = list(pypdfium2.PdfDocument(files[2]))
    assert [page.get_size() for page in pages] == [(216, 144), (72, 36)]
    first, second = (page.get_textpage().get_text_range() for page in pages)
    assert [text for text in TEXTS if text not in first] == []
    assert "地震" in second


def test_the_png_shows_what_the_pdf_does(files):
    png = Image.open(files[0])
    assert png.size == (900, 600)
    assert png.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert png.getpixel((208, 167)) == (255, 255, 255)  # the ring's hole
    assert png.getpixel((300, 167)) == tuple(bytes.fromhex(ACCENT[1:]))
    pdf = pypdfium2.PdfDocument(files[2])[0].render(scale=300 / 72).to_pil().crop((0, 0, *png.size))
    ours, theirs = (
        np.asarray(one.convert("RGB").filter(ImageFilter.BoxBlur(5)), int) for one in (png, pdf)
    )
    assert np.abs(ours - theirs).max() < 64
