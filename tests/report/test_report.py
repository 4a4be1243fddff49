"""The report's files and figures, and the page in a real browser."""

import io
import re
import shutil
import subprocess
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread
from report_support import AWKWARD, SOURCE, ball_polarity, made_up_solution, special_tensors

from mtinv.analysis.lune import solution_lune
from mtinv.core.errors import MtinvError
from mtinv.core.notices import Notice, StationReport
from mtinv.core.tensor import MomentTensor
from mtinv.report.canvas.beachball import draw_beachball
from mtinv.report.canvas.drawing import ACCENT, FAINT, INK, WHITE, Drawing
from mtinv.report.figures.lune import lune_drawing, save_lune_figure
from mtinv.report.figures.rows import amplitude_text, station_rows
from mtinv.report.figures.scan import grid_drawing
from mtinv.report.figures.station_map import map_drawing
from mtinv.report.figures.waveforms import waveform_drawings
from mtinv.report.page import ReportOptions, report_files, report_page, save_report
from mtinv.report.wording import Wording, line_correction

FIGURES = {"beachball", "waveforms", "depth", "time", "planes", "lune", "map"}
# Text of a figure that leaves its frame or covers other text.
MISPLACED_TEXT = """() => [...document.querySelectorAll("figure svg")].flatMap(svg => {
  const frame = svg.getBoundingClientRect(), texts = [...svg.querySelectorAll("text")];
  const boxes = texts.map(text => text.getBoundingClientRect());
  const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
  return texts.filter((_, i) => boxes[i].left < frame.left - 1 || boxes[i].right > frame.right + 1
    || boxes[i].bottom > frame.bottom + 1 || boxes.slice(0, i).some(box => overlap(box, boxes[i]))
  ).map(text => text.textContent);
})"""


def write_report(solution, folder):
    return save_report(report_files(solution, ReportOptions()), folder)


@pytest.fixture(scope="module")
def solution():
    solution = made_up_solution(
        comment=AWKWARD, predicted=(4,), no_radial=(1,), min_correlation=0.5
    )
    checks = [
        {"id": "XX.S00.", "check": "clipping", "result": "passed", "detail": ""},
        *(
            {"id": f"XX.CLIP.00.BH{c}", "check": "clipping", "result": "failed", "detail": "<b>"}
            for c in "ZN"
        ),
        {"id": "XX.GONE.", "check": "clipping", "result": "not checked", "detail": None},
    ]
    return replace(
        solution,
        left_out=(
            StationReport("XX.GONE.", Notice("no_records", AWKWARD)),
            StationReport("XX.CLIP.00", Notice("clipping", "clipped"), 120.0, 200.0),
        ),
        warnings=(AWKWARD,),
        settings={**solution.settings, "auto": {"rules": {"bands": [[7.3, 0.005]] * 9}}},
        commands=(f"mtinv par={AWKWARD}",),
        assessment={**solution.assessment, "checks": checks},
    )


@pytest.fixture(scope="module")
def report(solution, tmp_path_factory):
    return write_report(solution, tmp_path_factory.mktemp("report"))


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    solution = made_up_solution(60, place=(-17.5, 179.6), constraint="deviatoric", predicted=(7,))
    return write_report(replace(solution, longitude=-179.9), tmp_path_factory.mktemp("crowded"))


def texts(drawings):
    return [label.text for drawing in drawings for label in drawing.labels]


