"""Running a study: one point a frequency, here or on an executor."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from dataclasses import dataclass, replace

from funbo_engine.arrays import Array
from funbo_engine.errors import Cancelled, InputError, NoAnswerError
from funbo_engine.geometry.structure import Structure, build_structure
from funbo_engine.linalg import blas_threads_for
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.operators.supplied import Supplied, load_operators
from funbo_engine.operators.system import Operators
from funbo_engine.options import KeyedError, at_key
from funbo_engine.problems import KINDS
from funbo_engine.problems.kind import Answer
from funbo_engine.problems.setting import Setting
from funbo_engine.study.checks import check_study, check_supplied, frequency_warnings
from funbo_engine.study.estimate import check_fits
from funbo_engine.study.file import revalidated, study_from_dict
from funbo_engine.study.model import Study
from funbo_engine.study.result import Point, Progress, Result

_log = logging.getLogger(__name__)
_ASSEMBLY_SHARE = 0.4
_POLL_SECONDS = 0.1


@dataclass(frozen=True, eq=False)
class Job:
    """A checked study with its mesh: what a worker needs to compute any of its points."""

    study: Study
    structure: Structure | None
    unknowns: int
    frequencies: list[tuple[float | None, float | None]]
    """(hz, ka) of each point."""
    supplied: tuple[Operators, tuple[str, ...]] | None = None

    def operators(self, index: int, monitor: Monitor = SILENT) -> tuple[Operators, tuple[str, ...]]:
        """The operators at one point, and the warnings that go with them."""
        if self.supplied is not None:
            return self.supplied
        from funbo_engine.operators.computed import compute_operators

        study, (hz, ka) = self.study, self.frequencies[index]
        assert self.structure is not None and hz is not None and ka is not None
        warnings = (*self.structure.warnings, *frequency_warnings(self.structure, ka))
        return compute_operators(
            self.structure, study.regions, hz, study.plane_wave, study.accuracy, monitor
        ), warnings

    def setting(self, operators: Operators, monitor: Monitor = SILENT) -> Setting:
        study = self.study
        thorough = study.accuracy == "high"
        return Setting(operators, study.plane_wave, monitor, thorough, feeds=study.feeds)

    def point(
        self, index: int, monitor: Monitor = SILENT, seeds: Array | None = None
    ) -> tuple[Point, Array | None]:
        """One point, which is ``failed`` if it has no answer, and the seeds for the next."""
        started, question = time.perf_counter(), self.study.problem
        try:
            with blas_threads_for(self.unknowns):
                operators, warnings = self.operators(index, monitor.part(0.0, _ASSEMBLY_SHARE))
                setting = self.setting(operators, monitor.part(_ASSEMBLY_SHARE, 1.0))
                setting.seeds = seeds
                answer = KINDS[question.kind].solve(setting, question.options)
            answer, seeds = replace(answer, warnings=warnings + answer.warnings), setting.seeds
        except (Cancelled, InputError):
            raise
        except Exception as error:
            answer = _failure(error)
        return self.at(index, answer, time.perf_counter() - started), seeds

    def at(self, index: int, answer: Answer, seconds: float = 0.0) -> Point:
        hz, ka = self.frequencies[index]
        return Point(**vars(answer), hz=hz, ka=ka, seconds=seconds)


def _failure(error: BaseException) -> Answer:
    if isinstance(error, NoAnswerError):
        return Answer(status="failed", message=str(error))
    if isinstance(error, MemoryError):
        return Answer(status="failed", message="The memory ran out. Coarsen the mesh.")
    _log.info("A point failed", exc_info=error)
    cause = f"{type(error).__name__}: {error}"
    return Answer(status="failed", message=f"The computation failed ({cause}). Please report it.")


def prepare(study: Study) -> Job:
    """Check a study and mesh it."""
    study = revalidated(study)
    if study.operators is not None:
        return _supplied_job(study, study.operators)
    structure = build_structure(study.regions)
    check_study(study, structure)
    check_fits(study, structure.mesh.unknowns)
    frequencies = study.frequency.points(structure.mesh.sphere.radius)
    return Job(study, structure, structure.mesh.unknowns, list(frequencies))


def _supplied_job(study: Study, supplied: Supplied) -> Job:
    points = study.frequency.points(supplied.radius or 1.0)
    if len(points) > 1:
        raise KeyedError("frequency", "supplied operators hold at one frequency. Give at most one.")
    if study.plane_wave is not None:
        raise KeyedError("plane_wave", "needs a mesh. Remove it, and supply the vector V.")
    if study.feeds:
        raise KeyedError("feed", "needs a mesh. Remove it, and supply the vector V.")
    hz, ka = points[0] if points else (None, None)
    if supplied.radius is None:
        hz, ka = (hz, None) if study.frequency.quantity == "hz" else (None, ka)
    with at_key("operators"):
        operators, notes = load_operators(supplied)
    check_supplied(study, operators)
    check_fits(study, operators.size)
    return Job(study, None, operators.size, [(hz, ka)], (replace(operators, ka=ka), notes))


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

    def result() -> Result:
        points = tuple(finished[index] for index in sorted(finished))
        return Result(study=study, structure=job.structure, unknowns=job.unknowns, points=points)

    def report(fraction: float, message: str, partial: Result | None = None) -> None:
        if progress is not None:
            progress(Progress(fraction, message, partial))

    monitor, count = Monitor(report, cancel), len(job.frequencies)
    try:
        if executor is None or job.supplied is not None:
            points = _in_turn(job, monitor)
        else:
            points = _submitted(job, monitor, executor)
        for index, point in points:
            finished[index] = point
            report(len(finished) / count, f"Finished {len(finished)} of {count}", result())
    except Cancelled:
        raise Cancelled(result()) from None
    return result()


def _in_turn(job: Job, monitor: Monitor) -> Iterator[tuple[int, Point]]:
    seeds, count = None, len(job.frequencies)
    for index in range(count):
        monitor.check()
        point, seeds = job.point(index, monitor.part(index / count, (index + 1) / count), seeds)
        yield index, point


def _point_on_worker(job: Job, index: int) -> Point:
    return job.point(index)[0]


def _submitted(job: Job, monitor: Monitor, executor: Executor) -> Iterator[tuple[int, Point]]:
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
                    point = job.at(index, _failure(error))
                yield index, point
    finally:
        for future in pending:
            future.cancel()


def warm_up() -> None:
    """Compile or load the kernels and the solvers, so that the first Compute is quick."""
    plate = {"shape": "rectangle", "size": [2, 1], "pixels": [4, 2]}
    run(
        study_from_dict({"region": [plate], "frequency": {"ka": 0.5}, "problem": {"kind": "min-q"}})
    )
