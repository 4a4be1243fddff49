"""Earth models in every format."""

import contextlib
from importlib.resources import files

import numpy as np
import pytest
from greens_support import libraries
from hypothesis import given
from hypothesis import strategies as st

from mtinv.core.errors import MtinvError
from mtinv.core.model import Layer, check_model
from mtinv.formats.greens.earth_models import format_model
from mtinv.glib import load_model

TRUTH = (Layer(4, 4.5, 500, 2.6, 250, 2.4), Layer(0, 7.8, 900, 4.4, 450, 3.3))
MOD = "# a comment\n4 4.5 500 2.6 250 2.4 soft, wet; thin\n0 7.8 900 4.4 450 3.3 # the half-space\n"
MODEL96 = (
    "MODEL.01\nA test\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n"
    "LINE08\nLINE09\nLINE10\nLINE11\n"
    "H(KM) VP(KM/S) VS(KM/S) RHO(GM/CC) QP QS ETAP ETAS FREFP FREFS\n"
    "4 4.5 2.6 2.4 500 250 0 0 1 1\n0 7.8 4.4 3.3 900 450 0 0 1 1\n"
)
ISOLA_HEAD = "depth of layer top(km) Vp(km/s) Vs(km/s) Rho(g/cm**3) Qp Qs\n"
ISOLA_ROWS = "0 4.5 2.6 2.4 500 250\n4 7.8 4.4 3.3 900 450\n"
CRUSTAL = f"Crustal model\nnumber of layers\n 2\nParameters\n{ISOLA_HEAD}{ISOLA_ROWS}*********\n"
ND = "0 4.5 2.6 2.4 500 250\n4 4.5 2.6 2.4 500 250\nmantle\n4 7.8 4.4 3.3 900 450\n"
TVEL = "test - P\ntest - S\n0 5 3 2.5\n30 7 4 3.1\n30 8 4.5 3.3\n"


def load(folder, text, name="m.mod"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_model(folder / name)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (MOD, "m.mod"),
        (MOD.replace("\n", "\r\n").replace(" ", "\t").encode("utf-16"), "m.mod"),
        (MOD.replace(".", ","), "m.mod"),
        ("4, 4.5, 500, 2.6, 250, 2.4\n0, 7.8, 900, 4.4, 450, 3.3", "m.mod"),
        ("km,Vp,Qp,Vs,Qs,rho\n4,4.5,500,2.6,250,2.4\n,,,,,\n0,7.8,900,4.4,450,3.3,\n", "m.csv"),
        ("km;Vp;Qp;Vs;Qs;rho\n4;4,5;500;2,6;250;2,4\n0;7,8;900;4,4;450;3,3\n", "m.csv"),
        (MODEL96, "m.mod"),
        (MODEL96.replace("A test", ""), "m.d"),
        (MODEL96.replace("500 250", "0.002 0.004"), "m.d"),
        ("A title\n" + ISOLA_HEAD + ISOLA_ROWS, "m.txt"),
        (ISOLA_ROWS, "m.vz"),
        (CRUSTAL, "m.dat"),
        (ND, "m.txt"),
        ("4 4.5 2.6 2.4 500 250\n0 7.8 4.4 3.3 900 450\n", "m"),
        ("4 2.6 4.5 2.4 250 500\n0 4.4 7.8 3.3 450 900\n", "m"),
        ("0 4.5 500 2.6 250 2.4\n4 7.8 900 4.4 450 3.3\n", "m"),
        ("# h vp qs vs qp rho\n4 4.5 250 2.6 500 2.4\n0 7.8 450 4.4 900 3.3\n", "m.mod"),
        ("# Thickness, Vp and Vs are from a survey\n" + MOD, "m.mod"),
        ("depth vp qp vs qs rho\n4 4.5 500 2.6 250 2.4\n99 7.8 900 4.4 450 3.3\n", "m.mod"),
        ("Vs km/s  Vp km/s  Qs Qp Rho Top (km)\n2.6 4.5 250 500 2.4 0\n4.4 7.8 450 900 3.3 4", "m"),
        (
            "no;thickness_m;vp_m_s;vs_m_s;rho_kg_m3;qp;qs\n"
            "1;4000;4500;2600;2400;500;250\n2;inf;7800;4400;3300;900;450\n",
            "m.csv",
        ),
        ("h;vp;qp;vs;qs;rho\n4,0;4,500;500;2,600;250;2,400\n0;7,800;900;4,400;450;3,300", "m.csv"),
        (ND.replace("mantle\n", ""), "m.nd"),
    ],
)
def test_every_format_gives_the_same_model(tmp_path, text, name):
    model = load(tmp_path, text, name)
    half_space = model.layers[-1]._replace(thickness_km=0)
    assert (model.name, (*model.layers[:-1], half_space)) == ("m", TRUTH)


