"""The four commands as whole processes: the routine event, `--help`, and ten times the work.

    python benchmarks/event.py [routine] [help] [scaling]

The routine event needs ../shared. The scaling runs use synthetic records.
"""

import contextlib
import shutil
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from timing import Cost, measure

ROOT = Path(__file__).resolve().parents[1]
KYRGYZSTAN = ROOT.parent / "shared" / "events" / "kyrgyzstan-2009"
ROUTINE = (
    "multithread_mkgrnlib parfile=mkgrnlib.par",
    "glib2inv par=mtinv.par parallel",
    "sacdata2inv par=mtinv.par path=../Data respdir=../Resp parallel",
    "mtinv par=mtinv.par mtdegfree=6 ts0=-8,1,8 use_snr minsnr=3 shift ctol=0.85 maxshift=10",
)


def best(line, folder, repeats=5):
    name, *words = line.split()
    return min(
        measure([Path(sys.executable).with_name(name), *words], folder) for _ in range(repeats)
    )


def total(costs):
    wall_s, cpu_s, peak_mb = zip(*costs, strict=True)
    return Cost(sum(wall_s), sum(cpu_s), max(peak_mb))


def show(label, cost, note=""):
    print(f"{label:<34}{cost.wall_s:8.2f}{cost.cpu_s:8.2f}{cost.peak_mb:9.0f}  {note}", flush=True)


def in_memory():
    """The routine event through the API, from the same raw files, with its uncertainty."""
    import mtinv
    from mtinv.formats.classic.parfile import read_parameters
    from mtinv.formats.seismic.stations import read_stations

    parameters, table = read_parameters("mtinv.par"), read_stations("../Data/rdseed.stations")
    event, lines = parameters.event, parameters.lines
    steps = [(line.network, line.station, line.dt_s) for line in lines] + [("KZ", "KKAR", 0.12)]
    requests = [
        mtinv.LibraryRequest(table.find(network, code), 2048, dt_s, 0, 18, 0.4)
        for network, code, dt_s in steps
    ]
    libraries = mtinv.build_libraries(
        "wus", event.latitude, event.longitude, range(1, 26), requests
    )
    kernels = list(map(mtinv.make_kernels, libraries, lines))
    motions = mtinv.prepare_records("../Data", "../Resp", event, kernels)
    options = mtinv.InversionOptions(
        constraint="full", ts0_s=range(-8, 9), min_snr=3, min_correlation=0.85
    )
    return mtinv.assess(mtinv.invert_tensor(event, kernels, motions, options))


def routine(scratch):
    if not KYRGYZSTAN.is_dir():
        print("The routine event is left out: ../shared is not here.")
        return
    folder = scratch / "run"
    folder.mkdir()
    for path in (KYRGYZSTAN / "run").iterdir():
        shutil.copyfile(path, folder / path.name)
    for name in ("Data", "Resp"):
        (scratch / name).symlink_to(KYRGYZSTAN / name)
    costs = [best(line, folder) for line in ROUTINE]
    for line, cost in zip(ROUTINE, costs, strict=True):
        show(f"  {line.split()[0]}", cost)
    ratio = 14.4 / total(costs).wall_s
    show("routine event, four commands", total(costs), f"target 2.4 s; MTINV (stated) {ratio:.1f}x")
    show("one mtinv call, one ts0", best("mtinv par=mtinv.par ts0=-3", folder, 9), "target 0.35 s")
    times = []
    with contextlib.chdir(folder):
        for _ in range(8):
            start = time.perf_counter(), time.process_time()
            solution = in_memory()
            times.append((time.perf_counter() - start[0], time.process_time() - start[1]))
    note = f"target 0.5 s; VR {solution.variance_reduction:.1f}"
    show("routine event, warm process", Cost(*min(times), float("nan")), note)


def help_times(scratch):
    names = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    cost, name = max((best(f"{name} --help", scratch, 3), name) for name in names)
    show("the slowest --help", cost, f"target 0.15 s; {name}")


