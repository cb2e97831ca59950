"""Opening and saving projects and studies, without ever losing unsaved work."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QFileDialog, QMenu, QMessageBox, QWidget

from funbo_engine import InputError, Study, load_study, save_study, study_from_dict
from funbo_engine.monitor import Monitor
from funbo_engine.study.project.file import SUFFIX, Project, is_project, load_project, save_project
from funbo_gui.document import Document
from funbo_gui.persistence.autosave import Autosave, Backup, abandoned_backups
from funbo_gui.persistence.locks import hold_unpacked_files
from funbo_gui.persistence.recent_files import recent_files, remember, set_recent_files
from funbo_gui.tasks.busy_wait import run_and_wait
from funbo_gui.tasks.compute_worker import Task
from funbo_gui.tolerance import DEFAULT_TOLERANCE

_TOML = ".toml"
_FILTERS = {SUFFIX: "Project, with results (*.funbo)", _TOML: "Study only (*.toml)"}
_OPENABLE = "Projects and studies (*.funbo *.toml);;All files (*)"
# Results that took less are quicker to compute again than to be asked about.
_WORTH_KEEPING_SECONDS = 10.0
_NEW = {
    "unit": "mm",
    "tolerance": DEFAULT_TOLERANCE,
    "region": [{"shape": "rectangle", "size": [50, 50], "pixels": [6, 6]}],
    "frequency": {"hz": 1e9},
    "problem": {"kind": "min-q"},
}
_Button = QMessageBox.StandardButton


class StudyFiles(QObject):
    failed = Signal(str)
    opened = Signal()
    """Emitted just before another study replaces this one."""
    replaced = Signal()

    def __init__(self, document: Document, window: QWidget) -> None:
        super().__init__(window)
        self._document, self._window = document, window
        self.recent_menu = QMenu("Open &recent", window)
        self.recent_menu.aboutToShow.connect(self._list_recent)
        self._unpacked_files = hold_unpacked_files()
        self._autosave = Autosave(document, self.has_unsaved_work, self)
        self._autosave.failed.connect(self.failed)

    def new(self) -> None:
        self.start_from(study_from_dict(_NEW))

    def start_from(self, study: Study) -> bool:
        """Start from a study. Returns False if the user chose to keep the one that is open."""
        if not self.may_discard():
            return False
        self.opened.emit()
        self._document.reset(study)
        self.replaced.emit()
        return True

    def choose_and_open(self) -> None:
        start = str(self._folder())
        if name := QFileDialog.getOpenFileName(self._window, "Open", start, _OPENABLE)[0]:
            self.open(Path(name))

    def open(self, path: Path, as_copy: bool = False) -> None:
        """Open a file. A copy, such as an example, is not tied to its file."""
        path, asks = path.absolute(), self.has_unsaved_work()
        project = self._read(path)
        if project is None or not self.may_discard():
            return
        if asks and path == self._document.path:
            project = self._read(path)  # The answer may have been to save to this very file.
        if project is not None:
            self.opened.emit()
            own_path, example = (None, path.stem) if as_copy else (path, "")
            self._document.open(project, own_path, example)
            self.replaced.emit()
            if not as_copy:
                remember(path)

    def save(self) -> bool:
        """Save the work.

        A study file cannot hold results, so with results a project name is asked for.
        """
        path = self._document.path
        if path is None or (self._document.runs and not is_project(path)):
            return self.save_as()
        return self._write(path, is_project(path))

    def save_as(self) -> bool:
        path = self._choose_name()
        return path is not None and self._write(path, path.suffix.lower() == SUFFIX)

    def after_autosave(self, task: Task) -> Task:
        """Make a task wait for a backup, since computing can delay the autosave or crash."""
        backup = self._autosave.save_now()

        def work(monitor: Monitor) -> object:
            if backup is not None:
                backup.result()
            return task.work(monitor)

        return replace(task, work=work)

    def has_unsaved_work(self) -> bool:
        document = self._document
        if not document.undo_stack.isClean():
            return True
        if not document.results_modified:
            return False
        if document.path is not None and is_project(document.path):
            return True
        points = [point for run in document.runs for point in run.all_points]
        levels = [level for p in points if p.convergence for level in p.convergence.levels]
        seconds = sum(point.seconds for point in points) + sum(level.seconds for level in levels)
        return seconds >= _WORTH_KEEPING_SECONDS

    def may_discard(self) -> bool:
        if not self.has_unsaved_work():
            return True
        what = "results" if self._document.undo_stack.isClean() else "changes"
        choice = QMessageBox.question(
            self._window,
            "FunBo",
            f"Save your {what} first? Otherwise they are lost.",
            _Button.Save | _Button.Discard | _Button.Cancel,
            _Button.Save,
        )
        return choice == _Button.Discard or (choice == _Button.Save and self.save())

    def offer_recovery(self) -> None:
        """Ask about the unsaved work of each window that crashed, until one is recovered."""
        for backup in abandoned_backups():
            choice = self._ask_about(backup)
            if choice == _Button.Discard:
                backup.delete()
            elif choice == _Button.Open and self._recover(backup):
                return
            else:
                backup.release()

    def shut_down(self) -> None:
        """Clean up when the window closes normally, so that nothing is left to recover."""
        self._autosave.shut_down()
        self._unpacked_files.unlock()

    def _ask_about(self, backup: Backup) -> int:
        origin, written = backup.origin(), datetime.fromtimestamp(backup.project.stat().st_mtime)
        box = QMessageBox(
            QMessageBox.Icon.Question,
            "FunBo",
            f"FunBo did not close properly. Recover the unsaved work on "
            f"{origin.name if origin else 'a new project'}, from {written:%Y-%m-%d %H:%M}?",
            _Button.Open | _Button.Discard | _Button.Cancel,
            self._window,
        )
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setDefaultButton(_Button.Open)
        box.button(_Button.Open).setText("Recover")
        box.button(_Button.Discard).setText("Discard")
        box.button(_Button.Cancel).setText("Ask next time")
        choice = box.exec()
        box.deleteLater()
        return choice

    def _recover(self, backup: Backup) -> bool:
        try:
            project = run_and_wait(lambda: load_project(backup.project))
        except InputError as error:
            reason = str(error).removeprefix(f"{backup.project}: ")
            self.failed.emit(
                f"The work was not recovered: {reason} The autosave is kept as "
                f"{backup.set_aside()}."
            )
            return False
        if not self.may_discard():
            return False
        self.opened.emit()
        self._document.open(project, backup.origin())
        self._document.undo_stack.resetClean()
        self._autosave.adopt(backup)
        return True

    def _read(self, path: Path) -> Project | None:
        try:
            if is_project(path):
                return run_and_wait(lambda: load_project(path))
            return Project(load_study(path))
        except InputError as error:
            self.failed.emit(str(error))
            return None

    def _write(self, path: Path, as_project: bool) -> bool:
        document = self._document
        project = document.project
        study, runs = project.study, project.runs
        save = partial(
            save_project,
            return_loss=project.return_loss,
            compared=project.compared,
            shown=project.shown,
        )
        if not self._saved(
            lambda: save(path, study, runs) if as_project else save_study(study, path)
        ):
            return False
        document.path = path
        remember(path)
        # Points that arrived during the save are not in the file.
        if as_project and document.runs is runs:
            document.mark_saved()
        else:
            document.undo_stack.setClean()
            document.modified_changed.emit()
        return True

    def _saved(self, write: Callable[[], None]) -> bool:
        try:
            run_and_wait(write)
        except InputError as error:
            self.failed.emit(f"Not saved. {error}")
            return False
        return True

    def _folder(self) -> Path:
        known = [self._document.path] if self._document.path else recent_files()
        return known[0].parent if known else Path()

    def _choose_name(self) -> Path | None:
        stem = self._document.path.stem if self._document.path else "study"
        filters = {label: suffix for suffix, label in _FILTERS.items()}
        start = str(self._folder() / f"{stem}{SUFFIX}")
        name, chosen = QFileDialog.getSaveFileName(self._window, "Save", start, ";;".join(filters))
        if not name:
            return None
        path = Path(name).absolute()
        if path.suffix.lower() in _FILTERS:
            return path
        path = path.with_name(path.name + filters.get(chosen, SUFFIX))
        # The dialog asked only about the name as it was typed.
        question = f"A {path.suffix} file of that name exists. Replace it?"
        if path.exists() and QMessageBox.question(self._window, "FunBo", question) != _Button.Yes:
            return None
        return path

    def _list_recent(self) -> None:
        self.recent_menu.clear()
        for path in (paths := recent_files()):
            text = f"{path.name}  –  {path.parent}".replace("&", "&&")
            self.recent_menu.addAction(text, partial(self.open, path, False))
        self.recent_menu.addSeparator()
        clear = self.recent_menu.addAction("Clear this list", lambda: set_recent_files([]))
        clear.setEnabled(bool(paths))
