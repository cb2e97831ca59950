"""Drawing a polygon and its holes with the mouse."""

import math

import numpy as np
from PySide6.QtCore import QLineF, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from funbo_engine.geometry.shapes import PolygonOptions
from funbo_engine.plots.colours import CONTROLLABLE
from funbo_engine.units import LENGTH_UNITS
from funbo_gui.widgets import ToolChoice, plain_label

Corner = tuple[float, float]
_GRAB = 8
_FINEST_GRID = 10
_HELP = (
    "Click the corners, and click the first one again to close the outline. Drag a corner to move "
    "it. The right button takes back a corner, or removes a hole. The wheel zooms."
)


class PolygonCanvas(QWidget):
    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._tool, self._unit = "move", "m"
        self._rings: list[list[Corner]] = []
        self._drawing: list[Corner] = []
        self._held: tuple[int, int] | None = None
        self._reach = 0.0
        self._cursor: Corner = (0.0, 0.0)
        self.setMouseTracking(True)

    def use(self, tool: str) -> None:
        self._tool, self._drawing = tool, []
        self.update()

    def show_values(self, options: PolygonOptions, unit: str) -> None:
        self._rings, self._unit = [list(r) for r in (options.points, *options.holes)], unit
        extent = float(np.abs(options.points).max()) or 1.0
        if not self._reach / 20 < extent < self._reach:
            self._reach = 1.3 * extent
        self.update()

    @property
    def _scale(self) -> float:
        return min(self.width(), self.height()) / (2 * self._reach)

    @property
    def _step(self) -> float:
        """The step to which corners snap, which is a round number in the study's unit."""
        least = _FINEST_GRID / self._scale / LENGTH_UNITS[self._unit]
        decade = 10.0 ** math.floor(math.log10(least))
        return (
            next(n * decade for n in (1, 2, 5, 10) if n * decade >= least)
            * LENGTH_UNITS[self._unit]
        )

    def on_screen(self, corner: Corner) -> QPointF:
        return (
            QPointF(self.width() / 2, self.height() / 2)
            + QPointF(corner[0], -corner[1]) * self._scale
        )

    def _path(self, ring: list[Corner]) -> QPainterPath:
        path = QPainterPath(self.on_screen(ring[0]))
        for corner in ring[1:]:
            path.lineTo(self.on_screen(corner))
        return path

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, step, scale = QPainter(self), self._step, LENGTH_UNITS[self._unit]
        painter.fillRect(self.rect(), self.palette().base())
        count = int(max(self.width(), self.height()) / self._scale / step / 2) + 1
        for n in range(-count, count + 1):
            at = self.on_screen((n * step, n * step))
            painter.setPen(QColor(128, 128, 128, 35 if n % 5 else 90))
            painter.drawLine(QLineF(at.x(), 0, at.x(), self.height()))
            painter.drawLine(QLineF(0, at.y(), self.width(), at.y()))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        sheet = QPainterPath()
        for ring in self._rings:
            sheet.addPath(self._path([*ring, ring[0]]))
        painter.fillPath(sheet, QColor(CONTROLLABLE))
        painter.setPen(self.palette().text().color())
        if self._drawing:
            painter.drawPath(self._path([*self._drawing, self._cursor]))
        for ring in (*self._rings, self._drawing):
            for corner in ring:
                painter.drawEllipse(self.on_screen(corner), 4, 4)
        x, y = (value / scale for value in self._cursor)
        painter.drawText(8, 18, f"x = {x:.6g}, y = {y:.6g}; grid {step / scale:g} {self._unit}")
        painter.end()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._reach = min(max(self._reach / 1.25 ** (event.angleDelta().y() / 120), 1e-9), 1e6)
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        offset = (event.position() - self.on_screen((0, 0))) / (self._scale * self._step)
        x, y = (float(f"{round(n) * self._step:.12g}") for n in (offset.x(), -offset.y()))
        self._cursor = x, y
        if self._held is not None:
            self._rings[self._held[0]][self._held[1]] = self._cursor
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

        def hit(corner: Corner) -> bool:
            return QLineF(self.on_screen(corner), event.position()).length() < _GRAB

        if event.button() == Qt.MouseButton.RightButton:
            if self._drawing:
                self._drawing.pop()
            else:
                self._rings[1:] = [
                    r for r in self._rings[1:] if not self._path(r).contains(event.position())
                ]
                self._emit()
        elif self._tool == "move":
            corners = (
                (i, j) for i, ring in enumerate(self._rings) for j, c in enumerate(ring) if hit(c)
            )
            self._held = next(corners, None)
        elif len(self._drawing) > 2 and hit(self._drawing[0]):
            ring, self._drawing = self._drawing, []
            self._rings = [ring] if self._tool == "outline" else [*self._rings, ring]
            self._emit()
        elif self._cursor not in self._drawing:
            self._drawing.append(self._cursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._held is not None:
            self._held = None
            self._emit()

    def _emit(self) -> None:
        outline, *holes = map(tuple, self._rings)
        self.edited.emit({"points": outline, "holes": tuple(holes)})


class PolygonEditor(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.canvas = PolygonCanvas()
        self.edited, self.show_values = self.canvas.edited, self.canvas.show_values
        self.tools = ToolChoice(
            {"move": "Move corners", "outline": "New outline", "hole": "Add a hole"},
            ("move", "outline", "hole"),
        )
        self.tools.chosen.connect(self.canvas.use)
        layout = QVBoxLayout(self)
        layout.addWidget(self.tools)
        layout.addWidget(self.canvas, 1)
        layout.addWidget(plain_label(_HELP))
