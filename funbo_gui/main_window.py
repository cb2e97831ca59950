"""The main window: three steps, and Compute always in sight."""

import threading
from functools import partial
from pathlib import Path

from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLabel,
    QMainWindow,
    QMenu,
    QProgressBar,
    QPushButton,
    QStackedWidget,
    QTabBar,
    QVBoxLayout,
    QWidget,
)

from funbo_engine import Progress, Result, load_study
from funbo_engine.examples import examples
from funbo_engine.study.estimate import estimate
from funbo_gui.document import Document
from funbo_gui.editors.geometry_step import GeometryStep
from funbo_gui.forms.option_form import OptionForm
from funbo_gui.results.results_step import ResultsStep
from funbo_gui.study_files import StudyFiles
from funbo_gui.widgets import Notice
from funbo_gui.wizard.problem_step import ProblemStep
from funbo_gui.worker import Worker

_PRIMARY = """
QPushButton { background: #1f6fb5; color: white; font-weight: bold; padding: 8px 22px;
              border: none; border-radius: 4px; }
QPushButton:hover, QPushButton:focus { background: #17568d; }
QPushButton:disabled { background: #8c9aa6; }
"""
_STEPS = """
QTabBar::tab { padding: 9px 26px; background: transparent; border-bottom: 3px solid palette(mid); }
QTabBar::tab:selected { border-bottom-color: #4f94d4; background: palette(base); }
"""
_WARMING = "Preparing the solver. The first launch compiles it, which takes some seconds."


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.document = Document(load_study(examples()["plate-q"]), self)
        self.files, self.worker = StudyFiles(self.document, self), Worker(self)
        self._job: threading.Event | None = None
        self.geometry_step = GeometryStep(self.document)
        self.problem_step = ProblemStep(self.document)
        self.results_step = ResultsStep(self.document)
        self.steps, self.notice, self.summary = QTabBar(), Notice(), QLabel()
        self.compute_button, self.cancel_button = QPushButton("Compute (F5)"), QPushButton("Cancel")
        self.progress = QProgressBar()
        self._lay_out()
        self._add_menus()
        self.compute_button.clicked.connect(self.compute)
        self.cancel_button.clicked.connect(self.cancel)
        self.files.failed.connect(self.notify)
        self.geometry_step.regions.failed.connect(self.notify)
        self.setAcceptDrops(True)
        self.files.opened.connect(self.cancel)
        self.document.changed.connect(self._describe)
        self.document.undo_stack.cleanChanged.connect(self._describe)
        self.worker.warmed_up.connect(self.statusBar().clearMessage)
        self.worker.progressed.connect(self._on_progress)
        self.worker.ended.connect(self._on_end)
        self._describe()
        self._set_job(None)
        self.statusBar().showMessage(_WARMING)
        self.worker.start()

    def _lay_out(self) -> None:
        pages, top, body = QStackedWidget(), QHBoxLayout(), QWidget()
        for title, step in (
            ("1  Geometry", self.geometry_step),
            ("2  Problem", self.problem_step),
            ("3  Results", self.results_step),
        ):
            self.steps.addTab(title)
            pages.addWidget(step)
        self.steps.setStyleSheet(_STEPS)
        self.steps.setDrawBase(False)
        self.steps.currentChanged.connect(pages.setCurrentIndex)
        self.compute_button.setStyleSheet(_PRIMARY)
        self.progress.setFixedWidth(220)
        top.addWidget(self.steps)
        top.addStretch()
        for widget in (self.progress, self.cancel_button, self.compute_button):
            top.addWidget(widget)
        layout = QVBoxLayout(body)
        layout.addLayout(top)
        layout.addWidget(self.notice)
        layout.addWidget(pages, 1)
        self.setCentralWidget(body)
        self.statusBar().addPermanentWidget(self.summary)
        self.resize(1280, 720)

    def _add_menus(self) -> None:
        keys, stack = QKeySequence.StandardKey, self.document.undo_stack
        menu = self.menuBar().addMenu("&File")
        for text, key, slot in (
            ("&Open study…", QKeySequence(keys.Open), self.files.choose_and_open),
            ("&Import geometry…", QKeySequence("Ctrl+I"), self._import),
            ("&Save study", QKeySequence(keys.Save), partial(self._save, False)),
            ("Save study &as…", QKeySequence(keys.SaveAs), partial(self._save, True)),
            ("&Compute", QKeySequence("F5"), self.compute),
            ("&Quit", QKeySequence(keys.Quit), self.close),
        ):
            action = menu.addAction(text)
            action.setShortcut(key)
            action.triggered.connect(lambda _=False, slot=slot: slot())
        undo, redo = stack.createUndoAction(self), stack.createRedoAction(self)
        undo.setShortcuts(keys.Undo)
        redo.setShortcuts(keys.Redo)
        self.menuBar().addMenu("&Edit").addActions([undo, redo])
        self.examples_menu: QMenu = self.menuBar().addMenu("E&xamples")
        for path in examples().values():
            action = self.examples_menu.addAction(load_study(path).title)
            action.triggered.connect(lambda _=False, path=path: self.files.open(path, as_copy=True))

    def notify(self, message: str) -> None:
        self.notice.say(message)

    def compute(self) -> None:
        if self._job is None and self._commit_fields():
            self._set_job(self.worker.submit(self.document.study))

    def cancel(self) -> None:
        """Stop waiting at once; the worker stops at its next check. Finished points stay."""
        if self._job is not None:
            self._job.set()
            self._set_job(None)
            self.statusBar().showMessage("Cancelled.", 5000)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        urls = event.mimeData().urls()
        event.setAccepted(len(urls) == 1 and urls[0].isLocalFile())

    def dropEvent(self, event: QDropEvent) -> None:
        path = Path(event.mimeData().urls()[0].toLocalFile())
        if path.suffix.lower() == ".toml":
            self.files.open(path)
        else:
            self.steps.setCurrentIndex(0)
            self.geometry_step.regions.import_path(path)

    def _import(self) -> None:
        self.steps.setCurrentIndex(0)
        self.geometry_step.regions.choose_and_import()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._commit_fields()
        if not self.files.may_discard():
            event.ignore()
            return
        self.cancel()
        self.hide()
        self.worker.stop()
        self.geometry_step.view.shut_down()
        self.results_step.view.shut_down()

    def _commit_fields(self) -> bool:
        """Take in what is being typed, so that what is used is what the user sees."""
        faults = [form.commit() for form in self.findChildren(OptionForm)]
        self.notify(next(filter(None, faults), ""))
        return not any(faults)

    def _save(self, under_new_name: bool) -> None:
        if self._commit_fields():
            (self.files.save_as if under_new_name else self.files.save)()

    def _set_job(self, job: threading.Event | None) -> None:
        self._job = job
        self.compute_button.setEnabled(job is None)
        self.cancel_button.setVisible(job is not None)
        self.progress.setVisible(job is not None)
        self.progress.setValue(0)

    def _on_progress(self, job: threading.Event, progress: Progress) -> None:
        if job is not self._job:
            return
        self.progress.setValue(round(100 * progress.fraction))
        self.statusBar().showMessage(progress.message)
        if progress.result is not None:
            self.document.set_runs((progress.result,))
            if len(progress.result.points) == 1:
                self.steps.setCurrentIndex(2)

    def _on_end(self, job: threading.Event, result: Result | None, message: str) -> None:
        if job is not self._job:
            return
        self._set_job(None)
        self.notify(message)
        self.statusBar().clearMessage()
        if result is not None:
            seconds = sum(point.seconds for point in result.points)
            self.statusBar().showMessage(f"Computed in {seconds:.2g} s.")

    def _describe(self) -> None:
        document = self.document
        study, structure = document.study, document.structure
        name = document.path.name if document.path else study.title or "Untitled"
        self.setWindowTitle(f"{name}{'' if document.undo_stack.isClean() else ' *'} – FunBo")
        self.notify("")
        if structure is None:
            self.summary.setText("Supplied operators" if study.operators else "No mesh")
            return
        unknowns = structure.mesh.unknowns
        sizes = [ka for _, ka in study.frequency.points(structure.mesh.sphere.radius)]
        ka = f"{min(sizes):.3g}" + (f" to {max(sizes):.3g}" if len(sizes) > 1 else "")
        seconds, memory = estimate(study, unknowns)
        time = "under 1 s" if seconds < 1 else f"about {float(f'{seconds:.2g}'):,.0f} s"
        self.summary.setText(
            f"{unknowns:,} unknowns  ·  ka = {ka}  ·  {time}, {memory / 1e9:,.1f} GB"
        )
