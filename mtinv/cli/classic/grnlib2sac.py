"""grnlib2sac: a library's raw functions, and forward synthetics, as SAC files."""

from pathlib import Path
from typing import TYPE_CHECKING

from mtinv.cli.common.parser import Arguments, Command, Flag, Option, choice, positive, warn
from mtinv.core.errors import UsageError
from mtinv.formats.base.text import parse_integer, parse_number, parse_time

if TYPE_CHECKING:
    from mtinv.core.tensor import MomentTensor
    from mtinv.jobs.synthetics import Recording

_ELEMENTS = ("Mxx", "Myy", "Mzz", "Mxy", "Mxz", "Myz")
_PLANE, _SHARES = {"str", "dip", "rake", "Mw", "Mo"}, {"piso", "pclvd", "pdc"}
_SOURCE_WORDS = {"0": {*_ELEMENTS, "Mo"}, "1": _PLANE, "2": _PLANE | _SHARES}
_ANY_SOURCE = {*_ELEMENTS} | _PLANE | _SHARES
_SYNTHETIC_WORDS = {"tr", "tt", "az", "nMw", "seed", "noise", "dointerp", "dounits_cm2m"}
_FIBRE_WORDS = ("wave_type_fiber", "azi_fiber")

COMMAND = Command(
    "grnlib2sac",
    "write a library's Green's functions, or synthetic seismograms, as SAC files",
    "With dumpgrn, writes the ten raw functions. With a source, writes its synthetic ground "
    "displacement as Z, N, E, R and T, each with a flat pole-zero file, so that sacdata2inv can "
    "read them as records.",
    (
        Option("glib", "FILE", "the library", required=True),
        Option("z", "KM", "one of its depths (default for dumpgrn: all)", parse_number),
        Flag("dumpgrn", "write the raw functions"),
        Flag("plotgrn", "with dumpgrn: also draw them, a page for each depth"),
        Flag("mkdir", "with dumpgrn: write into the folder STA"),
        Option("wavetype", "Surf/Pnl", "the only kind that libraries hold", choice("Surf/Pnl")),
        *(
            Option(name, "X", "not supported: a note says that the synthetics are not scaled")
            for name in _FIBRE_WORDS
        ),
        Option(
            "type",
            "0|1|2",
            "the source: 0 a tensor, 1 a double couple, 2 a mixture (default: as the words imply)",
            choice("0", "1", "2"),
        ),
        *(
            Option(name, "X", "type 0: an element, in units of Mo", parse_number, 0.0)
            for name in _ELEMENTS
        ),
        Option("Mo", "DYNE_CM", "the moment; with types 1 and 2, in place of Mw", positive),
        Option("str", "DEGREES", "types 1 and 2: the strike", parse_number),
        Option("dip", "DEGREES", "types 1 and 2: the dip", parse_number),
        Option("rake", "DEGREES", "types 1 and 2: the rake", parse_number, aliases=("rak",)),
        Option("Mw", "MAGNITUDE", "types 1 and 2: the moment magnitude", parse_number),
        Option("piso", "SHARE", "type 2: isotropic; negative for a collapse", parse_number, 0.0),
        Option("pclvd", "SHARE", "type 2: CLVD about T; negative for about P", parse_number, 0.0),
        Option("pdc", "SHARE", "type 2: double couple", parse_number, 0.0),
        Option("date", "TIME", "the origin time (default: 1970-01-01)", parse_time),
        Option("tr", "SECONDS", "each ramp of the moment rate's trapezoid", parse_number, 0.0),
        Option("tt", "SECONDS", "its flat top", parse_number, 0.0),
        Option("az", "DEGREES", "move the station to this azimuth", parse_number),
        Flag("dounits_cm2m", "write the synthetics in m, not in cm", default=True),
        Flag("dointerp", "sample the synthetics at 20 Hz, if the library's dt is longer"),
        Flag("noise", "add white Gaussian noise at the level nMw"),
        Option("nMw", "MAGNITUDE", "the noise has the RMS of this source at nMw", parse_number),
        Option("seed", "NUMBER", "chooses the noise, with the station's name", parse_integer, 1),
        Flag("verbose", "also print the tensor and every file's name"),
    ),
    {
        "SOURCES": """\
x is north, y east and z down. Mw = (2/3) log10 Mo - 10.73. With type 2 the sizes of the three
shares add up to 1, and they come back as the percentages that mtinv reports.""",
        "FILES": """\
All are written in the current folder, on the window (t0, dt, nt) for which the library was built,
with b as the time of the first sample after the origin. They carry the library's upper edge.

LIBRARY.000.zss.DEPTH.grns and the like hold the raw functions, in cm for a step in moment of
1.2445146e16 dyne cm.

NET.STA.LOC.BHZ.SAC and the like hold the synthetics, and SAC_PZs_NET_STA_BHZ_LOC and the like
their responses.""",
        "EXAMPLE": """\
  grnlib2sac glib=CI.PAS..wus.glib z=12 dumpgrn

  grnlib2sac glib=CI.PAS..wus.glib z=12 date=2005-06-12T15:41:46 \\
      type=1 str=305 dip=55 rake=-175 Mw=5.1""",
    },
)


