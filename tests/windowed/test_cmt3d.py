"""cmt3d_flexwin on seismograms from our own engine: frames, sub-events, errors and bad input."""

import shutil
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from centroid_support import (
    offset_km,
    seismograms,
    simulate,
    source,
    tensor_gap,
    write_inversion_par,
    write_traces,
)
from cmt3d_support import alter_sac, random_traces, set_line, smooth_noise
from scipy.optimize import least_squares

from mtinv.core.tensor import MomentTensor, double_couple
from mtinv.formats.events.cmtsolution import format_cmtsolution, read_cmtsolution, read_cmtsolutions
from mtinv.inversion.normal import NormalEquations
from mtinv.windowed.cmt3d import step
from mtinv.windowed.common import estimate
from mtinv.windowed.common.problem import Span, best_lag

NEAR = source(0.1, -0.08, 10.12, 0.04, MomentTensor.from_plane(216.5, 54, 161.5, 3.05e22))
FRAMES = {
    "degrees": ("dlocation=0.001", "10", "0.001 0.1"),
    "utm": ("dlocation=0.1 utm=33", "10 33 500000. 4800000.", "0.1 0.1"),
    "local": ("dlocation=0.1 utm=0", "10 0 0. 0.", "0.1 0.1"),
    "global": ("dlocation=0.1 utm=-1", "10 .true.", "0.001 0.1"),
}


def prepared(folder, run, start, truth, words):
    (folder / "CMTSOLUTION").write_text("".join(map(format_cmtsolution, start)))
    run(f"gen_cmt_der CMTSOLUTION npar=9 dmoment=1e22 ddepth=0.1 {words}", cwd=folder)
    simulate(folder, truth)
    return folder


@pytest.fixture(scope="module")
def frames(tmp_path_factory, run):
    folders = {}
    for name, (words, npar, steps) in FRAMES.items():
        folders[name] = prepared(tmp_path_factory.mktemp(name), run, [source()], [NEAR], words)
        write_inversion_par(folders[name], npar, steps)
    return folders


@pytest.fixture
def folder(frames, tmp_path):
    return shutil.copytree(
        frames["degrees"], tmp_path / "run", ignore=shutil.ignore_patterns("NEW")
    )


def test_one_step_gives_the_same_source_in_all_four_frames(frames, run):
    found = []
    for folder in frames.values():
        assert run("cmt3d_flexwin centred", cwd=folder).err == ""
        found.append(read_cmtsolution(folder / "NEW"))
    for each in found:
        assert offset_km(each, NEAR) < 0.01  # of 0.18 km; the rest is of second order
        assert each.time_shift_s == pytest.approx(NEAR.time_shift_s, abs=0.005)
        assert tensor_gap(each.tensor, NEAR.tensor) < 0.01
        assert offset_km(each, found[0]) < 0.005
        assert tensor_gap(each.tensor, found[0].tensor) < 2e-3


def test_the_global_frame_gives_the_local_tensor_even_with_damping(frames, run, tmp_path):
    found = []
    for name, npar in (("degrees", "6"), ("global", "6 -1 0 0")):
        folder = shutil.copytree(frames[name], tmp_path / name)
        write_inversion_par(folder, npar, limits="T T 0.05")
        run("cmt3d_flexwin", cwd=folder)
        found.append(read_cmtsolution(folder / "NEW").tensor)
    assert tensor_gap(*found) < 1e-5


@pytest.mark.parametrize(("limits", "alone"), [("F F 0", True), ("T F 0", False), ("T T 0", True)])
def test_two_sub_events_are_recovered(tmp_path, run, limits, alone):
    second = MomentTensor.from_plane(40, 70, -60, 2e22)
    start = [source(), source(6, 4, 14, 7, second)]
    truth = [NEAR, source(5.85, 4.1, 13.8, 6.95, MomentTensor.from_plane(43, 68, -57, 2.1e22))]
    prepared(tmp_path, run, start, truth, "dlocation=0.001")
    for index, ending in product((0, 1), ("dep", "lon", "lat")):
        moved = read_cmtsolutions(tmp_path / f"CMTSOLUTION_{ending}.{index}")[index]
        heard = [moved] if alone else [moved, start[1 - index]]
        write_traces(tmp_path, f".{ending}.{index}", seismograms(heard))
    write_inversion_par(tmp_path, "10", limits=limits)
    outcome = run("cmt3d_flexwin centred", cwd=tmp_path)
    assert "Sub-event 1" in outcome.out and outcome.err == ""
    for found, true in zip(read_cmtsolutions(tmp_path / "NEW"), truth, strict=True):
        assert offset_km(found, true) < 0.05
        assert found.time_shift_s == pytest.approx(true.time_shift_s, abs=0.015)
        assert tensor_gap(found.tensor, true.tensor) < 0.015
        assert limits != "T T 0" or found.tensor.percent_dc > 99.99


