"""Drawings as PDF 1.4, in a tenth of the time that Matplotlib takes to load its writer and use it.

Labels stay text that can be searched. Their letters are embedded as Type 3 fonts, one for each
weight and each block of 256 characters.
"""

import zlib
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, groupby

from mtinv.report.canvas.drawing import Drawing, Label, Shape, colour_shares, path_operators
from mtinv.report.canvas.letters import UNITS, label_start, letter


class _Objects(list[bytes]):
    """A file's objects, numbered from 1."""

    def add(self, entries: str, stream: str | None = None) -> str:
        """Add a dictionary, with any stream, and return the reference to it."""
        packed = b""
        if stream is not None:
            packed = zlib.compress(stream.encode(), 1)
            entries += f"/Filter /FlateDecode /Length {len(packed)}"
            packed = b"\nstream\n" + packed + b"\nendstream"
        self.append(f"<< {entries} >>".encode() + packed)
        return f"{len(self)} 0 R"

    def file(self, trailer: str) -> bytes:
        parts = [b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n"]
        parts += [b"%d 0 obj\n%b\nendobj\n" % one for one in enumerate(self, start=1)]
        *starts, end = accumulate(map(len, parts))
        table = "".join(f"{start:010d} 00000 n \n" for start in starts)
        ending = f"xref\n0 {len(parts)}\n0000000000 65535 f \n{table}trailer\n"
        ending += f"<< /Size {len(parts)} {trailer} >>\nstartxref\n{end}\n%%EOF\n"
        return b"".join(parts) + ending.encode()


def _font_name(character: str, bold: bool) -> str:
    return f"/{'Bold' if bold else 'Plain'}{ord(character) // 256}"


def _font(objects: _Objects, characters: set[str], bold: bool) -> str:
    widths, names, outlines, meanings = [0.0] * 256, [], [], []
    box = f"{-UNITS} {-UNITS} {2 * UNITS} {2 * UNITS}"
    for character in sorted(characters):
        code, (rings, width) = ord(character) % 256, letter(character, bold)
        filled = f"{path_operators(rings, 'h', 0)} f" if rings else ""
        widths[code], name = width, f"/u{ord(character):04X}"
        names.append(f"{code} {name}")
        outlines.append(f"{name} {objects.add('', f'{width:.1f} 0 {box} d1 {filled}')}")
        meanings.append(
            f"1 beginbfchar <{code:02x}> <{character.encode('utf-16-be').hex()}> endbfchar"
        )
    to_unicode = (
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
        "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
        "/CMapName /Adobe-Identity-UCS def /CMapType 2 def",
        "1 begincodespacerange <00> <ff> endcodespacerange",
        *meanings,
        "endcmap CMapName currentdict /CMap defineresource pop end end",
    )
    meaning = objects.add("", "\n".join(to_unicode))
    return objects.add(
        f"/Type /Font /Subtype /Type3 /FontBBox [{box}] "
        f"/FontMatrix [{1 / UNITS} 0 0 {1 / UNITS} 0 0] "
        f"/FirstChar 0 /LastChar 255 /Widths [{' '.join(f'{one:.1f}' for one in widths)}] "
        f"/Encoding << /Differences [{' '.join(names)}] >> /CharProcs << {' '.join(outlines)} >> "
        f"/ToUnicode {meaning}"
    )


def _shape(shape: Shape) -> str:
    fill = f"{colour_shares(shape.fill)} rg " if shape.fill else ""
    stroke = f"{colour_shares(shape.stroke)} RG {shape.width:g} w " if shape.stroke else ""
    paint = "B" if fill and stroke else "f" if fill else "S"
    return f"{fill}{stroke}{path_operators(shape.lines, 'h' if fill else '', 2)} {paint}"


def _label(label: Label) -> str:
    (x, y), turn = label_start(label), "0 -1 -1 0" if label.upright else "1 0 0 -1"
    runs = (
        f"{font} {label.size:g} Tf <{bytes(ord(one) % 256 for one in run).hex()}> Tj"
        for font, run in groupby(label.text, lambda one: _font_name(one, label.bold))
    )
    return f"{colour_shares(label.colour)} rg BT {turn} {x:.2f} {y:.2f} Tm {' '.join(runs)} ET"


def as_pdf(pages: Sequence[Drawing], creator: str) -> bytes:
    """A file with a page of each drawing's own size."""
    objects, used = _Objects(), defaultdict[tuple[str, bool], set[str]](set)
    for character, bold in {
        (c, one.bold) for page in pages for one in page.labels for c in one.text
    }:
        used[_font_name(character, bold), bold].add(character)
    fonts = [f"{name} {_font(objects, used[name, bold], bold)}" for name, bold in sorted(used)]
    tree, kids = f"{len(objects) + 2 * len(pages) + 1} 0 R", []
    for page in pages:
        from_top = f"1 0 0 -1 0 {page.height:g} cm 1 j"
        rows = [from_top, *map(_shape, page.shapes), *map(_label, page.labels)]
        contents = objects.add("", "\n".join(rows))
        size = f"/MediaBox [0 0 {page.width:g} {page.height:g}]"
        kids.append(objects.add(f"/Type /Page /Parent {tree} {size} /Contents {contents}"))
    resources = f"/Resources << /Font << {' '.join(fonts)} >> >>"
    objects.add(f"/Type /Pages /Kids [{' '.join(kids)}] /Count {len(kids)} {resources}")
    root, notes = objects.add(f"/Type /Catalog /Pages {tree}"), objects.add(f"/Creator ({creator})")
    return objects.file(f"/Root {root} /Info {notes}")
