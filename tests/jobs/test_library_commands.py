"""mkgrnlib, multithread_mkgrnlib, grnlib2sac and cps2glib, and the files that they handle."""

import contextlib
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from greens_support import libraries, misfit, on_window, station_at
from hypothesis import given
from hypothesis import strategies as st

from mtinv.core.errors import MtinvError
from mtinv.core.greens import FUNCTIONS, MTINV_MOMENT_DYNE_CM
from mtinv.core.signal import Band, TimeAxis, derivative, transform
from mtinv.core.tensor import MomentTensor
from mtinv.formats.classic.library_list import read_library_list
from mtinv.formats.greens.glib import read_library, write_library
from mtinv.formats.seismic.sac import read_sac, write_sac

WORDS = "velmod=wus stadb=stations evla=0 evlo=0 zrange=4,4,12 nt=150 dt=1 fmax=0.2 t0=-30"
LIBRARY = "XX.A..wus.glib"
SOURCE = "type=1 str=30 dip=60 rake=-100 Mw=4.5"


def write_inputs(folder):
    places = {"A": station_at(80, 30), "B": station_at(120, 150), "C": station_at(100, 280)}
    lines = [f"{name} XX {at.latitude} {at.longitude} 10\n" for name, at in places.items()]
    (folder / "stations").write_text("".join(lines))
    (folder / "wus.par").write_text("# words\n" + WORDS.replace(" ", "\n"))
    return folder


@pytest.fixture
def folder(tmp_path):
    return write_inputs(tmp_path)


@pytest.fixture(scope="module")
def library_file(run, tmp_path_factory):
    folder = write_inputs(tmp_path_factory.mktemp("built"))
    run("mkgrnlib par=wus.par stnm=A net=XX", folder)
    return folder / LIBRARY


@pytest.fixture
def built(folder, library_file):
    shutil.copy(library_file, folder)
    return folder


def synthetics(run, folder, words, letters="ZRT"):
    run(f"grnlib2sac glib={LIBRARY} z=8 {words}", folder)
    return np.array([read_sac(folder / f"XX.A..BH{letter}.SAC").samples for letter in letters])


@pytest.mark.parametrize(
    ("words", "depths_km"),
    [
        ("", (4, 8, 12)),
        ("zrange=0.1,0.1,0.3", (0.1, 0.2, 0.3)),
        ("zrange=5,1,5", (5,)),
        ("z_depth_km=7", (7,)),
        ("nz=2 z_multiple=9,2.5", (2.5, 9)),
    ],
)
def test_depth_words(folder, run, words, depths_km):
    run(f"mkgrnlib par=wus.par stnm=A net=XX loc=00 fmax=0.05 {words}", folder)
    assert read_library(folder / "XX.A.00.wus.glib").depths_km == depths_km


def test_tuning_words_change_nothing_and_say_so(built, run):
    before = read_library(built / LIBRARY)
    result = run(
        "mkgrnlib par=wus.par stnm=A net=XX damp=99 kmax=2 eps=0.9 smin=0.9 verbose", built
    )
    assert "damp, kmax, eps, smin" in result.out
    assert "6.21" in result.out
    np.testing.assert_array_equal(read_library(built / LIBRARY).functions, before.functions)


@pytest.mark.parametrize("command", ["mkgrnlib", "multithread_mkgrnlib executable_pathname=x"])
def test_a_list_of_stations(built, run, command):
    alone = read_library(built / LIBRARY)
    (built / "cus.par").write_text(WORDS.replace("wus", "cus") + " redv=10")
    (built / "list").write_text(
        '# sta\nA XX "" wus.par 0.5 # near\nB XX "10" wus.par 2\nC XX cus.par 1'
    )
    result = run(f"{command} parfile=list nt=299", built)
    assert "t0 is not used" in result.err
    a, b, c = (read_library(built / f"XX.{name}.glib") for name in ("A..wus", "B.10.wus", "C..cus"))
    assert (a.window, b.window) == (TimeAxis(-30, 0.5, 299), TimeAxis(-30, 2, 299))
    assert (c.model.name, c.window.start_s) == ("cus", pytest.approx(10))
    assert (b.path.distance_km, b.path.azimuth) == pytest.approx((120, 150))
    assert misfit(on_window(a)[..., ::2], on_window(alone)).max() < 0.002


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("stnm=A net=XX", 2, "missing velmod= evla="),
        ("par=wus.par stnm=D net=XX", 1, "no station XX.D"),
        ("par=wus.par stnm=A net=XX stla=1", 2, "stlo="),
        ("par=wus.par stnm=A net=XX evla=120", 1, "swapped"),
        ("par=wus.par stnm=A net=XX zrange=9,1,2", 2, "does not rise"),
        ("par=wus.par stnm=A net=XX zrange=1,1e-12,20", 1, "limit is 2,000"),
        ("par=wus.par stnm=A net=XX nz=3 z_multiple=1,2", 1, "nz=3"),
        ("par=wus.par stnm=A net=XX z_depth_km=3 z_multiple=1,2", 2, "both"),
        ("par=wus.par stnm=A net=XX nt=1e12", 1, "samples"),
        ("parfile=list dt=1", 2, "does not go with"),
        ("parfile=list", 1, "list, line 2: an earlier line"),
        ("parfile=wus.par", 1, "wus.par, line 2: has 1 columns"),
    ],
)
def test_bad_words_write_nothing(folder, run, words, status, message):
    (folder / "list").write_text("A XX -- wus.par 1\nA XX -- wus.par 2\n")
    assert message in run(f"mkgrnlib {words}", folder, status).err
    assert not list(folder.glob("*.glib"))


