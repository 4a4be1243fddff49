"""Two events of a synthetic catalogue that were solved from one earthquake's waves."""

import csv
import shutil
from dataclasses import replace
from datetime import timedelta

import pytest
from database_support import add_solution
from report_support import made_up_solution

from mtinv.app.catalog import catalog_list
from mtinv.core.tensor import MomentTensor
from mtinv.formats.solutions import database as db
from mtinv.formats.solutions.connection import transaction
from mtinv.formats.solutions.document import solution_document
from mtinv.formats.solutions.entries import read_entries
from mtinv.routine.watch import state
from mtinv.routine.watch.announce import Announcer

MAIN = "main<b>"


@pytest.fixture(scope="module")
def main():
    solution = made_up_solution()
    event = replace(solution.event, id=MAIN, magnitude=solution.tensor.mw, tensor=None)
    return replace(solution, event=event)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mtinv.sqlite"


def neighbour(main, later_s=15.0, **changes):
    """A smaller event, whose solution has found the main shock a second late."""
    time = main.event.time + timedelta(seconds=later_s)
    event = replace(main.event, id="small", time=time, magnitude=main.event.magnitude - 0.6)
    return replace(main, **{"event": event, "ts0_s": later_s - 1} | changes)


def store(path, *solutions):
    for one in solutions:
        with transaction(path) as connection:
            number = db.enrol(connection, one.event)["number"]
            db.claim_folder(connection, number, one.event.id)
            state.watch(connection, number, one.event, one.event.time)
        add_solution(path, solution_document(one), automatic=True)


def marks(path, **options):
    entries = read_entries(path, **options)
    return {one.event.id: one.centroid_of for one in entries if one.centroid_of}


@pytest.mark.parametrize("later_s", [-20, 12, 60])
@pytest.mark.parametrize("order", [1, -1])
def test_the_event_further_from_the_centroid_is_marked(main, path, later_s, order):
    store(path, *[main, neighbour(main, later_s)][::order])
    assert marks(path) == {"small": MAIN}
    assert marks(path, newest=1) == ({"small": MAIN} if later_s > 0 else {})


def test_a_great_earthquake_keeps_a_centroid_that_is_nearer_to_an_aftershocks_time(main, path):
    tensor = MomentTensor([3e4 * value for value in main.tensor.ned])
    event = replace(main.event, magnitude=tensor.mw - 0.1)
    great = replace(main, event=event, tensor=tensor, duration_s=20.0)
    store(path, great, neighbour(great, 9))
    assert marks(path) == {"small": MAIN}


def test_sources_that_differ_are_not_marked(main, path):
    others = [
        {"ts0_s": 0.0},
        {"latitude": main.latitude + 1},
        {"tensor": MomentTensor([-value for value in main.tensor.ned])},
        {"tensor": MomentTensor([value / 8 for value in main.tensor.ned])},
    ]
    for changes in others:
        store(path, main, neighbour(main, **changes))
        assert marks(path) == {}


def test_the_mark_follows_revisions_and_withdrawals(main, path):
    store(path, main, neighbour(main, ts0_s=13.0), small := neighbour(main))
    assert sum(bool(one.centroid_of) for one in read_entries(path, history=True)) == 1
    with transaction(path) as connection:
        db.revise(connection, 1, replace(small.event, id=MAIN))
        db.revise(connection, 2, replace(main.event, id="small"))
    assert marks(path) == {MAIN: "small"}
    with transaction(path) as connection:
        db.withdraw(connection, 2, "deleted")
    assert marks(path) == {}


def test_lists_pages_and_exports_name_the_other_event(run, main, path):
    store(path, main, neighbour(main))
    listed = run("mtcatalog list csv=a.csv quakeml=a.xml index=a.html", path.parent)
    assert listed.out.count(f"the centroid of {MAIN}") == 1
    rows = csv.DictReader((path.parent / "a.csv").read_text().splitlines())
    assert [row["centroid_of"] for row in rows] == ["", MAIN]
    assert (path.parent / "a.xml").read_text().count("tensor of event main&lt;b&gt;") == 1
    for page in ((path.parent / "a.html").read_text(), catalog_list(path, {})):
        assert page.count("Probably the waves of main&lt;b&gt;") == 1


def test_a_marked_solution_is_announced_only_once_the_mark_is_lifted(main, path):
    store(path, main, neighbour(main))
    announcer, log = Announcer(shutil.which("true"), "D"), []

    def announced():
        announcer.start_new(path, log.append)
        started, announcer.running = announcer.running, {}
        return [name for name, process, _ in started.values() if process.wait() == 0]

    assert (announced(), announced()) == ([MAIN], [])
    assert log == [f"small: not announced, as its centroid is that of {MAIN}"]
    with transaction(path) as connection:
        db.withdraw(connection, 1, "deleted")
    assert (announced(), announced()) == (["small"], [])
