"""Spreading the points of a study over an executor."""

import math
import pickle
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from functools import partial

from funbo_engine.errors import Code, Diagnosis, InputError, Remedy
from funbo_engine.monitor import Monitor
from funbo_engine.problems.answer import unanswered
from funbo_engine.study.execution.cost import usable_bytes
from funbo_engine.study.execution.job import Job, failure
from funbo_engine.study.parallel.cluster import Cluster, funbo_version
from funbo_engine.study.parallel.portable import point_on_worker, portable
from funbo_engine.study.result import Point

_POLL_SECONDS = 0.1
_MOST_IN_FLIGHT = 1000
# Each point in flight carries a copy of the mesh and of the user's own arrays.
_MOST_BYTES_IN_FLIGHT = 1_000_000_000
_DROPPED = Diagnosis(
    Code.WORKER_LOST,
    "The workers disconnected before this point was done. Check the cluster, and run again.",
    (Remedy.RUN_AGAIN,),
)
_DIED = Diagnosis(
    Code.WORKER_LOST,
    "The worker died on this point, most likely for lack of memory. Give the workers more memory, "
    "or coarsen the mesh.",
    (Remedy.COARSEN_MESH,),
)


@contextmanager
def connect_to_cluster(scheduler: str | None) -> Iterator[Executor | None]:
    """Connect to the Dask cluster at an address. With None, ``run`` computes on this computer."""
    if scheduler is None:
        yield None
    else:
        with Cluster(scheduler) as cluster:
            yield cluster


def room_on(executor: Executor | None) -> float:
    """The bytes that a point may take where it will run; infinite if only the worker can tell."""
    if isinstance(executor, Cluster):
        return executor.most_bytes
    local = executor is None or isinstance(executor, ProcessPoolExecutor | ThreadPoolExecutor)
    return usable_bytes() if local else math.inf


def compute_on_executor(
    job: Job, monitor: Monitor, executor: Executor
) -> Generator[tuple[int, Point], None, None]:
    """Yield the points as they finish, including those that were done before a cancel."""
    sent, waiting = portable(job), deque(range(len(job.frequencies)))
    pending: dict[Future[Point], int] = {}
    copies = _MOST_BYTES_IN_FLIGHT // len(pickle.dumps(sent)) if len(waiting) > 1 else 1
    most = min(max(copies, 2), _MOST_IN_FLIGHT)
    try:
        monitor.check()
        while waiting or pending:
            while waiting and len(pending) < most:
                index = waiting.popleft()
                pending[_submit(executor, sent, index)] = index
            done = wait(pending, _POLL_SECONDS, FIRST_COMPLETED).done
            for future in list(pending) if _lost(executor) else done:
                index = pending.pop(future)
                yield index, _outcome(future, job, index)
            if waiting or pending:
                monitor.check()
    finally:
        for future in pending:
            future.cancel()


def _lost(executor: Executor) -> bool:
    return isinstance(executor, Cluster) and executor.lost


def _submit(executor: Executor, job: Job, index: int) -> Future[Point]:
    """Submit one point. A refusal comes back as a failed future, so finished points are kept."""
    task = partial(point_on_worker, job, index, funbo_version())
    try:
        if isinstance(executor, Cluster):
            return executor.submit_needing(job.estimate().bytes, task)
        return executor.submit(task)
    except Exception as error:
        if not (_lost(executor) or isinstance(error, BrokenExecutor)):
            raise
        refused: Future[Point] = Future()
        refused.set_exception(CancelledError())
        return refused


def _outcome(future: Future[Point], job: Job, index: int) -> Point:
    try:
        return future.result(timeout=0)
    except InputError:
        raise
    except (CancelledError, TimeoutError):
        answer = unanswered("failed", _DROPPED)
    except Exception as error:  # noqa: BLE001 - the answer keeps the traceback
        died = isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"
        answer = unanswered("failed", _DIED) if died else failure(error)
    return job.at(index, answer)
