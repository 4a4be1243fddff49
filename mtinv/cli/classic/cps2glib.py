"""cps2glib: Green's functions from Computer Programs in Seismology, as libraries."""

from dataclasses import replace

from mtinv.cli.common.library_words import SETTING_WORDS, STATION_WORDS, station_finder
from mtinv.cli.common.parser import Arguments, Command, Option, choice, positive
from mtinv.core.errors import MtinvError, UsageError

_CM = {"cm": 1.0, "m": 100.0, "cm/s": 1.0, "m/s": 100.0}

COMMAND = Command(
    "cps2glib",
    "import Green's functions from Computer Programs in Seismology",
    "Gathers the ten SAC files of each depth into NET.STA.LOC.MODEL.glib. It needs path, unit, "
    "velmod, evla, evlo, and the stations' places. The model is stored with the library and gives "
    "it its name. Without stnm, every station that the files' names mention is imported.",
    (
        Option("path", "FOLDER", "the SAC files, also in subfolders", required=True),
        Option("unit", "cm|cm/s|m|m/s", "what the files hold (required)", choice(*_CM)),
        Option("moment", "DYNE_CM", "the step in moment that they answer", positive, 1e20),
        *STATION_WORDS,
        *SETTING_WORDS,
    ),
    {
        "FILES": """\
Each file is one of ZDD RDD ZDS RDS TDS ZSS RSS TSS ZEX REX, as its header kcmpnm or its suffix
says. The headers dist and evdp give the distance and the depth in km, and b less o is the time of
the first sample after the origin.

Files named NET.STA.LOC.DEPTH.FUNCTION belong to that station. Among files with other names, a
station takes the nearest distance. Either must be within 1 km or 1 % of its own.

A SAC header does not say the unit, so there is no default: hpulse96 -D gives cm, and -V gives cm/s.
Import functions that have not been filtered, because glib2inv filters them. A source pulse that
was applied in CPS stays in them, and delays them by half its length.""",
        "EXAMPLE": """\
  cps2glib path=greens unit=cm velmod=gil7.d stadb=stations \\
      evla=37.8187 evlo=-121.7568""",
    },
)


def _each_station(args: Arguments, named: list[tuple[str, str, str]]) -> list[Arguments]:
    if args.given & {word.name for word in STATION_WORDS} or not named:
        return [args]
    codes = (dict(zip(("net", "stnm", "loc"), each, strict=True)) for each in named)
    return [replace(args, values=args.values | each) for each in codes]


def import_functions(args: Arguments, places: list[str], depths_km: tuple[float, ...] = ()) -> None:
    """Write the libraries from the files in these places, at some depths or at all."""
    args.require("velmod", "evla", "evlo")

    from mtinv.formats.base.file_names import library_name
    from mtinv.formats.greens.cps import cps_library, read_cps
    from mtinv.formats.greens.glib import write_library
    from mtinv.glib import load_model

    model, traces = load_model(args.velmod, args.modeldb), read_cps(*places)
    if depths_km:
        wanted = {round(depth_km, 4) for depth_km in depths_km}
        traces = [trace for trace in traces if trace.depth_km in wanted]
        if missing := wanted - {trace.depth_km for trace in traces}:
            cause = f"no file is for the depth of {min(missing):g} km"
            raise MtinvError(cause, "Give its ten files, or other depths.")
    if model.reading:
        print(model.reading)
    find = station_finder()
    scale, velocity = _CM[args.unit] / args.moment, args.unit.endswith("/s")
    libraries = [
        cps_library(traces, find(words), args.evla, args.evlo, model, scale, velocity)
        for words in _each_station(args, sorted({trace.codes for trace in traces if trace.codes}))
    ]
    for library in libraries:
        name = library_name(library.station, model.name)
        write_library(name, library)
        print(
            f"{name:<28}{library.path.distance_km:8.1f} km, "
            f"from files for {library.settings['computed_distance_km']:g} km, "
            f"at depths of {', '.join(f'{depth:g}' for depth in library.depths_km)} km"
        )


@COMMAND.entry_point
def main(args: Arguments) -> None:
    if args.unit is None:
        remedy = "Give unit=cm for displacement (hpulse96 -D), or unit=cm/s for velocity (-V)."
        raise UsageError("the unit of the files is not declared", remedy)
    import_functions(args, [args.path])
