"""cmt3d_flexwin against the Fortran program's results, and the true constrained minima."""

import json
import re
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from centroid_support import tensor_gap
from cmt3d_support import case_names, copy_reference, set_line

from mtinv.formats.events.cmtsolution import read_cmtsolution
from mtinv.formats.seismic.sac import read_sac
from mtinv.windowed.cmt3d import files, step
from mtinv.windowed.common import loading


@pytest.fixture(scope="module")
def cases(shared, tmp_path_factory):
    return copy_reference(shared, tmp_path_factory.mktemp("cmt3d"))


def improvement_as_the_original_measures_it(par, problem, result):
    """The original ends its windows a sample sooner for the variance than for the step."""
    settings = step.Settings(station_correction=par.station_correction)
    shorter = [
        replace(trace, spans=loading.spans(record, trace.axis, "", early_end=True))
        for trace, record in zip(problem.traces, problem.records, strict=True)
    ]
    before, after = (step.measure(shorter, x * result.change, settings) for x in (0, 1))
    return replace(result, before=before, after=after).improvement


@pytest.mark.parametrize("name", case_names("INVERSION.PAR"))
def test_reference_case(cases, run, name):
    folder = cases / name
    with mock.patch.object(files, "write_results", wraps=files.write_results) as writing:
        outcome = run("cmt3d_flexwin", cwd=folder)
    par, problem, result = writing.call_args.args
    expected = json.loads((folder / "expected.json").read_text())
    optimum = folder / "optimum.CMTSOLUTION"
    reference = read_cmtsolution(optimum if optimum.exists() else folder / "expected.CMTSOLUTION")
    found = read_cmtsolution(folder / "CMTSOLUTION_NEW")
    assert tensor_gap(found.tensor, reference.tensor) <= (expected["tensor_tolerance"] or 1e-4)
    assert found.depth_km == pytest.approx(reference.depth_km, abs=0.003)
    for field in ("latitude", "longitude", "time_shift_s", "half_duration_s"):
        assert getattr(found, field) == pytest.approx(getattr(reference, field), abs=1e-4)
    assert found.header.endswith("Hollywood - INV")
    theirs, ours = improvement_as_the_original_measures_it(par, problem, result), result.improvement
    percent = expected["variance_reduction_percent"]
    assert theirs == pytest.approx(
        expected.get("optimum_variance_reduction_percent", percent), abs=0.03
    )
    assert float(re.search(r"= (\S+) %", outcome.out)[1]) == pytest.approx(ours, abs=1e-4)


def numbers(path):
    rows = [line.split() for line in path.read_text().splitlines()]
    return [np.array([row for row in rows if len(row) == size], float) for size in (3, 4)]


def test_measurements_and_new_synthetics_match_the_fortran(cases, run):
    folder = cases / "c6shift_corr_w_zt"
    run("cmt3d_flexwin", cwd=folder)
    ours, theirs = (numbers(folder / f"{x}cmt3d_flexwin.out") for x in ("", "expected."))
    np.testing.assert_allclose(ours[0], theirs[0], rtol=3e-3)
    np.testing.assert_allclose(ours[1][:, 0], theirs[1][:, 0], atol=0.051)
    np.testing.assert_allclose(ours[1][:, 1:], theirs[1][:, 1:], atol=3e-3)
    stem = cases.parent / "cmt3d/6par/syn_T006_T030/GSC.CI.BHZ"
    new, expected = read_sac(f"{stem}.new"), read_sac(folder / "expected.GSC.CI.BHZ.new")
    np.testing.assert_allclose(new.samples, expected.samples, atol=1e-3 * expected.samples.max())
    assert new.header["stla"] == read_sac(stem).header["stla"]


def test_lags_are_measured_without_station_correction(cases, run):
    run("cmt3d_flexwin", cwd=cases / "c6shift_nocorr")
    ours = numbers(cases / "c6shift_nocorr/cmt3d_flexwin.out")[1][::2]
    corrected = numbers(cases / "c6shift_corr/expected.cmt3d_flexwin.out")[1][::2]
    np.testing.assert_allclose(ours[:, :3], corrected[:, :3], atol=0.051)


def test_cycle_skips_are_told_of_and_remeasuring_mends_them(cases, run):
    folder = cases / "c7_corr"
    assert "cycles were skipped" in run("cmt3d_flexwin", cwd=folder).err
    assert "skipped" not in run("cmt3d_flexwin maxshift=2 remeasure", cwd=folder).err
    truth = read_cmtsolution(folder / "true.CMTSOLUTION")
    assert read_cmtsolution(folder / "CMTSOLUTION_NEW").depth_km == pytest.approx(
        truth.depth_km, abs=0.2
    )


@pytest.mark.parametrize("line", ["6 0 0. 0.", "6 11 0 0", "6 .false.", "6 tensor only", "6,F"])
def test_every_dialect_gives_the_same_tensor(cases, run, line):
    folder = cases / "obl_plain"
    (folder / "other.par").write_text((folder / "INVERSION.PAR").read_text())
    set_line(folder / "other.par", 3, line)
    run("cmt3d_flexwin par=other.par", cwd=folder)
    found, expected = (
        read_cmtsolution(folder / x) for x in ("CMTSOLUTION_NEW", "expected.CMTSOLUTION")
    )
    assert tensor_gap(found.tensor, expected.tensor) < 1e-4
