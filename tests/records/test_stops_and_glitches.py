"""Channels that stop, and jumps in records of ground velocity."""

import json
import shlex

import numpy as np
import pytest

from mtinv.auto.plan import Plan
from mtinv.auto.rules import Rules
from mtinv.auto.screening import screen
from mtinv.auto.stations import Archive
from mtinv.core.parameters import Event
from mtinv.core.signal import TimeAxis
from mtinv.formats.base.text import parse_time
from mtinv.records.defects import find_velocity_jump, stopping

AXIS = TimeAxis(-100.0, 0.05, 6000)
T = AXIS.times_s


def shaking(period_s, seed=0):
    """Synthetic waves from 20 s on, with a coda, over slight noise."""
    late_s = np.maximum(T - 20, 0)
    waves = late_s * np.exp(-late_s / (period_s + 3)) * np.sin(2 * np.pi * T / period_s)
    return waves / np.abs(waves).max() + np.random.default_rng(seed).normal(0, 1e-6, len(T))


@pytest.mark.parametrize("period_s", [0.3, 2, 10, 40])
def test_waves_neither_stop_nor_jump(period_s):
    assert not stopping(shaking(period_s), AXIS)
    assert find_velocity_jump(shaking(period_s), AXIS, 2, 25) is None


def test_a_stop_is_found_through_ringing_and_an_offset():
    ringing = 0.05 * np.exp(-np.abs(T - 26) * 2) * np.cos(20 * T)
    fault = stopping(np.where(T < 26, shaking(0.5), ringing) + 7, AXIS)
    assert (fault.code, fault.size) == ("stopped", pytest.approx(26, abs=2))
    assert not stopping(shaking(0.5)[T < 26], TimeAxis(-100.0, 0.05, 2520))


def test_a_jump_is_found_though_a_filter_has_bent_it():
    jump = -0.2 * np.sign(T - 24) * np.exp(-np.abs(T - 24) / 60)
    found = find_velocity_jump(shaking(0.3) + jump, AXIS, 2, 25)
    assert found.onset_s == pytest.approx(24, abs=4)
    assert found.counts[-1] == pytest.approx(-0.4, rel=0.15)


def test_long_waves_with_steep_flanks_are_no_jumps():
    assert find_velocity_jump(np.tanh(4 * np.sin(2 * np.pi * T / 120)), AXIS, 2, 25) is None


@pytest.mark.parametrize(
    ("name", "faulty"),
    [("hualien-2018", {"EGF": "stopped"}), ("zhuhai-2020", {"DGD": "spike"}), ("nenana-2012", {})],
)
def test_screening_names_the_real_faults_and_no_others(shared, name, faulty):
    folder = shared / "corpus" / name
    words = shlex.split(json.loads((folder / "event.json").read_text())["arguments"])
    given = dict(word.split("=") for word in words)
    place = (float(given[key]) for key in ("evla", "evlo", "evdp", "mag"))
    event = Event(parse_time(given["ot"]), *place)
    plan = Plan.first(event, Rules(), "any")
    archive = Archive(event.time, folder / given["path"], None, None, given["unit"])
    reasons = {one.station.station: screen(one, plan).reason for one in archive.stations(plan)[0]}
    named = {code: why.code for code, why in reasons.items() if why.code in ("stopped", "spike")}
    assert named == faulty
