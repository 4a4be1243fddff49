"""The bridge and mtcentroid, on synthetic events and on the Missouri earthquake."""

import json
import re
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from auto_support import degrees_from, read_solution, synthetic_event
from centroid_support import (
    EVENT,
    MODEL,
    STATIONS,
    TENSOR,
    band_noise,
    inputs,
    offset_km,
    source,
    tensor_gap,
    with_lines,
)
from windows_support import writable_copy

from mtinv.cmt3d_bridge import CentroidOptions, invert_centroid
from mtinv.core.errors import MtinvError, NoSolutionError
from mtinv.core.geometry import geodesic
from mtinv.core.model import EarthModel
from mtinv.core.tensor import MomentTensor
from mtinv.core.travel_times import first_arrival_s
from mtinv.formats.classic.parfile import read_parameters
from mtinv.formats.events.cmtsolution import format_cmtsolution, read_cmtsolution
from mtinv.invert import InversionOptions, invert_tensor
from mtinv.jobs.workspace import write_kernels, write_motion
from mtinv.windowed.centroid import start as starting

FAR = source(2.4, -1.8, 12.0, 1.0)  # 3 km from the stated epicentre, 2 km deeper and 1 s later
HELD = {"fix_epicentre": True, "fix_time": True}


@pytest.fixture
def workspace(tmp_path):
    rows = [f'{s.station} XX "" crust 3 2 0.04 0.12 128 1.0 0 0 d 1 y 0 1' for s in STATIONS]
    head = ["CM synthetic", "OT 2020-03-04T05:06:07", "EV -999 -999 -999 0 12.5 44.0 10"]
    (tmp_path / "mtinv.par").write_text("\n".join(head + rows))
    parameters = read_parameters(tmp_path / "mtinv.par")
    for index, (kernels, motion) in enumerate(zip(*inputs(FAR), strict=True)):
        write_kernels(index, kernels, None, tmp_path)
        write_motion(parameters, index, motion, tmp_path)
    return tmp_path


def test_mtcentroid_recovers_a_moved_source(workspace, run):
    assert (
        "3.00 km from the EV epicentre"
        in run("mtcentroid par=mtinv.par verbose", cwd=workspace).out
    )
    found = read_cmtsolution(workspace / "CMTSOLUTION")
    assert offset_km(found, FAR) < 0.01
    assert found.time_shift_s == pytest.approx(1.0, abs=0.005)
    assert tensor_gap(found.tensor, TENSOR) < 1e-3
    document = json.loads((workspace / "solution.json").read_text())
    assert document["centroid"]["converged"] and document["variance_reduction"] > 99.999
    low_km, high_km = document["uncertainty"]["depth_km"]
    assert FAR.depth_km - 0.5 < low_km < FAR.depth_km < high_km < FAR.depth_km + 0.5
    for station, row in zip(STATIONS, document["stations"], strict=True):
        path = geodesic(FAR.latitude, FAR.longitude, station.latitude, station.longitude)
        assert row["azimuth"] == pytest.approx(path.azimuth, abs=0.01)


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        (source(-2, 2.2, 3.7, -1.3), {"windows": "phases", "constraint": "full"}),
        (source(6, -4, 4.3, 2.5), {"windows": "flexwin", "constraint": "double_couple"}),
    ],
    ids=["phases above an interface", "flexwin below it"],
)
def test_other_windows_and_constraints_recover_it_too(truth, options):
    arguments = inputs(truth, depths_km=(2.0, 4.0, 6.0, 8.0))
    found = invert_centroid(EVENT, *arguments, CentroidOptions(**options))
    assert offset_km(found, truth) < 0.02
    assert -found.ts0_s == pytest.approx(truth.time_shift_s, abs=0.005)
    assert tensor_gap(found.tensor, TENSOR) < 2e-3
    assert found.scan.variance_reduction[found.scan.best] == found.scan.variance_reduction.max()
    assert tensor_gap(MomentTensor(found.scan.tensors[found.scan.best]), found.tensor) < 1e-3
    warned = "chosen_windows" in [warning.code for warning in found.warnings]
    assert warned == (options["windows"] == "flexwin")


