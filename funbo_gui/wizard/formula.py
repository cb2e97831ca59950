"""A typeset formula."""

from collections.abc import Callable
from functools import lru_cache

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter, QPainterPath, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QWidget

_MARGIN = 4
_FONT_SHARE = 1.15
"""The font size of a formula, relative to the height of a line of ordinary text."""


@lru_cache(256)
def _outline(mathtext: str, size: float) -> QPainterPath:
    """A formula as curves, which are sharp at any scale and take any colour."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.path import Path
    from matplotlib.textpath import TextPath

    from funbo_engine.plots.mathtext_lock import lock_mathtext

    lock_mathtext()
    font, outline = FontProperties(math_fontfamily="cm"), QPainterPath()
    outline.setFillRule(Qt.FillRule.WindingFill)
    add: dict[object, Callable[..., None]] = {
        Path.MOVETO: outline.moveTo,
        Path.LINETO: outline.lineTo,
        Path.CURVE3: outline.quadTo,
        Path.CURVE4: outline.cubicTo,
    }
    for values, code in TextPath((0, 0), f"${mathtext}$", size, font).iter_segments(simplify=False):
        if code in add:
            add[code](*(QPointF(x, -y) for x, y in values.reshape(-1, 2)))
    return outline.translated(-outline.boundingRect().topLeft())


class Formula(QWidget):
    """A formula. If it starts empty, it typesets only while visible, to keep the launch quick."""

    def __init__(self, mathtext: str = "") -> None:
        super().__init__()
        self.mathtext, self._outline = mathtext, QPainterPath()
        self._typeset()

    def show_formula(self, mathtext: str) -> None:
        self.mathtext = mathtext
        if self.isVisible():
            self._typeset()

    def showEvent(self, event: QShowEvent) -> None:
        self._typeset()

    def _typeset(self) -> None:
        if self.mathtext:
            self._outline = _outline(self.mathtext, _FONT_SHARE * self.fontMetrics().height())
            self.setFixedHeight(round(self._outline.boundingRect().height()) + 2 * _MARGIN)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        shrink = min(1.0, (self.width() - 2) / max(self._outline.boundingRect().width(), 1.0))
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(1, _MARGIN)
            painter.scale(shrink, shrink)
            painter.fillPath(self._outline, self.palette().windowText())