def _unused(args: Arguments, names: set[str], reason: str) -> None:
    if words := sorted(name for name in names & args.given if args.values[name]):
        warn(f"not used {reason}: {', '.join(words)}")


def _moment(args: Arguments, name: str) -> float:
    from mtinv.core.tensor import moment

    if not -10 <= args.values[name] <= 11:
        raise UsageError(f"{name}={args.values[name]:g} is no magnitude", "Give -10 to 11.")
    return moment(args.values[name])


def _source(args: Arguments) -> "MomentTensor | None":
    """The source that the words describe, if any."""
    from mtinv.core.tensor import MomentTensor, double_couple
    from mtinv.jobs.synthetics import mixed_source

    given = args.given & _ANY_SOURCE
    if not given and (args.dumpgrn or args.type is None):
        return None
    kind = args.type or ("2" if given & _SHARES else "0" if given & {*_ELEMENTS} else "1")
    _unused(args, _ANY_SOURCE - _SOURCE_WORDS[kind], f"with type={kind}")
    if kind == "0":
        args.require("Mo")
        ned = [args.Mo * args.values[name] for name in _ELEMENTS]
        if not 0 < max(map(abs, ned)) < 1e33:
            cause = "the tensor is zero, or larger than any earthquake's"
            raise UsageError(cause, "Give Mxx to Myz in units of Mo.")
        return MomentTensor(ned)
    if kind == "2" and not (args.pclvd or args.pdc):
        couple = double_couple(0, 90, 0)  # an isotropic source has no orientation
    else:
        args.require("str", "dip", "rake")
        if not 0 <= args.dip <= 90:
            raise UsageError(f"dip={args.dip:g} is outside 0 to 90", "Give it in degrees.")
        couple = double_couple(args.str, args.dip, args.rake)
    if args.Mo is None:
        args.require("Mw")
    elif args.Mw is not None:
        _unused(args, {"Mo"}, "beside Mw")
    m0_dyne_cm = args.Mo if args.Mw is None else _moment(args, "Mw")
    unit = mixed_source(couple, args.piso, args.pclvd, args.pdc) if kind == "2" else couple
    return MomentTensor(m0_dyne_cm * unit)


def _recording(args: Arguments) -> "Recording":
    from mtinv.jobs.synthetics import Recording

    if min(args.tr, args.tt) < 0:
        raise UsageError("tr or tt is negative", "Give the durations in seconds.")
    if args.noise:
        args.require("nMw")
    else:
        _unused(args, {"nMw", "seed"}, "without noise")
    noise = _moment(args, "nMw") if args.noise else None
    return Recording(
        args.date, args.tr, args.tt, args.dounits_cm2m, args.dointerp, noise, args.seed
    )


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.formats.greens.glib import read_library
    from mtinv.jobs.sac_dumps import dump_library
    from mtinv.jobs.synthetics import at_azimuth, at_depth, write_synthetics

    tensor = _source(args)
    if tensor is None and not args.dumpgrn:
        raise UsageError("there is nothing to write", "Give dumpgrn, or a source with type=.")
    args.warn_if_idle(dict.fromkeys(("plotgrn", "mkdir"), ("dumpgrn",)))
    _unused(args, {*_FIBRE_WORDS}, "(the synthetics are not scaled for a fibre)")
    library = read_library(args.glib)
    if tensor is not None or args.z is not None:
        library = at_depth(library, args.z, args.glib)
    isotropic = tensor is not None and tensor.percent_iso > 1e-3
    if library.explosion_warning and (args.dumpgrn or isotropic):
        warn(library.explosion_warning)
    names: list[str] = []
    if tensor is None:
        _unused(args, _SYNTHETIC_WORDS, "without a source")
    else:
        placed = library if args.az is None else at_azimuth(library, args.az)
        names += write_synthetics(placed, tensor, _recording(args))
        print(
            f"{library.station.id}: synthetic Z, R, T, N and E in "
            f"{'m' if args.dounits_cm2m else 'cm'}, Mw {tensor.mw:.2f} at "
            f"{library.depths_km[0]:g} km, azimuth {placed.path.azimuth:.1f}"
        )
        if args.verbose:
            pairs = zip(_ELEMENTS, tensor.ned, strict=True)
            print(" ".join(f"{name}={value:.4g}" for name, value in pairs), "dyne cm")
    if args.dumpgrn:
        paths = dump_library(
            Path(args.glib).name, library, args.date, own_folder=args.mkdir, figure=args.plotgrn
        )
        names += map(str, paths)
        print(f"{library.station.id}: {len(paths)} functions, as {paths[0]} and so on")
    if args.verbose:
        print("\n".join(names))
