"""The working folder of the four commands: finding each line's files, and refusing stale ones."""

import zlib
from dataclasses import replace
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.greens import GreensLibrary
from mtinv.core.parameters import Event, Parameters, StationLine
from mtinv.core.traces import GroundMotion, Kernels, Site, check_epicentre
from mtinv.formats.base.file_names import file_name, kernels_name, motion_name
from mtinv.formats.base.files import PathLike, read_bytes
from mtinv.formats.classic.ginv_data import (
    Provenance,
    read_kernels_file,
    read_motion_file,
    write_kernels_file,
    write_motion_file,
)
from mtinv.formats.classic.parfile import read_parameters

_BOTH_SIDES = {"band": "np, pas, lf or hf", "nt": "nt", "dt_s": "dt"}
_KERNEL_COLUMNS = _BOTH_SIDES | {"rise_s": "tr", "top_s": "tt"}
_MOTION_COLUMNS = _BOTH_SIDES | {"gains": "mulfac", "turn_degrees": "turn"}


def _candidates(folder: PathLike, line: StationLine, *tail: str) -> list[Path]:
    """The files NET.STA.LOC.TAIL of a line. Without a location code, any code matches."""
    exact = Path(folder, file_name(line.network, line.station, line.location or "", *tail))
    if line.location is not None and exact.is_file():
        return [exact]
    if line.location:
        return []
    prefix, suffix = file_name(line.network, line.station, ""), "." + file_name(*tail)
    found = Path(folder).glob(f"{prefix}*{suffix}")
    return sorted(path for path in found if "." not in path.name[len(prefix) : -len(suffix)])


def _libraries(line: StationLine, folder: PathLike) -> list[Path]:
    old = Path(folder, file_name(line.station, line.network, line.model, "glib"))
    return _candidates(folder, line, line.model, "glib") or ([old] if old.is_file() else [])


def find_library(line: StationLine, folder: PathLike = ".") -> Path:
    """The one library that serves a line."""
    found = _libraries(line, folder)
    if len(found) > 1:
        raise MtinvError(
            f"{' and '.join(path.name for path in found)} both fit this line",
            "Give the location code in column 3, or remove a library.",
        )
    if not found:
        name = file_name(line.network, line.station, line.location or "", line.model, "glib")
        raise MtinvError(f"there is no library {name}", "Run mkgrnlib for this station and model.")
    return found[0]


def read_line_library(
    parameters: Parameters, index: int, folder: PathLike = "."
) -> tuple[GreensLibrary, Path]:
    """A line's library, checked against the line and the event."""
    from mtinv.formats.greens.glib import read_library

    line = parameters.lines[index]
    with parameters.blamed(index):
        path = find_library(line, folder)
        library = read_library(path)
        if (library.station.network, library.station.station) != (line.network, line.station):
            cause = f"holds station {library.station.id}"
            raise MtinvError(cause, f"Run mkgrnlib for {line.station}.", path)
        check_epicentre(parameters.event, Site.of(library, line), path.name)
    return library, path


def _find_kernels(line: StationLine, index: int, folder: PathLike) -> Path | None:
    found = _candidates(folder, line, line.model, line.motion, f"{index:02d}", "ginv")
    return max(found, key=lambda path: path.stat().st_mtime_ns, default=None)


def _changed(made: StationLine, now: StationLine, columns: dict[str, str]) -> list[str]:
    return [label for name, label in columns.items() if getattr(made, name) != getattr(now, name)]


def _library_changed(provenance: Provenance, folder: PathLike) -> bool:
    library = Path(folder, provenance.library)
    return library.is_file() and zlib.crc32(read_bytes(library)) != provenance.crc32


