"""Running a study: one point per frequency, here or on an executor."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from itertools import accumulate

from funbo_engine.errors import Cancelled
from funbo_engine.geometry.board_model.regions import attach_board_summaries
from funbo_engine.monitor import Monitor, cancellable_meshing
from funbo_engine.operators.cache import OperatorCache
from funbo_engine.options import at_key
from funbo_engine.study.design.loading import open_design
from funbo_engine.study.drivers.adaptive.driver import snapshots
from funbo_engine.study.drivers.adaptive.region_limit import region_limits
from funbo_engine.study.execution.job import Job, compute_serially, log_traceback
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.io.file_digests import digests_since, file_versions
from funbo_engine.study.io.toml import study_from_dict
from funbo_engine.study.model import Study
from funbo_engine.study.parallel.executors import compute_on_executor
from funbo_engine.study.result import Design, Point, Progress, Result


def run(
    study: Study,
    progress: Callable[[Progress], None] | None = None,
    cancel: Callable[[], bool] | None = None,
    *,
    executor: Executor | None = None,
    cache: OperatorCache | None = None,
) -> Result:
    """The public ``run`` in ``drivers/variation.py``, for a study without ``[vary]``."""
    versions = file_versions(study)
    sources = []
    with cancellable_meshing(cancel):
        job = prepare(study, executor, Monitor(cancel=cancel))
        study = replace(study, regions=attach_board_summaries(study.regions))
        for number, file in enumerate(job.study.designs, start=1):
            with at_key(f"design[{number}]"):
                sources.append(open_design(file, job.study, [hz for hz, _ in job.frequencies]))
    seconds = [job.estimate().seconds, *(s.seconds for s in sources)]
    ends = [spent / sum(seconds) for spent in accumulate(seconds)]
    file_digests = digests_since(versions)
    finished: dict[int, Point] = {}
    designs: list[Design] = []
    logged: set[str] = set()
    reached = 0.0

    def result() -> Result:
        points = tuple(finished[index] for index in sorted(finished))
        return Result(
            study=study,
            structure=job.structure,
            unknowns=job.unknowns,
            points=points,
            designs=tuple(designs),
            file_digests=file_digests,
        )

    def report(fraction: float, message: str, partial: Result | None = None) -> None:
        nonlocal reached
        reached = fraction
        if progress is not None:
            progress(Progress(fraction, message, partial))

    def show_draft(draft: tuple[int, Point]) -> None:
        finished[draft[0]] = limits.added_to(*draft)
        report(reached, "Searching", result())

    def compute(job: Job, monitor: Monitor) -> Iterator[tuple[int, Point]]:
        if executor is None:
            points = compute_serially(replace(job, cache=cache), monitor)
        else:
            points = compute_on_executor(job, monitor, executor)
        with closing(points):
            for index, point in points:
                # It is logged here, since the log of a worker is out of the user's reach.
                if point.traceback not in logged:
                    logged.add(point.traceback)
                    log_traceback(point)
                yield index, point

    monitor = Monitor(report, cancel, show_draft)
    try:
        limits = region_limits(job, monitor.part(0.0, 0.0), compute)
        for snapshot in snapshots(job, monitor.part(0.0, ends[0]), compute):
            job = snapshot.job
            finished.update({n: limits.added_to(n, point) for n, point in snapshot.points.items()})
            report(max(ends[0] * snapshot.fraction, reached), snapshot.message, result())
        for source, start, stop in zip(sources, ends, ends[1:], strict=False):
            designs.append(source.beside(result(), monitor.part(start, stop), compute))
            report(stop, f"Compared {source.name}", result())
    except Cancelled:
        raise Cancelled(result()) from None
    return result()


def warm_up() -> None:
    """Compile or load the kernels and the solvers, so that the first Compute is quick."""
    plate = {"shape": "rectangle", "size": [2, 1], "pixels": [4, 2]}
    study = {"region": [plate], "frequency": {"ka": 0.5}, "problem": {"kind": "min-q"}}
    run(study_from_dict(study | {"tolerance": 0.2, "max_unknowns": 200}))
