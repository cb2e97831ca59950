"""Opening and saving the document's study, without ever losing unsaved changes."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from funbo_engine import InputError, load_study, save_study
from funbo_gui.document import Document

_FILTER = "Studies (*.toml);;All files (*)"


class StudyFiles(QObject):
    failed = Signal(str)
    opened = Signal()

    def __init__(self, document: Document, window: QWidget) -> None:
        super().__init__(window)
        self._document, self._window = document, window

    def choose_and_open(self) -> None:
        if name := QFileDialog.getOpenFileName(self._window, "Open study", "", _FILTER)[0]:
            self.open(Path(name))

    def open(self, path: Path, as_copy: bool = False) -> None:
        try:
            study = load_study(path)
        except InputError as error:
            self.failed.emit(str(error))
            return
        if self.may_discard():
            self.opened.emit()
            self._document.reset(study, None if as_copy else path)

    def save(self) -> bool:
        return self._write(self._document.path) if self._document.path else self.save_as()

    def save_as(self) -> bool:
        start = str(self._document.path or "study.toml")
        name = QFileDialog.getSaveFileName(self._window, "Save study", start, _FILTER)[0]
        return bool(name) and self._write(Path(name))

    def may_discard(self) -> bool:
        if self._document.undo_stack.isClean():
            return True
        button = QMessageBox.StandardButton
        choices = button.Save | button.Discard | button.Cancel
        choice = QMessageBox.question(self._window, "FunBo", "Save the changed study?", choices)
        return choice == button.Discard or (choice == button.Save and self.save())

    def _write(self, path: Path) -> bool:
        try:
            save_study(self._document.study, path)
        except InputError as error:
            self.failed.emit(f"Not saved. {error}")
            return False
        self._document.path = path
        self._document.undo_stack.setClean()
        return True
