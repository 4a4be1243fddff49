"""SPECFEM3D Cartesian's files: metres, X and Y, and records of a few seconds."""

import numpy as np
import obspy
import pytest
from windows_support import pulse

from mtinv.core.tensor import USE_ELEMENTS
from mtinv.formats.events.cmtsolution import read_cmtsolution
from mtinv.formats.seismic.sac import read_sac

ORIGIN = obspy.UTCDateTime(1999, 1, 1)
STEP_S = 0.025
TIMES_S = -1 + STEP_S * np.arange(240)
SPEED_M_S = 3000.0
# East and north of the source, in m.
OFFSETS = [(1500, 2000), (-2400, 700), (0, -1800), (2200, -900), (-1300, -1700), (-600, 2600)]
# Strike 0, dip 45 and rake 90, at Mw 3.94.
THRUST = (1e22, 0, -1e22, 0, 0, 0)
PREPARE = "process_ds -d data,sac -s syn,semd -p CMTSOLUTION,STATIONS -t 0.2,2 -n 100 -Dwr"


def cmt_text(x_m, y_m, depth_km=2.0, tensor=THRUST):
    rows = [f"{name}: {value:e}" for name, value in zip(USE_ELEMENTS, tensor, strict=True)]
    return (
        f"PDE  1999 01 01 00 00 00.00  {y_m} {x_m} -2000 4.2 4.2 block\nevent name: block\n"
        f"time shift: 0.0\nhalf duration: 0.1\nlatorUTM: {y_m}\nlongorUTM: {x_m}\n"
        f"depth: {depth_km}\n" + "\n".join([*rows, ""])
    )


def motion(text, x_m, y_m):
    """Far-field P and S of a whole space, along x (east), y (north) and z (up)."""
    values = [float(line.split(":")[1]) for line in text.splitlines()[4:]]
    y0, x0, depth_km, rr, tt, pp, rt, rp, tp = values
    tensor = np.array([[pp, -tp, rp], [-tp, tt, -rt], [rp, -rt, rr]]) * 1e-25
    ray = np.array([x_m - x0, y_m - y0, 1000 * depth_km])
    distance = np.linalg.norm(ray)
    ray /= distance
    p = ray * (ray @ tensor @ ray)
    waves = ((p, distance / SPEED_M_S), (5 * (tensor @ ray - p), 1.73 * distance / SPEED_M_S))
    return sum(np.outer(way, pulse(TIMES_S, at_s, 0.5)) for way, at_s in waves) / distance


def simulate(folder, x_m, y_m, truth):
    """Records of `truth`, and text synthetics of every CMTSOLUTION in the folder."""
    for name in ("data", "syn"):
        (folder / name).mkdir()
    places = {f"X{n}": (x_m + east, y_m + north) for n, (east, north) in enumerate(OFFSETS)}
    (folder / "STATIONS").write_text(
        "".join(f"{s} DB {y} {x} 0 0\n" for s, (x, y) in places.items())
    )
    for station, place in places.items():
        for letter, samples in zip("ENZ", motion(truth, *place), strict=True):
            stats = {"network": "DB", "station": station, "channel": f"HH{letter}"}
            trace = obspy.Trace(samples, stats | {"starttime": ORIGIN - 1, "delta": STEP_S})
            trace.write(str(folder / f"data/{trace.id}.sac"), "SAC")
        for path in folder.glob("CMTSOLUTION*"):
            ending = path.name.removeprefix("CMTSOLUTION").replace("_", ".")
            for letter, samples in zip("XYZ", motion(path.read_text(), *place), strict=True):
                name = f"syn/DB.{station}.HX{letter}.semd{ending}"
                np.savetxt(folder / name, np.c_[TIMES_S, samples])


@pytest.mark.parametrize(
    ("x_m", "y_m", "frame", "step"),
    [(0.0, 0.0, "", 2), (391000.0, 3762000.0, "11", 0.002), (67000.0, -500.0, "0", 0.002)],
)
def test_the_chain_finds_a_source_on_a_mesh(run, tmp_path, x_m, y_m, frame, step):
    (tmp_path / "CMTSOLUTION").write_text(cmt_text(x_m, y_m))
    words = f"ddepth=0.002 dlocation={step}" + f" utm={frame}" * bool(frame)
    run(f"gen_cmt_der CMTSOLUTION metres {words}", tmp_path)
    simulate(tmp_path, x_m, y_m, cmt_text(x_m + 12, y_m - 8, 2.006))
    run(f"{PREPARE} metres", tmp_path)

    radial, transverse = (read_sac(tmp_path / f"syn_0.2_2/DB.X2.HX{c}.semd") for c in "RT")
    assert (radial.header["dist"], radial.header["az"]) == pytest.approx((1.8, 180))
    assert radial.axis.start_s == pytest.approx(-0.4)
    assert np.abs(transverse.samples).max() < 1e-5 * np.abs(radial.samples).max()  # by symmetry

    names = (tmp_path / "INPUT_flexwin_0.2_2").read_text().split()
    pairs = "".join(f"{d}\n{s}\n1\n0.1 4\n" for d, s in zip(names[1::3], names[2::3], strict=True))
    (tmp_path / "windows").write_text(f"18\n{pairs}")
    weights = "windows\nT F\n1 1 1 0.5 1 1 1\n"
    (tmp_path / "INVERSION.PAR").write_text(
        f"CMTSOLUTION\nNEW\n9 {frame}\n{step} 0.002 1e22\n{weights}F\nT F 0\nT\n"
    )
    run("cmt3d_flexwin metres", tmp_path)
    found = read_cmtsolution(tmp_path / "NEW", metres=True)
    place = (found.longitude - x_m, found.latitude - y_m, 1000 * found.depth_km)
    assert place == pytest.approx((12, -8, 2006), abs=0.7)
    assert found.tensor.use == pytest.approx(THRUST, abs=2e20)

    (tmp_path / "GRID3D.PAR").write_text(
        f"CMTSOLUTION\n1e22\n{weights}F\nF 1\n-30 30 15\n15 75 15\n60 120 15\n3.84 4.04 0.1\nT\n"
    )
    assert (
        "Best source: strike 0, dip 45, rake 90, Mw 3.94"
        in run("grid3d_flexwin metres", tmp_path).out
    )
    found = read_cmtsolution(tmp_path / "CMTSOLUTION_GRD", metres=True)
    assert (found.longitude, found.latitude) == (x_m, y_m)


def test_metres_are_never_assumed(run, tmp_path):
    (tmp_path / "CMTSOLUTION").write_text(cmt_text(67000, 67000))
    error = run("gen_cmt_der CMTSOLUTION", tmp_path, status=1).err
    assert "line 5" in error
    assert "`metres`" in error
    assert "global frame" in run("gen_cmt_der CMTSOLUTION metres utm=-1", tmp_path, status=1).err
    (tmp_path / "CMTSOLUTION").write_text(cmt_text(0, 0, -25000))
    assert "RECEIVERS_Z" in run("gen_cmt_der CMTSOLUTION metres", tmp_path, status=1).err
    (tmp_path / "CMTSOLUTION").write_text(cmt_text(0, 0))
    simulate(tmp_path, 0, 0, cmt_text(0, 0))
    error = run(PREPARE, tmp_path, status=1).err
    assert "STATIONS, line 1" in error
    assert "`metres`" in error
    (tmp_path / "STATIONS").write_text("X0 DB 34.1 -118.2 0 0\n")
    assert "could be degrees" in run(f"{PREPARE} metres", tmp_path).err
