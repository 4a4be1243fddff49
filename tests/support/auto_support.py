"""Synthetic events for mtauto: raw counts from a perturbed Earth, and faults to plant in them."""

import json
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from mtinv.core.geometry import Station, destination
from mtinv.core.greens import element_responses, zrt_from_zne
from mtinv.core.parameters import Event
from mtinv.core.signal import TimeAxis, transform, trapezoid
from mtinv.core.tensor import MomentTensor, kagan_angle, moment
from mtinv.formats.seismic.polezero import format_polezero
from mtinv.formats.seismic.sac import time_header, write_sac
from mtinv.glib import LibraryRequest, build_libraries, load_model
from mtinv.records.response import Instrument

ORIGIN = datetime(2020, 3, 4, 5, 6, 7, tzinfo=UTC)
EPICENTRE = (40.0, 20.0)
AXIS = TimeAxis(-300.0, 0.2, 4500)
COUNTS_PER_M_S = 6e8
CHANNELS = {"BHZ": (0.0, 0.0), "BHN": (0.0, 90.0), "BHE": (90.0, 90.0)}
# Vertical ground noise between Peterson's low and high models: Hz, and dB of (m/s²)²/Hz.
NOISE = ((0.001, 0.01, 0.03, 0.05, 0.07, 0.1, 0.17, 0.3, 1.0, 2.5),
         (-165, -174, -175, -166, -152, -155, -126, -132, -152, -152))  # fmt: skip


def seismometer(period_s):
    corner = 2 * np.pi / period_s * (-1 + 1j) / np.sqrt(2)
    return Instrument((0j,) * 3, (corner, corner.conjugate(), -250 + 0j), 250 * COUNTS_PER_M_S)


@dataclass(frozen=True)
class Synthetic:
    """`counts` is (stations, Z N E, samples)."""

    truth: Event
    stations: tuple
    periods_s: tuple
    counts: np.ndarray

    def planted(self, index, change):
        """A copy in which `change(counts, step_s, period_s)` has altered one station."""
        counts = self.counts.copy()
        counts[index] = change(counts[index], AXIS.step_s, self.periods_s[index])
        return replace(self, counts=counts)

    def write(self, folder):
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        for station, period_s, rows in zip(self.stations, self.periods_s, self.counts, strict=True):
            sensor = seismometer(period_s)
            for (channel, (azimuth, incidence)), samples in zip(
                CHANNELS.items(), rows, strict=True
            ):
                codes = (station.network, station.station, station.location, channel)
                header = dict(zip(("knetwk", "kstnm", "khole", "kcmpnm"), codes, strict=True))
                header |= {"stla": station.latitude, "stlo": station.longitude}
                header |= {"stel": station.elevation_m, "stdp": station.burial_m}
                header |= {"cmpaz": azimuth, "cmpinc": incidence} | time_header(ORIGIN, AXIS)
                write_sac(folder / f"{'.'.join(codes)}.sac", np.round(samples), header)
                response = format_polezero(codes, sensor.zeros, sensor.poles, sensor.constant)
                (folder / f"SACPZ.{'.'.join(codes)}").write_text(response)
        return folder

    def words(self, folder, **changes):
        """mtauto's words for the records in `folder`; by default the origin is the true one."""
        truth = self.truth
        words = {"ot": f"{ORIGIN:%Y-%m-%dT%H:%M:%S}", "evla": truth.latitude}
        words |= {"evlo": truth.longitude, "evdp": truth.depth_km, "mag": truth.magnitude}
        words |= {"path": folder, "velmod": "wus", "out": Path(folder).parent / "out"}
        return [f"{key}={value}" for key, value in (words | changes).items()]


def _noise(random, sensor, level_db):
    frequency_hz = np.fft.rfftfreq(2 * AXIS.count, AXIS.step_s)[1:]
    density_db = np.interp(np.log(frequency_hz), np.log(NOISE[0]), NOISE[1]) + level_db
    tilt_db = random.uniform(5, 20) * np.clip(np.log(0.08 / frequency_hz) / np.log(3), 0, 1)
    amplitude = 10 ** (np.array([density_db, *[density_db + tilt_db] * 2]) / 20)
    gain = amplitude * sensor.gain(frequency_hz) / (2j * np.pi * frequency_hz) ** 2
    spectrum = np.fft.rfft(random.normal(size=(3, 2 * AXIS.count)))
    spectrum[:, 1:] *= gain / np.sqrt(2 * AXIS.step_s)
    return np.fft.irfft(spectrum)[:, : AXIS.count] + random.normal(0, 500, (3, 1))