def test_a_start_half_a_cycle_off_is_left_and_no_start_is_computed_twice(tmp_path):
    (tmp_path / "start").write_text(format_cmtsolution(source(0, 0, 12.0, 6.0)))
    options = CentroidOptions(start=tmp_path / "start", depth_km=12.0, fix_epicentre=True)
    with (
        mock.patch.object(starting, "fresh_pairs", wraps=starting.fresh_pairs) as computing,
        mock.patch("mtinv.cmt3d_bridge.begin", wraps=starting.begin) as restarting,
    ):
        found = invert_centroid(EVENT, *inputs(source(0, 0, 12.0)), options)
    assert found.assessment["centroid"]["steps"][0]["ts0_s"] == pytest.approx(-6)
    assert tensor_gap(found.tensor, TENSOR) < 2e-3
    assert restarting.called and computing.call_count == 1


def test_the_warning_of_a_gap_gives_that_at_the_centroid():
    kernels, motions = (side[:3] for side in inputs(FAR))
    found = invert_centroid(EVENT, kernels, motions, CentroidOptions(depth_km=12.0))
    gap = 360 - np.ptp([fit.path.azimuth for fit in found.stations])
    assert abs(gap - 220) > 2  # that at the stated epicentre
    assert any(f"azimuthal gap of {gap:.0f}°" in warning for warning in found.warnings)


def test_flexwin_leaves_out_a_record_that_does_not_fit():
    kernels, motions = inputs(FAR)
    motions[3].zrt[0] = motions[3].zrt[0].std() * band_noise((128,), 2)
    options = CentroidOptions(windows="flexwin", depth_km=12.0, ts0_s=[-1.0], **HELD)
    windows = invert_centroid(EVENT, kernels, motions, options).assessment["centroid"]["windows"]
    traces = {(window["id"], window["component"]) for window in windows}
    assert len(traces) >= 12 and ("XX.S3.", "Z") not in traces


def test_phase_windows_part_just_before_the_s_wave():
    options = CentroidOptions(windows="phases", depth_km=12.0, ts0_s=[-1.0], **HELD)
    windows = invert_centroid(EVENT, *inputs(FAR), options).assessment["centroid"]["windows"]
    pnl, surface = (w for w in windows if (w["id"], w["component"]) == ("XX.S3.", "Z"))
    assert pnl["start_s"] < 130 / 6.2 < pnl["end_s"] < surface["start_s"] < 130 / 3.6 + 1
    assert surface["end_s"] > 130 / 2.5


def test_the_traces_are_radial_and_transverse_at_the_new_epicentre():
    """An explosion makes no transverse motion, but only as seen from where it really was."""
    truth = source(3, 0, 12.0, 0.0, MomentTensor([1e22] * 3 + [0] * 3))
    kernels, motions = inputs(truth)
    assert np.abs(motions[0].zrt[2]).max() > 0.05 * np.abs(motions[0].zrt[1]).max()
    options = CentroidOptions(constraint="isotropic", depth_km=12.0)
    fit = invert_centroid(EVENT, kernels, motions, options).stations[0]
    assert np.abs(fit.observed[2]).max() < 1e-3 * np.abs(fit.observed[1]).max()


@pytest.mark.parametrize("constraint", ["full", "deviatoric", "double_couple"])
@pytest.mark.parametrize(
    "changes", [[{}] * 5, [{"weight": 2, "shift_s": 0.7}, {"used": False}, {}, {}, {}]]
)
def test_whole_boxcar_windows_give_the_tensor_of_mtinv(constraint, changes):
    kernels, motions = with_lines(*inputs(FAR, noise=0.3), changes)
    shared = {"constraint": constraint, "depth_km": 12.0, "ts0_s": [-1.0]}
    plain = invert_tensor(EVENT, kernels, motions, InversionOptions(**shared))
    bridged = invert_centroid(EVENT, kernels, motions, CentroidOptions(**shared, **HELD))
    assert tensor_gap(bridged.tensor, plain.tensor) < 1e-6
    assert bridged.variance_reduction == pytest.approx(plain.variance_reduction)
    for ours, theirs in zip(bridged.stations, plain.stations, strict=True):
        assert (ours.used, ours.variance_reduction) == pytest.approx(
            (theirs.used, theirs.variance_reduction)
        )


