"""A board from above, on which the user picks or drags the antenna area and clicks the feed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
    QPixmap,
    QPolygonF,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from funbo_engine.geometry.board_model.model import BoardModel
from funbo_engine.geometry.board_model.plane_shapes import rings_of
from funbo_engine.geometry.board_model.simplifying import Survey
from funbo_engine.plots.colours import CONTROLLABLE, UNCONTROLLABLE

_SUBSTRATE, _COPPER, _FEED = QColor("#1f5c3a"), QColor("#d9904a"), QColor("#c62828")
_MARGIN, _LEAST_DRAG, _BADGE = 26, 5, 10
_MOST_ZOOM = 60.0
_STEP = 0.05
"""The corners of a dragged rectangle are rounded to this step, in millimetres."""


def path_of(shape: Any) -> QPainterPath:
    """A shape as a painter's path, in millimetres."""
    path = QPainterPath()
    for ring in rings_of(shape):
        path.addPolygon(QPolygonF([QPointF(x, y) for x, y in (1e3 * ring).tolist()]))
    return path


@dataclass(frozen=True)
class BoardPicture:
    """The parts of the picture that the user's choices do not change. Any thread may make it."""

    outline: QPainterPath
    layers: dict[str, QPainterPath]
    holes: QPainterPath
    candidates: list[QPainterPath]

    @classmethod
    def of(cls, survey: Survey) -> "BoardPicture":
        board, holes = survey.board, QPainterPath()
        for via in board.vias:
            radius = 500 * via.drill
            holes.addEllipse(QPointF(*(1e3 * x for x in via.position)), radius, radius)
        layers = {layer.name: path_of(layer.copper) for layer in board.layers}
        candidates = [path_of(candidate.area) for candidate in survey.candidates]
        return cls(path_of(board.outline), layers, holes, candidates)


