"""First motions, the best double couple and the waveforms' own depth, on synthetic solutions."""

import json
from dataclasses import replace

import numpy as np
import pytest
import report_support
from report_support import AWKWARD, made_up_solution

from mtinv.analysis import assess as assessing
from mtinv.analysis.explosion import explosion_screening
from mtinv.analysis.reweighting import StationScan
from mtinv.core.tensor import MomentTensor
from mtinv.inversion.normal import solve
from mtinv.report.canvas.drawing import INK, WHITE
from mtinv.report.figures.mechanism import mechanism_drawing
from mtinv.report.publish import write_solution
from mtinv.report.text.summary import summary

CLVD = MomentTensor([2e22, -1.2e22, -0.8e22, 0.3e22, -0.2e22, 0.1e22])


def motion(station, sign, azimuth, takeoff, agrees=True, clear=True):
    ray = {"azimuth": azimuth, "takeoff_degrees": takeoff}
    return {"station": station, "sign": sign, "clear": clear, **ray, "agrees": agrees}


def written(solution, folder):
    """The summary, the report and solution.json."""
    write_solution(solution, folder, report=True)
    page, document = ((folder / name).read_text() for name in ("report.html", "solution.json"))
    return summary(solution), page, json.loads(document)


@pytest.mark.parametrize(
    ("azimuth", "takeoff", "east", "north"),
    [(0, 0, 0, 0), (90, 90, 1, 0), (0, 60, 0, 0.5**0.5), (0, 120, 0, -(0.5**0.5)), (7, 180, 0, 0)],
)
def test_a_ray_falls_where_it_or_its_opposite_meets_the_lower_hemisphere(
    azimuth, takeoff, east, north
):
    motions = [motion("A", 1, azimuth, takeoff), motion("B", -1, azimuth, takeoff)]
    up, down = mechanism_drawing(CLVD, True, first_motions=motions).shapes[-2:]
    assert up.lines[0][:-1].mean(axis=0) == pytest.approx([75 + 66 * east, 75 - 66 * north])
    assert [(dot.fill, dot.stroke) for dot in (up, down)] == [(INK, WHITE), (WHITE, INK)]


def test_first_motions_and_the_waveforms_depth_reach_every_output(tmp_path):
    plain = made_up_solution()
    motions = [motion("XX.A", 1, 10, 50), motion(AWKWARD, -1, 200, 130, agrees=False)]
    more = {"first_motions": motions, "waveform_depth_km": 4.0}
    text, page, document = written(replace(plain, assessment=plain.assessment | more), tmp_path)
    assert {key: document[key] for key in more} == more
    for told in (text, page):
        assert "motions agree at 1 of 2 stations" in told
        assert "waveforms alone: 4 km" in told
    assert "<script>" not in page
    same = replace(plain, assessment=plain.assessment | {"waveform_depth_km": plain.depth_km})
    assert summary(same) == summary(plain)


@pytest.mark.parametrize("options", [{}, {"depth_km": 4.0}, {"constraint": "deviatoric"}])
def test_a_large_clvd_gets_the_best_double_couple_of_the_scan(monkeypatch, tmp_path, options):
    monkeypatch.setattr(report_support, "SOURCE", CLVD)
    solution = made_up_solution(ts0_s=np.arange(-10, 10, 0.5), **options)
    found, stations = solution.assessment.double_couple, StationScan.of(solution)
    fits = stations.total.variance_reduction(solve(stations.total, "double_couple"))
    assert found.variance_reduction == pytest.approx(fits[stations.allowed].max())
    assert MomentTensor(found.tensor_dyne_cm).percent_dc == pytest.approx(100)
    assert found.depth_km == options.get("depth_km", found.depth_km)
    text, page, document = written(solution, tmp_path)
    assert ("Best DC" in text, "Best double couple" in page) == (True, True)
    assert document["double_couple"] == found
    monkeypatch.setattr(assessing, "best_double_couple", lambda *_: None)
    assert assessing.assess(solution).assessment == solution.assessment | {"double_couple": None}


def test_a_small_clvd_gets_none(monkeypatch):
    monkeypatch.setattr(report_support, "SOURCE", MomentTensor([2e22, -2e22, 0, 1e22, 0, 0]))
    assert made_up_solution().assessment.double_couple is None


def test_screening_is_undecided_if_its_interval_spans_the_limit(tmp_path):
    blast, quake = [1, 1, 1.4, 0, 0, 0], [1, -1, 0, 0, 0, 0]
    assert explosion_screening(blast, [blast] * 20).verdict == "consistent with an explosion"
    assert explosion_screening(quake, [quake] * 20).verdict == "not consistent with an explosion"
    for tensor in (blast, quake):
        screening = explosion_screening(tensor, [blast, quake] * 10)
        assert screening.verdict == "undecided"
    plain = made_up_solution()
    solution = replace(plain, assessment=plain.assessment | {"explosion_screening": screening})
    assert all("undecided" in told for told in written(solution, tmp_path)[:2])
