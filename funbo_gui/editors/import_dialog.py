"""Shows what a geometry file holds, and asks for what it leaves open."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from funbo_engine import InputError
from funbo_engine.errors import Code
from funbo_engine.geometry.materials import DIELECTRICS
from funbo_engine.geometry.readers.load import GROUP_ROLES, import_file
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import FileOptions
from funbo_engine.options import at_key
from funbo_engine.study.preview.first_mesh import region_box
from funbo_engine.units import LENGTH_UNITS, format_quantity
from funbo_gui.editors.import_preview import ImportPreview
from funbo_gui.editors.material_list import fit_shape_to_material
from funbo_gui.editors.role_names import plain_roles
from funbo_gui.tasks.busy_wait import run_and_wait
from funbo_gui.views.opengl import prepare_for_opengl
from funbo_gui.widgets import Notice, plain_label, side_panel

_MOST_GROUPS = 100


class ImportDialog(QDialog):
    """The dialog that imports a geometry file.

    It raises ``InputError`` at once if the file cannot be read. For an ``automatic`` mesh only the
    file's shape matters, so its triangles are not judged.
    """

    def __init__(self, path: Path, unit: str, parent: QWidget, automatic: bool = False) -> None:
        read, is_volume = partial(import_file, path, unit, exactly=automatic), False
        try:
            first = run_and_wait(read)
        except InputError as error:
            if not (is_volume := error.code == Code.ONLY_VOLUMES):
                raise
            first = run_and_wait(partial(read, as_solid=True))
        super().__init__(parent)
        self.setWindowTitle(f"Import {path.name}")
        self._path, self._states_unit = path.absolute(), first.states_unit
        self.replaces, self._automatic = False, automatic
        self.unit, self.report, self.notice = QComboBox(), plain_label(), Notice()
        self.unit.addItems(list(LENGTH_UNITS))
        self.unit.setCurrentText(unit)
        self.unit.activated.connect(self._refresh)
        questions = QWidget()
        form = QFormLayout(questions)
        form.setContentsMargins(0, 0, 0, 0)
        form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        self.material = QComboBox()
        self.material.setToolTip("You can choose another material, or your own, afterwards.")
        if not is_volume:
            self.material.addItem("A metal sheet", None)
        for name, dielectric in DIELECTRICS.items():
            self.material.addItem(f"A solid of {dielectric.title}", name)
        self.material.activated.connect(self._refresh)
        form.addRow("Import it as", self.material)
        self.override = QCheckBox("The file's own unit is wrong. Read it in")
        if first.states_unit:
            self.unit.setEnabled(False)
            self.override.toggled.connect(self.unit.setEnabled)
            self.override.toggled.connect(self._refresh)
            form.addRow(self.override, self.unit)
        else:
            form.addRow("The file states no unit. Read it in", self.unit)
        self.roles = {name: QComboBox() for name in first.groups[:_MOST_GROUPS]}
        self.preview, self.groups = ImportPreview(unit), QTreeWidget()
        self._list_groups()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.replace_button = QPushButton("Replace the regions")
        self.add_button = QPushButton("Add to them")
        for button in (self.replace_button, self.add_button):
            buttons.addButton(button, QDialogButtonBox.ButtonRole.ActionRole)
            button.clicked.connect(self._finish)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        panel = side_panel(420, self.report, self.notice, questions)
        body, left = QHBoxLayout(), QVBoxLayout()
        left.addWidget(panel, 1)
        left.addWidget(self.groups, 1)
        body.addLayout(left)
        body.addWidget(self.preview, 1)
        layout.addLayout(body, 1)
        self.groups.setFixedWidth(panel.width())
        self.groups.setVisible(bool(self.roles))
        layout.addWidget(buttons)
        self.replace_button.setDefault(True)
        self.replace_button.setFocus()
        self.resize(1020, 540)
        prepare_for_opengl(self)
        self.finished.connect(self.preview.shut_down)
        self._refresh()

    def _list_groups(self) -> None:
        groups = self.groups
        groups.setHeaderLabels(["Group (select one to see it)", "Role"])
        groups.setRootIsDecorated(False)
        groups.header().setStretchLastSection(False)
        groups.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for name, menu in self.roles.items():
            for role, label in {"": "As the region", **GROUP_ROLES, **plain_roles()}.items():
                menu.addItem(label, role)
            menu.setAccessibleName(f"Role of {name}")
            menu.activated.connect(self._take_role)
            groups.setItemWidget(QTreeWidgetItem(groups, [name]), 1, menu)
            groups.setColumnWidth(1, menu.sizeHint().width())
        groups.itemSelectionChanged.connect(self._show_preview)

    def _take_role(self) -> None:
        """Apply a new role and clear the highlight, which would hide that role's colour."""
        self.groups.clearSelection()
        self._refresh()

    def _show_preview(self) -> None:
        group = next((item.text(0) for item in self.groups.selectedItems()), None)
        is_solid = self.material.currentData() is not None
        self.preview.show_file(self._options(), self._automatic, is_solid, group)

    def region(self) -> Region:
        region = Region("file", self._options(), self._path.stem)
        if (material := self.material.currentData()) is None:
            return region
        return fit_shape_to_material(replace(region, material=material, role="uncontrollable"))

    def _options(self) -> FileOptions:
        groups = {
            name: menu.currentData() for name, menu in self.roles.items() if menu.currentData()
        }
        override = self.override.isChecked()
        return replace(
            FileOptions.starting(),
            path=self._path,
            unit=self.unit.currentText() if override or not self._states_unit else None,
            override_unit=override,
            groups=groups or None,
        )

    def _finish(self) -> None:
        self.replaces = self.sender() is self.replace_button
        self.accept()

    def _refresh(self) -> None:
        options, region, readable = self._options(), self.region(), True
        try:
            file = run_and_wait(lambda: options.imported(self._automatic, region.is_solid))
            if region.is_solid:  # This refuses a surface that is not closed.
                with at_key("This region"):
                    run_and_wait(partial(region_box, region, self._automatic))
        except InputError as error:
            self.notice.say(str(error))
            self.report.clear()
            readable = False
        else:
            mesh = file.mesh
            size = " × ".join(
                format_quantity(side, "m") for side in np.ptp(mesh.nodes, axis=0) if side
            )
            counts = f"{len(mesh.triangles):,} triangles, {mesh.unknowns:,} unknowns"
            if self._automatic:
                counts = "FunBo makes its own mesh of this shape."
            elif region.is_solid:
                counts = f"{len(mesh.triangles):,} triangles"
            if region.thickness is not None:
                size += f", with a thickness of {format_quantity(region.thickness, 'm')}"
            self.report.setText("\n".join([f"Size: {size}", counts, *file.repairs]))
            self.notice.say("\n".join(file.warnings))
        if readable:
            self._show_preview()
        else:
            self.preview.clear()
        self.replace_button.setEnabled(readable)
        self.add_button.setEnabled(readable)
