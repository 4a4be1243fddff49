"""`hspec96_to_grnlib`: cps2glib with MTINV's words."""

from dataclasses import replace

from mtinv.cli.classic.cps2glib import import_functions
from mtinv.cli.common.library_words import BUILD_WORDS, SETTING_WORDS, STATION_WORDS, source_depths
from mtinv.cli.common.parser import Arguments, Command, Option, warn
from mtinv.core.errors import UsageError

_DEPTHS = {"zrange", "z_depth_km", "z_multiple", "nz"}
# A file of words may be shared with mkgrnlib.
_IDLE = [*(word for word in BUILD_WORDS if word.name not in _DEPTHS), Option("dt", "SECONDS", "")]

COMMAND = Command(
    "hspec96_to_grnlib",
    "import one station's Green's functions from Computer Programs in Seismology",
    "Gathers SAC files into NET.STA.LOC.MODEL.glib, as cps2glib does. They are taken as cm for a "
    "moment of 1e20 dyne cm. It needs net, sta, stadb, velmod, evla and evlo. Without depths, all "
    "are imported. A missing function is refused.",
    (
        Option("par", "FILE", "a file of more words, which the command line overrides"),
        replace(STATION_WORDS[0], aliases=("sta",)),
        *STATION_WORDS[1:],
        *SETTING_WORDS,
        *(word for word in BUILD_WORDS if word.name in _DEPTHS),
        *(replace(word, help="not used: the files decide") for word in _IDLE),
    ),
    {"EXAMPLE": "    hspec96_to_grnlib par=cus.par net=NM sta=CGM3 loc=00 NM.CGM3.00.cus.*.SAC"},
    operands="FILE ...",
    words_file="par",
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    if not args.operands:
        raise UsageError("no SAC file is named", "Give the ten files of each depth.")
    args.require("stnm", "net")
    if idle := [word.name for word in _IDLE if word.name in args.given]:
        warn(f"not used, as the files decide: {', '.join(idle)}")
    args.values.update(unit="cm", moment=1e20)
    import_functions(args, args.operands, source_depths(args) if args.given & _DEPTHS else ())
