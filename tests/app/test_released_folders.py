"""Folders that `mtauto` of earlier releases wrote still open in the review, and can be saved.

Both hold one synthetic event at four stations, in one band and at two depths, without the records.
In that of 6456266, S02 is reversed and left out. Release 0cee236 wrote the records' absolute
path, for which /archive/records stands in its run.sh and solution.json.
"""

import shutil
from pathlib import Path

import pytest
from auto_support import degrees_from, read_solution, tensor_of
from review_support import reviewing_here, settle

DATA = Path(__file__).parents[1] / "data"
SWITCHED_OFF, REVERSED = "XX.S01.00", "XX.S02.00"


def control(page, station, field):
    return page.locator(f"[data-station='{station}'][data-field={field}]")


def used(solution):
    return {station["id"] for station in solution["stations"] if station["used"]}


@pytest.mark.parametrize("release", ["0cee236", "6456266"])
def test_a_station_is_switched_off_and_saved(browser, tmp_path, release):
    folder = shutil.copytree(DATA / f"mtauto-{release}", tmp_path / "out")
    automatic, original = read_solution(folder), (folder / "solution.json").read_bytes()
    with reviewing_here(folder) as address, browser.new_context() as context:
        page, errors = context.new_page(), []
        page.on("pageerror", errors.append)
        page.goto(address)
        assert f"{automatic['mw']:.2f}" in page.inner_text("#mw")
        control(page, SWITCHED_OFF, "used").uncheck()
        settle(page)
        assert page.inner_text("#message") == ""
        page.click("#save")
        page.wait_for_selector("#message:not(:empty)")
        assert page.inner_text("#message") == "Saved."
        page.reload()
        assert not control(page, SWITCHED_OFF, "used").is_checked()
        assert not errors
    saved = read_solution(folder)
    assert used(saved) == used(automatic) - {SWITCHED_OFF} != used(automatic)
    assert tensor_of(saved) != pytest.approx(tensor_of(automatic), rel=1e-4)
    assert degrees_from(saved, automatic) < 10
    assert original in [path.read_bytes() for path in folder.rglob("solution*.json")]


def test_a_stored_fault_is_shown_with_its_correction(browser, tmp_path):
    folder = shutil.copytree(DATA / "mtauto-6456266", tmp_path / "out")
    with reviewing_here(folder) as address, browser.new_context() as context:
        page = context.new_page()
        page.goto(address)
        assert "reversed polarity" in page.inner_text("#view").lower()
        assert not control(page, REVERSED, "used").is_checked()
        assert not control(page, REVERSED, "corrected").is_checked()
