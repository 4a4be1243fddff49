"""This checkout beside the first release, in turn, as whole processes with report and figures.

    python benchmarks/release.py [--runs 3]

It needs ../shared, and a clone that holds the release's commit.
"""

import argparse
import compileall
import json
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from event import KYRGYZSTAN, ROUTINE, total
from libraries import NETWORK, write_job
from timing import command_of, measure

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))

from auto_support import synthetic_event  # noqa: E402

import mtinv  # noqa: E402
from mtinv.formats.base.text import parse_time  # noqa: E402

RELEASE = "0cee236"
CORPUS = ROOT.parent / "shared" / "corpus"


def corpus_words(name):
    return shlex.split(json.loads((CORPUS / name / "event.json").read_text())["arguments"])


def jobs(scratch):
    """Each job's name, folder and command lines."""
    for name in ("byron-2019", "mexico-20160627"):
        yield f"mtauto, {name}", CORPUS / name, [["mtauto", *corpus_words(name)]]
    for count in (12, 120):
        made = synthetic_event(1, 5.0, count=count)
        words = made.words(made.write(scratch / f"records-{count}"))
        yield f"mtauto, {count} synthetic stations", scratch, [["mtauto", *words]]
    folder = shutil.copytree(KYRGYZSTAN, scratch / "routine", copy_function=shutil.copyfile)
    (folder / "run").chmod(0o755)
    yield "Routine libraries", folder / "run", [ROUTINE[0].split()]
    yield "Routine event", folder / "run", [line.split() for line in ROUTINE]
    (network := scratch / "network").mkdir()
    write_job(NETWORK, network)
    yield "Network libraries", network, [["mkgrnlib", "parfile=list.par"]]


def cost(package, folder, lines, scratch):
    costs = []
    for name, *words in lines:
        command, env = command_of(package, name)
        out = [f"out={tempfile.mkdtemp(dir=scratch)}"] * (name == "mtauto")
        costs.append(measure([*command, *words, *out], folder, env))
    return total(costs)


def warm_solve_s():
    given, home = (
        dict(word.split("=") for word in corpus_words("byron-2019")),
        CORPUS / "byron-2019",
    )
    place = (float(given[word]) for word in ("evla", "evlo", "evdp", "mag"))
    event, times_s = mtinv.Event(parse_time(given["ot"]), *place), []
    for _ in range(3):
        start = time.perf_counter()
        mtinv.solve(event, home / given["path"], home / given["respdir"], model=given["velmod"])
        times_s.append(time.perf_counter() - start)
    return min(times_s)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=3)
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as name:
        scratch, old = Path(name), Path(name, "release")
        archive = ["git", "archive", "-o", scratch / "release.tar", RELEASE]
        subprocess.run(archive, cwd=ROOT, check=True)
        shutil.unpack_archive(scratch / "release.tar", old)
        for package in (old, ROOT):
            compileall.compile_dir(package / "mtinv", quiet=1)
        print(f"{'':<34}{'release, s and MB':>18}{'now':>14}{'ratio':>8}")
        for label, folder, lines in jobs(scratch):
            rounds = [
                [cost(one, folder, lines, scratch) for one in (old, ROOT)] for _ in range(runs)
            ]
            then, now = map(min, zip(*rounds, strict=True))
            told = "".join(f"{one.wall_s:10.2f}{one.peak_mb:6.0f}" for one in (then, now))
            print(f"{label:<34}{told}{then.wall_s / now.wall_s:8.2f}", flush=True)
    print(f"mtinv.solve, Byron, in a warm process: {warm_solve_s():.2f} s")


if __name__ == "__main__":
    main()
