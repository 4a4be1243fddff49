"""The time of a global search with station correction, as a whole process.

    python benchmarks/grid3d.py [--runs 5]

It runs the reference case g6shift_global_corr from ../shared, which takes the Fortran program
230 s, and then the same case with every window listed ten times. The exit status is 1 if the two
disagree.
"""

import argparse
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from timing import measure

from mtinv.formats.cmt3d.windows_file import format_windows, read_windows
from mtinv.formats.events.cmtsolution import read_cmtsolution

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "cmt3d"
CASE = "cases/g6shift_global_corr"


def timed(folder):
    """Wall-clock and processor seconds of one run."""
    return measure([Path(sys.executable).with_name("grid3d_flexwin")], folder)[:2]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=5)
    runs = parser.parse_args().runs
    if not (REFERENCE / CASE).is_dir():
        sys.exit(f"{REFERENCE / CASE} is missing")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, CASE)
        folder.mkdir(parents=True)
        Path(scratch, "cmt3d").symlink_to(REFERENCE / "cmt3d")
        for name in ("CMTSOLUTION", "GRID3D.PAR"):
            shutil.copyfile(REFERENCE / CASE / name, folder / name)
        pairs = read_windows(REFERENCE / CASE / "flexwin.out")
        print(f"{'windows':>8}{'wall s':>9}{'CPU s':>9}   medians of {runs} runs")
        results = []
        for copies in (1, 10):
            (folder / "flexwin.out").write_text(format_windows(pairs * copies))
            times = [timed(folder) for _ in range(runs)]
            wall_s, used_s = map(statistics.median, zip(*times, strict=True))
            print(f"{copies * sum(len(p.windows) for p in pairs):8}{wall_s:9.2f}{used_s:9.2f}")
            results.append(read_cmtsolution(folder / "CMTSOLUTION_NEW").tensor)
    first, second = results
    return int(first.kagan_angle(second) > 1)


if __name__ == "__main__":
    sys.exit(main())
