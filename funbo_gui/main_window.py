"""The main window: three steps, and Compute always in sight."""

import gc
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QShowEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLabel,
    QMainWindow,
    QPushButton,
    QStackedWidget,
    QTabBar,
    QVBoxLayout,
    QWidget,
)

from funbo_engine import InputError, Result, Study, load_study
from funbo_engine.package_data import examples
from funbo_engine.presentation.content import Action, NextStep
from funbo_engine.problems import KINDS
from funbo_engine.study.execution.cost import check_fits
from funbo_gui.document import Document
from funbo_gui.editors.geometry_step import GeometryStep
from funbo_gui.forms.option_form import OptionForm
from funbo_gui.persistence.open_save import StudyFiles
from funbo_gui.results.results_step import ResultsStep
from funbo_gui.shell.cluster_dialog import saved_scheduler
from funbo_gui.shell.menus import Commands, add_menus
from funbo_gui.shell.study_summary import study_summary
from funbo_gui.shell.task_bar import TaskBar
from funbo_gui.start.catalogue import OPENING_EXAMPLE
from funbo_gui.start.example_note import ExampleNote
from funbo_gui.start.starter import Starter
from funbo_gui.tasks.compute_action import computation
from funbo_gui.tolerance import AccuracyMenu
from funbo_gui.views.opengl import prepare_for_opengl
from funbo_gui.views.view3d import View3D
from funbo_gui.widgets import Notice
from funbo_gui.wizard.page_layout import FREQUENCY, GEOMETRY, Place
from funbo_gui.wizard.problem_step import ProblemStep

_FIRST_MESH_MS, _FIRST_VIEW_MS = 10, 300
_OBJECTS_A_COLLECTION = 50_000
_THRESHOLDS = 700, 10, 2
"""Full collections come often, since one that frees several old figures would stall the window."""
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
_WARMING = "Preparing the solver. On the first launch, this can take some seconds."


