"""Time and accuracy of Green's function libraries, with PyGRT beside mtinv.

    python benchmarks/libraries.py [JOB ...] [--all-depths] [--no-peer]

The jobs are routine and network (the default), and hard, which is four cases far from everyday
use. Each side runs as a whole process, from text files to files on disk. PyGRT works on one depth
at a time, so for the network it gets every tenth depth and its time is scaled up, unless
--all-depths is given. The error is the largest ‖difference‖/‖PyGRT‖ of any single function, as
velocity between 0.02 Hz and half of fmax. The exit status is 1 if that is over 1 %.
"""

import argparse
import importlib.util
import math
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from timing import measure

KM_PER_DEGREE = 111.319490793  # along the equator
PEER_NAMES = ("SSZ", "DSZ", "DDZ", "EXZ", "SSR", "DSR", "DDR", "EXR", "SST", "DST")
PEER_SIGNS = (1, -1, 1, 1, 1, -1, 1, 1, -1, 1)
# The lowest wavenumber limit that we found to keep PyGRT within 1 % on the routine job.
LOWEST_LIMIT = 'k0=1, ampk=1.2, converg_method="DCM"'
# Near the epicentre, its default wavenumber step is itself 1 % from convergence.
FINE_STEP = "k0=6, ampk=1.5, Length=80"


@dataclass(frozen=True)
class Job:
    """`stations` are (distance in km, dt). `model` is a bundled name, or the text of a file."""

    name: str
    model: str
    depths_km: tuple
    stations: tuple
    nt: int
    fmax_hz: float
    redv: float = 0
    peer_stride: int = 1
    peer_limit: str = "k0=6, ampk=1.5"


ROUTINE = Job(
    "routine",
    "wus",
    tuple(range(1, 26)),
    tuple(
        zip(
            (80.1, 107.6, 108.7, 165.0, 180.0, 193.2, 225.1, 243.9, 280.3),
            (0.05, 0.05, 0.05, 0.07, 0.07, 0.08, 0.10, 0.11, 0.12),
            strict=True,
        )
    ),
    2048,
    0.4,
    redv=18,
    peer_limit=LOWEST_LIMIT,
)
NETWORK = Job(
    "network",
    "gil7",
    tuple(range(1, 41)),
    tuple((round(30 + 570 * index / 59, 2), 0.2) for index in range(60)),
    2048,
    1.0,
    peer_stride=10,
    peer_limit="k0=6, ampk=0.75",
)
SEDIMENT = "0.5 1.7 80 0.6 40 1.9\n30 6.1 600 3.5 300 2.7\n0 8.0 900 4.5 500 3.3\n"
LOW_Q = "3 4.0 60 2.2 30 2.3\n30 6.1 100 3.5 50 2.7\n0 8.0 200 4.5 100 3.3\n"
HARD = (
    Job("deep, far", "ak135", (15, 150, 600), ((700, 1.5), (1500, 1.5)), 512, 0.1),
    Job("sediment", SEDIMENT, (0.3, 5), ((20, 0.25), (60, 0.25)), 1024, 0.5),
    Job("low Q", LOW_Q, (2, 20), ((50, 0.5), (300, 0.5)), 512, 0.3),
    Job("near, 5 Hz", "gil7", (0.5, 8), ((2, 0.04), (15, 0.04)), 1024, 5.0, peer_limit=FINE_STEP),
)
JOBS = {"routine": (ROUTINE,), "network": (NETWORK,), "hard": HARD}


def write_job(job, folder):
    """Write the files from which `mkgrnlib parfile=list.par` does a job."""
    own_model = "\n" in job.model
    if own_model:
        (folder / "own.mod").write_text(job.model)
    places = [f"S{i} XX 0 {km / KM_PER_DEGREE:.9f} 0" for i, (km, _) in enumerate(job.stations)]
    lines = [f'S{i} XX "" words.par {dt}' for i, (_, dt) in enumerate(job.stations)]
    (folder / "stations.txt").write_text("\n".join(places))
    (folder / "list.par").write_text("\n".join(lines))
    (folder / "words.par").write_text(
        f"velmod={'own.mod' if own_model else job.model} stadb=stations.txt evla=0 evlo=0\n"
        f"z_multiple={','.join(map(str, job.depths_km))}\n"
        f"nt={job.nt} fmax={job.fmax_hz} redv={job.redv}\n"
    )


def run_ours(job, folder, repeats):
    """The best of a few runs of mkgrnlib."""
    write_job(job, folder)
    command = [Path(sys.executable).with_name("mkgrnlib"), "parfile=list.par"]
    return min(measure(command, folder) for _ in range(repeats))


