"""SPECFEM's seismograms: two-column text, and the names of its files."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import FolderWord, PathLike, list_folder, read_bytes, write_text
from mtinv.formats.base.number_table import read_table
from mtinv.formats.seismic.miniseed import is_miniseed, whole_records
from mtinv.formats.seismic.sac import Sac, is_sac, read_sac, time_header

_NAME = re.compile(r"([^.]+)\.([^.]+)\.(?:[^.]{0,2}\.)?([A-Za-z]{2}[ZNERTXY])", re.ASCII)


def read_columns(path: PathLike) -> Sac:
    """A text seismogram: a line with the time and the value for each sample."""
    times_s, samples = read_table(path, ("time", "value")).rows.T
    count = len(times_s)
    remedy = "Give a line with the time and the value for each of the evenly spaced samples."
    if count < 2 or not np.abs(times_s).max() < 1e9 or not np.abs(samples).max() < 1e38:
        raise MtinvError("is not a seismogram", remedy, path)
    # The printed times are rounded, so the step comes from the whole length.
    step_s = float(f"{(times_s[-1] - times_s[0]) / (count - 1):.7g}")
    if step_s < 1e-9 or np.abs(times_s - times_s[0] - step_s * np.arange(count)).max() > step_s / 4:
        raise MtinvError("is not evenly sampled", remedy, path)
    return Sac(samples, {"delta": step_s, "b": float(times_s[0]), "npts": count})


def write_columns(path: PathLike, seismogram: Sac) -> None:
    """Write what `read_columns` reads."""
    rows = zip(seismogram.axis.times_s.tolist(), seismogram.samples.tolist(), strict=True)
    write_text(path, "".join(f"{time_s:15.7f} {value:16.8E}\n" for time_s, value in rows))


def _read_miniseed(path: PathLike, origin: datetime) -> Sac:
    records, faults = whole_records(read_bytes(path), str(path))
    if faults or len(records) != 1 or not np.isfinite(records[0].samples).all():
        raise MtinvError("is not one whole trace", "Give each synthetic its own file.", path)
    return Sac(records[0].samples.astype(float), time_header(origin, records[0].axis(origin)))


def read_synthetic(path: PathLike, origin: datetime, by_date: bool = False) -> Sac:
    """A SAC, miniSEED or two-column file, told apart by content.

    Its own time 0 is taken for `origin`. With `by_date`, and in miniSEED, which has no time 0, the
    date in its header counts instead.
    """
    head = read_bytes(path, 4096)
    if not is_sac(head) and is_miniseed(head):
        return _read_miniseed(path, origin)
    sac = read_sac(path) if is_sac(head) else read_columns(path)
    if not by_date:
        return sac
    if sac.reference_time is None:
        raise MtinvError("has no date to be timed by", "Leave out the word `absolute`.", path)
    axis = sac.axis.shifted((sac.reference_time - origin).total_seconds())
    return Sac(sac.samples, {**sac.header, **time_header(origin, axis)})


@dataclass(frozen=True)
class SyntheticName:
    """A file named STA.NET.CHA or, as newer versions have it, NET.STA.CHA; then `ending`."""

    path: Path
    codes: tuple[str, str]
    channel: str
    ending: str

    def name_for(self, component: str) -> str:
        """The name of another component's file."""
        stem = self.path.name.removesuffix(self.ending)
        return f"{stem[:-1]}{component}{self.ending}"

    def is_of(self, network: str, station: str) -> bool:
        """Whether it is a station's. A record without a network code matches any."""
        codes = [code.upper() for code in self.codes]
        if not network:
            return station.upper() in codes
        return sorted(codes) == sorted([network.upper(), station.upper()])


def list_sac_files(folder: FolderWord) -> list[Path]:
    """The SAC files that have the folder's ending."""
    paths = [path for path in list_folder(folder.path) if path.name.endswith(folder.suffix)]
    return [path for path in paths if is_sac(read_bytes(path, 4096))]


def find_synthetics(folder: FolderWord) -> list[SyntheticName]:
    """The synthetics that have the folder's ending and channel."""
    suffix, channel, paths = folder.suffix, folder.channel, list_folder(folder.path)
    found = [
        SyntheticName(path, (match[1], match[2]), match[3].upper(), suffix)
        for path in paths
        if path.name.endswith(suffix)
        and (match := _NAME.fullmatch(path.name.removesuffix(suffix)))
        and match[3].upper().startswith(channel)
    ]
    if not found:
        seen = f" Its first file is {paths[0].name}." if paths else ""
        raise MtinvError(
            f"holds no synthetic named STA.NET.{channel or 'BH'}Z{suffix} or the like",
            f"Check the ending after the comma.{seen}",
            folder.path,
        )
    return found