def stems(page, suffix):
    return {path.stem for path in (page.parent / "figures").glob(f"*.{suffix}")}


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize(("name", "stations"), [("report", 6), ("crowded", 60)])
def test_the_page_stands_alone_and_fits_the_screen(
    browser, request, tmp_path, name, stations, width
):
    alone = tmp_path / "report.html"
    shutil.copy(request.getfixturevalue(name), alone)
    page, requests, faults = browser.new_page(viewport={"width": width, "height": 800}), [], []
    page.context.set_offline(True)
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: faults.append(message.text))
    page.goto(alone.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert (requests, faults) == ([alone.as_uri()], [])
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate(MISPLACED_TEXT) == []
    assert page.locator(".station").count() == stations
    assert page.locator(".predicted .station").count() == 1
    assert page.locator(".station svg").first.bounding_box()["width"] >= 100
    assert page.locator("#beachball").bounding_box()["y"] < 400
    page.close()


def test_a_users_text_stays_text_in_the_page(browser, report, solution):
    page = browser.new_page()
    page.goto(report.as_uri())
    assert page.locator("h1").text_content() == AWKWARD
    assert page.title() == f"{AWKWARD}: Mw {solution.tensor.mw:.2f}"
    assert "rules.bands" in page.locator("main").text_content()
    for place in (".warnings", "#unused", "pre"):
        assert AWKWARD in page.locator(place).text_content()
    assert "Failed, <b>: XX.CLIP.00 BHZ/BHN" in page.locator("#checks").text_content()
    assert page.locator("script, img").count() == 0
    page.close()


def test_the_browser_fills_beachballs_by_the_sign_of_p_radiation(browser):
    tensors = [*special_tensors(), *np.random.default_rng(9).normal(size=(40, 6))]
    page = browser.new_page(viewport={"width": 200, "height": 200})
    balls = ""
    for ned in tensors:
        draw_beachball(drawing := Drawing(200, 200), ned, 100, 100, 99)
        balls += drawing.svg("Beachball", 200)
    page.set_content(f"<style>body {{margin: 0}} svg {{display: block}}</style>{balls}")
    image = imread(io.BytesIO(page.screenshot(full_page=True)))[..., 1]
    page.close()
    for ned, ball in zip(tensors, image.reshape(-1, 200, 200), strict=True):
        outward, clear = ball_polarity(ned, 200, 0.99)
        assert np.array_equal(ball[clear] < 0.6, outward[clear]), ned


def test_every_figure_is_saved_twice(report, crowded):
    assert stems(report, "png") == stems(report, "pdf") == FIGURES
    for name in FIGURES:
        assert imread(report.parent / f"figures/{name}.png").std() > 0.05
    assert stems(crowded, "png") - FIGURES == {f"waveforms_{page}" for page in range(2, 6)}
    assert b"/Count 5" in (crowded.parent / "figures/waveforms.pdf").read_bytes()


def test_a_new_report_removes_old_figures_but_not_the_users(report, tmp_path):
    shutil.copytree(report.parent, tmp_path, dirs_exist_ok=True)
    (tmp_path / "figures/lune.png").write_text("mine")
    shutil.copy(tmp_path / "figures/lune.pdf", tmp_path / "figures/kept.pdf")
    forward = made_up_solution(1, depths=(8.0,), ts0_s=(0,), forward=True)
    page = write_report(forward, tmp_path)
    assert stems(page, "pdf") == {"beachball", "waveforms", "map", "kept"}
    assert stems(page, "png") == {"beachball", "waveforms", "map", "lune"}
    assert "Forward run" in page.read_text(encoding="utf-8")


def test_an_unassessed_explosion_at_one_depth_near_the_pole(tmp_path):
    solution = made_up_solution(2, depths=(1.0,), place=(-89.7, 10.0))
    explosion = MomentTensor([1e22, 1e22, 1e22, 0, 0, 0])
    solution = replace(solution, tensor=explosion, constraint="isotropic", assessment={})
    page = write_report(solution, tmp_path)
    assert stems(page, "png") == {"beachball", "waveforms", "time", "map"}
    assert "has no planes" in page.read_text(encoding="utf-8")


def test_a_file_named_figures_is_a_plain_error(solution, tmp_path):
    (tmp_path / "figures").write_text("mine")
    with pytest.raises(MtinvError, match="figures: cannot be made"):
        write_report(solution, tmp_path)


def test_text_stays_text_in_figures_whatever_the_users_style(solution, tmp_path):
    lune_map, title = solution_lune(solution, 30), r"$\frac{1}{$ <b> 東京"
    assert title in texts([lune_drawing(lune_map, title)])
    assert texts(waveform_drawings(solution, ReportOptions()))[0].startswith(AWKWARD[:30])
    plain = save_lune_figure(tmp_path / "plain", lune_map, title)
    style = {"text.usetex": True, "figure.facecolor": "black", "savefig.bbox": "tight"}
    with matplotlib.rc_context(style):
        before = dict(matplotlib.rcParams.copy())
        styled = save_lune_figure(tmp_path / "styled", lune_map, title)
        assert dict(matplotlib.rcParams.copy()) == before
    assert [path.read_bytes() for path in plain] == [path.read_bytes() for path in styled]


def test_the_lune_puts_source_types_where_tape_and_tape_do(solution, tmp_path):
    lune_map = solution_lune(solution, 30)
    values = [(1, 0, -1), (1, 1, 1), (2, -1, -1), (1, 1, -2)]
    marks = {str(each): MomentTensor([*each, 0, 0, 0]) for each in values}
    labels = lune_drawing(lune_map, marks=marks).labels
    dc, explosion, opening, closing = (
        next(np.array([label.x, -label.y]) for label in labels if label.text == name)
        for name in "1234"
    )
    # In Hammer's projection the pole is at √2, and 30° east at 2√2·sin 15°/√(1 + cos 15°).
    pole = (explosion - dc)[1]
    assert (explosion - dc)[0] == pytest.approx(0, abs=1e-6) and pole > 0
    assert [*(opening - dc) / pole, *(closing - dc) / pole] == pytest.approx(
        [-0.3692, 0, 0.3692, 0], abs=1e-4
    )
    for color in (True, False):
        image = imread(save_lune_figure(tmp_path / "a.b", lune_map, marks=marks, color=color)[0])
        assert (np.ptp(image[..., :3], axis=-1).max() > 0) == color


def test_the_map_is_true_across_the_180th_meridian():
    solution = made_up_solution(5, place=(-17.5, 179.9))
    drawing = map_drawing(solution)
    assert {"178°E", "180°", "178°W"} <= set(texts([drawing]))
    markers = next(s.lines for s in drawing.shapes if (s.fill, s.stroke) == (INK, WHITE))
    (paths,) = (s.lines for s in drawing.shapes if s.stroke == FAINT)
    scales = []
    for fit, marker, (source, end) in zip(solution.stations, markers, paths, strict=True):
        east, south = end - source
        assert np.degrees(np.arctan2(east, -south)) % 360 == pytest.approx(fit.path.azimuth)
        assert marker.mean(axis=0) == pytest.approx(end, abs=0.5)
        scales.append(np.hypot(east, south) / fit.path.distance_km)
    assert scales == pytest.approx([scales[0]] * 5)


def test_a_huge_scan_makes_a_small_figure(solution):
    shape = (400, 150)
    scan = replace(
        solution.scan,
        ts0_s=tuple(np.linspace(-8, 8, shape[0])),
        depths_km=tuple(np.linspace(1, 60, shape[1])),
        tensors=np.broadcast_to(SOURCE.ned, (*shape, 6)),
        variance_reduction=np.random.default_rng(0).uniform(0, 80, shape),
    )
    assert len(grid_drawing(scan).svg("")) < 300_000


def test_traces_keep_their_sign_time_and_common_scale(solution):
    spike = np.zeros((3, 5000))
    spike[0, 1234], spike[2, 4000] = 2e-4, -1e-4
    first = solution.stations[0]
    window = replace(first.window, count=5000)
    fit = replace(
        first, observed=spike, synthetic=-spike / 2, window=window, spans=((0, 5000),) * 3
    )
    alone = replace(solution, stations=(fit,))
    (row,) = station_rows(alone, ReportOptions(), bins=100)
    vertical, _, transverse = (panel.observed for panel in row.panels)
    assert row.peak == "2 µm" and len(vertical) <= 202
    assert vertical[vertical[:, 1].argmax()] == pytest.approx([1234 / 4999, 1])
    assert transverse[transverse[:, 1].argmin()] == pytest.approx([4000 / 4999, -0.5])
    (page,) = waveform_drawings(alone, ReportOptions(source_label=False))
    data, synthetic = (
        next(s for s in page.shapes if s.stroke == c).lines[0] for c in (INK, ACCENT)
    )
    assert data[0, 1] - data[:, 1].min() == pytest.approx(2 * np.ptp(synthetic[:, 1]))


@pytest.mark.parametrize(
    ("cm", "motion", "text"),
    [
        (250, "d", "2.5 m"),
        (0.09999, "d", "1 mm"),
        (3.21e-6, "v", "32.1 nm/s"),
        (1e-13, "d", "1e-15 m"),
    ],
)
def test_amplitude_units(cm, motion, text):
    assert amplitude_text(cm, motion) == text


@pytest.mark.parametrize(
    ("sort_by", "order"), [("distance", "532104"), ("azimuth", "031254"), ("none", "012354")]
)
def test_rows_are_sorted_with_predicted_stations_last(solution, sort_by, order):
    drawn = texts(waveform_drawings(solution, ReportOptions(sort_by=sort_by)))
    assert "".join(text[-1] for text in drawn if text.startswith("XX.")) == order
    assert drawn.index("Predicted only, not fitted") == drawn.index("XX.S04") - 1
    assert drawn.count("no usable data") == 1


def test_an_interval_shows_which_of_its_ends_is_open():
    uncertainty = {"depth_km": [2, 9], "ts0_s": [-1, 3], "mw": [4, 4], "open_ended": ["depth_km"]}
    trials = [{"depth_km": 2, "ts0_s": -5}, {"depth_km": 20, "ts0_s": 5}]
    say = Wording({"uncertainty": uncertainty, "trials": trials})
    assert [say.bounds(key, 0) for key in ("depth_km", "ts0_s", "mw")] == ["≤2 to 9", "−1 to 3", ""]


def test_each_option_changes_the_waveform_figure(solution):
    def page(**options):
        return waveform_drawings(solution, ReportOptions(**options))[0]

    def says(pattern, drawing):
        return any(re.search(pattern, text) for text in texts([drawing]))

    def samples(drawing):
        return max(len(line) for shape in drawing.shapes for line in shape.lines)

    plain, wide = page(), page(orientation="landscape")
    assert plain.width < plain.height and wide.width > wide.height
    assert says("Mw", plain) and not says("Mw", page(source_label=False))
    assert says("cc ", plain) and not says("cc |shift", page(correlation_label=False))
    assert [samples(page(source_label=False, decimate=n)) for n in (1, 4, 999)] == [240, 60, 16]


@pytest.mark.parametrize("options", [{"orientation": "up"}, {"sort_by": "name"}, {"decimate": 0}])
def test_unknown_options_are_refused(options):
    with pytest.raises(MtinvError):
        ReportOptions(**options)


def test_a_reviewed_report_says_by_whom_and_what_was_corrected(browser, solution, report):
    review = {"comment": AWKWARD, "time": "2020-01-02T03:04:05.000000Z"}
    settings = {**solution.settings, "author": "<i>duty</i>", "review": review}
    page = browser.new_page()
    page.set_content(report_page(replace(solution, settings=settings)))
    assert page.inner_text("#reviewed b") == "Reviewed by <i>duty</i> on 2020-01-02 at 03:04 UTC."
    assert page.locator("#reviewed .comment *").count() == 0
    assert "Reviewed" not in report.read_text()
    line = replace(solution.stations[0].line, gains=(-2.0, 0.0, 1.0), turn_degrees=40.0)
    assert line_correction(line) == "Turn by 40°, reverse Z, scale Z by 2"
    page.close()


@pytest.mark.parametrize(("media", "width"), [("screen", 390), ("print", 688)])
def test_every_time_axis_can_be_read_on_a_phone_and_on_paper(browser, solution, media, width):
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.emulate_media(media=media)
    for length_s in (95, 105, 130, 140, 260):  # two to six labels
        stations = [
            replace(fit, window=replace(fit.window, step_s=length_s / fit.window.count))
            for fit in solution.stations
        ]
        page.set_content(report_page(replace(solution, stations=tuple(stations))))
        labels = page.evaluate("""() => [...document.querySelectorAll(".station .clock")].map(
          axis => [...axis.children].filter(
            one => getComputedStyle(one).color != "rgba(0, 0, 0, 0)").length)""")
        assert min(labels) >= 2
    page.close()


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not on PATH")
def test_printed_pages_name_their_components_and_open_the_folds(browser, crowded, report):
    def printed(path):
        page = browser.new_page()
        page.goto(path.as_uri())
        content = page.pdf(format="A4")
        page.close()
        words = ["pdftotext", "-", "-"]
        return subprocess.run(words, input=content, capture_output=True, check=True).stdout.decode()

    with_traces = [
        text for text in printed(crowded).split("\f") if "peak " in text and "az " in text
    ]
    assert len(with_traces) > 2
    assert all("Transverse" in text for text in with_traces)
    assert "BHZ/BHN" in printed(report)
