"""One plot, drawn off the window's thread. A click picks a point, and a drag turns a 3D plot."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from funbo_engine.arrays import Reals, Vector
from funbo_engine.plots.colours import Theme
from funbo_engine.plots.scene import SURFACE_VIEWPOINT, turned
from funbo_engine.plots.view import View
from funbo_gui.background import Latest
from funbo_gui.theme import theme_of

if TYPE_CHECKING:
    from funbo_engine.plots.catalogue import Plot

_REACH, _DRAG, _DPI, _SMALLEST = 18, 4, 88, 160


class _Picture(NamedTuple):
    plot: "Plot"
    image: QImage
    targets: list[Reals]
    """In the widget's coordinates."""


def _render(
    plot: "Plot", view: View, size: tuple[int, int], ratio: float, theme: Theme
) -> _Picture:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    from funbo_engine.plots.style import apply_theme, pixels_of

    figure = Figure((size[0] / _DPI, size[1] / _DPI), _DPI * ratio, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    targets = plot.draw(figure, view) or []
    apply_theme(figure, theme)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    height, width = pixels.shape[:2]
    image = QImage(pixels.data, width, height, QImage.Format.Format_RGBA8888).copy()
    image.setDevicePixelRatio(ratio)
    return _Picture(plot, image, [(p * (1, -1) + (0, height)) / ratio for p in pixels_of(targets)])


class Chart(QWidget):
    picked = Signal(str, int)
    """A field of the view, and its new value."""

    def __init__(self) -> None:
        super().__init__()
        self.shown: tuple[Plot, View] | None = None
        self.picture: _Picture | None = None
        self.renderer = Latest(self)
        self._viewpoint: Vector = SURFACE_VIEWPOINT
        self._pressed: tuple[QPointF, Vector] | None = None
        self.renderer.ready.connect(self._show_picture)
        self.setMinimumSize(_SMALLEST, _SMALLEST)

    def plot(self, plot: "Plot | None", view: View | None) -> None:
        self.shown = None
        if plot is not None and view is not None:
            self.shown = plot, replace(view, viewpoint=self._viewpoint, marked=True)
        self._redraw()

    def _redraw(self) -> None:
        if self.shown is None:
            self._show_picture(None)
        elif self.isVisible():
            size, ratio = (self.width(), self.height()), self.devicePixelRatioF()
            self.renderer.request(partial(_render, *self.shown, size, ratio, theme_of(self)))

    def _show_picture(self, picture: _Picture | None) -> None:
        self.picture = picture if self.shown is not None else None
        self.update()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.Show):
            self._redraw()
        return super().event(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._redraw()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), self.palette().base())
        if self.picture is not None:
            painter.drawImage(0, 0, self.picture.image)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed = event.position(), self._viewpoint

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is not None and self.shown is not None and self.shown[0].turns:
            drag = event.position() - self._pressed[0]
            self._viewpoint = turned(self._pressed[1], drag.x(), drag.y())
            self.plot(*self.shown)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, self._pressed, place = self._pressed, None, event.position()
        if pressed is None or (place - pressed[0]).manhattanLength() > _DRAG:
            return
        if self.picture is not None and self.picture.targets:
            offsets = np.array(self.picture.targets) - (place.x(), place.y())
            distances = np.nan_to_num(np.linalg.norm(offsets, axis=2), nan=np.inf).min(axis=0)
            if distances.min() <= _REACH:
                self.picked.emit(self.picture.plot.picks, int(distances.argmin()))
