"""What mtauto makes of mistaken input, and what it leaves of the user's files."""

import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import pytest
from auto_support import FAULTS, degrees_from, read_solution, synthetic_event

import mtinv
from mtinv.core.errors import MtinvError, NoSolutionError
from mtinv.formats.seismic.sac import read_sac, write_sac
from mtinv.formats.seismic.stations import format_stations


@pytest.fixture(scope="module")
def event():
    return synthetic_event(1, count=4)


@pytest.fixture(scope="module")
def solved(event, tmp_path_factory):
    folder = event.write(tmp_path_factory.mktemp("solved") / "data")
    return mtinv.solve(event.truth, folder, model="wus")


def edit_sac(folder, pattern="*.sac", **header):
    for path in folder.glob(pattern):
        sac = read_sac(path)
        write_sac(path, sac.samples, {**sac.header, **header})


def test_a_folder_runs_after_a_move_with_odd_codes(run, event, tmp_path):
    odd = [replace(one, station=f'{one.station[1:]} "x') for one in event.stations]
    folder = replace(event, stations=odd).write(tmp_path / "project/data")
    run(["mtauto", *event.words(folder), "noreport"])
    first = read_solution(tmp_path / "project/out")
    moved = (tmp_path / "project").rename(tmp_path / "moved") / "out"
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    (moved / "solution.json").unlink()
    subprocess.run(["sh", moved / "run.sh"], env=environment, check=True, capture_output=True)
    assert degrees_from(read_solution(moved), first) < 0.5


def test_stadb_decides_where_the_headers_are_wrong(event, solved, tmp_path):
    folder = event.write(tmp_path / "data")
    edit_sac(folder, "*S01*.sac", stla=round(event.stations[1].latitude) + 0.5)
    (tmp_path / "list").write_text(format_stations(event.stations))
    found = mtinv.solve(event.truth, folder, model="wus", stadb=tmp_path / "list")
    assert found.variance_reduction == pytest.approx(solved.variance_reduction, abs=0.1)
    assert any("S01" in one and "km from the position" in one for one in found.warnings)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"evlo": -120}, r"at 10,\d{3} km.*signs"),
        ({"ot": "2020-03-05T05:06:07"}, "holds no records"),
        ({"respdir": Path(__file__).parent}, "no response was found. Check respdir"),
    ],
)
def test_a_mistake_in_the_input_exits_1_with_its_cause(run, event, tmp_path, change, told):
    outcome = run(["mtauto", *event.words(event.write(tmp_path / "data"), **change)], status=1)
    assert re.search(told, outcome.err)
    assert "unit=" not in outcome.err


def test_an_absurd_gain_is_not_blamed_on_distance(event, tmp_path):
    folder = event.write(tmp_path / "data")
    for path in folder.glob("SACPZ*"):
        path.write_text(path.read_text().replace("e+11", "e+06"))
    with pytest.raises(NoSolutionError, match=r"imply Mw [78].*responses"):
        mtinv.solve(event.truth, folder, model="wus")


def second_sensor(event, folder, **header):
    """S00's own records are clipped, and its sound ones are another sensor's."""
    event.write(folder / "second")
    for path in list((folder / "second").iterdir()):
        if "S00" not in path.name:
            path.unlink()
        elif path.suffix == ".sac":
            channel = header.get("band", "BH") + path.stem[-1]
            edit_sac(path.parent, path.name, khole=header.get("khole", "00"), kcmpnm=channel)
        else:
            text = path.read_text().replace(": BH", f": {header.get('band', 'BH')}")
            path.write_text(text.replace(": 00", f": {header.get('khole', '00')}"))
    return event.planted(0, FAULTS["clipped"][0]).write(folder)


def test_an_accelerometer_stands_in_at_the_same_location_code(event, tmp_path):
    found = mtinv.solve(event.truth, second_sensor(event, tmp_path, band="BN"), model="wus")
    (own,) = (fit for fit in found.stations if fit.station.station == "S00")
    assert own.used
    assert any("BN? is used in place of" in one for one in found.warnings)


def test_exclude_stops_a_second_sensor_and_tells_of_an_idle_name(event, tmp_path):
    rules = mtinv.Rules(exclude=["XX.S00.10", "XX.TYPO"])
    found = mtinv.solve(
        event.truth, second_sensor(event, tmp_path, khole="10"), model="wus", rules=rules
    )
    assert not any(fit.used for fit in found.stations if fit.station.station == "S00")
    assert [one for one in found.warnings if one.code == "rules"] == [
        "exclude names XX.TYPO, which the records do not hold."
    ]


def test_no_output_replaces_a_users_file_or_an_input(solved, tmp_path):
    mtinv.write_solution(solved, tmp_path, True)
    theirs = {}
    for name in ("figures/map.png", "report.html"):
        theirs[name] = (tmp_path / name).read_bytes() + b"edited"
        (tmp_path / name).write_bytes(theirs[name])
    theirs["solution.json"] = (tmp_path / "solution.json").read_bytes()
    other = replace(solved, depth_km=solved.depth_km + 1)
    written = mtinv.write_solution(other, tmp_path, True, inputs=[tmp_path / "solution.json"])
    for name, content in theirs.items():
        assert (tmp_path / name).read_bytes() == content
        assert (tmp_path / name.replace(".", "_mtinv.")).is_file()
    assert sum(one.code == "file_kept" for one in written.warnings) == 2


@pytest.mark.parametrize("change", [{"gains": (2.0, 2.0, 2.0)}, {"nt": 20}])
def test_motions_made_for_another_line_are_refused(solved, change):
    first, *others = solved.inputs.kernels
    first = replace(first, site=replace(first.site, line=replace(first.site.line, **change)))
    with pytest.raises(MtinvError, match="not prepared for this event and line"):
        mtinv.invert_tensor(solved.problem.origin, [first, *others], solved.inputs.motions)


def test_a_forward_run_at_the_surface_says_which_depth_it_took(event, solved):
    surface = replace(solved.problem.origin, depth_km=0.0, tensor=event.truth.tensor)
    options = mtinv.InversionOptions(forward=True)
    found = mtinv.invert_tensor(surface, solved.inputs.kernels, solved.inputs.motions, options)
    assert any("the nearest, 1 km" in one for one in found.warnings)


def test_a_library_that_h5py_has_open_is_read(solved, tmp_path):
    library, *_ = solved.problem.libraries.values()
    mtinv.write_library(tmp_path / "a.glib", library)
    with h5py.File(tmp_path / "a.glib"):
        assert mtinv.read_library(tmp_path / "a.glib").station == library.station


def test_libraries_that_mtinv_imported_have_no_explosion_warning(shared, tmp_path):
    path = shared / "inputs/legacy/NM.CGM3.00.cus.glib"
    content = bytearray(path.read_bytes())
    fmax = 4 + 4 * int.from_bytes(content[:4], "little") + 280 + 12 * 4
    content[fmax : fmax + 4] = bytes(4)
    (tmp_path / path.name).write_bytes(content)
    assert mtinv.read_library(path).explosion_warning
    assert not mtinv.read_library(tmp_path / path.name).explosion_warning


def test_a_long_job_states_its_time_first(run, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "mtinv.jobs.libraries.build_libraries", lambda *_, **__: tmp_path.read_text()
    )
    words = (
        "stnm=X net=CI stla=34 stlo=-118 velmod=wus evla=33 evlo=-116 zrange=1,1,99 nt=8192 dt=0.1"
    )
    assert re.match(r"The estimated time is about \d+ ", run(f"mkgrnlib {words}", tmp_path, 1).out)
