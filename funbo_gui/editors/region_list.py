"""The list of regions, with the ways to add, copy, place, order, hide and delete them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QFileDialog,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from funbo_engine import InputError
from funbo_engine.geometry.board_model.packing import is_board_path
from funbo_engine.geometry.boards.reading import BOARD_SUFFIXES
from funbo_engine.geometry.readers import FORMATS
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.geometry.solids.substrates import needs_thickness, substrate_under
from funbo_engine.study.execution.automatic import meshes_automatically
from funbo_engine.study.model import Frequency
from funbo_engine.study.variation.parameters import with_regions
from funbo_gui.boards.opening import BoardOpener
from funbo_gui.document import Document
from funbo_gui.editors.import_dialog import ImportDialog
from funbo_gui.editors.placing import SIDES, place_beside
from funbo_gui.editors.role_names import plain_roles
from funbo_gui.editors.sizing import lift_above, new_region
from funbo_gui.forms.guided_form import help_label
from funbo_gui.icons import set_icon
from funbo_gui.tasks.busy_wait import run_and_wait

_MOST_OVERLAPS_NAMED = 6


class RegionList(QWidget):
    selected = Signal()
    failed = Signal(str)
    imported = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.list, self.shapes = QListWidget(), QMenu(self)
        self.list.setFixedHeight(90)
        self.list.setToolTip("Untick a region to hide it. It still counts in the computation.")
        self.add, self.duplicate = _tool("Add", "add"), _tool("Duplicate", "duplicate")
        self.import_button, self.delete = _tool("Import…", "import"), _tool("Delete", "delete")
        self.place, self.places = _tool("Place", "place"), QMenu(self)
        self.place.setToolTip("Move the selected region against another, or over it.")
        self.place.setMenu(self.places)
        self.places.aboutToShow.connect(self._offer_places)
        self.add.setMenu(self.shapes)
        for shape in SHAPES.values():
            if shape.name not in ("file", "board"):
                action = self.shapes.addAction(shape.title)
                action.triggered.connect(lambda _=False, name=shape.name: self._add_shape(name))
        self.substrate = QPushButton("Add a substrate under this region")
        set_icon(self.substrate, "substrate")
        self.substrate.setToolTip(
            "Adds an FR-4 board under this flat region, and under all metal in the same plane. "
            "It is 1.6 mm thick, or reaches down to a ground that lies close below."
        )
        self.boards, self.edit_board = BoardOpener(document, self), QPushButton("Edit the board…")
        self.edit_board.setToolTip("Change the board's antenna area, layers, substrate or feed.")
        self.up, self.down, self.overlaps = QToolButton(), QToolButton(), help_label()
        layout, top, order, row = QVBoxLayout(self), QHBoxLayout(), QVBoxLayout(), QHBoxLayout()
        for button, arrow, step, words in (
            (self.up, Qt.ArrowType.UpArrow, -1, "Move the region up"),
            (self.down, Qt.ArrowType.DownArrow, 1, "Move the region down"),
        ):
            button.setArrowType(arrow)
            button.setAccessibleName(words)
            button.setToolTip(f"{words}. Where regions lie on each other, the later one wins.")
            button.clicked.connect(partial(self._reorder, step))
            order.addWidget(button)
        layout.setContentsMargins(0, 0, 0, 0)
        top.addWidget(self.list)
        top.addLayout(order)
        layout.addLayout(top)
        layout.addWidget(self.overlaps)
        layout.addLayout(row)
        layout.addWidget(self.substrate)
        layout.addWidget(self.edit_board)
        for wide in (self.add, self.import_button, self.duplicate, self.place, self.delete):
            row.addWidget(wide)
        self.list.currentRowChanged.connect(self._offer_moves)
        self.list.currentRowChanged.connect(self.selected)
        self.list.itemChanged.connect(self._hide)
        self.import_button.clicked.connect(self.choose_and_import)
        self.duplicate.clicked.connect(self._duplicate)
        self.substrate.clicked.connect(self._add_substrate)
        self.delete.clicked.connect(self._delete)
        self.edit_board.clicked.connect(lambda: self.boards.edit(self.list.currentRow()))
        self.boards.failed.connect(self.failed)
        self.boards.taken.connect(self.list.setCurrentRow)
        self.boards.taken.connect(self.imported)
        document.changed.connect(self._refresh)
        self._refresh()

    @property
    def current(self) -> Region | None:
        regions = self._document.study.regions
        return regions[self.list.currentRow()] if regions else None

    @property
    def others(self) -> list[Region]:
        row = self.list.currentRow()
        return [region for n, region in enumerate(self._document.study.regions) if n != row]

    @property
    def _automatic(self) -> bool:
        """Whether the mesh will be automatic once a region replaces any loaded operators."""
        return meshes_automatically(replace(self._document.study, operators=None))

    def change(self, region: Region, description: str) -> None:
        regions = list(self._document.study.regions)
        regions[self.list.currentRow()] = region
        self._set(regions, description)

    def choose_and_import(self) -> None:
        suffixes = (*(e for _, ends in FORMATS.values() for e in ends), *BOARD_SUFFIXES)
        patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in suffixes)
        kinds = f"Geometry and circuit boards ({patterns})"
        if name := QFileDialog.getOpenFileName(self, "Import", "", kinds)[0]:
            self.import_path(Path(name))

    def import_path(self, path: Path) -> None:
        if is_board_path(path):
            self.boards.import_path(path)
            return
        try:
            dialog = ImportDialog(path, self._document.study.unit, self, self._automatic)
        except InputError as error:
            self.failed.emit(str(error))
            return

        def take() -> None:
            kept = () if dialog.replaces else self._document.study.regions
            self._set([*kept, dialog.region()], f"Import {path.name}")
            self.list.setCurrentRow(len(kept))
            self.imported.emit()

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
        structure = self._document.structure
        for index, region in enumerate(regions):
            covered = structure is not None and index not in structure.region_index
            covered &= not region.is_solid
            item = self.list.item(index)
            role = plain_roles(self._document.study, region.is_solid)[region.role].lower()
            role = region.role if role == region.name.lower() else role
            role = "circuit board" if region.shape == "board" else role
            item.setText(f"{_name(index, region)} ({'fully covered' if covered else role})")
            item.setCheckState(Qt.CheckState.Unchecked if region.hidden else Qt.CheckState.Checked)
        self.list.setCurrentRow(min(max(row, 0), len(regions) - 1))
        self.list.blockSignals(False)
        self.duplicate.setEnabled(bool(regions))
        self.delete.setEnabled(len(regions) > 1)
        self.place.setEnabled(len(regions) > 1)
        self.overlaps.setText(_who_wins(self._document.overlaps))
        self.overlaps.setVisible(bool(self._document.overlaps))
        self._offer_moves()

    def _offer_moves(self) -> None:
        self.up.setEnabled(self.list.currentRow() > 0)
        self.down.setEnabled(self.list.currentRow() < self.list.count() - 1)
        region = self.current
        is_board = region is not None and region.shape == "board"
        self.edit_board.setVisible(is_board)
        self.substrate.setVisible(not is_board)
        # Only reading a file tells whether it is flat, and that waits for the click.
        self.substrate.setEnabled(
            region is not None
            and not region.is_solid
            and (region.shape == "file" or needs_thickness(region))
        )

    def _reorder(self, step: int) -> None:
        regions, row = list(self._document.study.regions), self.list.currentRow()
        regions.insert(row + step, regions.pop(row))
        self._set(regions, "Change the order of regions")
        self.list.setCurrentRow(row + step)

    def _offer_places(self) -> None:
        self.places.clear()
        for index, other in enumerate(self._document.study.regions):
            if index != self.list.currentRow():
                self.places.addSeparator()
                name = _name(index, other).replace("&", "&&")
                for words, side in SIDES.items():
                    self.places.addAction(f"{words} {name}", partial(self._place, other, side))

    def _place(self, other: Region, side: tuple[int, int]) -> None:
        if (region := self.current) is not None:
            try:
                moved = run_and_wait(partial(place_beside, region, other, *side, self._automatic))
                self.change(moved, "Place region")
            except InputError as error:
                self.failed.emit(f"Not placed: {error}")

    def _hide(self, item: QListWidgetItem) -> None:
        regions, row = list(self._document.study.regions), self.list.row(item)
        regions[row] = replace(regions[row], hidden=item.checkState() == Qt.CheckState.Unchecked)
        self._set(regions, "Hide or show region")

    def _add_shape(self, shape: str) -> None:
        self._document.wait_for_mesh()
        structure = self._document.structure
        self._add_clear(new_region(shape, None if structure is None else structure.mesh.nodes))

    def _add_clear(self, region: Region) -> None:
        """Add a region, lifted above everything that is there."""
        self._document.wait_for_mesh()
        regions, structure = self._document.study.regions, self._document.structure
        if structure is not None:
            region = run_and_wait(
                partial(lift_above, region, structure.mesh.nodes, self._automatic)
            )
        self._set([*regions, region], "Add region")
        self.list.setCurrentRow(len(regions))

    def _add_substrate(self) -> None:
        study, row = self._document.study, self.list.currentRow()
        try:
            board = run_and_wait(partial(substrate_under, study.regions, row, study.ground))
        except InputError as error:
            self.failed.emit(f"No substrate was added: {error}")
            return
        self._set([*study.regions, board], "Add substrate")
        self.list.setCurrentRow(len(study.regions))

    def _duplicate(self) -> None:
        if self.current is not None:
            self._add_clear(self.current)

    def _delete(self) -> None:
        regions = list(self._document.study.regions)
        del regions[self.list.currentRow()]
        self._set(regions, "Delete region")

    def _set(self, regions: Sequence[Region], description: str) -> None:
        study = replace(with_regions(self._document.study, tuple(regions)), operators=None)
        if not study.frequency.values:  # Loaded operators need none, but regions do.
            study = replace(study, frequency=Frequency("ka", (0.5,)))
        self._document.edit(study, description)


def _tool(words: str, icon: str) -> QToolButton:
    button = QToolButton()
    button.setText(words)
    set_icon(button, icon)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return button


def _who_wins(overlaps: Sequence[tuple[int, int]]) -> str:
    pairs = [f"{over + 1} covers {under + 1}" for under, over in overlaps[:_MOST_OVERLAPS_NAMED]]
    more = ", and more" if len(overlaps) > len(pairs) else ""
    return (
        f"Where regions lie on each other, the later one wins: {', '.join(pairs)}{more}. "
        "The arrows change the order."
    )


def _name(index: int, region: Region) -> str:
    return f"{index + 1}. {region.name or SHAPES[region.shape].title}"
