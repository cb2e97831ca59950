"""The wizard: the frequency and the pages, beside the flow chart and the geometry."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QIcon, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QStyle, QTabWidget, QVBoxLayout, QWidget

from funbo_engine.study.preview.plan import Files, Preview, look_into_files, preview
from funbo_gui.document import Document
from funbo_gui.forms.guided_form import help_label
from funbo_gui.forms.option_form import OptionForm
from funbo_gui.shell.cluster_dialog import saved_scheduler
from funbo_gui.tasks.busy_wait import run_and_wait
from funbo_gui.tolerance import AutomaticMeshButton, blames_the_mesh
from funbo_gui.widgets import Notice
from funbo_gui.wizard.arrows import problem_scene
from funbo_gui.wizard.constraint_pages import AffinePage, ConstraintsPage
from funbo_gui.wizard.error_display import Fault, fault_of, mesh_fault, vary_fault
from funbo_gui.wizard.frequency_form import FrequencyForm
from funbo_gui.wizard.goal_page import GoalPage
from funbo_gui.wizard.operators_page import OperatorsPage
from funbo_gui.wizard.page import Page
from funbo_gui.wizard.page_layout import FREQUENCY, GEOMETRY, PAGES, Place
from funbo_gui.wizard.review_page import ReviewPage
from funbo_gui.wizard.side_view import SideView
from funbo_gui.wizard.vary_page import VaryPage

_ARROWS_HELP = "Drag to turn the view. Directions, polarizations and nulls show as arrows."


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
        self.tabs, self._ready = QTabWidget(), help_label()
        self.back, self.next = QPushButton("Back"), QPushButton("Next")
        self.notice, self.warnings = Notice(), Notice()
        self.mesh_automatically = AutomaticMeshButton(document)
        self.mend, self.show_fault = QPushButton(), QPushButton("Show me where")
        self.side = SideView(self.warnings, self.mesh_automatically)
        self.chart, self.view = self.side.chart, self.side.view
        self._lay_out()
        self.back.clicked.connect(lambda: self.tabs.setCurrentIndex(self.tabs.currentIndex() - 1))
        self.next.clicked.connect(lambda: self.tabs.setCurrentIndex(self.tabs.currentIndex() + 1))
        self.goal.place_requested.connect(self.show_place)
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
        """Open the page of a place, and give the keyboard focus to its field."""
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

    def _lay_out(self) -> None:
        for number, (key, page) in enumerate(self.pages.items()):
            self.tabs.addTab(page, PAGES[key].name)
            self.tabs.setTabToolTip(number, PAGES[key].help)
        pages, buttons = QVBoxLayout(), QHBoxLayout()
        buttons.addWidget(self.mend)
        buttons.addWidget(self.show_fault)
        buttons.addWidget(self._ready, 1)
        buttons.addWidget(self.back)
        buttons.addWidget(self.next)
        pages.setSpacing(6)
        pages.addWidget(self.frequency)
        pages.addWidget(self.tabs, 1)
        pages.addWidget(self.notice)
        pages.addLayout(buttons)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(9, 4, 9, 0)
        layout.setSpacing(14)
        layout.addLayout(pages, 11)
        layout.addWidget(self.side, 10)

    def _refresh(self) -> None:
        # The preview loads parts of scipy and may read files, so it waits until it is seen.
        if self.isVisible():
            self._look_ahead()
        self.frequency.refresh()
        for page in self.pages.values():
            page.refresh(self._files, self.preview)
        self._signpost()

    def current_fault(self) -> str:
        """The fault that prevents a run, in the words that are on the screen."""
        self._look_ahead()
        return self.fault.text

    def _look_ahead(self) -> None:
        document = self._document
        self._files = run_and_wait(lambda: look_into_files(document.study))
        study, structure = document.study, document.structure
        if document.mesh_error:
            self.preview = Preview()
            self.fault = mesh_fault(document.mesh_error, document.mesh_remedies, study)
        else:
            self.preview = preview(study, structure, self._files, saved_scheduler() is None)
            error = self.preview.error
            self.fault = fault_of(error, study, structure) if error else Fault("")
        if (obstacle := self.vary.look_ahead()) and not self.fault.text:
            self.fault = vary_fault(obstacle, study)
        self.notice.say(self.fault.text)
        self.warnings.say("\n".join(self.preview.warnings))
        self.mesh_automatically.offer(blames_the_mesh(self.preview.warnings))
        optimizes = study.problem.declaration.formulate is not None
        self.side.show_route(self.preview.route, optimizes)
        scene = None if structure is None else problem_scene(study, structure)
        self.view.show_scene(scene, study.regions, study.unit)
        self.view.setVisible(scene is not None)
        loaded = "Loaded matrices have no geometry to show." if study.operators else ""
        self.side.view_caption.setText(loaded if scene is None else _ARROWS_HELP)

    def _signpost(self) -> None:
        """Mark the pages that have a fault, and show the ways to go on from this page."""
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
        self.show_fault.setVisible(elsewhere)
        self._ready.setText("" if troubled or self.fault.text else "Ready: press F5 on any page.")
        self.back.setEnabled(index > 0)
        self.next.setEnabled(index < len(self.pages) - 1)

    def _show_fault(self) -> None:
        if self.fault.page is not None:
            self.show_place(Place(self.fault.page))

    def _mend(self) -> None:
        if self.fault.remedy is not None:
            description, study = self.fault.remedy
            self._document.edit(study, description)
