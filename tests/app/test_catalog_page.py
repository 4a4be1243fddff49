"""The review's catalogue page and its queue, on a synthetic catalogue."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from database_support import add_failure, add_solution
from large_catalog_support import START, template, varied, write_catalog
from review_support import reviewing_here

import mtinv
from mtinv.app.catalog import catalog_list, neighbours
from mtinv.core.errors import MtinvError

GRADES = "CADBCA"


@pytest.fixture
def database(tmp_path):
    """Events 1 to 6, within 30 km, of which 1 and 2 have one place; and 7, which has failed."""

    def changes(number):
        place = {"latitude": 40 + 0.06 * max(number, 1), "longitude": 20.0}
        return {"grade": GRADES[number], "mw": 4.346 + number / 10} | place

    path = write_catalog(tmp_path / "mtinv.sqlite", 6, changes=changes)
    add_failure(path, mtinv.Event(START.replace(year=2006), 40, 20, id="lost"), "no records")
    return path


def solve(database, event, automatic, **changes):
    document = varied(template(), event - 1, np.random.default_rng(0), **changes)
    add_solution(database, document, automatic)


def listed(database, **query):
    found = re.findall(r'<a id="[eo]\d+" href="event/(\d+)/', catalog_list(database, query))
    return list(map(int, found))


def test_filters_order_and_pages(database, monkeypatch):
    assert listed(database, mag="4.55") == [6, 5, 4, 3]  # 3 has 4.546
    assert listed(database, grade="B", sort="mw") == [2, 4, 6]
    assert listed(database, **{"from": "2005-01-02", "to": "2005-01-02"}) == [6, 5, 4]
    monkeypatch.setattr("mtinv.app.catalog.PAGE_EVENTS", 4)
    assert listed(database, page="2") == listed(database, page="99") == [3, 2, 1]


@pytest.mark.parametrize("word", ["from", "mag", "grade", "sort", "page"])
def test_a_faulty_address_gets_a_message(database, word):
    with pytest.raises(MtinvError, match="x; --"):
        catalog_list(database, {word: "x; --"})


def test_the_queue_follows_reviews_and_new_solutions(database):
    assert listed(database, queue="1") == [5, 3, 1, 7]
    assert neighbours(database, 3, {}) == (5, 1)
    solve(database, 3, automatic=False)
    assert neighbours(database, 3, {"queue": "1", "new": "1"}) == (5, 1)
    assert neighbours(database, 5, {}) == (7, 1)
    assert neighbours(database, 5, {"mag": "4.5"}) == neighbours(database, 99, {}) == (None, None)
    solve(database, 2, True, grade="A", warning_codes=[{"code": "rival", "size": None}])
    assert listed(database, queue="1") == [5, 2, 1, 7]


@pytest.mark.parametrize("name", ["catalog-v1", "catalog-v2", "catalog-6456266"])
def test_an_earlier_database_is_listed_unwritten(tmp_path, name):
    stored = Path(__file__).parents[1] / f"data/{name}.sqlite"
    database = Path(shutil.copy(stored, tmp_path))
    assert listed(database, sort="stations")
    assert database.read_bytes() == stored.read_bytes()


def test_the_page_in_a_browser(browser, database):
    def rows():
        page.wait_for_selector("#list[aria-busy=false]")
        return re.findall(r"ev(\d)", page.inner_text("#solved"))

    def balls():
        return [one.bounding_box() for one in page.locator(".balls a:visible").all()]

    with reviewing_here(database) as address, browser.new_page() as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(address)
        assert rows() == list("543210")
        centres = np.array([[one["x"], one["y"]] for one in balls()])
        apart = np.linalg.norm(centres[:, None] - centres, axis=2)[np.triu_indices(6, 1)]
        assert apart.min() > 15
        assert apart.max() > 300
        page.click("#zoom-in")
        assert 0 < len(balls()) < 6
        page.click("#zoom-fit")
        page.locator("[name=mag]").press_sequentially("4.55")
        page.click("#by-mw")
        assert rows() == list("5432")
        page.click("#by-mw")
        assert rows() == list("2345")
        page.click("#s4")
        solve(database, 6, automatic=False, mw=5.0)
        page.wait_for_selector("#solved b:text-is('manual')")
        assert page.locator("#w4").get_attribute("open") is not None
        page.get_by_role("link", name=re.compile("Mw 4.55")).click()
        page.wait_for_url(f"{address}event/3/?mag=4.55&sort=mw")
        page.go_back()
        assert (rows(), page.input_value("[name=mag]")) == (list("2345"), "4.55")
        assert not errors
