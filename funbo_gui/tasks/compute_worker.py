"""The one thread that calls the engine."""

import logging
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, QThread, Signal

from funbo_engine import Cancelled, FunBoError
from funbo_engine.monitor import Monitor
from funbo_engine.study.execution.runner import warm_up
from funbo_gui.tasks.render_worker import yield_to_window

_logger = logging.getLogger(__name__)


@dataclass(eq=False)
class Task:
    """A task. ``work`` runs on the worker's thread, and the other callables on the window's."""

    work: Callable[[Monitor], Any]
    on_done: Callable[[Any], None]
    on_draft: Callable[[Any], None] | None = None
    """Takes what ``work`` hands to its monitor's ``on_draft``."""
    on_failed: Callable[[], None] | None = None
    stop_label: str = "Cancel"
    cancel: threading.Event = field(default_factory=threading.Event)


class Worker(QThread):
    """Warms the kernels up, then does tasks in turn. Each signal carries its task first."""

    warmed_up = Signal()
    progressed = Signal(object, float, str)
    drafted = Signal(object, object)
    ended = Signal(object, object, str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        # Compiling recurses deeper than the default stack of a thread on macOS allows.
        self.setStackSize(32 << 20)
        self._tasks: queue.SimpleQueue[Task | None] = queue.SimpleQueue()
        self._released = threading.Event()

    def release(self) -> None:
        """Let the worker start to warm up. Submitting a task has the same effect."""
        self._released.set()

    def submit(self, task: Task) -> None:
        self._tasks.put(task)
        self.release()

    def stop(self) -> None:
        self._tasks.put(None)
        self.release()
        self.wait()

    def run(self) -> None:
        yield_to_window()
        self._released.wait()
        try:
            warm_up()
        except Exception:
            _logger.exception("Warming up failed")  # The first run then reports the same cause.
        self.warmed_up.emit()
        while (task := self._tasks.get()) is not None:
            self._do(task)

    def _do(self, task: Task) -> None:
        value, message = None, ""
        monitor = Monitor(
            lambda fraction, words: self.progressed.emit(task, fraction, words),
            task.cancel.is_set,
            lambda draft: self.drafted.emit(task, draft),
        )
        try:
            value = task.work(monitor)
        except Cancelled:
            pass
        except FunBoError as error:
            message = str(error)
        except Exception as error:
            _logger.exception("A task failed")
            message = f"The task failed ({type(error).__name__}: {error}). Your study is intact."
        self.ended.emit(task, value, message)
