"""An Earth model as a table: by its header's names and units, or else by its physics."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product, takewhile
from typing import Literal

from mtinv.core.errors import MtinvError
from mtinv.core.model import EARTH_RADIUS_KM, SEA_WATER, Layer, check_depth, check_layer
from mtinv.formats.base.table import KM, Quantity, Row, Table, find_table, loose_cells, units
from mtinv.formats.base.text import Line, is_number

# What the first column gives: each layer's thickness, top or bottom, or the nodes of gradients.
Vertical = Literal["thickness", "top", "bottom", "node"]

_SPEED = units(1, "kms kmsec kms1 kmps") | units(1e-3, "ms msec ms1 mps")
_DENSITY = units(1, "gcm3 gcc gmcc gmcm3 grcm3 tm3") | units(1e-3, "kgm3")
_QUANTITIES = {
    "thickness": Quantity("thickness thick thk th h dz layerthickness", KM),
    "top": Quantity(
        "top ztop depthtop topdepth layertop depthoftop depthoflayertop depthtotop", KM
    ),
    "bottom": Quantity("bottom base zbot depthbottom bottomdepth depthtobottom depthtobase", KM),
    "depth": Quantity("depth dep", KM),
    "thickness or depth": Quantity("z km", KM),
    "Vp": Quantity("vp pvelocity pvel pwavevelocity velp alpha", _SPEED),
    "Vs": Quantity("vs svelocity svel swavevelocity vels beta", _SPEED),
    "Vp/Vs": Quantity("vpvs vpvsratio ratio"),
    "density": Quantity("density rho dens den gcm3", _DENSITY),
    "Qp": Quantity("qp qa qalpha"),
    "Qs": Quantity("qs qb qbeta qmu"),
    "layer": Quantity("layer no n index sigma poisson"),
}
_VERTICALS = ("thickness", "top", "bottom", "depth", "thickness or depth")
_PROPERTIES = ("Vp", "Vs", "Vp/Vs", "density", "Qp", "Qs")
_MTINV_ORDER = ("thickness or depth", "Vp", "Qp", "Vs", "Qs", "density")
# Without a header: the orders of CPS, TDMT, ISOLA and TauP, and those of fk.
_SPEEDS = (("Vp", "Vs"), ("Vs", "Vp"), ("Vs", "Vp/Vs"))
_OTHERS = ((), ("density",), ("density", "Qp", "Qs"), ("density", "Qs", "Qp"))
_FK_OTHERS = (("Qs",), ("Qs", "Qp"), ("density", "Qs"))

_BOUNDARIES = frozenset(
    {"mantle", "moho", "outer-core", "cmb", "inner-core", "icocb", "iocb", "ocean", "ice", "crust"}
)
_BOTTOM_KM = 800.0  # below the deepest earthquakes and the turning points of regional rays
_MAX_STEP = 0.015  # the largest change of log velocity that one layer stands for
_TOLD = {
    "thickness": "",
    "top": "The depths are taken as the tops of uniform layers.",
    "bottom": "The depths are taken as the bottoms of uniform layers.",
    "node": "The values are taken to change linearly between the depths.",
}


def _usual_density(vp_km_s: float) -> float:
    """Berteussen's (1977) relation, in g/cm³."""
    return round(0.77 + 0.32 * vp_km_s, 4)


def _rock(row: Row, vertical: Vertical) -> Layer:
    """A row as a layer of no thickness. What it lacks gets fk's defaults, or TauP tables' own."""
    given = {name: row.number(name) for name in _PROPERTIES if row.table.of(name)}
    ratio = given.get("Vp/Vs") or math.nan
    vp = given["Vp"] if "Vp" in given else round(given["Vs"] * ratio, 9)
    vs = given["Vs"] if "Vs" in given else round(vp / ratio, 9)
    usual_qs = 250.0 if vertical == "node" and vp < 7.6 else 500.0
    qs = given.get("Qs", given.get("Qp", 2 * usual_qs) / 2)
    layer = Layer(
        0.0, vp, given.get("Qp", 2 * qs), vs, qs, given.get("density", _usual_density(vp))
    )
    if not vs:
        density = given.get("density", SEA_WATER.density_g_cm3)
        layer = layer._replace(qp=given.get("Qp", SEA_WATER.qp), density_g_cm3=density)
    with row.line.blamed():
        check_layer(layer)
    return layer


