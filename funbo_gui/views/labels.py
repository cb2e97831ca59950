"""The labels of a scene: beside what they name, inside the view and clear of each other."""

from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFontMetrics

from funbo_engine.arrays import Reals
from funbo_engine.plots.scene import Label, Scene
from funbo_gui.views.camera import Camera

WRAPPED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
_GAP, _PADDING = 4, 2
_WIDEST, _NARROWEST_PIXELS = 0.4, 90
"""The share of the view's width at which a label wraps, and the least width for that."""
_END_ON = 0.05
_SHORTEST_AXIS = 0.1
"""An axis that is foreshortened to less than this share gets no letter."""


def seen_labels(scene: Scene, camera: Camera) -> list[Label]:
    """All the labels, except those of dimensions that point at the viewer and so cannot be seen."""
    end_on = [
        line.mean(axis=0)
        for line in scene.lines
        if len(line) == 2
        and np.linalg.norm(camera.frame[:2] @ (step := line[1] - line[0]))
        < _END_ON * np.linalg.norm(step)
    ]
    return [
        label
        for label in scene.all_labels
        if all(np.linalg.norm(label.place - place) > 1e-6 * camera.radius for place in end_on)
    ]


def reach_of(label: Label, camera: Camera, letters: QFontMetrics) -> Reals:
    """The pixels [[left, above], [right, below]] that a label takes around its place."""
    widest = round(max(_WIDEST * camera.size[0], _NARROWEST_PIXELS))
    words = letters.boundingRect(0, 0, widest, 0, WRAPPED, label.words)
    size = np.array([words.width() + 2 * _PADDING, words.height()])
    side = np.array(label.side(*camera.frame[:2])) * (1, -1)
    return np.array([size * (1 - side) / 2 - _GAP * side, size * (1 + side) / 2 + _GAP * side])


def label_boxes(
    scene: Scene, camera: Camera, letters: QFontMetrics, room: QRectF
) -> Iterator[tuple[str, QRectF]]:
    if scene.is_pattern:
        yield from _axis_letters(scene, camera, letters, room)
        return
    taken: list[QRectF] = []
    for label in seen_labels(scene, camera):
        x, y, _ = camera.project(label.place[None])[0]
        if not (0 <= x <= camera.size[0] and 0 <= y <= camera.size[1]):
            continue
        (left, above), (right, below) = reach_of(label, camera, letters)
        box = QRectF(x - left, y - above, left + right, above + below)
        box.moveLeft(max(min(box.left(), room.right() - box.width()), room.left()))
        if box.left() < x < box.right() and box.top() < y < box.bottom():
            box.moveBottom(y - _GAP)  # It has slid over what it names.
        box.moveTop(max(min(box.top(), room.bottom() - box.height()), room.top()))
        # The nearest free place above or below. Among many labels there may be none.
        shifts = [way * n * box.height() / 2 for n in range(5) for way in (1, -1)]
        places = (box.translated(0, shift) for shift in shifts)
        free = (
            p for p in places if room.contains(p.center()) and not any(map(p.intersects, taken))
        )
        taken.append(next(free, box))
        yield label.words, taken[-1]


def _axis_letters(
    scene: Scene, camera: Camera, letters: QFontMetrics, room: QRectF
) -> Iterator[tuple[str, QRectF]]:
    """Each stands on the line of its axis, outside the pattern, and as near the tip as it can."""
    centre = camera.project(np.zeros((1, 3)))[0, :2]
    pattern = camera.project(scene.mesh.nodes)[:, :2] - centre
    corners = np.array([[room.left(), room.top()], [room.right(), room.bottom()]]) - centre
    for label in scene.labels:
        seen = np.linalg.norm(camera.frame[:2] @ label.place) / np.linalg.norm(label.place)
        tip = camera.project(label.place[None])[0, :2] - centre
        if seen < _SHORTEST_AXIS or not tip.any():
            continue
        away = tip / np.linalg.norm(tip)
        half = np.array([letters.horizontalAdvance(label.words), letters.height()]) / 2 + _PADDING
        nearest, wanted = np.array([(pattern @ away).max(), tip @ away]) + half @ np.abs(away)
        ahead = np.where(away > 0, corners[1], -corners[0]) - half
        farthest = (ahead / np.maximum(np.abs(away), 1e-9)).min()
        if nearest <= farthest:
            middle = centre + away * np.clip(wanted, nearest, farthest)
            yield label.words, QRectF(*middle - half, *2 * half)
