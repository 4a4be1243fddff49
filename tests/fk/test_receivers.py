"""Water, buried receivers and a spherical Earth, against closed forms, symmetries and TauP."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from greens_support import earth, misfit, on_window, station_at
from obspy.taup import TauPyModel

from mtinv.core.greens import FUNCTIONS, element_responses
from mtinv.core.model import SEA_WATER
from mtinv.formats.greens.earth_models import format_model
from mtinv.formats.greens.glib import read_library
from mtinv.formats.seismic.stations import read_stations
from mtinv.glib import LibraryRequest, build_libraries, load_model

WUS = load_model("wus")
WORDS = "mkgrnlib stnm=A net=XX evla=0 evlo=0 nt=64 dt=1"
SEA = "2 1.5 10000 0 0 1.03\n0 6 500 3.5 250 2.7\n"


def functions(model, depths_km, distance_km, nt=60, dt_s=2.0, **place):
    request = LibraryRequest(station_at(distance_km, **place), nt, dt_s, -20)
    return on_window(build_libraries(model, 0, 0, depths_km, [request])[0])


def test_a_metre_of_water_or_of_burial_changes_nothing():
    dry = functions(WUS, [3, 14], 40)
    assert misfit(functions(WUS.under_water(0.001), [3.001, 14.001], 40), dry).max() < 2e-3
    assert misfit(functions(WUS, [3, 14], 40, burial_m=1), dry).max() < 2e-3


def test_water_cut_in_layers_or_given_to_the_station_is_the_same():
    whole = functions(WUS.under_water(3), [10], 40)
    parts = tuple(SEA_WATER._replace(thickness_km=km) for km in (1, 2))
    cut = replace(WUS, layers=(parts[0]._replace(qp=9999), parts[1], *WUS.layers))
    assert misfit(functions(cut, [10], 40), whole).max() < 1e-4
    assert misfit(functions(WUS, [7], 40, water_m=3000), whole).max() < 1e-4
    dry = functions(WUS, [7], 40)
    assert misfit(whole, dry)[0, :8].min() > 0.05
    assert misfit(functions(WUS.under_water(3), [10], 40, water_m=0), dry).max() < 1e-4


@pytest.mark.parametrize("depth_km", [380, 400, 430])
def test_an_explosion_deep_in_a_uniform_rock_is_that_of_a_whole_space(depth_km):
    rock = earth((0, 6, 1e9, 3.5, 1e9, 2.7))
    request = LibraryRequest(station_at(20, burial_m=400e3), 60, 1.0, -20)
    (library,) = build_libraries(rock, 0, 0, [depth_km], [request])
    times_s, rise_km = library.window.times_s, depth_km - 400
    ours = on_window(library, lambda hz: np.exp(-2 * (2 * np.pi * hz) ** 2))[0, [3, 7]]
    range_km = np.hypot(20, rise_km)
    late_s = np.arange(-30, 60, 0.01)
    rate = np.exp(-((late_s - range_km / 6) ** 2) / 8) / np.sqrt(8 * np.pi)
    moment = (np.cumsum(rate) - rate / 2) * 0.01
    outward = (moment / range_km**2 + rate / (6 * range_km)) / (4 * np.pi * 2.7 * 36) * 1e-20
    truth = np.outer([rise_km / range_km, 20 / range_km], np.interp(times_s, late_s, outward))
    assert np.linalg.norm(ours - truth) < 3e-3 * np.linalg.norm(truth)


@pytest.mark.parametrize("water_m", [0, 2500])
@pytest.mark.parametrize("depths_km", [(2, 11), (7, 38)])
def test_source_and_receiver_depths_can_be_exchanged(depths_km, water_m):
    """The dilatation from an explosion is reciprocal, and so is the shear strain from Mxy."""
    step_km, distance_km = 0.05, 30.0

    def strains(source_km, receiver_km):
        def at(east_km, down_km):
            place = {"burial_m": 1000 * (receiver_km + down_km), "water_m": water_m}
            found = functions(WUS, [source_km], distance_km + east_km, **place)[0]
            return dict(zip(FUNCTIONS, found.astype(float), strict=True))

        here, far, near = at(0, 0), at(step_km, 0), at(-step_km, 0)
        upward = at(0, -step_km)["ZEP"] - at(0, step_km)["ZEP"]
        dilatation = (far["REP"] - near["REP"] + upward) / (2 * step_km) + here["REP"] / distance_km
        shear = (far["TSS"] - near["TSS"]) / (2 * step_km)
        return np.array([dilatation, shear - (here["TSS"] + 2 * here["RSS"]) / distance_km])

    assert misfit(strains(*depths_km), strains(*depths_km[::-1])).max() < 0.005


def test_first_arrivals_on_a_sphere_are_those_of_taup(tmp_path):
    path = tmp_path / "shells.mod"
    path.write_text(format_model(replace(load_model("ak135"), spherical=True)))
    shells = load_model(path)
    assert shells.spherical
    lossless = tuple(layer._replace(qp=1e6, qs=1e6) for layer in shells.layers)
    request = LibraryRequest(station_at(1500), 100, 2.0, 160, fmax_hz=0.15)
    (library,) = build_libraries(replace(shells, layers=lossless), 0, 0, [100], [request])
    axis, motion = library.axis, element_responses(library.functions[0], 0.0)
    for phase, trace in (("P", motion[1, 0]), ("S", motion[2, 3])):
        first_s = TauPyModel("ak135").get_travel_times(100, 1500 / 111.195, [phase])[0].time
        fine_s = np.arange(first_s - 20, first_s + 3, 0.05)
        pulse = np.sinc((fine_s[:, None] - axis.times_s) / axis.step_s) @ trace
        assert fine_s[np.abs(pulse).argmax()] == pytest.approx(first_s, abs=0.5)


@pytest.mark.parametrize(
    ("words", "cause"),
    [("z_depth_km=1", "source depth 1 km lies in the water"), ("z_depth_km=5 stdp=1", "stdp=1 l")],
)
def test_nothing_lies_in_the_water(run, tmp_path, words, cause):
    (tmp_path / "sea.mod").write_text(SEA)
    assert cause in run(f"{WORDS} stla=0 stlo=0.3 velmod=sea {words}", tmp_path, 1).err
    assert not list(tmp_path.glob("*.glib"))


@pytest.mark.parametrize(("stated_m", "used_km"), [(3, 0), (1480, 1.5)])
def test_a_listed_depth_counts_where_it_matters(run, tmp_path, stated_m, used_km):
    (tmp_path / "STATIONS").write_text(f"A XX 0 0.3 10 {stated_m}\n")
    (tmp_path / "sea.mod").write_text(SEA)
    assert read_stations(tmp_path / "STATIONS").stations[0].burial_m == stated_m
    run(f"{WORDS} stadb=STATIONS velmod=sea z_depth_km=5", tmp_path)
    assert read_library(tmp_path / "XX.A..sea.glib").receiver_depth_km == 2 + used_km


def test_both_versions_of_a_library_open():
    data = Path(__file__).parents[1] / "data"
    assert read_library(data / "glib-v1/XX.A..wus.glib").receiver_depth_km == 0
    library = read_library(data / "stages-v2/XX.A..sea.glib")
    assert (library.receiver_depth_km, library.station.water_m) == (2.5, 1000)
