"""The reference cases of CMT3D and GRID3D, and small made-up problems."""

from pathlib import Path

import numpy as np
from windows_support import writable_copy

from mtinv.core.signal import TimeAxis
from mtinv.formats.seismic.sac import read_sac, write_sac
from mtinv.windowed.common.problem import Span, Trace

CASES = Path(__file__).resolve().parents[3] / "shared" / "cmt3d" / "cases"


def case_names(par_name):
    return sorted(path.parent.name for path in CASES.glob(f"*/{par_name}")) or ["absent"]


def copy_reference(shared, folder, parts=("cases", "cmt3d")):
    """A writable copy of the cases with their seismograms; returns the cases' folder."""
    for name in parts:
        writable_copy(shared / "cmt3d" / name, folder / name)
    return folder / "cases"


def set_line(path, number, text):
    lines = path.read_text().splitlines()
    lines[number - 1] = text
    path.write_text("\n".join([*lines, ""]))


def alter_sac(path, change=lambda samples: samples, **header):
    sac = read_sac(path)
    write_sac(path, change(sac.samples), {**sac.header, **header})


def smooth_noise(random, *shape, width=6.0):
    """Noise whose neighbouring samples are far from independent."""
    gain = np.exp(-((np.fft.rfftfreq(shape[-1]) * np.pi * width) ** 2))
    noise = np.fft.irfft(np.fft.rfft(random.normal(size=shape)) * gain, shape[-1])
    return noise / noise.std()


def random_traces(seed, tensor, lags, noise=0.1, count=200, spans=None):
    """A trace for each lag, with made-up derivatives, whose data are that many samples late."""
    random, traces = np.random.default_rng(seed), []
    for lag in lags:
        derivatives = smooth_noise(random, 6, count) / np.abs(tensor).max()
        data = np.roll(tensor @ derivatives, lag) + noise * smooth_noise(random, count)
        own = spans or (Span(2, 80, 0.7), Span(60, 150, 1.0), Span(140, count - 1, 0.4))
        traces.append(Trace("x", TimeAxis(0, 0.5, count), data, 0 * data, derivatives, own))
    return traces
