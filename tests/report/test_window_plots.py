import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from windows_support import CMT, flexwin_folder, two_arrivals, write_trace

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import FolderWord
from mtinv.formats.cmt3d.windows_file import read_windows
from mtinv.formats.events.cmtsolution import read_cmtsolution
from mtinv.report.windowed import pages
from mtinv.report.windowed.grid import grid_page, read_misfit_grid, slice_indices
from mtinv.report.windowed.picks import pick_pages, read_measured
from mtinv.report.windowed.traces import USUAL_SCALES, trace_pages
from mtinv.windowed.prepare.trace_pairs import read_rows


def page_count(path):
    return len(re.findall(rb"/Type /Page\b", path.read_bytes()))


@pytest.fixture
def picked(run, tmp_path, monkeypatch):
    monkeypatch.chdir(flexwin_folder(tmp_path, ("$_{a$",)))
    run("flexwin profile=socal list=input")
    run("write_flexwin_out MEASURE_6_30 windows")
    return tmp_path


def test_plot_flexwin_shades_and_labels_each_window(run, picked):
    (picked / "MEASURE_6_30/$_{a$.XX.BHT.win.qual").unlink()
    run("plot_flexwin MEASURE_6_30")
    assert page_count(picked / "flexwin_seis.pdf") == page_count(picked / "flexwin_seismo.pdf") == 4
    windows = read_windows("windows")[0].windows
    traces = list(pick_pages(read_measured("MEASURE_6_30")[:1]))[2].axes[0]
    spans = [(patch.get_x(), patch.get_x() + patch.get_width()) for patch in traces.patches]
    assert spans == [(window.start_s, window.end_s) for window in windows]
    assert {text.get_text() for text in traces.texts} == {"cc 1.00\nshift 1.50 s\ndlnA 0.69"}


def test_plot_flexwin_with_no_window_or_a_missing_file(run, picked):
    for path in picked.glob("MEASURE_6_30/*[RT].win.qual"):
        path.unlink()
    next(picked.glob("MEASURE_6_30/*Z.win.qual")).write_text("# NUM_WIN = 0\n")
    run("plot_flexwin MEASURE_6_30 out=none.pdf")
    next(picked.glob("MEASURE_6_30/*Z.stalta")).unlink()
    assert "BHZ.stalta" in run("plot_flexwin MEASURE_6_30", status=1).err
    assert "no .win.qual" in run("plot_flexwin syn_6_30", status=1).err
    assert [path.name for path in picked.glob("*.pdf*")] == ["none.pdf"]


def test_traces_are_aligned_scaled_and_coloured(run, picked):
    for path in list(picked.glob("syn_6_30/*")):
        write_trace(f"{path}.new", 4 * two_arrivals())
    run("plot_data_and_syn -m CMTSOLUTION -M windows -S syn_6_30,new -A 0.06/0.03/0.06")
    assert page_count(picked / "ds_all.pdf") == 1
    assert (picked / "ds_01.ps").read_bytes().startswith(b"%!PS")
    pairs = read_windows("windows")
    rows = read_rows(pairs, FolderWord("syn_6_30", "new"))
    (figure,) = trace_pages(read_cmtsolution("CMTSOLUTION"), rows, (0.06, 0.03, 0.06))
    z, r, _ = figure.axes[-3:]
    peaks = {line.get_color(): line.get_ydata().max() for line in r.lines}
    wanted = {pages.DATA: 0.21, pages.OLD_SYNTHETIC: 0.105, pages.SYNTHETIC: 0.42}
    assert peaks == pytest.approx(wanted)
    assert z.lines[0].get_ydata().max() == pytest.approx(0.42)
    assert r.lines[0].get_xdata()[0] == -80
    assert [patch.get_x() for patch in r.patches] == [w.start_s - 40 for w in pairs[0].windows]


def test_stations_go_to_pages_by_distance_and_rows_by_azimuth(run, tmp_path, monkeypatch):
    monkeypatch.chdir(flexwin_folder(tmp_path, [f"S{index:02}" for index in range(14)]))
    (tmp_path / "syn_6_30/S03.XX.BHT").unlink()
    saved = []
    monkeypatch.setattr(pages, "save_page", lambda figure, path: saved.append((path, figure)))
    outcome = run("plot_data_and_syn -m CMTSOLUTION -d data_6_30,sac -s syn_6_30,")
    assert "S03.XX.BHT.sac has no synthetic" in outcome.err
    assert page_count(tmp_path / "ds_all.pdf") == 2
    names, figures = zip(*saved, strict=True)
    assert names == ("ds_01.ps", "ds_02.ps")
    order = [[int(text.get_text()[1:3]) for text in page.axes[-3].texts] for page in figures]
    assert order == [[5, 4, 3, 2, 1, 0, 11, 10, 9, 8, 7, 6], [13, 12]]
    run("plot_data_and_syn -m CMTSOLUTION -d data_6_30,sac", status=2)


