"""Finding a model's file, and telling its format: a table, CPS's model96, ISOLA's or TauP's."""

import math
import os
import re
from collections.abc import Sequence
from importlib import resources
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.limits import MAX_LAYERS
from mtinv.core.model import EarthModel, Layer, check_layer, check_model, merge_layers
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.table import Table, loose_cells
from mtinv.formats.base.text import Line, read_lines
from mtinv.formats.greens.model_tables import data_rows, table_layers

BUNDLED = Path(str(resources.files("mtinv") / "data" / "models"))
REGIONAL = BUNDLED / "regional"
_SUFFIXES = (".mod", ".d", ".model96", ".vz", ".nd", ".tvel")
_NO_ATTENUATION = 1e6
_SPHERICAL = "Its layers are spherical shells, and are flattened."


def _model96_layers(lines: Sequence[Line]) -> tuple[list[Layer], list[str]]:
    """Twelve lines of header, of which the second is free text, and a row for each layer."""
    start = lines[0].number
    expected = {2: "ISOTROPIC", 3: "KGS", 4: "FLAT EARTH", 5: "1-D", 6: "CONSTANT VELOCITY"}
    header = [" ".join(loose_cells(line)).upper() for line in lines if line.number < start + 12]
    if spherical := "SPHERICAL EARTH" in header[2:]:
        del expected[4]
    for offset, word in expected.items():
        if word not in header:
            cause = f"the model96 header does not say {word}"
            remedy = "Only isotropic, uniform layers in km, km/s and g/cm³ are read."
            raise MtinvError(cause, remedy, lines[0].path, start + offset)
    columns = ("thickness", "Vp", "Vs", "density", "Qp", "Qs", "ETAP", "ETAS", "FREFP", "FREFS")
    after = header.index(expected[6]) + 1
    rows = Table.in_order(columns, data_rows(lines[after:])).rows
    layers = []
    for row in rows:
        thickness, vp, vs, density, qp, qs, *etas, p_hz, s_hz = map(row.number, columns)
        if any(etas):
            raise row.line.error(
                "Q depends on frequency, which is not supported", "Set ETAP = ETAS = 0."
            )
        # CPS takes a value up to 1 as 1/Q, and 0 as no attenuation.
        qp, qs = (1 / max(q, 1 / _NO_ATTENUATION) if 0 <= q <= 1 else q for q in (qp, qs))
        layer = Layer(0.0 if row is rows[-1] else thickness, vp, qp, vs, qs, density)
        with row.line.blamed():
            check_layer(layer)
        vp, vs = (
            speed * (1 - math.log(hz) / (math.pi * q)) if hz > 0 else speed
            for speed, q, hz in ((vp, qp, p_hz), (vs, qs, s_hz))
        )
        layers.append(layer._replace(vp_km_s=vp, vs_km_s=vs))
    return layers, [_SPHERICAL] * spherical


def _refuse_location_model(lines: Sequence[Line], rows: Sequence[Line]) -> None:
    """The models of location programs have no density or Q, and often no Vs."""
    text, widths = "\n".join(line.text for line in lines), {len(loose_cells(row)) for row in rows}
    signs = {
        "is a model for NonLinLoc": re.search(r"(?m)^LAYER\s+-?\d", text),
        "is a model for VELEST": "vdamp" in text.lower(),
        "has no Vs, like a model for Hypoinverse": widths == {2},
    }
    if cause := next((name for name, sign in signs.items() if sign), None):
        remedy = "Write it as a table with the header: top Vp Vs density Qp Qs"
        raise MtinvError(cause, remedy, lines[0].path)


def _layers(lines: list[Line], suffix: str) -> tuple[list[Layer], list[str]]:
    """Tell the format by content, and by the suffix where two look alike."""
    filled = [line for line in lines if loose_cells(line)]
    if filled and re.match(r"model(\.\d+|96)", filled[0].text.lower()):
        return _model96_layers(filled)
    rows = data_rows(lines)
    if not rows:
        return [], []
    _refuse_location_model(lines, rows)
    if re.search(r"(?i)number\s+of\s+layers", " ".join(line.text for line in filled[:3])):
        count = len(layers := data_rows(rows[1:]))  # ISOLA's crustal.dat
        if rows[0].number_at(0, "number of layers") != count:
            raise rows[0].error(f"{count} layers follow, not {rows[0].text}", "Correct the count.")
        return table_layers(layers, "top")
    if suffix == ".tvel" and rows[0].number <= 2 and len(loose_cells(rows[0])) != 4:
        lines = [line for line in lines if line.number > 2] or lines  # its titles may hold anything
    if suffix in (".nd", ".tvel"):
        return table_layers(lines, "node")
    return table_layers(lines, "top" if suffix == ".vz" else None)


def read_model(path: PathLike) -> EarthModel:
    """Read a model in any of the formats. Its name is the file's, without the suffix."""
    lines = read_lines(path)
    if len(lines) > 20 * MAX_LAYERS:
        cause = f"has {len(lines):,} lines, and the limit is {MAX_LAYERS:,} layers"
        raise MtinvError(cause, "Check the path, or merge thin layers.", path)
    layers, told = _layers(lines, Path(path).suffix.lower())
    reading = " ".join([f"The model {Path(path).name}:", *told]) if told else ""
    model = EarthModel(Path(path).stem, tuple(layers), reading, _SPHERICAL in told)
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
    is_path = Path(name).name != str(name)  # then it is taken as typed, if there is such a file
    suffixes = ("", *_SUFFIXES) if is_path else (*_SUFFIXES, "")
    places = (Path(folder, f"{name}{suffix}") for suffix in suffixes)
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
    """The text of a `.mod` file, which is model96 for a spherical Earth."""
    if model.spherical:
        titles = ["MODEL.01", "mtinv", "ISOTROPIC", "KGS", "SPHERICAL EARTH", "1-D"]
        titles += ["CONSTANT VELOCITY", *(f"LINE{number:02}" for number in range(8, 12))]
        titles.append("H(KM) VP(KM/S) VS(KM/S) RHO(GM/CC) QP QS ETAP ETAS FREFP FREFS")
        rows = [
            " ".join(f"{value:.10g}" for value in (h, vp, vs, density, qp, qs, 0, 0, 1, 1))
            for h, vp, qp, vs, qs, density in model.layers
        ]
        return "\n".join([*titles, *rows, ""])
    names = ("thickness", "Vp", "Qp", "Vs", "Qs", "density")
    rows = [" ".join(f"{value:10.10g}" for value in layer) for layer in model.layers]
    head = "#" + " ".join(f"{name:>10}" for name in names)[1:]
    return "\n".join([f"# {' '.join(model.name.split())}: km, km/s, g/cm3", head, *rows, ""])
