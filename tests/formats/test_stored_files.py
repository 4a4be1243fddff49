"""Stored files keep opening, damage is named, and a failed write loses nothing."""

import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from mtinv import MtinvError
from mtinv.core.geometry import Station
from mtinv.formats.base.file_names import library_name
from mtinv.formats.base.files import append_text
from mtinv.formats.base.ledger import is_unchanged_output
from mtinv.formats.classic.ginv_data import read_kernels_file, read_motion_file
from mtinv.formats.greens.glib import read_library
from mtinv.formats.solutions.document import read_solution_json
from mtinv.jobs.run_log import read_run

STORED = Path(__file__).parents[1] / "data" / "stages-v1"
KERNELS, MOTION = STORED / "CI.BAR..wus.d.00.ginv", STORED / "CI.BAR..d.00.data"


def layout(value):
    """The keys of a JSON value, as paths."""
    if isinstance(value, dict):
        return {f"{key}/{rest}" for key, item in value.items() for rest in layout(item) | {""}}
    return layout(value[0]) if isinstance(value, list) and value else set()


def test_version_1_files_still_give_their_solution(run, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "old")
    old = read_solution_json(folder / "solution.json")
    assert read_run(folder / "run.json").variance_reduction == old["variance_reduction"]
    run("mtinv par=mtinv.par", folder)
    new = read_solution_json(folder / "solution.json")
    assert new["tensor_dyne_cm"] == pytest.approx(old["tensor_dyne_cm"], rel=1e-6)
    assert layout(old) <= layout(new)


def test_version_2_files_open():
    folder = STORED.with_name("stages-v2")
    kernels, motion = read_kernels_file(next(folder.glob("*.ginv"))), next(folder.glob("*.data"))
    assert read_motion_file(motion).site.line.turn_degrees == 10
    assert kernels[0].site.line.fixed_shift


@pytest.mark.parametrize("release", ["0cee236", "6456266"])
def test_the_files_of_a_released_mtauto_give_their_solution_again(run, tmp_path, release):
    folder = shutil.copytree(STORED.with_name(f"mtauto-{release}"), tmp_path / "old")
    old = read_solution_json(folder / "solution.json")
    assert all(is_unchanged_output(folder / name) for name in ("solution.xml", "CMTSOLUTION"))
    assert [len(read_library(path).depths_km) for path in folder.glob("*.glib")] == [2] * 4
    run(old["commands"][-1], folder)
    new = read_solution_json(folder / "solution.json")
    assert new["depth_km"] == old["depth_km"]
    assert new["tensor_dyne_cm"] == pytest.approx(
        old["tensor_dyne_cm"], abs=1e-3 * old["m0_dyne_cm"]
    )
    assert layout(old["stations"]) <= layout(new["stations"])


def test_plain_h5py_reads_them():
    with h5py.File(KERNELS) as file:
        assert file.attrs["format_version"] == 1
        assert file["elements"].attrs["units"].startswith("cm per dyne cm")
        assert file["model"][0].tolist() == [4, 4.52, 500, 2.61, 250, 2.39]


def test_a_newer_version_is_named(tmp_path):
    path = shutil.copy(MOTION, tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(MtinvError, match="version 99, newer"):
        read_motion_file(path)
    with pytest.raises(MtinvError, match="not a mtinv kernels file"):
        read_kernels_file(MOTION)


def test_damage_is_named_and_never_read_as_data(tmp_path):
    content, path = MOTION.read_bytes(), tmp_path / "x.data"
    whole = read_motion_file(MOTION)
    for length in (0, 7, 100, len(content) // 2, len(content) - 1):
        path.write_bytes(content[:length])
        with pytest.raises(MtinvError, match="damaged"):
            read_motion_file(path)
    for start in (content.index(whole.zrt.tobytes()), content.index(b'"origin_time"')):
        for offset in np.random.default_rng(0).integers(0, 100, 10):
            changed = bytearray(content)
            changed[start + offset] ^= 1
            path.write_bytes(changed)
            with pytest.raises(MtinvError, match="damaged"):
                read_motion_file(path)


@pytest.mark.parametrize("limit", [0, 3000])
def test_a_full_disk_leaves_each_output_old_or_new(run, tmp_path, limit):
    folder = shutil.copytree(STORED, tmp_path / "old")
    run("mtinv par=mtinv.par ts0=1", folder)
    new = {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    run("mtinv par=mtinv.par", folder)
    old = {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    code = (
        "import resource, sys; from mtinv.cli.classic.mtinv import main;"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}));"
        "sys.exit(main(['par=mtinv.par', 'ts0=1']))"
    )
    done = subprocess.run(
        [sys.executable, "-B", "-c", code], cwd=folder, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "cannot be written" in done.stderr
    for path in filter(Path.is_file, folder.iterdir()):
        assert path.name in old
        if not path.name.startswith(".") and path.name != "solution.xml":
            assert path.read_bytes() in (old[path.name], new.get(path.name)), path.name
    assert (folder / "solution.xml").read_text().rstrip().endswith("quakeml>")


def test_a_kill_during_a_write_leaves_the_old_file(tmp_path):
    (tmp_path / "x").write_text("old")
    code = (
        "import os; from mtinv.formats.base.files import replacing\n"
        "with replacing('x') as path: path.write_text('ne'); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -9
    assert (tmp_path / "x").read_text() == "old"


def test_runs_side_by_side_lose_no_line(tmp_path):
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda n: append_text(tmp_path / "r", f"{n}\n"), range(100)))
    assert sorted(map(int, (tmp_path / "r").read_text().split())) == list(range(100))


@pytest.mark.parametrize("code", ["..", "../../x", "/etc/x", "a\\b", "", "a\0b"])
def test_codes_cannot_leave_the_folder(tmp_path, code):
    name = library_name(Station(code, code, code, 0, 0), code)
    assert (tmp_path / name).resolve().parent == tmp_path.resolve()
    assert not name.startswith(".")
