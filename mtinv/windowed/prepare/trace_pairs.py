"""Processed records with their synthetics and windows, station by station."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import FolderWord
from mtinv.formats.cmt3d.windows_file import Window, WindowedPair
from mtinv.formats.seismic.sac import Sac, read_sac
from mtinv.formats.seismic.specfem import find_synthetics, list_sac_files
from mtinv.windowed.common.sac_headers import header_component, header_path
from mtinv.windowed.common.weights import SphericalPath


@dataclass(frozen=True, eq=False)
class Compared:
    """One component."""

    data: Sac
    synthetic: Sac
    new: Sac | None
    windows: tuple[Window, ...]


@dataclass(frozen=True, eq=False)
class Row:
    """A station's pairs by component. `note` tells its rows apart if it has several."""

    station: str
    note: str
    path: SphericalPath
    pairs: dict[str, Compared]

    @cached_property
    def peak(self) -> float:
        traces = [t for p in self.pairs.values() for t in (p.data, p.synthetic, p.new) if t]
        return max(float(np.abs(trace.samples).max()) for trace in traces)

    @property
    def pick_s(self) -> float | None:
        """The P time in header t1, if a file has one."""
        headers = (t.header for p in self.pairs.values() for t in (p.data, p.synthetic))
        return next((header["t1"] for header in headers if abs(header.get("t1", 1e9)) < 1e9), None)


def _codes(sac: Sac) -> tuple[str, str, str]:
    network, station, channel = (sac.header.get(k, "") for k in ("knetwk", "kstnm", "kcmpnm"))
    return network, station, channel[-1:].upper()


def pairs_in_folders(
    data: FolderWord, synthetics: FolderWord, listed: Sequence[WindowedPair]
) -> tuple[list[WindowedPair], list[str]]:
    """Match Z, R and T records to synthetics through their headers; and warnings.

    A record gets the windows that `listed` has for its file, or else for its channel.
    """
    names = find_synthetics(synthetics)
    by_file = {Path(pair.data_path).resolve(): pair.windows for pair in listed}
    paths = list_sac_files(data)
    by_codes = {}
    if not any(path.resolve() in by_file for path in paths):
        by_codes = {_codes(read_sac(pair.data_path)): pair.windows for pair in listed}
    pairs, warnings = [], []
    for path in paths:
        sac = read_sac(path)
        network, station, component = codes = _codes(sac)
        channel = sac.header.get("kcmpnm", "").upper()
        if component not in ("Z", "R", "T") or not channel.startswith(data.channel):
            continue
        own = [n for n in names if n.is_of(network, station) and n.channel[-1] == component]
        if own := [name for name in own if name.channel == channel] or own:
            windows = by_file.get(path.resolve(), by_codes.get(codes, ()))
            pairs.append(WindowedPair(str(path), str(own[0].path), windows))
        else:
            warnings.append(f"{path} has no synthetic in {synthetics.path}")
    return pairs, warnings


def _new_synthetic(pair: WindowedPair, new: FolderWord) -> Sac | None:
    """None if there is no file and no window, since cmt3d_flexwin writes none for such a pair."""
    name = Path(pair.synthetic_path).name
    paths = [Path(new.path, stem + new.suffix) for stem in (name, ".".join(name.split(".")[:3]))]
    found = next((path for path in paths if path.exists()), None)
    return read_sac(found or paths[0]) if found or pair.windows else None


def read_rows(
    pairs: Iterable[WindowedPair], new: FolderWord | None, metres: bool = False
) -> list[Row]:
    """Read the files. A station that is there in several bands gets a row for each."""
    rows: dict[str, list[Row]] = {}
    for pair in pairs:
        data, synthetic = read_sac(pair.data_path), read_sac(pair.synthetic_path)
        (network, station, _), component = _codes(data), header_component(data, pair.data_path)
        name, folder = f"{station}.{network}".rstrip("."), Path(pair.synthetic_path).parent.name
        own = rows.setdefault(name, [])
        row = next((r for r in own if r.note == folder and component not in r.pairs), None)
        if row is None:
            own.append(row := Row(name, folder, header_path(data, pair.data_path, metres), {}))
        other = _new_synthetic(pair, new) if new else None
        row.pairs[component] = Compared(data, synthetic, other, pair.windows)
    every = [row for own in rows.values() for row in own]
    if new and not any(pair.new for row in every for pair in row.pairs.values()):
        raise MtinvError(f"has no new synthetic named *{new.suffix}", "Check -S.", new.path)
    return every if len({row.note for row in every}) > 1 else [replace(r, note="") for r in every]