def write_grid(path, strikes, dips, rakes, best, digits=8):
    nodes = np.array(list(itertools.product(rakes, dips, strikes)))[:, ::-1]
    np.savetxt(path, np.c_[nodes, 1 + np.sum((nodes - best) ** 2, axis=1)], f"%.{digits}g")


def test_grid_slices_hold_the_best_node(tmp_path):
    write_grid(
        tmp_path / "m", range(0, 190, 10), range(0, 91, 10), range(-180, 181, 30), (170, 40, 30)
    )
    figure = grid_page(read_misfit_grid(tmp_path / "m"), None)
    titles = [axes.get_title() for axes in figure.axes[:18]]
    assert titles[:6] == [f"strike {angle}°" for angle in (10, 40, 70, 100, 130, 170)]
    stars = {a.get_title(): tuple(a.lines[0].get_xydata()[0]) for a in figure.axes[:18] if a.lines}
    assert stars == {"strike 170°": (40, 30), "dip 40°": (170, 30), "rake 30°": (170, 40)}
    assert figure.axes[18].get_xlim() == pytest.approx((1, 100))
    assert slice_indices(3, 1) == [0, 1, 2]


def test_angles_that_three_digits_ran_together(tmp_path):
    strikes, rakes = 120 + 0.25 * np.arange(13), -170 + 0.25 * np.arange(9)
    write_grid(tmp_path / "m", strikes, [60, 61], rakes, (121.5, 61, -169), digits=3)
    grid = read_misfit_grid(tmp_path / "m")
    assert [float(a[i]) for a, i in zip(grid.nodes, grid.best, strict=True)] == [121.5, 61, -169]


def test_plot_grid_takes_thin_grids(run, tmp_path):
    shapes = {"a": (1, 1, 1), "b": (1, 2, 2), "c": (7, 1, 2)}
    for name, shape in shapes.items():
        write_grid(tmp_path / name, *map(range, shape), (0, 0, 0))
        assert read_misfit_grid(tmp_path / name).misfit.shape == shape
    (tmp_path / "CMTSOLUTION").write_text(CMT)
    run("plot_grid CMTSOLUTION a b", tmp_path)
    assert (tmp_path / "grid_2.ps").read_bytes().startswith(b"%!PS")
    run("plot_grid a format=png", tmp_path)
    assert (tmp_path / "grid_1.png").read_bytes().startswith(b"\x89PNG")


def test_a_cut_grid_is_refused(tmp_path):
    write_grid(tmp_path / "m", range(3), range(3), range(3), (0, 0, 0))
    (tmp_path / "m").write_text("".join((tmp_path / "m").read_text().splitlines(True)[:-2]))
    with pytest.raises(MtinvError, match="not a whole grid"):
        read_misfit_grid(tmp_path / "m")


def test_the_fortrans_misfit_files(shared):
    paths = sorted((shared / "cmt3d/cases/g6_local").glob("expected.grid3d_misfit.*"))
    grid = min(map(read_misfit_grid, paths), key=lambda grid: grid.misfit.min())
    assert [float(a[i]) for a, i in zip(grid.nodes, grid.best, strict=True)] == [90, 45, 90]


def test_a_trace_without_windows_needs_no_new_synthetic(run, picked):
    line = "plot_data_and_syn -m CMTSOLUTION -d data_6_30, -s syn_6_30, -S syn_6_30,new"
    assert "no new synthetic" in run(line, status=1).err
    first, *others = read_windows("windows")
    write_trace(f"{first.synthetic_path}.new", two_arrivals())
    run(line)
    assert ".new: cannot be read" in run(f"{line} -M windows", status=1).err
    pairs = [first, *(replace(pair, windows=()) for pair in others)]
    rows = read_rows(pairs, FolderWord("syn_6_30", "new"))
    (figure,) = trace_pages(read_cmtsolution("CMTSOLUTION"), rows, USUAL_SCALES)
    colours = [line.get_color() for axes in figure.axes[-3:] for line in axes.lines]
    assert (colours.count(pages.OLD_SYNTHETIC), colours.count(pages.SYNTHETIC)) == (3, 1)
