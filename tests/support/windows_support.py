"""Synthetic inputs for the tests of flexwin and the scripts around it."""

import shutil
from pathlib import Path

import numpy as np

from mtinv.core.signal import TimeAxis
from mtinv.formats.cmt3d.flexwin_par import Settings, format_par_file
from mtinv.formats.seismic.sac import write_sac

AXIS = TimeAxis(-40.0, 0.5, 700)
PLACE = {"evla": 34.0, "evlo": -118.0, "evdp": 8.0, "stla": 36.5, "stlo": -117.0}
CMT = """\
 PDE 2001  9  9 23 59 17.78  34.0000 -118.0000   6.4 4.2 4.2 Synthetic $_{x$ place
event name:     test$^$1
time shift:      2.0000
half duration:   1.0000
latitude:       34.0000
longitude:    -118.0000
depth:           8.0000
Mrr:       1.000000E+22
Mtt:      -3.000000E+22
Mpp:       2.000000E+22
Mrt:       0.500000E+22
Mrp:      -0.700000E+22
Mtp:       1.500000E+22
"""


def pulse(times_s, centre_s, period_s=10.0):
    """A wave packet of a few cycles."""
    phase = (times_s - centre_s) / period_s
    return np.exp(-(phase**2)) * np.cos(2 * np.pi * phase)


def two_arrivals(delay_s=0.0, axis=AXIS):
    times_s = axis.times_s - delay_s
    return 1e-6 * (pulse(times_s, 60) + 4 * pulse(times_s, 130))


def write_trace(path, samples, channel="BHZ", station="AAA", axis=AXIS, **more):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    header = {"delta": axis.step_s, "b": axis.start_s, "o": 0.0, **PLACE}
    header |= {"kstnm": station, "knetwk": "XX", "kcmpnm": channel, **more}
    write_sac(path, samples, {key: value for key, value in header.items() if value is not None})


def flexwin_folder(folder, stations=("AAA",), delay_s=1.5):
    """Data that are twice the synthetics and late, with a PAR_FILE and a list named `input`."""
    entries = []
    for index, station in enumerate(stations):
        for component in "ZRT":
            name, place = f"{station}.XX.BH{component}", {"stlo": -117.0 - 0.2 * index}
            for path, samples in (
                (f"data_6_30/{name}.sac", 2 * two_arrivals(delay_s)),
                (f"syn_6_30/{name}", two_arrivals()),
            ):
                write_trace(folder / path, samples, f"BH{component}", station, t1=40.0, **place)
                entries.append(path)
            entries.append(f"MEASURE_6_30/{name}")
    (folder / "input").write_text("\n".join([str(len(entries) // 3), *entries, ""]))
    (folder / "PAR_FILE").write_text(format_par_file(Settings()))
    (folder / "CMTSOLUTION").write_text(CMT)
    return folder


def writable_copy(source, target):
    shutil.copytree(source, target, copy_function=shutil.copyfile)
    for path in (target, *target.rglob("*")):
        path.chmod(0o755 if path.is_dir() else 0o644)
    return target
