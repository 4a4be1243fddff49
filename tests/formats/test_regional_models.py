"""The model that an epicentre gets."""

import gzip

import pytest

from mtinv import MtinvError, load_model
from mtinv.formats.greens.regional_models import REGIONS, model_for


@pytest.mark.parametrize(
    ("place", "name"),
    [
        ((37.82, -121.76), "gil7"),
        ((35.7, -117.5), "socal"),
        ((40.8, -112.1), "wus_slu"),
        ((36.9, -90.5), "cus"),
        ((61.45, -149.74), "scak"),
        ((64.9, -148.9), "tactmod"),
        ((51.5, 178.5), "aleut"),
        ((52.0, -174.0), "aleut"),
        ((41.3, 129.1), "mdj2"),
        ((35.7, 139.7), "fnet"),
        ((-43.5, 172.6), "nz_south"),
        ((-41.3, 174.8), "nz_north"),
        ((42.35, 13.4), "nncia"),
        ((37.9, 26.8), "novotny"),
        ((30.7, 57.4), "ak135"),
        ((16.1, -98.7), "ak135"),
        ((-90, 0), "ak135"),
        ((19.7, -155.8), "oceanic"),
        ((38.5, -28.0), "oceanic"),
        ((90, 180), "oceanic"),
    ],
)
def test_the_epicentre_chooses(place, name):
    model, (note,) = model_for(*place, None)
    assert model.name == name and name in note


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("scak", "anchorage-2009/scak.mod"),
        ("tactmod", "nenana-2012/tactmod.mod"),
        ("mdj2", "dprk-2013/MDJ2.mod"),
        ("novotny", "../events/samos-2020/novotny.vz"),
    ],
)
def test_they_are_the_models_that_their_networks_use(shared, name, path):
    ours, theirs = load_model(name), load_model(shared / "corpus" / path)
    for top_km, layer in zip(ours.tops_km, ours.layers, strict=True):
        same = theirs.layers[sum(top <= top_km + 1e-6 for top in theirs.tops_km) - 1]
        assert (layer.vp_km_s, layer.vs_km_s) == pytest.approx(
            (same.vp_km_s, same.vs_km_s), rel=0.01
        )


def test_every_region_has_its_model_and_a_file_of_the_users_goes_first(tmp_path, monkeypatch):
    assert all(load_model(region.model).layers for region in REGIONS)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scak.mod").write_text("10 6 600 3.5 300 2.7\n700 8 600 4.5 300 3.3\n")
    assert len(load_model("scak").layers) == 2 < len(model_for(61, -150, None)[0].layers)


@pytest.mark.parametrize(
    ("place", "crust_km", "sediment_km", "mantle"),
    [((37.82, -121.76), 25.56, 2.0, (8.01, 4.45)), ((37.92, 26.81), 30.0, 2.5, (7.9, 4.4))],
)
def test_a_cell_of_crust1(shared, place, crust_km, sediment_km, mantle):
    model = model_for(*place, shared / "inputs" / "crust1.0")[0]
    assert (model.tops_km[1], model.tops_km[-1]) == pytest.approx((sediment_km, crust_km))
    assert (model.layers[-1].vp_km_s, model.layers[-1].vs_km_s) == mantle


def test_an_incomplete_crust1_is_refused_by_name(tmp_path):
    (tmp_path / "crust1.bnds.gz").write_bytes(gzip.compress(b"0 0 0 0 0 0 0 0 0\n"))
    with pytest.raises(MtinvError, match=r"crust1.bnds.gz: has 1 lines, not 64,800"):
        model_for(0, 0, tmp_path)
