"""A quick drawing of a template's rectangles and boxes, which needs no mesh."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from funbo_engine import Study
from funbo_engine.arrays import Reals
from funbo_engine.geometry.region import Region
from funbo_engine.plots.colours import CONTROLLABLE, GROUND, SOLID, UNCONTROLLABLE
from funbo_engine.units import LENGTH_UNITS

# x runs to the right, y into the picture, and z up.
_ON_SCREEN = np.array([[1.0, 0.0], [0.45, -0.55], [0.0, -1.0]])
# The top, the front and the right side, as numbers of corners, each with its darkness.
_FACES = (((1, 5, 7, 3), 100), ((0, 4, 5, 1), 118), ((4, 6, 7, 5), 135))
_MARGINS = np.array([70, 36])
_GROUND_REACH = 1.5


class Sketch(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.study: Study | None = None
        self.setMinimumSize(400, 280)
        self.setAccessibleName("Sketch of the geometry")

    def show_study(self, study: Study | None) -> None:
        self.study = study
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            if self.study is not None:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                self._draw(painter, self.study)

    def _draw(self, painter: QPainter, study: Study) -> None:
        boxes = [(_corners(region), _colour(region)) for region in study.regions]
        whole = np.concatenate([corners for corners, _ in boxes])
        if study.ground is not None:
            plane = _box(whole) * (_GROUND_REACH, _GROUND_REACH, 0) + (0, 0, study.ground)
            boxes.insert(0, (plane, GROUND))
            whole = np.concatenate([whole, whole * (1, 1, 0) + (0, 0, study.ground)])
        flat = np.concatenate([corners for corners, _ in boxes]) @ _ON_SCREEN
        size, middle = np.array([self.width(), self.height()]), (flat.min(0) + flat.max(0)) / 2
        scale = ((size - 2 * _MARGINS) / np.ptp(flat, axis=0)).min()

        def placed(corners: Reals) -> list[QPointF]:
            return [QPointF(*p) for p in (corners @ _ON_SCREEN - middle) * scale + size / 2]

        # From the lowest top upward. Of equally high ones, a sheet lies on a solid.
        boxes.sort(key=lambda box: (round(box[0][7, 2], 12), not np.ptp(box[0][:, 2])))
        has_solid = any(np.ptp(corners[:, 2]) for corners, _ in boxes)
        for corners, colour in boxes:
            points = placed(corners)
            if colour == CONTROLLABLE and not np.ptp(corners[:, 2]) and not has_solid:
                # Without these lines, a sheet would seem to lie on the one below it.
                feet = placed(corners * (1, 1, 0) + (0, 0, whole[:, 2].min()))
                painter.setPen(QPen(self.palette().placeholderText(), 1.2, Qt.PenStyle.DashLine))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawPolygon(QPolygonF([feet[corner] for corner in _FACES[0][0]]))
                for top, foot in zip(points[::2], feet[::2], strict=True):
                    painter.drawLine(top, foot)
            painter.setPen(QPen(QColor(colour).darker(170), 1.0))
            if colour == GROUND:  # It has no edge, and the dimensions are written over it.
                painter.setPen(Qt.PenStyle.NoPen)
            painter.setOpacity(0.3 if colour == GROUND else 1.0)
            for face, darkness in _FACES:
                painter.setBrush(QColor(colour).darker(darkness))
                painter.drawPolygon(QPolygonF([points[corner] for corner in face]))
        self._draw_dimensions(painter, placed(_box(whole)), _texts(np.ptp(whole, axis=0), study))

    def _draw_dimensions(
        self, painter: QPainter, corners: list[QPointF], texts: Iterator[str]
    ) -> None:
        align = Qt.AlignmentFlag
        painter.setPen(self.palette().text().color())
        for (first, second, offset, side), text in zip(
            (
                (0, 4, QPointF(0, 10), align.AlignHCenter | align.AlignTop),
                (4, 6, QPointF(9, 5), align.AlignLeft | align.AlignTop),
                (0, 1, QPointF(-9, 0), align.AlignRight | align.AlignVCenter),
            ),
            texts,
            strict=True,
        ):
            if text:
                start, end = corners[first] + offset, corners[second] + offset
                painter.drawLine(start, end)
                anchor = (start + end) / 2 + offset * 0.4
                painter.drawText(QRectF(anchor, anchor), side | Qt.TextFlag.TextDontClip, text)


def _texts(extents: Reals, study: Study) -> Iterator[str]:
    for extent in extents / LENGTH_UNITS[study.unit]:
        yield f"{extent:.4g} {study.unit}" if extent else ""


def _box(points: Reals) -> Reals:
    """The eight corners around the points. z changes fastest."""
    return np.array(list(product(*zip(points.min(axis=0), points.max(axis=0), strict=True))))


def _corners(region: Region) -> Reals:
    size = np.array((*region.options.by_name()["size"], 0.0)[:3])
    return _box(region.center + np.outer((-0.5, 0.5), size @ region.turn.T).round(15))


def _colour(region: Region) -> str:
    if region.role == "controllable":
        return CONTROLLABLE
    return SOLID if region.is_solid else UNCONTROLLABLE
