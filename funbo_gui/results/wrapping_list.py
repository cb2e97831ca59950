"""A list that shows every letter of its entries, and grows with them up to a point."""

from PySide6.QtCore import QEvent, QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import (
    QAbstractTextDocumentLayout,
    QMouseEvent,
    QPainter,
    QPalette,
    QTextDocument,
    QTextOption,
)
from PySide6.QtWidgets import QListWidget, QStyle, QStyledItemDelegate, QStyleOptionViewItem

_MOST_LINES, _PADDING = 7, 2
_WRAPPING = QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere


class WrappingList(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self._ticks = False
        """Whether the last press was on a tick box."""
        self.setItemDelegate(_Wrapper(self))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)

    def fit_height(self) -> None:
        """Fit the list's height after its entries have changed.

        The tallest entry always fits whole.
        """
        self.doItemsLayout()
        heights = [self.sizeHintForRow(row) for row in range(self.count())]
        most = max([_MOST_LINES * self.fontMetrics().lineSpacing(), *heights])
        most = min(most, self.window().height() // 2)
        self.setFixedHeight(min(sum(heights), most) + 2 * self.frameWidth())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """A click on a tick box leaves the chosen entry as it is."""
        item, states = self.itemAt(event.position().toPoint()), Qt.CheckState
        has_box = item is not None and item.data(Qt.ItemDataRole.CheckStateRole) is not None
        is_left = event.button() == Qt.MouseButton.LeftButton
        self._ticks = has_box and is_left and event.position().x() < _indent(self)
        if item is not None and self._ticks:
            is_ticked = item.checkState() == states.Checked
            item.setCheckState(states.Unchecked if is_ticked else states.Checked)
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if not self._ticks:
            super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._ticks:
            super().mouseReleaseEvent(event)

    def event(self, event: QEvent) -> bool:
        done = super().event(event)
        if event.type() in (QEvent.Type.Resize, QEvent.Type.Show):
            self.fit_height()
            self.scrollTo(self.currentIndex())
        return done


def _indent(view: QListWidget) -> int:
    """The width that a tick box takes."""
    return view.style().pixelMetric(QStyle.PixelMetric.PM_IndicatorWidth) + 4 * _PADDING


class _Wrapper(QStyledItemDelegate):
    """Wraps entries. Qt's own wrapping cuts off a word that is wider than the list."""

    def __init__(self, view: QListWidget) -> None:
        super().__init__(view)
        self._view = view

    def _document(self, index: QModelIndex | QPersistentModelIndex) -> QTextDocument:
        """The text, in the room between a tick box and a scroll bar."""
        bar = self._view.verticalScrollBar().sizeHint().width()
        document, wrapping = QTextDocument(), QTextOption()
        wrapping.setWrapMode(_WRAPPING)
        document.setDefaultTextOption(wrapping)
        document.setDefaultFont(self._view.font())
        document.setDocumentMargin(_PADDING)
        document.setPlainText(index.data() or "")
        document.setTextWidth(self._view.contentsRect().width() - _indent(self._view) - bar)
        return document

    def sizeHint(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> QSize:
        size = self._document(index).size().toSize()
        return QSize(size.width() + _indent(self._view), size.height())

    def paint(
        self,
        painter: QPainter,
        option: QStyleOptionViewItem,
        index: QModelIndex | QPersistentModelIndex,
    ) -> None:
        frame = QStyleOptionViewItem(option)
        self.initStyleOption(frame, index)
        frame.text = ""
        element = QStyle.ControlElement.CE_ItemViewItem
        self._view.style().drawControl(element, frame, painter, self._view)
        context = QAbstractTextDocumentLayout.PaintContext()
        is_selected = option.state & QStyle.StateFlag.State_Selected
        colour = option.palette.highlightedText() if is_selected else option.palette.text()
        context.palette.setColor(QPalette.ColorRole.Text, colour.color())
        painter.save()
        painter.translate(option.rect.left() + _indent(self._view), option.rect.top())
        document = self._document(index)
        document.documentLayout().draw(painter, context)
        painter.restore()