def test_a_window_without_waves_is_warned_of(folder, run):
    assert "no wave arrives" in run("mkgrnlib par=wus.par stnm=A net=XX nt=32", folder).err


def test_codes_cannot_leave_the_folder(folder, run):
    (folder / "inner").mkdir()
    run(f"mkgrnlib {WORDS} stnm=../../A net=.. stla=1 stlo=0 dump", folder / "inner")
    (library,) = (folder / "inner").glob("*.glib")
    run(["grnlib2sac", f"glib={library}", "z=4", *SOURCE.split()], folder / "inner")
    assert len(list((folder / "inner").iterdir())) == 1 + 30 + 10
    assert len(list(folder.iterdir())) == 3


def test_synthetics_are_the_stated_sum_of_the_dumped_functions(built, run):
    words = "dumpgrn type=0 Mxx=1 Myy=-2 Mzz=4 Mxy=3 Mxz=-5 Myz=6 Mo=1e20 nodounits_cm2m"
    z, r, t, north, east = synthetics(run, built, words, "ZRTNE")
    g = {
        name: read_sac(built / f"{LIBRARY}.000.{name.lower()}.8.grns").samples for name in FUNCTIONS
    }
    assert len(list(built.glob("*.grns"))) == 10
    (s1, s2), (c1, c2) = np.sin(np.radians([30, 60])), np.cos(np.radians([30, 60]))
    ss, ds = 1.5 * c2 + 3 * s2, -5 * c1 + 6 * s1
    truth = [ss * g[c + "SS"] + ds * g[c + "DS"] + 1.5 * g[c + "DD"] + g[c + "EP"] for c in "ZR"]
    truth.append((1.5 * s2 - 3 * c2) * g["TSS"] + (-5 * s1 - 6 * c1) * g["TDS"])
    assert misfit(np.array([z, r, t]), np.array(truth) * 1e20 / MTINV_MOMENT_DYNE_CM).max() < 1e-4
    assert (
        misfit(np.array([north, east]), np.array([c1 * r - s1 * t, s1 * r + c1 * t])).max() < 1e-3
    )
    assert "CONSTANT 1.000000000e+02" in (built / "SAC_PZs_XX_A_BHZ_").read_text()


@pytest.mark.parametrize("shares", [(0.3, 0.2, 0.5), (-0.3, -0.6, 0.1), (1, 0, 0)])
def test_a_mixture_has_the_shares_asked_for(built, run, shares):
    words = f"{SOURCE} type=2 piso={shares[0]} pclvd={shares[1]} pdc={shares[2]} verbose"
    line = run(f"grnlib2sac glib={LIBRARY} z=8 {words}", built).out.splitlines()[1]
    tensor = MomentTensor(float(word.split("=")[1]) for word in line.split()[:6])
    found = (tensor.percent_iso, tensor.percent_clvd, tensor.percent_dc)
    assert found == pytest.approx(100 * np.abs(shares), abs=0.2)
    assert (tensor.mw, np.sign(sum(tensor.ned[:3]))) == pytest.approx(
        (4.5, np.sign(shares[0])), 1e-3
    )


