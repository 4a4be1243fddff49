"""multithread_mkgrnlib: the libraries of a list of stations."""

from mtinv.cli.classic import mkgrnlib
from mtinv.cli.common.library_words import BUILD_WORDS, SETTING_WORDS
from mtinv.cli.common.parser import Command, Option

COMMAND = Command(
    "multithread_mkgrnlib",
    "compute the libraries of a list of stations",
    "The same as mkgrnlib parfile=LIST. Stations with the same model, epicentre and depths share "
    "one integration, which uses all the processor's cores. The words after the first two "
    "override those in each station's PARFILE.",
    (
        Option(
            "parfile", "LIST", "the stations, each with its file of words and dt", required=True
        ),
        Option("executable_pathname", "PATH", "not needed and not used: no other program is run"),
        *SETTING_WORDS,
        *BUILD_WORDS,
    ),
    mkgrnlib.COMMAND.sections
    | {
        "EXAMPLE": """\
With this as mkgrnlib.par

  PAS  CI  ""  wus.par  0.25
  GSC  CI  ""  wus.par  0.30

and this as wus.par

  velmod=wus stadb=stations.txt evla=33.529 evlo=-116.573
  zrange=2,2,24 nt=1024 fmax=0.4

run

  multithread_mkgrnlib parfile=mkgrnlib.par"""
    },
)


main = COMMAND.entry_point(mkgrnlib.run)
