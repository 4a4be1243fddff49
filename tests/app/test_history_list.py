"""An event's history on its page, and the events of a catalogue, in real Chromium."""

import shutil
import threading
from pathlib import Path

import pytest
import requests
from auto_support import read_solution
from catalog_support import OwnProcess, write_events
from review_support import contents, opened, reviewing_here, save, settle, shown, type_into

from mtinv.app import catalog
from mtinv.app.session import Session
from mtinv.formats.solutions.connection import transaction
from mtinv.jobs.history.solutions import read_history

pytestmark = pytest.mark.usefixtures("no_report")
DATA = Path(__file__).parents[1] / "data"


def test_a_solution_is_opened_compared_and_started_from(browser, folder):
    with opened(browser, folder) as page:
        automatic = shown(page)
        page.uncheck("#s1")
        reviewed = shown(page)
        type_into(page, "#author", "<b>duty</b>\t")
        save(page, "One is noisy")
        saved = contents(folder)
        page.click("#solutions summary")
        assert "<b>duty</b>" in page.inner_text("#solution-2")
        assert "the event's own" in page.inner_text("#solution-2")
        assert "Used in solution 1 and not here" in page.inner_text("#base")
        page.click("#solution-2 >> text=Compare")
        settle(page)
        assert page.inner_text("#angle") == "0° away"
        with page.context.expect_page() as report:
            page.click("#solution-2 >> text=Report")
        assert "Reviewed by <b>duty</b> on 2" in report.value.inner_text("#reviewed")
        assert "Check the metadata of XX.S02.00" in report.value.inner_text(".warnings")
        with page.context.expect_page() as first:
            page.click("#solution-1 >> text=Open")
        assert shown(first.value) == automatic
        page.click("#solution-1 >> text=Start from it")
        page.wait_for_selector("#s1:checked")
        assert shown(page) == automatic
        page.click("#undo")
        assert shown(page) == reviewed
        assert contents(folder) == saved
    with opened(browser, folder / "solutions" / "1") as page:
        assert shown(page) == automatic
        save(page, "It was right after all")
    assert read_history(folder).own.number == 3


def test_a_released_earlier_folder_is_started_from(browser, tmp_path):
    folder = shutil.copytree(DATA / "mtauto-6456266", tmp_path / "out")
    (folder / "earlier-1").mkdir()
    for name in ("solution.json", "mtinv.par", "run.sh"):
        shutil.copy2(folder / name, folder / "earlier-1")
    with opened(browser, folder / "earlier-1") as page:
        assert shown(page)[0].startswith(f"{read_solution(folder)['mw']:.2f}")
        assert "Started from solution 1" in page.inner_text("#base")


def test_a_newer_automatic_run_is_shown_and_loses_no_edit(browser, run, solved, folder):
    def solve_again(excluded):
        (folder.parent / "rules.toml").write_text(f'exclude = ["S06", "{excluded}"]')
        words = solved[2].words(folder.parent / "records")
        run(["mtauto", *words, "rules=rules.toml", "noreport"], folder.parent)

    with opened(browser, folder) as page:
        page.uncheck("#s2")
        edited = shown(page)
        solve_again("S05")
        assert "Solution 2 is newer" in page.wait_for_selector("#overtaken").inner_text()
        page.click("#save")
        page.wait_for_selector("#conflict")
        assert len(read_history(folder).solutions) == 2
        page.click("#solution-2 >> text=Compare")
        assert shown(page) == edited
        assert "Used here and not in solution 2: XX.S05.00" in page.inner_text("#base")
        page.click("text=Save all the same")
        page.wait_for_selector("#message.done")
        assert f"{read_solution(folder)['variance_reduction']:.1f}" in edited[2]
        solve_again("S04")
        page.reload()
        assert "solution 4 is newer" in page.inner_text("#newer")
        assert shown(page) == edited


def test_a_folder_without_a_solution_gives_the_reason(browser, tmp_path):
    (tmp_path / "no_solution.txt").write_text("no solution: all <records> are noise\n")
    with opened(browser, tmp_path) as page:
        assert (
            page.inner_text("#standing") == "This event has no solution: all <records> are noise."
        )


def test_a_refused_event_can_be_solved_by_the_analyst(browser, run, solved, tmp_path):
    (tmp_path / "rules.toml").write_text("min_variance_reduction = 99.9")
    words = solved[2].words(shutil.copytree(solved[0] / "records", tmp_path / "records"))
    run(["mtauto", *words, "rules=rules.toml", "noreport"], tmp_path, status=3)
    with opened(browser, tmp_path / "out") as page:
        assert "has no solution: the best source" in page.inner_text("#standing")
        assert "reversed" in page.inner_text("#stations").lower()
        save(page)
        assert page.locator("#standing").count() == 0


@pytest.fixture(scope="module")
def catalogued(run, tmp_path_factory):
    home = tmp_path_factory.mktemp("catalogued")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mtinv.routine.catalog.run.LocalWorkers", OwnProcess)
        words = write_events(home, {name: {"count": 3} for name in "ab"})[0]
        run(["mtcatalog", *words, "noreport"], home)
    return home


@pytest.fixture
def database(catalogued, tmp_path):
    return shutil.copytree(catalogued, tmp_path / "copy", symlinks=True) / "mtinv.sqlite"


def change_event(database, number, **values):
    with transaction(database) as connection:
        for name, value in values.items():
            connection.execute(f"UPDATE events SET {name} = ? WHERE number = ?", (value, number))


def test_failed_and_withdrawn_events_say_so_and_keep_the_filters(browser, database, monkeypatch):
    monkeypatch.setattr(catalog, "neighbours", lambda _, number, query: (None, number + 1))
    change_event(
        database, 1, status="failed", reason="a <disk> is full", folder=None, solution=None
    )
    change_event(database, 2, status="withdrawn", reason="it was a blast", folder=None)
    with opened(browser, database) as page:
        root = page.url.partition("?")[0]
        page.goto(f"{root}event/1/?mag=4.5")
        assert "failed: a <disk> is full" in page.inner_text("#standing")
        page.click("#next")
        assert page.url == f"{root}event/2/?mag=4.5"
        assert "withdrawn: it was a blast" in page.inner_text("#standing")
        shown(page)  # from the folder of its solution
        page.click("#next")
        assert "no event number 3" in page.inner_text("#message")
        page.click("#back")
        assert page.url == f"{root}?mag=4.5"


def test_one_inversion_holds_up_neither_the_list_nor_another_event(database, monkeypatch):
    began, go_on, solve = threading.Event(), threading.Event(), Session.solve

    def slow_once(*given):
        if not began.is_set():
            began.set()
            go_on.wait(30)
        return solve(*given)

    def get(url):
        with requests.Session() as client:
            client.trust_env = False
            return client.get(url, timeout=20)

    monkeypatch.setattr(Session, "solve", slow_once)
    change_event(database, 1, pending="gone")
    with reviewing_here(database) as address:
        (waiting := threading.Thread(target=get, args=(f"{address}event/1/",))).start()
        began.wait(20)
        try:
            assert all(get(address + way).ok for way in ("list", "event/1/history"))
            assert 'id="mw"' in get(f"{address}event/2/").text
            assert waiting.is_alive()
        finally:
            go_on.set()
            waiting.join()
    with transaction(database, write=False) as connection:  # the start has finished the change
        assert not connection.execute("SELECT 1 FROM events WHERE pending IS NOT NULL").fetchall()
