"""A catalogue's exports and index: whose files they replace, their pages, links and marks."""

import csv
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import obspy
import pytest
from database_support import add_solution
from large_catalog_support import template, varied, write_catalog
from matplotlib.path import Path as Outline

from mtinv.core.errors import MtinvError
from mtinv.core.tensor import double_couple
from mtinv.formats.base.files import locked
from mtinv.formats.base.ledger import LEDGER, exporting, is_unchanged_output
from mtinv.formats.solutions.connection import transaction
from mtinv.formats.solutions.database import withdraw
from mtinv.formats.solutions.entries import read_entries
from mtinv.report.canvas.hemisphere import p_radiation
from mtinv.report.canvas.small_balls import RADIUS, small_balls
from mtinv.report.catalog_page import publish_index, renew_index
from mtinv.report.text.catalog import solution_values

DATA = Path(__file__).parents[1] / "data"
EVERYTHING = "mtcatalog csv=a.csv quakeml=a.xml psmeca=a.meca index=a.html stations"
NAMES = ("a.csv", "a.xml", "a.meca", "a.html", "a-2.html", "stations.html")


@pytest.fixture
def database(tmp_path, monkeypatch):
    monkeypatch.setattr("mtinv.report.catalog_page.PAGE_ROWS", 3)
    return write_catalog(tmp_path / "mtinv.sqlite", 8)


def review(database, number):
    document = varied(template(), number, np.random.default_rng(9), depth_km=7.0)
    add_solution(database, document, automatic=False)
    with transaction(database) as connection:
        connection.execute(
            "UPDATE solutions SET author = '<anna>', remark = '=Z' WHERE NOT automatic"
        )


def events_on(page):
    return re.findall(r"<small>(ev\d+) ", page.read_text())


@pytest.mark.parametrize("name", NAMES)
def test_a_users_file_is_refused_before_any_work(database, run, name):
    (mine := database.with_name(name)).write_text("id,time\nmine,2020\n")
    before = sorted(database.parent.iterdir())
    told = run(f"{EVERYTHING} remove=1", database.parent, 1).err
    assert name in told
    assert "Move it away" in told
    assert mine.read_text() == "id,time\nmine,2020\n"
    assert sorted(database.parent.iterdir()) == before
    assert all(entry.document for entry in read_entries(database))


def test_our_exports_are_replaced_until_they_are_edited(database, run):
    for _ in range(2):
        run(EVERYTHING, database.parent)
    for name in NAMES:
        ours = (path := database.with_name(name)).read_bytes()
        path.write_bytes(ours + b"\n")
        assert name in run(EVERYTHING, database.parent, 1).err
        path.write_bytes(ours)


def test_exports_of_the_releases_are_known_by_their_content(database, run):
    run(EVERYTHING, database.parent)
    database.with_name(LEDGER).unlink()
    table = database.with_name("a.csv")
    table.write_text(table.read_text().partition(",centroid_of")[0] + "\n")
    shutil.copy(DATA / "mtauto-6456266/solution.xml", database.with_name("a.xml"))
    shutil.copy(DATA / "mtauto-6456266/solution.psmeca", database.with_name("a.meca"))
    run(EVERYTHING, database.parent)
    assert len(obspy.read_events(database.with_name("a.xml"))) == 8


def test_the_ledger_stays_small_and_true_beside_a_run_and_other_writers(tmp_path):
    def rewrite(name):
        for number in range(25):
            with exporting(tmp_path / name) as stream:
                stream.write(b"%d" % number)

    with locked(tmp_path), ThreadPoolExecutor(3) as pool:
        list(pool.map(rewrite, "aab"))
    assert len((tmp_path / LEDGER).read_text().splitlines()) <= 4
    assert all(is_unchanged_output(tmp_path / name) for name in "ab")


def test_damage_midway_leaves_the_earlier_export(database, run):
    run("mtcatalog quakeml=a.xml", database.parent)
    before = database.with_name("a.xml").read_bytes()
    with transaction(database) as connection:
        connection.execute("UPDATE solutions SET document = '{}' WHERE number = 5")
    assert "damaged" in run("mtcatalog quakeml=a.xml", database.parent, 1).err
    assert database.with_name("a.xml").read_bytes() == before
    assert not list(database.parent.glob("*.part"))


@pytest.mark.parametrize("name", ["catalog-v1", "catalog-6456266", "catalog-v3"])
def test_a_brief_gives_what_its_document_does(tmp_path, name):
    database = shutil.copy(DATA / f"{name}.sqlite", tmp_path / "a.sqlite")
    whole = list(map(solution_values, read_entries(database)))
    assert database.read_bytes() == (DATA / f"{name}.sqlite").read_bytes()
    with transaction(database) as connection:
        connection.execute("UPDATE solutions SET document = ''")
    assert list(map(solution_values, read_entries(database, detail="brief"))) == whole
    assert any(whole)


