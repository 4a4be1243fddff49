"""Synthetics for another source, as sums of the derivative files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import wrap_longitude
from mtinv.formats.base.files import PathLike
from mtinv.formats.events.cmtsolution import CmtSolution
from mtinv.formats.seismic.sac import Sac, read_sac, write_sac
from mtinv.formats.seismic.specfem import read_columns, write_columns
from mtinv.windowed.common.frames import Frame
from mtinv.windowed.common.loading import check_sampling, derivative_path


@dataclass(frozen=True)
class Storage:
    """How seismograms are read and written."""

    read: Callable[[PathLike], Sac]
    write: Callable[[PathLike, Sac], None]


STORAGE = {
    "s": Storage(read_sac, lambda path, sac: write_sac(path, sac.samples, sac.header)),
    "a": Storage(read_columns, write_columns),
}


def _sum(paths: Sequence[str], factors: Floats, storage: Storage) -> Sac:
    """Σ factor·file, under the first file's header."""
    files = [storage.read(path) for path in paths]
    for path, sac in zip(paths, files, strict=True):
        check_sampling(path, sac.axis, paths[0], files[0].axis, 0.01, same_count=True)
    samples = factors @ np.stack([sac.samples for sac in files])
    if not np.abs(samples).max() < 1e38:
        raise MtinvError("the sum is too large to store", "Check dmoment and the steps.", paths[0])
    return Sac(samples, files[0].header)


def write_synthetic(
    stem: str, sources: Sequence[CmtSolution], dmoment_dyne_cm: float, storage: Storage
) -> None:
    """Write `stem` as Σ M·file / dmoment, over the six elements of every source."""
    suffixes = [f".{index}" for index in range(len(sources))] if len(sources) > 1 else [""]
    local, earth = (Path(f"{stem}.{name}{suffixes[0]}").exists() for name in ("Mrr", "Mxx"))
    frame = Frame("global" if earth and not local else "degrees", metres=sources[0].metres)
    paths = [derivative_path(stem, e, suffix) for suffix in suffixes for e in frame.extensions[:6]]
    elements = np.concatenate([frame.elements(source) for source in sources])
    storage.write(stem, _sum(paths, elements / dmoment_dyne_cm, storage))


def changes(old: CmtSolution, new: CmtSolution) -> Floats:
    """New less old: Mrr to Mtp in dyne·cm, depth in km, and the two level coordinates."""
    east, north = new.longitude - old.longitude, new.latitude - old.latitude
    east = east if old.metres else wrap_longitude(east)
    tensor = np.subtract(new.tensor.use, old.tensor.use)
    return np.array([*tensor, new.depth_km - old.depth_km, east, north])


def write_extrapolated(stem: str, factors: Floats, storage: Storage) -> None:
    """Write `stem`.new, for the nine `changes` over their steps.

    A position file is a whole seismogram, so the synthetic is taken off it. Only the files of
    parameters that change are needed.
    """
    used = np.flatnonzero(factors)
    paths = [stem, *(derivative_path(stem, Frame().extensions[index]) for index in used)]
    storage.write(f"{stem}.new", _sum(paths, np.r_[1 - factors[6:].sum(), factors[used]], storage))
