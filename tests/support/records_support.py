"""A synthetic station whose ground motion is known in closed form, and copies of real records.

Its counts and its expected motion are made without our filters, and its files are ObsPy's.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import obspy
from obspy.core.inventory import Channel, Inventory, Network, Response
from obspy.core.inventory import Station as InventoryStation
from obspy.core.inventory.response import InstrumentSensitivity, PolesZerosResponseStage

from mtinv.core.geometry import Station, destination, geodesic
from mtinv.core.parameters import Event, StationLine
from mtinv.core.signal import Band, TimeAxis
from mtinv.core.traces import Site
from mtinv.sacdata2inv import prepare_records

ORIGIN = datetime(2021, 3, 4, 5, 6, 7, 250000, tzinfo=UTC)
EVENT = Event(ORIGIN, 40.0, 20.0)
PLACE = Station("XX", "SYN", "", *destination(40.0, 20.0, 35.0, 200.0))
PATH = geodesic(40.0, 20.0, PLACE.latitude, PLACE.longitude)
BAND = Band(0.02, 0.1)
ZNE = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}


@dataclass(frozen=True)
class Sensor:
    """`gain` counts per `unit`, with roots in rad/s."""

    zeros: tuple
    poles: tuple
    factor: float
    gain: float
    unit: str
    derivatives: int

    def per_metre(self, frequency_hz):
        s = 2j * np.pi * frequency_hz
        shape = np.polyval(np.poly(self.zeros), s) if self.zeros else 1
        shape = shape / (np.polyval(np.poly(self.poles), s) if self.poles else 1)
        return self.gain * self.factor * shape * s**self.derivatives

    def polezero(self):
        """The body of a pole-zero file, with the zeros at the origin left unlisted."""
        rows = "".join(f"{p.real:.8e} {p.imag:.8e}\n" for p in map(complex, self.poles))
        count = len(self.zeros) + self.derivatives
        constant = self.gain * self.factor
        return f"ZEROS {count}\nPOLES {len(self.poles)}\n{rows}CONSTANT {constant:.8e}\n"

    def response(self, unit=None, per_unit=1.0, hertz=False):
        scale, unit = 2 * np.pi if hertz else 1, unit or self.unit
        stage = PolesZerosResponseStage(
            1,
            self.gain * per_unit,
            1.0,
            unit,
            "COUNTS",
            "LAPLACE (HERTZ)" if hertz else "LAPLACE (RADIANS/SECOND)",
            1.0,
            [zero / scale for zero in self.zeros],
            [pole / scale for pole in self.poles],
            self.factor * scale ** (len(self.zeros) - len(self.poles)),
        )
        overall = InstrumentSensitivity(self.gain * per_unit, 1.0, unit, "COUNTS")
        return Response(instrument_sensitivity=overall, response_stages=[stage])


SEISMOMETER = Sensor((0, 0), (-0.037 + 0.037j, -0.037 - 0.037j, -250), 250, 6e8, "M/S", 1)
ACCELEROMETER = Sensor((), (-900 + 900j, -900 - 900j), 1.62e6, 4e5, "M/S**2", 2)


def site(band=BAND, nt=256, dt_s=0.5, start_s=0.0, location=None, **columns):
    line = StationLine("XX", "SYN", location, "model", band, nt, dt_s, **columns)
    return Site(line, PLACE, 40.0, 20.0, PATH, TimeAxis(start_s, dt_s, nt))


def spectra(frequency_hz, offset_m=0.0):
    """Z, R, T displacement in m·s: Gaussian pulses, and a smooth step of `offset_m`."""
    s = 2j * np.pi * frequency_hz

    def pulse(time_s, width_s):
        return width_s * np.sqrt(2 * np.pi) * np.exp(-s * time_s + (s * width_s) ** 2 / 2)

    rows = [
        pulse(40, 2) - 2 * pulse(66, 3),
        -0.7 * pulse(41, 2) + 1.5 * pulse(70, 2.5),
        2.5 * pulse(60, 3) - pulse(68, 2),
    ]
    # The step is taken back long after every record has ended.
    step = (pulse(60, 3) - pulse(2000, 3)) / (3 * np.sqrt(2 * np.pi))
    return 1e-4 * np.array(rows) + offset_m * step / np.where(s == 0, 1, s)


def _series(gain, start_s, step_s, count, offset_m):
    length = 2 ** int(np.ceil(np.log2(3000 / step_s)))
    frequency_hz = np.fft.rfftfreq(length, step_s)
    frequency_hz[0] = 1e-9
    spectrum = spectra(frequency_hz, offset_m) * gain(frequency_hz)
    return np.fft.irfft(spectrum * np.exp(2j * np.pi * frequency_hz * start_s))[:, :count] / step_s


def expected(where=None, offset_m=0.0):
    """The Z, R, T motion in cm or cm/s on a site's window, by SciPy's Butterworth design."""
    from scipy.signal import butter, freqs_zpk

    where = where or site()
    band, window = where.line.band, where.window

    def gain(frequency_hz):
        omega = 2 * np.pi * frequency_hz
        shape = 1
        if band.poles:
            corners = 2 * np.pi * np.array([band.low_hz, band.high_hz])
            design = butter(band.poles, corners, "band", analog=True, output="zpk")
            shape = freqs_zpk(*design, omega)[1]
        shape = shape if band.passes == 1 else np.abs(shape) ** 2
        return 100 * shape * (1j * omega if where.line.motion == "v" else 1)

    return _series(gain, window.start_s, window.step_s, window.count, offset_m)


def stream(
    axes=ZNE, code="BH", rate=20.0, start_s=-200.0, end_s=400.0, sensor=SEISMOMETER, **options
):
    """Counts of channels that point along `axes`, a letter's azimuth and dip each."""
    count = round((end_s - start_s) * rate)
    up, radial, transverse = _series(
        sensor.per_metre, start_s, 1 / rate, count, options.get("offset_m", 0.0)
    )
    traces = []
    for letter, (azimuth, dip) in axes.items():
        turn, dip = np.radians(azimuth - PATH.back_azimuth - 180), np.radians(dip)
        data = np.cos(dip) * (radial * np.cos(turn) + transverse * np.sin(turn)) - up * np.sin(dip)
        header = {"network": "XX", "station": "SYN", "location": options.get("location", "")}
        header |= {"channel": code + letter, "sampling_rate": rate}
        header["starttime"] = obspy.UTCDateTime(ORIGIN) + start_s
        if options.get("digitised"):
            data = np.round(data + np.random.default_rng(len(traces)).normal(0, 9, count))
        traces.append(obspy.Trace(data + options.get("bias", 1234.0), header))
    return obspy.Stream(traces)


