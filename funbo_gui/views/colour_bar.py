"""The scale of a scene's colours, or their legend, in a strip below its view."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from funbo_engine.plots.scene import Scene

_STOPS, _THICKNESS, _LONGEST = 32, 9, 280
_PIXELS_A_TICK = 48
_CENTRED = Qt.AlignmentFlag.AlignCenter


class ColourBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.scene: Scene | None = None
        self._names_its_ends = True
        self.setFixedHeight(2 * self.fontMetrics().height() + 6)

    def show_scene(self, scene: Scene | None, names_its_ends: bool = True) -> None:
        """Show a scene's scale.

        If other widgets name its ends, it is full width with numbers along it.
        """
        self.scene, self._names_its_ends = scene, names_its_ends
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, scene = QPainter(self), self.scene
        if self._names_its_ends:
            painter.fillRect(self.rect(), self.palette().base())
        if scene is not None and scene.key:
            _paint_key(self, painter, scene.key)
        if scene is None or not isinstance(scene.colours, str):
            return
        painter.setPen(self.palette().text().color())
        if not len(scene.values):
            painter.drawText(self.rect(), _CENTRED, scene.legend)
            return
        line, length = self.fontMetrics().height(), min(_LONGEST, self.width() - 130)
        painter.drawText(QRectF(0, 0, self.width(), line), _CENTRED, scene.legend)
        if not self._names_its_ends:
            bar = QRectF(0, line + 1, self.width(), line + 4)
            _paint_colours(painter, scene, bar)
            _paint_ticks(painter, scene, bar)
            return
        left = (self.width() - length) / 2
        _paint_colours(
            painter, scene, QRectF(left, 1.5 * line - _THICKNESS / 2, length, _THICKNESS)
        )
        bottom = f"{'≤ ' * scene.floored}{scene.bottom:.3g}".replace("-", "−")
        painter.drawText(QRectF(0, line, left - 5, line), Qt.AlignmentFlag.AlignRight, bottom)
        top = f"{'≥ ' * scene.saturated}{scene.top:.3g}".replace("-", "−")
        painter.drawText(QRectF(left + length + 5, line, left, line), top)


class ColourKey(QWidget):
    """One line that says what some colours stand for. Without any, it takes no room."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: Sequence[tuple[str, str]] = ()
        self.setFixedHeight(self.fontMetrics().height() + 2)
        self.hide()

    def show_key(self, entries: Sequence[tuple[str, str]]) -> None:
        self.entries = entries
        self.setVisible(bool(entries))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), self.palette().base())
        _paint_key(self, painter, self.entries)


def _paint_colours(painter: QPainter, scene: Scene, bar: QRectF) -> None:
    gradient, colours = QLinearGradient(bar.left(), 0, bar.right(), 0), scene.colour_map
    for stop in range(_STOPS + 1):
        gradient.setColorAt(stop / _STOPS, QColor.fromRgbF(*colours(stop / _STOPS)))
    painter.fillRect(bar, gradient)


def _paint_ticks(painter: QPainter, scene: Scene, bar: QRectF) -> None:
    span, colours = scene.top - scene.bottom, scene.colour_map
    least = span * _PIXELS_A_TICK / max(bar.width(), 1)
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)
    for count in range(math.ceil(scene.bottom / step), math.floor(scene.top / step) + 1):
        share = (count * step - scene.bottom) / span
        words = f"{count * step:.6g}".replace("-", "−")
        x, width = bar.left() + share * bar.width(), painter.fontMetrics().horizontalAdvance(words)
        if bar.left() < x - width / 2 - 2 and x + width / 2 + 2 < bar.right():
            red, green, blue, _ = colours(share)
            painter.setPen(
                QColor("black" if 0.3 * red + 0.6 * green + 0.1 * blue > 0.5 else "white")
            )
            painter.drawText(QRectF(x - width, bar.top(), 2 * width, bar.height()), _CENTRED, words)
            painter.drawLine(round(x), round(bar.bottom()) - 3, round(x), round(bar.bottom()) - 1)


def _paint_key(widget: QWidget, painter: QPainter, key: Sequence[tuple[str, str]]) -> None:
    line = widget.fontMetrics().height()
    widths = [widget.fontMetrics().horizontalAdvance(name) + 2 * line for _, name in key]
    left, top = max((widget.width() - sum(widths)) / 2, 0), (widget.height() - line) / 2
    for (colour, name), width in zip(key, widths, strict=True):
        painter.setPen(QColor("gray"))
        painter.setBrush(QColor(colour))
        painter.drawRect(QRectF(left, top + 0.1 * line, 0.8 * line, 0.8 * line))
        painter.setPen(widget.palette().text().color())
        painter.drawText(QRectF(left + 1.2 * line, top, width, line), name)
        left += width
