"""The files of `process_ds`: each station's records and synthetics, and the output folders."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import FolderWord, list_folder, make_folder, safe_name
from mtinv.formats.base.ledger import is_unchanged_output, replace_outputs
from mtinv.formats.seismic.sac import format_sac
from mtinv.formats.seismic.specfem import SyntheticName, find_synthetics, list_sac_files
from mtinv.formats.seismic.waveforms import read_records
from mtinv.records.raw import Record
from mtinv.windowed.common.loading import DERIVATIVE_ENDING

ALL_TIME = (datetime(1900, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC))

_DERIVATIVE = re.compile(rf"(.+)(\.{DERIVATIVE_ENDING})")


@dataclass(frozen=True, eq=False)
class StationFiles:
    """A station's records, and its synthetics by component.

    `endings` are those of its derivative files, each with its dot, after an empty one.
    """

    network: str
    station: str
    records: list[Record]
    synthetics: dict[str, SyntheticName]
    endings: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"{self.station}.{self.network}".rstrip(".")


def _one_channel(names: list[SyntheticName], records: list[Record]) -> dict[str, SyntheticName]:
    """Of synthetics in several bands, those that are named like the records."""
    recorded = {record.codes.channel[:2] for record in records}
    if len({name.channel[:2] for name in names}) > 1:
        names = [name for name in names if name.channel[:2] in recorded] or names
    by_component = {name.channel[-1]: name for name in names}
    if len(by_component) < len(names) or len({name.channel[:2] for name in names}) > 1:
        listed = ", ".join(name.path.name for name in names[:6])
        raise MtinvError(f"has several sets of synthetics ({listed})", "Give -s dir,ext,chan.")
    return by_component


def read_stations_files(
    data: FolderWord, synthetics: FolderWord, span: tuple[datetime, datetime], warnings: list[str]
) -> list[StationFiles]:
    """Match records to synthetics through the records' headers."""
    names, by_station = find_synthetics(synthetics), dict[tuple[str, str], list[Record]]()
    own = {name.path.resolve() for name in names}
    endings: dict[str, list[str]] = {}
    for path in list_folder(synthetics.path):
        if match := _DERIVATIVE.fullmatch(path.name):
            endings.setdefault(match[1], []).append(match[2])
            own.add(path.resolve())
    for path in list_folder(data.path):
        if path.name.endswith(data.suffix) and path.resolve() not in own:
            records, faults = read_records(path, *span)
            warnings += faults
            for record in records:
                if record.codes.channel.startswith(data.channel):
                    by_station.setdefault(record.codes[:2], []).append(record)
    if not by_station:
        raise MtinvError(
            f"holds no {data.channel or 'seismic'} record of the event named *{data.suffix}",
            " ".join([*warnings[:2], "Check -d dir,ext,chan, and the date of the CMTSOLUTION."]),
            data.path,
        )
    stations = []
    for (network, station), records in sorted(by_station.items()):
        try:
            found = _one_channel([name for name in names if name.is_of(network, station)], records)
            if not found:
                raise MtinvError(f"has no synthetic in {synthetics.path}")
        except MtinvError as error:
            warnings.append(f"skipped {station}.{network}: {error}")
            continue
        more = {ending for name in found.values() for ending in endings.get(name.path.name, ())}
        stations.append(StationFiles(network, station, records, found, ("", *sorted(more))))
    return stations


@dataclass
class Output:
    """Where a stage writes. A station's files are held back until all of them are made."""

    data: FolderWord
    synthetics: FolderWord
    warnings: list[str]
    _held: dict[Path, bytes] = field(default_factory=dict)

    def add(
        self, folder: FolderWord, name: str, samples: Floats, header: Mapping[str, Any]
    ) -> None:
        """Hold a SAC file for writing."""
        path = Path(folder.path, name)
        if path in self._held:
            raise MtinvError("would be written twice", "Give each channel its own file.", path)
        if not abs(samples).max() < 1e38:
            raise MtinvError("would hold values too large for SAC", "Check the units.", path)
        self._held[path] = format_sac(path, samples, header)

    def fill(self, stations: Iterable[StationFiles], make: Callable[[StationFiles], None]) -> int:
        """Run `make` on each station, skipping those that fail; return the number done.

        What is left of an earlier run is then removed, since it would be taken for this run's.
        Other files stay, and a station whose names they hold is skipped.
        """
        folders = dict.fromkeys(Path(folder.path) for folder in (self.data, self.synthetics))
        earlier = [path for folder in folders if folder.is_dir() for path in list_folder(folder)]
        stems = {p: p.with_name(m[1]) for p in earlier if (m := _DERIVATIVE.fullmatch(p.name))}
        written, done = set[Path](), 0
        for files in stations:
            self._held.clear()
            try:
                make(files)
                for folder in folders:
                    make_folder(folder)
                replace_outputs(self._held, (p for p in stems if stems[p] in self._held))
            except MtinvError as error:
                self.warnings.append(f"skipped {files.name}: {error}")
                continue
            written |= self._held.keys()
            done += 1
        if not done:
            raise MtinvError("no station could be processed", "See the warnings above.")
        for folder in folders:
            left = [path for path in list_sac_files(FolderWord(str(folder))) if path not in written]
            for path in filter(is_unchanged_output, left):
                path.unlink()
            if kept := [path for path in left if path.exists()]:
                self.warnings.append(
                    f"{len(kept)} SAC file(s), such as {kept[0]}, are not from this run; they are "
                    "kept, and later steps may read them"
                )
        return done


def beside(folder: FolderWord, label: str, more_ending: str = "") -> FolderWord:
    """The folder `<dir>_<label>`."""
    path = Path(folder.path)
    path = path.resolve() if path.name in ("", "..") else path
    ending = f"{folder.ending}.{more_ending}".strip(".")
    return FolderWord(f"{path}_{label}", ending, folder.channel)


def file_names(records: list[Record], folder: FolderWord) -> list[str]:
    """Each record keeps its file's name if it was alone in it; if not, it is named by its codes."""
    names = [Path(record.source).name for record in records]
    counts = Counter(names)
    return [
        name
        if counts[name] == 1
        and record.codes.station in name.upper()
        and name.endswith(folder.suffix)
        else safe_name(record.codes.id.replace("..", ".")) + folder.suffix
        for name, record in zip(names, records, strict=True)
    ]