def run_peer(job, folder, depths_km):
    """PyGRT at the lowest rate that fmax allows, with its wavenumber limit lowered."""
    lead_s, step_s = 11 / job.fmax_hz, 0.5 / job.fmax_hz
    end_s = max(job.nt * dt + (km / job.redv if job.redv else 0) for km, dt in job.stations)
    count = 2 * math.ceil((end_s + 2 * lead_s) / step_s / 2)
    # Its velocities hold at the highest frequency, and ours at 1 Hz.
    script = f"""
import math, pygrt
from mtinv.formats.greens.earth_models import find_model, read_model
layers = read_model(find_model({"own.mod" if chr(10) in job.model else job.model!r})).layers
with open("peer", "w") as file:
    for index, (km, vp, qp, vs, qs, density) in enumerate(layers, start=1):
        gp, gs = (1 + math.log({job.fmax_hz}) / (math.pi * q) for q in (qp, qs))
        print(km * (index < len(layers)), vp * gp, vs * gs, density, qp * gp, qs * gs, file=file)
pygrt.PyModel1D(grn="grn", modelpath="peer").greenfn(
    depsrc={list(depths_km)}, deprcv=0, dists={[km for km, _ in job.stations]},
    nt={count}, dt={step_s}, delayT0={-lead_s}, zeta=1.5, keepAllFreq=True, use_kmax_ref=True,
    {job.peer_limit},
    gf_source=["EX", "DC"], print_log=False)
"""
    return measure([sys.executable, "-c", script], folder)


def largest_error(job, folder, depths_km):
    """In per cent, over all stations, depths and functions."""
    import numpy as np

    from mtinv.core.signal import Band, derivative, rolloff, transform
    from mtinv.formats.greens.glib import read_library
    from mtinv.formats.seismic.sac import read_sac

    band, worst = Band(max(0.02, job.fmax_hz / 50), job.fmax_hz / 2), 0.0
    for index, (km, _) in enumerate(job.stations):
        library = read_library(next(folder.glob(f"XX.S{index}.*.glib")))
        rows = [library.depths_km.index(depth) for depth in depths_km]
        ours = transform(
            library.functions[rows],
            library.axis,
            library.window,
            lambda hz: band.response(hz) * derivative(hz),
            settle_s=band.settle_s,
        )
        for depth, values in zip(depths_km, ours, strict=True):
            files = [read_sac(folder / f"grn/peer_{depth:g}_0_{km:g}/{n}.sac") for n in PEER_NAMES]
            axis, sigma = files[0].axis, files[0].header["user0"]
            samples = 1e-20 * np.array([file.samples for file in files]) * np.c_[list(PEER_SIGNS)]
            # Its spectrum ends sharply, so it gets our edge where it was computed: under damping.
            damping = np.exp(-sigma * axis.times_s)
            hz = np.fft.rfftfreq(axis.count, axis.step_s) - 1j * sigma / (2 * np.pi)
            edged = (
                np.fft.irfft(np.fft.rfft(samples * damping) * rolloff(hz, job.fmax_hz)) / damping
            )
            edged[:, -20:] *= np.hanning(41)[21:]
            peer = transform(edged, axis, library.window, band.response, settle_s=band.settle_s)
            errors = np.linalg.norm(values - peer, axis=1) / np.linalg.norm(peer, axis=1)
            worst = max(worst, 100 * float(errors.max()))
    return worst


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--all-depths", action="store_true", help="give PyGRT every depth")
    parser.add_argument("--no-peer", action="store_true", help="run mtinv alone")
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(JOBS):
        parser.error(f"there is no job {unknown.pop()}")
    with_peer = not options.no_peer and importlib.util.find_spec("pygrt") is not None
    if not with_peer and not options.no_peer:
        print("PyGRT is left out. To add it: pip install pygrt-kit")
    jobs = [job for name in options.jobs or ("routine", "network") for job in JOBS[name]]

    print(f"{'job':<12}{'program':<9}{'wall s':>9}{'CPU s':>9}{'peak MB':>9}{'CPU ratio':>11}")
    with tempfile.TemporaryDirectory() as root:
        compared = []
        for number, job in enumerate(jobs):
            folder = Path(root, str(number))
            folder.mkdir()
            ours = run_ours(job, folder, repeats=5 if job is ROUTINE else 1)
            print(
                f"{job.name:<12}{'mtinv':<9}{ours[0]:9.2f}{ours[1]:9.2f}{ours[2]:9.0f}", flush=True
            )
            if with_peer:
                stride = 1 if options.all_depths else job.peer_stride
                depths_km = job.depths_km[stride // 2 :: stride]
                wall_s, cpu_s, peak_mb = run_peer(job, folder, depths_km)
                scale = len(job.depths_km) / len(depths_km)
                print(
                    f"{job.name:<12}{'PyGRT':<9}{scale * wall_s:9.2f}{scale * cpu_s:9.2f}"
                    f"{peak_mb:9.0f}{scale * cpu_s / ours.cpu_s:11.1f}"
                    + (f"  scaled from {len(depths_km)} depths" if scale > 1 else ""),
                    flush=True,
                )
                compared.append((job, folder, depths_km))
        # Last, because a process inherits the peak memory of the one that starts it.
        errors = {job.name: largest_error(job, *rest) for job, *rest in compared}
    for name, error in errors.items():
        print(f"{name:<12}largest error {error:.2f} %")
    return int(not all(error <= 1 for error in errors.values()))


if __name__ == "__main__":
    sys.exit(main())
