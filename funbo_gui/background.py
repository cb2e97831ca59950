"""Preparing pictures off the window's thread, so that the window never waits for one."""

import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from PySide6.QtCore import QObject, Signal

_THREAD = ThreadPoolExecutor(1, "pictures")
_SWITCH_SECONDS = 2e-4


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
        self._finished.connect(self._deliver)

    @property
    def idle(self) -> bool:
        return self._running is None

    def request(self, work: Callable[[], Any]) -> None:
        self._next = work
        if self.idle:
            self._start(work)

    def shut_down(self) -> None:
        self._next, running, self._running = None, self._running, None
        if running is not None:
            _THREAD.submit(int).result()  # Whatever was ahead of this has ended, signal and all.

    def _start(self, work: Callable[[], Any]) -> None:
        self._next, self._running = None, _THREAD.submit(work)
        self._running.add_done_callback(self._finished.emit)

    def _deliver(self, future: Future[Any]) -> None:
        if future is self._running:
            self._running = None
            if self._next is not None:
                self._start(self._next)
            self.ready.emit(future.result())
