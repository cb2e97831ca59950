"""Switching the infinite ground plane on, and setting its height."""

from dataclasses import replace

from PySide6.QtWidgets import QCheckBox, QPushButton, QVBoxLayout, QWidget

from funbo_engine import InputError, Study
from funbo_engine.errors import Remedy
from funbo_engine.operators.environment import GroundPlane
from funbo_engine.study.io.study_keys import GROUND_PLANE_OPTIONS
from funbo_engine.study.preview.first_mesh import ground_under
from funbo_gui.document import Document
from funbo_gui.forms.option_form import OptionForm
from funbo_gui.tasks.busy_wait import run_and_wait


class GroundSettings(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.switch, self.form = QCheckBox("Infinite ground plane"), OptionForm()
        self.switch.setToolTip(
            "A perfect conductor fills all space below a height z. Metal may stand on it, and may "
            "be fed at its foot."
        )
        self.put_under = QPushButton("Put the ground under the metal")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.switch, self.form, self.put_under):
            layout.addWidget(widget)
        self.switch.clicked.connect(self._switch)
        self.form.edited.connect(lambda _, z: self._set(GroundPlane(z), "Move ground plane"))
        self.put_under.clicked.connect(
            lambda: self._set(_under(document.study), "Move ground plane")
        )
        document.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        study = self._document.study
        self.switch.setEnabled(study.operators is None)
        self.switch.setChecked(study.ground is not None)
        self.form.show_values(GROUND_PLANE_OPTIONS, {"z": study.ground or 0.0}, study.unit)
        self.form.setVisible(study.ground is not None)
        self.put_under.setVisible(Remedy.MOVE_GROUND in self._document.mesh_remedies)

    def _switch(self, wanted: bool) -> None:
        if wanted:
            self._set(_under(self._document.study), "Add ground plane")
        else:
            self._set(None, "Remove ground plane")

    def _set(self, plane: GroundPlane | None, description: str) -> None:
        self._document.edit(replace(self._document.study, ground_plane=plane), description)


def _under(study: Study) -> GroundPlane:
    try:
        return GroundPlane(run_and_wait(lambda: ground_under(study)))
    except InputError:  # The regions have a fault of their own, which is already shown.
        return GroundPlane()