def test_a_withdrawn_review_is_marked_everywhere(database, run):
    review(database, 7)
    with transaction(database) as connection:
        withdraw(connection, 8, "deleted")
    listed = run(f"{EVERYTHING} list", database.parent).out
    assert "manual  (withdrawn: deleted)" in listed
    row = list(csv.DictReader(database.with_name("a.csv").read_text().splitlines()))[-1]
    assert [row[key] for key in ("status", "author", "remark")] == ["withdrawn", "<anna>", "'=Z"]
    notes = [one.text for one in obspy.read_events(database.with_name("a.xml"))[-1].comments]
    assert notes[1:] == ["Reviewed by <anna>", "Withdrawn: deleted"]
    page = database.with_name("a.html").read_text()
    assert all(text in page for text in (">withdrawn<", "Reviewed by &lt;anna&gt;: =Z", "≥10.0"))
    assert 'href="stations.html"' in page
    assert 'by <anna>  "=Z"' in run("mtcatalog solutions", database.parent).out
    assert re.search(r"author +<anna>\n +remark +=Z", run("mtcatalog show=9", database.parent).out)


def test_each_solution_links_to_its_own_report(database):
    review(database, 7)
    with transaction(database) as connection:
        connection.execute("UPDATE events SET folder = 'e v' WHERE number = 8")
        connection.execute(
            "UPDATE solutions SET place = 'e v/solutions/' || number WHERE event = 8"
        )
    for folder in ("e v", "e v/solutions/8", "e v/solutions/9"):
        (database.parent / folder).mkdir(parents=True)
        (database.parent / folder / "report.html").touch()
    publish_index(page := database.with_name("a.html"), database, history=True)
    links = re.findall(r'<a id="e\d+" href="(.*?)"', page.read_text())
    assert links == ["e%20v/report.html", "e%20v/solutions/8/report.html"]


def test_the_pages_hold_each_event_once_and_are_renewed_where_they_change(database):
    assert renew_index(database) is None
    publish_index(page := database.with_name("a.html"), database)
    pages = [database.with_name(name) for name in ("a.html", "a-2.html", "a-1.html")]
    assert [name for one in pages for name in events_on(one)] == [
        f"ev{n}" for n in range(7, -1, -1)
    ]
    before = [one.stat().st_ino for one in pages]
    review(database, 1)
    assert renew_index(database) == page
    assert [one.stat().st_ino for one in pages[:2]] == before[:2]
    assert ">manual<" in pages[2].read_text()
    publish_index(page, database, limit=2)
    review(database, 7)
    renew_index(database)
    assert (events_on(page), ">manual<" in page.read_text()) == (["ev7", "ev6"], True)
    assert not any(one.exists() for one in pages[1:])
    page.write_text("mine")
    with pytest.raises(MtinvError, match="edited"):
        renew_index(database)
    page.unlink()
    assert renew_index(database) is None


def test_small_balls_are_filled_where_p_waves_start_outward():
    random = np.random.default_rng(0)
    plain = [[1, 1, 1, 0, 0, 0], [-1, -1, -1, 0, 0, 0], [1, 1, -2, 0, 0, 0], [0, 0, 0, 0, 1, 0]]
    faults = double_couple(0, [90, 45, 45], [0, 90, -90])
    tensors = np.vstack([plain, faults, random.normal(size=(40, 6))])
    places = random.uniform(-0.68, 0.68, (200, 2))
    for tensor, ball in zip(tensors, small_balls(tensors), strict=True):
        filled = np.full(len(places), ball.filled)
        for ring in ball.caps.split("z")[:-1]:
            corners = np.array(re.findall(r"-?\d+", ring), float).reshape(-1, 2).cumsum(axis=0)
            filled ^= Outline(corners / [RADIUS, -RADIUS]).contains_points(places)
        amplitude = p_radiation(tensor, *places.T) / np.abs(tensor).max()
        assert (filled == (amplitude > 0))[np.abs(amplitude) > 0.1].all()
    assert small_balls(tensors[:1]) == [(True, "")]


def test_an_earlier_index_follows_a_removal_and_gains_the_health_page(database, run):
    run("mtcatalog index=a.html", database.parent)
    run("mtcatalog remove=8 stations", database.parent)
    page = database.with_name("a.html").read_text()
    assert all(text in page for text in ("its solution was removed", 'href="stations.html"'))
