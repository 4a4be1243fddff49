import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from commands import command_module
from hypothesis import HealthCheck, settings
from review_support import chromium

from mtinv.core import cores

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_share_of_the_cores():
    """As in a command, BLAS gets one thread. Its others would spin, and slow the other workers."""
    cores.share_cores(int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1")))
    with cores.serial_blas():
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout. Treat it as read-only."""
    if not SHARED.is_dir():
        pytest.skip("the reference data in ../shared are not here")
    return SHARED


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    """The user's database and logins stay out of the tests."""
    for name in [name for name in os.environ if name.startswith(("MTINV_", "MT_DATABASE"))]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="module")
def browser():
    if shutil.which("chromium") is None:
        pytest.skip("chromium is not on PATH")
    with chromium() as opened:
        yield opened


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def run():
    """run("mtinv par=x", cwd=folder) runs a command in this process, and checks its status."""
    import contextlib
    import io
    import shlex

    def call(line, cwd=None, status=0):
        name, *words = shlex.split(line) if isinstance(line, str) else map(str, line)
        main = command_module(name).main
        out, err = io.StringIO(), io.StringIO()
        with (
            contextlib.chdir(cwd or os.curdir),
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
        ):
            outcome = Outcome(main(words), out.getvalue(), err.getvalue())
        assert status is None or outcome.status == status, outcome.out + outcome.err
        return outcome

    return call
