"""What the current must obey: the quadratic constraints, and the affine ones."""

from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QFormLayout, QLabel, QWidget

from funbo_engine.geometry.region import ROLES
from funbo_engine.study.preview.plan import Files, Preview
from funbo_gui.document import Document
from funbo_gui.editors.role_names import full_roles
from funbo_gui.forms.fields import discard
from funbo_gui.forms.guided_form import heading, help_label
from funbo_gui.widgets import ToolChoice, plain_label
from funbo_gui.wizard.labels import region_name
from funbo_gui.wizard.page import Page, scroll_column, widget_group

_LONGEST_NAME = 28


class ConstraintsPage(Page):
    def __init__(self, document: Document) -> None:
        super().__init__("constraints", document)
        self._none = plain_label("This question has no requirements to choose.")
        self._layout.addWidget(scroll_column(self._none, self.options), 1)

    def refresh(self, files: Files, preview: Preview) -> None:
        super().refresh(files, preview)
        self._none.setVisible(not self.options.fields)


class AffinePage(Page):
    def __init__(self, document: Document) -> None:
        super().__init__("affine", document)
        self.roles: list[ToolChoice] = []
        self._names: list[QLabel] = []
        self._explanation, table = help_label(), QWidget()
        self._rows = QFormLayout(table)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        regions = widget_group(heading("Role of each region"), table, self._explanation)
        self._layout.addWidget(scroll_column(regions, self.options), 1)

    def refresh(self, files: Files, preview: Preview) -> None:
        super().refresh(files, preview)
        study, structure = self.study, self._document.structure
        self._resize(len(study.regions))
        for index, region in enumerate(study.regions):
            name = region_name(study, index)
            name = name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…"
            if structure is not None and (own := structure.region_index == index).any():
                share = np.average(structure.controllable[own], weights=structure.mesh.areas[own])
                if not structure.controllable[own].all() and (share or region.marks):
                    name += f" ({share:.0%} controllable)"
            self._names[index].setText(name)
            for role, label in full_roles(study, region.is_solid).items():
                self.roles[index].buttons[role].setText(label)
            self.roles[index].buttons[region.role].setChecked(True)
        if study.operators is not None:
            text = "With loaded matrices, list the fixed unknowns on the page Source and model."
        elif not self.kind.needs_control:
            text = "This problem takes every region as it is, regardless of its role."
        else:
            text = (
                "The design goes in a controllable region (blue), so any current may flow there. "
                "An uncontrollable one (yellow) is solid metal that stays as it is drawn, such as "
                "a chassis or a ground plane. "
                "To give part of a region a role, mark it in the Geometry step."
            )
            if any(region.is_solid for region in study.regions):
                text += (
                    " An uncontrollable dielectric (green) stays as it is drawn, such as a board. "
                    "The bound on a controllable one holds for every design that is cut from it."
                )
        self._explanation.setText(text)

    def _resize(self, count: int) -> None:
        while len(self.roles) > count:
            self._rows.takeRow(len(self.roles) - 1)
            discard(self.roles.pop())
            discard(self._names.pop())
        for index in range(len(self.roles), count):
            self.roles.append(ToolChoice(ROLES))
            self._names.append(plain_label())
            self._names[-1].setWordWrap(False)
            self.roles[-1].chosen.connect(lambda role, index=index: self._set_role(index, role))
            self._rows.addRow(self._names[-1], self.roles[-1])

    def _set_role(self, index: int, role: str) -> None:
        regions = list(self.study.regions)
        if role != regions[index].role:
            regions[index] = replace(regions[index], role=role, marks=None)
            self._change("Change role", regions=tuple(regions))
