"""The open study with its undo stack, its mesh and its last result. Widgets subscribe to it."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from funbo_engine import InputError, Result, Study
from funbo_engine.geometry.structure import Structure, build_structure
from funbo_gui.waiting import patiently


class Document(QObject):
    changed = Signal()
    result_changed = Signal()

    def __init__(self, study: Study, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.undo_stack = QUndoStack(self)
        self.study = study
        self.path: Path | None = None
        self.result: Result | None = None
        self.structure: Structure | None = None
        self.mesh_error = ""
        self._build()

    @property
    def result_is_stale(self) -> bool:
        return self.result is not None and self.result.study != self.study

    def reset(self, study: Study, path: Path | None = None) -> None:
        self.path = path
        self.undo_stack.clear()
        self.set_result(None)
        self.apply(study)

    def edit(self, study: Study, description: str) -> None:
        if study != self.study:
            self.undo_stack.push(_Edit(self, study, description))

    def apply(self, study: Study) -> None:
        """Change the study without recording it."""
        previous, self.study = self.study, study
        if study.regions != previous.regions:
            self._build()
        self.changed.emit()

    def set_result(self, result: Result | None) -> None:
        self.result = result
        self.result_changed.emit()

    def _build(self) -> None:
        self.structure, self.mesh_error = None, ""
        try:
            if self.study.regions:
                self.structure = patiently(lambda: build_structure(self.study.regions))
        except InputError as error:
            self.mesh_error = str(error)


class _Edit(QUndoCommand):
    def __init__(self, document: Document, study: Study, description: str) -> None:
        super().__init__(description)
        self._document, self._before, self._after = document, document.study, study

    def redo(self) -> None:
        self._document.apply(self._after)

    def undo(self) -> None:
        self._document.apply(self._before)
