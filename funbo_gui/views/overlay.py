"""What is painted over a 3D view: its labels, rulers and axes, and the handles of a tool."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from funbo_engine.plots.colours import GROUND
from funbo_engine.plots.scene import Scene
from funbo_engine.units import LENGTH_UNITS
from funbo_gui.views.camera import Camera
from funbo_gui.views.grid import Grid
from funbo_gui.views.labels import WRAPPED, label_boxes

_AXIS_COLOURS = ("#d55e00", "#009e73", "#3583cc")
_AXIS_PIXELS, _TICK = 20, 4
_CENTRED = Qt.AlignmentFlag.AlignCenter


class Overlay(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._small = self.font()
        self._small.setPointSizeF(0.88 * self._small.pointSizeF())
        self.room = QRectF()
        """The area that the rulers and the buttons leave for labels."""
        self.drawings: list[Callable[[QPainter], None]] = []
        """The functions with which the tools paint on the overlay."""
        self._scene: Scene | None = None
        self._camera = Camera()
        self._grid: Grid | None = None
        self._unit = "m"
        self._mouse: QPointF | None = None

    @property
    def ruler_width(self) -> int:
        return QFontMetrics(self._small).height() + _TICK + 3

    def show_view(self, scene: Scene | None, camera: Camera, grid: Grid | None, unit: str) -> None:
        self._scene, self._camera, self._grid, self._unit = scene, camera, grid, unit
        self.update()

    def follow(self, mouse: QPointF | None) -> None:
        """Mark the position of the mouse on the rulers."""
        self._mouse = mouse
        if self._grid is not None and self._grid.fills_the_view:
            self.update()

    def labels(self) -> list[tuple[str, QRectF]]:
        assert self._scene is not None
        return list(label_boxes(self._scene, self._camera, self.fontMetrics(), self.room))

    def ticks(self, axis: int) -> dict[str, QPointF]:
        """The numbers along one axis of the grid, and where each stands."""
        camera, grid = self._camera, self._grid
        assert grid is not None
        places = grid.places(axis, grid.steps.numbered)
        # On the edges of a floor that face the viewer, where the scene cannot be in front.
        nearest = np.where(camera.frame[2] > 0, grid.box[1], grid.box[0])
        points = np.repeat(nearest[None], len(places), axis=0)
        points[:, axis] = places
        return {
            self._number(place): QPointF(x, y)
            for place, (x, y, _) in zip(places, camera.project(points), strict=True)
        }

    def paintEvent(self, event: QPaintEvent) -> None:
        camera, scene = self._camera, self._scene
        if scene is None:
            return
        with QPainter(self) as painter:
            if scene.mesh.ground is not None and camera.parallel and not camera.frame[2, 2]:
                self._paint_ground(painter, scene.mesh.ground)
            labels = self.labels()
            for words, box in labels:
                painter.fillRect(box, self.palette().base())
                painter.setPen(self.palette().text().color())
                painter.drawText(box, WRAPPED, words)
            painter.setFont(self._small)
            for paint in self.drawings:
                painter.save()
                paint(painter)
                painter.restore()
            grid, inset = self._grid, 0
            if grid is not None and grid.fills_the_view:
                self._paint_rulers(painter, camera, grid)
                inset = self.ruler_width
            elif grid is not None:
                self._paint_floor_numbers(painter, grid, [box for _, box in labels])
            if not any(label.words == "z" for label in scene.labels):  # Else it has its own.
                self._paint_axes(painter, camera, inset)

    def _paint_ground(self, painter: QPainter, height: float) -> None:
        """Paint the ground when it is seen edge-on, where it would otherwise be only a line."""
        top = max(self._camera.project(np.array([[0, 0, height]]))[0, 1], -1)
        colour = QColor(GROUND)
        colour.setAlphaF(0.3)
        painter.fillRect(QRectF(0, top, self.width(), self.height()), colour)

    def _number(self, metres: float) -> str:
        return f"{metres / LENGTH_UNITS[self._unit] + 0.0:.8g}".replace("-", "−")

    def _paint_rulers(self, painter: QPainter, camera: Camera, grid: Grid) -> None:
        width, palette = self.ruler_width, self.palette()
        for upright in (False, True):
            axis = int(np.abs(camera.frame[int(upright)]).argmax())
            length = self.height() if upright else self.width()
            painter.save()
            if upright:  # Turned so that it is drawn as the upper one is, and read from the right.
                painter.translate(0, length)
                painter.rotate(-90)
            painter.fillRect(QRectF(0, 0, length, width), palette.window())
            painter.setPen(palette.placeholderText().color())
            painter.drawLine(QLineF(0, width, length, width))
            fine = np.zeros((len(places := grid.places(axis, grid.steps.fine)), 3))
            fine[:, axis] = places
            for x, y, _ in camera.project(fine):
                along = length - y if upright else x
                painter.drawLine(QLineF(along, width - _TICK / 2, along, width))
            painter.setPen(palette.windowText().color())
            name = f"{'xyz'[axis]} ({self._unit})"
            start = painter.fontMetrics().horizontalAdvance(name) + 8
            left = length - width - start if upright else width
            painter.drawText(QRectF(left, 0, start, width - _TICK), _CENTRED, name)
            for words, place in self.ticks(axis).items():
                along = length - place.y() if upright else place.x()
                half = painter.fontMetrics().horizontalAdvance(words) / 2 + 2
                painter.drawLine(QLineF(along, width - _TICK - 1, along, width))
                low, high = (0, left) if upright else (left + start, length)
                if low <= along - half and along + half <= high:
                    painter.drawText(
                        QRectF(along - half, 0, 2 * half, width - _TICK), _CENTRED, words
                    )
            if self._mouse is not None:
                along = length - self._mouse.y() if upright else self._mouse.x()
                painter.fillRect(QRectF(along - 1, width - 8, 2, 8), palette.link())
            painter.restore()
        painter.fillRect(QRectF(0, 0, width, width), palette.window())

    def _paint_floor_numbers(self, painter: QPainter, grid: Grid, taken: list[QRectF]) -> None:
        painter.setPen(self.palette().placeholderText().color())
        camera = self._camera
        for axis, across in (grid.axes, grid.axes[::-1]):
            away = camera.frame[:2, across] * (1, -1) * (1 if camera.frame[2, across] > 0 else -1)
            away /= max(float(np.linalg.norm(away)), 1e-9)
            for words, place in self.ticks(axis).items():
                box = painter.boundingRect(QRectF(), _CENTRED, words).adjusted(-2, 0, 2, 0)
                box.moveCenter(place + QPointF(*away * (box.width() / 2 + 3, box.height() / 2 + 3)))
                if self.room.contains(box) and not any(map(box.intersects, taken)):
                    painter.drawText(box, _CENTRED, words)
                    taken.append(box)
        caption = f"Grid: {self._number(grid.steps.numbered)} {self._unit}"
        painter.drawText(QPointF(8, 4 + painter.fontMetrics().height()), caption)

    def _paint_axes(self, painter: QPainter, camera: Camera, inset: int) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        reach = _AXIS_PIXELS + 14
        origin = QPointF(inset + reach, self.height() - reach)
        if camera.is_along_an_axis:  # Each axis points one way, so they go deeper into the corner.
            right, up = camera.frame[:2].sum(axis=1)
            origin += QPointF(-24 * (right > 0), 24 * (up > 0))
        for axis in np.argsort(camera.frame[2]):
            right, up = camera.frame[:2, axis]
            if (length := float(np.hypot(right, up))) < 0.1:
                continue
            step = QPointF(right, -up)
            painter.setPen(QPen(QColor(_AXIS_COLOURS[axis]), 2))
            painter.drawLine(origin, origin + step * _AXIS_PIXELS)
            box = QRectF(0, 0, 16, 16)
            box.moveCenter(origin + step * (_AXIS_PIXELS + 7 / length))
            painter.setPen(self.palette().text().color())
            painter.drawText(box, _CENTRED, "xyz"[axis])
