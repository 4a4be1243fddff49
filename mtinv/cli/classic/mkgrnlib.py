"""mkgrnlib: libraries of Green's functions for a layered Earth."""

from collections.abc import Sequence

from mtinv.cli.common.library_words import BUILD_WORDS, SETTING_WORDS, STATION_WORDS
from mtinv.cli.common.parser import Arguments, Command, Option, positive

COMMAND = Command(
    "mkgrnlib",
    "compute libraries of Green's functions for a layered Earth",
    "Computes the ten Green's functions of a flat, layered, attenuating Earth, with the near "
    "field, for every source depth, and writes NET.STA.LOC.MODEL.glib. It needs a station (stnm, "
    "net, and stadb or stla and stlo), velmod, evla, evlo, depths, nt and dt. With parfile, all "
    "the stations of a list share one integration.",
    (
        Option("par", "FILE", "a file of more words, which the command line overrides"),
        Option("parfile", "LIST", "a list of stations, each with its file of words and its dt"),
        *STATION_WORDS,
        *SETTING_WORDS,
        Option("dt", "SECONDS", "the sampling step", positive),
        *BUILD_WORDS,
    ),
    {
        "ACCURACY": """\
The damping, the length of time and the wavenumbers follow from the model, the depths and the
distances. So damp, kmax, eps and smin are accepted for the sake of existing files, are named in the
summary as not used, and never change the result.

The upper edge is smooth: its gain is 0.998 at 0.6 fmax, 0.78 at 0.8 fmax and 0.0001 at fmax. The
records get the same edge. Choose fmax about twice the highest corner that you will use: the time
taken grows with its square.

A source on an interface belongs to the layer above it. Distances are WGS84 geodesics.""",
        "FILES": """\
MODEL.mod has a line for each layer, from the surface down. The last is the half-space, whatever its
thickness. Velocities hold at 1 Hz, further columns are ignored, and # starts a comment:

  # km   Vp km/s   Qp   Vs km/s   Qs   g/cm3
    4.0   4.52    500    2.61    250   2.39
  700.0   7.64   1000    4.29    500   3.19

CPS's model96, ISOLA's table of layer tops, and TauP's .nd and .tvel are read too. A TauP model is
cut into layers down to 800 km. If it has no Q, then Qp and Qs are 500 and 250, or 1000 and 500
where Vp is at least 7.6 km/s. A layer of water is refused.

A station list for stadb has lines that start

  station network latitude longitude elevation(m)

Each line of the LIST of parfile is as below. PARFILE is a file of words as for par. The command
line overrides it, and the line's dt overrides its dt. All paths start from the current folder.

  station network location PARFILE dt

NET.STA.LOC.MODEL.glib is written in the current folder. It is HDF5, and holds the functions in cm
per dyne cm for a step in moment, with the model and the geometry.

With dump, NET.STA.LOC.MODEL.glib.000.zss.DEPTH.grns and the like are SAC files in cm for a moment
of 1.2445146e16 dyne cm.""",
        "EXAMPLE": """\
One station, with a bundled model:

  mkgrnlib stnm=PAS net=CI stla=34.148 stlo=-118.171 velmod=wus \\
      evla=33.529 evlo=-116.573 zrange=2,2,24 nt=1024 dt=0.25 fmax=0.4

All the stations of a list:

  mkgrnlib parfile=mkgrnlib.par""",
    },
    words_file="par",
)


def run(args: Arguments) -> None:
    from mtinv.cli.classic.library_jobs import make_libraries

    make_libraries(COMMAND, args)


def main(words: Sequence[str] | None = None) -> int:
    return COMMAND.main(run, words)
