"""The grid on which pixels are painted."""

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import QWidget

from funbo_engine.arrays import Array
from funbo_engine.plots.colours import CONTROLLABLE, UNCONTROLLABLE

Cell = tuple[int, int]
_MARGIN = 8
_SMALLEST_RULED_CELL = 4
_MOST_ZOOM = 40


class PixelCanvas(QWidget):
    """The left button paints ``letter`` with ``tool``, the right one erases, the wheel zooms."""

    painted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.cells: Array = np.full((1, 1), ".")
        self.tool, self.letter, self.brush_size = "brush", "C", 1
        self.mirror_x = self.mirror_y = False
        self._aspect, self._zoom, self._pan = 1.0, 1.0, QPointF()
        self._stroke: tuple[Cell, Array, str] | None = None
        self._last: Cell = (0, 0)
        self._hovered: Cell | None = None
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def show_rows(self, rows: tuple[str, ...], size: tuple[float, float]) -> None:
        self.cells, self._aspect = np.array([list(row) for row in rows]), size[0] / size[1]
        self.update()

    def frame(self) -> QRectF:
        """Where the grid is drawn."""
        width = min(self.width() - 2 * _MARGIN, (self.height() - 2 * _MARGIN) * self._aspect)
        frame = QRectF(0, 0, width * self._zoom, width * self._zoom / self._aspect)
        frame.moveCenter(QRectF(self.rect()).center() + self._pan)
        return frame

    def paintEvent(self, event: QPaintEvent) -> None:
        (rows, columns), frame = self.cells.shape, self.frame()
        colours = np.full((rows, columns), self.palette().base().color().rgb(), np.uint32)
        for letter, colour in (("C", CONTROLLABLE), ("U", UNCONTROLLABLE)):
            colours[self.cells == letter] = QColor(colour).rgb()
        painter = QPainter(self)
        painter.drawImage(frame, QImage(colours.data, columns, rows, QImage.Format.Format_RGB32))
        painter.setPen(QColor(90, 90, 90, 110))
        painter.drawRect(frame)
        if min(frame.width() / columns, frame.height() / rows) >= _SMALLEST_RULED_CELL:
            for x in np.linspace(frame.left(), frame.right(), columns + 1):
                painter.drawLine(QLineF(x, frame.top(), x, frame.bottom()))
            for y in np.linspace(frame.top(), frame.bottom(), rows + 1):
                painter.drawLine(QLineF(frame.left(), y, frame.right(), y))
        if self._hovered is not None and self.tool == "brush":
            down, across = self._footprint(self._hovered)
            width, height = frame.width() / columns, frame.height() / rows
            corner = frame.topLeft() + QPointF(across.start * width, down.start * height)
            size = (across.stop - across.start) * width, (down.stop - down.start) * height
            painter.setPen(QPen(self.palette().text().color(), 2))
            painter.drawRect(QRectF(corner.x(), corner.y(), *size) & frame)
        painter.end()

    def leaveEvent(self, event: QEvent) -> None:
        self._hovered = None
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        zoom = min(max(self._zoom * 1.25 ** (event.angleDelta().y() / 120), 1.0), _MOST_ZOOM)
        anchor = event.position() - QRectF(self.rect()).center()
        self._pan = anchor + (self._pan - anchor) * (zoom / self._zoom) if zoom > 1 else QPointF()
        self._zoom = zoom
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.frame().contains(event.position()):
            letter = "." if event.button() == Qt.MouseButton.RightButton else self.letter
            self._last = self._cell(event)
            self._stroke = self._last, self.cells.copy(), letter
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._hovered = self._cell(event) if self.frame().contains(event.position()) else None
        self.update()
        if self._stroke is None:
            return
        (start, before, letter), cell = self._stroke, self._cell(event)
        chosen = np.zeros(before.shape, bool)
        if self.tool == "brush":
            # A quick stroke skips cells between two events.
            line = np.linspace(self._last, cell, max(before.shape)).round().astype(int)
            for row, column in np.unique(line, axis=0).tolist():
                chosen[self._footprint((row, column))] = True
        elif self.tool == "rectangle":
            (top, left), (bottom, right) = np.sort([start, cell], axis=0)
            chosen[top : bottom + 1, left : right + 1] = True
            self.cells = before.copy()
        else:
            from scipy.ndimage import label

            parts = label(before == before[start])[0]
            chosen = parts == parts[start]
        chosen = chosen | (chosen[:, ::-1] & self.mirror_x)
        self.cells[chosen | (chosen[::-1] & self.mirror_y)] = letter
        self._last = cell

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._stroke is not None:
            self.mouseMoveEvent(event)
            self._stroke = None
            self.painted.emit(tuple("".join(row) for row in self.cells))

    def _footprint(self, cell: Cell) -> tuple[slice, slice]:
        """The rows and the columns under the brush."""
        before, after = (self.brush_size - 1) // 2, self.brush_size // 2
        rows, columns = (slice(max(n - before, 0), n + after + 1) for n in cell)
        return rows, columns

    def _cell(self, event: QMouseEvent) -> Cell:
        frame, (rows, columns) = self.frame(), self.cells.shape
        offset = event.position() - frame.topLeft()
        row, column = offset.y() / frame.height() * rows, offset.x() / frame.width() * columns
        return min(max(int(row), 0), rows - 1), min(max(int(column), 0), columns - 1)
