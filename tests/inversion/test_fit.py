"""The one fit, against plain least squares on shifted waveforms."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from mtinv.auto.estimator.line_tables import line_table
from mtinv.core.geometry import Station, destination
from mtinv.core.parameters import StationLine
from mtinv.core.signal import Band, TimeAxis, interpolate
from mtinv.core.tensor import MomentTensor, tensor_angle
from mtinv.core.traces import GroundMotion
from mtinv.glib import LibraryRequest, build_libraries
from mtinv.glib2inv import make_kernels
from mtinv.inversion.epicentres import advances_s, search_epicentres, trial_offsets_km
from mtinv.inversion.fit import Network, fit
from mtinv.inversion.minima import distinct_minima
from mtinv.inversion.station_fit import Pair

SOURCE = np.array(MomentTensor.from_plane(30, 60, 40, 1e22).ned)
DEPTHS_KM, GRID, SAMPLES = (6, 10, 14), TimeAxis(-20.0, 1.0, 41), 160


@cache
def libraries():
    places = [destination(0, 0, 77 * index, 90 + 20 * index) for index in range(5)]
    stations = [Station("XX", f"S{index}", "", *place) for index, place in enumerate(places)]
    requests = [LibraryRequest(one, SAMPLES, 2.0, t0_s=-100, fmax_hz=0.12) for one in stations]
    return build_libraries("wus", 0, 0, DEPTHS_KM, requests)


def pairs(shifts_s, noise=0.0):
    """Records of the source at 10 km, which need these shifts."""
    found, random = [], np.random.default_rng(0)
    for library, shift_s in zip(libraries(), shifts_s, strict=False):
        line = StationLine("XX", library.station.station, "", "wus", Band(0.02, 0.05), SAMPLES, 2.0)
        kernels = make_kernels(library, line)
        window = kernels.site.window.shifted(shift_s)
        zrt = interpolate(SOURCE @ kernels.elements[1], kernels.axis, window)
        zrt += noise * zrt.std() * random.normal(size=zrt.shape)
        motion = GroundMotion(kernels.site, None, zrt, ((0, SAMPLES),) * 3)
        found.append(Pair.of(kernels, motion, 1.0, None))
    return found


def steady_tables(given):
    return [
        line_table(own, pair.motion, GRID, 10).table
        for own, pair in zip(libraries(), given, strict=False)
    ]


def test_the_steady_table_gives_what_the_plain_one_does():
    given, limits_s = pairs([1.3, -2, 0.4, 0, -0.7], noise=0.3), np.full(5, 4.0)
    plain = [pair.table(GRID).scaled(2.0) for pair in given]  # which sums samples 2 s apart
    shifts_s = np.tile([-3.0, 0, 3], (5, 1))
    slow, fast = (
        fit(Network(tables, limits_s, 0.1, "deviatoric"), shifts_s)
        for tables in (plain, steady_tables(given))
    )
    assert fast.misfits == pytest.approx(slow.misfits, rel=0.01)
    assert fast.lags_s == pytest.approx(slow.lags_s, abs=0.05)
    assert tensor_angle(fast.tensors, slow.tensors).max() < 0.5


def test_no_lags_on_a_fine_grid_leave_a_smaller_misfit():
    given, limit_s, penalty = pairs([1.5, -2], noise=0.5), 3.0, 0.2
    network = Network([pair.table(GRID) for pair in given], np.full(2, limit_s), penalty, "full")
    data = np.concatenate([pair.motion.zrt.ravel() for pair in given])

    def plain_misfit(lags_s):
        kernels = [p.window_kernel(1, lag) for p, lag in zip(given, lags_s, strict=True)]
        columns = np.hstack([one.swapaxes(0, 1).reshape(6, -1) for one in kernels]).T * 1e22
        charges = penalty * network.energies @ (np.array(lags_s) / limit_s) ** 2
        return np.linalg.lstsq(columns, data)[1][0] + charges

    found = fit(network, np.zeros((2, 1)))
    least = min(map(plain_misfit, product(np.linspace(-limit_s, limit_s, 25), repeat=2)))
    assert found.misfits[0, 1] == pytest.approx(plain_misfit(found.lags_s[:, 0, 1]), rel=1e-3)
    assert found.misfits[0, 1] < 1.002 * least


def test_a_station_of_no_weight_is_as_good_as_absent_and_still_gets_its_lag():
    tables, limits_s = steady_tables(pairs([0, 0, 0, 0, 3], noise=0.2)), np.full(5, 5.0)
    counted = np.array([[1.0], [1], [1], [1], [0]])
    found = fit(Network(tables, limits_s, 0.01, "deviatoric"), np.zeros((5, 1)), counted=counted)
    alone = fit(Network(tables[:4], limits_s[:4], 0.01, "deviatoric"), np.zeros((4, 1)))
    assert found.misfits == pytest.approx(alone.misfits, rel=1e-6)
    assert found.lags_s[4, 0, 1] == pytest.approx(3, abs=0.3)


def test_the_epicentre_whose_delays_the_records_have_is_found():
    offsets_km, times_s = trial_offsets_km([8, 16, 24]), np.arange(-6.0, 7)
    earlier_s = advances_s([one.path for one in libraries()], offsets_km, 10, 3.2)
    network = Network(steady_tables(pairs(2 + earlier_s[25])), np.full(5, 1.0), 0.1, "deviatoric")
    found = search_epicentres(network, times_s, earlier_s, np.ones((13, len(offsets_km))))
    time, depth = np.unravel_index(found.costs.argmin(), found.costs.shape)
    assert (times_s[time], DEPTHS_KM[depth], found.places[time, depth]) == (2, 10, 25)


def test_a_rival_is_a_local_minimum_that_is_likely_and_far_from_better_ones():
    tensors = np.array([SOURCE, SOURCE, -SOURCE, -SOURCE, -SOURCE, -SOURCE, SOURCE])[:, None]
    costs = np.array([1.0, 1.05, 1.08, 1.3, 1.1, 1.4, 1.02])[:, None]
    assert distinct_minima(costs, tensors, 4) == [(0, 0), (4, 0)]
    assert distinct_minima(costs**10, tensors, 4) == [(0, 0)]