class BoardCanvas(QWidget):
    """The view of a board. Its signals give places in metres, in the board's own x and y."""

    candidate_clicked = Signal(int)
    rectangle_dragged = Signal(object)
    place_clicked = Signal(object)
    pointed = Signal(str)

    def __init__(self, picture: BoardPicture) -> None:
        super().__init__()
        self.setMinimumSize(360, 280)
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAccessibleName("The board from above")
        self.picks_feed, self.shows_model = False, False
        self._picture, self._chosen = picture, 0
        self._model: BoardModel | None = None
        self._feed: Sequence[Sequence[float]] = ()
        self._zoom, self._middle = 1.0, picture.outline.boundingRect().center()
        self._pressed: QPointF | None = None
        self._pointer = QPointF()
        self._backdrop: tuple[object, QPixmap] = None, QPixmap()

    def show_model(
        self, model: BoardModel | None, candidate: int, feed: Sequence[Sequence[float]]
    ) -> None:
        """Show a model.

        ``candidate`` counts from 1, or is 0 for another area. ``feed`` is the gap.
        """
        self._model, self._chosen, self._feed = model, candidate, feed
        self.update()

    def on_screen(self, x: float, y: float) -> QPointF:
        return self._transform().map(QPointF(1e3 * x, 1e3 * y))

    def _scale(self) -> float:
        box = self._picture.outline.boundingRect()
        room = self.width() - 2 * _MARGIN, self.height() - 2 * _MARGIN
        return self._zoom * min(room[0] / box.width(), room[1] / box.height())

    def _transform(self) -> QTransform:
        transform = QTransform.fromTranslate(self.width() / 2, self.height() / 2)
        transform.scale(self._scale(), -self._scale())
        return transform.translate(-self._middle.x(), -self._middle.y())

    def _on_board(self, place: QPointF) -> QPointF:
        return self._transform().inverted()[0].map(place)

    def paintEvent(self, event: QPaintEvent) -> None:
        # A board has many thousands of corners, so a drag must not draw them again.
        colour, ratio = self.palette().base().color(), self.devicePixelRatioF()
        key = self._transform(), self._model, self.shows_model, colour, ratio
        if key != self._backdrop[0]:
            pixmap = QPixmap(self.size() * ratio)
            pixmap.setDevicePixelRatio(ratio)
            pixmap.fill(colour)
            with QPainter(pixmap) as painter:
                self._paint_board(painter)
            self._backdrop = key, pixmap
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._backdrop[1])
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._paint_marks(painter)

    def _paint_board(self, painter: QPainter) -> None:
        picture, model = self._picture, self._model
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setTransform(self._transform())
        if self.shows_model and model is not None:
            painter.fillPath(path_of(model.outline), _SUBSTRATE)
            for sheet in model.sheets:
                colour = CONTROLLABLE if sheet.controllable else UNCONTROLLABLE
                painter.fillPath(path_of(sheet.shape), QColor(colour))
            return
        painter.fillPath(picture.outline, _SUBSTRATE)
        picked = next(iter(picture.layers)) if model is None else model.layers[0]
        painter.setOpacity(0.45 / max(len(picture.layers) - 1, 1))
        for name, copper in picture.layers.items():
            if name != picked:
                painter.fillPath(copper, _COPPER)
        if model is not None:
            painter.setOpacity(0.6)
            painter.fillPath(path_of(model.area), QColor(CONTROLLABLE))
        painter.setOpacity(1.0)
        painter.fillPath(picture.layers[picked], _COPPER)
        painter.fillPath(picture.holes, _SUBSTRATE.darker())

    def _paint_marks(self, painter: QPainter) -> None:
        transform = self._transform()
        outlines = [transform.map(path) for path in self._picture.candidates]
        if not self.shows_model:
            for outline in outlines:
                painter.strokePath(outline, QPen(QColor("white"), 1.2, Qt.PenStyle.DashLine))
        if self._model is not None:
            area = transform.map(path_of(self._model.area))
            painter.strokePath(area, QPen(QColor(CONTROLLABLE), 3))
        badges: list[QRectF] = []
        for number, outline in enumerate(() if self.shows_model else outlines, start=1):
            corner = outline.boundingRect().topLeft()
            badge = QRectF(corner.x() - _BADGE, corner.y() - _BADGE, 2 * _BADGE, 2 * _BADGE)
            while any(badge.intersects(other) for other in badges):
                badge.translate(0, _BADGE / 2)
            badges.append(badge)
            painter.setBrush(QColor("#1f6fb5" if number == self._chosen else "#4a4f55"))
            painter.setPen(QColor("white"))
            painter.drawEllipse(badge)
            painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, str(number))
        if len(self._feed):
            ends = [self.on_screen(*end[:2]) for end in self._feed]
            middle, words = (ends[0] + ends[1]) / 2, painter.fontMetrics().size(0, " Feed ")
            label = QRectF(middle + QPointF(14, 14), words.toSizeF())
            painter.setPen(QPen(QColor("white"), 1.5))
            painter.drawLine(middle, label.topLeft())
            painter.setBrush(_FEED)
            painter.drawRoundedRect(label, 3, 3)
            painter.drawText(label, Qt.AlignmentFlag.AlignCenter, "Feed")
            for pen in (QPen(QColor("white"), 6), QPen(_FEED, 3)):
                painter.setPen(pen)
                painter.drawLine(*ends)
        if self._is_dragging():
            assert self._pressed is not None
            painter.setBrush(QColor(79, 148, 212, 90))
            painter.setPen(QPen(QColor(CONTROLLABLE), 2))
            painter.drawRect(QRectF(self._pressed, self._pointer).normalized())

    def _is_dragging(self) -> bool:
        if self._pressed is None or self.picks_feed:
            return False
        step = self._pointer - self._pressed
        return min(abs(step.x()), abs(step.y())) >= _LEAST_DRAG

    def _dragged_corners(self) -> tuple[tuple[float, float], ...]:
        """The corners of the dragged rectangle in metres, cut off at the board's edge."""
        assert self._pressed is not None
        box = self._picture.outline.boundingRect()
        places = [self._on_board(place) for place in (self._pressed, self._pointer)]
        corners = np.sort(np.round([[p.x() / _STEP, p.y() / _STEP] for p in places]), axis=0)
        corners = np.clip(_STEP * corners, (box.left(), box.top()), (box.right(), box.bottom()))
        return tuple((x, y) for x, y in np.round(corners / 1e3, 9).tolist())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position()
        self._pressed = self._pointer if event.button() == Qt.MouseButton.LeftButton else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & (Qt.MouseButton.RightButton | Qt.MouseButton.MiddleButton):
            self._middle -= self._on_board(event.position()) - self._on_board(self._pointer)
        self._pointer, place = event.position(), self._on_board(event.position())
        words = f"x = {place.x():.2f} mm, y = {place.y():.2f} mm"
        if self._is_dragging():
            width, height = 1e3 * np.ptp(self._dragged_corners(), axis=0)
            words = f"{width:.2f} × {height:.2f} mm"
        self.pointed.emit(words)
        if event.buttons():
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None:
            return
        self._pointer, place = event.position(), self._on_board(event.position())
        corners = self._dragged_corners() if self._is_dragging() else None
        self._pressed = None
        self.update()
        if self.picks_feed:
            self.place_clicked.emit((round(place.x() / 1e3, 5), round(place.y() / 1e3, 5)))
        elif corners is not None:
            self.rectangle_dragged.emit(corners)
        elif hits := [
            (path.boundingRect().width() * path.boundingRect().height(), number)
            for number, path in enumerate(self._picture.candidates, start=1)
            if path.contains(place)
        ]:
            self.candidate_clicked.emit(min(hits)[1])

    def wheelEvent(self, event: QWheelEvent) -> None:
        before = self._on_board(event.position())
        self._zoom = min(max(self._zoom * 1.25 ** (event.angleDelta().y() / 120), 1.0), _MOST_ZOOM)
        self._middle += before - self._on_board(event.position())
        if self._zoom == 1:
            self._middle = self._picture.outline.boundingRect().center()
        self.update()
