"""The wavenumber integration, against closed forms, a plain version and other programs."""

import re
import time
from dataclasses import replace

import numpy as np
import pytest
from greens_support import (
    earth,
    libraries,
    misfit,
    on_window,
    plain_functions,
    static_functions,
    station_at,
)
from scipy.special import jv

from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Station
from mtinv.core.greens import FUNCTIONS, MTINV_MOMENT_DYNE_CM
from mtinv.core.signal import Band, TimeAxis, transform
from mtinv.fk.bessel import bessel_j
from mtinv.formats.seismic.sac import read_sac
from mtinv.glib import LibraryRequest, build_libraries, load_model

HALF_SPACE = earth((1, 6, 1e9, 3.5, 1e9, 2.7))
# Lossy sediment, and a low-velocity zone.
CRUST = earth(
    (2, 3, 40, 1.5, 20, 2.1),
    (10, 6, 400, 3.5, 200, 2.7),
    (8, 5, 100, 2.8, 50, 2.6),
    (0, 8, 800, 4.5, 400, 3.3),
)
BASIN = earth((1, 1.8, 400, 0.6, 200, 1.9), (30, 6, 600, 3.5, 300, 2.7), (0, 8, 900, 4.5, 500, 3.3))


def test_bessel_functions():
    x = np.concatenate([np.linspace(0, 60, 2401), np.geomspace(1e-6, 1e5, 200)])
    np.testing.assert_allclose(bessel_j(x), jv(np.arange(4)[:, None], x), rtol=0, atol=1e-10)


def test_reference_functions_through_the_commands(shared, run, tmp_path):
    files = sorted((shared / "greens").glob("**/*_z*_r*.csv"))
    assert len(files) >= 18
    for path in files:
        pattern = r"(\w+)_z(.+)_r([\d.]+)(?:_d(.+))?"
        name, depth, distance, buried = re.fullmatch(pattern, path.stem).groups("0")
        truth = np.genfromtxt(path, delimiter=",", names=True)
        station = station_at(float(distance))
        run(
            f"mkgrnlib stnm=A net=XX stla=0 stlo={station.longitude} evla=0 evlo=0 velmod={name} "
            f"modeldb={path.parent} z_depth_km={depth} nt={len(truth) + 60} dt=0.5 fmax=0.5 t0=-20"
            + f" stdp={buried}"
            * (name != "sea"),
            tmp_path,
        )
        run(f"grnlib2sac glib=XX.A..{name}.glib z={depth} dumpgrn", tmp_path)
        for function in FUNCTIONS:
            sac = read_sac(tmp_path / f"XX.A..{name}.glib.000.{function.lower()}.{depth}.grns")
            lags_s = truth["t"][:, None] - sac.axis.times_s
            gaussian = np.exp(-((lags_s - 10) ** 2) / 8) / np.sqrt(8 * np.pi) * sac.axis.step_s
            ours = gaussian @ sac.samples * 1e20 / MTINV_MOMENT_DYNE_CM
            assert misfit(ours, truth[function]) < 0.002, (path.name, function)


def test_processed_functions_match_cps(shared):
    folder = shared / "events/byron-2019"
    model, band = load_model(folder / "gil7.d"), Band(0.02, 0.05, 3, 2)
    for station in ("CMB", "QRDG", "SAO"):
        names = (f"BK.{station}.00.12.0000.{name.replace('EP', 'EX')}" for name in FUNCTIONS)
        files = [read_sac(folder / "cps" / name) for name in names]
        (library,) = libraries(model, [12], [files[0].header["dist"]], 256, 1.0)
        ours = 1e20 * on_window(library, band.response, settle_s=band.settle_s)[0]
        assert misfit(ours, np.array([file.samples for file in files])).max() < 0.05


@pytest.mark.parametrize(
    ("depth_km", "distance_km"), [(5, 10), (0, 10), (0.01, 3), (5, 0), (30, 2), (0, 0.01)]
)
def test_static_offsets_in_a_half_space(depth_km, distance_km):
    (library,) = libraries(HALF_SPACE, [depth_km], [distance_km], 400, 0.5, fmax_hz=0.3)
    truth = static_functions(HALF_SPACE.layers[0], depth_km, distance_km)
    np.testing.assert_allclose(on_window(library)[0, :, -1], truth, atol=1e-3 * abs(truth).max())
    # The value that is held beyond the axis is the offset too.
    np.testing.assert_allclose(library.functions[0, :, -1], truth, atol=1e-3 * abs(truth).max())


