"""The HDF5 container of `.glib`, `.ginv` and `.data` files.

The root's attributes are `format`, `format_version`, `software` and `header`, which is JSON text.
Each dataset has a `units` attribute and a checksum.
"""

import io
import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from mtinv._version import __version__
from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.limits import check_memory
from mtinv.core.model import EarthModel, Layer
from mtinv.formats.base.files import PathLike, read_bytes, write_bytes

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
MODEL_UNITS = "columns: thickness km, Vp km/s, Qp, Vs km/s, Qs, density g/cm3"


@dataclass(frozen=True)
class Kind:
    """A stored format: its name, its newest version and the command that writes it."""

    name: str
    version: int
    command: str


class Contents:
    """An open file: its header, and its datasets on demand."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        text = str(file.attrs["header"])
        if zlib.crc32(text.encode()) != file.attrs["header_crc32"]:
            raise ValueError("the header fails its checksum")
        self.header: dict[str, Any] = json.loads(text)

    def array(self, name: str) -> Floats:
        dataset = self._file[name]
        check_memory(dataset.nbytes, f"dataset {name}", "Rebuild it.")
        values: Floats = dataset[()]
        if zlib.crc32(values.data) != dataset.attrs["crc32"]:
            raise ValueError(f"dataset {name} fails its checksum")
        return values

    def model(self) -> EarthModel:
        """The model that `model_dataset` stored, with the header's `model_name` and `spherical`."""
        layers = tuple(Layer(*row) for row in self.array("model").tolist())
        return EarthModel(
            self.header["model_name"], layers, spherical=self.header.get("spherical", False)
        )


def model_dataset(model: EarthModel) -> tuple[Floats, str]:
    """A model as the dataset `model`."""
    return np.array(model.layers, dtype=float).reshape(-1, 6), MODEL_UNITS


def write_store(
    path: PathLike,
    kind: Kind,
    header: Mapping[str, Any],
    datasets: Mapping[str, tuple[Floats, str]],
) -> None:
    """Write a header of JSON values, and datasets given as (array, units)."""
    # Built in memory: the HDF5 library does not recover cleanly from a full disk.
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        text = json.dumps(header, indent=1)
        file.attrs["format"] = np.bytes_(kind.name)
        file.attrs["format_version"] = kind.version
        file.attrs["software"] = np.bytes_(f"mtinv {__version__}")
        file.attrs["header"] = text
        file.attrs["header_crc32"] = zlib.crc32(text.encode())
        for name, (values, units) in datasets.items():
            values = np.ascontiguousarray(values)
            dataset = file.create_dataset(name, data=values)
            dataset.attrs["units"] = units
            dataset.attrs["crc32"] = zlib.crc32(values.data)
    write_bytes(path, buffer.getvalue())


@contextmanager
def open_store(path: PathLike, kind: Kind) -> Iterator[Contents]:
    """Open a file. Damage, also when it shows inside the block, is named as such."""
    remedy = f"Run {kind.command} again."
    if read_bytes(path, len(HDF5_SIGNATURE)) != HDF5_SIGNATURE:
        raise MtinvError(f"is damaged, or is not a {kind.name} file", remedy, path)
    try:
        # As a stream, it needs no lock, and does not clash with the user's own handle on the file.
        with Path(path).open("rb") as stream, h5py.File(stream, "r") as file:
            if file.attrs.get("format") != kind.name.encode():
                raise MtinvError(f"is not a {kind.name} file", remedy, path)
            version = int(file.attrs["format_version"])
            if version > kind.version:
                raise MtinvError(
                    f"has format version {version}, newer than this release's {kind.version}",
                    f"Upgrade mtinv, or run {kind.command} again.",
                    path,
                )
            yield Contents(file)
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise MtinvError(f"is damaged ({error})", remedy, path) from error
