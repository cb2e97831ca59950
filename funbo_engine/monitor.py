"""Progress and cancellation, handed down through every long computation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

from funbo_engine.errors import Cancelled


@dataclass(frozen=True)
class Monitor:
    """Reports progress within its share of a whole job, and raises when told to stop."""

    on_progress: Callable[[float, str], None] | None = None
    cancel: Callable[[], bool] | None = None
    on_draft: Callable[[Any], None] | None = None
    """A callback that receives the best answer so far during a long search."""
    start: float = 0.0
    stop: float = 1.0

    def check(self) -> None:
        if self.cancel is not None and self.cancel():
            raise Cancelled

    def report(self, fraction: float, message: str) -> None:
        self.check()
        if self.on_progress is not None:
            self.on_progress(self._within(fraction), message)

    def part(self, start: float, stop: float) -> "Monitor":
        """Make a monitor for the part of this one's work from ``start`` to ``stop``."""
        return replace(self, start=self._within(start), stop=self._within(stop))

    def _within(self, fraction: float) -> float:
        return self.start + fraction * (self.stop - self.start)


SILENT = Monitor()

# Meshes are cached by their arguments, so a monitor cannot be handed down as one of them.
_MESHING: ContextVar[Monitor] = ContextVar("meshing", default=SILENT)


@contextmanager
def cancellable_meshing(cancel: Callable[[], bool] | None) -> Iterator[None]:
    """Within this context, the thread stops reading and meshing once ``cancel()`` is true."""
    token = _MESHING.set(Monitor(cancel=cancel))
    try:
        yield
    finally:
        _MESHING.reset(token)


def meshing_monitor() -> Monitor:
    """Return the monitor that ``cancellable_meshing`` has set, for a mesher that takes one."""
    return _MESHING.get()


def check_cancelled() -> None:
    """Raise ``Cancelled`` if meshing was cancelled. Readers and meshers call this between steps."""
    _MESHING.get().check()
