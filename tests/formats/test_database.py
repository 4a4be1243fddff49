"""The database of solutions, and what is listed and exported from it."""

import copy
import csv
import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
from database_support import add_failure, add_solution
from hypothesis import given
from hypothesis import strategies as st
from report_support import made_up_solution

from mtinv.core.errors import MtinvError
from mtinv.formats.events.reader import read_events
from mtinv.formats.solutions.connection import transaction
from mtinv.formats.solutions.document import solution_document
from mtinv.formats.solutions.entries import read_entries
from mtinv.routine.watch.state import watched

STORED = Path(__file__).parents[1] / "data/catalog-v1.sqlite"
TEXTS = [
    "../../up",
    "x'); DROP TABLE events; --",
    "<script>document.title='run'</script><img src=x>",
    '=HYPERLINK("x","y")',
    "@SUM(1,2)",
    "-2+3",
    "{{7*7}} Ōsaka",
]


@pytest.fixture(scope="module")
def solution():
    return made_up_solution()


@pytest.fixture
def document(solution):
    return solution_document(solution)


@pytest.fixture
def database(tmp_path):
    return tmp_path / "mtinv.sqlite"


def changed(document, depth_km=None, **event):
    other = copy.deepcopy(document)
    other["event"] |= event
    other["depth_km"] = depth_km or other["depth_km"]
    return other


def rows(database, query):
    with closing(sqlite3.connect(database)) as connection, connection:
        return connection.execute(query).fetchall()


def depths(database, **options):
    return [e.document and e.document["depth_km"] for e in read_entries(database, **options)]


def test_plain_sql_finds_the_solution(database, document, solution):
    add_solution(database, document)
    assert rows(database, "SELECT id, status FROM events") == [("ev1", "solved")]
    assert rows(database, "SELECT mxx, myy, mzz, mxy, mxz, myz FROM solutions") == [
        solution.tensor.ned
    ]


def test_what_counts_as_one_event(database, document):
    for other in (
        changed(document, 1, id=""),
        changed(document, 2),
        changed(document, 3, time="2021-03-04T05:07:03Z", latitude=37.6),
        changed(document, 4, id="twin"),
        changed(document, 5, time="2022-03-04T05:07:00Z"),
        changed(document, 6, id="", time="2023-03-04T05:07:00Z"),
    ):
        add_solution(database, other)
    assert depths(database) == [3, 4, 5, 6]
    assert depths(database, history=True) == [1, 2, 3, 4, 5, 6]


def test_writers_side_by_side(database, document):
    script = (
        "import json, sys\nfrom database_support import add_solution\n"
        "document = json.loads(sys.stdin.read())\n"
        "for n in range(30):\n"
        "    document['event']['id'] = str(n) + sys.argv[2] * (n % 2)\n"
        "    add_solution(sys.argv[1], document)"
    )
    lines = ([sys.executable, "-c", script, database, name] for name in "abc")
    writers = [
        subprocess.Popen(line, stdin=subprocess.PIPE, cwd=STORED.parents[1] / "support")
        for line in lines
    ]
    for writer in writers:
        writer.stdin.write(json.dumps(document).encode())
    for writer in writers:
        writer.stdin.close()
    assert [writer.wait() for writer in writers] == [0] * 3
    assert rows(database, "SELECT count(*) FROM events") == [(15 + 3 * 15,)]
    assert rows(database, "SELECT count(*) FROM solutions") == [(90,)]