def read_site(parameters: Parameters, index: int, folder: PathLike = ".") -> Site:
    """A line's geometry and window: its library's, or that of kernels made from SAC files."""
    line = parameters.lines[index]
    libraries = _libraries(line, folder)
    if path := _find_kernels(line, index, folder):
        try:
            kernels, provenance = read_kernels_file(path)
        except MtinvError:
            if not libraries:
                raise
        else:
            current = [each.name for each in libraries] == [provenance.library]
            current = current and not _changed(kernels.site.line, line, _BOTH_SIDES)
            current = current and not _library_changed(provenance, folder)
            if current or not (provenance.library and libraries):
                site = kernels.site
                with parameters.blamed(index):
                    check_epicentre(parameters.event, site, path.name)
                window = replace(site.window, step_s=line.dt_s, count=line.nt)
                return replace(site, line=line, window=window)
    library = read_line_library(parameters, index, folder)[0]
    with parameters.blamed(index):
        return Site.of(library, line)


def write_kernels(
    index: int, kernels: Kernels, library: Path | None, folder: PathLike = "."
) -> Path:
    """Store the kernels of station line `index`, with the library file that they came from."""
    path = Path(folder, kernels_name(kernels.site, index))
    source = Provenance(library.name, zlib.crc32(read_bytes(library))) if library else Provenance()
    write_kernels_file(path, kernels, source)
    return path


def write_motion(
    parameters: Parameters, index: int, motion: GroundMotion, folder: PathLike = "."
) -> Path:
    """Store the ground motion of station line `index`."""
    path = Path(folder, motion_name(replace(motion.site, line=parameters.lines[index]), index))
    write_motion_file(path, motion)
    return path


def _stale(path: Path, changes: list[str], command: str) -> MtinvError:
    cause = f"{path.name} is out of date: it was made with another {' and another '.join(changes)}"
    return MtinvError(cause, f"Run {command} again.")


def _read_kernels(parameters: Parameters, index: int, folder: PathLike, special: bool) -> Kernels:
    line = parameters.lines[index]
    path = _find_kernels(line, index, folder)
    if path is None:
        cause = f"there is no .ginv file for {line.station} as station line {index:02d}"
        raise MtinvError(cause, "Run glib2inv and sacdata2inv with this parameter file.")
    kernels, provenance = read_kernels_file(path)
    check_epicentre(parameters.event, kernels.site, path.name)
    if changes := _changed(kernels.site.line, line, _KERNEL_COLUMNS):
        both = _changed(kernels.site.line, line, _BOTH_SIDES)
        raise _stale(path, changes, "glib2inv and sacdata2inv" if both else "glib2inv")
    if special and provenance.library:
        cause = f"special was asked for, but {path.name} was made from a library"
        raise MtinvError(cause, "Run glib2inv special or glib2inv test_special.")
    if _library_changed(provenance, folder):
        raise _stale(path, [provenance.library], "glib2inv")
    return replace(kernels, site=replace(kernels.site, line=line))


def read_motion(parameters: Parameters, index: int, folder: PathLike, site: Site) -> GroundMotion:
    """A line's stored ground motion, if it was made for this site."""
    path = Path(folder, motion_name(site, index))
    if not path.is_file():
        raise MtinvError(f"there is no {path.name}", "Run sacdata2inv with this parameter file.")
    motion = read_motion_file(path)
    changes = _changed(motion.site.line, site.line, _MOTION_COLUMNS)
    changes += ["OT"] * (motion.origin_time != parameters.event.time)
    changes += ["library"] * (not site.agrees_with(motion.site))
    if changes:
        raise _stale(path, changes, "sacdata2inv")
    return replace(motion, site=replace(motion.site, line=site.line))


def read_inputs(
    parameters: Parameters, folder: PathLike = ".", *, special: bool = False
) -> tuple[list[Kernels], list[GroundMotion]]:
    """Both sides of every line. `used`, `ts` and `weight` are those of `parameters`."""
    kernels, motions = [], []
    for index in range(len(parameters.lines)):
        with parameters.blamed(index):
            kernels.append(_read_kernels(parameters, index, folder, special))
            motions.append(read_motion(parameters, index, folder, kernels[-1].site))
    return kernels, motions


def read_folder(
    par: PathLike, *, special: bool = False
) -> tuple[Event, list[Kernels], list[GroundMotion]]:
    """The event of a parameter file, and its lines' files in the current folder."""
    parameters = read_parameters(par)
    return parameters.event, *read_inputs(parameters, special=special)
