"""The advanced heading of the Geometry step: all that concerns triangles."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QToolButton, QVBoxLayout, QWidget

from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.study.execution.automatic import meshes_automatically
from funbo_engine.study.io.study_keys import MAX_UNKNOWNS
from funbo_gui.document import Document
from funbo_gui.forms.guided_form import help_label
from funbo_gui.forms.option_form import OptionForm
from funbo_gui.tolerance import DEFAULT_TOLERANCE, percent, why_no_tolerance, why_not_automatic

_AUTOMATIC = (
    "The view shows the first mesh. Compute refines it until the estimated error is below {}, but "
    "never beyond the number of unknowns that is set below."
)
_MARKED = "Roles are marked on the region's own triangles, which the fields below set."
_BY_HAND = "Every answer holds on this mesh only, and its error is not estimated."


class MeshSettings(QWidget):
    """The mesh settings.

    ``form`` holds those mesh keys of the selected region that have an effect.
    """

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._last_tolerance = document, DEFAULT_TOLERANCE
        self._was_by_hand = False
        self.heading, self.by_hand = QToolButton(), QCheckBox("Set the mesh by hand")
        self.form, self.effort, self.explanation = OptionForm(), OptionForm(), help_label()
        self.heading.setText("Advanced: the mesh")
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.setStyleSheet("QToolButton { border: none; font-weight: bold; }")
        self.heading.setCheckable(True)
        self._body = QWidget()
        layout, column = QVBoxLayout(self), QVBoxLayout(self._body)
        for box, widgets in (
            (layout, (self.heading, self._body)),
            (column, (self.by_hand, self.explanation, self.form, self.effort)),
        ):
            box.setContentsMargins(0, 0, 0, 0)
            for widget in widgets:
                box.addWidget(widget)
        self.heading.toggled.connect(self._unfold)
        self.by_hand.clicked.connect(self._switch)
        self.effort.edited.connect(self._limit_effort)
        self._unfold(False)

    def show_region(self, region: Region | None, marking: bool) -> None:
        study = self._document.study
        automatic, reason = meshes_automatically(study), why_not_automatic(study)
        self._last_tolerance = study.tolerance or self._last_tolerance
        if not automatic and not self._was_by_hand:
            self.heading.setChecked(True)
        self._was_by_hand = not automatic
        self.by_hand.setChecked(not automatic)
        self.by_hand.setEnabled(not reason)
        keys, values = [], {}
        if region is not None and (not automatic or marking or region.marks is not None):
            keys = [option for option in SHAPES[region.shape].options if option.purpose == "mesh"]
            values = region.options.by_name()
        self.form.show_values(keys, values, study.unit)
        refines = study.tolerance is not None and not why_no_tolerance(study)
        self.effort.show_values([MAX_UNKNOWNS] * refines, vars(study), study.unit)
        self.form.setVisible(bool(keys))
        self.effort.setVisible(refines)
        if not automatic:
            self.explanation.setText(reason or _BY_HAND)
        else:
            tolerance = percent(self._last_tolerance)
            self.explanation.setText(_MARKED if keys else _AUTOMATIC.format(tolerance))

    def _unfold(self, unfolded: bool) -> None:
        self.heading.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)
        self._body.setVisible(unfolded)

    def _switch(self, by_hand: bool) -> None:
        study = replace(self._document.study, tolerance=None if by_hand else self._last_tolerance)
        self._document.edit(study, "Set the mesh by hand" if by_hand else "Mesh automatically")

    def _limit_effort(self, _: str, unknowns: int | None) -> None:
        study = replace(self._document.study, max_unknowns=unknowns)
        self._document.edit(study, "Change most unknowns")