def _cut(top: Layer, bottom: Layer, thickness_km: float, room_km: float) -> list[Layer]:
    """Equal layers with the values at their middles, for at most `room_km` of a gradient."""
    share = min(room_km / thickness_km, 1.0)
    ratios = (bottom.vp_km_s / top.vp_km_s, (bottom.vs_km_s or 1) / (top.vs_km_s or 1))
    count = max(math.ceil(share * max(abs(math.log(ratio)) for ratio in ratios) / _MAX_STEP), 1)
    middles = [share * (index + 0.5) / count for index in range(count)]
    return [
        Layer(
            share * thickness_km / count,
            *(a + (b - a) * middle for a, b in zip(top[1:], bottom[1:], strict=True)),
        )
        for middle in middles
    ]


def _check_order(rows: Sequence[Row], depths_km: Sequence[float], vertical: Vertical) -> None:
    if vertical != "bottom" and depths_km[0] != 0:
        raise rows[0].line.error("the first depth is not 0 km", "Start at the model's surface.")
    for row, (above_km, depth_km) in zip(rows, pairwise([0.0, *depths_km]), strict=True):
        if not above_km <= depth_km <= EARTH_RADIUS_KM + 100:
            cause = f"the depth {depth_km:g} km is out of order, or outside the Earth"
            raise row.line.error(cause, "List the layers downward, in km.")


def _gradient_layers(rows: Sequence[Row], depths_km: Sequence[float]) -> list[Layer]:
    """Layers down to 800 km, or to the end of the table, over a half-space."""
    count = 1 + sum(depth_km < _BOTTOM_KM for depth_km in depths_km)
    nodes = [(km, _rock(row, "node")) for km, row in zip(depths_km[:count], rows, strict=False)]
    layers = []
    for (top_km, top), (bottom_km, bottom) in pairwise(nodes):
        if bottom_km > top_km:
            layers += _cut(top, bottom, bottom_km - top_km, _BOTTOM_KM - top_km)
    return layers + [rock for depth_km, rock in nodes[-1:] if depth_km < _BOTTOM_KM]


def _vertical(name: str, values: Sequence[float], implied: Vertical | None) -> Vertical:
    """What a column of this name holds. Only depths start at 0, and only nodes repeat a depth."""
    for vertical in ("thickness", "top", "bottom"):
        if name == vertical:
            return vertical
    if implied:
        return implied
    if values[0] != 0:
        return "bottom" if name == "depth" else "thickness"
    if name == "thickness or depth" and not any(values):
        return "thickness"
    return "node" if len(set(values)) < len(values) else "top"


def _layers(table: Table, implied: Vertical | None) -> tuple[list[Layer], list[str]]:
    """The layers, and what had to be assumed."""
    rows = table.rows
    name = next(name for name in _VERTICALS if table.of(name))
    # A header may leave the half-space's thickness or bottom open.
    is_open = name in ("thickness", "bottom") and rows[-1].text(name).lower() in ("", "inf", "∞")
    values = [row.number(name) for row in rows[: len(rows) - is_open]] + [EARTH_RADIUS_KM] * is_open
    vertical = _vertical(name, values, implied)
    told = [_TOLD[vertical]] * (name != vertical and not implied and vertical != "thickness")
    if not table.of("density"):
        told.append("The density is taken as 0.77 + 0.32 Vp.")
    if not (table.of("Qp") and table.of("Qs")):
        usual = "250, or 500 where Vp is at least 7.6 km/s" if vertical == "node" else "500"
        stated = table.of("Qp") or table.of("Qs")
        told.append("Qp is taken as twice Qs" + ("." if stated else f", and Qs as {usual}."))
    if vertical == "thickness":
        thicknesses_km = values
    else:
        _check_order(rows, values, vertical)
        if vertical == "node":
            return _gradient_layers(rows, values), told
        edges_km = [*values, values[-1]] if vertical == "top" else [0.0, *values]
        thicknesses_km = [round(bottom - top, 9) for top, bottom in pairwise(edges_km)]
    layers, bottom_km = [], 0.0
    for row, thickness_km in zip(rows, thicknesses_km, strict=True):
        layers.append(_rock(row, vertical)._replace(thickness_km=thickness_km))
        bottom_km += thickness_km
        if row is not rows[-1]:
            with row.line.blamed():
                check_layer(layers[-1])
                check_depth(layers[-1], bottom_km)
    return layers, told


