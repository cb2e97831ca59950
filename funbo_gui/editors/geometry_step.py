"""The regions and their parameters, beside a live view of the mesh."""

from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtWidgets import QHBoxLayout, QListWidget, QPushButton, QVBoxLayout, QWidget

from funbo_engine.geometry.region import REGION_OPTIONS, Region
from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.geometry.structure import Structure
from funbo_engine.options import Choice, Option, starting_values
from funbo_engine.units import LENGTH_UNITS
from funbo_gui.document import Document
from funbo_gui.forms.option_form import OptionForm
from funbo_gui.views.scene import geometry_scene
from funbo_gui.views.view3d import View3D
from funbo_gui.widgets import Notice, plain_label, side_panel

_SHAPE = Option(
    "shape", Choice({name: shape.title for name, shape in SHAPES.items()}), "Shape", "Its outline."
)


class GeometryStep(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shown: Structure | None = None
        self.regions, self.form, self.view = QListWidget(), OptionForm(), View3D()
        self.regions.setFixedHeight(90)
        self.add, self.remove = QPushButton("Add"), QPushButton("Remove")
        self.notice, self._caption = Notice(), plain_label()
        buttons = QWidget()
        row = QHBoxLayout(buttons)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.add)
        row.addWidget(self.remove)
        heading = plain_label("Where may the current flow?", 1.2)
        layout, canvas = QHBoxLayout(self), QVBoxLayout()
        layout.addWidget(side_panel(380, heading, self.regions, buttons, self.form, self.notice))
        layout.addLayout(canvas, 1)
        canvas.addWidget(self.view, 1)
        canvas.addWidget(self._caption)
        self.regions.currentRowChanged.connect(self._show_region)
        self.form.edited.connect(self._edit)
        self.add.clicked.connect(self._add)
        self.remove.clicked.connect(self._remove)
        document.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        document, row = self._document, self.regions.currentRow()
        regions, structure = document.study.regions, document.structure
        self.regions.blockSignals(True)
        self.regions.clear()
        for number, region in enumerate(regions, start=1):
            name = region.name or SHAPES[region.shape].title
            self.regions.addItem(f"{number}. {name} ({region.role})")
        self.regions.setCurrentRow(min(max(row, 0), len(regions) - 1))
        self.regions.blockSignals(False)
        self.remove.setEnabled(len(regions) > 1)
        self.add.setEnabled(bool(regions))
        self._show_region()
        self.notice.say("\n".join(structure.warnings) if structure else document.mesh_error)
        self._caption.setText(_caption(structure, document.study.unit) if structure else "")
        if structure is not self._shown:
            self._shown = structure
            self.view.show_scene(geometry_scene(structure) if structure else None)

    def _show_region(self) -> None:
        study = self._document.study
        if not study.regions:
            self.form.show_values((), {}, study.unit)
            return
        region = study.regions[self.regions.currentRow()]
        options = (_SHAPE, *SHAPES[region.shape].options, *REGION_OPTIONS)
        self.form.show_values(options, {**vars(region), **region.options}, study.unit)

    def _edit(self, name: str, value: Any) -> None:
        regions, row = list(self._document.study.regions), self.regions.currentRow()
        region, changes = regions[row], {name: value}
        if name == "shape" and value != region.shape:
            changes["options"] = starting_values(SHAPES[value].options)
        elif name in region.options:
            changes = {"options": {**region.options, name: value}}
        elif name == "conductivity" and value:
            changes["surface_impedance"] = 0j
        elif name == "surface_impedance" and value:
            changes["conductivity"] = None
        regions[row] = replace(region, **changes)
        self._set(regions, f"Change {name.replace('_', ' ')}")

    def _add(self) -> None:
        regions, structure = self._document.study.regions, self._document.structure
        region = regions[self.regions.currentRow()]
        # A copy, lifted clear of everything that is there.
        lift = 0.0
        if structure is not None:
            lift = float(np.ptp(structure.mesh.nodes[:, 2]) + structure.mesh.sphere.radius / 5)
        center = (*region.center[:2], region.center[2] + float(f"{lift:.2g}"))
        self._set([*regions, replace(region, name="", center=center)], "Add region")
        self.regions.setCurrentRow(len(regions))

    def _remove(self) -> None:
        regions = list(self._document.study.regions)
        del regions[self.regions.currentRow()]
        self._set(regions, "Remove region")

    def _set(self, regions: list[Region], description: str) -> None:
        self._document.edit(replace(self._document.study, regions=tuple(regions)), description)


def _caption(structure: Structure, unit: str) -> str:
    mesh, scale = structure.mesh, LENGTH_UNITS[unit]
    size = " × ".join(f"{side / scale:.4g}" for side in np.ptp(mesh.nodes, axis=0))
    return (
        f"{size} {unit}, enclosing radius a = {mesh.sphere.radius / scale:.4g} {unit}, "
        f"{len(mesh.triangles):,} triangles. Blue is controllable, yellow is not."
    )
