import shutil

import pytest
from auto_support import FAULTS, synthetic_event

from mtinv.app import save as saving
from mtinv.report.publish import write_solution


@pytest.fixture(scope="session")
def solved(run, tmp_path_factory):
    """mtauto's folder for a synthetic event, with one sensor reversed and one excluded."""
    home, made = tmp_path_factory.mktemp("review"), synthetic_event(3, count=7)
    records = made.planted(2, FAULTS["reversed"][0]).write(home / "records")
    (home / "rules.toml").write_text('exclude = ["S06"]')
    run(["mtauto", *made.words(records), "rules=rules.toml", "noreport"], home)
    return home, made.truth, made


@pytest.fixture
def folder(solved, tmp_path):
    return shutil.copytree(solved[0], tmp_path / "copy") / "out"


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(saving, "write_solution", lambda *given: write_solution(*given[:2]))
