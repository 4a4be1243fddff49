"""grid3d_flexwin against the Fortran program's results, and against a plain, slow misfit."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from centroid_support import tensor_gap
from cmt3d_support import alter_sac, case_names, copy_reference, random_traces, set_line

from mtinv.core.tensor import MomentTensor
from mtinv.formats.events.cmtsolution import read_cmtsolution
from mtinv.inversion.normal import solve
from mtinv.windowed.grid3d import search
from mtinv.windowed.grid3d.misfit import GridMisfit


@pytest.fixture(scope="module")
def cases(shared, tmp_path_factory):
    return copy_reference(shared, tmp_path_factory.mktemp("grid3d"))


@pytest.fixture
def folder(shared, tmp_path):
    return copy_reference(shared, tmp_path, ("cases/g6_local", "cmt3d/6par")) / "g6_local"


@pytest.mark.parametrize("name", case_names("GRID3D.PAR"))
def test_reference_case(cases, run, name):
    folder = cases / name
    out = run("grid3d_flexwin", cwd=folder).out
    expected = json.loads((folder / "expected.json").read_text())["passes"][-1]
    best = re.search(
        r"Best source: strike (\S+), dip (\S+), rake (\S+), Mw (\S+), misfit (\S+)", out
    )
    *node, misfit = map(float, best.groups())
    found = read_cmtsolution(folder / "CMTSOLUTION_NEW")
    assert found == read_cmtsolution(folder / "CMTSOLUTION_GRD")
    assert found.header.endswith(" - GRD")
    if "local" in name:
        assert node == pytest.approx([expected[key] for key in ("strike", "dip", "rake", "mw")])
        assert misfit == pytest.approx(expected["min_misfit"], rel=0.002)
        assert (
            tensor_gap(found.tensor, read_cmtsolution(folder / "expected.CMTSOLUTION").tensor)
            < 1e-4
        )
    else:
        truth = read_cmtsolution(folder / "true.CMTSOLUTION").tensor
        assert misfit <= expected["min_misfit"]
        assert found.tensor.kagan_angle(truth) < (1.0 if name == "gwest_global" else 2.5)
        assert found.tensor.mw == pytest.approx(truth.mw, abs=0.005)
        assert len(list(folder.glob("grid3d_misfit.[1-3].[1-5]"))) == 15
        last = np.loadtxt(folder / "grid3d_misfit.3.3")
        assert last[last[:, 3].argmin()] == pytest.approx([*node[:3], 1.0])
    for theirs in folder.glob("expected.grid3d_misfit.*"):
        ours = folder / theirs.name.removeprefix("expected.")
        np.testing.assert_allclose(np.loadtxt(ours), np.loadtxt(theirs), rtol=0.007)  # 3 digits


def plain_misfit(traces, tensor, reach):
    total = 0.0
    for trace in traces:
        s, d = tensor @ trace.derivatives, trace.data
        for first, last, weight in trace.spans:
            inside, limit = np.arange(first, last + 1), min(reach, (last - first + 1) // 2)
            scores = {
                k: sum(s[i] * d[i + k] for i in inside if first <= i + k <= last)
                for k in range(-limit, limit + 1)
            }
            k = max(scores, key=scores.get)
            i = inside[(inside + k >= 0) & (inside + k < len(d))]
            total += weight * trace.axis.step_s * np.sum((s[i] - d[i + k]) ** 2)
    return total


@pytest.mark.parametrize(
    ("shift", "limit_s", "reach"), [(False, 3, 0), (True, 3, 6), (True, None, 99)]
)
def test_the_tables_give_the_plain_misfit_at_every_node(shift, limit_s, reach):
    tensors = search.unit_tensors(np.random.default_rng(0).uniform(0, 360, (12, 3)))
    traces = random_traces(1, 2 * tensors[0], [4, -5])
    fast = GridMisfit(traces, shift, limit_s)(tensors).misfit(1.7)
    np.testing.assert_allclose(fast, [plain_misfit(traces, 1.7 * x, reach) for x in tensors])


PLANES = [
    (215, 55, 170),
    (300, 89, 10),
    (123, 1, 40),
    (250, 45, -90),
    (359, 88, -178),
    (77, 8, 171),
]


@pytest.mark.parametrize("plane", PLANES)
def test_a_global_search_reaches_the_exact_minimum_from_any_magnitude(plane):
    truth = MomentTensor.from_plane(*plane, 5e23)
    misfit = GridMisfit(random_traces(2, np.array(truth.use), [0, 0, 0]), False)
    found = search.global_search(misfit, 5, start_mw=2.0)[-1].best_orientation()
    exact = MomentTensor.from_use(solve(misfit.at(np.zeros(6))[0], "double_couple"))
    assert tensor_gap(found.tensor, exact) < 2e-3
    assert 0 <= found.plane.dip <= 90


def test_a_perfect_fit_is_reported():
    tensor = np.array(MomentTensor.from_plane(90, 40, 90, 1e22).use)
    misfit = GridMisfit(random_traces(3, tensor, [0], noise=0), False)
    last = search.global_search(misfit, 2, None)[-1]
    assert last.best_orientation().variance_reduction == pytest.approx(100)
    assert last.best_node().misfit > 0  # the misfit files divide by it


def test_data_of_zeros_give_no_source():
    traces = [replace(t, data=0 * t.data) for t in random_traces(3, np.ones(6), [0])]
    with pytest.raises(search.NoSolutionError, match="data are zero"):
        search.global_search(GridMisfit(traces, True), 1, None)


def test_more_nodes_and_magnitudes_than_the_original_allowed(folder, run):
    for number, text in enumerate(("70 110 1", "35 55 1", "80 100 2", "3.9 4.0 0.01"), start=8):
        set_line(folder / "GRID3D.PAR", number, text)
    set_line(folder / "GRID3D.PAR", 6, ".false.")
    for path in (folder / "../../cmt3d/6par/syn_T006_T030").glob("*.BH?"):
        path.unlink()
    assert "104181 nodes" in run("grid3d_flexwin", cwd=folder).out
    assert np.loadtxt(folder / "grid3d_misfit.11").shape == (41 * 21 * 11, 4)


def test_an_input_named_like_the_output_is_kept(folder, run):
    before = (folder / "CMTSOLUTION").rename(folder / "CMTSOLUTION_NEW").read_text()
    set_line(folder / "GRID3D.PAR", 1, "CMTSOLUTION_NEW")
    set_line(folder / "GRID3D.PAR", 8, "60 80 5")
    err = run("grid3d_flexwin", cwd=folder).err
    assert "is the input" in err and "edge of the grid in strike" in err
    assert (folder / "CMTSOLUTION_NEW").read_text() == before


def test_bad_files_are_named(folder, run):
    stem = folder / "../../cmt3d/6par/syn_T006_T030/PAS.CI.BHT"
    alter_sac(f"{stem}.Mtt", delta=0.1)
    assert "PAS.CI.BHT.Mtt: has" in run("grid3d_flexwin", cwd=folder, status=1).err
    stem.with_name("PAS.CI.BHT.Mtp").unlink()
    assert "PAS.CI.BHT.Mtp: this derivative" in run("grid3d_flexwin", cwd=folder, status=1).err
    assert not list(folder.glob("grid3d_misfit*"))


def test_both_copies_of_the_source_are_named(folder, run):
    outcome = run("grid3d_flexwin", cwd=folder)
    assert "Wrote CMTSOLUTION_GRD and CMTSOLUTION_NEW" in outcome.out and not outcome.err


def test_faults_that_leave_a_good_fit_are_told_of(folder, run):
    files = folder / "../../cmt3d/6par"
    alter_sac(files / "data_T006_T030/GSC.CI.BHR.sac.d", np.zeros_like)
    for path in files.glob("syn_T006_T030/*.Mrt"):
        alter_sac(path, np.zeros_like)
    set_line(folder / "flexwin.out", 1, "23")
    set_line(folder / "GRID3D.PAR", 2, "1e24")
    set_line(folder / "GRID3D.PAR", 7, "T 1")
    err = run("grid3d_flexwin", cwd=folder).err
    for words in ("BHR.sac.d is flat", "for Mrt are zero", "counts 23 pair", "check dmoment"):
        assert words in err
