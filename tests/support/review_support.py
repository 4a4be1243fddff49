"""A running mtreview, and Chromium."""

import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager, redirect_stdout
from unittest.mock import patch

MTREVIEW = "from mtinv.cli.routine.mtreview import main; raise SystemExit(main())"
# Where the reviews keep their ports and tokens, in place of the user's home.
STATE = tempfile.TemporaryDirectory(prefix="mtreview-")
OWN_STATE = {"XDG_STATE_HOME": STATE.name}


@contextmanager
def reviewing(target):
    """The address of a review in a process of its own."""
    line = [sys.executable, "-c", MTREVIEW, str(target), "nobrowser"]
    environment = os.environ | OWN_STATE
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


@contextmanager
def reviewing_here(target):
    """The same in a thread, which spares the imports."""
    import uvicorn
    from catalog_support import wait_until

    from mtinv.cli.routine.mtreview import main

    servers, make = [], uvicorn.Server
    thread = threading.Thread(target=main, args=([str(target), "nobrowser"],), daemon=True)
    with (
        patch("uvicorn.Server", lambda config: servers.append(make(config)) or servers[0]),
        patch.dict(os.environ, OWN_STATE),
        redirect_stdout(io.StringIO()) as printed,
    ):
        thread.start()
        wait_until(lambda: servers or not thread.is_alive())
    try:
        yield printed.getvalue().split()[0]
    finally:
        for server in servers:
            server.should_exit = True
        thread.join()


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


@contextmanager
def opened(browser, target):
    """The page of a review. It must raise no error, and load nothing from elsewhere."""
    with reviewing_here(target) as address, browser.new_context() as context:
        page, errors, asked = context.new_page(), [], []
        page.on("pageerror", errors.append)
        page.on("request", lambda request: asked.append(request.url))
        page.goto(address)
        yield page
        assert not errors
        assert all(url.startswith(address.partition("?")[0]) for url in asked)


def control(page, station, field):
    return page.locator(f"[data-station='{station}'][data-field={field}]")


def shown(page):
    settle(page)
    assert page.inner_text("#message") == ""
    return [page.inner_text(f"#{name}") for name in ("mw", "depth", "fit", "planes")]


def save(page, comment=""):
    page.fill("#comment", comment)
    page.click("#save")
    page.wait_for_selector("#message:not(:empty)")
    assert page.inner_text("#message") == "Saved."


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def type_into(page, field, text):
    """Click a field, and type over what it holds. Tabs and line ends are keys too."""
    page.click(field)
    page.keyboard.press("Control+a")
    for part in re.split(r"([\t\n])", text):
        if key := {"\t": "Tab", "\n": "Enter"}.get(part):
            page.keyboard.press(key)
        else:
            page.keyboard.type(part)
