"""One press of Compute: the task, and its place in the document's list of runs."""

from collections.abc import Callable

from funbo_engine import Progress, Result, run
from funbo_engine.monitor import Monitor
from funbo_engine.study.io.file_digests import is_current
from funbo_engine.study.parallel.executors import connect_to_cluster
from funbo_engine.study.result import Point
from funbo_gui.document import Document
from funbo_gui.shell.cluster_dialog import saved_scheduler
from funbo_gui.tasks.compute_worker import Task


def computation(
    document: Document, on_first: Callable[[], None], on_done: Callable[[Result], None]
) -> Task:
    """The task that computes a study.

    ``on_first`` is called when there is first something to see.
    """
    study, scheduler = document.study, saved_scheduler()
    shown: Result | None = None

    def work(monitor: Monitor) -> Result:
        def forward(progress: Progress) -> None:
            if monitor.on_progress is not None:
                monitor.on_progress(progress.fraction, progress.message)
            if progress.result is not None and monitor.on_draft is not None:
                monitor.on_draft(progress.result)

        with connect_to_cluster(scheduler) as executor:
            return run(study, forward, monitor.cancel, executor=executor)

    def show(result: Result) -> None:
        nonlocal shown
        previous, shown = shown, result
        if previous is None:
            document.set_runs((*document.runs, result))
            on_first()
        else:
            document.replace_run(previous, result)

    def finish(result: Result) -> None:
        show(result)
        # A study that is computed again takes the place of its earlier run, if nothing is lost.
        if result in document.runs:  # Else the user has removed it meanwhile.
            repeated = [r for r in document.runs if is_current(r, study) and _covers(result, r)]
            document.set_runs(tuple(r for r in document.runs if r is result or r not in repeated))
        on_done(result)

    searching = study.problem.declaration.effort is not None and study.vary is None
    return Task(work, finish, show, stop_label="Stop and keep the best" if searching else "Cancel")


def _covers(new: Result, old: Result) -> bool:
    if old.variation is not None and new.variation is not None:
        cases = {case.value: case.result for case in new.variation.cases}
        return all(
            case.value in cases and _covers(cases[case.value], case.result)
            for case in old.variation.cases
        )
    points = {point.hz: point for point in new.points}
    return all(point.hz in points and _as_good(points[point.hz], point) for point in old.points)


def _as_good(new: Point, old: Point) -> bool:
    if old.status == "failed":
        return True
    if new.status == "failed" or old.convergence is not None:
        return False
    if (limit := old.limit) is not None and not (new.limit and new.limit.converged):
        return new.limit is not None and not limit.converged and new.limit.error <= limit.error
    # A search that was stopped, or ran out of time, ends on another shape.
    before, after = old.detail.shape, new.detail.shape
    return before is None or (after is not None and after.identity == before.identity)
