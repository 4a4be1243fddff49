"""`Solution.refit`: a solution fitted again with other choices."""

import pickle
from unittest.mock import Mock

import numpy as np
import pytest
from auto_support import FAULTS, synthetic_event

import mtinv
from mtinv.auto import stations as archive
from mtinv.auto.estimator import problem
from mtinv.formats.solutions.document import solution_document


@pytest.fixture(scope="module")
def event():
    return synthetic_event(3, 4.8, 11, 7, spread=0.01)


@pytest.fixture(scope="module")
def records(event, tmp_path_factory):
    return event.planted(2, FAULTS["rotated"][0]).write(tmp_path_factory.mktemp("records"))


@pytest.fixture(scope="module")
def solution(event, records):
    return mtinv.solve(event.truth, records, model="wus", rules=mtinv.Rules(exclude=["S06"]))


def fit_of(solution, code):
    return next(fit for fit in solution.stations if fit.station.station == code)


def used(solution):
    return {fit.station.station for fit in solution.stations if fit.used}


def test_with_no_arguments_it_is_the_same_solution(solution):
    for one in (solution, pickle.loads(pickle.dumps(solution))):
        assert solution_document(one.refit()) == solution_document(solution)


def test_leaving_a_station_out_computes_nothing_anew_and_can_be_undone(solution, monkeypatch):
    for module, name in (
        (problem, "build_libraries"),
        (problem, "make_kernels"),
        (archive, "gather"),
    ):
        monkeypatch.setattr(module, name, Mock(side_effect=AssertionError))
    before = solution_document(solution)
    other = solution.refit(exclude=["XX.S00"], depth_km=15, constraint="double_couple")
    assert used(other) == used(solution) - {"S00"}
    assert fit_of(other, "S00").reason == "switched off by the analyst"
    assert (other.depth_km, other.tensor.percent_dc) == (15, pytest.approx(100))
    assert other.assessment.grade and "author" not in other.settings
    back = other.refit(include="S00", depth_km=None, constraint="deviatoric")
    assert back.tensor.ned == pytest.approx(solution.tensor.ned, rel=1e-9)
    assert solution_document(solution) == before


def test_it_gives_what_the_public_steps_give(solution):
    kernels, motions, options = solution.inputs
    kept = [index for index, one in enumerate(kernels) if one.site.station.station != "S01"]
    sides = ([side[index] for index in kept] for side in (kernels, motions))
    by_hand = mtinv.invert_tensor(solution.event, *sides, options)
    assert solution.refit(exclude="S01").tensor.ned == pytest.approx(by_hand.tensor.ned, rel=1e-6)
    assert "S00" not in used(by_hand.refit(exclude="S00"))
    with pytest.raises(mtinv.MtinvError, match=r"mtinv\.solve"):
        by_hand.refit(band=(0.03, 0.06))


def test_stations_that_come_into_use_get_the_others_bands_and_weights(event, solution, tmp_path):
    whole = mtinv.solve(event.truth, event.write(tmp_path), model="wus")
    other = solution.refit(include=["S06"], corrections={"S02": True})
    assert used(other) == used(whole) and other.tensor.kagan_angle(whole.tensor) < 3

    def share(one, code):
        energies = {
            fit.station.station: sum(line.energy(line.observed).sum() for line in fit.lines)
            for fit in one.stations
        }
        return energies[code] / sum(energies.values())

    for code in ("S02", "S06"):
        assert len(fit_of(other, code).lines) >= len(fit_of(whole, code).lines) - 1 >= 2
        assert 0.6 < share(other, code) / share(whole, code) < 1.6
        assert fit_of(other, code).variance_reduction > 80
    (told,) = [warning for warning in other.warnings if warning.code == "faulty_station"]
    assert "S02.00, which is used with a correction" in told


def test_components_weights_shifts_and_corrections_take_effect(solution):
    other = solution.refit(
        exclude=["XX.S00.T"],
        weights={"S01": 0.5},
        shifts={"XX.S03.00": 1.5},
        corrections={"S02": {"turn_degrees": 40}, "S04": {"gains": (-1, 1, 1)}},
    )
    assert fit_of(other, "S00").component_variance_reduction[2] is None
    assert fit_of(other, "S01").weight == pytest.approx(fit_of(solution, "S01").weight / 2)
    assert fit_of(other, "S03").shift_s == 1.5
    assert fit_of(other, "S02").variance_reduction > 70
    assert fit_of(other, "S04").component_variance_reduction[0] < -50
    assert fit_of(other.refit(shifts={"S03": None}), "S03").shift_s != 1.5
    assert fit_of(other.refit(include="S00.T"), "S00").component_variance_reduction[2] > 70


@pytest.mark.parametrize("band", [(0.0125, 0.03), mtinv.Band(0.08, 0.2)])
def test_a_new_band_gives_what_solving_in_it_gives(event, records, solution, band):
    other = solution.refit(band=band)
    (corners,) = other.settings["mtauto"]["bands_hz"]
    assert corners[1] in (0.03, 0.2) and used(other) == used(solution)
    assert other.tensor.kagan_angle(event.truth.tensor) < 15


def test_another_model_and_a_depth_that_the_libraries_lack(event, records, solution):
    other = solution.refit(model="cus", depth_km=40.5)
    assert (other.depth_km, other.settings["mtauto"]["model"]) == (40.5, "cus")
    assert other.variance_reduction < solution.variance_reduction - 5
    same = solution.refit(model=mtinv.load_model("wus"))
    assert np.array(same.tensor.ned) == pytest.approx(solution.tensor.ned, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"exclude": ["XX.S0O"]}, r"no station 'XX.S0O'. Use XX.S0"),
        ({"exclude": ["S01.N"]}, r"\.Z, \.R or \.T"),
        ({"exclude": 3}, "not a station's name"),
        ({"exclude": "*"}, "every station is left out"),
        ({"weights": {"S01": -1}}, "from 0 to 100"),
        ({"weights": [1, 2]}, "Give a dictionary"),
        ({"weights": {"S01.Z": 2}}, "whole station"),
        ({"weights": {"S02": 2}}, "Name it in include"),
        ({"shifts": {"S01": "late"}}, "shift of XX.S01.00"),
        ({"shifts": {"S01": 59}}, "limit"),
        ({"corrections": {"S01": True}}, "no correction was proposed"),
        ({"corrections": {"S01": {"turn": 3}}}, "turn_degrees"),
        ({"corrections": {"S01": {"gains": (1, 0, 1)}}}, "none of them 0"),
        ({"band": (0.05, 0.02)}, "Swap"),
        ({"band": 0.05}, "corners in Hz"),
        ({"depth_km": float("nan")}, "from 0 to 800"),
        ({"constraint": "dc"}, "double_couple"),
        ({"model": "nowhere"}, "no model"),
    ],
)
def test_a_bad_change_is_refused_with_its_remedy(solution, change, told):
    with pytest.raises(mtinv.MtinvError, match=told):
        solution.refit(**change)
