"""Preparing pictures off the window's thread, so that the window never waits for one."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

_SWITCH_SECONDS = 2e-4
_NICENESS = 5


def yield_to_window() -> None:
    """Let this thread, and those that it starts, give way when the cores are all busy."""
    if sys.platform == "linux":  # Elsewhere it would slow the whole process.
        os.nice(_NICENESS)


_THREAD = ThreadPoolExecutor(1, "pictures", yield_to_window)


class Latest(QObject):
    """Works on one request at a time, and of those that come meanwhile keeps only the last."""

    ready = Signal(object)
    _finished = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        # Drawing is Python. By default the window would wait 5 ms for it after every native call.
        sys.setswitchinterval(_SWITCH_SECONDS)
        self._running: Future[Any] | None = None
        self._next: Callable[[], Any] | None = None
        self._held = QTimer(self, singleShot=True)
        self._held.timeout.connect(self._start)
        self._finished.connect(self._deliver)

    @property
    def idle(self) -> bool:
        return self._running is None and self._next is None

    def hold(self, milliseconds: int) -> None:
        """Start nothing for this long, which leaves the cores to a more urgent picture."""
        if not self._held.isActive():
            self._held.start(milliseconds)

    def request(self, work: Callable[[], Any]) -> None:
        self._next = work
        self._start()

    def shut_down(self) -> None:
        self._next, running, self._running = None, self._running, None
        if running is not None:
            _THREAD.submit(int).result()  # Whatever was ahead of this has ended, signal and all.

    def _start(self) -> None:
        if self._next is not None and self._running is None and not self._held.isActive():
            self._running, self._next = _THREAD.submit(self._next), None
            self._running.add_done_callback(self._finished.emit)

    def _deliver(self, future: Future[Any]) -> None:
        if future is self._running:
            self._running = None
            self._start()
            self.ready.emit(future.result())
