"""mtreview in a process of its own, and Chromium."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

MTREVIEW = "from mtinv.cli.routine.mtreview import main; raise SystemExit(main())"


@contextmanager
def reviewing(target):
    """The address of a review."""
    line = [sys.executable, "-c", MTREVIEW, str(target), "nobrowser"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        yield browser
        browser.close()


def settle(page):
    """Wait until the page shows the answer to the last change."""
    page.wait_for_selector("#view[aria-busy=false]")
