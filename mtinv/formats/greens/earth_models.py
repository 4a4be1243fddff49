"""Earth models: MTINV's `.mod`, CPS's model96, ISOLA's table of layer tops, and TauP's."""

import math
import os
import re
from collections.abc import Sequence
from importlib import resources
from itertools import pairwise
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.limits import MAX_LAYERS
from mtinv.core.model import (
    EARTH_RADIUS_KM,
    EarthModel,
    Layer,
    check_layer,
    check_model,
    merge_layers,
)
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.text import Line, is_number, parse_number, read_lines

BUNDLED = Path(str(resources.files("mtinv") / "data" / "models"))
REGIONAL = BUNDLED / "regional"
_SUFFIXES = (".mod", ".d", ".model96", ".vz", ".nd", ".tvel")
_NO_ATTENUATION = 1e6


def _mod_layers(rows: Sequence[Line]) -> list[Layer]:
    columns = "thickness, Vp, Qp, Vs, Qs, density"
    layers = []
    for row in rows:
        layer = Layer(*row_values(row, columns))
        checked(row, layer._replace(thickness_km=0) if row is rows[-1] else layer, columns)
        layers.append(layer)
    first = [layer.thickness_km for layer in layers]
    if len(first) > 1 and first[0] == 0 and all(a < b for a, b in pairwise(first)):
        raise rows[0].error(
            "the first column rises from 0, so it seems to hold depths",
            "Give the thickness of each layer.",
        )
    return layers


def _model96_layers(lines: Sequence[Line]) -> list[Layer]:
    """Twelve lines of header, of which the second is free text, and a row for each layer."""
    start = lines[0].number
    expected = {2: "ISOTROPIC", 3: "KGS", 4: "FLAT EARTH", 5: "1-D", 6: "CONSTANT VELOCITY"}
    header = [" ".join(cells(line)).upper() for line in lines if line.number < start + 12]
    for offset, word in expected.items():
        if word not in header:
            cause = f"the model96 header does not say {word}"
            remedy = "Only flat, isotropic, uniform layers in km, km/s and g/cm³ are read."
            raise MtinvError(cause, remedy, lines[0].path, start + offset)
    columns = "thickness, Vp, Vs, density, Qp, Qs, ETAP, ETAS, FREFP, FREFS"
    after = header.index(expected[6]) + 1
    rows = data_rows(lines[after:])
    layers = []
    for row in rows:
        thickness, vp, vs, density, qp, qs, *etas, p_hz, s_hz = row_values(row, columns)
        if any(etas):
            raise row.error(
                "Q depends on frequency, which is not supported", "Set ETAP = ETAS = 0."
            )
        # CPS takes a value up to 1 as 1/Q, and 0 as no attenuation.
        qp, qs = (1 / max(q, 1 / _NO_ATTENUATION) if 0 <= q <= 1 else q for q in (qp, qs))
        layer = Layer(0.0 if row is rows[-1] else thickness, vp, qp, vs, qs, density)
        checked(row, layer, columns)
        vp, vs = (
            speed * (1 - math.log(hz) / (math.pi * q)) if hz > 0 else speed
            for speed, q, hz in ((vp, qp, p_hz), (vs, qs, s_hz))
        )
        layers.append(layer._replace(vp_km_s=vp, vs_km_s=vs))
    return layers


def _isola_layers(rows: Sequence[Line]) -> list[Layer]:
    columns = "depth of the top, Vp, Vs, density, Qp, Qs"
    rows = [row for row in rows if row.text.strip("*-= ")]
    if rows and len(cells(rows[0])) == 1:  # crustal.dat counts its layers
        count, rows = rows[0], data_rows(rows[1:])
        if row_values(count, "number of layers") != [len(rows)]:
            raise count.error(f"{len(rows)} layers follow, not {count.text}", "Correct the count.")
    table = [row_values(row, columns) for row in rows]
    if table and table[0][0] != 0:
        raise rows[0].error("the first layer's top is not at 0 km", "Start at the surface.")
    layers = []
    for index, (row, (top, vp, vs, density, qp, qs)) in enumerate(zip(rows, table, strict=True)):
        bottom = table[min(index + 1, len(table) - 1)][0]
        if bottom < top:
            raise rows[index + 1].error("this layer lies above the last", "List them downward.")
        layers.append(checked(row, Layer(round(bottom - top, 9), vp, qp, vs, qs, density), columns))
    return layers


