"""The four commands on real records, against MTINV's and mttime's solutions."""

import math

import numpy as np
import pytest
from records_support import write_sac_copy
from workflow_support import copy_folder, solved

from mtinv import MomentTensor
from mtinv.formats.seismic.sac import read_sac


@pytest.fixture(scope="module")
def kyrgyzstan(run, shared, tmp_path_factory):
    source = shared / "events" / "kyrgyzstan-2009"
    folder = copy_folder(source, tmp_path_factory.mktemp("k") / "event") / "run"
    run("multithread_mkgrnlib parfile=mkgrnlib.par executable_pathname=mkgrnlib", folder)
    run("glib2inv par=mtinv.par noverbose parallel", folder)
    run(
        "sacdata2inv par=mtinv.par path=../Data respdir=../Resp noverbose nodumpsac parallel",
        folder,
    )
    return folder


def test_kyrgyzstan_is_a_shallow_explosion(run, kyrgyzstan):
    words = "par=mtinv.par mtdegfree=6 ts0=-8,1,8 use_snr minsnr=3 shift ctol=0.85 maxshift=10"
    found, tensor = solved(run, kyrgyzstan, words)
    assert found["ts0_s"] == 0
    assert found["depth_km"] in (1, 2)
    assert found["variance_reduction"] == pytest.approx(74.5, abs=1.5)
    assert found["percent_iso"] == pytest.approx(55, abs=5)
    assert sum(tensor.ned[:3]) > 0
    assert len(found["trials"]) == 17 * 25


def test_kyrgyzstan_deviatoric_with_mtinvs_files(run, shared, kyrgyzstan):
    found, tensor = solved(run, kyrgyzstan, "par=mtinv.par mtdegfree=5 ts0=-3 fixz=6")
    assert found["origin_time"].startswith("2009-12-22T05:54:38.0")
    assert found["variance_reduction"] == pytest.approx(65.7, abs=1.5)
    assert found["m0_dyne_cm"] == pytest.approx(7.975e21, rel=0.03)
    assert tensor.kagan_angle(MomentTensor.from_plane(321, 86, 96)) < 5
    expected = shared / "events" / "kyrgyzstan-2009" / "expected"
    ours = (kyrgyzstan / "results.5.out").read_text().splitlines()[-1].split()
    rows = map(str.split, (expected / "results.5.out").read_text().splitlines())
    theirs = next(row for row in rows if row[3] == "3.00")
    assert (len(ours), ours[:6], ours[-8:]) == (len(theirs), theirs[:6], theirs[-8:])
    assert np.array(ours[16:26], float) == pytest.approx(np.array(theirs[16:26], float), abs=0.3)
    email = (kyrgyzstan / "email_T038.0sec_Z006.0km_.txt").read_text()
    assert email.splitlines()[:3] == (expected / "dev.email.txt").read_text().splitlines()[:3]
    head = (expected / "var_red.head.txt").read_text().splitlines()
    table = (kyrgyzstan / "var_red.out").read_text().splitlines()
    assert (table[0], len(table[1].split())) == (head[0], len(head[1].split()))


@pytest.mark.parametrize("libraries", ["ours", "legacy"])
def test_missouri(run, shared, tmp_path, libraries):
    event = shared / "events" / "missouri-2021"
    folder = copy_folder(event / "run", tmp_path / "run")
    if libraries == "ours":
        run("multithread_mkgrnlib parfile=mkgrnlib.par", folder)
    else:
        for path in (shared / "inputs" / "legacy").glob("*.glib"):
            (folder / path.name).symlink_to(path)
    run("glib2inv par=mtinv.par", folder)
    download = event / "download"
    run(["sacdata2inv", "par=mtinv.par", f"path={download}", f"respdir={download}"], folder)
    found, tensor = solved(run, folder, "par=mtinv.par ts0=0 fixz=14")
    assert found["variance_reduction"] == pytest.approx(92.2, abs=2)
    assert found["m0_dyne_cm"] == pytest.approx(1.575e22, rel=0.03)
    assert tensor.kagan_angle(MomentTensor.from_plane(30, 63, -169)) < 5
    assert not any("explosion" in warning for warning in found["warnings"])
    full = solved(run, folder, "par=mtinv.par fixz=14 mtdegfree=6")[0]
    assert any("explosion" in warning for warning in full["warnings"]) == (libraries == "legacy")