@pytest.mark.parametrize(
    ("given", "converted", "told"),
    [
        ("zhuhai-2020/hn", "zhuhai-2020/hn.mod", "thickness, Vs, Vp/Vs. The density is taken"),
        ("anchorage-2009/ak_scak", "anchorage-2009/scak.mod", "Vs, Vp, density, Qs, Qp"),
        ("longvalley-1997/SoCal.plain.txt", "longvalley-1997/socal.mod", "Vp, Vs, density, Qp"),
    ],
)
def test_models_of_other_programs_are_known_by_their_physics(shared, given, converted, told):
    model, truth = (load_model(shared / "corpus" / name) for name in (given, converted))
    np.testing.assert_allclose(model.layers[:-1], truth.layers[:-1], rtol=3e-4)
    np.testing.assert_allclose(model.layers[-1][1:], truth.layers[-1][1:], rtol=3e-4)
    assert told in model.reading
    assert not truth.reading


@given(st.permutations(range(6)), st.sampled_from([" ", ",", ";", "\t", " | "]))
def test_a_header_is_obeyed_in_any_order(tmp_path, order, separator):
    rows = [["thickness", "Vp", "Qp", "Vs", "Qs", "density"], *TRUTH]
    text = "\n".join(separator.join(str(row[i]) for i in order) for row in rows)
    assert load(tmp_path, text).layers == TRUTH


def test_depths_without_a_repeat_are_tops_and_the_output_says_so(run, tmp_path):
    model = load(tmp_path, "Depth Vp Vs Vp/Vs\n0 5.5 3.18 1.73\n30 7.8 4.5 1.73\n", "m.txt")
    assert (model.tops_km, model.layers[0].density_g_cm3) == ((0, 30), 2.53)
    words = "stnm=A net=B stla=1 stlo=1 evla=1 evlo=2 z_depth_km=9 nt=64 dt=2 velmod=m.txt"
    assert "tops of uniform layers" in run(f"mkgrnlib {words}", tmp_path).out


def test_model96_velocities_are_moved_to_one_hertz(tmp_path):
    layer = load(tmp_path, MODEL96.replace("0 0 1 1", "0 0 10 10")).layers[0]
    assert layer.vs_km_s * (1 + np.log(10) / (np.pi * 250)) == pytest.approx(2.6, rel=1e-4)


def test_a_gradient_keeps_its_travel_time(tmp_path):
    model = load(tmp_path, TVEL, "m.txt")
    assert model.tops_km[-1] == pytest.approx(30)
    assert model.layers[-1][1:] == (8, 1000, 4.5, 500, 3.3)
    delay_s = sum(layer.thickness_km / layer.vs_km_s for layer in model.layers[:-1])
    assert delay_s == pytest.approx(30 * np.log(4 / 3), rel=1e-4)