def _perturbed(model, random, spread):
    factors = np.exp(random.normal(0, spread, (len(model.layers), 2)))
    layers = (
        layer._replace(
            thickness_km=layer.thickness_km * thick**3,
            vp_km_s=layer.vp_km_s * speed,
            vs_km_s=layer.vs_km_s * speed,
        )
        for layer, (thick, speed) in zip(model.layers, factors, strict=True)
    )
    return replace(model, layers=tuple(layers))


def synthetic_event(
    seed,
    mw=4.6,
    depth_km=10.0,
    count=8,
    *,
    noise_db=0.0,
    spread=0.025,
    tensor=None,
    late_s=0.0,
    velmod="wus",
    places=None,
    heights_m=None,
):
    """A random double couple, seen through a model whose layers are off by `spread` in velocity.

    Each path has its own delay, each site its own amplification, and each sensor points a few
    degrees off. The records of the largest events are made at distances where they stay on scale.
    `places` are `count` azimuths and distances, in place of random ones, and `heights_m` their
    elevations, burials and water.
    """
    random = np.random.default_rng(seed)
    plane = (
        random.uniform(0, 360),
        np.degrees(np.arccos(random.random())),
        random.uniform(-180, 180),
    )
    tensor = tensor or MomentTensor.from_plane(*plane, moment(mw))
    near_km, far_km = np.interp(mw, (3.5, 5, 6, 7), (30, 60, 120, 300)), 120 * mw - 250
    azimuths = (
        np.arange(count) + random.uniform(-0.8, 0.8, count)
    ) * 330 / count + 360 * random.random()
    drawn = [(azimuth, random.uniform(near_km, far_km)) for azimuth in azimuths]
    places = [destination(*EPICENTRE, *place) for place in places or drawn]
    sites = enumerate(zip(places, heights_m or [()] * count, strict=True))
    stations = tuple(Station("XX", f"S{n:02d}", "00", *place, *more) for n, (place, more) in sites)
    requests = [LibraryRequest(one, int(far_km / 2 + 60), 1.0, fmax_hz=0.35) for one in stations]
    model = _perturbed(load_model(velmod), random, spread)
    rise_s = 1.05e-8 * moment(mw) ** (1 / 3) * random.uniform(0.7, 1.4)
    periods_s, counts = tuple(random.choice([30.0, 120.0, 120.0], count)), []
    libraries = build_libraries(model, *EPICENTRE, [depth_km], requests)
    for library, period_s in zip(libraries, periods_s, strict=True):
        path, sensor = library.path, seismometer(period_s)
        zrt_cm = tensor.ned @ element_responses(library.functions[0], path.azimuth)
        zne_m = zrt_from_zne(path.back_azimuth + random.normal(0, 160 * spread)).T @ zrt_cm / 100
        delay_s = late_s + random.normal(0, 0.5 * spread) * path.distance_km / 3.2
        signal = transform(
            zne_m * np.exp(random.normal(0, 4 * spread)),
            library.axis.shifted(delay_s),
            AXIS,
            lambda hz, sensor=sensor: sensor.gain(hz) * trapezoid(hz, rise_s, 0),
            settle_s=400.0,
        )
        counts.append(signal + _noise(random, sensor, noise_db + random.normal(0, 3)))
    truth = Event(ORIGIN, *EPICENTRE, depth_km, mw, tensor)
    return Synthetic(truth, stations, periods_s, np.array(counts))


def _mixed(matrix):
    return lambda counts, *_: np.array(matrix) @ counts


def _loudest(counts):
    return int(np.abs(counts - np.median(counts, axis=1, keepdims=True)).max(axis=0).argmax())


def _clipped(counts, *_):
    middle = np.median(counts, axis=1, keepdims=True)
    limit = 0.4 * np.abs(counts - middle).max(axis=1, keepdims=True)
    return np.clip(counts, middle - limit, middle + limit)


def _mouse(counts, step_s, period_s):
    """A damped oscillator's answer to a step in acceleration, half as high as the record."""
    phase = np.maximum(np.arange(counts.shape[1]) - _loudest(counts), 0) * step_s
    phase *= 2 * np.pi / period_s / np.sqrt(2)
    pulse = np.exp(-phase) * np.sin(phase)
    return counts + np.outer([0, 1, 0], pulse * np.ptp(counts, axis=1).max() / (4 * pulse.max()))


def _spike(counts, *_):
    changed = counts.astype(float)
    changed[0, _loudest(counts)] += 30 * np.ptp(counts, axis=1).max()
    return changed