def test_the_other_words_of_synthetics(built, run):
    plain = synthetics(run, built, SOURCE)
    assert misfit(synthetics(run, built, f"{SOURCE} dointerp")[:, ::20], plain).max() < 1e-3
    assert misfit(synthetics(run, built, f"{SOURCE} az=100 str=100"), plain).max() < 1e-4
    assert read_sac(built / "XX.A..BHZ.SAC").header["az"] == pytest.approx(100)
    # A boxcar of 4 s, by Simpson's rule.
    smoothed = [np.convolve(row, np.array([1, 4, 2, 4, 1]) / 12)[:150] for row in plain]
    assert misfit(synthetics(run, built, f"{SOURCE} tt=4"), np.array(smoothed)).max() < 0.01
    noisy = [synthetics(run, built, f"{SOURCE} noise nMw=3.5 seed={seed}") for seed in (1, 1, 2)]
    assert misfit(noisy[0].ravel(), plain.ravel()) == pytest.approx(10**-1.5, rel=0.15)
    assert np.array_equal(noisy[0], noisy[1])
    assert not np.array_equal(noisy[0], noisy[2])


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("z=8", 2, "nothing to write"),
        (SOURCE, 1, "4, 8, 12"),
        ("z=9 dumpgrn", 1, "no depth of 9"),
        ("z=8 type=1 str=1 dip=2 Mw=4", 2, "rake="),
        ("z=8 type=0 Mo=1e20", 2, "zero"),
        (f"z=8 {SOURCE} type=2 piso=50 pdc=50", 2, "add up to 100"),
        (f"z=8 {SOURCE} Mw=1e20", 2, "no magnitude"),
        (f"z=8 {SOURCE} noise", 2, "nMw="),
        (f"z=8 {SOURCE} Mxx=1", 0, "not used with type=1: Mxx"),
    ],
)
def test_bad_sources(built, run, words, status, message):
    assert message in run(f"grnlib2sac glib={LIBRARY} {words}", built, status).err


def test_synthetics_in_either_unit_invert_to_their_source(folder, run):
    (folder / "list").write_text("".join(f'{name} XX "" wus.par 1\n' for name in "ABC"))
    run("mkgrnlib parfile=list t0=-150 nt=450", folder)
    (folder / "data").mkdir()
    lines = ["OT 2020/02/03,04:05:06.5", "EV -999 -999 -999 4.5 0 0 8"]
    for name, unit in zip("ABC", ("", "dounits_cm2m", "nodounits_cm2m"), strict=True):
        words = f"glib=../XX.{name}..wus.glib z=8 date=2020/02/03,04:05:06.5 {SOURCE} {unit}"
        run(f"grnlib2sac {words}", folder / "data")
        lines.append(f'{name} XX "" wus 3 2 0.02 0.08 150 1 0 0 d 1 y 0 1')
    (folder / "mtinv.par").write_text("\n".join(lines))
    run("mkgrnlib parfile=list", folder)
    run("glib2inv par=mtinv.par", folder)
    run("sacdata2inv par=mtinv.par path=data respdir=data", folder)
    run("mtinv par=mtinv.par mtdegfree=6 ts0=0", folder)
    solution = json.loads((folder / "solution.json").read_text())
    assert (solution["depth_km"], solution["mw"]) == pytest.approx((8, 4.5), abs=0.01)
    assert min(solution["variance_reduction"], solution["percent_dc"]) > 98


def write_cps(folder, library, name, velocity=False, skip=""):
    functions = 1e20 * on_window(library, derivative if velocity else None)
    header = {"delta": 1.0, "b": library.window.start_s, "dist": library.path.distance_km}
    for depth_km, ten in zip(library.depths_km, functions, strict=True):
        for function, samples in zip(FUNCTIONS, ten, strict=True):
            label = function.replace("EP", "EX")
            if label != skip:
                path = folder / name.format(depth=depth_km, function=label)
                write_sac(path, samples, header | {"evdp": depth_km, "kcmpnm": label})


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("XX.A..{depth:.4f}.{function}", "unit=cm"),
        ("B{depth:03.0f}{function}.sac", "unit=cm/s stnm=A net=XX"),
        ("XX.A.--.{depth:.4f}.{function}", "unit=m moment=1e22"),
    ],
)
def test_importing_from_cps(folder, run, name, words):
    near, far = libraries("wus", [4, 8], [80, 120], 180, 1.0, fmax_hz=0.2, t0_s=-60)
    write_cps(folder, near, name, "cm/s" in words)
    write_cps(folder, far, "far{depth:g}.{function}")
    run(f"cps2glib path=. velmod=wus stadb=stations evla=0 evlo=0 {words}", folder)
    library = read_library(folder / LIBRARY)
    assert (library.depths_km, library.window, library.rolled_off) == ((4, 8), near.window, False)
    assert misfit(library.functions.astype(float), on_window(near)).max() < 0.002


@pytest.mark.parametrize(
    ("words", "skip", "status", "message"),
    [
        ("", "", 2, "unit of the files is not declared"),
        ("unit=cm evla=0.2", "", 1, "is for 80 km"),
        ("unit=cm", "REX", 1, "has no REX"),
        ("unit=cm stnm=B net=XX", "", 1, "no files are named for XX.B"),
        ("unit=cm path=nowhere", "", 1, "holds no Green's functions"),
    ],
)
def test_bad_imports(built, run, words, skip, status, message):
    write_cps(built, read_library(built / LIBRARY), "XX.A..{depth:.4f}.{function}", skip=skip)
    line = f"cps2glib path=. velmod=cus stadb=stations evla=0 evlo=0 {words}"
    assert message in run(line, built, status).err
    assert not list(built.glob("*.cus.glib"))


