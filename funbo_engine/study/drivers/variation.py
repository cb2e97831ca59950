"""Running any study. One with ``[vary]`` is run once for each value, on that value's own mesh."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace

from funbo_engine.errors import Cancelled, FunBoError, InputError
from funbo_engine.monitor import cancellable_meshing
from funbo_engine.operators.cache import OperatorCache
from funbo_engine.problems.answer import unanswered
from funbo_engine.study.execution import runner
from funbo_engine.study.io.file_digests import digests_since, file_versions
from funbo_engine.study.io.toml import revalidate_study
from funbo_engine.study.model import Study
from funbo_engine.study.parallel.batch import run_batch
from funbo_engine.study.result import Case, Point, Progress, Result, Variation
from funbo_engine.study.variation.conclusion import conclusion_of, search_of
from funbo_engine.study.variation.plan import Plan

_USUAL_SEARCH_STEPS = 4


def run(
    study: Study,
    progress: Callable[[Progress], None] | None = None,
    cancel: Callable[[], bool] | None = None,
    *,
    executor: Executor | None = None,
    cache: OperatorCache | None = None,
) -> Result:
    """Compute a study at each of its frequencies.

    A bound is the dual value of a quadratically constrained quadratic program (QCQP): minimize
    IᴴAI + Re Iᴴa + α over the currents I, under constraints of the same form. The matrices come
    from the method of moments with RWG functions. The method is that of Liska, Jelinek and Capek
    (2021), and docs/concepts/problems.md gives the formula of each kind of problem.

    A frequency without an answer gives a point whose status is ``failed``, and the others go on.
    With a tolerance, the study is computed on ever finer meshes, and each point gets a ``limit``.
    The study's designs are checked first and computed last. A study with ``[vary]`` is computed
    once for each value, and its answers are in the result's ``variation`` (docs/how-to/varying.md).

    Args:
        study: What to compute.
        progress: Is called with a ``Progress`` as the work goes on, on the calling thread.
        cancel: Is called often, without arguments. The run stops once it returns true.
        executor: If given, each frequency is submitted to it. Its workers use the default cache of
            their own process.
        cache: Holds the assembled matrices between runs that have no executor. By default,
            ``default_cache`` is used.

    Returns:
        The points in the order of the study's frequencies, in SI units.

    Raises:
        InputError: The study cannot be computed at any frequency, or does not fit in memory.
        Cancelled: ``cancel`` returned true. The error's ``result`` holds the finished points,
            or the finished values of a variation.
    """
    if not isinstance(study, Study):
        raise InputError(
            f"study: this is a {type(study).__name__}. Make a study with load_study() or "
            "study_from_dict()."
        )
    if study.vary is None:
        return runner.run(study, progress, cancel, executor=executor, cache=cache)
    return _Variation(study, progress, cancel, executor, cache).computed()


class _Variation:
    def __init__(
        self,
        study: Study,
        progress: Callable[[Progress], None] | None,
        cancel: Callable[[], bool] | None,
        executor: Executor | None,
        cache: OperatorCache | None,
    ) -> None:
        self._study, self._progress, self._cancel = study, progress, cancel
        self._executor, self._cache = executor, cache
        versions = file_versions(study)
        with cancellable_meshing(cancel):
            self._plan = plan = Plan(revalidate_study(study))
            # A value that cannot be used is refused before any is computed.
            self._studies = {value: plan.study_at(value) for value in plan.values}
        self._digests = digests_since(versions)
        self._cases: list[Case] = []
        self._refusals: list[InputError] = []

    def computed(self) -> Result:
        self._compute(self._plan.values)
        if len(self._refusals) == len(self._plan.values):
            raise self._refusals[0]
        while self._plan.vary.find is not None:
            if (value := search_of(self._plan, self._sorted()).next_value()) is None:
                break
            self._studies[value] = self._plan.study_at(value)
            self._compute([value])
        result = self._result()
        self._report(1.0, "Finished", result)
        return result

    def _compute(self, values: Sequence[float]) -> None:
        def forward(index: int, progress: Progress) -> None:
            name = self._plan.text(values[index])
            self._report(self._fraction(progress.fraction), f"At {name}: {progress.message}")

        # On an executor the values run side by side, and their steps come from other threads.
        told = forward if self._executor is None else None
        studies, stopped = [self._studies[value] for value in values], False
        ended = run_batch(studies, told, self._cancel, executor=self._executor, run=self._whole)
        for index, outcome in ended:
            if isinstance(outcome, Cancelled):
                stopped = True
                continue
            if isinstance(outcome, InputError):
                self._refusals.append(outcome)
            study = studies[index]
            result = outcome if isinstance(outcome, Result) else _failed(study, outcome)
            self._cases.append(Case(values[index], result, self._plan.warnings(study)))
            if len(self._refusals) < len(self._cases):  # Else the whole study may be at fault.
                message = f"Finished {self._plan.text(values[index])}"
                self._report(self._fraction(0.0), message, self._result())
        if stopped:
            raise Cancelled(self._result())

    def _whole(
        self,
        study: Study,
        progress: Callable[[Progress], None] | None,
        cancel: Callable[[], bool] | None,
        *,
        executor: Executor | None,
    ) -> Result:
        """Run one value to its end.

        A partial result is dropped, as it cannot be compared with others.
        """
        try:
            result = runner.run(study, progress, cancel, executor=executor, cache=self._cache)
        except Cancelled:
            raise Cancelled from None
        # A search that is stopped does not raise, but returns the best shape that it has.
        if study.problem.declaration.effort is not None and cancel is not None and cancel():
            raise Cancelled
        return result

    def _fraction(self, of_this_value: float) -> float:
        expected = len(self._plan.values) + _USUAL_SEARCH_STEPS * (self._plan.vary.find is not None)
        return min((len(self._cases) + of_this_value) / expected, 0.99)

    def _report(self, fraction: float, message: str, result: Result | None = None) -> None:
        if self._progress is not None:
            self._progress(Progress(fraction, message, result))

    def _sorted(self) -> tuple[Case, ...]:
        return tuple(sorted(self._cases, key=lambda case: case.value))

    def _result(self) -> Result:
        cases = self._sorted()
        return Result(
            study=self._study,
            structure=None,
            unknowns=0,
            points=(),
            file_digests=self._digests,
            variation=Variation(cases, conclusion_of(self._plan, cases)),
        )


def _failed(study: Study, error: FunBoError) -> Result:
    """The result for a value at which the study could not even be meshed."""
    answer = unanswered("failed", replace(error.diagnosis, message=str(error)))
    in_hertz = study.frequency.quantity == "hz"
    points = tuple(
        Point(**vars(answer), hz=hz if in_hertz else None, ka=None if in_hertz else ka)
        for hz, ka in study.frequency.points(1.0)
    )
    return Result(study=study, structure=None, unknowns=0, points=points)