# From mttime's output: its shift (32 is MTINV's -2), and its weight on the squared residual.
BYRON = {
    "QRDG": (32, 1.00), "RUSS": (32, 1.00), "CVS": (31, 1.05), "OAKV": (31, 1.10),
    "FARB": (31, 1.36), "SAO": (31, 1.48), "CMB": (31, 1.52), "MNRC": (32, 1.63),
}  # fmt: skip
MTTIME = MomentTensor([-2.931e22, 3.717e22, -1.661e21, -1.133e22, 8.376e21, 8.608e21])


@pytest.fixture(scope="module")
def byron(run, shared, tmp_path_factory):
    """Solves Byron with mttime's settings, from the records that sacdata2inv's words name."""
    event, folder = shared / "events" / "byron-2019", tmp_path_factory.mktemp("byron")
    (folder / "event").symlink_to(event)
    (folder / "gil7.par").write_text(
        "velmod=event/gil7.d stadb=event/stations evla=37.818667 evlo=-121.756833\n"
        "z_depth_km=12 nt=256 fmax=0.3"
    )
    (folder / "list").write_text("".join(f"{name} BK 00 gil7.par 1\n" for name in BYRON))
    lines = [
        f"{name} BK 00 gil7 3 2 0.02 0.05 150 1 0 0 d 1 y {30 - ts} {math.sqrt(weight)}"
        for name, (ts, weight) in BYRON.items()
    ]
    head = ["OT 2019-07-16T20:11:01.47", "EV -999 -999 -999 0 -121.756833 37.818667 12"]
    (folder / "mtinv.par").write_text("\n".join(head + lines))
    run("mkgrnlib parfile=list", folder)
    run("glib2inv par=mtinv.par", folder)

    def solve(words=("path=event/waveforms", "respdir=event/stations")):
        run(["sacdata2inv", "par=mtinv.par", *words], folder)
        found, tensor = solved(run, folder, "par=mtinv.par mtdegfree=6")
        assert all(station["used"] for station in found["stations"])
        return found, tensor

    return solve


def test_byron_from_miniseed_and_from_sac(byron, shared, tmp_path):
    tensor = byron()[1]
    assert tensor.kagan_angle(MTTIME) < 10
    write_sac_copy(shared / "events" / "byron-2019", tmp_path)
    again = byron([f"path={tmp_path}"])[1]
    assert again.ned == pytest.approx(tensor.ned, abs=0.01 * tensor.m0_dyne_cm)


@pytest.mark.xfail(strict=True, reason="mttime's M0 is low: see Byron in docs/validation.md")
def test_byron_moment_from_raw_files(byron):
    assert byron()[1].m0_dyne_cm == pytest.approx(MTTIME.m0_dyne_cm, rel=0.1)


def test_byron_moment_from_the_ground_motion_that_mttime_had(byron, shared, tmp_path):
    """ObsPy removes the responses here, with its reading of three stations' FIR filters."""
    import obspy

    event = shared / "events" / "byron-2019"
    for name in BYRON:
        inventory = obspy.read_inventory(event / "stations" / f"BK.{name}.xml")
        stream = obspy.read(event / "waveforms" / f"BK.{name}.*").detrend("linear")
        stream.resample(2.0)
        stream.remove_response(
            inventory, "DISP", water_level=None, pre_filt=(0.004, 0.007, 0.1, 0.15)
        )
        stream.rotate("->ZNE", inventory=inventory)
        stream.write(tmp_path / f"{name}.mseed", "MSEED", encoding="FLOAT64")
    found, tensor = byron([f"path={tmp_path}", "unit=m"])
    assert tensor.kagan_angle(MTTIME) < 10
    assert tensor.m0_dyne_cm == pytest.approx(MTTIME.m0_dyne_cm, rel=0.1)
    assert found["variance_reduction"] == pytest.approx(73.9, abs=2)


def test_vr_is_that_of_the_dumped_traces(run, kyrgyzstan):
    found = solved(run, kyrgyzstan, "par=mtinv.par ts0=-2.5 fixz=6 norm R0=100 dumpsac")[0]
    residual = energy = 0
    for path in kyrgyzstan.glob("*.d.0?.?.dat.sac"):
        data, synthetic = (
            read_sac(str(path).replace(".dat.", kind)) for kind in (".dat.", ".syn.")
        )
        residual += data.header["dist"] ** 2 * np.sum((data.samples - synthetic.samples) ** 2)
        energy += data.header["dist"] ** 2 * np.sum(data.samples**2)
    assert found["variance_reduction"] == pytest.approx(100 * (1 - residual / energy), abs=1e-3)
