"""Local and Dask workers that crash, hang or vanish."""

import math
import multiprocessing
import os
import socket

import pytest
from catalog_support import act, dask_cluster

from mtinv.core.errors import MtinvError
from mtinv.routine.catalog import dask_pool
from mtinv.routine.catalog.dask_pool import DaskWorkers
from mtinv.routine.catalog.local_pool import LocalWorkers, Lost, all_results


def local_results(function, tasks, count, timeout_s):
    return all_results(LocalWorkers(function, count, timeout_s), tasks)


def dask_results(function, tasks, address, tell):
    return all_results(DaskWorkers(function, address, tell), tasks)


def test_a_crash_costs_only_its_own_task(tmp_path):
    tasks = [tmp_path / name for name in ("a", "crash", "b", "crash-once", "c")]
    results = {task.name: result for task, result in local_results(act, tasks, 2, math.inf)}
    assert "died" in results.pop("crash").reason
    assert results == {"a": "A", "b": "B", "c": "C", "crash-once": "CRASH-ONCE"}
    assert [len(task.read_text()) for task in tasks] == [1, 2, 1, 2, 1]
    assert not multiprocessing.active_children()


def test_a_worker_keeps_to_its_cores_and_starts_no_process(tmp_path):
    machine = len(os.sched_getaffinity(0))
    for count, cores in ((1, machine), (machine, 1)):
        ((_, result),) = local_results(act, [tmp_path / "cores"], count, math.inf)
        assert result == (cores, False)


def test_a_task_that_hangs_is_stopped(tmp_path):
    results = dict(local_results(act, [tmp_path / "hang", tmp_path / "a"], 1, 3))
    assert "stopped after 3 s" in results[tmp_path / "hang"].reason
    assert results[tmp_path / "a"] == "A"
    assert not multiprocessing.active_children()


def test_a_task_that_kills_workers_and_then_a_scheduler_that_dies(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    monkeypatch.setattr(dask_pool, "CONNECT_S", 3)
    with dask_cluster(tmp_path / "cluster", workers=1) as (address, scheduler, _):
        results = dict(dask_results(act, [tmp_path / "cores", tmp_path / "crash"], address, print))
        assert results[tmp_path / "cores"] == (1, False)
        assert isinstance(results[tmp_path / "crash"], Lost)
        with pytest.raises(MtinvError, match="run again to resume"):
            list(dask_results(act, [tmp_path / "a"], address, lambda _: scheduler.kill()))


def test_no_scheduler(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_pool, "CONNECT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(MtinvError, match="no Dask scheduler"):
            list(dask_results(act, [], f"tcp://127.0.0.1:{ours.getsockname()[1]}", print))