def _layers(lines: list[Line], suffix: str) -> list[Layer]:
    """Tell the format by content, and by the suffix where two look alike."""
    lines = [line for line in lines if cells(line)]
    rows = data_rows(lines)
    titles = " ".join(line.text for line in lines[: len(lines) - len(rows)]).lower()
    if lines and re.match(r"model(\.\d+|96)", cells(lines[0])[0].lower()):
        return _model96_layers(lines)
    if not rows:
        return []
    if suffix == ".vz" or re.search(r"layer\s+top|number\s+of\s+layers", titles):
        return _isola_layers(rows)
    if suffix == ".tvel" and rows[0].number <= 2 and len(cells(rows[0])) != 4:
        rows = [row for row in rows if row.number > 2] or rows  # its titles may hold anything
    first = cells(rows[0])
    from_surface = len(first) == 4 and is_number(first[0]) and not first[0].strip("0.,")
    named = any(cells(line)[0].lower() in BOUNDARIES for line in rows)
    if suffix in (".nd", ".tvel") or named or from_surface:
        return taup_layers(rows)
    return _mod_layers(rows)


def read_model(path: PathLike) -> EarthModel:
    """Read a model in any of the formats. Its name is the file's, without the suffix."""
    lines = read_lines(path)
    if len(lines) > 20 * MAX_LAYERS:
        cause = f"has {len(lines):,} lines, and the limit is {MAX_LAYERS:,} layers"
        raise MtinvError(cause, "Check the path, or merge thin layers.", path)
    model = EarthModel(Path(path).stem, tuple(_layers(lines, Path(path).suffix.lower())))
    try:
        check_model(model)
    except MtinvError as error:
        raise MtinvError(error.cause, error.remedy, path) from error
    return model


def _rock(path: Path) -> list[object]:
    """What matters of a model, for comparing two."""
    *layers, half_space = merge_layers(read_model(path)).layers
    return [*layers, half_space[1:]]


def _in_folder(folder: PathLike, name: PathLike) -> Path | None:
    places = (Path(folder, f"{name}{suffix}") for suffix in (*_SUFFIXES, ""))
    # Unlike Path.is_file, this takes a name that is too long as absent.
    return next((place for place in places if os.path.isfile(place)), None)  # noqa: PTH113


def find_model(name: PathLike, modeldb: PathLike | None = None) -> Path:
    """The file of a model: in `modeldb` if that is given, or else a bundled name or a path."""
    is_path = Path(name).name != str(name)
    if modeldb is not None:
        found = _in_folder(modeldb, name) or (_in_folder(".", name) if is_path else None)
    elif str(name) in (path.stem for path in BUNDLED.glob("*.mod")):
        found, local = BUNDLED / f"{name}.mod", Path(f"{name}.mod")
        if local.is_file() and _rock(local) != _rock(found):
            remedy = f"Give {local} as the model to use this file, or rename it."
            raise MtinvError(f"differs from the bundled model {name}", remedy, local)
    else:
        # A file of the user's goes before a regional model of the same name.
        found = _in_folder(".", name) or (None if is_path else _in_folder(REGIONAL, name))
    if found:
        return found
    bundled = ", ".join(
        path.stem for home in (BUNDLED, REGIONAL) for path in sorted(home.glob("*.mod"))
    )
    if modeldb is None:
        remedy = f"Give its path, its folder as modeldb, or a bundled model: {bundled}."
        raise MtinvError(f"there is no model {name}", remedy)
    remedy = f"Check the name, or leave out modeldb for a bundled model: {bundled}."
    raise MtinvError(f"holds no model {name}", remedy, modeldb)


def format_model(model: EarthModel) -> str:
    """The text of a `.mod` file."""
    names = ("thickness", "Vp", "Qp", "Vs", "Qs", "density")
    rows = [" ".join(f"{value:10.10g}" for value in layer) for layer in model.layers]
    head = "#" + " ".join(f"{name:>10}" for name in names)[1:]
    return "\n".join([f"# {' '.join(model.name.split())}: km, km/s, g/cm3", head, *rows, ""])


