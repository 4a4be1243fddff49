"""An event's problem: all that the stations and the Earth model give, before any choice is made."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mtinv.auto.estimator.libraries import Extent, request_like
from mtinv.auto.stations import Archive
from mtinv.core.cores import across_threads
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Station
from mtinv.core.greens import GreensLibrary, zrt_from_zne
from mtinv.core.model import EarthModel
from mtinv.core.notices import Notice, StationReport
from mtinv.core.parameters import Event, StationLine
from mtinv.core.traces import GroundMotion, Kernels, Site
from mtinv.glib import build_libraries, with_rounded_burial
from mtinv.glib2inv import make_kernels
from mtinv.inversion.station_fit import ReusedKernels

# A long review keeps so many lines beside those that it began with, and so many other problems.
_KEPT_LINES, _KEPT_VARIANTS = 200, 2


class NamedLine(NamedTuple):
    """A station line, with the NET.STA.LOC of its station."""

    station: str
    line: StationLine

    @property
    def unweighted(self) -> "NamedLine":
        """The line without the choices that are applied to its kernels and motion afterwards."""
        line = replace(self.line, gains=(1.0, 1.0, 1.0), turn_degrees=0.0, weight=1.0, used=True)
        return NamedLine(self.station, replace(line, shift_s=0.0, fixed_shift=False))

    @property
    def recorded(self) -> "NamedLine":
        """The same without the model and the source, which the records do not depend on."""
        line = replace(self.unweighted.line, model="", rise_s=0.0, top_s=0.0)
        return NamedLine(self.station, line)


def _under(motion: GroundMotion, site: Site) -> GroundMotion | None:
    """A motion with another line's factors and turn; None if it lacks a component for that."""
    old, new, back_azimuth = motion.site.line, site.line, site.path.back_azimuth
    site = replace(site, rolloff_hz=motion.site.rolloff_hz)
    if (old.gains, old.turn_degrees) == (new.gains, new.turn_degrees):
        return replace(motion, site=site)
    turned, before = (zrt_from_zne(back_azimuth - line.turn_degrees) for line in (new, old))
    matrix = np.array(new.gains)[:, None] * (turned @ before.T)
    lacking = np.array(old.gains) == 0
    if not np.allclose(matrix[:, lacking], 0):
        return None
    zrt = matrix / np.where(lacking, np.inf, old.gains) @ motion.zrt
    spans = (span if gain else (0, 0) for span, gain in zip(motion.spans, new.gains, strict=True))
    return replace(motion, site=site, zrt=zrt, spans=tuple(spans))


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """The stations' Green's functions, ground motion and checks.

    It gives the kernels and the motion of any station line. Each is made once, and the kernels keep
    their unweighted table, so another choice computes only what is new.

    event: the stated origin.
    origin: the same at the epicentre from which the paths are measured.
    libraries: by NET.STA.LOC and the model's name.
    archive: the raw records, for a band or a station that has no motion yet.
    reports: the checks of each station by NET.STA.LOC, and why it should be left out.
    warnings: those about the input, which hold for every solution.
    settings: what `mtauto` planned; None if a person set the problem up.
    """

    event: Event
    origin: Event
    libraries: dict[tuple[str, str], GreensLibrary] = field(default_factory=dict)
    archive: Archive | None = None
    reports: Mapping[str, StationReport] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    settings: Mapping[str, Any] | None = None
    _kernels: dict[NamedLine, Kernels] = field(default_factory=dict)
    _motions: dict[NamedLine, GroundMotion] = field(default_factory=dict)
    _passing: list[NamedLine] = field(default_factory=list)
    _variants: dict[object, "Problem"] = field(default_factory=dict)

    def keep(
        self,
        libraries: Iterable[GreensLibrary] = (),
        kernels: Iterable[Kernels] = (),
        motions: Iterable[GroundMotion] = (),
    ) -> "Problem":
        """Take in what has been computed or stored already. Returns the problem itself."""
        self.libraries.update({(one.station.id, one.model.name): one for one in libraries})
        for each in kernels:
            key = NamedLine(each.site.station.id, each.site.line).unweighted
            self._kernels[key] = ReusedKernels(**vars(each))
        for motion in motions:
            self._motions[NamedLine(motion.site.station.id, motion.site.line).recorded] = motion
        return self

    def library(self, named: NamedLine) -> GreensLibrary:
        """The library that a line names."""
        if (library := self.libraries.get((named.station, named.line.model))) is None:
            cause = f"this change needs the library of {named.station}, which is not at hand"
            raise MtinvError(cause, "Run mkgrnlib in the folder, or begin with mtinv.solve.")
        return library

    def records(self) -> Archive:
        """The raw records."""
        if self.archive is None:
            cause = "this change needs the raw records, and it is not known where they are"
            raise MtinvError(cause, "Run sacdata2inv in the folder, or begin with mtinv.solve.")
        return self.archive

    def add_library(self, station: Station, like: GreensLibrary, extent: Extent) -> None:
        """Compute a station's library in the model and at the depths of another one."""
        request = with_rounded_burial(request_like(like, station, extent), like.model)
        place = (like.source_latitude, like.source_longitude)
        (library,) = build_libraries(like.model, *place, like.depths_km, [request])
        self.libraries[station.id, like.model.name] = library
        self._variants.clear()
        for key in [key for key in self._kernels if key.station == station.id]:
            del self._kernels[key]

    def variant(
        self, model: EarthModel | None = None, depths_km: Sequence[float] | None = None
    ) -> "Problem":
        """The same records with Green's functions for another model, or at other depths."""
        key = (model, tuple(depths_km or ()))
        if key not in self._variants:
            if not self.libraries:
                cause = "this change needs new Green's functions, and there are no libraries"
                raise MtinvError(cause, "Run mkgrnlib in the folder, or begin with mtinv.solve.")
            other = replace(self, libraries={}, _kernels={}, _passing=[], _variants={})
            for own in {library.model for library in self.libraries.values()}:
                old = {key: one for key, one in self.libraries.items() if one.model == own}
                first = next(iter(old.values()))
                # The same water keeps the datum of the depths.
                earth = (model or own).under_water(own.floor_km)
                source = (earth, first.source_latitude, first.source_longitude)
                requests = [request_like(one, one.station) for one in old.values()]
                new = build_libraries(*source, depths_km or first.depths_km, requests)
                for (station, name), library in zip(old, new, strict=True):
                    other.libraries[station, model.name if model else name] = library
            for stale in list(self._variants)[: 1 - _KEPT_VARIANTS]:
                del self._variants[stale]
            self._variants[key] = other
        return self._variants[key]

    def _make_kernels(self, lines: Sequence[NamedLine]) -> None:
        while len(self._passing) > max(_KEPT_LINES, len(lines)):
            self._kernels.pop(self._passing.pop(0), None)
        new = [key for key in dict.fromkeys(lines) if key not in self._kernels]
        made = across_threads(lambda key: make_kernels(self.library(key), key.line), new)
        self._kernels.update(zip(new, (ReusedKernels(**vars(one)) for one in made), strict=True))
        self._passing.extend(new)

    def motions(self, sites: Sequence[Site]) -> list[GroundMotion]:
        """Each site's ground motion, with its line's factors and turn."""
        keys = [NamedLine(site.station.id, site.line) for site in sites]

        def held(key: NamedLine, site: Site) -> GroundMotion | None:
            motion = self._motions.get(key.recorded)
            return motion and _under(motion, site)

        found = list(map(held, keys, sites))
        lacking = [index for index, motion in enumerate(found) if motion is None]
        if lacking:
            whole = [replace(sites[i], line=keys[i].unweighted.line) for i in lacking]
            self.keep(motions=self.records().motions(whole))
            found = list(map(held, keys, sites))
        return [motion for motion in found if motion]

    def sides(self, lines: Sequence[NamedLine]) -> tuple[list[Kernels], list[GroundMotion]]:
        """The kernels and the ground motion of each line."""
        keys = [one.unweighted for one in lines]
        self._make_kernels(keys)
        kernels = [
            replace(self._kernels[key], site=replace(self._kernels[key].site, line=one.line))
            for key, one in zip(keys, lines, strict=True)
        ]
        return kernels, self.motions([each.site for each in kernels])
