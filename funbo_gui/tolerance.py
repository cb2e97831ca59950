"""A study's tolerance in the window: its menu, and the button that switches it on."""

from collections.abc import Iterable
from dataclasses import replace

from PySide6.QtWidgets import QHBoxLayout, QInputDialog, QLabel, QPushButton, QWidget

from funbo_engine import Study
from funbo_engine.errors import Remedy
from funbo_engine.notes import HAND_SET_MESH, as_note
from funbo_engine.options import Number
from funbo_engine.presentation.next_steps import AUTOMATIC_MESH
from funbo_engine.study.execution.automatic import meshes_automatically
from funbo_engine.study.io.study_keys import TOLERANCE
from funbo_gui.document import Document
from funbo_gui.forms.fields import Menu

DEFAULT_TOLERANCE: float = TOLERANCE.suggested
_PRESETS = (0.02, 0.01, 0.005, 0.002, 0.001)
_BY_HAND, _ANOTHER = "Mesh set by hand", "Another value…"
_HELP = (
    "This is the tolerance. FunBo meshes the true shape, and refines the mesh until the estimated "
    "error of the answer is below it. A smaller tolerance takes longer."
)


def percent(tolerance: float) -> str:
    return f"{100 * tolerance:.3g} %"


USE_AUTOMATIC_MESH = AUTOMATIC_MESH.label


def why_no_tolerance(study: Study) -> str:
    """Why a tolerance would have no effect on this study, or an empty string."""
    if study.operators is not None:
        return "Loaded matrices have no mesh that FunBo could refine."
    if study.problem.options.files:
        return "Your own arrays belong to the mesh that is set by hand, so a tolerance is not used."
    return ""


def why_not_automatic(study: Study) -> str:
    """Why a tolerance would not replace the mesh that is set by hand, or an empty string."""
    if meshes_automatically(replace(study, tolerance=DEFAULT_TOLERANCE)):
        return ""
    return why_no_tolerance(study) or (
        "A shape search cuts the mesh that is set by hand. A tolerance applies only to the limit "
        "that the shape is compared with."
    )


def with_automatic_mesh(study: Study) -> Study | None:
    """The study with an automatic mesh, or None if it has one already or cannot have one."""
    if study.tolerance is not None or why_not_automatic(study):
        return None
    return replace(study, tolerance=DEFAULT_TOLERANCE)


def blames_the_mesh(warnings: Iterable[str], remedies: Iterable[str] = ()) -> bool:
    is_warned = any(as_note(warning).code == HAND_SET_MESH for warning in warnings)
    return is_warned or not {Remedy.REFINE_MESH, Remedy.COARSEN_MESH}.isdisjoint(remedies)


class AutomaticMeshButton(QPushButton):
    """The button that stands beside a warning about a mesh that is set by hand."""

    def __init__(self, document: Document) -> None:
        super().__init__(USE_AUTOMATIC_MESH)
        self._document = document
        self.setToolTip(_HELP)
        self.clicked.connect(self._switch_on)
        self.hide()

    def offer(self, wanted: bool) -> None:
        self.setVisible(wanted and with_automatic_mesh(self._document.study) is not None)

    def _switch_on(self) -> None:
        if (study := with_automatic_mesh(self._document.study)) is not None:
            self._document.edit(study, "Mesh automatically")


class AccuracyMenu(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.menu, label = Menu(len(_BY_HAND) - 3), QLabel("Accuracy")
        self.menu.setAccessibleName("Accuracy")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(6, 0, 6, 0)
        layout.addWidget(label)
        layout.addWidget(self.menu)
        self.menu.activated.connect(self._choose)
        document.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        study = self._document.study
        reason = why_no_tolerance(study)
        chosen = None if reason else study.tolerance
        self.menu.clear()
        for tolerance in sorted({*_PRESETS, chosen or DEFAULT_TOLERANCE}, reverse=True):
            self.menu.addItem(f"Tolerance {percent(tolerance)}", tolerance)
        self.menu.addItems([_BY_HAND, _ANOTHER])
        self.menu.setCurrentIndex(
            self.menu.findData(chosen) if chosen else self.menu.findText(_BY_HAND)
        )
        if study.operators is not None:
            self.menu.setItemText(self.menu.currentIndex(), "Loaded matrices")
        self.menu.setEnabled(not reason)
        self.setToolTip(why_not_automatic(study) or _HELP)

    def _choose(self) -> None:
        study, tolerance = self._document.study, self.menu.currentData()
        if self.menu.currentText() == _ANOTHER:
            tolerance = self._ask() or study.tolerance
        self._document.edit(replace(study, tolerance=tolerance), "Change accuracy")
        self._refresh()

    def _ask(self) -> float | None:
        limits, tolerance = TOLERANCE.type, self._document.study.tolerance or DEFAULT_TOLERANCE
        assert isinstance(limits, Number)
        lowest, highest = limits.minimum, limits.maximum
        question = f"The error allowed in the answer, from {percent(lowest)} to {percent(highest)}:"
        value, accepted = QInputDialog.getDouble(
            self, "Tolerance", question, 100 * tolerance, 100 * lowest, 100 * highest, 2, step=0.1
        )
        return round(value / 100, 6) if accepted else None
