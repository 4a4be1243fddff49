"""The Anza example: its parameter files, and synthetic records in counts."""

from importlib import resources
from pathlib import Path

import numpy as np

from mtinv.core.arrays import Floats
from mtinv.core.errors import MtinvError
from mtinv.core.greens import GreensLibrary, element_responses, zrt_from_zne
from mtinv.core.parameters import Event
from mtinv.core.signal import Band, TimeAxis, transform
from mtinv.formats.base.file_names import file_name
from mtinv.formats.base.files import read_bytes, write_bytes, write_text
from mtinv.formats.classic.parfile import read_parameters
from mtinv.formats.greens.sac_dump import site_header
from mtinv.formats.seismic.polezero import format_polezero
from mtinv.formats.seismic.sac import time_header, write_sac
from mtinv.formats.seismic.stations import read_stations
from mtinv.glib import LibraryRequest, build_libraries
from mtinv.records.response import Instrument

EXAMPLE = Path(str(resources.files("mtinv") / "data" / "anza"))
_LABEL = "README.txt"
_AXIS = TimeAxis(-300.0, 0.05, 14_000)
_DIRECTIONS = {"BHZ": (0.0, 0.0), "BHN": (0.0, 90.0), "BHE": (90.0, 90.0)}
# Flat to velocity from 120 s to 40 Hz, at 6e8 counts per m/s.
_SEISMOMETER = Instrument(
    (0j, 0j, 0j), (-0.037 + 0.037j, -0.037 - 0.037j, -251.3 + 0j), 6e8 * 251.3
)
# Bands of ground noise and their root-mean-square velocity in m/s: long periods, and microseisms.
_NOISE = ((Band(0.01, 0.1, 2), 1.5e-7), (Band(0.12, 0.3, 2), 1e-6))


def _counts(library: GreensLibrary, event: Event, random: np.random.Generator) -> Floats:
    """Up, north and east records."""
    assert event.tensor is not None
    zrt_cm = event.tensor.ned @ element_responses(library.functions[0], library.path.azimuth)
    zne_m = zrt_from_zne(library.path.back_azimuth).T @ zrt_cm / 100
    counts = transform(zne_m, library.axis, _AXIS, _SEISMOMETER.gain, settle_s=300.0)
    for band, level in _NOISE:
        white = random.normal(size=counts.shape)
        noise = transform(white, _AXIS, _AXIS, band.response, settle_s=band.settle_s)
        counts += 6e8 * level * noise / noise[:, 2000:-2000].std()
    return np.round(counts)


def write_example(folder: Path) -> Event:
    """Write the example into `folder`, and return its true source."""
    names = sorted(path.name for path in EXAMPLE.iterdir())
    label = folder / _LABEL
    ours = label.is_file() and read_bytes(label) == read_bytes(EXAMPLE / _LABEL)
    if not ours and folder.is_dir() and any(folder.iterdir()):
        raise MtinvError("is not empty", "Give dir= a new or empty folder.", folder)
    for name in ("Data", "Resp"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for name in names:
        write_bytes(folder / name, read_bytes(EXAMPLE / name))
    event = read_parameters(EXAMPLE / "glib2inv.par").event
    stations = read_stations(EXAMPLE / "stations.txt").stations
    requests = [LibraryRequest(station, nt=800, dt_s=0.5, fmax_hz=0.6) for station in stations]
    depths_km = [event.depth_km or 0.0]
    random = np.random.default_rng(2005)
    for library in build_libraries("wus", event.latitude, event.longitude, depths_km, requests):
        station = library.station
        header = site_header(station, event.latitude, event.longitude, library.path)
        header |= time_header(event.time, _AXIS) | {"kevnm": "SYNTHETIC"}
        for channel, samples in zip(_DIRECTIONS, _counts(library, event, random), strict=True):
            codes = (station.network, station.station, station.location, channel)
            azimuth, incidence = _DIRECTIONS[channel]
            own = {"kcmpnm": channel, "cmpaz": azimuth, "cmpinc": incidence}
            write_sac(
                folder / "Data" / file_name(*codes, "synthetic", "sac"), samples, header | own
            )
            roots = _SEISMOMETER.zeros, _SEISMOMETER.poles, _SEISMOMETER.constant
            response = format_polezero(codes, *roots, comment="synthetic seismometer")
            write_text(folder / "Resp" / file_name("SACPZ", *codes), response)
    return event
