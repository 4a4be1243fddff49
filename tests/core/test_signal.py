import numpy as np
import pytest
import scipy.signal
from scipy.special import erf

from mtinv.core.signal import Band, TimeAxis, derivative, fast_length, transform, trapezoid


def pulse(times, centre=100.0, width=2.0):
    return np.exp(-0.5 * ((times - centre) / width) ** 2)


@pytest.mark.parametrize("poles", [1, 2, 3, 6])
def test_band_is_scipys_analogue_butterworth(poles):
    frequency = np.linspace(0, 1, 200)
    design = scipy.signal.butter(poles, [0.03, 0.1], "band", analog=True)
    expected = scipy.signal.freqs(*design, frequency)[1]
    assert Band(0.03, 0.1, poles, 1).response(frequency) == pytest.approx(expected, abs=1e-9)
    both = Band(0.03, 0.1, poles, 2)
    assert both.response(frequency) == pytest.approx(abs(expected) ** 2, abs=1e-9)
    assert abs(both.response(np.array([both.top_hz]))) == pytest.approx(1e-4, rel=1e-2)


@pytest.mark.parametrize("passes", [1, 2])
def test_filtering_agrees_with_a_recursive_filter(passes):
    axis, band = TimeAxis(0, 0.02, 30_000), Band(0.03, 0.1, 3, passes)
    samples = pulse(axis.times_s, 250)
    sections = scipy.signal.butter(3, [0.03, 0.1], "band", fs=50, output="sos")
    expected = scipy.signal.sosfilt(sections, samples)
    if passes == 2:
        expected = scipy.signal.sosfilt(sections, expected[::-1])[::-1]
    found = transform(samples, axis, axis, band.response, settle_s=band.settle_s)
    assert abs(found - expected).max() < 1e-3 * abs(expected).max()


@pytest.mark.parametrize("steps", [(0.01, 0.73), (1.0, 0.07), (0.25, 0.25)])
def test_resampling_and_shifting_up_and_down(steps):
    axis = TimeAxis.covering(0, 200, steps[0])
    target = TimeAxis.covering(-20.123, 230, steps[1])
    found = transform(pulse(axis.times_s), axis.shifted(1.234), target)
    assert found == pytest.approx(pulse(target.times_s, 101.234), abs=1e-5)


def test_a_static_offset_neither_wraps_nor_rings():
    axis, target = TimeAxis(0, 0.5, 240), TimeAxis(-30, 0.3, 700)
    step = (1 + erf((axis.times_s - 100) / np.sqrt(8))) / 2
    rate = transform(step, axis, target, derivative)
    assert rate == pytest.approx(pulse(target.times_s) / np.sqrt(8 * np.pi), abs=1e-5)


def test_trapezoid_has_unit_area_and_starts_at_zero():
    axis = TimeAxis(0, 0.05, 4000)
    found = transform(pulse(axis.times_s, width=0.2), axis, axis, lambda f: trapezoid(f, 3, 4))
    shape = np.interp(axis.times_s, [100, 103, 107, 110], [0, 1 / 7, 1 / 7, 0])
    assert found / np.sqrt(0.08 * np.pi) == pytest.approx(shape, abs=0.005)


def test_fast_lengths_are_even_and_close():
    for minimum in range(20, 3000):
        assert minimum <= fast_length(minimum) <= 1.2 * minimum
        assert fast_length(minimum) % 2 == 0
