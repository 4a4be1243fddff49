"""Synthetic events through mtcatalog, with its memory against the number of events done.

    python benchmarks/catalog.py [--events 200] [--workers 2] [--no-report]

Memory is the resident size of mtcatalog and of its largest worker, read whenever an event ends.
The run fails if an event is lost, or if either grows by over 10 % from the second fifth of the
run, when everything has been imported, to the last.
"""

import argparse
import csv
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from catalog_support import MTCATALOG, write_events

from mtinv.core.tensor import ELEMENTS, kagan_angle

MAX_GROWTH = 1.1


def watch(folder: Path, words: list[str], count: int) -> np.ndarray:
    """For each event done: the MB of mtcatalog and of its largest worker, and its open files."""
    samples = []
    with subprocess.Popen([*MTCATALOG, *words], cwd=folder, stdout=subprocess.PIPE) as run:
        main = psutil.Process(run.pid)
        for _ in range(count - 1):  # the workers end with the last event
            run.stdout.readline()
            with suppress(psutil.Error, ValueError):
                worker = max(main.children(), key=lambda child: child.memory_info().rss)
                sizes = [process.memory_info().rss / 2**20 for process in (main, worker)]
                samples.append([*sizes, worker.num_fds()])
        run.communicate()
    if run.returncode:
        sys.exit("mtcatalog failed")
    return np.array(samples)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=200)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--no-report", action="store_true")
    args = parser.parse_args()
    random = np.random.default_rng(0)
    sources = {
        f"syn{number:03}": {"mw": random.uniform(4, 5.5), "depth_km": random.uniform(4, 30)}
        for number in range(args.events)
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        words, truths = write_events(folder, sources)
        words += [f"workers={args.workers}", f"report={not args.no_report}", "csv=tensors.csv"]
        start = time.monotonic()
        samples = watch(folder, words, args.events)
        wall_s, usage = time.monotonic() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        rows = list(csv.DictReader((folder / "tensors.csv").read_text().splitlines()))
        listed = subprocess.check_output([*MTCATALOG, "list"], cwd=folder, text=True).splitlines()
        size_mb = (folder / "mtinv.sqlite").stat().st_size / 2**20

    print("events done   mtcatalog, MB   worker, MB   worker's open files   (medians)")
    fifths = [np.median(part, axis=0) for part in np.array_split(samples, 5)]
    for number, (own, worker, files) in enumerate(fifths, start=1):
        print(f"{number * args.events // 5:11}{own:16.1f}{worker:13.1f}{files:22.0f}")
    tensors = [[float(row[f"{name.lower()}_dyne_cm"]) for name in ELEMENTS] for row in rows]
    angles = kagan_angle(tensors, [truths[row["id"]].tensor.ned for row in rows])
    print(f"{len(rows)} of {len(listed)} solved; median Kagan angle {np.median(angles):.1f}°")
    print(
        f"{wall_s:.0f} s; {(usage.ru_utime + usage.ru_stime) / args.events:.2f} s of CPU an event; "
        f"largest process {usage.ru_maxrss / 2**10:.0f} MB at its peak; database {size_mb:.1f} MB"
    )
    if len(listed) != args.events or np.any(fifths[4][:2] > MAX_GROWTH * fifths[1][:2]):
        sys.exit("events were lost, or the memory grew")


if __name__ == "__main__":
    main()
