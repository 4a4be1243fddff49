"""The two sides of the equations for one station line: kernels and ground motion."""

from dataclasses import dataclass
from datetime import datetime

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Geodesic, Station, signed_degrees
from mtinv.core.greens import GreensLibrary
from mtinv.core.model import EarthModel
from mtinv.core.notices import NONE, Notice
from mtinv.core.parameters import Event, StationLine
from mtinv.core.signal import TimeAxis


@dataclass(frozen=True)
class Site:
    """What both sides must agree on: a station line, its geometry and its window.

    If the Green's functions carry `signal.rolloff` at `rolloff_hz`, the records get it too.
    """

    line: StationLine
    station: Station
    source_latitude: float
    source_longitude: float
    path: Geodesic
    window: TimeAxis
    rolloff_hz: float | None = None

    @classmethod
    def of(cls, library: GreensLibrary, line: StationLine) -> "Site":
        """The site of a line that `library` can serve."""
        if fault := line.fault():
            raise MtinvError(f"{line.station}: {fault[0]}: {fault[1]}", fault[2])
        if line.band.poles and line.band.high_hz > library.fmax_hz * (1 + 1e-6):
            raise MtinvError(
                f"column {7 + (line.location is not None)} (hf): {line.band.high_hz:g} Hz is above "
                f"the fmax of {line.station}'s library, {library.fmax_hz:g} Hz",
                "Lower hf, or run mkgrnlib again with a higher fmax.",
            )
        held_s = library.window.count * library.window.step_s
        if (line.nt - 1) * line.dt_s > held_s * (1 + 1e-6):
            raise MtinvError(
                f"the window nt·dt of {line.nt * line.dt_s:g} s is longer than "
                f"{line.station}'s library, {held_s:g} s",
                "Shorten the window, or run mkgrnlib again with a larger nt or dt.",
            )
        return cls(
            line,
            library.station,
            library.source_latitude,
            library.source_longitude,
            library.path,
            TimeAxis(library.window.start_s, line.dt_s, line.nt),
            library.fmax_hz if library.rolled_off else None,
        )

    def agrees_with(self, other: "Site") -> bool:
        """Whether records processed for `other` can be compared with kernels for this site."""
        turn = signed_degrees(self.path.back_azimuth - other.path.back_azimuth)
        edges = {self.rolloff_hz, other.rolloff_hz}
        band = self.line.band
        edge_matters = not band.poles or any(e and band.high_hz > 0.55 * e for e in edges)
        return (
            abs(turn) < 0.5
            and abs(self.window.start_s - other.window.start_s) < 0.5
            and (len(edges) == 1 or None in edges or not edge_matters)
        )


def check_epicentre(event: Event, site: Site, name: str) -> None:
    """Refuse an event that lies over 0.001° from the source that `name` was computed for."""

    def near(latitude: float, longitude: float) -> bool:
        east = signed_degrees(longitude - site.source_longitude)
        return max(abs(latitude - site.source_latitude), abs(east)) <= 1.001e-3

    if not near(event.latitude, event.longitude):
        swapped = near(event.longitude, event.latitude)
        raise MtinvError(
            f"the EV epicentre (latitude {event.latitude:g}, longitude {event.longitude:g}) is not "
            f"that of {name} ({site.source_latitude:g}, {site.source_longitude:g})",
            "Latitude and longitude are swapped: EV has the longitude in column 6."
            if swapped
            else "Correct EV, or run mkgrnlib, glib2inv and sacdata2inv again.",
        )


@dataclass(frozen=True, eq=False)
class Kernels:
    """The processed Z, R, T motion per dyne·cm of each tensor element, at each depth.

    `elements` is (depths, 3, 6, axis.count). `axis` is oversampled for `signal.interpolate`, and
    reaches past both ends of the site's window, so that synthetics can be shifted under the data.
    """

    site: Site
    model: EarthModel
    depths_km: tuple[float, ...]
    elements: Floats
    axis: TimeAxis
    explosion_warning: str = ""


@dataclass(frozen=True, eq=False)
class GroundMotion:
    """The processed Z, R, T record on a site's window, in cm or cm/s, with its gains applied.

    `zrt` is (3, window.count), timed from `origin_time`. `spans` holds each component's valid
    samples as (start, stop); it is (0, 0) for a component that cannot be used, and `zrt` is zero
    outside it. `reason` says why a whole station is left out. `snr` is None where it could not
    be measured. `channels` names the records used, as NET.STA.LOC.CHA, and `command` is the
    command line that processed them, if one did.
    """

    site: Site
    origin_time: datetime
    zrt: Floats
    spans: tuple[tuple[int, int], ...]
    snr: tuple[float | None, ...] = (None, None, None)
    channels: tuple[str, ...] = ()
    reason: Notice = NONE
    warnings: tuple[Notice, ...] = ()
    command: str = ""
