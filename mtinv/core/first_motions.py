"""The signs of first P motions, and how well a tensor agrees with them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Polarity:
    """The first motion at a station, which is named as NET.STA or STA.

    `sign` is 1 for up, a compression, and -1 for down. A `clear` onset is impulsive, and counts for
    more. The path from the epicentre is None until the station has been found.
    """

    station: str
    sign: int
    clear: bool = True
    distance_km: float | None = None
    azimuth: float | None = None
