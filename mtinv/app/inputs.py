"""Kernels and ground motion for any station line of an event's folder, each made only once."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Station, geodesic, sea_depth_m
from mtinv.core.greens import GreensLibrary, zrt_from_zne
from mtinv.core.parameters import Parameters, StationLine
from mtinv.core.traces import GroundMotion, Kernels, Site
from mtinv.formats.greens.regional_models import bundled_model
from mtinv.glib import LibraryRequest, build_libraries, with_rounded_burial
from mtinv.glib2inv import make_kernels
from mtinv.inversion.station_fit import ReusedKernels
from mtinv.jobs.workspace import read_inputs, read_line_library
from mtinv.records.motion import needed_span_s
from mtinv.records.sensors import recorded_stations
from mtinv.sacdata2inv import Recordings, gather, process_site

_SLOWEST_KM_S = 2.5  # by which an added station's window is longer than a nearer one's
_KEPT_LINES = 200


@dataclass(frozen=True)
class RecordPaths:
    """sacdata2inv's words, with paths as they are seen from the folder."""

    path: str
    respdir: str | None
    unit: str | None


def _key(line: StationLine) -> StationLine:
    """A line without what is applied afterwards."""
    plain = replace(line, gains=(1.0, 1.0, 1.0), turn_degrees=0.0, weight=1.0)
    return replace(plain, used=True, shift_s=0.0, fixed_shift=False)


def _under(motion: GroundMotion, site: Site) -> GroundMotion | None:
    """A motion with another line's factors and turn; None if it lacks a component for that."""
    old, new, back_azimuth = motion.site.line, site.line, site.path.back_azimuth
    turn = (
        zrt_from_zne(back_azimuth - new.turn_degrees)
        @ zrt_from_zne(back_azimuth - old.turn_degrees).T
    )
    matrix = np.array(new.gains)[:, None] * turn
    if np.abs(matrix[:, np.array(old.gains) == 0]).max(initial=0) > 1e-9:
        return None
    zrt = matrix / [gain or math.inf for gain in old.gains] @ motion.zrt
    spans = tuple(
        span if gain else (0, 0) for span, gain in zip(motion.spans, new.gains, strict=True)
    )
    return replace(motion, site=site, zrt=zrt, spans=spans)


def _like(library: GreensLibrary, station: Station, longer_s: float = 0.0) -> LibraryRequest:
    """A request for a station with a library's sampling, and a window that may be longer."""
    window = library.window
    count = window.count + math.ceil(longer_s / window.step_s)
    return LibraryRequest(station, count, window.step_s, window.start_s, None, library.fmax_hz)


