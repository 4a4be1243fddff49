"""What an automatic run needs besides its event."""

from dataclasses import dataclass

from mtinv.core.model import EarthModel
from mtinv.formats.greens.crust1 import is_crust1
from mtinv.glib import load_model
from mtinv.inversion.normal import Constraint


@dataclass(frozen=True, kw_only=True)
class Job:
    """The inputs and choices that the events of a catalogue share. Paths are the user's.

    path: the records: a folder, a file or an archive.
    respdir: their responses; by default they are looked for under `path`.
    velmod, modeldb: the Earth model, as `load_model` takes it, or a folder of CRUST1.0. Without
        one, the epicentre decides.
    stadb: coordinates for stations whose records and responses lack them, or have them wrong.
    depth_km: a depth at which to hold the source.
    polarities: a file of an analyst's first motions.
    rules: a TOML file that overrides the default rules.
    unit: the unit of records that are already ground motion.
    invert: solve, or stop after writing the parameter files and libraries.
    report: write report.html.
    """

    path: str
    velmod: str | None = None
    respdir: str | None = None
    modeldb: str | None = None
    stadb: str | None = None
    constraint: Constraint = "deviatoric"
    rules: str | None = None
    unit: str | None = None
    invert: bool = True
    report: bool = True
    depth_km: float | None = None
    polarities: str | None = None

    @property
    def model(self) -> EarthModel | str | None:
        """The model, read and checked, unless it depends on the epicentre."""
        if self.velmod is None or (self.modeldb is None and is_crust1(self.velmod)):
            return self.velmod
        return load_model(self.velmod, self.modeldb)
