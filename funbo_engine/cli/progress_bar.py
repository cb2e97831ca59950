"""The progress bar of a long run. It is drawn on standard error, and only if that is a terminal."""

import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from funbo_engine.study.execution.time_left import TimeLeft

_DELAY_SECONDS = 1.0
"""A run that is shorter than this shows no bar."""
_REFRESH_SECONDS = 0.25
_FORMAT = "{percentage:3.0f}% |{bar:16}| {desc}"
_DRAWING = threading.RLock()
_shown: list[Any] = []


class ProgressBar:
    """A progress bar that any thread may report to. Without a ``TimeLeft`` it ignores reports."""

    def __init__(self, time_left: TimeLeft | None) -> None:
        self._time_left, self._started, self._message = time_left, time.monotonic(), "Meshing"

    def report(self, run: int, fraction: float, message: str) -> None:
        if self._time_left is not None:
            with _DRAWING:
                self._time_left.advance(run, fraction, self._elapsed)
                self._message = message

    def end(self, run: int, has_result: bool) -> None:
        if has_result:
            self.report(run, 1.0, "Finished")
        elif self._time_left is not None:
            with _DRAWING:
                self._time_left.drop(run, self._elapsed)

    def draw_until(self, ended: threading.Event) -> None:
        """Keep redrawing, so that the clock advances even during a long step without reports."""
        from tqdm import tqdm

        assert self._time_left is not None
        # Its own lock would start a helper process on some systems.
        tqdm.set_lock(_DRAWING)
        tqdm.monitor_interval = 0
        if ended.wait(_DELAY_SECONDS):
            return
        # A terminal that has closed must not stop the run.
        with suppress(OSError), _visible(tqdm) as bar:
            while not ended.is_set():
                with _DRAWING:
                    bar.n, elapsed = self._time_left.fraction, self._elapsed
                    left = time_left_text(self._time_left.seconds(elapsed))
                    step = "".join(c if c.isprintable() else " " for c in self._message)
                    bar.set_description_str(f"{tqdm.format_interval(elapsed)}, {left}. {step}")
                ended.wait(_REFRESH_SECONDS)

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._started


@contextmanager
def _visible(tqdm: Any) -> Iterator[Any]:
    with _DRAWING:
        bar = tqdm(total=1, file=sys.stderr, leave=False, dynamic_ncols=True, bar_format=_FORMAT)
        _shown.append(bar)
    try:
        yield bar
    finally:
        with _DRAWING:
            _shown.remove(bar)
            bar.close()


@contextmanager
def progress_bar(expected: Iterable[float], local: bool = True) -> Iterator[ProgressBar]:
    """A bar that is erased at the end. ``expected`` gives each run's seconds, if it is drawn."""
    if not (sys.stderr and sys.stderr.isatty()) or os.environ.get("TERM") == "dumb":
        yield ProgressBar(None)
        return
    bar, ended = ProgressBar(TimeLeft(list(expected), local)), threading.Event()
    drawing = threading.Thread(target=bar.draw_until, args=(ended,), daemon=True)
    drawing.start()
    try:
        yield bar
    finally:
        ended.set()
        drawing.join()


@contextmanager
def bar_erased() -> Iterator[None]:
    """Clear the bar's line, so that a message can take it. The bar returns below that."""
    with _DRAWING:
        for bar in _shown:
            bar.clear()
        yield


def time_left_text(seconds: float | None) -> str:
    """Format the remaining time, with no more digits than an estimate supports."""
    if seconds is None:
        return "time left not yet known"
    if seconds < 57.5:
        return f"about {max(round(seconds), 1) if seconds < 10 else 5 * round(seconds / 5)} s left"
    if seconds < 90 * 60:
        return f"about {seconds / 60:.0f} min left"
    return f"about {float(f'{seconds / 3600:.2g}'):g} h left"