@pytest.mark.parametrize(
    ("model", "depth_km", "distance_km"),
    [(CRUST, 6, 40), (CRUST, 12, 25), (CRUST, 15, 0.5), (CRUST, 100, 60), (BASIN, 8, 30)],
)
def test_the_plain_integration_agrees(model, depth_km, distance_km):
    (library,) = libraries(model, [depth_km], [distance_km], 60, 1.0, fmax_hz=0.2, t0_s=-5)
    truth = plain_functions(model, depth_km, distance_km, library.window.times_s, 0.2, 170)
    assert misfit(on_window(library)[0], truth).max() < 0.002


def test_splitting_a_layer_changes_nothing():
    # Equal neighbours are merged, so the halves differ by a trifle.
    layers = list(CRUST.layers)
    halves = [layers[1]._replace(thickness_km=4), layers[1]._replace(thickness_km=6, qp=400.001)]
    split = replace(CRUST, layers=(layers[0], *halves, *layers[2:]))
    whole, parts = (
        on_window(libraries(model, [1, 4, 6, 9, 30], [70], 128, 1.0, fmax_hz=0.3)[0])
        for model in (CRUST, split)
    )
    assert 0 < misfit(parts, whole).max() < 1e-3


def test_a_source_on_an_interface_belongs_to_the_layer_above():
    depths = [0, 0.001, 1.999, 2, 2.001, 2.002]
    (library,) = libraries(CRUST, depths, [40], 128, 1.0, fmax_hz=0.3)
    surface, shallow, above, on, below, lower = on_window(library).reshape(6, -1)
    assert max(misfit(surface, shallow), misfit(above, on), misfit(below, lower)) < 0.003
    assert misfit(on, below) > 0.3


def test_interfaces_whose_depths_do_not_add_up_exactly():
    rows = [(0.1, 3, 99, 1.6, 99, 2), (0.7, 4, 99, 2.2, 99, 2.2), (0, 6, 99, 3.5, 99, 2.7)]
    assert earth(*rows).tops_km[2] < 0.8
    (library,) = libraries(earth(*rows), [0.7999, 0.8], [20], 64, 1.0, fmax_hz=0.3)
    assert misfit(*on_window(library)).max() < 0.01


def test_a_library_does_not_depend_on_its_companions():
    station = station_at(60)
    request = LibraryRequest(station, 200, 0.5, fmax_hz=0.3)
    others = [
        LibraryRequest(station_at(0), 100, 0.2, -3, fmax_hz=0.5),
        LibraryRequest(station_at(400), 200, 1.0, reduction_km_s=8, fmax_hz=0.1),
    ]
    (alone,) = build_libraries(CRUST, 0, 0, [7], [request])
    depths = [0.3, 7, *np.linspace(7.1, 11.9, 70), 60]
    together = build_libraries(CRUST, 0, 0, depths, [*others, request])[-1]
    assert misfit(on_window(together)[1], on_window(alone)[0]).max() < 0.002
    (deepest,) = build_libraries(CRUST, 0, 0, [11.9], [request])
    assert misfit(on_window(together)[-2], on_window(deepest)[0]).max() < 0.002


@pytest.mark.parametrize(("model", "distance_km", "nt"), [(CRUST, 400, 75), (BASIN, 120, 60)])
def test_slow_waves_do_not_wrap_into_a_short_window(model, distance_km, nt):
    short, long = (
        libraries(model, [0.8], [distance_km], count, 1.0, fmax_hz=0.3)[0] for count in (nt, 600)
    )
    truth = on_window(long)[0]
    assert np.abs(truth[:, :nt]).max() < 0.2 * np.abs(truth).max()
    assert misfit(on_window(short)[0].ravel(), truth[:, :nt].ravel()) < 0.003


def test_the_ground_is_at_rest_before_the_waves():
    (library,) = libraries("wus", [1, 30], [300], 600, 0.5, fmax_hz=0.4, t0_s=-100)
    traces = np.abs(on_window(library))
    before = traces[..., library.window.times_s < 10].max(axis=-1)
    assert (before / traces.max(axis=-1)).max() < 1e-4


