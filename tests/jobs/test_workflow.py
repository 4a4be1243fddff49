"""The commands on the demo's synthetic records, whose source is known."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from workflow_support import copy_folder, edit, solved

from mtinv import MomentTensor
from mtinv.core.tensor import moment
from mtinv.formats.seismic.sac import read_sac, write_sac

TRUE = MomentTensor.from_plane(41, 87, 29, moment(5.1))
DELAYS = {"BAR": 1.7, "GSC": -2.35, "MWC": 4.0}
PAR = "par=glib2inv.par"
PROCESS = f"sacdata2inv {PAR} path=Data respdir=Resp"


@pytest.fixture(scope="module")
def demo(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "anza"
    return folder, run(["mtdemo", f"dir={folder}", "noplot"]).out


@pytest.fixture(scope="module")
def thinned(run, demo):
    """The demo with every fifth sample of its records, which hold nothing faster."""
    folder = copy_folder(demo[0], demo[0].with_name("thinned"))
    rewrite_records(folder, "*", lambda x, h: (x[::5], h | {"delta": 5 * h["delta"]}))
    run(PROCESS, folder)
    run(f"mtinv {PAR}", folder)
    return folder


@pytest.fixture
def folder(thinned, tmp_path):
    return copy_folder(thinned, tmp_path / "anza")


def rewrite_records(folder, pattern, change):
    for path in (folder / "Data").glob(pattern):
        sac = read_sac(path)
        samples, header = change(sac.samples, dict(sac.header))
        write_sac(path, samples, header)


def delay(folder, station, seconds):
    rewrite_records(folder, f"CI.{station}.*", lambda x, h: (x, h | {"b": h["b"] + seconds}))


def test_demo_recovers_its_source(demo):
    folder, printed = demo
    found = json.loads((folder / "solution.json").read_text())
    assert (found["depth_km"], found["ts0_s"]) == (14, 0)
    assert list(found["tensor_dyne_cm"].values()) == pytest.approx(TRUE.ned, abs=0.03 * moment(5.1))
    assert all(text in printed for text in ("$ glib2inv", "True source (synthetic)", "Recovered"))
    example = Path(__file__).parents[2] / "examples" / "glib2inv.par"
    assert example.read_text() == (folder / "glib2inv.par").read_text()


def test_demo_leaves_a_users_folder_alone(run, tmp_path):
    (tmp_path / "glib2inv.par").write_text("mine")
    assert "not empty" in run("mtdemo dir=.", tmp_path, status=1).err
    assert (tmp_path / "glib2inv.par").read_text() == "mine"


def test_late_records_mean_a_negative_ts0_and_a_later_origin(run, folder):
    delay(folder, "*", 3.0)
    run(PROCESS, folder)
    found = solved(run, folder, f"{PAR} ts0=-5,1,5 largest_vr")[0]
    assert (found["ts0_s"], found["origin_time"]) == (-3, "2005-06-12T15:41:49.000000Z")
    assert len((folder / "results.5.out").read_text().splitlines()) == 9 + 1 + 11
    edge = solved(run, folder, f"{PAR} ts0=-2,1,2 largest_vr")[0]
    assert any("ts0=-2, is at the edge" in warning for warning in edge["warnings"])


@pytest.fixture(scope="module")
def delayed(run, thinned):
    folder = copy_folder(thinned, thinned.with_name("delayed"))
    for station, seconds in DELAYS.items():
        delay(folder, station, seconds)
    edit(folder / "glib2inv.par", "1.0    y", "1.0    n", 1)
    run(PROCESS, folder)
    return folder


@pytest.mark.parametrize("kind", ["", "dc", "mtdegfree=6", "fwd"])
def test_autoshift_finds_station_delays(run, delayed, kind):
    found, tensor = solved(run, delayed, f"{PAR} autoshift maxshift=6 largest_vr {kind}")
    for station in found["stations"]:
        expected = -DELAYS.get(station["id"].split(".")[1], 0)
        assert station["shift_s"] == pytest.approx(expected, abs=0.1)
    assert found["depth_km"] == 14
    assert tensor.kagan_angle(TRUE) < 2
    tight = solved(run, delayed, f"{PAR} autoshift maxshift=2 {kind}")[0]
    assert any("CI.MWC. is at the edge" in warning for warning in tight["warnings"])


def test_a_stated_time_settles_between_like_fits_and_yields_to_a_better_one(run, folder):
    delay(folder, "*", 4.0)
    run(PROCESS, folder)
    words = f"{PAR} ts0=-5,1,5 largest_vr time_error=1"
    assert solved(run, folder, words)[0]["ts0_s"] == -4
    found = solved(run, folder, f"{words} autoshift maxshift=6 shift_penalty=0")[0]
    assert found["ts0_s"] == 0
    assert [one["shift_s"] for one in found["stations"]] == pytest.approx([-4] * 6, abs=0.2)


def test_shift_proposes_the_ts_that_mends_the_fit(run, folder):
    delay(folder, "GLA", 1.5)
    run(PROCESS, folder)
    plain = solved(run, folder, f"{PAR} fixz=14")[1]
    found, tensor = solved(run, folder, f"{PAR} fixz=14 shift")
    assert tensor == plain
    assert found["stations"][3]["suggested_shift_s"] == pytest.approx(-1.5, abs=0.2)
    rows = (folder / "glib2inv.par").read_text().splitlines()
    rows[-3] = rows[-3].replace("y    0.0", "y    -1.5")
    (folder / "glib2inv.par").write_text("\n".join(rows))
    assert solved(run, folder, f"{PAR} fixz=14")[0]["stations"][3]["variance_reduction"] > 98


def test_constraints_nest(run, folder):
    kinds = ("mtdegfree=6", "mtdegfree=5", "dc", "fwd")
    found = [solved(run, folder, f"{PAR} fixz=14 {kind}")[0] for kind in kinds]
    fits = [each["variance_reduction"] for each in found]
    assert fits == sorted(fits, reverse=True)
    assert found[2]["percent_dc"] == pytest.approx(100)
    assert list(found[3]["tensor_dyne_cm"].values()) == pytest.approx(TRUE.ned)
    assert solved(run, folder, f"{PAR} mtdegfree=1")[0]["percent_iso"] == pytest.approx(100)


def test_fixisoz_takes_the_explosion_from_one_depth(run, folder):
    fixed = solved(run, folder, f"{PAR} mtdegfree=1 fixz=20 FixISOZ=4")[1]
    assert fixed.ned == pytest.approx(solved(run, folder, f"{PAR} mtdegfree=1 fixz=4")[1].ned)


@pytest.mark.parametrize(
    ("old", "new", "factor"), [(" d     1.0", " v     2.0", 2), ("3  2", "2  1", 1)]
)
def test_velocity_one_pass_and_mulfac(run, folder, old, new, factor):
    edit(folder / "glib2inv.par", old, new)
    run(f"glib2inv {PAR}", folder)
    run(PROCESS, folder)
    tensor = solved(run, folder, f"{PAR} fixz=14")[1]
    assert np.array(tensor.ned) / factor == pytest.approx(TRUE.ned, abs=0.03 * moment(5.1))


@pytest.mark.parametrize("rise", [0, 2, 8])
def test_centroid_time_does_not_depend_on_the_assumed_duration(run, folder, rise):
    edit(folder / "glib2inv.par", " 0.0 0.0 d", f" {rise} 0.0 d")
    run(f"glib2inv {PAR}", folder)
    found = solved(run, folder, f"{PAR} fixz=14 ts0=-2,0.5,10")[0]
    assert (found["centroid_time"], found["ts0_s"]) == ("2005-06-12T15:41:46.000000Z", rise)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.03 0.10", "0.04 0.10", "line 8: .*out of date.*Run glib2inv and sacdata2inv again"),
        ("0.25 0.0", "0.25 1.0", "another tr. Run glib2inv again"),
        ("46.00", "47.00", "another OT. Run sacdata2inv again"),
        ("d     1.0", "d     2.0", "another mulfac. Run sacdata2inv again"),
        ("33.529", "33.6", "EV epicentre.*run mkgrnlib"),
        ("BAR   CI", "#", "no .ginv file for GSC.*Run glib2inv"),
    ],
)
def test_stale_files_are_refused(run, folder, old, new, message):
    before = (folder / "solution.json").read_bytes()
    edit(folder / "glib2inv.par", old, new, 1)
    assert re.search(message, run(f"mtinv {PAR}", folder, status=1).err)
    assert (folder / "solution.json").read_bytes() == before


def test_a_rebuilt_library_makes_kernels_stale(run, folder):
    run("mkgrnlib parfile=mkgrnlib.par zrange=3,3,12", folder)
    assert "Run glib2inv again" in run(f"mtinv {PAR}", folder, status=1).err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("256 0.25", "1024 0.25", "longer than"), ("0.03 0.10", "0.03 0.5", "above the fmax")],
)
def test_lines_that_the_library_cannot_serve(run, folder, old, new, message):
    edit(folder / "glib2inv.par", old, new)
    error = run(f"glib2inv {PAR}", folder, status=1).err
    assert all(text in error for text in ("line 8", message, "mkgrnlib"))


def test_a_line_without_a_location_takes_any_single_library(run, folder):
    build = "mkgrnlib par=wus.par stnm=BAR net=CI dt=0.25 loc="
    (folder / "CI.BAR..wus.glib").unlink()
    run(f"{build}00", folder)
    run(f"glib2inv {PAR}", folder)
    assert (folder / "CI.BAR.00.wus.d.00.ginv").exists()
    run(f"{build}10", folder)
    assert "both fit" in run(f"glib2inv {PAR}", folder, status=1).err


@pytest.mark.parametrize("start_s", [-300.0, -5.0])
def test_noise_gives_no_solution(run, folder, start_s):
    random = np.random.default_rng(7)

    def noise(samples, header):
        level = 10 ** random.uniform(2, 3)
        return level * random.normal(size=len(samples)), header | {"b": start_s}

    rewrite_records(folder, "*", noise)
    run(PROCESS, folder)
    for words in ("", "mtdegfree=6 ts0=-8,1,8", "autoshift"):
        assert "no solution" in run(f"mtinv {PAR} {words}", folder, status=3).err


def test_a_window_that_ends_before_the_waves_gives_no_solution(run, folder):
    edit(folder / "glib2inv.par", " 256 ", " 32 ")
    run(f"glib2inv {PAR}", folder)
    run(PROCESS, folder)
    assert "before any wave can arrive" in run(f"mtinv {PAR}", folder, status=3).err


def test_a_window_with_only_the_noise_before_clear_waves_gives_no_solution(run, folder):
    edit(folder / "glib2inv.par", " 256 ", " 56 ")
    edit(folder / "glib2inv.par", " 3  2 ", " 3  1 ")
    run(f"glib2inv {PAR}", folder)
    run(PROCESS, folder)
    assert "Lengthen the windows" in run(f"mtinv {PAR}", folder, status=3).err


@pytest.mark.parametrize(
    ("station", "gain", "told"),
    [
        ("GSC", 1e5, "CI.GSC. holds 100 % of the weighted"),
        ("GSC", 0.01, "The records of CI.GSC. are 0.0"),
        ("GLA", -1, "CI.GLA. contradicts the solution"),
    ],
)
def test_a_station_with_a_wrong_gain_is_named(run, folder, station, gain, told):
    assert told not in (folder / "solution.json").read_text()
    rewrite_records(folder, f"CI.{station}.*", lambda x, h: (gain * x, h))
    run(PROCESS, folder)
    assert any(told in warning for warning in solved(run, folder, PAR)[0]["warnings"])


def test_a_static_offset_at_one_near_station_is_no_noise(run, tmp_path):
    lines = ["OT 1970/01/01,00:00:00", "EV 41 87 29 5.1 20 40 6"]
    for name, latitude, longitude in [("A", 40.03, 20.03), ("B", 39.3, 20.2), ("C", 40.2, 19.0)]:
        place = f"stnm={name} net=XX stla={latitude} stlo={longitude} evla=40 evlo=20"
        run(f"mkgrnlib {place} velmod=wus z_depth_km=6 nt=200 dt=1 t0=-10", tmp_path)
        run(f"grnlib2sac glib=XX.{name}..wus.glib type=1 str=41 dip=87 rake=29 Mw=5.1", tmp_path)
        lines.append(f"{name} XX wus 3 2 0 0.1 128 1 0 0 d 1 y 0 1")
    (tmp_path / "glib2inv.par").write_text("\n".join(lines))
    run(f"glib2inv {PAR}", tmp_path)
    run(f"sacdata2inv {PAR} path=.", tmp_path)
    assert solved(run, tmp_path, PAR)[1].kagan_angle(TRUE) < 2


def test_use_snr_drops_a_noisy_station(run, folder):
    random = np.random.default_rng(8)
    rewrite_records(folder, "CI.IRM.*", lambda x, h: (x + 3e6 * random.normal(size=len(x)), h))
    run(PROCESS, folder)
    found, tensor = solved(run, folder, f"{PAR} use_snr minsnr=3 fixz=14")
    assert [station["id"] for station in found["stations"] if not station["used"]] == ["CI.IRM."]
    assert tensor.kagan_angle(TRUE) < 2


def test_dumped_synthetics_match_the_processed_records(run, folder):
    run(f"glib2inv {PAR} dumpsac", folder)
    run(f"mtinv {PAR} dumpsac", folder)
    synthetic = np.array(
        [read_sac(folder / f"CI.BAR..wus.d.00.{c}.syn.sac").samples for c in "zrt"]
    )
    data = np.array([read_sac(folder / f"CI.BAR..d.00.{c}.dat.sac").samples for c in "zrt"])
    assert np.linalg.norm(synthetic - data) < 0.15 * np.linalg.norm(data)


@pytest.mark.parametrize("mode", ["special", "test_special"])
def test_functions_from_sac_files_serve_as_a_library(run, folder, mode):
    expected = solved(run, folder, f"{PAR} mtdegfree=6 fixz=14")[1]
    assert "made from a library" in run(f"mtinv {PAR} special", folder, status=1).err
    for library in sorted(folder.glob("*.glib")):
        run(f"grnlib2sac glib={library.name} z=14 dumpgrn", folder)
        station = library.name.split(".")[1]
        files = {p.name.split(".")[6]: p for p in folder.glob(f"{library.name}.*.14.grns")}
        library.unlink()
        if mode == "special":
            for name, path in files.items():
                shutil.copy(path, folder / f"{station}.CI.{name.replace('ep', 'ex')}")
            continue
        header = read_sac(files["zss"]).header
        g, az = {n: read_sac(p).samples for n, p in files.items()}, np.radians(header["az"])
        c1, s1, c2, s2 = np.cos(az), np.sin(az), np.cos(2 * az), np.sin(2 * az)
        factors = {"txx": s2 / 2 * g["tss"], "tyy": -s2 / 2 * g["tss"], "txy": -c2 * g["tss"]}
        factors |= {"txz": s1 * g["tds"], "tyz": -c1 * g["tds"]}
        for c in "zr":
            ss, ds, dd, ep = (g[c + name] for name in ("ss", "ds", "dd", "ep"))
            factors |= {f"{c}xx": c2 / 2 * ss - dd / 6 + ep / 3, f"{c}zz": (dd + ep) / 3}
            factors |= {f"{c}yy": -c2 / 2 * ss - dd / 6 + ep / 3, f"{c}xy": s2 * ss}
            factors |= {f"{c}xz": c1 * ds, f"{c}yz": s1 * ds}
        (folder / station).mkdir()
        for name, samples in factors.items():
            write_sac(folder / station / f"{library.name}.{name}.grn", samples, header)
    run(f"glib2inv {PAR} {mode}", folder)
    run(PROCESS, folder)
    found = solved(run, folder, f"{PAR} mtdegfree=6 special")[1]
    assert found.ned == pytest.approx(expected.ned, abs=1e-3 * moment(5.1))


def test_mtbestfit_takes_the_best_current_run(run, folder):
    edit(folder / "glib2inv.par", "y    0.0", "y    1.0")
    assert "inputs have changed" in run("mtbestfit", folder, status=1).err
    for ts0 in (-2, -1, 0, 1):
        run(f"mtinv {PAR} ts0={ts0} largest_vr", folder)
    assert (
        "passed over" in run("mtbestfit evid=7 force_best_vred mteig decimate_factor=2", folder).err
    )
    found = json.loads((folder / "solution.json").read_text())
    assert (found["ts0_s"], found["depth_km"], found["event"]["id"]) == (-1, 14, "7")
    assert len(found["trials"]) == 4 * 13
    assert (folder / "mteig.out").is_file()
    assert (folder / "report.html").stat().st_size > 10_000


def test_mteig_repeats_the_shifts_of_the_best_run(run, folder):
    words = "autoshift maxshift=0.5 pathshift=2 joinbands"
    delay(folder, "GSC", 3.0)
    run(PROCESS, folder)
    found = solved(run, folder, f"{PAR} mtdegfree=6 fixz=14 {words}")[0]
    run("mtbestfit nopretty_plot", folder)
    line = re.search("(?m)^mteig .*", (folder / "mteig.csh").read_text())[0]
    assert set(words.split()) <= set(line.split())
    run(f"{line} nsim_eig=10 nodoplt", folder)
    best = np.loadtxt(folder / "mteig.out")[0, 2]
    assert best == pytest.approx(found["variance_reduction"], abs=0.05)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("fixz=15", 1, "nearest is 14"),
        ("ts0=500", 1, "limit is"),
        ("ts0=-8,1e-9,8", 2, "GB"),
        ("ts0=1,2", 2, "first,step,last"),
        ("dc mtdegfree=6", 2, "dc does not go with"),
        ("mysql", 1, "mtcatalog"),
        ("depth_error=3 fixz=14", 0, "depth_error has no effect"),
        ("time_error=2", 0, "time_error has no effect"),
        ("ctol=0.5", 0, "ctol has no effect without shift"),
    ],
)
def test_words_that_cannot_be_met(run, folder, words, status, message):
    assert message in run(f"mtinv {PAR} {words}", folder, status=status).err


@pytest.mark.parametrize(("gain", "grades"), [(1, "A"), (0.01, "BCD"), (100, "CD")])
def test_a_wrong_gain_costs_the_grade(run, folder, gain, grades):
    rewrite_records(folder, "CI.GSC.*", lambda x, h: (gain * x, h))
    run(PROCESS, folder)
    assert solved(run, folder, f"{PAR} fixz=14")[0]["grade"] in grades
