"""The documentation's search, on a site that is opened from the disk."""

import subprocess
import sys
from pathlib import Path

import pytest


def test_the_search_answers_from_the_disk(browser, tmp_path):
    pytest.importorskip("mkdocs")
    line = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", tmp_path]
    subprocess.run(line, cwd=Path(__file__).parents[1], check=True)
    with browser.new_page() as page:
        page.goto((tmp_path / "index.html").as_uri())
        page.locator("#rtd-search-form [name=q]").press_sequentially("station health")
        page.keyboard.press("Enter")
        page.click("article a >> nth=0")
        page.wait_for_url("**/catalogues.html#station-health")
        page.go_back()
        page.locator("#mkdocs-search-query").fill("<b>nowhere")
        page.wait_for_selector("text=No results found")