def test_a_ringing_coda_does_not_leak_to_long_periods():
    band = Band(0.02, 0.05)
    short, long = (
        on_window(library, band.response, settle_s=band.settle_s)[0, :, :128]
        for nt in (128, 500)
        for library in libraries(BASIN, [0.5], [10], nt, 1.0, fmax_hz=0.3)
    )
    assert misfit(short, long).max() < 0.01


def test_finite_differences_in_depth_and_distance_converge():
    steps = np.array([-0.4, -0.1, 0, 0.1, 0.4])
    built = libraries("wus", 10 + steps, 150 + steps, 200, 1.0, fmax_hz=0.2)
    band, axis = Band(0.02, 0.06), TimeAxis(0, 1, 200)
    grid = np.array(
        [transform(b.functions, b.axis, axis, band.response, settle_s=band.settle_s) for b in built]
    )
    for line in (grid[2], grid[:, 2]):
        assert misfit((line[3] - line[1]) / 0.2, (line[4] - line[0]) / 0.8).max() < 0.003


def test_windows_and_the_upper_edge():
    station = station_at(90)
    requests = [
        LibraryRequest(station, 333, 0.3, t0_s=-12.5, fmax_hz=0.2),
        LibraryRequest(station, 50, 2.0, t0_s=-12.5, reduction_km_s=18, fmax_hz=3),
    ]
    first, second = build_libraries("wus", 0, 0, [9, 3, 9], requests)
    assert (first.window, first.fmax_hz) == (TimeAxis(-12.5, 0.3, 333), 0.2)
    assert (second.window.start_s, second.fmax_hz) == (pytest.approx(5), 0.25)
    assert first.depths_km == (3, 9)
    assert first.axis.step_s > 2
    assert first.axis.end_s > first.window.end_s + 20


def test_a_station_across_the_date_line():
    built = [
        build_libraries(
            "wus", 10, source, [5], [LibraryRequest(Station("X", "A", "", 10, at), 64, 2)]
        )
        for source, at in ((-0.5, 0.5), (179.5, -179.5), (179.5, 180.5))
    ]
    for (library,) in built[1:]:
        assert misfit(on_window(library), on_window(built[0][0])).max() < 1e-3


@pytest.mark.parametrize(
    ("depths_km", "distance_km", "request_", "message"),
    [
        ([0], 0, {}, "within 1 m"),
        ([-1], 50, {}, "outside 0 to 800"),
        ([12000], 50, {}, "outside 0 to 800"),
        ([np.nan], 50, {}, "outside 0 to 800"),
        ([], 50, {}, "no source depths"),
        (np.linspace(0, 50, 2001), 50, {}, "2,001 depths"),
        ([5], 50, {"nt": 10**9}, "1,000,000,000 samples"),
        ([5], 50, {"nt": 0}, "no window"),
        ([5], 50, {"dt_s": 0}, "no window"),
        ([5], 50, {"fmax_hz": -1}, "fmax"),
        ([5], 5000, {"dt_s": 0.001}, "samples"),
        ([5], 50, {"nt": 800_000, "dt_s": 0.01}, "wavenumbers"),
        ([5], 50, {"nt": 400_000, "dt_s": 0.01}, "hours"),
        (np.linspace(1, 50, 2000), 50, {"nt": 60_000}, "GB of memory"),
    ],
)
def test_impossible_jobs_are_refused(depths_km, distance_km, request_, message):
    request = replace(LibraryRequest(station_at(distance_km), 100, 1.0), **request_)
    with pytest.raises(MtinvError, match=message):
        build_libraries("wus", 0, 0, depths_km, [request])


def test_a_model_made_in_python_is_checked():
    with pytest.raises(MtinvError, match="layer 2: Vs is 0"):
        libraries(
            earth((2, 6, 99, 3, 99, 2.7), (1, 1.5, 99, 0, 99, 1), *HALF_SPACE.layers),
            [5],
            [30],
            64,
            1,
        )
    with pytest.raises(MtinvError, match="1,001 layers"):
        libraries(earth(*[CRUST.layers[0]] * 1001), [5], [50], 64, 1.0)


def test_a_long_run_shows_a_bar(capsys, monkeypatch):
    # The bar waits for a second, so its clock is made to run fast.
    monkeypatch.setattr("tqdm.std.time", lambda: 1e4 * time.perf_counter())
    build_libraries("wus", 0, 0, [5], [LibraryRequest(station_at(50), 64, 1.0)], progress=True)
    assert "100%" in capsys.readouterr().err