def cells(line: Line) -> list[str]:
    """The words of a row, which a spreadsheet may have set apart with commas or semicolons."""
    text = line.text.partition("#")[0]
    listed = ", " in text or '",' in text or re.search(r",\S*,", text)
    separator = ";" if ";" in text else "," if listed else ""
    words = line.words
    spaced = sum(is_number(word) and word[-1] != "," for word in words[:6]) > 3
    if spaced or not separator:
        return words
    parts = re.split(rf'{separator}(?=[^"]*(?:"[^"]*"[^"]*)*$)', text[:1000])
    words = [part.strip().strip('"') for part in parts]
    while words and not words[-1]:
        words.pop()
    return words


def is_title(line: Line) -> bool:
    """Whether a line is text. A row with one mistyped number is not, and so is never skipped."""
    words = cells(line)
    numbers = sum(is_number(word) for cell in words for word in cell.split())
    return bool(words) and not is_number(words[0]) and numbers < 3


def data_rows(lines: Sequence[Line]) -> list[Line]:
    """The lines after any titles, without comments."""
    rows = [line for line in lines if cells(line)]
    return rows[next((i for i, row in enumerate(rows) if not is_title(row)), len(rows)) :]


def row_values(line: Line, columns: str) -> list[float]:
    """The numbers of a row, for column names that are listed with commas."""
    names, words = columns.split(", "), cells(line)
    if len(words) < len(names):
        raise line.error(
            f"column {len(words) + 1} ({names[len(words)]}) is missing, so this is no layer",
            f"Each row needs {columns}.",
        )
    values = []
    for column, (name, word) in enumerate(zip(names, words, strict=False), start=1):
        with line.blamed(f"column {column} ({name})"):
            values.append(parse_number(word))
    return values


def checked(line: Line, layer: Layer, columns: str) -> Layer:
    """The layer, or an error that names its line."""
    with line.blamed():
        check_layer(layer, columns)
    return layer


BOUNDARIES = frozenset(
    {"mantle", "moho", "outer-core", "cmb", "inner-core", "icocb", "iocb", "ocean", "ice", "crust"}
)
_BOTTOM_KM = 800.0  # below the deepest earthquakes and the turning points of regional rays
_MAX_STEP = 0.015  # the largest change of log velocity that one layer stands for


def _sample(row: Line, with_q: bool) -> tuple[float, Layer]:
    """A row's depth, and its rock as a layer of no thickness."""
    columns = "depth, Vp, Vs, density" + (", Qp, Qs" if with_q else "")
    depth, vp, vs, density, *q = row_values(row, columns)
    qp, qs = q or ((500.0, 250.0) if vp < 7.6 else (1000.0, 500.0))
    if not 0 <= depth <= EARTH_RADIUS_KM + 100:
        raise row.error(f"the depth {depth:g} km is outside the Earth", "Give it in km.")
    return depth, checked(row, Layer(0.0, vp, qp, vs, qs, density), columns)


def _cut(top: Layer, bottom: Layer, thickness_km: float, room_km: float) -> list[Layer]:
    """Equal layers with the values at their middles, for at most `room_km` of a gradient."""
    share = min(room_km / thickness_km, 1.0)
    ratios = (bottom.vp_km_s / top.vp_km_s, bottom.vs_km_s / top.vs_km_s)
    count = max(math.ceil(share * max(abs(math.log(ratio)) for ratio in ratios) / _MAX_STEP), 1)
    middles = [share * (index + 0.5) / count for index in range(count)]
    return [
        Layer(
            share * thickness_km / count,
            *(a + (b - a) * middle for a, b in zip(top[1:], bottom[1:], strict=True)),
        )
        for middle in middles
    ]


def taup_layers(rows: Sequence[Line]) -> list[Layer]:
    """Layers down to 800 km, or to the end of the table, over a half-space."""
    with_q = len(cells(rows[0])) > 4
    samples: list[tuple[float, Layer]] = []
    for row in rows:
        if len(cells(row)) == 1 and cells(row)[0][0].isalpha():
            continue  # the name of a boundary
        depth_km, rock = _sample(row, with_q)
        if depth_km < samples[-1][0] if samples else depth_km != 0:
            raise row.error(f"the depth {depth_km:g} km is out of order", "Go down from 0 km.")
        samples.append((depth_km, rock))
        if depth_km >= _BOTTOM_KM:
            break
    layers = []
    for (top_km, top), (bottom_km, bottom) in pairwise(samples):
        if bottom_km > top_km:
            layers += _cut(top, bottom, bottom_km - top_km, _BOTTOM_KM - top_km)
    return layers + [rock for depth_km, rock in samples[-1:] if depth_km < _BOTTOM_KM]
