"""Running a study: one point a frequency, here or on an executor."""

from collections.abc import Callable
from concurrent.futures import Executor

from funbo_engine.errors import Cancelled
from funbo_engine.monitor import Monitor
from funbo_engine.study.executors import submitted
from funbo_engine.study.file import study_from_dict
from funbo_engine.study.job import in_turn
from funbo_engine.study.model import Study
from funbo_engine.study.preparing import prepare
from funbo_engine.study.result import Point, Progress, Result


def run(
    study: Study,
    progress: Callable[[Progress], None] | None = None,
    cancel: Callable[[], bool] | None = None,
    *,
    executor: Executor | None = None,
) -> Result:
    """Compute a study. A point without an answer is ``failed`` and the others go on.

    Raises ``InputError`` if no point can be computed, and ``Cancelled``, which holds the finished
    points, once ``cancel()`` is true. With an ``executor`` the points are submitted to it.
    """
    job = prepare(study)
    finished: dict[int, Point] = {}
    reached = 0.0

    def result() -> Result:
        points = tuple(finished[index] for index in sorted(finished))
        return Result(study=study, structure=job.structure, unknowns=job.unknowns, points=points)

    def report(fraction: float, message: str, partial: Result | None = None) -> None:
        nonlocal reached
        reached = fraction
        if progress is not None:
            progress(Progress(fraction, message, partial))

    def show_draft(draft: tuple[int, Point]) -> None:
        finished[draft[0]] = draft[1]
        report(reached, "Searching", result())

    monitor, count = Monitor(report, cancel, show_draft), len(job.frequencies)
    try:
        if executor is None or job.supplied is not None:
            points = in_turn(job, monitor)
        else:
            points = submitted(job, monitor, executor)
        for index, point in points:
            finished[index] = point
            report(len(finished) / count, f"Finished {len(finished)} of {count}", result())
    except Cancelled:
        raise Cancelled(result()) from None
    return result()


def warm_up() -> None:
    """Compile or load the kernels and the solvers, so that the first Compute is quick."""
    plate = {"shape": "rectangle", "size": [2, 1], "pixels": [4, 2]}
    run(
        study_from_dict({"region": [plate], "frequency": {"ka": 0.5}, "problem": {"kind": "min-q"}})
    )
