"""A command may fork. A library call never does, and leaves BLAS as it found it.

Each test starts a process, since that of the tests holds BLAS to one thread throughout.
"""

import os
import subprocess
import sys

import pytest
from auto_support import ORIGIN, synthetic_event
from fdsn_support import serving, synthetic_network
from obspy import UTCDateTime

TWO_CORES = "import os, sys; os.sched_getaffinity = lambda _: {0, 1}\n"

LIBRARY = """
from datetime import UTC, datetime
import numpy, mtinv
from threadpoolctl import threadpool_info

def blas_threads():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}

def build(**options):
    request = mtinv.LibraryRequest(mtinv.Station("XX", "A", "", 0.5, 0.0), 128, 1.0)
    mtinv.build_libraries("wus", 0, 0, [5], [request], **options)

forks = []
sys.addaudithook(lambda event, _: event == "os.fork" and forks.append(event))
before = blas_threads()
"""

OVERLAP = """
import threading
from concurrent.futures import ThreadPoolExecutor
from mtinv.fk import integrate

# The first call to begin is also the first to end, while the second is under way.
began, may_end = [threading.Event(), threading.Event()], [threading.Event(), threading.Event()]
original, inside = integrate._spectra, (set(), set())

def held(job, s, _):
    number = began[0].is_set()
    def wait(_):
        began[number].set()
        assert may_end[number].wait(60)
        inside[number].update(blas_threads())
    return original(job, s, wait)

integrate._spectra = held
with ThreadPoolExecutor(2) as pool:
    calls = []
    for event in began:
        calls.append(pool.submit(build))
        assert event.wait(60)
    for event, call in zip(may_end, calls):
        event.set()
        call.result()
assert inside[0] <= {1}, inside
assert blas_threads() == before, blas_threads()
"""

# Each process that integrates leaves its id, and waits for a second one to do so.
MTAUTO = """
import time
from pathlib import Path
from mtinv.cli.routine.mtauto import main
from mtinv.fk import integrate

original, deadline = integrate._integrate, time.monotonic() + 30

def signed(*given):
    Path(f"{os.getpid()}.process").touch()
    while len(list(Path().glob("*.process"))) < 2 and time.monotonic() < deadline:
        time.sleep(0.01)
    return original(*given)

integrate._integrate = signed
sys.stderr.isatty = lambda: True  # so that progress is shown
sys.exit(main())
"""

only_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


def run_python(code, folder, *words):
    environment = {key: value for key, value in os.environ.items() if "_NUM_THREADS" not in key}
    line = [sys.executable, "-c", TWO_CORES + code, *words]
    ended = subprocess.run(line, cwd=folder, env=environment, capture_output=True, timeout=300)
    assert ended.returncode == 0, ended.stderr.decode()


@pytest.fixture(scope="module")
def made():
    return synthetic_event(3, count=4)


def test_library_calls_do_not_fork_and_leave_blas_as_it_was(made, tmp_path):
    made.write(tmp_path / "records")
    code = """
build()
build(progress=True)
event = mtinv.Event(datetime(2020, 3, 4, 5, 6, 7, tzinfo=UTC), 40.0, 20.0, 10.0, 4.6)
solution = mtinv.solve(event, "records", model="wus", rules=mtinv.Rules(band_hz=(0.02, 0.05)))
mtinv.write_solution(solution, ".", report=True)
assert not forks
assert blas_threads() == before
"""
    run_python(LIBRARY + code, tmp_path)


def test_a_command_that_another_program_calls_does_not_fork(made, tmp_path):
    code = """
from mtinv.cli.routine.mtauto import main
assert main(sys.argv[1:]) == 0
assert not forks
"""
    run_python(LIBRARY + code, tmp_path, *made.words(made.write(tmp_path / "records")), "noinvert")


def test_overlapping_calls_restore_blas(tmp_path):
    run_python(LIBRARY + OVERLAP, tmp_path)


def processes(folder):
    return len(list(folder.glob("*.process")))


@only_linux
def test_mtauto_works_in_two_processes(made, tmp_path):
    run_python(MTAUTO, tmp_path, *made.words(made.write(tmp_path / "records")), "noreport")
    assert processes(tmp_path) >= 2


@only_linux
def test_mtauto_works_in_two_processes_after_a_download(made, tmp_path):
    words = [word for word in made.words(tmp_path / "none") if not word.startswith("path=")]
    with serving({}, *synthetic_network(made, [UTCDateTime(ORIGIN)])) as centre:
        run_python(MTAUTO, tmp_path, *words, f"fdsn={centre.url}", "noreport")
    assert processes(tmp_path) >= 2
