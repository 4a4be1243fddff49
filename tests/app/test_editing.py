"""Typing and clicking on the event page, in real Chromium, with a synthetic event."""

import json
import shutil
import threading
from pathlib import Path
from statistics import median

import pytest
from auto_support import read_solution
from review_support import (
    contents,
    control,
    opened,
    reviewing_here,
    save,
    settle,
    shown,
    type_into,
)

from mtinv.app import server

pytestmark = pytest.mark.usefixtures("no_report")
RELEASED = Path(__file__).parents[1] / "data" / "stages-v1"
REVERSED, EXCLUDED = "XX.S02.00", "XX.S06.00"


def choices(folder):
    return json.loads((folder / "choices.json").read_text())["stations"]


def test_a_redraw_leaves_the_field_that_is_typed_in(browser, folder):
    with opened(browser, folder) as page:
        type_into(page, "#t1", "1.5\t")
        settle(page)  # between Tab and the first key
        page.keyboard.type("2")
        type_into(page, "#band0", "0.0088\t0.")
        settle(page)  # and in the middle of a number
        page.keyboard.type("05\n")
        shown(page)
        typed = [page.input_value(f"#{name}") for name in ("t1", "w1", "band0", "band1")]
        assert typed == ["1.5", "2", "0.0088", "0.05"]
        assert page.locator("#band0").evaluate("field => field.scrollWidth <= field.clientWidth")
        assert "0.0088–0.05 Hz" in page.inner_text("#row1")
        page.keyboard.press("Control+z")
        assert page.input_value("#band1") != "0.05"


def test_a_slip_holds_no_shift_and_the_arrows_start_from_the_automatic_one(browser, folder):
    with opened(browser, folder) as page:
        box = page.locator(".panel svg").first.bounding_box()
        page.mouse.move(box["x"] + 50, box["y"] + 20)
        page.mouse.down()
        page.mouse.move(box["x"] + 52, box["y"] + 20)
        page.mouse.up()
        assert page.input_value("#t1") == ""
        assert page.is_disabled("#undo")
        automatic_s = float(page.get_attribute("#t1", "placeholder"))
        page.press("#t1", "ArrowUp")
        assert float(page.input_value("#t1")) == pytest.approx(automatic_s + 0.1)


def test_weights_reopen_as_saved_and_a_zero_can_be_undone(browser, folder):
    with opened(browser, folder) as page:
        automatic = shown(page)
        type_into(page, "#w1", "0\n")
        type_into(page, "#w2", "2.5\n")
        save(page)
        page.reload()
        assert [page.input_value(name) for name in ("#w1", "#w2")] == ["0", "2.5"]
        assert shown(page) != automatic
        type_into(page, "#w1", "1\n")
        type_into(page, "#w2", "1\n")
        assert shown(page) == automatic


def test_a_zero_in_the_parameter_file_can_be_undone(browser, folder):
    with opened(browser, folder) as page:
        type_into(page, "#w1", "0\n")
        save(page)
        (folder / "choices.json").unlink()
    with opened(browser, folder) as page:
        without = shown(page)
        assert page.input_value("#w1") == "0"
        type_into(page, "#w1", "1\n")
        assert shown(page) != without


def test_stations_that_come_in_get_the_bands_and_weights_of_their_neighbours(browser, folder):
    with opened(browser, folder) as page:
        control(page, EXCLUDED, "used").check()
        control(page, REVERSED, "corrected").check()
        save(page)
    lines = {name: one["lines"] for name, one in choices(folder).items()}
    for name in (EXCLUDED, REVERSED):
        assert len(lines[name]) > 1
        for line in lines[name]:
            others = [
                x["weight"] for own in lines.values() for x in own if x["band"] == line["band"]
            ]
            assert 0.25 < line["weight"] / median(others) < 4
    told = f"Check the metadata of {REVERSED}, which is used with a correction"
    assert any(text.startswith(told) for text in read_solution(folder)["warnings"])


def test_any_station_can_be_reversed_turned_and_scaled(browser, folder):
    with opened(browser, folder) as page:
        # Held and light, the station can neither slip half a cycle nor pull the source its way.
        type_into(page, "#t1", f"{page.get_attribute('#t1', 'placeholder')}\t0.1\n")
        name, sound = page.get_attribute("#s1", "data-station"), shown(page)
        assert control(page, name, "corrected").count() == 0
        page.click("#fix1 summary")
        page.check("#r1")
        settle(page)
        assert "VR −" in page.inner_text("#row1")
        page.click("#fix1 button")
        assert shown(page) == sound
        type_into(page, "#a1", "10\t1.2\t-1.2\n")
        settle(page)
        assert "Turn by 10°, reverse Z, scale by 1.2" in page.inner_text("#fix1")
        type_into(page, "#g1-1", "0\n")
        settle(page)
        assert page.inner_text("#message").startswith(f"A factor of {name} is 0")
        page.click("#undo")
        save(page)
    expected = {"gains": [-1.2, 1.2, 1.2], "turn_degrees": 10, "shift_s": None}
    assert choices(folder)[name]["correction"] == expected


