"""First motions: their rays, their picks, and their vote between rival sources."""

import numpy as np
import pytest
from auto_support import read_solution, synthetic_event, tensor_of

import mtinv
from mtinv.auto.picks import onset
from mtinv.core.first_motions import p_radiation
from mtinv.core.model import EarthModel, Layer
from mtinv.core.signal import TimeAxis
from mtinv.core.travel_times import first_p

CRUST = EarthModel("two", (Layer(30, 6, 500, 3.5, 250, 2.7), Layer(0, 8, 500, 4.6, 250, 3.3)))
AXIS = TimeAxis(-20.0, 0.025, 1600)


def test_the_direct_ray_rises_and_the_head_wave_leaves_at_the_critical_angle():
    assert first_p(CRUST, 10, 10).takeoff_degrees == pytest.approx(135, abs=0.5)
    assert first_p(CRUST, 10, 300).takeoff_degrees == pytest.approx(np.degrees(np.arcsin(6 / 8)))


def test_p_is_a_compression_along_t_and_a_dilatation_along_p():
    tensor = mtinv.MomentTensor.from_plane(30, 60, 40, 1e22)
    trends, plunges = np.array([(axis.trend, axis.plunge) for axis in tensor.axes]).T
    assert p_radiation(np.array(tensor.ned), trends, 90 - plunges) == pytest.approx(
        [1, 0, -1], abs=1e-9
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_an_onset_is_picked_behind_the_ringing_of_a_digitiser(sign):
    times_s, noise = AXIS.times_s, np.random.default_rng(0).normal(0, 1, AXIS.count)
    wave = 1000 * np.sin(2 * np.pi * times_s) * (times_s > 0) * np.exp(-np.abs(times_s) / 3)
    ringing = -40 * np.sin(8 * np.pi * times_s) * (times_s > -0.5) * (times_s < 0)
    found = onset(sign * (wave + ringing) + noise, AXIS, -10)
    assert found == (sign, pytest.approx(920, rel=0.1))
    assert onset(noise, AXIS, -10) is None


@pytest.fixture(scope="module")
def ambiguous(tmp_path_factory):
    """In a narrow band, a late source and its opposite fit alike."""
    event, home = (
        synthetic_event(4, 4.8, 11, 3, late_s=11, spread=0.06),
        tmp_path_factory.mktemp("late"),
    )
    (home / "rules.toml").write_text("band_hz = [0.04, 0.05]")
    return event, event.write(home / "records"), home / "rules.toml"


def picks_of(tensor, sign=1):
    """Those of twelve distant stations that have no records."""
    azimuths, model = np.arange(0.0, 360, 30), mtinv.load_model("wus")
    takeoffs = np.full(12, first_p(model, 11, 200).takeoff_degrees)
    signs = sign * np.sign(p_radiation(np.array(tensor.ned), azimuths, takeoffs))
    return [mtinv.Polarity(f"YY.P{n}", int(signs[n]), True, 200, azimuths[n]) for n in range(12)]


def test_an_analysts_picks_choose_between_rivals_and_never_lower_the_grade(ambiguous):
    event, records, rules = ambiguous
    none, right, wrong = (
        mtinv.solve(event.truth, records, model="wus", rules=rules, polarities=picks)
        for picks in ([], picks_of(event.truth.tensor), picks_of(event.truth.tensor, -1))
    )
    assert none.assessment.rival and none.assessment.first_motions is None
    assert right.tensor.kagan_angle(event.truth.tensor) < 30 and right.assessment.rival is None
    assert wrong.tensor.kagan_angle(event.truth.tensor) > 60
    assert sum(one["agrees"] for one in right.assessment.first_motions) >= 10
    overruled = right if none.ts0_s == wrong.ts0_s else wrong
    assert "first_motions" in {one.code for one in overruled.warnings}
    assert max(right.assessment.grade, wrong.assessment.grade) <= none.assessment.grade


def test_picks_from_a_table_are_kept_for_the_four_commands(ambiguous, run, tmp_path):
    event, records, rules = ambiguous
    rows = [
        f"{p.station},{p.sign:+d},{p.distance_km},{p.azimuth}"
        for p in picks_of(event.truth.tensor, -1)
    ]
    table = tmp_path / "picks.csv"
    table.write_text(
        "\n".join(["station,polarity,distance_km,azimuth", *rows, "S01,up,,", "LOST,up,,"])
    )
    run(
        [
            "mtauto",
            *event.words(records, out=tmp_path / "out", rules=rules, polarities=table),
            "noreport",
        ]
    )
    solution = read_solution(tmp_path / "out")
    assert len(solution["first_motions"]) == 13
    assert any("first motions of LOST are not used" in text for text in solution["warnings"])
    assert "repeats solution 1" in run(solution["commands"][-1], tmp_path / "out").out
    assert tensor_of(read_solution(tmp_path / "out")) == pytest.approx(tensor_of(solution))