class Inputs:
    """Stored kernels and motion serve where they can, so the records need not be at hand."""

    def __init__(self, folder: Path, parameters: Parameters, records: RecordPaths | None) -> None:
        self._folder, self._parameters, self._records = folder, parameters, records
        self._kernels: dict[StationLine, Kernels] = {}
        self._motions: dict[StationLine, GroundMotion] = {}
        self._libraries: dict[tuple[str, ...], tuple[GreensLibrary, Path | None]] = {}
        self._recordings: dict[tuple[str, str], tuple[float, float, Recordings]] = {}
        with suppress(MtinvError):
            for kernels, motion in zip(*read_inputs(parameters, folder), strict=True):
                self._kernels[_key(kernels.site.line)] = ReusedKernels(**vars(kernels))
                self._motions[_key(kernels.site.line)] = motion

    def library(self, line: StationLine) -> tuple[GreensLibrary, Path | None]:
        """A line's library, and its file if it has one yet."""
        name = (line.network, line.station, str(line.location), line.model)
        if name not in self._libraries:
            one = replace(self._parameters, lines=(line,), line_numbers=())
            self._libraries[name] = read_line_library(one, 0, self._folder)
        return self._libraries[name]

    def _build(
        self, model: str, lines: Sequence[StationLine], requests: Sequence[LibraryRequest]
    ) -> None:
        own = self.library(self._parameters.lines[0])[0]
        earth = own.model if model == own.model.name else bundled_model(model)
        earth = earth.under_water(own.model.floor_km)  # which keeps the datum of the depths
        place = (own.source_latitude, own.source_longitude)
        for line, library in zip(
            lines, build_libraries(earth, *place, own.depths_km, requests), strict=True
        ):
            self._libraries[line.network, line.station, str(line.location), model] = (library, None)

    def use_model(self, model: str, own_lines: Sequence[StationLine]) -> None:
        """Build, in one integration, the libraries that these stations lack in another model."""
        lines = [
            line
            for line in own_lines
            if line.model != model
            and (line.network, line.station, str(line.location), model) not in self._libraries
        ]
        if lines:
            own = (self.library(line)[0] for line in lines)
            self._build(model, lines, [_like(library, library.station) for library in own])

    def _read(self, stations: Sequence[tuple[str, str]], sites: Sequence[Site]) -> list[Recordings]:
        """Each station's records over the times that the sites need.

        Responses are slow to read, so one reading serves all stations, and lower bands too.
        """
        if self._records is None:
            raise MtinvError("the folder does not say where the records are", "Run sacdata2inv.")
        times_s = [time_s for site in sites for time_s in needed_span_s(site)]
        start_s, end_s = min(times_s), max(times_s)
        held = {one for one, (a, b, _) in self._recordings.items() if a <= start_s and end_s <= b}
        if lacking := set(stations) - held:
            span_s = (2 * start_s - end_s, 2 * end_s - start_s)
            start, end = (self._parameters.event.time + timedelta(seconds=s) for s in span_s)
            path, respdir = self._records.path, self._records.respdir or self._records.path
            found = gather(self._folder / path, self._folder / respdir, start, end, lacking)
            self._recordings |= dict.fromkeys(lacking, (*span_s, found))
        return [self._recordings[station][2] for station in stations]

    def line_for(self, name: str, distance_km: float) -> StationLine:
        """A line and a library for a station that has none, like those of a used one."""
        event, (network, code, location) = self._parameters.event, [*name.split("."), "", ""][:3]
        sites = [
            Site.of(self.library(line)[0], line) for line in self._parameters.lines if line.used
        ]
        if not sites:
            raise MtinvError("no station is in use", "Switch on one that has a line first.")
        like = min(
            sites, key=lambda s: (abs(s.path.distance_km - distance_km), s.line.band.high_hz)
        )
        (recordings,) = self._read([(network, code)], [like])
        place = recorded_stations(recordings.records, recordings.epochs, event.time).get(
            (network, code)
        )
        if place is None:
            raise MtinvError(f"{name} has no records, or no coordinates in them")
        path = geodesic(event.latitude, event.longitude, place.latitude, place.longitude)
        longer_s = max(path.distance_km - like.path.distance_km, 0) / _SLOWEST_KM_S
        count = like.line.nt + int(longer_s / like.line.dt_s)
        line = replace(_key(like.line), network=network, station=code, location=location, nt=count)
        station = replace(place, network=network, location=location, water_m=sea_depth_m(place))
        other = self.library(like.line)[0]
        request = with_rounded_burial(_like(other, station, longer_s), other.model)
        self._build(line.model, [line], [request])
        return replace(line, used=False, weight=like.line.weight)

    def sides(self, lines: Sequence[StationLine]) -> tuple[list[Kernels], list[GroundMotion]]:
        """The kernels and the motion of each line."""
        for cache in (self._kernels, self._motions):
            for key in list(cache)[len(self._parameters.lines) : -_KEPT_LINES]:
                del cache[key]
        kernels = []
        for line in lines:
            if (key := _key(line)) not in self._kernels:
                self._kernels[key] = ReusedKernels(**vars(make_kernels(self.library(line)[0], key)))
            site = replace(self._kernels[key].site, line=line)
            kernels.append(replace(self._kernels[key], site=site))
        if new := [one.site for one in kernels if not self._motion(one.site)]:
            self._process(new)
        return kernels, [motion for one in kernels if (motion := self._motion(one.site))]

    def _motion(self, site: Site) -> GroundMotion | None:
        held = self._motions.get(_key(site.line))
        return held and _under(held, site)

    def _process(self, sites: Sequence[Site]) -> None:
        """Make each site's motion from the records, with all its components."""
        stations = [(site.station.network, site.station.station) for site in sites]
        time, unit = self._parameters.event.time, self._records.unit if self._records else None
        for site, recordings in zip(sites, self._read(stations, sites), strict=True):
            plain = replace(site, line=_key(site.line))
            self._motions[plain.line] = process_site(recordings, plain, time, unit).motion
