"""Work in other processes gives what it would give here, whatever becomes of them."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import nullcontext
from unittest.mock import Mock

import psutil
import pytest

from mtinv import glib
from mtinv.core import cores
from mtinv.core.cores import SideProcess, across_processes
from mtinv.core.errors import MtinvError
from mtinv.core.geometry import Station
from mtinv.core.progress import progress_bar
from mtinv.glib import LibraryRequest, build_libraries

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 2})
    monkeypatch.setattr(cores, "_processes", 1)
    monkeypatch.setattr(cores, "_forking_allowed", True)
    monkeypatch.setattr(threading, "active_count", lambda: 1)
    before = psutil.Process().children(), psutil.Process().num_fds()
    yield
    assert (psutil.Process().children(), psutil.Process().num_fds()) == before


def process_id(_):
    time.sleep(0.002)
    return os.getpid()


def beside(work, item):
    with SideProcess(work) as side:
        side.start(item)
        return side.result()


def test_results_keep_their_order_and_come_from_every_core():
    found = across_processes(lambda n: (n * n, process_id(n)), range(600))
    assert [square for square, _ in found] == [n * n for n in range(600)]
    assert len({process for _, process in found}) == 3


def test_the_first_error_in_order_is_raised():
    def work(number):
        time.sleep(0.02 * (number == 3))
        if number >= 3:
            raise MtinvError(f"item {number}")

    with pytest.raises(MtinvError, match="item 3"):
        across_processes(work, range(9))


def test_the_work_of_a_killed_copy_is_done_here():
    here = os.getpid()

    def work(number):
        if process_id(number) != here:
            os.kill(os.getpid(), signal.SIGKILL)
        return -number

    assert across_processes(work, range(20)) == [-n for n in range(20)]
    assert beside(work, 4) == -4


def test_a_result_that_cannot_be_sent_is_made_here():
    assert beside(lambda number: lambda: number, 4)() == 4


def test_large_items_and_results_pass_whole():
    assert beside(lambda text: text * 2, b"x" * 2**20) == b"x" * 2**21


def test_a_refused_fork_loses_nothing(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert across_processes(abs, [-1, -2, -3]) == [1, 2, 3]


def test_no_copy_is_made_beside_a_thread_or_by_one_of_many_workers(monkeypatch):
    assert beside(process_id, 0) != os.getpid()
    cores.share_cores(3)
    assert beside(process_id, 0) == os.getpid()
    cores.share_cores(1)
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    assert set(across_processes(process_id, range(9))) == {os.getpid()}


def test_no_copy_is_made_unless_a_command_allows_it(monkeypatch):
    monkeypatch.setattr(cores, "_forking_allowed", False)
    assert {beside(process_id, 0), *across_processes(process_id, range(9))} == {os.getpid()}


def test_a_bar_starts_no_thread():
    before = set(threading.enumerate())
    with progress_bar(total=1) as bar:
        bar.update()
        assert set(threading.enumerate()) <= before


def greens_functions():
    request = LibraryRequest(Station("XX", "A", "", 0.5, 0.0), 256, 1.0)
    return build_libraries("wus", 0, 0, [5], [request])[0].functions


@pytest.fixture(scope="module")
def by_threads():
    return greens_functions()


def test_copies_give_the_libraries_of_threads_and_only_the_original_shows_progress(
    by_threads, monkeypatch, tmp_path
):
    def note(share):
        with (tmp_path / str(os.getpid())).open("a") as shares:
            print(share, file=shares)

    monkeypatch.setattr(glib, "_progress_bar", lambda _: nullcontext(note))
    monkeypatch.setattr(os, "fork", fork := Mock(wraps=os.fork))
    assert (greens_functions() == by_threads).all()
    assert fork.called
    assert [path.name for path in tmp_path.iterdir()] == [str(os.getpid())]
    shares = [float(word) for word in (tmp_path / str(os.getpid())).read_text().split()]
    assert shares == sorted(shares) and shares[-1] == 1


def test_a_waiting_copy_ends_silently_when_the_original_is_killed():
    code = (
        "import os; from mtinv.core import cores; cores.available_cores = lambda: 2\n"
        "cores.allow_forking()\n"
        "with cores.SideProcess(abs): os._exit(7)"
    )
    # The pipes stay open, and this waits, for as long as the copy lives.
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=60)
    assert (ended.returncode, ended.stdout, ended.stderr) == (7, b"", b"")
