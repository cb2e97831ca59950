"""The question: one metric, or a trade-off."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt, Signal
from PySide6.QtGui import QFont, QPainter
from PySide6.QtWidgets import (
    QHBoxLayout,
    QListWidget,
    QPushButton,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from funbo_engine.problems import KINDS
from funbo_engine.study.preview.plan import Files, Preview
from funbo_gui.document import Document
from funbo_gui.forms.guided_form import heading, help_label
from funbo_gui.widgets import plain_label, row
from funbo_gui.wizard.edits import designed_solids, with_kind
from funbo_gui.wizard.formula import Formula
from funbo_gui.wizard.labels import requirements
from funbo_gui.wizard.page import Page, scroll_column, widget_group
from funbo_gui.wizard.page_layout import Place, page_of

_Index = QModelIndex | QPersistentModelIndex
_HEADING = Qt.ItemDataRole.UserRole
_INDENT, _PADDING = 10, 5
_OF_DESIGNED_SOLIDS = (
    "With a controllable dielectric, you can ask for gain, loss, scattering and absorption. You "
    "cannot ask for Q, for bandwidth or for a shape search."
)
_CATEGORIES = {
    "specification": "Antenna: a specification",
    "antenna": "Antenna: one metric",
    "trade-off": "Antenna: a trade-off",
    "scatterer": "Scatterer: one metric",
    "other": "Other problems",
}


class _Headed(QStyledItemDelegate):
    """Draws a heading above each row that has one, so that every row is a kind."""

    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        entry = QStyleOptionViewItem(option)
        entry.rect = QRect(0, 0, option.widget.contentsRect().width() - 3 * _INDENT, 1)
        height = super().sizeHint(entry, index).height()
        return QSize(_INDENT, height + _PADDING + self._room(option, index))

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        room, entry = self._room(option, index), QStyleOptionViewItem(option)
        if room:
            place, font = QRect(option.rect), QFont(option.font)
            place.setHeight(room)
            font.setBold(True)
            painter.save()
            painter.setFont(font)
            painter.setPen(option.palette.text().color())
            painter.drawText(
                place.adjusted(4, 0, 0, -2), Qt.AlignmentFlag.AlignBottom, index.data(_HEADING)
            )
            painter.restore()
        entry.rect = option.rect.adjusted(_INDENT, room, 0, 0)
        super().paint(painter, entry, index)

    @staticmethod
    def _room(option: QStyleOptionViewItem, index: _Index) -> int:
        return option.fontMetrics.height() + 2 * _PADDING if index.data(_HEADING) else 0


class GoalPage(Page):
    place_requested = Signal(object)

    def __init__(self, document: Document) -> None:
        super().__init__("goal", document)
        self.kinds = QListWidget()
        self.kinds.setAccessibleName("What should be best")
        self.kinds.setItemDelegate(_Headed(self.kinds))
        self.kinds.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.kinds.setWordWrap(True)
        self.kinds.setResizeMode(QListWidget.ResizeMode.Adjust)
        category = ""
        for number, kind in enumerate(KINDS.values()):
            self.kinds.addItem(kind.title)
            self.kinds.item(number).setToolTip(f"{kind.title}\n{kind.summary}")
            if kind.category != category:
                category = kind.category
                self.kinds.item(number).setData(_HEADING, _CATEGORIES[category])
        self._title, self._summary, self._formula = heading(), plain_label(), Formula()
        self.required, self.change_required = plain_label(), QPushButton("Change…")
        self._also = widget_group(
            heading("Also required"), self.required, row(self.change_required)
        )
        notation = widget_group(
            help_label("In the paper's notation, with the current I:"), self._formula
        )
        halves = QHBoxLayout()
        halves.addWidget(self.kinds, 1)
        halves.addWidget(
            scroll_column(self._title, self._summary, self.options, self._also, notation), 1
        )
        self._layout.addLayout(halves, 1)
        self.about_solids = help_label(_OF_DESIGNED_SOLIDS)
        self._layout.addWidget(self.about_solids)
        self.change_required.clicked.connect(self._show_requirement)
        self.kinds.currentRowChanged.connect(self._choose)

    def refresh(self, files: Files, preview: Preview) -> None:
        super().refresh(files, preview)
        kind = self.kind
        self.kinds.setCurrentRow(list(KINDS).index(kind.name))
        self.about_solids.setVisible(bool(designed_solids(self.study)))
        self._title.setText(kind.title)
        self._summary.setText(kind.summary)
        self._formula.show_formula(kind.formula)
        required = requirements(self.study)
        self.required.setText("\n".join(required.values()))
        self._also.setVisible(bool(required))

    def _show_requirement(self) -> None:
        name = next(iter(requirements(self.study)))
        self.place_requested.emit(Place(page_of(self.kind, name), name))

    def _choose(self, number: int) -> None:
        if number >= 0 and (kind := list(KINDS.values())[number]) is not self.kind:
            self._edit(with_kind(self.study, kind, self._document.structure), "Choose problem")