class MainWindow(QMainWindow):
    def __init__(self, study: Study | None = None) -> None:
        """Without a ``study``, the window opens with the example of a plate."""
        super().__init__()
        # The automatic mesher is slow to import, so the window appears first.
        opening = study or load_study(examples()[OPENING_EXAMPLE])
        self.document = Document(opening, self, study is not None, "" if study else OPENING_EXAMPLE)
        self.files, self.tasks = StudyFiles(self.document, self), TaskBar()
        self.geometry_step = GeometryStep(self.document)
        self.problem_step = ProblemStep(self.document)
        self.results_step = ResultsStep(self.document, self.tasks)
        self.steps, self.notice, self.summary = QTabBar(), Notice(), QLabel()
        self.starter, self.note = Starter(self.files, self), ExampleNote(self.document)
        self.accuracy = AccuracyMenu(self.document)
        self.compute_button = QPushButton("Compute (F5)")
        self._lay_out()
        prepare_for_opengl(self)
        commands = Commands(self.import_geometry, self.save, self.compute, self.tasks.cancel)
        exports = self.results_step.exporter.menu
        add_menus(self, self.document, self.files, self.starter, self.steps, exports, commands)
        self.setAcceptDrops(True)
        self.compute_button.clicked.connect(self.compute)
        self.results_step.compute_requested.connect(self.compute)
        self.results_step.summary.remedies.place_requested.connect(self.show_place)
        self.results_step.summary.remedies.step_requested.connect(self._take_step)
        self.problem_step.geometry_requested.connect(partial(self.show_place, GEOMETRY))
        self.note.gallery.clicked.connect(self.starter.show_gallery)
        self.note.question.clicked.connect(self._show_question)
        self.steps.currentChanged.connect(lambda step: self.note.on_new_step(has_room=step < 2))
        self.note.on_new_step(has_room=True)
        self.files.failed.connect(self.notify)
        self.files.opened.connect(self.tasks.abandon)
        self.files.replaced.connect(self._on_replaced)
        self.geometry_step.regions.failed.connect(self.notify)
        self.geometry_step.regions.boards.compute_requested.connect(self.compute)
        self.document.changed.connect(self._describe)
        for view in self.findChildren(View3D):
            self.document.opened.connect(view.start_afresh)
        self.document.modified_changed.connect(self._entitle)
        self.tasks.failed.connect(self.notify)
        self.tasks.said.connect(self.statusBar().showMessage)
        self.tasks.busy_changed.connect(self.compute_button.setDisabled)
        self.tasks.worker.warmed_up.connect(self._on_warmed_up)
        self._describe()
        self.statusBar().showMessage(_WARMING)
        self.tasks.worker.start()
        # Importing makes many objects and little garbage, so collect seldom until it is over.
        gc.set_threshold(_OBJECTS_A_COLLECTION)
        self._warming = QTimer(self, singleShot=True, interval=_FIRST_VIEW_MS)
        self._warming.timeout.connect(self.tasks.worker.release)

    def showEvent(self, event: QShowEvent) -> None:
        """Start warming up and meshing after a delay, so that the first 3D view has the GIL to
        itself.
        """
        self._warming.start()
        QTimer.singleShot(_FIRST_MESH_MS, self, self.document.update_mesh)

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
        top.addWidget(self.steps)
        top.addStretch()
        top.addWidget(self.tasks)
        top.addWidget(self.accuracy)
        top.addWidget(self.compute_button)
        layout = QVBoxLayout(body)
        layout.addLayout(top)
        layout.addWidget(self.notice)
        layout.addWidget(self.note)
        layout.addWidget(pages, 1)
        self.setCentralWidget(body)
        self.statusBar().addPermanentWidget(self.summary)
        self.resize(1280, 720)

    def notify(self, message: str) -> None:
        self.notice.say(message)

    def show_place(self, place: Place) -> None:
        self.steps.setCurrentIndex(0 if place == GEOMETRY else 1)
        if place != GEOMETRY:
            self.problem_step.show_place(place)

    def _take_step(self, step: NextStep) -> None:
        results = self.results_step
        match step.action:
            case Action.ASK_ANOTHER_QUESTION:
                self.show_place(Place("goal"))
                self.problem_step.goal.kinds.setCurrentRow(list(KINDS).index(step.kind))
            case Action.FIND_THE_SMALLEST:
                self.show_place(Place("vary"))
                self.problem_step.vary.choose_mode("smallest")
            case Action.ADD_A_DESIGN:
                results.designs.add()
            case Action.EXPORT_THE_SHAPE:
                results.exporter.save_shape()
            case Action.VERIFY:
                results.verify()

    def compute(self) -> None:
        if not self.tasks.busy and self._commit_fields():
            self.document.update_mesh()
            self.document.wait_for_mesh()
            show_results = partial(self._show_results, self.steps.currentIndex())
            task = computation(self.document, show_results, self._on_computed)
            self.tasks.start(replace(self.files.after_autosave(task), on_failed=self._show_fault))

    def save(self, under_new_name: bool) -> None:
        if self._commit_fields():
            (self.files.save_as if under_new_name else self.files.save)()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.document.update_mesh()
        super().changeEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        urls = event.mimeData().urls()
        event.setAccepted(len(urls) == 1 and urls[0].isLocalFile())

    def dropEvent(self, event: QDropEvent) -> None:
        path = Path(event.mimeData().urls()[0].toLocalFile())
        if path.suffix.lower() in (".toml", ".funbo"):
            self.files.open(path)
        else:
            self.steps.setCurrentIndex(0)
            self.geometry_step.regions.import_path(path)

    def import_geometry(self) -> None:
        self.steps.setCurrentIndex(0)
        self.geometry_step.regions.choose_and_import()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._commit_fields()
        if not self.files.may_discard():
            event.ignore()
            return
        self.tasks.abandon()
        self.hide()
        self.files.shut_down()
        self.tasks.worker.stop()
        self.geometry_step.view.shut_down()
        self.problem_step.shut_down()
        self.results_step.shut_down()

    def _commit_fields(self) -> bool:
        """Accept what is being typed, so that the values used are those that the user sees."""
        faults = [form.commit() for form in self.findChildren(OptionForm)]
        self.notify(next(filter(None, faults), ""))
        return not any(faults)

    def _on_warmed_up(self) -> None:
        # On this thread, because two threads must not import matplotlib at once.
        import funbo_engine.plots.catalogue  # noqa: F401

        # A full collection over every imported module would stall the window for 0.1 s.
        gc.freeze()
        gc.set_threshold(*_THRESHOLDS)
        for turn, pane in enumerate((self.results_step.current, self.results_step.pattern)):
            QTimer.singleShot(50 * turn, pane.view, pane.view.rehearse)
        if self.statusBar().currentMessage() == _WARMING:
            self.statusBar().clearMessage()

    def _on_replaced(self) -> None:
        if self.statusBar().currentMessage() != _WARMING:
            self.statusBar().clearMessage()
        if self.steps.currentIndex() == 2 and not self.document.runs:
            self.steps.setCurrentIndex(0)

    def _show_question(self) -> None:
        self.show_place(Place("goal"))
        self.show_place(FREQUENCY)

    def _show_results(self, step_at_start: int) -> None:
        """Go to the Results step, unless the user has changed steps since the run began."""
        if self.steps.currentIndex() == step_at_start:
            self.steps.setCurrentIndex(2)

    def _show_fault(self) -> None:
        """Go to the wizard, which names the fields at fault and often offers a remedy."""
        if not self.document.mesh_error and (fault := self.problem_step.current_fault()):
            self.steps.setCurrentIndex(1)
            self.notify(f"Not computed. {fault}")

    def _on_computed(self, result: Result) -> None:
        seconds = sum(point.seconds for point in result.all_points)
        self.statusBar().showMessage(f"Computed in {seconds:.{0 if seconds >= 10 else 2}f} s.")

    def _entitle(self) -> None:
        document = self.document
        name = document.path.name if document.path else document.study.title or "Untitled"
        self.setWindowTitle(f"{name}{' *' if self.files.has_unsaved_work() else ''} – FunBo")

    def _describe(self) -> None:
        study, structure = self.document.study, self.document.structure
        self._entitle()
        self.notify("")
        local = saved_scheduler() is None
        is_meshing = self.document.is_meshing
        self.summary.setText("Meshing…" if is_meshing else study_summary(study, structure, local))
        if structure is not None and local:
            try:
                check_fits(study, structure.unknowns, structure=structure)
            except InputError as error:
                self.notify(str(error))