def _zeroed(counts, step_s, *_):
    changed, start = counts.copy(), _loudest(counts)
    changed[:, start : start + round(12 / step_s)] = 0
    return changed


_COS, _SIN = np.cos(np.radians(40)), np.sin(np.radians(40))
# Each fault acts on (Z, N, E) counts, and has the words by which it must be named.
FAULTS = {
    "reversed": (_mixed(-np.eye(3)), "reversed polarity"),
    "z_reversed": (_mixed(np.diag([-1, 1, 1])), "Z reversed"),
    "rotated": (_mixed([[1, 0, 0], [0, _COS, _SIN], [0, -_SIN, _COS]]), "horizontals rotated by"),
    "swapped": (_mixed([[1, 0, 0], [0, 0, 1], [0, 1, 0]]), "swapped"),
    "gain": (_mixed(10 * np.eye(3)), "gain off by a factor of"),
    "low_gain": (_mixed(0.2 * np.eye(3)), "gain off by a factor of"),
    "clipped": (_clipped, "clipped"),
    "mouse": (_mouse, "mouse"),
    "spike": (_spike, "spike"),
    "gap": (_zeroed, "gap"),
}


def byron_with_fault(byron, folder, station, change):
    """A copy of Byron's waveforms in which one station has been altered."""
    from obspy import read, read_inventory

    folder.mkdir(parents=True)
    own = []
    for path in sorted((byron / "waveforms").iterdir()):
        if f".{station}." in path.name:
            own.insert(0, read(path)[0])
        else:
            (folder / path.name).write_bytes(path.read_bytes())
    response = read_inventory(byron / "stations" / f"BK.{station}.xml")[0][0][0].response
    period_s = 2 * np.pi / min(abs(pole) for pole in response.get_paz().poles)
    counts = np.array([trace.data for trace in own], float)
    for trace, samples in zip(own, change(counts, own[0].stats.delta, period_s), strict=True):
        trace.data = np.round(samples).astype(np.int32)
        trace.write(folder / f"{trace.id}.mseed", "MSEED")
    return folder


def real_events(events):
    """For each folder of real records: mtauto's words, and the published mechanism and Mw."""

    def words(origin, folder, path, respdir, model):
        return [*origin.split(), f"path={events / folder / path}",
                f"respdir={events / folder / respdir}", f"velmod={model}"]  # fmt: skip

    byron = "ot=2019-07-16T20:11:01.47 evla=37.8187 evlo=-121.7568 evdp=12 mag=4.3"
    missouri = "ot=2021-11-18T02:53:04 evla=36.9077 evlo=-90.543 evdp=16 mag=4.0"
    blast = "ot=2009-12-22T05:54:35 evla=41.7392 evlo=73.377 evdp=2 mag=4.4 mtdegfree=6"
    samos = words("", "samos-2020", "archive", "inventory.xml", events / "samos-2020/novotny.vz")
    return {
        "Byron": (words(byron, "byron-2019", "waveforms", "stations", "gil7"), (234, 71, -5), 4.34),
        "Missouri": (
            words(missouri, "missouri-2021", "download", "download", "cus"),
            (30, 63, -169),
            4.07,
        ),
        "Samos": ([f"event={events / 'samos-2020/event.xml'}", *samos], (268, 45, -95), 6.85),
        "Kyrgyzstan": (words(blast, "kyrgyzstan-2009", "Data", "Resp", "wus"), None, 4.25),
    }


def read_solution(folder):
    return json.loads(Path(folder, "solution.json").read_text())


def tensor_of(solution):
    elements = solution["tensor_dyne_cm"]
    return np.array([elements[key] for key in ("Mxx", "Myy", "Mzz", "Mxy", "Mxz", "Myz")])


def degrees_from(solution, other):
    """The Kagan angle to another solution, a tensor, or (strike, dip, rake)."""
    if isinstance(other, tuple):
        other = MomentTensor.from_plane(*other, 1.0)
    ned = tensor_of(other) if isinstance(other, dict) else other.ned
    return float(kagan_angle(tensor_of(solution), ned))


def accused(solution):
    """The reason of each station that is left out for a fault, not for its noise or distance."""
    innocent = ("noise", "distance", "surplus", "coda", "path")
    return {
        station["id"].split(".")[1]: station["reason"]
        for station in solution["stations"]
        if not station["used"] and station["reason_code"] not in innocent
    }


def codes(solution):
    """The codes of a solution's warnings."""
    return {one["code"] for one in solution["warning_codes"]}