def test_errors_name_a_station_once_and_undo_restores_the_boxes(browser, folder):
    with opened(browser, folder) as page:
        name = page.get_attribute("#s1", "data-station")
        type_into(page, "#w1", "-1\n")
        settle(page)
        assert page.inner_text("#message").count(name) == 1
        page.uncheck("#s2")
        page.click("#undo")  # to choices that have no solution either
        settle(page)
        assert page.is_checked("#s2")
        page.click("#reset")
        type_into(page, "#band1", "9\n")
        settle(page)
        assert "minutes to compute" in page.inner_text("#message")
        page.click("#reset")
        for field in page.locator("#view [data-field=weight]:visible").all():
            type_into(page, f"#{field.get_attribute('id')}", "0\n")
        settle(page)
        message = page.inner_text("#message")
        assert message.count(name) == message.count("its weight is 0") == 1
        assert "parameter file" not in message


def test_a_new_model_needs_no_records_and_the_users_own_stays_in_the_list(
    browser, tmp_path, monkeypatch
):
    monkeypatch.setattr("mtinv.app.session.bundled_names", lambda: ["cus"])
    folder = shutil.copytree(RELEASED.with_name("mtauto-6456266"), tmp_path / "out")
    with opened(browser, folder) as page:
        own, before = page.input_value("#model"), shown(page)
        page.select_option("#model", "cus")
        assert shown(page) != before
        save(page)
        page.reload()
        assert page.input_value("#model") == "cus"
        page.select_option("#model", own)
        assert shown(page)[:2] == before[:2]


def test_edits_outlast_a_reload_a_restart_and_the_tab(browser, folder):
    before = contents(folder)
    with browser.new_context() as context:
        page = context.new_page()
        with reviewing_here(folder) as address:
            page.goto(address)
            page.uncheck("#s1")
            type_into(page, "#comment", "Half done")
            edited = shown(page)
            page.reload()
            settle(page)
            assert "restored" in page.inner_text("#message")
            assert page.inner_text("#fit") == edited[2]
        page.uncheck("#s2")
        settle(page)
        assert "does not answer" in page.inner_text("#message")
        with reviewing_here(folder) as again:
            assert again == address
            page.uncheck("#c3-0")
            shown(page)
            page.close()
            (page := context.new_page()).goto(address)
            assert not any(map(page.is_checked, ("#s1", "#s2", "#c3-0")))
            assert page.input_value("#comment") == "Half done"
            page.click("#undo")
            assert page.is_checked("#c3-0")
            settle(page)
    assert contents(folder) == before


def test_an_edit_during_save_is_kept_and_so_are_the_comment_and_the_name(
    browser, folder, monkeypatch
):
    go_on, saving, comment = threading.Event(), server.save, "The coda is noisy. " * 30 + "End"
    monkeypatch.setattr(server, "save", lambda *a, **k: go_on.wait(20) and saving(*a, **k))
    with opened(browser, folder) as page:
        first, second = (page.get_attribute(one, "data-station") for one in ("#s1", "#s2"))
        type_into(page, "#author", "night duty\t")
        page.keyboard.insert_text(comment)
        page.uncheck("#s1")
        page.click("#save")
        page.uncheck("#s2")
        go_on.set()
        assert "not saved yet" in page.wait_for_selector("#message.done").inner_text()
        assert [choices(folder)[name]["used"] for name in (first, second)] == [False, True]
        assert not page.is_checked("#s2")
        page.click("#save")
        assert page.wait_for_selector("#message.done").inner_text() == "Saved."
        page.reload()
        assert page.inner_text("#message") == ""
        assert list(map(page.input_value, ("#author", "#comment"))) == ["night duty", comment]
        page.click("#solutions summary")
        text = page.locator("#solution-3 .comment")
        assert text.inner_text() == comment
        assert text.evaluate("one => one.scrollWidth <= one.clientWidth")
    assert not choices(folder)[second]["used"]
    assert read_solution(folder)["settings"]["author"] == "night duty"


def test_the_page_fits_a_phone(browser, folder):
    with opened(browser, folder) as page:
        page.set_viewport_size({"width": 390, "height": 800})
        page.click("#solutions summary")
        page.click("#fix1 summary")
        grade, card = (page.locator(one).bounding_box() for one in (".grade", "#before"))
        assert grade["y"] >= card["y"] + card["height"]
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
