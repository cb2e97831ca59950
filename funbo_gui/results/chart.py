"""One plot, drawn off the window's thread. The mouse picks a point, zooms, pans and turns."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from funbo_engine.arrays import Vector
from funbo_engine.plots.scene import SURFACE_VIEWPOINT, orbit_viewpoint
from funbo_engine.plots.view import View
from funbo_engine.plots.zoom import Limits
from funbo_gui.results.chart_picture import Picture, render
from funbo_gui.shell.theme import theme_of
from funbo_gui.tasks.render_worker import Latest
from funbo_gui.views.camera import VIEWPOINTS
from funbo_gui.views.view_bar import ViewBar, command_of

if TYPE_CHECKING:
    from funbo_engine.plots.catalogue import Plot

_DRAG, _SMALLEST = 4, 160
_ZOOM_A_NOTCH, _OUTDATED_OPACITY = 1.25, 0.2


@dataclass
class _Press:
    place: QPointF
    """Where the press began. During a drag, it is the last place that has been handled."""
    panel: int | None
    dragged: bool = False


class Chart(QWidget):
    picked = Signal(str, int)
    """Gives the name of a field of the view, and its new value."""
    hinted = Signal(str)
    """Gives a hint on what the mouse can do with the picture."""

    def __init__(self) -> None:
        super().__init__()
        self.shown: tuple[Plot, View] | None = None
        self.picture: Picture | None = None
        self.renderer = Latest(self)
        self._subject: object = None
        self._viewpoint: Vector = SURFACE_VIEWPOINT
        self._zoom: dict[int, Limits] = {}
        self._press: _Press | None = None
        self._before_click: tuple[str, int] | None = None
        self.renderer.ready.connect(self._show_picture)
        self.setMinimumSize(_SMALLEST, _SMALLEST)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.bar = ViewBar(self, ("top", "front", "side", "isometric", "reset"))
        self.bar.chosen.connect(self._look_from)
        self.bar.hide()

    def plot(self, plot: "Plot | None", view: View | None, subject: object) -> None:
        """Draw a plot.

        The zoom is kept while ``subject`` stays equal, and a change outdates the picture.
        """
        if subject != self._subject:
            self._subject, self._zoom, self._press, self._before_click = subject, {}, None, None
            self.update()
        self.shown = None if plot is None or view is None else (plot, view)
        self._redraw()

    @property
    def _current(self) -> Picture | None:
        return self.picture if self.picture and self.picture.subject == self._subject else None

    def _redraw(self) -> None:
        if self.shown is None:
            self._show_picture(None)
            return
        plot, view = self.shown
        self.shown = plot, replace(view, viewpoint=self._viewpoint, zoom=self._zoom, marked=True)
        if self.isVisible():
            size, ratio = (self.width(), self.height()), self.devicePixelRatioF()
            work = partial(render, *self.shown, self._subject, size, ratio, theme_of(self))
            self.renderer.request(work)

    def _show_picture(self, picture: Picture | None) -> None:
        self.picture = picture if self.shown is not None else None
        self.bar.setVisible(self.picture is not None and self.picture.plot.turns)
        self.hinted.emit(self._hint())
        self.update()

    def _hint(self) -> str:
        if (picture := self._current) is None or not (picture.panels or picture.plot.turns):
            return ""
        if picture.plot.turns:
            return "Drag turns, double-click resets"
        return "Drag pans, double-click resets" if self._zoom else "Scroll to zoom"

    def _set_limits(self, panel: int, limits: Limits | None) -> None:
        # A new dictionary, since the drawing thread may be reading the old one.
        zoom = {**self._zoom, panel: limits}
        if limits is not None or panel in self._zoom:
            self._zoom = {number: kept for number, kept in zoom.items() if kept is not None}
            self._redraw()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.Show):
            self._redraw()
        return super().event(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.bar.place(self.size(), 0)
        self._redraw()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.bar.isVisible() and (name := command_of(event)) in ("reset", *VIEWPOINTS):
            self._look_from(name or "")
        else:
            event.ignore()

    def _look_from(self, name: str) -> None:
        x, y, z = VIEWPOINTS.get(name, SURFACE_VIEWPOINT)
        # From exactly above or below, the viewpoint would not say that x runs to the right.
        self._viewpoint = x, y if x or y else -1e-6, z
        self.setFocus()
        self._redraw()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), self.palette().base())
        if self.picture is not None:
            painter.setOpacity(1 if self._current else _OUTDATED_OPACITY)
            painter.drawImage(0, 0, self.picture.image)

    def wheelEvent(self, event: QWheelEvent) -> None:
        picture, place = self._current, event.position()
        if picture is not None and (number := picture.panel_at(place)) is not None:
            panel, factor = picture.panels[number], _ZOOM_A_NOTCH ** (event.angleDelta().y() / 120)
            limits = panel.zoomed(self._zoom.get(number), picture.pixel(place), factor)
            self._set_limits(number, limits)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._before_click = None
        if event.button() == Qt.MouseButton.LeftButton and (picture := self._current):
            self._press = _Press(event.position(), picture.panel_at(event.position()))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        press, picture, place = self._press, self._current, event.position()
        if press is None or picture is None:
            return
        start, drag = press.place, place - press.place
        if not press.dragged and drag.manhattanLength() <= _DRAG:
            return
        press.place, press.dragged = place, True
        if picture.plot.turns:
            self._viewpoint = orbit_viewpoint(self._viewpoint, drag.x(), drag.y())
            self._redraw()
        elif press.panel in self._zoom:
            panel, pixels = picture.panels[press.panel], picture.pixel(place) - picture.pixel(start)
            self._set_limits(press.panel, panel.panned(self._zoom[press.panel], pixels))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        self.mouseMoveEvent(event)
        press, self._press, picture = self._press, None, self._current
        if press is None or press.dragged or picture is None or self.shown is None:
            return
        if (target := picture.target_at(event.position())) is not None:
            field = picture.plot.picks
            self._before_click = field, getattr(self.shown[1], field)
            self.picked.emit(field, target)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        picture = self._current
        is_turned = picture and picture.plot.turns and self._viewpoint != SURFACE_VIEWPOINT
        if event.button() != Qt.MouseButton.LeftButton or not (self._zoom or is_turned):
            self.mousePressEvent(event)
            return
        self._zoom, self._press = {}, None
        if is_turned:
            self._viewpoint = SURFACE_VIEWPOINT
        self._redraw()
        if self._before_click is not None:  # Its first half was not meant to choose a point.
            self.picked.emit(*self._before_click)