def test_a_writer_that_dies_midway_leaves_no_trace(database, document):
    add_solution(database, document)
    script = (
        "import os, sys\nfrom mtinv.formats.solutions.connection import transaction\n"
        "with transaction(sys.argv[1]) as c:\n"
        "    c.execute('UPDATE solutions SET document = zeroblob(9000000)'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, database]).returncode == 9
    assert database.with_suffix(".sqlite-wal").exists()
    assert depths(database) == [document["depth_km"]]


def test_other_files_are_refused_and_left_alone(database, document, run):
    assert "no such database" in run("mtcatalog list", database.parent, 1).err
    assert not database.exists()
    for make, told in (
        (lambda: database.write_text("notes " * 99), "not a database"),
        (lambda: rows(database, "CREATE TABLE events (x)"), "not a database of mtcatalog"),
        (lambda: rows(shutil.copy(STORED, database), "PRAGMA user_version = 4"), "Upgrade"),
    ):
        make()
        before = database.read_bytes()
        with pytest.raises(MtinvError, match=told):
            add_solution(database, document)
        assert database.read_bytes() == before
        database.unlink()


def test_version_1_is_read_and_added_to(database, document, run):
    shutil.copy(STORED, database)
    add_solution(database, changed(document, id="new"))
    listed = run("mtcatalog list csv=c quakeml=q psmeca=p index=i", database.parent).out
    assert [line.split()[0] for line in listed.splitlines()] == ["quiet", "ev1", "new"]
    assert "no solution: only noise" in listed


@given(st.integers(100, 30_000), st.binary(min_size=1, max_size=8))
def test_a_damaged_file_is_read_or_refused(database, run, offset, damage):
    content = bytearray(STORED.read_bytes())
    offset %= len(content) - 8
    content[offset : offset + len(damage)] = damage
    database.write_bytes(content)
    assert run("mtcatalog list", database.parent, None).status in (0, 1)


@pytest.fixture
def exported(database, document, solution, run):
    for number, text in enumerate(TEXTS):
        other = changed(document, 10 + number, id=text, comment=text)
        add_solution(database, other | {"warnings": [text]})
    lost = replace(solution.event, id="lost")
    add_failure(database, lost, TEXTS[2])
    run("mtcatalog csv=all.csv quakeml=all.xml psmeca=all.meca index=index.html", database.parent)
    return database.parent


def test_the_exports_hold_the_tensors(exported, solution):
    with (exported / "all.csv").open(encoding="utf-8", newline="") as stream:
        table = list(csv.DictReader(stream))
    catalog = obspy.read_events(exported / "all.xml")
    meca = np.loadtxt(exported / "all.meca", usecols=range(10), comments=None, encoding="utf-8")
    xx, _, _, xy, _, yz = solution.tensor.ned
    assert len(table) == len(TEXTS)
    for row, event, line in zip(table, catalog, meca, strict=True):
        tensor = event.preferred_focal_mechanism().moment_tensor.tensor
        assert [float(row[f"m{ij}_dyne_cm"]) for ij in ("xx", "xy", "yz")] == pytest.approx(
            [xx, xy, yz]
        )
        assert [tensor.m_tt, tensor.m_tp] == pytest.approx([xx / 1e7, -xy / 1e7])
        assert line[4] * 10 ** line[9] == pytest.approx(xx, rel=1e-4)
        assert float(row["strike2"]) == pytest.approx(solution.tensor.planes[1].strike)
        assert float(row["depth_km"]) == line[2]
        assert not any(row[name][0] in "=+-@" for name in ("id", "comment", "warnings"))
    events = read_events(exported / "all.csv")
    assert [event.id for event in events] == [event.comment for event in events] == TEXTS


def test_the_index_in_a_browser(browser, exported):
    with browser.new_page(viewport={"width": 360, "height": 700}) as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((exported / "index.html").as_uri())
        assert page.title() == "Moment tensor catalogue"
        assert all(text in page.inner_text("#solved") for text in TEXTS)
        assert TEXTS[2] in page.inner_text(".others")
        assert page.locator("td svg").count() == len(TEXTS)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        for first in ("16.0", "10.0"):
            page.click("text=Depth, km")
            assert page.inner_text("#solved td:nth-child(4)").startswith(first)
        assert len(requests) == 1


@pytest.mark.parametrize(
    "words",
    ["csv=mtinv.sqlite", "csv=a psmeca=./a", "list velmod=wus", "history", "db=mtinv.sqlite"],
)
def test_words_that_would_do_harm_or_nothing(database, run, words):
    shutil.copy(STORED, database)
    run(f"mtcatalog {words}", database.parent, 2)
    assert database.read_bytes() == STORED.read_bytes()


def test_the_first_release_is_upgraded_with_every_row_as_it_was(database, document):
    shutil.copy(STORED, database)
    before = [rows(database, f"SELECT * FROM {table}") for table in ("events", "solutions")]
    with transaction(database):
        pass
    assert rows(database, "PRAGMA user_version") == [(3,)]
    for table, old in zip(("events", "solutions"), before, strict=True):
        assert [row[: len(old[0])] for row in rows(database, f"SELECT * FROM {table}")] == old


def test_version_2_opens(database):
    shutil.copy(STORED.with_name("catalog-v2.sqlite"), database)
    assert [entry.status for entry in read_entries(database)] == ["withdrawn"]
    with transaction(database) as connection:
        assert [one.name for one in watched(connection, "1")] == ["ev1"]


def test_a_solution_stored_by_release_6456266_opens_and_takes_another(database):
    shutil.copy(STORED.with_name("catalog-6456266.sqlite"), database)
    stored = json.loads((STORED.parent / "mtauto-6456266/solution.json").read_text())
    (entry,) = read_entries(database)
    assert (entry.status, entry.event.magnitude) == ("solved", 4.6)
    assert entry.document["tensor_dyne_cm"] == stored["tensor_dyne_cm"]
    add_solution(database, changed(stored, 7))
    assert [one.document["depth_km"] for one in read_entries(database)] == [7]


def test_an_unfinished_select_does_not_hold_up_a_writer(database, document):
    for depth_km in (1, 2, 3):
        add_solution(database, changed(document, depth_km))
    with closing(sqlite3.connect(database)) as reader:
        unfinished = reader.execute("SELECT * FROM solutions")
        unfinished.fetchone()
        add_solution(database, changed(document, 4))
    assert rows(database, "SELECT count(*) FROM solutions") == [(4,)]
