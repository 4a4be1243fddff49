"""The stages of `process_ds`, from folder to folder. Each returns a line for the log."""

from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import FolderWord, list_folder, write_text
from mtinv.formats.base.ledger import replace_outputs
from mtinv.formats.cmt3d.flexwin_par import (
    ListedPair,
    Settings,
    format_pair_list,
    format_par_file,
    read_par_file,
)
from mtinv.formats.events.cmtsolution import CmtSolution, read_cmtsolutions
from mtinv.windowed.prepare.filtering import Filtering, filter_station
from mtinv.windowed.prepare.headers import Headers, cut, fill_headers
from mtinv.windowed.prepare.inputs import ALL_TIME, Output, beside, read_stations_files
from mtinv.windowed.prepare.trace_pairs import pairs_in_folders

Folders = tuple[FolderWord, FolderWord]


def prepared_folders(raw: Folders) -> Folders:
    """`<dir>_PP` of the data and of the synthetics."""
    return beside(raw[0], "PP"), beside(raw[1], "PP")


def check_apart(raw: Folders, outputs: tuple[FolderWord, ...]) -> None:
    """Refuse to fill a folder that holds input."""
    inputs = {Path(folder.path).resolve() for folder in raw}
    for folder in outputs:
        if Path(folder.path).resolve() in inputs:
            raise MtinvError("is both an input and an output", "Rename it.", folder.path)


def first_source(cmt: str, metres: bool) -> CmtSolution:
    """The earliest event of a CMTSOLUTION file, from which SPECFEM counts time."""
    source = min(read_cmtsolutions(cmt, metres), key=lambda event: event.time_shift_s)
    try:
        _ = source.centroid_time
    except MtinvError as error:
        raise MtinvError(error.cause, error.remedy, cmt) from error
    return source


def par_file_for(periods_s: tuple[float, ...], label: str, warnings: list[str]) -> str:
    """The name of FLEXWIN's settings for this band. A user's file is never replaced."""
    path = Path("PAR_FILE")
    if path.exists():
        own = read_par_file(path)
        if (own.win_min_period, own.win_max_period) != periods_s:
            path = Path(f"PAR_FILE_{label}")
            warnings.append(f"PAR_FILE is for another band; give flexwin par={path}")
    if not path.exists():
        write_text(path, format_par_file(Settings.for_periods(*periods_s)))
    return str(path)


def _summary(count: int, what: str, output: Output) -> str:
    return f"{output.data.path}, {output.synthetics.path}: {count} station(s) {what}"


def run_headers(raw: Folders, job: Headers, warnings: list[str]) -> str:
    """Copy the raw files to `<dir>_PP`, on one clock and with full headers."""
    output = Output(*prepared_folders(raw), warnings)
    stations = read_stations_files(*raw, job.span, warnings)
    count = output.fill(stations, lambda files: fill_headers(files, job, output))
    return _summary(count, "with headers and picks", output)


def run_cut(raw: Folders, earliest_s: float, warnings: list[str]) -> str:
    """Pad and cut the files of `<dir>_PP` where they are."""
    folders = prepared_folders(raw)
    output = Output(*folders, warnings)
    if not Path(folders[0].path).is_dir():
        raise MtinvError("does not exist", "Run the stage -0 first.", folders[0].path)
    stations = read_stations_files(*folders, ALL_TIME, warnings)
    return _summary(output.fill(stations, lambda f: cut(f, earliest_s, output)), "cut", output)


def _changed_s(folder: FolderWord) -> float:
    return max((path.stat().st_mtime for path in list_folder(folder.path)), default=0.0)


def run_filter(raw: Folders, targets: Folders, job: Filtering, warnings: list[str]) -> str:
    """Filter the files of `<dir>_PP` or, if there are none, raw files that have their headers."""
    sources = prepared_folders(raw)
    if not all(Path(folder.path).is_dir() for folder in sources):
        sources = raw
    for original, copy in zip(raw, sources, strict=True):
        if Path(original.path).is_dir() and _changed_s(original) > _changed_s(copy):
            warnings.append(f"{copy.path} is used, but {original.path} is newer; fill it again")
    output = Output(*targets, warnings)
    stations = read_stations_files(*sources, ALL_TIME, warnings)
    count = output.fill(stations, lambda files: filter_station(files, job, output))
    if job.unit_is_assumed:
        warnings.append(
            "no response was found, so the records are taken for displacement in metres"
        )
    return _summary(count, f"filtered from {job.shortest_s:g} to {job.longest_s:g} s", output)


def run_listing(
    filtered: Folders, paths: list[str], measure: str, tail: str, warnings: list[str]
) -> str:
    """Write FLEXWIN's list to each of `paths`, with the prefixes `measure`/STA.NET.CHA`tail`."""
    pairs, unmatched = pairs_in_folders(*filtered, ())
    warnings += unmatched
    if not pairs:
        raise MtinvError("holds no Z, R or T record", "Filter the records first.", filtered[0].path)
    names = (Path(pair.data_path).name.removesuffix(filtered[0].suffix) for pair in pairs)
    listed = [
        ListedPair(pair.data_path, pair.synthetic_path, f"{measure}/{name}{tail}")
        for pair, name in zip(pairs, names, strict=True)
    ]
    Path(measure).mkdir(parents=True, exist_ok=True)
    text = format_pair_list(listed).encode(errors="replace")
    replace_outputs({Path(path): text for path in paths})
    return f"{paths[0]}: {len(listed)} pairs for flexwin"
