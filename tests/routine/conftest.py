import pytest
from catalog_support import OwnProcess
from fdsn_support import serving, synthetic_holdings

from mtinv.routine.catalog import run
from mtinv.routine.fetch import client, pace


@pytest.fixture(autouse=True)
def no_waits_and_no_workers(monkeypatch):
    """Real workers are left to the tests that start a command in a process of its own."""
    monkeypatch.setattr(client, "FIRST_WAIT_S", 0.005)
    monkeypatch.setattr(pace, "REQUESTS_PER_S", 999)
    monkeypatch.setattr(run, "LocalWorkers", OwnProcess)


@pytest.fixture
def centre():
    with serving(*synthetic_holdings()) as server:
        yield server
