"""A synthetic offshore event, recorded on land, on the sea floor and in a borehole."""

from dataclasses import replace

import obspy
import pytest
from auto_support import codes, degrees_from, read_solution, synthetic_event, tensor_of

from mtinv.formats.greens.glib import read_library

# Azimuth and distance; elevation, burial and water in m. The nearest station is at sea.
SITES = {
    (250, 55): (-4000, 0, 4000),
    (190, 90): (-3000, 0, 3000),
    (320, 110): (-4000, 0, 4000),
    (30, 100): (200, 0, 0),
    (80, 130): (50, 0, 0),
    (130, 120): (-1900, 2000, 0),
}


def test_an_offshore_event(run, tmp_path):
    made = synthetic_event(
        5, 4.8, 14, 6, spread=0, noise_db=-10, places=list(SITES), heights_m=SITES.values()
    )
    made = replace(made, truth=replace(made.truth, depth_km=18))
    run(["mtauto", *made.words(made.write(tmp_path / "records")), "noreport"])
    solution = read_solution(out := tmp_path / "out")
    assert degrees_from(solution, made.truth.tensor) < 5
    assert solution["mw"] == pytest.approx(4.8, abs=0.05)
    assert obspy.read_events(out / "solution.xml")[0].preferred_origin().depth == 18_000
    assert all(one["used"] and one["variance_reduction"] > 90 for one in solution["stations"])
    assert "station_depths" in codes(solution)
    for command in solution["commands"]:
        run(command, out)
    stations = [read_library(path).station for path in sorted(out.glob("*.glib"))]
    assert [one.water_m for one in stations] == [None, 3000, None, 0, 0, 0]
    assert stations[-1].burial_m == pytest.approx(2000, abs=100)
    again = tensor_of(read_solution(out))
    assert again == pytest.approx(tensor_of(solution), abs=2e-3 * solution["m0_dyne_cm"])
