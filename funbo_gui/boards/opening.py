"""Opening the board dialog, for a file or for a region of the study, and taking its answer."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from funbo_engine import InputError
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import BoardOptions
from funbo_gui.document import Document


class BoardOpener(QObject):
    failed = Signal(str)
    taken = Signal(int)
    """The study now has the board, as the region of this index."""
    compute_requested = Signal()

    def __init__(self, document: Document, parent: QWidget) -> None:
        super().__init__(parent)
        self._document, self._parent = document, parent

    def import_path(self, path: Path) -> None:
        options = replace(BoardOptions.starting(), path=path.absolute())
        name = path.name if path.is_dir() else path.stem
        self._open(Region("board", options, name, material="copper"), None, f"Import {path.name}")

    def edit(self, index: int) -> None:
        self._open(self._document.study.regions[index], index, "Edit the board")

    def _open(self, region: Region, index: int | None, description: str) -> None:
        from funbo_gui.boards.board_dialog import BoardDialog  # shapely is slow to import.

        try:
            dialog = BoardDialog(self._document.study, region, index, self._parent)
        except InputError as error:
            self.failed.emit(str(error))
            return

        def take() -> None:
            self._document.edit(dialog.study, description)
            self.taken.emit(len(dialog.study.regions) - 1 if index is None else index)
            if dialog.computes:
                self.compute_requested.emit()

        dialog.accepted.connect(take)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()
