"""The port and the token that a review keeps from one start to the next."""

import os

import pytest

from mtinv.app.address import listen
from mtinv.core.errors import MtinvError


@pytest.fixture
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return tmp_path / "state"


def address_of(target, port=None):
    listener, address = listen(target, port)
    listener.close()
    return address


def test_an_address_lasts_for_its_target_and_is_private(state, tmp_path):
    first = address_of(tmp_path / "a")
    assert address_of(tmp_path / "a") == first
    assert address_of(tmp_path / "b").token != first.token
    assert {note.stat().st_mode & 0o777 for note in state.rglob("*.json")} == {0o600}


@pytest.mark.parametrize(
    "spoil",
    [
        lambda note: note.chmod(0o644),
        lambda note: os.utime(note, (0, 0)),
        lambda note: note.write_text('{"port": 8765, "token": ""}'),
        lambda note: note.write_text("["),
    ],
    ids=["readable", "old", "empty token", "damaged"],
)
def test_a_doubtful_token_is_replaced(state, tmp_path, spoil):
    first = address_of(tmp_path)
    spoil(next(state.rglob("*.json")))
    token = address_of(tmp_path).token
    assert token != first.token
    assert len(token) == len(first.token)


def test_a_port_that_is_taken_means_a_new_token(state, tmp_path):
    listener, first = listen(tmp_path, None)
    with listener:
        assert address_of(tmp_path).token != first.token
        with pytest.raises(MtinvError, match="cannot be used"):
            listen(tmp_path, first.port)


def test_a_review_starts_without_a_place_for_its_state(state, tmp_path):
    state.write_text("a file")
    assert address_of(tmp_path).port
