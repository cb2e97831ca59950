"""``funbo-cli run``: one study or several, here or on a cluster."""

import json
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TextIO

from funbo_engine.cli.progress_bar import bar_erased, progress_bar
from funbo_engine.cli.varying import with_vary_keys
from funbo_engine.errors import Cancelled, FunBoError, InputError
from funbo_engine.monitor import cancellable_meshing
from funbo_engine.presentation.kinds import presenter_of
from funbo_engine.study.drivers.variation import run
from funbo_engine.study.execution.time_left import expected_seconds
from funbo_engine.study.model import Study
from funbo_engine.study.parallel.batch import Outcome, run_batch
from funbo_engine.study.parallel.executors import connect_to_cluster
from funbo_engine.study.project.file import study_in
from funbo_engine.study.result import Progress, Result

_logger = logging.getLogger(__name__)
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_MORE = "\n\nAdd --details to see the rest."
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")

Keeper = Callable[[int, Result, bool], None]
"""Is called as each study ends, with its position, its result, and whether a signal has come."""


def run_studies(
    paths: Sequence[str],
    scheduler: str | None,
    as_json: bool,
    keep: Keeper | None = None,
    overrides: Mapping[str, Any] | None = None,
    varied: Mapping[str, Any] | None = None,
    with_details: bool = False,
) -> int:
    """Compute and print, and return the exit status.

    ``overrides`` replace keys of every study, and ``varied`` those of its ``[vary]``.
    """
    studies: dict[int, Study] = {}
    outcomes: dict[int, Outcome] = {}
    statuses = [0]

    def complain(message: str, status: int) -> None:
        tell(" ".join(message.splitlines()))
        statuses.append(status)

    for place, path in enumerate(paths):
        try:
            studies[place] = with_vary_keys(
                replace(study_in(path), **overrides or {}), varied or {}
            )
        except InputError as error:
            outcomes[place] = InputError(str(error).removeprefix(f"{path}: "))
            complain(str(error), BAD_INPUT)
    places = list(studies)

    def show(index: int, progress: Progress) -> None:
        name = f"{paths[places[index]]}: " if len(paths) > 1 else ""
        bar.report(index, progress.fraction, name + progress.message)
        if progress.result is not None and not as_json:
            tell(f"{name}{progress.fraction:4.0%}  {progress.message}{_so_far(progress.result)}")

    def expected() -> Iterator[float]:
        with cancellable_meshing(lambda: bool(signals)):
            yield from map(expected_seconds, studies.values())

    def finish(place: int, outcome: Outcome) -> None:
        outcomes[place] = outcome
        if isinstance(outcome, Result):
            failures = [point.message for point in outcome.all_points if point.status == "failed"]
            if failures and as_json:
                complain(f"{paths[place]}: {failures[0]}", FAILED)
            statuses.append(FAILED if failures else 0)
            try:
                if keep is not None:
                    keep(place, outcome, bool(signals))
            except InputError as error:
                complain(str(error), BAD_INPUT)
            except Exception as error:  # The numbers must still be printed.
                _logger.exception("An internal error. Please quote this in a bug report:")
                cause = f"{type(error).__name__}: {error}"
                complain(f"{paths[place]}: not every file was written ({cause}).", FAILED)
        elif not isinstance(outcome, Cancelled):
            status = BAD_INPUT if isinstance(outcome, InputError) else FAILED
            complain(f"{paths[place]}: {outcome}", status)

    with connect_to_cluster(scheduler if studies else None) as executor, _stop_signals() as signals:
        with progress_bar(expected(), executor is None) as bar:
            for index, outcome in run_batch(
                list(studies.values()), show, lambda: bool(signals), executor=executor, run=run
            ):
                bar.end(index, isinstance(outcome, Result))
                finish(places[index], outcome)
        try:
            _print(
                [(path, outcomes[place]) for place, path in enumerate(paths)], as_json, with_details
            )
        except OSError:
            if not signals:
                raise
            _silence(sys.stdout)
    return 128 + signals[0] if signals else max(statuses)


def _so_far(result: Result) -> str:
    """The answer on the mesh that has just finished, if it fits on one line."""
    if len(result.study.frequency.points(1.0)) > 1 or not result.points:
        return ""
    point = result.points[0]
    return "" if point.limit is None else f": {presenter_of(result).answer_line(point)}"


def tell(line: str) -> None:
    """Write to the terminal. If it has closed, the results must still reach their files."""
    try:
        with bar_erased():
            sys.stderr.write(line + "\n")
    except OSError:
        _silence(sys.stderr)


def _silence(stream: TextIO) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def _stop_signals() -> Iterator[list[int]]:
    """Only record Ctrl-C, a request to end or a closed terminal, to keep finished points."""
    received: list[int] = []
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    previous = {
        number: signal.signal(number, lambda caught, _: received.append(caught))
        for number in numbers
        # A run under nohup is meant to outlive its terminal.
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _print(outcomes: Sequence[tuple[str, Outcome]], as_json: bool, with_details: bool) -> None:
    text = partial(_text, with_details=with_details)
    if len(outcomes) == 1:
        if isinstance(result := outcomes[0][1], Result):
            print(json.dumps(result.to_dict(), allow_nan=False) if as_json else text(result))
    elif as_json:
        entries = [{"study": path, **_data(outcome)} for path, outcome in outcomes]
        print(json.dumps({"studies": entries}, allow_nan=False))
    else:
        print("\n\n".join(f"== {path}\n{text(outcome)}" for path, outcome in outcomes))


def _data(outcome: Outcome) -> dict[str, Any]:
    if isinstance(outcome, FunBoError):
        return {"points": [], "error": str(outcome)}
    return outcome.to_dict()


def _text(outcome: Outcome, with_details: bool) -> str:
    if isinstance(outcome, FunBoError):
        return f"Not computed: {outcome}"
    return outcome.to_text(with_details) + ("" if with_details else _MORE)
