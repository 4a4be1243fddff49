"""A drawing as PostScript, which needs no plotting library and so takes milliseconds."""

import re

from mtinv.report.canvas.drawing import (
    SHARE_BEFORE,
    Drawing,
    Label,
    Shape,
    colour_shares,
    path_operators,
)

_MARGIN_PT = 30
_PLAIN = str.maketrans({"−": "-", "–": "-", "…": "..."})
_PROLOGUE = """\
/Latin {findfont dup length dict begin {1 index /FID ne {def} {pop pop} ifelse} forall
  /Encoding ISOLatin1Encoding def currentdict end definefont pop} def
/Plain /Helvetica Latin /Bold /Helvetica-Bold Latin
/m {moveto} def /l {lineto} def
/label {gsave translate rotate 0 0 m 1 index stringwidth pop mul neg 0 rmoveto show grestore} def"""


def _colour(colour: str) -> str:
    return f"{colour_shares(colour)} setrgbcolor"


def _shape(shape: Shape, height: float) -> str:
    flipped = (line * [1, -1] + [0, height] for line in shape.lines)
    rows = ["newpath", path_operators(flipped, "closepath" if shape.fill else "", 1)]
    if shape.fill:
        rows.append(f"gsave {_colour(shape.fill)} fill grestore")
    if shape.stroke:
        rows.append(f"{_colour(shape.stroke)} {shape.width:g} setlinewidth stroke")
    return "\n".join(rows)


def _label(label: Label, height: float) -> str:
    latin = label.text.translate(_PLAIN).encode("latin-1", "replace").decode("latin-1")
    text = re.sub(r"[^ -'*-\[\]-~]", lambda match: f"\\{ord(match[0]):03o}", latin)
    (x, y), share = label.baseline, SHARE_BEFORE[label.anchor]
    font = f"/{'Bold' if label.bold else 'Plain'} {label.size:g} selectfont"
    place = f"{share:g} {90 * label.upright} {x:.1f} {height - y:.1f}"
    return f"{font} {_colour(label.colour)} ({text}) {place} label"


def postscript(drawing: Drawing) -> str:
    """One page of the drawing's size, with a margin."""
    width, height = (round(size) + 2 * _MARGIN_PT for size in (drawing.width, drawing.height))
    rows = ["%!PS-Adobe-3.0", f"%%BoundingBox: 0 0 {width} {height}", "%%Pages: 1", _PROLOGUE]
    rows += ["%%Page: 1 1", f"<< /PageSize [{width} {height}] >> setpagedevice"]
    rows += [f"{_MARGIN_PT} {_MARGIN_PT} translate 1 setlinejoin"]
    rows += [_shape(shape, drawing.height) for shape in drawing.shapes]
    rows += [_label(label, drawing.height) for label in drawing.labels]
    return "\n".join([*rows, "showpage", "%%EOF", ""])
