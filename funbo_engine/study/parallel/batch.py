"""Several studies through one executor."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from functools import partial

from funbo_engine.errors import Cancelled, FunBoError
from funbo_engine.study.execution import runner
from funbo_engine.study.execution.job import failure, log_traceback
from funbo_engine.study.model import Study
from funbo_engine.study.result import Progress, Result

Outcome = Result | FunBoError
_MOST_AT_ONCE = 256


def run_batch(
    studies: Sequence[Study],
    progress: Callable[[int, Progress], None] | None = None,
    cancel: Callable[[], bool] | None = None,
    *,
    executor: Executor | None = None,
    run: Callable[..., Result] = runner.run,
) -> Iterator[tuple[int, Outcome]]:
    """Run several studies, and yield each one's position and its result or error as it ends.

    On an ``executor`` the points of all are in flight together, and the callbacks are called from
    several threads. After a cancel a study has its finished points, or is ``Cancelled`` if it had
    not begun. The usual ``run`` refuses a study with ``[vary]``, whose driver builds on this.
    """
    abandoned = threading.Event()

    def stopped() -> bool:
        return abandoned.is_set() or (cancel is not None and cancel())

    def outcome(index: int, prepared: threading.Event) -> tuple[int, Outcome]:
        def polled() -> bool:
            prepared.set()  # A run first asks once its study is meshed.
            return stopped()

        told = None if progress is None else partial(progress, index)
        try:
            if stopped():
                return index, Cancelled()
            return index, run(studies[index], told, polled, executor=executor)
        except Cancelled as cancelled:
            return index, cancelled.result or cancelled
        except FunBoError as error:
            return index, error
        except Exception as error:  # noqa: BLE001 - the other studies go on, and it is logged
            log_traceback(answer := failure(error))
            return index, FunBoError.of(answer.diagnosis)
        finally:
            prepared.set()

    if executor is None:
        yield from (outcome(index, threading.Event()) for index in range(len(studies)))
        return
    # These threads only wait for workers. They mesh and read files one after another.
    with ThreadPoolExecutor(_MOST_AT_ONCE) as waiters:
        try:
            runs: set[Future[tuple[int, Outcome]]] = set()
            for index in range(len(studies)):
                prepared = threading.Event()
                runs.add(waiters.submit(outcome, index, prepared))
                prepared.wait()
            while runs:  # On Windows, Ctrl-C does not get through an endless wait.
                ended, runs = wait(runs, 0.1, FIRST_COMPLETED)
                yield from (one.result() for one in ended)
        finally:
            abandoned.set()
