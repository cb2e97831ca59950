"""The wizard: its pages, beside the flow chart, the frequency and the geometry."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QIcon, QResizeEvent, QShowEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QPushButton,
    QStyle,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from funbo_engine.frontend.problems import KINDS, Files, Preview, look_into_files, preview
from funbo_gui.document import Document
from funbo_gui.forms.guided_form import help_label
from funbo_gui.forms.option_form import OptionForm
from funbo_gui.shell.cluster_dialog import saved_scheduler
from funbo_gui.tasks.busy_wait import patiently
from funbo_gui.tolerance import AutomaticMeshButton, blames_the_mesh
from funbo_gui.views.view3d import View3D
from funbo_gui.widgets import Notice, plain_label
from funbo_gui.wizard.arrows import problem_scene
from funbo_gui.wizard.constraint_pages import AffinePage, ConstraintsPage
from funbo_gui.wizard.error_display import Fault, fault_of, mesh_remedy
from funbo_gui.wizard.flow_chart import SOLVERS, FlowChart
from funbo_gui.wizard.frequency_form import FrequencyForm
from funbo_gui.wizard.goal_page import GoalPage
from funbo_gui.wizard.operators_page import OperatorsPage
from funbo_gui.wizard.page import Page
from funbo_gui.wizard.page_layout import FREQUENCY, GEOMETRY, PAGES, Place
from funbo_gui.wizard.review_page import ReviewPage
from funbo_gui.wizard.vary_page import VaryPage

_SWEEP_HELP = "Type either one. For a sweep, write 700 to 960 MHz in 14 points, or 0.1; 0.2; 0.5."
_BAND_HELP = "The band sets the frequency. Each band is judged at its centre."
_CHART_HELP = "FunBo finds this path by itself. The Review page explains the QCQP."
_LOADED_HELP = "Optional with loaded operators: the one frequency at which they were made."


class ProblemStep(QWidget):
    geometry_requested = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._files = document, Files()
        self.preview, self.fault = Preview(), Fault("")
        self.goal, self.operators = GoalPage(document), OperatorsPage(document)
        self.affine, self.review = AffinePage(document), ReviewPage(document)
        self.vary, constraints = VaryPage(document), ConstraintsPage(document)
        pages = self.goal, self.operators, constraints, self.affine, self.vary, self.review
        self.pages: dict[str, Page] = {page.key: page for page in pages}
        self.kinds, self.frequency = self.goal.kinds, FrequencyForm(document)
        self.tabs, self.chart, self.view = QTabWidget(), FlowChart(), View3D()
        self.back, self.next = QPushButton("Back"), QPushButton("Next")
        self.notice, self.warnings = Notice(), Notice()
        self.mesh_automatically = AutomaticMeshButton(document)
        self.mend, self.show_fault = QPushButton(), QPushButton("Show")
        self.route_caption, self._frequency_help = plain_label(), help_label()
        self._view_caption, self._ready = help_label(), help_label()
        self._chart_help = help_label(_CHART_HELP)
        self._lay_out()
        self.back.clicked.connect(lambda: self.tabs.setCurrentIndex(self.tabs.currentIndex() - 1))
        self.next.clicked.connect(lambda: self.tabs.setCurrentIndex(self.tabs.currentIndex() + 1))
        self.mend.clicked.connect(self._mend)
        self.show_fault.clicked.connect(self._show_fault)
        self.tabs.currentChanged.connect(self._signpost)
        for form in self.findChildren(OptionForm):
            form.judged.connect(self._signpost)
        document.changed.connect(self._refresh)
        self._refresh()

    def shut_down(self) -> None:
        self.view.shut_down()

    def show_place(self, place: Place) -> None:
        """Open its page, and give its field the keyboard."""
        if place == GEOMETRY:
            self.geometry_requested.emit()
        elif place == FREQUENCY:
            self.frequency.fields["hz"].take_focus()
        else:
            page = self.pages[place.page]
            self.tabs.setCurrentWidget(page)
            if place.option in page.options.fields:
                page.options.fields[place.option].take_focus()

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            self._refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        # A 3D view frames its scene by its height, and would crop it if it were much taller.
        self.view.setMaximumHeight(self.width() // 4)

    def _lay_out(self) -> None:
        for key, page in self.pages.items():
            self.tabs.addTab(page, PAGES[key])
        pages, fault, buttons = QVBoxLayout(), QHBoxLayout(), QHBoxLayout()
        fault.addWidget(self.notice, 1)
        fault.addWidget(self.mend)
        fault.addWidget(self.show_fault)
        buttons.addWidget(self._ready, 1)
        buttons.addWidget(self.back)
        buttons.addWidget(self.next)
        pages.addWidget(self.tabs, 1)
        pages.addLayout(fault)
        pages.addLayout(buttons)
        chart, side = QVBoxLayout(), QVBoxLayout()
        chart.addWidget(plain_label("How it is solved", 1.2))
        chart.addWidget(self.chart, 1)
        chart.addWidget(self.route_caption)
        chart.addWidget(self._chart_help)
        chart.addStretch()
        for widget in (plain_label("Frequency", 1.2), self.frequency, self._frequency_help):
            side.addWidget(widget)
        side.addWidget(self.warnings)
        side.addWidget(self.mesh_automatically)
        side.addWidget(self.view, 1)
        side.addWidget(self._view_caption)
        side.addStretch()
        layout = QHBoxLayout(self)
        layout.setSpacing(14)
        for column, stretch in ((pages, 21), (chart, 9), (side, 10)):
            column.setSpacing(6)
            layout.addLayout(column, stretch)

    def _refresh(self) -> None:
        # The preview loads parts of scipy and may read files, so it waits until it is seen.
        if self.isVisible():
            self._look_ahead()
        self.frequency.refresh()
        for page in self.pages.values():
            page.refresh(self._files, self.preview)
        self._signpost()

    def current_fault(self) -> str:
        """What stands in the way of a run, in the words on the screen."""
        self._look_ahead()
        return self.fault.text

    def _look_ahead(self) -> None:
        document = self._document
        self._files = patiently(lambda: look_into_files(document.study))
        study, structure = document.study, document.structure
        if document.mesh_error:
            self.preview = Preview()
            self.fault = Fault(
                f"The regions cannot be meshed. {document.mesh_error}",
                remedy=mesh_remedy(study, document.mesh_remedies),
            )
        else:
            self.preview = preview(study, structure, self._files, saved_scheduler() is None)
            error = self.preview.error
            self.fault = fault_of(error, study, structure) if error else Fault("")
        if (obstacle := self.vary.look_ahead()) and not self.fault.text:
            self.fault = Fault(obstacle, self.vary.key)
        self.notice.say(self.fault.text)
        self.warnings.say("\n".join(self.preview.warnings))
        self.mesh_automatically.offer(blames_the_mesh(self.preview.warnings))
        self.chart.show_route(self.preview.route)
        self._chart_help.setVisible(bool(self.preview.route))
        self.route_caption.setText(self._about_route())
        typed = _LOADED_HELP if study.operators else _SWEEP_HELP
        self._frequency_help.setText(_BAND_HELP if study.problem.options.frequencies else typed)
        scene = None if structure is None else problem_scene(study, structure)
        self.view.show_scene(scene, study.regions)
        self.view.setVisible(scene is not None)
        if scene is None:
            caption = "Loaded operators have no geometry to show." if study.operators else ""
        else:
            caption = "Drag to turn the view. Directions, polarizations and nulls show as arrows."
        self._view_caption.setText(caption)

    def _about_route(self) -> str:
        if KINDS[self._document.study.problem.kind].formulate is None:
            return "This problem solves no QCQP, so it takes no path through the chart."
        solvers = (SOLVERS[step] for step in self.preview.route if step in SOLVERS)
        return next(solvers, "The path lights up once the problem can be solved.")

    def _signpost(self) -> None:
        """Mark the pages that have a fault, and offer the ways on from this one."""
        index, troubled = self.tabs.currentIndex(), bool(self.frequency.notice.text())
        warning = self.style().standardIcon(QStyle.StandardPixmap.SP_MessageBoxWarning)
        for number, (key, page) in enumerate(self.pages.items()):
            faults = [form.notice.text() for form in page.findChildren(OptionForm)]
            text = self.fault.text if self.fault.page == key else next(filter(None, faults), "")
            self.tabs.setTabIcon(number, warning if text else QIcon())
            troubled = troubled or bool(text)
        elsewhere = self.fault.page not in (None, list(self.pages)[index])
        self.mend.setText(self.fault.remedy[0] if self.fault.remedy else "")
        self.mend.setVisible(self.fault.remedy is not None)
        self.show_fault.setVisible(elsewhere and not self.fault.remedy)
        self._ready.setText("" if troubled or self.fault.text else "Ready: press F5 on any page.")
        self.back.setEnabled(index > 0)
        self.next.setEnabled(index < len(self.pages) - 1)

    def _show_fault(self) -> None:
        if self.fault.page is not None:
            self.tabs.setCurrentWidget(self.pages[self.fault.page])

    def _mend(self) -> None:
        if self.fault.remedy is not None:
            description, study = self.fault.remedy
            self._document.edit(study, description)
