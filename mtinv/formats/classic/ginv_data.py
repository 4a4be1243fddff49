"""The `.ginv` and `.data` files, in which `glib2inv` and `sacdata2inv` leave their work."""

from dataclasses import asdict, dataclass
from typing import Any

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Geodesic, Station
from mtinv.core.notices import Notice
from mtinv.core.parameters import StationLine
from mtinv.core.signal import Band, TimeAxis
from mtinv.core.traces import GroundMotion, Kernels, Site
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.hdf5 import Kind, model_dataset, open_store, write_store
from mtinv.formats.base.text import format_time, parse_time

KERNELS = Kind("mtinv kernels", 2, "glib2inv")
MOTION = Kind("mtinv ground motion", 2, "sacdata2inv")


@dataclass(frozen=True)
class Provenance:
    """The library that kernels were made from, and its checksum. SAC input has neither."""

    library: str = ""
    crc32: int = 0


def _site(stored: dict[str, Any]) -> Site:
    line = stored["line"]
    try:
        line = StationLine(**line | {"band": Band(**line["band"]), "gains": tuple(line["gains"])})
    except MtinvError as error:  # `open_store` names the file as damaged
        raise ValueError(error.cause) from error
    parts: dict[str, Any] = {
        "line": line,
        "station": Station(**stored["station"]),
        "path": Geodesic(**stored["path"]),
        "window": TimeAxis(**stored["window"]),
    }
    return Site(**stored | parts)


def _unit(site: Site) -> str:
    return "cm" if site.line.motion == "d" else "cm/s"


def write_kernels_file(path: PathLike, kernels: Kernels, provenance: Provenance) -> None:
    header = {
        "site": asdict(kernels.site),
        "model_name": kernels.model.name,
        "spherical": kernels.model.spherical,
        "depths_km": kernels.depths_km,
        "axis": asdict(kernels.axis),
        "explosion_warning": kernels.explosion_warning,
        "provenance": asdict(provenance),
    }
    units = f"{_unit(kernels.site)} per dyne cm; axes: depth, ZRT, Mxx Myy Mzz Mxy Mxz Myz, time"
    datasets = {"elements": (kernels.elements, units), "model": model_dataset(kernels.model)}
    write_store(path, KERNELS, header, datasets)


def read_kernels_file(path: PathLike) -> tuple[Kernels, Provenance]:
    with open_store(path, KERNELS) as contents:
        header = contents.header
        kernels = Kernels(
            _site(header["site"]),
            contents.model(),
            tuple(header["depths_km"]),
            contents.array("elements"),
            TimeAxis(**header["axis"]),
            header["explosion_warning"],
        )
        return kernels, Provenance(**header["provenance"])


def write_motion_file(path: PathLike, motion: GroundMotion) -> None:
    header = {
        "site": asdict(motion.site),
        "origin_time": format_time(motion.origin_time),
        "spans": [[int(start), int(stop)] for start, stop in motion.spans],
        "snr": motion.snr,
        "channels": motion.channels,
        "reason": motion.reason,
        "warnings": motion.warnings,
        "codes": [
            (one.code, one.size) for one in map(Notice.of, (motion.reason, *motion.warnings))
        ],
        "command": motion.command,
    }
    units = f"{_unit(motion.site)}; axes: ZRT, time"
    write_store(path, MOTION, header, {"zrt": (motion.zrt, units)})


def read_motion_file(path: PathLike) -> GroundMotion:
    with open_store(path, MOTION) as contents:
        header = contents.header
        texts = [header["reason"], *header["warnings"]]
        codes = header.get("codes", [("other", None)] * len(texts))
        reason, *warnings = (
            Notice(code, text, size) for text, (code, size) in zip(texts, codes, strict=True)
        )
        return GroundMotion(
            _site(header["site"]),
            parse_time(header["origin_time"]),
            contents.array("zrt"),
            tuple((start, stop) for start, stop in header["spans"]),
            tuple(header["snr"]),
            tuple(header["channels"]),
            reason,
            tuple(warnings),
            header["command"],
        )
