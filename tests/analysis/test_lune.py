"""The search over orientation, the lune and mteig, against brute force and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from workflow_support import copy_folder, solved

from mtinv.analysis.lune import lune_eigenvalues, lune_map
from mtinv.core.tensor import lune_position, rotation_operator, to_matrix, to_vector
from mtinv.inversion.fixed_source_type import fit_source_type
from mtinv.inversion.normal import NormalEquations, solve

FRAMES = Rotation.random(3000, np.random.default_rng(0)).as_matrix()
DYADS = rotation_operator(FRAMES)[..., :3]


def problem(random, decades, tensor, noise=0.0):
    """Equations whose kernel has singular values over so many decades."""
    kernel = np.linalg.qr(random.normal(size=(6, 6)))[0] * 10 ** -np.linspace(0, decades, 6)
    return NormalEquations.of(kernel, tensor @ kernel + noise * random.normal(size=6))


def best_random_fit(equations, eigenvalues):
    shapes = DYADS @ eigenvalues
    gains = np.maximum(equations.product(shapes), 0) ** 2 / equations.power(shapes)
    return min(100 * gains.max() / equations.dtd, 100)


@pytest.mark.parametrize("decades", [0.5, 2, 3])
@pytest.mark.parametrize("double_couple", [True, False])
def test_a_planted_source_is_never_beaten(decades, double_couple):
    """With little noise its fit is close to the global maximum, so a local one would show."""
    random = np.random.default_rng(1)
    values = np.tile([1.0, 0, -1], (300, 1)) if double_couple else random.normal(size=(300, 3))
    planted = (DYADS[:300] @ values[..., None])[..., 0]
    equations = NormalEquations.stack([problem(random, decades, m, 0.01) for m in planted])
    found = fit_source_type(equations.gtg, equations.gtd, values)
    assert np.all(equations.misfit(found) <= equations.misfit(planted) + 1e-12)
    shape, wanted = np.linalg.eigvalsh(to_matrix(found)), np.sort(values)
    cosine = np.sum(shape * wanted, 1) / np.linalg.norm(shape, axis=1)
    assert cosine == pytest.approx(np.linalg.norm(wanted, axis=1))


def test_with_equal_weights_the_best_source_shares_the_axes_of_the_data():
    metric = np.diag([1.0, 1, 1, 2, 2, 2])
    data = to_vector(FRAMES[0] * [5.0, 1.0, -2.0] @ FRAMES[0].T)
    found = fit_source_type(metric, metric @ data, np.array([0.0, 1, -1]))
    assert found == pytest.approx(to_vector(FRAMES[0] * [3.5, 0, -3.5] @ FRAMES[0].T))


def test_an_implosion_cannot_fit_an_explosion():
    found = fit_source_type(np.eye(6), np.array([1.0, 1, 1, 0, 0, 0]), -np.ones(3))
    assert not found.any()


@given(st.integers(0, 10**6), st.integers(0, 6), st.integers(-40, 40))
def test_any_rank_and_unit_give_a_double_couple_that_no_random_one_beats(seed, rank, exponent):
    random = np.random.default_rng(seed)
    kernel = random.normal(size=(6, rank)) * 10.0**exponent
    equations = NormalEquations.of(kernel, random.normal(size=rank))
    found = solve(equations, "double_couple")
    low, middle, high = np.linalg.eigvalsh(to_matrix(found))
    assert abs(middle) + abs(low + high) <= 1e-9 * high
    if rank:
        assert equations.variance_reduction(found) >= best_random_fit(equations, [1, 0, -1]) - 1e-6


def test_landmarks_of_the_lune():
    for place, values in {(0, 0): (1, 0, -1), (-30, 0): (2, -1, -1), (0, 90): (1, 1, 1)}.items():
        assert lune_eigenvalues(*place) == pytest.approx(values / np.linalg.norm(values))


@pytest.mark.parametrize(("count", "decades"), [(10, 1), (101, 2), (400, 0.5), (400, 1.7)])
def test_no_random_orientation_beats_the_map(count, decades):
    random = np.random.default_rng(count)
    equations = problem(random, decades, random.normal(size=6), 0.1)
    found = lune_map(equations, count)
    assert len(found.latitude) == count
    assert (found.longitude.min(), found.latitude.max()) == pytest.approx((-30, 90))
    assert found.variance_reduction.max() == pytest.approx(100)
    values = lune_eigenvalues(found.longitude, found.latitude)
    rivals = [best_random_fit(equations, each) for each in values]
    assert np.all(found.variance_reduction >= np.array(rivals) - 1e-6)
    fitted = found.tensors.any(axis=1)
    assert lune_position(found.tensors[fitted])[1] == pytest.approx(
        found.latitude[fitted], abs=1e-6
    )


@pytest.fixture(scope="module")
def kyrgyzstan(run, shared, tmp_path_factory):
    source = shared / "events" / "kyrgyzstan-2009"
    folder = copy_folder(source, tmp_path_factory.mktemp("lune") / "event") / "run"
    run("multithread_mkgrnlib parfile=mkgrnlib.par", folder)
    run("glib2inv par=mtinv.par", folder)
    run("sacdata2inv par=mtinv.par path=../Data respdir=../Resp", folder)
    return folder


def test_mtinvs_mteig_line_maps_the_kyrgyzstan_explosion(run, kyrgyzstan):
    full, _ = solved(run, kyrgyzstan, "par=mtinv.par mtdegfree=6 fixz=1")
    double_couple, _ = solved(run, kyrgyzstan, "par=mtinv.par dc fixz=1")
    outcome = run(
        "mteig par=mtinv.par fixz=1 Mo=3e22 nsim_eig=2000 nsim_evec=4000 eigvec_fac=17000 seed=1 "
        "nthreads=8 parallel color doplt title=Kambarata gmt5 Add_DC_iso "
        "Add_user_Eig e0=+1 e1=+3 e2=+1",
        kyrgyzstan,
    )
    for word in ("Mo", "nsim_evec", "eigvec_fac", "seed", "nthreads", "parallel", "gmt5"):
        assert word in outcome.err
    table = np.loadtxt(kyrgyzstan / "mteig.out")
    assert table.shape == (2003, 14)
    # The first row is the full tensor itself; the second comes from the search.
    for row in table[:2]:
        assert row[2] == pytest.approx(full["variance_reduction"], abs=0.1)
        assert row[:2] == pytest.approx([full["lune_longitude"], full["lune_latitude"]], abs=2)
    lines = {line[2:17].strip(): line[17:].split() for line in outcome.out.splitlines()}
    loss = full["variance_reduction"] - double_couple["variance_reduction"]
    assert float(lines["Double couple"][3]) == pytest.approx(loss, abs=0.02)
    assert full["source_type"]["loss_double_couple"] == pytest.approx(loss, abs=0.02)
    assert lines["e0, e1, e2"][:2] == ["-30.0", "60.5"]
    assert lines["Implosion"][2] == "0.00"
    assert (kyrgyzstan / "mteig.png").read_bytes().startswith(b"\x89PNG")
    assert (kyrgyzstan / "mteig.pdf").read_bytes().startswith(b"%PDF")
    assert {"Mxz", "Myz"} <= set(full["resolution"]["poorly_resolved"])


@pytest.mark.parametrize(
    "words", ["ts0=-3 fixz=6", "norm R0=100", "use_snr minsnr=30", "autoshift"]
)
def test_mteig_sets_up_the_equations_as_mtinv_does(run, kyrgyzstan, words):
    full, _ = solved(run, kyrgyzstan, f"par=mtinv.par mtdegfree=6 {words}")
    (kyrgyzstan / "mteig.png").unlink(missing_ok=True)
    run(f"mteig par=mtinv.par nsim_eig=20 nodoplt {words}", kyrgyzstan)
    best = np.loadtxt(kyrgyzstan / "mteig.out")[0, 2]
    assert best == pytest.approx(full["variance_reduction"], abs=0.02)
    assert not (kyrgyzstan / "mteig.png").exists()


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("nsim_eig=3", "at least 10"),
        ("nsim_eig=1000000000", "limit"),
        ("Add_user_Eig e0=1", "e0, e1 and e2"),
        ("Add_user_Eig e0=0 e1=0 e2=0", "not all 0"),
    ],
)
def test_mteig_refuses_impossible_words(run, tmp_path, words, told):
    assert told in run(f"mteig par=mtinv.par {words}", tmp_path, status=2).err
