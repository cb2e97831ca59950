"""The one thread that calls the engine."""

import logging
import queue
import threading

from PySide6.QtCore import QObject, QThread, Signal

from funbo_engine import Cancelled, FunBoError, Study, run
from funbo_engine.study.runner import warm_up

_log = logging.getLogger(__name__)


class Worker(QThread):
    """Warms the kernels up, then runs studies in turn."""

    warmed_up = Signal()
    # Each carries first the event that stands for its job.
    progressed = Signal(object, object)
    ended = Signal(object, object, str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        # Compiling recurses deeper than the default stack of a thread on macOS allows.
        self.setStackSize(32 << 20)
        self._jobs: queue.SimpleQueue[tuple[Study, threading.Event] | None] = queue.SimpleQueue()

    def submit(self, study: Study) -> threading.Event:
        """Queue a study. Setting the returned event cancels it."""
        cancel = threading.Event()
        self._jobs.put((study, cancel))
        return cancel

    def stop(self) -> None:
        self._jobs.put(None)
        self.wait()

    def run(self) -> None:
        try:
            warm_up()
        except Exception:
            _log.exception("Warming up failed")  # The first run then reports the same cause.
        self.warmed_up.emit()
        while (job := self._jobs.get()) is not None:
            self._compute(*job)

    def _compute(self, study: Study, cancel: threading.Event) -> None:
        result, message = None, ""
        try:
            result = run(study, lambda step: self.progressed.emit(cancel, step), cancel.is_set)
        except Cancelled:
            pass
        except FunBoError as error:
            message = str(error)
        except Exception as error:
            _log.exception("A run failed")
            message = f"The run failed ({type(error).__name__}: {error}). Your study is intact."
        self.ended.emit(cancel, result, message)
