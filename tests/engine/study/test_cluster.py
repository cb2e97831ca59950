"""Dask on loopback. The workers are real processes, and each cluster here is the test's own."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

import dask
import distributed
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_info, threadpool_limits

from funbo_engine import (
    Cancelled,
    InputError,
    __version__,
    load_study,
    run,
    save_study,
    study_from_dict,
)
from funbo_engine.cli import main
from funbo_engine.monitor import SILENT
from funbo_engine.operators.jit import thread_count
from funbo_engine.problems.answer import Answer
from funbo_engine.study.execution import cost
from funbo_engine.study.execution.job import Job
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.parallel import cluster as cluster_module
from funbo_engine.study.parallel import executors, portable
from funbo_engine.study.parallel.batch import run_batch
from funbo_engine.study.parallel.executors import compute_on_executor, connect_to_cluster
from tests.studies import plate, study

LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "protocol": "tcp", "threads_per_worker": 1}
NO_DASHBOARD = {
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}
SWEEP = study("min-q", ka={"start": 0.3, "stop": 0.8, "count": 24}, self_resonant=True)


def local_cluster(workers, **options):
    return LocalCluster(n_workers=workers, **LOOPBACK, **NO_DASHBOARD, **options)


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2, memory_limit="2GB") as started:
        yield started


@pytest.fixture
def client(cluster):
    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2, 60)
        yield client


@pytest.fixture
def executor(cluster, client):
    with connect_to_cluster(cluster.scheduler_address) as executor:
        yield executor


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(cluster_module, "_PATIENCE_SECONDS", 0.5)


def bounds(points):
    assert {point.status for point in points} == {"optimal"}, [p.message for p in points]
    return pytest.approx([point.bound for point in points], rel=2e-6)


def until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def refusal(address):
    with pytest.raises(InputError) as caught, connect_to_cluster(address):
        pass
    return str(caught.value)


def test_no_scheduler_is_this_computer():
    with connect_to_cluster(None) as executor:
        assert executor is None


@pytest.mark.slow
def test_workers_need_none_of_the_files(executor, tmp_path):
    job = prepare(study("min-q"))
    mesh, found = job.structure.mesh, job.operators(0)[0]
    lines = [f"v {x} {y} {z}" for x, y, z in mesh.nodes]
    lines += [f"f {a} {b} {c}" for a, b, c in mesh.triangles + 1]
    (tmp_path / "plate.obj").write_text("\n".join(lines))
    factor, rows = found.radiation_factor, found.far_field((0, 0, 1))
    np.savez(tmp_path / "o.npz", R0=factor.T @ factor, X0=found.reactance, omW=found.stored, F=rows)
    np.savez(tmp_path / "own.npz", Mine=found.stored)
    custom = {
        "goal": "maximize",
        "objective": {"quadratic": {"R0": 1}},
        "constraints": [{"quadratic": {"Mine": 1}, "constant": -1}],
        "files": [str(tmp_path / "own.npz")],
    }
    supplied = {"operators": {"files": ["o.npz"]}, "problem": {"kind": "max-gain-over-q"}}
    supplied["problem"]["direction"] = [0, 0, 1]
    studies = [
        study("min-q", [{"shape": "file", "path": str(tmp_path / "plate.obj"), "unit": "m"}]),
        study_from_dict(supplied, tmp_path),
        study("custom", **custom),
    ]
    expected = [run(one).points[0] for one in studies]
    assert run(studies[1], executor=executor).points[0].bound == pytest.approx(expected[1].bound)
    jobs = [portable.portable(prepare(one)) for one in studies]
    for file in tmp_path.iterdir():
        file.unlink()
    assert not any(tmp_path.name in repr(job.study) for job in jobs)
    spread = [executor.submit(portable.point_on_worker, job, 0, __version__) for job in jobs]
    assert bounds([future.result() for future in spread]) == [point.bound for point in expected]


def test_a_tolerance_gives_the_same_limit_on_a_cluster(executor):
    asked = study("min-q", top={"tolerance": 0.2})
    here, there = (run(asked, executor=where).points[0].limit for where in (None, executor))
    assert there.converged and there.value == pytest.approx(here.value, abs=here.error / 10)


@pytest.mark.slow
def test_a_killed_worker_loses_no_point(executor, client):
    victim = min(client.run(os.getpid).values())
    killed_at = []

    def kill(progress):
        if not killed_at and progress.result is not None:
            psutil.Process(victim).kill()
            killed_at.append(len(progress.result.points))

    spread, local = run(SWEEP, kill, executor=executor).points, run(SWEEP).points
    assert killed_at == [1]
    assert [point.ka for point in spread] == [point.ka for point in local]
    assert bounds(spread) == [point.bound for point in local]
    until(lambda: victim not in client.run(os.getpid, on_error="ignore").values())


def test_a_cancel_keeps_finished_points_and_frees_the_workers(executor, client):
    long, steps = study("min-q", ka={"start": 0.3, "stop": 0.8, "count": 200}), []
    with pytest.raises(Cancelled) as cancelled:
        run(long, steps.append, lambda: bool(steps), executor=executor)
    kept = cancelled.value.result.points
    assert 0 < len(kept) < 200
    assert bounds(kept[:1]) == [run(study("min-q", ka=kept[0].ka)).points[0].bound]
    until(lambda: not any(client.processing().values()))


def test_a_cancel_stops_a_point_in_its_course(executor, client):
    sheet = [plate(pixels=[24, 12], surface_impedance=0.01)]
    objectives = ["q", "dissipation", "directivity"]
    minutes = study("pareto", sheet, objectives=objectives, direction=[0, 0, 1], levels=100)

    def busy():
        return any(client.run(lambda dask_worker: len(dask_worker.active_threads)).values())

    with pytest.raises(Cancelled):
        run(minutes, cancel=busy, executor=executor)
    until(lambda: not busy())


def test_memory_is_the_workers_not_the_clients(executor, monkeypatch):
    with pytest.raises(InputError, match=r"1\.6 GB is free.*at most [56],\d00 unknowns"):
        run(study("min-q", [plate(pixels=[50, 25])]), executor=executor)
    for module in (cost, executors):
        monkeypatch.setattr(module, "usable_bytes", lambda: 1e6)
    with pytest.raises(InputError, match="memory"):
        run(study("min-q"))
    assert run(study("min-q"), executor=executor).points[0].status == "optimal"


def test_a_worker_itself_refuses_what_it_cannot_do(executor):
    large = prepare(study("min-q", [plate(pixels=[50, 25])]), Executor())
    ((_, point),) = compute_on_executor(large, SILENT, executor)
    assert (point.status, "1.6 GB is free" in point.message) == ("failed", True)
    point = executor.submit(portable.point_on_worker, prepare(study("min-q")), 0, "0.0").result()
    assert (point.status, "Install FunBo 0.0" in point.message) == ("failed", True)


def test_threads_take_turns_with_one_blas_thread(monkeypatch):
    inside, seen = [], set()

    def point(job, index, monitor):
        inside.append(index)
        time.sleep(0.02)
        blas = {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}
        seen.add((len(inside), thread_count(), *blas))
        inside.remove(index)
        return job.at(index, Answer(status="optimal")), None

    monkeypatch.setattr(Job, "point", point)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    with threadpool_limits(2):
        portable.point_on_worker(prepare(SWEEP), 0, __version__)
    with ThreadPoolExecutor(3) as threads:
        run(study("min-q", ka=[0.3, 0.4, 0.5]), executor=threads)
    assert (seen, thread_count()) == ({(1, 1, 1)}, 3)


@pytest.mark.parametrize(
    "address", ["", "8786", "tcp://", "tcp://127.0.0.1", "http://127.0.0.1:1", "127.0.0.1:99999"]
)
def test_a_malformed_address(address):
    assert "tcp://HOST:PORT" in refusal(address)


@contextmanager
def own_port(listening):
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listening:
            server.listen()
        yield f"127.0.0.1:{server.getsockname()[1]}"


@pytest.mark.parametrize("listening", [False, True])
def test_nothing_answers(listening, impatient):
    with own_port(listening) as address:
        assert f"no Dask scheduler answers at tcp://{address}" in refusal(address)


def test_dask_is_not_installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with own_port(False) as address:
        assert "funbo[cluster]" in refusal(address)


def test_a_cluster_without_workers(impatient):
    with local_cluster(0) as empty:
        assert "no worker answers" in refusal(empty.scheduler_address)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("funbo_engine.__version__ = '0.0.1'", "runs FunBo 0.0.1"),
        ("sys.modules['funbo_engine'] = None", "lacks FunBo"),
    ],
)
def test_a_worker_with_another_funbo_or_none(change, said, cluster, client):
    one = [min(client.nthreads())]
    client.run(
        exec, f"import sys, funbo_engine; sys.funbo = funbo_engine; {change}", {}, workers=one
    )
    try:
        assert f"{one[0]} {said}" in refusal(cluster.scheduler_address)
    finally:
        undo = f"sys.modules['funbo_engine'] = sys.funbo; sys.funbo.__version__ = '{__version__}'"
        client.run(exec, f"import sys; {undo}", {}, workers=one)


@pytest.mark.slow
def test_a_lost_scheduler_keeps_finished_points():
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),  # Shortens the clean-up.
        local_cluster(1, processes=False) as doomed,
        connect_to_cluster(doomed.scheduler_address) as executor,
    ):
        long = study("min-q", ka={"start": 0.3, "stop": 0.8, "count": 100})
        points = run(long, lambda _: doomed.sync(doomed.scheduler.close), executor=executor).points
    assert len(points) == 100
    assert {point.status for point in points} == {"optimal", "failed"}
    assert all("disconnected" in point.message for point in points if point.status == "failed")


def test_a_batch_has_all_its_points_in_flight_together():
    class Held(ThreadPoolExecutor):
        """Computes nothing until all four points are in."""

        count = 0

        def submit(self, task):
            self.count += 1
            return super().submit(lambda: until(lambda: self.count == 4) or task())

    studies = [study("min-q", ka=[0.3, 0.4]), study("min-dissipation"), study("min-q", ka=[1, 2])]
    with Held(1) as held:
        ended = dict(run_batch(studies, executor=held))
    assert isinstance(ended[1], InputError)
    for index in (0, 2):
        assert bounds(ended[index].points) == [p.bound for p in run(studies[index]).points]


@pytest.mark.parametrize("remote", [False, True])
def test_bad_studies_do_not_lose_the_others(remote, cluster, tmp_path, capsys):
    paths = [str(tmp_path / f"{name}.toml") for name in ("a", "absent", "pec", "b")]
    save_study(study("min-q", ka=[0.4, 0.5]), paths[0])
    save_study(study("min-dissipation"), paths[2])
    save_study(study("min-q", ka=0.7), paths[3])
    where = ["--scheduler", cluster.scheduler_address] if remote else []
    assert main(["run", *paths, "--json", *where]) == 2
    printed = capsys.readouterr()
    entries = json.loads(printed.out)["studies"]
    assert [entry["study"] for entry in entries] == paths
    assert ["error" in entry for entry in entries] == [False, True, True, False]
    assert paths[1] in printed.err and paths[2] in printed.err
    for entry in entries[::3]:
        local = run(load_study(entry["study"]))
        assert entry.keys() == {"study", *local.to_dict()}
        assert [point["bound"] for point in entry["points"]] == bounds(local.points)
    assert main(["run", *paths[::3], *where]) == 0
    assert capsys.readouterr().out.count(f"== {tmp_path}") == 2
    assert main(["run", paths[0], "--json", *where]) == 0
    assert json.loads(capsys.readouterr().out).keys() == entries[0].keys() - {"study"}


def test_a_result_that_meets_a_cancelled_future_is_dropped_quietly(executor, monkeypatch, caplog):
    fetch, fetched, cancelled = distributed.Future._result, threading.Event(), threading.Event()

    async def cancelled_on_arrival(self, **options):
        result = await fetch(self, **options)
        fetched.set()
        cancelled.wait(30)
        return result

    monkeypatch.setattr(distributed.Future, "_result", cancelled_on_arrival)
    late = executor.submit(abs, -1)
    assert fetched.wait(30)
    canceller = threading.Thread(target=late.cancel)  # It waits for Dask's own thread.
    canceller.start()
    while not late.cancelled():
        time.sleep(0.001)
    cancelled.set()
    canceller.join()
    assert executor.submit(abs, -2).result(30) == 2
    assert "InvalidStateError" not in caplog.text


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to a single process.")
@pytest.mark.parametrize(("remote", "count"), [(False, 2), (True, 1), (True, 2)])
def test_ctrl_c_prints_the_finished_points(remote, count, cluster, tmp_path):
    path = str(tmp_path / "long.toml")
    save_study(study("min-q", ka={"start": 0.5, "stop": 0.8, "count": 300}), path)
    script = "import sys; from funbo_engine.cli import main; sys.exit(main())"
    command = [sys.executable, "-X", "utf8", "-c", script, "run", *[path] * count]
    command += ["--scheduler", cluster.scheduler_address] if remote else []
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, **pipes) as process:
        for line in process.stderr:
            if "Finished 3 of" in line:
                break
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in errors) == (130, False), errors
    finished = sum(map(int, re.findall(r"This run has (\d+) of its", output)))
    assert 3 <= finished < 300 and "Q ≥" in output, output