@pytest.mark.parametrize("seed", range(3))
def test_overlapping_double_couples_reach_a_general_optimisers_minimum(seed):
    random = np.random.default_rng(seed)
    first = random.normal(size=(6, 60))
    kernel = np.vstack([first, first + 0.3 * random.normal(size=first.shape)])

    def tensors(x):
        return np.concatenate([m0 * double_couple(*angles) for *angles, m0 in x.reshape(2, 4)])

    truth = np.array([10, 50, 80, 1.0, 200, 70, -20, 0.8])
    data = tensors(truth) @ kernel + 0.3 * random.normal(size=60)
    equations = NormalEquations.of(kernel, data)
    found = estimate.constrained_minimum(equations, np.ones(12), 6, "double_couple")
    other = least_squares(lambda x: tensors(x) @ kernel - data, truth, xtol=1e-12, ftol=1e-12)
    assert equations.misfit(found) <= 2 * other.cost * (1 + 1e-7)
    assert all(MomentTensor(x).percent_dc > 99.999 for x in found.reshape(2, 6))


@pytest.mark.parametrize("constraint", ["full", "double_couple"])
def test_standard_errors_match_the_scatter_under_filtered_noise(constraint):
    start, random = source(), np.random.default_rng(5)
    tensor = np.array(start.tensor.use)
    clean = random_traces(1, tensor, [0] * 4, noise=0, spans=(Span(0, 99), Span(100, 199, 0.3)))
    results = []
    for _ in range(100):
        noises = 0.1 * smooth_noise(random, 4, 200)
        traces = [
            replace(t, synthetic=t.data, data=t.data + noise)
            for t, noise in zip(clean, noises, strict=True)
        ]
        results.append(step.invert(traces, [start], step.Settings(constraint=constraint)))
    scatter = np.std([result.change for result in results], axis=0)
    stated = np.sqrt(np.mean([result.errors**2 for result in results], axis=0))
    np.testing.assert_allclose(stated, scatter, rtol=0.2)


@pytest.mark.parametrize("factor", [1.0, 1.628])
def test_time_derivatives_of_a_gaussian_pulse(factor):
    times_s = np.arange(-10, 10, 0.05)

    def pulse(centre_s, half_s):
        return factor / half_s * np.exp(-((factor * (times_s - centre_s) / half_s) ** 2))

    found = step.time_derivatives(pulse(0, 2), 0.05, 2.0, True, factor)
    expected = [pulse(1e-5, 2) - pulse(-1e-5, 2), pulse(0, 2 + 1e-5) - pulse(0, 2 - 1e-5)]
    np.testing.assert_allclose(found, np.array(expected) / 2e-5, atol=1e-3)


