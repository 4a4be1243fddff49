"""Lists, exports and pages of a large synthetic catalogue, against their limits.

    python benchmarks/large_catalog.py [--events 20000] [--folder FOLDER] [--only list,index]

Each solution has 12 stations and a document of some 65 kB, and each event a folder with an empty
report. A `--folder` keeps the catalogue for the next run. The run fails if a limit is missed.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from timing import Cost, command_of, measure

PACKAGE = Path(__file__).parents[1]
sys.path.insert(0, str(PACKAGE / "tests" / "support"))

# Each job's word, and its most seconds and MB at 20,000 events.
JOBS = {
    "list": ("list", 3, None),
    "stations": ("stations", None, None),  # before there is an index, which it would renew
    "index": ("index=index.html", 15, None),
    "csv": ("csv=all.csv", None, 200),
    "psmeca": ("psmeca=all.meca", None, 200),
    "quakeml": ("quakeml=all.xml", None, 200),
}
FILTERS = ({"mag": "4.55"}, {"queue": "1", "sort": "-stations"}, {"grade": "B", "page": "20"})
MOST_FILTER_S, MOST_PAGE_MB = 0.5, 3
# Four times the events may take this many times as long, and count as linear.
MOST_GROWTH = 5


def build(folder: Path, count: int) -> None:
    from large_catalog_support import write_catalog

    from mtinv.formats.solutions.connection import transaction

    folder.mkdir(parents=True, exist_ok=True)
    with transaction(write_catalog(folder / "mtinv.sqlite", count, copies=3)) as connection:
        connection.execute("UPDATE events SET folder = 'catalog/' || id")
        connection.execute(
            "UPDATE solutions SET place = 'catalog/ev' || (event - 1) || '/solutions/1'"
        )
    for number in range(count):
        (place := folder / f"catalog/ev{number}/solutions/1").mkdir(parents=True)
        for own in (place, place.parents[1]):
            (own / "report.html").touch()


def ensure(folder: Path, count: int) -> Path:
    """Built in a process of its own, since a child starts with its parent's peak of memory."""
    if not (folder / "mtinv.sqlite").exists():
        measure([sys.executable, __file__, "--build", f"--events={count}", f"--folder={folder}"])
    return folder


def show(name: str, cost: Cost, most_s: float | None = None, most_mb: float | None = None) -> bool:
    is_met = cost.wall_s <= (most_s or cost.wall_s) and cost.peak_mb <= (most_mb or cost.peak_mb)
    memory = f"{cost.peak_mb:6.0f} MB" if cost.peak_mb else ""
    times = f"{cost.wall_s:7.2f} s {cost.cpu_s:7.2f} s CPU"
    print(f"{name:<44}{times}{memory}{'' if is_met else '  MISSED'}", flush=True)
    return is_met


def timed(function, *arguments) -> Cost:
    wall, cpu = time.perf_counter(), time.process_time()
    function(*arguments)
    return Cost(time.perf_counter() - wall, time.process_time() - cpu, 0)


def review(folder: Path) -> list[bool]:
    """What a running mtreview does: filters, the queue's next event, and the index after a save."""
    from mtinv.app.catalog import catalog_list, neighbours
    from mtinv.formats.solutions.connection import transaction
    from mtinv.report.catalog_page import renew_index

    database = folder / "mtinv.sqlite"
    show("mtreview, the first list", timed(catalog_list, database, {}))
    met = [show(str(one), timed(catalog_list, database, one), MOST_FILTER_S) for one in FILTERS]
    show("the queue's neighbours", timed(neighbours, database, 100, {}))
    with transaction(database) as connection:
        connection.execute("UPDATE events SET comment = ? WHERE number = 100", (time.ctime(),))
    show("the index after one change", timed(renew_index, database))
    return met


def commands(folder: Path, count: int, names: list[str]) -> list[bool]:
    command, env = command_of(PACKAGE, "mtcatalog")
    costs = {name: measure([*command, JOBS[name][0]], folder, env) for name in names}
    met = [show(name, cost, *JOBS[name][1:]) for name, cost in costs.items()]
    if "index" in costs:
        sizes = [page.stat().st_size / 1e6 for page in folder.glob("index*.html")]
        print(f"{len(sizes)} pages, the largest of {max(sizes):.2f} MB")
        met.append(max(sizes) <= MOST_PAGE_MB)
    if "stations" in costs:
        quarter = measure([*command, "stations"], ensure(folder / "quarter", count // 4), env)
        show("stations, a quarter of the events", quarter)
        met.append(costs["stations"].cpu_s <= MOST_GROWTH * quarter.cpu_s)
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=20_000)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--only", default=",".join([*JOBS, "review"]))
    parser.add_argument("--build", action="store_true", help="only build the catalogue")
    args = parser.parse_args()
    if args.build:
        return build(args.folder, args.events)
    with tempfile.TemporaryDirectory() as scratch:
        folder, names = ensure(args.folder or Path(scratch), args.events), args.only.split(",")
        met = commands(folder, args.events, [name for name in JOBS if name in names])
        met += review(folder) if "review" in names else []
    sys.exit(0 if all(met) else "A limit is missed.")


if __name__ == "__main__":
    main()