def test_whole_earth_models_of_taup():
    folder = files("obspy") / "taup/data"
    for path in (p for p in folder.iterdir() if p.name.endswith((".nd", ".tvel"))):
        model = load_model(path)
        assert 700 < model.tops_km[-1] <= 800, path.name
    ours, published = load_model("ak135"), load_model(folder / "ak135.tvel")
    np.testing.assert_allclose(ours.layers[:-1], published.layers[:-1], rtol=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 6.0 999 0 999 2.7\n" + MOD, "line 1: Vs is 0.*water"),
        ("1 4 500 2 250 2.4\n3 1.5 999 0 999 1.03\n" + MOD, "layer 2.*only lie on top"),
        ("4000 4500 500 2600 250 2400\n", "m/s"),
        ("4 6.3 2.7 3.6\n0 7.8 3.3 4.5\n", "header"),  # the density before Vs
        ("500 4 600 2.3 300 2.3\n" + MOD, "line 1: no rock at a depth of 500 km"),
        (
            "h(yd) Vp Vs\n4 4.5 2.6\n0 7.8 4.4\n",
            r"line 1: column 1 \(h\(yd\)\) has an unknown unit",
        ),
        ("h Vp Vs rho Q\n4 4.5 2.6 2.4 99\n0 7.8 4.4 3.3 99\n", "line 1: column 5 has no known"),
        ("h,Vp,Vs\n#VALUE!,4.5,2.6\n0,7.8,4.4\n", "line 2: column 1"),
        ("#REF! 4.5 500 2.6 250 2.4\n" + MOD, "line 1: column 1"),
        ("h Vp Vs rho Qp Qs\n4 4.5 2.6 2.4 -999 -999\n", "line 2: Qp"),
        ("LAYER 0 6.3 0 3.64 0 2.7 0\n", "NonLinLoc"),
        ("MINE\n6.3 0\n7.8 30\n", "no Vs"),
        ("4 2.6 250 4.5 500 2.4\n", "another order"),
        ("4 4.5 500 2.6 250 2400\n", "kg/m"),
        (MOD.replace("4 4.5", "-4 4.5"), "line 2: the thickness"),
        (MOD.replace("4 4.5", "4.O 4.5"), r"line 2: column 1 \(thickness"),
        (MOD.replace("3.3", ""), r"line 3: column 6 \(density\)"),
        ("4,4.5,,2.6,250,2.4,9\n", r"column 3 \(Qp\)"),
        (MOD.replace("500", "nan"), "has no value"),
        ("# nothing\n", "no layers"),
        ("0.01 4.5 500 2.6 250 2.4\n" * 1001, "limit is 1,000"),
        (MODEL96.replace("FLAT", "ROUND"), "line 5.*FLAT EARTH"),
        (MODEL96.replace("ISOTROPIC", "TRANSVERSE ISOTROPIC"), "line 3"),
        (MODEL96.replace("0 0 1 1", "0.3 0.3 1 1"), "depends on frequency"),
        (CRUSTAL.replace(" 2\n", " 3\n"), "2 layers follow"),
        (ISOLA_HEAD + ISOLA_ROWS + "2 8 4.5 3.3 900 450\n", "line 4.*out of order"),
        (TVEL + "20 8 4.5 3.3\n", "line 6.*out of order"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(MtinvError, match=message) as caught:
        load(tmp_path, text)
    assert "m.mod" in str(caught.value)


def test_finding_a_model(tmp_path):
    (tmp_path / "wus.mod").write_text(MOD)
    (tmp_path / "mine.v2.d").write_text(MODEL96)
    assert load_model("wus", tmp_path).layers == TRUTH
    assert load_model("mine.v2", tmp_path).name == "mine.v2"
    with contextlib.chdir(tmp_path):
        assert load_model("mine.v2").layers == load_model("wus.mod").layers == TRUTH
        with pytest.raises(MtinvError, match="differs from the bundled"):
            load_model("wus")
        (tmp_path / "wus.mod").write_text(format_model(load_model("cus")))
        (tmp_path / "wus.mod").rename("cus.mod")
        assert len(load_model("cus").layers) == 5
    with pytest.raises(MtinvError, match="holds no model gil7"):
        load_model("gil7", tmp_path)
    with pytest.raises(MtinvError, match="ak135, cus, gil7, wus"):
        load_model("x" * 300)


@pytest.mark.parametrize("name", ["wus", "cus", "gil7", "ak135"])
def test_bundled_models_survive_writing(tmp_path, name):
    model = load_model(name)
    assert load(tmp_path, format_model(model), f"{name}.mod") == model


def test_bundled_models_are_those_in_use(shared):
    for path in ("greens/wus.mod", "greens/gil7.mod", "inputs/models/cus.mod"):
        model = load_model(shared / path)
        assert load_model(model.name) == model


def test_other_peoples_models_are_read_and_the_most_extreme_give_libraries(shared):
    models = []
    for path in sorted((shared / "inputs/models").iterdir()):
        if path.name in ("brandt.mod", "tns_sna.mod"):
            with pytest.raises(MtinvError, match=r"no Vs|line \d"):
                load_model(path)
        else:
            models.append(load_model(path))
    assert len(models) > 50
    measures = (
        lambda model: len(model.layers),
        lambda model: min(layer.vs_km_s for layer in model.layers),
        lambda model: min(layer.qs for layer in model.layers),
        lambda model: min(np.diff([layer.vs_km_s for layer in model.layers])),
    )
    for model in {end(models, key=measure) for measure in measures for end in (min, max)}:
        (library,) = libraries(model, [0, 1, 12], [60], 40, 2.0, fmax_hz=0.1)
        peaks = np.abs(library.functions).max(axis=(1, 2))
        assert np.all((peaks > 1e-28) & (peaks < 1e-21)), model.name


WORDS = st.sampled_from(
    ["0", "-1", "1e308", "1e-320", "2,5", '"', ";", ",", "\n", "#", "mantle", ""]
)


@given(
    st.sampled_from([MOD, MODEL96, CRUSTAL, ND, TVEL]),
    st.lists(st.tuples(st.integers(0, 60), WORDS | st.text(max_size=4)), max_size=4),
    st.sampled_from(["m.mod", "m.nd", "m.tvel", "m.vz"]),
)
def test_any_edit_gives_a_model_or_our_error(tmp_path, text, edits, name):
    words = text.split(" ")
    for index, word in edits:
        words[index % len(words)] = word
    with contextlib.suppress(MtinvError):
        check_model(load(tmp_path, " ".join(words), name))


@given(st.binary(max_size=200))
def test_any_bytes_give_a_model_or_our_error(tmp_path, content):
    with contextlib.suppress(MtinvError):
        check_model(load(tmp_path, content))