def test_under_noise_the_truth_lies_within_the_standard_errors():
    kernels, motions = inputs(FAR, noise=0.3)
    motions[1] = replace(motions[1], spans=((0, 100), (0, 0), (0, 0)))
    found = invert_centroid(EVENT, kernels, motions)
    errors = found.assessment["centroid"]["standard_errors"]
    size_km = np.linalg.norm([errors[name] for name in ("depth_km", "east_km", "north_km")])
    assert offset_km(found, FAR) < 3 * size_km < 3
    assert abs(found.ts0_s + 1) < 3 * errors["time_s"] < 0.3


def test_too_few_steps_are_told_of():
    options = CentroidOptions(iterations=1, depth_km=12.0, radius_km=0)
    found = invert_centroid(EVENT, *inputs(FAR), options)
    assert not found.assessment["centroid"]["converged"]
    assert any("still moving" in warning for warning in found.warnings)


def test_noise_alone_gives_no_centroid():
    with pytest.raises(NoSolutionError):
        invert_centroid(EVENT, *inputs(FAR, noise=1e4))


def test_kernels_without_a_model_give_their_own_depth_and_say_so():
    kernels, motions = inputs(source(0, 0, 12.0, 0.6))
    kernels = [replace(each, model=EarthModel("3d", ())) for each in kernels]
    found = invert_centroid(EVENT, kernels, motions)
    assert (found.latitude, found.depth_km) == (EVENT.latitude, 12.0)
    assert found.ts0_s == pytest.approx(-0.6, abs=0.005)
    assert any("without a layered model" in warning for warning in found.warnings)
    with pytest.raises(MtinvError, match="none can be computed"):
        invert_centroid(EVENT, kernels, motions, CentroidOptions(depth_km=11.3))


def test_kernels_that_disagree_with_their_model_are_told_of():
    kernels, motions = inputs(source(0, 0, 12.0))
    kernels[2] = replace(kernels[2], elements=1.2 * kernels[2].elements)
    found = invert_centroid(EVENT, kernels, motions, CentroidOptions(**HELD))
    assert any("XX.S2. differ by up to 20 %" in warning for warning in found.warnings)
    assert tensor_gap(found.tensor, TENSOR) < 2e-3


@pytest.mark.parametrize("frame", ["degrees", "utm", "local", "global"])
def test_both_programs_run_in_an_exported_folder(workspace, run, frame):
    (workspace / "near").write_text(format_cmtsolution(source(2.2, -1.6, 11.8, 1.05)))
    words = f"export=out frame={frame} cmt=near windows=phases ts0=-1"
    run(f"mtcentroid par=mtinv.par {words}", cwd=workspace)
    assert not (workspace / "solution.json").exists()
    run("cmt3d_flexwin centred", cwd=workspace / "out")
    found = read_cmtsolution(workspace / "out/CMTSOLUTION_NEW")
    assert offset_km(found, FAR) < 0.03
    assert found.time_shift_s == pytest.approx(1.0, abs=0.01)
    run("grid3d_flexwin", cwd=workspace / "out")
    assert read_cmtsolution(workspace / "out/CMTSOLUTION_GRD").tensor.kagan_angle(TENSOR) < 3


@pytest.mark.parametrize("words", ["frame=utm", "export=x plot", "R0=100", "fixepi radius=3"])
def test_a_word_that_could_do_nothing_is_refused(run, words):
    assert "has no effect" in run(f"mtcentroid par=mtinv.par {words}", status=2).err


def test_a_folders_solution_is_refined_with_its_shifts_and_priors(run, tmp_path):
    made = synthetic_event(4, count=6, spread=0.04)
    run(["mtauto", *made.words(made.write(tmp_path / "records")), "noreport"])
    start = read_solution(out := tmp_path / "out")
    shifts_s = [one["shift_s"] for one in start["stations"] if one["used"]]
    assert np.ptp(shifts_s) > 0.5
    for words in ("", "windows=flexwin fixepi"):
        assert "Refining" in run(f"mtcentroid par=mtinv.par {words}", out).out
        found = read_solution(out)
        assert degrees_from(found, made.truth.tensor) < degrees_from(start, made.truth.tensor) + 5
        assert found["settings"]["refine"]["depth_error_km"] == start["settings"]["depth_error_km"]
        kept_s = [one["shift_s"] for one in found["stations"] if one["used"]]
        assert kept_s == pytest.approx(shifts_s, abs=0.01)
    assert "Refining" not in run("mtcentroid par=mtinv.par afresh fixepi fixtime fixz=10", out).out
    assert not any(one["shift_s"] for one in read_solution(out)["stations"])