def inventory(axes=ZNE, code="BH", location="", response=None, start=None, end=None):
    place = (PLACE.latitude, PLACE.longitude, 0)
    channels = [
        Channel(
            code + letter,
            location,
            *place,
            0,
            *direction,
            sample_rate=20,
            response=response or SEISMOMETER.response(),
            start_date=obspy.UTCDateTime(start or "2000-01-01"),
            end_date=end and obspy.UTCDateTime(end),
        )
        for letter, direction in axes.items()
    ]
    return Inventory([Network("XX", [InventoryStation("SYN", *place, channels)])])


def write_sac(traces, folder, axes=None, format="SAC", **options):
    """Write traces, with their directions if `axes` is given; return the paths."""
    folder.mkdir(exist_ok=True, parents=True)
    paths = []
    for index, trace in enumerate(traces.copy()):
        if axes:
            azimuth, dip = axes[trace.stats.channel[-1]]
            trace.stats.sac = {"cmpaz": azimuth, "cmpinc": dip + 90}
        paths.append(folder / f"{trace.id}.{index}")
        trace.write(str(paths[-1]), format, **options)
    return paths


def write_miniseed(traces, path):
    path.parent.mkdir(exist_ok=True, parents=True)
    whole = traces.copy()
    for trace in whole:
        trace.data = np.round(trace.data).astype(np.int32)
    whole.write(str(path), "MSEED", reclen=512)
    return path


def prepared(waveforms, metadata, where=None, exact=True, **options):
    """The one station's motion, through the public function, which reads only `site`."""
    kernels = [SimpleNamespace(site=where or site())]
    motion = prepare_records(waveforms, metadata, EVENT, kernels, **options)[0]
    # The synthetic counts are exact, and so no whole numbers.
    told = (one for one in motion.warnings if not exact or "not whole numbers" not in one)
    return replace(motion, warnings=tuple(told))


def misfit(motion, truth=None):
    """The largest error within the valid spans, as a share of the peak."""
    truth = expected(motion.site) if truth is None else truth
    assert not motion.reason, motion.reason
    rows = zip(motion.zrt - truth, motion.spans, strict=True)
    return max(np.abs(row[a:b]).max(initial=0) for row, (a, b) in rows) / np.abs(truth).max()


def assert_same(motion, tolerance=2e-3):
    assert misfit(motion) < tolerance
    assert motion.spans == ((0, motion.site.window.count),) * 3, motion.warnings


def write_sac_copy(event, folder):
    """An event's `waveforms` and `stations` as SAC and pole-zero files, all written by ObsPy."""
    folder.mkdir(exist_ok=True, parents=True)
    for path in sorted((event / "stations").iterdir()):
        metadata = obspy.read_inventory(path)
        metadata.write(str(folder / f"SACPZ.{path.stem}"), "SACPZ")
        for trace in obspy.read(event / "waveforms" / f"{path.stem}.*"):
            known = metadata.get_channel_metadata(trace.id, trace.stats.starttime)
            trace.stats.sac = {"cmpaz": known["azimuth"], "cmpinc": known["dip"] + 90}
            trace.stats.sac.update({"stla": known["latitude"], "stlo": known["longitude"]})
            trace.write(str(folder / f"{trace.id}.SAC"), "SAC")
    return folder
