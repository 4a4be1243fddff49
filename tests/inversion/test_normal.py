import numpy as np
import pytest
from scipy import optimize, stats

from mtinv.core.signal import Band, TimeAxis, transform
from mtinv.core.tensor import double_couple, to_matrix
from mtinv.inversion.normal import NormalEquations, solve
from mtinv.inversion.shifts import shifted_equations
from mtinv.inversion.significance import chance_of_fit, independent_samples


def problem(seed, size=6):
    random = np.random.default_rng(seed)
    return random.normal(size=(size, 40)), random.normal(size=40)


@pytest.mark.parametrize("size", [6, 9])
def test_free_solution_is_numpys_whatever_the_units(size):
    kernel, data = problem(0, size)
    units = np.array([1e-26] * 6 + [1e-3, 1.0, 1e4])[:size]
    equations = NormalEquations.of(kernel * units[:, None], data)
    expected, residual = np.linalg.lstsq(kernel.T, data)[:2]
    assert solve(equations) * units == pytest.approx(expected)
    assert equations.misfit(solve(equations)) == pytest.approx(residual[0])


def test_zero_trace_is_the_lagrange_solution():
    kernel, data = problem(1, 8)
    row = np.array([[1.0, 1, 1, 0, 0, 0, 0, 0]])
    system = np.block([[kernel @ kernel.T, row.T], [row, 0]])
    expected = np.linalg.solve(system, [*(kernel @ data), 0])[:8]
    assert solve(NormalEquations.of(kernel, data), "deviatoric") == pytest.approx(expected)


def test_isotropic_is_one_ratio():
    kernel, data = problem(2)
    explosion = kernel[:3].sum(axis=0)
    size = explosion @ data / (explosion @ explosion)
    found = solve(NormalEquations.of(kernel, data), "isotropic")
    assert found == pytest.approx([size] * 3 + [0] * 3)


@pytest.mark.parametrize("seed", range(4))
def test_no_search_beats_the_double_couple(seed):
    kernel, data = problem(seed)
    equations = NormalEquations.of(kernel, data)
    found = solve(equations, "double_couple")
    assert np.linalg.eigvalsh(to_matrix(found)) @ [[1, 0], [0, 1], [1, 0]] == pytest.approx(0)
    searches = [
        optimize.least_squares(
            lambda x: x[3] * double_couple(*x[:3]) @ kernel - data, [*start, 0.1]
        )
        for start in np.random.default_rng(seed).uniform(0, 180, (8, 3))
    ]
    assert equations.misfit(found) == pytest.approx(2 * min(s.cost for s in searches), rel=1e-6)


def test_an_element_that_does_not_radiate_stays_zero():
    kernel, data = problem(3)
    kernel[4] *= 1e-9
    assert abs(solve(NormalEquations.of(kernel, data))[4]) < 1e-6


@pytest.mark.parametrize("window", [TimeAxis(3.1, 0.07, 700), TimeAxis(3.1, 1.0, 50)])
@pytest.mark.parametrize(
    ("shifts", "depths"),
    [(np.array([-7.3, 0, 2.01]), 2), (np.array([0.4]), 2), (np.array([0.4]), 1)],
)
def test_shifted_equations_are_the_plain_sums(window, shifts, depths):
    random = np.random.default_rng(4)
    frequency, phase = (
        random.uniform(0, 0.3, (depths, 3, 6, 1)),
        random.uniform(0, 6, (depths, 3, 6, 1)),
    )
    axis, data = TimeAxis(-60, 0.8, 250), random.normal(size=(3, window.count))
    spans = [(0, window.count), (5, 45), (0, 0)]

    def kernel(times):
        return np.cos(2 * np.pi * frequency * times + phase)

    found = shifted_equations(kernel(axis.times_s), axis, data, window, spans, shifts)
    for c, (a, b) in enumerate(spans):
        for s, shift in enumerate(shifts):
            plain = kernel(window.times_s[a:b] + shift)[:, c]
            assert found.gtg[c, s] == pytest.approx(
                plain @ plain.swapaxes(1, 2), abs=2e-5 * (b - a)
            )
            assert found.gtd[c, s] == pytest.approx(plain @ data[c, a:b], abs=5e-4)
            assert found.dtd[c, s] == pytest.approx(data[c, a:b] @ data[c, a:b])
    for own in (spans, [(5, 45)] * 3):
        given = (kernel(axis.times_s), axis, data, window, own, shifts)
        apart, together = shifted_equations(*given).sum(), shifted_equations(*given, together=True)
        for name, values in vars(together[0]).items():
            assert values == pytest.approx(getattr(apart, name), abs=1e-9)


@pytest.mark.parametrize(("vr", "p", "n"), [(30, 5, 60), (90, 6, 15), (20, 1, 40), (60, 20, 200)])
def test_chance_of_fit_is_the_f_tests(vr, p, n):
    expected = stats.f.sf(vr / (100 - vr) * (n - p) / p, p, n - p)
    assert chance_of_fit(vr, p, n) == pytest.approx(expected, rel=0.02)


def test_noise_holds_twice_bandwidth_times_duration_samples():
    axis, band = TimeAxis(0, 0.5, 2000), Band(0.05, 0.15, 8)
    white = np.random.default_rng(5).normal(size=(12, 2000))
    noise = transform(white, axis, axis, band.response, settle_s=band.settle_s)
    assert independent_samples(list(noise)) == pytest.approx(12 * 2 * 0.1 * 1000, rel=0.15)