def synthetic_event(folder, stations, depths, nt):
    """Parameter files, and records in cm at 10 Hz, for stations from 50 to 250 km."""
    from datetime import UTC, datetime

    import numpy as np

    import mtinv
    from mtinv.core.geometry import destination
    from mtinv.core.greens import element_responses
    from mtinv.core.signal import TimeAxis, transform
    from mtinv.formats.greens.sac_dump import component_header, site_header
    from mtinv.formats.seismic.sac import time_header, write_sac
    from mtinv.formats.seismic.stations import format_stations

    folder.mkdir()
    sites = [
        mtinv.Station("XX", f"S{i}", "", *destination(0, 0, 137.5 * i, km))
        for i, km in enumerate(np.linspace(50, 250, stations))
    ]
    (folder / "stations").write_text(format_stations(sites))
    (folder / "list").write_text("".join(f'{s.station} XX "" words 0.25\n' for s in sites))
    levels = ",".join(f"{depth:.3f}" for depth in np.linspace(2, 26, depths))
    words = f"velmod=wus stadb=stations evla=0 evlo=0 z_multiple={levels} nt={nt} fmax=0.4"
    (folder / "words").write_text(words)
    lines = [f'{s.station} XX "" wus 3 2 0.03 0.1 {nt} 0.25 0 0 d 1 y 0 1' for s in sites]
    (folder / "mtinv.par").write_text("\n".join(["OT 2020-01-01", "EV 0 0 0 0 0 0 10", *lines]))
    axis, random = TimeAxis(-200, 0.1, 4000 + 5 * nt // 2), np.random.default_rng(0)
    tensor = mtinv.MomentTensor.from_plane(40, 60, 20, 1e23)
    requests = [mtinv.LibraryRequest(site, 512, 0.5, fmax_hz=0.4) for site in sites]
    (folder / "data").mkdir()
    for library in mtinv.build_libraries("wus", 0, 0, [10], requests):
        site, path = library.station, library.path
        zrt = transform(
            tensor.ned @ element_responses(library.functions[0], path.azimuth), library.axis, axis
        )
        header = site_header(site, 0, 0, path) | time_header(datetime(2020, 1, 1, tzinfo=UTC), axis)
        for name, samples in zip("ZRT", zrt + 1e-5 * random.normal(size=zrt.shape), strict=True):
            own = component_header(name, path) | {"kcmpnm": f"BH{name}"}
            write_sac(folder / "data" / f"{site.station}.{name}", samples, header | own)


def scaling(scratch):
    lines = (
        "mkgrnlib parfile=list",
        "glib2inv par=mtinv.par",
        "sacdata2inv par=mtinv.par path=data unit=cm",
        "mtinv par=mtinv.par ts0=-8,1,8",
    )
    sizes = {
        "8 stations, 25 depths, 128 s": (8, 25, 512),
        "ten times the stations": (80, 25, 512),
        "ten times the depths": (8, 250, 512),
        "ten times the record length": (8, 25, 5120),
    }
    for number, (label, size) in enumerate(sizes.items()):
        folder = scratch / str(number)
        # In a process of its own, as a child's peak memory starts from its parent's.
        measure([sys.executable, __file__, "--write", folder, *map(str, size)], scratch)
        costs = [best(line, folder, 2) for line in lines]
        show(label, total(costs), " + ".join(f"{cost.wall_s:.2f}" for cost in costs))


def main():
    if sys.argv[1:2] == ["--write"]:
        synthetic_event(Path(sys.argv[2]), *map(int, sys.argv[3:]))
        return
    jobs = {"help": help_times, "scaling": scaling, "routine": routine}
    if unknown := set(sys.argv[1:]) - set(jobs):
        sys.exit(f"there is no job {unknown.pop()}")
    print(f"{'job':<34}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}")
    for name in sys.argv[1:] or jobs:
        with tempfile.TemporaryDirectory() as scratch:
            jobs[name](Path(scratch))


if __name__ == "__main__":
    main()
