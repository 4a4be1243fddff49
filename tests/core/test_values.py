"""The values that a program hands in and gets back."""

import copy
import pickle
from dataclasses import fields, replace
from datetime import datetime

import numpy as np
import pytest

import mtinv
from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event, StationLine
from mtinv.core.signal import Band
from mtinv.inversion.assessment import Assessment, Resolution

LINE = StationLine("XX", "A", "", "wus", Band(0.02, 0.1), 256, 0.5)


@pytest.mark.parametrize("model", [{}, [], 5, b"wus", False])
def test_a_model_of_the_wrong_type_is_refused(model, tmp_path):
    with pytest.raises(MtinvError, match="Give an EarthModel"):
        mtinv.solve(Event(datetime(2020, 1, 1), 40, 20, 10, 4), tmp_path, model=model)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((field.name, {}) for field in fields(StationLine)),
        ("weight", (1, 0.5, 1)),
        ("gains", 2.0),
        ("gains", "ZRT"),
        ("band", (0.02, 0.1)),
        ("band", Band("0.02", 0.1)),
        ("dt_s", "0.5"),
        ("used", "no"),
    ],
)
def test_a_station_line_refuses_the_wrong_type(name, value):
    with pytest.raises(MtinvError, match=f"line's {name} cannot be .*Give"):
        replace(LINE, **{name: value})


def test_a_station_line_takes_numpys_numbers():
    values = {"nt": np.int64(256), "weight": np.float32(1), "gains": np.ones(3), "used": np.True_}
    assert replace(LINE, **values) == LINE


@pytest.mark.parametrize(
    ("change", "grade"),
    [
        (lambda one: one.__setitem__("grade", "Z"), "Z"),
        (lambda one: one.update(grade="Z"), "Z"),
        (lambda one: one.__ior__({"grade": "Z"}), "Z"),
        (lambda one: (one.pop("grade"), one.setdefault("grade", "Z")), "Z"),
        (lambda one: one.__delitem__("grade"), None),
        (lambda one: one.pop("grade"), None),
        (lambda one: [one.popitem() for _ in list(one)], None),
        (lambda one: one.clear(), None),
    ],
)
def test_an_assessments_attributes_follow_its_items(change, grade):
    assessment = Assessment(grade="B")
    change(assessment)
    for one in (assessment, copy.deepcopy(assessment), pickle.loads(pickle.dumps(assessment))):
        assert one.grade == one.get("grade") == grade


def test_so_do_those_of_its_parts():
    resolution = Resolution(3.0, 90.0, [], {})
    resolution["azimuthal_gap"] = 10.0
    assert (resolution.azimuthal_gap, resolution.condition_number) == (10.0, 3.0)
