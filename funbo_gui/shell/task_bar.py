"""The progress and the Cancel button of the task under way."""

from typing import Any

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QPushButton, QWidget

from funbo_gui.tasks.compute_worker import Task, Worker

_DRAFT_INTERVAL_MS, _PROGRESS_INTERVAL_MS = 250, 150


class TaskBar(QWidget):
    busy_changed = Signal(bool)
    said = Signal(str)
    failed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.worker = Worker(self)
        self.progress, self.cancel_button = QProgressBar(), QPushButton()
        self._task: Task | None = None
        self.shown_draft: Any = None
        """The latest draft of the task under way, which a better one may yet replace."""
        self._wanted: set[Task] = set()
        self._draft: tuple[Task, Any] | None = None
        self._pause = QTimer(self, singleShot=True, interval=_DRAFT_INTERVAL_MS)
        self._news = 0.0, ""
        self._ticks = QTimer(self, singleShot=True, interval=_PROGRESS_INTERVAL_MS)
        self._ticks.timeout.connect(self._show_progress)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.progress)
        layout.addWidget(self.cancel_button)
        self.progress.setFixedWidth(220)
        self.cancel_button.clicked.connect(self.cancel)
        self._pause.timeout.connect(self._hand_over_draft)
        self.worker.progressed.connect(self._on_progress)
        self.worker.drafted.connect(self._on_draft)
        self.worker.ended.connect(self._on_end)
        self.hide()

    @property
    def busy(self) -> bool:
        return self._task is not None

    def start(self, task: Task) -> None:
        if self.busy:
            self.failed.emit("Another task is under way. Wait for it, or cancel it.")
            return
        self._wanted.add(task)
        self.cancel_button.setText(task.stop_label)
        self._set_task(task)
        self.worker.submit(task)

    def cancel(self) -> None:
        """Stop waiting at once.

        The worker stops at its next check, and its finished work is kept.
        """
        if self._task is not None:
            self._task.cancel.set()
            self._set_task(None)
            self._hand_over_draft()
            self.said.emit("Stopped.")

    def abandon(self) -> None:
        """Cancel, and ignore anything more from any task, since their document is gone."""
        self._wanted.clear()
        self.cancel()

    def _set_task(self, task: Task | None) -> None:
        self._task, self.shown_draft = task, None
        self._ticks.stop()
        self.hide()
        self.progress.setValue(0)
        self.setVisible(self.busy)
        self.busy_changed.emit(self.busy)

    def _on_progress(self, task: Task, fraction: float, message: str) -> None:
        if task is self._task:
            self._news = fraction, message
            if not self._ticks.isActive():
                self._ticks.start()

    def _show_progress(self) -> None:
        """Show only the latest progress, and not often, since each change repaints the window."""
        self.progress.setValue(round(100 * self._news[0]))
        self.said.emit(self._news[1])

    def _on_draft(self, task: Task, draft: Any) -> None:
        self._draft = task, draft
        if not self._pause.isActive():
            self._hand_over_draft()

    def _hand_over_draft(self) -> None:
        if self._draft is not None:
            (task, draft), self._draft = self._draft, None
            self._pause.start()
            self.shown_draft = draft if task is self._task else self.shown_draft
            if task in self._wanted and task.on_draft is not None:
                task.on_draft(draft)

    def _on_end(self, task: Task, value: Any, message: str) -> None:
        self._hand_over_draft()
        self._pause.stop()
        if task is self._task:
            self._set_task(None)
            self.said.emit("")
            self.failed.emit(message)
            if message and task.on_failed is not None:
                task.on_failed()
        if task in self._wanted and value is not None:
            task.on_done(value)
        self._wanted.discard(task)
