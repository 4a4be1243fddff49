"""The work of `makepar`: run.csh, with a table of station lines for a folder's libraries."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Geodesic, spherical_path
from mtinv.core.greens import GreensLibrary
from mtinv.formats.base.text import one_line, quoted
from mtinv.jobs.scripts.shell import here_document, write_script

_SAMPLES = 1024
_SLOWEST_KM_S = 2.35  # the window lasts until a wave this slow has come
_LOCAL_STEPS_S = ((100, 0.05), (130, 0.06), (160, 0.07), (180, 0.08), (250, 0.10))


@dataclass(frozen=True, kw_only=True)
class ScanChoices:
    """makepar's words. `inversion` are those that go on to mtinv, and `best_fit` to mtbestfit."""

    date: str
    comment: str
    data: str
    responses: str
    low_hz: float | None
    high_hz: float | None
    most_stations: int
    distances_km: tuple[float, float]
    is_local: bool
    is_full: bool
    is_automatic: bool
    inversion: list[str]
    best_fit: list[str]


def _path(library: GreensLibrary) -> Geodesic:
    return spherical_path(library.source_latitude, library.source_longitude, library.station)


def _step_s(library: GreensLibrary, is_local: bool) -> float:
    distance_km, least_s = _path(library).distance_km, library.window.step_s
    step_s = round(distance_km / (_SLOWEST_KM_S * _SAMPLES), 2)
    step_s = least_s + 0.02 if distance_km <= 50 else 0.45 if distance_km >= 2000 else step_s
    if is_local:
        step_s = next(
            (own_s for limit_km, own_s in _LOCAL_STEPS_S if distance_km < limit_km), step_s
        )
    return max(step_s, least_s)


def _band_hz(distance_km: float, choices: ScanChoices) -> tuple[float, float]:
    if choices.is_local:
        return 0.02, 0.15 if distance_km < 40 else 0.10
    low_hz, high_hz = (
        choices.low_hz or (0.02 if distance_km < 100 else 0.01),
        choices.high_hz or 0.1,
    )
    if low_hz >= high_hz:
        raise MtinvError(f"the band {low_hz:g} to {high_hz:g} Hz is empty", "Correct lf or hf.")
    return low_hz, high_hz


def _decimals(value: float, digits: int) -> str:
    """With MTINV's number of digits, unless that would change it."""
    return f"{value:.{digits}f}" if abs(round(value, digits) - value) < 1e-9 else f"{value:.9g}"


def station_rows(libraries: Sequence[GreensLibrary], choices: ScanChoices) -> list[str]:
    """Nearest first. One that is too near is only predicted; the surplus are commented out."""
    rows, (near_km, far_km), used = [], choices.distances_km, 0
    for library in sorted(libraries, key=lambda one: _path(one).distance_km):
        station, distance_km = library.station, _path(library).distance_km
        is_spare = distance_km > far_km or used >= choices.most_stations
        used += (is_used := distance_km >= near_km and not is_spare)
        codes = (station.station, station.network, station.location, library.model.name)
        band = " ".join(_decimals(hz, 3) for hz in _band_hz(distance_km, choices))
        window = f"{_SAMPLES}  {_decimals(_step_s(library, choices.is_local), 2)}"
        rows.append(
            "#" * is_spare
            + "\t".join(quoted(one_line(code)) for code in codes)
            + f" 3 2 {band}  {window} 0.0 0.0 d  1.0 {'y' if is_used else 'n'}  +0.00 +1.0 Surf/Pnl"
            + f" ### R={distance_km:.1f} Az={_path(library).azimuth:.0f}"
        )
    if not used:
        cause = f"no station lies between {near_km:g} and {far_km:g} km"
        raise MtinvError(cause, "Change mindist or maxdist.")
    return rows


def write_scan_scripts(libraries: Sequence[GreensLibrary], choices: ScanChoices) -> None:
    """Write run.csh and a first run2.csh. Neither may be there, since they hold a user's edits."""
    for path in map(Path, ("run.csh", "run2.csh")):
        if path.exists():
            remedy = "Rename or delete run.csh and run2.csh to start anew."
            raise MtinvError("is there already, and may hold your edits", remedy, path)
    epicentres = {(one.source_longitude, one.source_latitude) for one in libraries}
    if len(epicentres) > 1:
        raise MtinvError("the libraries are for different epicentres", "Name those of one event.")
    table = [
        f"CM {one_line(choices.comment)}",
        f"OT {one_line(choices.date)}",
        "#  strike dip rake Mw evlo evla depth",
        "EV -999.0 -999.0 -999.0  0.0    {!r}    {!r}  15.0".format(*epicentres.pop()),
        "# sta net loc model np pas lf hf nt dt tr tt v/d mulfac used ts weight wavetype",
        *station_rows(libraries, choices),
    ]
    records = shlex.join([f"path={choices.data}", f"respdir={choices.responses}"])
    words = shlex.join([*["AutoAuth"] * choices.is_automatic, "par=mtinv.par", *choices.inversion])
    rows = [
        "# The scan over origin time. Edit the station table below, and run this again.",
        f"DEGFREE={6 if choices.is_full else 5}  # 5 for a deviatoric tensor, 6 for a full one",
        "TS0=-8,1,8  # the first shift in s, the step and the last",
        "",
        here_document("mtinv.par", table),
        "",
        "# Forget the earlier runs.",
        "rm -f automt.txt results.?.out email_T*sec_Z*km_.txt plot_T*sec_Z*km_.p??.ps",
        "glib2inv par=mtinv.par noverbose parallel",
        f"sacdata2inv par=mtinv.par {records} noverbose parallel",
        f"mtinv {words} mtdegfree=$DEGFREE ts0=$TS0 > mtinv.out",
        shlex.join(["mtbestfit", *choices.best_fit]),
        'test "$1" != i || xdg-open report.html || open report.html',
    ]
    write_script(Path("run.csh"), rows)
    first = "# mtbestfit replaces this by the best run of the scan."
    again = f"{shlex.join(['mtbestfit', *choices.best_fit])} && exec /bin/sh run2.csh"
    write_script(Path("run2.csh"), [first, again, "exit 1"])
