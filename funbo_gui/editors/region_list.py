"""The list of regions, with the ways to add, copy, hide and delete them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QFileDialog,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from funbo_engine import InputError
from funbo_engine.geometry.readers import FORMATS
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.geometry.structure import build_structure
from funbo_engine.options import starting_values
from funbo_engine.study.model import Frequency
from funbo_gui.document import Document
from funbo_gui.editors.import_dialog import ImportDialog


class RegionList(QWidget):
    selected = Signal()
    failed = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.list, self.shapes = QListWidget(), QMenu(self)
        self.list.setFixedHeight(90)
        self.list.setToolTip("Untick a region to hide it. It still counts in the computation.")
        self.add, self.duplicate = QPushButton("Add"), QPushButton("Duplicate")
        self.import_button, self.delete = QPushButton("Import…"), QPushButton("Delete")
        self.add.setMenu(self.shapes)
        for shape in SHAPES.values():
            if shape.name != "file":
                region = Region(shape.name, starting_values(shape.options))
                action = self.shapes.addAction(shape.title)
                action.triggered.connect(lambda _=False, region=region: self._add_clear(region))
        layout, row = QVBoxLayout(self), QHBoxLayout()
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.list)
        layout.addLayout(row)
        for button in (self.add, self.import_button, self.duplicate, self.delete):
            row.addWidget(button)
        self.list.currentRowChanged.connect(self.selected)
        self.list.itemChanged.connect(self._hide)
        self.import_button.clicked.connect(self.choose_and_import)
        self.duplicate.clicked.connect(self._duplicate)
        self.delete.clicked.connect(self._delete)
        document.changed.connect(self._refresh)
        self._refresh()

    @property
    def current(self) -> Region | None:
        regions = self._document.study.regions
        return regions[self.list.currentRow()] if regions else None

    def change(self, region: Region, description: str) -> None:
        regions = list(self._document.study.regions)
        regions[self.list.currentRow()] = region
        self._set(regions, description)

    def choose_and_import(self) -> None:
        patterns = " ".join(f"*{e} *{e.upper()}" for _, ends in FORMATS.values() for e in ends)
        if name := QFileDialog.getOpenFileName(self, "Import", "", f"Geometry ({patterns})")[0]:
            self.import_path(Path(name))

    def import_path(self, path: Path) -> None:
        try:
            dialog = ImportDialog(path, self._document.study.unit, self)
        except InputError as error:
            self.failed.emit(str(error))
            return

        def take() -> None:
            kept = () if dialog.replaces else self._document.study.regions
            self._set([*kept, dialog.region()], f"Import {path.name}")
            self.list.setCurrentRow(len(kept))

        dialog.accepted.connect(take)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _refresh(self) -> None:
        regions, row = self._document.study.regions, self.list.currentRow()
        self.list.blockSignals(True)
        # Items are kept, since a click on one of them may have led here.
        while self.list.count() > len(regions):
            self.list.takeItem(len(regions))
        self.list.addItems([""] * (len(regions) - self.list.count()))
        for index, region in enumerate(regions):
            item, name = self.list.item(index), region.name or SHAPES[region.shape].title
            item.setText(f"{index + 1}. {name} ({region.role})")
            item.setCheckState(Qt.CheckState.Unchecked if region.hidden else Qt.CheckState.Checked)
        self.list.setCurrentRow(min(max(row, 0), len(regions) - 1))
        self.list.blockSignals(False)
        self.duplicate.setEnabled(bool(regions))
        self.delete.setEnabled(len(regions) > 1)

    def _hide(self, item: QListWidgetItem) -> None:
        regions, row = list(self._document.study.regions), self.list.row(item)
        regions[row] = replace(regions[row], hidden=item.checkState() == Qt.CheckState.Unchecked)
        self._set(regions, "Hide or show region")

    def _add_clear(self, region: Region) -> None:
        """Add a region, lifted above everything that is there."""
        regions, structure = self._document.study.regions, self._document.structure
        if structure is not None:
            bottom = build_structure([region]).mesh.nodes[:, 2].min()
            lift = structure.mesh.nodes[:, 2].max() + structure.mesh.sphere.radius / 5 - bottom
            height = float(f"{region.center[2] + lift:.2g}")
            region = replace(region, center=(*region.center[:2], height))
        self._set([*regions, region], "Add region")
        self.list.setCurrentRow(len(regions))

    def _duplicate(self) -> None:
        if self.current is not None:
            self._add_clear(self.current)

    def _delete(self) -> None:
        regions = list(self._document.study.regions)
        del regions[self.list.currentRow()]
        self._set(regions, "Delete region")

    def _set(self, regions: Sequence[Region], description: str) -> None:
        study = replace(self._document.study, regions=tuple(regions), operators=None)
        if not study.frequency.values:  # Loaded operators need none, but regions do.
            study = replace(study, frequency=Frequency("ka", (0.5,)))
        self._document.edit(study, description)
