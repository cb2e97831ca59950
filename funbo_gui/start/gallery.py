"""The gallery: a card for each template and each example."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QFont, QKeyEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import (
    QAbstractButton,
    QDialog,
    QGridLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from funbo_gui.start.catalogue import Entry, groups, thumbnail_path
from funbo_gui.start.templates import TEMPLATES, Template
from funbo_gui.widgets import plain_label, row, with_fixed_spaces

_TEMPLATES_TITLE = "Start from your own dimensions"
_COLUMNS, _PADDING = 3, 8
_PICTURE = QSize(132, 88)
_ARROWS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Up: (-1, 0),
    Qt.Key.Key_Down: (1, 0),
    Qt.Key.Key_Left: (0, -1),
    Qt.Key.Key_Right: (0, 1),
}
_TEXT_CHARACTERS, _TEXT_LINES = 30, 6


class Card(QAbstractButton):
    stepped = Signal(int, int)
    """Emitted for an arrow key, with the number of rows down and of columns to the right."""

    def __init__(self, item: Entry | Template) -> None:
        super().__init__()
        self.sentence, self.picture = item.sentence, QPixmap(thumbnail_path(item.key))
        self.setText(item.name)
        self.setAccessibleDescription(item.sentence)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        metrics = self.fontMetrics()
        width = _PICTURE.width() + _TEXT_CHARACTERS * metrics.horizontalAdvance("a")
        height = max(_PICTURE.height(), _TEXT_LINES * metrics.lineSpacing())
        return QSize(width + 3 * _PADDING, height + 2 * _PADDING)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.click()
        elif event.key() in _ARROWS:
            self.stepped.emit(*_ARROWS[event.key()])
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        palette, stands_out = self.palette(), self.hasFocus() or self.underMouse()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.setPen(QPen(palette.link(), 2) if stands_out else QPen(palette.mid(), 1))
            painter.setBrush(palette.base())
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), 5, 5)
            top = (self.height() - _PICTURE.height()) // 2
            painter.drawPixmap(QRect(_PADDING, top, *_PICTURE.toTuple()), self.picture)
            left = _PICTURE.width() + 2 * _PADDING
            room, bold = self.rect().adjusted(left, _PADDING, -_PADDING, 0), QFont(self.font())
            bold.setBold(True)
            painter.setPen(palette.text().color())
            painter.setFont(bold)
            used = painter.drawText(room, Qt.TextFlag.TextWordWrap, self.text())
            painter.setFont(self.font())
            room.setTop(used.bottom() + 4)
            painter.drawText(
                room, Qt.TextFlag.TextWordWrap, with_fixed_spaces(self.sentence, self.fontMetrics())
            )


class Gallery(QDialog):
    chosen = Signal(object)
    """Gives the chosen ``Entry`` or ``Template``. The gallery has closed by then."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Examples and templates")
        self.cards: dict[str, Card] = {}
        self._rows: list[list[Card]] = []
        self.shortcuts: dict[str, QPushButton] = {}
        self.area, body = QScrollArea(widgetResizable=True), QWidget()
        self.area.setFrameShape(QScrollArea.Shape.NoFrame)
        self.area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._column = QVBoxLayout(body)
        self._column.setContentsMargins(0, 0, 6, 0)
        self._add_group(_TEMPLATES_TITLE, TEMPLATES)
        for title, entries in groups().items():
            self._add_group(title, entries)
        self._column.addStretch()
        self.area.setWidget(body)
        close, layout = QPushButton("Close", autoDefault=False), QVBoxLayout(self)
        layout.addWidget(row(*self.shortcuts.values(), None, close))
        layout.addWidget(self.area, 1)
        close.clicked.connect(self.reject)
        self.finished.connect(self.deleteLater)
        self.resize(max(body.sizeHint().width() + 50, 1120), 640)
        self.cards[TEMPLATES[0].key].setFocus()

    def _add_group(self, title: str, items: Sequence[Entry | Template]) -> None:
        heading, grid = plain_label(title, 1.2), QGridLayout()
        heading.setContentsMargins(0, 6, 0, 0)
        for number, item in enumerate(items):
            self.cards[item.key] = card = Card(item)
            card.clicked.connect(partial(self._choose, item))
            grid.addWidget(card, *divmod(number, _COLUMNS))
            if number % _COLUMNS == 0:
                self._rows.append([])
            card.stepped.connect(partial(self._step, len(self._rows) - 1, number % _COLUMNS))
            self._rows[-1].append(card)
        for column in range(_COLUMNS):
            grid.setColumnStretch(column, 1)
        self._column.addWidget(heading)
        self._column.addLayout(grid)
        self.shortcuts[title] = QPushButton(title, autoDefault=False)
        self.shortcuts[title].clicked.connect(partial(self._scroll_to, heading, items[0].key))

    def _scroll_to(self, heading: QWidget, first: str) -> None:
        self.cards[first].setFocus()
        self.area.verticalScrollBar().setValue(heading.y())

    def _step(self, line: int, column: int, down: int, right: int) -> None:
        cards = self._rows[min(max(line + down, 0), len(self._rows) - 1)]
        card = cards[min(max(column + right, 0), len(cards) - 1)]
        card.setFocus()
        self.area.ensureWidgetVisible(card)

    def _choose(self, item: Entry | Template) -> None:
        self.accept()
        self.chosen.emit(item)
