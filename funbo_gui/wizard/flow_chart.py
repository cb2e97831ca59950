"""The flow chart from a metric to its bound, with one problem's path lit."""

from collections.abc import Sequence
from itertools import pairwise

from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QFocusEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPolygonF,
    QResizeEvent,
    QTransform,
)
from PySide6.QtWidgets import QWidget

from funbo_gui.wizard.chart_steps import ARROWS, BOXES, HEIGHT, SOLVERS, WIDTH, Arrow, Box, path_of

_TEXT_SIZE, _TERM_SIZE, _LEADING, _LARGEST_SCALE = 12, 10, 2, 1.5
_KEY_STEPS: dict[int, int] = {
    Qt.Key.Key_Down: 1,
    Qt.Key.Key_Right: 1,
    Qt.Key.Key_Up: -1,
    Qt.Key.Key_Left: -1,
}


def _rect(box: Box) -> QRectF:
    return QRectF(box.x - box.width / 2, box.y - box.height / 2, box.width, box.height)


def _blend(base: QColor, tint: QColor, share: float) -> QColor:
    parts = zip(
        (base.redF(), base.greenF(), base.blueF()),
        (tint.redF(), tint.greenF(), tint.blueF()),
        strict=True,
    )
    return QColor.fromRgbF(*(a + share * (b - a) for a, b in parts))


def _set_size(painter: QPainter, pixels: int) -> None:
    font = painter.font()
    font.setPixelSize(pixels)
    painter.setFont(font)


class FlowChart(QWidget):
    pointed = Signal(str)
    """Gives the box that the mouse or the arrow keys have reached, or an empty string."""

    def __init__(self) -> None:
        super().__init__()
        self.lit: set[str] = set()
        self.lit_arrows: set[tuple[str, str]] = set()
        self.current = ""
        self.setMinimumSize(260, 330)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Flow chart")

    def show_route(self, route: Sequence[str]) -> None:
        """Highlight the path of a route. Without a route, nothing is highlighted."""
        path = path_of(route)
        self.lit_arrows = {("metric", "state"), ("operators", "state"), *pairwise(path)}
        if not route:
            self.lit_arrows.clear()
        self.lit = {name for arrow in self.lit_arrows for name in arrow}
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.setMaximumHeight(round(HEIGHT * min(self.width() / WIDTH, _LARGEST_SCALE)))

    def box_area(self, name: str) -> QRectF:
        """Where a box is, in the widget's coordinates."""
        return self._placement().mapRect(_rect(BOXES[name]))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._point_at(next((n for n in BOXES if self.box_area(n).contains(event.position())), ""))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)  # A touch screen has no pointer that hovers.

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at("")

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._point_at("")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if (step := _KEY_STEPS.get(event.key())) is None:
            super().keyPressEvent(event)
            return
        names = ["", *BOXES]
        self._point_at(names[(names.index(self.current) + step) % len(names)])

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setTransform(self._placement())
            _set_size(painter, _TERM_SIZE)
            for ends, arrow in ARROWS.items():
                self._draw_arrow(painter, arrow, ends in self.lit_arrows)
            for name, box in BOXES.items():
                self._draw_box(painter, name, box)

    def _placement(self) -> QTransform:
        scale = min(self.width() / WIDTH, self.height() / HEIGHT, _LARGEST_SCALE)
        return QTransform(scale, 0, 0, scale, (self.width() - scale * WIDTH) / 2, 0)

    def _point_at(self, name: str) -> None:
        if name != self.current:
            self.current = name
            self.pointed.emit(name)
            self.update()

    def _pen(self, lit: bool) -> QPen:
        palette = self.palette()
        faint = _blend(palette.window().color(), palette.windowText().color(), 0.35)
        return QPen(palette.highlight().color(), 2.0) if lit else QPen(faint, 1.0)

    def _ink(self, lit: bool) -> QColor:
        palette = self.palette()
        return _blend(palette.window().color(), palette.windowText().color(), 1.0 if lit else 0.62)

    def _draw_arrow(self, painter: QPainter, arrow: Arrow, lit: bool) -> None:
        corners, pen = [QPointF(*corner) for corner in arrow.corners], self._pen(lit)
        last = QLineF(corners[-2], corners[-1]).unitVector()
        tip, back, aside = (
            corners[-1],
            QPointF(last.dx(), last.dy()),
            QPointF(last.dy(), -last.dx()),
        )
        painter.setPen(pen)
        painter.drawPolyline([*corners[:-1], tip - back * 6])
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(pen.color())
        painter.drawPolygon([tip, tip - back * 7 + aside * 4, tip - back * 7 - aside * 4])
        start, second = corners[:2]
        if start.x() == second.x():
            place = start + QPointF(7, 12)
        else:
            place = start + QPointF(4 if second.x() > start.x() else -21, -6)
        painter.setPen(self._ink(lit))
        painter.drawText(place, arrow.label)

    def _draw_box(self, painter: QPainter, name: str, box: Box) -> None:
        palette, lit, rect = self.palette(), name in self.lit, _rect(box)
        solver = lit and name in SOLVERS
        tint = _blend(palette.base().color(), palette.highlight().color(), 1.0 if solver else 0.2)
        painter.setPen(QPen(self._ink(True), 2.0) if name == self.current else self._pen(lit))
        painter.setBrush(tint if lit else palette.window().color())
        if name.endswith("?"):
            left, right, top, bottom = rect.left(), rect.right(), rect.top(), rect.bottom()
            upper = [(left, box.y), (left + 12, top), (right - 12, top)]
            lower = [(right, box.y), (right - 12, bottom), (left + 12, bottom)]
            painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in upper + lower]))
        else:
            painter.drawRoundedRect(rect, 5, 5)
        painter.setPen(palette.highlightedText().color() if solver else self._ink(lit))
        lines = [(line, _TEXT_SIZE) for line in box.name.splitlines()]
        lines += [(line, _TERM_SIZE) for line in box.term.splitlines()]
        top = box.y - sum(size + _LEADING for _, size in lines) / 2
        for line, size in lines:
            _set_size(painter, size)
            painter.setOpacity(1.0 if size == _TEXT_SIZE else 0.8)
            place = QRectF(rect.left(), top, rect.width(), size + _LEADING)
            painter.drawText(place, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, line)
            top += size + _LEADING
        painter.setOpacity(1.0)
