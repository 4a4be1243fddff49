"""mtreview in real Chromium, against the command line."""

import json
import re
import shutil
from pathlib import Path
from unittest.mock import Mock

import obspy
import pytest
import requests
from auto_support import degrees_from, read_solution, tensor_of
from catalog_support import OwnProcess, write_events
from review_support import contents, control, opened, reviewing, save, settle, shown

from mtinv.auto import stations as archive
from mtinv.formats.solutions.entries import read_entries

RELEASED = Path(__file__).parents[1] / "data" / "stages-v1"
MARKUP = '<img src=x onerror="document.title=1"> & "so"'
REVERSED, EXCLUDED = "XX.S02.00", "XX.S06.00"


def assert_run_sh_reproduces(run, folder):
    saved = read_solution(folder)
    for pattern in ("*.glib", "*.ginv", "*.data", "solution.json"):
        for path in folder.glob(pattern):
            path.unlink()
    for line in saved["commands"]:
        assert f"\n{line}\n" in (folder / "run.sh").read_text()
        run(line.removesuffix(" plot"), folder)
    again = read_solution(folder)
    assert again["depth_km"] == saved["depth_km"]
    assert tensor_of(again) == pytest.approx(tensor_of(saved), abs=1e-3 * saved["m0_dyne_cm"])


def test_a_station_switched_off_gives_the_command_lines_tensor(browser, run, folder):
    automatic, before = read_solution(folder), contents(folder)
    by_hand = shutil.copytree(folder, folder.with_name("by-hand"))
    text = (by_hand / "mtinv.par").read_text()
    (by_hand / "mtinv.par").write_text(re.sub(r"(?m)^(S00 .*) y ", r"\1 n ", text))
    run(automatic["commands"][-1], by_hand)
    with opened(browser, folder) as page:
        control(page, "XX.S00.00", "used").focus()
        page.keyboard.press("Space")
        off = shown(page)
        page.keyboard.press("Control+z")
        assert shown(page) != off
        assert page.inner_text("#angle") == "0° away"
        page.keyboard.press("Space")
        assert shown(page) == off
        assert contents(folder) == before
        other = page.context.new_page()
        other.goto(page.url)
        other.uncheck("#s2")
        settle(other)
        save(page, MARKUP)
        assert page.text_content("#solution-2 .comment") == MARKUP
        assert "Automatic" in page.inner_text("#before")
        other.click("#save")  # a second tab cannot replace it unawares
        assert "written" in other.wait_for_selector("#conflict").inner_text()
        assert not other.is_checked("#s2")
    saved = read_solution(folder)
    assert saved["settings"]["review"]["comment"] == MARKUP
    assert (folder / "report.html").exists()
    assert tensor_of(saved) == pytest.approx(tensor_of(read_solution(by_hand)), rel=1e-6)
    assert tensor_of(saved) != pytest.approx(tensor_of(automatic), rel=1e-3)
    assert before[folder / "solution.json"] in contents(folder).values()
    (event,) = obspy.read_events(next(folder.glob("*.xml")))
    mechanism = event.focal_mechanisms[0]
    assert (mechanism.evaluation_mode, mechanism.evaluation_status) == ("manual", "reviewed")


def test_a_station_without_a_line_is_switched_on(browser, run, solved, folder, no_report):
    assert "S06" not in (folder / "mtinv.par").read_text()
    with opened(browser, folder) as page:
        control(page, EXCLUDED, "used").check()
        shown(page)
        save(page)
        assert control(page, EXCLUDED, "used").is_checked()
        page.uncheck("#c1-0")  # a second save, which has no new library of its own
        shown(page)
        save(page)
    saved = read_solution(folder)
    (added,) = (one for one in saved["stations"] if one["id"] == EXCLUDED)
    assert added["used"]
    assert added["variance_reduction"] > 50
    assert degrees_from(saved, solved[1].tensor) < 20
    assert_run_sh_reproduces(run, folder)


