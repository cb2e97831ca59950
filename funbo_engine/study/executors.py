"""Spreading the points of a study over an executor."""

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, wait

from funbo_engine.errors import InputError
from funbo_engine.monitor import Monitor
from funbo_engine.study.job import Job, failure
from funbo_engine.study.result import Point

_POLL_SECONDS = 0.1


def _point_on_worker(job: Job, index: int) -> Point:
    return job.point(index)[0]


def submitted(job: Job, monitor: Monitor, executor: Executor) -> Iterator[tuple[int, Point]]:
    pending = {executor.submit(_point_on_worker, job, i): i for i in range(len(job.frequencies))}
    try:
        while pending:
            monitor.check()
            for future in wait(pending, _POLL_SECONDS, FIRST_COMPLETED).done:
                index = pending.pop(future)
                try:
                    point = future.result()
                except InputError:
                    raise
                except Exception as error:
                    point = job.at(index, failure(error))
                yield index, point
    finally:
        for future in pending:
            future.cancel()
