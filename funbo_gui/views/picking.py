"""Picking triangles in a 3D view by a click or a dragged box."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QRubberBand, QWidget

from funbo_engine.arrays import Indices, Reals

_DRAG = 4


class Picker(QObject):
    """While ``enabled`` it takes the left button from the view, unless a modifier is held."""

    def __init__(self, parent: QWidget, on_pick: Callable[[QRect], None]) -> None:
        super().__init__(parent)
        self.enabled = False
        self._on_pick = on_pick
        self._start: QPoint | None = None
        self._band: QRubberBand | None = None

    def watch(self, widget: QWidget) -> None:
        self._band = QRubberBand(QRubberBand.Shape.Rectangle, widget)
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not (isinstance(event, QMouseEvent) and self.enabled and self._band):
            return False
        place, left = event.position().toPoint(), event.button() == Qt.MouseButton.LeftButton
        pressed = event.type() in (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick)
        if pressed and left and not event.modifiers():
            self._start = place
        if self._start is None:
            return False
        box = QRect(self._start, place).normalized()
        self._band.setGeometry(box)
        self._band.setVisible(event.type() == QEvent.Type.MouseMove)
        if event.type() == QEvent.Type.MouseButtonRelease and left:
            self._start = None
            self._on_pick(box)
        return True


def triangles_at(corners: Reals, box: QRect) -> Indices:
    """Of triangles given on screen as (t, 3, [x, y, depth]): all in a box, or the front one."""
    if max(box.width(), box.height()) > _DRAG:
        x, y, _ = corners.mean(axis=1).T
        return np.flatnonzero(
            (box.left() <= x) & (x <= box.right()) & (box.top() <= y) & (y <= box.bottom())
        )
    spokes = corners[..., :2] - (box.center().x(), box.center().y())
    ahead, behind = np.roll(spokes, -1, axis=1), np.roll(spokes, 1, axis=1)
    shares = ahead[..., 0] * behind[..., 1] - ahead[..., 1] * behind[..., 0]
    total = shares.sum(axis=1, keepdims=True)
    under = np.flatnonzero((shares * total >= 0).all(axis=1) & (total[:, 0] != 0))
    depths = (shares[under] / total[under] * corners[under, :, 2]).sum(axis=1)
    return under[np.argsort(depths)[:1]]
