"""A sequence of synthetic events replayed through mtwatch, with faults, and its memory.

    python benchmarks/watch.py [--events 200]

The clock jumps 20 minutes from event to event. Some events have late records or none, are revised,
withdrawn or listed twice; the centre has outages, and workers and the watcher itself are killed.
A centre gets five requests a second, so an event without records costs seconds of waiting.
The run fails unless each event ends with exactly one solution or reason, and the memory is level.
"""

import argparse
import contextlib
import multiprocessing
import sys
import tempfile
import time
from collections import Counter
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np
import obspy
import psutil

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from auto_support import EPICENTRE, ORIGIN, synthetic_event
from fdsn_support import Fault, quakeml, serving, synthetic_network

from mtinv.cli.routine import mtwatch
from mtinv.formats.solutions.entries import read_entries

STEP_S, MAX_GROWTH = 1200, 1.1
FAULTS = ("late", "no records", "revised", "withdrawn", "twice", "outage", "429", "worker", "kill")


def watch(pipe, url: str) -> None:
    """A watcher in its own process, which is told the time and answers once it is idle."""
    words = f"fdsn={url} velmod=wus noreport workers=2 since=90m".split()
    watcher = mtwatch.watcher_from(mtwatch.COMMAND.parse(words))
    watcher.catalog.out.mkdir(exist_ok=True)
    watcher.log = lambda text: None
    while seconds := pipe.recv():
        watcher.clock = lambda seconds=seconds: ORIGIN + timedelta(seconds=seconds)
        while watcher.round(0.5):
            pass
        pipe.send(True)
    watcher.workers.close()


class Watcher:
    def __init__(self, url: str) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=watch, args=(far_end, url))
        self.process.start()
        self.own = psutil.Process(self.process.pid)

    def workers(self) -> list[psutil.Process]:
        return sorted(self.own.children(), key=lambda child: -child.memory_info().rss)


def replay(count: int) -> tuple[np.ndarray, dict[str, str]]:
    """The MB of the watcher and of its larger worker after each event, and each event's fault."""
    random, start = np.random.default_rng(0), obspy.UTCDateTime(ORIGIN)
    made = synthetic_event(2, count=3, places=[(0, 50), (120, 60), (240, 70)])
    faults, sizes, pending = {}, [], []
    with serving({}, synthetic_network(made, [])[0], obspy.Stream()) as centre:
        watcher = Watcher(centre.url)
        for number in range(count + 3):
            name, origin = f"ev{number}", start + number * STEP_S
            centre.faults, centre.log = [], []
            centre.stream = obspy.Stream(
                [t for t in centre.stream if t.stats.endtime > origin - 9e3]
            )
            while pending:
                pending.pop()()
            fault = random.choice(FAULTS) if number < count and random.random() < 0.3 else ""
            if fault == "kill" and number > count // 5:
                fault = "worker"  # a new watcher would hide any growth of the memory
            if number < count:
                faults[name], records = fault, synthetic_network(made, [origin])[1]
                centre.events[name] = quakeml(name, origin, *EPICENTRE)
                changes = {
                    "late": lambda records=records: centre.stream.extend(records),
                    "revised": partial(
                        centre.events.update, {name: quakeml(name, origin + 1, *EPICENTRE)}
                    ),
                    "withdrawn": partial(centre.events.pop, name),
                }
                centre.stream.extend([] if fault in ("late", "no records") else records)
                pending += [changes[fault]] if fault in changes else []
            if fault == "twice":
                centre.events[f"twin{number}"] = quakeml(f"twin{number}", origin + 1, *EPICENTRE)
            if fault in ("outage", "429"):
                how, times = (500, 4) if fault == "outage" else (429, 1)
                centre.faults = [Fault("event", how, times)]
            if number % 2 and number < count and not fault:
                continue  # two events in a round keep both workers busy
            watcher.pipe.send(now_s := number * STEP_S + 700)
            if fault in ("worker", "kill") and watcher.workers():
                time.sleep(1)
                watcher.workers()[0].kill()
                if fault == "kill":
                    watcher.process.kill()
                    watcher = Watcher(centre.url)
                    watcher.pipe.send(now_s)
            watcher.pipe.recv()
            if workers := watcher.workers():  # there is none just after the only one is killed
                sizes.append([one.memory_info().rss / 2**20 for one in (watcher.own, workers[0])])
        watcher.pipe.send(0)
        watcher.process.join()
    return np.array(sizes), faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=200)
    count = parser.parse_args().events
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        sizes, faults = replay(count)
        ended = [(entry.event.id, entry.status) for entry in read_entries("mtinv.sqlite")]
    usual = {"no records": "no solution", "withdrawn": "withdrawn"}
    wrong = [
        (name, faults.get(name), status)
        for name, status in ended
        if status != usual.get(faults.get(name), "solved")
    ]
    print("faults:", dict(Counter(map(str, filter(None, faults.values())))))
    print("ended:", dict(Counter(status for _, status in ended)), "wrong:", wrong)
    fifths = [np.median(part, axis=0) for part in np.array_split(sizes, 5)]
    print("MB of the watcher and its larger worker, by fifths:", np.round(fifths).tolist())
    if wrong or len(ended) != count or np.any(fifths[4] > MAX_GROWTH * fifths[1]):
        sys.exit("events were lost or doubled, or the memory grew")


if __name__ == "__main__":
    main()