@pytest.mark.parametrize("span", [Span(50, 120), Span(3, 70), Span(130, 199), Span(0, 199)])
@pytest.mark.parametrize("seed", range(4))
def test_the_lag_is_that_of_the_plain_formula(span, seed):
    data, synthetic = smooth_noise(np.random.default_rng(seed), 2, 200)
    d = np.where((np.arange(200) >= span.first) & (np.arange(200) <= span.last), data, 0)
    plain = {}
    for k in range(-(span.size // 2), span.size // 2 + 1):
        i = np.array([i for i in range(span.first, span.last + 1) if 0 <= i + k < 200])
        plain[k] = synthetic[i] @ d[i + k] / np.linalg.norm(synthetic[i]) / np.linalg.norm(d[i + k])
    best = max(plain, key=plain.get)
    assert best_lag(data, synthetic, span, span.size // 2) == (best, pytest.approx(plain[best]))


def test_long_names_of_the_position_files_are_read(folder, run):
    for short, long in (("dep", "depth"), ("lon", "longitude"), ("lat", "latitude")):
        for path in folder.glob(f"*.{short}"):
            path.rename(path.with_suffix(f".{long}"))
    run("cmt3d_flexwin", cwd=folder)
    assert offset_km(read_cmtsolution(folder / "NEW"), NEAR) < 0.05


def no_depth_signal(folder):
    for path in folder.glob("*.dep"):
        shutil.copyfile(path.with_suffix(""), path)


def only_transverse(folder):
    set_line(folder / "INVERSION.PAR", 6, "T")
    set_line(folder / "INVERSION.PAR", 7, "0 1 0 0 0 0 0")


def par_line(number, text):
    return lambda folder: set_line(folder / "INVERSION.PAR", number, text)


@pytest.mark.parametrize(
    ("spoil", "status", "words"),
    [
        (lambda f: (f / "S2.R.Mrp").unlink(), 1, "S2.R.Mrp: this derivative file is missing"),
        (lambda f: (f / "S2.R.d").unlink(), 1, "S2.R.d: cannot be read"),
        (lambda f: alter_sac(f / "S1.Z.d", delta=0.5), 1, "S1.Z.d: has 128 samples every 0.5"),
        (lambda f: alter_sac(f / "S1.Z.d", b=-7.0), 1, "S1.Z.d: has"),
        (lambda f: alter_sac(f / "S1.T.lat", lambda x: x[1:]), 1, "S1.T.lat: has 127"),
        (lambda f: set_line(f / "flexwin.out", 5, "200 260"), 1, "flexwin.out, line 5: the window"),
        (lambda f: set_line(f / "flexwin.out", 5, "30 30"), 1, "is empty: S0.Z.d"),
        (lambda f: set_line(f / "flexwin.out", 1, "0"), 1, "holds no window"),
        (lambda f: set_line(f / "flexwin.out", 1, "16"), 1, "ends before the data path of pair 16"),
        (no_depth_signal, 3, "do not resolve depth."),
        (only_transverse, 3, "do not resolve Mrr"),
        (par_line(3, "11"), 1, "half duration of 0"),
        (par_line(3, "9 0 0 0"), 1, "S0.Z.rrr: this derivative file is missing. For .dep"),
        (par_line(6, "T T"), 1, "flexwin.out, line 5: the window has no weight"),
        (par_line(2, "no/such/folder"), 1, "cannot be written"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(folder, run, spoil, status, words):
    spoil(folder)
    assert words in run("cmt3d_flexwin", cwd=folder, status=status).err
    assert not (folder / "NEW").exists()


def test_a_wrong_dmoment_is_noticed(folder, run):
    set_line(folder / "INVERSION.PAR", 4, "0.001 0.1 1e23")
    assert "check dmoment" in run("cmt3d_flexwin", cwd=folder).err


def test_a_negative_depth_is_warned_of(folder, run):
    set_line(folder / "INVERSION.PAR", 4, "0.001 -10 1e22")
    assert "above the surface" in run("cmt3d_flexwin", cwd=folder).err


def test_a_pair_without_windows_is_listed_and_needs_no_files(folder, run):
    windows = folder / "flexwin.out"
    windows.write_text(windows.read_text().replace("15", "16", 1) + "gone.d\ngone\n0\n")
    assert "Normal equations" not in run("cmt3d_flexwin noverbose", cwd=folder).out
    assert (folder / "cmt3d_flexwin.out").read_text().split()[-3:] == ["gone.d", "gone", "0"]


@pytest.mark.parametrize("word", ["maxshift=2", "remeasure", "widthfactor=1.628"])
def test_a_word_that_could_do_nothing_is_refused(folder, run, word):
    assert "needs" in run(f"cmt3d_flexwin {word}", cwd=folder, status=2).err


def test_a_dead_record_is_named(folder, run):
    assert "flat" not in run("cmt3d_flexwin", cwd=folder).err
    alter_sac(folder / "S1.T.d", np.zeros_like)
    assert "S1.T.d is flat in a window" in run("cmt3d_flexwin", cwd=folder).err
    for path in folder.glob("*.d"):
        alter_sac(path, np.zeros_like)
    assert "flat in every window" in run("cmt3d_flexwin", cwd=folder, status=3).err


def test_data_in_another_unit_are_noticed(folder, run):
    set_line(folder / "INVERSION.PAR", 3, "6")
    assert "one unit" not in run("cmt3d_flexwin", cwd=folder).err
    for path in folder.glob("*.d"):
        alter_sac(path, lambda metres: 100 * metres)
    assert "in one unit" in run("cmt3d_flexwin", cwd=folder).err


def test_pairs_beyond_the_count_are_told_of(folder, run):
    assert "ignored" not in run("cmt3d_flexwin", cwd=folder).err
    set_line(folder / "flexwin.out", 1, "12")
    assert "counts 12 pair(s), so it is ignored" in run("cmt3d_flexwin", cwd=folder).err


def test_a_third_and_last_column_is_the_weight(folder, run):
    lines = (folder / "flexwin.out").read_text().splitlines()
    for number, line in enumerate(range(4, len(lines), 4), start=1):
        lines[line] = " ".join([*lines[line].split()[:2], str(number / 4)])
    (folder / "flexwin.out").write_text("\n".join(lines))
    set_line(folder / "INVERSION.PAR", 6, "T T")
    run("cmt3d_flexwin", cwd=folder)
    rows = (folder / "cmt3d_flexwin.out").read_text().splitlines()[4::6]
    assert [float(row.split()[2]) for row in rows] == [n / 4 for n in range(1, 16)]
    set_line(folder / "flexwin.out", 9, "10 60 0 1")
    assert "line 5: the window has no weight" in run("cmt3d_flexwin", cwd=folder, status=1).err