def test_every_kind_of_change_is_saved_and_reproduced(
    browser, run, solved, folder, no_report, monkeypatch
):
    monkeypatch.setattr(archive, "gather", reading := Mock(wraps=archive.gather))
    with opened(browser, folder) as page:
        control(page, REVERSED, "corrected").check()
        seen = [shown(page)]
        trace = page.locator(".panel svg").first.bounding_box()
        page.mouse.move(trace["x"] + 50, trace["y"] + trace["height"] / 2)
        page.mouse.down()
        page.mouse.move(trace["x"] + 55, trace["y"] + trace["height"] / 2)
        page.mouse.up()
        seen.append(shown(page))
        dragged_s = float(page.input_value("#t1"))
        for change in (
            lambda: (page.fill("#w2", "0.3"), page.keyboard.press("Enter")),
            lambda: page.uncheck("#c3-2"),
            lambda: (page.fill("#band1", "0.06"), page.keyboard.press("Enter")),
            lambda: (page.fill("#band0", "0.0125"), page.keyboard.press("Enter")),
            lambda: page.select_option("#model", "cus"),
            lambda: page.select_option("#constraint", "double_couple"),
            lambda: page.locator("[data-depth]").nth(4).click(),
        ):
            change()
            seen.append(shown(page))
        assert page.locator("#band0").evaluate("field => field.scrollWidth <= field.clientWidth")
        assert reading.call_count == 1
        save(page)
    assert len(set(map(tuple, seen))) == len(seen)
    saved = read_solution(folder)
    stations = {one["id"]: one for one in saved["stations"]}
    assert stations[REVERSED]["used"]
    assert stations[REVERSED]["variance_reduction"] > 50
    assert dragged_s in [round(one["shift_s"] or 0, 3) for one in stations.values()]
    assert saved["percent_dc"] == pytest.approx(100)
    assert degrees_from(saved, solved[1].tensor) < 25
    assert_run_sh_reproduces(run, folder)


def test_a_choice_without_a_solution_loses_no_edits(browser, tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "released")
    with opened(browser, folder) as page:
        page.uncheck("#s1")
        one = shown(page)
        page.uncheck("#s2")
        settle(page)
        assert "No solution" in page.inner_text("#message")
        page.click("#undo")
        assert shown(page) == one
        page.click("#reset")
        assert shown(page)[0].startswith("5.10")
        assert page.inner_text("#angle") == "0° away"


def test_an_event_of_a_catalogue_is_recorded_as_manual(
    browser, run, tmp_path, no_report, monkeypatch
):
    monkeypatch.setattr("mtinv.routine.catalog.run.LocalWorkers", OwnProcess)
    words = write_events(tmp_path, {name: {"count": 3} for name in "ab"})[0]
    run(["mtcatalog", *words, "noreport"], tmp_path)
    with opened(browser, tmp_path / "mtinv.sqlite") as page:
        page.click("#solved a >> nth=0")
        page.uncheck("#c1-0")
        shown(page)
        save(page, "Z is noisy")
        page.click("text=Catalogue")
        page.wait_for_selector("#solved b:text-is('manual')")
        page.check("[name=new]")
        page.wait_for_selector("#solved b:text-is('manual')", state="detached")
        assert page.locator("#solved tbody tr").count() == 1
    run(["mtcatalog", *words, "noreport"], tmp_path)
    entries = list(read_entries(tmp_path / "mtinv.sqlite"))
    assert [entry.automatic for entry in entries] == [True, False]
    assert entries[1].document["settings"]["review"]["comment"] == "Z is noisy"


def test_requests_that_are_refused(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "released")
    before = contents(folder)
    with reviewing(folder) as address, requests.Session() as client:
        client.trust_env = False
        root = address.rsplit("/", 2)[0]
        assert root.startswith("http://127.0.0.1:")
        version = re.search(r'data-version="(\w+)"', client.get(address).text)[1]
        for url, headers, status in (
            (f"{root}/", {}, 403),
            (f"{root}/guess/", {}, 403),
            (address, {"Host": "example.org"}, 403),
            (address, {"Origin": "http://example.org"}, 403),
            (f"{root}/review.js", {}, 403),
            (f"{address}catalog.js", {}, 200),
            (f"{address}report/7", {}, 422),
            (f"{address}mtinv.par", {}, 404),
            (f"{address}..%2fmtinv.par", {}, 404),
        ):
            assert client.get(url, headers=headers).status_code == status, url
        start = {"version": version, "base": 0}
        odd = ([], {"version": 1}, *({**start, "choices": x} for x in (None, [], {})))
        for body in ("", "{", *map(json.dumps, odd)):
            answer = client.post(f"{address}save", body)
            assert (answer.status_code, "Reload" in answer.text) == (422, True)
    assert contents(folder) == before


def test_a_folder_without_an_inversion_is_named(run, tmp_path):
    assert "holds no inversion" in run(["mtreview", tmp_path, "nobrowser"], status=1).err