def test_a_stated_depth_draws_the_centroid_only_where_the_fit_allows():
    kernels, motions = inputs(source(0, 0, 12.0, 1.0))
    noisy = [
        replace(m, zrt=m.zrt + m.zrt.std() * band_noise((3, 128), i)) for i, m in enumerate(motions)
    ]

    def depth_km(records, error_km):
        refine = InversionOptions(ts0_s=[-1.0], depth_error_km=error_km)
        options = CentroidOptions(refine=refine, **HELD)
        return invert_centroid(EVENT, kernels, records, options).depth_km

    assert abs(depth_km(noisy, 2.0) - 10) < abs(depth_km(noisy, None) - 10) - 0.2
    assert depth_km(motions, 2.0) == pytest.approx(12, abs=0.05)


def test_a_record_without_a_window_gets_its_reason():
    kernels, motions = inputs(FAR)
    motions[3] = replace(motions[3], zrt=100 * motions[3].zrt)
    kernels[3] = replace(
        kernels[3], site=replace(kernels[3].site, line=replace(kernels[3].site.line, weight=1e-4))
    )
    options = CentroidOptions(windows="flexwin", depth_km=12.0, ts0_s=[-1.0], **HELD)
    reason = invert_centroid(EVENT, kernels, motions, options).stations[3].reason
    assert "on Z, no candidate passes the fit test" in reason


def test_first_arrivals_match_closed_forms():
    model = EarthModel("one", (MODEL.layers[1]._replace(thickness_km=30), MODEL.layers[2]))
    assert first_arrival_s(model, [6, 8], 10, 40) == pytest.approx(np.hypot(10, 40) / 6, rel=1e-4)
    head_s = 300 / 8 + 50 * np.sqrt(1 / 36 - 1 / 64)
    assert first_arrival_s(model, [6, 8], 10, 300) == pytest.approx(head_s)
    assert first_arrival_s(model, [6, 8], 38, 0) == pytest.approx(30 / 6 + 1)


def prepare_event(event, records, responses, zrange, scratch, run):
    """Run the first three commands in a copy of an event, and return its working folder."""
    folder = writable_copy(event, scratch / "event") / "run"
    (par,) = folder.glob("?us.par")
    par.write_text(re.sub(r"zrange=\S+", f"zrange={zrange}", par.read_text()))
    run("multithread_mkgrnlib parfile=mkgrnlib.par", cwd=folder)
    run("glib2inv par=mtinv.par", cwd=folder)
    words = [f"path={event / records}", f"respdir={event / responses}"]
    run(["sacdata2inv", "par=mtinv.par", *words], cwd=folder)
    return folder


def test_missouri_comes_within_20_degrees_of_the_published_mechanism(shared, tmp_path, run):
    folder = prepare_event(
        shared / "events/missouri-2021", "download", "download", "1,2,25", tmp_path, run
    )
    assert "azimuthal gap" in run("mtcentroid par=mtinv.par", cwd=folder).out
    run("mtcentroid par=mtinv.par export=out", cwd=folder)
    run("grid3d_flexwin", cwd=folder / "out")
    run("cmt3d_flexwin", cwd=folder / "out")
    for name in ("CMTSOLUTION", "out/CMTSOLUTION_GRD", "out/CMTSOLUTION_NEW"):
        tensor = read_cmtsolution(folder / name).tensor
        assert tensor.kagan_angle(MomentTensor.from_plane(30, 63, -169)) < 20
        assert tensor.mw == pytest.approx(4.07, abs=0.1)


def test_stations_on_one_side_do_not_move_the_kyrgyz_explosion(shared, tmp_path, run):
    """Left free, the epicentre would run tens of km to make up for the model."""
    folder = prepare_event(
        shared / "events/kyrgyzstan-2009", "Data", "Resp", "1,1,2", tmp_path, run
    )
    out = run("mtcentroid par=mtinv.par mtdegfree=6 use_snr fixz=1", cwd=folder).out
    assert "The epicentre is held" in out
    found = read_cmtsolution(folder / "CMTSOLUTION")
    assert (found.latitude, found.longitude) == (41.7392, 73.377)
    assert abs(found.time_shift_s) < 1 and found.tensor.percent_iso > 45