def _is_usual(layers: Sequence[Layer]) -> bool:
    """Whether these are the Earth's rocks, more narrowly than a named column has to be."""
    return layers[-1].vs_km_s > 2.2 and all(
        layer.vp_km_s < 14
        and layer.qp >= layer.qs > 5
        and layer.density_g_cm3 < 6
        and (layer.vp_km_s < 5 or abs(layer.density_g_cm3 - _usual_density(layer.vp_km_s)) < 0.9)
        for layer in layers
        if layer.vs_km_s
    )


def _orders(width: int) -> Iterator[tuple[str, ...]]:
    for speeds, others in product(_SPEEDS, (*_OTHERS, *_FK_OTHERS)):
        if 3 + len(others) == width and (speeds[0] == "Vs" or others in _OTHERS):
            yield ("thickness or depth", *speeds, *others)


def _by_physics(rows: Sequence[Line], implied: Vertical | None) -> tuple[list[Layer], list[str]]:
    """MTINV's order if it gives rock, and otherwise the one other order that makes sense."""
    width = max(
        i
        for row in rows
        for i, cell in enumerate(loose_cells(row)[:6], 1)
        if i == 1 or is_number(cell)
    )
    faults: list[MtinvError] = []
    found: dict[tuple[Layer, ...], list[str]] = {}
    for order in [_MTINV_ORDER] * (not implied) + list(_orders(width)):
        try:
            layers, told = _layers(Table.in_order(order, rows), implied)
        except MtinvError as error:
            faults += [error] * (len(order) == width or width < 3)
            continue
        if order == _MTINV_ORDER or (implied and order[1] == "Vp" and order[4:5] != ("Qs",)):
            return layers, told
        if _is_usual(layers):
            first = "depth" if any("depths" in one for one in told) or implied else "thickness"
            named = f"It has no header, and is read as {', '.join([first, *order[1:]])}."
            found.setdefault(tuple(layers), [named, *told])
    if len(found) == 1:
        return next((list(layers), told) for layers, told in found.items())
    if faults and not found:
        raise max(faults, key=lambda fault: fault.line or 0)  # of the order that held longest
    raise rows[0].error(
        f"{'more than one' if found else 'no'} order of these columns gives a usual Earth",
        "Name them in a first line, as in: thickness Vp Vs density Qp Qs",
    )


def _missing(table: Table) -> list[str]:
    speeds = sum(bool(table.named(name)) for name in ("Vp", "Vs", "Vp/Vs"))
    placed = any(table.named(name) for name in _VERTICALS)
    return ["thickness or depth"] * (not placed) + ["Vp", "Vs"][min(speeds, 2) :]


def _check_header(table: Table, header: Line) -> None:
    """No default may stand in for a column that is there under an unknown name or unit."""
    table.check_units("Vp", "Vs", "density", "Qp", "Qs")
    if not any(table.of(name) for name in _VERTICALS):
        table.check_units(*_VERTICALS)
    first = table.rows[0]
    width = len(list(takewhile(is_number, first.cells)))
    if not all(table.of(name) for name in ("density", "Qp", "Qs")):
        unknown = [c for c in table.columns if not c.quantity and is_number(first.cell(c))]
        if unknown or width > len(table.columns):
            number = unknown[0].number if unknown else len(table.columns)
            remedy = "Name it density, Qp or Qs, or remove it."
            raise header.error(f"column {number + 1} has no known name", remedy)


def _is_title(line: Line) -> bool:
    """Whether a line is text. A row with one mistyped number is not, and so is never skipped."""
    words = loose_cells(line)
    numbers = sum(is_number(word) for cell in words for word in cell.split())
    return not is_number(words[0]) and numbers < min(3, len(words) - 1 or 1)


def data_rows(lines: Sequence[Line]) -> list[Line]:
    """The lines after any titles, without comments and rules."""
    rows = [line for line in lines if loose_cells(line) and line.text.strip("*-= ")]
    return rows[next((i for i, row in enumerate(rows) if not _is_title(row)), len(rows)) :]


def table_layers(lines: Sequence[Line], implied: Vertical | None) -> tuple[list[Layer], list[str]]:
    """A table's layers, and sentences on what was assumed. A format may imply what a depth is."""
    if implied == "node" or any(line.text.strip().lower() in _BOUNDARIES for line in lines):
        implied = "node"
        lines = [line for line in lines if not line.text.strip().replace("-", "").isalpha()]
    table = find_table(lines, _QUANTITIES, _missing)
    if table.header and not _missing(table) and table.cells:
        _check_header(table, table.header)
        return _layers(table, implied)
    rows = data_rows(lines)
    return _by_physics(rows, implied) if rows else ([], [])
