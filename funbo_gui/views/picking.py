"""Picking triangles, edges and nodes in a 3D view by a click or a drag."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QRubberBand, QWidget

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.mesh.surface import Mesh

_DRAG = 4
_REACH, _SAME_PLACE = 25, 0.01


class Picker(QObject):
    """Picks with the left button while it is ``enabled``, unless a modifier key is held."""

    def __init__(self, parent: QWidget, on_pick: Callable[[QPoint, QPoint], None]) -> None:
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
            start, self._start = self._start, None
            self._on_pick(start, place)
        return True


def is_drag(box: QRect) -> bool:
    return max(box.width(), box.height()) > _DRAG


def triangles_at(corners: Reals, box: QRect, middles: Reals | None = None) -> Indices:
    """The triangles in a box, or the front one. ``corners`` is (t, 3, [x, y, depth]) on screen.

    A box must hold a triangle's centroid, or its point among the ``middles`` if they are given.
    """
    if is_drag(box):
        x, y, _ = (corners.mean(axis=1) if middles is None else middles).T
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


def cell_middles(mesh: Mesh) -> Reals:
    """For each triangle, the middle of its cell of four crossed triangles, or else its own."""
    nodes, sums = mesh.triangles.ravel(), np.zeros_like(mesh.nodes)
    np.add.at(sums, nodes, mesh.centroids.repeat(3, axis=0))
    is_middle = np.bincount(nodes, minlength=len(sums)) == 4
    is_middle &= np.abs(sums / 4 - mesh.nodes).max(axis=1) < 1e-6 * mesh.sphere.radius
    triangles, corners = np.nonzero(is_middle[mesh.triangles])
    middles = mesh.centroids.copy()
    middles[triangles] = mesh.corners[triangles, corners]
    return middles


def distances_to(starts: Reals, ends: Reals, place: QPoint) -> Reals:
    """The distance in pixels from a place to each segment on screen."""
    spans, offsets = (ends - starts)[..., :2], (place.x(), place.y()) - starts[..., :2]
    shares = (offsets * spans).sum(axis=-1) / np.maximum((spans**2).sum(axis=-1), 1e-12)
    return np.asarray(np.linalg.norm(offsets - shares.clip(0, 1)[..., None] * spans, axis=-1))


def side_at(corners: Reals, allowed: Mask, place: QPoint) -> int | None:
    """The nearest ``allowed`` side, as 3 · triangle + the opposite corner."""
    distances = distances_to(np.roll(corners, 1, axis=1), np.roll(corners, -1, axis=1), place)
    return _nearest(corners, np.where(allowed, distances, np.inf), place)


def corner_at(corners: Reals, place: QPoint) -> int | None:
    """The nearest corner, as 3 · triangle + corner."""
    return _nearest(corners, distances_to(corners, corners, place), place)


def _nearest(corners: Reals, distances: Reals, place: QPoint) -> int | None:
    """The nearest item on the front triangle under the mouse, or else the nearest within reach.

    A strip may be too thin to hit exactly.
    """
    for front in triangles_at(corners, QRect(place, place)):
        if np.isfinite(distances[front]).any():
            return int(3 * front + distances[front].argmin())
    if distances.min() > _REACH:
        return None
    # Seen along an axis, several may lie behind each other.
    depths = np.where(distances <= distances.min() + _SAME_PLACE, corners[..., 2], np.inf)
    return int(depths.argmin())
