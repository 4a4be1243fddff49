"""The word for sources and stations on a Cartesian mesh."""

from mtinv.cli.common.parser import Flag

METRES = Flag(
    "metres",
    "latitude and longitude are y (north) and x (east) in metres, as in SPECFEM3D Cartesian with "
    "SUPPRESS_UTM_PROJECTION; depth stays in km",
    aliases=("meters",),
)
