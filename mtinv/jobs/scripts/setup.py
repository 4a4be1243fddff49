"""The work of `setupMT`: makeglib.csh, which builds an event's libraries, and cleanup.csh."""

import os
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Station, spherical_path
from mtinv.formats.base.files import safe_name
from mtinv.formats.base.text import one_line, quoted
from mtinv.formats.greens.earth_models import find_model, read_model
from mtinv.jobs.scripts.shell import here_document, write_script

# MTINV's tables: the first limit that a distance or a depth is under decides.
_STEPS_S = {50: 0.04, 120: 0.05, 140: 0.06, 180: 0.07, 200: 0.08, 220: 0.09, 240: 0.10, 260: 0.11}
_STEPS_S |= {280: 0.12, 300: 0.13, 320: 0.14, 340: 0.15, 400: 0.16, 450: 0.18, 800: 0.20}
_STEPS_S |= {1000: 0.25, 2000: 0.30, 99_999: 0.35}
_DEPTHS_KM = {25: "1,1,25", 33: "1,1,40", 100: "10,10,100", 300: "10,20,300", 700: "100,50,700"}
_LOCATIONS = ("", "00", "01", "02", "10", "20")
_CLEANUP = """\
# cleanup.csh lite deletes the libraries and intermediate files; all also the results and scripts.
case "$1" in
    l | lite | a | all) ;;
    *) echo "usage: cleanup.csh lite|all" >&2; exit 2 ;;
esac
rm -f -- *.glib *.ginv *.[dv].[0-9][0-9].data *.[dv].[0-9][0-9].xy *.[zrt].dat.xy *.[zrt].syn.xy
rm -f plot_T*sec_Z*km_.p??.ps
case "$1" in l | lite) exit ;; esac
rm -f automt.txt mtinv.out results.?.out snr.out var_red.out email_T*sec_Z*km_.txt mteig.out
rm -f solution.json solution.xml solution.psmeca report.html .mtinv-runs/*.json
rm -f mtinv.par mkgrnlib.par {model_par} makeglib.csh run.csh run2.csh mteig.csh cleanup.csh"""


@dataclass(frozen=True, kw_only=True)
class SetupChoices:
    """setupMT's options. `makepar` are the words that go on to it."""

    latitude: float
    longitude: float
    depth_km: float
    model: str
    stadb: str
    excluded: Collection[str]
    most_libraries: int
    farthest_km: float
    makepar: list[str]


def mtinv_models() -> Path | None:
    """The folder of models of an installed MTINV, if there is one."""
    home = os.environ.get("MTINV_PATH")
    return folder if home and (folder := Path(home, "data", "modeldb")).is_dir() else None


def _model_words(choices: SetupChoices) -> list[str]:
    folder = mtinv_models()
    folder = folder if folder and (folder / f"{choices.model}.mod").is_file() else None
    read_model(find_model(choices.model, folder))
    depths = next((text for km, text in _DEPTHS_KM.items() if choices.depth_km < km), "100,50,800")
    words = {"velmod": choices.model, "zrange": depths}
    words |= {"evla": repr(choices.latitude), "evlo": repr(choices.longitude)}
    words |= {"dt": "0.15", "nt": "2048", "fmax": "0.4", "t0": "0.", "redv": "18."}
    words |= {"damp": "1.", "kmax": "20000", "eps": "0.0005", "smin": "0.0005"}
    words |= {"modeldb": f"{folder}/"} if folder else {}
    words |= {"stadb": choices.stadb}
    return [f"{key}={quoted(one_line(text))}" for key, text in words.items()] + [
        "noverbose",
        "nodump",
    ]


def library_rows(stations: Sequence[Station], choices: SetupChoices, model_par: str) -> list[str]:
    """The lines of mkgrnlib.par, nearest first. Those that are left out are comments."""
    epicentre = (choices.latitude, choices.longitude)
    paths = {one: spherical_path(*epicentre, one) for one in stations}
    rows, active = [], 0
    for station, path in sorted(paths.items(), key=lambda item: item[1].distance_km):
        reasons = {
            "excluded": station.station in choices.excluded,
            "out of range": not 0 < path.distance_km <= choices.farthest_km,
            "an unusual location code": station.location not in _LOCATIONS,
            "one too many": active >= choices.most_libraries,
        }
        reason = next((text for text, holds in reasons.items() if holds), "")
        active += not reason
        step_s = next(step for km, step in _STEPS_S.items() if path.distance_km < km)
        codes = f'{quoted(station.station):<8} {quoted(station.network):<6} "{station.location}"'
        told = f"R={path.distance_km:6.0f} Az={path.azimuth:03.0f} {station.id} {reason}".strip()
        rows.append("#" * bool(reason) + f"{codes} {model_par}     {step_s:.3f} ### {told}")
    if not active:
        raise MtinvError(f"none of the {len(rows)} stations is left", "Check -ev and -MaxDistInv.")
    return rows


def write_setup_scripts(
    stations: Sequence[Station], choices: SetupChoices
) -> tuple[list[str], list[str]]:
    """Write both scripts. Returns the lines of the stations, and any notes."""
    name = safe_name(Path(choices.model).stem).lstrip("-")
    model_par, rows = f"{name}.par", library_rows(stations, choices, f"{name}.par")
    script = [
        "# Builds the libraries, and then has makepar write run.csh.",
        here_document(model_par, _model_words(choices)),
        "",
        here_document("mkgrnlib.par", ["### station network location PARFILE dt", *rows]),
        "",
        "multithread_mkgrnlib parfile=mkgrnlib.par",
        f"{shlex.join(['makepar', *choices.makepar])} *.glib",
    ]
    notes = write_script(Path("makeglib.csh"), script)
    return rows, notes + write_script(Path("cleanup.csh"), [_CLEANUP.format(model_par=model_par)])
