"""Waiting for something slow, such as a large file, while the window keeps painting."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QEventLoop, Qt
from PySide6.QtWidgets import QApplication, QProgressDialog

from funbo_engine import InputError
from funbo_engine.monitor import cancellable_meshing

Value = TypeVar("Value")
_UNNOTICED_SECONDS = 0.25
_SECONDS_UNTIL_CANCEL_IS_OFFERED = 1.0
_TICK = 0.02


class Job(Generic[Value]):
    """A task that starts at once, off the window's thread. Its meshing can be cancelled."""

    def __init__(self, task: Callable[[], Value]) -> None:
        self._meshing, self._cancelled = threading.Event(), threading.Event()
        pool = ThreadPoolExecutor(1)
        self._future = pool.submit(self._work, task)
        pool.shutdown(wait=False)

    @property
    def is_done(self) -> bool:
        return self._future.done()

    def ends_unnoticed(self) -> bool:
        """Wait for a time too short for a user to notice, and return whether the task has ended."""
        return bool(wait([self._future], _UNNOTICED_SECONDS).done)

    def cancel(self) -> None:
        """Cancel the task. Its thread ends by itself, after its present step."""
        self._cancelled.set()

    def result(self) -> Value:
        """Wait as ``run_and_wait`` does."""
        if not self._cancelled.is_set() and not self.ends_unnoticed():
            offer_at = time.monotonic() + _SECONDS_UNTIL_CANCEL_IS_OFFERED
            _wait_without_input(
                self._future, until=lambda: self._meshing.is_set() and time.monotonic() > offer_at
            )
            if not self.is_done and _user_cancels(self._future):
                self.cancel()
        if self._cancelled.is_set():
            raise InputError("Reading and meshing the geometry was cancelled.")
        return self._future.result()

    def _work(self, task: Callable[[], Value]) -> Value:
        with cancellable_meshing(self._is_cancelled):
            return task()

    def _is_cancelled(self) -> bool:
        self._meshing.set()
        return self._cancelled.is_set()


def run_and_wait(task: Callable[[], Value]) -> Value:
    """Run ``task`` off the window's thread. The user's input waits until it is done.

    If it takes long to read or mesh geometry, the user may cancel, which raises ``InputError``.
    """
    return Job(task).result()


def _wait_without_input(future: Future[Any], until: Callable[[], bool]) -> None:
    QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    while not wait([future], _TICK).done and not until():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    QApplication.restoreOverrideCursor()


def _user_cancels(future: Future[Any]) -> bool:
    """Show a Cancel button until the work is done or the button is pressed."""
    dialog = QProgressDialog(
        "Reading and meshing the geometry…", "Cancel", 0, 0, QApplication.activeWindow()
    )
    dialog.setWindowTitle("FunBo")
    dialog.setWindowModality(Qt.WindowModality.ApplicationModal)
    dialog.show()
    while dialog.isVisible() and not wait([future], _TICK).done:
        QApplication.processEvents()
    dismissed = not dialog.isVisible()
    dialog.reset()
    dialog.deleteLater()
    return dismissed