def test_importing_real_cps_files(shared, run, tmp_path):
    event = shared / "events/byron-2019"
    words = f"velmod={event}/gil7.d stadb={event}/stations evla=37.8187 evlo=-121.7568"
    run(f"cps2glib path={event}/cps unit=cm {words}", tmp_path)
    assert len(list(tmp_path.iterdir())) == 3
    ours = read_library(tmp_path / "BK.SAO.00.gil7.glib").functions[0, FUNCTIONS.index("REP")]
    theirs = read_sac(event / "cps/BK.SAO.00.12.0000.REX").samples
    assert misfit(ours.astype(float) * 1e20, theirs) < 1e-6


def test_a_library_of_format_version_1():
    path = Path(__file__).parents[1] / "data/glib-v1/XX.A..wus.glib"
    library = read_library(path)
    (fresh,) = libraries("wus", [8], [80], 40, 2.0, fmax_hz=0.1)
    assert (library.model, library.window, library.fmax_hz) == (fresh.model, fresh.window, 0.1)
    assert misfit(on_window(library), on_window(fresh)).max() < 0.005
    with h5py.File(path) as file:
        assert "cm per dyne cm" in file["functions"].attrs["units"]


def test_a_library_survives_its_file(tmp_path):
    (library,) = libraries("cus", [3, 8], [80], 40, 2.0)
    write_library(tmp_path / "a.glib", library)
    again = read_library(tmp_path / "a.glib")
    np.testing.assert_array_equal(again.functions, library.functions)
    assert vars(again) | {"functions": 0} == vars(library) | {"functions": 0}


def test_libraries_of_mtinv_4(shared, run, tmp_path):
    band = Band(0.03, 0.1)
    for path in sorted((shared / "inputs/legacy").iterdir()):
        old = read_library(path)
        assert (old.depths_km, old.fmax_hz, old.rolled_off) == ((10, 14), 0.4, False)
        assert path.name == f"{old.station.id}.{old.model.name}.glib"
        timing = {"t0_s": old.window.start_s, "fmax_hz": 0.4}
        (new,) = libraries(old.model, old.depths_km, [old.path.distance_km], 2048, 0.05, **timing)
        errors = misfit(*(on_window(x, band.response, settle_s=band.settle_s) for x in (old, new)))
        assert np.delete(errors, [3, 7], axis=1).max() < 0.06  # all but the explosion
    assert "explosion" in run(f"grnlib2sac glib={path} z=14 piso=1 Mw=4", tmp_path).err
    assert not run(f"grnlib2sac glib={path} z=14 {SOURCE}", tmp_path).err
    (tmp_path / "cut.glib").write_bytes(path.read_bytes()[:-1])
    assert "damaged" in run("grnlib2sac glib=cut.glib dumpgrn", tmp_path, 1).err


@given(st.lists(st.tuples(st.sampled_from([4, *range(264, 400, 4), 908]), st.binary(max_size=4))))
def test_any_binary_header_gives_a_library_or_our_error(tmp_path, edits):
    content = bytearray(8 + 394_152)
    content[:8] = np.int32(1).tobytes() + np.float32(5).tobytes()
    content[288:340] = np.float32([1, 0, 0, 0, 0, 5, 111, 0, 180, 0, 1, 64, 0.4]).tobytes()
    content[392], content[908] = 64, 1
    for place, value in edits:
        content[place : place + len(value)] = value[::-1]
    (tmp_path / "a.glib").write_bytes(content)
    with contextlib.suppress(MtinvError) if edits else contextlib.nullcontext():
        library = read_library(tmp_path / "a.glib")
        assert np.isfinite(transform(library.functions, library.axis, library.window)).all()


@given(st.text('AX 01."-#\n,e', max_size=40) | st.text(max_size=40))
def test_any_list_gives_stations_or_our_error(tmp_path, text):
    (tmp_path / "list").write_text(text)
    with contextlib.suppress(MtinvError):
        assert all(each.dt_s > 0 for each in read_library_list(tmp_path / "list"))


@pytest.mark.parametrize("zrange", ["1,25,1.5", "1,25,1"])
def test_a_step_that_may_be_meant_as_the_maximum_is_told_of(folder, run, zrange):
    told = run(f"mkgrnlib par=wus.par stnm=A net=XX zrange={zrange}", folder).err
    assert "step of 25 km, and so gives only the depth of 1 km" in told
