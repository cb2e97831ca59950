"""Moving and resizing a region by dragging it, or its handles, in the 3D view."""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QObject, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from funbo_engine import InputError
from funbo_engine.arrays import Reals
from funbo_engine.geometry.region import Region
from funbo_engine.plots.colours import SELECTED
from funbo_engine.study.variation.boxes import Contacts
from funbo_engine.units import LENGTH_UNITS
from funbo_gui.document import Document
from funbo_gui.editors.dragging import Grip, Snapping, can_resize, dragged_box, is_round, with_box
from funbo_gui.tasks.busy_wait import run_and_wait
from funbo_gui.views.grid import grid_steps
from funbo_gui.views.picking import distances_to
from funbo_gui.views.view3d import View3D

_HANDLE, _REACH = 4, 8
_WHOLE: Grip = (0, 0, 0)
_THIN, _LEAST_FACING = 0.1, 0.25
_Cursor = Qt.CursorShape
_RESIZING = (
    _Cursor.SizeHorCursor,
    _Cursor.SizeBDiagCursor,
    _Cursor.SizeVerCursor,
    _Cursor.SizeFDiagCursor,
)


@dataclass
class _Drag:
    grip: Grip
    start: Reals
    box: Reals


class MoveTool(QObject):
    """The tool that moves a region. A drag shows an outline, and the study changes on release."""

    selected = Signal(int)
    said = Signal(str)
    """Gives the size and the place as text during a drag, and an empty string after it."""

    def __init__(self, document: Document, view: View3D) -> None:
        super().__init__(view)
        self._document, self._view = document, view
        self.snaps = True
        self._index: int | None = None
        self._regions: tuple[Region, ...] = ()
        self._contacts: Contacts | None = None
        """The box of every region, along the axes of the selected one."""
        self._drag: _Drag | None = None
        view.tools.append(self)
        view.overlay.drawings.append(self._paint)

    def watch(self, widget: QWidget) -> None:
        widget.installEventFilter(self)

    def show_region(self, index: int | None) -> None:
        """Show the handles of a region. With None, the tool is hidden."""
        regions = self._document.study.regions
        if (index, regions) == (self._index, self._regions):
            return
        self._index, self._regions, self._contacts, self._drag = index, regions, None, None
        if index is not None and regions:
            try:
                self._contacts = run_and_wait(partial(Contacts, regions, regions[index].turn))
            except InputError as error:
                self.said.emit(f"Nothing can be dragged: {error}")
        if self._view.canvas is not None:
            self._view.canvas.widget.unsetCursor()
        self._view.overlay.update()

    def handles(self) -> dict[Grip, QPointF]:
        """The position of each handle on the screen. The one in the middle moves the region."""
        if self._contacts is None or self._region.hidden:
            return {}
        region, normal = self._region, self._normal
        ways = [(-1, 0, 1) if n != normal and can_resize(region, n) else (0,) for n in range(3)]
        grips = [
            (x, y, z)
            for x, y, z in product(*ways)
            if sum(is_round(region, n) for n in np.flatnonzero((x, y, z)).tolist()) < 2
        ]
        return dict(zip(grips, self._on_face(self._box, np.array(grips)), strict=True))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent | QMouseEvent) or not isinstance(watched, QWidget):
            return False
        if self._contacts is None or self._view.scene is None:
            return False
        if isinstance(event, QKeyEvent):
            if (is_dragging := self._drag is not None) and event.key() == Qt.Key.Key_Escape:
                self._finish(keep=False)
            return is_dragging  # The view must not turn under a drag.
        place, is_left = event.position(), event.button() == Qt.MouseButton.LeftButton
        if self._drag is not None:
            self._follow(event)
            if is_left and event.type() == QEvent.Type.MouseButtonRelease:
                self._finish(keep=True)
            return True
        if event.type() == QEvent.Type.MouseMove:
            watched.setCursor(self._cursor(place))
        elif is_left and event.type() != QEvent.Type.MouseButtonRelease and not event.modifiers():
            self._press(place)
            return True
        return False

    @property
    def _region(self) -> Region:
        return self._regions[self._index or 0]

    @property
    def _box(self) -> Reals:
        assert self._contacts is not None
        return self._drag.box if self._drag else np.asarray(self._contacts.boxes[self._index])

    @property
    def _normal(self) -> int:
        """The axis that a drag leaves fixed. For a sheet it is the normal, unless seen edge-on."""
        assert self._contacts is not None
        facing = np.abs(self._view.camera.frame[2] @ self._region.turn)
        sizes = self._contacts.extents[self._index]
        is_sheet = sizes.min() < _THIN * np.median(sizes) and facing[sizes.argmin()] > _LEAST_FACING
        return int(sizes.argmin() if is_sheet else facing.argmax())

    def _face_points(self, box: Reals, grips: Reals) -> Reals:
        """The world positions of grips on the face of the box that is turned to the viewer."""
        normal, frame = self._normal, self._region.turn
        grips = grips.astype(float)
        grips[:, normal] = np.sign(self._view.camera.frame[2] @ frame[:, normal])
        return np.asarray((box.mean(axis=0) + grips * np.ptp(box, axis=0) / 2) @ frame.T)

    def _on_face(self, box: Reals, grips: Reals) -> list[QPointF]:
        return [QPointF(x, y) for x, y, _ in self._view.on_screen(self._face_points(box, grips))]

    def _outline(self, box: Reals) -> list[QPointF]:
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        return self._on_face(box, np.insert(corners, self._normal, 0, axis=1))

    def _grip_at(self, place: QPointF) -> Grip | None:
        distances = {grip: QLineF(at, place).length() for grip, at in self.handles().items()}
        nearest = min(distances, key=lambda grip: distances[grip] + any(grip) / 10, default=None)
        return nearest if nearest is not None and distances[nearest] <= _REACH else None

    def _region_at(self, place: QPointF) -> int | None:
        """The smallest region whose box is at a place. It could not be selected otherwise."""
        assert self._contacts is not None
        found = []
        for index, region in enumerate(self._regions):
            outline = self._outline(self._contacts.boxes[index])
            ends = np.array([point.toTuple() for point in outline])
            is_near = distances_to(ends, np.roll(ends, 1, axis=0), place.toPoint()).min() <= _HANDLE
            is_inside = QPolygonF(outline).containsPoint(place, Qt.FillRule.OddEvenFill)
            if (is_near or is_inside) and not region.hidden:
                area = np.delete(self._contacts.extents[index], self._normal).prod()
                found.append((float(f"{area:.6g}"), index != self._index, region.is_solid, -index))
        return -min(found)[-1] if found else None

    def _cursor(self, place: QPointF) -> Qt.CursorShape:
        grip, handles = self._grip_at(place), self.handles()
        if grip is not None and any(grip):
            return _RESIZING[round(QLineF(handles[_WHOLE], handles[grip]).angle() / 45) % 4]
        is_on_region = grip is not None or self._region_at(place) is not None
        return _Cursor.SizeAllCursor if is_on_region else _Cursor.ArrowCursor

    def _under(self, place: QPointF) -> Reals:
        """The point of the selected region's plane under a place, along the region's own axes."""
        frame = self._region.turn
        origin, normal = self._face_points(self._box, np.zeros((1, 3)))[0], frame[:, self._normal]
        return np.asarray(self._view.camera.in_plane(place.x(), place.y(), origin, normal) @ frame)

    def _press(self, place: QPointF) -> None:
        if (grip := self._grip_at(place)) is None:
            if (index := self._region_at(place)) is None:
                return
            self.selected.emit(index)
        if self._contacts is not None:
            self._drag = _Drag(grip or _WHOLE, self._under(place), self._box)

    def _follow(self, event: QMouseEvent) -> None:
        drag, contacts, index = self._drag, self._contacts, self._index
        assert drag is not None and contacts is not None and index is not None
        study, pixel = self._document.study, self._view.camera.pixel
        unit, scale = study.unit, LENGTH_UNITS[study.unit]
        snaps = self.snaps and not event.modifiers() & Qt.KeyboardModifier.ControlModifier
        others = [n for n, region in enumerate(self._regions) if n != index and not region.hidden]
        step = grid_steps(pixel, scale).fine if snaps else None
        snapping = Snapping(pixel, step, contacts.boxes[others])
        offset = self._under(event.position()) - drag.start
        drag.box = dragged_box(self._region, contacts.boxes[index], drag.grip, offset, snapping)
        center = with_box(study, index, contacts, drag.box).regions[index].center
        sizes = [side for side in np.ptp(drag.box, axis=0) if side > contacts.slack]
        size, place = (
            joint.join(f"{round(length / scale, 9) + 0.0:.6g}" for length in lengths)
            for joint, lengths in ((" × ", sizes), (", ", center))
        )
        self.said.emit(f"Size {size} {unit}, centre at {place} {unit}. Escape cancels the drag.")
        self._view.overlay.update()

    def _finish(self, keep: bool) -> None:
        drag, contacts, index, self._drag = self._drag, self._contacts, self._index, None
        assert drag is not None and contacts is not None and index is not None
        self.said.emit("")
        self._view.overlay.update()
        if keep and np.abs(drag.box - contacts.boxes[index]).max() > contacts.slack / 100:
            self._view.hold_camera()
            study = with_box(self._document.study, index, contacts, drag.box)
            self._document.edit(study, "Resize region" if any(drag.grip) else "Move region")

    def _paint(self, painter: QPainter) -> None:
        if not (handles := self.handles()):
            return
        palette, tint = self._view.palette(), QColor(SELECTED)
        tint.setAlphaF(0.3 if self._drag else 0)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(palette.text().color(), 1.2, Qt.PenStyle.DashLine))
        painter.setBrush(tint)
        painter.drawPolygon(self._outline(self._box))
        painter.setPen(QPen(QColor("black"), 1.2))
        painter.setBrush(QColor("white"))
        for grip, place in handles.items():
            handle = QRectF(place.x() - _HANDLE, place.y() - _HANDLE, 2 * _HANDLE, 2 * _HANDLE)
            if any(grip):
                painter.drawRect(handle)
            else:
                painter.drawEllipse(handle)
