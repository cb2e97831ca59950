"""The values at each point of a Pareto front. Its chosen row is the point that is shown."""

from typing import Any, TypeAlias

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence, QShowEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from funbo_engine.plots.view import View
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.pareto.detail import front_of
from funbo_engine.problems.pareto.options import front_keys
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.result import Point

_Index: TypeAlias = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_MARGIN = 12


def has_table(view: View) -> bool:
    return bool(front_of(view.point))


class _FrontModel(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.values = np.zeros((0, 0))
        """A row for each point, in the front's own order. The first column counts them."""
        self.order = np.zeros(0, np.int64)
        """The point in each row of the table."""
        self.headings: list[tuple[str, str]] = []
        """The short and the full name of each column."""

    def fill(self, view: View) -> None:
        front, units = front_of(view.point), units_of(view.run)
        keys = front_keys(view.result.study.problem.options.objectives)
        if "dissipation" in keys:
            keys.insert(keys.index("dissipation") + 1, "efficiency")
        self.beginResetModel()
        self.headings = [("No.", "The number of the point, as in exported files")]
        self.headings += [(units.label(key, METRICS[key].symbol), units.label(key)) for key in keys]
        columns = [
            np.array([member.metrics.get(key) for member in front], float) / units.of(key).size
            for key in keys
        ]
        self.order = np.arange(len(front))
        self.values = np.column_stack([self.order + 1, *columns])
        self.endResetModel()

    def text(self, row: int, column: int) -> str:
        value = self.values[self.order[row], column]
        return f"{value:#.5g}".removesuffix(".") if column else f"{value:.0f}"

    def rowCount(self, parent: _Index | None = None) -> int:
        return len(self.order)

    def columnCount(self, parent: _Index | None = None) -> int:
        return len(self.headings)

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        return self.text(index.row(), index.column()) if role == _Role.DisplayRole else None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        if orientation == Qt.Orientation.Horizontal and section < len(self.headings):
            short, full = self.headings[section]
            return (
                short if role == _Role.DisplayRole else full if role == _Role.ToolTipRole else None
            )
        return None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if 0 <= column < len(self.headings):
            sign = 1 if order == Qt.SortOrder.AscendingOrder else -1
            self.beginResetModel()
            self.order = np.argsort(sign * self.values[:, column], kind="stable")
            self.endResetModel()


class FrontTable(QTableView):
    picked = Signal(str, int)
    """Gives the name of a field of the view, and its new value."""

    def __init__(self) -> None:
        super().__init__()
        self._model = _FrontModel(self)
        self._point: Point | None = None
        self._choice = 0
        self.setModel(self._model)
        self.setAccessibleName("The points of the front")
        self.setToolTip(
            "Click a row to see its current, or a heading to sort. Ctrl+C copies the whole table."
        )
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(0)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        self.setSortingEnabled(True)
        self.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self._model.modelReset.connect(self._select)
        self.selectionModel().currentRowChanged.connect(self._on_row)
        self.hide()

    def show_view(self, view: View | None) -> None:
        point = view.point if view is not None and has_table(view) else None
        before, self._point = self._point, point
        if view is not None and point is not None:
            self._choice = view.choice
            if point is not before:
                self._fill(view)
            self._select()
        self.setVisible(point is not None)

    def showEvent(self, event: QShowEvent) -> None:
        self.scrollTo(self.currentIndex(), QTableView.ScrollHint.PositionAtCenter)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
            return
        model, columns = self._model, range(self._model.columnCount())
        rows = [[short for short, _ in model.headings]]
        rows += [[model.text(row, column) for column in columns] for row in range(len(model.order))]
        QGuiApplication.clipboard().setText("\n".join(map("\t".join, rows)))

    def _fill(self, view: View) -> None:
        model, header, font = self._model, self.horizontalHeader(), self.fontMetrics()
        model.fill(view)
        widths = []
        for column, (heading, _) in enumerate(model.headings):
            ends = model.values[:, column].argmin(), model.values[:, column].argmax()
            texts = [f"{heading}  ", *(model.text(int(row), column) for row in ends)]
            widths.append(max(map(font.horizontalAdvance, texts)) + _MARGIN)
            header.resizeSection(column, widths[-1])
        bar = self.verticalScrollBar().sizeHint().width()
        self.setFixedWidth(sum(widths) + bar + 2 * self.frameWidth())
        model.sort(header.sortIndicatorSection(), header.sortIndicatorOrder())

    def _select(self) -> None:
        for row in np.flatnonzero(self._model.order == self._choice):
            index = self._model.index(int(row), 0)
            if index.row() != self.currentIndex().row() and not self.viewport().rect().contains(
                self.visualRect(index)
            ):
                self.scrollTo(index, QTableView.ScrollHint.PositionAtCenter)
            self.selectRow(index.row())

    def _on_row(self, index: QModelIndex) -> None:
        if index.isValid() and (choice := int(self._model.order[index.row()])) != self._choice:
            self.picked.emit("choice", choice)
